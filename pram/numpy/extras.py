"""The names of NumPy that have no rule of their own, because they make arrays or call Python."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor, data_of
from pram.array.binding import bind, priced_as
from pram.array.operands import lift
from pram.array.operations import OPERATIONS, Function, require
from pram.array.primitives import Primitive
from pram.cost import Charge, CostRow
from pram.host.tree import leaves, map_arguments
from pram.machine import current
from pram.memory.placeholders import Placeholder, Shape, array_of
from pram.numpy.creation import arange, asarray, indices, require_numpys
from pram.rules.copies import linspace

_FILL = CostRow("", "", "", "", lambda made, *_, **__: Charge(sum(a.size for a in leaves(made)), 1))


def filling(function: Function) -> Function:
    """A function that makes each element of its result from a few numbers: a window, a grid."""

    def shape(*args: object, **kwargs: object) -> object:
        return map_arguments(lambda a: array_of(a.shape, a.dtype), function(*args, **kwargs))

    return Primitive(getattr(function, "__name__", "grid"), function, shape, _FILL, 0, cached=False)


def loading(function: Function) -> Function:
    """A function that brings data in, which become inputs of the run."""

    def load(*args: object, **kwargs: object) -> object:
        data = function(*args, **kwargs)
        if current() is None:
            return data
        return {k: lift(v) for k, v in data.items()} if isinstance(data, Mapping) else lift(data)

    return load


def showing(function: Function) -> Function:
    """A function that prints, saves or tests. Like `pram.watch`, it changes no cost."""

    @functools.wraps(function)
    def show(*args: object, **kwargs: object) -> object:
        args, kwargs = (map_arguments(data_of, part) for part in (args, kwargs))
        if any(type(a) is Placeholder for a in leaves((args, kwargs))):
            return None
        return function(*args, **kwargs)

    return show


class Indexed:
    """An object that is called with brackets, as `np.r_` is."""

    def __init__(self, function: Function) -> None:
        self._function = function

    def __getitem__(self, key: Any) -> Any:
        return self._function(*(key if type(key) is tuple else (key,)))


def grid(real: Any) -> Indexed:
    return Indexed(filling(lambda *key: real[key if len(key) > 1 else key[0]]))


def joiner(real: Any, join: Function) -> Indexed:
    def part(item: Any) -> Any:
        require("numpy.r_", "a directive", isinstance(item, str), False)
        if type(item) is not slice:
            return np.atleast_1d(lift(item))
        start, step = item.start or 0, item.step or 1
        if isinstance(step, complex):
            return linspace(start, item.stop, int(abs(step)))
        return arange(start, item.stop, step)

    return Indexed(priced_as(lambda *key: real[key], lambda *key: join([part(k) for k in key])))


def _side_by_side(calls: Iterable[Callable[[], Any]]) -> list[Any]:
    """No call waits for what another one reads."""
    machine = current()
    if machine is None:
        return [call() for call in calls]
    values = []
    with machine.tape.forked() as branch:
        for call in calls:
            machine.tape.clock = branch()
            values.append(call())
    return values


def vectorize(
    pyfunc: Function,
    otypes: Sequence[DTypeLike] | None = None,
    doc: str | None = None,
    excluded: Iterable[int | str] | None = None,
    cache: bool = False,
    signature: str | None = None,
) -> Function:
    require("numpy.vectorize", "signature", signature, None)
    whole = set(excluded or ())

    def each(*args: object, **kwargs: object) -> Tensor:
        given: dict[int | str, object] = dict([*enumerate(args), *kwargs.items()])
        names = [name for name in given if name not in whole]
        arrays = np.broadcast_arrays(*[asarray(given[name]) for name in names])
        shape = arrays[0].shape

        def call(at: Shape) -> object:
            now = given | {name: a[at] for name, a in zip(names, arrays, strict=True)}
            return pyfunc(*[now[i] for i in range(len(args))], **{k: now[k] for k in kwargs})

        values = _side_by_side(functools.partial(call, at) for at in np.ndindex(shape))
        first = otypes[0] if otypes else asarray(values[0]).dtype
        return asarray(values, first).reshape(shape)

    return each


def apply_along_axis(func1d: Function, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Any:
    lanes = np.moveaxis(asarray(arr), axis, -1)
    axis, batch = axis % lanes.ndim, lanes.shape[:-1]
    calls = (functools.partial(func1d, lanes[at], *args, **kwargs) for at in np.ndindex(batch))
    values = asarray(_side_by_side(calls))
    values = values.reshape(batch + values.shape[1:])
    inner = range(len(batch), values.ndim)
    return np.moveaxis(values, inner, range(axis, axis + len(inner)))


def fromfunction(
    function: Function,
    shape: Shape,
    *,
    dtype: DTypeLike = float,
    like: object = None,
    **kwargs: object,
) -> object:
    require_numpys(like=like)
    return function(*indices(shape, dtype), **kwargs)


def fromiter(iter: Iterable[Any], dtype: Any, count: int = -1, *, like: object = None) -> Any:
    items = [*iter] if count < 0 else [item for _, item in zip(range(count), iter, strict=False)]
    return asarray(items, dtype, like=like)


def ndenumerate(arr: ArrayLike) -> Iterator[tuple[Shape, Tensor]]:
    arr = asarray(arr)
    return ((at, arr[at]) for at in np.ndindex(arr.shape))


def as_strided(x: ArrayLike, *args: object, **kwargs: object) -> object:
    """A view of plain data is plain, and as free as any view."""
    function: Function = np.lib.stride_tricks.as_strided
    if type(x) is not Array:
        return function(x, *args, **kwargs)
    return bind(OPERATIONS[function], function, (x, *args), kwargs)


def from_shape(function: Function) -> Function:
    """`np.triu_indices_from`, from `np.triu_indices`."""
    return lambda arr, k=0: filling(function)(arr.shape[-2], k, arr.shape[-1])
