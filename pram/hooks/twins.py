"""Traced arrays for the plain ones that a program meets in globals, closures and attributes.

A plain array stays what it is. An operation on it goes to its twin, a traced array over the same
memory that was there from the start of the run.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeGuard

import numpy as np

from pram.array.array import Array, Tensor, alias, birth_of, data_of, ready, stamped, view_of
from pram.array.operands import holds_traced
from pram.array.operations import Function
from pram.host.tree import leaves
from pram.machine import Machine
from pram.memory.placeholders import Placeholder, overlapping_like
from pram.source import TraceError
from pram.tape.clock import Stamp

UNTRACED_NUMBER = "without data, a number from a plain array is not traced"
_LONGEST_KEY = 64
"""A longer list among the operands holds numbers, and is not searched for arrays."""


def is_plain_array(value: object) -> TypeGuard[Tensor]:
    return type(value) is np.ndarray and value.dtype.kind in "biufc"


def _root_of(a: Tensor) -> Tensor:
    """The array that owns its memory, if that has cells of the same size."""
    while type(base := a.base) is np.ndarray and base.itemsize == a.itemsize:
        a = base
    return a


class Twins:
    """Views of one plain array have twins in one buffer.

    A run without data cannot put what it computes into a plain array. Such an array is `_unknown`
    from then on, and only its twin is used.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._twins: dict[int, tuple[Tensor, Array]] = {}
        self._unknown: set[int] = set()

    def pair(self, plain: Tensor, traced: Array) -> None:
        """An argument of the run may also be a global."""
        if _root_of(plain) is plain:
            self._twins[id(plain)] = plain, traced

    def of(self, a: Tensor) -> Array:
        root = _root_of(a)
        if id(root) not in self._twins:
            self._add(root, self._machine.tape.start)
        twin = self._twins[id(root)][1]
        if a is root:
            return twin
        if self._machine.memory.has_data:
            return alias(twin, a)
        places = overlapping_like([root, a])
        if places is None or data_of(twin).axes != places[0].axes:
            return self._add(a, ready(twin))
        return alias(twin, data_of(twin).viewed(places[1].axes, places[1].offset))

    def _add(self, a: Tensor, birth: Stamp) -> Array:
        memory = self._machine.memory
        places = None if memory.has_data else overlapping_like([a])
        with memory.watched_by(None):  # it is no branch's own
            twin = stamped(self._machine, places[0] if places else memory.admit(a), birth)
        self._twins[id(a)] = a, twin
        return twin

    def where_needed(self, value: Any) -> Any:
        """The value with twins for the plain arrays that the run has computed or written to.

        The others are constants, which may have to be known: a mask, or a shape.
        """
        kind = type(value)
        if kind is np.ndarray and (known := self._twins.get(id(_root_of(value)))):
            twin = known[1]
            is_constant = birth_of(twin) is self._machine.tape.start
            return value if is_constant and not view_of(twin).buffer.was_written else self.of(value)
        is_short = (kind is tuple or kind is list) and len(value) <= _LONGEST_KEY
        if is_short and np.ndarray in map(type, value):
            return kind(map(self.where_needed, value))
        return value

    def is_known(self, values: Iterable[object]) -> bool:
        """Whether these are all plain, and hold what they would hold outside a run."""
        values = [v for v in values if type(v) is not list or len(v) <= _LONGEST_KEY]
        if holds_traced(values):
            return False
        plain = [a for a in leaves(values) if type(a) is np.ndarray] if self._unknown else []
        return self._unknown.isdisjoint(id(_root_of(a)) for a in plain)

    def overwrite(self, a: Tensor) -> Array:
        """The twin of an array that is about to get traced values."""
        if not self._machine.memory.has_data:
            self._unknown.add(id(_root_of(a)))
        return self.of(a)

    def apply(self, function: Function, operands: Sequence[Any], arrays: int = 1) -> Any:
        """`function(*operands)`, on twins for the plain ones among the first so many `arrays`.

        Without data, an operation on constants is also made on the arrays themselves, since the
        program may go on to need its value.
        """
        twins = [
            self.of(a) if at < arrays and is_plain_array(a) else self.where_needed(a)
            for at, a in enumerate(operands)
        ]
        if self._machine.memory.has_data:
            result = function(*twins)
        elif self.is_known(operands):
            value = function(*operands)
            self._price(function, twins, value)
            return value
        else:
            before = self._machine.tape.work
            result = function(*twins)
            is_write = result is twins[0] or (result is None and self._machine.tape.work > before)
            if is_write and is_plain_array(operands[0]):
                self.overwrite(operands[0])
        return operands[0] if result is twins[0] else result  # as from `a += b`

    def _price(self, function: Function, twins: Sequence[object], value: object) -> None:
        machine, tape = self._machine, self._machine.tape
        try:
            with machine.program.refusals_expected():
                priced = function(*twins)
        except TraceError:
            tape.caveats.notice(
                "constant", "without data, this use of a plain array is not counted"
            )
            return
        if type(priced) is not Array or type(data_of(priced)) is not Placeholder:
            return
        if not is_plain_array(value):
            tape.caveats.notice("constant", UNTRACED_NUMBER)
        elif id(_root_of(value)) in self._twins:
            return
        elif machine.memory.journal is None:
            self._add(_root_of(value), ready(priced))
            return
        # The node may be one of a body that is traced once, so no twin may keep its stamp.
        tape.clock.control = tape.record("constant", parents=[ready(priced)])
        tape.caveats.bounded = True
