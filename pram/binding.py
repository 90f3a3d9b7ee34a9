"""A primitive is an evaluation, a shape rule and a cost rule. Calling one records a node."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import attrs
import numpy as np

from pram import trace as tracing
from pram.array import RULES, Array
from pram.cost import FREE, Charge
from pram.shapes import Placeholder, as_shape, spec
from pram.source import refusal
from pram.trace import Stamp, Trace

F = TypeVar("F", bound=Callable[..., Any])


@attrs.frozen
class Rule:
    """A row of the cost table: `charge(result, *args, **kwargs)`, and how the docs state it."""

    charged_as: str
    work: str
    depth: str
    charge: Callable[..., Charge]


@attrs.frozen
class Primitive:
    """`evaluate` and `shape` take the call's arguments, with arrays or placeholders inside.

    Outside a run, a primitive on plain arrays is just `evaluate`.
    """

    name: str
    evaluate: Callable[..., Any]
    shape: Callable[..., Any]
    rule: Rule
    declared: bool = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        parents: list[Stamp] = []
        args = unwrap(args, parents)
        kwargs = {name: unwrap(value, parents) for name, value in kwargs.items()}
        trace = tracing.required() if parents else tracing.current()
        if trace is None:
            return self.evaluate(*args, **kwargs)
        try:
            result = (self.shape if trace.shape_only else self.evaluate)(*args, **kwargs)
        except Exception:
            # A failure that the shapes do not explain came from the data. A program that catches
            # it has done the work and learnt something, so it is charged and counts as a read.
            with suppress(Exception):
                trace.read(
                    [self._record(trace, self.shape(*args, **kwargs), args, kwargs, parents)]
                )
            raise
        return wrap(result, self._record(trace, result, args, kwargs, parents))

    def _record(self, trace: Trace, result: Any, args: Any, kwargs: Any, parents: Any) -> Stamp:
        charge = self.rule.charge(result, *args, **kwargs)
        return trace.record(self.name, charge, parents, self.declared)


def unwrap(value: Any, parents: list[Stamp]) -> Any:
    """Replace traced arrays by their data, inside tuples and lists too, noting their stamps."""
    kind = type(value)
    if kind is Array:
        parents.append(value._stamp)
        return value._data
    if kind is tuple or kind is list:
        return kind([unwrap(item, parents) for item in value])
    return value


def wrap(result: Any, stamp: Stamp) -> Any:
    if isinstance(result, tuple):
        parts = [wrap(part, stamp.copy()) for part in result]
        return getattr(result, "_make", tuple)(parts)
    return Array(spec(result), stamp)


def enter(trace: Trace, value: Any, stamp: Stamp | None = None) -> Array:
    """Bring plain data into a run, as an input that is there from the start."""
    data = spec(value)
    if trace.shape_only:
        data = Placeholder(data.shape, data.dtype)
    elif isinstance(data, Placeholder):
        raise refusal(
            "this run has data, and a placeholder has none. Pass the placeholder as an argument "
            "of pram.measure, which makes the whole run shape-only."
        )
    elif data.dtype.kind == "O" or isinstance(data, np.ma.MaskedArray | np.matrix):
        raise refusal(
            "object arrays, masked arrays and np.matrix have no cost rules. Use a numeric ndarray."
        )
    return Array(data, stamp or trace.record("input", FREE))


def placeholder(shape: Any, dtype: Any = float) -> Any:
    """An array with a shape and no data. As an argument of `measure` it makes the run shape-only.

    >>> import pram
    >>> pram.measure(lambda x: x @ x, pram.placeholder(10**30)).cost.depth
    101
    """
    data, trace = Placeholder(as_shape(shape), dtype), tracing.current()
    return data if trace is None else enter(trace, data)


def writable(target: Any) -> Array:
    """`target`, if a traced result may be stored in it."""
    if not isinstance(target, Array):
        raise refusal(
            "a traced result would be stored in a plain array, and work on it would go "
            "uncounted. Create that array with pram.numpy.zeros or pram.numpy.asarray."
        )
    return target


def implements(*functions: Any) -> Callable[[F], F]:
    """Register what NumPy's `functions` do when they meet a traced array."""

    def register(implementation: F) -> F:
        RULES.update(dict.fromkeys(functions, implementation))
        return implementation

    return register
