"""The sizes of a check, and the directions in which they grow."""

import itertools
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pram.claims.bounds import ClaimError, Region, is_amount
from pram.claims.trend import FEWEST
from pram.formulas.fitting import Floats

Grid = Mapping[str, Iterable[float]] | Iterable[Mapping[str, float]]
_OFF_LINE = 0.2  # in ln(size): rounding d = kappa^1.5 to a whole number keeps it on its ray
_FAR = 16  # times its own length, a path is extended to see whether it stays in a region
_LEVELS = 6  # steps in a path through scattered points


class Path(NamedTuple):
    """Steps of growing size. A step stands for the point in it with the largest cost / bound."""

    name: str
    steps: list[list[int]]
    x: Floats  # ln of the product of the sizes that grow
    edge: bool = False  # one size grows, and the others stay at their smallest
    listed: bool = False  # a ray of listed points: no other path looks at its neighbourhood

    @property
    def straight(self) -> bool:
        return all(len(step) == 1 for step in self.steps)


def points_of(sizes: Grid) -> list[dict[str, int]]:
    """The points of a grid, or the points that were listed, with sizes as Python ints."""
    example = "sizes={'n': [16, 64, 256, 1024]}, or a list of points such as {'n': 16}"
    try:
        if isinstance(sizes, Mapping):
            axes = [[_size(v, n) for n in values] for v, values in sizes.items()]
            points = [dict(zip(sizes, p, strict=True)) for p in itertools.product(*axes)]
        else:
            points = [{v: _size(v, n) for v, n in point.items()} for point in sizes]
    except (TypeError, AttributeError):
        raise ClaimError(f"cannot read the sizes; write {example}") from None
    if not points or not points[0]:
        raise ClaimError(f"there are no sizes; write {example}")
    if any(point.keys() != points[0].keys() for point in points):
        raise ClaimError(f"every point must give the same sizes: {', '.join(points[0])}")
    for name in points[0]:
        if not isinstance(name, str) or name in ("omega", "polylog"):
            raise ClaimError(f"a size cannot be called {name!r}; give it another name")
    return [{v: point[v] for v in points[0]} for point in points]


def _size(name: str, value: object) -> int:
    if not is_amount(value) or value < 1 or value != int(value):
        raise ClaimError(f"sizes are whole numbers from 1 up, but {name} is {value!r}")
    if isinstance(value, float) and float(written := f"{value:.12g}") == value:
        return int(Decimal(written))  # 1e30 means 10**30, not the float nearest to it
    return int(value)


def is_grid(points: list[dict[str, int]]) -> bool:
    distinct = {tuple(point.values()) for point in points}
    return math.prod(len(set(axis)) for axis in zip(*distinct, strict=True)) == len(distinct)


def paths_in(
    region: Region | None, points: list[dict[str, int]], names: list[str], logs: Floats
) -> list[Path]:
    """`logs` has a row for each distinct point, and a column for each size that varies.

    A path that would leave the region is left out, since growth along it must come to an end.
    """
    paths = _paths(names, logs)
    if region is None:
        return paths

    def stays_inside(path: Path) -> bool:
        first, last = (points[step[-1]] for step in (path.steps[0], path.steps[-1]))
        return region.holds({v: n * n**_FAR // first[v] ** _FAR or 1 for v, n in last.items()})

    kept = [path for path in paths if path.straight and stays_inside(path)]
    if not kept:
        return paths
    if is_grid(points):
        return kept + [path for path in paths if not path.straight and stays_inside(path)]
    return [*kept, _worst_by_level(logs)]


def _paths(names: list[str], logs: Floats) -> list[Path]:
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in logs.T])
    counts = ranks.max(axis=0) + 1
    if math.prod(counts.tolist()) != len(logs):
        return _rays(names, logs)
    paths = []
    for axis, name in enumerate(names):
        on_edge = np.flatnonzero(ranks.sum(axis=1) == ranks[:, axis])
        order = on_edge[np.argsort(ranks[on_edge, axis])]
        paths.append(Path(name, [[i] for i in order], logs[order, axis], edge=True))
    if len(names) > 1:
        # Shell k is the outer boundary of the k-th of a series of nested boxes.
        last = counts.min() - 1
        shells = (-(-ranks * last // (counts - 1))).max(axis=1)
        steps = [np.flatnonzero(shells == k).tolist() for k in range(last + 1)]
        x = np.array([logs[step].max(axis=0).sum() for step in steps])
        # Even strides keep the diagonal straight when one size has more values than another.
        strides = (counts - 1) // last
        diagonal = [np.flatnonzero((ranks == k * strides).all(axis=1)) for k in range(last + 1)]
        along = logs[np.concatenate(diagonal)].sum(axis=1)
        paths.append(Path("the diagonal", [step.tolist() for step in diagonal], along))
        paths.append(Path("the worst sizes", steps, x))
    return paths


def _rays(names: list[str], logs: Floats) -> list[Path]:
    """Lines through listed points, on logarithmic axes, along which no size falls."""
    total = logs.sum(axis=1)
    order = np.argsort(total).tolist()
    lines: list[list[int]] = []
    seen: set[tuple[int, int]] = set()
    for i, j in itertools.product(order, reversed(order)):
        step = logs[j] - logs[i]
        if i == j or step.min() < 0 or (i, j) in seen:
            continue
        offsets = logs - logs[i]
        apart = np.abs(offsets - np.outer(offsets @ step / (step @ step), step)).max(axis=1)
        line = [k for k in order if apart[k] <= _OFF_LINE]
        if len(line) >= FEWEST and np.diff(logs[line], axis=0).min() >= 0:
            seen.update(itertools.combinations(line, 2))
            lines.append(line)
    # A line that only cuts across other rays says nothing about large sizes.
    covered: set[int] = set()
    paths = []
    for line in sorted(lines, key=lambda line: (total[line[0]], -len(line))):
        if covered.issuperset(line):
            continue
        covered.update(line)
        step = logs[line[-1]] - logs[line[0]]
        grows = step > 0
        name = ", ".join(
            v if grows.sum() == 1 else f"{v} ~ t^{power:.2g}"
            for v, power in zip(names, step / step.max(), strict=True)
            if power
        )
        edge = grows.sum() == 1 and (logs[line[0]] == logs.min(axis=0))[~grows].all()
        x = logs[line][:, grows].sum(axis=1)
        paths.append(Path(name, [[k] for k in line], x, edge=bool(edge), listed=True))
    return paths if len(covered) == len(logs) else [*paths, _worst_by_level(logs)]


def _worst_by_level(logs: Floats) -> Path:
    """Steps that hold the points with about the same product of the sizes."""
    total = logs.sum(axis=1)
    levels = np.array_split(np.unique(total), min(len(np.unique(total)), _LEVELS))
    steps = [np.flatnonzero(np.isin(total, level)).tolist() for level in levels]
    return Path("the worst sizes", steps, np.array([level[-1] for level in levels]))
