import io
import json
import multiprocessing
import random
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram import testing
from pram.claims import ClaimError, judge, trials

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "randomised.py"))
quickselect, halving = BENCHMARK["quickselect"], BENCHMARK["halving"]
SIZES = {"n": [4**k for k in range(2, 9)]}
SMALL = {"n": [16, 64, 256, 1024]}


def shuffled(n, rng):
    return rng.permutation(n)


def test_quickselect_in_expectation():
    verdict = pram.check(quickselect, shuffled, SIZES, work="n", depth="log(n)", trials=60)
    assert (verdict["work"].status, verdict["depth"].status) == ("consistent", "refuted")
    assert "mean of 60 trials" in str(verdict) and verdict["depth"].overcounts
    assert json.loads(json.dumps(verdict.to_dict()))["trials"] == 60


def test_a_rare_event_shows_in_the_maximum_and_not_in_a_low_quantile():
    def fn(x):
        return x[:, None] * x if xp.random.random() < 0.2 else x + 1

    for statistic, status in [(0.25, "consistent"), ("max", "refuted")]:
        options = {"work": "n", "trials": 60, "statistic": statistic}
        assert pram.check(fn, lambda n: np.ones(n), SMALL, **options).status == status


@pytest.mark.parametrize("statistic", ["mean", 0.5, 0.9, "max"])
def test_the_standard_error_is_near_the_spread_of_repeated_estimates(statistic):
    samples = np.random.default_rng(0).gamma(6, 100, (300, 60)).astype(int).tolist()
    values, errors = np.array([trials.estimate(costs, statistic) for costs in samples]).T
    assert 0.85 < errors.mean() / np.log(values).std() < 1.5


def own_stream(x):
    rng = xp.random.default_rng(5)
    while len(x):
        x = x[rng.random(len(x)) < 0.5]


def python_coins(x):
    for _ in range(random.randrange(1, 10)):
        x[0] + 1
    return x + 1


NOISY = pram.Oracle(lambda points, rng: rng.random(points.shape))


def noisy_halving(x):
    while len(x):
        x = x[NOISY(x) < 0.5]


@pytest.mark.parametrize("fn", [halving, own_stream, python_coins, noisy_halving])
def test_one_run_of_a_random_program_refutes_nothing(fn):
    random.seed(0)
    verdict = pram.check(fn, lambda n: np.ones(n), SMALL, work="1")
    assert verdict.status == "inconclusive" and "trials=60" in str(verdict)


def test_judge_knows_a_random_run_too():
    runs = [pram.measure(halving, np.ones(n)) for n in SMALL["n"]]
    assert "trials" in judge(SMALL, runs, {"work": "1"})["work"].reason


def test_draws_that_cannot_change_the_cost_need_no_trials():
    def fn(x):
        return (x + xp.random.normal(size=len(x))).sum()

    assert pram.check(fn, lambda n: np.ones(n), SMALL, depth="1").status == "refuted"


def test_an_executor_changes_nothing_but_the_seed_does():
    def check(**options):
        verdict = pram.check(
            lambda x: x[x < xp.random.random()].sum(),
            lambda n, rng: xp.asarray(rng.random(n)),
            SMALL,
            work="n",
            trials=8,
            **options,
        )
        return verdict["work"].directions[0].costs

    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, spawn) as processes:
        assert check(executor=threads) == check(executor=processes) == check() != check(seed=1)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_check_shows_a_bar_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(trials, "_QUIET", 0)
    monkeypatch.setenv("TERM", "xterm")
    pram.check(halving, shuffled, SMALL, work="n", trials=5)
    assert "20/20" in stream.getvalue() if terminal else not stream.getvalue()


@pytest.mark.parametrize(
    "options",
    [{"trials": 0}, {"trials": 2.5}, {"statistic": "max"}, {"trials": 9, "statistic": 99}],
)
def test_bad_options(options):
    with pytest.raises(ClaimError, match=r"trials|statistic"):
        pram.check(halving, pytest.fail, SMALL, work="n", **options)


def first_pivot(x):
    if len(x) <= 1:
        return x
    return np.concatenate([first_pivot(x[x < x[0]]), x[x == x[0]], first_pivot(x[x > x[0]])])


def test_the_worst_case_of_quicksort_is_sorted():
    worst = testing.worst_case(first_pivot, 12, examples=100)
    assert worst.args[0].tolist() == list(range(12))
    assert worst.cost == pram.measure(first_pivot, np.arange(12)).cost


def test_the_search_climbs_to_a_rare_input_and_shrinks_the_rest():
    def fn(x):
        x[:] = x + xp.zeros((2000 - abs(int(x[0]) - 777), 1)).sum().astype(int) + 5

    pairs = st.lists(st.integers(0, 2000), min_size=2, max_size=2)
    assert testing.worst_case(fn, pairs).args[0].tolist() == [777, 0]


def test_a_bad_search():
    with pytest.raises(ValueError, match="name one of"):
        testing.worst_case(first_pivot, 4, "time")
    with pytest.raises(ValueError, match="strategy or a length"):
        testing.worst_case(first_pivot, [1, 2])


def test_an_argument_that_is_used_up_does_not_stop_a_refutation():
    def inputs(n):
        return np.ones(n), iter([2])

    assert pram.check(lambda x, it: x * next(it), inputs, SMALL, work="1").status == "refuted"
