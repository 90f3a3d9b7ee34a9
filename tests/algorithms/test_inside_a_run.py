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
