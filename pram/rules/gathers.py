"""Reading through an index that is not basic."""

import operator

from pram.array.array import Array, data_of, is_uneven, machine_of, ready, stamped, view_of, viewing
from pram.array.failures import survived
from pram.array.indexing import select
from pram.array.operands import wrap
from pram.array.operations import implements
from pram.array.primitives import Primitive, sharing
from pram.machine import required
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar
from pram.memory.shapes import BASIC, Key, Subscript, indexed_shape
from pram.memory.views import Sweep
from pram.models import EREW
from pram.rules.keys import (
    by_axis,
    is_mask,
    narrowed,
    parts_of,
    require_exclusive,
    without_flags,
    without_masks,
)
from pram.rules.table import ELEMENTWISE, compaction_charge
from pram.tape.clock import Stamp


def _gathered(a: Placeholder, key: Key) -> Placeholder:
    shape = indexed_shape(a.shape, key)
    if not shape and not any(part is ... for part in key):
        return Placeholder(shape, a.dtype)
    # NumPy lays out the axes of index arrays first, and in their own order.
    return array_of(shape, a.dtype, loose=type(key[0]) in BASIC)


_gather = Primitive(
    "gather", operator.getitem, _gathered, ELEMENTWISE, readers=lambda n, a, key: sharing(n, *key)
)


@implements(operator.getitem, cached=False, direct=True)
def _getitem(a: Array, key: Subscript) -> object:
    """Any key but a plain one, which picks a view and needs no rule."""
    machine = required()
    a, given = without_flags(a, parts_of(key))
    if (parts := without_masks(a, given)) is given:  # a mask picks no cell twice
        require_exclusive(a, parts)
    result, stamp = _gather.run(machine, (narrowed(a, parts), parts), {})
    if Array not in map(type, parts):
        return wrap(machine, result, stamp)
    if any(type(p) is Array and not is_mask(p) for p in given):
        survived(machine, stamp, IndexError)
    numbers = all(type(p) in BASIC or (type(p) is Array and is_scalar(data_of(p))) for p in parts)
    if not numbers or is_scalar(result) or is_scalar(data_of(a)):
        return wrap(machine, result, stamp)
    return _row(a, parts, result, stamp)


@implements(select, cached=False, direct=True)
def _select(a: Array, mask: Array) -> object:
    """One traced mask: the commonest key whose result has a shape that depends on the data.

    It makes the nodes that the general rule does, without finding the positions.
    """
    machine = machine_of(a)
    if is_uneven(a) or machine.model is EREW or not machine.memory.has_data:
        return _getitem(a, mask)
    flags, source, tape = data_of(mask), data_of(a), machine.tape
    result = source[flags]
    compaction = compaction_charge(flags.size, flags.ndim * len(result))
    tape.read([found := tape.record("nonzero", compaction, [ready(mask)])])
    parents = [ready(a), *[found] * flags.ndim]
    return stamped(machine, result, tape.record("gather", ELEMENTWISE.charge(result), parents))


def _row(a: Array, parts: Key, data: Data, stamp: Stamp) -> Array:
    """Traced integers pick a view, as plain ones do."""
    source = data_of(a)
    without_data = type(source) is Placeholder
    axes = source.axes if without_data else zip(source.shape, source.strides, strict=True)
    steps = [
        (p, axis) for p, axis in zip(by_axis(a.ndim, parts), axes, strict=True) if type(p) is Array
    ]
    if without_data:
        data, shift = source[tuple([0 if type(p) is Array else p for p in parts])], 0
    else:
        shift = sum(int(data_of(p)) % count * stride for p, (count, stride) in steps)
    sweep = Sweep(tuple([ready(p) for p, _ in steps]), shift, tuple([axis for _, axis in steps]))
    return viewing(a, view_of(a).swept(data, sweep), stamp)
