"""Measuring a function."""

import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from pram.core import context as tracing
from pram.core.array import Array
from pram.core.log import NO_NODE, Log
from pram.core.trace import LOAD, Stamp, Trace, foreign
from pram.core.tree import leaves
from pram.cost import OMEGA, Charge, Cost
from pram.models import describe, model_named
from pram.oracle.rounds import collector
from pram.run.arguments import Arguments
from pram.run.limits import checks
from pram.source import OwnFiles, TraceError, Unseen, home_of, refusal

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
        import html

        totals = attrs.asdict(self.cost)
        names = "".join(f"<th>{name.replace('_', ' ')}</th>" for name in totals)
        counts = "".join(f"<td>{total:,}</td>" for total in totals.values())
        return (
            f"<table><tr>{names}</tr><tr>{counts}</tr></table><p>omega = {self.omega:g}, "
            f"{describe(self.model)}, {self.label}. <code>reports.report(run)</code> shows where "
            "the cost comes from.</p>"
            + "".join(f"<p>Assumed: {html.escape(str(u))}.</p>" for u in self.assumptions)
            + "".join(f"<p>Possibly uncounted: {html.escape(str(u))}.</p>" for u in self.unseen)
        )


listeners: list[Callable[[Run, Callable[..., Any]], None]] = []
"""Each is called with every run that is not nested in another, and the function measured."""


capture_all: ContextVar[bool] = ContextVar("pram_capture_all", default=False)
model_for_all: ContextVar[str | None] = ContextVar("pram_model_for_all", default=None)


def chosen_model(asked: str | None) -> str | None:
    """That of the run around it, or of `pram run --model`, serves a run that names none."""
    if (outer := tracing.enclosing()) is None:
        model = model_named(model_for_all.get() if asked is None else asked)
    elif model_named(asked) not in (None, model := outer.model):
        raise refusal("a nested run must keep the enclosing run's model; omit it.")
    return None if model is None else model.name


def is_captured(asked: bool) -> bool:
    """A run also captures if the one around it does, or if `pram run --capture` started it."""
    outer = tracing.enclosing()
    return asked or (capture_all.get() if outer is None else outer.captured)


def require_omega(omega: float) -> None:
    if not 2 <= omega <= 3:
        raise ValueError(f"omega must lie between 2 and 3, not {omega}")


def measure(
    fn: Callable[..., Any],
    *args: Any,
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

    outer = tracing.enclosing()
    if omega is None:
        omega = OMEGA if outer is None else outer.omega
    require_omega(omega)
    if outer is not None and outer.omega != omega:
        raise refusal(f"a nested run must keep the enclosing run's omega, {outer.omega}; omit it.")
    capture, model = is_captured(capture), chosen_model(model)
    arguments = Arguments(fn, args, outer, capture)
    shape_only = arguments.shape_only or (outer is not None and outer.shape_only)
    log = Log() if graph or (outer is not None and outer.log is not None) else None
    trace = Trace(omega, log, np.random.default_rng(seed), shape_only, OwnFiles(home_of(fn)))
    trace.top, trace.captured, trace.model = sys._getframe(), capture, model_named(model)
    trace.checks = checks()
    value, spaces, batching = None, [], collector.set(None)  # its rounds are its own
    try:
        with ExitStack() as stack:
            if capture:
                from pram.run.capture import capturing

                spaces = stack.enter_context(capturing(fn, arguments.given.values(), trace))
            with tracing.activate(trace):
                value = arguments.call(trace)
        _require_finished(trace, value)
    except ValueError as error:
        if isinstance(error.__cause__, TraceError):  # NumPy hides it when it stores an element
            raise error.__cause__ from None
        raise
    finally:
        collector.reset(batching)
        if outer is not None:
            _charge_enclosing(outer, trace, arguments, value)
        value = arguments.hand_back(trace, value, spaces)
        trace.top = None
        trace.cache.clear()
    labels = ["upper bound"] * trace.bounded + ["expectation"] * trace.averaged
    assumed = any(place.kind == "assumed" for place in trace.unseen)
    label = "estimate" if assumed else " on the ".join(labels) or "exact"
    notes = list(trace.unseen), model, list(trace.assumptions), dict(trace.oracles)
    run = Run(value, trace.cost, omega, label, log, *notes)
    for listener in listeners if outer is None else ():
        listener(run, fn)
    return run


def _require_finished(trace: Trace, value: Any) -> None:
    if isinstance(value, Iterator | Awaitable):
        raise refusal(
            f"the function returned a {type(value).__name__}, whose work is yet to be done. "
            "Finish it inside the function, for example with list(...)."
        )
    if any(type(a) is Array and a._stamp.trace is not trace for a in leaves(value)):
        raise foreign()


def _charge_enclosing(outer: Trace, inner: Trace, arguments: Arguments, value: Any) -> None:
    """Count a nested run in the enclosing one. Its arguments and its value are both reads."""
    outer.read([a._ready() for a, _ in arguments.borrowed])
    outer.bounded |= inner.bounded
    outer.averaged |= inner.averaged
    outer.unseen |= inner.unseen
    outer.assumptions |= inner.assumptions
    if outer.log is None or inner.log is None:
        whole = Charge(*attrs.astuple(inner.cost))
        ends = [outer.record("run", whole._replace(oracles=tuple(inner.oracles.items())))]
    else:
        stamps: list[Stamp] = []
        kinds, scope = list(inner.log.kinds), outer.scope
        for number, parents in inner.log:
            kind = kinds[number]
            outer.scope = scope + kind.scope
            inputs = [stamps[p] for p in parents if p != NO_NODE]
            stamps.append(outer.record(kind.op, kind.charge, inputs, kind.declared, kind.times))
        outer.scope = scope
        ends = [stamps[node] for node in (inner.deepest, inner.last_round) if node != NO_NODE]
    outer.read(ends)
    for array in (a for a in leaves(value) if type(a) is Array and a._stamp.trace is inner):
        if array.size > 1:
            outer.notice("read", "a nested run hands a whole array to Python")
        elif not any(array._stamp.times):  # the nested run only picked it
            outer.read([], LOAD)
    for array, twin in arguments.borrowed:
        if twin._buffer and (twin._buffer.cells or twin._buffer.stamp is not twin._buffer.birth):
            array._written(outer.control)
