"""Gradients of f_rho throughout a ball, from one round of queries around its centre."""

import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.lean_accel import FreeStep
from algorithms.smoothing import Gradient, is_steady
from pram import Tensor


class Field(NamedTuple):
    """Standard normal draws Z and the answers g(centre + rho Z), both of shape (..., n, d)."""

    draws: Tensor
    answers: Tensor

    def gradient(self, u: Tensor) -> Tensor:
        """An estimate of the gradient of f_rho at centre + rho u, unbiased for any fixed u.

        Each answer is weighted by a ratio of two Gaussian densities, of second moment exp(|u|^2).
        """
        shared = np.exp(u @ u / -2) / self.draws.shape[0]
        return shared * (np.exp(self.draws @ u) @ self.answers)

    def free_step(self, solve: Callable[[], Tensor]) -> FreeStep:
        """The step of `solve`. The answers are judged beside it, so its loops do not wait."""
        tasks = solve, lambda: is_steady(self.answers)
        return FreeStep(*pram.parallel(operator.call, tasks))


@pram.scope("sampling")
def sample_field(g: Gradient, centre: Tensor, rho: float, count: int) -> Field:
    """One round of `count` queries."""
    draws = xp.random.standard_normal((count, centre.shape[0]))
    return Field(draws, g(centre + rho * draws))
