"""The costs in Theorems 1 and 2: first the powers of d and kappa, then those of the logarithm."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from algorithms import METHODS, PROFILES, Profile
from algorithms.schedule import plan_schedule
from pram.cost import OMEGA
from reports.verify.finding import Finding, outcome
from reports.verify.growth import (
    COSTS,
    above_lower_bound,
    ratios,
    readable,
    up_to_logs,
    within_bound,
)
from reports.verify.sizes import (
    OMEGAS,
    OURS,
    Size,
    axes,
    diagonal,
    estimate,
    grid,
    log_power,
    rays,
    rounded,
)

_BOUNDS = METHODS[OURS].bounds
_BALLS = _BOUNDS["depth"]
_LOG = "ln(d * kappa)"

PRINTED = {"query_depth": "13/3", "queries": "19/3", "depth": "28/3", "work": "19/3"}
"""The leading powers of the logarithm in Theorem 2."""

CORRECTED = {"query_depth": "16/3", "depth": "31/3"}
"""Proposition 5 counts the Newton steps or the calls of a binary search, but they multiply."""

_SPARE_LOG = (
    "The proof of Proposition 5 drops a logarithm: each of log Newton steps runs a search of log "
    "calls. That this implementation meets the printed power does not mend the proof: its "
    "BallAccel makes K log^2 calls in sequence where Proposition 1 allows K log^3, and its "
    "recurrence is a logarithm shallower than Proposition 2."
)


def _sizes(full: bool, omega: float) -> list[Size]:
    """Only work depends on omega, so the other omegas get rays and not the whole grid."""
    if omega == OMEGA:
        return grid(full)
    along, kappa_alone, d_alone = rays(full)
    return sorted({*along, *d_alone, *kappa_alone * full})


def _overshoot(size: Size) -> float:
    """lambda rho / L at the least lambda. Proposition 5 needs at most 1; the proof never checks."""
    schedule = plan_schedule(10**size.d, 10.0**size.kappa, PROFILES["paper"].accel)
    return schedule.rho * schedule.least_lam


def proved_rays(full: bool, omega: float = OMEGA) -> dict[str, list[Size]]:
    """Rays on which the proof applies, and log(d kappa) grows in step with log(kappa).

    At a huge, fixed d the steps' log(kappa) is still catching up with log(d kappa) at the largest
    kappa, so that direction cannot settle a power of the logarithm.
    """
    found = {"d = kappa": diagonal(full)}
    if full or omega == OMEGA:
        found["d = 100"] = rays(full)[1]
    if omega == OMEGA:
        found["d = kappa^2"] = [Size(2 * e, e) for e in axes(full)[1] if e <= 40]
    return {name: [s for s in ray if _overshoot(s) <= 1] for name, ray in found.items()}


def _cases(omegas: Sequence[float]) -> list[tuple[str, float, str]]:
    """The cost, the omega and a name for the pair."""
    cases = [(cost, OMEGA, name) for cost, name in COSTS.items() if cost != "work"]
    cases += [("work", omega, f"work, omega = {omega:g}") for omega in omegas]
    return [case for case in cases if case[1] in omegas]


def theorem_1(full: bool, omegas: Sequence[float] = OMEGAS) -> Iterator[Finding]:
    for cost, omega, part in _cases(omegas):
        bound = up_to_logs(_BOUNDS[cost])
        sizes, tight = _sizes(full, omega), cost != "work"
        finding = within_bound("Theorem 1", OURS, cost, bound, sizes, omega=omega, tight=tight)
        if cost == "depth":
            headline = (
                f"With each loop charged its limit, the computational depth of {OURS} under "
                f"`paper` is {finding.measured.partition(';')[0]}, up to {sizes[-1]}."
            )
            finding = attrs.evolve(finding, headline=headline)
        yield attrs.evolve(finding, part=part)


def lower_bound(full: bool) -> Iterator[Finding]:
    yield above_lower_bound("Theorem 1", OURS)


def with_logs(cost: str, power: str) -> str:
    """Theorem 2's bound on a cost, with this power of the logarithm on its leading term."""
    logs = f"{_LOG}**({power})"
    if cost == "query_depth":
        return f"{_BALLS} * {logs} * ln({_LOG})"
    if cost == "depth":
        return f"{_BALLS} * {logs}"
    calls, rest = _BOUNDS[cost].split(" + ")
    return f"{calls} * {_LOG}**(10/3) + {rest} * {logs}"


def theorem_2(full: bool, omegas: Sequence[float] = OMEGAS) -> Iterator[Finding]:
    for cost, omega, part in _cases(omegas):
        along = proved_rays(full, omega)
        printed = against_power(cost, PRINTED[cost], along, omega=omega)
        if cost not in CORRECTED:
            yield attrs.evolve(printed, part=part)
            continue
        note = printed.note or _SPARE_LOG
        yield attrs.evolve(printed, part=f"{part}, printed power", expected=None, note=note)
        corrected = against_power(cost, CORRECTED[cost], along)
        yield attrs.evolve(corrected, part=f"{part}, corrected power")
    if OMEGA in omegas:
        yield _shared_samples(full)
        yield _hypothesis(full)
        yield from _small_kappa(full)


