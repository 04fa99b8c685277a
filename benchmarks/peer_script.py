"""The province's study as an analyst would script it: python benchmarks/peer_script.py FOLDER OUT.gpkg

The indicators, risk and zones are soilgrid's. It reads the files of synthetic_province.py, and prints its times.
"""

import json
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import mapclassify
import numpy as np
import pandas as pd
import pyflwdir
import rasterio
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from pykrige.ok import OrdinaryKriging
from rasterio.warp import Resampling, reproject
from scipy.ndimage import sobel

TOXICITY = {"Cd": 30, "Hg": 40, "As": 10, "Pb": 5, "Cr": 2, "Cu": 5, "Ni": 5, "Zn": 1}
COVER_FACTOR = np.float32([np.nan, 0.21 * 0.25, 0.006 * 0.5, 0.02, 0.05, 0, 0, 1, 0.2])  # C times P, by CLCD code
SECONDS = {}


@contextmanager
def stage(name):
    start = time.perf_counter()
    yield
    SECONDS[name] = time.perf_counter() - start


def fishnet(folder):
    boundary = gpd.read_file(folder / "boundary.gpkg")
    west, south, east, north = boundary.total_bounds // 1000 * 1000
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east + 1, 1e3), np.arange(north, south - 1, -1e3)))
    cells = gpd.GeoDataFrame(
        {"x": x + 500, "y": y + 500}, geometry=shapely.box(x, y, x + 1e3, y + 1e3), crs=boundary.crs
    )
    return cells.iloc[np.sort(cells.sindex.query(boundary.geometry[0], "intersects"))].reset_index(drop=True)


def zonal(raster, cells, statistic):
    return exact_extract(raster, cells, statistic, output="pandas", strategy="raster-sequential").iloc[:, 0]


def read(path):
    with rasterio.open(path) as file:
        return file.read().squeeze(), file.transform, file.bounds


def ls_factor(dem, transform):
    count = pyflwdir.from_dem(dem, nodata=-32768, transform=transform, outlets="edge").upstream_area("cell")
    slope = np.degrees(np.arctan(np.hypot(sobel(dem, 0, np.float32), sobel(dem, 1, np.float32)) / (8 * 30)))
    sine, exponent = np.sin(np.radians(slope)), np.select([slope <= 1, slope <= 3, slope <= 5], [0.2, 0.3, 0.4], 0.5)
    steepness = np.select([slope < 5, slope < 10], [10.8 * sine + 0.03, 16.8 * sine - 0.5], 21.9 * sine - 0.96)
    return (np.minimum(30 * count, 300) / 22.13) ** exponent * steepness


def erosion(folder, cells, codes):
    (dem, transform, bounds), (rain, coarse, _) = read(folder / "dem.tif"), read(folder / "rain.tif")
    sand, silt, clay, carbon = (read(folder / f"{name}.tif")[0] for name in ("sand", "silt", "clay", "carbon"))
    r = 9.81 * (1.735 * 10 ** (1.5 * np.log10(rain**2 / rain.sum(axis=0)) - 0.8188)).sum(axis=0)
    fines = 1 - sand / 100
    epic = (0.2 + 0.3 * np.exp(-0.0256 * sand * (1 - silt / 100))) * (silt / (clay + silt)) ** 0.3
    epic *= 1 - 0.25 * carbon / (carbon + np.exp(3.72 - 2.95 * carbon))
    epic *= 1 - 0.7 * fines / (fines + np.exp(22.9 * fines - 5.51))
    rk, grids = (
        np.empty(dem.shape, np.float32),
        {"src_crs": cells.crs, "dst_crs": cells.crs, "dst_transform": transform},
    )
    reproject(r * 0.1317 * (-0.01383 + 0.51575 * epic), rk, coarse, resampling=Resampling.nearest, **grids)
    loss = rk * ls_factor(dem, transform) * COVER_FACTOR[codes]
    return zonal(NumPyRasterSource(loss, *bounds, srs_wkt=cells.crs.to_wkt()), cells, "mean")


