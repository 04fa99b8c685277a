"""Explaining a parcel, and a site of an ecology study."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import GK, ROOT, Town, at, box, layer
from ecology_studies import as_ecology, columns, run_tables, run_weighed
from numpy.testing import assert_allclose
from pyproj import Transformer
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app


def explain(folder, *options, status=0):
    done = CliRunner().invoke(app, ["explain", str(folder), *options])
    assert done.exit_code == status, done.output
    return done.output


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Three parcels, in Chinese. The middle of the small one is nearest to the east end of the long one."""
    town = Town(tmp_path_factory.mktemp("parcels") / "town")
    parcels = layer(
        [box(0, 0, 3, 0.2), box(3.1, 0, 3.2, 0.1), box(6, 0, 6.5, 0.5)],
        name=["长地块", "007", "East works"],
        plan=["park;residential", "residential", "residential"],
        enterprises=[5, 2, 14],
        soil_pollutants=[9, 3, 11],
        population_density=[4000, 1000, 6000],
        uplift_cny=[7e6, 0, 0],
        land_revenue_cny=[1e5, 2e6, 3e6],
        jobs_cny=[5e5, 0, 0],
        control_cost_cny=[3e6, 1e6, 8e6],
    )
    parcels.to_file(town.folder / "parcels.gpkg")
    town.sections = {"study": {"kind": "sites", "language": "zh"}, "sites": {"path": "parcels.gpkg"}}
    town.use("ranking", horizon_years=2, discount_rate=0.25, risk_threshold=0.2, benefit_threshold_cny=2e6)
    return soilgrid.run(town.study, town.folder / "out"), town.folder / "out"


def test_a_parcel_by_hand(stored):
    for result in (stored[0], soilgrid.open_result(stored[1])):
        found = result.explain(site="长地块")
        # Source strength is (0.25 + 0.75) / 2, vulnerability 0.6, and so the risk 0.3.
        expected = [[5, 0.25, 0.5, 0.0375, 0.125], [9, 0.75, 0.5, 0.1125, 0.375], [4000, 0.6, 1, 0.15, 0.5]]
        assert_allclose(found.terms.iloc[:, 2:], expected)
        counted = found.tables["benefits"].set_index("benefit")["counted_cny"]
        assert_allclose(counted[["uplift_cny", "jobs_cny", "control_cost_cny"]], [7e6, 1.44 * 5e5, -3e6])
        assert counted.sum() == pytest.approx(found.values["net_benefit_cny"])
        assert (found.texts["zone"], len(found.tables["plans"])) == ("高风险-高效益", 2)
        assert found.remarks[0] == "综合风险为 0.3，高于阈值 0.2。"
        assert "不表示安全" in "".join(result.explain(site="007").remarks)


def test_a_point_finds_the_parcel_that_holds_it(stored):
    for result in (stored[0], soilgrid.open_result(stored[1])):
        inside, beside = result.explain(*at(2.9, 0.1)), result.explain(*at(6.8, 0.9))
        assert (inside.site, inside.distance_m) == ("长地块", 0)
        assert (beside.site, beside.distance_m) == ("East works", pytest.approx(500))
    assert "中心点最近" in replace(result, outlines=None).explain(*at(2.9, 0.1)).remarks[-1]


def test_the_command_for_a_parcel(stored):
    folder = stored[1]
    lonlat = "{},{}".format(*Transformer.from_crs(GK, 4326, always_xy=True).transform(*at(2.9, 0.1)))
    printed = explain(folder, "--lonlat", lonlat)
    assert "地块 长地块" in printed
    assert re.search(r"净效益.* 4,720,000", printed)
    assert json.loads(explain(folder, "--json", "--parcel", "east works"))["values"]["risk"] == 1
    assert "可选：East works" in explain(folder, "--site", "East work", status=2)
    assert "没有网格" in explain(folder, "--cell", "3", status=2)
    assert "东坐标" in explain(folder, "--lonlat", "27.1,114", status=2)
    assert "--site" in explain(folder, "--site", "007", "--cell", "3", status=2)


def test_an_ecology_site_by_name_and_by_place(town):
    result = run_weighed(town)
    found = result.explain(*at(0.87, 0.44))
    assert (found.site, found.distance_m, (found.x, found.y)) == ("B", pytest.approx(50), at(0.9, 0.4))
    assert (found.texts["verdict"], found.values["chemical_score"]) == ("unacceptable", 1650)
    assert found.tables["evidence"]["rtr"].tolist() == pytest.approx([5, 4, 9, 9, 0.45, 0.4, 0.3])
    for wrong, advice in (
        ({"site": "CK"}, "No scored site"),
        ({"x": 3e6, "y": 5e5}, "east before north"),
        ({}, "one of"),
    ):
        with pytest.raises(soilgrid.InputError, match=advice):
            result.explain(**wrong)


def test_a_line_that_is_not_in_the_index_has_no_part_in_it(town):
    tables = {"chemical": [0.5, 2, 6], "bioaccumulation": [2, 14, 14]}
    tables = {section: columns(Cd=values) for section, values in tables.items()}
    found = run_tables(as_ecology(town), ecosystem=columns(moss=[40, 10, 30]), **tables).explain(site="B")
    assert_allclose(found.terms["contribution"], [0.5, np.nan, 0])
    assert "not in the index: Bioaccumulation" in " ".join(found.remarks)


def test_stored_sites_without_places_in_chinese(town):
    as_ecology(town).use("study", language="zh")
    fresh = run_tables(town, town.folder / "out", ecotoxicology="点位,存活率\n12,20\n13,76\nCK,80")
    found = soilgrid.open_result(town.folder / "out").explain(site=12)
    pd.testing.assert_frame_equal(found.terms, fresh.explain(site="12").terms)
    assert "单项达到严重：存活率 -75%" in explain(town.folder / "out", "--site", "12")
    assert "没有坐标" in explain(town.folder / "out", "--at", "500,600", status=2)
    assert "存活率：12 (-75%)" in (town.folder / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("kind", "column", "total"), [("sites", "name", "risk"), ("ecology", "site", "integrated_hq")])
def test_results_of_format_1(tmp_path, kind, column, total):
    with zipfile.ZipFile(ROOT / "tests/released/format-1.zip") as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith(f"{kind}/results")])
    result = soilgrid.open_result(folder := tmp_path / kind / "results")
    for row in result.tables["sites"].head(8).to_dict("records"):
        found = result.explain(site=row[column])
        assert found.terms["contribution"].sum(min_count=1) == pytest.approx(row[total], nan_ok=True)
        assert result.explain(found.x, found.y).site == row[column]
        assert row[column] in explain(folder, "--site", row[column])
