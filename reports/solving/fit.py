"""What keeps a finished run from a better fit: the ball, or an eps too coarse for the data.

Neither is guessed. A remark needs a point that is clearly better, which is looked for along two
rays. That search is advice and no part of the method, so it is not in the cost.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import oracles
from oracles.dataset import Design
from oracles.problem import Floats
from reports.solving.setup import Setup, UserProblem

WORTH_SAYING = 0.05
"""A gain below eps is still notable if it is this share of a constant prediction's loss."""
DOUBLINGS, ITERATIONS = 60, 30


class _Found(NamedTuple):
    value: float
    norm: float


def limits(setup: Setup, x: Floats, start: float, reached: float) -> Iterator[str]:
    """Remarks with their remedies. A built-in problem gets none: its ball is part of it."""
    if setup.model is None and not isinstance(setup.problem, UserProblem):
        return
    rays = [x] if setup.model is None else [x, _least_squares(setup.model)]
    found = [point for ray in rays for point in _along(setup, ray)]
    gain = reached - min((point.value for point in found), default=reached)
    if gain <= (setup.eps if setup.model is None else min(setup.eps, _notable(setup.model, start))):
        return
    better = min((p for p in found if reached - p.value >= 0.9 * gain), key=lambda p: p.norm)
    evidence = f"a point of norm {better.norm:.3g} has an objective of {better.value:.4g}"
    outside = better.norm > setup.problem.radius
    remedy = "Add --standardize, or give" if setup.model and not setup.standardized else "Give"
    remedy += f" --radius {float(f'{1.1 * better.norm:.2g}'):g}" * outside
    remedy += f" --eps {float(f'{gain / 10:.1g}'):g}"  # by default it would grow with the radius
    if gain <= setup.eps:
        yield f"For data of this scale, eps = {setup.eps:.3g} is too coarse: {evidence}. {remedy}."
    elif outside:
        yield f"The ball limits the fit: {evidence}. {remedy}."


def _notable(model: oracles.LinearModel, start: float) -> float:
    residuals = model.targets - np.median(model.targets)
    constant = float(np.maximum(model.over * residuals, model.under * residuals).mean())
    return WORTH_SAYING * (constant or start)


def _along(setup: Setup, ray: Floats) -> Iterator[_Found]:
    """The objective at 1, 2, 4, ... times a point, for as long as it falls."""
    least, norm = math.inf, float(np.linalg.norm(ray))
    # A user's objective need not be defined so far from the ball.
    with suppress(ValueError), np.errstate(all="ignore"):
        for power in range(DOUBLINGS):
            value = setup.value(2.0**power * ray)
            if value is None or value >= least:
                return
            least = value
            yield _Found(value, 2.0**power * norm)


def _least_squares(model: oracles.LinearModel) -> Floats:
    """Roughly the least-squares weights, which are good for any of the losses."""
    from scipy.sparse.linalg import LinearOperator, lsmr

    design = model.design
    spread = Design.of(design.features, standardize=True, intercept=False)
    sizes = np.hypot(spread.mean - design.mean, spread.scale) / design.scale
    sizes = np.append(sizes, [1.0] * design.intercept)

    def transposed(r: Floats) -> Floats:
        back = (design.features.T @ r - design.mean * r.sum()) / design.scale
        return np.asarray(np.append(back, [r.sum()] * design.intercept) / sizes)

    shape = len(model.targets), design.dim
    rows = LinearOperator(shape, lambda v: design.predict(v / sizes), transposed, dtype=float)
    with np.errstate(all="ignore"):
        return np.asarray(lsmr(rows, model.targets, maxiter=ITERATIONS)[0] / sizes)
