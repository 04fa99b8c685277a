"""Sites whose concentration is known at every depth, drilled unevenly, for judging volumes in three dimensions."""

import numpy as np
import pandas as pd
from builders import GK, SOUTH, WEST, Town, box
from scipy import fft

import soilgrid

SHAPE, STEP_M = (50, 50, 24), np.array([4, 4, 0.25])  # 200 x 200 x 6 m
POINTS = (np.indices(SHAPE).reshape(3, -1).T + 0.5) * STEP_M


def texture(random, range_m, nugget):
    """Standard normal, with an exponential covariance that reaches 0.7 to 2 m down: by the Fourier method."""
    ranges_m = range_m, range_m, random.uniform(0.7, 2)
    lags = [np.abs(fft.fftfreq(2 * side) * 2 * side) * step for side, step in zip(SHAPE, STEP_M, strict=True)]
    x, y, z = np.meshgrid(
        *(np.float32(lag / reach) for lag, reach in zip(lags, ranges_m, strict=True)), sparse=True, indexing="ij"
    )
    spectrum = fft.rfftn(np.exp(-np.sqrt(x**2 + y**2 + z**2))).real.clip(0)
    noise = fft.rfftn(random.standard_normal(2 * np.array(SHAPE), np.float32))
    smooth = fft.irfftn(np.sqrt(spectrum) * noise)[: SHAPE[0], : SHAPE[1], : SHAPE[2]]
    return ((1 - nugget) ** 0.5 * smooth + nugget**0.5 * random.normal(size=SHAPE)).ravel()


def _roughness(random):
    return np.exp(random.uniform(0.15, 0.5) * texture(random, random.uniform(10, 40), random.uniform(0.05, 0.5)))


def _spill(random, radius_m, depth_m, reach_m, elongation=1.5):
    """1 at its middle: a dipping ellipsoid that fades exponentially, as a bell, or at a sharp edge."""
    angle, stretch = random.uniform(0, np.pi), random.uniform(1, elongation) ** 0.5
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    across = (POINTS[:, :2] - random.uniform(35, 165, 2)) @ turn * [1 / stretch, stretch] / radius_m
    down = (POINTS[:, 2] - depth_m) / reach_m + random.uniform(-0.4, 0.4) * across[:, 0]
    return np.exp(-(np.hypot(np.hypot(*across.T), down) ** random.choice([1, 2, 2, 4])))


# Each family gives the true field, a target and a detection limit, as those of synthetic_sites.py do.


def stationary(random):
    field = np.exp(texture(random, random.uniform(15, 50), random.uniform(0, 0.3)))
    return field, np.exp(random.uniform(0.3, 1.3)), 0


def one_spill(random):
    """From the surface."""
    peak = np.exp(random.uniform(np.log(30), np.log(1000)))
    field = (1 + peak * _spill(random, random.uniform(22, 45), 0, random.uniform(1.5, 4))) * _roughness(random)
    return field, peak * random.uniform(0.1, 0.5), 0


def several_spills(random):
    """Some are buried."""
    spills = [
        random.uniform(40, 200) * _spill(random, random.uniform(10, 25), random.uniform(0, 3), random.uniform(0.8, 2.5))
        for _ in range(random.integers(3, 7))
    ]
    return (1 + sum(spills)) * _roughness(random), random.uniform(15, 40), 0


def isolated_hot_samples(random):
    """Pockets a few metres across and under a metre thick, in 3% to 10% of the top 3 m."""
    field, radius_m = _roughness(random), random.uniform(3, 7)
    hot, is_hot = 1000 * _roughness(random), np.zeros(SHAPE, bool)
    places = POINTS[:: SHAPE[2], :2].reshape(*SHAPE[:2], 2)
    for _ in range(round(4 * random.uniform(1200, 4000) / np.pi / radius_m**2)):
        top = random.integers(10)
        is_hot[np.linalg.norm(places - random.uniform(0, 200, 2), axis=2) < radius_m, top : top + 3] = True
    return np.where(is_hot.ravel(), hot, field), random.uniform(30, 150), 0


def plume_in_non_detects(random):
    """At a water table."""
    plume = _spill(random, random.uniform(15, 30), random.uniform(2, 4), random.uniform(0.7, 1.5), elongation=3)
    field = 500 * plume * _roughness(random)
    return field, random.uniform(5, 40), max(np.quantile(field, random.uniform(0.5, 0.8)).clip(max=2), 0.002)


FAMILIES = (stationary, one_spill, several_spills, isolated_hot_samples, plume_in_non_detects)


def drilled(random, field, target, boreholes):
    """Indices of points 0.75 to 2 m apart. A borehole goes to 3 to 6 m, and on while its last sample is too high."""
    if random.random() < 0.5:
        columns = random.choice(SHAPE[0] * SHAPE[1], boreholes, replace=False)
    else:
        count = round(boreholes**0.5)
        rows = np.mgrid[:count, :count].reshape(2, -1) + 0.5 + random.uniform(-0.2, 0.2, (2, count**2))
        columns = np.ravel_multi_index((rows * SHAPE[0] / count).astype(int), SHAPE[:2])
    taken = []
    for number, column in enumerate(columns):
        level, end = random.integers(2), random.integers(12, SHAPE[2] + 1)
        while level < SHAPE[2] and (level < end or field[taken[-1]] > target):
            taken.append(column * SHAPE[2] + level)
            level += random.integers(3, 9)
        if number == 0 and taken[-1] % SHAPE[2] < SHAPE[2] - 1:  # so that the study is as deep as the site
            taken.append((column + 1) * SHAPE[2] - 1)
    return np.array(taken)


def borehole_site(folder, table, target, cell_size=10, side_m=200, **depth):
    """`table` has x and y from the south-west corner, "depth (m)" and "Zn (mg/kg)". The target is as given."""
    town = Town(folder)
    boundary = town.vector("site", [box(0, 0, side_m / 1000, side_m / 1000)])
    town.sections = {"study": {"kind": "capacity", "boundary": boundary, "cell_size": cell_size}}
    table = table.assign(x=WEST + table["x"], y=SOUTH + table["y"])
    town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK).use("depth", **depth)
    town.use("soil", bulk_density=1.4).use("pollutant.Zn", screening=float(target), background=0)
    return town.use("capacity", risk_coefficient=1, buffer_coefficient=0.5, next_samples=0)


def logged(field, limit, taken):
    x, y, depth_m = POINTS[taken].T
    intervals = [f"{middle - STEP_M[2] / 2:g}-{middle + STEP_M[2] / 2:g}" for middle in depth_m]
    values = [f"{value:.3g}" if value >= limit else f"<{limit:.3g}" for value in field[taken]]
    return pd.DataFrame({"x": x, "y": y, "depth (m)": intervals, "Zn (mg/kg)": values})


def trial(folder, family, seed, **depth):
    """The true volume over the target, beside the study's row for it, its route and its errors."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    field, target, limit = family(random)
    table = logged(field, limit, drilled(random, field, target, random.integers(36, 72)))
    site = borehole_site(folder / f"{family.__name__}-{seed}", table, target, cell_size=20, **depth)
    result = soilgrid.run(site.use("capacity", depth_layers_m=[0, 1.5, 3, 6]).study, cache=False, workers=1)
    return {
        "family": family.__name__,
        "truth_m3": (field > target).sum() * STEP_M.prod(),
        "is_3d": result.summary["depth_method"] == "3d",
        **result.tables["soil_to_treat"].iloc[0].drop("ground"),
        **result.tables["depth_validation"].iloc[0][["rmse_layers", "rmse_3d"]],
    }
