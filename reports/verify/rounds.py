"""Theorem 1 with data: the rounds and queries that reach eps, and the need for the Hessian."""

from collections.abc import Iterator

import attrs
import numpy as np

from algorithms.profiles import PRACTICAL
from algorithms.profiles.records import changed
from reports.comparing.statistics import exponents
from reports.verify import growth
from reports.verify.accuracy import Instance, Trial, meets_eps
from reports.verify.agreement import agreement, fitted, never
from reports.verify.finding import Finding, outcome
from reports.verify.sizes import OURS, Size, estimate

SIZES = [(2, 128), (2, 1024), (4, 256), (16, 64), (16, 256), (128, 32), (128, 128), (1024, 32)]
SIZES += [(4096, 32)]
MORE_SIZES = [(2, 4096), (32, 1024), (512, 256), (32768, 32)]

_FAR = [Size(d, kappa) for d in (10, 25, 40) for kappa in (20, 30, 40, 50)]
"""Where the powers of the limit are read off."""

UNLIMITED = changed(PRACTICAL, {"accel.steps": 20})
"""The limit on passes, lifted so far that it has no say in what is measured."""

NARROW, WIDE = Instance("ravine", 4, 1024), Instance("ravine", 64, 64)
"""Ravines on which the Hessian is and is not needed."""

_UNDER_WAY = 3
"""The ravine starts at 3.6 eps. By this error lambda has come down, and A has left its start."""

_SLACK = {
    "query_depth": {"d": growth.FAINTEST, "kappa": 2 * growth.FAINTEST},
    "queries": {"d": 0.05, "kappa": 0.05},
}
"""For the rounds, a twentieth of each power: half of the way from K to K^0.9."""


def _spent(trial: Trial, cost: str, error: float) -> float:
    """The cost at which the error first crosses this level, between the two steps around it."""
    after = next(i for i, (_, now) in enumerate(trial.path) if now <= error)
    steps = trial.path[max(after - 1, 0) : after + 1][::-1]
    return float(np.interp(error, [e for _, e in steps], [getattr(c, cost) for c, _ in steps]))


def needed(full: bool) -> Iterator[Finding]:
    """On the ravine's floor lambda is least, so a round is dearest and gains least."""
    instances = [Instance("ravine", *size) for size in SIZES + MORE_SIZES * full]
    trials = []
    for instance in instances:
        trials.append(instance.solve(OURS, UNLIMITED, 0, cut=True))
        if not trials[-1].reached():
            yield never("Theorem 1", "query depth, with data", str(instance), "practical")
            return
    sizes = {"d": [i.dim for i in instances], "kappa": [i.kappa for i in instances]}
    ks = [i.dim ** (1 / 3) * i.kappa ** (2 / 3) for i in instances]
    span = ", ".join(f"{name} = {min(n)} to {max(n)}" for name, n in sizes.items())
    for cost, slack in _SLACK.items():
        name = growth.COSTS[cost]
        whole = [getattr(trial.cost, cost) for trial in trials]
        late = [_spent(trial, cost, 1) - _spent(trial, cost, _UNDER_WAY) for trial in trials]
        charged = [getattr(estimate(OURS, size, "practical").cost, cost) for size in _FAR]
        finding = agreement(
            exponents(sizes, late),
            growth.exponents(_FAR, charged),
            slack,
            f"from {_UNDER_WAY} eps to eps on ravine, {span}",
            {"cost": cost, **sizes, "to_eps": whole, "under_way": late},
            statement="Theorem 1",
            part=f"{name}, with data",
            profile="practical",
            note=f"From the start, the fit for the {name} is {fitted(exponents(sizes, whole))}. "
            "That includes the first rounds, in which lambda comes down: a logarithm, but a large "
            "share of a short run. The limit on passes is lifted.",
        )
        if cost == "query_depth":
            shares = np.divide(whole, ks)
            headline = (
                f"With data, eps takes {min(shares):.1f} to {max(shares):.1f} K rounds, for K = "
                f"d^(1/3) kappa^(2/3) from {min(ks):.0f} to {max(ks):.0f}. They grow like "
                f"{fitted(exponents(sizes, whole))}, and without the first rounds like "
                f"{fitted(exponents(sizes, late))}. The floor on lambda sets these powers, so they "
                "show only that the inner solver keeps up with it."
            )
            finding = attrs.evolve(finding, headline=headline)
        yield finding


def hessian(full: bool) -> Iterator[Finding]:
    """The paper's contribution is the Hessian in the model, so one instance has to need it."""
    crease, seeds = Instance("crease", 4, 256), 8 if full else 4
    without = changed(PRACTICAL, {"newton.sgd.hessian": False})
    needs = meets_eps("Theorem 1", OURS, PRACTICAL, [crease], seeds)
    yield attrs.evolve(needs, part="error, with the Hessian needed")
    control = meets_eps("Theorem 1", OURS, without, [crease], 2 * seeds)
    note = (
        "Steps jump across the fold until lambda is raised, and the limit on passes ends the run."
    )
    yield attrs.evolve(control, part="control: without the Hessian", expected="fails", note=note)

    def pair(instance: Instance) -> list[Trial]:
        return [instance.solve(OURS, profile, 0) for profile in (PRACTICAL, without)]

    def words(instance: Instance, trials: list[Trial]) -> str:
        ours, plain = (f"{t.error:.2f} eps in {t.cost.query_depth} rounds" for t in trials)
        return f"{ours} with the Hessian, and {plain} without it ({instance})"

    ravines = {ravine: pair(ravine) for ravine in (NARROW, WIDE)}
    for ravine, (ours, plain) in ravines.items():
        yield Finding(
            statement="Theorem 1",
            part="the Hessian, on a round ravine" + f" at d = {ravine.dim}" * (ravine is NARROW),
            claimed="Not claimed: without the Hessian, the run misses eps here too",
            measured=words(ravine, [ours, plain]),
            verdict=outcome(ours.error <= 1 < plain.error),
            expected=None,
            evidence="numeric",
            profile="practical",
            note="Smoothing rounds a wall that rises in all d directions to a curvature of about "
            "1 / (rho sqrt(d)). Where lambda is near that, a plain gradient step is stable "
            "already. A larger kappa lowers lambda far below it.",
            headline=f"The method ends at {words(ravine, [ours, plain])}.",
        )
