"""Public files as they were published. The expected figures are from their documentation, or read off by eye."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import soilgrid
from soilgrid.messages import recording


@pytest.fixture
def data(shared):
    return shared / "data"


def test_cumcm_workbook(data):
    path = data / "cumcm2011_urban_soil/cumcm2011A附件_数据.xls"
    samples = soilgrid.read_samples(path, crs="local")
    assert samples.shape == (319, 9)
    assert samples.loc[0, ["As", "Cd", "Hg", "Zn"]].tolist() == pytest.approx([7.84, 0.1538, 0.266, 72.35])
    assert samples.geometry[0].coords[0] == (74, 781)
    assert set(soilgrid.read_table(path, sheet="附件1")["功能区"]) == {1, 2, 3, 4, 5}
    assert soilgrid.read_table(path, sheet="附件3")["平均值"][1] == 130


def test_provinces_without_prj_or_cpg(data):
    path = data / "china_provinces_gbk/bou2_4p.shp"
    with pytest.raises(soilgrid.InputError, match="look like degrees"):
        soilgrid.read_layer(path)
    provinces = soilgrid.read_layer(path, crs="EPSG:4490")
    assert (len(provinces), provinces["NAME"][0]) == (925, "黑龙江省")


def test_beijings_line_and_its_offset_districts_agree(data):
    line = soilgrid.read_layer(data / "beijing/北京.shp", shapes="polygons")
    assert (line.crs.to_epsg(), line["NAME"][0]) == (4490, "北京市")
    assert soilgrid.fishnet(line)["area_km2"].sum() == pytest.approx(16_410, rel=0.002)

    def gap_m(crs):
        districts = soilgrid.read_layer(data / "beijing/北京市.json", crs=crs).to_crs(4548).union_all()
        return districts.centroid.x - line.to_crs(4548).union_all().centroid.x

    # The data's notes put the offset at about 500 m to the east. The two outlines also differ a little to the north.
    assert (gap_m(None), gap_m("GCJ-02")) == pytest.approx((500, 0), abs=100)


def test_youwuzhen(data):
    folder = data / "youwuzhen"
    dem, outlet = soilgrid.read_raster(folder / "ywzdem30m.tif"), soilgrid.read_layer(folder / "outlet_beijing1954.shp")
    assert dem.crs.to_epsg() == outlet.crs.to_epsg() == 2415
    assert 250 < soilgrid.zonal(outlet.set_geometry(outlet.buffer(60)), dem)["mean"][0] < 320
    rain = soilgrid.read_table(folder / "pcp_daily.csv")
    assert rain["81502750"].tolist() == pd.read_csv(folder / "pcp_daily.csv", comment="#").iloc[:, 1].tolist()
    assert soilgrid.read_table(folder / "SiteInfo.csv")["Type"].tolist() == ["SED", "Q"]
    assert soilgrid.read_table(folder / "soil_properties_lookup.csv")["SEQN"].tolist() == [201, 202, 203, 204, 205]


def test_zhejiang_class_zero_is_real(data):
    path = data / "zhejiang_xian80/DLTB.tif"
    with rasterio.open(path) as file:
        arable_km2, bounds = (file.read(1) == 0).sum() * 25**2 / 1e6, file.bounds
    cells = soilgrid.fishnet(gpd.GeoDataFrame(geometry=[shapely.box(*bounds)], crs=2385))
    assert soilgrid.cover(cells, soilgrid.read_raster(path), [0])["cover_km2"].sum() == pytest.approx(arable_km2)
    assert arable_km2 > 1


def test_usgs_negative_values(data):
    path, columns = data / "usgs_geochem/geochem.shp", {"Cd": "CD_ICP40", "As": "AS_ICP40"}
    with pytest.raises(soilgrid.InputError, match="negative_is_non_detect"):
        soilgrid.read_samples(path, columns)
    with recording() as journal:
        samples = soilgrid.read_samples(path, columns, negative_is_non_detect=True)
    assert (samples["Cd"].isna().sum(), samples["Cd"].min()) == (71, 1)
    assert all(count in " ".join(journal.warnings) for count in ("2643 values of CD", "1751 values of AS"))


def test_jura_kilometres_match_its_degrees(data):
    local, degrees = (soilgrid.read_samples(data / "jura/jura_pred.csv", crs=crs) for crs in ("local_km", "EPSG:4326"))
    spans = [points.distance(points.geometry[0]).max() for points in (local, degrees.to_crs(32632))]
    assert spans[0] == pytest.approx(spans[1], rel=0.02)


def test_knmi(data):
    path = data / "knmi_de_bilt/etmgeg_260_2010_2019.txt"
    plain = pd.read_csv(path, skiprows=49, header=None, usecols=[2, 4], names=["degrees", "tenths"])
    rose, south = soilgrid.read_wind(path), plain[plain["degrees"].between(169, 191)]
    assert len(plain) == 3652
    assert (rose.frequency[8], rose.speed_m_s[8]) == pytest.approx((len(south) / 3652, south["tenths"].mean() / 10))


def test_earthworm_tables_mix_decimal_marks(data):
    path = data / "earthworm_biomarkers/ros.csv"
    table, plain = soilgrid.read_table(path), pd.read_csv(path, sep=";", decimal=",")
    np.testing.assert_allclose(table[["CAT", "GST", "LPO"]], plain[["CAT", "GST", "LPO"]])
    assert set(table["Concentration"]) == {0, 0.5, 2}
    assert len(soilgrid.read_table(path.with_name("reproduction.csv"))) == 96
