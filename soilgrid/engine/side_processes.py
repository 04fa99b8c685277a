"""Other processes, for work that is mostly Python and so gains nothing from threads: figures, chains, small forests.

Nothing waits for one to start, and whatever one cannot do is done here, so a result never depends on them.
They are not multiprocessing's, which on Windows would run the user's script again.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ParamSpec, TypeVar

from soilgrid.messages import current_language, recording, replay, use_language

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

SWITCH_S = 0.0005  # or a thread with an answer to read would wait 5 ms for each piece of it
SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def serve() -> None:
    """The life of a side process: an answer to each request, until its input closes. None says that it failed."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing else is printed among them
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the run, which then ends this process
    gc.set_threshold(100_000)
    while True:
        request = pickle.load(sys.stdin.buffer)
        try:
            language, work = pickle.loads(request)
            with use_language(language), recording() as journal:
                answer = pickle.dumps((work(), journal))
        except Exception:
            answer = None
        pickle.dump(answer, answers)
        answers.flush()


class _Process:
    def __init__(self) -> None:
        self.popen = subprocess.Popen(
            [sys.executable, "-c", SERVE, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.is_sound = True

    def call(self, work: Callable[[], Any], meanwhile: Callable[[], Any] = bool) -> list[Any]:
        """What the work returns; or an empty list if it could not be done there."""
        assert self.popen.stdin and self.popen.stdout
        try:
            request = pickle.dumps((current_language(), work))
        except (pickle.PicklingError, AttributeError, TypeError):  # it holds a closure
            return []
        try:
            pickle.dump(request, self.popen.stdin)
            self.popen.stdin.flush()
            meanwhile()
            answer = pickle.load(self.popen.stdout)
        except Exception:  # the process has died
            self.is_sound = False
            return []
        if answer is None:
            return []
        outcome, journal = pickle.loads(answer)
        replay(journal)
        return [outcome]

    def end(self) -> None:
        self.popen.kill()
        with suppress(OSError), self.popen:  # which closes its pipes
            pass


class _Places:
    """Where such work can be done, one piece at a time in each. None stands for this process."""

    def __init__(self, processes: list[_Process]) -> None:
        self.processes, self.changed, self.waiting, self.is_over = processes, threading.Condition(), 0, False
        self.free: list[_Process | None] = [None]
        self.preparations: list[str] = []
        self.owner, self.chores = threading.current_thread(), list[Callable[[], None]]()
        for process in processes:
            threading.Thread(target=self._prepare, args=[process], daemon=True).start()

    def take(self, *, here: bool = False) -> _Process | None:
        """A side process before this one."""
        with self.changed:
            self.waiting += 1
            self.changed.wait_for(lambda: None in self.free if here else self.free)
            self.waiting -= 1
            self.free.remove(place := None if here else max(self.free, key=bool))
            self.changed.notify_all()
            return place

    def give_back(self, place: _Process | None) -> None:
        with self.changed:
            if place is None or place.is_sound:
                self.free.append(place)
            self.changed.notify_all()

    def do_chores(self) -> None:
        while self.chores and threading.current_thread() is self.owner:
            self.chores.pop()()

    def _prepare(self, process: _Process) -> None:
        """Goes through the preparations, whenever the process has no other work."""
        process.call(bool)  # which it answers once it has started
        for done in count():
            with self.changed:
                self.give_back(process)
                while not (done < len(self.preparations) and process in self.free and not self.waiting):
                    if self.is_over:
                        return
                    self.changed.wait()
                self.free.remove(process)
            process.call(partial(_call, self.preparations[done]))

    def end(self) -> None:
        with self.changed:
            self.is_over = True
            self.changed.notify_all()
        for process in self.processes:
            process.end()


def _call(name: str) -> None:
    resolve_name(name)()


_places: ContextVar[_Places | None] = ContextVar("places", default=None)


@contextmanager
def side_processes(wanted: int) -> Iterator[None]:
    """Starts them, unless some are running."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and not QGIS or ArcGIS itself
    processes = []
    with suppress(OSError):
        for _ in range(wanted if is_python and not _places.get() else 0):
            processes.append(_Process())
    if not processes:
        yield
        return
    places, interval_s = _Places(processes), sys.getswitchinterval()
    token = _places.set(places)
    sys.setswitchinterval(SWITCH_S)
    try:
        yield
    finally:
        sys.setswitchinterval(interval_s)
        _places.reset(token)
        places.end()


def prepare_aside(*functions: str) -> None:
    """Has each side process call these when it is idle. They are named as "module:function", and not loaded here."""
    if places := _places.get():
        with places.changed:
            places.preparations += [name for name in functions if name not in places.preparations]
            places.changed.notify_all()


def when_waiting(chore: Callable[[], None]) -> None:
    """Something for the run's own thread to do ahead of time, should it come to wait for a side process."""
    if places := _places.get():
        places.chores.append(chore)


def side_process_count() -> int:
    places = _places.get()
    return len(places.processes) if places else 0


def aside(function: Callable[Arguments, Outcome], *arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
    """Calls it in a side process that is free, or else here. It must depend on its arguments and change nothing."""
    places, work = _places.get(), partial(function, *arguments, **options)
    if places is None:
        return work()
    if process := places.take():
        try:
            answers = process.call(work, places.do_chores)
        except BaseException:  # interrupted, with an answer still to come
            process.is_sound = False
            raise
        finally:
            places.give_back(process)
        if answers:
            return answers[0]
        places.take(here=True)
    token = _places.set(None)  # as there: what it sets aside in turn must not wait for the place that it holds
    try:
        return work()
    finally:
        _places.reset(token)
        places.give_back(None)
