"""The traced array. It holds no cost rules: every operation is looked up in RULES."""

import operator
import os
from collections.abc import Callable, Iterator
from sys import _getframe
from threading import get_ident
from types import FrameType
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy import ndarray

from pram.core import context as tracing
from pram.core import frames
from pram.core.attributes import Methods
from pram.core.context import peek_context
from pram.core.dispatch import BY_TYPE, RULES, apply
from pram.core.memory import Buffer, Pick, Via, Write
from pram.core.placeholders import Placeholder, Shape, is_scalar
from pram.core.shadow import FEW, Shadow
from pram.core.shapes import BASIC, is_basic, is_plain
from pram.core.trace import Stamp
from pram.models import EREW
from pram.source import TraceError, is_library, is_machine, refusal

Tensor: TypeAlias = np.ndarray[Any, np.dtype[Any]]
"""A traced array inside a run, a plain one outside. Both have the interface of NumPy's."""


SCALARS = frozenset({bool, int, float, np.float64, np.int64})
UNTRACED_SPARSE = "this sparse matrix is not traced. Pass it to pram.measure as an argument."
_NO_OPTIONS: dict[str, Any] = {}
_SHAPED_LIKE = {np.zeros_like, np.ones_like, np.empty_like, np.full_like}
_NUMPY = np.__path__[0] + os.sep


