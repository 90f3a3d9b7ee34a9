"""The cache of prices.

The price of a call is the list of nodes that its rule makes. It rarely depends on more than the
call's form: the shapes and dtypes of its arrays, and its other arguments. So the rule is rehearsed
once on placeholders, and later calls of the same form, in any run, only repeat its nodes.

The cache changes no count. Where a rehearsal cannot tell the price, the form has none, and the rule
runs at every call.
"""

import itertools
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import attrs

from pram.array.array import Array, awaited, stamped
from pram.array.operations import Args, Kwargs, Operation
from pram.cost import Charge
from pram.host.program import Program
from pram.host.tree import leaves, map_arguments
from pram.machine import Machine, RuleCall, enclosing
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar, is_turned
from pram.memory.shapes import Subscript
from pram.memory.views import TracedKey, View
from pram.memory.without_data import ShapeBuffer, ShapeMemory, any_turned
from pram.models import EREW
from pram.tape.clock import Stamp
from pram.tape.tape import Action, Tape

Form: TypeAlias = tuple[object, ...]

_MOST_PRICES = 1 << 14
NO_FORM = object()
"""The start of the form of a call that can have no price."""
_TWOS = itertools.repeat(2)


class PricedNode(NamedTuple):
    """One node of a price. `parents` picks its parents from the call's list of stamps."""

    action: Action
    parents: Callable[[list[Stamp]], Sequence[Stamp]]


@attrs.define(eq=False)
class Price:
    """The operands of a call are its traced arrays, in order. Its list of stamps begins with those
    of the operands that are `used`, and each of the `steps` adds one."""

    used: tuple[int, ...]
    steps: tuple[PricedNode, ...]
    only: Action | None
    """If there is one step, whose parents are the used operands in order: its action."""
    results: tuple[tuple[bool, int] | None, ...]
    """For each result: (True, an operand), (False, a stamp), or None if it is not traced."""
    target: int | None
    """The operand that the last step overwrites as a whole, if any."""
    is_partial: bool
    """It uses only some cells of an operand, so it does not suit one whose cells differ."""
    fails: tuple[type[BaseException], ...]
    """What the data can make the call raise."""
    blank: Placeholder | None
    """In a run without data: what the result is like."""
    has_conditions: bool
    """Whether `is_partial`, `fails` or `blank` is set. Then `bind` checks that it suits a call."""
    has_simple_result: bool
    """NumPy was seen to return one new array, ready at the last step, or else the target. Nearly
    all calls do one or the other."""
    recharge: Callable[[object, list[Array]], Charge] | None = None
    """For an `only` node: its charge from the value and the operands of a call of other sizes."""

    def add_steps(self, tape: Tape, stamps: list[Stamp]) -> Stamp:
        """Returns the last stamp."""
        for action, parents in self.steps:
            stamps.append(tape.add(action, parents(stamps)))
        return stamps[-1] if stamps else tape.start

    def resized(self, value: object, operands: list[Array], omega: float) -> "Price":
        old, recharge = self.only, self.recharge
        assert old is not None and recharge is not None
        action = Action(old.op, recharge(value, operands), old.arity, omega, old.declared)
        conditions = self.is_partial, self.fails, None, self.has_conditions
        return Price(self.used, (), action, self.results, self.target, *conditions, True)


