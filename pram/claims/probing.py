"""Further runs of a checked program, and a formula that accounts for them and for the user's."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from pram.claims.bounds import ClaimError, Claims
from pram.claims.trend import FEWEST, WIDE
from pram.formulas.between import (
    Counts,
    Found,
    at,
    covers,
    run_between,
    unexplained,
    with_roundings,
)
from pram.formulas.effort import effort_of
from pram.formulas.fitting import MOST_TERMS
from pram.formulas.guessing import FEW, guess
from pram.formulas.pieces import SMALL
from pram.formulas.program import Program, Sample
from pram.formulas.sampling import Sampler, Sizes, exponents
from pram.formulas.search import Results, search
from pram.run.measuring import Run

_BUDGET = 80_000  # effort for one size; it grows with the square of their number
_ENOUGH_BETWEEN = 32  # up to this size, or the user's largest, the sizes between powers are run
_MOST_EFFORT = 4_000_000
_OWN_EFFORT = 3  # times that of the user's runs, so that the powers up to their sizes can be run


class Basis(NamedTuple):
    """A formula that accounts for every count, and where it comes from.

    `everywhere`: it gives each of the user's counts exactly, and not only their growth.
    """

    found: Found
    source: str
    everywhere: bool


class Break(NamedTuple):
    """A formula gives the counts but for the last few. `misses` has 1 where one is too high."""

    found: Found
    misses: dict[Sizes, int]


class Probes:
    """Runs at sizes that the user did not list. With data, none is larger than the user's."""

    def __init__(
        self, program: Program, points: list[dict[str, int]], samples: list[Sample], claims: Claims
    ) -> None:
        names = [v for v in points[0] if len({point[v] for point in points}) > 1]
        fixed = {v: n for v, n in points[0].items() if v not in names}
        self.listed = [tuple(point[v] for v in names) for point in points]
        data = any(sample.data for sample in samples)

        def allowed(sizes: Sizes) -> bool:
            try:
                inside = claims.covers(fixed | dict(zip(names, sizes, strict=True)))
            except ClaimError:
                return False
            return inside and (not data or covers(self.listed, sizes))

        own = min(_OWN_EFFORT * sum(map(effort_of, samples)), _MOST_EFFORT)
        self.sampler = Sampler(program, names, max(_BUDGET * len(names) ** 2, own), fixed, allowed)
        for sizes, sample in zip(self.listed, samples, strict=True):
            self.sampler.add(sizes, sample)
        self._quantities, self._results = list(claims.bounds), Results()

    @property
    def runs(self) -> list[tuple[dict[str, int], Run]]:
        return [(self.sampler.point(sizes), s.run) for sizes, s in self.sampler.samples.items()]

    @property
    def cut_short(self) -> bool:
        return self.sampler.cut_short

    def basis(self, quantity: str) -> Basis | Break | None:
        sampler, omega = self.sampler, self.sampler.program.omega
        if not self._results:
            base = next((b for b in (3, 5, 7) if all(exponents(b, s) for s in self.listed)), None)
            self._results = search(sampler, self._quantities, base, symbolic=omega not in (2, 3))
        found = self._results[quantity]
        if isinstance(found, Found):
            base = found.closed.base
            if not all(exponents(base, sizes) for sizes in self.listed):
                sampler.allow(1 / 4)
                run_between(sampler, [*self.listed, (_ENOUGH_BETWEEN,) * len(sampler.names)])
                sampler.allow(1 / 8)
                found = with_roundings(found, sampler, quantity)
            misses = unexplained(found, sampler.counts(quantity), omega)
            large = {sizes for sizes in self.listed if found.applies(sizes)}
            if not misses and len(large) > len(self.listed) / 2:
                everywhere = found.exact is not None or large <= set(found.sizes)
                return Basis(found, f"found at {len(found.sizes)} powers of {base}", everywhere)
            if misses and found.exact and not any(covers(found.sizes, s) for s in misses):
                return Break(found, misses)
        # What a few counts suggest has to hold for the further runs as well.
        return guessed(sampler.names, self.counts(quantity))

    def counts(self, quantity: str) -> dict[Sizes, int]:
        """Apart from those of further runs at the smallest sizes, which are often base cases."""
        every = self.sampler.counts(quantity).items()
        return {
            sizes: count for sizes, count in every if min(sizes) >= SMALL or sizes in self.listed
        }


def guessed(names: Sequence[str], counts: Counts) -> Basis | None:
    # On a wide grid the trend seldom needs help, and a long search would be most of the time.
    wide = len(names) > 1 and math.log(max(map(max, counts))) > WIDE
    found = guess(names, counts, FEW if wide else min(len(counts) // 2 + 2, MOST_TERMS))
    if found is None:
        return None
    return Basis(found, f"true of all {len(counts)} sizes up to rounding", everywhere=True)


def is_one_sided(points: Sequence[Sizes]) -> bool:
    """Whether some size never passes another. Costs often change their form where it would."""
    pairs = itertools.permutations(range(len(points[0])), 2)
    return any(all(sizes[i] >= sizes[j] for sizes in points) for i, j in pairs)


def late_break(name: str, counts: Counts, listed: Sequence[int]) -> Break | None:
    """A break in the counts along one size, after which too few sizes are `listed` to judge."""
    for last in reversed(listed[-FEWEST:-1]):
        early = {s: c for s, c in counts.items() if s[0] <= last}
        early = {s: c for s, c in early.items() if s[0] in listed or exponents(2, s)}
        if len(early) >= FEWEST and (found := guess([name], early, min(len(early) // 2, FEW))):
            assert found.exact is not None
            later = {s: c - at(found.exact, [name], s, 3) for s, c in counts.items() if s[0] > last}
            misses = {sizes: 1 if gap > 0 else -1 for sizes, gap in later.items() if gap}
            return Break(found, misses) if misses else None
    return None
