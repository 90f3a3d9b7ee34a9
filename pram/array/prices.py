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
_TWOS = itertools.repeat(2)


class Step(NamedTuple):
    """One node of a price. `parents` picks its parents from the call's list of stamps."""

    action: Action
    parents: Callable[[list[Stamp]], Sequence[Stamp]]


@attrs.define(eq=False)
class Price:
    """The operands of a call are its traced arrays, in order. Its list of stamps begins with those
    of the operands that are `used`, and each of the `steps` adds one."""

    used: tuple[int, ...]
    steps: tuple[Step, ...]
    results: tuple[tuple[bool, int] | None, ...]
    """For each result: (True, an operand), (False, a stamp), or None if it is not traced."""
    writes: tuple[tuple[int, int], ...]
    """Each operand that is overwritten as a whole, with the stamp of that."""
    is_partial: bool
    """It uses only some cells of an operand, so it does not suit one whose cells differ."""
    fails: tuple[type[BaseException], ...]
    """What the data can make the call raise."""
    blank: Placeholder | None
    """In a run without data: what the result is like."""
    recharge: Callable[[object, list[Array]], Charge] | None
    """For a single node: its charge from the value and the operands of a call of other sizes."""
    is_usual: bool = False
    """NumPy was seen to return one new array, ready at the last step, or the operand that this
    step overwrites. Nearly all calls do one or the other."""
    has_conditions: bool = attrs.field(init=False)
    """Whether it has to be asked if it suits each call."""

    @has_conditions.default
    def _conditions(self) -> bool:
        return bool(self.is_partial or self.fails or self.blank)

    def resized(self, value: object, operands: list[Array], omega: float) -> "Price":
        assert self.recharge is not None
        old, parents = self.steps[0]
        action = Action(old.op, self.recharge(value, operands), old.arity, omega, old.declared)
        steps = (tuple.__new__(Step, (action, parents)),)
        effects = self.results, self.writes, self.is_partial, self.fails
        return Price(self.used, steps, *effects, None, None, self.is_usual)


class PriceCache:
    """`known[form]` is a price, or None if the form has none.

    A price of one node also serves other sizes. It is kept under the call's outline too, which is
    its form with every size above 2 taken as 2: a rule may treat 0 and 1 apart, but no other.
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
        if not (op.cached and self.is_on):
            return None, False
        has_data = machine.memory.has_data
        outline = _outline(form) if has_data else form
        if (like := self.known.get(outline)) is not None and like.is_usual:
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
    return None, *[tuple(map(min, part, _TWOS)) if type(part) is tuple else part for part in form]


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
    machine.call = call = RuleCall(risks=[])

    def stand_in(array: object) -> object:
        if type(array) is not Array:
            return array
        operands.append(data := array_of(array._data.shape, array._data.dtype))
        data.scalar = is_scalar(array._data)
        twin = stamped(machine, data, tape.next_stamp())
        twin._view = View(buffer := _Operand(memory, (data,), twin._stamp), data)
        buffer.writers = buffer  # type: ignore[assignment]
        return twin

    if not (outer.memory.has_data or is_ordinary(args, leaves((args, kwargs)))):
        return None
    args, kwargs = map_arguments(stand_in, args), map_arguments(stand_in, kwargs)
    try:
        with machine.active():
            value = op.rule(*args, **kwargs)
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

    count = len(operands)
    used = sorted({at for _, parents in tape.nodes for at in parents if at < count})
    position = {node: at for at, node in enumerate([*used, *range(count, tape.newest + 1)])}
    steps = [
        Step(action, _picker([position[p] for p in parents])) for action, parents in tape.nodes
    ]
    results = [
        at if at is None else (at < count, at if at < count else position[at]) for at in sources
    ]
    resizable = len(steps) == 1 and blank is None and outer.model is not EREW  # see `readers`
    return Price(
        tuple(used),
        tuple(steps),
        tuple(results),
        tuple((at, position[node]) for at, node in tape.writes),
        tape.is_partial,
        tuple(call.risks or ()),
        blank,
        _recharger(call, value, operands, tape.writes) if resizable else None,
        is_usual=blank is not None and sources == [tape.newest],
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
    call: RuleCall, value: object, operands: list[Data], writes: list[tuple[int, int]]
) -> Callable[[object, list[Array]], Charge] | None:
    """None unless the node's rule was given the call's own result and operands."""
    if call.last is None or call.last.rule.needs == "more":
        return None
    _, rule, result, args, kwargs = call.last
    if writes and result is operands[target := writes[0][0]] and rule.needs == "result":
        return lambda value, operands: rule.charge(operands[target]._data)
    if type(value) is not Array or value._data is not result:
        return None
    if rule.needs == "result":
        return lambda value, operands: rule.charge(value)
    numbers = {id(data): at for at, data in enumerate(operands)}
    places = [(numbers.get(id(a)), a) for a in args]
    if any(at is None and hasattr(a, "shape") for at, a in places):
        return None  # a view of an operand, or a plain array
    return lambda value, operands: rule.charge(
        value, *[a if at is None else operands[at]._data for at, a in places], **kwargs
    )
