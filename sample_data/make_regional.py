"""Make the synthetic county in regional/. Nothing in it is measured: python sample_data/make_regional.py"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from pyproj import Transformer
from scipy import ndimage, sparse

from soilgrid.models.terrain import drain

FOLDER = Path(__file__).parent / "regional"
CRS, WEST, NORTH, PIXEL_M, SHAPE = "EPSG:4547", 420_000, 2_960_000, 60, (650, 800)
TRANSFORM = Affine(PIXEL_M, 0, WEST, 0, -PIXEL_M, NORTH)
Y_KM, X_KM = (np.indices(SHAPE) + 0.5) * PIXEL_M / 1000  # south and east of the corner
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4490", always_xy=True).transform
RANDOM = np.random.default_rng(2024)


def noise(scale_km, octaves=1):
    total = np.zeros(SHAPE)
    for octave in range(octaves):
        smooth = ndimage.gaussian_filter(RANDOM.normal(size=SHAPE), scale_km * 1000 / PIXEL_M / 2**octave, mode="wrap")
        total += smooth / smooth.std() / 2**octave
    return (total - total.mean()) / total.std()


def river_km(x_km):
    return 9 + 0.42 * x_km + 2.6 * np.sin(x_km / 4.6) + 0.6 * np.sin(x_km / 1.3)


def to_map(x_km, y_km):
    return WEST + 1000 * np.asarray(x_km), NORTH - 1000 * np.asarray(y_km)


def pixel(x_km, y_km):
    return int(y_km * 1000 / PIXEL_M), int(x_km * 1000 / PIXEL_M)


def bump(x_km, y_km, radius_km):
    return np.exp(-((X_KM - x_km) ** 2 + (Y_KM - y_km) ** 2) / radius_km**2)


def pick(weights, count):
    """Pixels drawn in proportion to the weights."""
    return np.unravel_index(RANDOM.choice(weights.size, count, False, weights.ravel() / weights.sum()), SHAPE)


def degrees_of(pixels):
    longitude, latitude = TO_DEGREES(*to_map(X_KM[pixels], Y_KM[pixels]))
    return {"longitude": np.round(longitude, 5), "latitude": np.round(latitude, 5)}


def save_raster(name, values, transform=TRANSFORM, crs=CRS, nodata=None):
    bands = values.reshape(-1, *values.shape[-2:])
    profile = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    with rasterio.open(
        FOLDER / name, "w", crs=crs, transform=transform, nodata=nodata, compress="deflate", **profile
    ) as file:
        file.write(bands)
        file.update_tags(description="Synthetic data from soilgrid's samples")


def save_coarse(name, values):
    save_raster(name, values[..., 5::10, 5::10].round(2).astype("float32"), Affine(600, 0, WEST, 0, -600, NORTH))


def save_layer(name, /, shapes, **columns):
    layer = gpd.GeoDataFrame(columns, geometry=list(shapely.set_precision(shapes, 1)), crs=CRS)
    layer.to_file(FOLDER / "county.gpkg", layer=name)


def save_table(name, columns):
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
    (FOLDER / name).write_text("# Synthetic data\n" + text, encoding="utf-8")


def blob(x_km, y_km, width_km, height_km):
    angle = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    radius = 1 + sum(0.16 / wave**1.25 * np.sin(wave * angle + RANDOM.uniform(0, 7)) for wave in range(2, 40))
    return shapely.Polygon(
        np.column_stack(to_map(x_km + width_km * radius * np.cos(angle), y_km + height_km * radius * np.sin(angle)))
    )


def wander(points):
    """Bend straight borders."""
    return points + sum(length / 7 * np.sin(points[:, ::-1] / length * 1.7) for length in (500, 1300, 4100))


def make_terrain():
    """Hills that rise from a winding valley, cut by the streams that drain them."""
    from_river_km = ndimage.distance_transform_edt(np.abs(Y_KM - river_km(X_KM)) > 0.09) * PIXEL_M / 1000
    upland = np.tanh(np.maximum(from_river_km - 1.8 + 0.6 * noise(1.5), 0) / 7)
    floor = 140 - 1.1 * X_KM + 4 * from_river_km
    relief = upland * (520 + 130 * noise(2.2, 5)).clip(60) + noise(0.3)
    for _ in range(6):
        streams = np.log1p(drain(floor + relief, PIXEL_M, PIXEL_M)[1] / 20)
        relief *= 1 - 0.11 * ndimage.gaussian_filter(streams, 3.5).clip(0, 2)
    elevation = floor + relief
    return elevation, np.degrees(np.arctan(np.hypot(*np.gradient(elevation, PIXEL_M)))), from_river_km


def make_roads(slope, from_river_km, places):
    """Each place is joined to the network by the path that climbs least."""
    cost = (1 + (slope / 5) ** 2 + 12 * (from_river_km < 0.15))[::2, ::2]
    node = np.arange(cost.size).reshape(cost.shape)
    start = np.tile(node[1:-1, 1:-1].ravel(), 4)
    end = start + np.repeat([1, cost.shape[1], cost.shape[1] + 1, cost.shape[1] - 1], len(start) // 4)
    weight = (cost.ravel()[start] + cost.ravel()[end]) * np.repeat([1, 1, 2**0.5, 2**0.5], len(start) // 4)
    graph = sparse.csr_array((weight, (start, end)), shape=(cost.size, cost.size))
    nodes = [node[row // 2, col // 2] for row, col in places]
    network, roads = [nodes[0]], []
    for here in nodes[1:]:
        before = sparse.csgraph.dijkstra(graph, False, network, True, min_only=True)[1]
        path = [here]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        if len(path) > 1:
            row, col = np.unravel_index(path, cost.shape)
            roads.append(
                shapely.LineString(np.column_stack(to_map(X_KM[2 * row, 2 * col], Y_KM[2 * row, 2 * col]))).simplify(90)
            )
        network += path
    return roads


def plume(x_km, y_km, length_km):
    """Downwind of the prevailing north-north-easterly."""
    along = (Y_KM - y_km) * 0.92 - (X_KM - x_km) * 0.38
    across = (Y_KM - y_km) * 0.38 + (X_KM - x_km) * 0.92
    return np.exp(-np.hypot(along / np.where(along > 0, length_km, length_km / 3), across / (length_km / 2.2)))


def save_population(per_km2):
    """People per pixel of 3 arc-seconds, as the global products come."""
    step, (west, north) = 1 / 1200, TO_DEGREES(WEST + 300, NORTH - 400)
    row, col = np.indices((410, 565)) + 0.5
    x, y = TO_DEGREES(west + col * step, north - row * step, direction="INVERSE")
    density = ndimage.map_coordinates(per_km2, [(NORTH - y) / PIXEL_M, (x - WEST) / PIXEL_M], order=1, mode="nearest")
    save_raster(
        "population.tif",
        (density * 0.00765).round(1).astype("float32"),
        Affine(step, 0, west, 0, -step, north),
        "EPSG:4326",
        -99999,
    )


def save_wind():
    days = pd.date_range("2019-01-01", "2023-12-31")
    summer = RANDOM.random(len(days)) < np.where(days.month.isin([5, 6, 7, 8]), 0.65, 0.1)
    direction = np.degrees(RANDOM.vonmises(np.radians(np.where(summer, 175, 22)), 2.6)) % 360
    speed = np.where(RANDOM.random(len(days)) < 0.07, 0, RANDOM.weibull(2, len(days)) * np.where(summer, 2.8, 2.3))
    save_table(
        "wind.csv", {"date": days, "direction": direction.round().astype(int) % 360, "speed (m/s)": speed.round(1)}
    )


def save_soil(elevation, hills):
    clay, sand = 31 - 9 * hills + 3 * noise(3), 27 + 17 * hills + 4 * noise(3)
    for name, values in {"sand": sand, "silt": 100 - sand - clay, "clay": clay}.items():
        save_coarse(f"{name}.tif", values)
    save_coarse("organic_carbon.tif", (1.3 + 1.1 * hills + 0.2 * noise(2)).clip(0.4))
    save_coarse("ph.tif", 6.3 - 1.2 * hills + 0.25 * noise(3))
    save_coarse("drainage.tif", (380 + 6 * (sand - 27) + 90 * hills).round())
    monthly = np.array([68, 92, 150, 190, 205, 210, 125, 130, 72, 70, 68, 45])
    save_coarse("rain.tif", (monthly[:, None, None] * (0.93 + ndimage.gaussian_filter(elevation, 30) / 3000)).round())


def main():
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "county.gpkg").unlink(missing_ok=True)
    elevation, slope, from_river_km = make_terrain()
    hills = (elevation - elevation.min()) / np.ptp(elevation)
    boundary = blob(24, 19.5, 20.5, 15.5)
    inside = shapely.contains_xy(boundary, *to_map(X_KM, Y_KM))
    towns = {
        "Riverside": (23.5, -1.1, 2.0),
        "Upper Ford": (10, 1.0, 1.0),
        "Mill End": (37, 1.0, 1.2),
        "Two Bridges": (30.5, 1.1, 0.9),
    }
    towns = {name: (x, river_km(x) + aside, size) for name, (x, aside, size) in towns.items()}
    towns |= {"North Pass": (30, 10.5, 0.6), "Pine Hollow": (16, 26, 0.7)}
    villages = pick(inside * np.exp(-slope / 3 - from_river_km / 9) * (from_river_km > 0.3), 130)
    urban = sum(bump(*town) for town in towns.values()) * np.exp(0.3 * noise(0.25))
    rural = sum(
        RANDOM.uniform(0.5, 1.3) * bump(x, y, 0.25) for x, y in zip(X_KM[villages], Y_KM[villages], strict=True)
    )
    built = (urban > 0.45) | (rural > 0.6)
    farmed = (slope + 2 * noise(0.3) + 7 * hills < 8.5) & ~built
    cover = np.select([from_river_km < 0.05, built, farmed, noise(0.4) > 1.9, noise(0.5) > 1.7], [5, 8, 1, 3, 4], 2)
    people = (7500 * urban + 1500 * rural + 60 * farmed) * (cover != 5)

    save_raster("dem.tif", elevation.round().astype("int16"), nodata=-32768)
    save_raster("land_cover.tif", cover.astype("uint8"), nodata=0)
    save_population(people)
    save_soil(elevation, hills)
    save_wind()
    save_layer("boundary", [boundary], name=["Synthetic county"])
    seats = shapely.points(np.column_stack(to_map(*np.array(list(towns.values())).T[:2])))
    townships = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(seats), extend_to=boundary.buffer(5000), ordered=True)
    )
    townships = shapely.transform(shapely.segmentize(townships, 200), wander)
    save_layer("townships", shapely.intersection(townships, boundary), name=list(towns))
    save_layer(
        "ecological_zones", [blob(24, 31, 6, 2.6), blob(37, 12, 3.5, 3)], name=["Water source", "Forest reserve"]
    )
    save_layer(
        "settlements",
        shapely.buffer(
            shapely.points(*to_map(X_KM[villages], Y_KM[villages])), RANDOM.uniform(110, 260, 130), quad_segs=3
        ),
    )
    ends = [pixel(x, river_km(x) + 1) for x in (1, 47)]
    roads = make_roads(
        slope, from_river_km, [*(pixel(x, y) for x, y, _ in towns.values()), *ends, *zip(*villages, strict=True)]
    )
    save_layer("roads", roads)
    kinds = RANDOM.choice(["school", "hospital", "care home"], 150, p=[0.65, 0.25, 0.1])
    save_table("sensitive_sites.csv", {"type": kinds, **degrees_of(pick(inside * built * people**0.6, 150))})

    sites = [(31.6, river_km(31.6) - 1.3), (25.8, river_km(25.8) - 1), (11.5, river_km(11.5) - 0.8), (17.5, 23.5)]
    factories = {
        "name": ["Lead-zinc smelter", "Battery works", "Coking plant", "Tailings pond"],
        **degrees_of(tuple(np.array([pixel(*site) for site in sites]).T)),
        "industry": ["heavy_metal_smelting", "lead_acid_battery", "coking", "tailings_pond"],
        "strength": [10, 3, 2, 4],
        "age_years": [28, 12, 18, 22],
        "size": ["large", None, 1100, None],
    }
    save_table("factories.csv", factories)

    smelter, battery, coking, tailings = (
        plume(*site, length) for site, length in zip(sites, (5, 2, 2.5, 3), strict=True)
    )
    silted = np.exp(-from_river_km / 1.5) / (1 + np.exp(30 - X_KM))
    truth = {
        "Cd": (0.16 + 0.1 * ndimage.gaussian_filter(1.0 * farmed, 8) + 2.6 * smelter + 0.9 * tailings + 0.6 * silted),
        "Pb": 30 + 260 * smelter + 170 * battery + 90 * tailings + 22 * urban,
        "As": 11 + 22 * smelter + 65 * tailings + 24 * coking,
    }
    taken = pick(inside * (cover != 5) * (1 + 1.5 * farmed + 6 * (smelter + battery + tailings)), 420)
    measured = {
        name: (field * np.exp(0.2 * noise(1.8)))[taken] * RANDOM.lognormal(0, 0.13, 420)
        for name, field in truth.items()
    }
    columns = {f"{name} (mg/kg)": [f"{value:.3g}" for value in values] for name, values in measured.items()}
    columns["Cd (mg/kg)"] = np.where(measured["Cd"] < 0.12, "<0.12", columns["Cd (mg/kg)"])
    save_table("samples.csv", {"id": [f"S{number:03d}" for number in range(1, 421)], **degrees_of(taken), **columns})

    sold, year = pick(inside * (cover != 5) * (people**0.55 + 1), 700), RANDOM.integers(2017, 2024, 700)
    centre = sum(size * bump(x, y, 3.2 * size) for x, y, size in towns.values())
    log_price = (
        (6.1 + 0.75 * centre - 0.7 * hills - 0.4 * smelter)[sold] + 0.04 * (year - 2023) + RANDOM.normal(0, 0.16, 700)
    )
    save_table(
        "land_prices.csv", {**degrees_of(sold), "year": year, "price (CNY/m2)": np.exp(log_price).round().astype(int)}
    )


if __name__ == "__main__":
    main()
