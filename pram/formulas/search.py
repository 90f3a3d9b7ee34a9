"""Finding the closed form of each quantity: choosing a base, running, and solving."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import attrs

import pram.formulas.unrounded as unrounded
from pram.formulas.between import Found, run_between, unexplained, with_roundings
from pram.formulas.closed import Closed, Condition, Term, log_base
from pram.formulas.pieces import USE_CHECK, Fit, NoFormula, in_one_size
from pram.formulas.program import Sample
from pram.formulas.recurrences import Point, Sum
from pram.formulas.regions import in_several_sizes
from pram.formulas.sampling import SAFE_BITS, Sampler, exponents, powers

if TYPE_CHECKING:
    import sympy

Results = dict[str, Found | str]
"""For each quantity a formula, or why there is none."""

_STRIDES = 1, 2, 3, 4, 6
"""A square root is a whole number at every second power, and a cube root at every third."""
_LONGEST_BITS = 128  # of the powers in a row that a second try runs
_MOST_KINDS = 3
_GIVE_OMEGA = "Give omega=2 or omega=3"


def search(
    sampler: Sampler, quantities: Sequence[str], base: int | None, symbolic: bool
) -> Results:
    """The formulas at the first base that gives the most.

    `symbolic` asks for the work of matrix products with omega as a symbol.
    """
    best: Results = {}

    def score(results: Results) -> int:
        return sum(isinstance(result, Found) for result in results.values())

    def attempt(grid: _Grid, strides: Sequence[int]) -> bool:
        nonlocal best
        for stride in strides:
            results = {q: grid.find(q, stride, symbolic and q == "work") for q in quantities}
            if not best or score(results) > score(best):
                best = results
            if score(best) == len(quantities) or sampler.stalled or sampler.cut_short:
                return True
        return False

    sampler.allow(1 / 2)
    first, strides = _Grid(sampler, base or 2, chosen=True), (1,) if base else _STRIDES
    if attempt(first, strides):
        return best
    if len(sampler.names) == 1 and max(sampler.samples, default=(0,))[0] > 2**SAFE_BITS:
        sampler.allow(1 / 8)
        sampler.walk(first.base, (0,), (1,), _LONGEST_BITS)
        if attempt(first, strides):
            return best
    if base is None:
        sampler.allow(1 / 8)
        attempt(_Grid(sampler, 3, chosen=False), (1,))
    return best


class _Grid:
    """The runs at the powers of one base. If it was not `chosen`, others were tried before it."""

    def __init__(self, sampler: Sampler, base: int, chosen: bool) -> None:
        self.sampler, self.base, self.chosen = sampler, base, chosen
        self.safe: Callable[[Point], bool] = lambda point: False
        if len(sampler.names) == 1:
            sampler.line(base)
        else:
            self.safe = sampler.survey(base)

    def samples(self) -> dict[Point, Sample]:
        runs = sorted(self.sampler.samples.items(), key=lambda run: math.prod(run[0]))
        return {point: s for sizes, s in runs if (point := exponents(self.base, sizes))}

    def find(self, quantity: str, stride: int, symbolic: bool) -> Found | str:
        if stalled := self.sampler.stalled:
            return f"the program suddenly turns slow at {self.sampler.show(stalled)}. {USE_CHECK}"
        try:
            if symbolic and self._depends_on_omega():
                found = self._unrounded(stride)
            else:
                fit = self._fit(lambda sample: getattr(sample.run.cost, quantity), stride)
                found = self._found([self._closed(fit, stride, omega=False)], [fit], stride)
            if stride > 1 or not self.chosen:
                self._require_the_rest(found, quantity, stride)
        except NoFormula as reason:
            return str(reason)
        return found

    def _require_the_rest(self, found: Found, quantity: str, stride: int) -> None:
        """A change of base leaves counts out of the fit. They have to be accounted for."""
        sampler, omega, base = self.sampler, self.sampler.program.omega, found.closed.base
        counts = sampler.counts(quantity)
        counts = {s: c for s, c in counts.items() if exponents(2, s) or exponents(self.base, s)}
        left_out = [s for s in counts if found.applies(s) and not exponents(base, s)]
        if not unexplained(found, counts, omega):
            # A slope such as that of ln n is close to a fraction, and fits at some base for a
            # while. So the base needs a reason: a root, a program that fails at other sizes, a
            # pattern that has held over a vast range, or a formula for the other counts as well.
            top = max(map(max, found.sizes))
            if (
                math.lcm(*found.closed.roots) == stride > 1
                or max(map(max, left_out), default=0) * base**2 < top
                or top * base > 4**SAFE_BITS
                or self._is_periodic(quantity, stride)
            ):
                return
            run_between(sampler, found.sizes)
            if with_roundings(found, sampler, quantity).exact:
                return
        raise NoFormula(f"only the counts at powers of {base} fit a formula. {USE_CHECK}")

    def _is_periodic(self, quantity: str, stride: int) -> bool:
        """Whether the counts at 2^(stride k + r) have a formula for every r."""
        if stride == 1 or len(self.sampler.names) > 1:
            return False
        counts = {k: getattr(s.run.cost, quantity) for (k,), s in self.samples().items()}
        try:
            for rest in range(1, stride):
                some = {k // stride: count for k, count in counts.items() if k % stride == rest}
                in_one_size(some, self.base**stride)
        except NoFormula:
            return False
        return True

    def _fit(self, amount: Callable[[Sample], int], stride: int) -> Fit:
        def count(point: Point) -> int | None:
            point = tuple(k * stride for k in point)
            sizes = powers(self.base, point)
            sample = self.sampler.at(sizes) if self.safe(point) else self.sampler.samples.get(sizes)
            return None if sample is None else amount(sample)

        base = self.base**stride
        points = list(dict.fromkeys(tuple(k // stride for k in p) for p in self.samples()))
        if len(self.sampler.names) > 1:
            return in_several_sizes(count, points, base)
        return in_one_size({p[0]: c for p in points if (c := count(p)) is not None}, base)

    def _closed(self, fit: Fit, stride: int, omega: bool) -> Closed:
        base = self.base**stride
        pieces = [(_terms(terms, base, omega), where) for terms, where in fit.pieces]
        return Closed(self.sampler.names, base, pieces, fit.extreme and not omega)

    def _found(self, forms: list[Closed], fits: list[Fit], stride: int) -> Found:
        held = set.intersection(*(set(fit.points) for fit in fits))
        return Found(forms[0], sorted(powers(self.base**stride, point) for point in held))

    def _depends_on_omega(self) -> bool:
        samples = self.samples()
        # Products that a node hides would be there at the point whose smallest size is largest.
        largest = max(samples, key=lambda point: (min(point), sum(point)), default=None)
        if largest and self.sampler.hides_products(powers(self.base, largest)):
            raise NoFormula(
                "a subroutine, branch, choose or copies hides matrix products from a formula in "
                f"omega. {_GIVE_OMEGA}"
            )
        return any(min(p.m, p.k, p.n) > 1 for s in samples.values() for p in s.products)

    def _unrounded(self, stride: int) -> Found:
        import sympy

        omega, small = self.sampler.program.omega, log_base(self.base)

        def kinds(sample: Sample) -> Counter[int]:
            return unrounded.kinds(sample.run.cost.work, sample.products, omega, small)

        def fit_of(rest: int) -> Fit:
            return self._fit(lambda sample: kinds(sample)[rest], stride)

        rests = sorted({rest for sample in self.samples().values() for rest in kinds(sample)})
        if len(rests) > _MOST_KINDS:
            raise NoFormula(
                f"the sides of the matrix products are not multiples of powers of {small}, so the "
                f"work has no formula in omega. {_GIVE_OMEGA}"
            )
        fits = [fit_of(rest) for rest in rests]
        forms = [self._closed(fit, stride, omega=True) for fit in fits]
        found = self._found(forms, fits, stride)._replace(rounded=True)
        if len(forms) == 1:
            return found
        if len(self.sampler.names) > 1 and any(len(form.pieces) > 1 for form in forms):
            raise NoFormula(f"the work has too many forms in omega. {_GIVE_OMEGA}")
        ends = sorted({end for form in forms for _, where in form.pieces for _, end in where})
        pieces: list[tuple[list[Term], list[Condition]]] = []
        for end in [*ends, math.inf]:
            factors: dict[Term, sympy.Expr] = defaultdict(int)
            for rest, form in zip(rests, forms, strict=True):
                for term in next(
                    ts for ts, where in form.pieces if not where or where[0][1] >= end
                ):
                    scaled = term.factor * rest ** (sympy.Symbol("omega") - 3)
                    factors[term._replace(factor=1)] += scaled
            terms = [term._replace(factor=factor) for term, factor in factors.items()]
            pieces.append((terms, [((1,), int(end))] if end in ends else []))
        return found._replace(closed=attrs.evolve(forms[0], pieces=pieces))


def _terms(terms: Sum, base: int, omega: bool) -> list[Term]:
    """Terms in the exponents k, as terms in the sizes base^k."""
    import sympy

    small = log_base(base)
    bits = base.bit_length() - 1 if small == 2 else 1

    def power(root: Fraction) -> "sympy.Expr":
        root, multiple = unrounded.split(root) if omega else (root, 0)
        whole = sympy.multiplicity(small, root.numerator)
        whole -= sympy.multiplicity(small, root.denominator)
        rest = sympy.log(sympy.Rational(root / Fraction(small) ** whole)) / sympy.log(small)
        return (whole + rest + multiple * sympy.Symbol("omega")) / bits

    return [
        Term(
            (unrounded.decoded(c, small) if omega else sympy.Rational(c))
            / bits ** sum(j for _, j in shape),
            tuple(power(root) for root, _ in shape),
            tuple(j for _, j in shape),
        )
        for shape, c in terms.items()
        if c
    ]
