"""PMF's intervals and its count of factors, on synthetic mixtures: python benchmarks/apportionment.py [MIXTURES]"""

import sys
from pathlib import Path

import numpy as np

from soilgrid.engine.workers import Workers, working
from soilgrid.models.apportion import apportion, bootstrap, count_factors, displace, intervals

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_mixtures import FAMILIES, coverage, in_order_of, mixture

FIRST_SEED = 1000  # apart from the tests'


def trial(family, sources, seed):
    shares, values, spread = mixture(family, sources, seed)
    fits = [apportion(values, spread, factors, starts=3) for factors in range(1, 7)]
    fit, supported = fits[sources - 1], count_factors(values, spread, fits).supported
    shares, resampled = in_order_of(shares, fit.shares), bootstrap(values, spread, fit, 40)
    bounds = intervals(resampled.bounds, displace(values, spread, fit))
    return [
        coverage(shares, bounds),
        np.ptp(bounds, axis=0).mean(),
        np.abs(fit.shares - shares).mean(),
        coverage(shares, resampled.bounds),
        supported == sources,
        supported > sources,
        (resampled.recurred.mean(axis=0) >= 0.8).mean(),
    ]


def one_source(family, seed):
    _, values, spread = mixture(family, 1, seed)
    fits = [apportion(values, spread, factors, starts=3) for factors in range(1, 6)]
    recurring = bootstrap(values, spread, fits[-1], 30).recurred.mean(axis=0) >= 0.8
    return count_factors(values, spread, fits).supported == 1, recurring.mean(), recurring.all()


def show(name, trials):
    print(f"| {name} | " + " | ".join(f"{mean:.0%}" for mean in np.mean(trials, axis=0)) + " |", flush=True)


if __name__ == "__main__":
    mixtures, everything = int(sys.argv[1]) if sys.argv[1:] else 9, []
    print(
        "| mixtures | truth inside | width | error | inside the bootstrap alone | count right | too high | recurring |"
    )
    with working(Workers(1)):
        for family in FAMILIES:
            trials = [trial(family, 2 + number % 3, FIRST_SEED + number) for number in range(mixtures)]
            show(family, trials)
            everything += trials
        show("all", everything)
        print("| one source, five factors | count is 1 | factors that recur | all five recur |")
        show("all", [one_source(family, FIRST_SEED + number) for family in FAMILIES for number in range(2)])