def _reader(convert: Callable[..., Any]) -> Callable[..., Any]:
    """A conversion to a Python number, which NumPy also uses to store one in a plain array."""

    def method(self: "Array", *args: Any) -> Any:
        trace = self._stamp.trace
        if type(self._data) is Placeholder:
            if convert is not bool or self.size != 1 or trace.holder is None:
                raise _no_values()
            trace.read_number(self._ready())
            return trace.holder.guess()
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
    _data: Any
    _stamp: Stamp
    _buffer: Buffer | None
    _origin: tuple[Any, Any]
    _via: Via | None

    def _memory(self) -> Buffer:
        if self._buffer is None:
            self._buffer, self._via = Buffer((self._data,), self._stamp), None
        return self._buffer

    def _view(self, data: Any) -> "Array":
        """An array of `data`, which lies in the same buffer."""
        view = Array()
        view._data, view._stamp, view._buffer = data, self._stamp, self._buffer or self._memory()
        view._via = self._via
        return view

    def _ready(self, pick: Pick | None = None, used: bool = True) -> Stamp:
        """When its cells are ready, or those that are picked. If not `used`, it is only awaited."""
        if self._stamp.trace.watcher is not None and used:
            self._stamp.trace.watcher.read(self, pick)
        buffer = self._buffer
        if buffer is None:
            return self._stamp
        stamp, own = buffer.stamp, None if self._stamp is buffer.birth else self._stamp
        if type(buffer.cells) is Shadow and pick is None and 0 < self._data.size <= FEW:
            origin: Any = getattr(self, "_origin", None)  # which saves working out where it lies
            plain = origin is not None and is_plain(origin[1])
            stamp = buffer.cells.ready(*(origin if plain else (self._data, ...)))
        elif buffer.cells is not None:
            stamp = buffer.ready(pick or Pick(self._data, via=self._via), own)
        return stamp if own is None else stamp.trace.merge("view", [stamp, own])

    def _written(self, stamp: Stamp) -> None:
        buffer = self._buffer or self._memory()
        alone = buffer.roots[-1] is self._data and len(buffer.roots) == 1
        trace = stamp.trace
        if alone and trace.journal is None and trace.watcher is None and not trace.shape_only:
            buffer.stamp, buffer.cells = stamp, None
        else:
            buffer.write(Pick(self._data, via=self._via), stamp)

    @property
    def shape(self) -> Shape:
        if self._stamp.trace.untold is not None:
            self._asked(_getframe(1))
        return self._data.shape  # type: ignore[no-any-return]

    @shape.setter
    def shape(self, shape: Any) -> None:
        view = RULES[np.reshape](self, shape, copy=False)
        self._data, self._buffer, self._via = view._data, view._memory(), view._via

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
    def T(self) -> Any:
        data = self._data
        return self._view(data.T) if type(data) is ndarray else RULES[np.transpose](self)

    @property
    def mT(self) -> Any:
        data = self._data
        return self._view(data.mT) if type(data) is ndarray else RULES[np.swapaxes](self, -1, -2)

    def reshape(self, *shape: Any, **kwargs: Any) -> Any:
        data = self._data
        if type(data) is ndarray and data.flags.c_contiguous and not kwargs:
            return self._view(data.reshape(*shape))
        return apply(np.reshape, (self, shape[0] if len(shape) == 1 else shape), kwargs)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` asks after the type, so that type tests go as they do in NumPy.

        A library is told the truth, or it would leave its array API code for NumPy's own.
        """
        data, file = self._data, _getframe(1).f_code.co_filename
        own = self._stamp.trace.files[file] or file.startswith(_NUMPY)
        if not own and (is_machine(file) or is_library(file)):
            return Array
        return data.dtype.type if is_scalar(data) else np.ndarray

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return RULES["call"](function, None, args, kwargs, _getframe(1), True)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in _SHAPED_LIKE:
            self._asked()
            function = np.zeros_like if function is np.empty_like else function
        return RULES["call"](function, None, args, kwargs, _getframe(1), function in BY_TYPE)

    def __getitem__(self, key: Any) -> Any:
        kind, source, buffer = type(key), self._data, self._buffer
        if kind is Array or (kind not in BASIC and not is_basic(key)):
            positions = key._data if kind is Array else key
            if type(positions) is ndarray and positions.ndim and positions.dtype.kind in "iu":
                price = RULES[operator.getitem]
                operands = self, key
                return RULES["call"](
                    operator.getitem, price, operands, _NO_OPTIONS, _getframe(1), True
                )
            return RULES[operator.getitem](self, key)
        result = Array()
        try:
            result._data = data = source[key]
        except TraceError:  # a slice whose bounds are not known
            return RULES[operator.getitem](self, key)
        if type(source) is ndarray:
            viewed = type(data) is ndarray
        else:
            viewed = not (is_scalar(data) or is_scalar(source))
        if viewed:
            result._buffer = buffer or self._memory()
            result._stamp, result._via, result._origin = self._stamp, self._via, (source, key)
            return result
        result._buffer = None  # a scalar does not see later writes
        if self._stamp.trace.watcher is not None:
            return stamped(data, self._ready(Pick(source, key, self._via if buffer else None)))
        if buffer is None:
            result._stamp = self._stamp
        elif type(buffer.cells) is Shadow and self._stamp is buffer.birth:
            result._stamp = buffer.cells.ready(source, key)
        else:
            result._stamp = self._ready(buffer.cells and Pick(source, key, self._via))
        return result

    def __setitem__(self, key: Any, value: Any) -> None:
        """A further partial write by a basic index is made here; the rule makes all others."""
        buffer, kind, frame = self._buffer, type(value), _getframe(1)
        trace, data = self._stamp.trace, self._data
        if (
            buffer is None
            or type(buffer.cells) is not Shadow
            or self._via is not None
            or not (kind is Array or kind in SCALARS)
            or not (type(key) is int or is_plain(key))
            or trace is not peek_context()
            or trace.thread != get_ident()
            or not trace.computing
            or (trace.watcher is not None and trace.watcher.holder is not None)
        ):
            return RULES[operator.setitem](self, key, value)  # type: ignore[no-any-return]
        size = 1 if type(key) is int and data.ndim == 1 else data[key].size
        site = id(frame.f_code) + frame.f_lasti, size, kind, trace.scope
        price = trace.sites.get(site)
        again = (
            kind is Array
            and value._buffer is buffer
            and getattr(value, "_origin", ())[1:] == (key,)
        )
        if price is None or again or not 0 < size < buffer.cells.size:
            newest = trace.latest
            RULES[operator.setitem](self, key, value)
            if trace.latest is not newest and (size == 1 or trace.model is not EREW):
                trace.remember(site, trace.last, frame.f_code)
            return None
        if trace.watcher is not None:
            trace.watcher.write(buffer, Pick(data, key))
        if kind is Array:
            plain = value._buffer is None and trace.watcher is None
            ready, data[key] = value._stamp if plain else value._ready(), value._data
        else:
            ready, data[key] = None, value
        buffer.cells.write(data, key, trace.add(price, ready))
        if trace.journal is not None:
            trace.journal.add(Write(buffer, Pick(data, key)))
        return None

    def __len__(self) -> int:
        if not self._data.shape:
            raise TypeError("len() of unsized object")
        self._asked(_getframe(1))
        return self._data.shape[0]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[Any]:
        self._asked(_getframe(1))
        return (self[i] for i in range(len(self)))

    def _read(self, as_index: bool = False) -> Any:
        """The data, on which the rest of the branch now depends."""
        if isinstance(self._data, Placeholder):
            raise _no_values()
        trace = tracing.required()
        if self._data.size == 1:
            trace.read_number(self._ready())
        else:
            trace.read([self._ready()])
        if trace.model is EREW and self._data.dtype != bool:
            trace.assume("broadcast", "what is read into Python reaches all processors for free")
        if frames.stores_in_plain_array(frames.caller(), as_index):
            trace.notice("store", "a traced number is stored in a plain array")
        elif self._data.size > 1:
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
        if _getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse._base"):
            raise refusal(UNTRACED_SPARSE)
        raise refusal(
            "a traced array would leave the trace here (by np.asarray or np.array, perhaps in a "
            "library, or by indexing or being stored in a plain array), and work on it would go "
            f"uncounted. {tracing.capture_or()} create arrays with pram.numpy.zeros or "
            "pram.numpy.asarray, join a list of them with np.stack, or take the value out with "
            "pram.read(x)."
        )

    def __hash__(self) -> int:
        if self._stamp.trace.captured and is_scalar(self._data):
            ended = self._stamp.trace.thread is None
            return hash(self._data if ended else self._read(as_index=True))
        raise TypeError(
            "a traced array is unhashable; measure with capture=True, or use int(x) as the key"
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


def stamped(data: Any, stamp: Stamp) -> Array:
    """A traced array that is ready at `stamp`. Like Stamp, Array has no __init__, for speed."""
    if stamp.trace.watcher is not None and stamp.trace.watcher.shares(stamp):
        stamp = stamp.trace.watcher.own(stamp)
    array = Array()
    array._data, array._stamp, array._buffer = data, stamp, None
    return array
