"""BallAccel with one ball call a pass: no search for lambda, and no debiasing. It has no proof.

Without debiasing, v stays unbiased only if it takes each step whole. A step that leaves its ball is
often one whose samples held a rare, large answer, and an oracle may put its whole slope into those.
So x takes such a step cut to the ball, and v takes it uncut. The exception is a long step on which
many answers agree. There lambda really is too small, the uncut step would throw v far off, and the
pass is repeated with a larger lambda.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

import pram
from algorithms.ball_accel import Ball, State, ball_accel, run_passes
from algorithms.geometry import project
from algorithms.schedule import Schedule
from algorithms.task import Task
from pram import Tensor


class FreeStep(NamedTuple):
    """A proximal step that was not cut to its ball, and whether its answers were `is_steady`."""

    step: Tensor
    steady: Tensor


FreeBall: TypeAlias = Callable[[Tensor, float, float], FreeStep]
"""(centre, lam, phi) -> a step whose projection on the ball answers Definition 3."""


@pram.scope("BallAccel")
def lean_accel(ball: FreeBall, schedule: Schedule, task: Task) -> Tensor:
    """Minimise the 1-Lipschitz function of `ball` against the best point of the unit ball."""
    c, r = schedule.constants, schedule.radius
    least, largest = schedule.least_lam, schedule.largest_lam

    def step(state: State) -> State:
        lam = state.guess
        a, y = state.coupling(lam)
        # The sizes of a ball call depend on lambda, and are largest at the least one.
        value = pram.read(lam, at_least=least)
        move, steady = ball(y, value, schedule.phi(c.search_accuracy, value))
        square = move @ move
        raised, lowered = np.minimum(c.grow * lam, largest), np.maximum(lam / c.shrink, least)
        guess = np.where(square < (c.shortest_step * r) ** 2, lowered, lam)
        guess = np.where(square > (c.longest_step * r) ** 2, raised, guess)
        x = y + (r * move) / np.maximum(np.sqrt(square), r)
        v = project(state.v + (c.momentum * lam * a) * move, 1)
        taken = State(x, v, state.weight + a, guess)
        too_bold = (square > r**2) & (steady & (lam < largest))
        return pram.branch(too_bold, lambda: state._replace(guess=guess), lambda: taken)

    return run_passes(step, schedule, task)


def accelerate(free: FreeBall, schedule: Schedule, task: Task, ball: Ball | None = None) -> Tensor:
    """The outer loop that the schedule asks for. Without a `ball`, free steps are cut to size."""
    if schedule.one_call and ball is None:
        return lean_accel(free, schedule, task)

    @pram.subroutine
    def uncut(centre: Tensor, lam: float, phi: float) -> Tensor:
        return free(centre, lam, phi).step

    def cut(centre: Tensor, lam: float, phi: float) -> Tensor:
        return project(uncut(centre, lam, phi), schedule.radius)

    return ball_accel(ball or cut, schedule, task, uncut if schedule.constants.uncut else None)
