"""How often zones are right, by the confidence that they were given: python benchmarks/confidence.py [REGIONS]"""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_regions import scores, trial

CASES = {
    "with spills, weights known": {"factor": 1, "spills": True},
    "with spills": {"spills": True},
    "60 to 250 samples": {},
    "the same, weights known": {"factor": 1},
    "45 samples, weights known": {"factor": 1, "samples": 45},
    "20 samples, weights known": {"factor": 1, "samples": 20},
    "1,500 samples, weights known": {"factor": 1, "samples": 1500},
}

warnings.simplefilter("ignore")


def scored(options, seed):
    with tempfile.TemporaryDirectory() as folder:
        region = trial(Path(folder), seed, **options)
    return region and scores([region])


if __name__ == "__main__":
    seeds = range(1000, 1000 + int(sys.argv[1] if sys.argv[1:] else 100))
    print("| case | regions | 50% | 60% | 70% | 80% | 90% | 99% | true area within its range |")
    with ProcessPoolExecutor() as pool:
        for name, options in CASES.items():
            chances, ranges = zip(*filter(None, pool.map(partial(scored, options), seeds)), strict=True)
            mapped = pd.concat(chances, ignore_index=True).query("mapped")
            bands = pd.cut(mapped["given"], [0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1])
            shares = [*mapped.groupby(bands, observed=False)["right"].mean(), np.concatenate(ranges).mean()]
            print(f"| {name} | {len(ranges)} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)
