"""The value that errors are measured from."""

from typing import Literal

import attrs
import numpy as np

import oracles
from oracles.problem import Floats

GAP = 0.01
"""The solver stops once it has proved its value to be within this many eps of the optimum."""
_STAGES, _ITERATIONS = 6, 400


@attrs.frozen
class Reference:
    """`value` is attained in the ball. The optimum is between `lower`, if that is known, and it."""

    value: float
    kind: Literal["known optimum", "solved", "best found"]
    lower: float | None = None


def solve_model(model: oracles.LinearModel, radius: float, eps: float) -> Reference:
    """The least loss over the ball, by a solver that sees all the data and is none of the rivals.

    L-BFGS runs on ever sharper smoothings of the loss and the ball. Any slopes a between `under`
    and `over` prove that the optimum is at least mean(a y) - R |mean(a row)|.
    """
    from scipy.optimize import minimize

    design, targets = model.design, model.targets
    scale = model.problem(radius).lipschitz * radius
    u = np.zeros(design.dim)  # in units of the radius
    upper, lower = model.value(u), 0.0

    def smoothed(u: Floats, width: float) -> tuple[float, Floats]:
        nonlocal lower
        residuals = targets - design.predict(radius * u)
        slopes = np.clip(residuals / (width * scale), model.under, model.over)
        pull = (design.features.T @ slopes - design.mean * slopes.sum()) / design.scale
        pull = radius / len(targets) * np.append(pull, [slopes.sum()] * design.intercept)
        lower = max(lower, float(np.mean(slopes * targets) - np.linalg.norm(pull)))
        loss = float(np.mean(slopes * (residuals - width * scale / 2 * slopes))) / scale
        length = max(float(np.linalg.norm(u)), 1)
        excess = length - 1
        return loss + excess**2 / (2 * width), excess / (width * length) * u - pull / scale

    options = {"maxiter": _ITERATIONS, "ftol": 0, "gtol": GAP * eps / scale / (4 * design.dim**0.5)}
    for stage in range(_STAGES):
        if upper - lower <= GAP * eps:
            break
        width = min(10 * eps / scale, 1) / 10**stage
        u = minimize(smoothed, u, (width,), "L-BFGS-B", jac=True, options=options).x
        upper = min(upper, model.value(radius * u / max(float(np.linalg.norm(u)), 1)))
    return Reference(upper, "solved", min(lower, upper))
