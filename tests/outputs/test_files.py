import json
import re

import docx
import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr
from builders import ROOT, box
from PIL import Image

import soilgrid
from soilgrid.outputs.figures import fonts
from soilgrid.outputs.figures.scales import automatic
from soilgrid.outputs.folder import digest

PROMISED = """population_density sensitive_sites ecological_zone farmland_km2 road_km diffusion erosion concentration_Cd
    k1_Cd k2_Cd k3_Cd pli_Cd hazard_Cd vulnerability irc_Cd irc risk_class land_value land_value_controlled value_class
    priority"""


def test_every_format_holds_the_same_layers(county):
    result, cells = soilgrid.open_result(county), gpd.read_file(county / "grid.gpkg", layer="cells")
    names = set(cells.columns) - {"cell_id", "x", "y", "area_km2", "geometry"}
    assert names >= set(PROMISED.split())
    assert result.grid.rio.crs == cells.crs == "EPSG:4547"
    for name in names:
        with rasterio.open(county / "rasters" / f"{name}.tif") as file:
            row, col = rasterio.transform.rowcol(file.transform, cells["x"], cells["y"])
            np.testing.assert_array_equal(file.read(1, masked=True).astype(float).filled(np.nan)[row, col], cells[name])
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        np.testing.assert_array_equal(
            result.grid[name].sel(x=xr.DataArray(cells["x"]), y=xr.DataArray(cells["y"])), cells[name]
        )
        assert result.grid[name].attrs["long_name"] and result.grid[name].attrs["units"]


def test_classes_have_colours_and_names(county):
    with rasterio.open(county / "rasters/risk_class.tif") as file:
        assert file.colormap(1)[3][:3] == (200, 30, 40)
        assert file.tags(1)["CLASS_3"].startswith("Priority control")


def test_zones_add_up(county):
    table, shapes = pd.read_csv(county / "tables/zones.csv"), gpd.read_file(county / "grid.gpkg", layer="zones")
    np.testing.assert_allclose(shapes.area / 1e6, table["area_km2"])
    assert table["area_km2"].sum() == pytest.approx(gpd.read_file(county / "grid.gpkg", layer="boundary").area[0] / 1e6)
    pd.testing.assert_frame_equal(
        pd.read_excel(county / "tables.xlsx", "zones", engine="openpyxl"), table, check_dtype=False
    )
    assert pd.read_csv(county / "tables/priority_areas.csv")["area_km2"].sum() == pytest.approx(table["area_km2"][2])


def test_summary_records_the_inputs_and_the_breaks(county):
    summary = json.loads((county / "summary.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    hashes = {entry["path"]: entry["sha256"] for entry in summary["inputs"]}
    assert hashes["dem.tif"] == digest(ROOT / "sample_data/regional/dem.tif")
    assert summary["breaks"]["irc"]["upper_bounds"] == soilgrid.open_result(county).tables["zones"]["irc_max"].tolist()
    assert summary["parameters"]["risk"]["static_weight"] == 0.5


def test_the_smelter_is_found_and_shares_add_up(county):
    result = soilgrid.open_result(county)
    smelter = gpd.read_file(county / "grid.gpkg", layer="factories").geometry[0]
    downwind = result.explain(smelter.x - 300, smelter.y - 800)
    assert (downwind.values["risk_class"], downwind.factories["name"][0]) == (3, "Lead-zinc smelter")
    for cell_id in np.random.default_rng(0).integers(1, len(result.cells), 15):
        cell = result.explain(cell_id=cell_id)
        assert cell.terms["contribution"].sum() == pytest.approx(cell.values["irc"], abs=1e-12)
        assert cell.factories["diffusion"].sum() == pytest.approx(cell.values["diffusion"])


def test_maps_and_word_report(county):
    with Image.open(county / "maps/risk_class.png") as picture:
        assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        red, blue = ((np.asarray(picture) == colour).all(axis=2).sum() for colour in ((200, 30, 40), (166, 206, 227)))
    zones = pd.read_csv(county / "tables/zones.csv")
    assert red / blue == pytest.approx(zones["area_km2"][2] / zones["area_km2"][0], rel=0.1)
    report = docx.Document(county / "report.docx")
    assert next(part.text for part in report.paragraphs if part.style.name == "Heading 1") == "Findings"
    assert report.tables[0].cell(3, 3).text == str(zones["cells"][2])
    captions = [part for part in report.paragraphs if part.style.name == "Caption"]
    assert len(captions) == len(report.tables) + len(report.inline_shapes)
    assert len(report.inline_shapes) == len(list((county / "maps").glob("*.png")))


def test_users_text_stays_text(town, tmp_path):
    names = ["=1+1", "<script>alert(1)</script>", "{=A1}"]
    town.use("study", name="A & $\\frac{ <b>").use("maps", formats=["svg", "pdf"])
    town.use("administrative_units", path=town.vector("units", [box(x, 0, x + 1, 3) for x in range(3)], name=names))
    soilgrid.run(town.study, out := tmp_path / "out")
    text = (out / "tables/zones_by_unit.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeff") and ",'=1+1," in text
    assert {cell.data_type for cell in openpyxl.load_workbook(out / "tables.xlsx")["zones_by_unit"]["B"]} == {"s"}
    assert set(soilgrid.open_result(out).tables["zones_by_unit"]["name"]) == set(names)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page
    assert (out / "maps/irc.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.filterwarnings("error:Glyph")
def test_without_a_chinese_font_maps_are_in_english(town, tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "chinese_family", lambda: None)
    result = soilgrid.run(
        town.use("study", language="zh", name="某县 2024").use("maps", formats="svg").study, tmp_path / "out"
    )
    drawn = (tmp_path / "out/maps/risk_class.svg").read_text(encoding="utf-8")
    assert "Risk zones" in drawn and not re.search("[\u4e00-\u9fff]", drawn)
    assert "字体" in result.warnings[-1]
    assert "优先管控区" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_signed_layer_changes_hue_at_zero():
    scale = automatic(values := np.linspace(-1, 3, 101), "signed")
    reds = np.array([colour[1:3] > colour[5:] for colour in scale.colours])
    np.testing.assert_array_equal(reds[scale.classify(values)], values > 0)
