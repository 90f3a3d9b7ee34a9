"""A formula for a few counts, at sizes of any kind.

Between powers of two a count shows how the program rounds, so the terms are rounded in the usual
ways. A formula must give every count exactly, and be much shorter to write down than they are.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pram.cost import lg
from pram.formulas.between import Counts, Found, at
from pram.formulas.closed import Closed, Term
from pram.formulas.expressions import (
    Expr,
    apply,
    ceil_log,
    name,
    number,
    padded,
    power,
    product,
    total,
)
from pram.formulas.fitting import (
    MOST_TERMS,
    SPARE,
    Floats,
    Multiples,
    fit_few,
    ln_or_tiny,
    promising,
)
from pram.formulas.recurrences import Point, expand
from pram.formulas.sampling import Sizes

Log = tuple[tuple[int, ...], int]
"""(a, s) stands for s + lg of the product of the sizes that a marks."""
Rounding = Callable[[Expr], Expr]

FEW = 3  # terms. If a formula needs more, another rounding may give a shorter one
_SAVED = 10  # bits by which a formula must be shorter than the counts
_FACTOR_BITS = 1.3  # for each bit of a factor, since its length has to be written too
_FINEST = 128  # the largest denominator of a factor
_WHOLE = 2**44  # below this, floating point can tell how a power was rounded
_COMMON = "0 1 2 3 1/2 3/2 1/3 2/3 4/3 5/3"
_POWERS = {1: f"{_COMMON} 4 5/2 1/4 3/4 1/6", 2: _COMMON, 3: "0 1 2"}  # by the number of sizes


def _up(x: Expr) -> Expr:
    return apply("ceil", x)


def _down(x: Expr) -> Expr:
    return apply("floor", x)


def _as_it_is(x: Expr) -> Expr:
    return x


_SIZE_ROUNDINGS: list[Rounding] = [
    _as_it_is,
    padded,
    lambda n: apply("max", total([n, number(-1)]), 1),
    lambda n: padded(n, 3),
]
_POWER_ROUNDINGS: list[tuple[Rounding, Callable[[Floats], Floats]]] = [
    (_down, np.floor),
    (_up, np.ceil),
    (lambda x: total([_up(x), number(1)]), lambda x: np.ceil(x) + 1),
    (lambda x: padded(_up(x)), lambda x: np.exp2(np.ceil(np.log2(np.ceil(x))))),
    (lambda x: padded(total([_up(x), number(1)])), lambda x: np.exp2(np.frexp(np.ceil(x))[1])),
]
"""Each as an expression, and for arrays. The last two pad, as `lg` and `bit_length` do."""


class Atom(NamedTuple):
    """A term without its factor."""

    powers: tuple[Fraction, ...]
    logs: tuple[Log, ...]

    @property
    def bits(self) -> float:
        shifted = any(shift for _, shift in self.logs)
        powers = sum(1 + math.log2(p.denominator + p) for p in self.powers)
        return powers + len(self.logs) + 2 * shifted

    def expression(self, sizes: list[Expr], rounding: Rounding) -> Expr:
        factors = [rounding(product(map(power, sizes, self.powers)))] * any(self.powers)
        for marks, shift in self.logs:
            log = ceil_log(product(itertools.compress(sizes, marks)))
            factors.append(apply("max", total([log, number(shift)]), 0))
        return product(factors)


class Guess(NamedTuple):
    """A sum of terms, and how each term's powers, the whole sum and the sizes are rounded."""

    terms: list[tuple[Fraction, Atom]]
    extra_bits: float = 0
    of_powers: Rounding = _down
    of_sum: Rounding = _as_it_is
    of_sizes: Rounding = _as_it_is

    @property
    def bits(self) -> float:
        factors = sum(math.log2(abs(c.numerator) * c.denominator**2) for c, _ in self.terms)
        return sum(a.bits + 1 for _, a in self.terms) + _FACTOR_BITS * factors + self.extra_bits


