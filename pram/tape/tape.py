"""The nodes of the run in progress, its totals, and the clock of the branch that is executing."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from pram.cost import FREE, UNNAMED, Charge, Cost
from pram.host.program import Program, Site, refusal
from pram.source import TraceError
from pram.tape.caveats import Caveats
from pram.tape.clock import Clock, Stamp
from pram.tape.log import NO_NODE, Kind, Log
from pram.tape.totals import Totals

LOAD = Charge(1, 1)
_BATCH = 512
"""After so many nodes the log is packed, and the run's `supervisor` is called."""
_MOST_REMEMBERED = 1 << 12


class Action:
    """What a node does and costs: all of it but its parents and its place in the program.

    `work` and `depth` are those of all the `times` that it stands for, at the run's omega, the
    exponent of matrix multiplication. `has_depth_and_no_queries` is true of nearly all.
    """

    __slots__ = (
        "arity",
        "charge",
        "declared",
        "depth",
        "has_depth_and_no_queries",
        "op",
        "times",
        "work",
    )

    def __init__(
        self, op: str, charge: Charge, arity: int, omega: float, declared: bool, times: int = 1
    ) -> None:
        self.op, self.charge, self.arity = op, charge, arity
        self.declared, self.times = declared, times
        self.work = times * (charge.total_work(omega) if charge.products else charge.work)
        self.depth = times * charge.depth
        self.has_depth_and_no_queries = charge.depth > 0 and not charge.query_depth


action_of = lru_cache(maxsize=16384)(Action)


@lru_cache(maxsize=4096)
def _free(op: str, arity: int) -> Action:
    return Action(op, FREE, arity, 3, False)


_READ, _LOAD = _free("read", 1), Action("read", LOAD, 1, 3, False)


class Mark(NamedTuple):
    """How far the tape had come at some moment."""

    clock: Clock
    work: int
    queries: int
    oracles: Counter[str]
    newest: int
    position: int