class PriceCache:
    """`known[form]` is a price, or None if the form has none.

    A price of one node also serves other sizes. It is kept under the call's outline too, which is
    its form without the sizes above 1: a rule may treat 0 and 1 apart, but no other size.
    """

    def __init__(self) -> None:
        self.known: dict[Form, Price | None] = {}
        self._seen: set[Form] = set()
        self.is_on = True

    def clear(self) -> None:
        self.known.clear()
        self._seen.clear()

    def keep(self, form: Form, price: Price | None) -> None:
        if len(self.known) >= _MOST_PRICES:
            self.clear()
        self.known[form] = price

    def find(
        self, machine: Machine, op: Operation, form: Form, args: Args, kwargs: Kwargs
    ) -> tuple[Price | None, bool]:
        """The price for a form that is not known, and whether it is one for other sizes."""
        if form[0] is NO_FORM or not (op.cached and self.is_on):
            return None, False
        has_data = machine.memory.has_data
        outline = _outline(form) if has_data else form
        if (like := self.known.get(outline)) is not None and like.has_simple_result:
            return like, True
        # Where the rule alone does the job, a rehearsal pays only for a call that comes again.
        if (op.direct or not has_data) and outline not in self._seen:
            if len(self._seen) >= _MOST_PRICES:
                self._seen.clear()
            self._seen.add(outline)
            return None, False
        self.keep(form, price := rehearse(machine, op, args, kwargs))
        if price is not None and price.recharge is not None:
            self.keep(outline, price)
        return price, False


def _outline(form: Form) -> Form:
    outline: list[object] = [None]
    for part in form:
        if type(part) is tuple:  # a shape
            part = tuple(map(min, part, _TWOS)) if 1 in part or 0 in part else len(part)
        outline.append(part)
    return tuple(outline)


PRICES = PriceCache()


class _NoPrice(Exception):
    """What the rule does depends on more than the form of the call."""


def never_cached() -> None:
    """For a rule whose price, or whose check, depends on more than the form of the call."""
    if (machine := enclosing()) is not None and type(machine.tape) is _Rehearsal:
        raise _NoPrice


class _Rehearsal(Tape):
    """A tape that only lists nodes. The first numbers go to the operands."""

    def __init__(self, omega: float) -> None:
        super().__init__(omega, None, Program())
        self.nodes: list[tuple[Action, list[int]]] = []
        self.writes: list[tuple[int, int]] = []
        self.is_partial = False

    def next_stamp(self) -> Stamp:
        self.newest += 1
        return Stamp.of(self.newest, 0, 0)

    def add(self, action: Action, parents: Sequence[Stamp]) -> Stamp:
        if action.op == "read" or self.start in parents:
            raise _NoPrice
        self.nodes.append((action, [parent.node for parent in parents]))
        return self.next_stamp()

    def merge_nodes(self, op: str, nodes: list[int], depth: int, rounds: int) -> Stamp:
        raise _NoPrice


class _Operand(ShapeBuffer):
    """The buffer of an operand in a rehearsal. It is its own `writers`, so every use asks it."""

    __slots__ = ()
    tape: _Rehearsal

    def _is_whole(self, view: View, key: Subscript) -> bool:
        root = self.roots[0]
        if key is not ... or view.sweep is not None:
            return False
        return view.data is root or (view.data.size > 0 and view.region.size == root.size)

    def ids_of(self, view: View, key: Subscript) -> None:
        return None

    def ready(self, view: View, key: Subscript, own: Stamp, traced: TracedKey | None) -> Stamp:
        self.tape.is_partial |= not self._is_whole(view, key)
        return self.stamp

    def write(
        self, view: View, stamp: Stamp, key: Subscript = ..., traced: TracedKey | None = None
    ) -> None:
        if not self._is_whole(view, key):
            raise _NoPrice
        self.tape.writes.append((self.birth.node, stamp.node))
        self.stamp = stamp


