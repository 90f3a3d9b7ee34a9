"""Functions that pick or place elements, composed from indexing."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import (
    Array,
    Tensor,
    data_of,
    indices_of,
    is_uneven,
    machine_of,
    ready,
    stamped,
)
from pram.array.operands import holds_traced, lift, settled, store, writable
from pram.array.operations import implements, require
from pram.array.prices import never_cached
from pram.array.primitives import Primitive, sharing, sized_by_data
from pram.cost import Charge
from pram.machine import active_model, required
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import along, axis_of, broadcast, indexed_shape, resized
from pram.models import EREW
from pram.rules.copies import arange, fill
from pram.rules.keys import narrowed, require_exclusive
from pram.rules.masks import masked, write_where
from pram.rules.table import COMBINING, ELEMENTWISE, is_combining
from pram.rules.ufuncs import elementwise

_select = elementwise(np.where)


@implements(np.where, by_type=True)
def _where(condition: Tensor, /, *choices: ArrayLike) -> Tensor | tuple[Tensor, ...]:
    return _select(condition, *choices) if choices else np.nonzero(condition)


def _in_range(indices: ArrayLike, n: int, mode: str) -> Any:
    require("indexing", "mode", mode, "raise", "wrap", "clip")
    indices = lift(indices)
    indices = indices.astype(np.intp) if indices.dtype == bool or not indices.size else indices
    if mode == "raise":
        return indices
    return indices % n if mode == "wrap" else np.clip(indices, 0, n - 1)


def _taken(a: Data, indices: Data, axis: int) -> Placeholder:
    return Placeholder(resized(a.shape, axis, *indices.shape), a.dtype)


def _taken_along(a: Data, indices: Data, axis: int) -> Placeholder:
    if a.ndim != indices.ndim:
        raise ValueError("`indices` and `arr` must have the same number of dimensions")
    return Placeholder(broadcast([resized(a.shape, axis, 1), indices.shape]), a.dtype)


def _index_readers(n: int, a: Tensor, indices: Tensor, axis: int) -> int:
    return sharing(n, indices)


_gather = Primitive("gather", np.take, _taken, ELEMENTWISE, 2, False, IndexError, _index_readers)
_gather_along = attrs.evolve(_gather, evaluate=np.take_along_axis, shape=_taken_along)
_fetch = attrs.evolve(_gather, fails=None, readers=lambda n, *_: n)


def fetch(a: Any, indices: Tensor, axis: int) -> Any:
    """A gather of a rule's own, which under EREW pays for a broadcast and is no breach."""
    return _fetch(narrowed(a, along(axis, a.ndim, indices)), indices, axis)


@implements(np.take)
def _take(
    a: Any,
    indices: Tensor,
    axis: int | None = None,
    out: Tensor | None = None,
    mode: str = "raise",
) -> Any:
    a, axis = (lift(a).ravel(), 0) if axis is None else (lift(a), axis)
    given, indices = indices, _in_range(indices, a.shape[axis], mode)
    if active_model() is EREW:
        known = mode == "raise" and type(given) in (list, np.ndarray) and not holds_traced([given])
        require_exclusive(a, along(axis, a.ndim, np.asarray(given, np.intp) if known else indices))
    return store(_gather(narrowed(a, along(axis, a.ndim, indices)), indices, axis), out)


@implements(np.take_along_axis)
def _take_along_axis(arr: Tensor, indices: ArrayLike, axis: int | None = -1) -> Any:
    arr, axis = (arr.ravel(), 0) if axis is None else (arr, axis)
    if type(arr) is Array and (is_uneven(arr) or active_model() is EREW):
        without_data = type(data_of(arr)) is Placeholder
        lanes: list[object] = [slice(None)] * arr.ndim
        if not without_data:
            lanes = list(np.indices(arr.shape, sparse=True))
        lanes[axis_of(axis, arr.ndim)] = lift(indices)
        key = tuple(lanes)
        require_exclusive(arr, key)
        arr = narrowed(arr, key)
    return _gather_along(arr, indices, axis)


