"""The traced array. It holds no cost rules: every operation is looked up in RULES."""

import operator
from collections.abc import Callable, Iterator
from sys import _getframe
from threading import get_ident
from typing import Any, NoReturn, TypeAlias

import numpy as np

from pram.core import trace as tracing
from pram.core.attributes import Methods
from pram.core.dispatch import RULES, apply
from pram.core.shapes import BASIC, Placeholder, Shape, is_basic
from pram.core.trace import Stamp, peek_context
from pram.source import refusal

Tensor: TypeAlias = np.ndarray[Any, np.dtype[Any]]
"""A traced array inside a run, a plain one outside. Both have the interface of NumPy's."""


_SCALARS = frozenset({bool, int, float, np.float64, np.int64})
_MOST_SITES = 4096
_new = object.__new__


def _binary(ufunc: np.ufunc, reflected: bool = False) -> Callable[["Array", Any], Any]:
    """An operator, with a fast path.

    One instruction of the program, in one scope and on operands of the same form, always makes the
    same kind of node. The first time takes the general path, which is then remembered as a site.
    The rest is `Trace.record` written out, since every call saved here is a tenth of the overhead.
    """

    def general(self: "Array", other: Any) -> Any:
        return RULES["__call__"](ufunc, *((other, self) if reflected else (self, other)))

    def method(self: "Array", other: Any) -> Any:
        trace, node, depth, rounds = self._stamp
        a = self._data
        form: Any = type(other)
        if form is Array:
            b, (owner, second, other_depth, other_rounds) = other._data, other._stamp
            if owner is not trace or reflected:
                return general(self, other)
            form, parents = b.shape, [0, 0, node, second]
            if other_depth > depth:
                depth = other_depth
            if other_rounds > rounds:
                rounds = other_rounds
        elif form in _SCALARS:
            b, parents = other, [0, 0, node]
        elif form is np.ndarray:
            b, form, parents = other, (other.shape, other.dtype), [0, 0, node]
        else:
            return general(self, other)
        if trace is not peek_context() or trace.thread != get_ident():
            return general(self, other)

        frame = _getframe(1)
        code = frame.f_code
        key: Any = id(code), frame.f_lasti, method, a.shape, form, trace.scope
        if trace.shape_only:
            key = key, a.dtype, getattr(b, "dtype", None), trace.times, trace.log
        site = trace.sites.get(key)
        if site is None:
            result = general(self, other)
            if trace.log is None or trace.files[code.co_filename]:
                if len(trace.sites) >= _MOST_SITES:
                    trace.sites.clear()
                # Holding the code keeps its id from being given to another.
                trace.sites[key] = *trace.last, result._data if trace.shape_only else None, code
            return result

        parents[0], work, steps, data, _ = site
        if data is None:
            try:
                data = ufunc(b, a) if reflected else ufunc(a, b)
            except Exception:
                return general(self, other)
        _, parents[1], control_depth, control_rounds = trace.control
        depth = (control_depth if control_depth > depth else depth) + steps
        trace.work += work
        node = trace.newest
        if trace.log is not None:
            trace.log.stream.fromlist(parents)
            trace.newest = node = node + 1
        if depth > trace.depth:
            trace.depth, trace.deepest = depth, node
        result = _new(Array)
        result._data = data
        result._stamp = [trace, node, depth, control_rounds if control_rounds > rounds else rounds]
        return result

    return method if ufunc.nout == 1 else general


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

    @property
    def mT(self) -> Any:
        if type(self._data) is np.ndarray:
            return Array(self._data.mT, self._stamp)
        return RULES[np.swapaxes](self, -1, -2)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if method == "__call__":
            return RULES[method](ufunc, *args, **kwargs)
        return apply(method, (ufunc, *args), kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return apply(function, args, kwargs)

    def __getitem__(self, key: Any) -> Any:
        source = self._data
        if type(key) not in BASIC and not is_basic(key):
            return RULES[operator.getitem](self, key)
        result = _new(Array)
        result._data = data = source[key]
        if type(data) is np.ndarray or data.ndim:
            result._stamp, result._origin = self._stamp, (source, key)
        else:
            result._stamp = self._stamp.copy()  # a scalar does not see later writes
        return result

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
            "a traced array would leave the trace here (by np.asarray or np.array, perhaps in a "
            "library, or by indexing or being stored in a plain array), and work on it would go "
            "uncounted. Create arrays with pram.numpy.zeros or pram.numpy.asarray, join a list of "
            "them with np.stack, or take the value out with pram.read(x)."
        )

    def __hash__(self) -> NoReturn:
        raise TypeError("a traced array is unhashable; use int(x) or pram.read(x) as the key")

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
