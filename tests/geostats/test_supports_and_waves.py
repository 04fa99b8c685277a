from types import SimpleNamespace

import numpy as np
import pytest
from builders import GK, at, box
from pyproj import CRS
from scipy.spatial.distance import cdist

from soilgrid.geostats import fit_interpolator
from soilgrid.geostats.simulation import Waves
from soilgrid.geostats.thiessen import Thiessen
from soilgrid.grid.lattice import Cells


def test_the_middle_of_a_cells_thiessen_points_is_its_centre():
    cells = Cells.overlapping(box(0, 0, 0.2, 0.2), 10, CRS(GK))
    xy = np.column_stack(at(*np.random.default_rng(0).uniform(0, 0.2, (2, 90))))
    nearest = Thiessen.of(xy, cells).nearest
    places = np.unique(xy, axis=0)
    assert nearest[:, nearest.shape[1] // 2].tolist() == cdist(cells.centres, places).argmin(axis=1).tolist()


def test_a_wave_has_the_geometric_middle_of_its_band():
    waves = Waves.over(np.array([[-300.0, -400], [300, 400]]), 20)
    east, north = waves.at(np.eye(2), SimpleNamespace(stretched=lambda xy: xy))[:, len(waves.band_tops) :]
    per_m = np.hypot(np.arcsin(east), np.arcsin(north))
    assert per_m[1:] == pytest.approx(np.sqrt(waves.band_tops[:-1] * waves.band_tops[1:]), rel=1e-5)


def test_a_single_sample_is_predicted_by_no_other():
    validation = fit_interpolator([[3, 4]], [7], method="idw").validation
    assert validation["observed"].tolist() == [7] and validation["predicted"].isna().all()
