"""The analysis of a log, against networkx on the same run's graph and against fresh runs."""

import inspect
from itertools import pairwise

import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pram
from pram.analysis import prediction
from pram.analysis.paths import Analysis

g = pram.Oracle(lambda points, rng: np.sign(points))
STEPS = [
    lambda a, b: a + b,
    lambda a, b: np.tanh(a @ b),
    lambda a, b: g(a),
    lambda a, b: a * 0.5 if b.sum() > 0 else -a,
    lambda a, b: pram.parallel(lambda c: c * bool(g(c).max() > 0), [a, b])[0],
    lambda a, b: pram.loop(np.sin, a, times=2),
]
SCOPES = st.sampled_from(["a", "b"])
programs = st.lists(
    st.tuples(st.sampled_from(STEPS), st.integers(0, 9), st.integers(0, 9), SCOPES, SCOPES),
    max_size=10,
)


def measure(program, omega=2.372):
    def fn(*values):
        values = list(values)
        for step, i, j, outer, inner in program:
            with pram.scope(outer), pram.scope(inner):
                values.append(step(values[i % len(values)], values[j % len(values)]))

    return pram.measure(fn, np.eye(5), np.ones((5, 5)), omega=omega)


def finish_times(graph, weight):
    finish = {}
    for node in nx.topological_sort(graph):
        start = max((finish[p] for p in graph.predecessors(node)), default=0)
        finish[node] = start + weight(graph.nodes[node])
    return finish


@given(programs)
def test_critical_paths_are_paths_of_the_graph_and_as_long_as_the_totals(program):
    run = measure(program)
    analysis = Analysis(run)
    for total, nodes, lines in [
        ("depth", analysis.depth_nodes, analysis.depth_path),
        ("query_depth", analysis.query_nodes, analysis.query_path),
    ]:
        assert all(run.graph.has_edge(*edge) for edge in pairwise(nodes))
        assert sum(run.graph.nodes[node][total] for node in nodes) == getattr(run.cost, total)
        assert sum(getattr(line, total) for line in lines) == getattr(run.cost, total)


@given(programs)
def test_scopes_add_up(program):
    run = measure(program)
    root = Analysis(run).scopes
    assert (root.work, root.depth, root.queries, root.query_depth) == attrs.astuple(run.cost)
    for outer in root.children:
        assert outer.depth == sum(inner.depth for inner in outer.children)
        for inner in outer.children:
            path = f"{outer.name}/{inner.name}"
            nodes = [data for _, data in run.graph.nodes.data() if data["scope"] == path]
            assert inner.work == sum(data["work"] for data in nodes)
            assert inner.queries == sum(data["queries"] for data in nodes)


@given(programs, st.integers(0, 20))
def test_totals_with_an_oracle_follow_the_longest_combined_path(program, depth):
    run = measure(program)
    longest = max(finish_times(run.graph, lambda n: n["depth"] + depth * n["query_depth"]).values())
    expected = prediction.Totals(run.cost.work + 7 * run.cost.queries, longest, longest)
    assert prediction.with_oracle(run, depth, 7) == expected


def test_an_oracle_call_beside_the_critical_path_overlaps_it():
    run = pram.measure(lambda x: (g(x), np.sum(x)), np.ones(1024))
    assert prediction.with_oracle(run, 12, 0).depth_at_most == 12


def test_a_folded_run_gives_a_range_that_holds_the_numeric_depth():
    def fn(x):
        return pram.loop(lambda x: g(x) + x.sum(), x, times=5)

    exact = prediction.with_oracle(pram.measure(fn, np.ones(16)), 6, 0).depth_at_most
    for run in (pram.measure(fn, pram.placeholder(16)), pram.measure(fn, np.ones(16), graph=False)):
        totals = prediction.with_oracle(run, 6, 0)
        assert totals.depth_at_least < exact == 35 < totals.depth_at_most


@given(programs, st.integers(1, 40), st.integers(1, 300))
def test_the_profile_keeps_all_work_and_its_schedule_meets_brents_bounds(program, bins, processors):
    run = measure(program)
    stretches = prediction.profile(Analysis(run), bins)
    assert len(stretches) <= bins
    assert sum(stretch.work for stretch in stretches) == run.cost.work
    levels = prediction.profile(Analysis(run), run.cost.depth + 1)
    steps = sum(-(-level.work // processors) for level in levels)
    time = prediction.brent(prediction.with_oracle(run, 0, 0), processors)
    assert time.at_least <= steps <= time.at_most


def test_the_profile_places_work_at_its_depth():
    run = pram.measure(lambda x: ((x + 1).sum() * 2, -x), np.ones(4))
    assert [s.work for s in prediction.profile(Analysis(run), 99)] == [8, 1, 2, 1]


@given(programs, st.sampled_from([2, 2.5, 3]))
def test_repricing_equals_measuring_again(program, omega):
    repriced, fresh = prediction.reprice(measure(program), omega), measure(program, omega)
    assert (repriced.cost, repriced.omega) == (fresh.cost, omega)
    assert Analysis(repriced).scopes == Analysis(fresh).scopes


def test_repricing_refuses_what_is_already_priced():
    run = pram.measure(pram.subroutine(lambda A: A @ A), pram.placeholder((8, 8)))
    with pytest.raises(ValueError, match=r"already priced at omega = 2\.372.*omega=3"):
        prediction.reprice(run, 3)


def test_a_read_is_blamed_only_where_it_holds_work_back():
    def fn(x, y):
        float(x)  # x is there from the start, so this is a load
        z = x + 1
        float(z)  # what follows needs z anyway
        float(z * 2)  # y has to wait for this one
        return y + 1

    analysis = Analysis(pram.measure(fn, np.array(1.0), np.array(1.0)))
    first = inspect.getsourcelines(fn)[1]
    assert [line.line - first for line in analysis.reads] == [1, 3, 4]
    assert [line.line - first for line in analysis.depth_path if line.reads] == [1, 4]
    assert (analysis.run.cost.depth, analysis.depth_without_reads) == (4, 3)


def test_a_long_chain_and_deep_scopes_need_no_deep_stack():
    def fn(x, levels=600):
        with pram.scope("level"):
            for _ in range(5):
                x = x + 1
            return fn(x, levels - 1) if levels > 1 else x

    analysis = Analysis(pram.measure(fn, np.ones(1)))
    assert attrs.asdict(analysis.scopes)["depth"] == analysis.depth_path[0].depth == 3000


@pytest.mark.parametrize(
    "call",
    [
        lambda run: prediction.reprice(run, 1.5),
        lambda run: prediction.with_oracle(run, -1, 0),
        lambda run: prediction.brent(prediction.Totals(1, 1, 1), 0),
        lambda run: prediction.profile(Analysis(run), 0),
    ],
)
def test_bad_parameters_are_refused(call):
    with pytest.raises(ValueError, match=r"not|negative"):
        call(measure([]))
