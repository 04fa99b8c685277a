"""Risk zoning of contaminated soil from GIS files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from soilgrid._version import __version__
from soilgrid.messages import InputError, SoilgridWarning

if TYPE_CHECKING:
    from soilgrid.geostats.frames import krige
    from soilgrid.geostats.variogram import Variogram
    from soilgrid.grid.cover import cover
    from soilgrid.grid.lattice import fishnet
    from soilgrid.grid.lines import length
    from soilgrid.grid.points import count
    from soilgrid.grid.zonal import zonal
    from soilgrid.inputs.readers import read_layer, read_raster, read_samples, read_table, read_wind
    from soilgrid.models.breaks import natural_breaks
    from soilgrid.runs.batches import batch
    from soilgrid.runs.result import Result, open_result
    from soilgrid.runs.runner import check, run
    from soilgrid.tools.apportion_table import apportion
    from soilgrid.tools.labelled.capacity import carrying_capacity
    from soilgrid.tools.labelled.erosion import rusle
    from soilgrid.tools.labelled.grids import to_dataset
    from soilgrid.tools.labelled.plumes import diffusion
    from soilgrid.tools.labelled.risk import integrated_risk

__all__ = [
    "InputError",
    "Result",
    "SoilgridWarning",
    "Variogram",
    "__version__",
    "apportion",
    "batch",
    "carrying_capacity",
    "check",
    "count",
    "cover",
    "diffusion",
    "fishnet",
    "integrated_risk",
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
    "rusle",
    "to_dataset",
    "zonal",
]

_HOMES = {
    "geostats.frames": ["krige"],
    "geostats.variogram": ["Variogram"],
    "grid.cover": ["cover"],
    "grid.lattice": ["fishnet"],
    "grid.lines": ["length"],
    "grid.points": ["count"],
    "grid.zonal": ["zonal"],
    "inputs.readers": ["read_layer", "read_raster", "read_samples", "read_table", "read_wind"],
    "models.breaks": ["natural_breaks"],
    "tools.apportion_table": ["apportion"],
    "tools.labelled.capacity": ["carrying_capacity"],
    "tools.labelled.erosion": ["rusle"],
    "tools.labelled.grids": ["to_dataset"],
    "tools.labelled.plumes": ["diffusion"],
    "tools.labelled.risk": ["integrated_risk"],
    "runs.batches": ["batch"],
    "runs.result": ["Result", "open_result"],
    "runs.runner": ["check", "run"],
}


def __getattr__(name: str) -> Any:
    """The GIS libraries take seconds to load, so they wait until they are used; --help does not need them."""
    if name in ("geostats", "grid", "models", "standards"):
        return import_module(f"soilgrid.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"soilgrid.{home}"), name)
    raise AttributeError(f"module 'soilgrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
