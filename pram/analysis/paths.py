"""Where the cost of a finished run comes from: its critical paths, scopes and source lines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import attrs

from pram.run.measuring import Run
from pram.tape.log import Kind

_LEVELS = 100
"""Deeper scopes count towards their ancestor, so that JSON readers can nest the tree."""


@attrs.frozen
class Scope:
    """A scope with all that is nested in it. The two depths are its parts of the critical paths."""

    name: str
    work: int
    depth: int
    queries: int
    query_depth: int
    declared: bool
    """Some of its cost is declared, not observed."""
    children: tuple["Scope", ...]


@attrs.frozen
class Line:
    """A source line's part in some set of nodes. `reads` counts the values it read into Python."""

    file: str
    line: int
    ops: tuple[str, ...]
    work: int
    depth: int
    queries: int
    query_depth: int
    reads: int
    declared: bool


class Analysis:
    """Each answer takes a pass or two over the run's log, and is kept.

    >>> import numpy as np, pram
    >>> def countdown(x):
    ...     while x > 0:
    ...         x = x - 1
    >>> lines = Analysis(pram.measure(countdown, np.array(3))).depth_path
    >>> [(line.ops, line.depth, line.reads) for line in lines]
    [(('greater',), 4, 3), (('subtract',), 3, 0)]
    """

    def __init__(self, run: Run) -> None:
        self.run, self.log = run, run.log
        self.kinds: list[Kind] = list(self.log.kinds)
        self.weights = [kind.weights(run.omega) for kind in self.kinds]
        self.depths = [weights[1] for weights in self.weights]
        self.rounds = [weights[3] for weights in self.weights]

    @cached_property
    def numbers(self) -> list[int]:
        """For each node, its position in `kinds`."""
        return [number for number, _ in self.log]

    @cached_property
    def counts(self) -> Counter[int]:
        """For each kind, how many nodes it has."""
        return Counter(self.numbers)

    def finish_times(self, lengths: Sequence[int]) -> tuple[list[int], list[int]]:
        """When each node ends, if kind k takes `lengths[k]`, and the parent that it waited for.

        Ties go to a data parent, so a read is named only where it really holds a node back.
        """
        # The spare last entry is what NO_NODE, which is -1, looks up.
        finish, waited = [0] * (len(self.numbers) + 1), []
        for node, (number, parents) in enumerate(self.log):
            start, last = 0, -1
            for parent in parents:
                if finish[parent] >= start:
                    start, last = finish[parent], parent
            finish[node] = start + lengths[number]
            waited.append(last)
        return finish[:-1], waited

    @cached_property
    def schedule(self) -> tuple[list[int], list[int]]:
        """`finish_times` in steps of depth."""
        return self.finish_times(self.depths)

    @cached_property
    def depth_nodes(self) -> list[int]:
        """The nodes of one path that is as long as the depth, first to last."""
        return _longest(*self.schedule)

    @cached_property
    def query_nodes(self) -> list[int]:
        """The nodes of one path that is as long as the query depth, first to last."""
        return _longest(*self.finish_times(self.rounds)) if any(self.rounds) else []

    @cached_property
    def depth_path(self) -> list[Line]:
        """The critical path by source line, in order of first appearance."""
        lines = self._lines(self._tally(self.depth_nodes).items())
        return [line for line in lines if line.depth or line.reads]

    @cached_property
    def query_path(self) -> list[Line]:
        """The same for query depth: the lines that call an oracle or read."""
        lines = self._lines(self._tally(self.query_nodes).items())
        return [line for line in lines if line.query_depth or line.reads]

    @cached_property
    def reads(self) -> list[Line]:
        """Every line that reads a traced value into Python, on a critical path or not."""
        return self._lines(c for c in self.counts.items() if self.kinds[c[0]].op == "read")

    @cached_property
    def declared(self) -> list[Line]:
        """Every line that calls a primitive whose cost is declared, not observed."""
        return self._lines(c for c in self.counts.items() if self.kinds[c[0]].declared)

    @cached_property
    def depth_without_reads(self) -> int:
        """The depth if no read waited for its value: what removing reads could at best achieve."""
        if not self.reads:
            return self.run.cost.depth
        is_read = [kind.op == "read" for kind in self.kinds]
        finish = [0] * (len(self.numbers) + 1)
        finish_of = finish.__getitem__
        for node, (number, parents) in enumerate(self.log):
            start = finish[parents[0]] if is_read[number] else max(map(finish_of, parents))
            finish[node] = start + self.depths[number]
        return max(finish)

    @cached_property
    def scopes(self) -> Scope:
        """The tree of scopes. Its root has the empty name and the run's four totals."""
        on_depth, on_rounds = self._tally(self.depth_nodes), self._tally(self.query_nodes)

        def build(name: str, level: int, numbers: list[int]) -> Scope:
            nested: dict[str, list[int]] = {}
            for k in numbers:
                if len(path := self.kinds[k].scope[:_LEVELS]) > level:
                    nested.setdefault(path[level], []).append(k)
            return Scope(
                name,
                work=sum(self.counts[k] * self.weights[k][0] for k in numbers),
                depth=sum(on_depth[k] * self.depths[k] for k in numbers),
                queries=sum(self.counts[k] * self.weights[k][2] for k in numbers),
                query_depth=sum(on_rounds[k] * self.rounds[k] for k in numbers),
                declared=any(self.kinds[k].declared for k in numbers),
                children=tuple(build(child, level + 1, ks) for child, ks in nested.items()),
            )

        return build("", 0, list(self.counts))

    def edges(self) -> Iterator[tuple[int, int]]:
        """Each (parent, node) once."""
        for node, (_, parents) in enumerate(self.log):
            for parent in dict.fromkeys(parents):
                if parent >= 0:
                    yield parent, node

    def _tally(self, nodes: list[int]) -> Counter[int]:
        return Counter(map(self.numbers.__getitem__, nodes))

    def _lines(self, counts: Iterable[tuple[int, int]]) -> list[Line]:
        places: dict[tuple[str, int], list[tuple[int, int]]] = {}
        for k, count in counts:
            places.setdefault((self.kinds[k].file, self.kinds[k].line), []).append((k, count))
        lines = []
        for (file, line), group in places.items():
            kinds = [(self.kinds[k], count) for k, count in group]
            work, depth, queries, rounds = (
                sum(count * self.weights[k][i] for k, count in group) for i in range(4)
            )
            ops = tuple(dict.fromkeys(self.kinds[k].op for k, _ in group if any(self.weights[k])))
            reads = sum(count * kind.times for kind, count in kinds if kind.op == "read")
            declared = any(kind.declared for kind, _ in kinds)
            lines.append(Line(file, line, ops, work, depth, queries, rounds, reads, declared))
        return lines


def _longest(finish: list[int], waited: list[int]) -> list[int]:
    node, path = finish.index(max(finish)) if finish else -1, []
    while node >= 0 and finish[node]:
        path.append(node)
        node = waited[node]
    return path[::-1]
