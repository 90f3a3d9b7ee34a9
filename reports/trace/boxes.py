"""The boxes of a drawing of the DAG: one for each node, or for each group of them in a large run.

The rows of the drawing follow the depth. A box lies in the rows from its start to its end, when
every node starts as early as it can. So boxes that share a row do not wait for each other.
"""

from bisect import bisect_right
from collections import Counter
from itertools import chain, pairwise

import attrs
import numpy as np

from pram.analysis.paths import Analysis

MOST_NODES, MOST_EDGES, MOST_ABREAST = 400, 2000, 150
"""A run within these limits is drawn node by node."""
BANDS, COLUMNS = 24, 16
"""A larger one is folded into so many bands of depth, with so many boxes side by side."""


@attrs.define
class Box:
    """`kind` is that of its node, or the kind in its group with the most of the critical path."""

    kind: int
    nodes: int
    work: int
    start: int
    finish: int
    critical: bool
    top: int = 0
    bottom: int = 0
    parents: list[int] = attrs.Factory(list)
    """The boxes that it waits for directly."""
    implied: list[int] = attrs.Factory(list)
    """Boxes whose results it uses, and which one of its parents waits for already."""


@attrs.frozen
class Picture:
    """Parents come before their children in `boxes`. `depths` has the step that ends each row."""

    boxes: list[Box]
    depths: list[int]
    critical_edges: set[tuple[int, int]]
    folded: bool


def picture(analysis: Analysis) -> Picture:
    edges = sum(nodes * analysis.kinds[k].arity for k, nodes in analysis.counts.items())
    small = len(analysis.numbers) <= MOST_NODES and edges <= MOST_EDGES
    if small and max(Counter(analysis.schedule[0]).values(), default=0) <= MOST_ABREAST:
        return _node_by_node(analysis)
    return _folded(analysis)


def _node_by_node(analysis: Analysis) -> Picture:
    finish, critical = analysis.schedule[0], set(analysis.depth_nodes)
    boxes: list[Box] = []
    # A row is a step and a place within it: nodes that take no time follow each other in one step.
    ends: list[tuple[int, int]] = []
    controls = []
    for node, (k, linked) in enumerate(analysis.log):
        end, depth = finish[node], analysis.depths[k]
        box = Box(k, 1, analysis.weights[k][0], end - depth, end, node in critical)
        box.parents = [parent for parent in dict.fromkeys(linked) if parent >= 0]
        before = [ends[parent][1] for parent in box.parents if finish[parent] == end]
        ends.append((end, max(before, default=-1) + 1))
        boxes.append(box)
        controls.append(None if linked[0] in linked[1:] else linked[0])
    rows = sorted(set(ends))
    depths = [depth for depth, _ in rows]
    for box, row in zip(boxes, ends, strict=True):
        box.bottom = rows.index(row)
        box.top = min(bisect_right(depths, box.start), box.bottom)
    critical_edges = set(pairwise(analysis.depth_nodes))
    _set_implied_apart(boxes, critical_edges)
    for box, control in zip(boxes, controls, strict=True):
        # All that follows a read waits for it. One edge says so, and the rest would be clutter.
        box.implied = [parent for parent in box.implied if parent != control]
    return Picture(boxes, depths, critical_edges, folded=False)