@implements(np.put_along_axis)
def _put_along_axis(arr: Tensor, indices: Tensor, values: ArrayLike, axis: int | None) -> None:
    if axis is None:
        return _put(arr, indices, values)
    ones = (1,) * arr.ndim
    key = [
        indices if i == axis % arr.ndim else arange(0, n, 1, None).reshape(resized(ones, i, n))
        for i, n in enumerate(arr.shape)
    ]
    writable(arr)[tuple(key)] = values
    return None


@implements(np.unravel_index)
def _unravel_index(indices: Tensor, shape: Sequence[int]) -> tuple[Tensor, ...]:
    digits = []
    for n in shape[:0:-1]:
        indices, digit = divmod(indices, n)
        digits.append(digit)
    return (indices, *digits[::-1])


@implements(np.put)
def _put(a: Tensor, ind: ArrayLike, v: ArrayLike, mode: str = "raise") -> None:
    ind, v = _in_range(ind, a.size, mode).ravel(), lift(v).ravel()
    values = v if v.size in (1, ind.size) else np.resize(v, ind.shape)
    writable(a)[_unravel_index(ind, a.shape)] = values


@implements(np.copyto)
def _copyto(
    dst: Tensor, src: ArrayLike, casting: str = "same_kind", where: ArrayLike = True
) -> None:
    if where is True:
        writable(dst)[...] = src
    else:
        _write_where(writable(dst), where, src)


def _write_where(a: Array, mask: ArrayLike, values: ArrayLike) -> None:
    """Select and write. The cells that the mask leaves out are neither used nor written."""
    machine = machine_of(a)
    twin = stamped(machine, data_of(a), machine.tape.start)
    twin[...] = _select(mask, masked(values, mask), twin)
    write_where(a, mask, machine.tape.merge("index", [ready(twin), *indices_of(a)]))


@implements(np.putmask)
def _putmask(a: Tensor, /, mask: ArrayLike, values: ArrayLike) -> None:
    values = lift(values)
    values = values if values.shape in ((), a.shape) else np.resize(values, a.shape)
    _write_where(writable(a), mask, values)


@implements(np.fill_diagonal)
def _fill_diagonal(a: Tensor, val: ArrayLike, wrap: bool = False) -> None:
    """Too few values are repeated. With `wrap`, a tall matrix has a diagonal in each square."""
    if a.ndim < 2 or (a.ndim > 2 and len(set(a.shape)) > 1):
        raise ValueError(f"an array of shape {a.shape} has no main diagonal")
    if wrap and a.shape[0] > a.shape[1] + 1:
        key = divmod(arange(0, a.size, a.shape[1] + 1, None), a.shape[1])
    else:
        key = (arange(0, min(a.shape), 1, None),) * a.ndim
    if not np.isscalar(val):
        values, count = lift(val).ravel(), key[0].size
        if not values.size:
            return
        val = np.resize(values, count) if 1 < values.size < count else values[:count]
    writable(a)[key] = val


@implements(np.compress, cached=False)
def _compress(
    condition: Tensor, a: Tensor, axis: int | None = None, out: Tensor | None = None
) -> Any:
    return _take(a, np.nonzero(condition)[0], axis, out)


@implements(np.choose)
def _choose(
    a: Tensor, choices: Sequence[ArrayLike], out: Tensor | None = None, mode: str = "raise"
) -> Any:
    a, *options = np.broadcast_arrays(_in_range(a, len(choices), mode), *choices)
    return store(_take_along_axis(np.stack(options), a[None], 0)[0], out)


@implements(np.select)
def _first_that_holds(
    condlist: Sequence[ArrayLike], choicelist: Sequence[ArrayLike], default: ArrayLike = 0
) -> ArrayLike:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _select(condition, choice, default)
    return default


def _with_inserted(arr: Data, values: Data, positions: Data, *_: Data, axis: int) -> Placeholder:
    slots = resized(arr.shape, axis, positions.size)
    if broadcast([values.shape, slots])[-arr.ndim :] != slots:
        raise ValueError(f"values of shape {values.shape} do not fit into shape {slots}")
    return Placeholder(resized(arr.shape, axis, arr.shape[axis] + positions.size), arr.dtype)


