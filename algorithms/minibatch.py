"""The ball oracle of the `shallow` profile: Algorithm 2's model, solved on a few large batches.

The estimator (10) is the paper's, and so is the idea of composing affine steps in a tree. What
differs is outside the proof. Each step averages a batch of samples, and momentum (Chebyshev's
iteration) cuts the number of steps to the root of the condition number. A step is then no longer of
rank one, so it is held as a dense matrix, and the work is not that of Theorem 1.
"""

import math

import numpy as np

import pram
import pram.numpy as xp
from algorithms.lean_accel import FreeBall, FreeStep
from algorithms.profiles.records import MinibatchConstants
from algorithms.smoothing import Gradient, Samples, is_steady, sample
from pram import Tensor


def minibatch_ball(g: Gradient, rho: float, c: MinibatchConstants) -> FreeBall:
    """One Newton step from the centre, in one round of queries."""

    @pram.scope("ball oracle")
    def ball(centre: Tensor, lam: float, phi: float) -> FreeStep:
        needed = c.steps * math.sqrt(1 + c.curvature / (lam * rho))
        steps = 1 << (math.ceil(needed) - 1).bit_length()  # a tree of this depth has room for them
        batch = math.ceil(c.samples / (lam * phi * steps)) + c.extra_samples
        samples = sample(g, centre, None, rho, steps * batch)
        step = chebyshev(samples.take(0, (steps, batch)), xp.asarray(lam), rho, c.curvature)
        return FreeStep(step, is_steady(samples.gradient))

    return ball


@pram.scope("recurrence")
def chebyshev(samples: Samples, lam: Tensor, rho: float, curvature: float) -> Tensor:
    """Minimise <grad f_rho, w> + w'(H + lam)w, if the Hessian H is at most `curvature` / rho.

    The samples have shape (steps, batch, d), and `steps` is a power of two. With the batch's
    estimates, and `middle` half way between the least and the largest eigenvalue of H + lam,

        w_(t+1) = (1 - m_t) w_(t-1) + m_t (w_t - ((H + lam) w_t + gradient / 2) / middle).
    """
    steps, batch, dim = samples.xi.shape
    half_range = curvature / (2 * rho)
    middle, t = lam + half_range, xp.arange(steps, dtype=float)[:, None, None]
    # m_0 = 1, and m_t = 2 s T_t(s) / T_(t+1)(s) with Chebyshev's T_t, at s = middle / half_range.
    angle = np.arccosh(1 + lam / half_range)
    size = np.where(t > 0, 2 / half_range, 1 / half_range) * np.cosh(t * angle)
    size = size / np.cosh((t + 1) * angle)  # m_t / middle

    # Each step maps the row (w_t, 1, w_(t-1)) to the next one.
    now, before, identity = slice(dim), slice(dim + 1, None), xp.eye(dim)
    maps = xp.zeros((steps, 2 * dim + 1, 2 * dim + 1))
    maps[:, dim, dim], maps[:, now, before] = 1, identity
    maps[:, now, now] = size * (half_range * identity)
    maps[:, before, now] = (1 - size * middle) * identity
    probes = np.concatenate([samples.xi, xp.full((steps, batch, 1), rho**2 / 2)], axis=-1)
    estimates = maps[:, : dim + 1, now]
    estimates -= (probes * (size / (batch * rho**2))).mT @ samples.at_xi

    while maps.shape[0] > 1:
        maps = maps[0::2] @ maps[1::2]
    return maps[0, dim, now]
