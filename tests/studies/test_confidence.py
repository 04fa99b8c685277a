import numpy as np
import pandas as pd
import pytest
from builders import GK, assert_same_results, at, box
from scipy.stats import norm
from synthetic_regions import region, scores, trial

import soilgrid

VARIOGRAM = {"model": "exponential", "nugget": 0.2, "partial_sill": 3.0, "range_m": 1500}


@pytest.fixture
def sampled(town):
    """Hazard alone, from samples that are dense in the west and absent from the east."""
    random = np.random.default_rng(0)
    x, y = at(random.uniform(0, 1.4, 40), random.uniform(0, 3, 40))
    table = pd.DataFrame({"x": x, "y": y, "Cd (mg/kg)": 10 + (y - y.min()) / 1000 + random.normal(0, 0.4, 40)})
    del town.sections["population"], town.sections["pollutant.Cd"]
    town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK)
    return town.use("pollutant.Cd", variogram=VARIOGRAM).use("confidence", members=4000)


def test_with_kriging_alone_the_probabilities_are_normal_integrals(sampled):
    result = soilgrid.run(sampled.study)
    cells, (low, high) = result.cells, result.summary["ranges"]["concentration_Cd"]
    first, second = low + (high - low) * np.array(result.summary["breaks"]["irc"]["upper_bounds"][:2])
    mean = norm(cells["concentration_Cd"], cells["concentration_error_Cd"])
    for number, expected in enumerate([mean.cdf(first), mean.cdf(second) - mean.cdf(first), mean.sf(second)], 1):
        assert cells[f"risk_class_probability_{number}"].to_numpy() == pytest.approx(expected, abs=0.025)  # 3 errors
    own = [cell[f"risk_class_probability_{cell['risk_class']:.0f}"] for _, cell in cells.iterrows()]
    assert cells["risk_class_confidence"].tolist() == own
    assert cells["sampling_doubt"].to_numpy() == pytest.approx(1 - np.array(own))
    assert cells["irc_p95"].to_numpy() == pytest.approx((mean.ppf(0.95) - low) / (high - low), rel=0.05)
    assert result.tables["sensitivity"]["changed_km2"].tolist() == pytest.approx([9 - sum(own)] * 2)
    assert result.tables["next_samples"]["x"][0] > at(1.4, 0)[0]


def test_a_flat_surface_is_not_passed_off_as_certain(town):
    random = np.random.default_rng(1)
    x, y = at(*random.uniform(0, 3, (2, 40)))
    table = pd.DataFrame({"x": x, "y": y, "Cd (mg/kg)": random.normal(10, 1, 40)})
    del town.sections["pollutant.Cd"]
    result = soilgrid.run(town.use("samples", path=town.table("noise", table.to_csv(index=False)), crs=GK).study)
    assert result.summary["confidence"]["held"] == ["concentration_Cd"]
    assert "concentration_Cd" not in result.tables["sensitivity"]["input"].tolist()
    assert any("flat" in text and "too high" in text for text in result.warnings)


def test_with_two_receptors_the_probability_is_that_of_their_ratio(town):
    # Cell 1 has all the hazard and only people, so its IRC is w / (w + v), and ln(w / v) is normal.
    town.use("pollutant.Cd", concentration=town.raster("cd", [[1, 0.45, 0.05], [0, 0, 0], [0, 0, 0]]))
    town.use("population", path=town.raster("people", [[9, 9, 9], [0, 0, 0], [0, 0, 0]]))
    town.use("ecological_zones", path=town.vector("reserve", [box(1, 2, 3, 3)]))
    town.use("risk", classes=4, static_weight=1).use("confidence", members=4000, weight_factor=2)
    result = soilgrid.run(town.study)
    assert result.summary["breaks"]["irc"]["upper_bounds"] == pytest.approx([0, 0.05, 0.45, 0.5])
    expected = norm(0, 2**0.5 * np.log(2) / norm.ppf(0.95)).sf(np.log(0.45 / 0.55))
    assert result.cells["risk_class_confidence"][0] == pytest.approx(expected, abs=0.02)
    assert result.cells["risk_class_confidence"][1:].tolist() == [1] * 8  # two of them lie on a break
    assert result.tables["zones"][["area_km2_p05", "area_km2_p95"]].to_numpy().tolist() == [
        [6, 6],
        [1, 1],
        [1, 2],
        [0, 1],
    ]
    assert result.summary["confidence"] == {
        "members": 4000,
        "varied": ["receptor_weights"],
        "held": ["concentration_Cd"],
    }


