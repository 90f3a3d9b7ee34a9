"""`as_strided`: a view that may lie anywhere in the buffer of its argument.

NumPy does not hand this call over to a traced array, so only `pram.numpy` and capture reach it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.lib.stride_tricks import as_strided

from pram.array.array import Array, data_of, detached, view_of
from pram.array.operands import lift, may_alias, settled
from pram.array.operations import implements
from pram.host.program import refusal
from pram.memory.placeholders import Placeholder, array_of, in_c_order, is_scalar
from pram.memory.regions import hull
from pram.memory.shapes import as_shape
from pram.memory.without_data import shape_buffer
from pram.rules.views import shown_as


@implements(as_strided, cached=False, direct=True)
def _as_strided(
    x: Array,
    shape: Sequence[int] | None = None,
    strides: Sequence[int] | None = None,
    subok: bool = False,
    writeable: bool = True,
    *,
    check_bounds: bool | None = None,
) -> Array:
    x = lift(x[...]) if is_scalar(data_of(x)) else x
    data, buffer = data_of(x), view_of(x).buffer
    sizes = x.shape if shape is None else as_shape(settled(tuple(shape)))
    steps = None if strides is None else [int(step) for step in strides]
    if steps is not None and any(step % x.itemsize for step in steps):
        raise refusal(
            f"as_strided has no cost rule for strides={tuple(steps)}, which cut elements apart. "
            f"Use multiples of their size, {x.itemsize} bytes."
        )
    if type(data) is not Placeholder:
        view = as_strided(data, sizes, steps, writeable=writeable)
        lows, highs = zip(*[byte_bounds(np.asarray(root)) for root in buffer.roots], strict=True)
        low, high = byte_bounds(view)
        _require_inside(not view.size or min(lows) <= low <= high <= max(highs))
        return shown_as(x, view)
    if data.loose:  # its layout is not known, so neither is which cells the strides pick
        return may_alias(detached(x, array_of(sizes, data.dtype, loose=True)), [x])
    if steps is not None:
        axes = tuple(zip(sizes, [step // x.itemsize for step in steps], strict=True))
    elif data.axes == in_c_order(data.shape):
        axes = in_c_order(sizes)
    else:
        axes = tuple(zip(sizes, [step for _, step in data.axes], strict=True))
    blank, whole = data.viewed(axes), shape_buffer(buffer).whole
    if blank.size:
        reach = hull(blank.offset, axes)
        _require_inside(whole.first <= reach.first and reach.last <= whole.last)
    return shown_as(x, blank)


def _require_inside(is_inside: bool) -> None:
    if not is_inside:
        raise refusal(
            "this view by as_strided reaches outside the traced array that it was made from. "
            "Check its shape and strides, and pass the whole array to pram.measure."
        )
