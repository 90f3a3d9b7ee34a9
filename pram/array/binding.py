"""`bind`, the one way of every operator, function and store on traced arrays.

NumPy computes the value, from the plain data. The operation's rule only says what that costs.
`a[1:]` and `a[0]` are free, and do not come here: see `indexing`.
"""

from collections.abc import Sequence
from threading import get_ident
from types import NoneType
from typing import Any

import numpy as np
from numpy import ndarray

from pram.array.array import Array, alias, data_of, note_use, ready, stamped, view_of
from pram.array.failures import may_catch, survived
from pram.array.operands import wrap
from pram.array.operations import Args, Function, Kwargs, Operation
from pram.array.prices import NO_FORM, PRICES, Form, Price, is_ordinary, rehearse
from pram.cost import Charge
from pram.host.floating import DEFAULT_SETTINGS, error_settings, raises_floating_errors
from pram.host.program import refusal
from pram.host.tree import leaves, map_arguments, map_leaves
from pram.machine import Machine, RuleCall, current, peek
from pram.source import TraceError
from pram.tape.clock import Stamp
from pram.tape.tape import foreign

NUMBERS = frozenset({int, bool, float, complex, *np.sctypeDict.values()} - {np.object_, np.void})
_SETTINGS = frozenset({int, bool, str, NoneType, type, float, type(...)})
_ARRAYS = frozenset({ndarray, *np.sctypeDict.values()})
_LONGEST_FORM = 256
_known = PRICES.known
_UNKNOWN: Any = object()
_new = object.__new__


def bind(op: Operation, compute: Function, args: Args, kwargs: Kwargs | None = None) -> Any:
    """`compute(*args, **kwargs)` on the data, charged by the rule of `op`."""
    machine = peek()
    if machine.idle_thread != get_ident():
        return op.rule(*args, **kwargs or {})  # inside another rule, or outside a run
    tape = machine.tape
    tape.site = machine.program.site(2)
    try:
        # 1. Take the call apart: its traced operands, its plain data and its form.
        operands = []
        plain = []
        form: Form = op, machine.setting
        for value in args:
            kind = type(value)
            if kind is Array and value._machine is machine:
                operands.append(value)
                value = value._data
                form += value.shape, value.dtype
            elif op.by_type and kind in NUMBERS:
                form += (kind,)
            else:
                value, form = _take_apart(machine, value, operands, form, op.by_type)
            plain.append(value)
        if kwargs:
            values, form = _take_apart(machine, [*kwargs.values()], operands, (*form, *kwargs))
            options = dict(zip(kwargs, values, strict=True))

        # 2. Look the price up. A call without one has its rule run now.
        price = _known.get(form, _UNKNOWN)
        is_resized = False
        if price is _UNKNOWN:
            price, is_resized = PRICES.find(machine, op, form, args, kwargs or {})
        watched = machine.memory.watcher is not None
        if price is None or (
            (price.has_conditions or watched or error_settings() is not DEFAULT_SETTINGS)
            and _needs_full_rule(machine, price, operands, plain)
        ):
            return price_then_compute(machine, op, compute, args, kwargs or {})
        if price.target is not None:
            target = operands[price.target]
            written = target._view or view_of(target)
            if written.sweep is not None:
                return price_then_compute(machine, op, compute, args, kwargs or {})

        # 3. Let NumPy compute the value.
        try:
            if price.blank is not None:
                value = price.blank.like()
            else:
                value = compute(*plain, **options) if kwargs else compute(*plain)
        except Exception:
            _failed(machine, op, args, kwargs or {}, operands)
            raise
        if is_resized:
            PRICES.keep(form, price := price.resized(value, operands, tape.omega))

        # 4. Add the nodes, each after the last writers of the cells that it uses.
        stamps = []
        for at in price.used:
            array = operands[at]
            if watched:
                note_use(array)
            view = array._view
            stamps.append(array._stamp if view is None else view.ready(array._stamp))
        if price.only is not None:
            stamp = tape.add(price.only, stamps)
        else:
            stamp = price.add_steps(tape, stamps)

        # 5. Note what was written, and hand back the value with its stamp.
        if price.target is not None:
            written.buffer.write(written, stamp)
            if price.has_simple_result:
                return None if value is None else target
        if not price.has_simple_result:
            stamps += [] if price.only is None else [stamp]
            return _unusual_result(machine, price, value, operands, stamps)
        result = _new(Array)
        result._machine = machine
        result._data = value
        result._stamp = stamp
        result._view = None
        return result
    finally:
        tape.site = None


def _take_apart(
    machine: Machine, value: Any, operands: list[Array], form: Form, by_type: bool = False
) -> tuple[Any, Form]:
    """Any argument without its tracing, and the form with it. Traced arrays go to `operands`."""
    kind = type(value)
    if kind is Array:
        if value._machine is not machine:
            raise foreign()
        operands.append(value)
        return value._data, (*form, value._data.shape, value._data.dtype)
    if by_type and kind in NUMBERS:
        return value, (*form, kind)
    if kind in _SETTINGS:
        return value, (*form, kind, value)
    if (kind is list or kind is tuple) and len(form) + len(value) < _LONGEST_FORM:
        form += kind, len(value)
        plain = []
        for item in value:
            item, form = _take_apart(machine, item, operands, form, by_type)
            plain.append(item)
        return plain if kind is list else tuple(plain), form
    if kind is ndarray:
        may_be_sizes = not by_type and value.size <= 32 and value.dtype.kind in "biu"
        return value, (*form, kind, value.shape, value.dtype, may_be_sizes and value.tobytes())
    if isinstance(value, np.generic | np.dtype):
        return value, (*form, kind, value)
    return value, (NO_FORM,)  # its form would say too little about the price


