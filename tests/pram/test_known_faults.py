"""Small programs that flop counters and tracers are known to get wrong."""

import inspect
import tracemalloc

import numpy as np
import pytest

import pram
import pram.numpy as xp
from pram.analysis.paths import Analysis

A, x = np.eye(16), np.ones(16)
sign = pram.Oracle(lambda points, rng: np.sign(points))


def work_and_depth(fn, *args):
    cost = pram.measure(fn, *args, omega=3).cost
    return cost.work, cost.depth


def descend(A, x):
    for _ in range(1000):
        x = x - 0.01 * (A @ x)
    return x


def sum_of_sums(x, y):
    with pram.scope("left"):
        left = x.sum()
    with pram.scope("right"):
        right = y.sum()
    return left + right


@pytest.mark.parametrize(
    ("fn", "args", "expected"),
    [
        (lambda x, y: x - 0.01 * y, (x, x), (32, 2)),
        (lambda A, x: A @ x, (A, x), (496, 5)),
        (lambda A, x: x @ A, (A, x), (496, 5)),
        (lambda x: x @ x, (x,), (31, 5)),
        (lambda a, b: a * b, (np.ones((3, 1)), np.ones((1, 4))), (12, 1)),
        (descend, (A, x), (528000, 7000)),
        (np.sum, (np.ones(1024),), (1023, 10)),
        (sum_of_sums, (np.ones(1024), np.ones(1024)), (2047, 11)),
    ],
)
def test_exact_counts(fn, args, expected):
    assert work_and_depth(fn, *args) == expected


def test_an_unknown_operation_is_named_with_its_line():
    for fn, named in [
        (lambda x: np.unwrap(x), "numpy.unwrap"),
        (lambda x: np.asarray(x), "asarray"),
    ]:
        line = fn.__code__.co_firstlineno
        with pytest.raises(pram.TraceError, match=f"test_known_faults.py, line {line}: .*{named}"):
            pram.measure(fn, x)


def test_counts_do_not_overflow():
    work, _ = work_and_depth(lambda A: A @ A, np.zeros((2048, 2048), np.float32))
    assert type(work) is int
    assert work == 17175674880


def test_a_scan_costs_at_most_twice_a_sum():
    work, depth = work_and_depth(np.cumsum, np.ones(1024))
    assert 1023 < work <= 2048
    assert 10 < depth <= 20


def test_an_alias_sees_an_update():
    def update(a):
        b = a[:]
        b += 10
        return a.sum()

    run = pram.measure(update, np.array([10, 20]))
    assert (run.value, run.cost.work, run.cost.depth) == (50, 3, 2)


def test_traced_data_cannot_be_stored_in_a_plain_array():
    def embed(A):
        B = np.zeros((4, 4))
        B[:2, :2] = A

    line = inspect.getsourcelines(embed)[1] + 2
    with pytest.raises(pram.TraceError, match=rf"line {line}: .*pram\.numpy\.zeros"):
        pram.measure(embed, np.ones((2, 2)))


def add_ones(x, times):
    for _ in range(times):
        x = x + 1
    return x


def test_a_long_chain_can_be_reported_and_exported():
    run = pram.measure(add_ones, np.zeros(1), 100_000)
    assert run.cost.depth == 100_000
    assert len(run.log.kinds) == 2
    assert [line.depth for line in Analysis(run).depth_path] == [100_000]
    assert run.graph.number_of_edges() == 100_000


def test_counting_keeps_no_array_alive():
    tracemalloc.start()
    try:
        run = pram.measure(lambda: add_ones(xp.zeros(10**6), 2000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert run.cost.depth == 2001
    assert 8e6 < peak < 40e6


def test_query_depth_sees_a_branch():
    def dependent(x, y):
        if sign(x).sum() > 0:
            sign(y)

    assert pram.measure(dependent, x, x.copy()).cost.query_depth == 2
    assert pram.measure(lambda x, y: (sign(x).sum(), sign(y)), x, x.copy()).cost.query_depth == 1
