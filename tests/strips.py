"""A row of 10 m cells, for calling a study's steps one at a time. Places are in metres from its south-west corner."""

import numpy as np
import shapely
from builders import GK, SOUTH, WEST
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.estimates import Sampled

CORNER = np.array([WEST, SOUTH], float)


def strip(length_m, width_m=10):
    outline = shapely.box(*CORNER, WEST + length_m, SOUTH + width_m)
    return Area(outline, Cells.overlapping(outline, 10, CRS(GK)))


def along(*x_m):
    """Places on the middle line."""
    return CORNER + np.array([(x, 5) for x in x_m])


def sampled_at(x_m, mg_kg, limits_mg_kg=np.nan):
    limits = np.full(len(x_m), limits_mg_kg, float)
    return Sampled(np.arange(len(x_m)), along(*x_m), np.array(mg_kg, float), limits)


def assert_close(actual, expected, rtol=1e-7):
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=1e-12, strict=True)
