"""The state of the run in progress: its totals, its log and the branch that is executing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from threading import get_ident
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pram.core.log import NO_NODE, Kind, Log
from pram.cost import FREE, Charge, Cost
from pram.source import OwnFiles, TraceError, refusal

Stamp: TypeAlias = list[Any]
"""[trace, node, depth, query depth]: the node that last wrote a buffer, and when it finished.

Views of one buffer share one stamp, and a write replaces its contents.
"""

_total_work = lru_cache(maxsize=4096)(Charge.total_work)


class Branch(NamedTuple):
    """Where one branch of the program stands."""

    control: Stamp
    depth: int
    deepest: int
    query_depth: int
    last_round: int
    scope: tuple[str, ...]


class Trace:
    """One run in progress.

    `control` is the stamp that every new node depends on: the last read or barrier. `depth` and
    `query_depth` are the longest paths so far in this branch; they end at the nodes `deepest` and
    `last_round`. `last` is the kind, work and depth of the newest node, which the operators' fast
    path keeps in `sites`.
    """

    def __init__(
        self, omega: float, log: Log | None, rng: Any, shape_only: bool, files: OwnFiles
    ) -> None:
        self.omega, self.log, self.shape_only, self.files = omega, log, shape_only, files
        self.rng: np.random.Generator = rng
        self.thread: int | None = get_ident()
        self.work = self.queries = self.depth = self.query_depth = 0
        self.newest = self.deepest = self.last_round = NO_NODE
        self.control: Stamp = [self, NO_NODE, 0, 0]
        self.scope: tuple[str, ...] = ()
        self.times = 1
        self.bounded = self.averaged = False
        self.cache: dict[Any, Any] = {}
        self.sites: dict[Any, Any] = {}
        self.last = NO_NODE, 0, 0

    @property
    def cost(self) -> Cost:
        return Cost(self.work, self.depth, self.queries, self.query_depth)

    def record(
        self, op: str, charge: Charge, parents: Sequence[Stamp] = (), declared: bool = False
    ) -> Stamp:
        """Add a node, and return the stamp of its result."""
        _, control, depth, rounds = self.control
        nodes = [NO_NODE, control]
        for owner, parent, parent_depth, parent_rounds in parents:
            nodes.append(parent)
            if owner is not self:
                raise foreign()
            if parent_depth > depth:
                depth = parent_depth
            if parent_rounds > rounds:
                rounds = parent_rounds
        times, log, number = self.times, self.log, NO_NODE
        if log is not None:
            file, line = self.files.running_line()
            kind = op, self.scope, file, line, charge, len(parents), times, declared
            number = log.kinds.get(kind, NO_NODE)  # type: ignore[call-overload]
            if number == NO_NODE:
                number = log.number(Kind(*kind))
            nodes[0] = number
            log.stream.fromlist(nodes)
            self.newest += 1
        work = times * (_total_work(charge, self.omega) if charge.products else charge.work)
        self.last = number, work, times * charge.depth
        self.work += work
        depth += times * charge.depth
        if depth > self.depth:
            self.depth, self.deepest = depth, self.newest
        if charge.query_depth:
            self.queries += times * charge.queries
            rounds += times * charge.query_depth
            if rounds > self.query_depth:
                self.query_depth, self.last_round = rounds, self.newest
        return [self, self.newest, depth, rounds]

    def read(self, parents: Sequence[Stamp]) -> None:
        """Make the rest of this branch depend on `parents`."""
        self.control = self.record("read", FREE, parents)

    def barrier(self) -> None:
        """Make the rest of this branch wait for all that it has done so far."""
        if self.control[2:] != [self.depth, self.query_depth]:
            ends = [self, self.deepest, self.depth, 0], [self, self.last_round, 0, self.query_depth]
            self.control = self.record("barrier", FREE, ends)

    @property
    def branch(self) -> Branch:
        return Branch(
            self.control, self.depth, self.deepest, self.query_depth, self.last_round, self.scope
        )

    @branch.setter
    def branch(self, branch: Branch) -> None:
        self.control, self.depth, self.deepest, self.query_depth, self.last_round, self.scope = (
            branch
        )

    def join(self, fork: Branch, ends: Sequence[Branch]) -> None:
        """Go on after branches that started at `fork`, depending on all that they read."""
        self.branch = fork
        for end in ends:
            if end.depth > self.depth:
                self.depth, self.deepest = end.depth, end.deepest
            if end.query_depth > self.query_depth:
                self.query_depth, self.last_round = end.query_depth, end.last_round
        if reads := [end.control for end in ends if end.control is not fork.control]:
            self.control = self.record("join", FREE, reads)


_UNTRACED = object()
_context: ContextVar[Any] = ContextVar("pram_trace", default=None)
_running: set[Trace] = set()
peek_context = _context.get


def current() -> Trace | None:
    """The run that this code belongs to, or None where the code is not being measured."""
    trace = _context.get()
    if type(trace) is Trace and trace.thread == get_ident():
        return trace
    if trace is _UNTRACED or not _running:
        return None
    raise refusal(
        "a run is being measured in another thread, and work done in this one cannot be placed in "
        "it. Use pram.parallel for branches, or give this thread its own pram.measure."
    )


def enclosing() -> Trace | None:
    """The run that a new run would be nested in."""
    trace = _context.get()
    return trace if isinstance(trace, Trace) and trace.thread == get_ident() else None


def required() -> Trace:
    """The current run, for an operation on traced arrays."""
    trace = current()
    if trace is None:
        raise foreign()
    return trace


def foreign() -> TraceError:
    return refusal(
        "this traced array belongs to a run that has ended or is not the current one. Return it "
        "from the measured function (alone or in a tuple, list, dict or dataclass) and use "
        "run.value; hand it to a nested run as an argument; give an oracle plain arrays only."
    )


@contextmanager
def activate(trace: Trace) -> Iterator[None]:
    token = _context.set(trace)
    _running.add(trace)
    try:
        yield
    finally:
        trace.thread = None  # a copy of the context may outlive the run, and must not add to it
        _running.discard(trace)
        _context.reset(token)


@contextmanager
def untraced() -> Iterator[None]:
    """For code that is no part of the measured program: oracles and observers."""
    token = _context.set(_UNTRACED)
    try:
        yield
    finally:
        _context.reset(token)


def generator() -> "np.random.Generator":
    """The run's source of randomness; outside a run, a fresh unseeded one."""
    trace = current()
    return np.random.default_rng() if trace is None else trace.rng
