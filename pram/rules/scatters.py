"""Writing through an index."""

import math
import operator
from typing import Any

import attrs
import numpy as np

from pram.core import context as tracing
from pram.core import frames
from pram.core.array import Array, stamped
from pram.core.binding import (
    Primitive,
    Rule,
    data_of,
    implements,
    indices_of,
    is_spared,
    lift,
    sharing,
    survived,
    writable,
)
from pram.core.calls import priced_as
from pram.core.dispatch import require
from pram.core.memory import Pick
from pram.core.placeholders import Placeholder, array_of, is_scalar
from pram.core.shapes import BASIC, Key, broadcast, indexed_shape, is_basic, spec
from pram.cost import Charge
from pram.rules.conflicts import check_scatter
from pram.rules.keys import (
    count_of,
    is_mask,
    located,
    narrowed,
    ndim_of,
    parts_of,
    pick,
    without_flags,
    without_masks,
)
from pram.rules.table import COMBINING, WRITE
from pram.rules.ufuncs import ASSOCIATIVE
from pram.source import refusal


def _write(a: Any, key: Any, value: Any, *_: Any) -> Any:
    a[key] = value
    return a


def _written(a: Any, key: Any, value: Any = 0, *_: Any) -> Placeholder:
    region, given = indexed_shape(a.shape, key), spec(value).shape
    if broadcast([region, given]) != (1,) * (len(given) - len(region)) + region:
        raise ValueError(f"could not broadcast input array from shape {given} into shape {region}")
    return Placeholder(a.shape, a.dtype)


def _as_slices(key: Any) -> Any:
    """`key` with each mask replaced by the whole axes that it chooses from."""
    spans = [[slice(None)] * ndim_of(part) if is_mask(part) else [part] for part in key]
    return tuple(part for span in spans for part in span)


MASKED = Rule(
    "write of one value through a mask",
    "one processor for each of the n elements that the mask covers",
    "n",
    "1",
    lambda result, a, key, *_: Charge(math.prod(indexed_shape(a.shape, _as_slices(key))), 1),
)
_scatter = Primitive(
    "write", _write, _written, WRITE, readers=lambda n, a, key, *rest: sharing(n, *key, *rest)
)
_masked = attrs.evolve(_scatter, shape=lambda a, key, *_: _written(a, _as_slices(key)), rule=MASKED)


def _scattered(primitive: Primitive, a: Array, parts: Key, value: Any, used: Any = None) -> None:
    """Write to `a[parts]`. The node waits for the index, the value and what else is `used`."""
    waits = [stamped(None, index) for index in indices_of(writable(a))]
    target = a._data if used is None else used
    spared = is_spared(a)
    _, stamp = primitive.run((target, parts, value, *waits), {}, spared)
    assert stamp is not None
    if not is_basic(parts):
        cells, trace = pick(a, parts), stamp.trace
        if trace.model and primitive is _scatter and (spared or trace.shape_only):
            check_scatter(trace, cells, count_of(parts), parts, value)
    elif is_scalar(part := a._data[parts]):
        cells = Pick(a._data, parts, a._via if a._buffer else None)
    else:
        cells = Pick(part, ..., a._via if a._buffer else None)
    a._memory().write(cells, stamp)
    if cells.indices and primitive is not _masked:
        survived(stamp.trace, stamp, IndexError)


@implements(operator.setitem)
def _setitem(a: Array, key: Any, value: Any) -> None:
    source, source_key = getattr(value, "_origin", (None, None))
    if source is a._data and source_key is key and value._buffer is a._buffer:
        return  # the last step of `a[key] += ...`, which has already written in place
    trace = a._stamp.trace
    holder = trace.holder
    if holder and holder.has_just_written(a, value):
        return
    if source is a._data and type(key) is int and frames.is_shuffling(frames.caller()):
        raise refusal(
            "NumPy's shuffle would overwrite rows of a traced array. "
            f"{tracing.capture_or()} use pram.numpy.random.shuffle."
        )
    if is_scalar(a._data):  # the array API has no scalars, and writes to any result
        a._data = array_of((), a.dtype) if type(a._data) is Placeholder else np.array(a._data)
    a, key = located(a, key)
    a, parts = without_flags(a, parts_of(key))
    # A write that may be refused or held back is priced before NumPy makes it.
    careful = holder or (trace.model and not is_basic(parts))
    (_carefully if careful else _store)(a, parts, value)


def _store(a: Array, parts: Key, value: Any) -> None:
    picks = [part for part in parts if type(part) not in BASIC]
    if not picks:
        _scattered(_scatter, a, parts, value)
    elif len(picks) == 1 and is_mask(picks[0]) and lift(value).shape in ((), (1,)):
        _scattered(_masked, a, parts, value)  # no positions are needed, so no read
    elif any(map(is_mask, picks)):
        _through_masks(a, parts, value)
    else:
        _scattered(_scatter, a, parts, value)


_carefully = priced_as(operator.setitem, _store)
_through_masks = priced_as(
    operator.setitem,
    lambda a, parts, value: _scattered(_scatter, a, without_masks(a, parts), value),
)


@implements("at")
def _at(ufunc: np.ufunc, a: Any, indices: Any, b: Any, /) -> None:
    require("ufunc.at", "ufunc", ufunc.__name__, "subtract", *sorted(ASSOCIATIVE))

    def combine(a: Any, key: Any, b: Any, *_: Any) -> Any:
        ufunc.at(a, key, b)
        return a

    def readers(_: int, a: Any, key: Any, b: Any, *__: Any) -> int:
        return sharing(math.prod(indexed_shape(a.shape, data_of(key))), b)

    update = Primitive(f"{ufunc.__name__}.at", combine, _written, COMBINING, readers=readers)
    a, indices = located(writable(a), indices)
    a, parts = without_flags(a, parts_of(indices))
    parts = without_masks(a, parts)
    if (holder := a._stamp.trace.holder) and holder.shares(a._memory().birth):
        _scatter.run((a._data, parts, b), {}, dry=True)
        holder.hold_update(ufunc, a, pick(a, parts), *data_of((parts, b)))
    else:
        _scattered(update, a, parts, b, narrowed(a, parts))
