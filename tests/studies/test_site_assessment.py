"""Boreholes, exposure units, wells, covariates and costs in one study. The site is 60 m square, with nine boreholes."""

import pandas as pd
import pytest
import shapely
from builders import GK, SOUTH, WEST, Town, box

import soilgrid
from soilgrid.runs import delivery

pytestmark = pytest.mark.filterwarnings("ignore::soilgrid.SoilgridWarning")

GRID = [(x, y) for y in (10, 30, 50) for x in (10, 30, 50)]
CLEAN = {"0-0.5": (9, 30), "1-1.5": (8, 25), "2.5-3": (7, 20)}  # As and Pb
LOGS = dict.fromkeys(GRID, CLEAN) | {
    (50, 30): {"0-2": (400, 3000), "2.5-3": (70, 20)},  # a composite whose middle is in the second layer
    (50, 50): {"0-0.4": (10, 30), "0.4-1.4": (110, 30), "2.5-3": (7, 20)},
}


def site(folder, logs=LOGS, **study):
    town = Town(folder / "site")
    boundary = town.vector("site", [box(0, 0, 0.06, 0.06)])
    town.sections = {"study": {"kind": "capacity", "boundary": boundary, "cell_size": 10, **study}}
    rows = [
        (f"B{number}-{count}", WEST + x, SOUTH + y, interval, *results)
        for number, ((x, y), log) in enumerate(logs.items(), 1)
        for count, (interval, results) in enumerate(log.items(), 1)
    ]
    table = pd.DataFrame(rows, columns=["id", "x", "y", "depth (m)", "As (mg/kg)", "Pb (mg/kg)"])
    town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK)
    town.use("capacity", land_class=2, simulations=0, next_samples=0).use("interpolation", method="idw")
    return town.use("depth").use("exposure")


def with_wells(town, text="well,water_depth (m),As (μg/L)\nW1,1.8,62\nW2,2.2,4"):
    return town.use("groundwater", path=town.table("wells", text))


def run(town):
    return soilgrid.run(town.study, cache=False, workers=1)


def verdict(result):
    return " ".join(result.summary["verdict"])


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    town = with_wells(site(tmp_path_factory.mktemp("works"))).use("cost", price_cny_m3=[700])
    return run(town.use("exposure", background=town.table("background", "As (mg/kg)\n8\n9")))


def test_a_sample_counts_in_the_mean_of_each_layer_by_its_length_there(works):
    means = works.tables["exposure_concentrations"].query("pollutant == 'As'")["mean"]
    top = (7 * 9 + 400 + (0.4 * 10 + 0.1 * 110) / 0.5) / 9
    assert means.tolist() == pytest.approx([top, (7 * 8 + 400 + 110) / 9, (8 * 7 + (400 + 70) / 2) / 9])


def test_a_composite_from_the_surface_is_touched_and_swallowed(works):
    assert works.tables["blood_lead"]["highest_mg_kg"].item() == 3000
    assert works.tables["statistics"].query("pollutant == 'As'")["max"].tolist() == [400, 400, 400]
    indices = works.tables["sample_indices"].set_index("sample")
    assert indices.index.is_unique
    assert indices.loc["B6-1", ["top_cm", "bottom_cm"]].tolist() == [0, 200]
    assert indices.at["B6-1", "hq"] == pytest.approx(indices.at["B1-1", "hq"] * 400 / 9)


def test_soil_to_dig_below_a_measured_water_table_is_warned_of(works, tmp_path):
    assert any("reaches 3 m, and the wells have water from 1.8 m" in text for text in works.warnings)
    assumed = with_wells(site(tmp_path), "well,As (μg/L)\nW1,62").use("health", parameters={"Lgw": 100})
    assert not any("dewatering" in text for text in run(assumed).warnings)


def test_a_well_that_meets_the_standard_is_told_from_one_that_does_not(works):
    assert "unacceptable in 2 of 2 wells" in verdict(works)
    assert "In W2, that risk comes from results that meet their limits." in verdict(works)


def test_no_column_is_said_to_be_used_as_ignore(works):
    notes = [text for text in works.summary["notes"] if "columns used" in text]
    assert any(text.startswith("wells.csv") and "As (μg/L)" in text for text in notes)
    assert not any("as ignore" in text for text in notes)


