"""A hash of everything that a computation can depend on: values, the contents of files, and the code."""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel
from pyproj import CRS

from soilgrid.engine.files import Digests

LIBRARIES = (
    *("ckmeans", "geopandas", "matplotlib", "numba", "numpy", "pandas", "pillow"),
    *("pyogrio", "pyproj", "rasterio", "scikit-learn", "scipy", "shapely"),
)
PLAIN = (type(None), bool, int, float, str, np.generic, np.dtype, np.ufunc, type, slice, range)


class Digested:
    """A large value that has been hashed once. Like a file, it counts by its name and that hash."""

    name: str
    sha256: str


@cache
def code_digest() -> str:
    """Of soilgrid's own code and tables, so that it also changes between releases."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*"), key=lambda path: path.parts):
        if path.is_file() and not {"__pycache__", "sample_data"} & set(path.relative_to(package).parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


def fingerprint(value: Any, files: Digests) -> str:
    """A function counts with all that it has captured, and a path by its content, so no key is written by hand.

    >>> times = lambda factor: lambda value: value * factor
    >>> [fingerprint(times(2), Digests()) == fingerprint(times(other), Digests()) for other in (2, 3)]
    [True, False]
    """
    seen: dict[int, tuple[Any, bytes]] = {}  # the object is kept, so that its id is not used again

    def visit(value: Any) -> bytes:
        if id(value) not in seen:
            seen[id(value)] = value, f"cycle {len(seen)}".encode()
            digest = hashlib.sha256(type(value).__qualname__.replace("Windows", "Posix").encode())
            if isinstance(value, PLAIN):
                digest.update(repr(value).encode())
            elif isinstance(value, bytes | memoryview):
                digest.update(value)
            else:
                for part in _parts(value, files):
                    digest.update(visit(part))
            seen[id(value)] = value, digest.digest()
        return seen[id(value)][1]

    try:
        return visit(value).hex()
    finally:
        seen.clear()  # `visit` refers to itself, and would hold all this until garbage is collected


def _parts(value: Any, files: Digests) -> Any:
    match value:
        case list() | tuple():
            return value
        case Mapping():
            return list(value.items())
        case set() | frozenset():
            return sorted(value, key=repr)
        case Path():
            return value.name, files.of_dataset(value)
        case Digested():
            return value.name, value.sha256
        case np.ndarray() if value.dtype == object:
            return value.shape, _objects(value.ravel())
        case np.ndarray():
            return value.dtype, value.shape, np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
        case pd.DataFrame():
            return value.index.to_numpy(), list(value.items())
        case pd.Series():
            return value.index.to_numpy(), value.name, value.to_numpy(), getattr(value.array, "crs", None)
        case shapely.Geometry():
            return [value.wkb]
        case shapely.STRtree():
            return [value.geometries]
        case CRS():
            return [value.to_wkt()]
        case FunctionType():
            code, captured = value.__code__, [cell.cell_contents for cell in value.__closure__ or ()]
            place = value.__module__, code.co_qualname, repr(list(code.co_positions()))
            return place, captured, value.__defaults__, value.__kwdefaults__
        case MethodType():
            return value.__func__, value.__self__
        case partial():
            return value.func, value.args, value.keywords
        case BaseModel():
            return list(value), value.model_fields_set
        case _ if is_dataclass(value):
            return [getattr(value, field.name) for field in fields(value)]
        case _ if type(value).__module__.startswith("soilgrid.") and not isinstance(value, Exception):
            return [vars(value)]
    return [pickle.dumps(value)]  # only hashed, never loaded


def _objects(values: np.ndarray) -> Any:
    if len(values) and shapely.is_geometry(values).all():
        return b"".join(shapely.to_wkb(values))
    return values.tolist()
