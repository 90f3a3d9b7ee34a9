"""Sweeps from Python: their numbers, their file and their executors."""

import json
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from scipy import optimize, sparse, stats

import algorithms
import oracles
import pram
from reports.comparing import Case, Store, Sweep, statistics, trial
from reports.comparing.reference import solve_model

RAVINE = Case(oracles.builtin("ravine", 3, 8), 1 / 8)
PAIR = ("ball-newton", "sgd")


def counted(problem, calls):
    def answer(points, rng):
        calls.append(len(points))
        return problem.oracle.fn(points, rng)

    return attrs.evolve(problem, oracle=pram.Oracle(answer))


def test_the_interval_of_a_mean_is_scipys():
    values = np.random.default_rng(0).normal(size=5).tolist()
    ours = statistics.mean(values)
    assert (ours.low, ours.high) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_the_interval_of_an_exponent_is_scipys():
    sizes, costs = [2, 4, 8, 16, 32], [7, 15, 70, 190, 800]
    line = stats.linregress(np.log(sizes), np.log(costs))
    fit = statistics.exponents({"n": sizes}, costs)["n"]
    assert (fit.mean, fit.margin) == pytest.approx(
        (line.slope, stats.t.ppf(0.975, 3) * line.stderr)
    )


def test_joint_intervals_cover_the_true_exponent_19_times_in_20():
    rng = np.random.default_rng(0)
    d, kappa = np.array([2, 2, 8, 8, 32, 32.0]), np.array([4, 8, 8, 16, 16, 64.0])
    costs = d**0.5 * kappa**2 * rng.lognormal(sigma=0.2, size=(600, 6))
    fits = [statistics.exponents({"d": d, "kappa": kappa}, row)["d"] for row in costs]
    assert 0.92 < np.mean([fit.low < 0.5 < fit.high for fit in fits]) < 0.98


def test_too_few_sizes_give_no_interval_or_no_fit():
    assert statistics.exponents({"n": [2, 4]}, [3, 6])["n"].margin is None
    assert statistics.exponents({"n": [2, 4, 8], "m": [4, 8, 16]}, [1, 2, 3]) == {}
    assert statistics.exponents({"n": []}, []) == {}


@pytest.mark.parametrize("method", algorithms.METHODS)
def test_a_row_is_what_minimize_gives_with_every_round_watched(method):
    problem, seen = oracles.builtin("ravine", 3, 16), []
    result = algorithms.minimize(
        problem.oracle,
        3,
        lipschitz=1,
        radius=1,
        eps=1 / 16,
        method=method,
        seed=7,
        observer=lambda cost, x: seen.append((cost.query_depth, problem.objective(x))),
    )
    (run,) = Sweep([Case(problem, 1 / 16)], [method], [7]).run().tables[0].rows[0].runs
    assert run.cost == attrs.asdict(result.cost)
    assert run.error == problem.objective(result.x) - problem.optimum
    assert run.first_round == next(at for at, value in seen if value <= 1 / 16)


def test_a_long_curve_is_thinned():
    case = Case(oracles.builtin("ravine", 2, 32), 1 / 32)
    (run,) = Sweep([case], ["sgd"], [0]).run().tables[0].rows[0].runs
    assert (run.curve[0][0], run.curve[-1][0]) == (0, 1024) and len(run.curve) < 200


def test_losses_are_the_measures_on_which_a_rival_needs_less():
    (table,) = Sweep([RAVINE], PAIR, range(3)).run().tables
    ours, sgd = (row.means for row in table.rows)
    expected = {m: ours[m].mean / sgd[m].mean for m in ours if sgd[m].mean < ours[m].mean}
    assert {loss.measure: loss.factor for loss in table.losses} == expected
    assert "queries" in expected and "query_depth" not in expected


def test_a_method_that_never_meets_eps_has_no_first_round():
    uphill = pram.Oracle(lambda points, rng: -RAVINE.problem.oracle.fn(points, rng))
    case = Case(attrs.evolve(RAVINE.problem, oracle=uphill), RAVINE.eps)
    (row,) = Sweep([case], ["sgd"], [0, 1]).run().tables[0].rows
    assert row.meets_eps is False and "first_round" not in row.means


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("loss", "radius"), [("hinge", 0.5), ("lad", 0.3), ("quantile", 5)])
def test_the_reference_brackets_an_independent_optimum(loss, radius, layout):
    rng = np.random.default_rng(0)
    rows = rng.normal(1, 2, (20, 3)) * (rng.random((20, 3)) < 0.5)
    targets = rows @ [1, -1, 0.5] + rng.normal(size=20)
    data = oracles.Dataset(layout(rows), np.sign(targets) if loss == "hinge" else targets)
    model = oracles.linear_model(data, loss, tau=0.25, standardize=True)

    def slack(z):
        residuals = model.targets - model.design.predict(z[:4])
        above = [z[4:] - slope * residuals for slope in (model.over, model.under)]
        return np.concatenate([*above, [radius**2 - z[:4] @ z[:4]]])

    start, constraint = np.r_[np.zeros(4), np.full(20, 9)], {"type": "ineq", "fun": slack}
    exact = optimize.minimize(lambda z: z[4:].mean(), start, constraints=constraint, tol=1e-10).fun
    reference = solve_model(model, radius, eps=0.05)
    assert reference.lower - 1e-7 <= exact <= reference.value + 1e-7
    assert reference.value - reference.lower <= 0.01 * 0.05