def test_natural_arsenic_is_told_from_pollution_in_each_unit(tmp_path):
    town = site(tmp_path)
    units = town.vector("units", [box(0, 0, 0.04, 0.06), box(0.04, 0, 0.06, 0.06)], name=["offices", "kilns"])
    text = verdict(run(town.use("exposure", units=units)))
    assert "unacceptable for As (offices, kilns)" in text
    assert "But no sample of As (offices) is over its screening value" in text
    assert "crops" not in text


def test_farmland_is_not_cleared_by_its_health_risk_or_by_high_detection_limits(tmp_path):
    town = site(tmp_path, {place: {"0-0.2": (0.3, "<100")} for place in GRID})  # lead's values run from 70 to 240
    result = run(town.use("capacity", standard="GB15618", land_type="paddy").use("soil", ph=5.2))
    assert "the health risk of As is acceptable. This risk leaves out crops" in verdict(result)
    assert any("never detected, but with a limit above" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("intervals", "given", "source_cm"),
    [(["0-2", "2-2.2"], {}, 200), (["0-0.2", "0.2-0.4"], {}, 100), (["0-2", "2-2.2"], {"dsub": 30}, 30)],
)
def test_a_thin_second_layer_does_not_limit_what_leaches(tmp_path, intervals, given, source_cm):
    town = site(tmp_path, dict.fromkeys(GRID, dict.fromkeys(intervals, (9, 30))))
    town.use("health", limit_by=["groundwater"], parameters={"I": 300, **given})
    table = run(town.use("pollutant.As", toxicity={"Kd": 0.1})).tables["groundwater_protection"]
    years = 25  # of exposure, on class 2 land
    assert table["leaching_kg_l"][0] == pytest.approx(source_cm * 1.5 / (300 * years))


def test_the_worst_exposure_is_named_also_where_the_highest_sample_stands_in(tmp_path):
    town = site(tmp_path)
    units = town.vector("units", [box(0, 0, 0.06, 0.06), box(0.04, 0, 0.06, 0.06)], name=["all", "kilns"])
    assert "that of As for kilns at 0–50 cm: 400 mg/kg" in verdict(run(town.use("exposure", units=units)))


def test_a_cost_curve_keeps_to_the_outline_if_the_headline_does(tmp_path):
    logs = {place: {"0-1": (20 + 15 * number, 30)} for number, place in enumerate(GRID)}
    logs[50, 50]["1-2"] = (100, 30)  # a layer without a range, which is clean at the looser levels
    curve = run(site(tmp_path, logs).use("capacity", simulations=40).use("cost")).tables["cost_curve"]
    assert curve["volume_m3"].tolist() == curve["outline_m3"].tolist()
    assert curve["volume_m3_p05"].isna().all()


def test_warnings_name_the_pollutant_and_depth_in_chinese_and_stand_by_their_results(tmp_path, monkeypatch):
    logs = {place: {0.2: (5 + 11 * number, "<900"), 1: (4 + 9 * number, "<900")} for number, place in enumerate(GRID)}
    town = with_wells(site(tmp_path, logs, language="zh")).use("cost").use("interpolation", method="kriging")
    ditch = town.vector("ditch", [shapely.LineString([(WEST, SOUTH), (WEST, SOUTH + 60)])])
    town.use("[covariates]", path=ditch).use("depth", method="3d")
    findings_of, delivered = delivery.findings_of, []

    def keep(heading, shown, study):
        findings = findings_of(heading, shown, study)
        delivered.extend([findings.journal, shown.report(findings)])
        return findings

    monkeypatch.setattr(delivery, "findings_of", keep)
    result = run(town)
    journal, blocks = delivered
    assert [text for text in journal.warnings if not journal.topics[text] and "cell_size" not in text] == []
    for start in ("[[covariates]]", "铅, 0–60 cm：9 个未检出", "铅, 60–140 cm：9 个未检出"):
        assert any(text.startswith(start) for text in result.warnings)
    assert "As, 0–60 cm" in result.summary["interpolation"]
    open_ended = [block for block in blocks if "污染深度尚未探明" in getattr(block, "text", "")]
    assert len(open_ended) == 3  # the verdict, the costs and the corners
