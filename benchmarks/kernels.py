"""The kernels beside their peers, on synthetic data: python benchmarks/kernels.py [zonal] [command] [roads] [kriging]

Prints Markdown. soilgrid is warm, and its time is the best of three. `command` times whole processes instead.
A result that differs from its peer's is an error.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from exactextract import exact_extract
from processes import SOILGRID, in_turns, measured
from pykrige.ok import OrdinaryKriging
from rasterio.transform import from_bounds

import soilgrid
from soilgrid.geostats import Variogram, fit_interpolator

PIXELS, CRS, BOUNDS = 10_000, "EPSG:4547", (350_000, 2_900_000, 650_000, 3_200_000)
RANDOM = np.random.default_rng(0)


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def compare(task, ours, peer_name, peer, tolerance):
    (our_s, found), (peer_s, expected) = timed(ours, 3), timed(peer)
    np.testing.assert_allclose(np.asarray(found, float), np.asarray(expected, float), **tolerance)
    print(f"| {task} | {our_s:.2f} | {peer_name} | {peer_s:.2f} | {peer_s / our_s:.1f} |", flush=True)
    return our_s


def save(path, values, cells, crs):
    transform = from_bounds(*cells.to_crs(crs).total_bounds, PIXELS, PIXELS)
    profile = {
        "count": 1,
        "dtype": values.dtype,
        "tiled": True,
        "blockxsize": 512,
        "blockysize": 512,
        "compress": "deflate",
    }
    with rasterio.open(
        path, "w", height=PIXELS, width=PIXELS, crs=crs, transform=transform, nodata=255, **profile
    ) as file:
        file.write(values, 1)


def decode(path):
    with rasterio.open(path) as file:
        file.read(1)


def zonal(cells):
    values = RANDOM.random((PIXELS, PIXELS), np.float32) * 100
    classes = RANDOM.integers(1, 10, (PIXELS // 8, PIXELS // 8), np.uint8).repeat(8, 0).repeat(8, 1)
    with tempfile.TemporaryDirectory() as folder:
        for name, crs in (("same CRS", CRS), ("EPSG:4326", "EPSG:4326")):
            zonal_in(cells, name, crs, Path(folder), values, classes)


def zonal_in(cells, name, crs, folder, values, classes):
    numbers, cover = folder / "numbers.tif", folder / "cover.tif"
    save(numbers, values, cells, crs)
    save(cover, classes, cells, crs)

    def peer(path, statistics):
        return exact_extract(str(path), cells.to_crs(crs), statistics, output="pandas", strategy="raster-sequential")

    def peer_share():
        found = peer(cover, ["unique", "frac"])
        return [shares[codes <= 2].sum() for codes, shares in zip(found["unique"], found["frac"], strict=True)]

    # In degrees soilgrid weights pixels by their ground area, and exactextract does not.
    our_s = compare(
        f"zonal mean and sum, {name}",
        lambda: soilgrid.zonal(cells, soilgrid.read_raster(numbers), ["mean", "sum"]),
        "exactextract",
        lambda: peer(numbers, ["mean", "sum"]),
        {"rtol": 1e-5},
    )
    decode_s = timed(lambda: decode(numbers), 3)[0]
    print(f"| the same | {our_s:.2f} | only decoding the file | {decode_s:.2f} | {decode_s / our_s:.1f} |")
    compare(
        f"class cover, {name}",
        lambda: soilgrid.cover(cells, soilgrid.read_raster(cover), [1, 2])["share"],
        "exactextract",
        peer_share,
        {"atol": 5e-5},
    )


SCRIPT = """
import sys, exactextract, geopandas
zones = geopandas.read_file(sys.argv[1])
found = exactextract.exact_extract(sys.argv[2], zones, ["mean", "sum"], output="pandas", strategy="raster-sequential")
zones.drop(columns="geometry").join(found).to_csv(sys.argv[3], index=False)
"""


def command(cells):
    with tempfile.TemporaryDirectory() as folder:
        zones, raster, ours, theirs = (Path(folder, name) for name in ("cells.gpkg", "numbers.tif", "a.csv", "b.csv"))
        cells.to_file(zones)
        save(raster, RANDOM.random((PIXELS, PIXELS), np.float32) * 100, cells, CRS)
        commands = {
            "soilgrid": partial(measured, *SOILGRID, "zonal", zones, raster, "--stat", "mean,sum", "-o", ours),
            "peer": partial(measured, sys.executable, "-c", SCRIPT, zones, raster, theirs),
        }
        our_s, peer_s = (run.seconds for run in in_turns(commands, 5).values())
        np.testing.assert_allclose(pd.read_csv(ours), pd.read_csv(theirs), rtol=1e-6)
    print(f"| the `zonal` command | {our_s:.2f} | an exactextract script | {peer_s:.2f} | {peer_s / our_s:.1f} |")


def roads(cells):
    starts = RANDOM.uniform(BOUNDS[:2], BOUNDS[2:], (200_000, 2))
    lines = gpd.GeoDataFrame(
        geometry=shapely.linestrings(starts[:, None] + RANDOM.normal(0, 250, (200_000, 8, 2)).cumsum(1)), crs=CRS
    )

    def overlay():
        pieces = gpd.overlay(lines, cells, keep_geom_type=True)
        return np.bincount(pieces["cell_id"] - 1, pieces.length / 1000, len(cells))

    compare(
        "200,000 roads",
        lambda: soilgrid.length(cells, lines)["length_km"],
        "geopandas overlay",
        overlay,
        {"atol": 1e-6},
    )


def kriging(cells):
    xy, targets = RANDOM.uniform(BOUNDS[:2], BOUNDS[2:], (5000, 2)), cells[["x", "y"]].to_numpy()
    values = np.sin(xy / 20_000).sum(axis=1) + RANDOM.normal(0, 0.2, 5000)

    def peer():
        model = OrdinaryKriging(*xy.T, values, "spherical", {"psill": 1, "range": 40_000, "nugget": 0.04})
        return model.execute("points", *targets.T, backend="C", n_closest_points=32)

    def ours():
        return (
            fit_interpolator(xy, values, variogram=Variogram("spherical", 0.04, 1, 40_000), neighbours=32)
            .predict(targets)
            .T
        )

    compare("kriging 5,000 samples, 32 neighbours", ours, "PyKrige, C backend", peer, {"atol": 1e-8})


if __name__ == "__main__":
    fishnet = soilgrid.fishnet(gpd.GeoDataFrame(geometry=[shapely.box(*BOUNDS)], crs=CRS))
    print("| task | soilgrid, s | peer | peer, s | times as fast |\n| --- | ---: | --- | ---: | ---: |")
    for benchmark in (zonal, command, roads, kriging):
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            benchmark(fishnet)
