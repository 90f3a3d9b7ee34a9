"""The traced array. It holds no cost rules: every operation is looked up in RULES."""

import operator
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeAlias

import numpy as np

from pram import trace as tracing
from pram.dispatch import RULES, apply
from pram.methods import Methods
from pram.shapes import Placeholder, Shape
from pram.source import refusal
from pram.trace import Stamp

Tensor: TypeAlias = Any
"""A traced array inside a run, a plain one outside. Code written for one works on the other."""


def _binary(ufunc: np.ufunc, reflected: bool = False) -> Callable[["Array", Any], Any]:
    def method(self: "Array", other: Any) -> Any:
        return RULES["__call__"](ufunc, *((other, self) if reflected else (self, other)))

    return method


def _arithmetic(ufunc: np.ufunc) -> tuple[Callable[["Array", Any], Any], ...]:
    def in_place(self: "Array", other: Any) -> Any:
        if self.ndim == 0 and not isinstance(self._data, np.ndarray):
            return RULES["__call__"](ufunc, self, other)  # NumPy's scalars are immutable
        return RULES["__call__"](ufunc, self, other, out=(self,))

    return _binary(ufunc), _binary(ufunc, reflected=True), in_place


def _unary(ufunc: np.ufunc) -> Callable[["Array"], Any]:
    return lambda self: RULES["__call__"](ufunc, self)


def _reader(convert: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: "Array", *args: Any) -> Any:
        return convert(self._read(), *args)

    return method


class Array(Methods):
    """An array inside `pram.measure`. It behaves as NumPy's does, and each operation is counted."""

    __slots__ = ("_data", "_origin", "_stamp")
    _origin: tuple[Any, Any]

    def __init__(self, data: Any, stamp: Stamp) -> None:
        self._data = data
        self._stamp = stamp

    @property
    def shape(self) -> Shape:
        return self._data.shape  # type: ignore[no-any-return]

    @property
    def ndim(self) -> int:
        return self._data.ndim  # type: ignore[no-any-return]

    @property
    def size(self) -> int:
        return self._data.size  # type: ignore[no-any-return]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._data.dtype  # type: ignore[no-any-return]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        return apply(method, (ufunc, *args), kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return apply(function, args, kwargs)

    def __getitem__(self, key: Any) -> Any:
        return RULES[operator.getitem](self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        RULES[operator.setitem](self, key, value)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of unsized object")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    __add__, __radd__, __iadd__ = _arithmetic(np.add)
    __sub__, __rsub__, __isub__ = _arithmetic(np.subtract)
    __mul__, __rmul__, __imul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _arithmetic(np.divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _arithmetic(np.floor_divide)
    __mod__, __rmod__, __imod__ = _arithmetic(np.remainder)
    __pow__, __rpow__, __ipow__ = _arithmetic(np.power)
    __matmul__, __rmatmul__, __imatmul__ = _arithmetic(np.matmul)
    __and__, __rand__, __iand__ = _arithmetic(np.bitwise_and)
    __or__, __ror__, __ior__ = _arithmetic(np.bitwise_or)
    __xor__, __rxor__, __ixor__ = _arithmetic(np.bitwise_xor)
    __lshift__, __rlshift__, __ilshift__ = _arithmetic(np.left_shift)
    __rshift__, __rrshift__, __irshift__ = _arithmetic(np.right_shift)
    __divmod__, __rdivmod__, _ = _arithmetic(np.divmod)
    __lt__, __le__ = _binary(np.less), _binary(np.less_equal)
    __gt__, __ge__ = _binary(np.greater), _binary(np.greater_equal)
    __eq__, __ne__ = _binary(np.equal), _binary(np.not_equal)
    __neg__, __pos__ = _unary(np.negative), _unary(np.positive)
    __abs__, __invert__ = _unary(np.absolute), _unary(np.invert)

    def _read(self) -> Any:
        """The data, on which the rest of the branch now depends."""
        if isinstance(self._data, Placeholder):
            raise refusal(
                "a shape-only run has no values to read. Use pram.branch for an `if`, "
                "pram.loop(..., until=...) for a `while`, pram.read(x, at_most=...) for a size."
            )
        tracing.required().read([self._stamp])
        return self._data

    __bool__, __int__, __float__ = _reader(bool), _reader(int), _reader(float)
    __complex__, __index__ = _reader(complex), _reader(operator.index)
    __round__ = _reader(round)
    item = _reader(lambda data, *index: data.item(*index))
    tolist = _reader(lambda data: data.tolist())

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        raise refusal(
            "a traced array would leave the trace here (np.asarray, np.array, or assignment into "
            "a plain array), and work on it would go uncounted. Create arrays with "
            "pram.numpy.zeros or pram.numpy.asarray, or take the value out with pram.read(x)."
        )

    def __dlpack__(self, **options: Any) -> NoReturn:
        self.__array__()

    def __reduce__(self) -> NoReturn:
        self.__array__()

    # Showing a value is no part of the computation, so none of these is a read.
    def __repr__(self) -> str:
        return f"traced({self._data!r})"

    def __str__(self) -> str:
        return str(self._data)

    def __format__(self, spec: str) -> str:
        return str(self) if isinstance(self._data, Placeholder) else format(self._data, spec)