def guess(names: Sequence[str], counts: Counts, most: int = MOST_TERMS) -> Found | None:
    """A formula of up to `most` terms. Its closed form leaves the roundings out."""
    points, values = list(counts), list(counts.values())
    if len(names) > 3 or min(values, default=0) < 1:
        return None
    longest = max(len(set(axis)) for axis in zip(*points, strict=True))
    # On a grid, a count that comes again along a second size is no further evidence.
    ordered = sorted(set(values))
    ordered += ordered[-1:] * (longest - len(ordered))
    allowed = sum(math.log2(2 + b - a) + 2 for a, b in itertools.pairwise([0, *ordered])) - _SAVED
    best = None
    for guesses in _searches(points, values, most):
        for found in guesses:
            if found.bits < allowed and _tested(found, points):
                best, allowed = found, found.bits
        if best and len(best.terms) <= FEW and best.of_sum is _as_it_is:
            break
    if best is None:
        return None
    sizes = [best.of_sizes(name(v)) for v in names]
    terms = (product([number(c), a.expression(sizes, best.of_powers)]) for c, a in best.terms)
    return Found(_closed(names, best), sorted(points), exact=best.of_sum(total(terms)))


def _tested(guess: Guess, points: list[Sizes]) -> bool:
    """Whether the counts along each size could have contradicted the formula.

    As many terms as values fit anything. Roots come in so many roundings that they need two more.
    A leading root that takes only a few whole values imitates any staircase.
    """
    lengths = [len(set(axis)) for axis in zip(*points, strict=True)]
    top = max((atom.powers for _, atom in guess.terms), key=sum)
    if any(top) and len({_root(point, top) for point in points}) <= SPARE:
        return False
    along = [
        {(atom.powers[i], *(log for log in atom.logs if log[0][i])) for _, atom in guess.terms}
        for i in range(len(lengths))
    ]
    roots = any(p.denominator > 1 for _, atom in guess.terms for p in atom.powers)
    spare = min(count - len(forms) for count, forms in zip(lengths, along, strict=True))
    simple = all(c.denominator <= _FINEST for c, _ in guess.terms)
    return simple and spare >= 1 + roots


@functools.cache
def _atoms(sizes: int) -> tuple[list[Atom], Floats, list[tuple[Log, ...]]]:
    """All atoms, their powers, and the products of logarithms, which take turns among them."""
    axes = [tuple(row) for row in np.eye(sizes, dtype=int).tolist()]
    logs: list[tuple[Log, ...]]
    if sizes == 1:
        logs = [(), *((((1,), s),) * j for j in (1, 2, 3) for s in (0, -1, 1, 2, 3))]
        logs.append((((1,), 0),) * 4)
    else:
        each = [(a, 0) for a in [*axes, (1,) * sizes]]
        logs = [c for j in range(3) for c in itertools.combinations_with_replacement(each, j)]
        logs.append(tuple(each))
    monomials = itertools.product(map(Fraction, _POWERS[sizes].split()), repeat=sizes)
    atoms = [Atom(powers, chosen) for powers in monomials for chosen in logs]
    return atoms, np.array([atom.powers for atom in atoms], float), logs


def _searches(points: list[Sizes], counts: list[int], most: int) -> Iterator[list[Guess]]:
    """The guesses for each way of rounding, the plainest way first."""
    tried: list[list[Sizes]] = []
    ways = 1 if len(points[0]) > 1 else None if max(counts) < _WHOLE else 2
    for way in _SIZE_ROUNDINGS[:ways]:
        rounded = [tuple(int(at(way(name("n")), ["n"], (n,), 3)) for n in p) for p in points]
        if rounded not in tried:
            for some in _guesses(rounded, counts, most):
                bits = 2 * bool(tried)
                yield [g._replace(extra_bits=g.extra_bits + bits, of_sizes=way) for g in some]
            tried.append(rounded)


