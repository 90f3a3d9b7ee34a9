"""Running a user's script as Python would, and collecting the runs that it measures."""

import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import attrs

from pram.run.measuring import Run, chosen_level, level_for_all, listeners, model_for_all
from reports.trace.text import place

_COMMON_NAMES = ("algorithms", "oracles", "reports")
_BOOKKEEPING = ("pram.", "reports.side_by_side.", "algorithms.running.estimates")
"""Modules whose runs are not the script's own: each size of a check, each forecast of a job."""


@attrs.define
class Outcome:
    runs: list[tuple[str, Run]] = attrs.Factory(list)
    status: int = 0


def execute(
    script: Path,
    arguments: Sequence[str],
    capture: bool = False,
    model: str | None = None,
    python: bool = False,
) -> Outcome:
    """The runs that finished are kept, however the script ends."""
    outcome, file = Outcome(), str(script.resolve())

    def keep(run: Run, fn: Callable[..., Any]) -> None:
        caller = sys._getframe(2)
        if not caller.f_globals.get("__name__", "").startswith(_BOOKKEEPING):
            name = getattr(fn, "__name__", type(fn).__name__)
            stack = [(f.f_code.co_filename, line) for f, line in traceback.walk_stack(caller)]
            where = place(*next((entry for entry in stack if entry[0] == file), stack[0]))
            outcome.runs.append((f"{name} ({where})", attrs.evolve(run, value=None)))

    listeners.append(keep)
    default, named = level_for_all.set(chosen_level(capture, python)), model_for_all.set(model)
    try:
        with as_main(file, arguments):
            runpy.run_path(file, run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            outcome.status = stop.code or 0
        else:
            print(stop.code, file=sys.stderr)
            outcome.status = 1
    except (Exception, KeyboardInterrupt) as error:
        frames = error.__traceback__
        while frames is not None and frames.tb_frame.f_code.co_filename != file:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        failed = 1 if isinstance(error, AssertionError) else 2
        outcome.status = 130 if isinstance(error, KeyboardInterrupt) else failed
    finally:
        level_for_all.reset(default)
        model_for_all.reset(named)
        listeners.remove(keep)
    return outcome


@contextmanager
def as_main(file: str, arguments: Sequence[str]) -> Iterator[None]:
    """Our packages are set aside meanwhile, so that the script's own of the same names win."""
    argv, path, folder, ours = sys.argv, sys.path, os.getcwd(), _unload()
    sys.argv, sys.path = [file, *arguments], [os.path.dirname(file), *path]
    try:
        yield
    finally:
        sys.argv, sys.path = argv, path
        os.chdir(folder)
        _unload()
        sys.modules.update(ours)


def _unload() -> dict[str, Any]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in _COMMON_NAMES]
    return {name: sys.modules.pop(name) for name in names}


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Also what child processes and compiled code write, which bypasses `sys.stdout`."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
