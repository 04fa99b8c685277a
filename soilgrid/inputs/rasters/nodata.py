"""From the stored values of a band to real ones, with NaN for no-data, whether it is declared or not."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from soilgrid.grid.tiles import Window
from soilgrid.inputs.source import Source
from soilgrid.messages import about, note, warn

SENTINELS = (-9999, -9999.9, -99999, -999999, -32768, -32767, -2147483648, -2147483647)
DOUBTFUL = (-999, -999.9)  # these, and the ends of an integer type, are sometimes data
HUGE = 1e20
NEAR = 0.02  # of a doubtful value
SAMPLE_PIXELS = 256


def numbers_in(attribute: Any) -> list[float]:
    """
    >>> numbers_in("{-2000,1e+04}"), numbers_in(np.int16(3)), numbers_in(None)
    ([-2000.0, 10000.0], [3.0], [])
    """
    if isinstance(attribute, str | bytes):
        return [float(text) for text in re.findall(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", str(attribute))]
    return [] if attribute is None else np.ravel(attribute).astype(float).tolist()


@dataclass(frozen=True)
class Packing:
    """What a file declares of a band's stored values."""

    kind: np.dtype
    scale: float
    offset: float
    nodata: tuple[float, ...]
    valid: tuple[float, float]

    @classmethod
    def of(
        cls, kind: np.dtype, scale: float, offset: float, nodata: float | None, attributes: Mapping[str, Any]
    ) -> "Packing":
        declared = [*numbers_in(nodata), *numbers_in(attributes.get("missing_value"))]
        declared += numbers_in(attributes.get("_FillValue"))
        stated = [attributes.get(name) for name in ("valid_range", "valid_min", "valid_max")]
        both, low, high = map(numbers_in, stated)
        valid = np.array(both if len(both) == 2 else [(low or [-np.inf])[0], (high or [np.inf])[0]])
        # CF gives the range as stored; but NCEP and others give it unpacked, which shows in its being of floats.
        is_float = any(np.asarray(value).dtype.kind == "f" for value in stated) or (valid != valid.round()).any()
        if kind.kind in "iu" and (scale, offset) != (1, 0) and is_float:
            valid = np.sort((valid - offset) / scale) + np.array([-0.5, 0.5])
        if not valid[0] < valid[1]:
            valid = np.array([-np.inf, np.inf])
        return cls(kind, scale, offset, tuple(declared), (float(valid[0]), float(valid[1])))

    def as_stored(self, value: float) -> float:
        with np.errstate(over="ignore"):
            return float(self.kind.type(value)) if self.kind.kind == "f" else value


class Decoder:
    """Reads a window of a band. `stored` gives new floats for a window, NaN where the file has a mask."""

    def __init__(
        self, stored: Callable[[Window], np.ndarray], shape: tuple[int, int], packing: Packing, source: Source
    ) -> None:
        self.stored, self.shape, self.packing, self.source = stored, shape, packing, source
        declared = [value for value in (*packing.nodata, *source.nodata) if not isinstance(value, str)]
        self.nodata = [packing.as_stored(value) for value in declared if not np.isnan(value)]
        kind = packing.kind
        self.sentinels = [packing.as_stored(value) for value in SENTINELS]
        self.doubtful = [packing.as_stored(value) for value in DOUBTFUL]
        if kind.kind in "iu" and packing.scale != 1 and packing.offset != 0:
            self.sentinels, self.doubtful = [-32768], []  # packed integers use their whole range
        elif kind.kind in "iu" and not (kind.itemsize == 1 and self.nodata):
            self.doubtful += [float(end) for end in (np.iinfo(kind).min, np.iinfo(kind).max) if end]
        if (packing.scale, packing.offset) != (1, 0):
            rule = f"× {packing.scale:g} + {packing.offset:g}"
            note(about(source, "stored values are unpacked as {rule}.", rule=rule))

    def __call__(self, window: Window) -> np.ndarray:
        values, packing = self.stored(window), self.packing
        low, high = _extremes(values)
        declared = [value for value in self.nodata if low <= value <= high]
        for value in declared:
            np.putmask(values, values == value, np.nan)
        if declared:
            low, high = _extremes(values)
        if low < packing.valid[0] or high > packing.valid[1]:
            self._mask_invalid(values)
        for value in (*self.sentinels, *self.doubtful):
            if low <= value <= high and (is_sentinel := values == value).any() and self._means_no_data(value):
                self._mask_undeclared(values, is_sentinel)
        if max(-low, high) >= HUGE:
            self._mask_undeclared(values, np.abs(values) >= HUGE)
        return values if (packing.scale, packing.offset) == (1, 0) else values * packing.scale + packing.offset

    def _mask_invalid(self, values: np.ndarray) -> None:
        low, high = map(self.packing.as_stored, self.packing.valid)
        if (outside := (values < low) | (values > high)).any():
            values[outside] = np.nan
            warn(
                about(
                    self.source,
                    "stored values outside its valid range, {low:g} to {high:g}, are read as no-data. "
                    "If they are data, correct the range in the file.",
                    low=low,
                    high=high,
                )
            )

    def _means_no_data(self, value: float) -> bool:
        if value in self.sentinels or _stands_apart(self, value):
            return True
        warn(
            about(
                self.source,
                "{value:.10g} is read as data, since values near it occur too. If it means no data, set nodata.",
                value=value,
            )
        )
        return False

    def _mask_undeclared(self, values: np.ndarray, is_gap: np.ndarray) -> None:
        for value in np.unique(values[is_gap])[:3]:
            shown = f"{value:.0f}" if self.packing.kind.kind in "iu" else f"{value:.6g}"
            warn(
                about(
                    self.source,
                    "{shown} is not declared as no-data, but is read as such. Set nodata to confirm it.",
                    shown=shown,
                )
            )
        values[is_gap] = np.nan


def _extremes(values: np.ndarray) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


@lru_cache(maxsize=64)
def _stands_apart(band: Decoder, value: float) -> bool:
    """Judged on fixed parts of the whole band, so that every tile gets the same answer."""
    starts = (np.unique(np.linspace(0, max(size - SAMPLE_PIXELS, 0), 4).astype(int)).tolist() for size in band.shape)
    whole = Window(0, band.shape[0], 0, band.shape[1])
    for top, left in product(*starts):
        values = band.stored(Window(top, top + SAMPLE_PIXELS, left, left + SAMPLE_PIXELS).within(whole))
        near = values[np.abs(values - value) <= NEAR * abs(value)]
        if not np.isin(near, [*band.nodata, *band.sentinels, *band.doubtful]).all():
            return False
    return True
