"""The fitter: which multiples of some terms add up to the counts, exactly.

Floating point only proposes which terms to use. Their multiples are found and checked in rational
arithmetic, so a count that is off by one is never fitted.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Choices = NDArray[np.intp]
Multiples = dict[int, Fraction]
"""The multiple of each term that is used, by its position."""

SPARE = 3
"""So many counts must agree with a formula, beyond those that it took to find it."""
MOST_TERMS = 7

_SCORED = 40_000  # sets of terms that are scored at each step of the search
_KEPT = 200  # of those, the best ones that are looked at closely
_TRIED = 8  # of those, the ones that are solved exactly
_PRIME = 2**89 - 1
_PARALLEL = 1e-13  # a term with less than this of its square outside a span adds nothing to it
_EXACT = 1e-9  # a relative misfit that may be no more than the error of floating point


def fit(terms: Sequence[Sequence[int]], counts: Sequence[int], spare: int = 0) -> Multiples | None:
    """Each term has a value for each count. Where there is a choice, earlier terms are used.

    None also if the terms could fit all but `spare` of the counts, whatever those were.

    >>> fit([[1, 1, 1], [1, 2, 3], [1, 4, 9]], [1, 3, 6])
    {1: Fraction(1, 2), 2: Fraction(1, 2)}
    """
    # Elimination modulo a prime tells quickly which terms are needed. A row ends with the
    # multiples of the terms that it was made from.
    width = len(counts)
    pivots: dict[int, list[int]] = {}
    for at, term in enumerate([*terms, counts]):
        row = [int(x) % _PRIME for x in term] + [int(i == at) for i in range(len(terms))]
        for place, pivot in pivots.items():
            if times := row[place]:
                row = [(x - times * y) % _PRIME for x, y in zip(row, pivot, strict=True)]
        if (first := next((i for i in range(width) if row[i]), None)) is not None:
            if at == len(terms) or len(pivots) + spare >= width:
                return None
            scale = pow(row[first], -1, _PRIME)
            pivots[first] = [x * scale % _PRIME for x in row]
    used = [i for i, x in enumerate(row[width:]) if x]
    if not used:
        return None if any(counts) else {}
    matrix, target = np.array([terms[i] for i in used], object), np.array(counts, object)
    square = matrix[:, list(pivots)]
    found = inverse((square @ square.T).tolist()) @ (square @ target[list(pivots)])
    return dict(zip(used, found, strict=True)) if (found @ matrix == target).all() else None


def inverse(rows: Sequence[Sequence[int]]) -> NDArray[np.object_]:
    """The exact inverse of a matrix, as an array of Fractions."""
    from sympy import QQ
    from sympy.polys.matrices import DomainMatrix

    entries = [[QQ(x) for x in row] for row in rows]
    result = DomainMatrix(entries, (len(rows), len(rows)), QQ).inv().to_list()
    return np.array([[Fraction(int(x.numerator), int(x.denominator)) for x in r] for r in result])


def ln_or_tiny(values: Floats) -> Floats:
    """Logarithms, with a value too small to matter in the place of 0."""
    return np.log(np.maximum(values, 1e-30))


def fit_few(
    ln_terms: Floats, exactly: Callable[[int], Sequence[int]], counts: Sequence[int], most: int
) -> Iterator[Multiples]:
    """Fits by up to `most` of many terms, the shortest first.

    `ln_terms` has the logarithms of each term's values, and `exactly(i)` gives those of term i.
    """
    ln_scale = np.array([math.log(count or 1) for count in counts])
    target = np.array([float(count > 0) for count in counts])
    for sets in promising(ln_terms - ln_scale, target, most):
        ln_sets = ln_terms[sets] - ln_scale
        columns = np.exp(ln_sets - ln_sets.max(axis=2, keepdims=True)).transpose(0, 2, 1)
        q = np.linalg.qr(columns).Q
        misfits = np.abs(target - np.einsum("wps,ws->wp", q, target @ q)).max(axis=1)
        for chosen in sets[misfits < _EXACT][:_TRIED].tolist():
            if found := fit([exactly(i) for i in chosen], counts):
                yield {chosen[at]: multiple for at, multiple in found.items()}


def promising(ln_terms: Floats, target: Floats, most: int) -> Iterator[Choices]:
    """A beam search. For 1, 2, ... `most` terms, the sets that best fit `target`, best first."""
    terms = np.exp(ln_terms - ln_terms.max(axis=1, keepdims=True))
    terms /= np.linalg.norm(terms, axis=1, keepdims=True)
    width = max(_SCORED // len(terms), 16)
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
            new /= np.maximum(np.linalg.norm(new, axis=1, keepdims=True), np.finfo(float).tiny)
        bases = np.concatenate([bases, new[:, None]], axis=1)
        rest = rest[parent] - (rest[parent] * new).sum(axis=1, keepdims=True) * new
        outside = outside[parent] - (new @ terms.T) ** 2
