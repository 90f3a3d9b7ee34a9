"""Array creation that is counted inside a run, and is plain NumPy outside one."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor, data_of, detached
from pram.array.binding import priced_as
from pram.array.operands import holds_traced, lift, may_alias
from pram.array.primitives import Primitive
from pram.host.program import refusal
from pram.host.tree import map_arguments
from pram.machine import current
from pram.memory.placeholders import Placeholder, array_of, in_c_order, is_scalar
from pram.memory.shapes import as_shape, broadcast, sample
from pram.rules import copies
from pram.rules.arguments import Order, Sizes
from pram.rules.table import ELEMENTWISE


def _grid(N: int, M: int | None, k: int, dtype: DTypeLike) -> Placeholder:
    return Placeholder(as_shape((N, N if M is None else M)), dtype)


_eye = Primitive("eye", np.eye, _grid, ELEMENTWISE, 0)
_tri = Primitive("tri", np.tri, _grid, ELEMENTWISE, 0)


def require_numpys(device: str | None = None, like: object = None) -> None:
    """`device` and `like` can ask for an array that is not NumPy's, and there are none here."""
    if device not in (None, "cpu"):
        raise ValueError(f'the only device is "cpu", not {device!r}')
    if like is not None and not isinstance(like, Array | np.ndarray):
        raise TypeError(f"`like` must be an array of NumPy's, not a {type(like).__name__}")


def _in_order(a: Tensor, order: Order) -> Tensor:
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
    shape: Sizes,
    fill_value: ArrayLike,
    dtype: DTypeLike | None = None,
    order: Order = "C",
    *,
    device: str | None = None,
    like: object = None,
) -> Tensor:
    require_numpys(device, like)
    return _in_order(copies.fill(fill_value, shape, dtype), order)


def _constant(value: int) -> Callable[..., Tensor]:
    def create(
        shape: Sizes,
        dtype: DTypeLike | None = None,
        order: Order = "C",
        *,
        device: str | None = None,
        like: object = None,
    ) -> Tensor:
        return full(
            shape, value, float if dtype is None else dtype, order, device=device, like=like
        )

    return create


empty, zeros, ones = _constant(0), _constant(0), _constant(1)


def ndarray(
    shape: Sizes,
    dtype: DTypeLike | None = None,
    buffer: bytes | memoryview | Tensor | None = None,
    offset: int = 0,
    strides: Sequence[int] | None = None,
    order: Order = None,
) -> Tensor:
    """A call of the class `np.ndarray`. It is `empty`, unless a buffer brings data in."""
    if buffer is None and strides is None:
        return empty(shape, dtype, order or "C")
    if current() is not None and (buffer is None or isinstance(buffer, Array | np.ndarray)):
        raise refusal(
            "numpy.ndarray has no cost rule for `strides` without a buffer, or for an array as its "
            "`buffer`. Use reshape or as_strided for a view."
        )
    return lift(np.ndarray(shape, dtype, buffer, offset, strides, order))


def eye(
    N: int,
    M: int | None = None,
    k: int = 0,
    dtype: DTypeLike | None = None,
    order: Order = "C",
    *,
    device: str | None = None,
    like: object = None,
) -> Tensor:
    require_numpys(device, like)
    return _in_order(_eye(N, M, k, float if dtype is None else dtype), order)


def identity(n: int, dtype: DTypeLike | None = None, *, like: object = None) -> Tensor:
    return eye(n, dtype=dtype, like=like)


def tri(
    N: int, M: int | None = None, k: int = 0, dtype: DTypeLike = float, *, like: object = None
) -> Tensor:
    require_numpys(like=like)
    return _tri(N, M, k, dtype)


def arange(
    start: float = 0,
    stop: float | None = None,
    step: float | None = 1,
    dtype: DTypeLike | None = None,
    *,
    device: str | None = None,
    like: object = None,
) -> Tensor:
    require_numpys(device, like)
    ends = (0, start) if stop is None else (start, stop)
    return copies.arange(*ends, 1 if step is None else step, dtype)


