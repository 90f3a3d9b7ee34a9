"""The traced array. It holds no cost rules: every operation is looked up in RULES."""

import operator
from collections.abc import Callable, Iterator
from sys import _getframe
from threading import get_ident
from types import FrameType
from typing import Any, NoReturn, TypeAlias

import numpy as np

from pram.core import frames
from pram.core import trace as tracing
from pram.core.attributes import Methods
from pram.core.dispatch import RULES, apply
from pram.core.memory import Buffer, Pick, Via
from pram.core.placeholders import Placeholder, Shape, is_scalar, is_turned
from pram.core.shapes import BASIC, is_basic
from pram.core.trace import Stamp, peek_context
from pram.source import TraceError, is_machine, refusal

Tensor: TypeAlias = np.ndarray[Any, np.dtype[Any]]
"""A traced array inside a run, a plain one outside. Both have the interface of NumPy's."""


_SCALARS = frozenset({bool, int, float, np.float64, np.int64})
_MOST_SITES = 4096
_new = object.__new__


def _binary(ufunc: np.ufunc, reflected: bool = False) -> Callable[["Array", Any], Any]:
    """An operator, with a fast path.

    One instruction of the program, in one scope and on operands of the same form, always makes the
    same kind of node. The first time takes the general path, which is then remembered as a site.
    """

    def general(self: "Array", other: Any) -> Any:
        return RULES["__call__"](ufunc, *((other, self) if reflected else (self, other)))

    def method(self: "Array", other: Any) -> Any:
        trace, a, second = self._stamp.trace, self._data, None
        if trace is not peek_context() or trace.thread != get_ident():
            return general(self, other)
        form: Any = type(other)
        if form is Array and not reflected:
            b, second = other._data, other._stamp
            form = b.shape
        elif form in _SCALARS:
            b = other
        elif form is np.ndarray:
            b, form = other, (other.shape, other.dtype)
        else:
            return general(self, other)

        frame = _getframe(1)
        code = frame.f_code
        key: Any = id(code), frame.f_lasti, method, a.shape, form, trace.scope
        if trace.shape_only:
            key = key, a.dtype, getattr(b, "dtype", None), trace.log, is_turned(a), is_turned(b)
        site = trace.sites.get(key)
        if site is None:
            control, result = trace.control, general(self, other)
            if control is trace.control and (trace.log is None or trace.files[code.co_filename]):
                if len(trace.sites) >= _MOST_SITES:
                    trace.sites.clear()
                # Holding the code keeps its id from being given to another.
                trace.sites[key] = trace.last, result._data if trace.shape_only else None, code
            return result

        price, data, _ = site
        if data is None:
            try:
                data = ufunc(b, a) if reflected else ufunc(a, b)
            except Exception:
                return general(self, other)
        first = self._stamp if self._buffer is None else self._ready()
        if second is not None and other._buffer is not None:
            second = other._ready()
        result = _new(Array)
        result._data, result._stamp, result._buffer = data, trace.add(price, first, second), None
        return result

    return method if ufunc.nout == 1 else general


def _arithmetic(ufunc: np.ufunc) -> tuple[Callable[["Array", Any], Any], ...]:
    def in_place(self: "Array", other: Any) -> Any:
        if is_scalar(self._data):
            return RULES["__call__"](ufunc, self, other)  # NumPy's scalars are immutable
        return RULES["__call__"](ufunc, self, other, out=(self,))

    return _binary(ufunc), _binary(ufunc, reflected=True), in_place


def _unary(ufunc: np.ufunc) -> Callable[["Array"], Any]:
    return lambda self: RULES["__call__"](ufunc, self)


def _reader(convert: Callable[..., Any]) -> Callable[..., Any]:
    """A conversion to a Python number, which NumPy also uses to store one in a plain array."""

    def method(self: "Array", *args: Any) -> Any:
        if type(self._data) is Placeholder:
            raise _no_values()
        if self._data.size == 1:
            self._read(convert is operator.index)
        return convert(self._data, *args)

    return method


def _no_values() -> TraceError:
    return refusal(
        "a shape-only run has no values to read. Use pram.branch for an `if`, "
        "pram.loop(..., until=...) for a `while`, pram.read(x, at_most=...) for a size."
    )


