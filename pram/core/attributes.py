"""The methods of NumPy's arrays, each priced as the function that has the cost rule."""

from collections.abc import Callable
from contextlib import suppress
from sys import _getframe
from typing import Any, NoReturn

import numpy as np
from numpy import ndarray

from pram.core.dispatch import BY_DATA, BY_TYPE, RULES, apply
from pram.core.placeholders import is_scalar
from pram.source import TraceError, refusal


class NoSuchAttribute(TraceError, AttributeError):
    """Also an AttributeError, since libraries probe arrays with `hasattr`."""


def _method(price: Callable[..., Any], name: str = "") -> Callable[..., Any]:
    """NumPy's method of this name computes the value, and `price` is what it is charged as."""
    name = name or price.__name__
    of_arrays = getattr(np.ndarray, name)

    def of_scalars(data: Any, *args: Any, **kwargs: Any) -> Any:
        return getattr(data, name)(*args, **kwargs)

    def rule(*args: Any, **kwargs: Any) -> Any:
        return apply(price, args, kwargs) if price in RULES else price(*args, **kwargs)

    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        compute = of_arrays if type(self._data) is ndarray else of_scalars
        return RULES["call"](compute, rule, (self, *args), kwargs, _getframe(1), price in BY_TYPE)

    return method


def _in_place(function: Callable[..., Any]) -> Callable[..., None]:
    def price(self: Any, *args: Any, **kwargs: Any) -> None:
        apply(function, (self, *args), kwargs | {"out": self})

    return _method(price, function.__name__)


def _copy(a: Any, order: Any = "C") -> Any:
    return a.astype(a.dtype) if is_scalar(a._data) else np.copy(a, order)


def _conjugate(a: Any) -> Any:
    return np.conjugate(a) if a.dtype.kind == "c" else a


def _fill(a: Any, value: Any) -> None:
    a[...] = value


class _Refused:
    """An attribute that would hand out the buffer, or change it behind the machine's back."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        if self.name == "flat" and instance._stamp.trace.captured:
            with suppress(ValueError):  # only a view would pass writes on
                return np.reshape(instance, -1, copy=False)
        advice = "Use indexing, reshape or astype, or leave the trace with pram.read(x)."
        raise NoSuchAttribute(*refusal(f"ndarray.{self.name} has no cost rule. {advice}").args)


BY_DATA.update([np.ndarray.repeat, np.ndarray.compress])


class Methods:
    """What a traced array has besides its operators."""

    __slots__ = ()
    device = "cpu"

    sum, prod, mean = _method(np.sum), _method(np.prod), _method(np.mean)
    max, min, any, all = _method(np.max), _method(np.min), _method(np.any), _method(np.all)
    var, std, trace = _method(np.var), _method(np.std), _method(np.trace)
    argmax, argmin, nonzero = _method(np.argmax), _method(np.argmin), _method(np.nonzero)
    cumsum, cumprod, dot = _method(np.cumsum), _method(np.cumprod), _method(np.dot)
    argsort, argpartition = _method(np.argsort), _method(np.argpartition)
    sort, partition = _in_place(np.sort), _in_place(np.partition)
    searchsorted, take, put = _method(np.searchsorted), _method(np.take), _method(np.put)
    repeat, choose = _method(np.repeat), _method(np.choose)
    clip, round = _method(np.clip), _method(np.round)
    ravel, squeeze, diagonal = _method(np.ravel), _method(np.squeeze), _method(np.diagonal)
    swapaxes, astype = _method(np.swapaxes), _method(np.astype)
    copy, fill = _method(_copy, "copy"), _method(_fill, "fill")
    conj = conjugate = _method(_conjugate, "conjugate")
    flatten = _method(lambda a, order="C": a.ravel(order).copy(), "flatten")
    compress = _method(
        lambda a, condition, *args, **kw: np.compress(condition, a, *args, **kw), "compress"
    )
    real = property(lambda self: RULES[np.real](self))
    imag = property(lambda self: RULES[np.imag](self))
    __copy__ = _method(lambda a: _copy(a, "K"), "__copy__")

    base, ctypes, data, flags, flat = _Refused(), _Refused(), _Refused(), _Refused(), _Refused()
    byteswap, dump, dumps, resize, view = _Refused(), _Refused(), _Refused(), _Refused(), _Refused()
    getfield, setfield, setflags, strides = _Refused(), _Refused(), _Refused(), _Refused()
    tobytes, tofile = _Refused(), _Refused()

    @property
    def _mask(self) -> NoReturn:
        """numpy.ma asks each operand for this, and would then compute on its `_data` unseen."""
        raise refusal("MaskedArray has no cost rules. Use np.where, or where= in a reduction.")

    @property
    def itemsize(self: Any) -> Any:
        return self.dtype.itemsize

    @property
    def nbytes(self: Any) -> Any:
        return self.size * self.itemsize

    def transpose(self, *axes: Any) -> Any:
        return apply(np.transpose, (self, axes[0] if len(axes) == 1 else axes or None), {})

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __deepcopy__(self, memo: Any) -> Any:
        return self.__copy__()

    def __array_namespace__(self, *, api_version: str | None = None) -> Any:
        if api_version is not None and not "2021" < api_version <= np.__array_api_version__:
            raise ValueError(f"version {api_version} of the array API standard is not supported")
        return RULES["namespace"]()

    def __dlpack_device__(self) -> tuple[int, int]:
        return np.empty(0).__dlpack_device__()

    def to_device(self, device: str, /, *, stream: None = None) -> Any:
        np.empty(0).to_device(device, stream=stream)  # type: ignore[arg-type]
        return self