def test_an_interrupted_sweep_goes_on_to_the_same_numbers(tmp_path):
    path, calls = tmp_path / "points", []
    sweep = Sweep([Case(counted(RAVINE.problem, calls), RAVINE.eps)], ["sgd"], range(4))

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep.run(store=Store(path), progress=interrupt)
    path.write_bytes(path.read_bytes()[:-40])  # as if killed while writing the third
    calls.clear()
    store = Store(path)
    assert (len(store.points), store.damaged) == (2, 1)
    resumed = sweep.run(store=store)
    assert len(calls) == 2 * 64
    assert resumed == sweep.run() and len(Store(path).points) == 4


TUNED = algorithms.PROFILES["practical"]
TUNED = attrs.evolve(TUNED, rivals=attrs.evolve(TUNED.rivals, minibatch=2))


@pytest.mark.parametrize(
    "change",
    [
        {"omega": 3},
        {"inside": True},
        {"tradeoff": 2},
        {"profile": "full"},
        {"profile": TUNED},
        {"seeds": [1]},
        {"methods": ["smoothed-agd"]},
        {"cases": [Case(RAVINE.problem, 1 / 7)]},
        {"cases": [Case(RAVINE.problem, 1 / 8, piece=2)]},
        {"cases": [Case(oracles.builtin("ravine", 3, 8, seed=1), 1 / 8)]},
        {"cases": [Case(oracles.noisy(RAVINE.problem, 0.1), 1 / 8)]},
    ],
)
def test_a_changed_setting_neither_uses_nor_destroys_old_points(change, tmp_path):
    path, settings = tmp_path / "points", {"cases": [RAVINE], "methods": ["sgd"], "seeds": [0]}
    Sweep(**settings).run(store=Store(path))
    before = path.read_bytes()
    Sweep(**settings | change).run(store=Store(path))
    assert path.read_bytes().startswith(before) and len(Store(path).points) == 2


def test_changed_code_is_a_changed_setting(tmp_path, monkeypatch):
    store, sweep = Store(tmp_path / "points"), Sweep([RAVINE], ["sgd"], [0])
    sweep.run(store=store)
    monkeypatch.setattr(trial, "_code", lambda: "another release")
    sweep.run(store=store)
    assert len(store.points) == 2


@pytest.mark.parametrize("line", [b"[]", b"3", b"{}", b"\xff\x00", b'{"checksum": 1}', None])
def test_a_damaged_line_is_counted_and_not_believed(line, tmp_path):
    path = tmp_path / "points"
    Sweep([RAVINE], ["sgd"], [0]).run(store=Store(path))
    header, point = path.read_bytes().splitlines()
    line = line or point.replace(b'"queries":64', b'"queries":46')
    path.write_bytes(header + b"\n" + line + b"\n")
    store = Store(path)
    assert (store.points, store.damaged) == ({}, 1)


def test_a_file_of_another_kind_or_version_is_left_alone(tmp_path):
    path = tmp_path / "points"
    newer = json.dumps(json.loads(Store(path).path.read_text()) | {"format_version": 99})
    for text, cause in [(newer, "format version 99"), ("my notes", "not a file of pram compare")]:
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            Store(path)
        assert path.read_text() == text


@pytest.mark.slow
def test_threads_and_processes_give_the_same_bits(tmp_path):
    sweep = Sweep([RAVINE, Case(oracles.builtin("l1", 4), 1 / 6)], PAIR, range(2))
    alone, spawn = sweep.run(), multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn)):
        store = Store(tmp_path / type(executor).__name__)
        with executor:
            assert sweep.run(executor, store) == alone
            assert sweep.run(executor, store) == alone
        assert len(store.path.read_bytes().splitlines()) == 1 + 8


def test_a_slow_run_does_not_keep_a_finished_one_out_of_the_file(tmp_path):
    other_saved = threading.Event()

    def slow(points, rng):
        assert other_saved.wait(30)
        return RAVINE.problem.oracle.fn(points, rng)

    first = Case(attrs.evolve(RAVINE.problem, name="slow", oracle=pram.Oracle(slow)), 1 / 4)
    store = Store(tmp_path / "points")
    with ThreadPoolExecutor(2) as executor:
        comparison = Sweep([first, RAVINE], ["sgd"], [0]).run(
            executor, store, lambda *_: store.points and other_saved.set()
        )
    assert [table.rows[0].status for table in comparison.tables] == ["done", "done"]
