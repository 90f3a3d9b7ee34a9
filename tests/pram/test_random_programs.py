"""Random programs, against NumPy for the value and networkx for the totals."""

import numpy as np
import pytest
from graph_paths import longest_path
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram.array.prices import PRICES

REGISTERS = 4


def update(a, b):
    a *= np.cos(b)
    return a


def write(a, b):
    a[1:] = b[0]
    return b


def write_through_a_view(a, b):
    a[a[:, 0].argmax()][::2] += np.sin(b[0, 0])
    return a


def mask(a, b):
    a[b > 0] = 0.5
    return a.T


OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: 0.5 * a - b / 3,
    lambda a, b: np.tanh(a @ b),
    lambda a, b: a - b.sum(0),
    lambda a, b: a[0] * b[1, 2] + np.ones((3, 1)),
    lambda a, b: a * np.eye(3),
    lambda a, b: np.sort(a) + b.cumsum(1),
    lambda a, b: a[b[0].argsort()],
    lambda a, b: a.T,
    lambda a, b: a[::-1],
    lambda a, b: a + b[b > 0].size,
    lambda a, b: a * float(np.cos(b[0, 0])),
    lambda a, b: np.cumsum(a, 0, out=b),
    update,
    write,
    write_through_a_view,
    mask,
]

register = st.integers(0, REGISTERS - 1)
simple = st.one_of(
    st.tuples(st.integers(0, len(OPERATIONS) - 1), register, register, register),
    st.tuples(st.just("query"), register, register),
)


def compound(step):
    block = st.lists(step, min_size=1, max_size=4)
    return st.one_of(
        st.tuples(st.just("if"), register, block, block),
        st.tuples(st.just("parallel"), st.lists(block, max_size=3)),
        st.tuples(st.sampled_from(["scope", "loop"]), block),
    )


programs = st.lists(
    st.one_of(simple, st.recursive(simple, compound, max_leaves=8)), min_size=3, max_size=12
)


def execute(program, registers, oracle):
    for step in program:
        match step:
            case "query", target, source:
                registers[target] = oracle(registers[source])
            case "if", tested, then, otherwise:
                execute(then if registers[tested].sum() > 0 else otherwise, registers, oracle)
            case "parallel", blocks:
                pram.parallel(lambda block: execute(block, registers, oracle), blocks)
            case "scope", block:
                with pram.scope("inner"):
                    execute(block, registers, oracle)
            case "loop", block:
                pram.loop(lambda _, block=block: execute(block, registers, oracle), None, times=2)
            case operation, target, a, b:
                registers[target] = OPERATIONS[operation](registers[a], registers[b])
    return registers


def inputs():
    return [np.random.default_rng(i).normal(size=(3, 3)) for i in range(REGISTERS)]


@given(programs)
def test_the_value_is_numpys_and_the_totals_are_the_graphs(program):
    seen = []
    oracle = pram.Oracle(lambda points, rng: seen.append(len(points)) or np.sin(points))
    run = pram.measure(execute, program, inputs(), oracle)
    assert run.cost.queries == sum(seen)
    np.testing.assert_allclose(run.value, execute(program, inputs(), np.sin), rtol=1e-9, atol=1e-9)
    graph = run.graph
    assert run.cost == pram.Cost(
        work=sum(work for _, work in graph.nodes(data="work")),
        depth=longest_path(graph, "depth"),
        queries=sum(queries for _, queries in graph.nodes(data="queries")),
        query_depth=longest_path(graph, "query_depth"),
    )
    assert pram.measure(execute, program, inputs(), oracle, graph=False).cost == run.cost


noisy = pram.Oracle(lambda points, rng: points + rng.normal(size=points.shape))


@settings(max_examples=20)
@given(programs, st.integers(0, 2**32))
def test_one_seed_gives_one_result(program, seed):
    def randomised():
        registers = [xp.random.normal(size=(3, 3)) for _ in range(REGISTERS)]
        return [*execute(program, registers, noisy), noisy(xp.zeros((3, 3)))]

    first, again, other = (pram.measure(randomised, seed=s) for s in (seed, seed, seed + 1))
    np.testing.assert_array_equal(first.value, again.value)
    assert first.cost == again.cost
    assert not np.array_equal(first.value, other.value)


def on_both_paths(fn, make_arguments):
    """The run with the cache of prices, and one in which every call goes to its rule."""
    runs = []
    for remembering in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            if not remembering:
                PRICES.clear()
                patch.setattr(PRICES, "is_on", False)
            runs.append(pram.measure(fn, *make_arguments()))
    fast, general = runs
    assert fast.cost == general.cost
    assert list(fast.log.kinds) == list(general.log.kinds)
    assert fast.log.stream == general.log.stream
    return fast, general


@settings(max_examples=30)
@given(programs)
def test_the_fast_path_logs_the_same_nodes(program):
    fast, general = on_both_paths(execute, lambda: (program * 2, inputs(), noisy))
    np.testing.assert_array_equal(fast.value, general.value)


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_one_instruction_may_meet_other_shapes_dtypes_scopes_and_loops(make):
    def double(a, b):
        return a * b

    def program(*arrays):
        results = []
        for name in "aab":
            with pram.scope(name):
                results += [double(a, b) for a in arrays for b in (2, 2.0, a, a[:1], np.ones(1))]
                pram.loop(lambda a: double(a, 2), arrays[0], times=3)
                pram.branch(arrays[0][0] > 0, lambda: double(arrays[0], 2), lambda: arrays[0])
        return results

    runs = on_both_paths(program, lambda: (make(3), make(4), make(3, np.int8)))
    fast, general = ([(a.shape, a.dtype) for a in run.value] for run in runs)
    assert fast == general