def _needs_full_rule(
    machine: Machine, price: Price, operands: list[Array], plain: list[object]
) -> bool:
    """Whether this call has something about it that the rehearsal had not."""
    memory = machine.memory
    if memory.watcher is not None and (
        price.is_partial or (price.target is not None and memory.processor)
    ):
        return True
    for array in operands if price.is_partial else ():
        if array._view is not None and array._view.buffer.writers is not None:
            return True
    if price.blank is not None and not is_ordinary(plain, operands):
        return True
    return may_catch(machine, price.fails)


def _failed(
    machine: Machine, op: Operation, args: Args, kwargs: Kwargs, operands: list[Array]
) -> None:
    """If the shapes were in order, the data made NumPy fail. The work was done, and is a read."""
    if (price := rehearse(machine, op, args, kwargs)) is not None and price.steps:
        stamps = [ready(operands[at]) for at in price.used]
        machine.tape.read([price.add_steps(machine.tape, stamps)])


def _unusual_result(
    machine: Machine, price: Price, value: object, operands: list[Array], stamps: list[Stamp]
) -> object:
    """The general case of bind's last step. It also finds out whether the price is usual."""
    likes = [
        source and (operands[source[1]] if source[0] else stamped(machine, None, stamps[source[1]]))
        for source in price.results
    ]
    result = attach_stamps(machine, value, likes, operands)
    if price.target is not None:
        price.has_simple_result = value is None or result is operands[price.target]
    elif price.results == ((False, len(stamps) - 1),):
        price.has_simple_result = (
            type(result) is Array and result._view is None and type(value) in _ARRAYS
        )
    return result


def price_then_compute(
    machine: Machine, op: Operation, compute: Function, args: Args, kwargs: Kwargs
) -> Any:
    """A call without a price. Its rule runs on the real operands, and then NumPy does.

    Without data the rule is all there is to do, and a direct one has called NumPy itself.
    """
    if op.direct or not machine.memory.has_data:
        return machine.run_rule(RuleCall(), op.rule, args, kwargs)
    operands = [a for a in leaves((args, kwargs)) if type(a) is Array]
    call = RuleCall([a._data for a in operands])
    priced, fault = None, None
    try:
        with np.errstate(all="ignore"):
            priced = machine.run_rule(call, op.rule, args, kwargs)
    except TraceError:
        raise
    except Exception as error:  # NumPy will most likely raise its own
        fault = error
    try:
        value = compute(*map_arguments(data_of, args), **map_arguments(data_of, kwargs))
    except Exception:
        if call.last is not None:
            machine.tape.read([call.last.stamp])
        raise
    finally:
        machine.memory.finish_write()
    if isinstance(fault, np.linalg.LinAlgError) and call.last:  # NumPy met it too, and went on
        priced = stamped(machine, None, call.last.stamp)
    elif fault is not None:
        priced = _degenerate(machine, op, value, operands, fault)
    elif call.last is not None and raises_floating_errors():
        survived(machine, call.last.stamp, FloatingPointError)
    return attach_stamps(machine, value, leaves(priced), operands)


def priced_as(function: Function, rule: Function) -> Function:
    """`function`, charged inside a run as `rule`, which is written in traced operations."""
    op = Operation(getattr(function, "__name__", "call"), rule, cached=False)

    def priced(*args: object, **kwargs: object) -> object:
        return function(*args, **kwargs) if current() is None else bind(op, function, args, kwargs)

    return priced


def _degenerate(
    machine: Machine, op: Operation, value: object, operands: list[Array], fault: Exception
) -> Array:
    """Where NumPy has an answer and the rule has none, there may be nothing to do but write it."""
    sizes = [a._data.size for a in operands]
    if max(sizes, default=0) > 1 and all(sizes):
        raise refusal(
            f"{op.name} has no cost rule for this call ({fault}). Write its effect with other "
            "operations, or register it with pram.primitive."
        ) from fault
    charge = Charge(sum(np.size(part) for part in leaves(value)), 1)
    stamp = machine.tape.record(op.name.rpartition(".")[2], charge, [ready(a) for a in operands])
    return stamped(machine, None, stamp)


def attach_stamps(
    machine: Machine, value: object, priced: Sequence[object], operands: list[Array]
) -> Any:
    """NumPy's value, in which each array is ready when its like among the rule's results is."""
    traced, tape = [part for part in priced if type(part) is Array], machine.tape
    if not traced:
        return value
    if len(priced) != (count := len(leaves(value))):
        priced = [stamped(machine, None, tape.merge("cells", [ready(a) for a in traced]))] * count
    likes = iter(priced)

    def attach(data: object) -> object:
        if type(like := next(likes)) is not Array or data is None:
            return data
        if not isinstance(data, np.ndarray | np.generic):  # a Python number has left the trace
            if not (stamp := ready(like)).is_by(tape.clock.last_read):
                tape.read([stamp])
            return data
        if like._data is data and any(like is a for a in operands):
            return like
        for source in operands if type(data) is ndarray else ():
            if data is source._data or (
                data.base is not None and np.may_share_memory(data, source._data)
            ):
                buffer = view_of(source).buffer
                is_view = like._view is not None and like._view.buffer is buffer
                return alias(source, data, like._stamp if is_view else ready(like))
        return wrap(machine, data, ready(like))

    return map_leaves(attach, value)
