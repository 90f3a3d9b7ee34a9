"""Newton's method over a convex set, with a fixed Hessian (Algorithm 3, Lemma 10)."""

import math
from collections.abc import Callable

import pram
from algorithms.profiles import PAPER
from algorithms.profiles.records import NewtonConstants
from pram import Tensor


def newton_steps(start_gap: float, phi: float, constants: NewtonConstants = PAPER.newton) -> int:
    """Steps that shrink the gap from `start_gap` to phi, each solved to within phi/20."""
    # The errors of the steps add up to 0.8 phi, which leaves phi/5 for (15/16)^T of the start.
    needed = constants.steps_per_log * math.log(5 * start_gap / phi)
    return max(constants.steps, math.ceil(needed))


@pram.scope("Newton")
def constrained_newton(solve_model: Callable[[Tensor], Tensor], x0: Tensor, steps: int) -> Tensor:
    """Minimise f over a set X on which A/2 <= Hessian of f <= 2A.

    `solve_model(z)` nearly minimises <grad f(z), x> + |x - z|^2_A over X.
    """
    return pram.loop(solve_model, x0, times=steps)
