"""Primitives of the user's own. Their cost is declared, not observed, and reports say so."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pram import rules  # noqa: F401  (first, or a built-in rule would replace an override)
from pram.array.array import stamp_of
from pram.array.operands import holds_traced
from pram.array.operations import Args, Function, implements
from pram.array.prices import PRICES
from pram.array.primitives import Primitive
from pram.cost import Charge, CostRow
from pram.host.program import refusal
from pram.host.tree import leaves, map_leaves
from pram.machine import current, required, untraced
from pram.memory.placeholders import Data, Placeholder, Shape, array_of
from pram.memory.shapes import as_shape

Keywords = tuple[str, ...]


def _arrays(tree: object) -> list[Data]:
    return [
        leaf for leaf in leaves(tree) if isinstance(leaf, np.ndarray | np.generic | Placeholder)
    ]


def _like_first(*args: object, **kwargs: object) -> Shape:
    return next((a.shape for a in _arrays((args, kwargs))), ())


def primitive(
    *,
    work: int | Function,
    depth: int | Function,
    shape: Function | None = _like_first,
    dtype: DTypeLike | None = None,
    overrides: Function | None = None,
) -> Callable[[Function], Function]:
    """Make a function of plain arrays one node of the graph, at the cost that you state.

    `work`, `depth` and `shape` are called with the function's arguments, with placeholders for the
    arrays. `shape` gives the result's shape, or a list of shapes for a tuple of results. By default
    it is that of the first array; None means that it depends on the data, which makes each call a
    read. `dtype` is the result's in a shape-only run, by default the arrays' common one.
    `overrides` is a NumPy function, which then calls this one when it meets a traced array.

    >>> import pram
    >>> @pram.primitive(work=lambda x: 4 * x.size, depth=2)
    ... def counting_sort(x):
    ...     return np.repeat(np.arange(4), np.bincount(x, minlength=4))
    >>> pram.measure(counting_sort, np.array([3, 0, 2])).cost
    Cost(work=12, depth=2, queries=0, query_depth=0)
    """

    def declare(fn: Function) -> Function:
        name = getattr(fn, "__name__", type(fn).__name__)

        def ask(what: int | Function, args: Args, values: Args, names: Keywords) -> Any:
            if not callable(what):
                return what
            args, values = map_leaves(_without_data, (args, values))
            return what(*args, **dict(zip(names, values, strict=True)))

        def charge(result: object, *call: Args) -> Charge:
            amounts = [ask(what, *call) for what in (work, depth)]
            if not all(amount >= 0 and amount == int(amount) for amount in amounts):
                raise ValueError(f"{name} must cost whole numbers >= 0, not {amounts}; round up")
            return Charge(int(amounts[0]), int(amounts[1]))

        def result_shape(*call: Args) -> object:
            if shape is None:
                raise refusal(f"the shape of {name} depends on data; a shape-only run has none.")
            kind = dtype or np.result_type(*[a.dtype for a in _arrays(call)] or [np.dtype(float)])
            if isinstance(sizes := ask(shape, *call), list):
                return tuple(array_of(as_shape(part), kind, loose=True) for part in sizes)
            return array_of(as_shape(sizes), kind, loose=True)

        def evaluate(args: Args, values: Args, names: Keywords) -> object:
            with untraced():
                result = fn(
                    *map_leaves(_read_only, args),
                    **dict(zip(names, map_leaves(_read_only, values), strict=True)),
                )
            # Copies, because a result that shared a buffer would miss later writes to it.
            result = tuple(map(np.array, result)) if isinstance(result, tuple) else np.array(result)
            if shape is not None:
                found, stated = (
                    [a.shape for a in _arrays(tree)]
                    for tree in (result, result_shape(args, values, names))
                )
                if found != stated:
                    raise ValueError(
                        f"{name} returned shapes {found}, not {stated}. Give pram.primitive a "
                        "shape= function, or shape=None if the shape depends on the data."
                    )
            return result

        rule = CostRow(name, "declared by the user", "declared", "declared", charge)
        node = Primitive(
            name, evaluate, result_shape, rule, declared=True, fails=Exception, cached=False
        )

        @functools.wraps(fn)
        def call(*args: object, **kwargs: object) -> object:
            values = tuple(kwargs.values())
            if current() is None and not holds_traced((args, values)):
                return fn(*args, **kwargs)
            result = node(args, values, tuple(kwargs))
            if shape is None:
                required().tape.read([stamp_of(leaves(result)[0])])
            return result

        if overrides is not None:
            implements(overrides, cached=False, direct=True)(call)
            PRICES.clear()  # other rules may be written in this function
        return call

    return declare


def _without_data(leaf: object) -> object:
    return next((Placeholder(a.shape, a.dtype) for a in _arrays(leaf)), leaf)


def _read_only(leaf: object) -> object:
    """A write inside the function would change an argument with no node to show it."""
    return np.broadcast_to(leaf, leaf.shape) if isinstance(leaf, np.ndarray) else leaf
