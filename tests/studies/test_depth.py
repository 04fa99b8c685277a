"""The [depth] section. Sites are 60 m square, with cells of 10 m, so a borehole of a 3 x 3 grid stands for 400 m²."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from builders import SOUTH, WEST
from PIL import Image
from pykrige.ok import OrdinaryKriging
from pykrige.ok3d import OrdinaryKriging3D
from scipy.special import ndtr
from synthetic_boreholes import borehole_site

import soilgrid
from soilgrid.outputs.figures.sections import COLOURS

pytestmark = pytest.mark.filterwarnings("ignore::soilgrid.SoilgridWarning")

TARGET = 40
GRID = [(x, y) for y in (10, 30, 50) for x in (10, 30, 50)]
VARIOGRAM = {"model": "spherical", "nugget": 0.15, "partial_sill": 0.9, "range_m": 45}
CLEAN = {"0-0.5": 4, "1-1.5": 3, "2.5-3": 2}


def table_of(logs):
    """From {place: {interval: result}}."""
    rows = [
        (f"B{number}-{count}", *place, interval, result)
        for number, (place, log) in enumerate(logs.items(), 1)
        for count, (interval, result) in enumerate(log.items(), 1)
    ]
    return pd.DataFrame(rows, columns=["id", "x", "y", "depth (m)", "Zn (mg/kg)"])


def site(folder, table, target=TARGET, vertical_m=None, simulations=0, **depth):
    town = borehole_site(folder / "site", table, target, side_m=60, **depth).use("capacity", simulations=simulations)
    if vertical_m:
        town.use("interpolation", transform="log").use("pollutant.Zn", variogram=VARIOGRAM, vertical_range_m=vertical_m)
    return town


def run(town):
    return soilgrid.run(town.study, cache=False, workers=1)


def around(result, place):
    """The four cells of a borehole's Thiessen polygon."""
    cells = result.cells
    return cells[((cells["x"] - WEST - place[0]).abs() < 10) & ((cells["y"] - SOUTH - place[1]).abs() < 10)]


def uneven(seed=4, count=12):
    """A smooth fall with depth, and the middles of the intervals."""
    random = np.random.default_rng(seed)
    xy = random.uniform(2, 58, (count, 2)).round(1).repeat(3, axis=0)
    middle_m = (np.tile([0.1, 0.9, 2], count) + random.uniform(0, 0.55, 3 * count)).round(2)
    middle_m[-1] = 2.9
    mg_kg = np.exp(4 - 1.2 * middle_m + np.sin(xy[:, 0] / 20) + random.normal(0, 0.1, len(xy))).round(3)
    intervals = [f"{middle - 0.1:.2f}-{middle + 0.1:.2f}" for middle in middle_m]
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "depth (m)": intervals, "Zn (mg/kg)": mg_kg}), middle_m


def pykrige_3d(table, middle_m, x, y, depth_m):
    parameters, logs = {"psill": 0.9, "nugget": 0.15, "range": 45}, np.log(table["Zn (mg/kg)"])
    peer = OrdinaryKriging3D(
        table["x"], table["y"], middle_m, logs, "spherical", parameters, anisotropy_scaling_z=45 / 2.5
    )
    return map(np.asarray, peer.execute("points", *(np.array(axis, float) for axis in (x, y, depth_m))))


@pytest.fixture(scope="module")
def kriged(tmp_path_factory):
    table, middle_m = uneven()
    town = site(tmp_path_factory.mktemp("kriged"), table, vertical_m=2.5, simulations=400)
    return table, middle_m, run(town.use("capacity", depth_layers_m=[0, 0.75, 3]))


