"""The GIS libraries in use, and the settings of other programs that would break them."""

import ctypes
import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from soilgrid._version import __version__

SETTINGS = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
M_ARENA_MAX = -8
NEW_OBJECTS = 100_000  # between two collections of garbage

_set_aside: dict[str, str] = {}


def set_aside_foreign_settings() -> None:
    """QGIS, PostGIS and others point these at data for their own versions. The wheels bring theirs; conda does not."""
    rasterio = find_spec("rasterio")
    if rasterio and rasterio.origin and Path(rasterio.origin).with_name("proj_data").is_dir():
        _set_aside.update({name: os.environ.pop(name) for name in SETTINGS if os.environ.get(name)})


@contextmanager
def lean_process() -> Iterator[None]:
    """Spares a command time, and a large run memory. A library could not do this to its user's process."""
    gc.set_threshold(NEW_OBJECTS)  # loading libraries makes a million objects and no garbage
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in any run; its idle threads would spin at the start
    if platform.libc_ver()[0] == "glibc":  # its heap for each thread keeps what that thread has freed
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, max((os.cpu_count() or 1) // 4, 1))
    try:
        yield
    finally:
        gc.freeze()  # or they would all be collected at the end, one by one


def version_lines() -> list[str]:
    import pyogrio
    import pyproj
    import rasterio

    lines = [
        f"soilgrid {__version__} on Python {platform.python_version()}",
        f"GDAL {rasterio.__gdal_version__} for rasters, {pyogrio.__gdal_version_string__} for vectors",
        f"PROJ {pyproj.proj_version_str}, with its data in {pyproj.datadir.get_data_dir()}",
    ]
    return lines + [
        f"{name} is {value}, probably set by another program. Its data may not fit these versions, so this command "
        f"ignores it. In your own scripts, remove {name} from os.environ before you import soilgrid."
        for name, value in _set_aside.items()
    ]
