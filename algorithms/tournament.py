"""Choosing a good candidate from stochastic gradients alone (Proposition 3)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

import pram
import pram.numpy as xp
from algorithms.profiles import PAPER
from algorithms.profiles.records import TournamentConstants
from algorithms.smoothing import Gradient
from pram import Tensor


def tournament_plan(
    count: int,
    *,
    spread: float,
    eps: float,
    delta: float,
    constants: TournamentConstants = PAPER.newton.tournament,
) -> tuple[tuple[int, int, int], ...]:
    """For each level: the pairs, the means whose median decides a pair, and the size of a mean.

    `spread` is the proposition's LR. With the paper's constants, the winner among `count`
    candidates is within eps of the best one with probability 1 - delta.
    """
    levels = (count - 1).bit_length()
    # Only the comparisons on the best candidate's way to the root have to succeed.
    means = math.ceil(constants.means * (math.log(max(levels, 1)) - math.log(delta))) | 1
    plan = []
    for level in range(1, levels + 1):
        error = eps / 3 * 0.75**level
        plan.append((count // 2, means, math.ceil(constants.samples * (spread / error) ** 2)))
        count -= count // 2
    return tuple(plan)


@pram.scope("tournament")
def tournament(
    candidates: Tensor,
    g1: Gradient,
    h2: Callable[[Tensor], Tensor],
    plan: Sequence[tuple[int, int, int]],
) -> Tensor:
    """The row of `candidates` that wins a knock-out on h = h1 + h2.

    `g1` estimates the gradient of h1 and is called once a level; `h2` maps rows to their values.
    """
    for pairs, means, size in plan:
        left, right = candidates[:pairs], candidates[pairs : 2 * pairs]
        way = right - left
        slopes = g1(left + xp.random.random((means, size, pairs, 1)) * way)
        # Z(i, j) estimates h1(x_j) - h1(x_i), the reverse of the comparator in the proof.
        estimates = np.vecdot(np.sum(slopes, axis=1), way)
        rise = np.sort(estimates, axis=0)[means // 2] / size + (h2(right) - h2(left))
        winners = np.where(rise[:, None] >= 0, left, right)
        candidates = np.concatenate([winners, candidates[2 * pairs :]])
    if candidates.shape[0] != 1:
        raise ValueError("the plan is for another number of candidates; use tournament_plan")
    return candidates[0]
