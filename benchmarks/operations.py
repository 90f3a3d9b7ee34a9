"""What does counting cost for each kind of operation? Twenty of them, against plain NumPy."""

import importlib
import importlib.util
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

import pram

Row = tuple[str, float, float | None, float | None]
Loop = Callable[..., float]

OPERATIONS = (
    """
x + x; A @ x; np.sqrt(x); np.maximum(x, 0); x.sum(); np.mean(A, axis=0); np.linalg.norm(x)
np.dot(x, x); np.where(x > 0, x, 0); np.concatenate([x, x]); x += 1.0; x[3] = x[4]
x[1:5] = x[6:10]; x[index]; A.T; x.reshape(4, 4); np.cumsum(x); x[0] * x[1]; x.argmax()
np.clip(x, 0, 1)
""".strip()
    .replace("\n", "; ")
    .split("; ")
)
# Views and single cells take NumPy no longer on large arrays, so their ratio does not fall.
_GROWING = [op for op in OPERATIONS if op[:2] != "x[" and op not in ("A.T", "x.reshape(4, 4)")]


def _loop(operation: str, namespace: Any = np) -> Loop:
    """A function that repeats the operation, and returns the CPU seconds that this took."""
    source = f"""
def loop(x, A, index, times):
    start = clock()
    for _ in range(times):
        {operation}
    return clock() - start
"""
    names: dict[str, Any] = {"np": namespace, "clock": time.process_time}
    exec(compile(source, "operations", "exec"), names)
    return names["loop"]  # type: ignore[no-any-return]


def _inputs(n: int) -> tuple[Any, Any, Any]:
    rng = np.random.default_rng(0)
    return rng.random(n), rng.random((16, n)), rng.permutation(n)


def _traced(operation: str, *args: Any) -> float:
    return pram.measure(_loop(operation), *args).value  # type: ignore[no-any-return]


def _autograd(operation: str, x: Any, A: Any, *rest: Any) -> float:
    loop, seconds = _loop(operation, importlib.import_module("autograd.numpy")), []

    def both(x: Any, A: Any) -> Any:
        seconds.append(loop(x, A, *rest))
        return x

    make_vjp = importlib.import_module("autograd.core").make_vjp
    make_vjp(lambda x: both(x, A + 0 * x), x)
    return seconds[0]


def _flopscope(operation: str, *args: Any) -> float:
    counted = importlib.import_module("flopscope.numpy")
    with importlib.import_module("flopscope").BudgetContext(flop_budget=10**15, quiet=True):
        return _loop(operation, counted)(*map(counted.asarray, args[:3]), args[3])


def _torch(operation: str, *args: Any) -> float:
    torch = importlib.import_module("torch")
    with importlib.import_module("torch.utils.flop_counter").FlopCounterMode(display=False):
        return _loop(operation, torch)(*map(torch.from_numpy, args[:3]), args[3])


PEERS = {"autograd": _autograd, "flopscope": _flopscope, "torch": _torch}


def ratio(operation: str, run: Callable[..., float], n: int = 16, times: int = 2000) -> float:
    """The two sides take turns, and the quickest turn of each counts."""
    plain = _loop(operation)
    turns = [(run(operation, *_inputs(n), times), plain(*_inputs(n), times)) for _ in range(9)]
    return min(slow for slow, _ in turns) / min(quick for _, quick in turns)


def _rows() -> Iterator[Row]:
    ours = {operation: ratio(operation, _traced) for operation in OPERATIONS}
    yield "twenty operations on 16 elements, geometric mean", _mean(ours.values()), 7, 4.5
    yield from ((f"  {operation}", value, None, None) for operation, value in ours.items())
    for name, peer in PEERS.items():
        theirs = {}
        for operation in OPERATIONS if importlib.util.find_spec(name) else ():
            with suppress(Exception):  # it does not have this operation
                theirs[operation] = ratio(operation, peer, times=200)
        if theirs:
            yield f"{name}, on the {len(theirs)} that it runs", _mean(theirs.values()), None, None
            yield "  pram-sim on those", _mean(ours[op] for op in theirs), None, None
    large = [ratio(operation, _traced, 10**6, 10) for operation in _GROWING]
    yield f"the {len(large)} that grow with it, on 1e6 elements", _mean(large), 1.15, 1.05


def _mean(ratios: Any) -> float:
    return statistics.geometric_mean(ratios)


def rows() -> list[Row]:
    """(what, measured, must, aim); less is better."""
    return list(_rows())
