import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pram
from algorithms.recurrence import all_iterates, last_iterate, merge_low_rank
from algorithms.sweep import sweep


def instance(steps, dim, seed, zeros=False, batch=()):
    rng = np.random.default_rng(seed)
    c = rng.uniform(-1, 1.05, steps) * (rng.random(steps) < 0.6 if zeros else 1)
    u, v, w = rng.standard_normal((3, *batch, steps, dim)) / math.sqrt(2 * dim)
    return rng.standard_normal(dim), c, u, v, w


def plain_loop(x, c, u, v, w):
    xs = [x]
    for t in range(len(c)):
        xs.append(c[t] * (xs[-1] - u[t] * (v[t] @ xs[-1])) + w[t])
    return np.array(xs)


def shapes(steps, dim):
    return [pram.placeholder(s) for s in (dim, steps, *[(steps, dim)] * 3)]


@given(
    st.integers(1, 70),
    st.integers(1, 20),
    st.none() | st.integers(1, 80),
    st.booleans(),
    st.integers(0, 99),
    st.sampled_from([1, 8, 12, 64]),
)
@example(1, 3, None, False, 0, 64)
@example(1000, 3, None, True, 0, 1)
@example(200, 40, None, True, 0, 64)
@example(33, 70, None, False, 0, 64)
@example(37, 64, 8, True, 0, 1)
def test_the_tree_gives_the_iterates_of_the_plain_loop(steps, dim, block, zeros, seed, leaf):
    problem = instance(steps, dim, seed, zeros)
    expected = plain_loop(*problem)
    run = pram.measure(all_iterates, *problem, block, leaf)
    np.testing.assert_allclose(run.value, expected, atol=1e-11)
    np.testing.assert_allclose(pram.measure(last_iterate, *problem).value, expected[-1], atol=1e-11)
    assert run.cost == pram.measure(all_iterates, *shapes(steps, dim), block, leaf).cost


@pytest.mark.parametrize(("block", "leaf"), [(None, 1), (4, 1), (None, 8)])
def test_independent_runs_share_one_tree(block, leaf):
    x0, c, u, v, w = instance(21, 9, 0, batch=(3,))
    expected = [plain_loop(x0, c, *run) for run in zip(u, v, w, strict=True)]
    np.testing.assert_allclose(all_iterates(x0, c, u, v, w, block, leaf), expected, atol=1e-12)


@pytest.mark.parametrize("dim", [1, 8, 9, 40])
@pytest.mark.parametrize(("steps", "block"), [(1, None), (7, 1), (23, 5), (64, 32), (301, None)])
@pytest.mark.parametrize("leaf", [1, 16])
def test_one_sweep_gives_the_last_iterate_and_any_running_sum(steps, dim, block, leaf):
    x0, _, u, v, w = instance(steps, dim, 0, batch=(2,))
    level = w[..., :1]
    runs = zip(u, v, -level * u, strict=True)
    xs = np.array([plain_loop(x0, np.ones(steps), *run) for run in runs])
    later = np.arange(steps, 0, -1)[:, None]  # the iterates that each step has a part in
    u, v = np.concatenate([u, later * u], axis=-1), np.concatenate([v, level], axis=-1)
    run = pram.measure(sweep, np.concatenate([x0, steps * x0]), u, v, block, leaf)
    np.testing.assert_allclose(run.value, np.hstack([xs[:, -1], xs[:, 1:].sum(1)]), atol=1e-8)


@pytest.mark.parametrize("leaf", [1, 64])
def test_one_sweep_is_shallower_than_two_for_the_same_order_of_work(leaf):
    for steps, dim in (1000, 4), (1000, 100), (2**12, 2**30), (2**30, 2**12):
        x0, c, u, v, w = shapes(steps, dim)
        rows = pram.placeholder((steps, 2 * dim)), pram.placeholder((steps, dim + 1))
        one = pram.measure(sweep, None, *rows, None, leaf).cost
        two = pram.measure(all_iterates, x0, c, u, v, w, None, leaf).cost
        assert one.depth < 0.75 * two.depth
        assert one.work < 4 * two.work


def test_a_long_contraction_does_not_overflow():
    x0, _, u, v, w = instance(3000, 2, 0)
    problem = x0, np.full(3000, 0.5), u, v, w
    np.testing.assert_allclose(all_iterates(*problem), plain_loop(*problem), atol=1e-12)


def test_lemma_4_multiplies_two_perturbations_of_the_identity():
    a0, b0, a1, b1 = np.random.default_rng(0).standard_normal((4, 3, 7))
    product = (np.eye(7) - a0.T @ b0) @ (np.eye(7) - a1.T @ b1)
    merged = np.eye(7) - merge_low_rank(a0, b0, a1).T @ np.concatenate([b1, b0])
    np.testing.assert_allclose(merged, product, atol=1e-12)


@pytest.mark.parametrize(("steps", "dim"), [(2**6, 4), (10**3, 2**20), (10**9, 10), (2**60, 2**60)])
def test_depth_is_log_t_log_dt_and_work_is_d_t_to_omega_minus_1(steps, dim):
    cost = pram.measure(all_iterates, *shapes(steps, dim), omega=2.5).cost
    assert math.log2(steps) <= cost.depth <= 6 * math.log2(steps) * math.log2(dim * steps)
    assert dim * steps <= cost.work <= 30 * dim * steps * min(steps, dim) ** 0.5


@pytest.mark.parametrize("omega", [2, 2.372, 3])
@pytest.mark.parametrize(("steps", "dim"), [(243, 64), (10**6, 100), (300, 10**6)])
def test_large_leaves_save_depth_for_a_constant_factor_of_work(steps, dim, omega):
    single, large = (
        pram.measure(all_iterates, *shapes(steps, dim), None, leaf, omega=omega).cost
        for leaf in (1, 16)
    )
    assert large.depth < single.depth - 4 * 10  # a leaf stands for four levels of the tree
    assert large.work < 3 * single.work


def test_nodes_grow_with_the_levels_not_the_steps():
    assert len(pram.measure(all_iterates, *instance(1024, 2048, 0)).graph) < 25 * 10


def test_smaller_blocks_trade_depth_for_work():
    costs = [pram.measure(all_iterates, *shapes(4096, 4096), s).cost for s in (4096, 256, 16)]
    assert costs[0].depth < costs[1].depth < costs[2].depth
    assert costs[0].work > costs[1].work > costs[2].work


def test_mismatched_shapes_are_named():
    x0, c, u, v, w = instance(4, 3, 0)
    with pytest.raises(ValueError, match=r"c of shape \(T,\)"):
        all_iterates(x0, c[1:], u, v, w)
