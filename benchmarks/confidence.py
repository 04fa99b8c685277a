"""How often zones are right, by the confidence that they were given: python benchmarks/confidence.py [REGIONS]"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_regions import scores, trial

CASES = {
    "60 to 250 samples": {},
    "the same, weights known": {"factor": 1},
    "45 samples, weights known": {"factor": 1, "samples": 45},
    "20 samples, weights known": {"factor": 1, "samples": 20},
    "1,500 samples, weights known": {"factor": 1, "samples": 1500},
}

warnings.simplefilter("ignore")
for name, options in CASES.items():
    with tempfile.TemporaryDirectory() as folder:
        regions = range(1000, 1000 + int(sys.argv[1] if sys.argv[1:] else 100))
        chances, ranges = scores(trial(Path(folder), seed, **options) for seed in regions)
    mapped = chances[chances["mapped"]]
    groups = mapped.groupby(pd.cut(mapped["given"], [0, 0.55, 0.65, 0.75, 0.85, 0.95, 1]), observed=True)
    print(f"{name}, {len(ranges) // 3} regions: {ranges.mean():.0%} of the areas lie in their 5-95% range")
    print(groups.agg(cells=("given", "size"), given=("given", "mean"), right=("right", "mean")).round(3), flush=True)