def diffusion(folder, cells):
    wind = pd.read_csv(folder / "wind.csv")
    sectors = wind.groupby((wind["direction"] / 22.5 + 0.5).astype(int) % 16)["speed (m/s)"]
    coefficient, total = (sectors.size() / len(wind) / sectors.mean()).to_numpy(), np.zeros(len(cells))
    east, north = (axis.ravel() for axis in np.meshgrid(*[np.arange(-450, 451, 100)] * 2))
    for factory in pd.read_csv(folder / "factories.csv").itertuples():
        near = cells.sindex.query(shapely.Point(factory.x, factory.y).buffer(factory.radius_m))
        dx, dy = (
            cells["x"].to_numpy()[near, None] + east - factory.x,
            cells["y"].to_numpy()[near, None] + north - factory.y,
        )
        height = coefficient[np.floor(np.degrees(np.arctan2(-dx, -dy)) / 22.5 + 0.5).astype(int) % 16]
        fall = 1 - np.hypot(dx, dy) / (factory.radius_m * height / coefficient.max())
        total[near] += factory.strength * (height * fall.clip(0)).mean(axis=1)
    return total


def krige(samples, metal, cells, per_side):
    """The mean of lognormal estimates at points across each cell."""
    model = OrdinaryKriging(samples["x"], samples["y"], np.log(samples[f"{metal} (mg/kg)"]), "spherical", nlags=40)
    steps = ((np.arange(per_side) + 0.5) / per_side - 0.5) * 1000
    x, y = (
        cells[[axis]].to_numpy() + offset.ravel() for axis, offset in zip("xy", np.meshgrid(steps, steps), strict=True)
    )
    estimate, variance = model.execute("points", x.ravel(), y.ravel(), backend="C", n_closest_points=32)
    return np.exp(np.asarray(estimate + variance / 2)).reshape(x.shape).mean(axis=1)


def risk(cells):
    def scaled(values):
        return (values - values.min()) / (values.max() - values.min())

    people, farmland = scaled(cells["population_density"]), scaled(cells["farmland_km2"])
    load = (scaled(cells["diffusion"]) + scaled(cells["road_km"]) + farmland + people) / 4 - scaled(cells["erosion"])
    static = sum(weight * scaled(cells[f"concentration_{metal}"]) for metal, weight in TOXICITY.items())
    hazard = (static / sum(TOXICITY.values()) + scaled(load)) / 2
    return hazard * (people + scaled(cells["sensitive_sites"]) + farmland) / 3


def main(folder, output):
    with stage("vectors"):
        cells = fishnet(folder)
        inside = gpd.sjoin(gpd.read_file(folder / "places.gpkg"), cells)["index_right"]
        cells["sensitive_sites"] = np.bincount(inside, minlength=len(cells))
        cut = gpd.overlay(gpd.read_file(folder / "roads.gpkg"), cells[["geometry"]].reset_index())
        cells["road_km"] = np.bincount(cut["index"], cut.length / 1000, len(cells))
        cells["diffusion"] = diffusion(folder, cells)
    with stage("zonal"):
        cells["population_density"] = zonal(folder / "population.tif", cells.to_crs(4326), "sum")
        codes, _, bounds = read(folder / "land_cover.tif")
        cells["farmland_km2"] = zonal(
            NumPyRasterSource((codes == 1).view(np.uint8), *bounds, srs_wkt=cells.crs.to_wkt()), cells, "mean"
        )
    with stage("erosion"):
        cells["erosion"] = erosion(folder, cells, codes)
    samples = pd.read_csv(folder / "samples.csv")
    for name, per_side in (("kriging at centres", 1), ("kriging", 4)):
        with stage(name):
            for metal in TOXICITY:
                cells[f"concentration_{metal}"] = krige(samples, metal, cells, per_side)
    with stage("zones"):
        cells["irc"] = risk(cells)
        cells["risk_class"] = mapclassify.FisherJenks(cells["irc"], 3).yb + 1
        cells.to_file(output)
    print(json.dumps(SECONDS))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
