"""The tables of an apportionment, against the sources that made the samples and against sums done here."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.inputs.programs.pmf_uncertainties import UncertaintyFile
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import load_table
from soilgrid.messages import InputError, SoilgridWarning

SPECIES = ["Cd", "Pb", "Zn", "Cu", "Ni", "Cr"]
SHARES = np.array([[1, 0.9, 0.8, 0.7, 0.3, 0], [0, 0.1, 0.2, 0.3, 0.7, 1]])
MEANS = np.array([0.4, 35, 90, 24, 31, 66])
SAMPLES, ERROR = 120, 0.02
QUICK = {"starts": 2, "bootstraps": 0}


def write(path, values, ids=None):
    ids = [f"S{number}" for number in range(len(values))] if ids is None else ids
    pd.DataFrame(values, pd.Index(ids, name="sample"), SPECIES).to_csv(path)
    return path


@pytest.fixture(scope="module")
def made():
    """Each source is absent from some samples and lacks a species, so there is only one answer."""
    random = np.random.default_rng(4)
    strengths = random.uniform(0.3, 2, (SAMPLES, 2))
    strengths[:10, 0] = strengths[10:20, 1] = 0
    strengths /= strengths.mean(axis=0)
    clean = strengths @ (SHARES * MEANS)
    spread = ERROR * (clean + 0.2 * MEANS)
    values = np.abs(random.normal(clean, spread))
    values[50, 2] += 12 * spread[50, 2]
    return strengths, clean, values, spread


@pytest.fixture(scope="module")
def tables(made, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pmf")
    files = write(folder / "con.csv", made[2]), write(folder / "unc.csv", made[3])
    return soilgrid.apportion(files[0], 2, uncertainty=files[1], starts=3, bootstraps=60).tables


def fitted(tables):
    return tables["samples"].filter(like="factor_").to_numpy() @ tables["profiles"][SPECIES].to_numpy()


def test_profiles_shares_and_strengths_are_the_sources(made, tables):
    np.testing.assert_allclose(tables["contributions"][SPECIES], SHARES, atol=0.02)
    np.testing.assert_allclose(tables["profiles"][SPECIES] / MEANS, SHARES, atol=0.02)
    np.testing.assert_allclose(tables["samples"][["factor_1", "factor_2"]], made[0], atol=0.15)
    assert tables["samples"]["sample"][7] == "S7"
    assert tables["profiles"]["factor"].tolist() == tables["contributions"]["factor"].tolist() == [1, 2]


def test_the_fit_by_hand(made, tables):
    _, _, values, spread = made
    fit, scaled = tables["fit"].set_index("factors"), np.abs(values - fitted(tables)) / spread
    robust = np.where(scaled > 4, 4 * scaled, scaled**2).sum()
    assert scaled.max() > 4
    assert fit.loc[2, ["q_true", "q_robust", "q_ratio"]].tolist() == pytest.approx(
        [(scaled**2).sum(), robust, robust / 468]
    )
    assert fit["q_expected"].tolist() == [594, 468, 342, 216, 90]
    assert fit["supported"].tolist() == [True, True, False, False, False]
    # One factor misses nearly every value by far, so its loss is near the ceiling of 1. Right predictions have normal
    # errors, whose z² / (4 + z²) averages 0.157.
    assert fit.loc[2, "prediction_error"] == 1
    assert 0.6 / 0.157 < fit.loc[1, "prediction_error"] < 1 / 0.157


def test_the_species_by_hand(made, tables):
    _, _, values, spread = made
    species, model = tables["species"], fitted(tables)
    assert species["pollutant"].tolist() == SPECIES
    np.testing.assert_allclose(species["r2"], np.diag(np.corrcoef(values.T, model.T), 6) ** 2)
    np.testing.assert_allclose(species["fitted_share"], model.mean(axis=0) / values.mean(axis=0))
    np.testing.assert_allclose(
        species["signal_to_noise"], np.where(values > spread, (values - spread) / spread, 0).mean(axis=0)
    )


def test_the_intervals_against_resampling_the_true_sources(made, tables):
    """With so little noise, a share varies only as the drawn samples' mean strengths do."""
    means = made[0][np.random.default_rng(1).integers(SAMPLES, size=(4000, SAMPLES))].mean(axis=1)
    amounts = means[:, :, None] * SHARES
    low, high = np.percentile(amounts / amounts.sum(axis=1, keepdims=True), [5, 95], axis=0).reshape(2, -1)
    table = tables["intervals"]
    assert table.loc[7, ["factor", "pollutant"]].tolist() == [2, "Pb"]
    np.testing.assert_allclose(table[["bootstrap_p05", "bootstrap_p95"]].T, [low, high], atol=0.015)
    np.testing.assert_allclose((table["bootstrap_p95"] - table["bootstrap_p05"])[2:5], (high - low)[2:5], rtol=0.3)
    np.testing.assert_allclose(table[["share", "displaced_min", "displaced_max"]].T, [SHARES.ravel()] * 3, atol=0.02)
    assert (table["displaced_min"] < table["displaced_max"])[1:5].all()
    assert table["share_p05"].equals(table[["bootstrap_p05", "displaced_min"]].min(axis=1))
    assert table["share_p95"].equals(table[["bootstrap_p95", "displaced_max"]].max(axis=1))
    assert (table["matched_share"] == 1).all()


