"""Maps of the properties that were measured on the samples."""

import numpy as np

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.lattice import Cells
from soilgrid.grid.zonal import zone_means
from soilgrid.messages import recording
from soilgrid.studies.shared.inputs import Acidity


def map_property(xy: np.ndarray, values: np.ndarray, rows: np.ndarray, cells: Cells, name: str) -> np.ndarray:
    """A layer with none of the property's samples borrows those of all layers."""
    rows = rows if np.isfinite(values[rows]).any() else np.ones(len(values), bool)
    fitted = fit_interpolator(xy[rows], values[rows], transform="none", name=name)
    return Surface.of(fitted, cells).mean.clip(np.nanmin(values), np.nanmax(values))


def ph_by_cell(acidity: Acidity, xy: np.ndarray, cells: Cells, rows: np.ndarray | None = None) -> np.ndarray:
    """From the samples at `xy`, or only from those that `rows` marks."""
    if acidity.by_sample is None:
        return zone_means(cells, acidity.field)
    with recording():  # its advice is about maps of pollutants
        return map_property(xy, acidity.by_sample, np.ones(len(xy), bool) if rows is None else rows, cells, "pH")
