"""The methods of NumPy's arrays, each priced as the function that has the cost rule."""

import operator
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from numpy import ndarray

from pram.array.array import Array, Tensor, alias, read_data, tell_shape
from pram.array.binding import bind
from pram.array.operations import OPERATIONS, Function, Operation, rule_of
from pram.host.program import refusal
from pram.memory.placeholders import Placeholder, Shape, is_scalar
from pram.source import TraceError


class NoSuchAttribute(TraceError, AttributeError):
    """Also an AttributeError, since libraries probe arrays with `hasattr`."""


def _method(name: str, rule: Function | None = None, cached: bool = True) -> Function:
    """NumPy's method gives the value. It is charged as `rule`, or as the function of its name."""
    of_arrays, function = getattr(ndarray, name), getattr(np, name, None)
    own = rule and Operation(f"numpy.ndarray.{name}", rule, cached=cached)

    def of_scalars(data: np.generic, *args: object, **kwargs: object) -> object:
        return getattr(data, name)(*args, **kwargs)

    def method(self: Array, *args: object, **kwargs: object) -> object:
        compute = of_arrays if type(self._data) is ndarray else of_scalars
        return bind(own or OPERATIONS[function], compute, (self, *args), kwargs)

    return method


def _in_place(function: Function) -> Function:
    def rule(a: Array, *args: object, **kwargs: object) -> None:
        rule_of(function)(a, *args, **kwargs, out=a)

    return _method(function.__name__, rule)


def _copy(a: Array, order: Any = "C") -> Tensor:
    return a.astype(a.dtype) if is_scalar(a._data) else np.copy(a, order)


def _compress(a: Array, condition: Tensor, *args: Any, **kwargs: Any) -> object:
    return np.compress(condition, a, *args, **kwargs)


class _Refused:
    """An attribute that would hand out the buffer, or change it behind the machine's back."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: Array | None, owner: type) -> object:
        if instance is None:
            return self
        program = instance._machine.program
        if self.name == "flat" and program.captured:
            with suppress(ValueError):  # only a view would pass writes on
                return np.reshape(instance, -1, copy=False)
        advice = "Use indexing, reshape or astype, or leave the trace with pram.read(x)."
        message = f"ndarray.{self.name} has no cost rule. {advice}"
        raise refusal(message, kind=NoSuchAttribute, noted=program.is_callers())


class _Others:
    """The methods that are more than a call of `bind`. They are copied to `Array` below."""

    device = "cpu"
    real, imag = (
        property(np.real, doc="The real part."),
        property(np.imag, doc="The imaginary part."),
    )
    itemsize = property(lambda self: self.dtype.itemsize)
    nbytes = property(lambda self: self.size * self.itemsize)

    @property
    def strides(self: Any) -> Shape:
        tell_shape(self)
        data: Tensor | Placeholder = self._data
        if not isinstance(data, Placeholder):
            return data.strides
        if data.loose:
            what = "without data, the strides of this array are taken to be those of C's order"
            self._machine.tape.caveats.assume("order", what)
        return tuple([step * data.dtype.itemsize for _, step in data.axes])

    # A view is free, so where NumPy is sure to make one there is nothing to price.
    @property
    def T(self: Any) -> object:
        return alias(self, self._data.T) if type(self._data) is ndarray else np.transpose(self)

    @property
    def mT(self: Any) -> object:
        data = self._data
        return alias(self, data.mT) if type(data) is ndarray else np.swapaxes(self, -1, -2)

    def reshape(self: Any, *shape: Any, **kwargs: Any) -> object:
        data = self._data
        if type(data) is ndarray and data.flags.c_contiguous and not kwargs:
            return alias(self, data.reshape(*shape))
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, **kwargs)

    def transpose(self: Any, *axes: Any) -> object:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def item(self: Any, *index: Any) -> object:
        if not index:
            return read_data(self).item()
        key = index[0] if type(index[0]) is tuple else tuple(map(operator.index, index))
        if len(key) == 1 and self.ndim != 1:
            key = np.unravel_index(range(self.size)[key[0]], self.shape)
        return self[key].item()

    def tolist(self: Any) -> object:
        return read_data(self).tolist()

    @property
    def _mask(self) -> NoReturn:
        """numpy.ma asks each operand for this, and would then compute on its `_data` unseen."""
        raise refusal("MaskedArray has no cost rules. Use np.where, or where= in a reduction.")

    def __contains__(self, value: object) -> bool:
        return bool(np.any(self == value))

    def __deepcopy__(self: Any, memo: object) -> object:
        return self.__copy__()

    def __dlpack_device__(self) -> tuple[int, int]:
        return np.empty(0).__dlpack_device__()

    def to_device(self, device: str, /, *, stream: None = None) -> object:
        np.empty(0).to_device(device, stream=stream)  # type: ignore[arg-type]
        return self


_AS_FUNCTIONS = """
    all any argmax argmin argpartition argsort astype choose clip cumprod cumsum diagonal dot max
    mean min nonzero prod put ravel repeat round searchsorted squeeze std sum swapaxes take trace
    var
"""
_REFUSED = """
    base byteswap ctypes data dump dumps flags flat getfield resize setfield setflags
    tobytes tofile view
"""
_conjugate = _method("conjugate", lambda a: np.conjugate(a) if a.dtype.kind == "c" else a)
_MEMBERS: dict[str, object] = {
    **{name: _method(name) for name in _AS_FUNCTIONS.split()},
    **{name: _Refused(name) for name in _REFUSED.split()},
    **{name: member for name, member in vars(_Others).items() if name not in vars(_Refused)},
    "sort": _in_place(np.sort),
    "partition": _in_place(np.partition),
    "copy": _method("copy", _copy),
    "__copy__": _method("__copy__", lambda a: _copy(a, "K")),
    "fill": _method("fill", lambda a, value: operator.setitem(a, ..., value)),
    "conj": _conjugate,
    "conjugate": _conjugate,
    "flatten": _method("flatten", lambda a, order="C": a.ravel(order).copy()),
    "compress": _method("compress", _compress, cached=False),
}
for _name, _member in _MEMBERS.items():
    setattr(Array, _name, _member)
