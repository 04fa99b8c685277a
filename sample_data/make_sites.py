"""Make the synthetic city in sites/. Nothing in it is measured: python sample_data/make_sites.py"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine

FOLDER = Path(__file__).parent / "sites"
CRS, CENTRE = "EPSG:4547", np.array([505_000, 3_130_000])
RANDOM = np.random.default_rng(11)
TRADES = [
    "Dye works",
    "Gasworks",
    "Tannery",
    "Plating shop",
    "Coke ovens",
    "Pesticide plant",
    "Foundry",
    "Depot",
    "Paint works",
]


def scattered(count, spread_m):
    return RANDOM.normal(0, spread_m, (count, 2)).clip(-8500, 8500)


def central(xy):
    return np.exp(-np.hypot(*xy.T) / 3500)


def save(name, columns, xy=None):
    places = {} if xy is None else dict(zip("xy", (xy + CENTRE).round().astype(int).T, strict=True))
    text = pd.DataFrame(places | columns).to_csv(index=False, lineterminator="\n")
    (FOLDER / f"{name}.csv").write_text("# Synthetic data\n" + text, encoding="utf-8")


def save_parcels(xy):
    count, names = len(xy), [f"{side} {trade.lower()}" for side in ("Old", "New") for trade in TRADES]
    plans = RANDOM.choice(["residential", "commercial", "park", "residential; park"], count, p=[0.4, 0.15, 0.2, 0.25])
    green, half = np.char.find(plans, "park") >= 0, RANDOM.uniform(60, 170, (count, 2))
    columns = {
        "name": names,
        "plan": plans,
        "soil_pollutants": RANDOM.integers(1, 12, count),
        "groundwater_pollutants": RANDOM.integers(0, 6, count),
        "jobs": np.where(green, RANDOM.integers(10, 40, count), np.nan),
        "visitors": np.where(green, (4e5 * central(xy)).round(-3), np.nan),
        "ecosystem": np.where(green, "broadleaf 50%; meadow 30%; wetland 10%", ""),
    }
    shapes = shapely.box(*(CENTRE + xy - half).round().T, *(CENTRE + xy + half).round().T)
    gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_file(FOLDER / "city.gpkg", layer="parcels")
    volumes = (shapely.area(shapes) * columns["soil_pollutants"] * RANDOM.uniform(0.15, 0.45, count)).round(-2)
    save(
        "treatments",
        {"name": names, "volume_m3": volumes.astype(int), "price (CNY/m3)": RANDOM.choice([700, 1100, 1600], count)},
    )
    return shapes


def save_questionnaire(count=300):
    hours, income = RANDOM.uniform(0.1, 1.5, count).round(1), RANDOM.choice([2500, 7500, 12_500], count)
    fare, spending = (hours * 8).round(), RANDOM.gamma(2, 8, count).round()
    cost = spending + 2 * fare + (2 * hours + 2) * income / 174 / 3
    answers = {"monthly_income_cny": income, "one_way_fare_cny": fare, "spending_cny": spending, "one_way_hours": hours}
    save(
        "questionnaire",
        answers
        | {"visit_hours": 2, "most_cny": (cost * 1.8).round(), "visits": 1 + RANDOM.poisson(np.exp(3 - 0.022 * cost))},
    )


def main():
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "city.gpkg").unlink(missing_ok=True)
    angle, radius = np.arange(18) * 2.4, 1200 + 330 * np.arange(18)
    shapes = save_parcels(np.column_stack([radius * np.cos(angle), 0.8 * radius * np.sin(angle)]))
    zones = shapely.buffer(shapely.points(CENTRE + np.array([[-5200, 2500], [4200, -3800]])), [1500, 1100])
    gpd.GeoSeries(zones, crs=CRS).to_file(FOLDER / "city.gpkg", layer="ecological_zones")
    pixels = np.mgrid[-9900:10_000:200, -9900:10_000:200].reshape(2, -1).T
    people = (900 * central(pixels) * RANDOM.lognormal(0, 0.3, len(pixels))).round().astype("int16").reshape(100, 100)
    profile = {"count": 1, "height": 100, "width": 100, "dtype": "int16", "crs": CRS, "compress": "deflate"}
    with rasterio.open(
        FOLDER / "population.tif", "w", transform=Affine(200, 0, CENTRE[0] - 1e4, 0, -200, CENTRE[1] + 1e4), **profile
    ) as file:
        file.write(people, 1)
    save("sensitive_sites", {"type": RANDOM.choice(["school", "hospital"], 220)}, scattered(220, 3200))
    save("enterprises", {"trade": RANDOM.choice(TRADES, 60)}, scattered(60, 4000))
    homes, age = scattered(500, 3400), RANDOM.integers(1, 35, 500)
    near = shapely.dwithin(shapely.points(homes + CENTRE), shapely.union_all(shapes), 1000)
    centre_km = np.hypot(*homes.T) / 1000
    price = np.exp(9.7 - 0.09 * centre_km - 0.008 * age - 0.06 * near + RANDOM.normal(0, 0.08, 500)).round(-1)
    columns = {"price (CNY/m2)": price, "floor_area_m2": RANDOM.uniform(4e3, 2e4, 500).round(-2), "age": age}
    save("housing", columns | {"centre_km": centre_km.round(2)}, homes)
    sales = scattered(150, 4000)
    save("land_prices", {"price (CNY/m2)": (9000 * central(sales) * RANDOM.lognormal(0, 0.15, 150)).round()}, sales)
    save_questionnaire()


if __name__ == "__main__":
    main()
