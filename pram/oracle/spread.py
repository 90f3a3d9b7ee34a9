"""Calling one function on an executor's workers, with its data sent to each of them once.

An Executor cannot address a worker, so a task carries only a token. A worker that lacks the
function says so, and the task is sent again with the means to get it. New and restarted workers
need nothing more.
"""

import hashlib
import itertools
import os
import pickle
import sys
import tempfile
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pram.oracle.raised import Raised, WorkerTraceback

TASK_SECONDS = 0.02
"""Quick calls share a task until it takes about this long, so that sending it is worth while."""
FEWEST_TASKS, FIRST_TASKS = 4, 64
KEPT = 4
"""A worker holds this many functions, the latest that it received."""

_local: "weakref.WeakValueDictionary[str, Spread]" = weakref.WeakValueDictionary()
_received: dict[str, Callable[..., Any]] = {}
_receiving = threading.Lock()


class Parcel(NamedTuple):
    """A pickled function: a file for workers on this machine, the bytes themselves for others."""

    path: str = ""
    digest: str = ""
    content: bytes | None = None

    def open(self) -> bytes | None:
        if self.content is None and self.path:
            with suppress(OSError):
                found = Path(self.path).read_bytes()
                return found if hashlib.sha256(found).hexdigest() == self.digest else None
        return self.content


class Missing(NamedTuple):
    """A worker's reply when it lacks the function."""

    worker: str
    placement: dict[str, Any]


class ClusterLost(ConnectionError):
    """The executor's workers can no longer be reached."""


class WorkerStopped(RuntimeError):
    """Carries a worker's StopIteration out of an iterator, which would take it for its own end."""

    def __init__(self, stop: StopIteration) -> None:
        super().__init__(f"the function raised {stop!r} on a worker")
        self.stop = stop


class Spread:
    """`fn` on the workers of `executor`. It is pickled once, and never for threads."""

    def __init__(
        self, executor: Executor, fn: Callable[..., Any], what: str = "the oracle"
    ) -> None:
        if not callable(getattr(executor, "submit", None)) or hasattr(executor, "get_executor"):
            raise ValueError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
                "for Dask, pass client.get_executor()"
            )
        self.executor, self.fn, self.token = executor, fn, uuid.uuid4().hex
        self.what, self._parcel = what, Parcel()
        self.pid, self._serial = os.getpid(), itertools.count()
        self._seconds: float | None = None
        _local[self.token] = self

    def values(self, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """`[fn(*call) for call in calls]`. Whatever `fn` raises is raised here as itself."""
        try:
            found = dict(self.map(calls))
        except WorkerStopped as stopped:
            raise stopped.stop from stopped.__cause__
        return [found[i] for i in range(len(calls))]

    def map(
        self, calls: Sequence[tuple[Any, ...]], singly: bool = False
    ) -> Iterator[tuple[int, Any]]:
        """(i, fn(*calls[i])) for every i, as they finish.

        `singly` gives each call a task of its own, so that a slow one holds back no other.
        """
        size = 1 if singly else self._calls_per_task(len(calls))
        tasks = {at: calls[at : at + size] for at in range(0, len(calls), size)}
        running: dict[Future[Any], int] = {}
        try:
            for at, task in tasks.items():
                running[self._submit(task)] = at
            while running:
                had_file, missed = bool(self._parcel.path), {}
                for future in as_completed(list(running)):
                    with _connected():
                        at, reply = running.pop(future), future.result()
                    if isinstance(reply, Raised):
                        if isinstance(error := reply.exception(), StopIteration):
                            error = WorkerStopped(error)
                        raise error from WorkerTraceback(f"\n{reply.traceback}")
                    if isinstance(reply, Missing):
                        missed[at] = reply
                    else:
                        values, self._seconds = reply
                        yield from enumerate(values, at)
                if missed and not had_file:
                    self._pack()
                served = set()
                for at, reply in missed.items():
                    deliver = had_file and reply.worker not in served
                    running[self._submit(tasks[at], reply if deliver else None)] = at
                    served.add(reply.worker)
        finally:
            for future in running:
                future.cancel()

    def _calls_per_task(self, count: int) -> int:
        if self._seconds is None:
            return max(1, count // FIRST_TASKS)
        return max(1, min(-(-count // FEWEST_TASKS), int(TASK_SECONDS / (self._seconds + 1e-9))))

    def _submit(self, task: Sequence[Any], deliver_to: Missing | None = None) -> Future[Any]:
        parcel = self._parcel if deliver_to else self._parcel._replace(content=None)
        placement = deliver_to.placement if deliver_to else {}
        # Dask would answer a repeated task from its cache; the serial number makes each one new.
        with _connected():
            return self.executor.submit(
                _work, self.token, parcel, task, next(self._serial), **placement
            )

    def _pack(self) -> None:
        import cloudpickle

        try:
            content = cloudpickle.dumps(self.fn)
        except Exception as error:
            raise ValueError(
                f"{self.what} cannot be sent to other processes ({error}). Open files, locks and "
                "connections inside it, or use a ThreadPoolExecutor."
            ) from error
        handle, path = tempfile.mkstemp(prefix="pram-")
        weakref.finalize(self, Path(path).unlink, missing_ok=True)
        with open(handle, "wb") as file:
            file.write(content)
        self._parcel = Parcel(path, hashlib.sha256(content).hexdigest(), content)


@contextmanager
def _connected() -> Iterator[None]:
    """Dask cancels the tasks that wait when its scheduler goes, and refuses later ones."""
    try:
        yield
    except Exception as error:
        closed = type(error).__name__ in ("ClosedClientError", "CommClosedError")
        if closed or isinstance(error, CancelledError):
            raise ClusterLost(
                "the cluster was lost, or its tasks were cancelled; start it again"
            ) from error
        raise


def _work(token: str, parcel: Parcel, calls: Sequence[Any], serial: int, **_: Any) -> Any:
    """On a worker: the values of the calls and the seconds that each took, Missing or Raised."""
    fn = _find(token, parcel)
    if fn is None:
        return _missing()
    start = time.perf_counter()
    try:
        values = [fn(*call) for call in calls]
    except Exception as error:
        here = token in _local and _local[token].pid == os.getpid()
        if here and not isinstance(error, StopIteration):  # which not every future can hold
            raise
        return Raised.of(error)
    return values, (time.perf_counter() - start) / len(calls)


def _find(token: str, parcel: Parcel) -> Callable[..., Any] | None:
    if (spread := _local.get(token)) is not None:
        return spread.fn
    with _receiving:
        if token not in _received and (content := parcel.open()) is not None:
            _received[token] = pickle.loads(content)
            for stale in list(_received)[:-KEPT]:
                del _received[stale]
        return _received.get(token)


def _missing() -> Missing:
    """Dask's executor, unlike others, can be told which worker should get the function."""
    with suppress(KeyError, ValueError):
        address = sys.modules["distributed"].get_worker().address
        return Missing(address, {"workers": [address], "allow_other_workers": True})
    return Missing(f"{uuid.getnode()}/{os.getpid()}", {})
