"""Finding the closed form of each quantity: choosing a base, running, and solving."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs

import pram.formulas.unrounded as unrounded
from pram.formulas.closed import Closed, Term, log_base
from pram.formulas.pieces import Fit, NoFormula, in_one_size
from pram.formulas.recurrences import Point
from pram.formulas.regions import in_several_sizes
from pram.formulas.sampling import Sample, Sampler, Sizes

_STRIDES = {2: (1, 2, 3, 4, 6), 3: (1,)}
"""A square root is a whole number at powers of 4, and a cube root at powers of 8."""
_MOST_KINDS = 3


class Found(NamedTuple):
    """A closed form and the sizes at which it gives the count; `rounded` if only nearly."""

    closed: Closed
    sizes: list[Sizes]
    rounded: bool


def search(
    sampler: Sampler, quantities: Sequence[str], base: int | None, symbolic: bool
) -> dict[str, Found | str]:
    """For each quantity a form or why there is none, at the first base that gives the most.

    `symbolic` asks for the work of matrix products with omega as a symbol.
    """
    best: dict[str, Found | str] = {}

    def score(results: dict[str, Found | str]) -> int:
        return sum(isinstance(result, Found) for result in results.values())

    for root, strides in ({base: (1,)} if base else _STRIDES).items():
        grid = _Grid(sampler, root, sampler.left * (0.9 if base else 0.7))
        for stride in strides:
            results = {q: grid.find(q, stride, symbolic and q == "work") for q in quantities}
            if not best or score(results) > score(best):
                best = results
            if score(best) == len(quantities) or sampler.left <= 0 or sampler.stalled:
                return best
    return best


class _Grid:
    """The runs at the powers of one base."""

    def __init__(self, sampler: Sampler, base: int, seconds: float) -> None:
        self.sampler, self.base = sampler, base
        self.safe: Callable[[Point], bool] = lambda point: True
        if len(sampler.names) == 1:
            self.points: list[Point] = [(k,) for k in sampler.line(base, seconds)]
        else:
            self.points, self.safe = sampler.survey(base, seconds * 0.7)

    def find(self, quantity: str, stride: int, symbolic: bool) -> Found | str:
        samples = [s for p in self.points if (s := self.sampler.power(self.base, p))]
        if stalled := self.sampler.stalled:
            return f"the program suddenly turns slow at {self.sampler.show(stalled)}"
        try:
            if symbolic and any(_rounds(sample) for sample in samples):
                return self._unrounded(samples, stride)
            fit = self._fit(lambda sample: getattr(sample.cost, quantity), stride)
            closed = Closed.of(fit, self.sampler.names, self.base**stride, omega=False)
            return Found(closed, self._sizes(fit, stride), rounded=False)
        except NoFormula as reason:
            return str(reason)

    def _sizes(self, fit: Fit, stride: int) -> list[Sizes]:
        return [tuple(self.base ** (stride * k) for k in point) for point in fit.points]

    def _fit(self, amount: Callable[[Sample], int], stride: int) -> Fit:
        def count(point: Point) -> int | None:
            point = tuple(k * stride for k in point)
            sample = self.sampler.power(self.base, point) if self.safe(point) else None
            return sample and amount(sample)

        base, several = self.base**stride, len(self.sampler.names) > 1
        points = [tuple(k // stride for k in point) for point in self.points]
        points = list(dict.fromkeys(points))
        if several:
            return in_several_sizes(count, points, base)
        return in_one_size({p[0]: c for p in points if (c := count(p)) is not None}, base)

    def _unrounded(self, samples: list[Sample], stride: int) -> Found:
        import sympy

        omega = self.sampler.program.options["omega"]
        small = log_base(self.base)

        def kinds(sample: Sample) -> Any:
            if sample.products is None:
                raise NoFormula(
                    "a subroutine, branch, choose or copies hides matrix products from a formula "
                    "in omega; give omega=2 or omega=3"
                )
            return unrounded.kinds(sample.cost.work, sample.products, omega, small)

        rests = sorted({r for s in samples for r in kinds(s)})
        if len(rests) > _MOST_KINDS:
            raise NoFormula(
                f"the sides of the matrix products are not multiples of powers of {small}, so the "
                "work has no formula in omega; give omega=2 or omega=3"
            )
        fits = [self._fit(lambda s, r=r: kinds(s)[r], stride) for r in rests]  # type: ignore[misc]
        forms = [Closed.of(f, self.sampler.names, self.base**stride, omega=True) for f in fits]
        held = set.intersection(*(set(self._sizes(fit, stride)) for fit in fits))
        if len(forms) == 1:
            return Found(attrs.evolve(forms[0], extreme=False), sorted(held), rounded=True)
        if len(self.sampler.names) > 1 and any(len(form.pieces) > 1 for form in forms):
            raise NoFormula("the work has too many forms in omega; give omega=2 or omega=3")
        ends = sorted({end for form in forms for _, where in form.pieces for _, end in where})
        pieces: list[Any] = []
        for end in [*ends, None]:
            total: dict[Any, Any] = defaultdict(int)
            for rest, form in zip(rests, forms, strict=True):
                reaching = (
                    ts
                    for ts, where in form.pieces
                    if end is not None and where and where[0][1] >= end
                )
                for term in next(reaching, form.pieces[-1][0]):
                    total[term[1:]] += term.factor * rest ** (sympy.Symbol("omega") - 3)
            terms = [Term(factor, *shape) for shape, factor in total.items()]
            pieces.append((terms, [] if end is None else [((1,), end)]))
        closed = attrs.evolve(forms[0], pieces=pieces, extreme=False)
        return Found(closed, sorted(held), rounded=True)


def _rounds(sample: Sample) -> bool:
    """Whether the run's work depends on omega."""
    sides = (min(p.m, p.k, p.n) for p in sample.products or ())
    return sample.products is None or max(sides, default=-math.inf) > 1
