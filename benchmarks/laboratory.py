"""Time and memory to read a long table of synthetic results: python benchmarks/laboratory.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from processes import SOILGRID, show

ANALYTES = [
    "ARSENIC, TOTAL",
    "CADMIUM, TOTAL",
    "LEAD, TOTAL",
    "ZINC, TOTAL",
    "BENZENE",
    "TOLUENE",
    "NAPHTHALENE",
    "PYRENE",
]

with tempfile.TemporaryDirectory() as name:
    for rows in (100_000, 1_000_000):
        random, sample, path = np.random.default_rng(0), np.arange(rows) // len(ANALYTES), Path(name) / f"{rows}.csv"
        values = np.exp(random.normal(0, 2, rows)).round(3)
        table = {
            "sys_sample_code": np.char.add("S", sample.astype(str)),
            "sample_type_code": np.where(sample % 10, "N", "MS"),
            "x": 500_000 + sample % 400 * 25,
            "y": 3_000_000 + sample // 400 * 25,
            "chemical_name": np.resize(ANALYTES, rows),
            "result_value": np.where(values < 0.2, np.nan, values),
            "result_unit": "mg/kg",
            "lab_qualifiers": np.where(values < 0.2, "U", ""),
            "reporting_detection_limit": 0.2,
        }
        pd.DataFrame(table).to_csv(path, index=False)
        show(f"{rows:,} rows", *SOILGRID, "samples", path, "-o", path.with_suffix(".read.csv"))