linspace = priced_as(np.linspace, copies.linspace)


def logspace(
    start: ArrayLike,
    stop: ArrayLike,
    num: int = 50,
    endpoint: bool = True,
    base: ArrayLike = 10.0,
    dtype: DTypeLike | None = None,
    axis: int = 0,
) -> Tensor:
    if not np.isscalar(base):  # each base has a sequence of its own, along the new axis
        arrays = [asarray(a) for a in (start, stop, base)]
        ndim = len(broadcast(a.shape for a in arrays))
        start, stop, base = (_with_axes(a, ndim) for a in arrays)
        base = np.expand_dims(base, axis)
    return asarray(np.power(base, linspace(start, stop, num, endpoint, axis=axis)), dtype)


def indices(
    dimensions: Sequence[int], dtype: DTypeLike = int, sparse: bool = False
) -> Tensor | tuple[Tensor, ...]:
    ranges = [arange(n, dtype=dtype) for n in dimensions]
    grids = np.meshgrid(*ranges, indexing="ij", copy=False, sparse=sparse)
    return grids if sparse else np.stack(grids)


def asarray(
    a: object = None,
    dtype: DTypeLike | None = None,
    order: Order = None,
    *,
    device: str | None = None,
    copy: bool | None = None,
    like: object = None,
    obj: object = None,
) -> Tensor:
    """A traced array as it is, a list of them stacked, plain data as a constant of the program.

    `obj` is the array API standard's name for `a`.
    """
    require_numpys(device, like)
    a = obj if a is None else a
    if isinstance(a, Array):
        cast = dtype is not None and a.dtype != dtype
        if cast and copy is False:
            raise ValueError(f"{a.dtype} cannot become {np.dtype(dtype)} without a copy")
        given = a[...] if is_scalar(data_of(a)) else a  # NumPy makes an array of no axes
        return _in_order(given.astype(dtype) if cast else np.copy(given) if copy else given, order)
    if current() is None:
        return np.asarray(a, dtype, order, copy=copy)
    if isinstance(a, list | tuple) and holds_traced(a):
        return asarray(lift(a), dtype, order)
    return lift(np.array(a, dtype, order=order))  # a copy, or writes would reach `a` unseen


def array(
    object: object = None,
    dtype: DTypeLike | None = None,
    *,
    copy: bool | None = True,
    order: Order = "K",
    subok: bool = False,
    ndmin: int = 0,
    ndmax: int | None = None,
    like: object = None,
    obj: object = None,
) -> Tensor:
    """As `asarray`, but a copy unless that is not wanted."""
    given = obj if object is None else object
    if ndmax is not None and not holds_traced([given]):
        given = np.array(given, dtype, copy=None, ndmin=ndmin, ndmax=ndmax)
    elif ndmax is not None:  # NumPy rejects lists that are nested too deeply, whatever the sizes
        nesting = map_arguments(lambda a: sample([data_of(a)])[0], given)
        np.array(nesting, dtype, ndmin=ndmin, ndmax=ndmax)
    return _with_axes(asarray(given, dtype, order, copy=copy, like=like), ndmin)


def _with_axes(a: Tensor, ndim: int) -> Tensor:
    """`a` with axes of size one in front, until it has at least so many."""
    return a[(None,) * (ndim - a.ndim)] if ndim > a.ndim else a


def ascontiguousarray(a: object, dtype: DTypeLike | None = None, *, like: object = None) -> Tensor:
    return array(a, dtype, copy=None, order="C", ndmin=1, like=like)


def asfortranarray(a: object, dtype: DTypeLike | None = None, *, like: object = None) -> Tensor:
    return array(a, dtype, copy=None, order="F", ndmin=1, like=like)


def from_dlpack(x: Tensor, /, *, device: str | None = None, copy: bool | None = None) -> Tensor:
    return asarray(x if isinstance(x, Array) else np.from_dlpack(x), device=device, copy=copy)
