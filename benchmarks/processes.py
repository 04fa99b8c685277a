"""Timing whole processes, and the earlier release to set beside them."""

import subprocess
import sys
import tempfile
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import psutil

SOILGRID = (sys.executable, "-m", "soilgrid")
ROOT = Path(__file__).parents[1]
RELEASE = "7a1ac5f"


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # the peak of resident memory, summed over the process and those that it starts
    printed: str


def peak_bytes(process):
    """It looks for children seldom, since that takes time from them."""
    peak, children = 0, []
    with suppress(psutil.NoSuchProcess):
        for look in count():
            time.sleep(0.05)
            children = process.children() if look % 20 == 10 else children
            peak = max(peak, process.memory_info().rss + sum(map(resident_bytes, children)))
    return peak


def resident_bytes(process):
    with suppress(psutil.NoSuchProcess):
        return process.memory_info().rss
    return 0


def measured(*command, env=None):
    """It runs in an empty folder, so that `python -m` finds the installed soilgrid and not a checkout."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as said:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=printed, stderr=said, cwd=folder, env=env)
        with ThreadPoolExecutor(1) as pool:
            peak = pool.submit(peak_bytes, psutil.Process(process.pid))
            process.wait()
            seconds = time.perf_counter() - start
        for stream in (printed, said):
            stream.seek(0)
        if process.returncode:
            raise SystemExit(f"{command} failed:\n{said.read().decode()}")
        return Measured(seconds, peak.result() / 1e6, printed.read().decode())


def show(name, *command):
    seconds, megabytes, printed = measured(*command)
    print(f"{name}: {seconds:.1f} s, {megabytes:,.0f} MB", flush=True)
    return seconds, printed


def in_turns(commands, turns):
    """The median run of each, by name. They take turns, since a machine's speed drifts."""
    runs = [{name: measure() for name, measure in commands.items()} for _ in range(turns)]
    return {name: sorted(turn[name] for turn in runs)[turns // 2] for name in commands}


def installed(folder, revision):
    """The command of a commit, in a venv of its own in this folder. It has no extras, since xarray would load Dask."""
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", revision], cwd=ROOT, text=True).strip()
    python = folder / commit / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not (done := folder / commit / "installed").exists():
        venv.create(folder / commit, with_pip=True)
        archive = folder / commit / "source.zip"
        subprocess.run(["git", "archive", "--prefix=source/", "-o", archive, commit], cwd=ROOT, check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", archive], check=True)
        done.touch()
    return python, "-m", "soilgrid"
