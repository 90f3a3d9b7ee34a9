"""The report's page for a million nodes, and what the pytest plugin costs other projects."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import pram
import reports

Row = tuple[str, float, float | None, float | None]
NODES = 10**6


def _chain(x: Any) -> None:
    for _ in range(NODES // 2):
        x = x * 0.5
        x = x + 1


def _tree(x: Any, leaves: int = NODES) -> Any:
    return x if leaves == 1 else _tree(x, leaves // 2) + _tree(x, leaves - leaves // 2)


def _tangle(x: Any) -> None:
    """Each node has two of the last thousand as its parents."""
    values = [x] * 1000
    for at, (i, j) in enumerate(np.random.default_rng(0).integers(1000, size=(NODES, 2)).tolist()):
        values[at % 1000] = np.maximum(values[i], values[j])


def _scopes(x: Any) -> None:
    for i in range(NODES // 100):
        with pram.scope(f"pass {i}"):
            for _ in range(100):
                x = x + 1


def _long_source(folder: Path) -> Callable[..., Any]:
    body = "".join(f"        x = np.minimum(x, {i})  # line {i}\n" for i in range(5000))
    (file := folder / "long.py").write_text(f"def f(x):\n    for _ in range(200):\n{body}")
    space: dict[str, Any] = {"np": np}
    exec(compile(file.read_text(), file, "exec"), space)
    return space["f"]


def _plugin_ratio(folder: Path) -> float:
    (folder / "test_other.py").write_text("def test_nothing():\n    assert 1 + 1 == 2\n")
    root = str(Path(__file__).parents[1])
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": root}

    def seconds(*flags: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-m", "pytest", "-q", *flags]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return statistics.median(seconds("-p", "pytest_pram") / seconds() for _ in range(15))


def _rows(folder: Path) -> Iterator[Row]:
    programs = {"a chain": _chain, "a tree": _tree, "a random DAG": _tangle}
    programs |= {"10,000 scopes": _scopes, "5,000 lines": _long_source(folder)}
    for name, program in programs.items():
        start = time.process_time()
        run = pram.measure(program, np.ones(1))
        traced = time.process_time()
        reports.report(run).save(page := folder / "page.html")
        seconds = time.process_time() - traced
        yield f"{name} of 1e6 nodes: seconds for the page", seconds, 10, None
        yield "  against the run itself", seconds / (traced - start), None, None
        yield "  MB", page.stat().st_size / 1e6, 2, None
    yield "one empty test, with the plugin against without", _plugin_ratio(folder), 1.05, None


def rows() -> list[Row]:
    """(what, measured, must, aim); less is better."""
    with tempfile.TemporaryDirectory() as folder:
        return list(_rows(Path(folder)))
