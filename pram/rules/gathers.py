"""Reading through an index that is not basic."""

import operator
from typing import Any

from pram.core.array import Array
from pram.core.binding import (
    Primitive,
    alias,
    implements,
    sharing,
    survived,
    wrap,
)
from pram.core.memory import Via
from pram.core.placeholders import Placeholder, array_of, is_scalar
from pram.core.shapes import BASIC, Key, indexed_shape
from pram.core.trace import Stamp
from pram.rules.keys import (
    by_axis,
    located,
    narrowed,
    parts_of,
    require_exclusive,
    without_flags,
    without_masks,
)
from pram.rules.table import ELEMENTWISE


def _gathered(a: Any, key: Key) -> Placeholder:
    shape = indexed_shape(a.shape, key)
    if not shape and not any(part is ... for part in key):
        return Placeholder(shape, a.dtype)
    # NumPy lays out the axes of index arrays first, and in their own order.
    return array_of(shape, a.dtype, loose=type(key[0]) in BASIC)


_gather = Primitive(
    "gather", operator.getitem, _gathered, ELEMENTWISE, readers=lambda n, a, key: sharing(n, *key)
)


@implements(operator.getitem)
def _getitem(a: Array, key: Any) -> Any:
    """Any index but a basic one, which is a view and needs no rule."""
    found, place = located(a, key)
    if found is not a:
        result = found[place]
        result._origin = a._data, key
        return result
    a, given = without_flags(a, parts_of(key))
    if (parts := without_masks(a, given)) is given:  # a mask picks no cell twice
        require_exclusive(a, parts)
    result, stamp = _gather.run((narrowed(a, parts), parts), {})
    assert stamp is not None
    if Array not in map(type, parts):
        return wrap(result, stamp)
    survived(stamp.trace, stamp, IndexError)
    numbers = all(type(p) in BASIC or (type(p) is Array and is_scalar(p._data)) for p in parts)
    if not numbers or is_scalar(result) or is_scalar(a._data):
        return wrap(result, stamp)
    return _row(a, parts, result, stamp)


def _row(a: Array, parts: Key, data: Any, stamp: Stamp) -> Array:
    """Traced integers pick a view, as plain ones do."""
    source = a._data
    without_data = type(source) is Placeholder
    axes = source.axes if without_data else zip(source.shape, source.strides, strict=True)
    steps = [
        (p, axis) for p, axis in zip(by_axis(a.ndim, parts), axes, strict=True) if type(p) is Array
    ]
    if without_data:
        data, shift = source[tuple([0 if type(p) is Array else p for p in parts])], 0
    else:
        shift = sum(int(p._data) % count * stride for p, (count, stride) in steps)
    row = alias(a, data, stamp)
    old = row._via or Via((), 0, ())
    indices = (*old.indices, *[p._ready() for p, _ in steps])
    row._via = Via(indices, old.shift + shift, (*old.sweep, *[axis for _, axis in steps]))
    return row
