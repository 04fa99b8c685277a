"""Plant seeded faults in a copy of the code, one at a time, and count those that the tests catch.

    python benchmarks/mutation --seed 1 --faults 120

The same command resumes a run. The copy lies beside the repository, where the tests also look for ../shared.
"""

import argparse
import hashlib
import math
import os
import re
import shutil
import subprocess
import time
from collections import Counter
from dataclasses import asdict
from pathlib import Path

from faults import AREAS, Fault, draw
from reach import Package
from trials import Judge, Trace, Tracer, add_record, read_records, run_pytest

ROOT = Path(__file__).resolve().parents[2]
# Tests of reading and writing files, and those that need other programs or processes.
LEFT_OUT = re.compile(r"tests/(inputs|outputs|engine|scripts)/|test_(plugin|manual|commands|real_studies)\.py")
COMPILING_S = 90


def copy_repository(tree: Path, only: str = ".") -> None:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", only]
    for name in subprocess.run(listing, cwd=ROOT, capture_output=True, check=True).stdout.decode().split("\0"):
        if (ROOT / name).is_file():
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, tree / name)


def mirror(source: Path, target: Path) -> None:
    """With the files' times, by which numba and Python know that what they have compiled is still good."""
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target)


def trace_tests(tree: Path, only: str) -> list[Trace]:
    """Of the tests that pass without a fault. Doctests count too."""
    paths = [*(tree / "tests").rglob("test_*.py"), *(tree / "soilgrid").rglob("*.py")]
    digests = {}
    for path in sorted(paths):
        file, content = path.relative_to(tree).as_posix(), path.read_bytes()
        if re.search(only, file) and not LEFT_OUT.search(file) and (file.startswith("tests") or b">>>" in content):
            digests[file] = hashlib.sha256(content).hexdigest()
    status = run_pytest(tree, list(digests), [], Tracer(tree / "traces.jsonl", digests), math.inf)
    if status not in (0, 1):
        raise SystemExit(f"The tests do not run without a fault. See {tree / 'pytest.log'}.")
    traces = [Trace(**record) for record in read_records(tree / "traces.jsonl")]
    traces = [trace for trace in traces if digests.get(trace.tests[0].partition("::")[0]) == trace.file_digest]
    if status or not all(trace.passed for trace in traces):
        print("Some tests fail without a fault, and are left out.", *(own.tests[0] for own in traces if not own.passed))
    return [trace for trace in traces if trace.passed]


def try_fault(tree: Path, package: Package, fault: Fault, traces: list[Trace], budget_s: float) -> dict:
    start, source = time.monotonic(), package.sources[fault.file]
    reaching, chosen, planned_s = package.tests_reaching(fault.file, fault.line, traces), [], 0.0
    for trace in reaching:
        if planned_s + trace.seconds <= budget_s or not chosen:
            chosen.append(trace)
            planned_s += trace.seconds
    faulty = fault.planted_in(source)
    before, after = (text.split("\n")[fault.line - 1].strip() for text in (source, faulty))
    outcome = {"fault": asdict(fault), "before": before, "after": after, "reaching": len(reaching), "run": len(chosen)}
    if not chosen:
        return outcome

    mirror(tree / "faultless", tree / "soilgrid")
    (tree / fault.file).write_text(faulty, encoding="utf-8")
    for file in package.stale_kernel_files(fault.file, fault.line):
        for cache in ((tree / file).parent / "__pycache__").glob(f"{Path(file).stem}.*.nb?"):
            cache.unlink()
    failures, tests = tree / "failure.jsonl", [test for trace in chosen for test in trace.tests]
    failures.unlink(missing_ok=True)
    files = list(dict.fromkeys(test.partition("::")[0] for test in tests))
    status = run_pytest(tree, files, ["-x", "--tb=line"], Judge(failures, tests), 3 * planned_s + COMPILING_S)
    if failures.exists():
        outcome |= read_records(failures)[0]
    elif status != 0:
        outcome["by"] = status if isinstance(status, str) else f"exit status {status}"
    return outcome | {"seconds": round(time.monotonic() - start, 1)}


def describe(outcome: dict) -> str:
    place = "{file}:{line}".format(**outcome["fault"])
    if "by" in outcome:
        return f"caught    {place}  {outcome['by']}  {outcome.get('test', '')}"
    tried = f"{outcome['run']} of the {outcome['reaching']} tests that reach it"
    return f"SURVIVED  {place}  {tried}\n    - {outcome['before']}\n    + {outcome['after']}"


def summarise(title: str, outcomes: list[dict]) -> None:
    caught = [outcome for outcome in outcomes if "by" in outcome]
    print(f"\n{title}: {len(caught)} of {len(outcomes)} faults caught")
    for area in AREAS:
        counts = [sum(outcome["fault"]["area"] == area for outcome in group) for group in (caught, outcomes)]
        print("  {}: {} of {}".format(area, *counts))
    print("  by:", dict(Counter(outcome["by"] for outcome in caught).most_common()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--faults", type=int, default=120)
    parser.add_argument("--files", default="", help="a regular expression: plant only in these files")
    parser.add_argument("--tests", default="", help="a regular expression: run only these test files")
    parser.add_argument("--budget", type=float, default=40, help="seconds of tests for each fault")
    parser.add_argument("--copy", type=Path, default=ROOT.with_name(f"{ROOT.name}-faults"), help="made on first use")
    parser.add_argument("--again", action="store_true", help="try the survivors with the repository's present tests")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    tree = options.copy.resolve()
    if (tree / "faultless").exists():
        mirror(tree / "faultless", tree / "soilgrid")
    elif tree.exists() and not (tree / "traces.jsonl").exists():
        raise SystemExit(f"{tree} is not a mutation run's copy. Give --copy a new folder.")
    else:
        tree.mkdir(parents=True, exist_ok=True)
        (tree / "traces.jsonl").touch()
        copy_repository(tree)
        mirror(tree / "soilgrid", tree / "faultless")
    if options.again:
        shutil.rmtree(tree / "tests")
        copy_repository(tree, "tests")
    faults, package = draw(tree, options.seed, options.faults, options.files), Package(tree)
    traces = trace_tests(tree, options.tests)
    shutil.copytree(tree / "soilgrid", tree / "faultless", dirs_exist_ok=True)  # now with the compiled kernels

    drawn, again = tree / f"seed-{options.seed}.jsonl", tree / f"seed-{options.seed}-again.jsonl"
    first = {Fault(**outcome["fault"]): outcome for outcome in read_records(drawn)}
    later = {Fault(**outcome["fault"]): outcome for outcome in read_records(again)}
    for fault in faults:
        if fault not in first:
            first[fault] = try_fault(tree, package, fault, traces, options.budget)
            add_record(drawn, first[fault])
        elif options.again and "by" not in later.get(fault, first[fault]):
            later[fault] = try_fault(tree, package, fault, traces, options.budget)
            add_record(again, later[fault])
        print(describe(later.get(fault, first[fault])), flush=True)
    summarise("As drawn", [first[fault] for fault in faults])
    if later:
        summarise("With the present tests", [later.get(fault, first[fault]) for fault in faults])


if __name__ == "__main__":
    main()
