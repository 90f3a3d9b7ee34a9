"""The paper's method from end to end."""

import attrs
import numpy as np
import pytest

import algorithms
import oracles
import pram
from algorithms.profiles import PRACTICAL


def solve(problem, kappa, **options):
    eps = problem.lipschitz * problem.radius / kappa
    result = algorithms.minimize(
        problem.oracle,
        problem.dim,
        lipschitz=problem.lipschitz,
        radius=problem.radius,
        eps=eps,
        **options,
    )
    return result, (problem.objective(result.x) - problem.optimum) / eps


def mean_error(name, dim, kappa, seeds, noise=0.0, **options):
    """In multiples of eps, on instances where doing nothing would fail."""
    errors = []
    for seed in range(seeds):
        problem = oracles.noisy(oracles.builtin(name, dim, kappa, seed), noise)
        start = problem.objective(np.zeros(problem.dim)) - problem.optimum
        assert start > problem.lipschitz * problem.radius / kappa
        errors.append(solve(problem, kappa, seed=seed, **options)[1])
    return np.mean(errors)


@pytest.mark.parametrize(
    ("name", "dim", "kappa", "seeds"),
    [
        *[(name, 1, 2, 8) for name in ("ravine", "distance", "nemirovski", "l1", "max")],
        *[(name, 256, 2, 4) for name in ("ravine", "distance")],
        *[(name, 8, 24, 2) for name in oracles.BUILTIN],
        *[(name, 256, 20, 1) for name in ("nemirovski", "max")],
        *[(name, 1, 128, 1) for name in ("ravine", "l1")],
        ("maxquad", 10, 128, 1),
        ("mxhilb", 50, 64, 1),
        ("ravine", 256, 64, 1),
        ("spikes", 12, 64, 6),
    ],
)
def test_practical_meets_eps(name, dim, kappa, seeds):
    assert mean_error(name, dim, kappa, seeds) <= 1


@pytest.mark.parametrize("name", ["ravine", "distance", "nemirovski"])
def test_practical_meets_eps_under_noise_as_large_as_the_signal(name):
    assert mean_error(name, 8, 24, 3, noise=1.0) <= 1


@pytest.mark.parametrize("name", ["nemirovski", "max"])
def test_inside_keeps_the_answer_in_the_ball_where_leaving_it_would_pay(name):
    problem = oracles.builtin(name, 2)
    assert solve(problem, 16)[0].norm > 1
    result, error = solve(problem, 16, inside=True)
    assert np.linalg.norm(result.x) <= 1
    assert 0 <= error <= 1


@pytest.mark.parametrize(("lipschitz", "radius"), [(1e-9, 1e7), (1e12, 1e-20)])
def test_units_do_not_matter(lipschitz, radius):
    unit = oracles.builtin("ravine", 5, 16)
    scaled = oracles.Problem(
        "scaled",
        5,
        lipschitz,
        radius,
        lambda x: lipschitz * radius * unit.objective(x / radius),
        pram.Oracle(lambda points, rng: lipschitz * unit.oracle.fn(points / radius, rng)),
        0.0,
    )
    assert solve(scaled, 16)[1] == pytest.approx(solve(unit, 16)[1], abs=1e-6)


SGD = PRACTICAL.newton.sgd
CONTROLS = {
    "stopping early": {"accel": attrs.evolve(PRACTICAL.accel, weight=1 / 4)},
    "balls too large for the Hessian": {"accel": attrs.evolve(PRACTICAL.accel, radius=4)},
    "a fortieth of the samples": {
        "newton": attrs.evolve(PRACTICAL.newton, sgd=attrs.evolve(SGD, noise=SGD.noise / 40))
    },
}


@pytest.mark.parametrize("control", [None, *CONTROLS])
def test_each_short_cut_misses_eps_on_the_ravine(control):
    profile = attrs.evolve(PRACTICAL, **CONTROLS.get(control, {}))
    assert (mean_error("ravine", 64, 64, 1, profile=profile) > 1) == (control is not None)


