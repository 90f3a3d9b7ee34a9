"""The method of Bubeck, Jiang, Lee, Li and Sidford: one gradient field, reused within each ball.

d kappa^2 answers make the field accurate to eps at every point of the ball at once, so all inner
steps may share them and nothing needs debiasing. Without debiasing, BallAccel is Monteiro-Svaiter
acceleration with a line search. Query depth is d^(1/3) kappa^(2/3), and queries d kappa^2 times it.
"""

import math

import numpy as np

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


def bubeck(task: Task, profile: Profile) -> Tensor:
    c = profile.rivals.bubeck
    schedule = plan_schedule(task.dim, task.kappa, c.accel)
    rho, r = schedule.rho, schedule.radius

    @pram.scope("ball oracle")
    def ball(centre: Tensor, lam: float, phi: float) -> FreeStep:
        needed = task.dim * task.kappa**2 if profile.rivals.uniform_field else 1 / (lam * phi)
        count = c.samples * needed + c.extra_samples + c.reuse_samples * math.sqrt(task.dim)
        field = sample_field(task.g, centre, rho, math.ceil(count))
        stages, steps = plan_stages(lam * rho, phi / (lam * r**2), c)
        reused = Field(*(np.broadcast_to(a, (steps, *a.shape)) for a in field))

        def stage(u: Tensor) -> Tensor:
            return ac_sa(u, reused, lam * rho, r / rho, c.curvature)

        def solve() -> Tensor:
            u = xp.zeros(task.dim)
            if stages > 1:
                u = pram.loop(lambda u: project(stage(u), r / rho), u, times=stages - 1)
            return rho * stage(u)

        return field.free_step(solve)

    return accelerate(ball, schedule, task)
