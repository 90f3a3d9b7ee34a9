"""AC-SA, Ghadimi and Lan's accelerated method for strongly convex problems, on a small ball.

It minimises f_rho(centre + rho u) / rho + (mu/2)|u|^2, whose first term is 1-smooth in u.
"""

import math

import pram
import pram.numpy as xp
from algorithms.geometry import project
from algorithms.profiles.rivals import ReweightingConstants
from algorithms.rivals.reweighting import Field
from pram import Tensor


def plan_stages(mu: float, accuracy: float, constants: ReweightingConstants) -> tuple[int, int]:
    """How many runs, of how many steps, reach `accuracy` times mu radius^2 if there is no noise."""
    stages = max(1, math.ceil(-math.log2(accuracy)))
    return stages, math.ceil(constants.steps * math.sqrt(1 + 1 / mu))


@pram.scope("AC-SA")
def ac_sa(start: Tensor, fields: Field, mu: float, radius: float, curvature: float) -> Tensor:
    """One step for each of the T fields in `fields`, whose arrays have shape (T, n, d).

    The ball is imposed lazily: gradients are taken inside it, but the iterates are not cut. If the
    ball binds, the answer is minus the gradient over mu, and its projection is the minimiser.
    """
    t = xp.arange(1, fields.draws.shape[0] + 1, dtype=float)
    alpha = 2 / (t + 1)
    gamma = 4 * curvature * (1 + mu) / (t * (t + 1))
    keep = (1 - alpha) * mu + gamma
    mix = alpha * keep / (gamma + (1 - alpha**2) * mu)

    def step(state: tuple[Tensor, Tensor], *row: Tensor) -> tuple[Tensor, Tensor]:
        (mean, u), (alpha, mix, shrink, eta, *field) = state, row
        gradient = Field(*field).gradient(project(mean + mix * (u - mean), radius))
        u = shrink * u - eta * gradient
        return (1 - alpha) * mean + alpha * u, u

    rows = [alpha, mix, keep / (mu + gamma), alpha / (mu + gamma), *fields]
    return pram.loop(step, (start, start), over=rows)[0]
