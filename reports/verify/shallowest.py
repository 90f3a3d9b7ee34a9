"""Which method is shallowest at each (d, kappa), and from what size on the paper's method is."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from algorithms.profiles import PAPER
from algorithms.profiles.records import changed
from reports.verify.finding import Finding, outcome
from reports.verify.growth import COSTS
from reports.verify.shares import REFERENCE, share
from reports.verify.sizes import OURS, Size, axes, diagonal, estimate, rounded
from reports.verify.table_one import ROWS

MAP = "Map"
BASES = "charged", "measured"
_UNEVEN = (
    "Charged: each method's estimate, which is exact for sgd and smoothed-agd and a limit for the "
    "rest. The measured share is the part of that limit that runs use. Under `practical` the share "
    f"is from runs at {REFERENCE}, with passes carried on in proportion to K. Under `paper` it is "
    "from BallAccel alone, carried on as K log K, and vaidya's is not measured. Both are "
    "extrapolations: `practical` is known to meet eps only at sizes that run. A tie goes to the "
    "earlier row of Table 1."
)


def _cost(method: str, size: Size, profile: str, cost: str, basis: str) -> float:
    charged = getattr(estimate(method, size, profile).cost, cost)
    return charged * share(method, size, profile, cost) if basis == "measured" else charged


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


def _interpolated(curve: Callable[[int], float], known: Sequence[int]) -> Callable[[int], float]:
    """The logarithm of a power times a power of the logarithm, through the nearest three.

    >>> round(_interpolated(lambda e: 2 * e - 3 * math.log(e), [2, 10, 20, 30])(1), 9)
    2.0
    """

    def between(e: int) -> float:
        near = sorted(known, key=lambda k: abs(k - e))[:3]
        terms = np.linalg.solve([[k, math.log(k), 1] for k in near], [curve(k) for k in near])
        return float(terms @ [e, math.log(e), 1])

    return between


def shallowest(profile: str, full: bool) -> Iterator[Finding]:
    ds, kappas = axes(full)
    if profile == "practical":  # cheaper to estimate, and decided at smaller sizes
        step = 1 if full else 2
        ds, kappas = [*range(1, 42, 2 * step)], [*range(1, 22, step)]
    for cost in ("depth", "query_depth"):
        yield _map(profile, cost, ds, kappas)
        for power in (1, 2) if full or profile == "practical" else (1,):
            yield _crossovers(profile, cost, power, [e for e in kappas if power * e <= 80])
    if profile == "paper":
        yield _block_constant(diagonal(full)[-1])


def _standings(
    depths: dict[Size, dict[str, float]],
) -> tuple[dict[Size, str], float, str]:
    """The winner at each size, the greatest lead of the paper's method, and both in words."""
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
    return winners, lead[best], f"{tally}; {OURS} {standing} ({best})"


def _map(profile: str, cost: str, ds: list[int], kappas: list[int]) -> Finding:
    sizes = [Size(d, kappa) for d in ds for kappa in kappas]
    (charged, lead, words), (measured, _, measured_words) = (
        _standings({s: {m: _cost(m, s, profile, cost, basis) for m in ROWS} for s in sizes})
        for basis in BASES
    )
    shares = {method: share(method, sizes[-1], profile, cost) for method in ROWS}
    used = ", ".join(f"{method} {rounded(s)}" for method, s in shares.items() if s < 1)
    return Finding(
        statement=MAP,
        part=f"least {COSTS[cost]}",
        claimed=f"Not claimed: as charged, {OURS} is the shallowest somewhere up to {sizes[-1]}",
        measured=f"Of {len(sizes)} sizes, as charged: {words}. At the measured share: "
        f"{measured_words}. The shares at the largest size: {used}",
        margin=lead,
        verdict=outcome(lead > 1),
        expected=None,
        evidence="shape-only",
        profile=profile,
        note=_UNEVEN,
        details={
            "cost": cost,
            "log10_d": ds,
            "log10_kappa": kappas,
            "winners": [[charged[Size(d, kappa)] for d in ds] for kappa in kappas],
            "measured_winners": [[measured[Size(d, kappa)] for d in ds] for kappa in kappas],
            "last_shares": shares,
        },
    )


def _passing(points: dict[str, int | None], first: int) -> str:
    rivals: dict[int | None, list[str]] = {}
    for rival, e in sorted(points.items(), key=lambda item: item[1] or math.inf):
        rivals.setdefault(e, []).append(rival)
    return "; ".join(
        f"not {' or '.join(names)}"
        if e is None
        else f"{', '.join(names)} {'throughout' if e == first else f'from 1e{e}'}"
        for e, names in rivals.items()
    )


def _crossovers(profile: str, cost: str, power: int, exponents: list[int]) -> Finding:
    def since(rival: str, basis: str) -> int | None:
        def excess(e: int) -> float:
            ours, theirs = (
                _cost(m, Size(power * e, e), profile, cost, basis) for m in (OURS, rival)
            )
            return math.log(ours / theirs)

        dear = profile == "paper"  # its estimates take seconds each
        return crossover(_interpolated(excess, exponents) if dear else excess, exponents)

    charged, measured = ({m: since(m, basis) for m in ROWS if m != OURS} for basis in BASES)
    ray = "d = kappa" + f"^{power}" * (power > 1)

    def best(points: dict[str, int | None]) -> str:
        found = [e for e in points.values() if e is not None]
        return (
            f"from 1e{max(found)}"
            if len(found) == len(points)
            else f"nowhere up to 1e{exponents[-1]}"
        )

    return Finding(
        statement=MAP,
        part=f"crossovers in {COSTS[cost]}, {ray}",
        claimed=f"Not claimed: as charged, {OURS} passes every rival by kappa = 1e{exponents[-1]}",
        measured=f"As charged: {_passing(charged, exponents[0])}. "
        f"At the measured share: {_passing(measured, exponents[0])}",
        verdict=outcome(None not in charged.values()),
        expected=None,
        evidence="shape-only",
        profile=profile,
        note=_UNEVEN,
        headline=f"Along {ray}, estimates under `{profile}` make {OURS} the shallowest of the six "
        f"{best(charged)}; with the measured share of each limit, {best(measured)}."
        * (cost == "depth" and power == 1),
        details={
            "cost": cost,
            "d_power": power,
            "from_log10_kappa": charged,
            "measured_from_log10_kappa": measured,
        },
    )


def _block_constant(size: Size) -> Finding:
    """Lemma 9 fixes S only up to a constant, and at these sizes that constant decides the rank."""
    chosen, theirs = estimate(OURS, size).cost, estimate("resque", size).cost.depth
    costs = {
        block: estimate(OURS, size, changed(PAPER, {"newton.block": block})).cost
        for block in (1, 1000 * PAPER.newton.block)
    }
    others = (
        f"with {rounded(block)}, {rounded(cost.depth)} for {rounded(cost.work / chosen.work)} "
        "times the work"
        for block, cost in costs.items()
    )
    return Finding(
        statement=MAP,
        part="the constant of the block size",
        claimed=f"Not claimed: {OURS} is shallower than resque at {size}",
        measured=f"{rounded(chosen.depth)} against {rounded(theirs)} with the constant "
        f"{rounded(PAPER.newton.block)}; {'; '.join(others)}",
        margin=theirs / chosen.depth,
        verdict=outcome(chosen.depth < theirs),
        expected=None,
        evidence="shape-only",
        profile="paper",
    )
