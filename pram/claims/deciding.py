"""Verdicts that rest on a formula, and the sizes that show a refutation."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

import attrs
import numpy as np

from pram.claims.bounds import ClaimError, show
from pram.claims.evidence import Evidence
from pram.claims.growth import Comparison, Ray, Scale, Unknown, compared, growth
from pram.claims.probing import Basis, Break, Probes, guessed, is_one_sided, late_break
from pram.claims.trend import FEWEST, LEAST_GROWTH, enough, is_wide, powers
from pram.claims.verdict import Direction, Finding, rising
from pram.formulas.between import Counts, Found, unexplained
from pram.formulas.expressions import ln_of, value
from pram.formulas.notation import write
from pram.formulas.pieces import SMALL
from pram.formulas.sampling import Sizes, exponents, round_up

_FLOAT_INTEGERS = 2**53  # above this, a float may only look like a whole number
_BITS = (*range(9), 10, 12, 16, 20, 24, 32, 48, 62, 96, 128, 192, 256, 384, 512, 900)
"""By so many bits the sizes grow, at the points where a refutation is looked for."""
_MOST_SCALES = 12  # directions in which those points are looked for
_NOISE = 1e-12  # of floating point, in a product of two shares
_OUTSIDE = (
    " The sizes that show it lie outside your grid. If the claim is not meant for them, say so "
    "with where=, as in where={!r}."
)


def decided(finding: Finding, evidence: Evidence, probes: Probes | None) -> Finding:
    """The finding of the trend, or that of a formula if there is one."""
    judged = finding.directions and all(enough(path.x) for path in evidence.paths)
    whole = all(c == int(c) and (type(c) is int or c < _FLOAT_INTEGERS) for c in evidence.costs)
    if not (judged and whole and len(evidence.names) <= 3):
        return finding
    case = _Case(finding, evidence, probes)
    basis = probes.basis(finding.quantity) if probes else guessed(evidence.names, case.listed)
    if isinstance(basis, Basis) and evidence.region is None and is_one_sided(basis.found.sizes):
        basis = None
    if isinstance(basis, Basis):
        with suppress(Unknown, ClaimError):
            return case.by_formula(basis)
        return case.with_larger_runs(finding)
    return case.with_larger_runs(case.with_breaks(basis))


class _Case:
    """One quantity against one bound. `listed` has the user's counts, by the sizes that vary."""

    def __init__(self, finding: Finding, evidence: Evidence, probes: Probes | None) -> None:
        self.finding, self.evidence, self.probes = finding, evidence, probes
        self.names, self.omega = evidence.names, evidence.bound.omega
        sizes = [tuple(point[v] for v in self.names) for point in evidence.points]
        self.listed = dict(zip(sizes, map(int, evidence.costs), strict=True))
        self.least = min(sizes, key=lambda point: sum(map(ln_of, point)))

    def point(self, sizes: Sizes) -> dict[str, int]:
        return self.evidence.points[0] | dict(zip(self.names, sizes, strict=True))

    def counts(self) -> dict[Sizes, int]:
        return self.probes.counts(self.finding.quantity) if self.probes else self.listed

    def start(self, sizes: Sizes) -> dict[str, float]:
        """Where the sizes begin to grow. At 1, a logarithm would make its term vanish."""
        return {**self.point(tuple(max(n, 2) for n in sizes)), "omega": self.omega}

    def compare(self, found: Found, origin: Sizes) -> Comparison:
        evidence, names = self.evidence, found.closed.names
        if (bound := evidence.bound.expression(evidence.points)) is None:
            raise Unknown
        rays: list[Ray] = []
        for path in evidence.paths if len(names) > 1 else ():
            step = evidence.logs[path.steps[-1][-1]] - evidence.logs[path.steps[0][0]]
            rays += [tuple((step / step.max()).tolist())] * path.straight
        where = evidence.region.expr if evidence.region else None
        return compared(found.closed.expression(), bound, names, self.start(origin), where, rays)

    def by_formula(self, basis: Basis) -> Finding:
        found, trend = basis.found, self.finding
        beyond, behind, tight = self.compare(found, self.least)
        text = write(found.closed.expression())
        opening = f"by the formula {text}, {basis.source},"
        if not beyond and trend.status == "refuted" and not basis.everywhere:
            return trend.in_doubt(
                f"{opening} the bound holds; but at the given sizes {trend.reason[:-1]}. "
                "Try larger sizes, or powers of 2."
            )
        finding = self.described(found, text, tight)
        if beyond:
            return self.refutation(finding, found, beyond, 1, f"{opening} the cost outgrows")
        if behind and self.evidence.bound.tight:
            return self.refutation(finding, found, behind, -1, f"{opening} the cost falls behind")
        return attrs.evolve(finding, reason=f"{opening} the cost is within the bound.")

    def described(self, found: Found, text: str, tight: bool | None) -> Finding:
        """A consistent finding, with the formula's leading terms in the place of fitted powers."""
        cost, start, count = found.closed.expression(), self.start(self.least), len(self.names)
        *edges, diagonal = (
            growth(cost, Scale.along(self.names, ray), start).order
            for ray in [*np.eye(count), np.ones(count)]
        )
        return attrs.evolve(
            self.finding,
            status="consistent",
            formula=text,
            leading=write(found.closed.leading().expression()),
            exponents={v: float(order[0]) for v, order in zip(self.names, edges, strict=True)},
            log_power=float(diagonal[2]),
            tight=tight,
            refuting_sizes=(),
            directions=tuple(attrs.evolve(d, status="consistent") for d in self.finding.directions),
        )

    def refutation(
        self, finding: Finding, found: Found, scales: list[Scale], sign: int, opening: str
    ) -> Finding:
        """A formula refutes only with sizes at which cost / bound, to the power `sign`, grew."""
        scales, shown = scales[:_MOST_SCALES], []
        for scale, chain in itertools.chain(
            self.listed_chains(scales), self.further_chains(found, scales, sign)
        ):
            direction = self.direction(str(scale), chain)
            heights = [sign * ratio for ratio in direction.ln_ratios]
            steps = rising(heights)
            # Stairs may hide the growth at the last step, but not at the last two.
            if len(rising(heights[-3:])) > 1 and (rise := heights[-1] - heights[steps[0]]) > 0:
                shown.append((rise, scale, chain, direction, steps))
                if rise > LEAST_GROWTH:
                    break
        if shown:
            _, scale, chain, direction, steps = max(shown, key=lambda entry: entry[0])
            reason = f"{opening} the bound along {scale}."
            if not self.listed.keys() >= set(chain):
                if unexplained(found, self.counts(), self.omega):
                    return self.with_breaks(None)
                # With one size, no `where` helps unless they go beyond the largest that was listed.
                if len(self.names) > 1 or max(chain) > max(self.listed):
                    reason += _OUTSIDE.format(self.example(scale))
            return finding.refuted(reason, direction, tuple(direction.sizes[i] for i in steps))
        if sign > 0 and self.finding.status == "refuted":  # stairs hide it from step to step
            direction = next(d for d in self.finding.directions if d.status == "refuted")
            reason = f"{opening} the bound along {scales[0]}."
            return finding.refuted(reason, direction, self.finding.refuting_sizes)
        remedy = "Try larger sizes" + ", or placeholders as inputs" * bool(self.probes)
        if len(self.names) > 1:
            remedy += f"; or limit the claim, as in where={self.example(scales[0])!r}"
        unsure = tuple(attrs.evolve(d, status="inconclusive") for d in finding.directions)
        return attrs.evolve(finding, directions=unsure).in_doubt(
            f"{opening} the bound along {scales[0]}, but the sizes that were run do not show that "
            f"yet. {remedy}."
        )

    def example(self, scale: Scale) -> str:
        """A condition that would rule out a direction."""
        slowest, *_, fastest = sorted(scale.sizes, key=scale.sizes.__getitem__) * 2
        if scale.sizes[slowest] < scale.sizes[fastest]:
            return f"{fastest} <= {slowest}"
        return f"{fastest} <= {max(point[fastest] for point in self.evidence.points)}"

    def listed_chains(self, scales: list[Scale]) -> Iterator[tuple[Scale, list[Sizes]]]:
        """The user's points that lie nearest to each direction, from each point on a low side."""
        points, bits = list(self.listed), self.evidence.logs / np.log(2)
        origins = sorted(bits[(bits == bits.min(axis=0)).any(axis=1)].tolist(), key=sum)
        for origin, scale in itertools.product(origins, scales):
            targets = origin + np.array([scale.bits(t) for t in np.linspace(0, np.ptp(bits), 200)])
            targets = targets[(targets <= bits.max(axis=0) + 1 / 4).all(axis=1)]
            gaps = np.abs(targets[:, None] - bits).sum(axis=2)
            # Of the points that the direction passes, those that it comes closest to.
            misses = {i: gaps[:, i].min() for i in gaps.argmin(axis=1).tolist()}
            near = [
                i for i, miss in misses.items() if miss <= np.median([*misses.values()]) + 1 / 2
            ]
            if len(near) >= FEWEST - 1:
                yield scale, [points[i] for i in near]

    def further_chains(
        self, found: Found, scales: list[Scale], sign: int
    ) -> Iterator[tuple[Scale, list[Sizes]]]:
        """Runs at the first powers along each direction where the formula says the ratio grows."""
        if self.probes is None:
            return
        sampler, base, cost = self.probes.sampler, found.closed.base, found.closed.expression()
        sampler.allow(1 / 2)
        for origin, scale in itertools.product([self.least, (SMALL,) * len(self.names)], scales):
            ratios: dict[Sizes, float] = {}
            for t in _BITS:
                grown = zip(origin, scale.bits(t), strict=True)
                sizes = tuple(round_up(n << round(bits), base) for n, bits in grown)
                with suppress(ArithmeticError, ValueError):
                    if sampler.allowed(sizes) and found.applies(sizes):
                        point = self.point(sizes)
                        amount = value(cost, {**point, "omega": self.omega})
                        ratios[sizes] = sign * (ln_of(amount) - self.evidence.bound.ln(point, 1))
            planned, heights = list(ratios), list(ratios.values())
            falls = [i for i in range(1, len(heights)) if heights[i] <= heights[i - 1]]
            chain = []
            for sizes in planned[max(falls, default=0) :]:
                if not sampler.at(sizes):
                    break
                chain.append(sizes)
                if len(chain) >= FEWEST and ratios[sizes] - ratios[chain[0]] > LEAST_GROWTH:
                    break
            if len(chain) > 1:
                yield scale, chain

    def direction(self, name: str, chain: Sequence[Sizes]) -> Direction:
        counts, points = self.counts(), tuple(map(self.point, chain))
        for direction in self.finding.directions:
            if direction.sizes == points:
                return direction
        costs = tuple(counts[sizes] for sizes in chain)
        pairs = zip(costs, points, strict=True)
        ratios = np.array([ln_of(cost or 1) - self.evidence.bound.ln(p, 1) for cost, p in pairs])
        grows = [len(set(axis)) > 1 for axis in zip(*chain, strict=True)]
        x = np.array([sum(map(ln_of, itertools.compress(sizes, grows))) for sizes in chain])
        (power,), log_power, _ = powers(ratios, x)
        return Direction(name, "refuted", power, log_power, points, costs, tuple(ratios.tolist()))

    def with_larger_runs(self, finding: Finding) -> Finding:
        """Further runs that gave no formula still count against a bound, by their own trend."""
        counts, mine = self.counts(), self.evidence
        ladder = sorted(sizes for sizes in counts if exponents(2, sizes) and sizes >= self.least)
        if len(self.names) > 1 or max(ladder, default=self.least) <= max(self.listed):
            return finding
        try:
            larger = Evidence([*map(self.point, ladder)], [counts[s] for s in ladder], mine.bound)
        except (ClaimError, LookupError):  # a bound may be defined at the given sizes only
            return finding
        other = _Case(larger.finding(finding.quantity), larger, self.probes).with_breaks(None)
        if finding.status == other.status or not other.directions:
            return finding
        if other.status == "refuted":
            outside = _OUTSIDE.format(self.example(Scale.along(self.names, [1])))
            finding = attrs.evolve(finding, exponents=other.exponents, log_power=other.log_power)
            return finding.refuted(
                other.reason + outside, other.directions[0], other.refuting_sizes
            )
        rise = larger.ratio[-1] - larger.ratio.min()
        hidden = finding and rise > LEAST_GROWTH and not mine.bound.polylog
        ended = finding.status == "refuted" and other and self.listed.keys() <= set(ladder)
        if hidden or ended:
            return finding.in_doubt(
                f"at your sizes {finding.reason[:-1]}, but not in further runs, which reach "
                f"{show(larger.points[-1])}. Try sizes up to that."
            )
        return finding

    def with_breaks(self, known: Break | None) -> Finding:
        """The finding of the trend, unless the program changes its behaviour near the end."""
        finding, doubts, refuted = self.finding, list[tuple[Direction, str]](), False
        for path, direction in zip(self.evidence.paths, finding.directions, strict=True):
            if not path.edge or (is_wide(path.x) and known is None):
                continue
            axis = self.names.index(path.name)
            origin = tuple(direction.sizes[0][v] for v in self.names)
            line: Counts = {
                (sizes[axis],): count
                for sizes, count in self.counts().items()
                if (*sizes[:axis], origin[axis], *sizes[axis + 1 :]) == origin
            }
            change = known if len(self.names) == 1 else None
            change = change or late_break(path.name, line, [p[path.name] for p in direction.sizes])
            if change is None or self.agrees(change, direction, origin, line):
                refuted |= direction.status == "refuted"
                continue
            doubts.append((direction, _describe(change, finding.quantity)))
        if refuted or not doubts:
            return finding
        direction, reason = doubts[0]
        unsure = attrs.evolve(direction, status="inconclusive")
        directions = tuple(unsure if d is direction else d for d in finding.directions)
        return attrs.evolve(finding, directions=directions).in_doubt(reason)

    def agrees(self, change: Break, direction: Direction, origin: Sizes, line: Counts) -> bool:
        """Whether the trend's status holds after a break too. `line` has the counts along it."""
        if direction.status == "refuted":
            with suppress(Unknown):
                if not self.compare(change.found, origin).beyond:
                    return False
            return set(change.misses.values()) == {1}
        last = sorted(sizes for sizes in line if exponents(2, sizes))[-3:]
        if direction.status != "consistent" or len(last) < 3 or last[1] < min(change.misses):
            return False
        (name,) = change.found.closed.names
        after = sum(point[name] >= min(change.misses)[0] for point in direction.sizes)
        if after >= FEWEST - 1 and set(change.misses.values()) == {-1}:
            return True
        # The cost's increments show its new growth, which its old part would hide.
        lns = [self.evidence.bound.ln(direction.sizes[0] | {name: n}, 1) for (n,) in last]
        early, late = np.diff(np.exp(np.subtract(lns, lns[-1])))
        a, b, c = (line[sizes] / (line[last[-1]] or 1) for sizes in last)
        return c <= b or bool(a < b and (c - b) * early < (b - a) * late + _NOISE)


def _describe(change: Break, quantity: str) -> str:
    first, closed = min(change.misses), change.found.closed
    place = show(dict(zip(closed.names, first, strict=True)))
    return (
        f"the program changes its behaviour near the end of the sizes. The {quantity} follows "
        f"{write(closed.expression())} at first, but at {place} it is "
        f"{'higher' if change.misses[first] > 0 else 'lower'}. Try larger sizes, with at least "
        f"{FEWEST} from there on."
    )