def _guesses(points: list[Sizes], counts: list[int], most: int) -> Iterator[list[Guess]]:
    atoms, powers, products = _atoms(len(points[0]))
    logs = [
        [math.prod(max(lg(math.prod(map(pow, p, a))) + s, 0) for a, s in chosen) for p in points]
        for chosen in products
    ]
    log_table = np.tile(np.array(logs, float), (len(atoms) // len(logs), 1))

    def terms_of(multiples: Multiples) -> list[tuple[Fraction, Atom]]:
        return [(c, atoms[i]) for i, c in multiples.items() if c]

    def shortest(ln_powers: Floats, whole: Callable[[int], Sequence[float]]) -> list[Multiples]:
        def exactly(i: int) -> list[int]:
            return [int(x) * log for x, log in zip(whole(i), logs[i % len(logs)], strict=True)]

        ln_terms = ln_powers + ln_or_tiny(log_table)
        fits = fit_few(ln_terms, exactly, counts, min(len(points) - 1, most))
        return next((list(equally_long) for _, equally_long in itertools.groupby(fits, len)), [])

    ln_sizes = np.array([[math.log(n) for n in point] for point in points]).T
    fits = shortest(powers @ ln_sizes, lambda i: [_root(p, atoms[i].powers) for p in points])
    yield [Guess(terms_of(multiples)) for multiples in fits]
    if max(counts) >= _WHOLE:
        return
    # In floating point, as programs compute their roots.
    with np.errstate(over="ignore"):
        plain = (np.array(points, float)[None] ** powers[:, None]).prod(axis=2).clip(max=_WHOLE**2)
    one_size = len(ln_sizes) == 1
    for rank, (rounding, of_array) in enumerate(_POWER_ROUNDINGS[: 2 if one_size else None]):
        whole = of_array(plain)
        whole[~powers.any(axis=1)] = 1
        # Padding changes a term by a constant factor, which could upset a difference of terms.
        fits = shortest(np.log(whole), whole.__getitem__)
        fits = [found for found in fits if rank < 3 or min(found.values()) > 0]
        yield [Guess(terms_of(found), max(rank, 1) + 1, rounding) for found in fits]
    if one_size:
        # Rounding the sum loses a bit of each count, so the formula is charged for that.
        sums = _rounded_sums(plain * log_table, np.array(counts, float))
        yield [Guess(terms_of(found), len(counts), _as_it_is, way) for found, way in sums]


@functools.lru_cache(maxsize=4096)
def _root(point: Sizes, powers: tuple[Fraction, ...]) -> int:
    """The product of the powers of the sizes, rounded down."""
    from sympy import integer_nthroot

    degree = math.lcm(*(p.denominator for p in powers))
    whole = math.prod(n ** int(p * degree) for n, p in zip(point, powers, strict=True))
    return int(integer_nthroot(whole, degree)[0])


def _rounded_sums(terms: Floats, counts: Floats) -> Iterator[tuple[Multiples, Rounding]]:
    """Whole multiples of up to three terms whose sum, rounded up or down, gives the counts."""
    for sets in promising(ln_or_tiny(terms), counts, min(len(counts) - 2, 3)):
        sets = np.take_along_axis(sets, terms[sets].max(axis=2).argsort(axis=1), axis=1)
        q, r = np.linalg.qr(terms[sets].transpose(0, 2, 1))
        for (way, of_array), half in zip(_POWER_ROUNDINGS, (1 / 2, -1 / 2), strict=False):
            # Babai's rounding: the largest term's multiple is the best known, and is fixed first.
            rest, multiples = (counts + half) @ q, np.zeros(sets.shape)
            for i in reversed(range(sets.shape[1])):
                multiples[:, i] = (rest[:, i] / np.where(r[:, i, i], r[:, i, i], np.inf)).round()
                rest = rest - multiples[:, i, None] * r[:, :, i]
            sums = np.einsum("ws,wsp->wp", multiples, terms[sets])
            right = (of_array(sums) == counts).all(axis=1) & (multiples[:, -1] > 0)
            for i in np.flatnonzero(right).tolist():
                whole = map(Fraction, multiples[i].tolist())
                yield dict(zip(sets[i].tolist(), whole, strict=True)), way


def _closed(names: Sequence[str], guess: Guess) -> Closed:
    import sympy

    factors: dict[tuple[tuple[Fraction, ...], Point], Fraction] = defaultdict(Fraction)
    for multiple, atom in guess.terms:
        for logs, c in expand(atom.logs, len(names)).items():
            factors[atom.powers, logs] += multiple * c
    terms = [
        Term(sympy.Rational(c), tuple(map(sympy.Rational, powers)), logs)
        for (powers, logs), c in factors.items()
        if c
    ]
    return Closed(names, 2, [(terms, [])])
