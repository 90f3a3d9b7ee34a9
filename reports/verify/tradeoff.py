"""Corollary 6: C times the depth, for C^(2 - omega) times the work."""

import math
from collections.abc import Iterator

import algorithms
from algorithms.schedule import plan_schedule
from pram.claims import judge
from pram.cost import OMEGA
from reports.verify.finding import Finding, outcome
from reports.verify.growth import OUTCOMES
from reports.verify.sizes import OMEGAS, OURS, Size, diagonal, estimate, log_power, rounded, slope

_C_BA = 100
_CURVE = Size(50, 30)
"""A size at which blocks are shorter than d. Longer ones are d x d matrices, whatever their S."""


def largest_tradeoff(size: Size) -> float:
    """L^2 / (lambda* r)^2, where the least lambda is lambda* / C_ba. It can be below 1."""
    schedule = plan_schedule(10**size.d, 10.0**size.kappa, algorithms.PROFILES["paper"].accel)
    return (_C_BA * schedule.least_lam * schedule.radius) ** -2


def corollary_6(full: bool) -> Iterator[Finding]:
    yield from _bounds(full)
    for omega in OMEGAS if full else OMEGAS[1:]:
        yield _curve(_CURVE, omega, 9 if full else 3)


def _bounds(full: bool) -> Iterator[Finding]:
    """Both bounds as d = kappa grows, with C at a fixed place in its range."""
    ray = [size for size in diagonal(full) if largest_tradeoff(size) > 1]
    points = [{"n": 10 ** (size.d + size.kappa)} for size in ray]
    for share, name in [(0.5, "C half way"), (1, "the largest C")][not full :]:
        cs = [largest_tradeoff(size) ** share for size in ray]
        for cost, power, factor in [("depth", 1, "C"), ("work", 2 - OMEGA, "C^(2 - omega)")]:
            ratios = [
                getattr(estimate(OURS, size, tradeoff=c).cost, cost)
                / (
                    c**power
                    * algorithms.stated_bounds(OURS, 10**size.d, 10**size.kappa, OMEGA)[cost]
                )
                for size, c in zip(ray, cs, strict=True)
            ]
            found = judge(points, ratios, "ln(n)^(31/3)" if cost == "depth" else "ln(n)^(19/3)")
            allowed, measured = 31 / 3 if cost == "depth" else 19 / 3, log_power(ray, ratios)
            yield Finding(
                statement="Corollary 6",
                part=f"{cost}, {name}",
                claimed=f"{factor} times Theorem 1's bound, times log^{allowed:.1f}"
                + " (corrected)" * (cost == "depth"),
                measured=f"log^{measured:.1f} along d = kappa, with C up to {rounded(cs[-1])}",
                margin=allowed / measured if measured > 0 else None,
                verdict=OUTCOMES[found.status],
                evidence="shape-only",
                profile="paper",
                note="" if found else found["cost"].reason,
                details={"omega": OMEGA, "c": cs, "ratios": ratios},
            )


def _curve(size: Size, omega: float, count: int) -> Finding:
    """The curve at one size. The corollary gives upper bounds only, so its shape is no claim."""
    cs = [largest_tradeoff(size) ** (i / (count - 1)) for i in range(count)]
    costs = [estimate(OURS, size, omega=omega, tradeoff=c).cost for c in cs]
    depths = [cost.depth / costs[0].depth for cost in costs]
    works = [cost.work / costs[0].work for cost in costs]
    powers = slope(cs, depths), slope(cs, works)
    pairs = zip(powers, (1, 2 - omega), strict=True)
    follows = all(math.isclose(*pair, rel_tol=0.1, abs_tol=0.01) for pair in pairs)
    floor = [cost.work / (10**size.d * cost.queries) for cost in costs]
    note = (
        f"No C changes the queries, and each costs some d of work. At omega = {omega:g} the work "
        f"is {rounded(floor[0])} d a query at C = 1 and {rounded(floor[-1])} d at the largest C, "
        "so there is no more to save. The corollary's upper bound allows for that floor."
    )
    return Finding(
        statement="Corollary 6",
        part=f"the curve, omega = {omega:g}",
        claimed=f"Not claimed: both bounds are attained: depth ~ C and work ~ C^{2 - omega:.2f}",
        measured=f"depth ~ C^{powers[0]:.2f}, work ~ C^{powers[1]:.2f}; C = {rounded(cs[-1])} "
        f"saves a factor {rounded(1 / works[-1])} of work at {size}",
        verdict=outcome(follows),
        expected=None,
        evidence="shape-only",
        profile="paper",
        note="" if follows else note,
        details={"omega": omega, "size": str(size), "c": cs, "depth": depths, "work": works},
    )
