"""Where the shapes of two files lie, one against the other. Rough: a datum's shift is ignored."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from soilgrid.grid.crs import METRES_PER_DEGREE, Bounds, project, project_bounds
from soilgrid.inputs.places.systems import could_be_china, parse_system
from soilgrid.tools.drafting.clues import LayerLook, Look, Proposal

DEGREES = CRS(4326)


def located(proposal: Proposal) -> Look:
    """The file that has its coordinates, in the CRS that is proposed."""
    look = proposal.placing
    if look.crs is None and "crs" in proposal.keys:
        return replace(look, crs=parse_system(proposal.keys["crs"]).crs)
    return look


def _rough_crs(look: Look) -> CRS | None:
    if look.crs is None and look.bounds and could_be_china(*look.bounds[:2]):
        return DEGREES
    return None if look.crs is None or look.crs.is_engineering else look.crs


def is_transverse_mercator(crs: CRS) -> bool:
    return crs.coordinate_operation is not None and crs.coordinate_operation.method_name == "Transverse Mercator"


def _is_north_first(look: Look) -> bool:
    """As surveyors write X and Y. An easting has six digits, or eight with its zone; a northing has seven."""
    if look.bounds is None or not isinstance(look, LayerLook):
        return False
    x, y = look.bounds[:2]
    if look.is_in_degrees:
        return could_be_china(x, y) and x < y and (look.crs is None or y > 90)
    return 1e6 < x < 1e7 and not 1e6 < y < 1e7 and (look.crs is None or is_transverse_mercator(look.crs))


def bounds_deg(look: Look) -> Bounds | None:
    """Good enough to tell a file of this area from one of another."""
    if look.bounds is None or (crs := _rough_crs(look)) is None:
        return None
    west, south, east, north = look.bounds
    bounds = project_bounds((south, west, north, east) if _is_north_first(look) else look.bounds, crs, DEGREES)
    return bounds if np.isfinite(bounds).all() else None


def _shapes(look: LayerLook) -> np.ndarray:
    """East first. Rings count as areas, and a layer that was not read whole as its rectangle."""
    assert look.table.shapes is not None and look.bounds is not None
    shapes = look.table.shapes.dropna().to_numpy()
    if look.is_closed:
        shapes = shapely.get_parts(shapely.polygonize([shapely.union_all(shapes)]))
    elif look.dimension and look.rows != len(look.table):
        shapes = np.array([shapely.box(*look.bounds)])
    return shapely.transform(shapes, np.fliplr) if _is_north_first(look) else shapes


def in_one_system(first: Look, second: Look) -> tuple[np.ndarray, np.ndarray] | None:
    """The shapes of both, in the second's coordinates. None if they cannot be compared."""
    if not (isinstance(first, LayerLook) and isinstance(second, LayerLook) and first.bounds and second.bounds):
        return None
    ours, theirs = _shapes(first), _shapes(second)
    if not (len(ours) and len(theirs)):
        return None
    if (source := _rough_crs(first)) and (target := _rough_crs(second)):
        ours = shapely.transform(ours, lambda xy: np.column_stack(project(xy[:, 0], xy[:, 1], source, target)))
        return (ours, theirs) if np.isfinite(shapely.get_coordinates(ours)).all() else None
    # Without a CRS, only numbers that agree say anything.
    envelopes = (shapely.GeometryCollection(list(shapes)).envelope for shapes in (ours, theirs))
    return (ours, theirs) if shapely.intersects(*envelopes) else None


def share_near(first: Look, second: Look, distance_m: float) -> float:
    """Of the first's shapes, those that lie at one of the second's."""
    if (both := in_one_system(first, second)) is None:
        return 0
    distance = distance_m / (METRES_PER_DEGREE if second.is_in_degrees else 1)
    return len(np.unique(shapely.STRtree(both[1]).query(both[0], "dwithin", distance)[0])) / len(both[0])


def are_one_area(first: Look, second: Look) -> bool:
    """Whether they differ only as two drawings of one border do."""
    if (both := in_one_system(first, second)) is None:
        return False
    ours, theirs = (shapely.union_all(shapely.make_valid(shapes)) for shapes in both)
    return bool(ours.intersection(theirs).area > 0.98 * max(ours.area, theirs.area))
