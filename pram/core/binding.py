"""A primitive is an evaluation, a shape rule and a cost rule. Calling one records a node."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import Context
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from pram.core import context as tracing
from pram.core import frames
from pram.core.array import Array, stamped
from pram.core.dispatch import RULES
from pram.core.memory import Pick, region_of
from pram.core.placeholders import Placeholder, array_of, is_scalar, is_turned
from pram.core.shapes import as_shape, spec
from pram.core.trace import Stamp, Trace, foreign
from pram.cost import FREE, Charge, lg
from pram.models import EREW
from pram.source import refusal

F = TypeVar("F", bound=Callable[..., Any])
_SETTLED = frozenset({bool, float, int, str, type, type(None)})
# NumPy keeps np.errstate here. Asking np.geterr instead would slow every operation by a fifth.
error_state = np._core.umath._extobj_contextvar.get  # type: ignore[attr-defined]
CALM = Context().run(error_state)


@attrs.frozen
class Rule:
    """A row of the cost table: `charge(result, *args, **kwargs)`, and how the docs state it."""

    covers: str
    charged_as: str
    work: str
    depth: str
    charge: Callable[..., Charge]
    by_shapes: bool = False
    """The charge needs no size but those of the result and the operands."""


@attrs.frozen(eq=False)
class Primitive:
    """`evaluate` and `shape` take the call's arguments, with arrays or placeholders inside.

    The first `operands` arguments are data (all positional ones, if None). The others and the
    keywords may decide the result's shape, so a traced value among them is read. `fails` is what
    the data can make it raise. `readers(n, *args, **kwargs)` is how many of its n processors need
    one cell, which EREW pays for. Outside a run, a primitive on plain arrays is just `evaluate`.
    """

    name: str
    evaluate: Callable[..., Any]
    shape: Callable[..., Any]
    rule: Rule
    operands: int | None = None
    declared: bool = False
    fails: type[BaseException] | None = None
    readers: Callable[..., int] | None = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        result, stamp = self.run(args, kwargs)
        return result if stamp is None else wrap(result, stamp)

    def run(self, args: Any, kwargs: dict[str, Any], dry: bool = False) -> tuple[Any, Stamp | None]:
        """The plain result, and the stamp of its node if there is a run. `dry` computes nothing."""
        parents: list[Stamp] = []
        given = args
        if self.operands is None or len(args) <= self.operands:
            args = unwrap(args, parents)
        else:
            args = unwrap(args[: self.operands], parents) + settled(args[self.operands :])
        if kwargs and not _SETTLED.issuperset(map(type, kwargs.values())):
            kwargs = {name: settled(value) for name, value in kwargs.items()}
        trace = tracing.required() if parents else tracing.current()
        if trace is None:
            return self.evaluate(*args, **kwargs), None
        try:
            result = (self.shape if trace.shape_only or dry else self.evaluate)(*args, **kwargs)
        except Exception:
            # A failure that the shapes do not explain came from the data. A program that catches
            # it has done the work and learnt something, so it is charged and counts as a read.
            with suppress(Exception):
                charge = self.rule.charge(self.shape(*args, **kwargs), *args, **kwargs)
                trace.read([trace.record(self.name, charge, parents, self.declared)])
            raise
        charge = self.rule.charge(result, *args, **kwargs)
        if trace.model is EREW and self.readers is not None and charge.work:
            given = (*given[: self.operands], *args[len(given[: self.operands]) :])
            readers = self.readers(charge.work, *given, **kwargs)
            charge = charge._replace(depth=charge.depth + lg(readers))
        stamp = trace.record(self.name, charge, parents, self.declared)
        if trace.risks is not None:
            trace.cache[Rule] = self.rule, result, args, kwargs  # for the recipe
        if self.fails is not None:
            survived(trace, stamp, self.fails)
        elif trace.risks is None and error_state() is not CALM and "raise" in np.geterr().values():
            survived(trace, stamp, FloatingPointError)
        if trace.shape_only and (kwargs.get("order") == "F" or _any_turned(args)):
            result = _loosened(result)
        return result, stamp


def sharing(n: int, *operands: Any, **_: Any) -> int:
    """How many of n processors read one cell of the smallest operand. A plain number is no cell."""
    arrays = data_of([a for a in operands if type(a) in (Array, np.ndarray, list)])
    return max((-(-n // max(spec(a).size, 1)) for a in arrays if a is not None), default=1)


def data_of(values: Any) -> Any:
    """Like `unwrap`, for a look at the data that is no part of the computation."""
    if type(values) in (tuple, list):
        return type(values)(map(data_of, values))
    return values._data if type(values) is Array else values


def survived(trace: Trace, stamp: Stamp, error: type[BaseException]) -> None:
    """A program that would have caught a failure learns from success too, so that is a read."""
    if trace.risks is not None:
        trace.risks.append(error)
    elif _would_catch(trace, [error]):
        trace.read([stamp])
        if trace.shape_only:
            trace.notice("assumed", "without data, an operation in a `try` is taken to succeed")


def is_risky(trace: Trace, fails: Sequence[type[BaseException]]) -> bool:
    """Whether the program would catch one of these, or a floating-point error that it asked for."""
    if error_state() is not CALM and "raise" in np.geterr().values():
        fails = [*fails, FloatingPointError]
    return bool(fails) and _would_catch(trace, fails)


def _would_catch(trace: Trace, errors: Sequence[type[BaseException]]) -> bool:
    for kind in frames.handlers(trace.top):
        if any(issubclass(error, kind) or issubclass(kind, error) for error in errors):
            return True
    return False


def is_spared(target: Array) -> bool:
    """Whether a rule must leave this array as it is, because NumPy is yet to work on it."""
    spared = target._stamp.trace.pricing or ()
    return any(np.may_share_memory(target._data, data) for data in spared)


def _any_turned(values: Any) -> bool:
    for value in values:
        if _any_turned(value) if type(value) in (tuple, list) else is_turned(value):
            return True
    return False


def _loosened(result: Any) -> Any:
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)([_loosened(part) for part in result])
    return array_of(result.shape, result.dtype, loose=True) if result.ndim > 1 else result


def unwrap(values: Any, parents: list[Stamp]) -> Any:
    """Replace the traced arrays in nested tuples and lists by their data, noting their stamps."""
    plain = []
    for value in values:
        kind = type(value)
        if kind is Array:
            parents.append(value._ready())
            value = value._data
        elif kind is tuple or kind is list:
            value = unwrap(value, parents)
        plain.append(value)
    return plain if type(values) is list else tuple(plain)


def settled(value: Any) -> Any:
    """A parameter as plain data. Traced values in it are read."""
    kind = type(value)
    if (kind is tuple or kind is list) and not _SETTLED.issuperset(map(type, value)):
        return kind(map(settled, value))
    if kind is not Array:
        return value
    if value.size == 1 or type(value._data) is Placeholder:
        return value._read(as_index=True)
    tracing.required().read([value._ready()])  # only the machine sees these numbers
    return value._data


def alias(source: Array, data: Any, stamp: Stamp) -> Array:
    """A view of `source` that also waits for the node that made it."""
    view = source._view(data)
    view._stamp = stamp
    return view


def may_alias(result: Array, sources: Sequence[Array]) -> Array:
    """Without data: note that a new array may really be a view of any of `sources`."""
    for source in sources:
        if all(a._data.size and not is_scalar(a._data) for a in (result, source)):
            result._memory().may_be(source._memory(), region_of(source._data, source._via))
    return result


def wrap(result: Any, stamp: Stamp) -> Any:
    if type(result) in (np.ndarray, Placeholder) and not result.dtype.hasobject:
        return stamped(result, stamp)
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)([wrap(part, stamp) for part in result])
    return stamped(_countable(result), stamp)


def _countable(value: Any) -> Any:
    """`value` as an array whose operations do no more than NumPy's rules say."""
    data = spec(value)
    if type(data) is not np.ndarray and isinstance(data, np.ndarray):
        if not isinstance(data, np.memmap):
            raise refusal(f"{type(data).__name__} has no cost rules. Use a numeric ndarray.")
        data = np.asarray(data)
    if data.dtype.hasobject:
        raise refusal("object arrays have no cost rules. Use a numeric ndarray.")
    return data


