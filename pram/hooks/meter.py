"""What the hooks of one run share."""

from collections.abc import Callable, Hashable, Iterable
from threading import get_ident
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import attrs

from pram.array.operations import Function
from pram.hooks.twins import Twins
from pram.host.adoption import Adoption
from pram.machine import METER, Machine
from pram.memory.objects import Accesses, Births
from pram.source import LINES
from pram.tape.clock import Stamp
from pram.tape.steps import AUDITS, Level, StepTape

T = TypeVar("T")
Value: TypeAlias = Any
"""Whatever the user's program holds."""

MOST_WAITING = 4096
"""So many steps may wait for their nodes."""


@attrs.define
class Pass:
    """The running pass of a comprehension. It began at this `epoch`, and after this `node`.

    `in_turn` is set once the comprehension is known to be sequential.
    """

    outer: "Pass | None"
    epoch: int = 0
    node: int = 0
    in_turn: bool = False

    def end(self) -> None:
        """End the comprehension."""


class Meter:
    """`branch` notes what the running branch of a fork touches.
    `passes` is the innermost comprehension that is running side by side.

    `is_fork_join` says that passes run side by side, and that races are looked for. If it is not
    one that `forbids_races`, a run only lists those that hand data from one branch to another.

    `is_consuming` tells a generator expression, as it starts, that a builtin will take all of it.
    `cached` has the moment at which each call of a cached function had its value.
    """

    def __init__(self, machine: Machine, tape: StepTape, adoption: Adoption) -> None:
        self.machine, self.tape, self.adoption = machine, tape, adoption
        self.steps, self.births, self.twins = tape.steps, Births(), Twins(machine)
        self.is_audit = tape.level in AUDITS
        self.is_fork_join = tape.level in (Level.PYTHON, Level.AUDIT)
        self.forbids_races = tape.level is Level.PYTHON or machine.model is not None
        self.branch: Accesses | None = None
        self.passes: Pass | None = None
        self.is_consuming = False
        self.cached: dict[Hashable, Stamp] = {}

    def step(self, at: int) -> None:
        """A pass of a loop or a call. No program runs long without one of these."""
        self.steps.append(at)
        if len(self.steps) > MOST_WAITING:
            self.settle()

    def settle(self) -> None:
        if self.machine.idle_thread == get_ident():
            self.tape.settle()
        elif self.machine.thread is None:  # a copy of the context has outlived the run
            self.steps.clear()

    def charge(self, at: int, work: int, depth: int = 1) -> None:
        """An operation on many items, beside the step of the operator or call that it is."""
        if work > 1:
            self.steps.append((at, work - 1, max(depth - 1, 0)))
            if work > MOST_WAITING:
                self.tape.spend(work // 16)  # compiled code is that much quicker than the hooks

    def made(self, value: T) -> T:
        """Note that the running branch or pass has created this."""
        if self.passes is not None or self.branch is not None:
            self.births.note(value)
        return value

    def read(self, owner: object, keys: Iterable[Hashable], at: int) -> None:
        if self.branch is not None:
            self.branch.read(owner, keys, at)

    def write(self, owner: object, key: Hashable, value: object, at: int) -> None:
        if self.branch is not None and (self.forbids_races or self.tape.counts_steps):
            self.branch.write(owner, key, value, at)
        if self.passes is not None:
            self.change(owner)

    def change(self, owner: object) -> None:
        """A comprehension is sequential if a pass changes something that it did not create."""
        running, born = self.passes, self.births.of(owner)
        while running is not None and born < running.epoch:
            running.in_turn, running = True, running.outer

    def change_array(self, birth: Stamp) -> None:
        running = self.passes
        while running is not None and birth.node <= running.node:
            running.in_turn, running = True, running.outer

    def notice(self, at: int, kind: str, what: str, size: int = 0) -> None:
        self.tape.caveats.notice(kind, what, LINES[at], size)


ambient = cast(Callable[[], Meter | None], METER.get)
"""The meter of this context. It is quick, but another thread may have copied the context, so it
serves only to add a step."""


def active() -> Meter | None:
    """The meter of the run that this code belongs to. With None, a hook only passes things on."""
    meter = ambient()
    return meter if meter is not None and meter.machine.idle_thread == get_ident() else None


class Call(NamedTuple):
    """A call of `function` that a hook makes on the program's behalf, at the line `at`.

    `follow(f, at)` is the hook for a callee, for the functions that this call is given.
    """

    meter: Meter
    at: int
    function: Function
    follow: Callable[[Value, int], Function]

    def callback(self, given: Value) -> Value:
        """A function for compiled code to call, as if the program called it at this line."""
        if not callable(given):
            return given
        follow, at = self.follow, self.at
        return lambda *args, **kwargs: follow(given, at)(*args, **kwargs)
