"""Formulas with few terms, for counts that are too few to show their recurrence.

Floating point only proposes which terms to use. Their factors are then found and checked exactly.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pram.formulas.recurrences import SPARE, Point, Sum, inverse, term_value

Floats = NDArray[np.float64]
Choices = NDArray[np.intp]

MOST_TERMS = 7
_EFFORT = 40_000  # choices of terms that are scored at each step
_KEPT = 200
_PRIME = 2**89 - 1
_PARALLEL = 1e-13  # a term with less than this of its square outside a span adds nothing to it
_EXACT = 1e-9  # a relative misfit that may be no more than the error of floating point


def choices(ln_terms: Floats, ln_scale: Floats, target: Floats, most: int) -> Iterator[Choices]:
    """A beam search. For 1, 2, ... `most` terms, the sets that best fit `target`, best first.

    `ln_terms` has a row for each term, and each point is divided by its `ln_scale`.
    """
    terms = ln_terms - ln_scale
    terms = np.exp(terms - terms.max(axis=1, keepdims=True))
    terms /= np.linalg.norm(terms, axis=1, keepdims=True)
    width = max(_EFFORT // len(terms), 16)
    chosen, bases = np.zeros((1, 0), np.intp), np.zeros((1, 0, len(target)))
    rest, outside = target[None], np.ones((1, len(terms)))
    for _ in range(most):
        misfit = (rest**2).sum(axis=1, keepdims=True)
        misfit = misfit - (rest @ terms.T) ** 2 / np.maximum(outside, _PARALLEL)
        misfit[outside < _PARALLEL] = np.inf
        flat, count = misfit.ravel(), min(3 * width, np.isfinite(misfit).sum())
        if not count:
            return
        best = np.argpartition(flat, count - 1)[:count]
        parent, term = np.divmod(best[np.argsort(flat[best])], len(terms))
        grown = np.sort(np.column_stack([chosen[parent], term]))
        first = np.sort(np.unique(grown, axis=0, return_index=True)[1])[:width]
        chosen, parent, new = grown[first], parent[first], terms[term[first]]
        yield chosen[:_KEPT]
        bases = bases[parent]
        for _ in range(2):  # once more, for the digits that nearly parallel terms lose
            new = new - np.einsum("ws,wsp->wp", np.einsum("wsp,wp->ws", bases, new), bases)
            new /= np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-300)
        bases = np.concatenate([bases, new[:, None]], axis=1)
        rest = rest[parent] - (rest[parent] * new).sum(axis=1, keepdims=True) * new
        outside = outside[parent] - (new @ terms.T) ** 2


def exact_fits(ln_terms: Floats, counts: Sequence[int], most: int) -> Iterator[Choices]:
    """The sets of terms that fit the counts as closely as floating point can tell."""
    ln_scale, target = scaled(counts)
    for sets in choices(ln_terms, ln_scale, target, most):
        yield from sets[misfits(ln_terms[sets] - ln_scale, target) < _EXACT][:8]


def scaled(counts: Sequence[int]) -> tuple[Floats, Floats]:
    """The logarithm of a scale for each count, and the counts divided by it."""
    return np.array([math.log(c or 1) for c in counts]), np.array([float(c > 0) for c in counts])


def misfits(ln_sets: Floats, target: Floats) -> Floats:
    columns = np.exp(ln_sets - ln_sets.max(axis=2, keepdims=True)).transpose(0, 2, 1)
    q = np.linalg.qr(columns).Q
    largest: Floats = np.abs(target - np.einsum("wps,ws->wp", q, target @ q)).max(axis=1)
    return largest


def factors(columns: Sequence[Sequence[Any]], counts: Sequence[int]) -> list[Fraction] | None:
    """The multiples of these integer columns that add up to the counts exactly, if any do."""
    if not _spans(columns, counts):
        return None
    matrix, target = np.array(columns, object), np.array(counts, object)
    if (normal := inverse(matrix @ matrix.T)) is None:
        return None
    found = normal @ (matrix @ target)
    return list(found) if (found @ matrix == target).all() else None


def _spans(columns: Sequence[Sequence[Any]], counts: Sequence[int]) -> bool:
    """A quick first test, modulo a prime. Huge counts hide their small terms from floats."""
    rows = [[int(x) % _PRIME for x in row] for row in [*columns, counts]]
    while len(rows) > 1:
        pivot, *rows = rows
        if (at := next((i for i, x in enumerate(pivot) if x), None)) is not None:
            rows = [
                [(x * pivot[at] - y * row[at]) % _PRIME for x, y in zip(row, pivot, strict=True)]
                for row in rows
            ]
    return not any(rows[0])


def few_terms(counts: Mapping[Point, int], base: int) -> Sum | None:
    """A sum of the usual powers and logarithms that gives these counts, with SPARE to spare."""
    points, values = list(counts), list(counts.values())
    if len(points) <= SPARE or min(values) < 0:
        return None
    if not any(values):
        return {}
    sizes = len(points[0])
    bases = {base**a for a in range(5 if sizes < 3 else 3)} | ({3, 7} if sizes == 1 else set())
    each = list(itertools.product(map(Fraction, sorted(bases)), range(4 if sizes == 1 else 3)))
    shapes, k = list(itertools.product(each, repeat=sizes)), np.array(points, float).T
    table = np.array(shapes, float)
    ln_terms = np.log(table[..., 0]) @ k + table[..., 1] @ np.log(np.maximum(k, 1e-30))
    for chosen in exact_fits(ln_terms, values, min(len(points) - SPARE, MOST_TERMS + sizes)):
        picked = [shapes[i] for i in chosen]
        found = factors([[term_value(shape, p) for p in points] for shape in picked], values)
        # Among so many sets of terms, one may fit by chance; but not with simple factors.
        if found is not None and all(c.denominator <= 256 for c in found):
            return {shape: c for shape, c in zip(picked, found, strict=True) if c}
    return None
