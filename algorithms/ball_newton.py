"""The method of Jambulapati, Sidford and Tian (Theorems 1 and 2, Corollary 6).

BallAccel on the Gaussian smoothing of f (Observation 1), with the ball oracle of Proposition 5.
Up to logarithms, its query depth and its computational depth are both d^(1/3) kappa^(2/3).
"""

from algorithms.ball_accel import ball_accel
from algorithms.ball_oracle import NewtonBall
from algorithms.profiles import Profile
from algorithms.schedule import plan_schedule
from algorithms.task import Task
from pram import Tensor


def ball_newton(task: Task, profile: Profile) -> Tensor:
    schedule = plan_schedule(task.dim, task.kappa, profile.accel)
    ball = NewtonBall(task.g, schedule.rho, schedule.radius, constants=profile.newton)
    return ball_accel(ball, schedule, task)
