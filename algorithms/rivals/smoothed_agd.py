"""Accelerated dual averaging on a shrinking Gaussian smoothing (Duchi, Bartlett and Wainwright).

T rounds of m queries leave an error of order d^(1/4) / T + 1 / sqrt(T m). So query depth and
computational depth are d^(1/4) kappa, and queries d^(1/4) kappa + kappa^2.
"""

import math
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm
from algorithms.profiles import Profile
from algorithms.task import Task
from pram import Tensor


class State(NamedTuple):
    x: Tensor
    z: Tensor
    dual: Tensor
    """The sum of the gradients so far, each divided by its theta."""
    theta: Tensor
    taken: Tensor


@pram.scope("smoothed AGD")
def smoothed_agd(task: Task, profile: Profile) -> Tensor:
    c = profile.rivals.smoothed_agd
    root = (task.dim + c.extra_dim) ** 0.25
    rounds = math.ceil(c.rounds * root * task.kappa)
    batch = math.ceil(c.queries * task.kappa**2 / rounds)
    width = c.width / root

    def step(state: State) -> State:
        x, z, dual, theta, taken = state
        draws = xp.random.standard_normal((batch, task.dim))
        # Ordered so that little has to wait for z, which is the last to be ready.
        points = ((1 - theta) * x + theta * width * draws) + theta * z
        dual = dual + np.sum(task.g(points), axis=0) / (batch * theta)
        following = 2 / (1 + np.sqrt(1 + 4 / theta**2))
        damping = (c.curvature / width + c.damping * np.sqrt((taken + 2) / batch)) / following
        z = -dual / np.maximum(norm(dual), damping)  # -dual / damping, projected on the unit ball
        return State((1 - theta) * x + theta * z, z, dual, following, taken + 1)

    origin = xp.zeros(task.dim)
    start = State(origin, origin, origin, xp.asarray(1.0), xp.asarray(0.0))
    return task.iterate(step, start, times=rounds, answer=lambda state: state.x)
