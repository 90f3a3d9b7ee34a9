"""BallAccel (Proposition 1): accelerated proximal steps, each within a small ball.

The paper quotes this method without pseudocode. What follows is the scheme of Asi, Carmon,
Jambulapati, Jin and Sidford as recalled, with accuracies taken relative to lam r^2.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

import pram
import pram.numpy as xp
from algorithms.aggregation import aggregate
from algorithms.debias import debias
from algorithms.geometry import project
from algorithms.lambda_search import search_lambda
from algorithms.schedule import Schedule
from algorithms.task import Task
from pram import Tensor

Ball: TypeAlias = Callable[[Tensor, float, float], Tensor]
"""(centre, lam, phi) -> the step of a (phi, lam, r)-ball optimisation oracle (Definition 3)."""


class State(NamedTuple):
    x: Tensor
    v: Tensor
    weight: Tensor
    """A: the error of x is about R^2 / A."""
    guess: Tensor

    def coupling(self, lam: Tensor) -> tuple[Tensor, Tensor]:
        """The a with lam a^2 = A + a, and the centre y = (A x + a v) / (A + a)."""
        lam_a = 0.5 + np.sqrt(0.25 + lam * self.weight)
        return lam_a / lam, self.x + (self.v - self.x) / lam_a


@pram.scope("BallAccel")
def ball_accel(ball: Ball, schedule: Schedule, task: Task, uncut: Ball | None = None) -> Tensor:
    """Minimise the 1-Lipschitz function of `ball` against the best point of the unit ball.

    If `uncut` is given, debiasing uses its steps, which may leave the ball.
    """
    c, r = schedule.constants, schedule.radius

    def solver(ball: Ball, centre: Tensor, lam: Tensor) -> Callable[[float], Tensor]:
        # The sizes of a ball call depend on lambda, and are largest at the least one.
        value = pram.read(lam, at_least=schedule.least_lam)
        return lambda accuracy: ball(centre, value, schedule.phi(accuracy, value))

    def step(state: State) -> State:
        def probe(lam: Tensor) -> Tensor:
            solve = solver(ball, state.coupling(lam)[1], lam)
            return aggregate(pram.copies(schedule.search_copies, lambda: solve(c.search_accuracy)))

        search = search_lambda(probe, state.guess, task.dim, schedule)

        def advance() -> State:
            a, y = state.coupling(search.lam)
            unbiased = move = search.step
            if schedule.debias_levels:
                unbiased, move = debias(
                    solver(uncut or ball, y, search.lam),
                    schedule.debias_accuracy,
                    schedule.debias_levels,
                    c.debias_ratio,
                    also=[c.accuracy],
                    solve_also=solver(ball, y, search.lam),
                )
            v = project(state.v + c.momentum * a * search.lam * unbiased, 1)
            return State(y + move, v, state.weight + a, search.guess)

        # A step that its ball cut short is no proximal step. The search goes on in the next pass.
        # Debiasing draws samples of its own, so this choice adds no bias to them.
        free = (search.length < 0.999 * r) | (search.lam >= schedule.largest_lam)
        return pram.branch(free, advance, lambda: state._replace(guess=search.guess))

    return run_passes(step, schedule, task)


def run_passes(step: Callable[[State], State], schedule: Schedule, task: Task) -> Tensor:
    """From the origin and the largest lambda, until the weight A is large enough."""
    origin, first_weight = xp.zeros(task.dim), xp.asarray(schedule.constants.first_weight)
    return task.iterate(
        step,
        State(origin, origin, first_weight, xp.asarray(schedule.largest_lam)),
        times=schedule.steps,
        until=lambda state: state.weight >= schedule.final_weight,
        answer=lambda state: state.x,
    )
