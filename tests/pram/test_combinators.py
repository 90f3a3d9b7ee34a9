import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pram
import pram.numpy as xp

g = pram.Oracle(lambda points, rng: np.tanh(points))


def longest(graph, weight):
    ends = {}
    for node in nx.topological_sort(graph):
        ends[node] = graph.nodes[node][weight] + max(map(ends.get, graph.pred[node]), default=0)
    return max(ends.values(), default=0)


def totals(graph):
    work, queries = (sum(n[key] for n in graph.nodes.values()) for key in ("work", "queries"))
    return pram.Cost(work, longest(graph, "depth"), queries, longest(graph, "query_depth"))


@pram.subroutine
def mix(x, y):
    return np.tanh(x @ y), y / 2


def overwrite(x, y):
    x[1:] += y[0]
    return x, y


STEPS = [
    lambda x, y: (y, x),
    lambda x, y: (x + y, y),
    lambda x, y: (g(x), y),
    lambda x, y: (x, y - y.mean(axis=0)),
    lambda x, y: (x, xp.random.standard_normal(y.shape)),
    lambda x, y: tuple(pram.parallel(g, [x, y])),
    lambda x, y: (x, pram.copies(3, lambda: g(y + 1)).sum(axis=0)),
    mix,
    overwrite,
]
programs = st.recursive(
    st.lists(st.sampled_from(STEPS), max_size=3),
    lambda inner: st.lists(
        st.sampled_from(STEPS) | st.tuples(st.integers(0, 3), inner), max_size=3
    ),
    max_leaves=6,
)


def execute(program, state):
    for step in program:
        if callable(step):
            state = step(*state)
        else:
            state = pram.loop(lambda s, body=step[1]: execute(body, s), state, times=step[0])
    return state


@given(programs, st.integers(1, 5))
def test_shape_only_cost_equals_numeric_cost(program, n):
    def run(*arrays):
        return pram.measure(lambda x, y: execute(program, (x, y)), *arrays)

    numeric = run(np.ones((n, n)), np.eye(n))
    shapes = run(pram.placeholder((n, n)), pram.placeholder((n, n)))
    assert shapes.label == "exact"
    assert shapes.cost == numeric.cost == totals(numeric.graph) == totals(shapes.graph)


def test_a_loop_over_rows_can_fill_an_array():
    def running_sums(a):
        def step(total, row, out):
            out[...] = total + row
            return out

        sums = xp.zeros(a.shape)
        pram.loop(step, xp.zeros(a.shape[1]), over=(a, sums))
        return sums

    a = np.arange(12.0).reshape(4, 3)
    run = pram.measure(running_sums, a)
    np.testing.assert_array_equal(run.value, a.cumsum(axis=0))
    assert run.cost == pram.measure(running_sums, pram.placeholder(a.shape)).cost


def halve_until_small(x):
    return pram.loop(lambda x: x / 2, x, times=10, until=lambda x: x.max() < 1)


def test_the_limit_of_a_loop_binds_numeric_runs_and_bounds_them():
    bound = pram.measure(halve_until_small, pram.placeholder(4))
    early, late = (pram.measure(halve_until_small, np.full(4, v)) for v in (4.0, 2.0**20))
    assert bound.label == "upper bound"
    assert (early.value[0], late.value[0]) == (0.5, 2.0**10)
    assert early.cost.work < late.cost.work
    assert late.cost == bound.cost


def test_a_branch_takes_each_total_from_its_dearer_side():
    def program(x):
        return pram.branch(x[0, 0] > 0, lambda: g(g(x)), lambda: x + 1 + 1)

    run = pram.measure(program, pram.placeholder((1, 4)))
    assert (run.cost, run.label) == (pram.Cost(9, 3, 2, 2), "upper bound")
    assert pram.measure(program, np.ones((1, 4))).cost == pram.Cost(1, 1, 2, 2)


def test_a_random_choice_costs_its_expectation():
    def program(x):
        return pram.choose([0.75, 0.25], lambda i: pram.loop(g, x + 1, times=4 + 8 * i))

    expected = pram.measure(program, pram.placeholder((1, 4)))
    draws = [attrs.astuple(pram.measure(program, np.ones((1, 4)), seed=s).cost) for s in range(300)]
    assert (expected.label, expected.cost.query_depth) == ("expectation", 6)
    np.testing.assert_allclose(np.mean(draws, axis=0), attrs.astuple(expected.cost), rtol=0.1)


def test_a_size_read_from_data_is_clamped_to_its_limit():
    def program(n):
        return xp.zeros(pram.read(n, at_most=8))

    assert [pram.measure(program, np.array(n)).cost.work for n in (3, 30)] == [1 + 3, 1 + 8]
    bound = pram.measure(program, pram.placeholder((), int))
    assert (bound.cost.work, bound.label) == (1 + 8, "upper bound")


def test_a_subroutine_is_priced_again_for_another_dtype():
    size = pram.subroutine(lambda x: np.linalg.norm(x, 1))
    numeric, shapes = (
        pram.measure(lambda *arrays: [size(a) for a in arrays], make(4), make(4, int)).cost
        for make in (np.ones, pram.placeholder)
    )
    assert numeric == shapes == pram.Cost(7 + 11, max(3, 4))


@pytest.mark.parametrize(
    "program",
    [
        lambda x, two: pram.copies(two, lambda: x + 1),
        lambda x, two: np.diag(x, two),
        lambda x, two: np.diagonal(x[:, None] * x, two) + 1,
    ],
)
def test_a_numpy_integer_does_not_overflow_the_counts(program):
    x = pram.placeholder(10**30)
    assert pram.measure(program, x, np.int64(2)).cost == pram.measure(program, x, 2).cost


def test_a_size_written_as_a_float_is_explained():
    with pytest.raises(TypeError, match=r"10\*\*6"):
        pram.placeholder((1e6, 3))


@pram.subroutine
def gamble(x):
    return pram.choose([0.5, 0.5], lambda i: pram.loop(np.sin, x, times=10 * i))


def test_a_choice_before_parallel_branches_keeps_its_label():
    run = pram.measure(lambda x: pram.parallel(np.sin, [gamble(x), x]), pram.placeholder(4))
    assert run.label == "expectation"


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (lambda x: x if x.sum() > 0 else -x, "pram.branch"),
        (lambda x: pram.loop(lambda x: x[1:], x, times=2), "Keep shapes fixed"),
        (lambda x: pram.loop(lambda s: (s[0], s[1] + 1), (x, 0), times=2), "asarray"),
        (lambda x: pram.loop(lambda s, i: s + x[:i].sum(), x, over=[np.arange(4)]), "`over`"),
        (lambda x: pram.parallel(gamble, [x, x + 1]), "deepest"),
        (lambda x: pram.copies(2, lambda: gamble(x)), "deepest"),
        (lambda x: (gamble(x), pram.copies(2, lambda: gamble(x))), "deepest"),
    ],
)
def test_what_a_shape_only_run_cannot_price_is_refused(program, message):
    with pytest.raises(pram.TraceError, match=message):
        pram.measure(program, pram.placeholder(4))
