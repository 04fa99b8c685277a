"""The error of kriging, and the memory of a capacity study: python benchmarks/capacity.py [memory] [jura DATA]

DATA holds jura_pred.csv and jura_val.csv from the R package gstat. The memory figure needs Linux.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from soilgrid.geostats import fit_interpolator

STUDY = """
study = { kind = "capacity", cell_size = 1 }
samples = { path = "samples.csv", crs = "local" }
soil = { bulk_density = 1.4 }
capacity = { risk_coefficient = 0.2, buffer_coefficient = 0.6 }
"""


def memory():
    import resource

    random = np.random.default_rng(0)
    xy = np.vstack([[[0, 0], [0, 1000], [1000, 0], [1000, 1000]], random.uniform(0, 1000, (996, 2))])
    cadmium = np.exp(2.5 + np.sin(xy / 70).sum(axis=1) * 0.7 + random.normal(0, 0.3, 1000))
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.perf_counter()
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "Cd": cadmium}).to_csv(folder / "samples.csv", index=False)
        (folder / "study.toml").write_text(STUDY)
        subprocess.run([sys.executable, "-m", "soilgrid", "run", folder, "-o", folder / "out"], check=True)
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    print(
        f"1,000 samples onto a million cells, with all outputs: {peak_mb:.0f} MB, {time.perf_counter() - start:.0f} s"
    )


def jura():
    known, unseen = (pd.read_csv(Path(sys.argv[-1]) / f"jura_{name}.csv") for name in ("pred", "val"))
    print("| metal | RMSE, mg/kg | inside the 90% interval |\n| --- | ---: | ---: |")
    for metal in ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"):
        fitted = fit_interpolator(known[["Xloc", "Yloc"]] * 1000, known[metal])
        found, truth, scale = fitted.predict(unseen[["Xloc", "Yloc"]] * 1000), unseen[metal], "log_" * fitted.log
        miss = (
            np.abs((np.log(truth) if fitted.log else truth) - found[f"{scale}estimate"])
            / found[f"{scale}variance"] ** 0.5
        )
        print(f"| {metal} | {np.sqrt(np.mean((found['estimate'] - truth) ** 2)):.3g} | {np.mean(miss <= 1.645):.0%} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for benchmark in (jura, memory):
        if benchmark.__name__ in sys.argv[1:]:
            benchmark()
