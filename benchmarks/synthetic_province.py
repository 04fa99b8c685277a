"""A synthetic province, from a seed: python benchmarks/synthetic_province.py FOLDER [KM2]

Every count is in proportion to the area. It says nothing about any real place.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import from_origin
from rasterio.windows import Window
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter, map_coordinates

WHOLE_KM2 = 200_000
CRS, CENTRE = "EPSG:4547", np.array([500_000.0, 3_100_000.0])
MARGIN_M = 5000
METALS = {"Cd": 0.25, "Hg": 0.1, "As": 12, "Pb": 32, "Cr": 65, "Cu": 28, "Ni": 29, "Zn": 85}  # medians, mg/kg
MONTHLY_MM = (60, 80, 130, 170, 200, 210, 130, 120, 70, 70, 65, 45)
STUDY = """[study]
name = "Synthetic province"
kind = "regional"
boundary = "boundary.gpkg"

[samples]
path = "samples.csv"
crs = "EPSG:4547"

[population]
path = "population.tif"
measure = "count"

[[sensitive_sites]]
path = "places.gpkg"

[land_cover]
path = "land_cover.tif"
legend = "CLCD"

[roads]
path = "roads.gpkg"

[factories]
path = "factories.csv"
crs = "EPSG:4547"

[wind]
path = "wind.csv"

[soil]
sand = "sand.tif"
silt = "silt.tif"
clay = "clay.tif"
organic_carbon = "carbon.tif"
bulk_density = 1.3

[erosion]
dem = "dem.tif"
monthly_rain = "rain.tif"

[land_prices]
path = "sales.csv"
crs = "EPSG:4547"
date = "year"

