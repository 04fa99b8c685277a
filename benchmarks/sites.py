"""Synthetic parcels against 200,000 points and a 100 m population raster: python benchmarks/sites.py"""

import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

import soilgrid

CRS, CORNER, SIDE_M = "EPSG:4547", np.array([400_000, 3_000_000]), 200_000
STUDY = """
study = { kind = "sites" }
sites = "parcels.gpkg"
sensitive_sites = "points.gpkg"
population = { path = "people.tif", measure = "count" }
"""

warnings.simplefilter("ignore")
random = np.random.default_rng(0)
with tempfile.TemporaryDirectory() as name:
    folder, transform = Path(name), Affine(100, 0, CORNER[0], 0, -100, CORNER[1] + SIDE_M)
    (folder / "study.toml").write_text(STUDY)
    gpd.GeoSeries(shapely.points(CORNER + random.uniform(0, SIDE_M, (200_000, 2))), crs=CRS).to_file(
        folder / "points.gpkg"
    )
    with rasterio.open(folder / "people.tif", "w", "GTiff", 2000, 2000, 1, CRS, transform, "float32") as file:
        file.write(random.gamma(0.5, 20, (2000, 2000)), 1)
    print("| parcels | seconds |\n| ---: | ---: |")
    for run, count in enumerate((100, 1000, 3000, 10_000)):
        xy = CORNER + random.uniform(2000, SIDE_M - 2000, (count, 2))
        columns = {"soil_pollutants": random.integers(0, 12, count), "land_revenue_cny": random.lognormal(16, 1, count)}
        gpd.GeoDataFrame(columns, geometry=shapely.box(*xy.T, *(xy + 200).T), crs=CRS).to_file(folder / "parcels.gpkg")
        start = time.perf_counter()
        soilgrid.run(folder / "study.toml")
        if run:  # the first is to warm up
            print(f"| {count:,} | {time.perf_counter() - start:.1f} |")
