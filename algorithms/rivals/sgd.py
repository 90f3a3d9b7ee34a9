"""Projected stochastic subgradient descent with averaging (Nemirovski and Yudin).

After T steps of size 1 / sqrt(T) the average has expected error at most 1 / sqrt(T). So query
depth, queries and, up to a logarithm, computational depth are all kappa^2.
"""

import math
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import project
from algorithms.profiles import Profile
from algorithms.task import Task
from pram import Tensor


class State(NamedTuple):
    x: Tensor
    total: Tensor
    taken: Tensor


@pram.scope("SGD")
def sgd(task: Task, profile: Profile) -> Tensor:
    rounds, batch = math.ceil(task.kappa**2), profile.rivals.minibatch
    eta = profile.rivals.sgd_step / math.sqrt(rounds)

    def step(state: State) -> State:
        answers = task.g(np.broadcast_to(state.x, (batch, task.dim)))
        total = answers[0] if batch == 1 else np.sum(answers, axis=0)
        return State(
            project(state.x - eta / batch * total, 1), state.total + state.x, state.taken + 1
        )

    origin = xp.zeros(task.dim)
    return task.iterate(
        step,
        State(origin, origin, xp.asarray(0.0)),
        times=rounds,
        answer=lambda state: state.total / np.maximum(state.taken, 1),
    )