class Tape:
    """Nodes are numbered in the order they ran. With a `log` they are kept; the totals always are.

    `site` is where the user's code stands during a call, which saves looking it up for each node.
    `supervisor` is told from time to time how many nodes were made, and may end the run by raising.
    """

    def __init__(self, omega: float, log: Log | None, program: Program) -> None:
        self.omega, self.program, self.caveats = omega, program, Caveats(program)
        self.start = Stamp.of(NO_NODE, 0, 0)
        self.clock = Clock.at(self.start, self.start)
        self.work = self.queries = 0
        self.oracles = Counter[str]()  # replaced, never changed, so that a Mark can keep it
        self.newest = NO_NODE
        self.last_free = NO_NODE
        """The last node that may have passed a value on without computing a new one."""
        self.log, self._row = log, [] if log is None else log.pending
        self.site: Site | None = None
        self.supervisor: Callable[[int], None] | None = None
        self.is_open = True
        self._forgotten, self._batch_end = 0, _BATCH

    @property
    def cost(self) -> Cost:
        clock = self.clock
        return Cost(self.work, clock.depth, self.queries, clock.query_depth)

    @property
    def counts_steps(self) -> bool:
        """Whether Python's own steps count in this branch. See `StepTape`."""
        return False

    def add(self, action: Action, parents: Sequence[Stamp]) -> Stamp:
        """Add a node. Every node that costs anything comes through here.

        It starts when its parents and the branch's control node have ended.
        """
        clock = self.clock
        control = clock.control
        depth = control.depth
        rounds = control.rounds
        row = self._row
        site = self.site  # the next line is the start of `_kind`, written out for speed
        kind = site and site.notes.get((action, clock.scope) if clock.scope else action)
        row.append(kind or self._kind(action))
        row.append(control.node)
        for parent in parents:
            row.append(parent.node)
            if parent.depth > depth:
                depth = parent.depth
            if parent.rounds > rounds:
                rounds = parent.rounds
        self.work += action.work
        stamp = Stamp()
        stamp.node = self.newest = node = self.newest + 1
        stamp.depth = depth = depth + action.depth
        if not action.has_depth_and_no_queries:
            rounds += self._count_queries(action)
        stamp.rounds = rounds
        if depth > clock.depth:
            clock.depth = depth
            clock.deepest = node
        if rounds > clock.query_depth:
            clock.query_depth = rounds
            clock.last_round = node
        if node >= self._batch_end:
            self._end_batch()
        return stamp

    def _kind(self, action: Action) -> int:
        """The number under which the log knows this action at the running line."""
        if self.log is None:
            return NO_NODE
        site, scope = self.site or self.program.site(2), self.clock.scope
        if (number := site.notes.get(key := (action, scope) if scope else action)) is None:
            if len(site.notes) >= _MOST_REMEMBERED:
                site.notes.clear()
            file, line = site.line
            facts = action.op, scope, file, line, action.charge, action.arity, action.times
            kind = tuple.__new__(Kind, (*facts, action.declared))
            number = site.notes[key] = self.log.number(kind)
        return number

    def _count_queries(self, action: Action) -> int:
        """Returns the rounds that the newest node takes, and adds its queries to the totals.

        A node without depth comes here too, and is noted as `last_free`.
        """
        charge, times = action.charge, action.times
        if not charge.query_depth:
            self.last_free = self.newest
            return 0
        self.queries += times * charge.queries
        self.oracles = asked = self.oracles.copy()
        for name, count in charge.oracles or [(UNNAMED, charge.queries)]:
            asked[name] += times * count
        return times * charge.query_depth

    def _end_batch(self) -> None:
        self._batch_end = self.newest + _BATCH
        if self.log is None:
            self._row.clear()
        else:
            self.log.flush()
        self.tell_supervisor()

    def tell_supervisor(self) -> None:
        if self.supervisor is not None:
            self.supervisor(self._forgotten + self.newest)

    def record(
        self,
        op: str,
        charge: Charge = FREE,
        parents: Sequence[Stamp] = (),
        declared: bool = False,
        times: int = 1,
    ) -> Stamp:
        """Add a node whose action is not at hand."""
        return self.add(action_of(op, charge, len(parents), self.omega, declared, times), parents)

    def merge(self, op: str, stamps: Iterable[Stamp]) -> Stamp:
        """A stamp for all of these together. It belongs to no branch, and waits for no read."""
        distinct = dict.fromkeys(stamps)
        depth = rounds = 0
        nodes = []
        for stamp in distinct:
            nodes.append(stamp.node)
            if stamp.depth > depth:
                depth = stamp.depth
            if stamp.rounds > rounds:
                rounds = stamp.rounds
        return stamp if len(nodes) == 1 else self.merge_nodes(op, nodes, depth, rounds)

    def merge_nodes(self, op: str, nodes: list[int], depth: int, rounds: int) -> Stamp:
        """The same, for a caller that has worked out when the last of these nodes ends."""
        if not self.is_open:
            raise foreign()
        if self.log is not None:
            self._row += self._kind(_free(op, len(nodes))), NO_NODE
            self._row += nodes
        stamp = Stamp()
        stamp.node = self.newest = self.last_free = self.newest + 1
        stamp.depth = depth
        stamp.rounds = rounds
        return stamp

    def read(self, parents: Sequence[Stamp], charge: Charge = FREE) -> None:
        """Make the rest of this branch depend on `parents`."""
        self.clock.control = self.clock.last_read = self.record("read", charge, parents)
        self.last_free = self.newest

    def read_number(self, stamp: Stamp, is_load: bool) -> None:
        """The same for one number. That is free, unless it is a load, which takes a step.

        A load reads a number that was there already at the previous read, such as an input.
        """
        self.clock.control = self.clock.last_read = self.add(_LOAD if is_load else _READ, (stamp,))
        self.last_free = self.newest

    def barrier(self, op: str = "barrier") -> None:
        """Make the rest of this branch wait for all that it has done so far."""
        clock = self.clock
        if clock.control.times != (clock.depth, clock.query_depth):
            deepest = Stamp.of(clock.deepest, clock.depth, 0)
            last_round = Stamp.of(clock.last_round, 0, clock.query_depth)
            clock.control = self.add(_free(op, 2), (deepest, last_round))

    @contextmanager
    def forked(self) -> Iterator[Callable[[], Clock]]:
        """Offers clocks for branches that start here. Afterwards all that they read is joined."""
        fork, branches = self.clock, list[Clock]()

        def branch() -> Clock:
            branches.append(fork.copy())
            return branches[-1]

        try:
            yield branch
        finally:
            self.clock = fork
            self.join(branches)

    def join(self, branches: list[Clock]) -> None:
        """Go on after these branches, which started from this one."""
        clock = self.clock
        for branch in branches:
            clock.extend(branch)
            clock.note_private_read(branch.first_private_read)
        if controls := [b.control for b in branches if b.control is not clock.control]:
            clock.control = self.record("join", FREE, controls)
        if reads := [b.last_read for b in branches if b.last_read is not clock.last_read]:
            ends = max(read.depth for read in reads), max(read.rounds for read in reads)
            clock.last_read = Stamp.of(self.newest, *ends)

    def mark(self) -> Mark:
        clock = self.clock.copy()
        position = 0 if self.log is None else self.log.position
        return Mark(clock, self.work, self.queries, self.oracles, self.newest, position)

    def since(self, mark: Mark) -> Totals:
        """What this branch has cost since the mark."""
        clock = self.clock
        return Totals(
            self.work - mark.work,
            clock.depth - mark.clock.depth,
            self.queries - mark.queries,
            clock.query_depth - mark.clock.query_depth,
            {} if self.oracles is mark.oracles else dict(self.oracles - mark.oracles),
        )

    def go_back(self, mark: Mark) -> None:
        """Forget the nodes since the mark. The clock is the caller's to restore."""
        if self.log is not None:
            del self.log.stream[mark.position :]
        self.work, self.queries, self.oracles = mark.work, mark.queries, mark.oracles
        self._forgotten += self.newest - mark.newest
        self._batch_end -= self.newest - mark.newest
        self.newest = self.last_free = mark.newest

    @contextmanager
    def unlogged(self) -> Iterator[None]:
        """For nodes that will be forgotten."""
        kept = self.log, self._row
        self.log, self._row = None, []
        try:
            yield
        finally:
            self.log, self._row = kept

    def repeat(self, mark: Mark, times: int) -> None:
        """Let the nodes since the mark stand for `times` times as many, one after another.

        There must be a barrier just before the mark, and one just before now.
        """
        clock, more = self.clock, self.since(mark).times(times - 1, times - 1).as_charge()
        self.work += more.work
        self.queries += more.queries
        self.oracles = self.oracles + Counter(dict(more.oracles))
        if self.log is not None and times > 1:
            self.log.multiply(mark.position, times)
        if clock.control is not mark.clock.control:
            clock.depth += more.depth
            clock.query_depth += more.query_depth
            clock.deepest = clock.last_round = clock.control.node
            clock.control = Stamp.of(clock.control.node, clock.depth, clock.query_depth)
        if clock.last_read.node > mark.newest:
            clock.last_read = clock.control


def foreign() -> TraceError:
    return refusal(
        "this traced array belongs to a run that has ended or is not the current one. Return it "
        "from the measured function (alone or in a tuple, list, dict or dataclass) and use "
        "run.value; hand it to a nested run as an argument; give an oracle plain arrays only."
    )
