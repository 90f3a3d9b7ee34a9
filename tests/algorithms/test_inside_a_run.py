import numpy as np
import pytest

import algorithms
import pram
from pram import testing


def solve(**options):
    return algorithms.minimize(
        lambda points: np.sign(points - 0.2) / 2, 4, lipschitz=1, radius=1, eps=0.1, **options
    )


@pytest.mark.parametrize("omega", [2, 3])
def test_minimize_takes_the_omega_of_the_enclosing_run(omega):
    assert pram.measure(solve, omega=omega).cost == solve(omega=omega).cost != solve().cost


def test_assert_cost_takes_a_result():
    testing.assert_cost(solve(method="sgd"), queries=100, query_depth=100)


@pytest.mark.parametrize("profile", algorithms.PROFILES)
@pytest.mark.parametrize("method", algorithms.METHODS)
def test_no_estimate_rests_on_an_assumption(method, profile):
    assert algorithms.estimate(50, 30, method=method, profile=profile).unseen == []


@pytest.mark.parametrize("method", algorithms.METHODS)
def test_no_method_leaves_work_unseen(method):
    oracle = lambda points, rng: np.sign(points - 0.4) / 2  # noqa: E731
    result = algorithms.minimize(oracle, 3, lipschitz=1, radius=1, eps=0.2, method=method)
    assert result.run.unseen == []