def against_power(
    cost: str,
    power: str,
    along: dict[str, list[Size]],
    profile: str | Profile = "paper",
    omega: float = OMEGA,
) -> Finding:
    """Judge the bound with its logarithms, and report the power along each ray."""
    sizes = sorted({size for ray in along.values() for size in ray})
    finding = within_bound("Theorem 2", OURS, cost, with_logs(cost, power), sizes, profile, omega)
    curves = {
        name: ratios(OURS, cost, _BOUNDS[cost], ray, profile, omega) for name, ray in along.items()
    }
    powers = {name: log_power(along[name], curve) for name, curve in curves.items()}
    allowed, steepest = float(Fraction(power)), max(powers.values())
    measured = "; ".join(
        f"{f'log^{b:.1f}' if b > 0 else 'falling'} at {name}" for name, b in powers.items()
    )
    ray, curve = along["d = kappa"], curves["d = kappa"]
    facts = {"cost": cost, "allowed_power": allowed, "log_powers": powers}
    return attrs.evolve(
        finding,
        claimed=f"Theorem 1's bound times log^({power})"
        + " loglog" * (cost == "query_depth")
        + f", that is log^{allowed:.1f}",
        measured=measured,
        margin=allowed / steepest if steepest > 0 else None,
        details={**finding.details, **facts, "logs": [s.log for s in ray], "diagonal": curve},
    )


def _shared_samples(full: bool) -> Finding:
    paper = PROFILES["paper"]
    shared = attrs.evolve(paper, newton=attrs.evolve(paper.newton, shared_samples=True))
    finding = against_power(
        "query_depth", PRINTED["query_depth"], {"d = kappa": diagonal(full)}, shared
    )
    top = diagonal(full)[-1]
    before, after = estimate(OURS, top).cost, estimate(OURS, top, shared).cost
    note = (
        "The queries of a Newton step do not depend on the multiplier, so one round can serve the "
        f"whole search. The paper does not do this. At {top} it takes "
        f"{rounded(before.query_depth / after.query_depth)} times fewer rounds, and "
        f"{rounded(before.queries / after.queries)} times fewer queries."
    )
    return attrs.evolve(finding, part="query depth, one round a Newton step", note=note)


def _hypothesis(full: bool) -> Finding:
    sizes = grid(full)
    outside = [size for size in sizes if _overshoot(size) > 1]
    reach = max((size.kappa / size.d for size in outside), default=0)
    return Finding(
        statement="Theorem 2",
        part="its proof at small kappa",
        claimed="rho <= L / lambda, which Proposition 5 needs, for all d and kappa",
        measured=f"broken at {len(outside)} of {len(sizes)} sizes, even at the least lambda"
        + f"; all have kappa <= d^{reach:.2f}" * bool(outside),
        margin=1 / max(map(_overshoot, sizes)),
        verdict=outcome(not outside),
        expected=None,
        evidence="shape-only",
        profile="paper",
        note="The proof needs kappa above d^(1/4) times logarithms. The rows on logarithms keep "
        "to such sizes; those of Theorem 1 and Table 1 take in the others too.",
        details={"outside": [[10.0**size.d, 10.0**size.kappa] for size in outside]},
    )


def _small_kappa(full: bool) -> Iterator[Finding]:
    """Along d = kappa^5 the term that counts ball calls leads, and SGD is the better method."""
    ray = [Size(5 * e, e) for e in (range(2, 17) if full else (2, 4, 7, 10, 13, 16))]
    note = (
        "Where the proof does not reach, the first term of the queries and of the work has too "
        "few logarithms. It counts one query for each ball call, but a call takes several "
        "logarithms of rounds: the theorem's own query depth has log^(13/3). Plain SGD meets the "
        "bound there, so Theorem 2 stands if it switches to SGD at such sizes. What is "
        "refuted here is the count of calls that the method allows itself; it is no lower bound."
    )
    for method, name in [(OURS, "as printed"), ("sgd", "as corrected (by sgd)")]:
        bound = with_logs("queries", PRINTED["queries"])
        finding = within_bound("Theorem 2", method, "queries", bound, ray)
        if method == OURS:
            power = log_power(ray, ratios(OURS, "queries", _BALLS, ray))
            measured = f"{readable(_BALLS)} log^{power:.1f}"
            finding = attrs.evolve(finding, measured=measured, margin=10 / 3 / power, note=note)
        yield attrs.evolve(
            finding,
            part=f"queries at d = kappa^5, {name}",
            claimed=f"{readable(_BALLS)} log^(10/3) + kappa^2 log^(19/3)",
            expected=outcome(method != OURS),
            flaw="logarithm",
        )
