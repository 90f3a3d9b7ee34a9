"""Means and fitted exponents, with 95% intervals from Student's t."""

import math
import statistics
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

CONFIDENCE = 0.95


@attrs.frozen
class Interval:
    """`low` and `high` are None if there are too few values to tell."""

    mean: float
    low: float | None = None
    high: float | None = None

    @property
    def margin(self) -> float | None:
        return None if self.high is None else self.high - self.mean


def mean(values: Sequence[float]) -> Interval:
    """
    >>> round(mean([1, 2, 3]).margin, 3), mean([1]).margin
    (2.484, None)
    """
    spread = statistics.stdev(values) if len(values) > 1 else 0
    return _around(statistics.mean(values), spread / math.sqrt(len(values)), len(values) - 1)


def exponents(sizes: Mapping[str, Sequence[float]], costs: Sequence[float]) -> dict[str, Interval]:
    """The least-squares powers in cost = c * product of size^power, fitted jointly on log axes.

    A size that is constant is left out. Nothing is returned if the rest cannot be told apart.

    >>> round(exponents({"n": [2, 4, 8]}, [12, 48, 192])["n"].mean, 9)
    2.0
    """
    logs = {name: np.log(values) for name, values in sizes.items() if len(values)}
    logs = {name: values for name, values in logs.items() if np.ptp(values) > 1e-9}
    design = np.column_stack([*logs.values(), np.ones(len(costs))])
    if not logs or np.linalg.matrix_rank(design, tol=1e-9) < design.shape[1]:
        return {}
    inverse = np.linalg.pinv(design)
    observed = np.log(np.asarray(costs, dtype=float))
    powers = inverse @ observed
    freedom = len(costs) - design.shape[1]
    scatter = np.linalg.norm(observed - design @ powers) / math.sqrt(max(freedom, 1))
    errors = scatter * np.linalg.norm(inverse, axis=1)
    return {
        name: _around(float(powers[i]), float(errors[i]), freedom) for i, name in enumerate(logs)
    }


def _around(centre: float, standard_error: float, freedom: int) -> Interval:
    from scipy.special import stdtrit

    if freedom < 1:
        return Interval(centre)
    margin = float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * standard_error
    return Interval(centre, centre - margin, centre + margin)
