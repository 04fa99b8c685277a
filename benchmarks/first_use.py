"""Small studies beside the release: python benchmarks/first_use.py FOLDER [STUDY...]

FOLDER keeps venvs of it and of HEAD. Each time is of a whole process, without the cache of steps. On first use,
nothing is compiled and matplotlib has no list of fonts.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from processes import RELEASE, ROOT, in_turns, installed, measured

DEMO = ROOT / "sample_data/regional/study.toml"


def run(program, study, is_first_use):
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"} if is_first_use else {}
        return measured(*program, "run", study, "-o", f"{folder}/results", "--no-cache", env=os.environ | caches)


def compare(programs, name, study, turns, is_first_use=False):
    runs = in_turns({key: partial(run, program, study, is_first_use) for key, program in programs.items()}, turns)
    now, before = runs["now"], runs[RELEASE]
    print(f"{name}: {now.seconds:.1f} s, {now.megabytes:.0f} MB; ", end="")
    print(
        f"{RELEASE} {before.seconds:.1f} s, {before.megabytes:.0f} MB; {before.seconds / now.seconds:.2f} times",
        flush=True,
    )


if __name__ == "__main__":
    folder, *studies = (Path(argument).absolute() for argument in sys.argv[1:])
    programs = {"now": installed(folder, "HEAD"), RELEASE: installed(folder, RELEASE)}
    for program in programs.values():
        run(program, DEMO, False)  # compiles
    compare(programs, "the demo", DEMO, 5)
    for study in studies:
        compare(programs, study.stem, study, 5)
    compare(programs, "the demo on first use", DEMO, 3, is_first_use=True)
