"""Risk zoning of contaminated soil from GIS files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from soilgrid._version import __version__
from soilgrid.messages import InputError, SoilgridWarning

if TYPE_CHECKING:
    from soilgrid.geostats import Variogram, krige
    from soilgrid.grid import count, cover, fishnet, length, zonal
    from soilgrid.inputs import read_layer, read_raster, read_samples, read_table, read_wind
    from soilgrid.models import natural_breaks
    from soilgrid.workflows import Result, check, open_result, run

__all__ = [
    "InputError",
    "Result",
    "SoilgridWarning",
    "Variogram",
    "__version__",
    "check",
    "count",
    "cover",
    "fishnet",
    "krige",
    "length",
    "natural_breaks",
    "open_result",
    "read_layer",
    "read_raster",
    "read_samples",
    "read_table",
    "read_wind",
    "run",
    "zonal",
]


def __getattr__(name: str) -> Any:
    """The GIS libraries take seconds to load, so they wait until they are used; --help does not need them."""
    for package in ("grid", "geostats", "models", "inputs", "workflows") if name in __all__ else ():
        module = import_module(f"soilgrid.{package}")
        if name in module.__all__:
            return getattr(module, name)
    raise AttributeError(f"module 'soilgrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
