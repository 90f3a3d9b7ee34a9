"""Scans and reductions by the user's own operator, written in traced operations."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import Array, Tensor, data_of, detached
from pram.array.operands import lift
from pram.host.program import refusal
from pram.host.tree import items, with_items
from pram.memory.placeholders import Placeholder

Op = Callable[[Any, Any], object]
Batch = list[Tensor]
"""One array for each component of the elements."""


def _parts(xs: object, is_top: bool = False) -> dict[object, object] | None:
    """Tuples, dicts and records hold components. A list, or an inner tuple of numbers, is one."""
    numbers = isinstance(xs, tuple) and not is_top and all(map(np.isscalar, xs))
    return None if numbers or isinstance(xs, list) else items(xs)


def _components(like: object, xs: object, is_top: bool = True) -> Iterator[object]:
    """Those of `xs`, in the order of those of `like`."""
    parts, given = _parts(like, is_top), items(xs)
    if parts is None or given is None or given.keys() != parts.keys():
        yield xs
    else:
        for name, part in parts.items():
            yield from _components(part, given[name], False)


def _assembled(like: object, components: Iterator[Tensor], is_top: bool = True) -> object:
    if (parts := _parts(like, is_top)) is None:
        return next(components)
    return with_items(like, {name: _assembled(p, components, False) for name, p in parts.items()})


class _Operator:
    """`op` on batches. `dtype` is the wider one that a ufunc of NumPy's accumulates in, if any."""

    def __init__(self, op: Op, xs: object) -> None:
        self._op, self._like = op, xs
        self.given: Batch = [lift(x) for x in _components(xs, xs)]
        shapes = [x.shape for x in self.given]
        if len({shape[:1] for shape in shapes}) != 1 or () in shapes:
            raise ValueError(f"xs needs arrays of one length along axis 0, not shapes {shapes}")
        own, self.dtype = self.given[0].dtype, None
        if shapes[0][0] > 2:
            _require_associative(op, own)
        if isinstance(op, np.ufunc) and _parts(xs, True) is None:
            with suppress(TypeError, ValueError, RuntimeError):  # it has no `accumulate`
                if (wide := op.accumulate(np.ones(1, own)).dtype) != own:
                    self._op, self.dtype = partial(op, dtype=wide), wide

    def shown(self, batch: Batch) -> object:
        return _assembled(self._like, iter(batch))

    def __call__(self, earlier: Batch, later: Batch) -> Batch:
        result = self._op(*[self.shown(list(map(_read_only, side))) for side in (earlier, later)])
        batch: list[Any] = list(_components(self._like, result))
        found = [getattr(x, "shape", type(x).__name__) for x in batch]
        if found != (shapes := [x.shape for x in later]):
            raise ValueError(
                f"op returned {found} for batches of shapes {shapes}. It must combine two batches "
                "element by element along axis 0, and return one like them."
            )
        return batch


def _require_associative(op: Op, dtype: np.dtype[np.generic]) -> None:
    """A ufunc or one of Python's operators can be tried on a few numbers. Other code cannot."""
    is_elementwise = isinstance(op, np.ufunc) and op.signature is None
    if not is_elementwise and getattr(op, "__module__", None) != "_operator":
        return
    a, b, c = np.array(list(itertools.product([0, 1, 2, 3], repeat=3))).astype(dtype).T
    try:
        with np.errstate(all="ignore"):
            left, right = np.asarray(op(op(a, b), c)), np.asarray(op(a, op(b, c)))
            wrong = np.flatnonzero(~np.isclose(left, right, rtol=0.01, equal_nan=True))
    except (TypeError, ValueError):
        return
    if wrong.size:
        at = wrong[-1]
        raise refusal(
            f"{op.__name__} is not associative: on {a[at]}, {b[at]} and {c[at]} it gives "
            f"{left[at]} from the left and {right[at]} from the right. A tree of it would not "
            "give what a loop does. Use an associative operator, or a loop."
        )


def _read_only(x: Tensor) -> Tensor:
    """An operator that worked in place would overwrite elements that are yet to be used."""
    view = x[...]
    if type(data := data_of(view)) is np.ndarray:
        data.flags.writeable = False
    return view


def _at(batch: Batch, *bounds: int | None) -> Batch:
    return [x[slice(*bounds)] for x in batch]


def _pairs(op: _Operator, batch: Batch) -> Batch:
    return op(_at(batch, 0, -1, 2), _at(batch, 1, None, 2))


def scan(op: Op, xs: object, *, starts: ArrayLike | None = None) -> Any:
    """The inclusive scan along axis 0, by under 2n uses of the associative `op`, in 2 lg n rounds.

    `op(earlier, later)` works on read-only batches. `xs` is an array, or a tuple, dict or record of
    them. The scan begins afresh wherever the flags `starts` are true.

    >>> scan(np.add, np.arange(1, 7), starts=np.array([1, 0, 0, 1, 0, 0]))
    array([ 1,  3,  6,  4,  9, 15])
    """
    combine = _Operator(op, xs)
    if starts is not None:
        segmented = _segmented(combine, lift(starts))
        return combine.shown([x.astype(combine.dtype or x.dtype, copy=False) for x in segmented])
    levels = [combine.given]
    while levels[-1][0].shape[0] > 1:
        levels.append(_pairs(combine, levels[-1]))
    odd = levels.pop()
    if not levels:
        return combine.shown([x.astype(combine.dtype or x.dtype) for x in odd])
    for level in reversed(levels):
        later = _at(level, 2, None, 2)
        even = combine(_at(odd, later[0].shape[0]), later) if later[0].shape[0] else later
        odd = list(map(_interleaved, level, odd, even))
    return combine.shown(odd)


def _interleaved(level: Tensor, odd: Tensor, even: Tensor) -> Tensor:
    result = np.empty_like(level, np.result_type(level.dtype, odd.dtype, even.dtype))
    result[:1], result[1::2] = level[:1], odd
    if even.shape[0]:
        result[2::2] = even
    return result


def _segmented(op: _Operator, starts: Tensor) -> Batch:
    if starts.shape != (shape := op.given[0].shape[:1]):
        raise ValueError(
            f"starts needs one flag for each element: shape {shape}, not {starts.shape}"
        )

    def restarting(earlier: Batch, later: Batch) -> tuple[Tensor, ...]:
        flags, joined = later[0], op(earlier[1:], later[1:])
        kept = [
            np.where(flags[(..., *[None] * (new.ndim - 1))], new, both)
            for new, both in zip(later[1:], joined, strict=True)
        ]
        return earlier[0] | flags, *kept

    return list(scan(restarting, (starts.astype(bool, copy=False), *op.given))[1:])


def reduce(op: Op, xs: object) -> Any:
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
    return combine.shown([_own(x[0], combine.dtype or x.dtype) for x in tail])


def _own(x: Tensor, dtype: np.dtype[np.generic]) -> Tensor:
    """The last element left may be a view of the input. Writing to the result must not reach it."""
    if type(x) is not Array:
        return x.astype(dtype) if isinstance(x, np.ndarray | np.generic) else x
    data = data_of(x)
    return detached(
        x, Placeholder(x.shape, dtype) if type(data) is Placeholder else data.astype(dtype)
    )
