"""The other half of each claim: an error of at most eps, at sizes that run."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import algorithms
import oracles
import pram
from algorithms import Profile
from oracles.problem import Floats
from reports.verify.finding import Finding, Outcome
from reports.verify.sizes import OURS


class Trial(NamedTuple):
    """The errors of the starting point and of the answer, as multiples of eps."""

    start: float
    error: float
    cost: pram.Cost
    path: Sequence[tuple[pram.Cost, float]]
    """The cost so far and the error, after each outer step."""

    def reached(self, error: float = 1) -> pram.Cost | None:
        """The cost when the error first came down to this."""
        return next((cost for cost, now in self.path if now <= error), None)


class Instance(NamedTuple):
    """A built-in problem, whose random parts are drawn afresh for each seed."""

    name: str
    dim: int
    kappa: int
    noise: float = 0

    def solve(
        self,
        method: str,
        profile: str | Profile,
        seed: int,
        cut: bool = False,
        deepest: float = math.inf,
    ) -> Trial:
        """`cut` ends the run once its error is at most eps, and `deepest` at that depth."""
        problem = oracles.builtin(self.name, self.dim, self.kappa, seed)
        problem = oracles.noisy(problem, self.noise)
        assert problem.optimum is not None and problem.minimiser is not None
        eps = problem.lipschitz * problem.radius / self.kappa
        least, path = problem.optimum, []

        def error(x: Floats) -> float:
            return (problem.objective(x) - least) / eps

        def follow(intermediate_result: algorithms.Result) -> None:
            path.append((intermediate_result.cost, error(intermediate_result.x)))
            if (cut and path[-1][1] <= 1) or intermediate_result.cost.depth >= deepest:
                raise StopIteration

        result = algorithms.minimize(
            problem.oracle,
            problem.dim,
            lipschitz=problem.lipschitz,
            radius=problem.radius,
            eps=eps,
            method=method,
            profile=profile,
            seed=seed,
            callback=follow,
            graph=False,
            force=True,
            # Where f goes on falling outside the ball, Problem 1 would let an answer beat the
            # optimum without ever finding it.
            inside=problem.objective(1.01 * problem.minimiser) < least - 1e-9,
        )
        return Trial(error(0 * result.x), error(result.x), result.cost, path)

    def __str__(self) -> str:
        return f"{'noisy ' * (self.noise > 0)}{self.name}, d = {self.dim}, kappa = {self.kappa}"


def interval(errors: Sequence[float]) -> tuple[float, float]:
    """The mean, and the half-width of its 95% Student interval."""
    from scipy.special import stdtrit

    spread = np.std(errors, ddof=1) / math.sqrt(len(errors))
    return float(np.mean(errors)), float(stdtrit(len(errors) - 1, 0.975) * spread)


def at_most_one(intervals: Sequence[tuple[float, float]]) -> Outcome:
    """Whether every mean is at most 1, if the intervals can tell."""
    if any(mean - width > 1 for mean, width in intervals):
        return "fails"
    return "holds" if all(mean + width <= 1 for mean, width in intervals) else "inconclusive"


def meets_eps(
    statement: str, method: str, profile: str | Profile, instances: Sequence[Instance], seeds: int
) -> Finding:
    trials = {i: [i.solve(method, profile, seed) for seed in range(seeds)] for i in instances}
    errors = {i: interval([trial.error for trial in runs]) for i, runs in trials.items()}
    starts = {i: min(trial.start for trial in runs) for i, runs in trials.items()}
    worst = max(errors, key=lambda instance: errors[instance][0])
    mean, width = errors[worst]
    verdict, note = at_most_one(list(errors.values())), ""
    if verdict == "holds" and (easy := [str(i) for i in instances if starts[i] <= 1]):
        verdict, note = "inconclusive", f"The starting point already meets eps on {easy[0]}."
    elif verdict == "inconclusive":
        note = "An interval holds eps itself; --full takes more seeds."
    name = profile if isinstance(profile, str) else profile.name
    which = f"the worst of {len(instances)} instances: " if len(instances) > 1 else ""
    return Finding(
        statement=statement,
        part="error",
        claimed="mean error <= eps",
        measured=f"{mean:.2f} +- {width:.2f} eps over {seeds} seeds ({which}{worst})",
        margin=1 / mean if mean > 0 else None,
        verdict=verdict,
        evidence="numeric",
        profile=name,
        note=note,
        details={
            "method": method,
            "instances": [
                {
                    "name": str(i),
                    "start": starts[i],
                    "errors": [trial.error for trial in runs],
                    "rounds": [trial.cost.query_depth for trial in runs],
                }
                for i, runs in trials.items()
            ],
        },
    )


def theorem_1(full: bool) -> Iterator[Finding]:
    """Exact subgradients."""
    small = [Instance("ravine", 4, 8)]
    large = [Instance("ravine", 64, 48), Instance("distance", 64, 32)]
    large += [Instance("nemirovski", 32, 16), Instance("max", 16, 16)]
    if full:
        small += [Instance("ravine", 16, 16), Instance("nemirovski", 4, 4)]
        large += [Instance("ravine", 64, 128), Instance("ravine", 512, 32)]
        large += [Instance("mxhilb", 50, 64)]
    yield from _each_profile("Theorem 1", large, small, full)


def theorem_2(full: bool) -> Iterator[Finding]:
    """Stochastic subgradients."""
    small = [Instance("ravine", 4, 8, noise=1)]
    large = [Instance("ravine", 64, 48, noise=1), Instance("l1", 16, 32)]
    large += [Instance("nemirovski", 32, 16, noise=1)]
    if full:
        small += [Instance("l1", 8, 16)]
        large += [Instance("ravine", 64, 128, noise=2), Instance("l1", 64, 128)]
    yield from _each_profile("Theorem 2", large, small, full)


def spikes(full: bool) -> Iterator[Finding]:
    """A slope that shows only in rare answers. A method that drops or cuts those is biased."""
    for profile, instance, seeds in [
        # The bias of dropping them grows with K, and passes eps only at about this size.
        ("practical", Instance("spikes", 100, 200), 5),
        ("shallow", Instance("spikes", 63, 256) if full else Instance("spikes", 12, 80), 6),
        ("full", Instance("spikes", 4, 8), 6),
    ]:
        finding = meets_eps("Theorem 2", OURS, profile, [instance], seeds * (1 + full))
        yield attrs.evolve(finding, part="error, with rare spikes")


def _each_profile(
    statement: str, large: list[Instance], small: list[Instance], full: bool
) -> Iterator[Finding]:
    yield meets_eps(statement, OURS, "practical", large, 12 if full else 5)
    yield meets_eps(statement, OURS, "shallow", large[2:], 12 if full else 5)
    yield meets_eps(statement, OURS, "full", small, 6 if full else 3)
