"""Steps that are computed once: a folder of results, each named by the hash of all that it depends on."""

import re
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from soilgrid.engine.archive import read_archive, write_archive
from soilgrid.engine.files import Digests
from soilgrid.engine.fingerprint import code_digest, fingerprint, library_versions
from soilgrid.messages import Journal, about, current_language, listed, recording, replay, warn

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

MOST_BYTES = 4 * 2**30
OURS = re.compile(r"\w+-[0-9a-f]{40}\.(npz|[0-9a-f]{32}\.part)")
ABANDONED_S = 3600
SHARED_RESULTS = 2  # of each function: one for the cells, and one for the samples


class Store:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self.files = folder, Digests()
        self.computed, self.reused = Counter[str](), Counter[str]()
        self.trouble: str | None = None  # why nothing more is kept
        self._opened = time.time()
        self._latest: dict[Any, tuple[tuple[str, Any], ...]] = {}

    def recall(self, step: str, depends_on: Any, compute: Callable[[], Outcome]) -> Outcome:
        """What `compute` returned and said when it last had these inputs."""
        if self.folder is None:
            return compute()
        key = fingerprint((depends_on, code_digest(), library_versions(), current_language()), self.files)
        path = self.folder / f"{step}-{key[:40]}.npz"
        if (kept := self._read(path, key)) is not None:
            self.reused[step] += 1
            replay(kept[1])
            return kept[0]
        journal = Journal()
        try:
            with recording(journal):
                outcome = compute()
        finally:
            replay(journal)
        self.computed[step] += 1
        self._write(path, (key, outcome, journal))
        return outcome

    def share(self, function: Any, depends_on: Any, compute: Callable[[], Outcome]) -> Outcome:
        key, known = fingerprint(depends_on, self.files), dict(self._latest.get(function, ()))
        outcome = known.pop(key) if key in known else compute()
        self._latest[function] = (*known.items(), (key, outcome))[-SHARED_RESULTS:]
        return outcome

    def _read(self, path: Path, key: str) -> tuple[Any, Journal] | None:
        try:
            with path.open("rb") as stream:
                own_key, outcome, journal = read_archive(stream)
        except Exception:  # missing, or damaged in any way
            return None
        with suppress(OSError):
            path.touch()
        return (outcome, journal) if own_key == key else None

    def _write(self, path: Path, entry: Any) -> None:
        if self.trouble or self.files.changed():
            return
        part = path.with_suffix(f".{uuid.uuid4().hex}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with part.open("wb") as stream:
                write_archive(entry, stream)
            with suppress(PermissionError):  # on Windows, another run is reading the same entry
                part.replace(path)
        except OSError as error:
            self.trouble = error.strerror or str(error)
        finally:
            with suppress(OSError):
                part.unlink()

    def take_tally(self) -> dict[str, dict[str, int]]:
        """How often each step was computed and reused, since this was last asked."""
        tally = {"computed": dict(self.computed), "reused": dict(self.reused)}
        self.computed, self.reused = Counter(), Counter()
        return tally

    def comment(self) -> None:
        if changed := listed(path.name for path in self.files.changed()):
            warn(about(changed, "it changed during the run, so the results may mix old and new data. Run again."))
        if self.trouble:
            warn(
                about(
                    self.folder,
                    "the cache cannot be written ({trouble}), so a rerun will be slow. Set --cache to another folder.",
                    trouble=self.trouble,
                )
            )

    def prune(self) -> None:
        """Drop the entries that were used longest ago, but none of this run's, and nobody else's files."""
        with suppress(OSError):
            paths = self.folder.iterdir() if self.folder else ()
            entries, total = [(path.stat(), path) for path in paths if OURS.fullmatch(path.name)], 0
            for state, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                total, age_s = total + state.st_size, self._opened - state.st_mtime
                if age_s > ABANDONED_S if path.suffix == ".part" else total > MOST_BYTES and age_s > 2:
                    path.unlink()


_store: ContextVar[Store | None] = ContextVar("store", default=None)


def current_store() -> Store:
    return _store.get() or Store(None)


@contextmanager
def storing(store: Store) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)
        store.prune()


def cached(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Makes a step of a function that depends on its arguments alone, and changes none of them."""

    @wraps(function)
    def step(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        name, depends_on = function.__name__.strip("_"), (function, arguments, options)
        return current_store().recall(name, depends_on, lambda: function(*arguments, **options))

    return step


def shared(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Keeps the latest results in memory during a run, as a search that each pollutant would repeat.

    The function must give no messages, and its callers must not change what it returns.
    """

    @wraps(function)
    def recalled(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        store, compute = _store.get(), partial(function, *arguments, **options)
        return store.share(function, (arguments, options), compute) if store else compute()

    return recalled
