"""From expectation to high probability: the tournament (Section 3.3) and aggregation."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import pram
from algorithms.aggregation import aggregate
from algorithms.profiles import PAPER
from algorithms.tournament import tournament, tournament_plan
from pram import Tensor, placeholder
from reports.verify.blocks.rows import Case, Sweep, numeric, version
from reports.verify.blocks.testbed import length, value_of
from reports.verify.finding import Check, Finding

_DELTA = 0.05
_NOISY = pram.Oracle(lambda x, rng: rng.standard_normal(x.shape) - 1, piece=2**15)


def _h2(x: Tensor) -> Tensor:
    return np.vecdot(x, x) / 2


def _likely(errors: list[float]) -> float:
    """The error that all but a share delta of the trials stay within."""
    return float(np.quantile(errors, 1 - _DELTA, method="higher"))


def proposition_3(full: bool) -> Iterator[Finding]:
    """h1 = -x and h2 = x^2 / 2. One candidate is within eps of the minimum and none other 2 eps."""
    eps, distances = 0.2, np.array([0.63, 0.9, 0.91, 1.0, 1.05])
    spread = math.sqrt(2) * np.ptp(distances)
    plan = tournament_plan(len(distances), spread=spread, eps=eps, delta=_DELTA)

    def error(seed: int) -> float:
        # Left of the minimum h2 alone would choose wrongly, and right of it h1 alone would.
        candidates = 1 + (-1) ** seed * np.random.default_rng(seed).permutation(distances)
        return length(value_of(tournament, candidates[:, None], _NOISY, _h2, plan, seed=seed) - 1)

    trials = 200 if full else 40
    yield numeric(
        "Proposition 3",
        "value",
        f"the winner is within 2 eps of the minimum with probability {1 - _DELTA}",
        f"that quantile of the error in {trials} trials:",
        [Case(_likely([error(seed) ** 2 / 2 for seed in range(trials)]), 2 * eps)],
        profile="paper",
    )

    def program(d: int, k: int, s: int, q: int) -> tuple[Any, ...]:
        plan = tournament_plan(k, spread=s, eps=1, delta=1 / q)
        return tournament, placeholder((k, d)), _NOISY, _h2, plan

    bits, legend = {"d": 128, "k": 64, "s": 128, "q": 480}, "s = LR / eps, q = 1 / delta"
    sweep = Sweep("Proposition 3", program, bits, full, legend=legend, profile="paper")
    yield sweep.row("queries", "s^2 * k * log(log(k) * q)")
    yield sweep.row("query_depth", "log(k)")
    yield sweep.row(
        "depth",
        "(log(d) + log(log(k * q))) * log(k)",
        note="Level l averages s^2 (16/9)^l samples, which takes depth log(s) + l; the bound has "
        "neither term. Lemma 9 has room for both.",
        **version(False, "depth", "logarithm"),
    )
    yield sweep.row(
        "depth",
        "(log(d * s * k) + log(log(k * q))^2) * log(k)",
        note="The square is ours: the median is found by a sorting network.",
        **version(True, "depth", "logarithm"),
    )


def lemma_7(full: bool) -> Iterator[Finding]:
    count = math.ceil(PAPER.newton.runs_per_log * math.log(1 / _DELTA))

    def error(seed: int) -> float:
        """Good runs lie on the sphere of radius Delta/3, and the others agree on one bad point."""
        rng = np.random.default_rng(seed)
        points = rng.standard_normal((count, 6))
        points /= 3 * np.linalg.norm(points, axis=1, keepdims=True)
        points[rng.random(count) < 1 / 3] = 3 * points[0] * (0.4, 0.6, 1.01, 100)[seed % 4]
        return length(value_of(aggregate, points))

    trials = 1000 if full else 200
    yield numeric(
        "Lemma 7",
        "value",
        f"runs within Delta/3 two times in three give Delta with probability {1 - _DELTA}",
        f"that quantile of the distance / Delta in {trials} trials:",
        [Case(_likely([error(seed) for seed in range(trials)]), 1)],
        profile="paper",
        note="The paper cites the lemma without a procedure. Ours takes the run whose median "
        "distance to the others is least.",
    )
    sweep = Sweep(
        "Lemma 7",
        lambda d, k: (aggregate, placeholder((k, d))),
        {"d": 128, "k": 128},
        full,
        legend="beyond the k = log(1 / delta) runs",
    )
    yield sweep.row(
        "depth",
        "log(d)",
        note="An answer that depends on k runs needs depth log(k) on this machine.",
        **version(False, "depth", "logarithm"),
    )
    yield sweep.row(
        "depth",
        "log(d) + log(k)^2",
        note="The square is ours: medians are found by a sorting network.",
        **version(True, "depth", "logarithm"),
    )
    yield sweep.row(
        "work",
        "d * k^2",
        expected=None,
        note="Our sorting network exceeds the bound once log(k)^2 is above d. That is a fact about "
        "our procedure and says nothing against the lemma.",
    )
    yield sweep.row("work", "(d + log(k)^2) * k^2", part="work, with the sorting network")


CHECKS = (Check("Proposition 3", proposition_3), Check("Lemma 7", lemma_7))
