"""Between the powers: a formula with ceilings and floors, and whether one accounts for a count."""

import functools
import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pram.formulas.closed import Closed
from pram.formulas.expressions import (
    ONE,
    Expr,
    apply,
    ceil_log,
    exact_value,
    name,
    number,
    padded,
    power,
    product,
    total,
    value,
)
from pram.formulas.fitting import fit
from pram.formulas.sampling import SAFE_BITS, Sampler, Sizes, exponents, round_up

Counts = Mapping[Sizes, int]

FEWEST = 8
"""Sizes between the powers that must confirm a formula, beyond those that it took to find it."""
_OCTAVES = (*range(5, 13), 14, 17, 20, 24, 31, 40, 50, 61, 100)
_SEVERAL = 80  # points in several sizes
_MOST_TERMS = 80  # with more, there are never enough counts
_ROUNDED_DIGITS = 30  # the machine rounds a product's work up exactly only if it is this short
_ROUNDING_SHARE = Fraction(1, 1000)  # the most that this changes the work beyond the fitted sizes


class Found(NamedTuple):
    """A closed form, and the sizes at which it gives the count.

    `rounded`: it gives the work before that of each matrix product is rounded up. `exact` is the
    same formula with its ceilings and floors, if they are known.
    """

    closed: Closed
    sizes: list[Sizes]
    rounded: bool = False
    exact: Expr | None = None

    def applies(self, sizes: Sizes) -> bool:
        """False for the smallest sizes, if the formula leaves those out."""
        return covers([sizes], tuple(map(min, zip(*self.sizes, strict=True))))


def covers(points: Sequence[Sizes], sizes: Sizes) -> bool:
    """Whether one of the points is at least as large in every size."""
    return any(all(n <= top for n, top in zip(sizes, point, strict=True)) for point in points)


def at(expr: Expr, names: Sequence[str], sizes: Sizes, omega: float) -> Fraction:
    """-1, which is no count, where the expression is undefined."""
    try:
        return exact_value(expr, {**dict(zip(names, sizes, strict=True)), "omega": omega})
    except ArithmeticError:
        return Fraction(-1)


