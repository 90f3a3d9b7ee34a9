"""Oracles with any answer, any dtype and further arguments, each counted apart."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pram
import reports
from pram import placeholder as P

value = pram.Oracle(lambda sets, rng: sets.sum(1), name="value", answer_shape=())
less = pram.Oracle(
    lambda p, rng: p[:, 0] < p[:, 1], name="less", answer_shape=(), answer_dtype=bool
)
unnamed = pram.Oracle(lambda points, rng: points)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, np.float32])
@pytest.mark.parametrize("one", [(), (2,), (2, 3)])
@pytest.mark.parametrize("batch", [(), (0,), (5,), (2, 3)])
def test_shapes_and_dtypes(dtype, one, batch):
    def fn(points, rng):
        assert points.dtype == dtype and points.ndim == 2
        return np.multiply.outer(points.sum(1), np.ones(one, int))

    g, points = pram.Oracle(fn, answer_shape=one, piece=2), np.ones((*batch, 4), dtype)
    run, shapes = pram.measure(g, points), pram.measure(g, P(points.shape, dtype))
    assert np.array_equal(run.value, np.full(batch + one, 4)) and run.value.shape == batch + one
    assert (shapes.cost, shapes.value.shape) == (run.cost, batch + one)
    assert run.cost.queries == np.prod(batch)


def test_large_integers_and_flags_stay_exact():
    same = pram.Oracle(lambda points, rng: points[:, 0], answer_shape=())
    assert pram.measure(same, np.array([2**60 + 1])).value == 2**60 + 1
    pairs = np.array([[1, 2], [4, 3]])
    assert pram.measure(lambda p: p[less(p)], pairs).value.tolist() == [[1, 2]]
    assert pram.measure(less, P((2, 2), int)).value.dtype == bool
    assert pram.measure(unnamed, pairs).value.dtype == float


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(2)])
def test_further_arguments_are_waited_for_and_reach_the_function_whole(executor):
    def fn(points, rng, each, *, scale=1):
        each += 1  # a copy
        return scale * (points[:, 0] + each)

    g = pram.Oracle(fn, answer_shape=(), piece=2, executor=executor)
    each = np.arange(5)
    run = pram.measure(lambda x, each: g(x, g(x, each), scale=2), np.zeros((5, 1)), each)
    assert run.value.tolist() == [4, 6, 8, 10, 12] and each.tolist() == [0, 1, 2, 3, 4]
    assert run.cost == pram.Cost(0, 0, 10, 2)


def test_lockstep_joins_only_what_can_be_one_batch():
    sizes = []

    def fn(points, rng, plus=0):
        sizes.append(len(points))
        return points.sum(1) + plus

    g = pram.Oracle(fn, answer_shape=())
    asks = [lambda x: g(x), lambda x: g(2 * x), lambda x: g(x, 10), lambda x: g(x[:1])]
    program = lambda x: pram.parallel(lambda ask: ask(x), asks, lockstep=True)  # noqa: E731
    assert pram.measure(program, np.ones(2)).value == [2, 4, 12, 1]
    assert sorted(sizes) == [1, 1, 2]


def ask(x):
    return x + value(x)[:, None] + less(x[0]) + unnamed(x[:2]).sum()


@pytest.mark.parametrize("graph", [True, False])
@pytest.mark.parametrize(
    ("program", "times"),
    [
        (ask, 1),
        (lambda x: pram.loop(ask, x, times=30), 30),
        (lambda x: pram.parallel(pram.subroutine(ask), [x, x, x]), 3),
        (lambda x: pram.copies(4, lambda: ask(x)), 4),
        (lambda x: pram.branch(x.sum() > 0, lambda: ask(ask(x)), lambda: ask(x)), 2),
        (lambda x: pram.choose([0.5, 0.5], lambda _: ask(x)), 1),
        (lambda x: pram.step(lambda i: ask(x), 7), 7),
        (lambda x: pram.measure(ask, x, graph=False).cost.work, 1),
    ],
)
def test_each_oracle_is_counted_apart_wherever_it_is_called(program, times, graph):
    for x in (np.ones((5, 2)), P((5, 2))):
        run = pram.measure(program, x, graph=graph)
        assert run.oracles == {"value": 5 * times, "less": times, "oracle": 2 * times}
        assert run.cost.queries == 8 * times


def test_the_report_lists_the_oracles():
    report = reports.report(pram.measure(ask, np.ones((5, 2))))
    assert report.data()["oracles"] == {"value": 5, "less": 1, "oracle": 2}
    assert ["value", "5"] in [line.split() for line in repr(report).splitlines()]
    assert pram.measure(np.sum, np.ones(2)).oracles == {}


@pytest.mark.parametrize(
    ("answer", "message"), [(np.ones((3, 2)), r"must return shape \(3,\)"), ([1, np.nan, 1], "NaN")]
)
def test_a_bad_answer_is_explained(answer, message):
    with pytest.raises(pram.OracleError, match=message):
        pram.measure(pram.Oracle(lambda points, rng: answer, answer_shape=()), np.ones((3, 2)))


def test_an_answer_is_never_rounded_to_its_dtype():
    g = pram.Oracle(lambda points, rng: points[:, 0], answer_shape=(), answer_dtype=int)
    assert g(np.ones((2, 1))).dtype == int
    with pytest.raises(pram.OracleError, match=r"0\.5, but its answer_dtype"):
        g(np.full((2, 1), 0.5))


def test_answer_evaluates_a_plain_batch_and_serves_each_call():
    class Doubled(pram.Oracle):
        def answer(self, points):
            return 2 * super().answer(points)

    points = np.arange(6.0).reshape(3, 2)
    assert value.answer(points).tolist() == [1, 5, 9]
    run = pram.measure(Doubled(unnamed.fn), points)
    assert (run.value.tolist(), run.cost.queries) == ((2 * points).tolist(), 3)
