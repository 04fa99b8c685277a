"""Running tiles side by side, on local threads or on a cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from itertools import chain, islice
from threading import Event
from typing import TYPE_CHECKING, Any, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

from soilgrid.engine.side_processes import side_process_count
from soilgrid.messages import Journal, recording, replay

if TYPE_CHECKING:  # this module is loaded before the large libraries are
    from soilgrid.engine.cluster import Cluster

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

MOST_THREADS = 16  # unless more are asked for
MOST_SIDE_PROCESSES = 3
SIDE_PROCESS_BYTES = 2 * 10**9  # that must be free for each: far more than it takes, since the run will grow
PATIENCE_S = 0.2
BYTES_PER_PIXEL = 130  # of a tile in its hungriest step, erosion


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    memory_bytes: int | None = None
    tile_size: int = 1024  # pixels
    cluster: "Cluster | None" = None

    @property
    def tile_bytes(self) -> int:
        return BYTES_PER_PIXEL * self.tile_size**2

    def threads(self) -> int:
        """As many as are wanted, and as there is memory left for."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        room = psutil.virtual_memory().available
        if self.memory_bytes:
            room = min(room, self.memory_bytes - psutil.Process().memory_info().rss)
        return max(min(self.count or min(cores, MOST_THREADS), room // self.tile_bytes), 1)

    def side_processes(self) -> int:
        """None under a limit of memory, which is kept by doing one step at a time."""
        if self.memory_bytes or self.cluster or os.environ.get("SOILGRID_ONE_PROCESS"):
            return 0
        return min(self.threads() - 1, MOST_SIDE_PROCESSES, psutil.virtual_memory().available // SIDE_PROCESS_BYTES)


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
_is_blas_limited = ContextVar("is_blas_limited", default=False)
_stop: ContextVar[Event | None] = ContextVar("stop", default=None)  # is set when nobody waits for the result any more


def current_workers() -> Workers:
    return _workers.get() or Workers()


@contextmanager
def working(workers: Workers) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


@cache
def _blas_libraries() -> ThreadpoolController:
    import_module("scipy.linalg")  # only one that is loaded can be found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The tiles share the cores; and BLAS rounds differently with each number of threads."""
    if _is_blas_limited.get():
        yield
        return
    token = _is_blas_limited.set(True)
    try:
        with _blas_libraries().limit(limits=1):
            yield
    finally:
        _is_blas_limited.reset(token)


def _alone(work: Callable[[Item], Outcome], workers: Workers, tile: Item) -> tuple[Outcome, Journal]:
    with working(workers), recording() as journal:
        return work(tile), journal


def each_tile(work: Callable[[Item], Outcome], tiles: Iterable[Item], *, local: bool = False) -> Iterator[Outcome]:
    """Results and messages in the order of the tiles, so that nothing depends on which came first.

    `work` may run in another process, unless `local`, so it must return what it finds and change nothing outside.
    Only a few tiles are taken ahead of the one that is awaited.
    """
    workers, tiles = current_workers(), _until_stopped(tiles)
    first, cluster = list(islice(tiles, 2)), None if local else workers.cluster
    if len(first) < 2 or (not cluster and (workers.count == 1 or (threads := workers.threads()) == 1)):
        yield from map(work, chain(first, tiles))
        return
    alone = partial(_alone, work, replace(workers, count=1, cluster=None))
    ahead = (workers.count or 2 * cluster.threads()) if cluster else 2 * threads
    kept = None if workers.memory_bytes else _pool.get()  # under a limit, each step gets the threads that fit then
    waiting: deque[Any] = deque()
    with cluster.submitting(alone) if cluster else _submitting(alone, threads, kept) as submit:
        for tile in chain(first, tiles):
            waiting.append(submit(tile))
            if len(waiting) >= ahead:
                yield _awaited(waiting.popleft())
        while waiting:
            yield _awaited(waiting.popleft())


def _until_stopped(tiles: Iterable[Item]) -> Iterator[Item]:
    stop = _stop.get()
    for tile in tiles:
        if stop and stop.is_set():
            raise CancelledError
        yield tile


def _awaited(future: Any) -> Any:
    outcome, journal = future.result()
    replay(journal)
    return outcome


@contextmanager
def keeping_threads() -> Iterator[None]:
    """A new thread opens PROJ's database again, which takes longer than most tiles."""
    with ThreadPoolExecutor(current_workers().threads()) as pool:
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)


@contextmanager
def _submitting(
    work: Callable[[Any], Any], threads: int, kept: ThreadPoolExecutor | None = None
) -> Iterator[Callable[[Any], Any]]:
    unfinished: set[Future[Any]] = set()
    with nullcontext(kept) if kept else ThreadPoolExecutor(threads) as pool:

        def submit(tile: Any) -> Future[Any]:
            unfinished.add(future := pool.submit(copy_context().run, work, tile))
            future.add_done_callback(unfinished.discard)
            return future

        try:
            yield submit
        finally:
            wait([future for future in unfinished.copy() if not future.cancel()])


def map_tiles(work: Callable[[Item], Outcome], tiles: Iterable[Item], *, local: bool = False) -> list[Outcome]:
    return list(each_tile(work, tiles, local=local))


@contextmanager
def side_by_side(steps: Sequence[Callable[[], Any]]) -> Iterator[Iterator[Any]]:
    """Starts independent steps, as many at once as there are processes, and gives their results and messages in order.

    Each step may still use all the workers for its tiles, so that the cores stay busy while another is in Python.
    """
    if not side_process_count():
        yield (step() for step in steps)
        return
    stop = Event()

    def run(task: tuple[Callable[[], Any], Journal]) -> Any:
        _stop.set(stop)
        with recording(task[1]):
            return task[0]()

    def awaited(future: Future[Any], journal: Journal) -> Any:
        while not wait([future], PATIENCE_S).done:  # on Windows, Ctrl+C cannot end a wait that has no limit
            pass
        replay(journal)  # of a step that failed, too
        return future.result()

    journals = [Journal() for _ in steps]
    with _submitting(run, side_process_count() + 1) as submit:
        try:
            yield map(awaited, [submit(task) for task in zip(steps, journals, strict=True)], journals)
        finally:
            stop.set()
