"""Costs at the powers of a base, where a linear recurrence of the counts names their terms.

A point holds the exponent k of each size, n = base^k. A solution is a sum of terms
c * r^k * k^j, with one root r and one power j for each size.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from pram.formulas.fitting import MOST_TERMS, SPARE, fit_few, inverse, ln_or_tiny

Point = tuple[int, ...]
Shape = tuple[tuple[Fraction, int], ...]
Sum = dict[Shape, Fraction]
Roots = list[tuple[int, int]]
"""(r, j) for each term of a solution in one size."""

LONGEST = 24
_FINEST = 256  # among many sets of terms one may fit by chance, but not with simple factors
# Integer counts have a recurrence in integers (Fatou), which can be read off modulo a huge prime.
# Only the search is modular: every solution is checked against the counts themselves.
_PRIME = 2**2203 - 1


def value(terms: Sum, point: Point) -> Fraction:
    return sum((c * term_value(shape, point) for shape, c in terms.items()), Fraction(0))


def term_value(shape: Shape, point: Point) -> Fraction:
    factors = (r**k * k**j for (r, j), k in zip(shape, point, strict=True))
    return math.prod(factors, start=Fraction(1))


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


def expand(factors: Iterable[tuple[Sequence[int], int]], sizes: int) -> dict[Point, int]:
    """The product of linear forms (slopes, constant) in the exponents, by the power of each."""
    product: dict[Point, int] = {(0,) * sizes: 1}
    for slopes, constant in factors:
        result: dict[Point, int] = defaultdict(int)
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
            picked = [
                (along[i][0], along[i][1], row, shift)
                for along, i, (row, shift) in zip(roots, index, forms, strict=True)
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


def few_terms(counts: Mapping[Point, int], base: int) -> Sum | None:
    """For counts that are too few to show their recurrence: a short sum of the usual terms."""
    points, values = list(counts), list(counts.values())
    if len(points) <= SPARE or min(values) < 0:
        return None
    if not any(values):
        return {}
    sizes = len(points[0])
    # Karatsuba's recursion has the root 3, and Strassen's 7.
    roots = {base**a for a in range(5 if sizes < 3 else 3)} | ({3, 7} if sizes == 1 else set())
    each = list(itertools.product(map(Fraction, sorted(roots)), range(4 if sizes == 1 else 3)))
    shapes, k = list(itertools.product(each, repeat=sizes)), np.array(points, float).T
    table = np.array(shapes, float)
    ln_terms = np.log(table[..., 0]) @ k + table[..., 1] @ ln_or_tiny(k)

    def exactly(i: int) -> list[int]:
        return [int(term_value(shapes[i], point)) for point in points]

    for found in fit_few(ln_terms, exactly, values, min(len(points) - SPARE, MOST_TERMS + sizes)):
        if all(multiple.denominator <= _FINEST for multiple in found.values()):
            return {shapes[i]: multiple for i, multiple in found.items()}
    return None
