"""Which method is shallowest at each (d, kappa), and from what size on the paper's method is."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from reports.verify.finding import Finding, outcome
from reports.verify.growth import COSTS
from reports.verify.sizes import OURS, Size, axes, estimate, rounded
from reports.verify.table_one import ROWS

MAP = "Map"
_UNEVEN = (
    "The map sets exact counts (sgd, smoothed-agd) against upper bounds of differing looseness "
    "(the rest), so it leans towards those two. Under `practical` the three ball methods take one "
    "round a step, and their query depths differ only by a tuned limit on the steps. A tie goes to "
    "the earlier row of Table 1. Only `paper` carries a guarantee; "
    "`practical` is known to meet eps only at sizes that run."
)


def crossover(excess: Callable[[int], float], exponents: Sequence[int]) -> int | None:
    """The least whole exponent from which `excess` is negative at every one tried, if there is one.

    >>> crossover(lambda e: 13.5 - e, [2, 10, 20]), crossover(lambda e: e, [2, 10, 20])
    (14, None)
    """
    low = max((e for e in exponents if excess(e) >= 0), default=None)
    if low is None or low == exponents[-1]:
        return exponents[0] if low is None else None
    high = min(e for e in exponents if e > low)
    while high - low > 1:  # false position, since each estimate is dear and the curve nearly a line
        guess = low + (high - low) * excess(low) / (excess(low) - excess(high))
        middle = min(max(round(guess), low + 1), high - 1)
        low, high = (middle, high) if excess(middle) >= 0 else (low, middle)
    return high


def shallowest(profile: str, full: bool) -> Iterator[Finding]:
    ds, kappas = axes(full)
    if profile == "practical":  # cheaper to estimate, and decided at smaller sizes
        step = 1 if full else 2
        ds, kappas = [*range(1, 42, 2 * step)], [*range(1, 22, step)]
    for cost in ("depth", "query_depth"):
        yield _map(profile, cost, ds, kappas)
        for power in (1, 2) if full or profile == "practical" else (1,):
            yield _crossovers(profile, cost, power, [e for e in kappas if power * e <= 80])


def _map(profile: str, cost: str, ds: list[int], kappas: list[int]) -> Finding:
    depths = {
        size: {method: getattr(estimate(method, size, profile).cost, cost) for method in ROWS}
        for size in (Size(d, kappa) for d in ds for kappa in kappas)
    }
    winners = {size: min(row, key=row.__getitem__) for size, row in depths.items()}
    lead = {
        size: min(depth for method, depth in row.items() if method != OURS) / row[OURS]
        for size, row in depths.items()
    }
    best = max(lead, key=lead.__getitem__)
    tally = ", ".join(f"{method} {n}" for method, n in Counter(winners.values()).most_common())
    factor = max(lead[best], 1 / lead[best])
    times = f"{factor:.3g}" if factor < 10 else rounded(factor)
    if lead[best] > 1:
        standing = f"leads by up to {times} times"
    else:
        standing = f"is at best {times} times deeper than {winners[best]}"
    return Finding(
        statement=MAP,
        part=f"least {COSTS[cost]}",
        claimed=f"Not claimed: {OURS} is the shallowest somewhere up to {max(depths)}",
        measured=f"Of {len(winners)} sizes: {tally}. {OURS} {standing} ({best})",
        margin=lead[best],
        verdict=outcome(lead[best] > 1),
        expected=None,
        evidence="shape-only",
        profile=profile,
        note=_UNEVEN,
        details={
            "cost": cost,
            "log10_d": ds,
            "log10_kappa": kappas,
            "winners": [[winners[Size(d, kappa)] for d in ds] for kappa in kappas],
        },
    )


def _crossovers(profile: str, cost: str, power: int, exponents: list[int]) -> Finding:
    def since(rival: str) -> int | None:
        def excess(e: int) -> float:
            ours, theirs = (estimate(m, Size(power * e, e), profile).cost for m in (OURS, rival))
            return math.log(getattr(ours, cost) / getattr(theirs, cost))

        return crossover(excess, exponents)

    points = {rival: since(rival) for rival in ROWS if rival != OURS}
    passed = sorted((e, rival) for rival, e in points.items() if e is not None)
    parts = [
        f"{rival} {'throughout' if e == exponents[0] else f'from 1e{e}'}" for e, rival in passed
    ]
    if never := [rival for rival, e in points.items() if e is None]:
        parts.append(f"not {' or '.join(never)}")
    ray = "d = kappa" + f"^{power}" * (power > 1)
    return Finding(
        statement=MAP,
        part=f"crossovers in {COSTS[cost]}, {ray}",
        claimed=f"Not claimed: {OURS} passes every rival by kappa = 1e{exponents[-1]}",
        measured="Passes " * bool(passed) + "; ".join(parts),
        verdict=outcome(not never),
        expected=None,
        evidence="shape-only",
        profile=profile,
        note=_UNEVEN,
        details={"cost": cost, "d_power": power, "from_log10_kappa": points},
    )
