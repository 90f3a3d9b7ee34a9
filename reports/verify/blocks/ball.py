"""Section 4.2: the ball optimisation oracle, and its trade of depth for work. L = 1 throughout."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from scipy.optimize import minimize

from algorithms.ball_oracle import NewtonBall
from algorithms.profiles import FULL
from algorithms.profiles.records import NewtonConstants
from pram import placeholder
from reports.verify.blocks.phases import SMALL_BLOCKS, widest_rho
from reports.verify.blocks.recurrence import SHALLOWER
from reports.verify.blocks.rows import OMEGAS, Case, Sweep, numeric, version
from reports.verify.blocks.testbed import Floats, Kinks, inside, value_of
from reports.verify.finding import Check, Finding

RUNNABLE = attrs.evolve(FULL.newton, steps=5)
_LEGEND = "x = L / (lam r), y = lam r^2 / (100 phi)"
_QUERIES = "x^2 * y * log(x^2 * y)^5"
_DEPTH = "y * log(x^2 * y)^4 * log(d * x^2 * y)"
_WORK = "d * log(x^2 * y)^5 * y * x^(2 * omega - 2)"
_COMPOSED = f"{SHALLOWER} Lemma 9's depth times the log^2 calls has one logarithm more than stated."


def _accuracy(
    statement: str, constants: NewtonConstants, distances: list[float], seeds: int, lam: float = 1
) -> Finding:
    """At rho = 1, the largest r and the largest phi that the statement allows."""
    f, r = Kinks.single(2), math.log(2 / lam) ** -0.5 / 6
    ball = NewtonBall(f.oracle, 1.0, r, constants=constants)

    def case(distance: float) -> Case:
        centre, phi = np.array([distance, 1.0]), lam * r**2 / 100

        def objective(w: Floats) -> Any:
            return f.value(centre + w) + lam * w @ w / 2

        within = {"type": "ineq", "fun": lambda w: r**2 - w @ w}
        least = minimize(objective, np.zeros(2), constraints=within, tol=1e-12).fun
        steps = (value_of(ball, centre, lam, phi, seed=seed) for seed in range(seeds))
        mean = np.mean([objective(w) if inside(w, r) else math.inf for w in steps])
        return Case(mean - least, phi, objective(np.zeros(2)) - least)

    return numeric(
        statement,
        "value",
        "the answer lies in the ball, with an expected gap of at most phi (C = "
        f"{constants.tradeoff})",
        f"mean gap of {seeds} calls",
        map(case, distances),
        profile="full",
        note="The printed constants ask for over 1e15 queries a call, so this uses those of "
        f"`full`, with {constants.steps} Newton steps.",
    )


def _program(d: int, x: int, y: int, C: int = 1, shared: bool = False) -> tuple[Any, ...]:
    """With r = 1, so lam = 1 / x. From x = 8 on, both hypotheses on rho hold."""
    constants = attrs.evolve(SMALL_BLOCKS, tradeoff=C, shared_samples=shared)
    ball = NewtonBall(Kinks.single().oracle, widest_rho(x), 1.0, constants=constants)
    return ball, placeholder(d), 1 / x, 0.01 / (x * y)


def _rounds(sweep: Sweep) -> Iterator[Finding]:
    printed = "log(x * y) * log(log(x * y))"
    yield sweep.row(
        "query_depth",
        printed,
        note="Each of log Newton steps makes log oracle calls, one after another; the bound counts "
        "one of the two. Where the ball binds, a real search comes within a few passes of "
        "the limit that is charged here.",
        **version(False, "query depth", "logarithm"),
    )
    yield sweep.row(
        "query_depth", f"log(x * y) * {printed}", **version(True, "query depth", "logarithm")
    )
    # Shared samples need a failure probability of 2^-calls, which a float holds only this far.
    bits = {**sweep.bits, "y": 320}
    yield attrs.evolve(sweep, program=functools.partial(_program, shared=True), bits=bits).row(
        "query_depth",
        printed,
        part="query depth, with shared samples",
        note="The queries of (10) depend on neither alpha nor x, so one round can serve a whole "
        "Newton step. That recovers the printed bound, by a change that the paper does not make.",
    )


def proposition_5(full: bool) -> Iterator[Finding]:
    # The kink is five times as curved as lam, so steps without its Hessian would grow. One run
    # serves each solve, as these are some twenty times as long.
    single = attrs.evolve(RUNNABLE, runs=1, phase_one_distance=None, search_passes=0)
    curved = _accuracy("Proposition 5", single, [0.04], 5 if full else 2, lam=0.16)
    yield attrs.evolve(curved, part="value, where the Hessian is needed")
    # The ball binds from a distance of 0.45 from the kink.
    yield _accuracy("Proposition 5", RUNNABLE, [0.3, 0.6, 3.0][: 2 + full], 5 if full else 2)
    bits = {"d": 192, "x": 96, "y": 640}
    sweep = Sweep("Proposition 5", _program, bits, full, legend=_LEGEND, profile="paper")
    yield from _rounds(sweep)
    yield sweep.row("queries", _QUERIES)
    yield sweep.row("depth", _DEPTH, note=_COMPOSED)
    yield sweep.row("work", _WORK, OMEGAS)


def corollary_5(full: bool) -> Iterator[Finding]:
    yield _accuracy(
        "Corollary 5",
        attrs.evolve(RUNNABLE, tradeoff=4),
        [0.3, 0.6] if full else [0.3],
        5 if full else 2,
    )
    bits, rays = {"d": 192, "x": 96, "y": 640, "C": 96}, ["y", "xC", "dxC", "dxyC"]
    sweep = Sweep("Corollary 5", _program, bits, full, rays, _LEGEND, "paper")
    yield from _rounds(sweep)
    yield sweep.row("queries", _QUERIES)
    yield sweep.row("depth", f"C * {_DEPTH}", note=_COMPOSED)
    yield sweep.row("work", f"{_WORK} * C^(2 - omega)", OMEGAS)


CHECKS = (Check("Proposition 5", proposition_5), Check("Corollary 5", corollary_5))
