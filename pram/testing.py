"""Assertions for pytest, hypothesis strategies for shapes and sizes, and a search for worst cases.

The last two need hypothesis, which is imported only when one of them is called.
"""

from typing import TYPE_CHECKING, Any

import attrs

from pram.claims import Verdict, check
from pram.claims.directions import Grid
from pram.claims.trend import FEWEST
from pram.claims.worst import worst_case
from pram.cost import Cost
from pram.formulas.program import Function
from pram.run.measuring import Run

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = [
    "assert_consistent",
    "assert_cost",
    "assert_refuted",
    "grids",
    "shapes",
    "sizes",
    "worst_case",
]


def assert_consistent(fn: Function, inputs: Function, sizes: Grid, **claims: Any) -> Verdict:
    """Fail unless `pram.check`, given the same arguments, finds every bound consistent."""
    __tracebackhide__ = True
    return _expect("consistent", check(fn, inputs, sizes, **claims))


def assert_refuted(fn: Function, inputs: Function, sizes: Grid, **claims: Any) -> Verdict:
    """Fail unless `pram.check`, given the same arguments, refutes every one of the bounds."""
    __tracebackhide__ = True
    return _expect("refuted", check(fn, inputs, sizes, **claims))


def _expect(status: str, verdict: Verdict) -> Verdict:
    __tracebackhide__ = True
    others = [f"{q} is {f.status}" for q, f in verdict.findings.items() if f.status != status]
    if others:
        raise AssertionError(f"expected {status}, but {' and '.join(others)}\n\n{verdict}")
    return verdict


def assert_cost(run: Run | Cost, **expected: int) -> None:
    """Fail unless each total that is named has exactly this value, or stays under this ceiling.

    A ceiling is the name of a total followed by `_at_most`, and may be reached.

    >>> assert_cost(Cost(work=7, depth=3), work=7, depth_at_most=4, queries=0)
    """
    __tracebackhide__ = True
    totals = attrs.asdict(run if isinstance(run, Cost) else run.cost)
    if not expected or any(name.removesuffix("_at_most") not in totals for name in expected):
        raise ValueError(
            f"name one or more of {', '.join(totals)}, or a ceiling such as work_at_most; "
            f"got {list(expected)}"
        )
    rows, holds = [], True
    for name, value in expected.items():
        quantity = name.removesuffix("_at_most")
        measured, is_ceiling = totals[quantity], quantity != name
        holds &= measured <= value if is_ceiling else measured == value
        rows.append(f"{quantity:13}{'<= ' * is_ceiling + str(value):<12} {measured}")
    if not holds:
        raise AssertionError(
            "\n".join(["the cost differs", f"{'':13}expected     measured", *rows])
        )


def sizes(smallest: int = 1, largest: int = 1024) -> "SearchStrategy[int]":
    """Sizes of every magnitude, often at or beside a power of two, where ceilings change."""
    from hypothesis import strategies as st

    if not 0 <= smallest <= largest:
        raise ValueError(f"need 0 <= smallest <= largest, not {smallest} and {largest}")

    def of_length(bits: int) -> "SearchStrategy[int]":
        low, high = (1 << bits) // 2, (1 << bits) - 1
        edges = [min(max(n, smallest), largest) for n in (low, low + 1, high)]
        return st.sampled_from(edges) | st.integers(max(low, smallest), min(high, largest))

    return st.integers(smallest.bit_length(), largest.bit_length()).flatmap(of_length)


def shapes(
    min_dims: int = 1, max_dims: int = 3, min_side: int = 1, max_side: int = 16
) -> "SearchStrategy[tuple[int, ...]]":
    """Shapes for arrays or, with a `max_side` such as 10**30, for `pram.placeholder`."""
    from hypothesis import strategies as st

    return st.lists(sizes(min_side, max_side), min_size=min_dims, max_size=max_dims).map(tuple)


def grids(*variables: str, largest: int = 10**60) -> "SearchStrategy[dict[str, list[int]]]":
    """Values for the `sizes` of `pram.check`: geometric series that reach towards `largest`."""
    from hypothesis import strategies as st

    if not variables or largest < 4096:
        raise ValueError("name at least one variable, and let `largest` be at least 4096")

    def series(first: int, count: int) -> list[int]:
        step = ((largest // first).bit_length() - 1) // (count - 1)
        return [first << (step * k) for k in range(count)]

    axis = st.builds(series, st.integers(8, 32), st.integers(FEWEST + 1, 8))
    return st.fixed_dictionaries(dict.fromkeys(variables, axis))
