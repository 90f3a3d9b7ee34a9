"""A cost in several sizes: a sum for each region, and the borders between the regions.

Inside a cone of exponents where the cost keeps one form, it follows a recurrence along each edge.
Cones are split until their sums explain every count of a survey.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pram.formulas.closed import Condition
from pram.formulas.pieces import MORE_SIZES, SMALL, USE_CHECK, Fit, NoFormula
from pram.formulas.recurrences import (
    Point,
    Sum,
    few_terms,
    moved,
    recurrences,
    roots_of,
    solve,
    value,
)

Mask = NDArray[np.bool_]
Points = NDArray[np.int_]
Count = Callable[[Point], int | None]
"""The count at a point, or None if it cannot be run."""

_FEWEST = 12
_APEXES = (1, 4, 12, 40)  # steps into a cone, to get clear of base cases and shifted borders
_SLOPES = [(1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (3, 2), (2, 3)]


def in_several_sizes(count: Count, survey: Sequence[Point], base: int) -> Fit:
    counts = {p: c for p in survey if (c := count(p)) is not None}
    if len(counts) < _FEWEST:
        raise NoFormula(f"only {len(counts)} sizes could be run. {MORE_SIZES}")
    points = np.array(list(counts))
    least = next(k for k in itertools.count() if base**k >= SMALL)
    sums: list[Sum] = []
    fits = np.zeros((0, len(points)), bool)
    unexplained = points.min(axis=1) >= least
    for terms in _candidates(count, counts, base, least, unexplained):
        row = np.array([value(terms, p) == c for p, c in counts.items()])
        if row.sum() >= len(terms) + _FEWEST and (row & unexplained).any():
            sums, fits = [*sums, terms], np.vstack([fits, row])
            unexplained &= ~row
        if sums and not unexplained.any():
            break
    else:
        raise NoFormula(
            f"the counts at powers of {base} follow no short recurrences with whole roots, in "
            f"regions with straight borders. {USE_CHECK}"
        )
    for smallest in range(least + 1):
        kept = points.min(axis=1) >= smallest
        if pieces := _regions(sums, fits[:, kept], points[kept]):
            held = [p for p in counts if min(p) >= smallest]
            extreme = len(pieces) > 1 and all(
                max(value(terms, p) for terms, _ in pieces) == counts[p] for p in held
            )
            return Fit(pieces, held, extreme)
    raise NoFormula(f"the cost has several forms, and their borders were not found. {USE_CHECK}")


def _cones(sizes: int) -> Iterator[list[Point]]:
    """The edges of ever narrower cones. Each has one lattice point for each sum of its edges."""
    axes = [tuple(row) for row in np.eye(sizes, dtype=int).tolist()]
    yield axes
    for order in itertools.permutations(axes):
        yield [tuple(row) for row in np.cumsum(order, axis=0).tolist()]
    for count in (3, 7) if sizes == 2 else ():
        rays = sorted([*axes, *_SLOPES[:count]], key=lambda ray: np.arctan2(*ray))
        yield from map(list, itertools.pairwise(rays))


def _candidates(
    count: Count, counts: dict[Point, int], base: int, least: int, unexplained: Mask
) -> Iterator[Sum]:
    """Sums that hold somewhere. The caller keeps the mask `unexplained` up to date."""
    points = np.array(list(counts))
    for steps, edges in itertools.product(_APEXES, _cones(points.shape[1])):
        along = points @ np.linalg.inv(edges).round()
        inside = (along >= 0).all(axis=1)
        if not (inside & unexplained).any():
            continue
        apex = moved((0,) * len(edges), edges, [steps] * len(edges))
        if (terms := _in_cone(count, apex, edges)) is not None:
            yield terms
        if steps == _APEXES[0] and (inside & unexplained).any():
            for margin in (0, 3):
                near = (along >= margin).all(axis=1)
                near &= (points.min(axis=1) >= least) & (points.max(axis=1) <= 24)
                some = dict(itertools.compress(counts.items(), near))
                if len(some) >= _FEWEST and (terms := few_terms(some, base)) is not None:
                    yield terms


def _in_cone(count: Count, apex: Point, edges: list[Point]) -> Sum | None:
    roots, skips = [], []
    for edge in edges:
        line = (count(moved(apex, [edge], [step])) for step in itertools.count())
        polynomial = next(recurrences(iter(line.__next__, None)), None)
        if polynomial is None or (along := roots_of(polynomial)) is None:
            return None
        roots.append([(r, j) for r, j in along if r])
        skips.append(len(along) - len(roots[-1]))  # a root 0 is a count before the pattern starts
    return solve(count, moved(apex, edges, skips), edges, roots)


def _regions(
    sums: list[Sum], fits: Mask, points: Points
) -> list[tuple[Sum, list[Condition]]] | None:
    """Pieces such that at each point the first that applies fits. `fits` has a row for each sum."""
    pieces: list[tuple[Sum, list[Condition]]] = []
    left = list(range(len(sums)))
    while left and fits[left].any(axis=0).all():
        if whole := [i for i in left if fits[i].all()]:
            return [*pieces, (sums[whole[0]], [])]
        alone = fits[left].sum(axis=0) == 1
        options = [(i, _borders(points, fits[i], fits[i] & alone)) for i in left]
        if spare := [i for i in left if not (fits[i] & alone).any()]:
            left.remove(spare[0])
            continue
        if not (found := [(i, borders) for i, borders in options if borders]):
            return None
        i, borders = min(found, key=lambda option: len(option[1]))
        pieces.append((sums[i], borders))
        left.remove(i)
        outside = ~_within(points, borders)
        points, fits = points[outside], fits[:, outside]
    return None


def _within(points: Points, conditions: Sequence[Condition]) -> Mask:
    inside = np.ones(len(points), bool)
    for normal, limit in conditions:
        inside &= points @ normal <= limit
    return inside


def _borders(points: Points, allowed: Mask, required: Mask) -> list[Condition] | None:
    """Few conditions that all the required points meet, and only allowed ones."""
    if not required.any():
        return None
    axes = np.eye(points.shape[1], dtype=int)
    pairs = list(itertools.permutations(axes, 2))
    normals = [a * u - b * v for a, b in _SLOPES[:0:-1] for u, v in pairs if len(axes) == 2]
    normals += [*axes, *-axes, *(u - v for u, v in pairs)]
    borders = {tuple(a.tolist()): int((points[required] @ a).max()) for a in normals}
    if not allowed[_within(points, list(borders.items()))].all():
        return None
    for a in list(borders):  # the least natural first
        if allowed[_within(points, [b for b in borders.items() if b[0] != a])].all():
            del borders[a]
    for a in borders:
        others = _within(points, [b for b in borders.items() if b[0] != a])
        if (others & ~allowed).any():
            borders[a] = int((points[others & ~allowed] @ a).min()) - 1
        if not (points[others] @ a == borders[a]).any():
            return None  # the border lies somewhere in a gap of the survey
    return list(borders.items())
