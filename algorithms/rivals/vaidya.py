"""Vaidya's volumetric cutting-plane method: d log(d kappa) cuts, each of polylogarithmic depth.

The oracle gives no function values, so the best point seen is unknown. The answer is a weighted
mean of the points queried, which comes with a bound on its error: the accuracy certificate of
Nemirovski, Onn and Rothblum. A stochastic oracle is averaged over about kappa^2 answers (Remark 1).
"""

import math
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm
from algorithms.profiles import Profile
from algorithms.profiles.rivals import VaidyaConstants
from algorithms.rivals.volumetric import Polytope, cube, cut, recentre
from algorithms.task import Task
from pram import Tensor


class Certified(NamedTuple):
    x: Tensor
    gap: Tensor
    """If the gradients were exact, the error of x is at most this."""

    def or_better(self, other: "Certified") -> "Certified":
        better = other.gap < self.gap
        return Certified(np.where(better, other.x, self.x), np.where(better, other.gap, self.gap))


class Batching(NamedTuple):
    repeats: Tensor
    """How often the next point is asked."""
    noisy: Tensor


class State(NamedTuple):
    polytope: Polytope
    points: Tensor
    """Where each row of the polytope was made ..."""
    queried: Tensor
    """... and whether by the oracle, not by the edge of the ball."""
    best: Certified
    batching: Batching


@pram.scope("Vaidya")
def vaidya(task: Task, profile: Profile) -> Tensor:
    c, dim, kappa = profile.rivals.vaidya, task.dim, task.kappa
    rows = c.rows * dim + 2
    tolerance = max(c.multiplier_error / kappa, 1e-13)
    cuts = c.cuts * dim * math.log(2 * math.sqrt(dim) * kappa)
    if kappa <= c.coarse_kappa:
        cuts = min(cuts, c.coarse_cuts * kappa**2)
    batch = max(math.ceil(c.batch * kappa**2), 1)

    def step(state: State) -> State:
        pram.watch(lambda _, noisy: task.on_noise() if noisy else None, state.batching.noisy)
        x = state.polytope.x
        inside = norm(x) <= 1
        gradient, trusted, batching = pram.branch(
            inside,
            lambda: _ask(task, x, state.batching, batch, c),
            lambda: (x, xp.asarray(True), state.batching),
        )
        alone = np.where(inside & trusted, gradient @ x + norm(gradient), math.inf)
        state = state._replace(best=state.best.or_better(Certified(x, alone)), batching=batching)

        def advance() -> State:
            polytope, row = cut(state.polytope, -gradient, c)
            polytope = recentre(polytope, tolerance, c)
            points = np.where(row[:, None], x, state.points)
            queried = np.where(row, inside, state.queried)
            weights = queried * np.maximum(polytope.multipliers, 0)
            best = state.best.or_better(certify(points, -polytope.normals, weights))
            return State(polytope, points, queried, best, batching)

        return pram.branch(trusted & (alone > c.gap / kappa), advance, lambda: state)

    start = State(
        cube(dim, rows),
        xp.zeros((rows, dim)),
        xp.zeros(rows, bool),
        Certified(xp.zeros(dim), xp.asarray(1.0)),
        Batching(xp.asarray(float(c.first_look or 0)), xp.asarray(c.first_look is None)),
    )
    return task.iterate(
        step,
        start,
        times=math.ceil(cuts) + c.extra_cuts,
        until=lambda state: state.best.gap <= c.gap / kappa,
        answer=lambda state: state.best.x,
    )


@pram.scope("certificate")
def certify(points: Tensor, gradients: Tensor, weights: Tensor) -> Certified:
    """The weighted mean of the points, and a bound on its error that holds for any weights >= 0.

    By convexity f(mean) - f(z) is at most the mean of <g_i, x_i - z>; take the worst z in the ball.
    """
    total = np.sum(weights)
    shares = weights / np.where(total > 0, total, 1)
    gap = shares @ np.vecdot(gradients, points) + norm(shares @ gradients)
    return Certified(shares @ points, np.where(total > 0, gap, math.inf))


@pram.scope("batching")
def _ask(
    task: Task, x: Tensor, batching: Batching, batch: int, c: VaidyaConstants
) -> tuple[Tensor, Tensor, Batching]:
    """The mean answer at x, whether enough answers went into it, and how to ask next."""
    repeats = np.where(batching.noisy, float(batch), batching.repeats)
    answers = task.g(np.broadcast_to(x, (int(pram.read(repeats, at_most=batch)), task.dim)))
    gradient = np.mean(answers, axis=0)
    noisy = batching.noisy | (np.max(norm(answers - answers[0])) > c.rounding / task.kappa)
    # Noise that is rare and large looks like an answer of zero, which would end the run.
    look = np.where(np.any(gradient != 0), float(c.look), float(c.zero_look))
    needed = np.where(noisy, float(batch), np.minimum(look, float(batch)))
    return gradient, repeats >= needed, Batching(needed, noisy)
