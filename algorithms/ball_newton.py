"""The method of Jambulapati, Sidford and Tian (Theorems 1 and 2, Corollary 6).

BallAccel on the Gaussian smoothing of f (Observation 1), with the ball oracle of Proposition 5.
Up to logarithms, its query depth and its computational depth are both d^(1/3) kappa^(2/3).
"""

import attrs

from algorithms.ball_oracle import NewtonBall
from algorithms.lean_accel import accelerate
from algorithms.minibatch import minibatch_ball
from algorithms.profiles import Profile
from algorithms.schedule import plan_schedule
from algorithms.task import Task
from pram import Tensor


def ball_newton(task: Task, profile: Profile) -> Tensor:
    if profile.minibatch is not None and task.dim <= profile.minibatch.largest_dim:
        schedule = plan_schedule(task.dim, task.kappa, profile.accel)
        return accelerate(minibatch_ball(task.g, schedule.rho, profile.minibatch), schedule, task)
    # Algorithm 2 has no momentum, and needs all the samples that Proposition 1's floor allows it.
    schedule = plan_schedule(task.dim, task.kappa, attrs.evolve(profile.accel, quiet_lam=None))
    ball = NewtonBall(task.g, schedule.rho, schedule.radius, constants=profile.newton)
    return accelerate(ball.free_step, schedule, task, None if profile.newton.one_run else ball)
