"""A regional study of 8 by 5 cells of 500 m, with every section: its inputs, and its indicators by hand."""

from functools import cache

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from builders import GK, SOUTH, WEST, Town, at, box
from scipy.spatial.distance import cdist
from scipy.stats import norm

from by_hand.kriging import Spherical

_random = np.random.default_rng(11)

CENTRES = np.array([at(x, y) for y in np.arange(2.25, 0, -0.5) for x in np.arange(0.25, 4, 0.5)])
ROW, COLUMN = np.divmod(np.arange(40), 8)
SQUARES = shapely.box(*(CENTRES - 250).T, *(CENTRES + 250).T)
STEPS_M = (-187.5, -62.5, 62.5, 187.5)
POINTS = (CENTRES[:, None] + np.array([(east, north) for east in STEPS_M for north in STEPS_M])).reshape(-1, 2)

BOUNDARY = box(0, 0, 3.51, 2.3)
AREA_KM2 = 0.25 * np.where(ROW == 0, 0.6, 1) * np.where(COLUMN == 7, 0.02, 1)
IS_SLIVER = COLUMN == 7
UNITS = {"West": box(-1, -1, 1.3, 3), "East": box(1.3, -1, 5, 3)}

# The samples are a Gaussian field on a rough 300 m lattice, which stops short of the east.
PLACES = np.array([at(x, y) for x in np.arange(0.15, 2.6, 0.3) for y in np.arange(0.1, 2.3, 0.3)])
PLACES = (PLACES + _random.uniform(-15, 15, PLACES.shape)).round(1)
OWN_CELL = cdist(PLACES, CENTRES).argmin(axis=1)
VARIOGRAM = Spherical(nugget=0.2, partial_sill=0.8, range_m=1400)  # times a pollutant's SPREAD squared
SPREAD = {"Cd": 0.3, "Pb": 95}
_covariance = VARIOGRAM.covariance(PLACES, PLACES) + 0.2 * np.eye(len(PLACES))
_fields = np.array([[1, 0], [0.6, 0.8]]) @ _random.standard_normal((2, 72)) @ np.linalg.cholesky(_covariance).T
MG_KG = {"Cd": (1.2 + 0.3 * _fields[0]).round(4), "Pb": (400 + 95 * _fields[1]).round(2)}

COVERS = {"paddy": 1, "cropland": 2, "forest": 3, "built": 4}
COVER = _random.choice([1, 2, 3, 4], (40, 4), p=[0.15, 0.2, 0.35, 0.3])  # each cell has four strips, from its west
PH_BAND = (COLUMN + ROW) % 4
PEOPLE = _random.integers(30, 900, 40) * np.where(IS_SLIVER, 2, 1)
DENSITY = _random.integers(72, 104, 40) / 64
DRAINAGE_MM = _random.integers(150, 600, 40)
CD_TRAFFIC_SHARE = _random.integers(5, 40, 40)
PRICE_CNY_M2 = _random.integers(900, 9000, 40)
SCHOOLS = shapely.points(_random.uniform(at(0, 0), at(3.5, 2.3), (30, 2)))
ROADS = [shapely.LineString([at(0.2, 1.2), at(3.9, 1.2)]), shapely.LineString([at(0.1, 0), at(2.8, 2.4)])]
RESERVE = box(1.7, 0.2, 2.6, 0.9)
VILLAGES = [box(0.3, 1.6, 1.2, 2.1), box(2.2, 0.4, 3.3, 0.75)]
RAIN_MM = np.array([31, 44, 88, 121, 174, 208, 145, 119, 75, 52, 37, 26])
BIOMASS_T_HA = {"paddy": 12, "cropland": 9, "forest": 5}

# Of 20 records, 6 are from the north-east at a mean of 2 m/s, 8 from the south at 4, 4 from WNW at 2.5, and 2 calm.
WIND = [(45, 1), (45, 3)] * 3 + [(180, 3.5), (180, 4.5)] * 4 + [(292.5, 2.5)] * 4 + [(45, 0.1), (180, 0.2)]
ROSE = pd.DataFrame({"frequency": [0.3, 0.4, 0.2], "speed_m_s": [2, 4, 2.5]}, ["NE", "S", "WNW"])
# Both stacks stand on a corner of four cells and on the central meridian, where grid north is true north.
FACTORIES = pd.DataFrame({"name": ["Kiln", "Smelter"], "strength": [2.5, 7], "radius_m": [480, 390]})
FACTORIES[["x", "y"]] = [at(1, 1), at(1, 1.5)]
NORTH_WEST_CELLS = (17, 9)