def test_cells_given_80_percent_are_right_that_often(tmp_path):
    # benchmarks/confidence.py runs more regions. Over 12, the share right scatters by about 0.03.
    chances, _ = scores(trial(tmp_path, seed, factor=1, spills=seed % 2) for seed in range(12))
    near = chances[chances["given"].between(0.7, 0.9)]
    assert len(near) > 500
    assert near["right"].mean() == pytest.approx(near["given"].mean(), abs=0.06)


def test_against_the_screening_value_the_probabilities_are_still_normal_integrals(sampled):
    result = soilgrid.run(sampled.use("risk", scale="standard").use("pollutant.Cd", screening=40).study)
    cells, first = result.cells, 2 * 40 * result.summary["breaks"]["irc"]["upper_bounds"][0]
    expected = norm(cells["concentration_Cd"], cells["concentration_error_Cd"]).cdf(first)
    assert cells["risk_class_probability_1"].to_numpy() == pytest.approx(expected, abs=0.025)


def test_the_seed_alone_decides_and_the_zones_do_not_move(sampled):
    study = sampled.use("confidence", members=50).study
    first = soilgrid.run(study, cache=False, workers=1)
    assert_same_results(first, soilgrid.run(study, cache=False, workers=2))
    other = soilgrid.run(sampled.use("confidence", seed=1).study)
    assert not first.grid["risk_class_confidence"].equals(other.grid["risk_class_confidence"])
    without = soilgrid.run(sampled.use("confidence", members=0).study)
    assert without.grid["risk_class"].equals(first.grid["risk_class"])
    assert "risk_class_confidence" not in without.grid and "confidence" not in without.tables["zones"]


def test_a_sample_of_cells_gives_the_sensitivity_of_all(tmp_path, monkeypatch):
    town = region(tmp_path / "region", np.random.default_rng(0))[0].use("interpolation", transform="log")
    for name in ("Cd", "Pb"):
        town.use(f"pollutant.{name}", variogram=VARIOGRAM | {"nugget": 0.05, "partial_sill": 0.45, "range_m": 5000})
    whole = soilgrid.run(town.study, cache=False).tables["sensitivity"].set_index("input")["changed_km2"]
    monkeypatch.setattr("soilgrid.studies.regional.compute.confidence.MOST_TRACED", 400)
    part = soilgrid.run(town.study, cache=False).tables["sensitivity"].set_index("input")["changed_km2"]
    assert not part.equals(whole)
    assert part.to_dict() == pytest.approx(whole.to_dict(), rel=0.1, abs=0.5)


def test_no_data_has_no_confidence(sampled):
    sampled.use("population", path=sampled.raster("people", [[np.nan, 1, 2], [3, 4, 5], [6, 7, 8]]), measure="density")
    cells = soilgrid.run(sampled.study).cells.filter(regex="^risk_class|^irc_p|doubt")
    assert cells.iloc[0].isna().all() and cells.iloc[1:].notna().all(axis=None)


def test_an_error_that_cannot_be_estimated_is_a_warning(sampled):
    del sampled.sections["pollutant.Cd"]
    lines = (sampled.folder / "samples.csv").read_text().splitlines()
    sampled.table("samples", "\n".join(lines[:21]))
    assert soilgrid.run(sampled.study).summary["confidence"]["varied"] == ["concentration_Cd"]  # though by idw
    sampled.table("samples", "\n".join(lines[:5]))
    result = soilgrid.run(sampled.study)
    assert "confidence" not in result.summary
    assert any("its error is unknown" in text for text in result.warnings)
