"""What `cell_size = "auto"` comes to: a round size that suits the area, and its samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from soilgrid.grid.lattice import Cells, Grid
from soilgrid.inputs.source import Source
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.messages import InputError, figure_text, recording, tr, warn
from soilgrid.studies.shared.area import Area

ROUND_SIZES_M = [step * 10.0**power for power in range(-1, 6) for step in (1, 2, 5)][2:]  # 0.5, 1, 2, 5, 10, ...
GUIDELINE_M = 1000.0
FEW_CELLS = 50
REGION_CELLS = 200  # enough for natural breaks
SITE_CELLS = 2500  # 50 across
MOST_CELLS = 40_000  # so that simulations stay quick
MOST_CELLS_OF_BOX = 4_000_000  # parcels may lie far apart
CELLS_BETWEEN_SAMPLES = 4


@dataclass(frozen=True)
class CellSize:
    size_m: float
    reason: str = ""  # a sentence for the report, if the size was not the user's


@dataclass(frozen=True, eq=False)
class Outline:
    """A study area that has no cells yet."""

    shape: shapely.Geometry
    crs: CRS
    is_hull: bool = False

    def divided(self, size_m: float) -> Area:
        """A hull is made half a cell wider."""
        shape = self.shape.buffer(size_m / 2) if self.is_hull else self.shape
        return Area(shape, Cells.overlapping(shape, size_m, self.crs))


def _largest(suits: Callable[[float], bool]) -> float:
    return max(filter(suits, ROUND_SIZES_M), default=ROUND_SIZES_M[0])


def _finest_affordable_m(shape: shapely.Geometry) -> float:
    least_m2 = max(shape.area / MOST_CELLS, shape.envelope.area / MOST_CELLS_OF_BOX, (shape.length / MOST_CELLS) ** 2)
    return min((size for size in ROUND_SIZES_M if size**2 >= least_m2), default=ROUND_SIZES_M[-1])


def _chosen(size_m: float, why: str) -> CellSize:
    return CellSize(size_m, tr('cell_size = "auto" chose {size:g} m: {why}.', size=size_m, why=why))


def _giving(count: int) -> str:
    return tr("the largest round size that gives {count:,} cells or more", count=count)


def for_region(area_m2: float) -> CellSize:
    """
    >>> for_region(900e6).size_m, for_region(30e6).size_m
    (1000.0, 200.0)
    """
    size_m = _largest(lambda size: size <= GUIDELINE_M and area_m2 / size**2 >= REGION_CELLS)
    if size_m == GUIDELINE_M:
        return _chosen(size_m, tr("the guideline's size, which suits an area of {km2:,.0f} km²", km2=area_m2 / 1e6))
    why = tr(
        "{km2} km² is too small for the guideline's 1 km, and this is {rule}",
        km2=figure_text(area_m2 / 1e6, 3),
        rule=_giving(REGION_CELLS),
    )
    return _chosen(size_m, why)


def for_pool(size_m: float) -> CellSize:
    return _chosen(size_m, tr("the size that all studies of the pool share"))


def for_reference(size_m: float) -> CellSize:
    return _chosen(size_m, tr("the size of the reference run"))


def for_points() -> CellSize:
    return _chosen(GUIDELINE_M, tr("the results belong to the sites, and do not depend on cells"))


def for_site(site: shapely.Geometry, spacing_m: float = np.inf, mapped: shapely.Geometry | None = None) -> CellSize:
    """`spacing_m` is that of the samples. `mapped` is all that gets cells, if that is more than the site.

    >>> field = shapely.box(0, 0, 600, 500)
    >>> for_site(field).size_m, for_site(field, spacing_m=25).size_m, for_site(field, spacing_m=2).size_m
    (10.0, 5.0, 5.0)
    """
    by_area_m = _largest(lambda size: site.area / size**2 >= SITE_CELLS)
    by_samples_m = _largest(lambda size: size * CELLS_BETWEEN_SAMPLES <= spacing_m)
    affordable_m = _finest_affordable_m(site if mapped is None else mapped)
    if affordable_m > min(by_area_m, by_samples_m):
        return _chosen(affordable_m, tr("the finest round size that keeps the run quick"))
    if by_samples_m < by_area_m:
        why = tr(
            "the largest round size that puts {count} cells between samples, which are typically {spacing} m apart",
            count=CELLS_BETWEEN_SAMPLES,
            spacing=figure_text(spacing_m, 3),
        )
        return _chosen(by_samples_m, why)
    is_floor = site.area / by_area_m**2 < SITE_CELLS
    return _chosen(by_area_m, tr("the finest size that it takes") if is_floor else _giving(SITE_CELLS))


def for_sampled_site(outline: Outline, samples: Source) -> CellSize:
    return for_site(outline.shape, _spacing_m(outline, samples))


def _spacing_m(outline: Outline, samples: Source) -> float:
    """The median distance from a sampled place in the area to the next. The depths of a borehole are one place."""
    grid = Grid.covering(outline.shape.bounds, _finest_affordable_m(outline.shape), outline.crs)
    try:
        with recording():  # the samples are read again, and what is wrong with them is said then
            shapes = load_layer(samples, POINTS, grid).shapes
    except InputError:
        return np.inf
    assert shapes is not None
    xy = np.unique(shapely.get_coordinates(shapely.point_on_surface(shapes.to_numpy())).round(1), axis=0)
    xy = xy[shapely.intersects_xy(outline.shape.buffer(1), *xy.T)]
    return float(np.median(KDTree(xy).query(xy, 2)[0][:, 1])) if len(xy) > 1 else np.inf


def warn_of_few_cells(cells: Cells, enough: int = FEW_CELLS) -> None:
    if len(cells) < enough:
        warn(
            tr(
                'There are only {count} cells of {size:g} m. Under [study], set cell_size = "auto", or a smaller size.',
                count=len(cells),
                size=cells.grid.cell_size,
            )
        )
