"""What does counting cost? Each ratio's two sides take turns, and are timed in CPU seconds."""

import importlib.util
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import pram

Row = tuple[str, float, float | None, float | None]
NODES_A_STEP = 3


def _descend(A: Any, x: Any, steps: int) -> Any:
    for _ in range(steps):
        x = x - 0.01 * (A @ x)
    return x


def _problem(d: int) -> tuple[Any, Any]:
    """Small entries, so that no run is long enough to reach subnormal numbers, which are slow."""
    return np.random.default_rng(0).random((d, d)) * 1e-6 / d, np.ones(d)


def _seconds(fn: Callable[..., Any], *args: Any) -> float:
    start = time.process_time()
    fn(*args)
    return time.process_time() - start


def _traced(A: Any, x: Any, steps: int, graph: bool = True) -> pram.Run:
    return pram.measure(_descend, A, x, steps, graph=graph)


def _autograd(A: Any, x: Any, steps: int) -> None:
    core = importlib.import_module("autograd.core")
    importlib.import_module("autograd.numpy")
    core.make_vjp(lambda x: _descend(A, x, steps), x)


def _torch(A: Any, x: Any, steps: int) -> None:
    torch = importlib.import_module("torch")
    with importlib.import_module("torch.utils.flop_counter").FlopCounterMode(display=False):
        _descend(torch.from_numpy(A), torch.from_numpy(x), steps)


def _flopscope(A: Any, x: Any, steps: int) -> None:
    counted = importlib.import_module("flopscope.numpy")
    with importlib.import_module("flopscope").BudgetContext(flop_budget=10**15, quiet=True):
        _descend(counted.asarray(A), counted.asarray(x), steps)


PEERS = {
    "flopscope": ("flopscope", _flopscope),
    "autograd": ("autograd, recording its graph", _autograd),
    "torch": ("torch FlopCounterMode", _torch),
}


def _overhead(traced: Callable[..., Any], d: int) -> float:
    args = *_problem(d), 1000
    return statistics.median(_seconds(traced, *args) / _seconds(_descend, *args) for _ in range(21))


def _bytes_a_node(graph: bool) -> float:
    """The growth of the peak between two lengths, which leaves out what any run needs."""
    peaks = []
    for steps in (10, 1000, 101_000):  # the first run fills the caches
        tracemalloc.start()
        _traced(*_problem(16), steps, graph)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return max(peaks[2] - peaks[1], 0) / (100_000 * NODES_A_STEP)


def _slowdown() -> float:
    """One run of 1e7 nodes, paused after each 1e5 for a separate run of 1e4."""
    steps, problem = 10**4 // NODES_A_STEP, _problem(16)
    long: list[float] = []
    short: list[float] = []

    def program(A: Any, x: Any) -> None:
        for _ in range(100):
            long.append(_seconds(_descend, A, x, 10 * steps) / 10)
            pram.watch(lambda _: short.append(_seconds(_traced, *problem, steps)))

    pram.measure(program, *problem)
    return sum(long) / sum(short)


def _update_cells(x: Any, cells: Any) -> None:
    for i in cells:
        x[i] += 1.0


def _cells_against_buffer(traced: bool) -> float:
    """1e5 single cells of an array of 1e7, over the same in one of 1e5."""

    def seconds(size: int) -> float:
        x, cells = np.ones(size), np.random.default_rng(0).integers(size, size=10**5)
        return _seconds(pram.measure, _update_cells, x, cells if traced else iter(cells.tolist()))

    return statistics.median(seconds(10**7) / seconds(10**5) for _ in range(3))


def _megabytes_of_updates() -> float:
    """The peak of a whole process that updates each of 1e6 cells."""
    code = (
        "import resource, numpy, pram; from benchmarks.machine import _update_cells; "
        "pram.measure(_update_cells, numpy.ones(10**6), range(10**6)); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # A child's peak starts at its parent's, so a small process stands in between.
    relay = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    peak = float(subprocess.check_output([sys.executable, "-c", relay, code]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _import_ratio(what: str) -> float:
    """With cached bytecode for both, as after an ordinary installation."""

    def seconds(module: str) -> float:
        clock = "time.process_time()"
        code = f"import time; start = {clock}; import {module}; print({clock} - start)"
        return float(subprocess.check_output([sys.executable, "-c", code], env=environment))

    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        seconds(what)
        return statistics.median(seconds(what) / seconds("numpy") for _ in range(11))


def _rows() -> Iterator[Row]:
    for d, must, aim in [(16, 5, 3), (1024, 1.15, 1.05)]:
        what = f"x - 0.01 * (A @ x) 1000 times, d = {d}, against NumPy"
        yield what, _overhead(_traced, d), must, aim
        for module, (name, peer) in PEERS.items():
            if importlib.util.find_spec(module):
                yield f"  the same for {name}", _overhead(peer, d), None, None
    yield "bytes for each node", _bytes_a_node(graph=True), 100, 40
    yield "bytes for each node, graph=False", _bytes_a_node(graph=False), 0.1, 0.1
    yield "time for each operation, 1e7 nodes against 1e4", _slowdown(), 1.2, 1.0
    for index, traced in [("plain", False), ("traced", True)]:
        what = f"1e5 cells updated by a {index} index, in 1e7 cells against 1e5"
        yield what, _cells_against_buffer(traced), 2, None
    yield "MB for 1e6 updates of single cells", _megabytes_of_updates(), 500, None
    yield "import pram, against import numpy", _import_ratio("pram"), 1.5, None
    first_run = "pram, numpy; pram.measure(numpy.sum, numpy.ones(4))"
    yield "  the same with a first run, which loads the rest", _import_ratio(first_run), None, None


def rows() -> list[Row]:
    """(what, measured, must, aim); less is better. Peers that are installed have no targets."""
    return list(_rows())
