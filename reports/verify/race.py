"""All six methods, each run until its error reaches eps: which is the shallowest?"""

import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from reports.verify.accuracy import Instance
from reports.verify.finding import Finding, outcome
from reports.verify.sizes import OURS
from reports.verify.tuning import DEEPEST, TRIALS, Setting, profile_of, tune

RACE = "Race"
INSTANCES = tuple(Instance(name, 15, 512) for name in ("funnel", "crease", "ravine"))
"""The funnel is first because it rules out the most settings, which shortens the search."""
NOISY = Instance("ravine", 15, 512, noise=1)

TUNED: dict[str, Setting] = {
    OURS: {
        "accel.smoothing": 1.87,
        "accel.radius": 2.04,
        "accel.least_lam": 0.357,
        "accel.quiet_lam": 1.72,
        "minibatch.steps": 0.869,
        "minibatch.curvature": 1.47,
    },
    "smoothed-agd": {
        "rivals.smoothed_agd.width": 0.174,
        "rivals.smoothed_agd.curvature": 0.0311,
        "rivals.smoothed_agd.damping": 0.4,
        "rivals.smoothed_agd.queries": 3.38,
    },
    "vaidya": {
        "rivals.vaidya.rows": 4.15,
        "rivals.vaidya.retreat": 0.697,
        "rivals.vaidya.newton_step": 0.368,
        "rivals.vaidya.decrement": 2.39,
        "rivals.vaidya.leverage_error": 1.1,
        "rivals.vaidya.multiplier_error": 25.5,
    },
    "resque": {
        "rivals.resque.accel.smoothing": 2.02,
        "rivals.resque.accel.radius": 0.569,
        "rivals.resque.accel.least_lam": 1.07,
        "rivals.resque.accel.quiet_lam": 186.0,
        "rivals.resque.steps": 0.987,
        "rivals.resque.curvature": 0.154,
    },
    "bubeck": {
        "rivals.bubeck.accel.smoothing": 1.86,
        "rivals.bubeck.accel.radius": 0.544,
        "rivals.bubeck.accel.least_lam": 3.81,
        "rivals.bubeck.accel.quiet_lam": 234.0,
        "rivals.bubeck.steps": 0.346,
        "rivals.bubeck.curvature": 0.0757,
    },
    "sgd": {"rivals.sgd_step": 5.2},
}
"""What `tune` finds on these instances. A full run searches again."""

ALONE: dict[str, Setting] = {
    OURS: {
        "accel.smoothing": 6.03,
        "accel.radius": 1.96,
        "accel.least_lam": 0.0394,
        "accel.quiet_lam": 2.76,
        "minibatch.steps": 0.763,
        "minibatch.curvature": 1.34,
    },
    "smoothed-agd": {
        "rivals.smoothed_agd.width": 3.31,
        "rivals.smoothed_agd.curvature": 0.00555,
        "rivals.smoothed_agd.damping": 0.122,
        "rivals.smoothed_agd.queries": 6.07,
    },
}
"""What it finds for the two closest methods on the ravine alone."""

Depths = Mapping[str, Mapping[str, Sequence[float]]]
"""For each method, and for "default" and "tuned", the depth that each seed needs."""


def depths(method: str, setting: Setting, instance: Instance, seeds: int) -> list[float]:
    """Infinite for a run that ends, or is given up, before it reaches eps."""
    profile = profile_of(setting)
    trials = (instance.solve(method, profile, s, cut=True, deepest=DEEPEST) for s in range(seeds))
    return [trial.cost.depth if trial.reached() else math.inf for trial in trials]


def _in_words(depths: Sequence[float]) -> str:
    if all(map(math.isinf, depths)):
        return f"over {DEEPEST:,}"
    return "a miss" if math.inf in depths else f"{np.mean(depths):,.0f}"


def standing(instance: Instance, found: Depths) -> Finding:
    """A rival is credited with the better of its two settings, and so is the paper's method."""
    best = {method: min(row.values(), key=np.mean) for method, row in found.items()}
    ours = best.pop(OURS)
    rival = min(best, key=lambda method: np.mean(best[method]))
    # The lead counts only if it holds between the worst seed of one and the best of any other.
    ahead, behind = max(ours) < min(map(min, best.values())), min(ours) > max(best[rival])
    listed = (
        f"{method} {_in_words(row['default'])}, tuned {_in_words(row['tuned'])}"
        for method, row in found.items()
    )
    return Finding(
        statement=RACE,
        part=str(instance),
        claimed=f"Not claimed: under `shallow`, {OURS} reaches eps in the least depth",
        measured=f"{'; '.join(listed)} (means of {len(ours)} seeds)",
        margin=float(np.mean(best[rival])) / float(np.mean(ours)),
        verdict=outcome(ahead) if ahead or behind else "inconclusive",
        expected=None,
        evidence="numeric",
        profile="shallow",
        note=f"Each method is tuned by a search of {TRIALS} settings, for one that serves all the "
        "problems without noise. The search and the race have different seeds.",
        headline=f"On {instance}, {OURS} reaches eps at a depth of {_in_words(ours)}, and the best "
        f"rival, {rival}, at {_in_words(best[rival])}.",
        details={"instance": str(instance), "problem": instance.name, "race_depths": found},
    )


def _heat(instance: Instance, tuned: Mapping[str, Setting], seeds: int) -> Finding:
    found = {
        method: {
            "default": depths(method, {}, instance, seeds),
            "tuned": depths(method, setting, instance, seeds),
        }
        for method, setting in tuned.items()
    }
    finding = standing(instance, found)
    return attrs.evolve(finding, details={**finding.details, "settings": tuned})


def race(full: bool) -> Iterator[Finding]:
    tuned = {method: tune(method, INSTANCES) for method in TUNED} if full else TUNED
    seeds = 5 if full else 3
    for instance in INSTANCES:
        yield _heat(instance, tuned, seeds)
    # Noise makes `vaidya` too slow to run, and the other three are far behind already.
    yield _heat(NOISY, {method: tuned[method] for method in ALONE}, seeds)
    ravine = INSTANCES[-1]
    alone = {method: tune(method, [ravine]) for method in ALONE} if full else ALONE
    finding = _heat(ravine, alone, seeds)
    yield attrs.evolve(
        finding,
        part=f"{ravine}, tuned to it alone",
        note="The ravine is symmetric, so smoothing of any width leaves its minimiser in place. "
        "These settings use that, and are of no use elsewhere.",
        headline=f"With constants tuned to that problem alone: {finding.measured}.",
    )
