"""The demo's time with nothing compiled, again, and without confidence: python benchmarks/first_use.py"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

with tempfile.TemporaryDirectory() as folder:
    study = shutil.copytree(Path(__file__).parents[1] / "sample_data/regional", Path(folder, "county")) / "study.toml"
    caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
    for use, keys in (("first use", ""), ("again", ""), ("without confidence", "[confidence]\nmembers = 0\n")):
        study.write_text(study.read_text(encoding="utf-8") + keys, encoding="utf-8")
        start, command = time.perf_counter(), ["-m", "soilgrid", "run", study, "-o", f"{folder}/{use}", "--no-cache"]
        subprocess.run([sys.executable, *command], env=os.environ | caches, check=True, capture_output=True)
        print(f"{use}: {time.perf_counter() - start:.1f} s")
