"""The other methods of Table 1 from end to end: accuracy, estimates and the choice among them."""

import functools
import math

import attrs
import numpy as np
import pytest
from scipy.special import erfinv

import algorithms
import oracles
import pram
from algorithms.profiles import PRACTICAL
from algorithms.rivals.ac_sa import ac_sa
from algorithms.rivals.reweighting import Field
from algorithms.running.estimates import choose_method

RIVALS = [method for method in algorithms.METHODS if method != "ball-newton"]


def unusual(name, dim, kappa, seed):
    """Problems that punish one short cut each. The optimum is 0, and the start misses eps."""
    axis = np.linalg.qr(np.random.default_rng(seed).standard_normal((dim, 1)))[0][:, 0]
    slope = 2.5 / kappa

    def floor(x):
        return slope * abs(x @ axis - 0.9)

    def downhill(points):
        return slope * np.sign(points @ axis - 0.9)[:, None] * axis

    def fog(points, rng):  # too few samples
        return downhill(points) + math.sqrt((1 - slope**2) / dim) * rng.normal(size=points.shape)

    def spikes(points, rng):  # taking equal answers for a deterministic oracle
        return downhill(points) * (rng.random((len(points), 1)) < slope**2) / slope**2

    f, g = {"fog": (floor, fog), "rare": (floor, spikes)}[name]
    return oracles.Problem(name, dim, 1, 1, f, pram.Oracle(g), 0.0)


def solve(method, problem, kappa, **options):
    eps = problem.lipschitz * problem.radius / kappa
    result = algorithms.minimize(
        problem.oracle,
        problem.dim,
        lipschitz=problem.lipschitz,
        radius=problem.radius,
        eps=eps,
        method=method,
        graph=False,
        **options,
    )
    return result, (problem.objective(result.x) - problem.optimum) / eps


def mean_error(method, name, dim, kappa, seeds=1, noise=0.0, **options):
    """In multiples of eps, on instances where doing nothing would fail."""
    errors = []
    for seed in range(seeds):
        make = oracles.builtin if name in oracles.BUILTIN else unusual
        problem = oracles.noisy(make(name, dim, kappa, seed), noise)
        start = problem.objective(np.zeros(problem.dim)) - problem.optimum
        assert start > problem.lipschitz * problem.radius / kappa
        errors.append(solve(method, problem, kappa, seed=seed, **options)[1])
    return np.mean(errors)


def changed(record, **changes):
    constants = attrs.evolve(getattr(PRACTICAL.rivals, record), **changes)
    return attrs.evolve(PRACTICAL, rivals=attrs.evolve(PRACTICAL.rivals, **{record: constants}))


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("name", oracles.BUILTIN)
def test_meets_eps_on_every_built_in_problem(method, name, noise):
    seeds = 4 if name == "spikes" else 1  # eps bounds the mean, and there single runs vary widely
    assert mean_error(method, name, 4, 12, seeds, noise=noise) <= 1


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize(
    ("name", "dim", "kappa", "seeds"),
    [
        ("distance", 1, 2, 1),
        ("max", 1, 2, 1),
        ("ravine", 256, 2, 2),
        ("ravine", 2, 48, 1),
        ("fog", 1, 10, 6),
        ("rare", 2, 10, 4),
        ("funnel", 12, 12, 1),
    ],
)
def test_meets_eps_at_the_edges_and_on_unusual_problems(method, name, dim, kappa, seeds):
    assert mean_error(method, name, min(dim, 64) if method == "vaidya" else dim, kappa, seeds) <= 1


@pytest.mark.parametrize(
    ("method", "name", "dim", "changes"),
    [
        ("smoothed-agd", "funnel", 12, {"width": 2}),
        ("resque", "ravine", 12, {"steps": 0.1, "curvature": 2}),
        ("bubeck", "ravine", 256, {"samples": 0.1, "extra_samples": 1, "reuse_samples": 0}),
        ("vaidya", "rare", 2, {"first_look": 2, "look": 2, "zero_look": 2}),
        ("vaidya", "fog", 1, {"batch": 0}),
    ],
)
def test_a_short_cut_misses_eps(method, name, dim, changes):
    profile = changed(method.replace("-", "_"), **changes)
    assert mean_error(method, name, dim, 12, 4, profile=profile) > 1


@pytest.mark.parametrize("method", ["resque", "bubeck", "vaidya"])
def test_full_meets_eps(method):
    assert mean_error(method, "ravine", 4, 8, profile="full") <= 1


@pytest.mark.parametrize("curvature", [PRACTICAL.rivals.resque.curvature, 0.25])
def test_long_runs_of_ac_sa_advance_along_a_fold_even_if_they_swing_across_it(curvature):
    across = np.sqrt(2) * erfinv(np.linspace(-1, 1, 2001)[1:-1])  # a field without noise

    def advance(steps):
        mu, ones = (1.5 / steps) ** 2, np.ones_like(across)
        field = [across, 0 * ones], [np.sign(across + 0.3), -0.1 * mu * ones]
        fields = Field(*(np.broadcast_to(np.transpose(a), (steps, len(ones), 2)) for a in field))
        return ac_sa(np.zeros(2), fields, mu, 1.5, curvature)[1]

    assert advance(300) > 0.8 * advance(10) > 0


def test_sgd_is_the_textbook_loop_and_a_minibatch_only_adds_queries():
    problem, x, total = oracles.builtin("nemirovski", 5), np.zeros(5), np.zeros(5)
    for _ in range(57):  # 7.5 ** 2, rounded up
        total += x
        x = x - problem.oracle.fn(x[None], None)[0] / math.sqrt(57)
        x /= max(1, np.linalg.norm(x))
    for batch in 1, 4:
        profile = attrs.evolve(PRACTICAL, rivals=attrs.evolve(PRACTICAL.rivals, minibatch=batch))
        result = solve("sgd", problem, 7.5, profile=profile)[0]
        np.testing.assert_allclose(result.x, total / 57)
        assert (result.cost.query_depth, result.cost.queries) == (57, 57 * batch)


