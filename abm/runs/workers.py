"""Run tasks in this process, or on fresh worker processes that leave none behind."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from multiprocessing import resource_tracker as standard_tracker
from typing import Any, TypeVar

import loky
import psutil
from loky.backend import resource_tracker
from loky.process_executor import TerminatedWorkerError

from abm.errors import PartmigError
from abm.runs.interrupts import deferred_interrupt

T = TypeVar("T")
R = TypeVar("R")

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_TASKS_PER_WORKER = 2
_SECONDS_BETWEEN_LOOKS = 0.2
_MOST_DEATHS = 3
"""Work stops once workers are killed this many times in a row, with no task finished between."""


def usable_cores() -> int:
    """Count the cores that this process may use, within any container's or batch job's limit."""
    return int(loky.cpu_count())


class Workers:
    """The base class runs tasks in this process alone. Subclasses hand the tasks out."""

    count = 1
    threads = 1
    """Each worker may use this many threads inside a large population."""
    in_process = True
    share_our_disk = True

    def as_finished(
        self, work: Callable[[T], R], tasks: Iterable[T]
    ) -> Generator[tuple[T, R], None, None]:
        """Yield each task with `work(task)` as soon as it is done. Take tasks only as needed."""
        for task in tasks:
            yield task, work(task)

    def in_order(self, work: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        """Yield the results in the order of the tasks, as `map(work, tasks)` does."""
        early: dict[int, R] = {}
        with closing(self.as_finished(_Numbered(work), enumerate(tasks))) as finished:
            for number in itertools.count():
                while number not in early:
                    done = next(finished, None)
                    if done is None:
                        return
                    (done_number, _), result = done
                    early[done_number] = result
                yield early.pop(number)

    def close(self) -> None:
        """Stop whatever is still running."""


class _Numbered:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work

    def __call__(self, numbered: tuple[int, Any]) -> Any:
        return self._work(numbered[1])


class LocalWorkers(Workers):
    """These workers are new interpreters on this machine, and never forks.

    They start at the first task, and again if one is killed. Loky starts them without importing
    the user's script again and can send them classes from a notebook, which `multiprocessing`
    cannot.
    """

    in_process = False

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def as_finished(
        self, work: Callable[[T], R], tasks: Iterable[T]
    ) -> Generator[tuple[T, R], None, None]:
        """Yield each task with its result. The tasks of a killed worker are run again."""
        fresh = iter(tasks)
        waiting: deque[T] = deque()
        running: dict[Future[R], T] = {}
        deaths = 0
        while True:
            while len(running) < _TASKS_PER_WORKER * self.count:
                if not waiting:
                    waiting.extend(itertools.islice(fresh, 1))
                if not waiting:
                    break
                task = waiting.popleft()
                running[self._submit(work, task)] = task
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            killed = any(map(_was_killed, done))
            if killed:
                done = wait(running).done  # The pool fails all that it holds.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                task = running.pop(future)
                if _was_killed(future):
                    waiting.append(task)
                else:
                    deaths = 0
                    yield task, future.result()
            if killed:
                self.close()
                deaths += 1
                if deaths >= _MOST_DEATHS:
                    raise PartmigError(
                        "worker processes keep being killed, perhaps for want of memory: "
                        "try fewer workers"
                    )
                warnings.warn("a worker was killed; its work is being done again", stacklevel=2)

    def close(self) -> None:
        """Kill the workers."""
        with deferred_interrupt():
            if self._pool is not None:
                self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _submit(self, work: Callable[[T], R], task: T) -> "Future[R]":
        future: Future[R] = Future()
        with deferred_interrupt(), _interrupts_blocked():
            self._pool = self._pool or loky.ProcessPoolExecutor(
                self.count, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            try:
                future = self._pool.submit(work, task)
            except TerminatedWorkerError as error:
                future.set_exception(error)
        return future


def local_workers(count: int, threads: int = 1) -> Workers:
    """Give `count` workers on this machine. A single worker is this process itself."""
    workers = LocalWorkers(count) if count > 1 else Workers()
    workers.threads = threads
    return workers


def _was_killed(future: "Future[Any]") -> bool:
    return isinstance(future.exception(), TerminatedWorkerError)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Block Ctrl-C while workers start.

    A terminal sends it to the workers too. If they start with it blocked, they leave it to us.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    for tracker in (resource_tracker, standard_tracker):
        tracker.ensure_running()  # Starting one later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this worker once its parent has ended, since one that is killed outright cannot."""
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
