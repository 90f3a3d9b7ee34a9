"""Where each box of a drawing lies from left to right. Its rows are given.

These are the last steps of Sugiyama's method. An edge that passes rows gets a lane through them, as
if it were a thin box. The boxes are put in an order with few crossings. Then a linear program
centres each box on its neighbours, while it keeps those of a row apart.
"""

from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from reports.trace.boxes import Box


@attrs.define
class _Item:
    """A box or a lane."""

    rows: range
    width: float
    parents: list[int] = attrs.Factory(list)
    children: list[int] = attrs.Factory(list)


def arrange(
    boxes: Sequence[Box], widths: Sequence[float], gap: float
) -> tuple[list[float], dict[int, float]]:
    """The centre of each box, and of the lane under each box that has one. The left edge is 0."""
    if not boxes:
        return [], {}
    items = [_Item(range(b.top, b.bottom + 1), w) for b, w in zip(boxes, widths, strict=True)]
    lanes: dict[int, int] = {}

    def link(parent: int, child: int) -> None:
        items[parent].children.append(child)
        items[child].parents.append(parent)

    for child, box in enumerate(boxes):
        for parent in box.parents:
            below = boxes[parent].bottom + 1
            if box.top == below:
                link(parent, child)
                continue
            if parent not in lanes:  # all the long edges from one box share a lane
                lanes[parent] = len(items)
                items.append(_Item(range(below, below), 0))
                link(parent, lanes[parent])
            lane = items[lanes[parent]]
            lane.rows = range(below, max(lane.rows.stop, box.top))
            link(lanes[parent], child)

    as_run = [i for box in range(len(boxes)) for i in (box, lanes.get(box)) if i is not None]
    orders = [as_run, _depth_first(items, "parents"), _depth_first(items, "children")]
    x = _centres(items, min(orders, key=lambda order: _crossings(items, order)), gap)
    left = min(centre - item.width / 2 for centre, item in zip(x, items, strict=True))
    x = [centre - left for centre in x]
    return x[: len(boxes)], {box: x[lane] for box, lane in lanes.items()}


def _depth_first(items: list[_Item], along: str) -> list[int]:
    """The order of a depth-first search. A tree that grows that way has no crossing in it."""
    reached = {other for item in items for other in getattr(item, along)}
    todo = [i for i in reversed(range(len(items))) if i not in reached]
    order: dict[int, None] = {}
    while todo:
        if (i := todo.pop()) not in order:
            order[i] = None
            todo += reversed(getattr(items[i], along))
    return list(order)


def _crossings(items: list[_Item], order: list[int]) -> int:
    position = np.argsort(order).tolist()
    into: dict[int, list[tuple[int, int]]] = {}  # the lines from the row above into each row
    for i, item in enumerate(items):
        for row in item.rows:
            sources = item.parents if row == item.rows.start else [i]
            into.setdefault(row, []).extend((position[s], position[i]) for s in sources)
    total = 0
    for lines in filter(None, into.values()):
        above, below = np.array(lines).T
        total += int(((above[:, None] < above) & (below[:, None] > below)).sum())
    return total


def _centres(items: list[_Item], order: list[int], gap: float) -> list[float]:
    from scipy.optimize import linprog
    from scipy.sparse import dok_array, eye_array, hstack

    # Each pull is the distance of an item from the mean of some others, and has a strength.
    pulls: list[tuple[int, list[int], float]] = []
    for i, item in enumerate(items):
        pulls.append((i, [], 0.001))  # towards the middle, for parts that no edge connects
        if item.parents:
            one_of_many = len(item.parents) == 1 and len(items[item.parents[0]].children) > 1
            pulls.append((i, item.parents, 0.02 if one_of_many else 1))
        if item.children:
            one_of_many = len(item.children) == 1 and len(items[item.children[0]].parents) > 1
            pulls.append((i, item.children, 0.02 if one_of_many else 1))
    distances = dok_array((len(pulls), len(items)))
    for row, (i, others, _) in enumerate(pulls):
        distances[row, i] = 1
        for other in others:
            distances[row, other] = -1 / len(others)

    rows: dict[int, list[int]] = {}
    for i in order:
        for row in items[i].rows:
            rows.setdefault(row, []).append(i)
    neighbours = sorted({pair for row in rows.values() for pair in pairwise(row)})
    if not neighbours:
        return [0.0] * len(items)
    overlaps = dok_array((len(neighbours), len(items) + 2 * len(pulls)))
    for row, (left, right) in enumerate(neighbours):
        overlaps[row, left], overlaps[row, right] = 1, -1

    # A distance is the difference of two variables from 0 up, whose sum is its absolute value.
    slack, strengths = eye_array(len(pulls)), [strength for _, _, strength in pulls]
    solution = linprog(
        [0] * len(items) + 2 * strengths,
        A_ub=overlaps,
        b_ub=[-(items[a].width + items[b].width) / 2 - gap for a, b in neighbours],
        A_eq=hstack([distances, slack, -slack]),
        b_eq=np.zeros(len(pulls)),
        bounds=[(None, None)] * len(items) + [(0, None)] * 2 * len(pulls),
    )
    return [float(centre) for centre in solution.x[: len(items)]]