@pytest.mark.parametrize("dim", [1, 2, 5])
def test_vaidya_reaches_a_tiny_eps_cheaply_if_the_oracle_is_deterministic(dim):
    result, error = solve("vaidya", oracles.builtin("distance", dim), 1e9)
    assert error <= 1
    assert result.cost.queries < 512 + 32 * dim * math.log(1e9)  # 16 looks at each point


def test_vaidya_refuses_a_tiny_eps_once_it_finds_noise():
    with pytest.raises(algorithms.TooLong, match=r"stochastic.*--force"):
        solve("vaidya", oracles.builtin("l1", 3), 1e9)


def test_force_overrides_the_refusal_that_noise_brings(monkeypatch):
    monkeypatch.setattr(algorithms.running.durations, "LARGEST_BYTES", 10**4)
    with pytest.raises(algorithms.TooLong, match="stochastic"):
        solve("vaidya", oracles.builtin("l1", 3), 12)
    assert solve("vaidya", oracles.builtin("l1", 3), 12, force=True)[1] <= 1


@pytest.mark.parametrize("name", ["ravine", "distance", "nemirovski", "max"])
def test_vaidya_is_certified_before_its_limit_at_a_coarse_accuracy(name):
    result, error = solve("vaidya", oracles.builtin(name, 40, 4), 4)
    assert error <= 1
    assert result.nit < algorithms.estimate(40, 4, method="vaidya").cost.query_depth


def test_vaidya_is_not_refused_a_short_run_in_many_dimensions():
    assert solve("vaidya", oracles.builtin("distance", 512), 2, maxiter=1)[0].nit == 1


def test_vaidya_finds_noise_that_the_first_point_lacks():
    def g(points, rng):
        noise = rng.choice([-0.9, 0.9], points.shape) * (points != 0)
        return 0.2 * np.sign(points - 0.9) + noise

    problem = oracles.Problem("late", 1, 1, 1, lambda x: 0.2 * abs(x[0] - 0.9), pram.Oracle(g), 0.0)
    assert np.mean([solve("vaidya", problem, 40, seed=seed)[1] for seed in range(6)]) <= 1


@functools.cache
def costs(method, dim, kappa):
    problems = [oracles.builtin(name, dim, kappa) for name in ("ravine", "distance", "max")]
    problems.append(oracles.noisy(problems[0], 1))
    return [solve(method, problem, kappa)[0].cost for problem in problems]


SIZES = [(1, 2), (2, 20), (24, 6), (64, 2)]


@pytest.mark.parametrize("method", ["resque", "bubeck", "vaidya"])
@pytest.mark.parametrize(("dim", "kappa"), SIZES)
def test_the_estimate_bounds_every_run_within_a_factor_of_ten(method, dim, kappa):
    bound = algorithms.estimate(dim, kappa, method=method)
    dearest = np.max([attrs.astuple(cost) for cost in costs(method, dim, kappa)], axis=0)
    slack = np.array(attrs.astuple(bound.cost)) / dearest
    assert bound.label == "upper bound"
    assert slack.min() >= 1
    assert slack.max() <= 10


@pytest.mark.parametrize("method", ["sgd", "smoothed-agd"])
@pytest.mark.parametrize(("dim", "kappa"), SIZES)
def test_a_fixed_schedule_is_estimated_exactly(method, dim, kappa):
    run = algorithms.estimate(dim, kappa, method=method)
    assert run.label == "exact"
    assert set(costs(method, dim, kappa)) == {run.cost}


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize("profile", algorithms.PROFILES)
@pytest.mark.slow
def test_estimates_follow_the_powers_of_table_one(method, profile):
    def logs(dim, kappa):
        cost = algorithms.estimate(dim, kappa, method=method, profile=profile).cost
        stated = algorithms.stated_bounds(method, dim, kappa, 3)
        return {f: np.array([math.log10(getattr(cost, f)), math.log10(stated[f])]) for f in stated}

    below = {"depth", "queries"} if profile in ("practical", "shallow") else {"depth"}
    corner = logs(1e70, 1e50)
    for other in logs(1e40, 1e50), logs(1e70, 1e30):
        for field in corner:
            measured, stated = corner[field] - other[field]
            assert measured < stated + 1.2  # in decades, of 30 or 20; logarithms explain the 1.2
            assert measured > stated - 1.2 or (method == "bubeck" and field in below)
    for dim, kappa in (1, 1), (1e70, 1), (1, 1e50):
        assert algorithms.estimate(dim, kappa, method=method, profile=profile).cost.queries >= 1


def test_bubeck_draws_d_kappa_squared_samples_a_round_under_paper():
    cost = algorithms.estimate(1000, 100, method="bubeck", profile="paper").cost
    assert cost.queries == 1000 * 100**2 * cost.query_depth


@pytest.mark.parametrize(("dim", "kappa"), SIZES)
def test_auto_takes_nearly_the_fewest_rounds(dim, kappa):
    rounds = {
        method: np.mean([cost.query_depth for cost in costs(method, dim, kappa)])
        for method in algorithms.METHODS
    }
    result = solve("auto", oracles.builtin("ravine", dim, kappa), kappa)[0]
    assert result.method == choose_method(dim, kappa)
    assert rounds[result.method] <= 1.5 * min(rounds.values())
    estimated = algorithms.estimate(dim, kappa, method="auto")
    assert estimated.cost == algorithms.estimate(dim, kappa, method=result.method).cost
