"""What loops, choices and calls share: noting their writes, and dating their results."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pram.core.array import Array, stamped
from pram.core.ledger import Times
from pram.core.memory import Buffer, Journal
from pram.core.placeholders import Placeholder, is_scalar
from pram.core.trace import Branch, Mark, Stamp, Trace
from pram.core.tree import leaves
from pram.cost import DEPTHS, Charge
from pram.source import refusal

UNROLLED = 1000
"""Without data, up to this many passes or copies are traced one by one if they may differ."""


@contextmanager
def journaling(trace: Trace) -> Iterator[Journal]:
    """Collect the writes to buffers that exist already."""
    outer, trace.journal = trace.journal, Journal(trace.newest)
    try:
        yield trace.journal
    finally:
        trace.journal = outer


@contextmanager
def undoing(trace: Trace) -> Iterator[Callable[[Mark, Branch], None]]:
    """Without data: offer a function that takes the run back to the start of this block."""
    outer, saved = trace.undo, dict[Buffer, Any]()

    def undo(mark: Mark, branch: Branch) -> None:
        for buffer, state in saved.items():
            if buffer.birth.node <= mark.newest:
                buffer.stamp, buffer.cells = state
        saved.clear()
        if trace.log is not None:
            del trace.log.stream[mark.position :]
        trace.work, trace.queries, trace.branch = mark.work, mark.queries, branch
        trace.newest = trace.horizon = mark.newest
        trace.oracles = mark.oracles

    trace.undo = saved
    try:
        yield undo
    finally:
        trace.undo = outer
        if outer is not None:
            outer |= saved | outer


def totals_since(trace: Trace, mark: Mark, start: Times, end: Times) -> Counter[Any]:
    """The four totals by their names, and each oracle's queries by its name in a tuple."""
    totals = Counter[Any]({(name,): n for name, n in (trace.oracles - mark.oracles).items()})
    totals.update(work=trace.work - mark.work, queries=trace.queries - mark.queries)
    totals.update(depth=int(end[0] - start[0]), query_depth=int(end[1] - start[1]))
    return totals


def repeated(totals: Counter[Any], count: Any, turns: Any = 1) -> Counter[Any]:
    """The totals of `count` like bodies, of which `turns` follow one another."""
    return Counter({key: n * (turns if key in DEPTHS else count) for key, n in totals.items()})


def side_by_side(a: Counter[Any], b: Counter[Any]) -> Counter[Any]:
    return Counter({k: max(a[k], b[k]) if k in DEPTHS else a[k] + b[k] for k in (*a, *b)})


def charge_of(totals: Counter[Any]) -> Charge:
    amounts: dict[Any, Any] = {key: math.ceil(amount) for key, amount in totals.items()}
    oracles = [(key[0], amounts.pop(key)) for key in list(amounts) if type(key) is tuple]
    return Charge(oracles=tuple(oracles))._replace(**amounts)


def traced_leaves(tree: Any) -> list[Array]:
    return [leaf for leaf in leaves(tree) if type(leaf) is Array]


def born_after(array: Array, node: int) -> bool:
    return (array._stamp if array._buffer is None else array._buffer.birth).node > node


def settle(arrays: Iterable[Array], since: int, end: Stamp) -> None:
    """Make whatever of these arrays came about after the node `since` ready at `end`."""
    for array in arrays:
        if array._buffer is not None and born_after(array, since):
            array._buffer.birth = array._buffer.stamp = end
            array._buffer.cells = None
        if array._stamp.node > since:
            array._stamp = end
            if array._buffer is not None and array._via is not None:
                array._via = array._via._replace(indices=(end,) * bool(array._via.indices))


def delayed(array: Array, end: Stamp) -> Array:
    """An older array as a result: the same cells, not to be used before `end`."""
    ready = end.trace.merge("return", [end, array._stamp]) if array._buffer else end
    if is_scalar(array._data):
        return stamped(array._data, end)
    view = array._view(array._data)
    view._stamp = ready
    return view


def signature(tree: Any) -> tuple[Any, ...]:
    arrays = Array, np.ndarray, Placeholder
    return tuple(a.shape if isinstance(a, arrays) else a for a in leaves(tree))


def require_alike(expected: tuple[Any, ...], tree: Any, what: str) -> None:
    if (found := signature(tree)) != expected:
        raise refusal(
            f"{what} differ ({expected} and {found}), so a shape-only run cannot price one for the "
            "other. Keep shapes fixed, and hold numbers that change in pram.numpy.asarray(...)."
        )
