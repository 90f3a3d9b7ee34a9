"""The nodes that a rule makes for operands of some form, found by trying it on placeholders."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pram.core import context as tracing
from pram.core.array import Array, stamped
from pram.core.binding import Rule
from pram.core.memory import Buffer, Pick, region_of
from pram.core.placeholders import array_of, is_scalar
from pram.core.trace import Stamp, Trace, stamp_of
from pram.core.tree import leaves
from pram.cost import FREE, Charge
from pram.models import EREW


class Step(NamedTuple):
    """A node. Its `parents` count the call's operands first, and then the steps."""

    op: str
    charge: Charge
    parents: tuple[int, ...]
    declared: bool


class Recipe(NamedTuple):
    """`results` and `writes` count as parents do; a result that is not traced is None.

    A `partial` recipe uses only some cells of an operand, and so does not suit one whose cells have
    different writers. `fails` is what the data can make it raise. A recipe of one node may have
    `recharge`, which gives its charge from the value and the operands of a call of other sizes.
    """

    steps: list[Step]
    results: list[int | None]
    writes: list[tuple[int, int]]
    partial: bool
    fails: list[type[BaseException]]
    recharge: Callable[[Any, list[Array]], Charge] | None


class _NoRecipe(Exception):
    """What the rule does depends on more than the operands' forms."""


class _Rehearsal(Trace):
    def __init__(self, outer: Trace) -> None:
        super().__init__(outer.omega, None, None, True, outer.files)
        self.pricing, self.risks, self.model = (), [], outer.model
        self.steps: list[Step] = []
        self.writes: list[tuple[int, int]] = []
        self.partial = False
        self.places: dict[int, int] = {}

    def record(
        self,
        op: str,
        charge: Charge,
        parents: Sequence[Stamp] = (),
        declared: bool = False,
        times: int = 1,
    ) -> Stamp:
        if any(parent.node < 0 or parent.trace is not self for parent in parents):
            raise _NoRecipe
        self.steps.append(Step(op, charge, tuple([p.node for p in parents]), declared))
        self.newest += 1
        return stamp_of(self, self.newest, 0, 0)

    def merge(self, op: str, stamps: Sequence[Stamp]) -> Stamp:
        raise _NoRecipe

    def read(self, parents: Sequence[Stamp], charge: Charge = FREE) -> None:
        raise _NoRecipe

    def assume(self, kind: str, what: str, line: tuple[str, int] | None = None) -> None:
        raise _NoRecipe

    def operand(self, array: Any) -> Any:
        if type(array) is not Array:
            return array
        data = array_of(array._data.shape, array._data.dtype)
        data.scalar = is_scalar(array._data)
        self.newest += 1
        self.places[id(data)] = self.newest
        twin = stamped(data, stamp_of(self, self.newest, 0, 0))
        twin._buffer, twin._via = _Watched((data,), twin._stamp), None
        twin._buffer.cells = True  # so that every use asks it
        return twin


def no_recipe() -> None:
    """For a rule whose price, or whose check, depends on more than the operands' forms."""
    if type(tracing.enclosing()) is _Rehearsal:
        raise _NoRecipe


class _Watched(Buffer):
    __slots__ = ()

    def _is_whole(self, pick: Pick) -> bool:
        data, root = pick.data, self.roots[0]
        if pick.key is not ... or pick.via is not None:
            return False
        return data is root or (data.size > 0 and region_of(data, None).size == root.size)

    def ready(self, pick: Pick, known: Stamp | None) -> Stamp:
        trace: Any = self.birth.trace
        trace.partial |= not self._is_whole(pick)
        return self.stamp

    def write(self, pick: Pick, stamp: Stamp) -> None:
        if not self._is_whole(pick):
            raise _NoRecipe
        trace: Any = self.birth.trace
        trace.writes.append((self.birth.node, stamp.node))
        self.stamp = stamp


def recipe_of(
    outer: Trace, price: Callable[..., Any], args: Any, kwargs: dict[str, Any]
) -> Recipe | None:
    """None if the rule needs the data, or does not cope without it."""
    trace = _Rehearsal(outer)
    args, kwargs = replaced(trace.operand, args), replaced(trace.operand, kwargs)
    try:
        with tracing.activate(trace):
            value = price(*args, **kwargs)
            results = [_source(result) for result in leaves(value)]
    except Exception:
        return None
    assert trace.risks is not None
    simple = len(trace.steps) == 1 and trace.model is not EREW  # a broadcast is no rule's part
    recharge = _recharger(trace, value) if simple else None
    return Recipe(trace.steps, results, trace.writes, trace.partial, trace.risks, recharge)


def _recharger(trace: _Rehearsal, value: Any) -> Callable[[Any, list[Array]], Charge] | None:
    rule, result, args, kwargs = trace.cache.get(Rule, (None, None, (), {}))
    if rule is None or not rule.by_shapes or type(value) is not Array or value._data is not result:
        return None
    places = [trace.places.get(id(a)) for a in args]
    if any(at is None and hasattr(a, "shape") for at, a in zip(places, args, strict=True)):
        return None  # a view of an operand, or a plain array

    def recharge(value: Any, operands: list[Array]) -> Charge:
        given = [
            a if at is None else operands[at]._data for at, a in zip(places, args, strict=True)
        ]
        return rule.charge(value, *given, **kwargs)  # type: ignore[no-any-return]

    return recharge


def _source(result: Any) -> int | None:
    if type(result) is not Array:
        return None
    if type(buffer := result._buffer) is not _Watched:
        return result._ready().node
    if result._stamp is not buffer.birth:
        raise _NoRecipe
    return buffer.birth.node


def replaced(fn: Callable[[Any], Any], values: Any) -> Any:
    """Apply `fn` inside the tuples and lists of a call's arguments, in order and each time."""
    if type(values) is dict:
        return {name: replaced(fn, value) for name, value in values.items()}
    if isinstance(values, tuple | list):
        new = [replaced(fn, value) for value in values]
        same = all(map(operator.is_, new, values))
        return values if same else new if isinstance(values, list) else tuple(new)
    return fn(values)
