"""The areas that lines enclose."""

import numpy as np
import shapely

from soilgrid.grid.outlines import parts_of
from soilgrid.inputs.source import Source
from soilgrid.messages import InputError, about, note, problem, warn

GAP_M = 0.05  # ends that were meant to meet, but were drawn without snapping
LOOSE = 0.01  # the share of the lines' length that may overshoot


def _free_ends(points: np.ndarray) -> np.ndarray:
    """The indices of the points that no other coincides with."""
    _, first, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
    return first[counts == 1]


def close_gaps(shapes: np.ndarray, metres_per_unit: float, source: Source) -> np.ndarray:
    """The shapes, with free ends of lines that nearly meet moved onto each other."""
    rows = np.flatnonzero(np.isin(shapely.get_type_id(shapes), (1, 5)))
    sizes = shapely.get_num_coordinates(parts_of(shapes[rows], 1)[0])
    points, last = shapely.get_coordinates(shapes[rows]), np.cumsum(sizes) - 1
    ends = np.concatenate([last - sizes + 1, last])
    free = ends[_free_ends(points[ends])]
    from scipy.spatial import KDTree  # slow to load

    pairs = free[KDTree(points[free]).query_pairs(GAP_M / metres_per_unit, output_type="ndarray")]
    if not len(pairs):
        return shapes
    for kept, moved in sorted(pairs.tolist()):
        points[moved] = points[kept]
    note(about(source, "gaps under {gap_m} m are closed: {count}.", gap_m=GAP_M, count=len(pairs)))
    shapes = shapes.copy()
    shapes[rows] = shapely.set_coordinates(shapes[rows], points)
    return shapes


def not_closed(lines: np.ndarray, place: object) -> InputError:
    ends = shapely.get_coordinates(shapely.boundary(shapely.multilinestrings(parts_of(lines, 1)[0])))
    x, y = (ends if len(ends) else shapely.get_coordinates(lines))[0]
    return problem(
        place,
        "the lines do not close, so they enclose no area; one ends at {x:.10g}, {y:.10g}. "
        "Close the gaps, or give polygons.",
        x=x,
        y=y,
    )


def enclosed(lines: np.ndarray, source: Source) -> np.ndarray:
    """Each row's own rings as polygons. If rings run through several rows, every row stands for the whole area."""
    parts, owner = parts_of(lines, 1)
    areas = np.full(len(lines), None)
    if shapely.is_closed(parts).all():
        areas[np.unique(owner)] = shapely.build_area(shapely.node(lines[np.unique(owner)]))
        inner = len(np.unique(shapely.STRtree(areas).query(areas, predicate="contains_properly")[1]))
    else:
        noded = shapely.get_parts(shapely.union_all(parts))
        faces, *loose = shapely.polygonize_full(noded)
        if faces.is_empty or shapely.length(loose).sum() > LOOSE * shapely.length(noded).sum():
            raise not_closed(parts, source)
        areas[:] = shapely.union_all(shapely.get_parts(faces))
        inner = shapely.get_num_interior_rings(shapely.get_parts(faces)).sum()
    if inner:
        warn(
            about(
                source,
                "rings that lie inside others are not cut out: {inner}. If they are holes, give polygons.",
                inner=inner,
            )
        )
    note(about(source, "closed lines are read as polygons."))
    return areas
