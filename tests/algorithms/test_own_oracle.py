import copy
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize

import algorithms
import pram
from algorithms.running.lipschitz import SITES, SecondMoment, estimate_lipschitz

SETTINGS = {"lipschitz": 1, "radius": 1, "eps": 0.2}
TARGET = np.array([0.6, -0.5, 0.3])


def distance(x, target=TARGET):
    return np.linalg.norm(x - target)


def gradient(x, target=TARGET):
    return (x - target) / distance(x, target)


def forms(target, seen):
    """One oracle, written in each of the ways that users write it."""

    def rows(p):
        answers = (p - target) / np.sqrt(np.sum((p - target) ** 2, axis=1, keepdims=True))
        seen.append(len(p))
        return answers

    def one(x):
        # On a batch this has the right shape and the wrong values.
        seen.append(1)
        return (x - target) / np.sqrt(np.sum((x - target) ** 2))

    return {
        "Oracle": pram.Oracle(lambda points, rng: rows(points)),
        "with generator": lambda p, generator: rows(p),
        "keyword generator": lambda p, *, rng: rows(p),
        "named batch": lambda points: rows(points),
        "unnamed batch": rows,
        "tolerant batch": lambda p: rows(np.atleast_2d(p)),
        "point": one,
        "list": lambda x: list(one(x)),
        "point with generator": lambda point, rng: one(point),
    }


@pytest.mark.parametrize(("method", "dim"), [("ball-newton", 2), ("sgd", 1), ("sgd", 3)])
def test_every_form_of_an_oracle_gives_one_answer_and_counts_its_queries(method, dim):
    seen, results = [], []
    for name, oracle in forms(TARGET[:dim], seen).items():
        seen.clear()
        results.append(algorithms.minimize(oracle, dim, method=method, **SETTINGS))
        assert results[-1].cost.queries == sum(seen), name
        assert results[-1].cost == results[0].cost, name
        assert np.array_equal(results[-1].x, results[0].x), name
    assert distance(results[0].x, TARGET[:dim]) < 0.2


def test_a_first_round_of_d_points_is_not_mistaken_for_a_point():
    seen = []
    oracles = forms(np.full(1024, 0.02), seen)
    settings = {"radius": 1, "eps": 0.5, "method": "sgd"}  # estimating L asks 1024 points
    point, batch = (algorithms.minimize(oracles[n], 1024, **settings) for n in ("point", "Oracle"))
    assert np.array_equal(point.x, batch.x)


def spread(w):
    """A subgradient of (max(w) - min(w)) / 2 + |w - 0.4|_1 / 8. It keeps a batch's shape."""
    return (w == w.max()) / 2 - (w == w.min()) / 2 + np.sign(w - 0.4) / 8


@pytest.mark.parametrize("method", ["ball-newton", "sgd"])
@pytest.mark.parametrize("one", [gradient, spread, lambda w: np.sign(w - 0.4) / 2 / len(w)])
@pytest.mark.parametrize("head", ["x, rng", "w, rng=None", "theta, *, rng", "X", "xs"])
def test_a_function_of_one_point_is_not_given_batches_in_silence(head, one, method):
    oracle = eval(f"lambda {head}: one({head.partition(',')[0]})", {"one": one})
    with pytest.warns(UserWarning, match="batched=False") as caught:
        algorithms.minimize(oracle, 3, method=method, **SETTINGS)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        algorithms.minimize(oracle, 3, method=method, batched=False, **SETTINGS)


@pytest.mark.parametrize(
    "oracle",
    [
        lambda w, rng: gradient(w) + rng.normal(size=w.shape) / 9,
        lambda w, rng: np.sign(w - 0.4) / 3 + rng.normal(size=3) / 9,  # one draw for all points
        lambda points: gradient(points),
        lambda batch, rng: (batch == batch.max()) / 2 - (batch == batch.min()) / 2,
    ],
)
def test_noise_and_a_misleading_name_do_not_hide_it(oracle):
    with pytest.warns(UserWarning, match="batched=False"):
        result = algorithms.minimize(oracle, 3, **SETTINGS | {"eps": 0.05})
    assert "x may be wrong" in result.message


