"""The same search for each method's constants, for the least depth that reaches eps.

One setting has to serve every problem of the race. Tuned to a symmetric ravine alone, a method
can smooth as widely as it likes, which no user of an unknown function could.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from algorithms.profiles import SHALLOW, Profile
from algorithms.profiles.records import changed
from reports.verify.accuracy import Instance
from reports.verify.sizes import OURS

TRIALS = 40
"""The settings that the search tries for each method, its default among them."""
DEEPEST = 150_000
"""A run that has not reached eps by this depth is given up."""
SEED = 100
"""The search has a seed of its own. The race is run on others."""

Setting = Mapping[str, float]
"""Values for some constants of the `shallow` profile, whose rivals are those of `practical`."""


def _reweighting(method: str) -> dict[str, tuple[float, float]]:
    knobs = {
        "accel.smoothing": (0.7, 1.1),
        "accel.radius": (1.5, 2.2),
        "accel.least_lam": (0.6, 1.5),
        "accel.quiet_lam": (8, 3),  # 8 is the default's floor at the size of the race
        "steps": (1.5, 0.8),
        "curvature": (0.6, 0.35),
    }
    return {f"rivals.{method}.{name}": values for name, values in knobs.items()}


KNOBS: dict[str, dict[str, tuple[float, float]]] = {
    OURS: {
        "accel.smoothing": (0.7, 1.1),
        "accel.radius": (1, 1.5),
        "accel.least_lam": (0.7, 1.5),
        "accel.quiet_lam": (2, 1.2),
        "minibatch.steps": (0.8, 0.4),
        "minibatch.curvature": (1, 0.7),
    },
    "resque": _reweighting("resque"),
    "bubeck": _reweighting("bubeck"),
    "smoothed-agd": {
        "rivals.smoothed_agd.width": (0.16, 0.1),
        "rivals.smoothed_agd.curvature": (0.04, 0.02),
        "rivals.smoothed_agd.damping": (0.5, 0.2),
        "rivals.smoothed_agd.queries": (3, 6),
    },
    "vaidya": {
        "rivals.vaidya.rows": (3, 2),
        "rivals.vaidya.retreat": (0.8, 1.3),
        "rivals.vaidya.newton_step": (0.5, 0.8),
        "rivals.vaidya.decrement": (0.3, 1),
        "rivals.vaidya.leverage_error": (0.1, 0.6),
        "rivals.vaidya.multiplier_error": (0.1, 3),
    },
    "sgd": {"rivals.sgd_step": (1, 3)},
}
"""The constants that bear on each method's depth: the default, and the first other value to try."""


def profile_of(setting: Setting) -> Profile:
    whole = {at: round(value) for at, value in setting.items() if at.endswith(".rows")}
    return changed(SHALLOW, {**setting, **{at: max(rows, 2) for at, rows in whole.items()}})


def tune(method: str, instances: Sequence[Instance], trials: int = TRIALS) -> Setting:
    """Nelder and Mead's search on the logarithms, for the least geometric mean of the depths."""
    from scipy.optimize import minimize

    knobs = KNOBS[method]
    tried: list[tuple[list[float], Setting]] = []

    def score(logs: Sequence[float]) -> float:
        setting = {at: float(f"{math.exp(x):.3g}") for at, x in zip(knobs, logs, strict=True)}
        best = min((depths for depths, _ in tried), key=math.prod, default=None)
        tried.append((_depths(method, setting, instances, best), setting))
        return math.log(math.prod(tried[-1][0]))

    default, other = np.log(list(knobs.values())).T
    simplex = [default, *(default + np.diag(other - default))]
    options = {"initial_simplex": simplex, "maxfev": trials, "xatol": 0, "fatol": 0}
    minimize(score, default, method="Nelder-Mead", options=options)
    return min(tried, key=lambda trial: math.prod(trial[0]))[1]


def _depths(
    method: str, setting: Setting, instances: Sequence[Instance], best: Sequence[float] | None
) -> list[float]:
    """A miss counts as DEEPEST times its error. A setting far behind the best is given up early."""
    depths: list[float] = []
    for instance, to_beat in zip(instances, best or [math.inf] * len(instances), strict=True):
        deepest = min(3 * to_beat, DEEPEST)
        trial = instance.solve(method, profile_of(setting), SEED, cut=True, deepest=deepest)
        depths.append(trial.cost.depth if trial.reached() else DEEPEST * min(100, trial.error))
        if not trial.reached() and depths[-1] >= to_beat:
            return depths + depths[-1:] * (len(instances) - len(depths))
    return depths
