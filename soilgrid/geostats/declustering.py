"""The ground that each sample stands for, so that a cluster of samples counts for no more than its area."""

import numpy as np
import shapely


def place_numbers(xy: np.ndarray) -> np.ndarray:
    """The same for samples within the same centimetre."""
    return np.unique(xy.round(2), axis=0, return_inverse=True)[1].ravel()


def thiessen_areas_m2(xy: np.ndarray, area: shapely.Geometry) -> np.ndarray:
    """The part of the area that is nearest to each sample. Samples of one place share its polygon.

    >>> thiessen_areas_m2(np.array([[1, 5], [3, 5], [3, 5]]), shapely.box(0, 0, 10, 10)).tolist()
    [20.0, 40.0, 40.0]
    """
    place = place_numbers(xy)
    origin = xy.min(axis=0)  # near which the polygons are exact
    points = xy[np.unique(place, return_index=True)[1]].round(2) - origin
    local = shapely.transform(area, lambda corners: corners - origin)
    if len(points) == 1:
        return np.full(len(xy), area.area / len(xy))
    polygons = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=local, ordered=True)
    areas_m2 = shapely.area(shapely.intersection(shapely.make_valid(shapely.get_parts(polygons)), local))
    return (areas_m2 / np.bincount(place))[place]
