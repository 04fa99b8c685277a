"""The content of input files, with every other file that decides how they are read."""

import hashlib
import re
import uuid
from html import unescape
from pathlib import Path
from threading import RLock

# Files of the same stem that stand by themselves, or that no reader looks at.
UNRELATED = re.compile(r"\.(tiff?|img|nc|shp|gpkg|gpkg-shm|(geo)?json|kml|zip|7z|rar|csv|xlsx?|toml|qml|ovr|lock)$")
VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)([^>]*)>([^<]+)<")


def digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


class Digests:
    """Reads each file once. Make one for each run: a file's date does not prove that it is the same."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[tuple[int, int] | None, str]] = {}
        self._datasets: dict[Path, list[tuple[str, object]]] = {}
        self._lock = RLock()

    def of_file(self, path: Path) -> str:
        if path not in self._files:
            state = _state(path)
            try:
                self._files[path] = state, digest(path)
            except OSError:
                self._files[path] = state, uuid.uuid4().hex  # what cannot be seen is never taken to be the same
        return self._files[path][1]

    def of_dataset(self, path: Path) -> list[tuple[str, object]]:
        with self._lock:
            if path not in self._datasets:
                self._datasets[path] = []  # in case a VRT names itself; no other thread may see this
                self._datasets[path] = [(file.name, self._content(file)) for file in _members(path)]
            return self._datasets[path]

    def _content(self, file: Path) -> object:
        if file.suffix.lower() != ".vrt" or not file.is_file():
            return self.of_file(file)
        named = VRT_SOURCE.findall(file.read_text(encoding="utf-8", errors="replace"))
        sources = [(file.parent if '"1"' in flags else Path()) / unescape(name) for flags, name in named]
        overviews = filter(Path.exists, (Path(f"{source}.ovr") for source in sources))  # a coarser VRT reads them
        return self.of_file(file), [self.of_dataset(source) for source in [*sources, *overviews]]

    def changed(self) -> list[Path]:
        """Since they were read."""
        return [path for path, (state, _) in list(self._files.items()) if _state(path) != state]


def _members(path: Path) -> list[Path]:
    path = path.parent if path.suffix.lower() == ".adf" else path
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file() and file.suffix != ".lock")
    stem = f"{path.stem.lower()}."
    beside = (file for file in path.parent.glob("*") if file.name.lower().startswith(stem) and file != path)
    return [path, *sorted(file for file in beside if not UNRELATED.search(file.name.lower()) and file.is_file())]
