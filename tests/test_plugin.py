import json

import geopandas as gpd
import pytest
import rasterio
from builders import COUNTY, Town, run_in_qgis
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.messages import recording

DEMO = COUNTY.parent


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("插件 plugin")


@pytest.fixture(scope="module")
def used(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("typer.get_app_dir", lambda name: str(work / "settings"))
        assert CliRunner().invoke(app, ["plugin", "-o", str(work / "plugin.zip")]).exit_code == 0
        town = Town(work / "town")
        assert town.use("ecological_zones", path=town.sections["study"]["boundary"]).study.exists()
        return json.loads(run_in_qgis("drive_plugin.py", work / "plugin.zip", DEMO, work))


def test_each_step_gives_what_the_library_gives(used, work):
    assert " ".join(used["tools"]) == "breaks capacity count cover fishnet krige length regional run samples zonal"
    cells = soilgrid.fishnet(soilgrid.read_layer(DEMO / "county.gpkg", layer="boundary"), 2000)
    samples = soilgrid.read_samples(DEMO / "samples.csv", ["Cd"], crs="EPSG:4490")
    expected = {
        "zonal": soilgrid.zonal(cells, soilgrid.read_raster(DEMO / "population.tif"), ["sum", "max"]),
        "count": soilgrid.count(cells, soilgrid.read_layer(DEMO / "sensitive_sites.csv", crs="EPSG:4490")),
        "length": soilgrid.length(cells, gpd.read_file(DEMO / "county.gpkg", layer="roads").head(3)),  # the selection
        "cover": soilgrid.cover(cells, soilgrid.read_raster(DEMO / "land_cover.tif"), [1]),
        "krige": soilgrid.krige(samples, "Cd", cells, neighbours=12),
    }
    for name, table in expected.items():
        assert used[name]["ok"], used[name]
        found = gpd.read_file(work / f"{name}.gpkg")
        assert found[list(table)].to_numpy() == pytest.approx(table.to_numpy(), nan_ok=True), name
        assert used[name]["layer"]["column"].strip('"') == table.columns[0]
        assert used[name]["layer"]["bounds"][-1] == pytest.approx(table.iloc[:, 0].max())


def test_kriging_takes_covariates_of_every_kind(used, work):
    assert used["drift"]["ok"], used["drift"]
    cells = gpd.read_file(work / "drift.gpkg").rename(columns={"Pb (mg/kg)": "Pb"})
    samples = soilgrid.read_samples(DEMO / "samples.csv", ["Cd", "Pb"], crs="EPSG:4490")
    roads, dem = gpd.read_file(DEMO / "county.gpkg", layer="roads"), soilgrid.read_raster(DEMO / "dem.tif")
    covariates = {"Pb": "Pb", "dem": dem, "roads": roads, "y": (cells, "y")}
    with recording():
        expected = soilgrid.krige(
            samples, "Cd", cells, covariates=covariates, variogram=soilgrid.Variogram("spherical", 0.1, 0.5, 9000)
        )
    assert list(expected.attrs["covariates"]["kept"]) == list(covariates)
    assert cells[list(expected)].to_numpy() == pytest.approx(expected.to_numpy())


def test_breaks_are_exact_and_colour_the_layer(used, work):
    bounds = list(soilgrid.natural_breaks(gpd.read_file(work / "krige.gpkg")["estimate"], 4).upper_bounds)
    assert json.loads(f"[{used['breaks']['results']['UPPER_BOUNDS']}]") == used["breaks"]["layer"]["bounds"] == bounds
    with rasterio.open(DEMO / "ph.tif") as file:
        bounds = soilgrid.natural_breaks(file.read(1)).upper_bounds
    assert used["raster_breaks"]["layer"]["bounds"] == pytest.approx(bounds)


def test_every_dialog_opens_and_layers_are_taken_as_qgis_shows_them(used):
    assert len(set(used["dialogs"])) == 11 and "Natural breaks" in used["dialogs"]
    assert used["non_detects"]["layer"]["undrawn"] == 0
    assert used["virtual"]["results"]["UPPER_BOUNDS"] == "2.0,4.0,8.0"


def test_a_study_shows_progress_and_warnings_and_loads_styled_maps(used, work):
    shares = [share for share, _ in used["run"]["steps"]]
    assert shares == sorted(shares) and shares[-1] > 90 and len(shares) > 5
    assert "ecological_zone is the same in every cell" in used["run"]["warnings"][0]
    assert used["run"]["results"]["REPORT"] == str(work / "结果 new" / "report.html")
    (group,) = used["loaded"]
    loaded = {layer["name"]: layer for layer in group}
    assert all(layer["valid"] for layer in loaded.values())
    assert (loaded["Risk zones"]["renderer"], loaded["Risk zones"]["shown"]) == ("paletted", True)
    assert (loaded["Hazard"]["renderer"], loaded["Hazard"]["shown"]) == ("singlebandpseudocolor", False)


def test_a_mistake_is_reported_in_soilgrids_words(used):
    assert not used["mistake"]["ok"]
    assert "samples.csv" in used["mistake"]["errors"][0] and "Hg" in used["mistake"]["errors"][0]


def test_a_cancelled_run_stops_and_leaves_nothing(used, work):
    assert not used["cancelled"]["ok"] and len(used["cancelled"]["steps"]) == 2
    assert not [path for path in work.glob("*cancelled*/**/*") if path.is_file()]
