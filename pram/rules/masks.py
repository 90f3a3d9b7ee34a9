"""The argument `where=`. The cells that its mask leaves out are neither read nor written."""

import numpy as np

from pram.array.array import (
    Array,
    alias,
    awaited,
    data_of,
    is_uneven,
    machine_of,
    ready,
    stamped,
    write,
)
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import Key, broadcast
from pram.memory.views import TracedKey
from pram.tape.clock import Stamp

_MOST_CELLS = 10**7
"""Without data, a plain mask that is broadcast over more is treated like an unknown one."""


def _picked(a: Array, mask: object) -> tuple[Array, Key, TracedKey | None]:
    """`a` or a view of it, and the key of the cells that a broadcast mask lets through."""
    flags = data_of(mask) if type(mask) is Array else np.asarray(mask, bool)
    stamps = (awaited(mask),) if type(mask) is Array else ()
    everywhere = (slice(None),) * a.ndim
    too_many = type(data_of(a)) is Placeholder and a.size > max(flags.size, _MOST_CELLS)
    if too_many or type(flags) is Placeholder:
        return a, everywhere, TracedKey(everywhere, stamps, hits=False)
    shape = broadcast([a.shape, flags.shape])
    own = (1,) * (len(shape) - a.ndim) + a.shape
    spread = tuple(axis for axis, n in enumerate(shape) if own[axis] != n)
    flags = np.broadcast_to(flags, shape).any(spread, keepdims=True).reshape(1, *a.shape)
    traced = TracedKey((*everywhere, slice(None)), stamps) if stamps else None
    return alias(a, data_of(a)[None]), flags.nonzero(), traced  # the new axis suits any ndim


def masked(operand: object, mask: object) -> object:
    """An operand that is ready when the cells are that the mask lets through."""
    if type(operand) is not Array or not operand.ndim or not is_uneven(operand):
        return operand
    return stamped(machine_of(operand), data_of(operand), ready(*_picked(operand, mask)))


def write_where(target: Array, mask: object, stamp: Stamp) -> None:
    if mask is True:
        write(target, stamp)
    else:
        view, key, traced = _picked(target, mask)
        write(view, stamp, key, traced)
