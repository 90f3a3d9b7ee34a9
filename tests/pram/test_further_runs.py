"""The runs that `check` and `formula` add are repeatable, and leave no trace."""

import sys
import time
import types

import numpy as np
import pytest

import pram
from pram import placeholder as P
from pram.formulas import effort

NARROW = {"n": [16, 64, 256, 1024, 4096]}


def chain(x):
    total = x[0]
    for i in range(1, x.shape[0]):
        total = total + x[i]


def insertion_sort(x):
    for i in range(1, len(x)):
        while i and x[i - 1] > x[i]:
            x[i - 1], x[i] = x[i], x[i - 1]
            i -= 1


@pytest.mark.slow
def test_a_slow_interpreter_runs_the_same_sizes_and_gives_the_same_answer():
    def answers():
        asked = []

        def inputs(n):
            asked.append(n)
            return P(n)

        found = pram.formula(chain, inputs), pram.check(chain, inputs, NARROW, depth="n")
        return repr(found), asked

    quick = answers()
    sys.setprofile(lambda *event: sum(range(20)))  # about ten times as slow
    try:
        slow = answers()
    finally:
        sys.setprofile(None)
    assert slow == quick


def test_a_result_that_the_clock_cut_short_says_so(monkeypatch):
    assert "cut short" not in str(pram.formula(np.sum, lambda n: P(n), seconds=60))
    monkeypatch.setattr(effort, "_clock", lambda: 10_000 * time.process_time())
    assert "cut short by seconds=60" in str(pram.formula(np.sum, lambda n: P(n), seconds=60))


def stubborn(x):
    try:
        for _ in range(x.shape[0] if x.shape[0] > 2**20 else 1):
            x + 1
    except BaseException:
        pass


def idle(x):
    for _ in range(x.shape[0] if x.shape[0] > 2**20 else 1):
        pass
    return x + 1


@pytest.mark.parametrize("fn", [stubborn, idle])
def test_a_run_that_is_stopped_gives_no_count_and_leaves_nothing_open(fn):
    tracer = sys.gettrace()
    f = pram.formula(fn, lambda n: P(n * 4 ** (n > 2**20)), seconds=0.5)
    assert all(point["n"] <= 2**20 for point in f.confirmed) and "cut short" in str(f)
    assert pram.measure(np.sum, np.ones(4)).value == 4.0 and sys.gettrace() is tracer


@pytest.mark.parametrize(
    ("wrap", "fn"),
    [
        (lambda x: x, insertion_sort),
        (lambda x: {"x": x}, lambda d: insertion_sort(d["x"])),
        (lambda x: types.SimpleNamespace(x=x), lambda o: insertion_sort(o.x)),
    ],
)
def test_a_run_never_changes_what_a_later_one_is_given(wrap, fn):
    kept = {n: wrap(np.arange(n, 0, -1)) for n in (4, 8, 16, 32)}
    for _ in range(2):
        assert pram.check(fn, lambda n: kept[n], {"n": list(kept)}, work="n").status == "refuted"


def test_copied_inputs_overlap_as_the_originals_do():
    def fn(whole, part):
        whole += 1
        return part * 2

    def inputs(n):
        x = np.ones(n)
        return x, x[1:]

    depths = pram.check(fn, inputs, NARROW, depth="1")["depth"].directions[0].costs
    assert set(depths) == {pram.measure(fn, *inputs(16)).cost.depth}


@pytest.mark.parametrize("error", [SystemExit, GeneratorExit, MemoryError, RecursionError])
def test_a_further_size_that_fails_is_only_a_missing_count(error):
    def fn(x):
        if len(x) < 16:
            raise error
        return x.sum()

    assert pram.check(fn, lambda n: np.ones(n), NARROW, work="n")["work"].formula == "n - 1"


def test_without_probing_only_the_listed_sizes_run():
    asked = []

    def inputs(n):
        asked.append(n)
        return np.ones(n)

    assert pram.check(np.sort, inputs, NARROW, work="n", probe=False).status == "refuted"
    assert set(asked) == set(NARROW["n"])
    asked.clear()
    pram.check(np.sort, inputs, NARROW, work="n", probe=False, python=False)
    assert asked == NARROW["n"]
