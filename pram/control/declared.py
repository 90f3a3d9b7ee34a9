"""Primitives of the user's own. Their cost is declared, not observed, and reports say so."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pram import rules  # noqa: F401  (first, or a built-in rule would replace an override)
from pram.core import context as tracing
from pram.core.binding import Primitive, Rule, holds_traced
from pram.core.calls import override
from pram.core.placeholders import Placeholder, array_of
from pram.core.shapes import as_shape
from pram.core.tree import leaves, map_leaves
from pram.cost import Charge
from pram.source import refusal

Function = Callable[..., Any]


def _arrays(tree: Any) -> list[Any]:
    return [
        leaf for leaf in leaves(tree) if isinstance(leaf, np.ndarray | np.generic | Placeholder)
    ]


def _like_first(*args: Any, **kwargs: Any) -> Any:
    return next((a.shape for a in _arrays((args, kwargs))), ())


def primitive(
    *,
    work: int | Function,
    depth: int | Function,
    shape: Function | None = _like_first,
    dtype: Any = None,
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

        def ask(what: Any, args: Any, values: Any, names: Any) -> Any:
            if not callable(what):
                return what
            args, values = map_leaves(_without_data, (args, values))
            return what(*args, **dict(zip(names, values, strict=True)))

        def charge(result: Any, *call: Any) -> Charge:
            amounts = [ask(what, *call) for what in (work, depth)]
            if not all(amount >= 0 and amount == int(amount) for amount in amounts):
                raise ValueError(f"{name} must cost whole numbers >= 0, not {amounts}; round up")
            return Charge(int(amounts[0]), int(amounts[1]))

        def result_shape(*call: Any) -> Any:
            if shape is None:
                raise refusal(f"the shape of {name} depends on data; a shape-only run has none.")
            kind = dtype or np.result_type(*[a.dtype for a in _arrays(call)] or [float])
            if isinstance(sizes := ask(shape, *call), list):
                return tuple(array_of(as_shape(part), kind, loose=True) for part in sizes)
            return array_of(as_shape(sizes), kind, loose=True)

        def evaluate(args: Any, values: Any, names: Any) -> Any:
            with tracing.untraced():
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

        rule = Rule(name, "declared by the user", "declared", "declared", charge)
        node = Primitive(name, evaluate, result_shape, rule, declared=True, fails=Exception)

        @functools.wraps(fn)
        def call(*args: Any, **kwargs: Any) -> Any:
            values = tuple(kwargs.values())
            if tracing.current() is None and not holds_traced((args, values)):
                return fn(*args, **kwargs)
            result = node(args, values, tuple(kwargs))
            if shape is None:
                tracing.required().read([leaves(result)[0]._stamp])
            return result

        if overrides is not None:
            override(overrides, call)
        return call

    return declare


def _without_data(leaf: Any) -> Any:
    return Placeholder(leaf.shape, leaf.dtype) if _arrays(leaf) else leaf


def _read_only(leaf: Any) -> Any:
    """A write inside the function would change an argument with no node to show it."""
    return np.broadcast_to(leaf, leaf.shape) if isinstance(leaf, np.ndarray) else leaf