[risk]
static_weight = 0.5
receptor_weights = { population = 1, sensitive_sites = 1, farmland = 1 }
"""


class Province:
    def __init__(self, folder, area_km2):
        self.folder, self.share, self.random = folder, area_km2 / WHOLE_KM2, np.random.default_rng(0)
        angle = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
        radius = 1 + sum(0.07 / wave * np.cos(wave * angle + self.random.random() * 7) for wave in range(3, 200))
        ring = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        self.outline = shapely.Polygon(CENTRE + ring * np.sqrt(area_km2 * 1e6 / shapely.Polygon(ring).area))
        west, south, east, north = self.outline.buffer(MARGIN_M).bounds
        self.west, self.north = west // 1000 * 1000 + 170, north // 1000 * 1000 + 430
        self.side_m = max(east - west, north - south)
        self.towns = self.smooth(6)

    def count(self, in_whole):
        return round(in_whole * self.share)

    def smooth(self, scale_km):
        """A standard normal field at 1 km."""
        field = gaussian_filter(self.random.normal(size=[int(self.side_m / 1000) + 2] * 2), scale_km, mode="wrap")
        return (field - field.mean()) / field.std()

    def at(self, field, x, y):
        return map_coordinates(field, [(self.north - y) / 1000, (x - self.west) / 1000], order=1, mode="nearest")

    def points(self, in_whole, crowding=0.0):
        """Inside the boundary, and denser in towns."""
        count = self.count(in_whole)
        x, y = self.random.random((2, 6 * count)) * [[self.side_m], [-self.side_m]] + [[self.west], [self.north]]
        weights = shapely.contains_xy(self.outline, x, y) * np.exp(crowding * self.at(self.towns, x, y))
        chosen = self.random.choice(len(x), count, replace=False, p=weights / weights.sum())
        return x[chosen].round(1), y[chosen].round(1)

    def create(self, name, size, transform, dtype, crs=CRS, count=1, **more):
        layout = {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "deflate", "zlevel": 2}
        path = self.folder / f"{name}.tif"
        return rasterio.open(path, "w", "GTiff", *size, count, crs, transform, dtype, **layout, **more)

    def octaves(self, heights):
        """Strips of 30 m pixels: noise of each wavelength in pixels, with its height."""
        size = int(self.side_m / 30)
        noises = {wave: self.random.standard_normal([size // wave + 6] * 2, np.float32) for wave in heights}

        def strip(top, rows):
            total = np.zeros((rows, size))
            for wave, noise in noises.items():
                part = noise[top // wave : (top + rows) // wave + 5]
                down = make_interp_spline(np.arange(len(part)) + top // wave - 1, part)((top + np.arange(rows)) / wave)
                across = make_interp_spline(np.arange(part.shape[1]) - 1, down, axis=1)
                total += heights[wave] * across(np.arange(size) / wave)
            return total

        return ((Window(0, top, size, rows := min(256, size - top)), strip(top, rows)) for top in range(0, size, 256))

    def terrain(self):
        size, transform = [int(self.side_m / 30)] * 2, from_origin(self.west, self.north, 30, 30)
        with self.create("dem", size, transform, "int16", nodata=-32768, predictor=2) as file:
            for window, metres in self.octaves({2000: 200, 400: 90, 90: 35, 20: 12, 5: 2.5}):
                file.write(np.abs(400 + metres).round().astype(np.int16), 1, window=window)
        with self.create("land_cover", size, transform, "uint8", nodata=0) as file:
            for window, level in self.octaves({300: 0.7, 40: 0.6, 6: 0.35}):
                codes = np.array([5, 8, 1, 4, 3, 2], np.uint8)[np.digitize(level, [-1.9, -1.4, -0.1, 0.1, 0.3])]
                file.write(codes, 1, window=window)

    def coarse(self):
        size, transform = self.towns.shape, from_origin(self.west - 500, self.north + 500, 1000, 1000)
        sand, clay = 40 + 7 * self.smooth(8).clip(-3, 3), 25 + 4 * self.smooth(8).clip(-3, 3)
        layers = {"sand": [sand], "clay": [clay], "silt": [100 - sand - clay]}
        layers["carbon"] = [1.3 * np.exp(0.3 * self.smooth(5))]
        layers["rain"] = [mm * np.exp(0.12 * self.smooth(30)) for mm in MONTHLY_MM]
        for name, bands in layers.items():
            with self.create(name, size, transform, "float32", count=len(bands)) as file:
                file.write(np.float32(bands))

    def population(self):
        to_degrees, step = Transformer.from_crs(CRS, 4326, always_xy=True), 1 / 1200
        west, south, east, north = to_degrees.transform_bounds(*self.outline.buffer(MARGIN_M).bounds)
        size = int((east - west) / step), int((north - south) / step)
        with self.create("population", size, from_origin(west, north, step, step), "float32", "EPSG:4326") as file:
            for top in range(0, size[1], 256):
                rows = np.arange(top, min(top + 256, size[1]))
                degrees = np.meshgrid(west + np.arange(size[0]) * step, north - rows * step)
                level = self.at(self.towns, *to_degrees.transform(*degrees, direction="INVERSE"))
                people = np.exp(level + 0.5 * self.random.normal(size=level.shape))
                file.write(people.astype(np.float32), 1, window=Window(0, top, size[0], len(rows)))

    def vectors(self):
        def save(name, shapes):
            gpd.GeoDataFrame(geometry=shapes, crs=CRS).to_file(self.folder / f"{name}.gpkg")

        save("boundary", [self.outline])
        save("places", shapely.points(*self.points(200_000, 1)))
        starts = np.column_stack(self.points(1_000_000, 0.6))
        heading = self.random.random((len(starts), 1)) * 7 + self.random.normal(0, 0.3, (len(starts), 6)).cumsum(1)
        steps = 100 * np.stack([np.cos(heading), np.sin(heading)], axis=2)
        save("roads", shapely.linestrings(starts[:, None] + steps.cumsum(axis=1)))

    def tables(self):
        def save(name, **columns):
            pd.DataFrame(columns).to_csv(self.folder / f"{name}.csv", index=False, float_format="%.9g")

        random, (x, y), common = self.random, self.points(20_000), self.smooth(7)
        levels = {name: 0.3 * common + 0.4 * self.smooth(5) for name in METALS}
        noisy = {name: self.at(level, x, y) + random.normal(0, 0.2, len(x)) for name, level in levels.items()}
        save("samples", x=x, y=y, **{f"{name} (mg/kg)": METALS[name] * np.exp(noisy[name]) for name in METALS})
        x, y = self.points(2000, 0.8)
        save(
            "factories",
            x=x,
            y=y,
            strength=random.lognormal(0, 0.7, len(x)),
            radius_m=random.uniform(2, 6, len(x)) * 1e3,
        )
        x, y = self.points(20_000, 0.8)
        year = random.integers(2018, 2024, len(x))
        level = 0.6 * self.at(self.towns, x, y) - 0.1 * self.at(common, x, y) + 0.05 * (year - 2018)
        save("sales", x=x, y=y, price=900 * np.exp(level + random.normal(0, 0.3, len(x))), year=year)
        direction = np.degrees(random.vonmises(0.5, 0.8, 8760)) % 360
        save("wind", direction=direction.round(), **{"speed (m/s)": (0.5 + 2.5 * random.weibull(2, 8760)).round(1)})


def make(folder, area_km2=WHOLE_KM2):
    """The study file. A folder that already has one is left as it is."""
    study = Path(folder) / "study.toml"
    if not study.exists():
        study.parent.mkdir(parents=True, exist_ok=True)
        province = Province(study.parent, area_km2)
        for part in (province.terrain, province.coarse, province.population, province.vectors, province.tables):
            part()
        study.write_text(STUDY, encoding="utf-8")
    return study


if __name__ == "__main__":
    make(sys.argv[1], *map(float, sys.argv[2:]))
