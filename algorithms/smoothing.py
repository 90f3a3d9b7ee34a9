"""Gaussian smoothing f_rho (Definition 2), and estimators of its derivatives (Fact 1)."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

import pram
import pram.numpy as xp
from pram import Tensor

Gradient: TypeAlias = Callable[[Tensor], Tensor]
"""A stochastic subgradient oracle on points of shape (..., d). Each call is one round."""


STEADY = 3
"""A mean is steady if it is this many standard errors from 0. It then takes ten answers or more."""


def is_steady(answers: Tensor) -> Tensor:
    """Whether the mean of the rows is a slope that many agree on, and not noise or a few spikes."""
    total = np.sum(answers, axis=0)
    return total @ total > STEADY**2 * np.sum(np.vecdot(answers, answers))


class Samples(NamedTuple):
    """Draws xi from N(0, rho^2 I) around a centre, with two answers each. Shapes are (..., d)."""

    xi: Tensor
    at_xi: Tensor
    """g(centre + xi). With xi it makes at_xi xi' / rho^2, an estimate of the Hessian there."""
    gradient: Tensor
    """g(centre + z - xi), an estimate of the gradient of f_rho at centre + z."""

    def hessian_times(self, x: Tensor, rho: float) -> Tensor:
        """Each sample's asymmetric, rank-one estimate of the Hessian, applied to x."""
        return self.at_xi * (np.vecdot(self.xi, x) / rho**2)[..., None]

    def take(self, start: int, shape: tuple[int, ...]) -> "Samples":
        """From a flat batch, the samples from `start` on that fill `shape`."""
        stop = start + math.prod(shape)
        return Samples(*(part[start:stop].reshape((*shape, -1)) for part in self))


@pram.scope("sampling")
def sample(g: Gradient, centre: Tensor, z: Tensor | None, rho: float, count: int) -> Samples:
    """`count` samples, in one round of 2 * count queries.

    z = None stands for the centre itself. There g(centre + xi) estimates the gradient too, which
    halves the queries; Lemma 2 does not need the two answers to be independent.
    """
    if not rho > 0:
        raise ValueError(f"the smoothing width rho must be positive, not {rho}")
    xi = rho * xp.random.standard_normal((count, centre.shape[0]))
    if z is None:
        answers = g(centre + xi)
        return Samples(xi, answers, answers)
    answers = g(np.stack([centre + xi, (centre + z) - xi]))
    return Samples(xi, answers[0], answers[1])
