"""How often the 95% upper confidence limit covers the true mean: python benchmarks/upper_limits.py [TRIALS]"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import synthetic_sites as sites
from synthetic_means import at_random, clustered_anywhere, clustered_on_the_highest, independent_trial, site_trial

DISTRIBUTIONS = {f"lognormal, σ = {sd}": stats.lognorm(sd) for sd in (0.5, 1, 1.5, 2)}
DISTRIBUTIONS |= {f"gamma, shape {shape}": stats.gamma(shape) for shape in (0.5, 1, 3)}
DESIGNS = (at_random, clustered_anywhere, clustered_on_the_highest)


def score(ratios):
    """A sample without a limit counts as a miss."""
    return f"{np.mean(np.asarray(ratios) >= 1):.0%} ({np.nanmedian(ratios):.1f})"


def independent_samples(trials):
    cases = [(count, share) for share in (0, 0.25, 0.5) for count in (10, 25, 60)]
    print("| distribution |", " | ".join(f"{count}, {share:.0%}" for count, share in cases), "|")
    for seed, (name, distribution) in enumerate(DISTRIBUTIONS.items(), 100):
        random = np.random.default_rng(seed)
        scores = [score([independent_trial(random, distribution, *case) for _ in range(trials)]) for case in cases]
        print(f"| {name} |", " | ".join(scores), "|", flush=True)


def whole_sites(trials):
    print("| site | samples | declustered limit | its mean / truth | unweighted limit | its mean / truth |")
    for seed, family in enumerate((sites.stationary, sites.one_spill, sites.plume_in_non_detects), 200):
        random, ratios = np.random.default_rng(seed), []
        for _ in range(trials):
            field, _, limit = family(random)
            ratios.append([site_trial(random, field, limit, design) for design in DESIGNS])
        for design, (limit, mean, plain_limit, plain_mean) in zip(
            DESIGNS, np.transpose(ratios, (1, 2, 0)), strict=True
        ):
            names = " | ".join(part.__name__.replace("_", " ") for part in (family, design))
            figures = (
                f"{score(limit)} | {np.nanmedian(mean):.2f} | {score(plain_limit)} | {np.nanmedian(plain_mean):.2f}"
            )
            print(f"| {names} | {figures} |", flush=True)


if __name__ == "__main__":
    trials = int(sys.argv[1] if sys.argv[1:] else 1000)
    whole_sites(trials // 4)
    independent_samples(trials)
