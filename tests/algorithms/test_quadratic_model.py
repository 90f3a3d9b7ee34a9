"""The blocks of Section 3, on f(x) = |x_1|, whose smoothing has a closed form."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import pram
import pram.numpy as xp
from algorithms.aggregation import aggregate
from algorithms.ball_oracle import NewtonBall
from algorithms.composite_sgd import Model, composite_sgd, model_sgd, steps_for
from algorithms.phase_oracles import phase_one, phase_two, plan_oracles
from algorithms.profiles import FULL, PAPER, PRACTICAL
from algorithms.smoothing import Samples, is_steady, sample
from algorithms.tournament import tournament, tournament_plan

E1 = np.eye(3)[0]
g = pram.Oracle(lambda points, rng: np.sign(points) * E1)


def value(t, rho):
    return t * slope(t, rho) + 2 * rho * norm.pdf(t / rho)


def slope(t, rho):
    return 2 * norm.cdf(t / rho) - 1


def curvature(t, rho):
    return 2 * norm.pdf(t / rho) / rho


def model_minimiser(centre, z, v, rho, alpha):
    h = curvature(centre[0], rho) * E1
    return (2 * h * z - slope(centre[0] + z[0], rho) * E1 - v) / (2 * h + alpha), 2 * h + alpha


def test_the_estimators_have_the_means_of_fact_1():
    centre, z, x, rho = (
        np.array([0.05, 1, 0]),
        np.array([0.03, 0, 0.1]),
        np.array([0.1, 0.2, 0]),
        0.1,
    )

    def means():
        samples = sample(g, centre, z, rho, 200_000)
        return samples.gradient.mean(axis=0), samples.hessian_times(x, rho).mean(axis=0)

    run = pram.measure(means)
    np.testing.assert_allclose(run.value[0], slope(0.08, rho) * E1, atol=0.01)
    np.testing.assert_allclose(run.value[1], curvature(0.05, rho) * x * E1, atol=0.02)
    assert (run.cost.queries, run.cost.query_depth) == (400_000, 1)


@given(st.integers(1, 40), st.none() | st.integers(1, 9), st.integers(0, 99))
def test_algorithm_2_follows_the_update_11_step_by_step(steps, block, seed):
    z, v = np.random.default_rng(seed).standard_normal((2, 3))
    rho, alpha = 0.7, 3.0
    samples = pram.measure(lambda: sample(g, np.zeros(3), z, rho, steps), seed=seed).value
    xs = [-v / alpha]
    for t, (xi, at_xi, gradient) in enumerate(zip(*samples, strict=True)):
        eta = 2 / (alpha * (t + 64 / (rho * alpha) ** 2))
        pull = v + gradient + 2 / rho**2 * (xi @ (xs[-1] - z)) * at_xi
        xs.append((xs[-1] - eta * pull) / (1 + eta * alpha))
    run = pram.measure(model_sgd, Model(z, v, rho, 1), alpha, samples, block)
    np.testing.assert_allclose(run.value, np.mean(xs[:-1], axis=0), atol=1e-12)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize(("steps", "dim"), [(1, 1), (10, 3), (150, 20)])
def test_practical_averages_the_late_iterates_of_the_same_update(steps, dim, centred):
    rng = np.random.default_rng(0)
    samples = Samples(*rng.standard_normal((3, steps, dim)) / math.sqrt(dim))
    (z, v), rho, alpha = rng.standard_normal((2, dim)) * (not centred), 0.7, 2.0
    samples = samples._replace(gradient=samples.at_xi) if centred else samples
    xs = [z]
    for t, (xi, at_xi, gradient) in enumerate(zip(*samples, strict=True)):
        eta = 2 / (alpha * (t + 3 / (rho * alpha) ** 2))
        pull = v + gradient + 2 / rho**2 * (xi @ (xs[-1] - z)) * at_xi
        xs.append((xs[-1] - eta * pull) / (1 + eta * alpha))
    found = model_sgd(Model(z, v, rho, 1, centred), alpha, samples, None, PRACTICAL.newton.sgd)
    np.testing.assert_allclose(found, np.mean(xs[math.ceil(0.3 * steps) :], axis=0), atol=1e-10)


def test_a_mean_is_steady_from_three_standard_errors_on():
    assert [is_steady(np.tile([3.0, -4.0], (n, 1))) for n in (9, 10)] == [False, True]
    assert not is_steady(np.vstack([np.full((1000, 2), 0.01), [[50.0, 50.0]]]))
    assert not is_steady(np.zeros((20, 2)))


def test_algorithm_2_meets_corollary_2_with_the_printed_constants():
    centre, z, v, error = np.zeros(3), 0.5 * E1, np.array([0, 0.3, 0]), 0.02
    best, weights = model_minimiser(centre, z, v, 1, 1)
    steps = steps_for(error, 1, np.linalg.norm(best), 1, 1)
    x = pram.measure(lambda: model_sgd(Model(z, v, 1, 1), 1, sample(g, centre, z, 1, steps))).value
    assert weights @ (x - best) ** 2 / 2 < error < weights @ (-v - best) ** 2 / 2


def test_algorithm_1_finds_a_soft_threshold():
    target = np.array([3.0, 0.2, -2.0])

    def prox(y, eta):  # of h2 = |x|_1 + |x|^2 / 2
        return np.sign(y) * np.maximum(abs(y) - eta, 0) / (1 + eta)

    def g1(x):
        return x - target + xp.random.standard_normal(3)

    run = pram.measure(lambda: composite_sgd(g1, prox, xp.zeros(3), convexity=1, l2=1, steps=4000))
    np.testing.assert_allclose(run.value, [1, 0, -0.5], atol=0.06)


@given(st.integers(1, 15), st.integers(0, 999))
def test_aggregation_is_within_three_times_the_majoritys_radius(count, seed):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((count, 4))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points[count // 2 + 1 :] = 10.0 ** rng.uniform(0, 3) * points[0]  # the rest agree on a lie
    assert np.linalg.norm(pram.measure(aggregate, rng.permutation(points)).value) <= 3


@pytest.mark.parametrize("shift", [-50, 0, 7])
def test_aggregation_does_not_depend_on_the_origin(shift):
    points = np.array([[90.0], [10], [10.1], [10.3], [0]])
    assert aggregate(points + shift) == 10.1 + shift


@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_the_tournament_picks_the_best_of_h1_plus_h2(count):
    # h1 = x^2 alone prefers 0 and h2 = -2x alone prefers 2; their sum prefers 1.
    candidates = np.array([1, 0, 2, 0.1, 1.9, 0.2, 1.8, 0.25])[:count, None]
    noisy = pram.Oracle(lambda x, rng: 2 * x + rng.standard_normal(x.shape))
    plan = tournament_plan(count, spread=2 * math.sqrt(17), eps=2, delta=0.5)
    for shift in range(count):
        rows = np.roll(candidates, shift, axis=0)
        run = pram.measure(tournament, rows, noisy, lambda x: -2 * x[:, 0], plan, seed=shift)
        assert run.value == [1]
        assert run.cost.query_depth == math.ceil(math.log2(count))


@pytest.mark.parametrize("seed", range(3))
def test_the_phase_oracles_meet_definitions_5_and_6(seed):
    centre, z, lam, r, gap = 0.3 * E1, np.array([0.4, 0.5, 0]), 1.0, 1.0, 0.001
    constants = attrs.evolve(FULL.newton, phase_one_distance=0.05)
    one, two = plan_oracles(
        constants, lam=lam, radius=r, rho=1, lipschitz=1, largest_alpha=8, gap=gap, delta=0.1
    )
    best, weights = model_minimiser(centre, z, -lam * z, 1, 2)

    def solve(oracle, plan):
        return oracle(Model(z, -lam * z, 1, 1), 2.0, sample(g, centre, z, 1, plan.samples), plan)

    x = pram.measure(solve, phase_one, one, seed=seed).value
    assert np.linalg.norm(x - best) <= (r + np.linalg.norm(best)) / 100
    x = pram.measure(solve, phase_two, two, seed=seed).value
    assert weights @ (x - best) ** 2 / 2 <= gap


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize(("at", "lam"), [(0.5, 2.0), (1.5, 0.5), (3.0, 0.25)])
def test_the_ball_oracle_meets_definition_3_where_the_ball_binds_or_not(at, lam, shared):
    r = 0.5
    constants = attrs.evolve(FULL.newton, steps=5, shared_samples=shared)

    def objective(t, rest=0.0):
        return value(at + t, 1) + lam / 2 * (t**2 + rest)

    best = minimize_scalar(objective, bounds=(-r, r), method="bounded", options={"xatol": 1e-9})
    phi = (objective(0) - best.fun) / 10
    run = pram.measure(NewtonBall(g, 1, r, constants=constants), at * E1, lam, phi)
    assert np.linalg.norm(run.value) <= r * (1 + 1e-12)
    assert objective(run.value[0], run.value[1:] @ run.value[1:]) <= best.fun + phi
    assert (run.cost.query_depth == 5) == shared


def test_the_tradeoff_of_corollary_5_buys_work_with_depth():
    def cost(c):
        ball = NewtonBall(g, 1e-6, 1e-7, constants=attrs.evolve(PAPER.newton, tradeoff=c))
        return pram.measure(ball, pram.placeholder(10**30), 1e3, 1e-13, omega=3).cost

    plain, traded = cost(1), cost(100)
    assert 30 < traded.depth / plain.depth < 100
    assert 50 < plain.work / traded.work < 150
    assert traded.query_depth == plain.query_depth
