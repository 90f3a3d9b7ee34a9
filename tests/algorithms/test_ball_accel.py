"""BallAccel's parts, with an exact ball oracle for the distance to a point."""

import attrs
import numpy as np
import pytest

import pram
import pram.numpy as xp
from algorithms.ball_accel import State, ball_accel
from algorithms.debias import debias
from algorithms.lambda_search import search_lambda
from algorithms.lean_accel import FreeStep, lean_accel
from algorithms.profiles import PAPER, PRACTICAL, PROFILES
from algorithms.schedule import plan_schedule
from algorithms.task import Task

TARGET = np.array([0.6, -0.7])


@pytest.mark.parametrize("profile", PROFILES)
def test_an_exact_ball_oracle_gives_eps(profile):
    constants = attrs.evolve(PROFILES[profile].accel, copies_per_log=0)
    schedule = plan_schedule(2, 10, constants)

    def ball(centre, lam, phi):
        distance = np.linalg.norm(TARGET - centre) + 1e-300
        return (TARGET - centre) * (np.minimum(distance, min(1 / lam, schedule.radius)) / distance)

    x = pram.measure(ball_accel, ball, schedule, Task(None, 2, 10), graph=False).value
    assert np.linalg.norm(x - TARGET) <= 0.1


class OnePass(Task):
    def iterate(self, step, state, **_):
        return step(State(np.array([0.1, 0]), np.array([0, 0.2]), np.array(2.0), self.g))


@pytest.mark.parametrize(
    ("length", "steady", "at_top", "taken", "change"),
    [
        (0.5, True, False, True, 1 / 1.3),
        (0.8, True, False, True, 1),
        (3, False, False, True, 1.4),  # a spike
        (3, True, False, False, 1.4),  # lambda is too small
        (3, True, True, True, 1),
    ],
)
def test_a_lean_pass_cuts_a_long_step_for_x_but_not_for_v(length, steady, at_top, taken, change):
    schedule = plan_schedule(2, 1000, PRACTICAL.accel)
    r, lam = schedule.radius, schedule.largest_lam / (1 if at_top else 10)
    way, centres = np.array([0.6, -0.8]), []

    def ball(centre, lam, phi):
        centres.append(centre)
        return FreeStep(length * r * way, np.array(steady))

    x, v, weight, guess = lean_accel(ball, schedule, OnePass(np.array(lam), 2, 1000))
    a = max(np.roots([lam, -1, -2]))
    y = np.array([0.1 * 2, 0.2 * a]) / (2 + a)
    moved = [*(y + min(length, 1) * r * way), *([0, 0.2] + 2 * lam * a * length * r * way), 2 + a]
    np.testing.assert_allclose(centres, [y])
    np.testing.assert_allclose([*x, *v, weight], moved if taken else [0.1, 0, 0, 0.2, 2])
    assert guess == pytest.approx(change * lam)


@pytest.mark.parametrize("slope", [1e-6, 0.02, 0.3, 1.0])
@pytest.mark.parametrize("start", ["least_lam", "largest_lam"])
def test_the_search_ends_in_the_window_or_at_the_least_lambda(slope, start):
    schedule = plan_schedule(4, 1e5, PAPER.accel)
    r = schedule.radius

    def probe(lam):
        return np.minimum(slope / lam, r) * np.ones(1)

    found = pram.measure(
        search_lambda, probe, np.array(getattr(schedule, start)), 1, schedule
    ).value
    assert found.done
    assert found.step[0] == min(slope / found.lam, r) <= 15 / 16 * r
    assert found.step[0] >= 13 / 16 * r or found.lam == schedule.least_lam


@pytest.mark.parametrize("unit", [0.01, 100])
@pytest.mark.parametrize("start", [1, 2])
def test_the_search_bisects_once_it_has_a_bracket(unit, start):
    schedule, tried = plan_schedule(4, 1e5, PAPER.accel), []
    schedule = attrs.evolve(schedule, least_lam=1e-9)

    def probe(lam):  # too long at lam = unit, too short at twice that, and right in between
        tried.append(float(lam / unit))
        return 1.25 * schedule.radius * unit / lam * np.ones(1)

    search_lambda(probe, np.array(start * unit), 1, schedule)
    assert tried == pytest.approx([start, 3 - start, 2**0.5])


def test_debiasing_has_the_bias_of_its_finest_level_at_the_cost_of_a_few_coarse_calls():
    def solve(phi):  # the truth is 0; the bias is sqrt(phi) and the work 1 / phi
        return xp.full(round(1 / phi), np.sqrt(phi))[:1]

    runs = [pram.measure(debias, solve, 1.0, 3, 4, seed=seed) for seed in range(2000)]
    draws = [run.value[0][0] for run in runs]
    assert abs(np.mean(draws) - 4**-1.5) < 4 * np.std(draws) / np.sqrt(len(draws)) < 0.125
    expected = pram.measure(lambda _: debias(solve, 1.0, 30), pram.placeholder(1))
    assert expected.label == "expectation"
    assert expected.cost.work < 6 * 30