KD_L_KG, SOLUBLE, UPTAKE = {"Cd": 14, "Pb": 260}, {"Cd": 0.06, "Pb": 0.02}, {"Cd": 0.45, "Pb": 0.07}
WEIGHTS = {
    "static_weight": {"concentration": 0.65, "load": 0.35},
    "receptor_weights": {"population_density": 4, "sensitive_sites": 3, "ecological_zone": 1.5, "farmland_km2": 2},
    "toxicity_weights": {"Cd": 30, "Pb": 12},
    "Cd": {"diffusion": 45, "road_km": CD_TRAFFIC_SHARE, "farmland_km2": 25, "settlement_km2": 8},
    "Pb": {"diffusion": 20, "road_km": 50, "farmland_km2": 6, "settlement_km2": 14},
}


def sample_table():
    x, y = PLACES.T
    return pd.DataFrame({"id": [f"S{number:02}" for number in range(len(x))], "x": x, "y": y, **MG_KG})


def sales_table(price_cny_m2=PRICE_CNY_M2):
    """Four sales at each cell's centre, which a forest with leaves of four learns exactly. Prices rose by a quarter."""
    x, y = CENTRES.T
    sales = [(2020, 0.8 * 1.1), (2020, 0.8 / 1.1), (2023, 1.3), (2023, 1 / 1.3)]
    return pd.concat(
        pd.DataFrame({"x": x, "y": y, "year": year, "price": price_cny_m2 * times}) for year, times in sales
    )


def by_cell(town, name, values):
    """A raster with one value for each cell, or a row of strips."""
    pixels = np.reshape(values, (5, -1))
    return town.raster(name, pixels, transform=Affine(4000 / pixels.shape[1], 0, WEST, 0, -500, SOUTH + 2500))


def use_table(town, section, table, **keys):
    return town.use(section, path=town.table(section, table.to_csv(index=False)), crs=GK, **keys)


def build(folder):
    """Without the slow parts: land value and the ensemble."""
    town = Town(folder)
    boundary = town.vector("valley", [BOUNDARY])
    town.sections = {"study": {"name": "Valley", "kind": "regional", "boundary": boundary, "cell_size": 500}}
    use_table(town, "samples", sample_table())
    for name, spread in SPREAD.items():
        shares = dict(zip(("industry", "traffic", "agriculture", "domestic"), WEIGHTS[name].values(), strict=True))
        if name == "Cd":
            shares["traffic"] = by_cell(town, "traffic", CD_TRAFFIC_SHARE)
        town.use(f"pollutant.{name}", variogram=Spherical(0.2 * spread**2, 0.8 * spread**2, 1400).keys)
        town.use(f"pollutant.{name}", kd_l_kg=KD_L_KG[name], soluble_share=SOLUBLE[name], uptake_factor=UPTAKE[name])
        town.use(f"pollutant.{name}", source_shares=shares)
    town.use("pollutant.Pb", toxicity_weight=12)
    town.use("population", path=by_cell(town, "people", PEOPLE), measure="count")
    town.use("land_cover", path=by_cell(town, "cover", COVER), classes={name: [code] for name, code in COVERS.items()})
    layers = {"sensitive_sites": SCHOOLS, "ecological_zones": [RESERVE], "settlements": VILLAGES, "roads": ROADS}
    for section, shapes in layers.items():
        town.use(section, path=town.vector(section, shapes))
    town.use("administrative_units", path=town.vector("units", UNITS.values(), name=list(UNITS)))
    use_table(town, "factories", FACTORIES)
    town.use("wind", path=town.table("wind", pd.DataFrame(WIND, columns=["direction", "speed"]).to_csv(index=False)))
    town.use("soil", sand=28, silt=47, clay=25, organic_carbon=1.7, water_content=0.36, depth_cm=25)
    town.use("soil", ph=by_cell(town, "ph", 5.25 + PH_BAND), bulk_density=by_cell(town, "density", DENSITY))
    plane = 900 - np.indices((180, 240))[0] * 25 * np.tan(np.radians(12))
    town.use("erosion", dem=town.raster("dem", plane, transform=Affine(25, 0, WEST - 1000, 0, -25, SOUTH + 3500)))
    town.use("erosion", monthly_rain=RAIN_MM.tolist(), cover_factors={"forest": {"c": 0.012, "p": 0.7}})
    town.use("leaching", drainage_mm=by_cell(town, "drainage", DRAINAGE_MM))
    town.use("uptake", cover_biomass_t_ha=BIOMASS_T_HA, root_share=0.75)
    receptors = {"population": 4, "sensitive_sites": 3, "ecological_zones": 1.5, "farmland": 2}
    town.use("risk", static_weight=0.65, receptor_weights=receptors, classes=4, value_classes=2)
    return town.use("standard", land_class=2).use("confidence", members=0)


