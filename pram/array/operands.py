"""What rules do with their arguments and results: bringing data in, and storing into `out`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pram.array.array import Array, indices_of, read_data, ready, stamped, view_of, write
from pram.cost import FREE
from pram.host.program import refusal
from pram.machine import Machine, capture_or, current, required
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar
from pram.memory.shapes import as_shape, spec
from pram.memory.without_data import shape_buffer
from pram.tape.clock import Stamp
from pram.tape.tape import foreign

SETTLED = frozenset({bool, float, int, str, type, type(None)})
"""The types of the parameters that cannot hold a traced value."""


def settled(value: Any) -> Any:
    """A parameter as plain data. Traced values in it are read."""
    kind = type(value)
    if (kind is tuple or kind is list) and not SETTLED.issuperset(map(type, value)):
        return kind(map(settled, value))
    if kind is not Array:
        return value
    if value.size == 1 or type(value._data) is Placeholder:
        return read_data(value, as_index=True)
    required().tape.read([ready(value)])  # only the machine sees these numbers
    return value._data


def wrap(machine: Machine, result: object, stamp: Stamp) -> Any:
    """A result, or a tuple of them, as traced arrays that are ready at `stamp`."""
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)([wrap(machine, part, stamp) for part in result])
    return stamped(machine, _countable(result), stamp)


def _countable(value: object) -> Data:
    """`value` as an array whose operations do no more than NumPy's rules say."""
    data = spec(value)
    if type(data) is not np.ndarray and isinstance(data, np.ndarray):
        if not isinstance(data, np.memmap):
            raise refusal(f"{type(data).__name__} has no cost rules. Use a numeric ndarray.")
        data = np.asarray(data)
    if data.dtype.hasobject:
        raise refusal("object arrays have no cost rules. Use a numeric ndarray.")
    return data


def enter(machine: Machine, value: object, stamp: Stamp | None = None) -> Array:
    """Bring plain data into a run, as an input that is there from the start."""
    data = machine.memory.admit(_countable(value))
    return stamped(machine, data, stamp or machine.tape.record("input"))


def lift(value: object) -> Array:
    """An operand as a traced array, so that a composed rule does no work on a plain one.

    Outside a run it is a plain array, which has the same interface.
    """
    if type(value) is Array:
        return value
    if isinstance(value, list | tuple) and holds_traced(value):
        return np.stack([lift(item) for item in value])  # type: ignore[return-value]
    machine = current()
    return np.asarray(value) if machine is None else enter(machine, value)  # type: ignore[return-value]


def holds_traced(values: Iterable[Any]) -> bool:
    return any(holds_traced(v) if type(v) in (tuple, list) else type(v) is Array for v in values)


def placeholder(shape: int | Sequence[int], dtype: DTypeLike = float) -> Any:
    """An array with a shape and no data. As an argument of `measure` it makes the run shape-only.

    >>> import pram
    >>> pram.measure(lambda x: x @ x, pram.placeholder(10**30)).cost.depth
    101
    """
    try:
        sizes = as_shape(shape)
    except TypeError:
        raise TypeError(f"sizes must be integers, such as 10**6, not {shape!r}") from None
    data, machine = array_of(sizes, dtype), current()
    return data if machine is None else enter(machine, data)


def may_alias(result: Array, sources: Iterable[Array]) -> Array:
    """Without data: note that a new array may really be a view of any of `sources`."""
    for source in sources:
        if all(a._data.size and not is_scalar(a._data) for a in (result, source)):
            view = view_of(source)
            shape_buffer(view_of(result).buffer).may_be(shape_buffer(view.buffer), view.region)
    return result


def writable(target: object) -> Array:
    """`target`, if a traced result may be stored in it."""
    if type(target) is not Array:
        raise refusal(
            "a traced result would be stored in a plain array, and work on it would go "
            f"uncounted. {capture_or()} create that array with pram.numpy.zeros or "
            "pram.numpy.asarray."
        )
    if target._machine is not required():
        raise foreign()
    return target


def is_spared(target: Array) -> bool:
    """Whether a rule must leave this array as it is, because NumPy is yet to work on it."""
    call = target._machine.call
    return call is not None and any(np.may_share_memory(target._data, d) for d in call.spared)


def store(result: Any, out: object) -> Any:
    """Price a `result` that NumPy computes straight into `out`, if given, at no further cost."""
    if out is None:
        return result
    target = writable(out[0] if isinstance(out, tuple) else out)
    if result.shape != target.shape:
        result = np.copy(np.broadcast_to(result, target.shape))
    write(target, target._machine.tape.record("store", FREE, [ready(result), *indices_of(target)]))
    return target
