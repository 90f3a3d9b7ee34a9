"""Algorithms 3 and 4 on quadratics, against an exact trust-region solution."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import pram
from algorithms.binary_search import binary_search, search_limits
from algorithms.newton import constrained_newton, newton_steps


def trust_region(h, b):
    """The minimiser of <b, x> + sum h x^2 / 2 over the unit ball."""
    if np.linalg.norm(b / h) <= 1:
        return -b / h
    return -b / (h + brentq(lambda mu: np.linalg.norm(b / (h + mu)) - 1, 0, 1e6, xtol=1e-14))


@settings(max_examples=150)
@given(
    st.floats(0, 2.5),
    st.floats(-7, -2),
    st.sampled_from(["random", "outward", "inward", "alternating"]),
    st.integers(0, 9999),
)
@example(0.33, -2, "outward", 0)
@example(2, -12, "random", 0)
def test_the_answer_is_within_delta_when_both_oracles_err_their_most(log_b, log_gap, error, seed):
    rng = np.random.default_rng(seed)
    h, b, gap = 10 ** rng.uniform(-2, 1, 4), rng.standard_normal(4), 10**log_gap
    b *= 10**log_b / np.linalg.norm(b)
    calls = []

    def oracle(stretch):
        def solve(alpha):
            alpha = pram.read(alpha)
            calls.append((stretch, alpha))
            best = -b / (h + alpha)
            signs = {"outward": 1, "inward": -1, "alternating": (-1) ** len(calls)}
            way = signs[error] * best if error in signs else rng.standard_normal(4)
            return best + stretch(best, way, alpha) * way

        return solve

    one = oracle(lambda best, way, _: (1 + np.linalg.norm(best)) / 100 / np.linalg.norm(way))
    two = oracle(lambda _, way, alpha: np.sqrt(gap / ((h + alpha) @ way**2)))
    limits = search_limits(1, 1, gap, 10**log_b)
    x = pram.measure(binary_search, one, two, 1, 1, limits).value

    def objective(x):
        return b @ x + (h + 2) @ x**2 / 2

    assert np.linalg.norm(x) <= 1 + 1e-12
    assert objective(x) <= objective(trust_region(h + 2, b)) + gap
    assert len(set(calls)) == len(calls) <= limits.calls


@pytest.mark.parametrize("length", [0.0, 1.5, 3.5, 1e9])
def test_failed_oracles_still_give_a_point_of_the_ball(length):
    def stuck(alpha):
        return np.array([length, 0.0]) + 0 * alpha

    x = pram.measure(binary_search, stuck, lambda a: stuck(a), 1, 1, search_limits(1, 1, 1e-18, 2))
    assert np.linalg.norm(x.value) <= 1


@pytest.mark.parametrize("misfit", [0.5, 1.9])
def test_newton_reaches_phi_at_the_ends_of_lemma_10s_range(misfit):
    a, b, phi = np.array([1.0, 30.0]), np.array([-0.3, 40.0]), 1e-9

    def f(x):
        return b @ x + misfit * a @ x**2 / 2

    def solve_model(z):
        return trust_region(2 * a, b + misfit * a * z - 2 * a * z)

    least = f(trust_region(misfit * a, b))
    assert f(constrained_newton(solve_model, np.zeros(2), newton_steps(-least, phi))) <= least + phi
    assert f(constrained_newton(solve_model, np.zeros(2), 1)) > least + phi