class Array(Methods):
    """An array inside `pram.measure`. It behaves as NumPy's does, and each operation is counted."""

    # An array is ready at `_stamp` until it gets a `_buffer`, by a view or a write. From then on it
    # waits for its cells' writers, and for `_stamp` too if that is not the buffer's birth.
    __slots__ = ("_buffer", "_data", "_origin", "_stamp", "_via")
    _origin: tuple[Any, Any]
    _via: Via | None

    def __init__(self, data: Any, stamp: Stamp) -> None:
        self._data = data
        self._stamp = stamp
        self._buffer: Buffer | None = None

    def _memory(self) -> Buffer:
        if self._buffer is None:
            self._buffer, self._via = Buffer((self._data,), self._stamp), None
        return self._buffer

    def _view(self, data: Any) -> "Array":
        """An array of `data`, which lies in the same buffer."""
        view = _new(Array)
        view._data, view._stamp, view._buffer = data, self._stamp, self._buffer or self._memory()
        view._via = self._via
        return view

    def _ready(self, pick: Pick | None = None) -> Stamp:
        """When its cells are ready, or those of them that are picked."""
        buffer = self._buffer
        if buffer is None:
            return self._stamp
        stamp, own = buffer.stamp, None if self._stamp is buffer.birth else self._stamp
        if buffer.cells is not None:
            stamp = buffer.ready(pick or Pick(self._data, via=self._via), own)
        return stamp if own is None else stamp.trace.merge("view", [stamp, own])

    def _written(self, stamp: Stamp) -> None:
        self._memory().write(Pick(self._data, via=self._via), stamp)

    @property
    def shape(self) -> Shape:
        if self._stamp.trace.untold is not None:
            self._asked(_getframe(1))
        return self._data.shape  # type: ignore[no-any-return]

    def _asked(self, frame: FrameType | None = None) -> None:
        """The shape of what a subroutine returned can tell the program what the call read."""
        stamp, trace = self._stamp, self._stamp.trace
        if trace.untold is None or (frame is not None and is_machine(frame.f_code.co_filename)):
            return
        late = stamp.node >= trace.untold.node and trace.untold.is_by(stamp)
        if late and not stamp.is_by(trace.control) and trace is tracing.enclosing():
            trace.read([stamp])

    @property
    def ndim(self) -> int:
        return self._data.ndim  # type: ignore[no-any-return]

    @property
    def size(self) -> int:
        if self._stamp.trace.untold is not None:
            self._asked(_getframe(1))
        return self._data.size  # type: ignore[no-any-return]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._data.dtype  # type: ignore[no-any-return]

    @property
    def mT(self) -> Any:
        if type(self._data) is np.ndarray:
            return self._view(self._data.mT)
        return RULES[np.swapaxes](self, -1, -2)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if method == "__call__":
            return RULES[method](ufunc, *args, **kwargs)
        return apply(method, (ufunc, *args), kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return apply(function, args, kwargs)

    def __getitem__(self, key: Any) -> Any:
        if type(key) not in BASIC and not is_basic(key):
            return RULES[operator.getitem](self, key)
        source = self._data
        data = source[key]
        if (type(data) is np.ndarray or not is_scalar(data)) and not is_scalar(source):
            result = self._view(data)
            result._origin = source, key
            return result
        buffer = self._buffer  # a scalar does not see later writes
        if buffer is None or buffer.cells is None:
            return Array(data, self._ready())
        return Array(data, self._ready(Pick(source, key, self._via)))

    def __setitem__(self, key: Any, value: Any) -> None:
        RULES[operator.setitem](self, key, value)

    def __len__(self) -> int:
        if not self._data.shape:
            raise TypeError("len() of unsized object")
        self._asked(_getframe(1))
        return self._data.shape[0]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[Any]:
        self._asked(_getframe(1))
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

    def _read(self, as_index: bool = False) -> Any:
        """The data, on which the rest of the branch now depends."""
        if isinstance(self._data, Placeholder):
            raise _no_values()
        trace = tracing.required()
        if self._data.size == 1:
            trace.read_number(self._ready())
            if frames.stores_in_plain_array(frames.caller(), as_index):
                trace.notice("store", "a traced number is stored in a plain array")
        else:
            trace.read([self._ready()])
            if self._data.size:
                trace.notice("read", "a whole array is read into Python")
        return self._data

    __bool__, __int__, __float__ = _reader(bool), _reader(int), _reader(float)
    __complex__, __index__ = _reader(complex), _reader(operator.index)
    __round__ = _reader(round)

    def item(self, *index: Any) -> Any:
        if index:
            key = index[0] if type(index[0]) is tuple else tuple(map(operator.index, index))
            if len(key) == 1 and self.ndim != 1:
                key = np.unravel_index(range(self.size)[key[0]], self.shape)
            return self[key].item()
        return self._read().item()

    def tolist(self) -> Any:
        return self._read().tolist()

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
