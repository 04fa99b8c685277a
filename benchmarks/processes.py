"""Timing whole processes, and the earlier release to set beside them."""

import subprocess
import sys
import tempfile
import time
import venv
from contextlib import suppress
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


def measured(*command, env=None):
    """It runs in an empty folder, so that `python -m` finds the installed soilgrid and not a checkout."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as said:
        start, peak, children = time.perf_counter(), 0, []
        process = psutil.Popen(command, stdout=printed, stderr=said, cwd=folder, env=env)
        while process.poll() is None:
            with suppress(psutil.Error):
                children = children or (process.children() if time.perf_counter() - start < 10 else [])
                peak = max(peak, sum(member.memory_info().rss for member in (process, *children)))
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        for stream in (printed, said):
            stream.seek(0)
        if process.returncode:
            raise SystemExit(f"{command} failed:\n{said.read().decode()}")
        return Measured(seconds, peak / 1e6, printed.read().decode())


def show(name, *command):
    seconds, megabytes, printed = measured(*command)
    print(f"{name}: {seconds:.1f} s, {megabytes:,.0f} MB", flush=True)
    return seconds, printed


def in_turns(commands, turns):
    """The median run of each, by name. They take turns, since a machine's speed drifts."""
    runs = [{name: measure() for name, measure in commands.items()} for _ in range(turns)]
    return {name: sorted(turn[name] for turn in runs)[turns // 2] for name in commands}


def released(folder):
    """The command of the release, which is installed in a second venv in this folder."""
    python = folder / RELEASE / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not (done := folder / RELEASE / "installed").exists():
        venv.create(folder / RELEASE, with_pip=True)
        archive = folder / RELEASE / "source.zip"
        subprocess.run(["git", "archive", "--prefix=source/", "-o", archive, RELEASE], cwd=ROOT, check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", archive], check=True)
        done.touch()
    return python, "-m", "soilgrid"
