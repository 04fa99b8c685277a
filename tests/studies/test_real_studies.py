import numpy as np
import pandas as pd
import pytest

import soilgrid
from soilgrid.models.land_value import fit_land_value


def test_grande_comore_agrees_with_exactextract_and_shapely(shared):
    cells, folder = soilgrid.run(shared / "studies/grande_comore.toml").cells, shared / "data/grande_comore"
    expected = cells[["x", "y"]].merge(pd.read_csv(shared / "expected/grande_comore_cells.csv"))
    assert len(expected) == len(cells) == 1123
    np.testing.assert_allclose(cells["area_km2"], expected["area_km2"], rtol=1e-6)
    np.testing.assert_allclose(cells["population_density"], expected["people"].fillna(0), rtol=1e-3)
    np.testing.assert_allclose(cells["road_km"], expected["road_km"], rtol=0, atol=1e-6)
    np.testing.assert_array_equal(cells["sensitive_sites"], expected["sensitive_sites"])
    elevation = soilgrid.zonal(cells, soilgrid.read_raster(folder / "dem_srtm_30m.tif"))["mean"]
    np.testing.assert_allclose(elevation, expected["elevation_mean"], rtol=1e-3)
    cover = soilgrid.read_raster(folder / "landcover_dominant.tif")
    crops, has_pixels = soilgrid.cover(cells, cover, [4]), soilgrid.zonal(cells, cover, "count")["count"] > 0
    # In the 8 cells without a valid pixel, the reference has 0 and soilgrid has no data.
    np.testing.assert_allclose(crops["share"], expected["crop_share"].where(has_pixels), rtol=1e-3)
    np.testing.assert_allclose(cells["farmland_km2"], crops["cover_km2"], atol=1e-9)
    assert cells["irc"].isna().sum() == (~has_pixels).sum() == 8


def test_beijing(shared):
    result = soilgrid.run(shared / "studies/beijing.toml")
    assert result.cells["area_km2"].sum() == pytest.approx(16_410, rel=0.002)
    assert 0.03 < result.cells["concentration_Hg"].median() < 0.2
    assert sum("GCJ-02" in note for note in result.summary["notes"]) == 2
    assert result.cells["sensitive_sites"].max() < 20  # one hospital alone has 75 rows in a cell
    assert "受体脆弱性为 0" in result.summary["verdict"][1]
    value = result.summary["land_value"]
    assert value["rmse_log"] < 0.92 * value["baseline_rmse_log"]
    assert result.explain(116.39, 39.91, crs=4326).values["land_value"] > 0
    assert np.isnan(result.explain(116.6, 40.8, crs=4326).values["land_value"])


def test_wuhan_prices_beat_the_mean(shared):
    sales = soilgrid.read_table(shared / "data/wuhan_house_prices/wuhan_hp.csv")
    model = fit_land_value(
        sales[["x", "y"]].to_numpy(), np.exp(sales["Price"].to_numpy()), np.empty((4900, 0)), np.zeros(4900)
    )
    assert model.summary["rmse_log"] < 0.7 * model.summary["baseline_rmse_log"]