def factory_reach():
    """A sector's plume holds strength × P π R² / 48, all of it within the four cells around the stack."""
    coefficient, rows = ROSE["frequency"] / ROSE["speed_m_s"], []
    for (number, factory), north_west in zip(FACTORIES.iterrows(), NORTH_WEST_CELLS, strict=True):
        radius_m = factory["radius_m"] * coefficient / coefficient.max()
        mean = factory["strength"] * coefficient * np.pi * radius_m**2 / 48 / 500**2
        downwind = {0: mean["S"] / 2, 1: mean["S"] / 2, 8: mean["NE"], 9: mean["WNW"]}
        rows += [(north_west + step + 1, number + 1, factory["name"], added) for step, added in downwind.items()]
    return pd.DataFrame(rows, columns=["cell_id", "factory", "name", "diffusion"])


def mean_by_cover(values):
    return np.array([0, *(values.get(name, 0) for name in COVERS)])[COVER].mean(axis=1)


def erosion_t_ha():
    rain = 9.81 * (1.735 * 10 ** (1.5 * np.log10(RAIN_MM**2 / RAIN_MM.sum()) - 0.8188)).sum()
    epic = (0.2 + 0.3 * np.exp(-0.0256 * 28 * 0.53)) * (47 / 72) ** 0.3
    epic *= (1 - 0.25 * 1.7 / (1.7 + np.exp(3.72 - 2.95 * 1.7))) * (
        1 - 0.7 * 0.72 / (0.72 + np.exp(22.9 * 0.72 - 5.51))
    )
    slope = (300 / 22.13) ** 0.5 * (21.9 * np.sin(np.radians(12)) - 0.96)
    cover = mean_by_cover({"paddy": 0.1 * 0.01, "cropland": 0.21 * 0.25, "forest": 0.012 * 0.7, "built": 0.2})
    return rain * 0.1317 * (-0.01383 + 0.51575 * epic) * slope * cover


@cache
def block_error_covariance():
    """Between the errors of the cells' means, for a SPREAD of 1."""
    return VARIOGRAM.error_covariance(PLACES, POINTS).reshape(40, 16, 40, 16).mean(axis=(1, 3))


def at_points(name):
    """(cells, points): what a sample would show."""
    weights, _, variance = VARIOGRAM.solve(PLACES, POINTS)
    return norm((MG_KG[name] @ weights).reshape(40, 16), SPREAD[name] * variance.reshape(40, 16) ** 0.5)


@cache
def indicators():
    reach, soil_g_cm2 = factory_reach(), DENSITY * 25
    layers = {
        "population_density": PEOPLE / 0.25,
        "sensitive_sites": shapely.contains(SQUARES[:, None], SCHOOLS).sum(axis=1),
        "ecological_zone": shapely.intersects(SQUARES, RESERVE).astype(float),
        "farmland_km2": 0.25 * mean_by_cover({"paddy": 1, "cropland": 1}),
        "settlement_km2": shapely.area(shapely.intersection(SQUARES[:, None], VILLAGES)).sum(axis=1) / 1e6,
        "road_km": shapely.length(shapely.intersection(SQUARES[:, None], ROADS)).sum(axis=1) / 1000,
        "diffusion": np.bincount(reach["cell_id"] - 1, reach["diffusion"], 40),
    }
    for name in MG_KG:
        layers[f"concentration_{name}"] = at_points(name).mean().mean(axis=1)
        layers[f"k1_{name}"] = SOLUBLE[name] + (1 - SOLUBLE[name]) * erosion_t_ha() * 0.01 / soil_g_cm2
        layers[f"k2_{name}"] = 1 - np.exp(-DRAINAGE_MM / 10 / ((0.36 + DENSITY * KD_L_KG[name]) * 25))
        layers[f"k3_{name}"] = UPTAKE[name] * mean_by_cover(BIOMASS_T_HA) * 0.01 * 0.75 / soil_g_cm2
    return layers


def extrapolated():
    """No cell among the samples is far from one."""
    spacing_m = 500  # a cell, since the samples are closer than that
    return cdist(CENTRES, PLACES).min(axis=1) > 1.5 * spacing_m