def test_a_function_that_fails_on_a_batch_is_told_the_remedy():
    with pytest.raises(TypeError, match="batched=False"):
        algorithms.minimize(lambda w, rng: TARGET * float(w @ TARGET), 3, **SETTINGS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "oracle",
    [
        lambda p, rng: np.sign(p - 0.4) / 3 + rng.normal(size=p.shape) / 9,
        lambda w, rng: np.sign(w - 0.4) / 3 * rng.random(len(w))[:, None],
        lambda X: (X - 0.4) / np.linalg.norm(X - 0.4, axis=-1, keepdims=True),
        lambda X: np.sign(X - 0.4) / 3 * np.random.rand(len(X), 1),
    ],
)
def test_a_function_of_batches_runs_as_if_it_had_been_declared(oracle):
    def solve(batched):
        np.random.seed(0)
        return algorithms.minimize(oracle, 3, batched=batched, **SETTINGS)

    result, expected = solve(None), solve(True)
    assert (result.x.tobytes(), result.cost) == (expected.x.tobytes(), expected.cost)
    assert ("not counted" in result.message, "not counted" in expected.message) == (True, False)


def test_a_bad_omega_is_refused_before_a_checkpoint_is_written(tmp_path):
    with pytest.raises(ValueError, match="omega"):
        algorithms.minimize(gradient, 3, omega=1, checkpoint=tmp_path / "run", **SETTINGS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("radius", [1e-200, 1e200])
def test_the_norm_survives_an_extreme_radius(radius):
    result = algorithms.minimize(np.ones_like, 1, lipschitz=1, radius=radius, eps=radius / 4)
    assert result.norm / abs(result.x[0]) == pytest.approx(1)


def test_a_scalar_will_do_in_one_dimension():
    result = algorithms.minimize(lambda x: 1.0 if x[0] > 0.7 else -1.0, 1, **SETTINGS)
    assert abs(result.x[0] - 0.7) < 0.2


@pytest.mark.parametrize(("batched", "ndim"), [(True, 2), (False, 1)])
def test_batched_overrides_the_guess(batched, ndim):
    shapes = set()
    algorithms.minimize(
        lambda x: shapes.add(x.ndim) or np.sign(x) / 2, 2, batched=batched, **SETTINGS
    )
    assert shapes == {ndim}


def test_a_serial_round_is_one_call_until_it_is_large():
    for piece in (None, 5):
        seen = []
        result = algorithms.minimize(forms(TARGET, seen)["named batch"], 3, piece=piece, **SETTINGS)
        assert max(seen) == 5 if piece else len(seen) == result.cost.query_depth


def test_x0_is_the_centre():
    x0 = np.array([100.0, -50.0, 7.0])
    for place in ({"dim": x0}, {"x0": x0.tolist()}, {"dim": 3, "x0": x0}):
        result = algorithms.minimize(lambda x: gradient(x - x0), **place, **SETTINGS)
        assert distance(result.x - x0) < 0.2
        assert result.norm == pytest.approx(np.linalg.norm(result.x - x0))


@pytest.mark.parametrize(
    ("oracle", "arguments", "message"),
    [
        (lambda x: x * np.nan, {}, "NaN"),
        (lambda x: np.sum(x), {}, "shape"),
        (lambda x: np.sum(x), {"batched": False}, "shape"),
        (lambda x: None, {}, "NoneType"),
        (lambda points: points.T[:2], {}, "shape"),
        ("gradient", {}, "must be a function"),
        (gradient, {"x0": [0, np.nan, 0]}, "x0"),
        (gradient, {"x0": [0, 0]}, "x0 has 2"),
        (gradient, {"piece": 0}, "piece"),
        (gradient, {"maxiter": -1}, "maxiter"),
        (gradient, {"maxiter": np.nan}, "maxiter"),
        (gradient, {"executor": 4}, "Executor"),
        (gradient, {"callback": 4}, "callback"),
        (gradient, {"radius": None}, "radius"),
        (np.zeros_like, {"lipschitz": None}, "L cannot be estimated"),
    ],
)
def test_bad_input_is_named(oracle, arguments, message):
    with pytest.raises(ValueError, match=message):
        algorithms.minimize(oracle, 3, **SETTINGS | arguments)


def test_a_misspelt_argument_is_refused():
    with pytest.raises(TypeError, match="epsilon"):
        algorithms.minimize(gradient, 3, epsilon=1, **SETTINGS)


def scipy_minimize(fun, options=(), **arguments):
    options = SETTINGS | dict(options)
    return scipy.optimize.minimize(
        fun, np.zeros(3), method=algorithms.minimize, options=options, **arguments
    )


def test_as_a_method_for_scipy():
    values = []
    result = scipy_minimize(
        lambda x, c: values.append(x) or distance(x, c), jac=gradient, args=(-TARGET,)
    )
    assert result.fun == result["fun"] == distance(result.x, -TARGET) < 0.2
    assert (result.success, result.status, result.nfev, len(values)) == (True, 0, 1, 1)
    assert result.njev == result.cost.queries > result.nit > 0
    assert {"x", "message", "nit"} <= dict(result).keys()


@pytest.mark.parametrize("no_limit", [np.inf, None, 1e9])
def test_an_unknown_option_gets_scipys_warning(no_limit):
    options = {"gtol": 1e-5, "epsilon": 1, "disp": True, "maxiter": no_limit, "method": "sgd"}
    with pytest.warns(scipy.optimize.OptimizeWarning, match="options: epsilon, gtol$") as caught:
        result = scipy_minimize(distance, options, jac=gradient)
    assert caught[0].filename == __file__
    assert result.success
    assert np.array_equal(result.x, algorithms.minimize(gradient, 3, method="sgd", **SETTINGS).x)


@pytest.mark.parametrize("method", algorithms.METHODS)
def test_no_steps_leave_the_starting_point(method, tmp_path):
    asked, settings = [], {"method": method, "checkpoint": tmp_path / "run"}
    result = scipy_minimize(distance, settings | {"maxiter": 0}, jac=lambda x: asked.append(x))
    assert (result.x.tolist(), result.fun) == ([0, 0, 0], distance(np.zeros(3)))
    assert (result.success, result.status, result.nit, result.njev, asked) == (False, 1, 0, 0, [])
    begun, again = (
        scipy_minimize(distance, settings | {"maxiter": steps}, jac=gradient) for steps in (1, 0)
    )
    assert (again.x.tolist(), again.nit, again.cost) == (begun.x.tolist(), 1, begun.cost)


def test_the_result_is_an_optimize_result():
    result = scipy_minimize(distance, jac=gradient)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert isinstance(result, algorithms.Result)
    result.x, result["note"] = -result.x, "mine"
    for twin in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert (type(twin), twin.note, twin.run.cost) == (algorithms.Result, "mine", result.cost)
        assert np.array_equal(twin["x"], result.x)
        assert twin != result and len({twin, result}) == 2
    assert "success: True" in repr(result) and " run:" not in repr(result)


def test_as_the_local_method_of_a_global_search():
    local = {"method": algorithms.minimize, "jac": gradient, "options": SETTINGS}
    far = np.full(3, 1.5)
    hopped = scipy.optimize.basinhopping(distance, far, 3, minimizer_kwargs=dict(local), rng=0)
    annealed = scipy.optimize.dual_annealing(
        distance, [(-2, 2)] * 3, maxiter=20, minimizer_kwargs=dict(local), rng=0
    )
    assert max(hopped.fun, annealed.fun) < 0.2
    assert min(hopped.njev, annealed.njev) > hopped.lowest_optimization_result.nit


@pytest.mark.parametrize(
    ("head", "more"), [("rng", ()), ("rng=None", ()), ("rng, c", (1,)), ("rng, c=1", ())]
)
def test_a_generator_among_args_is_the_users_own(head, more):
    mine, seen = np.random.default_rng(1), []
    names = {"seen": seen, "gradient": gradient}
    jac = eval(f"lambda x, {head}: seen.append(rng) or gradient(x)", names)
    result = scipy_minimize(lambda x, *_: distance(x), jac=jac, args=(mine, *more))
    assert result.fun < 0.2
    assert seen == [mine] * result.njev


def test_scipy_with_jac_true_on_threads():
    expected = algorithms.minimize(gradient, 3, method="smoothed-agd", **SETTINGS)
    with ThreadPoolExecutor(3) as pool:
        options = {"method": "smoothed-agd", "executor": pool, "eps": None}
        result = scipy_minimize(lambda x: (distance(x), gradient(x)), options, jac=True, tol=0.2)
    assert np.array_equal(result.x, expected.x)
    assert result.fun == distance(result.x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "jac must be"),
        ({"jac": gradient, "bounds": [(0, 1)] * 3}, "bounds"),
        ({"jac": gradient, "constraints": {"type": "eq", "fun": sum}}, "constraints"),
    ],
)
def test_what_scipy_offers_and_we_do_not_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        scipy_minimize(distance, **arguments)


