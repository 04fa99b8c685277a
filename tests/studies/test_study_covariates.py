"""Covariates in capacity and regional studies, and in the krige command. The sites are synthetic."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, SOUTH, WEST, assert_same_results, box, layer
from synthetic_covariates import (
    COVARIATES,
    PIXELS,
    as_pixels,
    cell_means,
    covariate_site,
    follows_both,
    follows_both_in_non_detects,
    follows_neither,
    run_with,
)
from synthetic_sites import CELL_M, XY
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.studies.shared.present.appendix import _covariates


def log_error(result, field):
    return np.sqrt(np.mean(np.log(result.cells["concentration_Zn"].clip(1) / cell_means(field, result)) ** 2))


@pytest.mark.parametrize(
    ("family", "transform"), [(follows_both, "log"), (follows_both_in_non_detects, "normal_scores")]
)
def test_the_map_the_chances_and_the_range_follow_the_covariates(tmp_path, family, transform):
    town, field, _, target = covariate_site(tmp_path / "site", family, 1)
    plain, result = run_with(town, ""), run_with(town)
    fit = result.summary["interpolation"]["Zn"]
    assert fit["transform"] == transform and fit["covariates"]["kept"]["use"] == "classes"
    assert fit["covariates"]["rmse_with"] == pytest.approx(fit["rmse"])
    assert fit["covariates"]["rmse_without"] == pytest.approx(plain.summary["interpolation"]["Zn"]["rmse"])
    assert fit["standardised_rmse"] == pytest.approx(plain.summary["interpolation"]["Zn"]["standardised_rmse"], rel=0.2)
    assert log_error(result, field) < 0.7 * log_error(plain, field)
    brier, plain_brier = (
        np.mean((run.cells["exceedance_Zn"] - cell_means(field > target, run)) ** 2) for run in (result, plain)
    )
    assert brier < 0.6 * plain_brier
    (low, high), plain_range = (
        run.tables["soil_to_treat"][["volume_m3_p05", "volume_m3_p95"]].to_numpy()[0] for run in (result, plain)
    )
    assert low < (field > target).sum() * CELL_M**2 < high < low + np.ptp(plain_range)


def test_covariates_that_are_not_kept_change_nothing(tmp_path):
    town = covariate_site(tmp_path / "site", follows_neither, 1)[0]
    plain, result = run_with(town, ""), run_with(town)
    pd.testing.assert_frame_equal(result.cells, plain.cells, check_exact=True)
    pd.testing.assert_frame_equal(result.tables["soil_to_treat"], plain.tables["soil_to_treat"], check_exact=True)
    assert result.summary["interpolation"]["Zn"]["covariates"]["dropped"] == ["ditch", "use"]


def test_a_regional_study_marks_a_gap_and_is_the_same_from_the_cache(tmp_path):
    town, field, use, _ = covariate_site(tmp_path / "site", follows_both, 2)
    town.raster("use", as_pixels(np.where((XY > 160).all(axis=1), np.nan, use)), transform=PIXELS)
    town.sections = {name: town.sections[name] for name in ("study", "samples")}
    town.use("study", kind="regional", cell_size=10).use("pollutant.Zn", screening=20).use("confidence", members=20)
    town.use("population", path=town.raster("people", as_pixels(XY[:, 0]), transform=PIXELS), measure="count")
    first, again = (run_with(town, cache=tmp_path / "steps") for _ in range(2))
    assert_same_results(first, again)
    assert not again.summary["steps"]["computed"]
    cells = first.cells
    in_gap = (cells["x"] > WEST + 160) & (cells["y"] > SOUTH + 160)
    assert cells["extrapolated"][in_gap].all() and cells["extrapolated"][~in_gap].mean() < 0.1
    relative_error = cells["concentration_error_Zn"] / cells["concentration_Zn"]
    assert relative_error[in_gap].min() > 1.5 * relative_error[~in_gap].median()
    assert "on 4% of the map, the covariate use has a gap" in " ".join(first.warnings)
    means = field.reshape(20, 5, 20, 5).mean(axis=(1, 3))
    truth = means[((cells["x"] - WEST) // 10).astype(int), ((cells["y"] - SOUTH) // 10).astype(int)]
    assert 0.8 < (abs(cells["concentration_Zn"] - truth) < 1.645 * cells["concentration_error_Zn"]).mean() < 0.99


def test_a_given_variogram_is_that_of_the_residuals_and_the_report_has_both_errors(tmp_path):
    town = covariate_site(tmp_path / "site", follows_both, 1)[0].use("study", cell_size=20)
    variogram = {"model": "exponential", "nugget": 0.03, "partial_sill": 0.13, "range_m": 25}
    result = run_with(town.use("interpolation", transform="log").use("pollutant.Zn", variogram=variogram))
    fit = result.summary["interpolation"]["Zn"]
    assert fit["covariates"]["kept"] == {"ditch": "linear", "use": "classes"}
    assert fit["standardised_rmse"] == pytest.approx(1, abs=0.25)  # the field was made with this variogram
    assert fit["covariates"]["effects"]["use"]["2"] - fit["covariates"]["effects"]["use"]["1"] == pytest.approx(
        1.2, abs=0.25
    )
    row = _covariates({"Zn": fit})[1].table.iloc[0]
    assert row["covariates_kept"] == "ditch (as a number), use (as classes)"
    assert row["rmse_with"] == pytest.approx(fit["rmse"]) and row["rmse_without"] > 1.3 * row["rmse_with"]


def test_a_covariate_that_is_clipped_to_the_boundary_has_no_gap(tmp_path):
    town = covariate_site(tmp_path / "site", follows_both, 1)[0].use("study", cell_size=17)  # cells overhang the raster
    result = run_with(town)
    assert "use" in result.summary["interpolation"]["Zn"]["covariates"]["kept"]
    assert not result.cells["extrapolated"].any() and "has a gap" not in " ".join(
        result.warnings + result.summary["notes"]
    )


def test_all_mistakes_in_covariates_are_reported_at_once(tmp_path):
    town = covariate_site(tmp_path / "site", follows_both, 1)[0]
    keys = [
        'path = "use.tif"\nkind = "distance"',
        'path = "ditch.gpkg"\nkind = "classes"',
        'path = "site.gpkg"\ncolumn = "DLBM"',
    ]
    with pytest.raises(soilgrid.InputError) as caught:
        run_with(town, COVARIATES + "".join(f"[[covariates]]\n{lines}\n" for lines in keys))
    for words in ("two are called", "use.tif: a raster has no column", "ditch.gpkg: give a column", "no column DLBM"):
        assert words in str(caught.value)


def test_the_command_takes_columns_rasters_distances_and_polygons(tmp_path, monkeypatch):
    town, _, use, _ = covariate_site(tmp_path / "site", follows_both, 1)
    monkeypatch.chdir(town.folder)
    names = np.array(["", "水田", "旱地", "林地"])[use.astype(int)]
    samples = pd.read_csv("samples.csv")
    pixel = ((samples["x"] - WEST) // CELL_M * 100 + (samples["y"] - SOUTH) // CELL_M).astype(int)
    samples.assign(地类=names[pixel]).to_csv("samples.csv", index=False, encoding="gbk")
    targets = pd.DataFrame({"x": WEST + XY[::97, 0], "y": SOUTH + XY[::97, 1], "地类": names[::97]})
    targets.to_csv("targets.csv", index=False)
    is_corner = ((XY - 1) % 20 == 0).all(axis=1)
    town.vector("plots", [box(*(xy - 1) / 1000, *(xy + 19) / 1000) for xy in XY[is_corner]], DLMC=names[is_corner])

    def command(*covariates):
        arguments = ["krige", "samples.csv", "--value", "Zn", "--at", "targets.csv", "--crs", GK, "-o", "out.csv"]
        return CliRunner().invoke(app, [*arguments, *(f"--covariate={name}" for name in covariates)])

    points = [
        layer(shapely.points(table[["x", "y"]]), **table) for table in (samples.assign(地类=names[pixel]), targets)
    ]
    covariates = {"use": "地类", "ditch": gpd.read_file("ditch.gpkg")}
    expected = soilgrid.krige(points[0], "Zn (mg/kg)", points[1], covariates=covariates)
    for name in ("地类", "use.tif", "classes:plots.gpkg:DLMC"):
        done = command(name, "ditch.gpkg")
        assert f"RMSE {expected.attrs['rmse']:.4g} with them" in done.output, done.output
        assert pd.read_csv("out.csv")[list(expected)].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)
        assert list(pd.read_csv("out.csv")) == ["x", "y", "地类", *expected]
    for name, words in (("dem.tif", "neither a file nor a column"), ("Zn", "is what is kriged")):
        done = command(name)
        assert done.exit_code and words in done.output + str(done.exception)