def test_too_many_or_too_few_factors_are_warned_of(made, tmp_path):
    one_source = np.outer(made[0].sum(axis=1), MEANS) * np.random.default_rng(2).normal(1, 0.1, (SAMPLES, 6))
    with pytest.warns(SoilgridWarning) as warned:
        result = soilgrid.apportion(write(tmp_path / "con.csv", one_source), 5, starts=2, bootstraps=20)
    said = " ".join(str(warning.message) for warning in warned)
    assert "support 1 of the 5 factors" in said and "fails to recur" in said
    assert result.tables["intervals"]["matched_share"].median() < 0.8
    with pytest.warns(SoilgridWarning, match="support 2 factors"):
        soilgrid.apportion(write(tmp_path / "con.csv", made[2]), 1, **QUICK)


def test_weak_bad_and_missing_values_on_the_command_line(made, tmp_path):
    values, spread = made[2].copy(), made[3].copy()
    values[30, 1] = spread[30, 1] = -999
    write(tmp_path / "con.csv", values)
    write(tmp_path / "unc.csv", spread[::-1], [f"S{number}" for number in reversed(range(SAMPLES))])
    line = (
        "apportion {0}/con.csv --uncertainty {0}/unc.csv -o {0}/out --factors 2 --weak 锌,Cd --bad ni --key nodata=-999"
    )
    done = CliRunner().invoke(app, [word.format(tmp_path) for word in f"{line} --starts 2 --bootstraps 5".split()])
    assert "Factors that the samples support: 2" in done.output
    written = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
    values[30, 1] = np.median(np.delete(values[:, 1], 30))
    spread[30, 1] = 4 * values[30, 1]
    model = written["samples"].filter(like="factor_").to_numpy() @ written["profiles"].iloc[:, 1:].to_numpy()
    scaled = (np.delete(values, 4, axis=1) - model) / (np.delete(spread, 4, axis=1) * [3, 1, 3, 1, 1])
    assert written["fit"]["q_true"][1] == pytest.approx((scaled**2).sum(), rel=1e-3)
    assert written["species"].query("weak")["pollutant"].tolist() == ["Cd", "Zn"]
    assert json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["bad"] == ["ni"]


