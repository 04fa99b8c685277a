"""Running pytest on the copy, in a process of its own: to trace what each test reaches, or to try a fault."""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import coverage
import psutil
import pytest

MOST_BYTES = 4e9
STALLED_S = 300  # without any use of the processor
SLOW_IMPORTS = [
    *("geopandas", "matplotlib.figure", "numba", "pydantic", "pytest", "rasterio", "rioxarray", "scipy.optimize"),
    *("scipy.spatial", "scipy.stats", "sklearn.ensemble", "statsmodels.api", "xarray"),
]
FREE_FIXTURES = {"shared", "no_users_cache", "tmp_path_factory"}


@dataclass(frozen=True)
class Trace:
    """Of one test, or of all the tests of a file that share fixtures, since only the first of them runs the code."""

    tests: list[str]
    file_digest: str
    seconds: float  # of processor time, which other work on the machine does not stretch
    passed: bool
    lines: dict[str, list[int]]


def read_records(path: Path) -> list[dict]:
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()] if path.exists() else []


def add_record(path: Path, record: dict) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(record) + "\n")


class Tracer:
    """A pytest plugin that records a `Trace` for each test that has none."""

    def __init__(self, path: Path, digests: dict[str, str]) -> None:
        self.path, self.digests, self.failed = path, digests, set()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.add(report.nodeid)

    def _groups(self, items: list[pytest.Item]) -> Iterator[list[pytest.Item]]:
        traced = {(test, record["file_digest"]) for record in read_records(self.path) for test in record["tests"]}
        groups: dict[str, list[pytest.Item]] = {}
        for item in items:
            file, fixtures = item.nodeid.partition("::")[0], item._fixtureinfo.name2fixturedefs
            lasting = {name for name, stack in fixtures.items() if stack[-1].scope != "function"} - FREE_FIXTURES
            if "county" not in lasting and (item.nodeid, self.digests[file]) not in traced:  # it draws every map
                groups.setdefault(f"{file} {sorted(lasting)}" if lasting else item.nodeid, []).append(item)
        yield from groups.values()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        tree = Path.cwd()
        for group in self._groups(session.items):
            tracer = coverage.Coverage(data_file=None, config_file=False, include=[str(tree / "soilgrid" / "*")])
            start = time.process_time()
            with tracer.collect():
                for item, following in zip(group, [*group[1:], None], strict=True):
                    item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
            seconds, tests, data = time.process_time() - start, [item.nodeid for item in group], tracer.get_data()
            lines = {Path(file).relative_to(tree).as_posix(): data.lines(file) for file in data.measured_files()}
            lines = {file: numbers for file, numbers in lines.items() if numbers}
            digest = self.digests[tests[0].partition("::")[0]]
            add_record(self.path, asdict(Trace(tests, digest, seconds, self.failed.isdisjoint(tests), lines)))
        return True


class Judge:
    """A pytest plugin that runs the given tests in their order, and records the first failure."""

    def __init__(self, path: Path, tests: list[str]) -> None:
        self.path, self.tests = path, tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]

    def pytest_exception_interact(self, node: pytest.Item | pytest.Collector, call: pytest.CallInfo) -> None:
        add_record(self.path, {"test": node.nodeid, "by": call.excinfo.typename})


def _pytest(tree: Path, files: list[str], options: list[str], plugin: Tracer | Judge) -> None:
    os.chdir(tree)
    sys.path.insert(0, str(tree))
    os.environ["PYTHONPATH"] = str(tree)
    os.environ["SOILGRID_CACHE"] = str(tree / "scratch" / "doctests")
    sys.dont_write_bytecode = False
    with (tree / "pytest.log").open("w", encoding="utf-8") as log:
        sys.stdout = sys.stderr = log
        options = [*options, "-n0", "-q", "--capture=sys", "-p", "no:cacheprovider", "--basetemp", "scratch"]
        status = pytest.main([*options, *files], [plugin])
    os._exit(status)  # a fault may leave threads running


def run_pytest(tree: Path, files: list[str], options: list[str], plugin: Tracer | Judge, most_s: float) -> int | str:
    """pytest's exit status, or the limit that it was stopped at."""
    if "forkserver" in multiprocessing.get_all_start_methods():  # saves some seconds of imports for each fault
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(SLOW_IMPORTS)
    else:
        context = multiprocessing.get_context("spawn")
    process = context.Process(target=_pytest, args=(tree, files, options, plugin))
    process.start()
    used_s, last_busy = 0.0, time.monotonic()
    try:
        watched = psutil.Process(process.pid)
        while process.is_alive():
            if watched.cpu_times().user > used_s:  # not the clock, or a busy machine would "catch" faults
                used_s, last_busy = watched.cpu_times().user, time.monotonic()
            if used_s > most_s or time.monotonic() - last_busy > STALLED_S:
                return "time limit"
            if watched.memory_info().rss > MOST_BYTES:
                return "memory limit"
            process.join(0.2)
    except psutil.NoSuchProcess:
        process.join()
    finally:
        if process.is_alive():
            process.kill()
        process.join()
    return process.exitcode
