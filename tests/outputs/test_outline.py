"""The outline for the surveyor. ezdxf writes the drawing, and GDAL reads it back."""

import docx
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, SOUTH, WEST, Town, layer
from pyproj import CRS
from word_files import without_maps

import soilgrid
from soilgrid.grid.crs import LOCAL, describe_in_full
from soilgrid.studies.capacity.compute.corners import setting_out


def run_yard(folder, has_depths):
    """Boreholes 10 m apart in a yard of 70 m by 30 m, whose north-east corner is cut off.

    In the topsoil, a ring of them is high around a clean one, and so is the cut corner. Below, only the middle is.
    """
    town, rows = Town(folder), []
    for x in range(5, 70, 10):
        for y in range(5, 30, 10):
            is_middle = (x, y) == (15, 15)
            is_high = (x < 30 and not is_middle) or (x, y) == (65, 25)
            rows.append((WEST + x, SOUTH + y, 0, 50, 21 if is_high else 2))
            rows.append((WEST + x, SOUTH + y, 50, 200, 21 if is_middle else 2))
    samples = pd.DataFrame(rows, columns=["x", "y", "top_cm", "bottom_cm", "Cd"])
    samples = samples if has_depths else samples[::2][["x", "y", "Cd"]]
    yard = shapely.Polygon(np.array([(0, 0), (70, 0), (70, 27), (66, 30), (0, 30)]) + np.array([WEST, SOUTH]))
    header = {"name": "某化工厂", "kind": "capacity", "language": "zh", "cell_size": 10}
    town.sections = {"study": header | {"boundary": town.vector("yard", [yard])}}
    town.use("samples", path=town.table("samples", samples.to_csv(index=False)), crs=GK)
    town.use("excluded", path=town.vector("road", [shapely.box(WEST, SOUTH, WEST + 70, SOUTH + 4)]))
    town.use("interpolation", method="idw").use("capacity", simulations=0, next_samples=0)
    with pytest.MonkeyPatch.context() as patch:
        without_maps(patch)
        return soilgrid.run(town.study, folder / "out"), folder / "out"


@pytest.fixture(scope="module")
def yard(tmp_path_factory):
    return run_yard(tmp_path_factory.mktemp("yard") / "study", has_depths=True)


def test_corners_of_parts_and_holes_in_each_layer(yard):
    corners = pd.read_csv(yard[1] / "tables/outline_corners.csv")
    rings = {
        place: list(zip(ring["northing_m"] - SOUTH, ring["easting_m"] - WEST, strict=True))
        for place, ring in corners.groupby(["top_cm", "outline_part", "hole"])
    }
    assert rings == {
        (0, 1, 0): [(30, 0), (30, 30), (0, 30), (0, 0)],
        (0, 1, 1): [(20, 10), (20, 20), (10, 20), (10, 10)],
        (0, 2, 0): [(30, 60), (30, 66), (27, 70), (20, 70), (20, 60)],
        (50, 3, 0): [(20, 10), (20, 20), (10, 20), (10, 10)],
    }
    assert corners["side_m"][8:13].tolist() == [6, 5, 7, 10, 10]
    assert corners["corner"].tolist() == [f"J{number}" for number in range(1, 18)]
    assert corners["crs"].str.startswith("EPSG:4547 (CGCS2000").all()


def test_areas_agree_with_the_report(yard):
    tables = yard[0].tables
    assert tables["outline_parts"]["outline_m2"].tolist() == pytest.approx([800, 94, 100])
    assert tables["outline_parts"]["outline_m3"].sum() == pytest.approx(597)
    assert tables["soil_to_treat"]["outline_m3"].tolist() == pytest.approx([597, 537, 60])
    assert gpd.read_file(yard[1] / "grid.gpkg", layer="to_treat").set_index("outline_part").area[2] == pytest.approx(94)
    report = docx.Document(yard[1] / "report.docx")
    assert any("597 m³" in part.text and "X 为北坐标" in part.text for part in report.paragraphs)
    rows = [[cell.text for cell in row.cells] for table in report.tables for row in table.rows]
    assert ["0–50", "1", "内环 1", "J5", "3000020.000", "499010.000", "10.00"] in rows