def rehearse(outer: Machine, op: Operation, args: Args, kwargs: Kwargs) -> Price | None:
    """Run the rule on placeholders. None if it needs the data, or does not cope without."""
    tape = _Rehearsal(outer.tape.omega)
    memory = ShapeMemory(tape)
    machine, operands = Machine(memory, outer.model, outer.rng), list[Data]()
    call = RuleCall(risks=[])

    def stand_in(array: object) -> object:
        if type(array) is not Array:
            return array
        operands.append(data := array_of(array._data.shape, array._data.dtype))
        data.scalar = is_scalar(array._data)
        dummy = stamped(machine, data, tape.next_stamp())
        dummy._view = View(buffer := _Operand(memory, (data,), dummy._stamp), data)
        buffer.writers = buffer  # type: ignore[assignment]
        return dummy

    if not (outer.memory.has_data or is_ordinary(args, leaves((args, kwargs)))):
        return None
    args, kwargs = map_arguments(stand_in, args), map_arguments(stand_in, kwargs)
    try:
        with machine.active():
            value = machine.run_rule(call, op.rule, args, kwargs)
            sources = [_source(result) for result in leaves(value)]
    except Exception:
        return None
    if tape.caveats.assumptions or tape.caveats.label != "exact":
        return None
    blank = None
    if not outer.memory.has_data:
        if type(value) is not Array or value._view is not None or tape.writes:
            return None
        blank = value._data

    if [node for _, node in tape.writes] not in ([], [tape.newest]):
        return None

    count = len(operands)
    used = list(dict.fromkeys(at for _, parents in tape.nodes for at in parents if at < count))
    position = {node: at for at, node in enumerate([*used, *range(count, tape.newest + 1)])}
    steps = [
        PricedNode(action, _picker([position[p] for p in nodes])) for action, nodes in tape.nodes
    ]
    only = steps[0].action if [nodes for _, nodes in tape.nodes] == [used] else None
    results = [
        at if at is None else (at < count, at if at < count else position[at]) for at in sources
    ]
    target, fails = tape.writes[0][0] if tape.writes else None, tuple(call.risks or ())
    resizable = only and blank is None and outer.model is not EREW  # see `Primitive.readers`
    return Price(
        tuple(used),
        tuple(steps),
        only,
        tuple(results),
        target,
        tape.is_partial,
        fails,
        blank,
        has_conditions=bool(tape.is_partial or fails or blank),
        has_simple_result=blank is not None and sources == [tape.newest],
        recharge=_recharger(call, value, operands, target) if resizable else None,
    )


def is_ordinary(plain: Sequence[object], operands: Sequence[object]) -> bool:
    """Without data, a result's kind and layout also depend on what the form leaves out: whether an
    operand has another order than C's, or is an array of no axes and not a scalar."""
    for array in operands:
        if type(array) is Array:
            data = array._data
            if is_turned(data) or not (data.ndim or data.scalar):
                return False
    return not any_turned(plain)


def _picker(positions: list[int]) -> Callable[[list[Stamp]], Sequence[Stamp]]:
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


def _source(result: object) -> int | None:
    """The operand that a result is a view of, or else the node at which it is ready."""
    if type(result) is not Array:
        return None
    if result._view is None or type(buffer := result._view.buffer) is not _Operand:
        return awaited(result).node
    if result._stamp is not buffer.birth:
        raise _NoPrice
    return buffer.birth.node


def _recharger(
    call: RuleCall, value: object, operands: list[Data], target: int | None
) -> Callable[[object, list[Array]], Charge] | None:
    """None unless the node's rule was given the call's own result and operands."""
    if call.last is None or call.last.rule.needs == "more":
        return None
    _, rule, result, args, kwargs = call.last
    if target is not None and result is operands[target] and rule.needs == "result":
        return lambda value, operands: rule.charge(operands[target]._data)
    if type(value) is not Array or value._data is not result:
        return None
    if rule.needs == "result":
        return lambda value, operands: rule.charge(value)
    numbers = {id(data): at for at, data in enumerate(operands)}
    places = [(numbers.get(id(a)), a) for a in args]
    if any(at is None and hasattr(a, "shape") for at, a in places):
        return None  # a view of an operand, or a plain array
    if [at for at, _ in places] == [0, 1] and not kwargs:
        return lambda value, operands: rule.charge(value, operands[0]._data, operands[1]._data)
    return lambda value, operands: rule.charge(
        value, *[a if at is None else operands[at]._data for at, a in places], **kwargs
    )
