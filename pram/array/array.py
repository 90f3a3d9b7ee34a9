"""The traced array: NumPy's data, and when they are ready.

Its fields are private to this folder. Other folders use the functions below the class, which keeps
the array's own names those of NumPy's.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex, TypeAlias, TypeVar

import numpy as np

from pram.host.program import caller_is_machine, caller_module, refusal
from pram.host.stores import is_storing
from pram.host.tree import Traced
from pram.machine import Machine, capture_or, enclosing, peek, required
from pram.memory.placeholders import Data, Placeholder, Shape, is_scalar
from pram.memory.shapes import Subscript
from pram.memory.views import Pick, Sweep, TracedKey, View
from pram.models import EREW
from pram.source import TraceError
from pram.tape.clock import Stamp
from pram.tape.tape import foreign

Tensor: TypeAlias = np.ndarray[Any, np.dtype[Any]]
"""A traced array inside a run, a plain one outside. Both have the interface of NumPy's."""

T = TypeVar("T")
_new = object.__new__
UNTRACED_SPARSE = "this sparse matrix is not traced. Pass it to pram.measure as an argument."

if TYPE_CHECKING:

    class _Interface(Tensor):
        """The other modules of this folder give the class NumPy's operators and methods."""

else:
    _Interface = Traced


class Array(_Interface):
    """An array inside `pram.measure`. It behaves as NumPy's does, and each operation is counted."""

    # An array is ready at `_stamp`. Once it is viewed or written to it has a `_view`, and then it
    # also waits for the writers of its cells. There is no __init__, for speed: see `stamped`.
    __slots__ = ("_data", "_machine", "_stamp", "_view")
    _machine: Machine
    _data: Any
    _stamp: Stamp
    _view: View | None

    @property
    def shape(self) -> Shape:
        if self._machine.tape.clock.first_private_read is not None and not caller_is_machine():
            tell_shape(self)
        return self._data.shape  # type: ignore[no-any-return]

    @shape.setter
    def shape(self, shape: SupportsIndex | Sequence[SupportsIndex]) -> None:
        reshaped: Any = np.reshape(self, shape, copy=False)
        view = view_of(reshaped)
        self._data, self._view = view.data, view

    @property
    def size(self) -> int:
        if self._machine.tape.clock.first_private_read is not None and not caller_is_machine():
            tell_shape(self)
        return self._data.size  # type: ignore[no-any-return]

    @property
    def ndim(self) -> int:
        return self._data.ndim  # type: ignore[no-any-return]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._data.dtype  # type: ignore[no-any-return]

    def __len__(self) -> int:
        if not self._data.shape:
            raise TypeError("len() of unsized object")
        if self._machine.tape.clock.first_private_read is not None and not caller_is_machine():
            tell_shape(self)
        return self._data.shape[0]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[Any]:
        if not caller_is_machine():
            tell_shape(self)
        return (self[i] for i in range(len(self)))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` asks after the type, so that type tests go as they do in NumPy."""
        if not self._machine.program.caller_expects_numpy():
            return Array
        return self.dtype.type if is_scalar(self._data) else np.ndarray

    def __hash__(self) -> int:  # type: ignore[override]
        if self._machine.program.captured and is_scalar(self._data):
            ended = self._machine.thread is None
            return hash(self._data if ended else read_data(self, as_index=True))
        raise TypeError(
            "a traced array is unhashable; measure with capture=True, or use int(x) as the key"
        )

    def __array__(self, *args: object, **options: object) -> NoReturn:
        if caller_module().startswith("scipy.sparse._base"):
            raise refusal(UNTRACED_SPARSE)
        raise refusal(
            "a traced array would leave the trace here (by np.asarray or np.array, perhaps in a "
            "library, or by indexing or being stored in a plain array), and work on it would go "
            f"uncounted. {capture_or()} create arrays with pram.numpy.zeros or "
            "pram.numpy.asarray, join a list of them with np.stack, or take the value out with "
            "pram.read(x)."
        )

    __dlpack__ = __reduce__ = __array__

    # Showing a value is no part of the computation, so none of these is a read.
    def __repr__(self) -> str:
        return f"traced({self._data!r})"

    def __str__(self) -> str:
        return str(self._data)

    def __format__(self, spec: str) -> str:
        return str(self) if isinstance(self._data, Placeholder) else format(self._data, spec)


def stamped(machine: Machine, data: Data | None, stamp: Stamp) -> Array:
    """A new array that is ready at `stamp`. With no data, it only stands for that time."""
    array = _new(Array)
    watcher = machine.memory.watcher
    array._machine = machine
    array._data = data
    array._stamp = stamp if watcher is None else watcher.private(stamp)
    array._view = None
    return array


def viewing(a: Array, view: View, stamp: Stamp | None = None) -> Array:
    """The array that has this view. It is there when `a` is, or else from `stamp` on."""
    array = _new(Array)
    array._machine = a._machine
    array._data = view.data
    array._stamp = stamp or a._stamp
    array._view = view
    return array


def alias(a: Array, data: Data, stamp: Stamp | None = None) -> Array:
    """The array of `data`, which lie in the buffer of `a`."""
    array = _new(Array)
    array._machine = a._machine
    array._data = data
    array._stamp = stamp or a._stamp
    array._view = (a._view or view_of(a)).beside(data)
    return array


def detached(a: Array, data: Data) -> Array:
    """The array of `data`, which are a free copy of `a`: later writes to either miss the other."""
    return stamped(a._machine, data, ready(a))


def machine_of(a: Array) -> Machine:
    return a._machine


def data_of(values: Any) -> Any:
    """The data of a traced array, or of those in tuples and lists. It is no use of them."""
    if type(values) is Array:
        return values._data
    return type(values)(map(data_of, values)) if type(values) in (tuple, list) else values


def stamp_of(a: Array) -> Stamp:
    """The node that made the array or view, whatever has been written to it since."""
    return a._stamp


def view_of(a: Array) -> View:
    """Where the array lies. It is given a buffer now if it has none."""
    if a._view is None:
        a._view = View(a._machine.memory.buffer((a._data,), a._stamp), a._data)
    return a._view


def view_if_any(a: Array) -> View | None:
    return a._view


def sweep_of(a: Array) -> Sweep | None:
    return None if a._view is None else a._view.sweep


def place(a: Array, view: View) -> None:
    """Give a new array this view in place of its own."""
    a._data, a._view = view.data, view


def birth_of(a: Array) -> Stamp:
    """The node that made its buffer."""
    return a._stamp if a._view is None else a._view.buffer.birth


def redate(a: Array, since: int, end: Stamp) -> None:
    """Make whatever of this array came about after the node `since` ready at `end`."""
    view = a._view
    if view is not None and view.buffer.birth.node > since:
        view.buffer.redate(end)
    if a._stamp.node > since:
        a._stamp = end
        if view is not None and view.sweep is not None and view.sweep.indices:
            view.sweep = view.sweep._replace(indices=(end,))


def awaited(a: Array, key: Subscript = ..., traced: TracedKey | None = None) -> Stamp:
    """When its cells are ready, or those that a key picks. Waiting for them is no use of them."""
    return a._stamp if a._view is None else a._view.ready(a._stamp, key, traced)


def ready(a: Array, key: Subscript = ..., traced: TracedKey | None = None) -> Stamp:
    """The same, for a node that reads these cells."""
    if a._machine is not peek():
        required()  # which has its own error for another thread
        raise foreign()
    if a._machine.memory.watcher is not None:
        note_use(a, key, traced)
    return a._stamp if a._view is None else a._view.ready(a._stamp, key, traced)


def note_use(
    a: Array, key: Subscript = ..., traced: TracedKey | None = None, sure: bool = True
) -> None:
    """Tell the watcher, if there is one, that these cells are read."""
    watcher, data = a._machine.memory.watcher, a._data
    if watcher is None or data is None or not watcher.shares(birth_of(a)) or not data.size:
        return
    if not is_scalar(data):
        watcher.note_use(Pick(view_of(a), key, traced), sure)
    elif watcher.processor is not None:
        watcher.processor.note_number(a)


def write(a: Array, stamp: Stamp, key: Subscript = ..., traced: TracedKey | None = None) -> None:
    """Make `stamp`, the newest node, the writer of its cells, or of those that a key picks."""
    view = view_of(a)
    view.buffer.write(view, stamp, key, traced)


def indices_of(a: Array) -> tuple[Stamp, ...]:
    """The traced integers by which a view was picked. A write through it waits for them."""
    return () if a._view is None else a._view.indices


def is_uneven(a: Array) -> bool:
    """Whether it matters which of its cells are used."""
    watched = a._machine.memory.watcher is not None
    return watched or (a._view is not None and a._view.buffer.writers is not None)


def tell_shape(a: Array) -> None:
    """The shape of what a subroutine returned can tell the program what the call read."""
    tape, stamp = a._machine.tape, a._stamp
    if (private := tape.clock.first_private_read) is None:
        return
    is_late = stamp.node >= private.node and private.is_by(stamp)
    if is_late and not stamp.is_by(tape.clock.control) and a._machine is enclosing():
        tape.read([stamp])


def read_data(a: Array, as_index: bool = False, by_value: bool = True) -> Tensor:
    """The data, on which the rest of the branch now depends. An `if` takes none `by_value`."""
    data: Tensor = a._data
    if isinstance(data, Placeholder):
        raise _no_values()
    machine = required()
    if data.size == 1:
        machine.read_number(ready(a))
    else:
        machine.tape.read([ready(a)])
    caveats = machine.tape.caveats
    if machine.model is EREW and data.dtype != bool:
        caveats.assume("broadcast", "what is read into Python reaches all processors for free")
    if not as_index and is_storing():
        caveats.notice("store", "a traced number is stored in a plain array")
    elif data.size > 1:
        caveats.notice("read", "a whole array is read into Python")
    elif by_value and machine.call is None:  # what a rule reads stays in the machine
        caveats.notice("number", "a number is read into Python, whose work on it is not counted")
    return data


def _no_values() -> TraceError:
    return refusal(
        "a shape-only run has no values to read. Use pram.branch for an `if`, "
        "pram.loop(..., until=...) for a `while`, pram.read(x, at_most=...) for a size."
    )


def _reader(convert: Callable[..., T]) -> Callable[..., T | bool]:
    """A conversion to a Python number, which NumPy also uses to store one in a plain array."""

    def method(self: Array, *args: object) -> T | bool:
        if type(self._data) is Placeholder:
            processor = self._machine.memory.processor
            if convert is not bool or self._data.size != 1 or processor is None:
                raise _no_values()
            self._machine.read_number(ready(self))
            return processor.guess()
        if self._data.size == 1:
            read_data(self, convert is operator.index, by_value=convert is not bool)
        return convert(self._data, *args)

    return method


_CONVERSIONS: tuple[Callable[..., object], ...] = bool, int, float, complex, operator.index, round
for _convert in _CONVERSIONS:
    setattr(Array, f"__{_convert.__name__}__", _reader(_convert))