def test_a_layer_s_map_and_chances_are_the_means_of_pykrige_s_voxels(kriged):
    table, middle_m, result = kriged
    cells, depths_m = result.cells, np.arange(0.875, 3, 0.25)
    places = (cells["x"].repeat(9) - WEST, cells["y"].repeat(9) - SOUTH, np.tile(depths_m, 36))
    estimate, variance = (part.reshape(36, 9) for part in pykrige_3d(table, middle_m, *places))
    assert result.summary["depth_method"] == "3d"
    assert cells["concentration_Zn_75_300cm"].tolist() == pytest.approx(
        np.exp(estimate + variance / 2).mean(1), rel=1e-6
    )
    chances = ndtr((estimate - np.log(TARGET)) / variance**0.5).mean(axis=1)
    assert cells["exceedance_Zn_75_300cm"].tolist() == pytest.approx(chances, abs=1e-6)


def test_both_errors_are_those_of_pykrige_without_each_borehole(kriged):
    table, middle_m, result = kriged
    logs, is_deep, errors = np.log(table["Zn (mg/kg)"].to_numpy()), middle_m > 0.75, {"rmse_3d": [], "rmse_layers": []}
    for row, (x, y) in enumerate(zip(table["x"], table["y"], strict=True)):
        others = ((table["x"] != x) | (table["y"] != y)).to_numpy()
        estimate, _ = pykrige_3d(table[others], middle_m[others], [x], [y], [middle_m[row]])
        errors["rmse_3d"].append(max(estimate[0], logs.min()) - logs[row])
        means = table[others & (is_deep == is_deep[row])].groupby(["x", "y"], as_index=False)["Zn (mg/kg)"].mean()
        peer = OrdinaryKriging(means["x"], means["y"], np.log(means["Zn (mg/kg)"]), "spherical", [1.05, 45, 0.15])
        errors["rmse_layers"].append(peer.execute("points", [x], [y])[0][0] - logs[row])
    reported = result.tables["depth_validation"].iloc[0]
    for name, values in errors.items():
        assert reported[name] == pytest.approx(np.sqrt(np.mean(np.square(values))), abs=1e-6)
    assert reported[["boreholes", "samples", "horizontal_range_m", "vertical_range_m"]].tolist() == pytest.approx(
        [12, 36, 45, 2.5]
    )
    assert (
        f"{reported['rmse_3d']:.2f} in three dimensions and {reported['rmse_layers']:.2f}"
        in result.summary["verdict"][2]
    )


def test_the_range_is_that_of_whole_fields_drawn_by_cholesky(kriged):
    table, middle_m, result = kriged
    random, scale = np.random.default_rng(0), np.array([45, 45, 2.5])
    nodes = (np.mgrid[:12, :12, :10].reshape(3, -1).T + random.random((1440, 3))) * [5, 5, 0.3]
    points = np.vstack([np.column_stack([table["x"], table["y"], middle_m]), nodes]) / scale
    lags = np.linalg.norm(points[:, None] - points, axis=2).clip(max=1)
    prior = 0.9 * (1 - 1.5 * lags + 0.5 * lags**3) + 0.15 * np.eye(len(lags)) + 1e4  # and an unknown mean
    weights = np.linalg.solve(prior[:36, :36], prior[:36, 36:]).T
    factor = np.linalg.cholesky(prior[36:, 36:] - weights @ prior[:36, 36:])
    fields = (weights @ np.log(table["Zn (mg/kg)"]))[:, None] + factor @ random.normal(size=(1440, 1000))
    volumes_m3 = (fields > np.log(TARGET)).mean(axis=0) * 60 * 60 * 3
    headline = result.tables["soil_to_treat"].iloc[0][["volume_m3_p05", "volume_m3", "volume_m3_p95"]]
    # Four standard errors of a 5th percentile, from 400 and 1,000 fields.
    assert headline.tolist() == pytest.approx(np.percentile(volumes_m3, [5, 50, 95]), abs=0.5 * volumes_m3.std())
    by_layer = result.tables["treatment"].query("pollutant == 'any' and scenario == 'general'")
    assert by_layer["all_m3_p05"].sum() < headline.iloc[0] < headline.iloc[2] < by_layer["all_m3_p95"].sum()