def enter(trace: Trace, value: Any, stamp: Stamp | None = None) -> Array:
    """Bring plain data into a run, as an input that is there from the start."""
    data = _countable(value)
    if trace.shape_only:
        scalar = is_scalar(data)
        data = array_of(data.shape, data.dtype, is_turned(data))
        data.scalar = scalar
    elif isinstance(data, Placeholder):
        raise refusal(
            "this run has data, and a placeholder has none. Pass the placeholder as an argument "
            "of pram.measure, which makes the whole run shape-only."
        )
    return stamped(data, stamp or trace.record("input", FREE))


def lift(value: Any) -> Any:
    """An operand as a traced array, so that a composed rule does no work on a plain one."""
    if type(value) is Array:
        return value
    if isinstance(value, list | tuple) and holds_traced(value):
        return np.stack([lift(item) for item in value])
    trace = tracing.current()
    return np.asarray(value) if trace is None else enter(trace, value)


def holds_traced(values: Any) -> bool:
    return any(holds_traced(v) if type(v) in (tuple, list) else type(v) is Array for v in values)


def placeholder(shape: Any, dtype: Any = float) -> Any:
    """An array with a shape and no data. As an argument of `measure` it makes the run shape-only.

    >>> import pram
    >>> pram.measure(lambda x: x @ x, pram.placeholder(10**30)).cost.depth
    101
    """
    try:
        sizes = as_shape(shape)
    except TypeError:
        raise TypeError(f"sizes must be integers, such as 10**6, not {shape!r}") from None
    data, trace = array_of(sizes, dtype), tracing.current()
    return data if trace is None else enter(trace, data)