def test_the_drawing(yard):
    drawn = gpd.read_file(yard[1] / "outline.dxf")
    lines = drawn[drawn.geom_type != "Point"]
    assert lines.boundary.is_empty.all() or (lines.geom_type == "Polygon").all()  # they are closed
    areas_m2 = lines.geometry.map(lambda line: shapely.Polygon(shapely.get_coordinates(line)).area)
    assert pd.Series(areas_m2).groupby(lines["Layer"]).sum().to_dict() == pytest.approx(
        {"BOUNDARY": 2094, "EXCLUDED": 280, "OUTLINE_0-50CM": 994, "HOLES_0-50CM": 100, "OUTLINE_50-200CM": 100}
    )
    label = drawn[drawn["Text"] == "J11"].geometry.item()
    assert (label.x, label.y) == (WEST + 70, SOUTH + 27)
    notes = " ".join(drawn["Text"][drawn["Layer"] == "NOTES"])
    assert "某化工厂" in notes and "EPSG:4547" in notes and "y 为北坐标" in notes
    assert CRS((yard[1] / "outline.prj").read_text(encoding="utf-8")).to_epsg() == 4547


def test_without_depths_there_are_areas_only(tmp_path):
    result, folder = run_yard(tmp_path / "study", has_depths=False)
    assert result.tables["outline_parts"]["outline_m2"].sum() == pytest.approx(894)
    assert {"OUTLINE", "HOLES"} <= set(gpd.read_file(folder / "outline.dxf")["Layer"])
    assert "nan" not in "".join(docx.Document(folder / "report.docx").element.xpath("//w:t/text()")).split()


@pytest.mark.parametrize("seed", range(5))
def test_any_cells_keep_their_area(seed):
    """Cells that touch at a corner, and holes that touch the outer ring, are among them."""
    rng = np.random.default_rng(seed)
    west, south = 2.5 * np.argwhere(rng.random((12, 12)) < 0.65).T + [[39_512_345.5], [SOUTH]]
    shapes = shapely.get_parts(shapely.union_all(shapely.box(west, south, west + 2.5, south + 2.5)))
    plan = setting_out(layer(shapes, top_cm=[30] * len(shapes), bottom_cm=70))
    area_m2 = 0
    for (_, hole), ring in plan.corners.groupby(["outline_part", "hole"]):
        x, y = ring["northing_m"].to_numpy() - SOUTH, ring["easting_m"].to_numpy() - 39_500_000
        surveyors_m2 = x @ (np.roll(y, -1) - np.roll(y, 1)) / 2  # positive if clockwise
        assert surveyors_m2 > 0 and (np.roll(x, 1) != np.roll(x, -1)).all() and (np.roll(y, 1) != np.roll(y, -1)).all()
        area_m2 += -surveyors_m2 if hole else surveyors_m2
    assert area_m2 == pytest.approx(6.25 * len(west))
    assert plan.parts["outline_m3"].sum() == pytest.approx(2.5 * len(west))


def test_a_sliver_is_no_part():
    assert setting_out(layer([shapely.box(WEST, SOUTH, WEST + 5, SOUTH + 1e-4)], top_cm=[0], bottom_cm=50)) is None


def test_a_system_without_a_code_is_spelt_out():
    text = describe_in_full(CRS("+proj=tmerc +lon_0=113.35 +x_0=500000 +y_0=-2000000 +ellps=GRS80 +units=m"))
    assert all(part in text for part in ("GRS 1980", "Transverse Mercator", "113.35", "False northing = -2000000"))
    assert describe_in_full(LOCAL) == "the site's own"
