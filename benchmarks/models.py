"""What does checking a model cost? Each example's run with data, over the same with no model."""

import copy
import runpy
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest import mock

import pram

Row = tuple[str, float, float | None, float | None]


def _first_run(example: Path) -> Any:
    with mock.patch("pram.measure", side_effect=StopIteration) as measure, suppress(StopIteration):
        runpy.run_path(str(example), run_name="__main__")
    return measure.call_args


def _seconds(call: Any, **options: Any) -> float:
    fn, *args = call.args
    args, start = copy.deepcopy(args), time.process_time()
    pram.measure(fn, *args, **call.kwargs | options)
    return time.process_time() - start


def rows() -> list[Row]:
    """(what, measured, must, aim); less is better. The quickest of several turns counts."""
    found: list[Row] = []
    for example in sorted((Path(__file__).parents[1] / "examples").glob("*.py")):
        call = _first_run(example)
        turns = [(_seconds(call), _seconds(call, model=None)) for _ in range(7)]
        checked, unchecked = map(min, zip(*turns, strict=True))
        found.append((f"{example.stem}, {call.kwargs['model']}", checked / unchecked, 3, None))
    return found
