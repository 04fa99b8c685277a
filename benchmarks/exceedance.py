"""Probabilities of exceedance on real samples that were left out: python benchmarks/exceedance.py DATA

DATA holds the folders jura, meuse, cumcm2011_urban_soil and usgs_geochem. Each set is thinned at random, ten times, to
half of its places but at most 300. The limits are the 80th and 97th percentiles of all its samples.
"""

import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import ndtr

from soilgrid.geostats import fit_interpolator
from soilgrid.geostats.patches import Distances, Solved
from soilgrid.geostats.posterior import Forecast, infer

THINNINGS, MOST_KEPT = 10, 300


def data_sets(folder):
    """Places in metres, and a column for each metal. A negative value is a non-detect with that limit."""
    jura = pd.concat(pd.read_csv(folder / f"jura/jura_{part}.csv") for part in ("pred", "val"))
    yield "Jura", jura[["Xloc", "Yloc"]].to_numpy() * 1000, jura[["Cd", "Cu", "Pb", "Zn"]]
    meuse = pd.read_csv(folder / "meuse/meuse.csv")
    yield "Meuse", meuse[["x", "y"]].to_numpy(float), meuse[["cadmium", "copper", "lead", "zinc"]]
    workbook = next((folder / "cumcm2011_urban_soil").glob("*.xls"))
    places, metals = (pd.read_excel(workbook, sheet, header=2, engine="calamine") for sheet in (0, 1))
    yield "CUMCM", places[["x(m)", "y(m)"]].to_numpy(float), metals.filter(regex="^(As|Cd|Cu|Hg|Pb|Zn)")
    columns = ["AS_ICP40", "CD_ICP40", "CU_ICP40", "PB_ICP40"]
    usgs = gpd.read_file(folder / "usgs_geochem/geochem.shp").dropna(subset=columns)
    usgs = usgs[(usgs[columns] != 0).all(axis=1) & ~usgs.get_coordinates().round(3).duplicated()]
    yield "USGS", usgs.get_coordinates().to_numpy(), usgs[columns]


def by_posterior(xy, values, points):
    posterior = infer(xy, np.abs(values), values < 0)
    solved = [Solved(Distances.of(xy, points), draw.covariance) for draw in posterior.draws]
    centre = np.array([own.estimate(draw.scores) for own, draw in zip(solved, posterior.draws, strict=True)])
    deviation = np.sqrt([own.variance() for own in solved])
    return Forecast(tuple(draw.warp for draw in posterior.draws), centre[..., None], deviation[..., None]).exceedance


def by_kriging(xy, values, points):
    """Of logarithms if they are skewed, with non-detects at half their limit."""
    fitted = fit_interpolator(xy, np.where(values < 0, -values / 2, values))
    kriged, prefix = fitted.predict(points), "log_" if fitted.log else ""
    centre, deviation = kriged[f"{prefix}estimate"].to_numpy(), np.sqrt(kriged[f"{prefix}variance"].to_numpy())
    return lambda limit: ndtr((centre - (np.log(limit) if fitted.log else limit)) / deviation)


def forecasts(xy, metals):
    for seed in range(THINNINGS):
        kept, left = np.split(np.random.default_rng(seed).permutation(len(xy)), [min(len(xy) // 2, MOST_KEPT)])
        for values in metals.to_numpy(float).T:
            models = {own.__name__: own(xy[kept], values[kept], xy[left]) for own in (by_posterior, by_kriging)}
            for percentile in (80, 97):
                if (limit := np.percentile(values, percentile)) > 0:
                    chances = {name: chance(limit) for name, chance in models.items()}
                    facts = {"percentile": percentile, "over": values[left] > limit}
                    yield pd.DataFrame(facts | chances | {"by_share": np.mean(values[kept] > limit)})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| data | percentile | over | expected | skill | kriging: expected | kriging: skill |")
    for name, xy, metals in data_sets(Path(sys.argv[1])):
        for percentile, rows in pd.concat(forecasts(xy, metals)).groupby("percentile"):
            brier = rows.filter(like="by_").sub(rows["over"], axis=0).pow(2).mean()
            cells = [f"{rows[own].mean():.1%} | {1 - brier[own] / brier['by_share']:.2f}" for own in brier.index[:2]]
            print(f"| {name} | {percentile} | {rows['over'].mean():.1%} | {' | '.join(cells)} |", flush=True)