def counted(problem):
    batches = []
    g = pram.Oracle(lambda x, rng: batches.append(len(x)) or problem.oracle.fn(x, rng), piece=10**9)
    return attrs.evolve(problem, oracle=g), batches


@pytest.mark.slow
def test_full_meets_eps_with_every_stage_and_one_call_a_round():
    problem, batches = counted(oracles.builtin("ravine", 16, 16))
    result, error = solve(problem, 16, profile="full")
    assert error <= 1
    assert (sum(batches), len(batches)) == (result.cost.queries, result.cost.query_depth)
    worked = {name for kind in result.run.log.kinds if kind.charge.work for name in kind.scope}
    assert worked >= {
        *("BallAccel", "lambda search", "debiasing", "ball oracle", "Newton", "sampling"),
        *("binary search", "phase one", "phase two", "composite SGD", "recurrence"),
        *("aggregation", "tournament"),
    }


def test_one_seed_gives_one_result_and_the_oracle_saw_what_is_reported():
    problem, batches = counted(oracles.builtin("l1", 6))
    first = solve(problem, 12, seed=5)[0]
    assert (sum(batches), len(batches)) == (first.cost.queries, first.cost.query_depth)
    again, other = solve(problem, 12, seed=5)[0], solve(problem, 12, seed=6)[0]
    assert (first.x.tobytes(), first.cost) == (again.x.tobytes(), again.cost)
    assert first.x.tobytes() != other.x.tobytes()


@pytest.mark.parametrize(("dim", "kappa"), [(1, 2), (3, 20), (40, 7)])
def test_the_estimate_bounds_every_run_within_a_factor_of_ten(dim, kappa):
    bound = algorithms.estimate(dim, kappa)
    names = "ravine", "distance", "nemirovski", "l1", "max"
    costs = [attrs.astuple(solve(oracles.builtin(n, dim, kappa), kappa)[0].cost) for n in names]
    slack = np.array(attrs.astuple(bound.cost)) / np.max(costs, axis=0)
    assert bound.label == "upper bound"
    assert slack.min() >= 1
    assert slack.max() <= 10


def test_a_round_at_d_and_kappa_64_takes_at_most_200_steps():
    cost = solve(oracles.builtin("ravine", 64, 64), 64)[0].cost
    assert cost.depth <= 200 * cost.query_depth


def test_the_tradeoff_changes_the_cost_and_still_meets_eps():
    problem = oracles.builtin("ravine", 16, 24)
    (plain, _), (traded, error) = (solve(problem, 24, tradeoff=c, omega=3) for c in (1, 8))
    assert error <= 1
    assert traded.cost.depth > 2 * plain.cost.depth
    assert traded.cost.work < plain.cost.work


@pytest.mark.parametrize(("kappa", "profile"), [(4, "paper"), (1e7, "practical"), (1e45, "full")])
def test_a_run_of_hours_is_refused_with_its_size_and_the_override(kappa, profile):
    with pytest.raises(algorithms.TooLong, match=r"queries in .* rounds.*--force"):
        solve(oracles.builtin("distance"), kappa, profile=profile)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("eps", 0), ("eps", np.nan), ("radius", -1), ("lipschitz", np.inf), ("lipschitz", "1")],
        *[("dim", 0), ("dim", 2.5), ("method", "adam"), ("profile", "fast"), ("omega", 1.5)],
        ("tradeoff", 0.5),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    arguments = {"dim": 2, "lipschitz": 1, "radius": 1, "eps": 0.5} | {name: value}
    with pytest.raises(ValueError, match=name):
        algorithms.minimize(oracles.builtin("distance", 2).oracle, **arguments)


def test_a_shape_only_run_is_pointed_to_the_estimate():
    with pytest.raises(pram.TraceError, match=r"algorithms\.estimate"):
        pram.measure(lambda _: solve(oracles.builtin("distance"), 4), pram.placeholder(1))
