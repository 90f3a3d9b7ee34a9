import pickle

import numpy as np
import pytest
from scipy import optimize

import oracles

every_problem = pytest.mark.parametrize("name", oracles.BUILTIN)
STOCHASTIC = "l1", "spikes"


def scattered(problem, count):
    """Points near the origin, near the minimiser and far outside the ball."""
    rng = np.random.default_rng(1)
    scales = problem.radius * 10 ** rng.uniform(-3, 2, (count, 1)) / np.sqrt(problem.dim)
    points = scales * rng.standard_normal((count, problem.dim))
    points[::2] += problem.minimiser
    return np.vstack([points, np.zeros(problem.dim), problem.minimiser])


def answers(problem, points):
    return problem.oracle.fn(points, np.random.default_rng(2))


@pytest.mark.parametrize("name", [name for name in oracles.BUILTIN if name not in STOCHASTIC])
@pytest.mark.parametrize("dim", [1, 2, 40])
def test_answers_are_subgradients(name, dim):
    problem = oracles.builtin(name, dim)
    points = scattered(problem, 200)
    values = np.array([problem.objective(x) for x in points])
    slopes = answers(problem, points)
    planes = values[:, None] + slopes @ points.T - np.sum(slopes * points, axis=1)[:, None]
    assert (planes <= values + 1e-10 * problem.lipschitz).all()


@pytest.mark.parametrize("name", STOCHASTIC)
def test_the_mean_answer_is_the_gradient(name):
    problem = oracles.builtin(name, 4)
    x = np.array([1, -1, 0.1, 0.7])
    mean = answers(problem, np.tile(x, (40_000, 1))).mean(axis=0)
    assert mean == pytest.approx(optimize.approx_fprime(x, problem.objective), abs=0.01)


def test_spikes_are_rare_and_have_the_second_moment_that_problem_1_allows():
    squares = np.sum(answers(oracles.builtin("spikes", 3, 20), np.zeros((10**6, 3))) ** 2, axis=1)
    assert (np.mean(squares > 0), np.mean(squares)) == pytest.approx((0.01, 1), rel=0.04)


@pytest.mark.parametrize("name", [name for name in oracles.BUILTIN if name != "spikes"])
def test_lipschitz_holds_everywhere_and_is_nearly_attained(name):
    problem = oracles.builtin(name)
    largest = np.linalg.norm(answers(problem, scattered(problem, 5000)), axis=1).max()
    assert 0.97 < largest / problem.lipschitz < 1 + 1e-12


def ellipsoid_method(problem):
    """The least value that it sees in the ball."""
    d = problem.dim
    x, axes, best = np.zeros(d), problem.radius * np.eye(d), np.inf
    for _ in range(5000):
        cut = x
        if np.linalg.norm(x) <= problem.radius:
            best = min(best, problem.objective(x))
            repeats = {"l1": 200, "spikes": 500}.get(problem.name, 1)
            cut = answers(problem, np.tile(x, (repeats, 1))).mean(axis=0)
        if (length := np.linalg.norm(cut @ axes)) < 1e-10:
            break
        unit = cut @ axes / length
        x = x - axes @ unit / (d + 1)
        axes -= (1 - np.sqrt((d - 1) / (d + 1))) * np.outer(axes @ unit, unit)
        axes *= d / np.sqrt(d * d - 1)
    return best


@every_problem
@pytest.mark.parametrize("dim", [2, 9])
def test_the_optimum_is_what_a_solver_finds(name, dim):
    problem = oracles.builtin(name, dim)
    assert ellipsoid_method(problem) == pytest.approx(problem.optimum, abs=1e-7)
    assert np.linalg.norm(problem.minimiser) <= problem.radius + 1e-12
    assert problem.objective(problem.minimiser) == pytest.approx(problem.optimum, abs=1e-4)


@pytest.mark.parametrize(("name", "value"), [("maxquad", 5337.066429), ("mxhilb", 4.499205338)])
def test_the_origin_is_the_classical_start(name, value):
    problem = oracles.builtin(name)
    assert problem.objective(np.zeros(problem.dim)) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("kappa", [2, 3, 5, 8, 1000])
@pytest.mark.parametrize("dim", [1, 64])
def test_the_start_of_the_ravine_misses_eps(dim, kappa):
    assert oracles.builtin("ravine", dim, kappa).objective(np.zeros(dim)) > 1.4 / kappa


def test_noise_keeps_the_mean_and_attains_the_new_bound():
    plain = oracles.builtin("mxhilb")
    problem = oracles.noisy(plain, 2)
    points = np.zeros((20_000, 50))
    sample = answers(problem, points)
    assert sample.mean(axis=0) == pytest.approx(answers(plain, points[:1])[0], abs=0.015)
    assert np.sum(sample**2, axis=1).mean() == pytest.approx(problem.lipschitz**2, rel=0.01)


@every_problem
def test_problems_can_be_sent_to_workers(name):
    problem = oracles.noisy(oracles.builtin(name), 1)
    points = scattered(problem, 4)
    copy = pickle.loads(pickle.dumps(problem))
    assert np.array_equal(answers(copy, points), answers(problem, points))


def test_another_radius_keeps_the_optimum_only_where_it_holds():
    assert oracles.builtin("distance").within(5).optimum == 0
    assert oracles.builtin("distance").within(0.5).optimum is None
    assert oracles.builtin("max").within(5).optimum is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("valley",), "choose from ravine"), (("l1", 0), "dim"), (("ravine", 2, np.nan), "kappa")],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        oracles.builtin(*arguments)
