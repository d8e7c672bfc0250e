"""Run tasks on a Dask cluster. Results come back over the network, so no disk need be shared."""

import itertools
import logging
import queue
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, TypeVar

from abm.errors import InputError, PartmigError
from abm.extras import optional
from abm.runs.workers import Workers

T = TypeVar("T")
R = TypeVar("R")

_SECONDS_TO_CONNECT = 4
_SECONDS_BETWEEN_LOOKS = 2
_TASKS_PER_THREAD = 3
_MOST_QUOTED_CHARACTERS = 200


class Cluster(Workers):
    """These workers are those of a Dask cluster, which itself repeats a killed worker's tasks."""

    in_process = False
    share_our_disk = False

    def __init__(self, scheduler: Any, files: list[Path]) -> None:
        """Connect to an address, or use a `Client`, which stays open. Workers must have `files`."""
        self._dask = optional("distributed", "cluster")
        self._owns_client = isinstance(scheduler, str)
        self._client = self._connect(scheduler) if self._owns_client else scheduler
        if not isinstance(self._client, self._dask.Client):
            raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r}")
        if self._client.status != "running":
            raise InputError("the Dask Client is closed")
        self._guard = _guard(files)
        self.count = self._threads()
        if not self.count:
            warnings.warn("the Dask scheduler has no workers yet: waiting for one", stacklevel=2)
            self.count = 1

    def as_finished(
        self, work: Callable[[T], R], tasks: Iterable[T]
    ) -> Generator[tuple[T, R], None, None]:
        """Yield each task with its result, as soon as it is done.

        A few tasks are kept waiting for each thread, as the cluster grows and shrinks.
        """
        fresh = iter(tasks)
        running: dict[Any, T] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                room = _TASKS_PER_THREAD * max(self._threads(), 1) - len(running)
                for task in itertools.islice(fresh, max(room, 0)):
                    future = self._client.submit(self._guard(work, task), pure=False)
                    running[future] = task
                    future.add_done_callback(done.put)
                if not running:
                    return
                try:
                    future = done.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except queue.Empty:
                    continue
                result = future.result()
                future.release()
                yield running.pop(future), result
        except self._dask.KilledWorker:
            raise PartmigError(
                "Dask workers keep being killed by one task, perhaps for want of memory"
            ) from None
        except (OSError, CancelledError, self._dask.client.ClosedClientError) as error:
            reason = str(error)[:_MOST_QUOTED_CHARACTERS]
            raise PartmigError(f"the Dask cluster was lost: {reason}") from None
        except ModuleNotFoundError as error:
            raise InputError(f"a Dask worker lacks {error.name}: install it there") from None
        finally:
            for future in running:
                future.release()

    def close(self) -> None:
        """Disconnect, if we connected. The cluster goes on."""
        if self._owns_client:
            self._client.close()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise OSError("the scheduler no longer answers")
        return sum(self._client.nthreads().values())

    def _connect(self, address: str) -> Any:
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        if not address.strip():
            raise InputError("scheduler must be an address, such as tcp://127.0.0.1:8786")
        try:
            return self._dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, AssertionError) as error:
            reason = "no answer" if isinstance(error, OSError) else error
            raise InputError(f"cannot reach a Dask scheduler at {address}: {reason}") from None


def _guard(files: list[Path]) -> Callable[[Callable[[Any], Any], Any], Callable[[], Any]]:
    """Wrap tasks so that a worker with another simulator, or other files, refuses them.

    The wrapper travels by value, and opens its task only after the check: a worker without
    partmig can then say so.
    """
    import cloudpickle

    from abm.engine.release import code_digest, versions
    from abm.files.stored import checksum

    ours = versions()["partmig"], code_digest()
    checksums = {str(file): checksum(file) for file in files}

    def wrap(work: Callable[[Any], Any], task: Any) -> Callable[[], Any]:
        sealed = cloudpickle.dumps((work, task))

        def partmig() -> Any:
            from abm.engine.release import code_digest, versions
            from abm.errors import InputError
            from abm.files.stored import checksum

            theirs = versions()["partmig"], code_digest()
            if theirs != ours:
                raise InputError(
                    "a Dask worker has partmig {} ({}), and this is {} ({})".format(*theirs, *ours)
                )
            for name, expected in checksums.items():
                if not Path(name).is_file() or checksum(Path(name)) != expected:
                    raise InputError(f"a Dask worker lacks {name}, or has another version of it")
            work, task = cloudpickle.loads(sealed)
            return work(task)

        return partmig

    return wrap
