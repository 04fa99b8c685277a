"""How often the range of a volume holds the truth, on five families of sites: python benchmarks/volumes.py [SITES]"""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_sites import FAMILIES, trial

warnings.simplefilter("ignore")


def scores(sites):
    truth, low, high = sites["truth_m3"], sites["volume_m3_p05"], sites["volume_m3_p95"]
    ratios = sites[["volume_m3", "outline_m3", "thiessen_m3"]].div(truth, axis=0)
    return [
        *(f"{share.mean():.0%}" for share in (truth.between(low, high), truth > high)),
        f"{ratios['volume_m3'].median():.2f}",
        f"{(ratios['volume_m3'] - 1).abs().median():.0%}",
        f"{((high - low) / truth).median():.0%}",
        *(f"{ratios[name].median():.2f}" for name in ("outline_m3", "thiessen_m3")),
    ]


if __name__ == "__main__":
    seeds = range(1000, 1000 + int(sys.argv[1] if sys.argv[1:] else 100))
    print("| family | holds | truth above | median / truth | error | width | outline / truth | Thiessen / truth |")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        for family in FAMILIES:
            sites = pd.DataFrame(pool.map(partial(trial, Path(folder), family), seeds))
            print(f"| {family.__name__.replace('_', ' ')} | {' | '.join(scores(sites))} |", flush=True)
