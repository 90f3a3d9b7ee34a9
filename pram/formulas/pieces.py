"""A cost in one size, from its counts: one sum, or a few that take turns."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from pram.formulas.recurrences import SPARE, Point, Sum, recurrences, roots_of, solve, value
from pram.formulas.sparse import few_terms

Condition = tuple[Point, int]
"""(a, c) holds at the points k with a . k <= c."""

SMALL = 4
"""Sizes below this may be left out of a formula, as the base cases of a recursion often are."""
_MOST_PIECES = 3
_MOST_LISTED = 12
_STAIR = 3
"""A piece that starts at k has to last until 3k. A stair of log log n lasts until 2k."""


class Fit(NamedTuple):
    """The first piece whose conditions all hold gives the cost. `extreme`: so does the largest."""

    pieces: list[tuple[Sum, list[Condition]]]
    points: list[Point]
    extreme: bool = False


class NoFormula(Exception):
    """Why no formula can be given."""


def in_one_size(counts: Mapping[int, int], base: int) -> Fit:
    """`counts` maps k to the count at base^k: at consecutive k, and then at some further ones."""
    ks = sorted(counts)
    dense = [k for at, k in enumerate(ks) if k == ks[0] + at]
    if len(dense) <= SPARE:
        raise NoFormula(f"only {len(dense)} sizes could be run; give more seconds, or placeholders")
    last = _last_piece(counts, dense, base)
    if last is None:
        raise NoFormula(
            f"the counts at {len(dense)} powers of {base} follow no short recurrence with whole "
            "roots"
        )
    terms, start = last
    if missed := [k for k in ks[len(dense) :] if value(terms, (k,)) != counts[k]]:
        raise NoFormula(f"the cost changes its form again on the way to {base}^{missed[0]}")
    if base**start > SMALL and ks[-1] < _STAIR * start and start > ks[0]:
        raise NoFormula(f"the cost still changes its form at {base}^{start}, near the largest size")
    pieces: list[tuple[Sum, list[Condition]]] = [(terms, [])]
    listed = 0
    while start > ks[0] and base ** (start - 1) >= SMALL:
        end = start - 1
        earlier = _last_piece(counts, dense[: start - ks[0]], base)
        terms, start = earlier or ({((Fraction(1), 0),): Fraction(counts[end])}, end)
        listed += earlier is None
        pieces.insert(0, (terms, [((1,), end)]))
        if listed > _MOST_LISTED or len(pieces) - listed > _MOST_PIECES:
            raise NoFormula("the cost keeps changing its form, as log log n does")
    return Fit(pieces, [(k,) for k in ks if k >= start])


def _last_piece(counts: Mapping[int, int], ks: list[int], base: int) -> tuple[Sum, int] | None:
    """The sum that gives the last counts and the most before them, and where it starts."""

    def start_of(terms: Sum) -> int:
        return next((k + 1 for k in reversed(ks) if value(terms, (k,)) != counts[k]), ks[0])

    found = []
    for polynomial in recurrences(counts[k] for k in reversed(ks)):
        # Backwards, a recurrence has the reversed polynomial.
        if (roots := roots_of(polynomial[::-1])) is not None:
            apex = (ks[-1] - 2 * len(roots) - SPARE + 1,)
            terms = solve(lambda point: counts[point[0]], apex, [(1,)], [roots])
            if terms is not None and (start := start_of(terms)) <= apex[0]:
                found.append((terms, start))
                if start <= ks[0] + 2:
                    return terms, start
    for skipped in range(3):
        terms = few_terms({(k,): counts[k] for k in ks[skipped:][:32]}, base)
        if terms is not None and (start := start_of(terms)) <= ks[skipped]:
            return terms, start
    return min(found, key=lambda piece: piece[1], default=None)
