"""Array creation that is counted inside a run, and is plain NumPy outside one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pram.array.array import Array, Tensor, data_of, detached
from pram.array.binding import priced_as
from pram.array.operands import holds_traced, lift, may_alias
from pram.array.primitives import Primitive
from pram.machine import current
from pram.memory.placeholders import Placeholder, array_of, in_c_order, is_scalar
from pram.memory.shapes import as_shape
from pram.rules import copies
from pram.rules.table import ELEMENTWISE


def _grid(N: int, M: int | None, k: int, dtype: Any) -> Placeholder:
    return Placeholder(as_shape((N, N if M is None else M)), dtype)


_eye = Primitive("eye", np.eye, _grid, ELEMENTWISE, 0)
_tri = Primitive("tri", np.tri, _grid, ELEMENTWISE, 0)


def _on(device: Any) -> None:
    if device not in (None, "cpu"):
        raise ValueError(f'the only device is "cpu", not {device!r}')


def _in_order(a: Any, order: Any) -> Any:
    """The machine has no memory layout, so a copy that only changes it is free."""
    if order not in ("C", "F") or a.ndim == 0:
        return a
    if type(a) is not Array:
        return np.asarray(a, order=order)
    data = data_of(a)
    if type(data) is not Placeholder:
        laid_out = np.asarray(data, order=order)
        return a if laid_out is data else detached(a, laid_out)
    forwards = order == "C" or a.ndim == 1
    steps = zip(data.axes, in_c_order(data.shape), strict=True)
    if forwards and not data.loose and all(have == want for have, want in steps if have[0] > 1):
        return a
    copy = detached(a, array_of(data.shape, data.dtype, loose=not forwards))
    return may_alias(copy, [a] if data.loose or not forwards else [])


def full(
    shape: Any, fill_value: Any, dtype: Any = None, order: str = "C", *, device: Any = None
) -> Tensor:
    _on(device)
    return _in_order(copies.fill(fill_value, shape, dtype), order)


def _constant(value: int) -> Callable[..., Tensor]:
    def create(shape: Any, dtype: Any = None, order: str = "C", *, device: Any = None) -> Any:
        return full(shape, value, float if dtype is None else dtype, order, device=device)

    return create


empty, zeros, ones = _constant(0), _constant(0), _constant(1)


def eye(
    N: int,
    M: int | None = None,
    k: int = 0,
    dtype: Any = None,
    order: str = "C",
    *,
    device: Any = None,
) -> Tensor:
    _on(device)
    return _in_order(_eye(N, M, k, float if dtype is None else dtype), order)


def identity(n: int, dtype: Any = None) -> Tensor:
    return eye(n, dtype=dtype)


def tri(N: int, M: int | None = None, k: int = 0, dtype: Any = float) -> Tensor:
    return _tri(N, M, k, dtype)


def arange(
    start: Any = 0, stop: Any = None, step: Any = 1, dtype: Any = None, *, device: Any = None
) -> Tensor:
    _on(device)
    return copies.arange(*((0, start) if stop is None else (start, stop)), step, dtype)


linspace = priced_as(np.linspace, copies.linspace)


def logspace(
    start: Any, stop: Any, num: int = 50, endpoint: bool = True, base: Any = 10.0, dtype: Any = None
) -> Tensor:
    return asarray(base ** linspace(start, stop, num, endpoint), dtype)


def indices(dimensions: Any, dtype: Any = int, sparse: bool = False) -> Any:
    ranges = [arange(n, dtype=dtype) for n in dimensions]
    grids = np.meshgrid(*ranges, indexing="ij", copy=False, sparse=sparse)
    return grids if sparse else np.stack(grids)


def asarray(
    obj: Any, dtype: Any = None, order: Any = None, *, device: Any = None, copy: bool | None = None
) -> Any:
    """A traced array as it is, a list of them stacked, plain data as a constant of the program."""
    _on(device)
    if isinstance(obj, Array):
        cast = dtype is not None and obj.dtype != dtype
        if cast and copy is False:
            raise ValueError(f"{obj.dtype} cannot become {np.dtype(dtype)} without a copy")
        if is_scalar(data_of(obj)):
            obj = obj[...]  # NumPy makes an array of no axes
        return _in_order(obj.astype(dtype) if cast else np.copy(obj) if copy else obj, order)
    if current() is None:
        return np.asarray(obj, dtype, order, copy=copy)
    if isinstance(obj, list | tuple) and holds_traced(obj):
        return asarray(lift(obj), dtype, order)
    return lift(
        np.array(obj, dtype, order=order)
    )  # a copy, or writes would reach the plain array unseen


def array(
    obj: Any,
    dtype: Any = None,
    *,
    copy: bool | None = True,
    order: Any = None,
    subok: bool = False,
    ndmin: int = 0,
) -> Tensor:
    result = asarray(obj, dtype, order, copy=copy)
    return result[(None,) * (ndmin - result.ndim)] if ndmin > result.ndim else result


def ascontiguousarray(a: Any, dtype: Any = None) -> Tensor:
    return array(a, dtype, copy=None, order="C", ndmin=1)


def asfortranarray(a: Any, dtype: Any = None) -> Tensor:
    return array(a, dtype, copy=None, order="F", ndmin=1)


def from_dlpack(x: Any, /, *, device: Any = None, copy: bool | None = None) -> Tensor:
    return asarray(x if isinstance(x, Array) else np.from_dlpack(x), device=device, copy=copy)
