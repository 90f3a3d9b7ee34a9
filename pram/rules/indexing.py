"""Reading and writing through an index: views, gathers and scatters."""

import operator
from typing import Any

import numpy as np

from pram.array import Array
from pram.binding import Primitive, Rule, implements
from pram.cost import Charge
from pram.rules.table import ELEMENTWISE
from pram.shapes import Placeholder, Shape, broadcast, spec
from pram.source import refusal

_BASIC = {int, slice, type(None), type(Ellipsis), np.int64, np.int32}


def _length(key: slice, n: int) -> int:
    start, stop, step = key.indices(n)
    return max(0, -((start - stop) // step))


def indexed_shape(shape: Shape, key: Any) -> Shape:
    """The shape of `a[key]`, for basic and integer-array indices."""
    parts = list(key) if isinstance(key, tuple) else [key]
    dots = sum(part is Ellipsis for part in parts)
    spare = len(shape) - len(parts) + dots + sum(part is None for part in parts)
    if spare < 0 or dots > 1:
        raise IndexError(f"too many indices for an array of shape {shape}")
    sizes, kept = iter(shape), list[int]()
    picks: dict[int, Shape] = {}
    first = 0
    for position, part in enumerate(parts):
        if part is None:
            kept.append(1)
        elif part is Ellipsis:
            kept.extend(next(sizes) for _ in range(spare))
        elif type(part) is slice:
            kept.append(_length(part, next(sizes)))
        else:
            n = next(sizes)
            if type(part) is int and not -n <= part < n:
                raise IndexError(f"index {part} is out of bounds for an axis of size {n}")
            first = first if picks else len(kept)
            picks[position] = () if type(part) is int else spec(part).shape
    if picks and max(picks) - min(picks) >= len(picks):
        first = 0  # NumPy puts the axes of separated array indices first
    return (*kept[:first], *broadcast(picks.values()), *kept[first:], *sizes)


def _gathered(a: Any, key: Any) -> Placeholder:
    return Placeholder(indexed_shape(a.shape, key), a.dtype)


def _write(a: Any, key: Any, value: Any) -> Any:
    a[key] = value
    return a


def _written(a: Any, key: Any, value: Any) -> Placeholder:
    broadcast([indexed_shape(a.shape, key), spec(value).shape])
    return Placeholder(a.shape, a.dtype)


WRITE = Rule(
    "one processor for each of the n elements written",
    "n",
    "1",
    lambda result, a, key, value: Charge(_gathered(a, key).size, 1),
)
_gather = Primitive("gather", lambda a, key: np.array(a[key]), _gathered, ELEMENTWISE)
_scatter = Primitive("write", _write, _written, WRITE)


def _is_basic(key: Any) -> bool:
    parts = key if type(key) is tuple else (key,)
    if _BASIC.issuperset(map(type, parts)):
        return True
    for part in parts:
        if (part if type(part) is Array else spec(part)).dtype == bool:
            raise refusal("boolean indexing has no cost rule. Use np.where.")
    return False


@implements(operator.getitem)
def _getitem(a: Array, key: Any) -> Any:
    if not _is_basic(key):
        return _gather(a, key)
    data = _gathered(a._data, key) if type(a._data) is Placeholder else a._data[key]
    if data.ndim == 0 and not isinstance(data, np.ndarray):
        return Array(data, a._stamp.copy())  # a scalar does not see later writes
    result = Array(data, a._stamp)
    result._origin = a._data, key
    return result


@implements(operator.setitem)
def _setitem(a: Array, key: Any, value: Any) -> None:
    source, source_key = getattr(value, "_origin", (None, None))
    if source is a._data and source_key is key:
        return  # the last step of `a[key] += ...`, which has already written in place
    _is_basic(key)
    a._stamp[:] = _scatter(a, key, value)._stamp
