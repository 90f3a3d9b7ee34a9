"""Equation (12) and Algorithm 4 exactly as printed, with a switch for each correction.

These exist to be run against counterexamples. The working versions are in `algorithms`.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from algorithms.composite_sgd import Model
from algorithms.smoothing import Samples
from reports.verify.blocks.testbed import Floats, Solver, length

PATIENCE = 5000
"""Passes after which a loop is taken not to end. Halving exhausts a float in 53."""


def equation_12(
    model: Model, alpha: float, samples: Samples, eta: Floats, corrected: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """The c, u, v and w of Problem 2. The correction is the sign of the last term of w."""
    xi, g, g_prime = samples
    c = 1 / (1 + eta * alpha)
    u = 2 * eta[:, None] / model.rho**2 * g
    shift = (-1 if corrected else 1) * (xi @ model.z)[:, None] * u
    return c, u, xi, -c[:, None] * (eta[:, None] * (model.v + g_prime) + shift)


class Corrections(NamedTuple):
    """With all of them off, `algorithm_4` is the printed text."""

    x1_from_phase_two: bool = True
    return_x2: bool = True
    remember: bool = True
    limit: bool = True


def algorithm_4(
    lam: float, r: float, gap: float, lipschitz: float, one: Solver, two: Solver, fix: Corrections
) -> Floats | None:
    """BinarySearch. None stands for no answer: the loop does not end, or no t exists."""
    if fix.remember:
        one, two = functools.cache(one), functools.cache(two)
    lower = _phase_one(lam, r, lipschitz, one, fix)
    if lower is None:
        return None
    upper = 4 * lipschitz / r + 2 * lam
    for _ in range(PATIENCE):
        if upper / lower <= 1 + gap / (10 * (lipschitz * r + lam * r**2)):
            break
        middle = math.sqrt(upper * lower)
        lower, upper = (middle, upper) if length(two(middle)) > r else (lower, middle)
    else:
        return None
    x1, x2 = (two if fix.x1_from_phase_two else one)(lower), two(upper)
    if lower == 2 * lam:
        return x2 if fix.return_x2 else x1
    way = x2 - x1
    roots = np.roots([way @ way, 2 * x1 @ way, x1 @ x1 - r**2])
    return next((x1 + t.real * way for t in roots if not t.imag and 0 <= t.real <= 1), None)


def _phase_one(
    lam: float, r: float, lipschitz: float, one: Solver, fix: Corrections
) -> float | None:
    upper = 2 * lam
    while length(one(upper)) > 2.5 * r and not (fix.limit and upper > 4 * lipschitz / r):
        upper *= 2
    if upper == 2 * lam:
        return upper
    lower = upper / 2
    for _ in range(3 if fix.limit else PATIENCE):
        middle = math.sqrt(upper * lower)
        if 2.1 * r <= length(one(middle)) <= 2.9 * r:
            return middle
        lower, upper = (middle, upper) if length(one(middle)) > 2.9 * r else (lower, middle)
    return 2 * lam if fix.limit else None
