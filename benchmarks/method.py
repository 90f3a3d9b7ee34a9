"""The paper's method against plain sequential NumPy, and its rounds, queries and memory."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import algorithms
import oracles
import pram
from algorithms.profiles import PRACTICAL
from algorithms.recurrence import all_iterates
from algorithms.schedule import plan_schedule
from algorithms.smoothing import is_steady
from reports.verify.accuracy import Instance

Row = tuple[str, float, float | None, float | None]


def best_times(jobs: list[Callable[[], object]], repeats: int) -> list[float]:
    """The least CPU time of each job. The jobs take turns, so that they share any slow spell."""
    best = [math.inf] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[i] = min(best[i], time.process_time() - start)
    return best


def plain_recurrence(x: Any, c: Any, u: Any, v: Any, w: Any) -> Any:
    xs = np.empty_like(w)
    for t in range(len(c)):
        xs[t] = x = c[t] * (x - u[t] * (v[t] @ x)) + w[t]
    return xs


def plain_ball_newton(problem: oracles.Problem, kappa: float) -> Any:
    """The steps of the practical profile, untraced and one after another. It takes L = R = 1."""
    accel, sgd = PRACTICAL.accel, PRACTICAL.newton.sgd
    schedule = plan_schedule(problem.dim, kappa, accel)
    r, lam, weight = schedule.radius, schedule.largest_lam, accel.first_weight
    rng, x, v = np.random.default_rng(0), np.zeros(problem.dim), np.zeros(problem.dim)
    while weight < schedule.final_weight:
        a = (1 + math.sqrt(1 + 4 * lam * weight)) / (2 * lam)
        y = x + a / (weight + a) * (v - x)
        steps = math.ceil(sgd.noise / 2 / (lam * r) ** 2 + 1) + sgd.extra_steps
        xi = r * rng.standard_normal((steps, problem.dim))
        g = problem.oracle.fn(y + xi, rng)
        eta = 1 / (lam * (np.arange(steps) + max(sgd.offset / (2 * lam * r) ** 2, 1)))
        c = 1 / (1 + 2 * lam * eta)
        u, w = (2 * eta / r**2)[:, None] * g, (-c * eta)[:, None] * g
        step = plain_recurrence(0 * x, c, u, xi, w)[int(sgd.burn_in * steps) :].mean(axis=0)
        length = np.linalg.norm(step) / r
        if length <= 1 or lam == schedule.largest_lam or not is_steady(g):
            x, v, weight = (
                y + step / max(length, 1),
                v + accel.momentum * a * lam * step,
                weight + a,
            )
            v /= max(1, np.linalg.norm(v))
        if length > accel.longest_step:
            lam = min(lam * accel.grow, schedule.largest_lam)
        elif length < accel.shortest_step:
            lam = max(lam / accel.shrink, schedule.least_lam)
    return x


def solve(problem: oracles.Problem, kappa: float) -> algorithms.Result:
    return algorithms.minimize(problem.oracle, problem.dim, lipschitz=1, radius=1, eps=1 / kappa)


def recurrence_row() -> Row:
    rng, blocks = np.random.default_rng(0), (64, 256, 512, 1024, 2048, 4096)
    problem = rng.random(64), rng.random(4096), *(rng.standard_normal((3, 4096, 64)) / 16)
    leaf = PRACTICAL.newton.sgd.leaf
    traced = [lambda s=s: pram.measure(all_iterates, *problem, s, leaf) for s in blocks]
    plain, *times = best_times([lambda: plain_recurrence(*problem), *traced], 7)
    seconds, block = min(zip(times, blocks, strict=True))
    what = f"traced recurrence (d = 64, T = 4096, best block {block}) over the plain loop"
    return what, seconds / plain, 1, 1 / 3


def peak_gigabytes() -> float:
    script = (
        "import resource, algorithms, oracles\n"
        "g = oracles.builtin('ravine', 4096, 64).oracle\n"
        "algorithms.minimize(g, 4096, lipschitz=1, radius=1, eps=1 / 64)\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # A child's peak starts at its parent's, so a small process stands in between.
    relay = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    peak = int(subprocess.check_output([sys.executable, "-c", relay, script]))
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def rows() -> list[Row]:
    ravine = oracles.builtin("ravine", 64, 128)
    assert ravine.objective(plain_ball_newton(ravine, 128)) < 1 / 128
    plain, traced = best_times(
        [lambda: plain_ball_newton(ravine, 128), lambda: solve(ravine, 128)], 7
    )
    square = solve(oracles.builtin("ravine", 64, 64), 64).cost
    narrow = Instance("ravine", 4, 1024).solve("ball-newton", "practical", 0, cut=True).cost
    ravine = oracles.builtin("ravine", 64, 256)
    result, on = solve(ravine, 256), "ball-newton on ravine, d = 64, kappa"
    return [
        (f"{on} = 128: traced over an untraced sequential loop", traced / plain, 1.5, 1),
        recurrence_row(),
        ("ball-newton on ravine, d = 4, kappa = 1024: depth to eps", narrow.depth, 30_000, 21_000),
        (f"{on} = 64: depth of a round", square.depth / square.query_depth, 200, None),
        (f"{on} = 256: error over eps", 256 * ravine.objective(result.x), 1, None),
        (f"{on} = 256: rounds", result.cost.query_depth, 1100, None),
        (f"{on} = 256: queries over kappa^2", result.cost.queries / 256**2, 35, 10),
        ("ball-newton at d = 4096, kappa = 64: peak memory in GB", peak_gigabytes(), 1, None),
    ]
