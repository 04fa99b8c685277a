import numpy as np
import pandas as pd
import pytest
from synthetic_sites import trial

from soilgrid.geostats import Variogram, fit_interpolator
from soilgrid.geostats.infill import next_places
from soilgrid.geostats.simulation import simulate

MODEL = Variogram("exponential", 0.1, 0.9, 200)


def test_simulated_fields_have_the_kriged_mean_and_variance():
    random = np.random.default_rng(0)
    fitted = fit_interpolator(random.uniform(0, 1000, (60, 2)), random.normal(size=60), variogram=MODEL)
    nodes = random.uniform(0, 1000, (200, 2))
    fields, kriged = simulate(fitted, nodes, random.normal(size=(200, 2000)), [MODEL]), fitted.predict(nodes)
    assert np.abs(fields.mean(axis=1) - kriged["estimate"]).mean() < 0.04
    assert (fields.var(axis=1) / kriged["variance"]).mean() == pytest.approx(1, abs=0.03)


def test_the_volume_range_usually_holds_the_truth(monkeypatch):
    # Were the true rate 90%, 40 or fewer of 50 would happen 2% of the time. benchmarks/capacity.py runs 200 sites.
    monkeypatch.setattr("soilgrid.workflows.capacity.volumes.NODES", 1000)
    truth, _, low, high = np.transpose([trial(seed) for seed in range(50)])
    assert ((low <= truth) & (truth <= high)).sum() > 40
    assert np.median(high / low) < 2.5


def test_next_samples_go_to_separate_doubtful_places():
    fitted = fit_interpolator([[0, 0], [0, 5000]], [1, 2], variogram=MODEL)
    points = np.array([[1000, 0], [1010, 0], [1020, 0], [3000, 0], [5, 0], [4000, 0]], float)
    assert next_places([(fitted, np.array([1, 1, 1, 1, 0.5, 0]))], points, 2)[0] == [1, 3]


@pytest.mark.parametrize(
    ("metal", "gstat"), {"Cd": 0.736, "Co": 2.44, "Cr": 9.31, "Cu": 25.9, "Ni": 6.31, "Pb": 40.2, "Zn": 33.6}.items()
)
def test_jura_is_predicted_as_well_as_by_gstat(shared, metal, gstat):
    known, unseen = (pd.read_csv(shared / f"data/jura/jura_{name}.csv") for name in ("pred", "val"))
    found = fit_interpolator(known[["Xloc", "Yloc"]] * 1000, known[metal]).predict(unseen[["Xloc", "Yloc"]] * 1000)
    assert np.sqrt(np.mean((found["estimate"] - unseen[metal]) ** 2)) <= 1.03 * gstat