def test_the_equation_form_gives_non_detects_their_limit(made, tmp_path):
    values = made[2].astype(object)
    values[:10, 0] = "ND"
    limits = np.array([0.03, 2, 4, 1, 3, 5])
    stated = write(tmp_path / "unc.csv", [limits, [12, 5, 5, 5, 5, 8]], ["MDL", "error"])
    tables = soilgrid.apportion(write(tmp_path / "con.csv", values), 2, uncertainty=stated, **QUICK).tables
    values = np.where(values == "ND", 0.015, values).astype(float)
    spread = np.where(
        values <= limits, limits * 5 / 6, np.hypot(values * [0.12, 0.05, 0.05, 0.05, 0.05, 0.08], limits / 2)
    )
    assert tables["fit"]["q_true"][1] == pytest.approx((((values - fitted(tables)) / spread) ** 2).sum())


def read(folder, text):
    (folder / "con.csv").write_text("id,Cd (ug/kg),Pb\n1,40,7\n2,6,8\n3,20,9\n", encoding="utf-8")
    (folder / "unc.csv").write_text(text, encoding="utf-8")
    stated = UncertaintyFile(Source(path=folder / "unc.csv"), load_table(Source(path=folder / "con.csv")))
    return stated.species, stated.uncertainty_mg_kg("Cd", "ug/kg", np.array([0.04, 0.006, 0.02])) * 1000


@pytest.mark.parametrize(
    "text",
    [
        "unc,Cd,Pb\n2,6,1\n10,10,15",
        "Cd,Pb\n6,1\n0.1,0.15",
        "Round 2\n,Cd,Pb\nunit,mg/kg,mg/kg\nMDL,0.006,1\nerror,10,15\nFrom the laboratory",
        ",镉 (mg/kg),铅\n误差,10%,15%\n检出限,0.006,1",
        "id,Cd,Pb\n1,5,1\n2,5,1\n3,3.605551,1",
        "id,镉 (mg/kg),Pb\n3,0.003605551,1\n9,1,1\n1,0.005,1\n2,0.005,1",
        "Cd,Pb\n5,1\n5,1\n3.605551,1",
    ],
)
def test_the_forms_of_an_uncertainty_file(tmp_path, text):
    species, spread = read(tmp_path, text)
    assert species == ["Cd", "Pb"]
    assert spread.tolist() == pytest.approx([5, 5, 13**0.5])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("id,Cd,Pb\n1,5,1\n2,0,1\n3,4,1", "row 3, column Cd.*above 0"),
        ("id,Cd,Pb\n1,5,1\n2,,1\n3,4,1", "row 3, column Cd.*above 0"),
        ("id,Cd,Pb\n1,5,1\n7,5,1\n3,4,1", "has no row in"),
        ("id,Cd,Pb\n1,5,1\n1,5,1\n3,4,1", "repeat"),
        ("Cd,Pb\n5,1\n5,1\n4,1\n4,1", "4 rows for 3 samples"),
        ("Cd,Pb\n-6,1\n10,15", "row 2, column Cd.*above 0"),
        ("Cd,Cd\n6,1\n10,15", "twice"),
    ],
)
def test_a_wrong_uncertainty_file_is_refused(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        read(tmp_path, text)


def test_a_column_copied_from_the_samples_is_no_species(tmp_path):
    (tmp_path / "con.csv").write_text("slope,Cd,Pb\n3,40,7\n5,6,8\n2,20,9\n")
    (tmp_path / "unc.csv").write_text("slope,Cd,Pb\n3,4,1\n5,1,1\n2,2,1\n")
    stated = UncertaintyFile(Source(path=tmp_path / "unc.csv"), load_table(Source(path=tmp_path / "con.csv")))
    assert stated.species == ["Cd", "Pb"]


@pytest.mark.parametrize("option", ["weak", "bad"])
def test_an_unknown_species_is_refused(made, tmp_path, option):
    with pytest.raises(InputError, match="Hg is not a species"):
        soilgrid.apportion(write(tmp_path / "con.csv", made[2]), 2, **{option: "Hg"})