def test_a_cell_has_a_depth_where_it_is_outlined_and_the_sections_show_it(kriged):
    table, _, result = kriged
    cells, sections = result.cells, result.tables["sections"]
    is_deep = cells["treatment_class_75_300cm"] > 1
    assert (cells["depth_to_clean_m"] > 0.75).tolist() == is_deep.tolist()
    assert (cells["depth_to_clean_m"] > 0).tolist() == (is_deep | (cells["treatment_class"] > 1)).tolist()
    worst = table.loc[table["Zn (mg/kg)"].idxmax()]
    across, along = (sections[sections["section"] == name] for name in "AB")
    assert (across["y"] - SOUTH).tolist() == pytest.approx([worst["y"]] * 72)
    assert (along["x"] - WEST).tolist() == pytest.approx([worst["x"]] * 72)
    cut = cells[(cells["y"] - SOUTH - worst["y"]).abs() < 5].sort_values("x")
    bottoms_cm = (across["bottom_cm"] * (across["mapped_mg_kg"] > TARGET)).groupby(across["distance_m"]).max()
    assert (bottoms_cm / 100).tolist() == cut["depth_to_clean_m"].tolist() and bottoms_cm.any()


def test_layers_are_chosen_where_they_validate_better(tmp_path):
    """Two unrelated layers, under a variogram that takes them to be alike."""
    places = [(x, y) for x in (8, 22, 38, 52) for y in (10, 30, 50)]
    table = table_of({(x, y): {"0-0.5": 200 + 5 * x, "0.5-1": 7 - y / 10} for x, y in places})
    town = site(tmp_path, table, vertical_m=30)
    chosen, forced = run(town), run(town.use("depth", method="3d"))
    assert (chosen.summary["depth_method"], forced.summary["depth_method"]) == ("layers", "3d")
    assert chosen.summary["depth_layers_cm"] == [[0, 50], [50, 100]]
    assert chosen.cells["depth_to_clean_m"].tolist() == [0.5] * 36
    assert ["other route validates better" in " ".join(each.warnings) for each in (chosen, forced)] == [False, True]


@pytest.mark.parametrize(("method", "depth_m"), [("3d", 1.75), ("layers", 3)])
def test_a_thin_hot_interval_among_clean_ones_is_kept(tmp_path, method, depth_m):
    """The mean of the borehole's five samples in that layer is 20.6."""
    log = {"0-0.5": 4, "1.1-1.3": 2, "1.3-1.5": 2, "1.55-1.7": 95, "1.7-1.9": 2, "2.5-3": 2}
    table = table_of(dict.fromkeys(GRID, CLEAN) | {(30, 30): log})
    result = run(site(tmp_path, table, vertical_m=2, method=method).use("capacity", depth_layers_m=[0, 1, 3]))
    hot = around(result, (30, 30))
    assert hot["depth_to_clean_m"].tolist() == [depth_m] * 4 and (hot["concentration_Zn_100_300cm"] < TARGET).all()
    assert (hot["treatment_class_100_300cm"] == 4).all() and not result.cells["open_ended"].any()
    over_m3 = 400 * {"3d": 0.25, "layers": 2}[method]
    assert result.tables["excavation"].iloc[0].tolist() == pytest.approx(
        [400, 0, depth_m, over_m3, 400 * depth_m], rel=1e-4
    )
    assert result.tables["open_boreholes"].empty


@pytest.mark.parametrize("method", ["3d", "layers"])
def test_a_horizon_that_is_hot_in_every_borehole_is_hot_between_them(tmp_path, method):
    """Each borehole's mean is about 35."""
    logs = {
        place: {"0-0.25": 3, "0.25-0.5": 2, "0.5-0.75": 130 + number, "0.75-1": 2} for number, place in enumerate(GRID)
    }
    town = site(tmp_path, table_of(logs), method=method).use("capacity", depth_layers_m=[0, 1])
    cells = run(town).cells
    assert (cells["standard_class"] == 2).all() and (cells["concentration_Zn"] < TARGET).all()
    assert cells["depth_to_clean_m"].tolist() == [{"3d": 0.75, "layers": 1}[method]] * 36


