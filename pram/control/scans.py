"""Scans and reductions by the user's own operator, written in traced operations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pram.core.binding import data_of, lift

Batch = list[Any]
"""One array for each component of the elements."""


class _Operator:
    """`op` on batches, whether its elements are arrays or tuples of them."""

    def __init__(self, op: Callable[[Any, Any], Any], xs: Any) -> None:
        self.op, self.several = op, isinstance(xs, tuple)
        self.make = getattr(xs, "_make", tuple)
        self.given = [lift(x) for x in (xs if self.several else [xs])]
        shapes = [x.shape for x in self.given]
        if len({shape[:1] for shape in shapes}) != 1 or () in shapes:
            raise ValueError(f"xs needs arrays of one length along axis 0, not shapes {shapes}")

    def shown(self, batch: Batch) -> Any:
        return self.make(batch) if self.several else batch[0]

    def __call__(self, earlier: Batch, later: Batch) -> Batch:
        result = self.op(*[self.shown(list(map(_read_only, side))) for side in (earlier, later)])
        batch = list(result) if self.several and isinstance(result, tuple | list) else [result]
        found = [getattr(x, "shape", type(x).__name__) for x in batch]
        if found != (shapes := [x.shape for x in later]):
            raise ValueError(
                f"op returned {found} for batches of shapes {shapes}. It must combine two batches "
                "element by element along axis 0, and return one like them."
            )
        return batch


def _read_only(x: Any) -> Any:
    """An operator that worked in place would overwrite elements that are yet to be used."""
    view = x[...]
    if type(data := data_of(view)) is np.ndarray:
        data.flags.writeable = False
    return view


def _at(batch: Batch, *bounds: Any) -> Batch:
    return [x[slice(*bounds)] for x in batch]


def _pairs(op: _Operator, batch: Batch) -> Batch:
    return op(_at(batch, 0, -1, 2), _at(batch, 1, None, 2))


def scan(op: Callable[[Any, Any], Any], xs: Any, *, starts: Any = None) -> Any:
    """The inclusive scan along axis 0, by under 2n uses of the associative `op`, in 2 lg n rounds.

    `op(earlier, later)` works on read-only batches. `xs` is an array or a tuple of them. The
    scan begins afresh wherever the flags `starts` are true.

    >>> scan(np.add, np.arange(1, 7), starts=np.array([1, 0, 0, 1, 0, 0]))
    array([ 1,  3,  6,  4,  9, 15])
    """
    combine = _Operator(op, xs)
    if starts is not None:
        return combine.shown(_segmented(combine, lift(starts)))
    levels = [combine.given]
    while levels[-1][0].shape[0] > 1:
        levels.append(_pairs(combine, levels[-1]))
    odd = levels.pop()
    if not levels:
        return combine.shown([x.copy() for x in odd])
    for level in reversed(levels):
        later = _at(level, 2, None, 2)
        even = combine(_at(odd, later[0].shape[0]), later) if later[0].shape[0] else later
        odd = list(map(_interleaved, level, odd, even))
    return combine.shown(odd)


def _interleaved(level: Any, odd: Any, even: Any) -> Any:
    result = np.empty_like(level, np.result_type(level.dtype, odd.dtype, even.dtype))
    result[:1], result[1::2] = level[:1], odd
    if even.shape[0]:
        result[2::2] = even
    return result


def _segmented(op: _Operator, starts: Any) -> Batch:
    if starts.shape != (shape := op.given[0].shape[:1]):
        raise ValueError(
            f"starts needs one flag for each element: shape {shape}, not {starts.shape}"
        )

    def restarting(earlier: Any, later: Any) -> Any:
        flags, joined = later[0], op(earlier[1:], later[1:])
        kept = [
            np.where(flags[(..., *[None] * (new.ndim - 1))], new, both)
            for new, both in zip(later[1:], joined, strict=True)
        ]
        return earlier[0] | flags, *kept

    return list(scan(restarting, (starts.astype(bool, copy=False), *op.given))[1:])


def reduce(op: Callable[[Any, Any], Any], xs: Any) -> Any:
    """The last element of `scan(op, xs)`, by n - 1 uses of `op` in lg n rounds.

    >>> int(reduce(np.maximum, np.array([3, 9, 4])))
    9
    """
    combine = _Operator(op, xs)
    batch, tail = combine.given, None
    if not batch[0].shape[0]:
        raise ValueError("there is nothing to reduce; put the operator's identity in xs")
    while length := batch[0].shape[0]:
        if length % 2:  # what has no partner joins those after it that had none
            last = _at(batch, length - 1, None)
            tail = last if tail is None else combine(last, tail)
        batch = _pairs(combine, batch) if length > 1 else _at(batch, 0)
    assert tail is not None
    return combine.shown([x[0] for x in tail])
