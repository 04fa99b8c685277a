"""Sites whose whole concentration field is known, for judging the ranges of volumes."""

import numpy as np
import pandas as pd
from builders import GK, SOUTH, WEST, Town, box

import soilgrid

SIDE, CELL_M = 100, 2
XY = (np.mgrid[:SIDE, :SIDE].reshape(2, -1).T + 0.5) * CELL_M


def texture(random, range_m, nugget):
    """Standard normal, with an exponential covariance: by the Fourier method, on a torus three times as wide."""
    lags = np.minimum(np.arange(3 * SIDE), 3 * SIDE - np.arange(3 * SIDE)) * CELL_M
    spectrum = np.fft.fft2(np.exp(-np.hypot(lags[:, None], lags) / range_m)).real.clip(0)
    smooth = np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(random.normal(size=spectrum.shape))).real[:SIDE, :SIDE]
    return ((1 - nugget) ** 0.5 * smooth + nugget**0.5 * random.normal(size=smooth.shape)).ravel()


def _roughness(random):
    return np.exp(random.uniform(0.15, 0.5) * texture(random, random.uniform(10, 40), random.uniform(0.05, 0.5)))


def _spill(random, radius_m, elongation=1.5):
    """1 at its middle: an ellipse that fades exponentially, as a bell, or at a sharp edge."""
    angle, stretch = random.uniform(0, np.pi), random.uniform(1, elongation) ** 0.5
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    distance = np.linalg.norm((XY - random.uniform(35, 165, 2)) @ turn * [1 / stretch, stretch], axis=1) / radius_m
    return np.exp(-(distance ** random.choice([1, 2, 2, 4])))


# Each family gives the true field, a target and a detection limit.


def stationary(random):
    field = np.exp(texture(random, random.uniform(15, 50), random.uniform(0, 0.3)))
    return field, np.exp(random.uniform(0.3, 1.3)), 0


def one_spill(random):
    peak = np.exp(random.uniform(np.log(30), np.log(1000)))
    field = (1 + peak * _spill(random, random.uniform(22, 45))) * _roughness(random)
    return field, peak * random.uniform(0.1, 0.5), 0


def several_spills(random):
    spills = [random.uniform(40, 200) * _spill(random, random.uniform(10, 25)) for _ in range(random.integers(3, 7))]
    return (1 + sum(spills)) * _roughness(random), random.uniform(15, 40), 0


def isolated_hot_samples(random):
    """Patches a few metres across, too small for two samples to share one, on 3% to 10% of the ground."""
    field, radius_m = _roughness(random), random.uniform(3, 7)
    hot = 1000 * _roughness(random)
    for place in random.uniform(0, SIDE * CELL_M, (round(random.uniform(1200, 4000) / np.pi / radius_m**2), 2)):
        field = np.where(np.linalg.norm(XY - place, axis=1) < radius_m, hot * np.exp(random.normal(0, 0.5)), field)
    return field, random.uniform(30, 150), 0


def plume_in_non_detects(random):
    field = 500 * _spill(random, random.uniform(15, 30), elongation=3) * _roughness(random)
    return field, random.uniform(5, 40), max(np.quantile(field, random.uniform(0.5, 0.8)).clip(max=2), 0.002)


FAMILIES = (stationary, one_spill, several_spills, isolated_hot_samples, plume_in_non_detects)


def sampled(random):
    """Indices of 60 to 150 points: at random, or on a grid that the driller misses by a few metres."""
    if random.random() < 0.5:
        return random.choice(len(XY), random.integers(60, 150), replace=False)
    count = random.integers(8, 13)
    rows = (np.mgrid[:count, :count].reshape(2, -1) + 0.5 + random.uniform(-0.2, 0.2, (2, count**2))) * SIDE / count
    return np.ravel_multi_index(rows.astype(int), (SIDE, SIDE))


def site(folder, xy, values, target, **capacity):
    """A study of 200 x 200 x 1 m whose general target is as given. Values may be text, such as "<0.1"."""
    town = Town(folder)
    boundary = town.vector("site", [box(0, 0, SIDE * CELL_M / 1000, SIDE * CELL_M / 1000)])
    town.sections = {"study": {"kind": "capacity", "boundary": boundary, "cell_size": 5}}
    table = pd.DataFrame({"x": WEST + xy[:, 0], "y": SOUTH + xy[:, 1], "Zn (mg/kg)": values})
    town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK)
    town.use("soil", bulk_density=1.4, depth_cm=100).use("pollutant.Zn", screening=float(target), background=0)
    return town.use("capacity", risk_coefficient=1, buffer_coefficient=0.5, next_samples=0, **capacity)


def trial(folder, family, seed):
    """The true volume over the target, beside the study's row for it."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    field, target, limit = family(random)
    taken = sampled(random)
    values = [f"{value:.3g}" if value >= limit else f"<{limit:.3g}" for value in field[taken]]
    study = site(folder / f"{family.__name__}-{seed}", XY[taken], values, target).study
    row = soilgrid.run(study, cache=False, workers=1).tables["soil_to_treat"].iloc[0]
    return {"family": family.__name__, "truth_m3": (field > target).sum() * CELL_M**2, **row.drop("ground")}
