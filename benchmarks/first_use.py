"""The demo's time with nothing compiled, and then again: python benchmarks/first_use.py"""

import os
import subprocess
import sys
import tempfile
import time

with tempfile.TemporaryDirectory() as folder:
    for use in ("first", "second"):
        start, caches = time.perf_counter(), {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
        command = [sys.executable, "-m", "soilgrid", "demo", f"{folder}/{use}"]
        subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
        print(f"{use} use: {time.perf_counter() - start:.0f} s")
