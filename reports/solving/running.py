"""What surrounds a run of `pram solve`: its progress and its ending early."""

from __future__ import annotations

import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

import algorithms
import pram
from pram.oracle.spread import ClusterLost
from reports.console import say
from reports.solving.forecast import Forecast
from reports.solving.setup import Setup, UserProblem
from reports.trace.text import printable

QUIET_SECONDS, LINE_SECONDS = 2.0, 10.0
"""A run shows progress once it is this old. In a file or a pipe, a line comes this often."""


@contextmanager
def progress(forecast: Forecast) -> Iterator[Callable[[int, int, pram.Cost], None]]:
    """A `progress` for `minimize`: a bar if standard error is a terminal, and lines if not."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(None), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, expand=True)
    task, due = bar.add_task(""), time.monotonic() + QUIET_SECONDS

    def show(steps: int, limit: int, cost: pram.Cost) -> None:
        nonlocal due
        forecast.step(steps, limit)
        if (now := time.monotonic()) < due:
            return
        text = (
            f"step {steps:,} of at most {limit:,}: "
            f"{cost.query_depth:,} rounds, {cost.queries:,} queries"
        )
        if console.is_interactive:
            bar.update(task, description=text, completed=steps, total=limit)
            bar.start()
        else:
            say(text)
        due = now + (0.1 if console.is_interactive else LINE_SECONDS)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def ship_source(oracle: Any) -> None:
    """Send a module that is not installed with its function: a cluster cannot import it."""
    import cloudpickle

    fn = oracle.fn if isinstance(oracle, pram.Oracle) else oracle
    module = sys.modules.get(getattr(fn, "__module__", None) or "")
    file = Path(getattr(module, "__file__", None) or sys.prefix)
    if not (file.is_relative_to(sys.prefix) or file.is_relative_to(sys.base_prefix)):
        cloudpickle.register_pickle_by_value(module)


class PlainResult(SimpleNamespace):
    """The fields of `algorithms.Result`. That class needs SciPy, whose import outlasts a run."""


def outcome(
    run: Callable[[], algorithms.Result], setup: Setup
) -> tuple[algorithms.Result, BaseException | None]:
    """The result, finished or not, and what cut the run short. Warnings go to standard error."""
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("always", algorithms.LipschitzWarning)
        warnings.showwarning = lambda text, *_, **__: say(str(text))
        if threading.current_thread() is threading.main_thread():
            # A batch system ends a job with SIGTERM, which should lose no more than Ctrl-C does.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        try:
            return run(), None
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(result := getattr(error, "result", None), PlainResult):
                return cast("algorithms.Result", result), error
            if isinstance(setup.problem, UserProblem) and _in_oracle(error):
                raise ValueError(cause(error)) from error
            raise


def _in_oracle(error: BaseException) -> bool:
    frames = traceback.extract_tb(error.__traceback__)
    return isinstance(error, Exception) and any(frame.name == "evaluate" for frame in frames)


def cause(error: BaseException) -> str:
    """Why a run ended early, in one line."""
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, BrokenExecutor):
        return "a worker process died; look for a crash in the oracle, or a lack of memory"
    text = str(error)
    if not isinstance(error, pram.OracleError | algorithms.TooLong | ClusterLost):
        text = f"{type(error).__name__}: {text}"
        frame = traceback.extract_tb(error.__traceback__)[-1]
        if frame.name not in ("map", "result", "__get_result", "_pack"):  # it only arrived there
            text += f" ({Path(frame.filename).name}, line {frame.lineno})"
    hints = [note for note in getattr(error, "__notes__", ()) if ".result" not in note]
    hints = [hint.replace("batched=False", "--one-point") for hint in hints]
    return printable(". ".join([text, *hints]).removesuffix("."))