def writable(target: Any) -> Array:
    """`target`, if a traced result may be stored in it."""
    if not isinstance(target, Array):
        raise refusal(
            "a traced result would be stored in a plain array, and work on it would go "
            f"uncounted. {tracing.capture_or()} create that array with pram.numpy.zeros or "
            "pram.numpy.asarray."
        )
    if target._stamp.trace is not tracing.required():
        raise foreign()
    return target


def implements(*functions: Any) -> Callable[[F], F]:
    """Register what NumPy's `functions` do when they meet a traced array."""

    def register(implementation: F) -> F:
        RULES.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


def shape_of(function: Any, rule: Rule, operands: int = 1, readers: Any = None) -> Callable[[F], F]:
    """Register a NumPy function as a primitive, with the decorated function as its shape rule.

    The shape rule's signature says which of NumPy's arguments are supported.
    """

    def register(shape: F) -> F:
        name = function.__name__
        RULES[function] = Primitive(name, function, shape, rule, operands, readers=readers)
        return shape

    return register


def indices_of(target: Array) -> tuple[Stamp, ...]:
    """The traced indices by which a view was picked. A write through it waits for them."""
    return target._via.indices if target._buffer is not None and target._via else ()


def written_where(target: Array, mask: Any, stamp: Stamp) -> None:
    """Make `stamp` the writer of those cells of `target` that a broadcast mask picks."""
    data, via = target._data, target._via if target._buffer is not None else None
    flags = mask._data if type(mask) is Array else np.asarray(mask, bool)
    indices = (mask._ready(),) if type(mask) is Array else ()
    everywhere = (slice(None),) * data.ndim
    too_many = type(data) is Placeholder and data.size > max(flags.size, 10**7)
    if too_many or type(flags) is Placeholder:
        cells = Pick(data, everywhere, via, everywhere, indices, hits=False)
    else:
        key = np.broadcast_to(flags, data.shape)[None].nonzero()
        wide = data[None]
        cells = Pick(wide, key, via, (*everywhere, slice(None)) if indices else None, indices)
    target._memory().write(cells, stamp)


def store(result: Any, out: Any) -> Any:
    """Price a `result` that NumPy computes straight into `out`, if given, at no further cost."""
    if out is None:
        return result
    target = writable(out[0] if isinstance(out, tuple) else out)
    if result.shape != target.shape:
        result = np.copy(np.broadcast_to(result, target.shape))
    stamp = tracing.required().record("store", FREE, [result._ready(), *indices_of(target)])
    target._written(stamp)
    return target


def sized_by_data(name: str, evaluate: Callable[..., Any], rule: Rule) -> Callable[..., Any]:
    """A primitive whose result has a shape that depends on the data, which makes it a read."""

    def shape(*_: Any, **__: Any) -> NoReturn:
        raise refusal(
            f"the shape of the result of {name} depends on the data, and a shape-only run has "
            "none. Keep shapes fixed with np.where(mask, a, b)."
        )

    primitive = Primitive(name, evaluate, shape, rule)

    def call(*args: Any, **kwargs: Any) -> Any:
        result = primitive(*args, **kwargs)
        tracing.required().read([(result[0] if isinstance(result, tuple) else result)._stamp])
        return result

    return call


RULES["out"] = store
