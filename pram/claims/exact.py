"""Verdicts that rest on a formula: finding one that accounts for the user's runs, and using it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import attrs

from pram.claims.bounds import Bound, ClaimError, ln_of, parse
from pram.claims.evidence import Evidence
from pram.claims.growth import compared, describe
from pram.claims.orders import Unknown, tree_of
from pram.claims.trend import WIDE, enough
from pram.claims.verdict import Finding
from pram.formulas.closed import Closed
from pram.formulas.given import from_counts, round_up
from pram.formulas.pieces import SMALL
from pram.formulas.program import Program
from pram.formulas.sampling import Sampler, Sizes
from pram.formulas.search import Found, search
from pram.formulas.sparse import MOST_TERMS
from pram.source import Unseen

_SECONDS = 0.6  # of further runs for each size, or as long as the user's own took
_SLACK = math.log(1.25)  # by which a count between powers may pass those at the powers around it
_FAR = (24, 60, 200, 900)  # bits of the sizes between powers that a shape-only check adds


class Basis(NamedTuple):
    """A formula and how it was found. `everywhere`: it gives each of the user's counts exactly."""

    closed: Closed
    source: str
    everywhere: bool


class Probes:
    """Further runs of a checked program, at powers. With data, none is larger than the user's."""

    def __init__(self, program: Program, data: bool, seconds: float, quantities: list[str]) -> None:
        self.program, self.data, self.seconds, self.quantities = program, data, seconds, quantities
        self.sampler: Sampler | None = None
        self.found: Mapping[str, Found | str] = {}

    @property
    def unseen(self) -> list[Unseen]:
        samples = self.sampler.samples.values() if self.sampler else ()
        return [place for sample in samples if sample for place in sample.unseen]

    def basis(self, evidence: Evidence, quantity: str) -> Basis | None:
        sampler, points = self._search(evidence), _sizes(evidence)
        counts = dict(zip(points, evidence.costs, strict=True))
        found, omega = self.found[quantity], self.program.options["omega"]
        if isinstance(found, str):
            # What a few counts suggest has to hold for the further runs as well.
            for sizes, sample in sampler.samples.items():
                if sample and min(sizes) >= SMALL:
                    counts.setdefault(sizes, getattr(sample.cost, quantity))
            return given(evidence.names, counts)
        base, largest = found.closed.base, max(map(max, found.sizes))
        if min(map(max, points)) > largest or (
            self.data and max(map(max, points)) > base**2 * largest
        ):
            return given(evidence.names, counts)  # the runs stopped short of the user's sizes
        if not self.data and any(round_up(n, base) != n for point in points for n in point):
            for bits in (bits for bits in _FAR if 2**bits < largest):
                sizes = (10 ** int(bits * math.log10(2)),) * len(evidence.names)
                if sample := sampler.sample(sizes, _SECONDS):
                    counts[sizes] = getattr(sample.cost, quantity)
        least = [min(axis) for axis in zip(*found.sizes, strict=True)]
        for sizes, count in counts.items():
            if all(n >= m for n, m in zip(sizes, least, strict=True)):
                around = [(round_up(n, base), round_up(n + 1, base) // base) for n in sizes]
                lns = [found.closed.ln(corner, omega) for corner in itertools.product(*around)]
                if not min(lns) - _SLACK <= ln_of(max(count, 1)) <= max(lns) + _SLACK:
                    return given(evidence.names, counts)
        everywhere = all(
            abs(found.closed.ln(sizes, omega) - ln_of(max(counts[sizes], 1))) < 1e-9
            for sizes in points
        )
        return Basis(found.closed, f"found at {len(found.sizes)} powers of {base}", everywhere)

    def _search(self, evidence: Evidence) -> Sampler:
        if self.sampler is None:
            names, points = evidence.names, _sizes(evidence)
            fixed = {v: n for v, n in evidence.points[0].items() if v not in names}
            largest = tuple(map(max, zip(*points, strict=True))) if self.data else None
            seconds = max(_SECONDS * len(names) ** 2, min(self.seconds, 30))
            self.sampler = Sampler(self.program, names, seconds, fixed, largest)
            sizes = {n for point in points for n in point}
            base = next((b for b in (3, 5, 7) if all(round_up(n, b) == n for n in sizes)), None)
            symbolic = self.program.options["omega"] not in (2, 3)
            self.found = search(self.sampler, self.quantities, base, symbolic)
        return self.sampler


def _sizes(evidence: Evidence) -> list[Sizes]:
    return [tuple(point[v] for v in evidence.names) for point in evidence.points]


def given(names: Sequence[str], counts: Mapping[Sizes, float]) -> Basis | None:
    if any(
        count != int(count) or (type(count) is float and count > 2**53) for count in counts.values()
    ):
        return None
    for i, j in itertools.permutations(range(len(names)), 2):
        if all(sizes[i] >= sizes[j] for sizes in counts):
            return None  # costs often change their form where one size passes another
    # On a wide grid the trend seldom needs help, and a long search would be most of the time.
    wide = len(names) > 1 and math.log(max(map(max, counts))) > WIDE
    most = 3 if wide else min(len(counts) // 2 + 2, MOST_TERMS)
    closed = from_counts(names, list(counts), list(map(int, counts.values())), most)
    source = f"true of all {len(counts)} sizes up to rounding"
    return None if closed is None else Basis(closed, source, True)


def decided(finding: Finding, evidence: Evidence, omega: float, probes: Probes | None) -> Finding:
    """The finding of the trend, or that of a formula if there is one."""
    names, points, quantity = evidence.names, _sizes(evidence), finding.quantity
    axes = [set(axis) for axis in zip(*points, strict=True)]
    grid = 1 <= len(names) <= 3 and math.prod(map(len, axes)) == len(points)
    if not (grid and finding.directions and all(enough(path.x) for path in evidence.paths)):
        return finding
    fixed = {v: n for v, n in evidence.points[0].items() if v not in names}
    try:
        bound = tree_of(_text(evidence.bound, evidence.points, omega), names, fixed, omega)
        counts = dict(zip(points, evidence.costs, strict=True))
        basis = probes.basis(evidence, quantity) if probes else given(names, counts)
        if basis is None:
            return finding
        beyond, tight = compared(basis.closed, bound, list(map(min, axes)), omega)
    except (Unknown, ClaimError, OverflowError):
        return finding
    text = basis.closed.text()
    start = f"by the formula {text}, {basis.source},"
    if beyond is None and finding.status == "refuted" and not basis.everywhere:
        reason = f"{start} the bound holds; but at the given sizes {finding.reason}"
        return attrs.evolve(finding, status="inconclusive", reason=reason, refuting_sizes=())
    finding = attrs.evolve(finding, formula=text, tight=tight, refuting_sizes=())
    if beyond is None:
        directions = tuple(attrs.evolve(d, status="consistent") for d in finding.directions)
        reason = f"{start} the cost is within the bound."
        return attrs.evolve(finding, status="consistent", reason=reason, directions=directions)
    along = describe(beyond, names)
    shown = max(
        finding.directions,
        key=lambda d: (d.name == along, d.status == "refuted", d.ln_ratios[-1] - min(d.ln_ratios)),
    )
    return attrs.evolve(
        finding,
        status="refuted",
        reason=f"{start} the cost outgrows the bound along {along}.",
        refuting_sizes=shown.sizes[shown.ln_ratios.index(min(shown.ln_ratios[:-1])) :],
        directions=tuple(
            attrs.evolve(d, status="refuted") if d is shown else d for d in finding.directions
        ),
    )


def _text(bound: Bound, points: list[dict[str, int]], omega: float) -> str:
    """A bound that is a function is tried on symbols, which works if it is plain arithmetic."""
    if bound.call is None:
        return bound.text
    import sympy

    with suppress(Exception):
        text = str(bound.call({v: sympy.Symbol(v, positive=True) for v in points[0]}))
        written = parse(text, list(points[0]), omega)
        if all(math.isclose(written.ln(p, 1), bound.ln(p, 1), abs_tol=1e-9) for p in points):
            return text
    raise Unknown
