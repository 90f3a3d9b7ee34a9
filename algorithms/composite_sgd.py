"""Composite SGD for the quadratic model of f_rho (Algorithms 1 and 2)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.profiles import PAPER
from algorithms.profiles.records import SGDConstants
from algorithms.smoothing import Gradient, Samples
from algorithms.sweep import sweep
from pram import Tensor


class Model(NamedTuple):
    """F(x) = <grad f_rho(z) + v, x> + |x - z|^2_H, with H the Hessian of f_rho at the centre.

    Points are offsets from the centre. F + (alpha/2)|x|^2 is the objective (5) under (7).
    """

    z: Tensor
    v: Tensor
    rho: float
    lipschitz: float
    centred: bool = False
    """z and v are 0, as in a first Newton step, and each sample has one answer for both uses."""

    def gradient(self, samples: Samples, x: Tensor) -> Tensor:
        """The estimator (10): for each sample, an unbiased gradient of F - <v, .> at x."""
        return samples.gradient + 2 * samples.hessian_times(x - self.z, self.rho)


@pram.scope("composite SGD")
def composite_sgd(
    g1: Gradient,
    prox: Callable[[Tensor, Tensor], Tensor],
    x0: Tensor,
    *,
    convexity: float,
    l2: float,
    steps: int,
) -> Tensor:
    """Algorithm 1, a step at a time, for any h1 + h2 (Lemma 3).

    `g1` estimates the gradient of h1, and its second moment grows as l2^2 |x - z|^2. h2 has the
    given strong convexity and is least at x0; `prox(y, eta)` minimises eta h2 + |. - y|^2 / 2.
    """
    if not (convexity > 0 and steps >= 1):
        raise ValueError(f"convexity and steps must be positive, not {convexity} and {steps}")
    offset = 8 * max(l2 / convexity, 1) ** 2  # Lemma 3 needs L2 >= Lambda; any larger L2 is valid

    def step(state: tuple[Tensor, Tensor], eta: Tensor) -> tuple[Tensor, Tensor]:
        x, total = state
        return prox(x - eta * g1(x), eta), total + x

    etas = 2 / (convexity * (xp.arange(steps, dtype=float) + offset))
    return pram.loop(step, (x0, xp.zeros(x0.shape)), over=[etas])[1] / steps


@pram.scope("composite SGD")
def model_sgd(
    model: Model,
    alpha: Tensor | float,
    samples: Samples,
    block: int | None = None,
    constants: SGDConstants = PAPER.newton.sgd,
) -> Tensor:
    """Algorithm 2: minimise F + (alpha/2)|x|^2, with all steps at once on the recurrence.

    Samples of shape (..., T, d) make independent runs of T steps, with answers of shape (..., d).
    """
    z, v, rho, lipschitz, centred = model
    *batch, steps, dim = samples.xi.shape
    offset = np.maximum(constants.offset * (lipschitz / (rho * alpha)) ** 2, constants.least_offset)
    first, end = (
        (math.ceil(constants.burn_in * steps), steps + 1) if constants.burn_in else (0, steps)
    )
    # Step t has the size eta = 2 / (alpha tau), where tau = t + T0. As in Corollary 3, the factors
    # c_t are divided out: the recurrence is for tau (tau + 1) (x - z). Taking x - z also absorbs
    # the <xi, z> term, whose sign (12) misprints.
    tau = xp.arange(steps, dtype=float)[:, None] + offset
    probes = ((4 * constants.hessian / rho**2) / alpha / tau) * samples.xi
    pull = np.broadcast_to((tau + 1) * (2 / alpha), (*batch, steps, 1))

    def share(t: Tensor | float) -> Tensor:
        """How much of a change to iterate t, and so to all later ones, reaches the average."""
        kept = np.maximum(t, float(first))
        return (float(end) - kept) / float(end - first) / (offset + float(end)) / (kept + offset)

    if centred:  # a whole step goes along the one answer
        along, seen = samples.at_xi[..., None, :], np.concatenate([probes, pull], axis=-1)
    else:  # a step is two of the recurrence's: one for the Hessian, then one for the gradient
        along = np.stack([samples.at_xi, samples.gradient + (v + alpha * z)], axis=-2)
        seen = np.concatenate([probes, xp.zeros((*batch, steps, dim + 1)), pull], axis=-1)
        seen, block = seen.reshape((*batch, 2 * steps, dim + 1)), block and 2 * block
    # The second half of the state is the average, to which each step adds its share.
    shares = np.stack([xp.ones(steps), share(xp.arange(1, steps + 1, dtype=float))], axis=-1)
    moves = (shares[:, None, :, None] * along[..., None, :]).reshape((*batch, -1, 2 * dim))
    start = None
    if not (centred or constants.start_at_z):
        # h2 is least at -v/alpha, not at the printed -v/(2 alpha).
        move = (offset * (offset + 1)) * (-v / alpha - z)
        start = np.concatenate([move, share(0.0) * move])
    average = sweep(start, moves, seen, block, constants.leaf)[..., dim:]
    return average if centred else z + average


def steps_for(
    error: float,
    alpha: float,
    reach: float,
    rho: float,
    lipschitz: float,
    constants: SGDConstants = PAPER.newton.sgd,
) -> int:
    """The T at which Corollary 2's bound is `error`, for a minimiser of norm at most `reach`.

    Both terms are kept: without the second, Lemma 8's formula for T is negative at large alpha.
    """
    offset = max(constants.offset * (lipschitz / (rho * alpha)) ** 2, constants.least_offset)
    spread = (1 + constants.drift * (reach / rho) ** 2) / error
    steps = 3.0
    for _ in range(12):  # T stands on both sides; the iteration contracts by 1 / log T
        noise = constants.noise * math.log(steps + offset) ** constants.log_power * lipschitz**2
        steps = (noise / alpha + constants.drift * alpha * rho**2 / 2) * spread + 1
    return math.ceil(steps) + constants.extra_steps
