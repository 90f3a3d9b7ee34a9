"""Measuring a function."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from pram.array.array import Array, data_of, machine_of
from pram.cost import OMEGA, Cost
from pram.host.program import Program, refusal
from pram.host.tree import leaves
from pram.machine import Machine, enclosing
from pram.memory.with_data import DataMemory
from pram.memory.without_data import ShapeMemory
from pram.models import describe, model_named
from pram.oracle.rounds import collector
from pram.run.arguments import Arguments
from pram.run.nesting import charge_enclosing
from pram.source import TraceError, Unseen
from pram.tape.log import Log
from pram.tape.tape import Tape, foreign

if TYPE_CHECKING:
    import networkx as nx


@attrs.frozen(eq=False, slots=False)
class Run:
    """What a measured function returned, and what it cost.

    `label` is "exact" for every numeric run. For a shape-only run it may also be "upper bound",
    "expectation", "upper bound on the expectation", or "estimate" if it had to assume something.
    `unseen` lists the places where work may have gone uncounted, and `assumptions` those where the
    `model` or an operand could not be checked. `oracles` has the queries of each, by its name.
    """

    value: Any
    cost: Cost
    omega: float
    label: str
    _log: Log | None = attrs.field(repr=False)
    unseen: list[Unseen] = attrs.field(factory=list)
    model: str | None = None
    assumptions: list[Unseen] = attrs.field(factory=list)
    oracles: dict[str, int] = attrs.field(factory=dict)
    counted: str = "arrays"

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled fewer fields."""
        vars(self).update({"unseen": [], "model": None, "assumptions": [], "oracles": {}})
        vars(self).update({"counted": "arrays"} | state)

    @property
    def has_graph(self) -> bool:
        return self._log is not None

    @property
    def log(self) -> Log:
        if self._log is None:
            raise ValueError("this run kept its totals only; measure it again with graph=True")
        return self._log

    @cached_property
    def graph(self) -> "nx.DiGraph[int]":
        """The DAG. Nodes are numbered in the order they ran and carry their own cost."""
        graph = self.log.graph(self.omega)
        graph.graph |= {"model": self.model} if self.model else {}
        return graph

    def _repr_html_(self) -> str:
        from pram.display.results import run_html

        terms = f"omega = {self.omega:g}, {describe(self.model)}, {self.label}"
        return run_html(self.cost, terms, self.counted, self.assumptions, self.unseen)


listeners: list[Callable[[Run, Callable[..., object]], None]] = []
"""Each is called with every run that is not nested in another, and the function measured."""


capture_all: ContextVar[bool] = ContextVar("pram_capture_all", default=False)
model_for_all: ContextVar[str | None] = ContextVar("pram_model_for_all", default=None)


def chosen_model(asked: str | None) -> str | None:
    """That of the run around it, or of `pram run --model`, serves a run that names none."""
    if (outer := enclosing()) is None:
        model = model_named(model_for_all.get() if asked is None else asked)
    elif model_named(asked) not in (None, model := outer.model):
        raise refusal("a nested run must keep the enclosing run's model; omit it.")
    return None if model is None else model.name


def is_captured(asked: bool) -> bool:
    """A run also captures if the one around it does, or if `pram run --capture` started it."""
    outer = enclosing()
    return asked or (capture_all.get() if outer is None else outer.program.captured)


def require_omega(omega: float) -> None:
    if not 2 <= omega <= 3:
        raise ValueError(f"omega must lie between 2 and 3, not {omega}")


def measure(
    fn: Callable[..., object],
    *args: object,
    omega: float | None = None,
    graph: bool = True,
    seed: Any = 0,
    capture: bool = False,
    model: str | None = None,
) -> Run:
    """Run `fn(*args)` on the machine. Arrays among `args` are traced, inside containers too.

    `omega` is the exponent of matrix multiplication: 2.372, or that of an enclosing run, unless
    given. `graph=False` keeps the totals only. `seed` seeds `pram.numpy.random` and the oracles.
    With `capture`, NumPy's names in your own modules are counted as those of `pram.numpy` are, and
    arrays held by the attributes of an argument are traced. `model` is "erew", "crew",
    "crcw-common", "crcw-arbitrary", "crcw-priority" or "crcw-combining"; a breach of it raises
    `ConflictError`.

    >>> measure(lambda A, x: x - 0.01 * (A @ x), np.eye(16), np.ones(16)).cost
    Cost(work=528, depth=7, queries=0, query_depth=0)
    """
    import pram.numpy  # noqa: F401  (it loads the rules; late, to keep `import pram` quick)

    outer = enclosing()
    if omega is None:
        omega = OMEGA if outer is None else outer.tape.omega
    require_omega(omega)
    if outer is not None and outer.tape.omega != omega:
        raise refusal(
            f"a nested run must keep the enclosing run's omega, {outer.tape.omega}; omit it."
        )
    capture, model = is_captured(capture), chosen_model(model)
    arguments = Arguments(fn, args, outer, capture)
    has_data = not arguments.shape_only and (outer is None or outer.memory.has_data)
    log = Log() if graph or (outer is not None and outer.tape.log is not None) else None
    tape = Tape(omega, log, program := Program(fn, capture))
    memory = DataMemory(tape) if has_data else ShapeMemory(tape)
    machine = Machine(memory, model_named(model), np.random.default_rng(seed))
    value, held, batching = None, [], collector.set(None)  # its rounds are its own
    program.start()
    try:
        with ExitStack() as stack:
            if capture:
                held = stack.enter_context(_capturing(machine, arguments))
            with machine.active():
                value = arguments.call(machine)
        _require_finished(machine, value)
        tape.caveats.unseen |= program.refused
    except ValueError as error:
        if isinstance(error.__cause__, TraceError):  # NumPy hides it when it stores an element
            raise error.__cause__ from None
        raise
    finally:
        program.end()
        collector.reset(batching)
        if outer is not None:
            charge_enclosing(outer, machine, arguments.borrowed, value)
        value = arguments.hand_back(machine, value, held)
    caveats = tape.caveats
    notes = list(caveats.unseen), model, list(caveats.assumptions), dict(tape.oracles)
    run = Run(value, tape.cost, omega, caveats.label, log, *notes, "numpy" if capture else "arrays")
    for listener in listeners if outer is None else ():
        listener(run, fn)
    return run


def _capturing(machine: Machine, arguments: Arguments) -> AbstractContextManager[list[object]]:
    from pram.numpy.stand_ins import PATCHES

    def untrace(value: object) -> object:
        return data_of(value) if type(value) is Array and machine_of(value) is machine else value

    return PATCHES.applied(arguments.fn, arguments.given.values(), machine.program.files, untrace)


def _require_finished(machine: Machine, value: object) -> None:
    if isinstance(value, Iterator | Awaitable):
        raise refusal(
            f"the function returned a {type(value).__name__}, whose work is yet to be done. "
            "Finish it inside the function, for example with list(...)."
        )
    if any(type(a) is Array and machine_of(a) is not machine for a in leaves(value)):
        raise foreign()
