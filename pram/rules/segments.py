"""Segments of uneven length, in linear work: a scan tells each element which one it is in."""

from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Tensor, data_of
from pram.array.operands import holds_traced, lift, store
from pram.array.operations import implements
from pram.array.primitives import Primitive, sized_by_data
from pram.cost import Charge, CostRow
from pram.machine import required
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import resized, sample, spec
from pram.rules.table import in_turn, scan_charge, side_by_side
from pram.rules.ufuncs import ASSOCIATIVE, compiled


def segments_charge(n: int, count: int, lanes: int = 1) -> Charge:
    """Flag the starts among n elements, scan within the flags, and gather the last of each."""
    one = in_turn(Charge(n + count, 2), scan_charge(n), Charge(count, 1))
    return side_by_side(lanes, one)


def _lengths(a: Data, indices: Data, axis: int) -> list[int] | None:
    """As NumPy has it, a segment whose start is not below the next is one element."""
    if type(indices) is Placeholder:
        return None
    starts = np.asarray(indices).tolist()
    ends = [*starts[1:], a.shape[axis]]
    return [max(end - start, 1) for start, end in zip(starts, ends, strict=False)]


def _reduceat(result: Data, a: Data, indices: Data, *, axis: int, **_: object) -> Charge:
    n, count = a.shape[axis], spec(indices).size
    if type(indices) is not Placeholder and (np.diff(np.asarray(indices)) < 0).any():
        n = max(n, sum(_lengths(a, indices, axis) or ()))  # the segments overlap
    return segments_charge(n, count, result.size // max(count, 1))


def _in_order(result: Data, a: Data, indices: Data, *, axis: int, **_: object) -> Charge:
    count, lengths = spec(indices).size, _lengths(a, indices, axis)
    work, depth = (a.shape[axis] + count, a.shape[axis])
    if lengths is not None:
        work, depth = sum(lengths), max(lengths, default=0)
    return side_by_side(result.size // max(count, 1), Charge(work, depth))


def _repeat(result: Data, a: Data, counts: Data, axis: int) -> Charge:
    n, total = counts.size, result.shape[axis]
    placed = segments_charge(total, n)
    return in_turn(scan_charge(n), placed, Charge(result.size, 1))


SEGMENTED = CostRow(
    "reduceat",
    "flag r starts among n elements, a segmented scan, a gather; a loop if not associative",
    "n + scan + 2r",
    "scan + 3",
    _reduceat,
)
REPEAT = CostRow(
    "repeat with r traced counts",
    "a scan of the counts, the same segmented scan over the n results, a copy",
    "2 scans + 2n + 2r",
    "2 scans + 4",
    _repeat,
)
repeated = sized_by_data("repeat", np.repeat, REPEAT)


@cache
def _reducer(ufunc: np.ufunc) -> Primitive:
    def shape(a: Data, indices: Data, *, axis: int, dtype: DTypeLike | None) -> Placeholder:
        if spec(indices).ndim != 1:
            raise ValueError("reduceat takes its indices as a vector")
        probe = ufunc.reduceat(sample(a), [0], axis, dtype)
        return Placeholder(resized(a.shape, axis, spec(indices).size), probe.dtype)

    associative = compiled(ufunc).__name__ in ASSOCIATIVE
    rule = SEGMENTED if associative else attrs.evolve(SEGMENTED, charge=_in_order)
    return Primitive(f"{ufunc.__name__}.reduceat", ufunc.reduceat, shape, rule, fails=IndexError)


@implements(np.ufunc.reduceat, cached=False)
def _at_starts(
    ufunc: np.ufunc,
    array: ArrayLike,
    indices: ArrayLike,
    axis: int = 0,
    dtype: DTypeLike | None = None,
    out: Tensor | None = None,
) -> Any:
    caveats, array = required().tape.caveats, lift(array)
    indices = lift(indices) if holds_traced([indices]) else indices
    if type(data_of(indices)) is Placeholder:
        caveats.assume("order", "without data, the indices of reduceat are taken to increase")
        caveats.bounded |= ufunc.__name__ not in ASSOCIATIVE
    return store(_reducer(ufunc)(array, indices, axis=axis, dtype=dtype), out)
