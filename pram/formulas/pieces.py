"""A cost in one size, from its counts: one sum, or a few that take turns."""

import itertools
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from pram.formulas.closed import Condition
from pram.formulas.fitting import SPARE
from pram.formulas.recurrences import Point, Sum, few_terms, recurrences, roots_of, solve, value

SMALL = 4
"""Sizes below this may be left out of a formula, as the base cases of a recursion often are."""
_MOST_PIECES = 3
_MOST_LISTED = 12
_MOST_BASE_CASES = 3  # such as n = 1, 2 and 4
_STAIR = 3
"""A stair that starts at k has to last until 3k to be the last. Those of log log n end at 2k."""

MORE_SIZES = "Use placeholders as inputs, or give more seconds, so that larger sizes are run"
USE_CHECK = "Use pram.check, which can judge a bound without a formula"


class Fit(NamedTuple):
    """The first piece whose conditions all hold gives the cost. `extreme`: so does the largest."""

    pieces: list[tuple[Sum, list[Condition]]]
    points: list[Point]
    extreme: bool = False


class NoFormula(Exception):
    """Why no formula can be given, and what to try next."""


def in_one_size(counts: Mapping[int, int], base: int) -> Fit:
    """`counts` maps k to the count at base^k: at consecutive k, and then at some further ones."""
    ks = sorted(counts)
    # The longest stretch without a gap. The program may fail at some of the smallest sizes.
    stretches = itertools.groupby(enumerate(ks), lambda pair: pair[1] - pair[0])
    dense = max(([k for _, k in stretch] for _, stretch in stretches), key=len, default=[])
    if len(dense) <= SPARE:
        raise NoFormula(f"only {len(dense)} powers of {base} in a row could be run. {MORE_SIZES}")
    last = _last_piece(counts, dense, base)
    if last is None:
        raise NoFormula(
            f"the counts at {len(dense)} powers of {base} follow no short recurrence with whole "
            f"roots. {USE_CHECK}"
        )
    terms, start = last
    if missed := [k for k in ks if k > dense[-1] and value(terms, (k,)) != counts[k]]:
        raise NoFormula(
            f"the cost changes its form again on the way to {base}^{missed[0]}. {USE_CHECK}"
        )
    pieces: list[tuple[Sum, list[Condition]]] = [(terms, [])]
    listed = 0
    while start > ks[0] and base ** (start - 1) >= SMALL:
        end = max(k for k in ks if k < start)
        earlier = (
            _last_piece(counts, [k for k in dense if k <= end], base) if end in dense else None
        )
        terms, start = earlier or ({((Fraction(1), 0),): Fraction(counts[end])}, end)
        # A cut-off or a cap changes how the cost grows. A stair does not, and more may follow.
        stair = earlier is None or max(terms, default=()) == max(pieces[0][0], default=())
        if stair and base**end >= SMALL and ks[-1] < _STAIR * (end + 1):
            raise NoFormula(
                f"the cost still changes its form at {base}^{end + 1}, near the largest size. "
                + MORE_SIZES
            )
        listed += earlier is None
        pieces.insert(0, (terms, [((1,), end)]))
        if listed > _MOST_LISTED or len(pieces) - listed > _MOST_PIECES:
            raise NoFormula(f"the cost keeps changing its form, as log log n does. {USE_CHECK}")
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
            terms = solve(lambda point: counts.get(point[0]), apex, [(1,)], [roots])
            if terms is not None and (start := start_of(terms)) <= apex[0]:
                found.append((terms, start))
                if start <= ks[0] + 2:
                    return terms, start
    for skipped in range(_MOST_BASE_CASES + 1):
        terms = few_terms({(k,): counts[k] for k in ks[skipped:][:32]}, base)
        if terms is not None and (start := start_of(terms)) <= ks[skipped]:
            return terms, start
    return min(found, key=lambda piece: piece[1], default=None)