@pytest.mark.parametrize(("method", "depth_m"), [("3d", 2), ("layers", 3)])
def test_a_borehole_that_ends_in_a_hot_composite_is_open_ended_in_every_layer_that_it_spans(tmp_path, method, depth_m):
    logs = dict.fromkeys(GRID, CLEAN) | {(50, 10): {"0-2": 70}, (10, 50): {"0-0.5": 55, "1-1.5": 3}}
    result = run(site(tmp_path, table_of(logs), vertical_m=2, method=method))
    composite, closed = around(result, (50, 10)), around(result, (10, 50))
    assert (composite.filter(like="treatment_class") == 3).sum().tolist() == [4, 4, 4]
    assert composite[["depth_to_clean_m", "open_ended"]].to_numpy().tolist() == [[depth_m, 1]] * 4
    assert closed[["depth_to_clean_m", "open_ended"]].to_numpy().tolist() == [[0.5, 0]] * 4
    listed = result.tables["open_boreholes"][["sample", "top_cm", "bottom_cm", "mg_kg", "times_target"]]
    assert listed.to_numpy().tolist() == [["B3-1", 0, 200, 70, 1.75]]
    assert result.tables["excavation"].at[0, "open_ended_m2"] == pytest.approx(400, rel=1e-4)
    assert result.tables["samples_over"][["mg_kg", "bottom_cm"]].to_numpy().tolist() == [[70, 200], [55, 50]]


def test_the_list_has_ends_over_the_screening_value_but_no_non_detects(tmp_path):
    """The target is 40 x 1.8. The second borehole's last sample is set down 10 cm aside."""
    logs = {(10, 10): {"0-1": 90, "1-2": 50}, (50, 10): {"0-1": 90}, (50.1, 10): {"1-2": 3}}
    logs |= {(10, 50): {"0-1": 5, "1-2": "<100"}, (50, 50): {"0-1": 6, "1-2": 4}}
    result = run(site(tmp_path, table_of(logs)).use("capacity", risk_coefficient=0.2))
    listed = result.tables["open_boreholes"][["borehole", "mg_kg", "screening", "target"]]
    assert listed.to_numpy().tolist() == [["B1", 50, 40, 72]]
    assert around(result, (10, 10))[["depth_to_clean_m", "open_ended"]].to_numpy().tolist() == [[1, 0]] * 4
    assert around(result, (10, 50))["depth_to_clean_m"].isna().all()
    assert any("8 boreholes. Each layer is mapped alone" in note for note in result.summary["notes"])


def test_a_non_detect_with_too_high_a_limit_does_not_close_a_borehole(tmp_path):
    logs = {place: {"0.5": 4, "1.5": 3} for place in GRID} | {(30, 30): {"0.5": 90, "1.5": "<60"}}
    result = run(site(tmp_path, table_of(logs), method="layers"))
    assert result.summary["depth_layers_cm"] == [[0, 100], [100, 200]]
    assert result.tables["open_boreholes"]["sample"].tolist() == ["B5-1"]
    assert around(result, (30, 30))[["depth_to_clean_m", "open_ended"]].to_numpy().tolist() == [[1, 1]] * 4


def test_a_layer_that_could_not_be_judged_is_not_taken_for_clean(tmp_path):
    result = run(site(tmp_path, table_of({place: {"0-0.5": 4, "1-2": "<100"} for place in GRID}), method="layers"))
    assert result.cells["depth_to_clean_m"].isna().all() and result.tables["excavation"].isna().all(axis=None)


