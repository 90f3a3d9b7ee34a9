"""The functions for which the array API standard asks more than NumPy's own give."""

import inspect

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor
from pram.array.binding import priced_as
from pram.array.operations import Function, rule_of
from pram.memory.placeholders import Shape
from pram.memory.shapes import as_shape, broadcast
from pram.numpy.creation import asarray
from pram.rules.arguments import Sizes


def _descending_order(a: Tensor, axis: int | None) -> Tensor:
    """As NumPy has it from 2.5 on: equal elements keep their order, and NaN comes last."""
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    order: Tensor = a.shape[axis] - 1 - np.flip(np.flip(a, axis).argsort(axis, stable=True), axis)
    is_nan = np.take_along_axis(a != a, order, axis)
    return np.take_along_axis(order, is_nan.argsort(axis, stable=True), axis)


def _descending_values(a: Tensor, axis: int | None) -> Tensor:
    return np.take_along_axis(a, _descending_order(a, axis), axis)


def _sorter(function: Function, on_older_numpy: Function) -> Function:
    """`np.sort` or `np.argsort`, stable unless that is not wanted, and in either direction."""
    has_descending = "descending" in inspect.signature(function).parameters
    downwards = priced_as(on_older_numpy, rule_of(function))

    def sort(
        a: ArrayLike,
        axis: int | None = -1,
        kind: str | None = None,
        order: str | list[str] | None = None,
        *,
        stable: bool | None = True,
        descending: bool | None = False,
    ) -> object:
        if not descending:
            return function(asarray(a), axis, kind or ("stable" if stable else None), order)
        if has_descending or order is not None:
            return function(asarray(a), axis, order=order, stable=stable, descending=True)
        return downwards(asarray(a), axis)

    sort.__name__ = sort.__qualname__ = function.__name__
    return sort


sort, argsort = _sorter(np.sort, _descending_values), _sorter(np.argsort, _descending_order)


def expand_dims(a: ArrayLike, axis: int | Shape = 0) -> Tensor:
    return np.expand_dims(asarray(a), axis)


def unique_values(x: ArrayLike) -> Tensor:
    """Sorted. The standard does not promise that, but scikit-learn relies on it."""
    return np.unique(asarray(x), equal_nan=False)


def broadcast_shapes(*shapes: Sizes) -> Shape:
    return broadcast(map(as_shape, shapes))


def _dtype_of(given: Tensor | DTypeLike) -> DTypeLike:
    return given.dtype if isinstance(given, Array | np.ndarray) else given


def finfo(dtype: Tensor | DTypeLike) -> "np.finfo[np.floating]":
    return np.finfo(_dtype_of(dtype))


def iinfo(int_type: Tensor | DTypeLike) -> "np.iinfo[np.integer]":
    return np.iinfo(_dtype_of(int_type))
