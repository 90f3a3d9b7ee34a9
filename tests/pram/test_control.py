import numpy as np
import pytest

import pram
import pram.numpy as xp

sign = pram.Oracle(lambda points, rng: np.sign(points))
ONES = np.ones((1, 4))


def two_queries(x):
    return sign(x) if sign(x).sum() > 0 else x


def test_a_read_orders_what_follows():
    assert pram.measure(lambda x, y: (sign(x), sign(y)), ONES, ONES).cost.query_depth == 1
    assert pram.measure(two_queries, ONES).cost.query_depth == 2


def test_branches_do_not_wait_for_each_other_and_are_joined():
    def program(x):
        pram.parallel(two_queries, [x] * 5)
        return sign(x)

    cost = pram.measure(program, ONES).cost
    assert (cost.queries, cost.query_depth) == (11, 2)  # the last query waits for the reads


@pytest.mark.parametrize("nested", [False, True])
def test_lockstep_sends_each_round_as_one_batch_at_the_same_cost(nested):
    batches = []
    g = pram.Oracle(lambda points, rng: batches.append(len(points)) or points + 1)

    def chain(n):
        x = xp.zeros((1, 2))
        with pram.scope(f"chain {n}"):
            while x.sum() < 2 * n:
                x = g(x)
        return x

    def program(lockstep):
        def pair(ns):
            return pram.parallel(chain, ns, lockstep=lockstep)

        return pram.parallel(pair, [[1, 3], [2]], lockstep=lockstep) if nested else pair([1, 3, 2])

    apart = pram.measure(program, False)
    batches.clear()
    together = pram.measure(program, True)
    assert batches == [3, 2, 1]
    assert together.cost == apart.cost
    assert repr(together.value) == repr(apart.value)
    scopes = [n["scope"] for n in together.graph.nodes.values() if n["op"] == "oracle"]
    assert sorted(scopes) == ["chain 1"] + ["chain 2"] * 2 + ["chain 3"] * 3


def test_an_oracle_failure_in_lockstep_reaches_the_caller():
    g = pram.Oracle(lambda points, rng: points * np.nan)
    with pytest.raises(pram.OracleError, match="NaN"):
        pram.measure(lambda x: pram.parallel(g, [x, x], lockstep=True), ONES)


def test_printing_and_watching_are_free():
    seen = []

    def program(x, y):
        total = x.sum()
        pram.watch(lambda cost, value: seen.append((cost.work, value)), total)
        seen.append(f"{total:.1f}")
        return y + 1

    assert pram.measure(program, np.ones(8), np.ones(8)).cost == pram.Cost(15, 3)
    assert seen == [(7, 8.0), "8.0"]


@pytest.mark.parametrize("graph", [False, True])
def test_a_nested_run_counts_in_both(graph):
    def program(x):
        inner = pram.measure(np.sum, x * 2)
        assert inner.cost == pram.Cost(7, 3)
        return x + inner.value

    assert pram.measure(program, np.ones(8), graph=graph).cost == pram.Cost(23, 5)