def test_a_callback_sees_each_step_and_changes_nothing():
    points = []

    def callback(x):
        points.append(x.copy())
        x[:] = np.nan

    plain = algorithms.minimize(gradient, 3, **SETTINGS)
    result = algorithms.minimize(gradient, 3, callback=callback, **SETTINGS)
    assert (len(points), result.cost) == (plain.nit, plain.cost)
    assert np.array_equal(points[-1], plain.x)
    assert np.array_equal(result.x, plain.x)


def test_a_callback_or_maxiter_stops_the_run():
    def callback(intermediate_result):
        assert intermediate_result.fun == distance(intermediate_result.x)
        if intermediate_result.nit == 2:
            raise StopIteration

    stopped = scipy_minimize(distance, jac=gradient, callback=callback)
    limited = scipy_minimize(distance, {"maxiter": 2}, jac=gradient)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 2)
    assert (limited.success, limited.status, limited.cost) == (False, 1, stopped.cost)


def test_all_the_work_of_estimating_l_is_traced():
    n = SITES
    draws, distances, sites, moments = n, 5 * n, 5 * n, n * n + n * (n - 1) + (n - 1) + 2
    run = pram.measure(estimate_lipschitz, pram.Oracle(lambda x, rng: x), np.zeros(1), 1.0)
    assert run.cost.work == draws + distances + sites + moments


