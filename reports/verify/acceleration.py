"""Proposition 1: BallAccel alone, around ball oracles that stand in for the paper's."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import attrs
import numpy as np

import pram
import pram.numpy as xp
from algorithms.ball_accel import ball_accel
from algorithms.debias import debias
from algorithms.lambda_search import search_lambda
from algorithms.profiles import PAPER
from algorithms.profiles.records import AccelConstants, changed
from algorithms.schedule import Schedule, plan_schedule
from algorithms.task import Task
from pram import Tensor
from pram.claims import judge
from reports.comparing.statistics import exponents
from reports.verify.accuracy import at_most_one, interval
from reports.verify.agreement import agreement, fitted, never
from reports.verify.blocks.rows import Case, numeric
from reports.verify.finding import Finding
from reports.verify.growth import FAINTEST, OUTCOMES
from reports.verify.sizes import Size, diagonal, log_power, power
from reports.verify.stand_ins import Chain, WeightedL1

CHAINS = 4, 16, 64, 256, 1024, 4096
"""The values of K."""

COARSE = changed(
    PAPER.accel,
    {"least_lam": 1 / 2, "search_accuracy": PAPER.accel.accuracy, "debias_log_power": 0},
)
"""lambda* itself as the floor, and no call finer than Proposition 5 needs, bar those of debiasing.
The cautious constants of `paper` would let a biased step pass until K is about 1e5."""

_RECALLED = (
    "The paper gives no pseudocode for BallAccel. This is the scheme of Asi, Carmon, Jambulapati, "
    "Jin and Sidford as recalled, with constants of our choice."
)


def _schedule(dim: int, kappa: float) -> Schedule:
    return plan_schedule(dim, kappa, PAPER.accel)


def _unused(*_: object) -> NoReturn:
    raise AssertionError("BallAccel sees its function through the ball oracle alone")


def _count(size: Size, price: Callable[[float], int]) -> pram.Cost:
    """The cost when a ball call is one round of price(lam r^2 / phi) queries."""
    schedule = _schedule(10**size.d, 10.0**size.kappa)

    def program(g: pram.Oracle, _: Tensor) -> Tensor:
        def ball(centre: Tensor, lam: float, phi: float) -> Tensor:
            return g(centre + xp.zeros((price(lam * schedule.radius**2 / phi), 1)))[0]

        return ball_accel(ball, schedule, Task(_unused, 1, 10.0**size.kappa))

    return pram.measure(program, pram.Oracle(_unused), pram.placeholder(1), graph=False).cost


def calls(full: bool) -> Iterator[Finding]:
    """The proposition's two sums, for an oracle of unit cost and for one that costs 1 / phi."""
    ray = diagonal(full)
    radii = [_schedule(10**size.d, 10.0**size.kappa).radius for size in ray]
    points = [{"n": round(10**size.kappa / r)} for size, r in zip(ray, radii, strict=True)]
    unit, priced = ([_count(size, price) for size in ray] for price in (lambda _: 1, math.ceil))
    for part, counts, logs in [
        ("calls", [cost.queries for cost in unit], 3),
        ("calls in sequence", [cost.query_depth for cost in unit], 3),
        ("calls, weighted by lambda r^2 / phi", [cost.queries for cost in priced], 4),
    ]:
        over_k = [count * r ** (2 / 3) for count, r in zip(counts, radii, strict=True)]
        found, measured = judge(points, over_k, f"ln(n)^{logs}")["cost"], log_power(ray, over_k)
        k_power = 1 + power(ray, over_k)  # K is kappa along this ray, up to logarithms
        yield Finding(
            statement="Proposition 1",
            part=part,
            claimed=f"K log^{logs}(R kappa / r), and no power less",
            measured=f"K^{k_power:.2f}; over K, log^{measured:.1f} along d = kappa",
            margin=logs / measured if measured > 0 else None,
            verdict="fails" if k_power < 1 - FAINTEST else OUTCOMES[found.status],
            evidence="shape-only",
            profile="paper",
            note=_RECALLED if found else found.reason,
            details={"log_power": measured, "calls_over_k": over_k},
        )


def schedule_at(radius: float, kappa: float, constants: AccelConstants = PAPER.accel) -> Schedule:
    """The proposition takes r as given. A stand-in gives every copy of a call the same answer."""
    given = {"smoothing": radius * kappa, "radius": 1, "radius_log_power": 0, "copies_per_log": 0}
    return plan_schedule(1, kappa, changed(constants, given))


def descend(
    f: Chain | WeightedL1, dim: int, schedule: Schedule, seed: int = 0, goal: float = -math.inf
) -> list[float]:
    """F after each pass of BallAccel, to its end or until F is down to `goal`."""
    values: list[float] = []

    class Watched(Task):
        def iterate(self, step: Any, state: Any, *, times: int, until: Any, answer: Any) -> Any:  # type: ignore[override]
            while len(values) < times and not until(state) and f(pram.read(state.x)) > goal:
                state = step(state)
                values.append(f(pram.read(state.x)))

    def ball(centre: Tensor, lam: float, phi: float) -> Tensor:
        return f.step(pram.read(centre), lam, phi)

    pram.measure(
        lambda: ball_accel(ball, schedule, Watched(_unused, dim, 1)), graph=False, seed=seed
    )
    return values