def _inserted_readers(n: int, arr: Array, values: Array, *_: object, axis: int) -> int:
    return sharing(n - arr.size, values)


_interleave = Primitive(
    "insert",
    lambda arr, values, positions, *_, axis: np.insert(arr, positions, values, axis),
    _with_inserted,
    ELEMENTWISE,
    readers=_inserted_readers,
)


@implements(np.insert)
def _insert(
    arr: ArrayLike, obj: ArrayLike | slice, values: ArrayLike, axis: int | None = None
) -> object:
    """One copy. If the positions are traced, a scan first tells each element how far to move."""
    arr, axis = (lift(arr).ravel(), 0) if axis is None else (lift(arr), axis)
    new: Tensor = lift(values)
    n = arr.shape[axis]
    positions = _positions(obj, n)
    if positions.size == 1:  # all the values go to one place
        new = new[(None,) * (arr.ndim - new.ndim)]
        new = new if positions.ndim else np.moveaxis(new, 0, axis)
        at = obj.indices(n)[0] if isinstance(obj, slice) else settled(positions).item()
        middle: Tensor = np.broadcast_to(new, resized(arr.shape, axis, new.shape[axis]))
        before, after = (arr[along(axis, arr.ndim, half)] for half in (slice(at), slice(at, None)))
        return np.concatenate([before, middle, after], axis, dtype=arr.dtype, casting="unsafe")
    if positions.ndim > 1:
        raise ValueError("index array argument obj to insert must be one dimensional or scalar")
    if not holds_traced([obj]):
        return _interleave(arr, new, positions, axis=axis)
    arrivals = fill(0, n + 1, np.intp)
    np.add.at(arrivals, positions, 1)
    return _interleave(arr, new, positions, np.cumsum(arrivals), axis=axis)


def _positions(obj: ArrayLike | slice, n: int) -> Tensor:
    """The second argument of `np.insert`, as integers. They are traced if it is."""
    if isinstance(obj, slice):
        start, stop, step = obj.indices(n)
        if required().memory.has_data:
            return np.arange(start, stop, step)
        return lift(Placeholder(indexed_shape((n,), obj), np.intp))
    positions = lift(obj) if holds_traced([obj]) else np.asarray(obj)
    if positions.dtype == bool:
        never_cached()
        return np.flatnonzero(positions)
    return positions if positions.size else positions.astype(np.intp)


_counted = sized_by_data(
    "bincount",
    np.bincount,
    attrs.evolve(COMBINING, charge=lambda result, x, *_: Charge(max(x.size, result.size), 1)),
)


@implements(np.bincount)
def _bincount(x: ArrayLike, /, weights: ArrayLike | None = None, minlength: int = 0) -> Any:
    x = lift(x)
    if is_combining():
        return _counted(x, weights, minlength)
    if x.size and np.min(x) < 0:
        raise ValueError("bincount takes no negative elements")
    length = max(int(np.max(x)) + 1 if x.size else 0, minlength)
    counts = fill(0, length, np.intp if weights is None else float)
    np.add.at(counts, _in_range(x, length, "raise"), 1 if weights is None else weights)
    return counts


implements(np.flatnonzero)(lambda a: np.nonzero(a.ravel())[0])
implements(np.argwhere)(lambda a: np.stack(np.nonzero(a), axis=-1))
implements(np.extract, cached=False)(lambda condition, arr: _compress(np.ravel(condition), arr))
implements(np.diag_indices_from)(lambda arr: (arange(0, arr.shape[0], 1, None),) * arr.ndim)


@implements(np.ix_, cached=False)
def _ix(*args: ArrayLike) -> tuple[Tensor, ...]:
    picks = [p.nonzero()[0] if p.dtype == bool else p for p in map(lift, args)]
    return tuple(p.reshape(resized((1,) * len(picks), i, -1)) for i, p in enumerate(picks))
