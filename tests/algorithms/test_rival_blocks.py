"""The rivals' building blocks, each against an independent answer."""

import math

import attrs
import numpy as np
import pytest
from scipy import optimize, special

import pram
from algorithms.profiles import PAPER
from algorithms.rivals.ac_sa import ac_sa
from algorithms.rivals.reweighting import Field, sample_field
from algorithms.rivals.vaidya import certify
from algorithms.rivals.volumetric import cube, cut, recentre, whiten

SIGNS = pram.Oracle(lambda points, rng: np.sign(points))
"""The oracle of the l1 norm, whose smoothing has the gradient erf(x / (rho sqrt 2))."""


def test_reweighted_answers_give_the_smoothed_gradient_away_from_the_centre():
    centre, u, rho = np.array([0.1, -0.3]), np.array([0.8, 0.6]), 0.5
    run = pram.measure(lambda x: sample_field(SIGNS, x, rho, 10**5).gradient(u), centre)
    truth = special.erf((centre + rho * u) / (rho * math.sqrt(2)))
    np.testing.assert_allclose(run.value, truth, atol=4 * math.sqrt(math.e / 10**5))


@pytest.mark.parametrize(("mu", "radius"), [(0.5, 1.0), (0.05, 0.4)])
def test_ac_sa_solves_the_ball_problem_whether_or_not_the_ball_binds(mu, radius):
    def program(centre):
        field = sample_field(SIGNS, centre, 1.0, 40 * 1000)
        return ac_sa(0 * centre, Field(*(a.reshape(40, -1, 1) for a in field)), mu, radius, 1)

    root = optimize.brentq(lambda u: special.erf((1 + u) / math.sqrt(2)) + mu * u, -2, 2)
    step = np.clip(pram.measure(program, np.ones(1)).value[0], -radius, radius)
    assert step == pytest.approx(max(root, -radius), abs=0.03)


@pytest.mark.parametrize("dim", [1, 30])
def test_whitening_inverts_the_gram_matrix(dim):
    rows = np.random.default_rng(0).standard_normal((3 * dim, dim)) * np.geomspace(1, 100, dim)
    gram = rows.T @ rows
    basis = whiten(rows, 1e-10, np.linalg.cond(gram))
    np.testing.assert_allclose(basis @ basis.T, np.linalg.inv(gram), rtol=1e-6, atol=1e-12)


def test_centring_finds_the_least_of_the_volumetric_barrier():
    c = attrs.evolve(PAPER.rivals.vaidya, slack=0, retreat=0.8, newton_steps=80, decrement=1e-7)
    polytope = cube(3, 11)
    for normal in np.random.default_rng(0).standard_normal((8, 3)):
        polytope = recentre(cut(polytope, normal, c)[0], 1e-10, c)

    def barrier(move):
        rows = polytope.normals / (polytope.slacks + polytope.normals @ move)[:, None]
        return np.linalg.slogdet(rows.T @ rows)[1]

    assert np.linalg.norm(optimize.minimize(barrier, np.zeros(3)).x) < 1e-3
    assert np.linalg.norm(polytope.multipliers @ polytope.normals) < 1e-7


def test_the_certificate_bounds_the_error_for_any_weights():
    rng, target = np.random.default_rng(0), np.array([0.5, -0.6])
    for _ in range(100):
        points = rng.uniform(-1, 1, (4, 2))
        found = certify(points, np.sign(points - target), rng.exponential(size=4))
        assert np.abs(found.x - target).sum() <= found.gap + 1e-12
    assert certify(points, points, np.zeros(4)).gap == math.inf