def test_estimating_l_is_one_counted_round():
    seen = []
    rows = forms(TARGET, seen)["named batch"]
    result = algorithms.minimize(lambda points: 50 * rows(points), 3, radius=1, eps=10)
    assert result.cost.queries == sum(seen)
    assert result.lipschitz == pytest.approx(50)
    assert result.lipschitz_estimated
    assert "estimated" in result.message
    given = algorithms.minimize(
        lambda points: 50 * rows(points), 3, lipschitz=result.lipschitz, radius=1, eps=10
    )
    assert not given.lipschitz_estimated
    assert np.array_equal(given.x, result.x)
    assert result.cost.query_depth == given.cost.query_depth + 1
    assert result.cost.work > given.cost.work


@pytest.mark.parametrize("method", algorithms.METHODS)
def test_too_small_an_l_is_warned_of_once(method):
    with pytest.warns(algorithms.LipschitzWarning, match="guarantee is void") as caught:
        algorithms.minimize(lambda x: 3 * gradient(x), 3, method=method, **SETTINGS)
    assert len(caught) == 1


@pytest.mark.parametrize("rarity", [2, 30, 1000])
def test_rare_huge_answers_of_a_valid_oracle_raise_no_warning(rarity):
    rng, sample_means = np.random.default_rng(0), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for run in range(200):
            answers = np.sqrt(rarity) * (rng.random((20, 1 + run % 40, 1)) < 1 / rarity)
            moment = SecondMoment(1)
            for batch in answers:
                moment.add(batch)
            moment.conclude()
            sample_means.append(np.mean(answers**2))
    assert rarity == 2 or max(sample_means) > 2  # a test of the mean would have fired


def test_a_long_run_keeps_no_graph(monkeypatch):
    assert algorithms.minimize(gradient, 3, **SETTINGS).run.has_graph
    monkeypatch.setattr("algorithms.running.solve.DEEPEST_GRAPH", 10)
    assert not algorithms.minimize(gradient, 3, **SETTINGS).run.has_graph
    assert algorithms.minimize(gradient, 3, graph=True, **SETTINGS).run.has_graph
