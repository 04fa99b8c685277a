"""Regions whose true concentrations and weights are known, for judging the confidence of zones.

The true IRC is written out here from the equations; only the ranges and breaks are the run's.
"""

import numpy as np
import pandas as pd
from affine import Affine
from builders import GK, SOUTH, WEST, Town, box

import soilgrid

SIDE, FINE = 24, 5  # cells; and points of the true field along a cell
SHARES = {"Cd": [70, 30], "Pb": [40, 60]}


def smooth_field(random, side, reach):
    """Standard normal, with an exponential covariance: by the Fourier method, on a torus three times as wide."""
    lags = np.minimum(np.arange(3 * side), 3 * side - np.arange(3 * side))
    spectrum = np.fft.fft2(np.exp(-np.hypot(lags[:, None], lags) / reach)).real.clip(0)
    return np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(random.normal(size=spectrum.shape))).real[:side, :side]


def _spills(random, side):
    """1 on clean ground, and up to 10 to 100 in three to six spills of 1 to 2.5 km radius."""
    factor = np.ones((side, side))
    for _ in range(random.integers(3, 7)):
        distance = np.hypot(*(np.mgrid[:side, :side] - random.uniform(0, side, (2, 1, 1))))
        factor += 10 ** random.uniform(1, 2) * np.exp(-((distance / random.uniform(1, 2.5) / FINE) ** 2))
    return factor


def _true_means_and_samples(random, samples, spills):
    """Two lognormal metals that go together, with a nugget that averages out over a cell."""
    side, reach, nugget = SIDE * FINE, random.uniform(2, 7) * FINE, random.uniform(0, 0.3)
    common, own = smooth_field(random, side, reach), smooth_field(random, side, reach)
    row, col = np.divmod(random.choice(side**2, samples, replace=False), side)
    table = {"x": WEST + (col + 0.5) * 1000 / FINE, "y": SOUTH + (side - row - 0.5) * 1000 / FINE}
    spilt = np.log(_spills(random, side)) if spills else 0
    rough, means = random.normal(size=(2, samples)), {}
    for name, scale, mix in (("Cd", 0.3, (1, 0)), ("Pb", 30, (0.6, 0.8))):
        field = 0.7 * (1 - nugget) ** 0.5 * (mix[0] * common + mix[1] * own) + mix[0] * spilt
        table[f"{name} (mg/kg)"] = scale * np.exp(field[row, col] + 0.7 * nugget**0.5 * (mix @ rough))
        means[name] = scale * np.exp(field + 0.7**2 * nugget / 2).reshape(SIDE, FINE, SIDE, FINE).mean(axis=(1, 3))
    return means, pd.DataFrame(table)


def region(folder, random, samples=None, factor=1.5, spills=False):
    """The study; and the true concentrations, people and farmland. With `factor` 1 the weights are known."""
    town = Town(folder)
    means, table = _true_means_and_samples(random, samples or random.integers(60, 250), spills)
    cells = Affine(1000, 0, WEST, 0, -1000, SOUTH + 1000 * SIDE)
    people = np.exp(5 + 0.4 * smooth_field(random, SIDE, 4))
    fields = np.kron(smooth_field(random, SIDE, 3), np.ones((FINE, FINE))) > random.normal(size=(SIDE * FINE,) * 2)
    town.sections = {"study": {"kind": "regional", "boundary": town.vector("region", [box(0, 0, SIDE, SIDE)])}}
    town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK)
    town.use("population", path=town.raster("people", people, transform=cells), measure="count")
    town.use("farmland", path=town.raster("fields", fields, transform=cells * Affine.scale(1 / FINE)), classes=[1])
    town.use("confidence", weight_factor=factor, share_factor=factor, next_samples=0)
    for name, (agriculture, domestic) in SHARES.items():
        town.use(f"pollutant.{name}", source_shares={"agriculture": agriculture, "domestic": domestic})
    return town, means, people, fields


def trial(folder, seed, samples=None, factor=1.5, spills=False):
    """The result, and the true class of each cell; None if a surface is flat."""
    random = np.random.default_rng(seed)
    town, means, people, fields = region(folder / str(seed), random, samples, factor, spills)
    result = soilgrid.run(town.study, cache=False, workers=1)
    if any(low == high for low, high in result.summary["ranges"].values()):
        return None  # it has no range to scale the truth by, and the run warns of it

    def true(*weights):
        drawn = np.array(weights) * np.exp(np.log(factor) / 1.645 * random.normal(size=len(weights)))
        return drawn / drawn.sum()

    def scaled(name, values):
        low, high = result.summary["ranges"][name]
        return np.maximum((values.ravel() - low) / (high - low), 0)

    farmland = scaled("farmland_km2", fields.reshape(SIDE, FINE, SIDE, FINE).mean(axis=(1, 3)))
    layers, static, hazard = np.array([farmland, scaled("population_density", people)]), true(1, 1), 0
    for (name, shares), toxicity in zip(SHARES.items(), true(30, 5), strict=True):
        load = scaled(f"pli_raw_{name}", true(*shares) @ layers)
        hazard += toxicity * static @ [scaled(f"concentration_{name}", means[name]), load]
    irc = hazard * (true(1, 1) @ layers)
    return result, 1 + np.searchsorted(result.summary["breaks"]["irc"]["upper_bounds"][:-1], irc)


def scores(trials):
    """A row for each cell and class with its probability and whether it is true; a row for each zone's range."""
    chances, ranges = [], []
    for result, truth in filter(None, trials):
        for zone in result.tables["zones"].itertuples():
            cells, is_true = result.cells, truth == zone.risk_class
            given, mapped = cells[f"risk_class_probability_{zone.risk_class}"], cells["risk_class"] == zone.risk_class
            chances.append(pd.DataFrame({"given": given, "right": is_true, "mapped": mapped}))
            ranges.append(zone.area_km2_p05 - 1e-6 <= is_true.sum() <= zone.area_km2_p95 + 1e-6)
    return pd.concat(chances, ignore_index=True), np.array(ranges)
