"""A study's covariates, from rasters and from vector files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import shapely

from soilgrid.geostats.covariates import Covariate
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import concerning, listed, problem
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.schema import CovariateSource

REACH_M = 50_000.0  # a source of pollution may lie well outside the study area
BRIDGE_CELLS = (0.25, 0.5, 1, 1.5)


def read_covariates(sources: Sequence[CovariateSource], reader: InputReader) -> tuple[Covariate, ...]:
    reader.collect_errors(_check_names, [source.title for source in sources])
    covariates = (reader.collect_errors(_read_covariate, source, reader) for source in sources)
    return tuple(_past_boundary(covariate, reader) for covariate in covariates if covariate)


def _past_boundary(covariate: Covariate, reader: InputReader) -> Covariate:
    if reader.area is None:
        return covariate
    return replace(covariate, read=partial(_bridged, covariate.read, reader.outline, reader.cells.grid.cell_size))


def _bridged(
    read: Callable[[np.ndarray], np.ndarray], outline: shapely.Geometry, cell_size: float, xy: np.ndarray
) -> np.ndarray:
    """A map is often clipped to the study area, which cells overhang. A point out there takes a value close by."""
    values = np.array(read(xy))
    gaps = np.flatnonzero(np.isnan(values))
    gaps = gaps[~shapely.contains_xy(outline, *xy[gaps].T)]
    for reach, angle in product(BRIDGE_CELLS, np.radians(range(0, 360, 45))):
        if not len(gaps):
            break
        values[gaps] = read(xy[gaps] + reach * cell_size * np.array([np.cos(angle), np.sin(angle)]))
        gaps = gaps[np.isnan(values[gaps])]
    return values


def _check_names(names: list[str]) -> None:
    if repeated := listed(dict.fromkeys(name for name in names if names.count(name) > 1)):
        raise problem("[[covariates]]", "two are called {repeated}. Give each its own name.", repeated=repeated)


def _read_covariate(source: CovariateSource, reader: InputReader) -> Covariate | None:
    if is_raster(source):
        if source.kind == "distance" or source.column:
            raise problem(
                source, "a raster has no column and no shapes. Remove column and kind, or give a vector file."
            )
        raster = reader.raster(source)
        return Covariate.of_raster(source.title, raster, reader.cells.crs, source.kind) if reader.area else None
    if source.kind != "auto" and (source.kind == "distance") == bool(source.column):
        raise problem(source, "give a column for classes or a number, and none for a distance.")
    table = reader.layer(source, POINTS, 0 if source.column else REACH_M)
    assert table.shapes is not None
    shapes = table.shapes.to_numpy()
    with concerning(source):
        if source.kind == "distance" or not source.column:
            return Covariate.of_distance(source.title, shapes)
        column = table.typed(table.column(source.column, "column"))
        return Covariate.of_attribute(source.title, shapes, column, source.kind)
