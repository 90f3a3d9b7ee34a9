"""Proposition 1: BallAccel alone, around ball oracles that stand in for the paper's."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

import pram
import pram.numpy as xp
from algorithms import PROFILES
from algorithms.ball_accel import ball_accel
from algorithms.schedule import Schedule, plan_schedule
from algorithms.task import Task
from oracles.problem import Floats
from pram import Tensor
from pram.claims import judge
from reports.verify.accuracy import at_most_one, interval
from reports.verify.finding import Finding
from reports.verify.growth import OUTCOMES
from reports.verify.sizes import Size, diagonal, log_power

_RECALLED = (
    "The paper gives no pseudocode for BallAccel. This is the scheme of Asi, Carmon, Jambulapati, "
    "Jin and Sidford as recalled, with constants of our choice."
)


def _schedule(dim: int, kappa: float) -> Schedule:
    return plan_schedule(dim, kappa, PROFILES["paper"].accel)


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
    for part, counts, power in [
        ("calls", [cost.queries for cost in unit], 3),
        ("calls in sequence", [cost.query_depth for cost in unit], 3),
        ("calls, weighted by lambda r^2 / phi", [cost.queries for cost in priced], 4),
    ]:
        over_k = [count * r ** (2 / 3) for count, r in zip(counts, radii, strict=True)]
        found, measured = judge(points, over_k, f"ln(n)^{power}")["cost"], log_power(ray, over_k)
        yield Finding(
            statement="Proposition 1",
            part=part,
            claimed=f"K log^{power}(R kappa / r)",
            measured=f"K log^{measured:.1f} along d = kappa",
            margin=power / measured,
            verdict=OUTCOMES[found.status],
            evidence="shape-only",
            profile="paper",
            note=_RECALLED if found else found.reason,
            details={"log_power": measured, "calls_over_k": over_k},
        )


class WeightedL1:
    """F(x) = sum of slopes[i] |x[i] - target[i]|, whose ball problems can be solved exactly."""

    def __init__(self, slopes: Floats, target: Floats) -> None:
        self.slopes, self.target = slopes, target

    def __call__(self, x: Floats) -> float:
        return float(self.slopes @ np.abs(x - self.target))

    def worst_step(self, centre: Floats, lam: float, phi: float, radius: float) -> Floats:
        """The best step in the ball, cut short as far as phi allows: the error is all bias."""
        from scipy.optimize import brentq

        def step(mu: float) -> Floats:
            return np.clip(self.target - centre, -self.slopes / mu, self.slopes / mu)

        def excess(mu: float) -> float:
            return float(np.linalg.norm(step(mu))) - radius

        best = step(lam if excess(lam) <= 0 else brentq(excess, lam, 2 / radius))

        def value(share: float) -> float:
            return self(centre + share * best) + lam / 2 * share**2 * float(best @ best)

        allowed = value(1) + phi
        share: float = 0 if value(0) <= allowed else brentq(lambda t: value(t) - allowed, 0, 1)
        return share * best


def _error(dim: int, kappa: int, seed: int) -> tuple[float, float]:
    """The errors of the start and the answer, over the eps/2 that Theorem 2 asks of BallAccel."""
    rng = np.random.default_rng(seed)
    slopes, target = np.geomspace(1, 4 / kappa, dim), rng.standard_normal(dim)
    f = WeightedL1(slopes / np.linalg.norm(slopes), 0.9 * target / np.linalg.norm(target))
    schedule = _schedule(dim, kappa)

    @functools.lru_cache(maxsize=4)  # the copies of a call all get the same answer
    def step(centre: bytes, lam: float, phi: float) -> Floats:
        return f.worst_step(np.frombuffer(centre), lam, phi, schedule.radius)

    def ball(centre: Tensor, lam: float, phi: float) -> Tensor:
        return step(pram.read(centre).tobytes(), lam, phi)

    task = Task(_unused, dim, kappa)
    x = pram.measure(lambda: ball_accel(ball, schedule, task), graph=False, seed=seed).value
    return 2 * kappa * f(np.zeros(dim)), 2 * kappa * f(x)


def accuracy(full: bool) -> Iterator[Finding]:
    dim, kappa, seeds = (4, 16, 6) if full else (2, 8, 3)
    starts, errors = zip(*(_error(dim, kappa, seed) for seed in range(seeds)), strict=True)
    mean, width = interval(errors)
    yield Finding(
        statement="Proposition 1",
        part="error",
        claimed="mean error <= eps, with any ball oracle of the accuracy asked for",
        measured=f"{mean:.2g} +- {width:.1g} eps over {seeds} seeds, from {min(starts):.1f} eps or "
        f"more (weighted l1, d = {dim}; every ball call errs by its whole phi)",
        margin=1 / mean if mean > 0 else None,
        verdict=at_most_one([(mean, width)]) if min(starts) > 1 else "inconclusive",
        evidence="numeric",
        profile="paper",
        details={"starts": list(starts), "errors": list(errors)},
    )
