"""The machine of one run, and which run, if any, the code that is executing belongs to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from threading import get_ident
from typing import NamedTuple, TypeVar, cast

import attrs
import numpy as np

from pram.cost import CostRow
from pram.host.program import refusal, running
from pram.memory.interface import Memory
from pram.memory.placeholders import Data
from pram.models import Model
from pram.tape.clock import Stamp
from pram.tape.tape import foreign

T = TypeVar("T")


class Charged(NamedTuple):
    """A primitive's node, and what its `rule` was given to work out the charge."""

    stamp: Stamp
    rule: CostRow
    result: object
    args: Sequence[object]
    kwargs: Mapping[str, object]


@attrs.define
class RuleCall:
    """A rule that is running. The operations that it is written in go straight to their own rules.

    It must not write to the `spared` data, on which NumPy is yet to work. In a rehearsal, `risks`
    collects the errors that data could make it raise. `last` is its latest primitive.
    """

    spared: Sequence[Data] = ()
    risks: list[type[BaseException]] | None = None
    last: Charged | None = None


class Machine:
    """A tape, a memory, and the settings of one run.

    `setting` stands for all the settings that a price can depend on. `thread` is the one that may
    add to the run, and None once it has ended. `call` is the rule that is running, if one is, and
    `idle_thread` is the thread while none is. `is_seeded` says that the user chose the seed.
    """

    def __init__(self, memory: Memory, model: Model | None, rng: "np.random.Generator") -> None:
        self.memory, self.tape, self.program = memory, memory.tape, memory.tape.program
        self.model, self.rng = model, rng
        self.is_seeded = False
        self.setting = f"{self.tape.omega!r} {model and model.name} {memory.has_data}"
        self.thread: int | None = get_ident()
        self.call: RuleCall | None = None
        self.idle_thread: int | None = self.thread
        self._locals: dict[object, object] = {}

    def local(self, make: Callable[["Machine"], T]) -> T:
        """State that another part keeps for the length of this run, made on first use."""
        if make not in self._locals:
            self._locals[make] = make(self)
        return self._locals[make]  # type: ignore[return-value]

    def run_rule(
        self,
        call: RuleCall,
        rule: Callable[..., T],
        args: Sequence[object],
        kwargs: Mapping[str, object],
    ) -> T:
        self.call, self.idle_thread = call, None
        try:
            return rule(*args, **kwargs)
        finally:
            self.call, self.idle_thread = None, self.thread

    def read_number(self, stamp: Stamp) -> None:
        """Make the rest of this branch depend on one number."""
        self.tape.read_number(stamp, self.memory.is_load(stamp))

    @contextmanager
    def active(self) -> Iterator[None]:
        """The run. A copy of the context may outlive it, and must not add to it."""
        token, meter = _context.set(self), METER.set(None)
        _running.add(self)
        try:
            with running(self.program):
                yield
        finally:
            self.thread, self.idle_thread, self.tape.is_open = None, None, False
            self._locals.clear()
            _running.discard(self)
            METER.reset(meter)
            _context.reset(token)


class _NoMachine:
    """It stands in a context that has no machine, and belongs to no thread."""

    thread = idle_thread = None


_OUTSIDE, _UNTRACED = cast(Machine, _NoMachine()), cast(Machine, _NoMachine())
_context = ContextVar("pram_machine", default=_OUTSIDE)
_running: set[Machine] = set()
peek = _context.get
"""The machine of this context, without the checks of `current`."""
METER: ContextVar[object] = ContextVar("pram_meter", default=None)
"""What `pram.hooks` keeps for that machine, if its run has hooks."""


def enclosing() -> Machine | None:
    """The run that a new run would be nested in."""
    machine = _context.get()
    return machine if machine.thread == get_ident() else None


def current() -> Machine | None:
    """The run that this code belongs to, or None where the code is not being measured."""
    machine = _context.get()
    if machine.thread == get_ident():
        return machine
    if machine is _UNTRACED or not _running:
        return None
    raise refusal(
        "a run is being measured in another thread, and work done in this one cannot be placed in "
        "it. Use pram.parallel for branches, or give this thread its own pram.measure."
    )


def required() -> Machine:
    """The current run, for an operation on traced arrays."""
    if (machine := current()) is None:
        raise foreign()
    return machine


def active_model() -> Model | None:
    machine = enclosing()
    return None if machine is None else machine.model


def capture_or() -> str:
    """The start of a list of remedies for leaving the trace."""
    machine = enclosing()
    if machine is not None and machine.program.captured:
        return "capture=True does not reach installed libraries or code without source, so"
    return "Measure with capture=True, or"


@contextmanager
def untraced() -> Iterator[None]:
    """For code that is no part of the measured program: oracles and observers."""
    token, meter = _context.set(_UNTRACED), METER.set(None)
    try:
        with running(None):
            yield
    finally:
        METER.reset(meter)
        _context.reset(token)


def generator() -> "np.random.Generator":
    """The run's source of randomness; outside a run, a fresh unseeded one."""
    machine = current()
    return np.random.default_rng() if machine is None else machine.rng
