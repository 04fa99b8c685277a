"""Volumes and memory with [depth]: python benchmarks/boreholes.py volumes [SITES], or memory, which needs Linux."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from volumes import scores

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_boreholes import FAMILIES, borehole_site, drilled, logged, several_spills, trial


def row(family, sites):
    errors = f"{(sites['rmse_3d'] / sites['rmse_layers']).median():.2f}"
    return (
        f"| {family.replace('_', ' ')} | {' | '.join([*scores(sites), format(sites['is_3d'].mean(), '.0%'), errors])} |"
    )


def volumes(folder, count="30"):
    print(
        "| family | holds | above | median / truth | error | width | outline | Thiessen | in 3D | RMSE, 3D / layers |"
    )
    with ProcessPoolExecutor() as pool:
        for family in FAMILIES:
            sites = pd.DataFrame(pool.map(partial(trial, folder, family), range(1000, 1000 + int(count))))
            print(row(family.__name__, sites), flush=True)


def memory(folder):
    import resource

    random = np.random.default_rng(0)
    field, target, limit = several_spills(random)
    table = logged(field, limit, drilled(random, field, target, 529))
    table = table[table.groupby(["x", "y"]).ngroup() < 500]
    site = borehole_site(folder / "site", table, target, cell_size=200 / 289).use("capacity", next_samples=10)
    subprocess.run([sys.executable, "-m", "soilgrid", "run", site.study, "-o", folder / "out"], check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"500 boreholes with {len(table):,} samples onto {289**2 * 24:,} voxels, with all outputs: "
        f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB, {usage.ru_utime + usage.ru_stime:.0f} CPU seconds"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        {"volumes": volumes, "memory": memory}[sys.argv[1]](Path(name), *sys.argv[2:])
