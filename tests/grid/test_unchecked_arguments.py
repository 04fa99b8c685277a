"""Layers from a script get the repairs and refusals that files get."""

import numpy as np
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from builders import GK, SOUTH, WEST, at, box, layer

import soilgrid


def ones(x_km):
    x, y = WEST + 1000 * np.array(x_km), SOUTH + np.array([1500, 500])
    return xr.DataArray(np.ones((2, len(x))), {"y": y, "x": x}, ("y", "x")).rio.write_crs(GK)


@pytest.mark.parametrize("kind", [shapely.MultiPolygon, shapely.GeometryCollection])
def test_parts_that_overlap_count_once(kind):
    zones = layer([kind([box(0, 0, 2, 1), box(1, 0, 3, 1)])]).set_axis([7])
    assert soilgrid.zonal(zones, ones([0.5, 1.5, 2.5]), "sum")["sum"].to_dict() == {7: pytest.approx(3)}
    assert soilgrid.count(zones, layer([shapely.MultiPoint([at(1.5, 0.5), at(1.6, 0.5)])]))["count"][7] == 2
    road = layer([shapely.LineString([at(0, 0.5), at(3, 0.5)])])
    assert soilgrid.length(zones, road).loc[7].tolist() == pytest.approx([3, 1])


def test_what_cannot_be_measured_is_refused():
    zones, lines = layer([box(0, 0, 2, 1)]), layer([box(0, 0, 2, 1).boundary])
    for step, arguments, error in [
        (soilgrid.zonal, (zones, ones([0.5, 1.5, 4.5])), "not evenly spaced"),
        (soilgrid.cover, (zones, ones([0.5, 2.5, 1.5]), [1]), "not evenly spaced"),
        (soilgrid.zonal, (lines, ones([0.5, 1.5])), "zones: there are no polygons"),
        (soilgrid.cover, (zones, lines), "layer: there are no polygons"),
        (soilgrid.length, (zones, zones), "there are no lines"),
        (soilgrid.count, (zones, zones.set_crs(4490, allow_override=True)), "cannot be degrees"),
    ]:
        with pytest.raises(soilgrid.InputError, match=error):
            step(*arguments)