def _folded(analysis: Analysis) -> Picture:
    finish, kinds = analysis.schedule[0], np.array(analysis.numbers)
    # Depths may pass 64 bits, so the arrays hold their ranks among the times at which nodes end.
    times = sorted({0, *finish})
    rank_of = dict(zip(times, range(len(times)), strict=True))
    ranks = np.fromiter(map(rank_of.__getitem__, finish), np.int64)
    bands = -(-ranks * BANDS // max(len(times) - 1, 1))  # band 0 has what is there at the start
    bands = np.unique(bands, return_inverse=True)[1]
    parents, children = _edges(analysis, kinds)
    home = _groups(bands, parents, children)
    boxes = _summed(analysis, home, kinds, ranks, times)

    depths = [0] * (int(bands.max()) + 1)
    for box, node in zip(boxes, np.unique(home, return_index=True)[1], strict=True):
        box.bottom = int(bands[node])
        depths[box.bottom] = max(depths[box.bottom], box.finish)
    for code in np.unique(home[parents] * len(boxes) + home[children]).tolist():
        parent, child = divmod(code, len(boxes))
        if parent != child:
            boxes[child].parents.append(parent)
    for box in boxes:
        first = min(bisect_right(depths, box.start), box.bottom)
        box.top = max([first, *(boxes[parent].bottom + 1 for parent in box.parents)])
    critical_edges = set(pairwise(dict.fromkeys(home[analysis.depth_nodes].tolist())))
    _set_implied_apart(boxes, critical_edges)
    for box in boxes:
        box.implied = []
    return Picture(boxes, depths, critical_edges, folded=True)


def _edges(analysis: Analysis, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parent and the child of each edge."""
    parents = np.fromiter(chain.from_iterable(linked for _, linked in analysis.log), np.int32)
    links = np.array([kind.arity + 1 for kind in analysis.kinds])  # the controlling node is one
    children = np.repeat(np.arange(len(kinds)), links[kinds])
    return parents[parents >= 0], children[parents >= 0]


def _groups(bands: np.ndarray, parents: np.ndarray, children: np.ndarray) -> np.ndarray:
    """The box of each node.

    Within a band, the nodes that edges connect are a piece, and pieces are independent. Where there
    are too many, those that ran one after another share a box. That keeps the subtrees of a tree.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    inside = bands[parents] == bands[children]
    ends = parents[inside], children[inside]
    graph = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(bands), len(bands)))
    pieces = connected_components(graph, directed=False)[1]
    columns = np.zeros_like(bands)
    for band in range(bands.max() + 1):
        members = bands == band
        order = np.unique(pieces[members], return_inverse=True)[1]
        columns[members] = order * COLUMNS // (order.max() + 1)
    return np.unique(bands * COLUMNS + columns, return_inverse=True)[1]


def _summed(
    analysis: Analysis, home: np.ndarray, kinds: np.ndarray, ranks: np.ndarray, times: list[int]
) -> list[Box]:
    """The boxes' totals, exactly: NumPy counts the nodes of each kind, and Python multiplies."""
    codes, part, nodes = np.unique(
        home * len(analysis.kinds) + kinds, return_inverse=True, return_counts=True
    )
    first, last = np.full(len(codes), len(times)), np.zeros(len(codes), np.int64)
    np.minimum.at(first, part, ranks)
    np.maximum.at(last, part, ranks)
    on_path = np.bincount(part[analysis.depth_nodes], minlength=len(codes))
    boxes: dict[int, Box] = {}
    weightiest: dict[int, tuple[int, int]] = {}
    columns = (column.tolist() for column in (codes, nodes, first, last, on_path))
    for code, count, earliest, latest, critical in zip(*columns, strict=True):
        number, k = divmod(code, len(analysis.kinds))
        work, depth, _, _ = analysis.weights[k]
        box = boxes.setdefault(number, Box(k, 0, 0, times[-1], 0, False))
        box.nodes += count
        box.work += count * work
        box.start = min(box.start, times[earliest] - depth)
        box.finish = max(box.finish, times[latest])
        box.critical |= critical > 0
        if (critical * depth, count * work) > weightiest.get(number, (0, 0)):
            box.kind, weightiest[number] = k, (critical * depth, count * work)
    return list(boxes.values())


def _set_implied_apart(boxes: list[Box], keep: set[tuple[int, int]]) -> None:
    """The transitive reduction: move to `implied` each parent that another parent waits for."""
    ancestors: list[set[int]] = []
    for number, box in enumerate(boxes):
        earlier = set().union(*(ancestors[parent] for parent in box.parents))
        ancestors.append(earlier.union(box.parents))
        box.implied = [p for p in box.parents if p in earlier and (p, number) not in keep]
        box.parents = [p for p in box.parents if p not in box.implied]