def passes(full: bool) -> Iterator[Finding]:
    """The passes that reach eps on a function that is hard for every method with such balls."""
    ks, counts = [*CHAINS, *[4 * CHAINS[-1]] * full], []
    for k in ks:
        f = Chain(k)
        eps = -f.optimum / 4
        schedule = schedule_at(f.radius, 1 / eps)
        # A limit of our own, as the schedule's is what is being judged.
        values = descend(
            f, len(f.drops), attrs.evolve(schedule, steps=20 * k), goal=f.optimum + eps
        )
        if values[-1] > f.optimum + eps:
            yield never("Proposition 1", "passes, with data", f"K = {k}, in 20 K passes", "paper")
            return
        counts.append(len(values))
    ray, observed = diagonal(False), exponents({"K": ks}, counts)
    plans = [schedule_at(10 ** (-1.5 * size.kappa), 10.0**size.kappa) for size in ray]
    span = f"K = {ks[0]} to {ks[-1]}"
    yield agreement(
        observed,
        {"K": power(ray, [plan.steps for plan in plans])},
        {"K": 3 * FAINTEST},
        f"{counts[-1] / ks[-1]:.2f} K at the end, {counts[-1] / schedule.steps:.2%} of the limit; "
        f"a chain, {span}",
        {"k": ks, "passes": counts},
        statement="Proposition 1",
        part="passes, with data",
        profile="paper",
        note="The chain is Nemirovski's function with pieces r apart, and has an exact ball "
        "oracle. A call uncovers one piece, and eps takes 1.08 K of them.",
        headline=f"BallAccel alone, with the constants of `paper`, needs {fitted(observed)} passes "
        f"on a function that takes any such method K calls ({span}).",
    )


def search(full: bool) -> Iterator[Finding]:
    """Momentum is sound only if a step is a free one, and fast only if it is nearly r long."""
    schedule = schedule_at(1e-6, 1e6)
    r, ends = schedule.radius, (schedule.least_lam, schedule.largest_lam)

    def case(slope: float, guess: float) -> Case:
        def probe(lam: Tensor) -> Tensor:
            return np.minimum(slope / lam, r) * xp.ones(1)

        found = pram.measure(search_lambda, probe, np.array(guess), 1, schedule, graph=False).value
        return Case(abs(slope / (found.lam * r) - 7 / 8), 1 / 8)

    slopes = np.geomspace(ends[0] * r, 1, 40 if full else 10)
    yield numeric(
        "Proposition 1",
        "the search for lambda",
        "from either end, it finds a lambda whose free step is between 3r/4 and r",
        "distance of step / r from 7/8:",
        [case(slope, guess) for slope in slopes for guess in ends],
        profile="paper",
    )


def debiasing(full: bool) -> Iterator[Finding]:
    """An error in the weights leaves a bias that whole runs show only at a very large K."""
    draws = 8000 if full else 1500

    def case(ratio: int, levels: int) -> Case:
        def estimates() -> list[float]:  # the true step is 0, and a call errs by sqrt(phi)
            return [float(debias(np.sqrt, 1.0, levels, ratio)[0]) for _ in range(draws)]

        found, finest = pram.measure(estimates, graph=False).value, ratio ** (-levels / 2)
        allowed = 4 * float(np.std(found)) / math.sqrt(draws)
        return Case(abs(float(np.mean(found)) - finest), allowed, 1 - finest)

    yield numeric(
        "Proposition 1",
        "debiasing",
        "the mean of the estimate is the step of its finest call, to within four standard errors",
        f"over {draws} draws, a distance of",
        [case(2, 5), case(PAPER.accel.debias_ratio, 2)],
        profile="paper",
    )


def _error(part: str, constants: AccelConstants, k: int, kappa: int, seeds: int) -> Finding:
    slopes = np.array([1, 4 / kappa]) / math.hypot(1, 4 / kappa)
    f = WeightedL1(slopes, np.array([0.3, -0.85]), k**-1.5)
    # Theorem 2 leaves BallAccel half of eps.
    schedule, start = schedule_at(f.radius, kappa, constants), 2 * kappa * f(np.zeros(2))
    errors = [2 * kappa * descend(f, 2, schedule, seed)[-1] for seed in range(seeds)]
    mean, width = interval(errors)
    return Finding(
        statement="Proposition 1",
        part=part,
        claimed="mean error <= eps, with any ball oracle of the accuracy asked for",
        measured=f"{mean:.2g} +- {width:.1g} eps over {seeds} seeds, from {start:.0f} eps "
        f"(weighted l1, K = {k}; every ball call errs by its whole phi)",
        margin=1 / mean if mean > 0 else None,
        verdict=at_most_one([(mean, width)]),
        evidence="numeric",
        profile="paper",
        details={"starts": [start] * seeds, "errors": errors},
    )


def accuracy(full: bool) -> Iterator[Finding]:
    yield _error("error", PAPER.accel, 256, 256, 6 if full else 3)


def coarse_accuracy(full: bool) -> Iterator[Finding]:
    finding = _error("error, with coarse calls", COARSE, 48, 64, 8 if full else 4)
    note = (
        "With lambda* as the least lambda and phi = lambda r^2 / 100, a call may ignore the "
        "gentler slope altogether. Only debiasing sees it."
    )
    yield attrs.evolve(finding, note=note)
