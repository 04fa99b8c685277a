"""Replacing the results in a folder as a whole, without harming anything else in it.

New files are written to a work folder and then swapped in. summary.json lists what soilgrid wrote, with hashes.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from soilgrid.engine.files import digest
from soilgrid.messages import InputError, about, listed, problem, warn

WORK = ".soilgrid"
SUMMARY = "summary.json"
USUAL = (SUMMARY, "report.html", "report.docx", "map.qgz", "grid.gpkg", "grid.nc", "tables.xlsx")
FULL_BYTES = 2**20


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


def in_use(path: Path) -> InputError:
    return problem(
        path,
        "it is open in another program, such as QGIS, Excel or Word, or is read-only. Close it and run again.",
        "文件正被其他程序（如 QGIS、Excel、Word）占用，或为只读。请关闭后重新运行。",
    )


def check_free(path: Path) -> None:
    if path.with_name(f"{path.name}-wal").exists():
        raise problem(
            path,
            "it is open in QGIS or another program. Close it and run again; if none is running, "
            f"delete {path.name}-wal.",
            f"文件正被 QGIS 等程序打开。请关闭后重新运行；若没有程序在运行，请删除 {path.name}-wal。",
        )
    try:
        path.replace(path)  # fails on Windows while the file is open
    except PermissionError:
        raise in_use(path) from None


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn what the system or a library says about a failed write into advice."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        existing = next(path for path in (place.absolute(), *place.absolute().parents) if path.exists())
        if not isinstance(error, OSError) and shutil.disk_usage(existing).free > FULL_BYTES:
            raise
        reason = getattr(error, "strerror", None) or error
        raise problem(
            place,
            f"it cannot be written ({reason}). Free some space or choose another place. Earlier results are untouched.",
            f"无法写入（{reason}）。请腾出磁盘空间或另选位置。原有结果未受影响。",
        ) from None


class Stage:
    """`folder` is where the new results are written."""

    def __init__(self, target: Path) -> None:
        self.target, self.folder = target, target / WORK / "new"
        self.files: list[str] = []
        self.edited: dict[str, str] = {}

    def check(self, names: Iterable[str]) -> None:
        ours = _written(self.target)
        if foreign := [name for name in names if name not in ours and (self.target / name).exists()]:
            raise problem(
                self.target,
                f"it holds {listed(foreign, 5)}, which soilgrid did not write. Choose another folder, or move them.",
                f"其中的 {listed(foreign, 5)} 不是 soilgrid 生成的。请另选文件夹，或移走这些文件。",
            )
        for name in ours:
            check_free(self.target / name)

    def seal(self) -> dict[str, str]:
        """The hash of each new file. Call it when all but summary.json are written."""
        paths = sorted(path for path in self.folder.rglob("*") if path.is_file())
        hashes = {path.relative_to(self.folder).as_posix(): digest(path) for path in paths}
        self.files = [*hashes, SUMMARY]
        self.check(self.files)
        for name, known in _written(self.target).items():
            if known and not name.endswith(".aux.xml") and digest(self.target / name) != known:
                stem, dot, suffix = name.rpartition(".")
                spare = (f"{stem}.edited-{number}{dot}{suffix}" for number in count(1))
                kept = self.edited[name] = next(other for other in spare if not (self.target / other).exists())
                warn(
                    about(
                        name,
                        f"it was changed after the last run, and is kept as {kept}.",
                        f"上次运行后被修改过，已另存为 {kept}。",
                    )
                )
        return hashes

    def swap(self) -> None:
        work = self.target / WORK
        moves = [(name, self.edited.get(name, f"{WORK}/old/{name}")) for name in _written(self.target)]
        moves += [(f"{WORK}/new/{name}", name) for name in self.files]
        (work / "plan").write_text(json.dumps(moves), encoding="utf-8")
        (work / "plan").replace(work / "moves.json")
        for source, target in moves:
            (self.target / target).parent.mkdir(parents=True, exist_ok=True)
            try:
                (self.target / source).replace(self.target / target)
            except PermissionError:
                raise in_use(self.target / source.removeprefix(f"{WORK}/new/")) from None
        (work / "moves.json").unlink()


def _roll_back(folder: Path) -> None:
    """Undo a swap that was cut short, and clear the work folder."""
    work = folder / WORK
    if (work / "moves.json").exists():
        moves = json.loads((work / "moves.json").read_text(encoding="utf-8"))
        for source, target in reversed(moves):
            safe = len(_inside([source, target], folder)) == 2
            if safe and (folder / target).exists() and not (folder / source).exists():
                (folder / target).replace(folder / source)
        (work / "moves.json").unlink()
    for name in ("new", "old"):
        shutil.rmtree(work / name, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    (folder / WORK).mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / WORK / "lock").acquire(timeout=0)
    except Timeout:
        raise problem(
            folder, "another run is writing here. Wait for it to end.", "另一次运行正在写入该文件夹。请等待其结束。"
        ) from None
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
    if (folder / WORK / "moves.json").exists():
        with writing(folder), _locked(folder):
            pass


@contextmanager
def replacing(folder: Path) -> Iterator[Stage]:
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
