"""The `shallow` profile: its inner solver against Chebyshev's polynomials, then whole runs."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import algorithms
import oracles
import pram
from algorithms.minibatch import chebyshev, minibatch_ball
from algorithms.profiles import SHALLOW
from algorithms.smoothing import Samples


@pytest.mark.parametrize("steps", [1, 2, 16])
def test_exact_batches_leave_the_residual_of_chebyshevs_polynomial(steps):
    rho, lam, curvature = 0.5, 0.1, 0.9
    hessian, gradient = np.array([0, 0.3, 1.8]), np.array([1.0, -2.0, 0.5])
    xi = np.sqrt(3) * rho * np.vstack([np.eye(3), -np.eye(3)])  # mean 0 and covariance rho^2 I
    xi, answers = (np.tile(rows, (steps, 1, 1)) for rows in (xi, gradient + xi * hessian))
    found = pram.measure(chebyshev, Samples(xi, answers, answers), lam, rho, curvature).value
    polynomial = Chebyshev.basis(steps, [lam, lam + curvature / rho])
    residual = polynomial(hessian + lam) / polynomial(0)
    np.testing.assert_allclose(found, (1 - residual) * -gradient / (2 * (hessian + lam)))


@pytest.mark.parametrize(("lam", "steps"), [(100, 1), (0.5, 4), (0.11, 8), (0.1, 16)])
def test_a_call_is_one_round_with_a_power_of_two_of_batches(lam, steps):
    g = pram.Oracle(lambda points, rng: np.sign(points))
    ball = minibatch_ball(g, 0.1, SHALLOW.minibatch)
    cost = pram.measure(ball, np.ones(2), lam, 3 / (lam * 99.5 * steps)).cost
    assert (cost.queries, cost.query_depth) == (steps * (100 + 4), 1)


def solve(problem, kappa, profile="shallow", seed=0):
    eps = problem.lipschitz / kappa
    sizes = {"lipschitz": problem.lipschitz, "radius": 1, "eps": eps}
    result = algorithms.minimize(problem.oracle, problem.dim, profile=profile, seed=seed, **sizes)
    return result.cost, (problem.objective(result.x) - problem.optimum) / eps


@pytest.mark.parametrize(
    ("name", "dim", "kappa", "noise"),
    [
        *[(name, 5, 48, 0) for name in ("ravine", "crease", "funnel", "cliff", "spikes", "l1")],
        ("crease", 3, 32, 1),
        ("distance", 1, 2, 0),
        ("nemirovski", 40, 16, 0),
    ],
)
def test_shallow_meets_eps_within_its_estimate(name, dim, kappa, noise):
    problem = oracles.noisy(oracles.builtin(name, dim, kappa), noise)
    costs, errors = zip(*(solve(problem, kappa, seed=seed) for seed in range(3)), strict=True)
    assert np.mean(errors) <= 1
    bound = algorithms.estimate(dim, kappa, profile="shallow").cost
    assert all(cost.depth <= bound.depth and cost.queries <= bound.queries for cost in costs)


def test_shallow_saves_depth_up_to_its_largest_d_and_is_practical_beyond():
    def both(dim):
        return [
            solve(oracles.builtin("ravine", dim, 16), 16, p)[0] for p in ("shallow", "practical")
        ]

    shallow, practical = both(63)
    assert shallow.depth < 0.6 * practical.depth
    shallow, practical = both(64)
    assert shallow == practical
