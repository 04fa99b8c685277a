"""What one pass over the tiles leaves for the next, kept on disk so that memory does not grow with the area."""

import tempfile
from collections.abc import Hashable
from typing import Any

import numpy as np

from soilgrid.messages import problem

IN_MEMORY_BYTES = 2**25


def narrowed(values: np.ndarray) -> np.ndarray:
    """In the smallest type that holds them exactly, which for a DEM is usually that of its file.

    >>> [str(narrowed(np.array([310, last])).dtype) for last in (-2.0, np.nan, 0.1)]
    ['int16', 'float32', 'float64']
    """
    with np.errstate(invalid="ignore", over="ignore"):
        for kind in (np.int16, np.float32):
            narrow = values.astype(kind)
            if np.count_nonzero(narrow != values) == np.count_nonzero(narrow != narrow):  # only NaN differs from itself
                return narrow
    return values


class Spool:
    """Arrays by key. The file has no name, so the system removes it even if the run is killed."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._places: dict[Hashable, tuple[int, tuple[int, ...], np.dtype]] = {}

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: Any) -> None:
        self._file.close()

    def __setitem__(self, key: Hashable, values: np.ndarray) -> None:
        try:
            self._places[key] = self._file.seek(0, 2), values.shape, values.dtype
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise problem(
                tempfile.gettempdir(),
                "working files cannot be written ({strerror}). Set TEMP to another folder.",
                strerror=error.strerror,
            ) from None

    def __getitem__(self, key: Hashable) -> np.ndarray:
        start, shape, kind = self._places[key]
        values = np.empty(shape, kind)
        self._file.seek(start)
        self._file.readinto(values.reshape(-1).view(np.uint8).data)
        return values
