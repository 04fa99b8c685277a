"""Tiles on an existing Dask cluster. Every task can be run again from the scheduler's graph, so a worker may die."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from soilgrid.engine.fingerprint import code_digest
from soilgrid.messages import current_language, problem, use_language

PATIENCE_S = 20


@lru_cache(maxsize=2)
def _unpacked(work: bytes) -> Callable[[Any], Any]:
    return pickle.loads(work)


def _on_worker(work: bytes, tile: bytes, code: str, language: str) -> Any:
    with use_language(language):
        if code != code_digest():
            raise problem(
                "--scheduler",
                "a worker has another version of soilgrid. Install this one on every worker, and restart them.",
            )
        return _unpacked(work)(pickle.loads(tile))


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address

    def threads(self) -> int:
        with self._advising():
            return max(sum(self.client.nthreads().values()), 1)

    @contextmanager
    def submitting(self, work: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        """`work` travels once, and as bytes, because Dask would search anything else for tasks."""
        import cloudpickle

        def submit(*call: Any) -> Any:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would die with its worker
                return self.client.submit(*call, pure=False)

        with self._advising():
            shared = submit(bytes, cloudpickle.dumps(work))
            yield lambda tile: submit(_on_worker, shared, cloudpickle.dumps(tile), code_digest(), current_language())

    @contextmanager
    def _advising(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            lost = isinstance(error, KilledWorker | CancelledError | ConnectionError | ModuleNotFoundError)
            if not lost and self.client.status == "running":
                raise
            reason = str(error)[:160] or type(error).__name__
            raise problem(
                self.address,
                "the cluster could not finish a tile ({reason}). Check that its workers have soilgrid and enough "
                "memory, and run again; finished steps are kept.",
                reason=reason,
            ) from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise problem(
            "--scheduler", 'it needs Dask. Install soilgrid with its extra, as in: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, TypeError, AssertionError):
        raise problem(
            address,
            "no Dask scheduler answers there. Give the address that `dask scheduler` prints, as in tcp://HOST:8786.",
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_S)
        except TimeoutError:
            raise problem(
                address, "the cluster has no worker. Start one with: dask worker {address}", address=address
            ) from None
        cluster = Cluster(client, address)
        with cluster._advising():
            client.run(code_digest)  # a worker without soilgrid would fail each task without saying why
        yield cluster
    finally:
        client.close()
