"""Replacing the results in a folder as a whole, without harming anything else in it.

New files are written to a work folder and then swapped in. summary.json lists what soilgrid wrote, with hashes.
"""

import json
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from soilgrid.engine.files import digest
from soilgrid.engine.workers import map_tiles
from soilgrid.messages import about, listed, problem, warn
from soilgrid.outputs.disk import check_free, move, writing
from soilgrid.outputs.gis.sidecars import sidecars_of

WORK = ".soilgrid"
SUMMARY = "summary.json"
USUAL = (SUMMARY, "report.html", "report.docx", "map.qgz", "grid.gpkg", "grid.nc", "tables.xlsx")


def _inside(names: Iterable[str], folder: Path) -> list[str]:
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def _written(folder: Path) -> dict[str, str | None]:
    try:
        files = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))["files"]
        return {name: files[name] for name in _inside(files.keys(), folder) if (folder / name).is_file()} | {
            SUMMARY: None
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


class Stage:
    """`folder` is where the new results are written."""

    def __init__(self, target: Path) -> None:
        self.target, self.folder = target, target / WORK / "new"
        self.files: list[str] = []
        self.edited: dict[str, str] = {}

    def _replaced(self, names: Iterable[str]) -> list[str]:
        """The earlier results, and what a GIS keeps beside them or beside these names."""
        written = _written(self.target)
        stale = sidecars_of(self.target / name for name in (*written, *names))
        return list(dict.fromkeys([*written, *(path.relative_to(self.target).as_posix() for path in stale)]))

    def check(self, names: Sequence[str]) -> None:
        ours = self._replaced(names)
        if foreign := [name for name in names if name not in ours and (self.target / name).exists()]:
            raise problem(
                self.target,
                "it holds {foreign}, which soilgrid did not write. Choose another folder, or move them.",
                foreign=listed(foreign, 5),
            )
        for name in ours:
            check_free(self.target / name)

    def seal(self) -> dict[str, str]:
        """The hash of each new file. Call it when all but summary.json are written."""
        paths = sorted(path for path in self.folder.rglob("*") if path.is_file())
        names = (path.relative_to(self.folder).as_posix() for path in paths)
        hashes = dict(zip(names, map_tiles(digest, paths, local=True), strict=True))
        self.files = [*hashes, SUMMARY]
        self.check(self.files)
        earlier = {
            name: known for name, known in _written(self.target).items() if known and not name.endswith(".aux.xml")
        }
        now = map_tiles(digest, (self.target / name for name in earlier), local=True)
        for (name, known), found in zip(earlier.items(), now, strict=True):
            if found != known:
                stem, dot, suffix = name.rpartition(".")
                spare = (f"{stem}.edited-{number}{dot}{suffix}" for number in count(1))
                kept = self.edited[name] = next(other for other in spare if not (self.target / other).exists())
                warn(about(name, "it was changed after the last run, and is kept as {kept}.", kept=kept))
        return hashes

    def swap(self) -> None:
        work = self.target / WORK
        moves = [(name, self.edited.get(name, f"{WORK}/old/{name}")) for name in self._replaced(self.files)]
        moves += [(f"{WORK}/new/{name}", name) for name in self.files]
        (work / "plan").write_text(json.dumps(moves), encoding="utf-8")
        move(work / "plan", work / "moves.json", work / "plan")
        for source, target in moves:
            (self.target / target).parent.mkdir(parents=True, exist_ok=True)
            move(self.target / source, self.target / target, self.target / source.removeprefix(f"{WORK}/new/"))
        move(work / "moves.json", work / "new" / "done", work / "moves.json")


def _roll_back(folder: Path) -> None:
    """Undo a swap that was cut short, and clear the work folder."""
    work = folder / WORK
    if (work / "moves.json").exists():
        moves = json.loads((work / "moves.json").read_text(encoding="utf-8"))
        for source, target in reversed(moves):
            safe = len(_inside([source, target], folder)) == 2
            if safe and (folder / target).exists() and not (folder / source).exists():
                move(folder / target, folder / source, folder / target)
        (work / "moves.json").unlink()
    for name in ("new", "old"):
        shutil.rmtree(work / name, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    (folder / WORK).mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / WORK / "lock").acquire(timeout=0)
    except Timeout:
        raise problem(folder, "another run is writing here. Wait for it to end.") from None
    try:
        with lock:
            _roll_back(folder)
            try:
                yield
            finally:
                _roll_back(folder)
    finally:
        with suppress(OSError):
            (folder / WORK / "lock").unlink(missing_ok=True)
            (folder / WORK).rmdir()


def recover(folder: Path) -> None:
    with writing(folder):
        if (folder / WORK / "moves.json").exists():
            with _locked(folder):
                pass


@contextmanager
def replacing(folder: Path) -> Iterator[Stage]:
    with writing(folder):
        is_new = not folder.exists()
    try:
        with writing(folder), _locked(folder):
            stage = Stage(folder)
            stage.check(USUAL)
            stage.folder.mkdir()
            yield stage
            stage.swap()
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if the run failed and it is empty
