"""The machine that a run may use, from the options that its user gives."""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TypedDict

import psutil
from platformdirs import user_cache_path

from soilgrid.engine.cache import Store, storing
from soilgrid.engine.cluster import connected
from soilgrid.engine.side_processes import side_processes
from soilgrid.engine.workers import Workers, current_workers, keeping_threads, one_blas_thread, working
from soilgrid.messages import problem, tr, warn

GB = 10**9
SIZES = {"m": 10**6, "mb": 10**6, "mib": 2**20, "": GB, "g": GB, "gb": GB, "gib": 2**30, "t": 10**12, "tb": 10**12}
LIBRARY_BYTES = 0.8 * GB  # Python with the libraries loaded and a map being drawn
TILE_SIZES = range(16, 8193)


class Machine(TypedDict, total=False):
    workers: int | None
    memory: str | float | None
    scheduler: str | None
    cache: bool | str | Path
    tile_size: int | None


def memory_bytes(memory: str | float) -> int:
    """
    >>> [memory_bytes(given) for given in ("4GB", "1500 MB", 2)]
    [4000000000, 1500000000, 2000000000]
    """
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([a-z]*)", str(memory).strip().lower())
    if not match or match[2] not in SIZES or not 0 < float(match[1]) * SIZES[match[2]] < 10**15:
        raise problem("--memory", "{memory} is not a size such as 4GB or 1500MB.", memory=memory)
    if not match[2] and float(match[1]) > 512:
        raise problem("--memory", "give {memory} a unit, MB or GB.", memory=memory)
    return int(float(match[1]) * SIZES[match[2]])


def cache_folder() -> Path:
    return Path(os.environ.get("SOILGRID_CACHE") or user_cache_path("soilgrid", appauthor=False))


@contextmanager
def session(
    *,
    workers: int | None = None,
    memory: str | float | None = None,
    scheduler: str | None = None,
    cache: bool | str | Path = True,
    tile_size: int | None = None,
) -> Iterator[Store]:
    if workers is not None and workers < 1:
        raise problem("--workers", "{workers} is too few. Give 1 or more.", workers=workers)
    if tile_size is not None and tile_size not in TILE_SIZES:
        span = f"{TILE_SIZES[0]}–{TILE_SIZES[-1]}"
        raise problem("--tile-size", "{tile_size} is not within {span} pixels.", tile_size=tile_size, span=span)
    limit = None if memory is None else memory_bytes(memory)
    store = Store(None if cache is False else cache_folder() if cache is True else Path(cache))
    with (
        connected(scheduler) if scheduler else nullcontext() as cluster,
        working(Workers(workers, limit, tile_size or Workers.tile_size, cluster)),
        storing(store),
        warnings.catch_warnings(),  # libraries change the filters for a moment, which threads can make last
        side_processes(current_workers().side_processes()),
        keeping_threads(),
        one_blas_thread(),
        _watching(limit) if limit else nullcontext(),
    ):
        yield store


def require_room(held_bytes: float) -> None:
    """Stop at once if the limit cannot hold what does not come in tiles."""
    workers = current_workers()
    needed = LIBRARY_BYTES + workers.tile_bytes + held_bytes
    if workers.memory_bytes and needed > workers.memory_bytes:
        limit, enough = f"{workers.memory_bytes / GB:.2g} GB", f"{needed / GB + 0.05:.1f} GB"
        raise problem(
            "--memory",
            "this study needs about {enough}, more than {limit}. Allow more, or use larger cells or a smaller area.",
            enough=enough,
            limit=limit,
        )


@contextmanager
def _watching(limit: int) -> Iterator[None]:
    process, done, peak = psutil.Process(), threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.05):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
    if peak > limit:
        warn(
            tr(
                "--memory: the run took {peak:.2f} GB. Use fewer --workers, and clip large vector files to the area, "
                "since they are read whole.",
                peak=peak / GB,
            )
        )
