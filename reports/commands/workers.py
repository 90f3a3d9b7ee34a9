"""The --workers and --scheduler options, and the executor that they stand for."""

import importlib
import logging
import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

import typer

from reports.console import say

MOST_WORKERS = 1024
CONNECT_SECONDS = 10

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Spread the work over N local processes.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Spread the work over the Dask cluster at this address."),
]


@contextmanager
def open_executor(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Local processes, an existing Dask cluster, or None if neither is asked for."""
    if workers is not None and scheduler is not None:
        raise ValueError("give --workers for local processes or --scheduler for Dask, not both")
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif workers is not None:
        with _processes(workers) as executor:
            yield executor
    else:
        yield None


class _Pool(ProcessPoolExecutor):
    """Ctrl-C reaches the whole process group, and only the parent should act on it."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        # Workers are started here, and inherit the mask.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    if not 1 <= count <= MOST_WORKERS:
        raise ValueError(f"--workers must be from 1 to {MOST_WORKERS}, not {count}")
    others = set(multiprocessing.active_children())
    pool = _Pool(count, multiprocessing.get_context("spawn"))
    try:
        yield pool
    except BrokenExecutor as error:
        raise ValueError(
            "a worker process died, perhaps for lack of memory; try fewer --workers"
        ) from error
    finally:
        # Whatever is still running is no longer wanted, and may be slow.
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        distributed: Any = importlib.import_module("distributed")
    except ImportError as error:
        raise ValueError("--scheduler needs Dask: install the extra pram-sim[cluster]") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address} ({error}); give the address that "
            "`dask scheduler` prints, or use --workers"
        ) from error
    # A client that loses its scheduler logs pages of tracebacks, and we have a line for that.
    log = logging.getLogger("distributed.client")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.enter_context(client)
        if not client.nthreads():
            say(f"{address} has no workers yet; waiting for one")
        yield client.get_executor()
