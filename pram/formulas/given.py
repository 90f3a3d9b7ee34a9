"""A formula for the few counts that someone else measured, at sizes of any kind.

Between powers of two a count shows how the program rounds, so the terms are rounded in the usual
ways. A formula must give every count exactly, and be much shorter to write down than they are.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pram.cost import lg
from pram.formulas.closed import Closed, Term
from pram.formulas.recurrences import expand
from pram.formulas.sparse import MOST_TERMS, Floats, choices, exact_fits, factors

Log = tuple[tuple[int, ...], int]
"""(a, s) stands for s + lg of the product of the sizes that a marks."""

_SAVED = 10  # bits by which a formula must be shorter than the counts
_FINEST = 128  # the largest denominator of a factor
_WHOLE = 2**44  # below this, floating point can tell how a power was rounded
_COMMON = "0 1 2 3 1/2 3/2 1/3 2/3 4/3 5/3"
_RARER = "4 5/2 1/4 3/4 1/6"


class Atom(NamedTuple):
    powers: tuple[Fraction, ...]
    logs: tuple[Log, ...]

    @property
    def bits(self) -> float:
        shifted = any(shift for _, shift in self.logs)
        return (
            sum(1 + math.log2(p.denominator + p) for p in self.powers)
            + len(self.logs)
            + 2 * shifted
        )


class Guess(NamedTuple):
    bits: float
    terms: list[tuple[Fraction, Atom]]
    rounded: bool = False


def round_up(n: int, base: int) -> int:
    power: int = base ** max(0, int(math.log(n, base)) - 1)
    while power < n:
        power *= base
    return power


_SIZES: list[Callable[[int], int]] = [
    lambda n: n,
    lambda n: round_up(n, 2),
    lambda n: max(n - 1, 1),
    lambda n: round_up(n, 3),
]


def from_counts(
    names: Sequence[str],
    points: Sequence[tuple[int, ...]],
    counts: Sequence[int],
    most: int = MOST_TERMS,
) -> Closed | None:
    """A formula of up to `most` terms, without its roundings, which do not change its growth."""
    if len(names) > 3 or min(counts) < 1:
        return None
    values = [len(set(axis)) for axis in zip(*points, strict=True)]
    # On a grid, a count that comes again along a second size is no further evidence.
    ordered = sorted(set(counts))
    ordered += ordered[-1:] * (max(values) - len(ordered))
    allowed = sum(math.log2(2 + b - a) + 2 for a, b in itertools.pairwise([0, *ordered])) - _SAVED
    roundings = dict.fromkeys(tuple(tuple(map(r, point)) for point in points) for r in _SIZES)
    guesses, tried = [], 1 if len(names) > 1 else len(_SIZES) if ordered[-1] < _WHOLE else 2
    for at, sizes in enumerate(itertools.islice(roundings, tried)):
        found = (g._replace(bits=g.bits + 2 * bool(at)) for g in _guesses(sizes, counts, most))
        guesses += [guess for guess in found if guess.bits <= allowed and _tested(guess, values)]
        if any(not guess.rounded for guess in guesses):
            break
    return _closed(names, min(guesses, key=lambda guess: guess.bits)) if guesses else None


def _tested(guess: Guess, values: list[int]) -> bool:
    """Whether the counts along each size could have contradicted the formula.

    As many terms as values fit anything. Roots come in so many roundings that they need two more.
    """
    along = [
        {(atom.powers[i], *(log for log in atom.logs if log[0][i])) for _, atom in guess.terms}
        for i in range(len(values))
    ]
    one_size = sum(forms != {(0,)} for forms in along) == 1
    roots = any(p.denominator > 1 for _, atom in guess.terms for p in atom.powers)
    spare = min(count - len(forms) for count, forms in zip(values, along, strict=True))
    simple = all(c.denominator <= _FINEST for c, _ in guess.terms)
    return simple and spare >= 1 + (roots and one_size)


@functools.cache
def _atoms(sizes: int) -> tuple[list[Atom], Floats, list[tuple[Log, ...]], Any]:
    """All atoms; and their powers, the distinct products of logarithms, and which each has."""
    powers = {1: f"{_COMMON} {_RARER}", 2: _COMMON, 3: "0 1 2"}[sizes].split()
    axes = [tuple(row) for row in np.eye(sizes, dtype=int).tolist()]
    logs: list[tuple[Log, ...]]
    if sizes == 1:
        logs = [(), *((((1,), s),) * j for j in (1, 2, 3) for s in (0, -1, 1, 2, 3))]
        logs.append((((1,), 0),) * 4)
    else:
        each = [(a, 0) for a in [*axes, (1,) * sizes]]
        logs = [c for j in range(3) for c in itertools.combinations_with_replacement(each, j)]
        logs.append(tuple(each))
    monomials = list(itertools.product(map(Fraction, powers), repeat=sizes))
    atoms = [Atom(p, product) for p in monomials for product in logs]
    which = np.tile(np.arange(len(logs)), len(monomials))
    return atoms, np.array([atom.powers for atom in atoms], float), logs, which


def _guesses(
    points: Sequence[tuple[int, ...]], counts: Sequence[int], most: int
) -> Iterator[Guess]:
    atoms, powers, products, which = _atoms(len(points[0]))
    logs = [
        [math.prod(max(lg(math.prod(map(pow, p, a))) + s, 0) for a, s in product) for p in points]
        for product in products
    ]
    ln_logs = np.log(np.maximum(np.array(logs, float), 1e-30))[which]
    ln_powers = powers @ np.array([[math.log(n) for n in point] for point in points]).T
    most, small = min(len(points) - 1, most), max(counts) < _WHOLE

    def exactly(ln_terms: Floats, power: Callable[[int], Any]) -> Iterator[Guess]:
        size = None
        for chosen in itertools.islice(exact_fits(ln_terms, counts, most), 12):
            if size is not None and len(chosen) > size:
                return
            columns = [np.array(power(i), object) * logs[which[i]] for i in chosen]
            if found := factors(columns, counts):
                size = len(chosen)
                yield _guess(found, [atoms[i] for i in chosen])

    exact = list(
        exactly(ln_powers + ln_logs, lambda i: [_root(p, atoms[i].powers) for p in points])
    )
    yield from exact
    if exact or not small:
        return
    with np.errstate(over="ignore"):
        plain = (np.array(points, float)[None] ** powers[:, None]).prod(axis=2).clip(max=1e100)
    up = np.ceil(plain)
    padded = [np.exp2(np.ceil(np.log2(x))) for x in (up, up + 1)]  # as by lg, and by bit_length
    for at, whole in enumerate([up, np.floor(plain), *[up + 1, *padded] * (len(points[0]) > 1)]):
        whole[~powers.any(axis=1)] = 1
        ln_terms = np.log(whole) + ln_logs
        exact = list(exactly(ln_terms, lambda i, w=whole: list(map(int, w[i]))))  # type: ignore[misc]
        # Padding changes a term by a constant factor, which could upset a difference of terms.
        if exact := [g for g in exact if at < 3 or all(c > 0 for c, _ in g.terms)]:
            yield from (guess._replace(bits=guess.bits + 1 + at) for guess in exact)
            return
    if len(points[0]) == 1:
        terms = plain * np.array(logs, float)[which]
        for multiples, chosen in _rounded_sums(terms, np.array(counts, float)):
            guess = _guess(multiples, [atoms[i] for i in chosen])
            yield guess._replace(bits=guess.bits + len(counts), rounded=True)


@functools.lru_cache(maxsize=4096)
def _root(point: tuple[int, ...], powers: tuple[Fraction, ...]) -> int:
    """The product of the powers of the sizes, rounded down."""
    degree = math.lcm(*(p.denominator for p in powers))
    whole: int = math.prod(n ** int(p * degree) for n, p in zip(point, powers, strict=True))
    root = 1 << -(-whole.bit_length() // degree)
    while (less := ((degree - 1) * root + whole // root ** (degree - 1)) // degree) < root:
        root = less
    return root


def _rounded_sums(terms: Floats, counts: Floats) -> Iterator[tuple[list[Fraction], Any]]:
    """Whole multiples of up to three terms whose sum, rounded up or down, gives the counts."""
    ln_terms, flat = np.log(np.maximum(terms, 1e-30)), np.zeros(len(counts))
    for sets in choices(ln_terms, flat, counts, min(len(counts) - 2, 3)):
        sets = np.take_along_axis(sets, terms[sets].max(axis=2).argsort(axis=1), axis=1)
        q, r = np.linalg.qr(terms[sets].transpose(0, 2, 1))
        for way, half in (np.ceil, -0.5), (np.floor, 0.5):
            # Babai's rounding: the largest term's multiple is the best known, and is fixed first.
            rest, multiples = (counts + half) @ q, np.zeros(sets.shape)
            for i in reversed(range(sets.shape[1])):
                multiples[:, i] = (rest[:, i] / (r[:, i, i] + 1e-100)).round()
                rest = rest - multiples[:, i, None] * r[:, :, i]
            sums = np.einsum("ws,wsp->wp", multiples, terms[sets])
            slack = 1e-13 * counts  # a whole number may have been computed a hair too large
            right = (way(sums - slack) == counts) | (way(sums + slack) == counts)
            for at in np.flatnonzero(right.all(axis=1) & (multiples[:, -1] > 0)):
                yield [Fraction(int(m)) for m in multiples[at]], sets[at]


def _guess(multiples: list[Fraction], atoms: list[Atom]) -> Guess:
    terms = [(c, atom) for c, atom in zip(multiples, atoms, strict=True) if c]
    bits = (a.bits + 1.3 * math.log2(abs(c.numerator) * c.denominator**2) + 1 for c, a in terms)
    return Guess(sum(bits), terms)


def _closed(names: Sequence[str], guess: Guess) -> Closed:
    import sympy

    total: dict[Any, Fraction] = defaultdict(Fraction)
    for multiple, atom in guess.terms:
        for logs, c in expand(atom.logs, len(names)).items():
            total[tuple(map(sympy.Rational, atom.powers)), logs] += multiple * c
    return Closed(names, 2, [([Term(sympy.Rational(c), *t) for t, c in total.items() if c], [])])