def test_sections_and_the_report_are_written(tmp_path):
    town = site(tmp_path, table_of(dict.fromkeys(GRID, CLEAN) | {(30, 30): {"0-2": 70}}), method="layers")
    soilgrid.run(town.use("capacity", depth_layers_m=[0, 3]).study, tmp_path / "out", cache=False)
    with Image.open(tmp_path / "out" / "maps" / "section_A.png") as picture:
        pixels = np.asarray(picture.convert("RGB"))
    clean, hot = ((pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum() for colour in (COLOURS[0], COLOURS[2]))
    assert hot > 0.3 * (hot + clean) > 0  # its Thiessen polygon is a third of the line
    assert "deepest sample still exceeds (1): B5-1" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert {"sections", "open_boreholes", "open_ended"} < set(pyogrio.list_layers(tmp_path / "out" / "grid.gpkg")[:, 0])


def test_one_deep_borehole_that_stands_for_the_whole_site_is_warned_of(tmp_path):
    logs = {place: {"0-0.5": 4, "0.8-1.2": 3} for place in GRID} | {(30, 30): {"0-0.5": 90, "5-5.5": 70}}
    result = run(site(tmp_path, table_of(logs), method="layers").use("capacity", depth_layers_m=[0.2, 1.5, 3]))
    assert result.summary["depth_layers_cm"] == [[0, 150], [150, 550]]
    assert any(text.startswith("In 89% of the ground to treat") for text in result.warnings)  # 8 boreholes of 9


@pytest.mark.parametrize("method", ["3d", "layers"])
def test_a_layer_of_non_detects_adds_nothing_to_the_range(tmp_path, method):
    logs = {place: {"0-0.5": 12 * number, "2-2.5": "<0.1"} for number, place in enumerate(GRID, 1)}
    result = run(site(tmp_path, table_of(logs), vertical_m=1, simulations=40, method=method))
    low, high = result.tables["soil_to_treat"].iloc[0][["volume_m3_p05", "volume_m3_p95"]]
    assert 0 < low < high < 1.2 * 3600 * 0.5  # little more than the whole top layer


def test_a_section_follows_a_bent_line(tmp_path):
    town = site(tmp_path, table_of(dict.fromkeys(GRID, CLEAN) | {(30, 30): {"0-2": 70}}), method="layers")
    line = shapely.LineString(np.array([(-20, 25), (25, 25), (25, 60)]) + np.array([WEST, SOUTH]))
    result = run(town.use("depth", sections=town.vector("lines", [line])))
    top = result.tables["sections"].query("top_cm == 0")
    assert top["distance_m"].tolist() == pytest.approx([25, 35, 45, 55, 65, 75])
    assert (top["mapped_mg_kg"] > TARGET).tolist() == [False, False, True, True, False, False]


@pytest.mark.parametrize(
    ("section", "keys", "message"),
    [
        ("pollutant.Zn", {"variogram": VARIOGRAM}, "variogram of Zn needs [pollutant.Zn] vertical_range_m"),
        ("pollutant.Zn", {"variogram": VARIOGRAM, "vertical_range_m": 2}, 'needs [interpolation] transform = "log"'),
        ("pollutant.Zn", {"vertical_range_m": 2}, "vertical_range_m needs variogram"),
        ("study", {"cell_size": 0.1}, "54,000,000 voxels"),
        ("interpolation", {"method": "idw"}, 'needs [interpolation] method = "kriging"'),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, section, keys, message):
    town = site(tmp_path, table_of(dict.fromkeys(GRID, CLEAN)), method="3d", voxel_m=0.02).use(section, **keys)
    assert message in " ".join(soilgrid.check(town.study).problems)


def test_samples_without_depths_and_lines_off_the_site_are_refused(tmp_path):
    table = table_of(dict.fromkeys(GRID, CLEAN))
    town = site(tmp_path, table.drop(columns="depth (m)"))
    assert "depth" in soilgrid.check(town.study).problems[0]
    town.table("samples", table.assign(x=table["x"] + WEST, y=table["y"] + SOUTH).to_csv(index=False))
    lines = [shapely.LineString([(WEST, SOUTH + y), (WEST + 60, SOUTH + y)]) for y in (30, 90)]
    town.use("depth", sections=town.vector("lines", lines))
    assert "lines 2 do not cross" in soilgrid.check(town.study).problems[0]
