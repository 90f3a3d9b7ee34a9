"""Measuring a function."""

from collections.abc import Awaitable, Callable, Iterator
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from pram.array.array import Array, machine_of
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
from pram.run.unseen import Traces, is_computed_by_python, traces_of
from pram.source import TraceError, Unseen
from pram.tape.log import Log
from pram.tape.steps import AUDITS, Level, StepTape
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
    `counted` is what the run counted: "arrays", "numpy" (with capture) or "python".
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
    traces: Traces = attrs.field(factory=Traces, repr=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled fewer fields."""
        vars(self).update({"unseen": [], "model": None, "assumptions": [], "oracles": {}})
        vars(self).update({"counted": "arrays", "traces": Traces()} | state)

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


level_for_all = ContextVar("pram_level_for_all", default=Level.ARRAYS)
model_for_all: ContextVar[str | None] = ContextVar("pram_model_for_all", default=None)
supervisor: ContextVar[Callable[[int], None] | None] = ContextVar("pram_supervisor", default=None)


def chosen_model(asked: str | None) -> str | None:
    """That of the run around it, or of `pram run --model`, serves a run that names none."""
    if (outer := enclosing()) is None:
        model = model_named(model_for_all.get() if asked is None else asked)
    elif model_named(asked) not in (None, model := outer.model):
        raise refusal("a nested run must keep the enclosing run's model; omit it.")
    return None if model is None else model.name


def chosen_level(capture: bool, python: bool | Level = False) -> Level:
    """A run counts at least what the one around it does, or what `pram run` was asked for."""
    if isinstance(python, Level):
        return python
    outer = enclosing()
    around = level_for_all.get() if outer is None else getattr(outer.tape, "level", Level.ARRAYS)
    if python:
        return Level.PYTHON
    return Level.NUMPY if capture and around is Level.ARRAYS else around


class _Unchosen(int):
    """The seed of a run for which none was given."""


def require_omega(omega: float) -> None:
    if not 2 <= omega <= 3:
        raise ValueError(f"omega must lie between 2 and 3, not {omega}")


def measure(
    fn: Callable[..., object],
    *args: object,
    omega: float | None = None,
    graph: bool = True,
    seed: Any = _Unchosen(0),  # noqa: B008
    capture: bool = False,
    python: bool | Level = False,
    model: str | None = None,
) -> Run:
    """Run `fn(*args)` on the machine. Arrays among `args` are traced, inside containers too.

    `omega` is the exponent of matrix multiplication: 2.372, or that of an enclosing run, unless
    given. `graph=False` keeps the totals only. `seed` seeds `pram.numpy.random` and the oracles.

    By default, the operations on traced arrays are counted. With `capture`, so is every other NumPy
    operation in your code. With `python`, so are Python's own operations.

    `model` is "erew", "crew", "crcw-common", "crcw-arbitrary", "crcw-priority" or
    "crcw-combining"; a breach of it raises `ConflictError`.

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
    level, model = chosen_level(capture, python), chosen_model(model)
    arguments = Arguments(fn, args, outer, level is not Level.ARRAYS)
    has_data = not arguments.shape_only and (outer is None or outer.memory.has_data)
    log = Log() if graph or (outer is not None and outer.tape.log is not None) else None
    program = Program(fn, level is not Level.ARRAYS)
    tape = StepTape(omega, log, program, level) if program.captured else Tape(omega, log, program)
    tape.supervisor = supervisor.get()
    memory = DataMemory(tape) if has_data else ShapeMemory(tape)
    machine = Machine(memory, model_named(model), np.random.default_rng(seed))
    machine.is_seeded = type(seed) is not _Unchosen
    value, held, batching = None, list[object](), collector.set(None)  # its rounds are its own
    program.start()
    try:
        with machine.active():
            entered, given = arguments.enter(machine)
            if isinstance(tape, StepTape):
                from pram.hooks.running import call_with_hooks

                tape.has_plain_data = arguments.has_plain_data
                objects, arrays = arguments.given.values(), arguments.arrays()
                value = call_with_hooks(machine, entered, given, objects, arrays, held)
            else:
                value = entered(*given)
        _require_finished(machine, value)
        tape.caveats.unseen |= dict.fromkeys(program.refused, 0)
    except ValueError as error:
        if isinstance(error.__cause__, TraceError):  # NumPy hides it when it stores an element
            raise error.__cause__ from None
        raise
    finally:
        program.end()
        collector.reset(batching)
        if outer is not None:
            charge_enclosing(outer, machine, arguments.borrowed, value)
        is_pythons = is_computed_by_python(tape, value)
        value = arguments.hand_back(machine, value, held)
    caveats, traces = tape.caveats, traces_of(tape, is_pythons)
    notes = list(traces.handled), model, list(caveats.assumptions), dict(tape.oracles), level.value
    run = Run(value, tape.cost, omega, caveats.label, log, *notes, traces)
    for listener in listeners if outer is None and level not in AUDITS else ():
        listener(run, fn)
    return run


def _require_finished(machine: Machine, value: object) -> None:
    if isinstance(value, Iterator | Awaitable):
        raise refusal(
            f"the function returned a {type(value).__name__}, whose work is yet to be done. "
            "Finish it inside the function, for example with list(...)."
        )
    if any(type(a) is Array and machine_of(a) is not machine for a in leaves(value)):
        raise foreign()
