"""Functions that pick or place elements, composed from indexing."""

from typing import Any

import attrs
import numpy as np

from pram.array.array import Array, data_of, indices_of, is_uneven, machine_of, ready, stamped
from pram.array.operands import holds_traced, lift, store, writable
from pram.array.operations import implements, require
from pram.array.primitives import Primitive, sharing, sized_by_data
from pram.cost import Charge
from pram.machine import active_model
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import along, broadcast, resized
from pram.models import EREW
from pram.rules.copies import arange, fill
from pram.rules.keys import narrowed, require_exclusive
from pram.rules.masks import masked, write_where
from pram.rules.table import COMBINING, ELEMENTWISE, is_combining
from pram.rules.ufuncs import elementwise

_select = elementwise(np.where)


@implements(np.where, by_type=True)
def _where(condition: Any, /, *choices: Any) -> Any:
    return _select(condition, *choices) if choices else np.nonzero(condition)


def _in_range(indices: Any, n: int, mode: str) -> Any:
    require("indexing", "mode", mode, "raise", "wrap", "clip")
    indices = lift(indices)
    indices = indices.astype(np.intp) if indices.dtype == bool or not indices.size else indices
    if mode == "raise":
        return indices
    return indices % n if mode == "wrap" else np.clip(indices, 0, n - 1)


def _taken(a: Any, indices: Any, axis: int) -> Placeholder:
    return Placeholder(resized(a.shape, axis, *indices.shape), a.dtype)


def _taken_along(a: Any, indices: Any, axis: int) -> Placeholder:
    if a.ndim != indices.ndim:
        raise ValueError("`indices` and `arr` must have the same number of dimensions")
    return Placeholder(broadcast([resized(a.shape, axis, 1), indices.shape]), a.dtype)


def _index_readers(n: int, a: Any, indices: Any, axis: int) -> int:
    return sharing(n, indices)


_gather = Primitive("gather", np.take, _taken, ELEMENTWISE, 2, False, IndexError, _index_readers)
_gather_along = attrs.evolve(_gather, evaluate=np.take_along_axis, shape=_taken_along)
_fetch = attrs.evolve(_gather, fails=None, readers=lambda n, *_: n)


def fetch(a: Any, indices: Any, axis: int) -> Any:
    """A gather of a rule's own, which under EREW pays for a broadcast and is no breach."""
    return _fetch(narrowed(a, along(axis, a.ndim, indices)), indices, axis)


@implements(np.take)
def _take(a: Any, indices: Any, axis: Any = None, out: Any = None, mode: str = "raise") -> Any:
    a, axis = (lift(a).ravel(), 0) if axis is None else (lift(a), axis)
    given, indices = indices, _in_range(indices, a.shape[axis], mode)
    if active_model() is EREW:
        known = mode == "raise" and type(given) in (list, np.ndarray) and not holds_traced([given])
        require_exclusive(a, along(axis, a.ndim, np.asarray(given, np.intp) if known else indices))
    return store(_gather(narrowed(a, along(axis, a.ndim, indices)), indices, axis), out)


@implements(np.take_along_axis)
def _take_along_axis(arr: Any, indices: Any, axis: Any = -1) -> Any:
    arr, axis = (arr.ravel(), 0) if axis is None else (arr, axis)
    if type(arr) is Array and (is_uneven(arr) or active_model() is EREW):
        without_data = type(data_of(arr)) is Placeholder
        lanes: Any = (
            [slice(None)] * arr.ndim if without_data else np.indices(arr.shape, sparse=True)
        )
        key = resized(tuple(lanes), axis, lift(indices))
        require_exclusive(arr, key)
        arr = narrowed(arr, key)
    return _gather_along(arr, indices, axis)


@implements(np.put_along_axis)
def _put_along_axis(arr: Any, indices: Any, values: Any, axis: Any) -> None:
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
def _unravel_index(indices: Any, shape: Any) -> tuple[Any, ...]:
    digits = []
    for n in shape[:0:-1]:
        indices, digit = divmod(indices, n)
        digits.append(digit)
    return (indices, *digits[::-1])


@implements(np.put)
def _put(a: Any, ind: Any, v: Any, mode: str = "raise") -> None:
    ind, v = _in_range(ind, a.size, mode).ravel(), lift(v).ravel()
    values = v if v.size in (1, ind.size) else np.resize(v, ind.shape)
    writable(a)[_unravel_index(ind, a.shape)] = values


@implements(np.copyto)
def _copyto(dst: Any, src: Any, casting: Any = "same_kind", where: Any = True) -> None:
    if where is True:
        writable(dst)[...] = src
    else:
        _write_where(writable(dst), where, src)


def _write_where(a: Array, mask: Any, values: Any) -> None:
    """Select and write. The cells that the mask leaves out are neither used nor written."""
    machine = machine_of(a)
    twin = stamped(machine, data_of(a), machine.tape.start)
    twin[...] = np.where(mask, masked(values, mask), twin)
    write_where(a, mask, machine.tape.merge("index", [ready(twin), *indices_of(a)]))


@implements(np.putmask)
def _putmask(a: Any, /, mask: Any, values: Any) -> None:
    values = lift(values)
    values = values if values.shape in ((), a.shape) else np.resize(values, a.shape)
    _write_where(writable(a), mask, values)


@implements(np.fill_diagonal)
def _fill_diagonal(a: Any, val: Any) -> None:
    writable(a)[(arange(0, min(a.shape), 1, None),) * a.ndim] = val


@implements(np.compress, cached=False)
def _compress(condition: Any, a: Any, axis: Any = None, out: Any = None) -> Any:
    return _take(a, np.nonzero(condition)[0], axis, out)


@implements(np.choose)
def _choose(a: Any, choices: Any, out: Any = None, mode: str = "raise") -> Any:
    a, *options = np.broadcast_arrays(_in_range(a, len(choices), mode), *choices)
    return store(_take_along_axis(np.stack(options), a[None], 0)[0], out)


@implements(np.select)
def _first_that_holds(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _select(condition, choice, default)
    return default


@implements(np.insert)
def _insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Any:
    require("numpy.insert", "numpy.ndim(obj)", np.ndim(obj), 0)
    arr, axis = (lift(arr).ravel(), 0) if axis is None else (lift(arr), axis)
    values = lift(values)
    values = np.moveaxis(values[(None,) * (arr.ndim - values.ndim)], 0, axis)
    middle = np.broadcast_to(values, resized(arr.shape, axis, values.shape[axis]))
    before, after = (arr[along(axis, arr.ndim, half)] for half in (slice(obj), slice(obj, None)))
    return np.concatenate([before, middle, after], axis, dtype=arr.dtype, casting="unsafe")


_counted = sized_by_data(
    "bincount",
    np.bincount,
    attrs.evolve(COMBINING, charge=lambda result, x, *_: Charge(max(x.size, result.size), 1)),
)


@implements(np.bincount)
def _bincount(x: Any, /, weights: Any = None, minlength: int = 0) -> Any:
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
def _ix(*args: Any) -> tuple[Any, ...]:
    picks = [p.nonzero()[0] if p.dtype == bool else p for p in map(lift, args)]
    return tuple(p.reshape(resized((1,) * len(picks), i, -1)) for i, p in enumerate(picks))
