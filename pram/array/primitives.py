"""A primitive is an evaluation, a shape rule and a row of the cost table. A call adds a node."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import attrs
import numpy as np

from pram.array.array import Array, data_of, ready
from pram.array.binding import bind
from pram.array.failures import survived
from pram.array.operands import SETTLED, holds_traced, settled, wrap
from pram.array.operations import Args, F, Function, Kwargs, Operation, implements
from pram.cost import CostRow, lg
from pram.host.floating import raises_floating_errors
from pram.host.program import refusal
from pram.machine import Charged, Machine, current, required
from pram.memory.shapes import spec
from pram.models import EREW
from pram.tape.clock import Stamp


@attrs.frozen(eq=False)
class Primitive:
    """`evaluate` and `shape` take the call's arguments, with arrays or placeholders inside.

    `rule` is the primitive's row of the cost table, not a function like `Operation.rule`.

    The first `operands` arguments are data (all positional ones, if None). The others and the
    keywords may decide the result's shape, so a traced value among them is read. `fails` is what
    the data can make it raise. `readers(n, *args, **kwargs)` is how many of its n processors need
    one cell, which EREW pays for. Outside a run, a primitive on plain arrays is just `evaluate`.
    """

    name: str
    evaluate: Function
    shape: Function
    rule: CostRow
    operands: int | None = None
    declared: bool = False
    fails: type[BaseException] | None = None
    readers: Callable[..., int] | None = None
    cached: bool = attrs.field(default=True, kw_only=True)
    _operation: Operation = attrs.field(init=False, repr=False)

    @_operation.default
    def _as_operation(self) -> Operation:
        return Operation(self.name, self, cached=self.cached, direct=True)

    def __call__(self, *args: object, **kwargs: object) -> Any:
        machine = current()
        if machine is None:
            if not holds_traced((args, tuple(kwargs.values()))):
                return self.evaluate(*args, **kwargs)
            machine = required()
        if machine.call is None:
            return bind(self._operation, self.evaluate, args, kwargs)
        return wrap(machine, *self.run(machine, args, kwargs))

    def run(
        self,
        machine: Machine,
        args: Args,
        kwargs: Kwargs,
        after: Sequence[Stamp] = (),
        dry: bool = False,
    ) -> tuple[Any, Stamp]:
        """For a rule: the plain result, and the stamp of the node.

        The node waits for `after` as well as for its operands. A `dry` run computes nothing.
        """
        parents: list[Stamp] = []
        given = args
        if self.operands is None or len(args) <= self.operands:
            args = _unwrap(args, parents)
        else:
            args = _unwrap(args[: self.operands], parents) + settled(args[self.operands :])
        parents += after
        if kwargs and not SETTLED.issuperset(map(type, kwargs.values())):
            kwargs = {name: settled(value) for name, value in kwargs.items()}
        tape, memory, call = machine.tape, machine.memory, machine.call
        assert call is not None
        evaluate = self.shape if dry else memory.either(self.evaluate, self.shape)
        try:
            result = evaluate(*args, **kwargs)
        except Exception:
            # A failure that the shapes do not explain came from the data. A program that catches
            # it has done the work and learnt something, so it is charged and counts as a read.
            with suppress(Exception):
                result = self.shape(*args, **kwargs)
                charge = self.rule.charge(result, *args, **kwargs)
                tape.read([tape.record(self.name, charge, parents, self.declared)])
                call.last = Charged(tape.clock.control, self.rule, result, args, kwargs)
            raise
        charge = self.rule.charge(result, *args, **kwargs)
        if machine.model is EREW and self.readers is not None and charge.work:
            given = (*given[: self.operands], *args[len(given[: self.operands]) :])
            readers = self.readers(charge.work, *given, **kwargs)
            charge = charge._replace(depth=charge.depth + lg(readers))
        stamp = tape.record(self.name, charge, parents, self.declared)
        call.last = tuple.__new__(Charged, (stamp, self.rule, result, args, kwargs))
        if self.fails is not None:
            survived(machine, stamp, self.fails)
        elif call.risks is None and raises_floating_errors():
            survived(machine, stamp, FloatingPointError)
        return memory.laid_out(result, args, kwargs.get("order")), stamp


def _unwrap(values: Iterable[Any], parents: list[Stamp]) -> Any:
    """Replace the traced arrays in nested tuples and lists by their data, noting their stamps."""
    plain = []
    for value in values:
        kind = type(value)
        if kind is Array:
            parents.append(ready(value))
            value = value._data
        elif kind is tuple or kind is list:
            value = _unwrap(value, parents)
        plain.append(value)
    return plain if type(values) is list else tuple(plain)


def sharing(n: int, *operands: object, **_: object) -> int:
    """How many of n processors read one cell of the smallest operand. A plain number is no cell."""
    arrays = data_of([a for a in operands if type(a) in (Array, np.ndarray, list)])
    return max((-(-n // max(spec(a).size, 1)) for a in arrays if a is not None), default=1)


def shape_of(
    function: Function, rule: CostRow, operands: int = 1, readers: Callable[..., int] | None = None
) -> Callable[[F], F]:
    """Register a NumPy function as a primitive, with the decorated function as its shape rule.

    The shape rule's signature says which of NumPy's arguments are supported. It returns a
    `Placeholder` with the result's shape and dtype. Without data NumPy is not called, so the shape
    rule has to reject what NumPy would.

    The charge of the row `rule` is given the result, and then the arguments as the caller spelled
    them, without the shape rule's defaults. Only the first `operands` arguments are data: a traced
    value in any other is a read. See `Primitive` for `readers`.
    """

    def register(shape: F) -> F:
        name = function.__name__
        implements(function)(Primitive(name, function, shape, rule, operands, readers=readers))
        return shape

    return register


def sized_by_data(name: str, evaluate: Function, rule: CostRow) -> Function:
    """A primitive whose result has a shape that depends on the data, which makes it a read."""

    def shape(*_: object, **__: object) -> NoReturn:
        raise refusal(
            f"the shape of the result of {name} depends on the data, and a shape-only run has "
            "none. Keep shapes fixed with np.where(mask, a, b)."
        )

    primitive = Primitive(name, evaluate, shape, rule, cached=False)

    def call(*args: object, **kwargs: object) -> object:
        machine = required()
        result, stamp = primitive.run(machine, args, kwargs)
        machine.tape.read([stamp])
        return wrap(machine, result, stamp)

    return call
