"""ReSQue (Carmon, Jambulapati, Jin, Lee, Liu, Sidford and Tian): the method the paper improves on.

The same BallAccel, with a ball oracle that queries once and then runs AC-SA on reweighted answers,
using each once. Query depth is d^(1/3) kappa^(2/3), but the steps of AC-SA follow one another,
which adds d^(1/4) kappa to the computational depth.
"""

import math

import pram
import pram.numpy as xp
from algorithms.geometry import project
from algorithms.lean_accel import FreeStep, accelerate
from algorithms.profiles import Profile
from algorithms.rivals.ac_sa import ac_sa, plan_stages
from algorithms.rivals.reweighting import Field, sample_field
from algorithms.schedule import plan_schedule
from algorithms.task import Task
from pram import Tensor


def resque(task: Task, profile: Profile) -> Tensor:
    c = profile.rivals.resque
    schedule = plan_schedule(task.dim, task.kappa, c.accel)
    rho, r = schedule.rho, schedule.radius

    @pram.scope("ball oracle")
    def ball(centre: Tensor, lam: float, phi: float) -> FreeStep:
        mu, budget = lam * rho, c.samples / (lam * phi) + c.extra_samples
        stages, steps = plan_stages(mu, phi / (lam * r**2), c)
        # The early stages share one budget, and end within stages * phi. The last has a budget of
        # its own, and sqrt(stages) times the steps to make up that factor.
        last = math.ceil(steps * math.sqrt(stages))
        early = stages - 1, steps, math.ceil(budget / (stages * steps))
        late = last, math.ceil(budget / last)
        split = math.prod(early)
        field = sample_field(task.g, centre, rho, split + math.prod(late))

        def stage(u: Tensor, *parts: Tensor) -> Tensor:
            return ac_sa(u, Field(*parts), mu, r / rho, c.curvature)

        def solve() -> Tensor:
            u = xp.zeros(task.dim)
            if stages > 1:
                shares = [a[:split].reshape(*early, task.dim) for a in field]
                u = pram.loop(lambda *row: project(stage(*row), r / rho), u, over=shares)
            return rho * stage(u, *(a[split:].reshape(*late, task.dim) for a in field))

        return field.free_step(solve)

    return accelerate(ball, schedule, task)
