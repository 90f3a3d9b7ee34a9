"""What each source line costs, and what the depth would be if it took no time."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from itertools import compress

import attrs

from pram.analysis.paths import Analysis

Place = tuple[str, int]
TRIED = 20
"""So many lines, those with the longest parts of the critical path, get a `depth_without`."""


@attrs.define
class LineCost:
    """`work`, `queries` and `reads` are all that the line did. The two depths are its parts of the
    critical paths. `depth_without` is the run's depth if the line took no time.
    """

    file: str
    line: int
    work: int = 0
    depth: int = 0
    depth_without: int | None = None
    queries: int = 0
    query_depth: int = 0
    reads: int = 0
    declared: bool = False


def line_costs(analysis: Analysis) -> list[LineCost]:
    """Every line that costs something or reads, in the order they first ran."""
    places = _places(analysis)
    lines = {place: LineCost(*place) for place in places}
    on_depth = Counter(analysis.numbers[node] for node in analysis.depth_nodes)
    on_rounds = Counter(analysis.numbers[node] for node in analysis.query_nodes)
    for k, nodes in analysis.counts.items():
        kind, line = analysis.kinds[k], lines[places[k]]
        work, depth, queries, rounds = analysis.weights[k]
        line.work += nodes * work
        line.depth += on_depth[k] * depth
        line.queries += nodes * queries
        line.query_depth += on_rounds[k] * rounds
        line.reads += nodes * kind.times * (kind.op == "read")
        line.declared |= kind.declared
    return [
        line for line in lines.values() if line.work or line.depth or line.queries or line.reads
    ]


def ranked_lines(analysis: Analysis) -> list[LineCost]:
    """The same with `depth_without`. Those that would save the most depth come first."""
    found = line_costs(analysis)
    # A line cannot save more than its part of the critical path, so one off the path saves nothing.
    total = analysis.run.cost.depth
    for line in found:
        line.depth_without = None if line.depth else total
    tried = sorted((line for line in found if line.depth), key=lambda line: -line.depth)[:TRIED]
    depths = _depths_without(analysis, [(line.file, line.line) for line in tried])
    for line, depth in zip(tried, depths, strict=True):
        line.depth_without = depth

    def importance(line: LineCost) -> tuple[int, ...]:
        saved = 0 if line.depth_without is None else total - line.depth_without
        return saved, line.depth, line.work, line.queries

    return sorted(found, key=importance, reverse=True)


def _depths_without(analysis: Analysis, places: Sequence[Place]) -> list[int]:
    """The longest path with each of these lines free in turn, in one pass over the nodes.

    A node's finishing times, one for each line, lie side by side as fields of one long integer.
    One addition then serves all lines, which is several times quicker than an array for each node.
    """
    if not places:
        return []
    bits = analysis.run.cost.depth.bit_length()
    shifts = range(0, len(places) * (bits + 1), bits + 1)
    spare = sum(1 << shift + bits for shift in shifts)  # one unused bit above each field

    def later(a: int, b: int) -> int:
        """The maximum, field by field. The spare bit survives the subtraction where a >= b."""
        survivors = ((a | spare) - b) & spare
        return b ^ ((a ^ b) & (survivors - (survivors >> bits)))

    lengths = [
        sum(depth << at for at, free in zip(shifts, places, strict=True) if free != place)
        for place, depth in zip(_places(analysis), analysis.depths, strict=True)
    ]
    finish: list[int] = []
    is_last = bytearray([True]) * len(analysis.numbers)
    for number, parents in analysis.log:
        start = 0
        for parent in parents:
            if parent >= 0:
                is_last[parent] = False
                start = later(start, finish[parent]) if start else finish[parent]
        finish.append(start + lengths[number])
    longest = reduce(later, compress(finish, is_last))
    return [(longest >> shift) % (1 << bits) for shift in shifts]


def _places(analysis: Analysis) -> list[Place]:
    return [(kind.file, kind.line) for kind in analysis.kinds]


def most_important(lines: Sequence[LineCost], few: int = 5) -> list[LineCost]:
    """The first few, in order. The lines with the most work, path or queries are among them."""
    heaviest = [
        max(lines, key=lambda line: getattr(line, total))
        for total in ("work", "depth", "queries")
        if any(getattr(line, total) for line in lines)
    ]
    chosen = list(dict.fromkeys(map(id, [*lines[:2], *heaviest, *lines[:few]])))[:few]
    return [line for line in lines if id(line) in chosen]