def unexplained(found: Found, counts: Counts, omega: float) -> dict[Sizes, int]:
    """The counts that a formula does not account for: 1 for each that is too high, -1 if too low.

    Where the formula has a whole value, only that will do. Otherwise the count must lie between
    those at the powers around it, which gives it the same growth. Past the largest power that was
    run there is none above it, so it must also be as near to the formula as the earlier ones were.
    """
    names, base, smooth = found.closed.names, found.closed.base, found.closed.expression()
    formula = functools.cache(lambda sizes: at(smooth, names, sizes, omega))
    confirmed, missed = set(found.sizes), {}
    open_counts = {s: c for s, c in counts.items() if s not in confirmed and found.applies(s)}
    inner = [s for s in open_counts if covers(found.sizes, s) and formula(s) > 0]
    shares = [Fraction(1), *(counts[s] / formula(s) for s in sorted(inner, key=math.prod)[-12:])]
    borders = [base**end for _, where in found.closed.pieces for _, end in where]
    pieces = smooth.args[::2] if smooth.op == "cases" else ()
    for sizes, count in open_counts.items():
        if found.exact is not None and not found.rounded:
            low = high = at(found.exact, names, sizes, omega)
        else:
            around = [{round_up(n, base), round_up(n + 1, base) // base} for n in sizes]
            corners = list(itertools.product(*around))
            values = [Fraction(counts[c]) if c in confirmed else formula(c) for c in corners]
            if len(names) == 1 and any(min(corners)[0] <= n < sizes[0] for n in borders):
                # The form changes somewhere between these two powers.
                values += [at(piece, names, c, omega) for piece in pieces for c in corners]
            low, high = min(values), max(values)
            if not covers(found.sizes, sizes) and max(sizes) < 2**SAFE_BITS:
                low = max(low, min(shares) * formula(sizes))
                high = min(high, max(shares) * formula(sizes))
            if found.rounded and not confirmed.issuperset(corners):
                low, high = low * (1 - _ROUNDING_SHARE), high * (1 + _ROUNDING_SHARE)
        if not low <= count <= high:
            missed[sizes] = 1 if count > high else -1
    return missed


def run_between(sampler: Sampler, reach: Sequence[Sizes]) -> None:
    """Run at odd, even, prime and just-past-a-power sizes below one of `reach`, smallest first."""
    from sympy import nextprime

    rng = random.Random(0)
    line = [n for n in range(3, 32) if n < 16 or n % 2 or n % 6 == 0]
    for k in _OCTAVES:
        low = 2**k
        line += [low + 1, int(nextprime(rng.randrange(low, low * 3 // 2)))]
        line += [rng.choice([2 * low - 1, rng.randrange(low * 3 // 2, 2 * low) // 6 * 6])]
    points: list[Sizes] = [(n,) for n in line]
    if (count := len(sampler.names)) > 1:
        # Ever wider choices, so that there are enough small points for a dear program.
        widths = (6 + len(line) * i // _SEVERAL // 3 for i in range(3 * _SEVERAL))
        drawn = (tuple(rng.choices(line[:width], k=count)) for width in widths)
        points = list(dict.fromkeys(sizes for sizes in drawn if covers(reach, sizes)))
        points = points[:: max(len(points) // _SEVERAL, 1)]
    last = 0
    for sizes in sorted((p for p in points if covers(reach, p)), key=math.prod):
        if last > sampler.left:
            return
        if sampler.at(sizes):
            last = sampler.efforts[sizes]


def with_roundings(found: Found, sampler: Sampler, quantity: str) -> Found:
    """With an `exact` formula, if one gives every count up to the largest power that was run."""
    names, omega = sampler.names, sampler.program.omega

    def counts() -> dict[Sizes, int]:
        most = 10**_ROUNDED_DIGITS if found.rounded else math.inf
        return {
            sizes: count
            for sizes, count in sorted(sampler.counts(quantity).items())
            if found.applies(sizes) and covers(found.sizes, sizes) and count < most
        }

    def gives(expr: Expr, known: Counts) -> bool:
        return all(at(expr, names, sizes, omega) == count for sizes, count in known.items())

    known = counts()
    between = [sizes for sizes in known if exponents(found.closed.base, sizes) is None]
    if len(between) < FEWEST:
        return found
    for expr in itertools.chain(_readings(found), _fits(found.closed, known, len(between))):
        if gives(expr, known):
            # A stair that is a little out of place shows only at its edge.
            edges = list(_edges(expr, names, max(between, key=math.prod), found.sizes))
            tried = [sampler.at(s) or s in sampler.errors or not sampler.allowed(s) for s in edges]
            if gives(expr, known := counts()) and all(tried):
                return found._replace(exact=expr)
    return found


def _readings(found: Found) -> Iterator[Expr]:
    """The formula with all its sizes, and all its logarithms, rounded in one way."""
    closed, base = found.closed, found.closed.log_base
    up, down = functools.partial(apply, "ceil"), functools.partial(apply, "floor")
    readings = [
        closed.expression(log=up),
        closed.expression(log=down),
        closed.expression(lambda n: padded(n, base), up),
        closed.expression(lambda n: apply("^", base, down(apply("log", n, base))), down),
    ]
    for expr in dict.fromkeys(readings):
        yield up(expr) if found.rounded else expr


def _fits(closed: Closed, counts: Counts, between: int) -> Iterator[Expr]:
    """Sums of terms that grow no faster than those of the formula, with one more rounded part."""
    large = closed.large_terms
    if not all(a.is_Rational for term in large for a in term.powers):
        return
    tops = {(tuple(Fraction(int(a.p), int(a.q)) for a in t.powers), sum(t.logs)) for t in large}
    sizes, base = [name(v) for v in closed.names], closed.log_base
    points = sorted((s for s in counts if max(s) <= 2 ** _OCTAVES[-1]), key=math.prod)

    @functools.cache
    def values(part: Expr) -> list[int]:
        return [int(at(part, closed.names, point, 3)) for point in points]

    for parts in _rounded_parts(closed):
        logs = [ceil_log(n, base) for n in sizes] + [part for part, powers in parts if not powers]
        factors = [(n, {n.name: Fraction(1)}) for n in sizes] + [p for p in parts if p[1]]
        terms: dict[tuple[Expr, ...], None] = {}
        for powers, degree in sorted(tops):
            # A rounded logarithm may be constant at the powers, as ceil(lg n) - floor(lg n) is.
            choices = range(max(degree, 1) + 1)
            log_products = [c for j in choices for c in _multisets(logs, j)]
            for monomial in _monomials(factors, dict(zip(closed.names, powers, strict=True))):
                terms |= dict.fromkeys(monomial + chosen for chosen in log_products)
        if len(terms) > _MOST_TERMS:
            continue
        extra = {part for part, _ in parts}
        ordered = sorted(terms, key=lambda term: (sum(p in extra for p in term), len(term)))
        columns = [
            [math.prod(row) for row in zip(values(ONE), *map(values, term), strict=True)]
            for term in ordered
        ]
        multiples = fit(columns, [counts[point] for point in points], FEWEST)
        if multiples is not None and len(multiples) + FEWEST <= between:
            used = sorted(multiples, key=lambda i: -columns[i][-1])
            yield total(_term(multiples[i], ordered[i]) for i in used)


_multisets = itertools.combinations_with_replacement
Part = tuple[Expr, dict[str, Fraction]]
"""A whole-numbered expression, and the powers of the sizes that it grows like: none for a log."""


def _rounded_parts(closed: Closed) -> Iterator[list[Part]]:
    """The ways in which programs round, the commonest first."""
    sizes, base = [name(v) for v in closed.names], closed.log_base

    def log(x: Expr) -> Part:
        return ceil_log(x, base), {}

    yield []
    yield [(apply("floor", apply("log", n, base)), {}) for n in sizes]
    yield [(padded(n, base), {n.name: Fraction(1)}) for n in sizes]
    for group in (g for k in (2, 3) for g in itertools.combinations(sizes, k)):
        yield from ([log(product(group))], [log(total(group))])
    # A block size shows in the denominators, or as the size at which the form changes.
    factors = [term.factor for term in closed.large_terms if term.factor.is_Rational]
    blocks = {2, 3, *(int(factor.q) for factor in factors)}
    blocks |= {closed.base**end for _, where in closed.pieces for _, end in where if end > 0}
    for n in sizes:
        shrunk = [(power(n, Fraction(1, q)), Fraction(1, q)) for q in sorted(closed.roots)]
        shrunk += [(apply("/", n, block), Fraction(1)) for block in sorted(blocks - {1})]
        for (x, degree), way in itertools.product(shrunk, ("floor", "ceil")):
            part = apply(way, x)  # type: ignore[arg-type]
            yield [(part, {n.name: degree})]
            yield [(part, {n.name: degree}), log(apply("max", part, 1))]
        inside = [total([n, number(-1)]), power(n, 2), power(n, 3)]
        inside += [product([number(c), n]) for c in range(3, 16, 2)]
        yield from ([log(x)] for x in inside)


def _monomials(factors: list[Part], most: dict[str, Fraction]) -> Iterator[tuple[Expr, ...]]:
    """The products of these factors whose power of each size is at most that in `most`."""
    yield ()
    for i, (factor, powers) in enumerate(factors):
        left = {v: a - powers.get(v, 0) for v, a in most.items()}
        if min(left.values()) >= 0:
            yield from ((factor, *rest) for rest in _monomials(factors[i:], left))


def _term(multiple: Fraction, factors: tuple[Expr, ...]) -> Expr:
    return product(
        [number(multiple), *(power(f, factors.count(f)) for f in dict.fromkeys(factors))]
    )


def _edges(expr: Expr, names: Sequence[str], top: Sizes, reach: list[Sizes]) -> Iterator[Sizes]:
    """The two sides of each border in `expr`, and of a step of each rounding well below `top`."""
    steps = dict.fromkeys(part for part in expr.parts() if part.op in ("ceil", "floor", "<="))
    for part, i in itertools.product(steps, range(len(names))):

        def moved(n: int, i: int = i) -> Sizes:
            return *top[:i], n, *top[i + 1 :]

        def height(n: int, part: Expr = part) -> Fraction:
            return at(part, names, moved(n), 3)

        low, high = max(top[i] // 16, 4), max(top[i] // 4, 8)
        if part.op == "<=":
            low, high = 1, max(reach)[0] if len(names) == 1 else top[i]
        if "omega" not in part.names and height(low) != (last := height(high)):
            while high - low > 1:
                middle = max(math.isqrt(low * high), low + 1)
                low, high = (low, middle) if height(middle) == last else (middle, high)
            yield from (moved(low), moved(high))


def farthest_off(found: Found, counts: Counts, omega: float) -> tuple[float, Sizes, float] | None:
    """The largest factor between a count and the formula, its sizes, and the formula's value."""
    smooth, offs = found.closed.expression(), []
    for sizes, count in counts.items():
        if found.applies(sizes) and exponents(found.closed.base, sizes) is None:
            point = dict(zip(found.closed.names, sizes, strict=True))
            if 0 < (expected := value(smooth, {**point, "omega": omega})) < 2**1000:
                # One step more or less is much of a small count, and no news.
                low, high = sorted([float(expected), float(count)])
                offs.append(((high - 1) / (low + 1), sizes, float(expected)))
    return max(offs, default=None)
