"""Small synthetic inputs for the tests."""

import os
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS

from soilgrid.grid.raster import Raster
from soilgrid.tools.templates import toml_value

ROOT = Path(__file__).parents[1]
GK = "EPSG:4547"
WEST, SOUTH = 499_000, 3_000_000
KM_CELLS = Affine(1000, 0, WEST, 0, -1000, SOUTH + 3000)
COUNTY = ROOT / "sample_data" / "regional" / "study.toml"


def assert_same_results(first, second):
    """To the last bit."""
    xr.testing.assert_equal(first.grid, second.grid)
    assert first.tables.keys() == second.tables.keys()
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
    for part in first.summary.keys() - {"created", "steps", "files"}:
        assert first.summary[part] == second.summary[part], part


def unless_missing(present, what):
    if not present:
        (pytest.fail if os.environ.get("SOILGRID_TEST_ALL") else pytest.skip)(f"needs {what}")


def run_in_qgis(script, *arguments):
    python = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
    probe = [python, "-c", "import qgis.core"]
    has_qgis = Path(python).exists() and not subprocess.run(probe, capture_output=True).returncode
    unless_missing(has_qgis, "QGIS (set QGIS_PYTHON)")
    command = [python, ROOT / "tests" / "scripts" / script, *arguments]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, timeout=600)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def layer(shapes, crs=GK, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def box(west, south, east, north):
    """In km from the south-west corner of the town."""
    return shapely.box(WEST + 1000 * west, SOUTH + 1000 * south, WEST + 1000 * east, SOUTH + 1000 * north)


def at(x_km, y_km):
    return WEST + 1000 * x_km, SOUTH + 1000 * y_km


def raster(values, transform=KM_CELLS, crs=GK):
    return Raster.of_array(np.asarray(values, float), transform, CRS(crs))


def data_array(values, size_m=1000, crs=GK, **attributes):
    """North-up, from the south-west corner of the town."""
    import rioxarray  # noqa: F401

    rows, cols = np.shape(values)
    centres = {"y": SOUTH + size_m * (np.arange(rows)[::-1] + 0.5), "x": WEST + size_m * (np.arange(cols) + 0.5)}
    return xr.DataArray(np.array(values), centres, ("y", "x"), attrs=attributes).rio.write_crs(crs)


def save_raster(path, values, transform=KM_CELLS, crs=GK, dtype="float64", **profile):
    bands = np.asarray(values, dtype).reshape(-1, *np.shape(values)[-2:])
    shape = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": dtype}
    with rasterio.open(path, "w", crs=crs, transform=transform, **shape, **profile) as file:
        file.write(bands)
    return path


class Town:
    """A study of 3 x 3 cells. Sections are added with `use`."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.sections = {
            "study": {"name": "Town", "kind": "regional", "boundary": self.vector("boundary", [box(0, 0, 3, 3)])}
        }
        self.use("study", cell_size=1000)
        self.use("pollutant.Cd", concentration=self.raster("cd", np.arange(1, 10).reshape(3, 3)))
        self.use(
            "population", path=self.raster("people", [[0, 100, 200], [300, 400, 300], [200, 100, 0]]), measure="count"
        )

    def raster(self, name, values, **options):
        return save_raster(self.folder / f"{name}.tif", values, **options).name

    def vector(self, name, /, shapes, **columns):
        layer(shapes, **columns).to_file(self.folder / f"{name}.gpkg")
        return f"{name}.gpkg"

    def table(self, name, text):
        (self.folder / f"{name}.csv").write_text(text, encoding="utf-8")
        return f"{name}.csv"

    def use(self, section, /, **keys):
        self.sections.setdefault(section, {}).update(keys)
        return self

    @property
    def study(self):
        lines = []
        for name, keys in self.sections.items():
            lines += [f"[{name}]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
        path = self.folder / "study.toml"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path
