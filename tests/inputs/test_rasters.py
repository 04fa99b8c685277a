import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
from affine import Affine
from builders import GK, KM_CELLS, SOUTH, WEST, box, layer, save_raster

import soilgrid

VALUES = np.array([[0, 2, 3], [4, np.nan, 6], [7, 8, 9]])


def cell_means(path, **keys):
    cells = soilgrid.fishnet(layer([box(0, 0, 3, 3)]))
    return soilgrid.zonal(cells, soilgrid.read_raster(path, **keys))["mean"].to_numpy().reshape(3, 3)


def filled(value):
    return np.nan_to_num(VALUES, nan=value)


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("nan.tif", VALUES, {}),
        ("高程 a.tif", filled(255), {"dtype": "uint8", "nodata": 255}),
        ("a.img", filled(-1), {"dtype": "int16", "nodata": -1, "driver": "HFA"}),
        ("a.asc", filled(-9999), {"dtype": "float32", "nodata": -9999, "driver": "AAIGrid"}),
        ("south_up.tif", VALUES[::-1], {"transform": Affine(1000, 0, WEST, 0, 1000, SOUTH)}),
        ("rotated.tif", VALUES.T, {"transform": Affine(0, 1000, WEST, -1000, 0, SOUTH + 3000)}),
        ("prefixed.tif", VALUES, {"transform": Affine(1000, 0, WEST + 38e6, 0, -1000, SOUTH + 3000)}),
    ],
)
def test_formats_and_orientations(tmp_path, name, values, options):
    np.testing.assert_allclose(cell_means(save_raster(tmp_path / name, values, **options)), VALUES)


@pytest.mark.parametrize("sentinel", [-9999, -3.4e38, -3.4028235e38, 9.96921e36])
def test_an_undeclared_sentinel_is_caught(tmp_path, sentinel):
    with pytest.warns(soilgrid.SoilgridWarning, match="not declared as no-data"):
        np.testing.assert_allclose(
            cell_means(save_raster(tmp_path / "a.tif", filled(sentinel), dtype="float32")), VALUES
        )


def test_a_mask_and_a_stated_nodata(tmp_path):
    path = save_raster(tmp_path / "a.tif", filled(77))
    np.testing.assert_allclose(cell_means(path, nodata=77), VALUES)
    with rasterio.open(path, "r+") as file:
        file.write_mask(~np.isnan(VALUES))
    np.testing.assert_allclose(cell_means(path), VALUES)


def test_scale_and_offset_apply_once_after_masking(tmp_path):
    path = save_raster(tmp_path / "a.tif", np.nan_to_num((VALUES - 5) * 10, nan=2), dtype="int16", nodata=2)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.1], [5]
    np.testing.assert_allclose(cell_means(path), VALUES)
    rasterio.shutil.copy(path, tmp_path / "a.vrt", driver="VRT")
    np.testing.assert_allclose(cell_means(tmp_path / "a.vrt"), VALUES)


def test_netcdf_variables(tmp_path):
    array = (
        rioxarray.open_rasterio(save_raster(tmp_path / "a.tif", VALUES))
        .squeeze(drop=True)
        .rio.write_coordinate_system()
    )
    array.attrs = {}
    encoding = {"cd": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -99}}
    array.to_dataset(name="cd").assign(pb=array * 2).to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=encoding)
    np.testing.assert_allclose(cell_means(tmp_path / "a.nc", layer="cd", crs=GK), VALUES)
    with pytest.raises(soilgrid.InputError, match="set layer to one of: cd, pb"):
        cell_means(tmp_path / "a.nc")


def test_a_folder_of_overlapping_tiles(tmp_path):
    save_raster(tmp_path / "b.tif", VALUES[:, :2], KM_CELLS)
    save_raster(tmp_path / "a.tif", VALUES[:, 1:], Affine(1000, 0, WEST + 1000, 0, -1000, SOUTH + 3000))
    np.testing.assert_allclose(cell_means(tmp_path), VALUES)
    save_raster(tmp_path / "c.tif", VALUES, Affine(1000, 0, WEST + 3300, 0, -1000, SOUTH + 3000))
    with pytest.raises(soilgrid.InputError, match="not on the same grid"):
        cell_means(tmp_path)


def test_what_cannot_be_read_is_named(tmp_path):
    (tmp_path / "text.tif").write_text("not a raster")
    for path, advice in (
        (tmp_path / "text.tif", "cannot be read as a raster"),
        (tmp_path / "test.tif", "Did you mean text.tif"),
        (save_raster(tmp_path / "bands.tif", [VALUES, VALUES]), "2 bands"),
        (save_raster(tmp_path / "no_crs.tif", VALUES, crs=None), "have no CRS"),
    ):
        with pytest.raises(soilgrid.InputError, match=advice):
            cell_means(path)
