"""Linear recurrences of exact counts, and their solutions.

A point holds the exponent k of each size, n = base^k. A solution is a sum of terms
c * r^k * k^j, with one root r and one power j for each size.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

Point = tuple[int, ...]
Shape = tuple[tuple[Fraction, int], ...]
Sum = dict[Shape, Fraction]
Roots = list[tuple[int, int]]
"""(r, j) for each term of a solution in one size."""

LONGEST = 24
SPARE = 3
"""So many counts must agree with a solution, beyond those that it took to find it."""
# Integer counts have a recurrence in integers (Fatou), which can be read off modulo a huge prime.
# Only the search is modular: every solution is checked against the counts themselves.
_PRIME = 2**2203 - 1


def value(terms: Sum, point: Point) -> Fraction:
    return sum((c * term_value(shape, point) for shape, c in terms.items()), Fraction(0))


def term_value(shape: Shape, point: Point) -> Any:
    return math.prod(r**k * k**j for (r, j), k in zip(shape, point, strict=True))


def recurrences(counts: Iterable[int]) -> Iterator[list[int]]:
    """Berlekamp and Massey's shortest recurrence, each time that it has held for SPARE counts.

    It comes as its characteristic polynomial modulo the prime, highest power first.
    """
    now, before, gap, last = [1], [1], 1, 1
    seen: list[int] = []
    for count in counts:
        seen.append(count % _PRIME)
        miss = sum(c * x for c, x in zip(now, reversed(seen), strict=False)) % _PRIME
        if miss:
            scale, shifted = miss * last % _PRIME, [0] * gap + before
            pairs = itertools.zip_longest(now, shifted, fillvalue=0)
            mended = [(a - scale * b) % _PRIME for a, b in pairs]
            if len(mended) > len(now):
                before, gap, last = now, 0, pow(miss, -1, _PRIME)
            now = mended
        gap += 1
        if len(now) > LONGEST + 1:
            return
        if len(seen) == 2 * (len(now) - 1) + SPARE and not miss:
            yield now


def roots_of(polynomial: Sequence[int]) -> Roots | None:
    """The roots with their multiplicities, if all are whole numbers and none is negative."""
    import sympy

    if not polynomial[0]:
        return None
    scale = pow(polynomial[0], -1, _PRIME)
    lifted = [(c * scale + _PRIME // 2) % _PRIME - _PRIME // 2 for c in polynomial]
    if any(c * (-1) ** i < 0 or abs(c) > _PRIME >> 32 for i, c in enumerate(lifted)):
        return None
    found = sympy.Poly(lifted, sympy.Dummy()).ground_roots()
    roots = [(int(r), j) for r, times in found.items() for j in range(times)]
    return roots if len(roots) == len(lifted) - 1 else None


def inverse(rows: Sequence[Sequence[Any]]) -> Any:
    """The exact inverse of a rational matrix, as an array of Fractions; None if it is singular."""
    from sympy import QQ
    from sympy.polys.matrices import DomainMatrix
    from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

    entries = [[QQ(x.numerator, x.denominator) for x in row] for row in rows]
    try:
        result = DomainMatrix(entries, (len(rows), len(rows)), QQ).inv().to_list()
    except DMNonInvertibleMatrixError:
        return None
    return np.array([[Fraction(int(x.numerator), int(x.denominator)) for x in r] for r in result])


def expand(factors: Iterable[tuple[Sequence[Any], Any]], sizes: int) -> dict[Point, Any]:
    """The product of linear forms (slopes, constant) in the exponents, by the power of each."""
    product: dict[Point, Any] = {(0,) * sizes: 1}
    for slopes, constant in factors:
        result: dict[Point, Any] = defaultdict(int)
        for powers, c in product.items():
            result[powers] += c * constant
            for i, slope in enumerate(slopes):
                result[tuple(p + (i == at) for at, p in enumerate(powers))] += c * slope
        product = {powers: c for powers, c in result.items() if c}
    return product


def moved(apex: Point, edges: Sequence[Point], steps: Sequence[int]) -> Point:
    return tuple((np.array(apex) + np.array(steps) @ np.array(edges)).tolist())


def solve(
    count: Callable[[Point], int | None], apex: Point, edges: Sequence[Point], roots: list[Roots]
) -> Sum | None:
    """The sum that has these roots along each edge of a cone, and fits the counts at its apex."""
    if not all(roots):
        return {}
    box = [count(moved(apex, edges, steps)) for steps in np.ndindex(*map(len, roots))]
    if None in box:
        return None
    weights = np.array(box, object).reshape([len(along) for along in roots])
    for along in roots:
        matrix = inverse([[r**u * u**j for r, j in along] for u in range(len(along))])
        weights = np.tensordot(weights, matrix, (0, 1))
    # The steps along the edges are linear forms in the exponents, with whole coefficients.
    slopes = inverse(edges).T.astype(int).tolist()
    forms = [(row, -int(np.dot(row, apex))) for row in slopes]
    terms: Sum = defaultdict(Fraction)
    for index, weight in np.ndenumerate(weights):
        if weight:
            picked: list[Any] = [
                (*along[i], *form) for along, i, form in zip(roots, index, forms, strict=True)
            ]
            factor = weight * math.prod(Fraction(r) ** shift for r, _, _, shift in picked)
            bases = [
                math.prod((Fraction(r) ** row[i] for r, _, row, _ in picked), start=Fraction(1))
                for i in range(len(apex))
            ]
            logs = [(row, shift) for _, j, row, shift in picked for _ in range(j)]
            for powers, c in expand(logs, len(apex)).items():
                terms[tuple(zip(bases, powers, strict=True))] += factor * c
    return {shape: c for shape, c in terms.items() if c}
