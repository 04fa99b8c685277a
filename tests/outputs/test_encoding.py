"""The quick ways of drawing and writing give what the libraries' own would."""

import io
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import GK, box
from matplotlib.image import AxesImage
from PIL import Image
from pyproj import CRS

from soilgrid.grid.crs import LOCAL
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Journal
from soilgrid.outputs.figures import maps, pictures
from soilgrid.outputs.figures.png import encode_png
from soilgrid.outputs.figures.scales import categories
from soilgrid.outputs.findings import Cubes, Findings
from soilgrid.outputs.gis import netcdf
from soilgrid.outputs.gis.dataset import to_dataset
from soilgrid.outputs.gis.files import write_geopackage
from soilgrid.outputs.tables import write_csv


def findings_in(crs=GK):
    outline = box(0, 0, 7, 3).union(box(0, 0, 2.5, 5))
    cells = Cells.overlapping(outline, 1000, CRS(crs))
    irc = np.random.default_rng(2).random(len(cells))
    values = {"irc": irc, "risk_class": np.where(irc < 0.2, np.nan, np.ceil(3 * irc))}
    scales = {"risk_class": categories(["a", "b", "c"], "risk")}
    return Findings(
        name="T", cells=cells, outline=outline, journal=Journal(), values=values, scales=scales, mapped=[*values]
    )


def drawn(findings, folder):
    pictures.write_pictures(findings, folder, [], lambda share: None)
    return np.asarray(Image.open(folder / "irc.png"), int)


@pytest.mark.parametrize("height", [1, 32, 75])
def test_pillow_reads_back_every_pixel_and_the_resolution(height):
    pixels = np.random.default_rng(height).integers(0, 256, (height, 13, 3), np.uint8)
    image = Image.open(io.BytesIO(encode_png(Image.fromarray(pixels), 300)))
    np.testing.assert_array_equal(image, pixels)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_a_map_keeps_nothing_of_the_one_before_it(tmp_path):
    alone = drawn(replace(findings_in(), mapped=["irc"]), tmp_path / "alone")
    np.testing.assert_array_equal(
        drawn(replace(findings_in(), mapped=["risk_class", "irc"]), tmp_path / "after"), alone
    )


def test_cells_lie_where_matplotlib_puts_them(tmp_path, monkeypatch):
    quick = drawn(findings_in(), tmp_path / "quick")
    monkeypatch.setattr(maps, "_CellImage", AxesImage)
    differs = (drawn(findings_in(), tmp_path / "plain") != quick).any(axis=2)
    assert not (differs[1:, 1:] & differs[:-1, :-1] & differs[1:, :-1] & differs[:-1, 1:]).any()  # edges, by a pixel


@pytest.mark.parametrize("crs", [GK, LOCAL])
def test_the_cells_of_a_geopackage_are_the_fishnets_with_nulls_for_gaps(crs, tmp_path):
    findings = findings_in(crs)
    write_geopackage(findings, tmp_path / "grid.gpkg")
    found, expected = gpd.read_file(tmp_path / "grid.gpkg", layer="cells"), findings.cells.to_frame()
    assert found.geom_equals_exact(expected.set_crs(found.crs, allow_override=True), 0).all()
    assert found.crs == gpd.read_file(tmp_path / "grid.gpkg", layer="boundary").crs
    expected = expected.assign(**findings.values).drop(columns="geometry")
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_exact=True)


def test_a_table_of_numbers_is_written_as_pandas_would(tmp_path):
    numbers = [0.1 + 0.2, -0.0, 1e-7, 1e16, 123456789012345.6, np.nan, np.inf, 5.0]
    table = pd.DataFrame({"nan, 镉": numbers, "id": 2**60 + np.arange(8)})
    write_csv(table, tmp_path / "table.csv")
    expected = table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
    assert (tmp_path / "table.csv").read_bytes() == expected


def test_netcdf_holds_what_xarray_would_write(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "CHUNK_VALUES", 14)  # two rows, so that the last chunk is half empty
    findings = findings_in()
    cubes = Cubes(
        {"hazard": np.arange(6.0 * len(findings.cells)).reshape(-1, 3, 2)}, np.arange(3), np.array([0, 20, 50])
    )
    flags = {"extrapolated": np.round(findings.values["irc"])}
    dataset = to_dataset(replace(findings, values=findings.values | flags, cubes=cubes))
    netcdf.write_dataset(dataset, tmp_path / "ours.nc")
    dataset.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    ours, plain = (xr.load_dataset(tmp_path / name, engine="h5netcdf") for name in ("ours.nc", "plain.nc"))
    xr.testing.assert_identical(ours, plain)
    assert [ours[name].encoding["coordinates"] for name in ours] == [
        plain[name].encoding["coordinates"] for name in ours
    ]
    assert ours["extrapolated"].attrs["flag_meanings"] == "no yes"
