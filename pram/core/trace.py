"""The state of the run in progress: its totals, its log and the branch that is executing."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from threading import get_ident
from types import CodeType, FrameType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pram.core.log import NO_NODE, Kind, Log
from pram.cost import FREE, UNNAMED, Charge, Cost
from pram.models import Model
from pram.source import OwnFiles, TraceError, Unseen, refusal

LOAD = Charge(1, 1)
MOST_SITES = 16384

Price: TypeAlias = tuple[int, int, int]
"""A node's position among the log's kinds, its work and its depth."""

_total_work = lru_cache(maxsize=4096)(Charge.total_work)


class Stamp:
    """A node of a run, and the longest paths that end in it, by depth and by query depth."""

    __slots__ = ("depth", "node", "rounds", "trace")

    trace: "Trace"
    node: int
    depth: int
    rounds: int

    @property
    def times(self) -> tuple[int, int]:
        return self.depth, self.rounds

    def is_by(self, other: "Stamp") -> bool:
        return self.depth <= other.depth and self.rounds <= other.rounds


def stamp_of(trace: "Trace", node: int, depth: int, rounds: int) -> Stamp:
    """Stamp has no __init__, which would double the time that `Trace.add` takes to make one."""
    stamp = Stamp()
    stamp.trace, stamp.node, stamp.depth, stamp.rounds = trace, node, depth, rounds
    return stamp


class Branch(NamedTuple):
    """Where one branch of the program stands. The fields are those of `Trace`."""

    control: Stamp
    heard: Stamp
    untold: Stamp | None
    depth: int
    deepest: int
    query_depth: int
    last_round: int
    scope: tuple[str, ...]
    journal: Any


class Trace:
    """One run in progress.

    In the current branch, every new node waits for `control`, the last read or barrier, and `heard`
    is the last read. `untold` is the end of the earliest subroutine call that kept its reads to
    itself. `depth` and `query_depth` are the longest paths so far, which end at the nodes `deepest`
    and `last_round`. `journal` collects the writes of the enclosing call or pass, and `undo` the
    buffers as they were before a body that may not run. `top` is the frame that started the run.
    `watcher` is told of reads and writes where siblings could clash, and `after` is what has to be
    done once NumPy has made the write in progress.
    """

    # With this many attributes Python would keep them in a dict, which is slower.
    __slots__ = """
        _codes after assumptions averaged bounded cache callables captured computing control deepest
        depth files heard horizon journal last last_round latest log model newest omega oracles
        pricing queries query_depth reshaped risks rng scope shape_only sites start thread top undo
        unseen untold watcher work checks next_check
    """.split()  # noqa: SIM905

    def __init__(
        self, omega: float, log: Log | None, rng: Any, shape_only: bool, files: OwnFiles
    ) -> None:
        self.omega, self.log, self.shape_only, self.files = omega, log, shape_only, files
        self.rng: np.random.Generator = rng
        self.thread: int | None = get_ident()
        self.top: FrameType | None = None
        self.work = self.queries = self.depth = self.query_depth = 0
        self.newest = self.deepest = self.last_round = self.horizon = NO_NODE
        self.start = self.control = self.heard = stamp_of(self, NO_NODE, 0, 0)
        self.untold: Stamp | None = None
        self.scope: tuple[str, ...] = ()
        self.journal: Any = None
        self.undo: dict[Any, Any] | None = None
        self.reshaped = math.inf  # the least `Buffer.reshaped` of all that were written
        self.bounded = self.averaged = False
        self.unseen: dict[Unseen, None] = {}
        self.assumptions: dict[Unseen, None] = {}
        self.oracles = Counter[str]()  # replaced, never changed, so that a Mark can keep it
        self.model: Model | None = None
        self.watcher: Any = None
        self.after: list[Callable[[], None]] = []
        self.computing = not shape_only  # NumPy is called for the values
        self.pricing: Sequence[Any] | None = None  # while a rule runs: the data that it must spare
        self.risks: list[type[BaseException]] | None = None
        self.captured = False
        self.checks: Sequence[Callable[[int], None]] = ()
        self.next_check = 512
        self.callables: list[Any] = []  # the arguments that are records with __call__
        self.cache: dict[Any, Any] = {}
        self.sites: dict[Any, Any] = {}
        self._codes: dict[int, CodeType] = {}
        self.latest = self.start
        self.last: Price = NO_NODE, 0, 0

    @property
    def cost(self) -> Cost:
        return Cost(self.work, self.depth, self.queries, self.query_depth)

    @property
    def holder(self) -> Any:
        """The processor of `pram.step` that is running, if one is."""
        return self.watcher and self.watcher.holder

    def add(
        self, price: Price, a: Stamp | None = None, b: Stamp | None = None, more: Any = None
    ) -> Stamp:
        """Add a node whose price is known. Every node that costs anything comes through here.

        Nearly all have at most two parents, which are spelled out for speed.
        """
        kind, work, steps = price
        control = self.control
        depth, rounds = control.depth, control.rounds
        row: tuple[int, ...]
        if a is None:
            row = kind, control.node
        else:
            if b is None:
                row = kind, control.node, a.node
            else:
                row = kind, control.node, a.node, b.node
                if b.depth > depth:
                    depth = b.depth
                if b.rounds > rounds:
                    rounds = b.rounds
                if b.trace is not self:
                    raise foreign()
                if more:
                    depth, rounds, row = self._gather(more, depth, rounds, row)
            if a.depth > depth:
                depth = a.depth
            if a.rounds > rounds:
                rounds = a.rounds
            if a.trace is not self:
                raise foreign()
        self.work += work
        stamp = Stamp()
        stamp.trace = self
        stamp.rounds = rounds
        stamp.depth = depth = depth + steps
        stamp.node = self.newest = node = self.newest + 1
        if (log := self.log) is not None:
            log.pending.extend(row)
            if not node & 511:
                log.flush()
        if depth > self.depth:
            self.depth, self.deepest = depth, node
        if rounds > self.query_depth:  # it may come from another branch
            self.query_depth, self.last_round = rounds, stamp.node
        if node >= self.next_check:
            self.next_check = node + 512
            for check in self.checks:
                check(node)
        return stamp

    def _gather(
        self, parents: Collection[Stamp], depth: int, rounds: int, row: tuple[int, ...]
    ) -> tuple[int, int, tuple[int, ...]]:
        if any(parent.trace is not self for parent in parents):
            raise foreign()
        depth = max(depth, *[parent.depth for parent in parents], 0)
        rounds = max(rounds, *[parent.rounds for parent in parents], 0)
        return depth, rounds, (*row, *[parent.node for parent in parents])

    def _kind(self, op: str, charge: Charge, arity: int, declared: bool, times: int) -> int:
        if self.log is None:
            return NO_NODE
        file, line = self.files.running_line()
        kind = op, self.scope, file, line, charge, arity, times, declared
        number = self.log.kinds.get(kind)  # type: ignore[call-overload]
        return self.log.number(Kind(*kind)) if number is None else number

    def record(
        self,
        op: str,
        charge: Charge,
        parents: Sequence[Stamp] = (),
        declared: bool = False,
        times: int = 1,
    ) -> Stamp:
        """Add a node, and return the stamp of its result."""
        work = _total_work(charge, self.omega) if charge.products else charge.work
        kind = self._kind(op, charge, len(parents), declared, times)
        self.last = kind, times * work, times * charge.depth
        a, b = (*parents[:2], None, None)[:2]
        stamp = self.latest = self.add(self.last, a, b, parents[2:])
        if charge.query_depth:
            self.queries += times * charge.queries
            self.oracles = asked = self.oracles.copy()
            for name, count in charge.oracles or [(UNNAMED, charge.queries)]:
                asked[name] += times * count
            stamp.rounds += times * charge.query_depth
            if stamp.rounds > self.query_depth:
                self.query_depth, self.last_round = stamp.rounds, stamp.node
        elif not charge.depth:
            self.horizon = stamp.node
        return stamp

    def remember(self, key: Any, site: Any, code: CodeType) -> None:
        """Keep what an instruction costs, if it is one whose line the log would name."""
        if self.pricing is None and (self.log is None or self.files[code.co_filename]):
            if len(self.sites) >= MOST_SITES:
                self.sites.clear()
            self.sites[key] = site
            self._codes[id(code)] = code  # which keeps its id from being given to another

    def merge(self, op: str, stamps: Sequence[Stamp]) -> Stamp:
        """A stamp for all of these together. It belongs to no branch, and waits for no read."""
        distinct = dict.fromkeys(stamps)
        if len(distinct) == 1:
            return stamps[0]
        if self.thread is None:
            raise foreign()
        first = self._kind(op, FREE, len(distinct), False, 1), NO_NODE
        depth, rounds, row = self._gather(distinct, 0, 0, first)
        if self.log is not None:
            self.log.pending += row
            if len(self.log.pending) > 4096:
                self.log.flush()
        self.newest = self.horizon = self.newest + 1
        return stamp_of(self, self.newest, depth, rounds)

    def read(self, parents: Sequence[Stamp], charge: Charge = FREE) -> None:
        """Make the rest of this branch depend on `parents`."""
        self.control = self.heard = self.record("read", charge, parents)
        self.horizon = self.newest

    def read_number(self, stamp: Stamp) -> None:
        """A number that was there at the previous read has to be fetched: that is a load.

        Times without data may be too late, so there a number counts as new only if an operation
        made it after `horizon`, the last node that could have passed an old one on.
        """
        if self.shape_only:
            there = stamp.node <= self.horizon or stamp.is_by(self.control)
        else:  # a subroutine may start before the previous read
            there = stamp.is_by(self.heard) and stamp.is_by(self.control)
        self.read([stamp], LOAD if there else FREE)

    def notice(self, kind: str, what: str) -> None:
        """Say that work may have gone uncounted at the running line."""
        self.unseen[Unseen(*self.files.running_line(), kind, what)] = None

    def assume(self, kind: str, what: str, line: tuple[str, int] | None = None) -> None:
        """Say that the cost rests on something that the run could not check."""
        self.assumptions[Unseen(*(line or self.files.running_line()), kind, what)] = None

    def finish_write(self) -> None:
        while self.after:
            self.after.pop()()

    def barrier(self, op: str = "barrier") -> None:
        """Make the rest of this branch wait for all that it has done so far."""
        if self.control.times != (self.depth, self.query_depth):
            deepest = stamp_of(self, self.deepest, self.depth, 0)
            last_round = stamp_of(self, self.last_round, 0, self.query_depth)
            self.control = self.record(op, FREE, [deepest, last_round])

    def repeat(self, since: "Mark", times: int) -> None:
        """Let all nodes between two barriers stand for `times` times as many, one after another."""
        more, start = times - 1, since.control
        self.work += more * (self.work - since.work)
        self.queries += more * (self.queries - since.queries)
        asked = (self.oracles - since.oracles).items()
        self.oracles = self.oracles + Counter({name: more * count for name, count in asked})
        if self.log is not None and more:
            self.log.multiply(since.position, times)
        if self.control is not start:
            self.depth += more * (self.depth - start.depth)
            self.query_depth += more * (self.query_depth - start.rounds)
            self.deepest = self.last_round = self.control.node
            self.control = stamp_of(self, self.control.node, self.depth, self.query_depth)
        if self.heard.node > since.newest:
            self.heard = self.control

    @property
    def mark(self) -> "Mark":
        position = 0 if self.log is None else len(self.log.stream)
        return Mark(self.control, self.work, self.queries, self.newest, position, self.oracles)

    @property
    def branch(self) -> Branch:
        ends = self.depth, self.deepest, self.query_depth, self.last_round
        return Branch(self.control, self.heard, self.untold, *ends, self.scope, self.journal)

    @branch.setter
    def branch(self, branch: Branch) -> None:
        self.control, self.heard, self.untold, self.depth, self.deepest = branch[:5]
        self.query_depth, self.last_round, self.scope, self.journal = branch[5:]

    def extend(self, end: Branch) -> None:
        """Count the longest paths of another branch as this one's."""
        if end.depth > self.depth:
            self.depth, self.deepest = end.depth, end.deepest
        if end.query_depth > self.query_depth:
            self.query_depth, self.last_round = end.query_depth, end.last_round

    def withhold(self, end: Stamp | None) -> None:
        if end is not None:
            old = self.untold or end
            self.untold = stamp_of(self, min(old.node, end.node), *map(min, old.times, end.times))

    def join(self, fork: Branch, ends: Sequence[Branch]) -> None:
        """Go on after branches that started at `fork`, depending on all that they read."""
        self.branch = fork
        for end in ends:
            self.extend(end)
            self.withhold(end.untold)
        if controls := [end.control for end in ends if end.control is not fork.control]:
            self.control = self.record("join", FREE, controls)
        if reads := [end.heard.times for end in ends if end.heard is not fork.heard]:
            self.heard = stamp_of(self, self.newest, *map(max, zip(*reads, strict=True)))


class Mark(NamedTuple):
    """How far a run has come."""

    control: Stamp
    work: int
    queries: int
    newest: int
    position: int
    oracles: Counter[str]


def foreign() -> TraceError:
    return refusal(
        "this traced array belongs to a run that has ended or is not the current one. Return it "
        "from the measured function (alone or in a tuple, list, dict or dataclass) and use "
        "run.value; hand it to a nested run as an argument; give an oracle plain arrays only."
    )
