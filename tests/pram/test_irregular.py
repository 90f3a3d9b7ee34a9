"""Scans by the user's operator, segments and sparse arrays: right values in linear work."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import pram
from pram import placeholder as P

seeded = settings(max_examples=40, derandomize=True, deadline=None)
SIZES = {"n": [2**k for k in range(4, 45, 5)]}


def same_without_data(fn, *args, **options):
    run = pram.measure(fn, *args, **options)
    shapes = pram.measure(fn, *[P(a.shape, a.dtype) for a in args], **options)
    assert (shapes.cost, shapes.label) == (run.cost, "exact")
    return run


@seeded
@given(st.integers(1, 40))
def test_scan_and_reduce_keep_the_order_of_an_operator_that_does_not_commute(n):
    matrices = np.random.default_rng(n).integers(-1, 2, (n, 2, 2))
    expected = list(itertools.accumulate(matrices, np.matmul))
    uses = []

    def op(earlier, later):
        uses.append(earlier.shape[0])
        return earlier @ later

    assert np.array_equal(pram.scan(op, matrices), expected)
    assert sum(uses) < 2 * n and len(uses) <= 2 * n.bit_length()
    assert np.array_equal(same_without_data(lambda x: pram.scan(op, x), matrices).value, expected)
    total = same_without_data(lambda x: pram.reduce(op, x), matrices)
    assert np.array_equal(total.value, expected[-1])
    summed = pram.measure(lambda x: pram.reduce(np.add, x), np.ones(n))
    assert summed.cost == pram.Cost(n - 1, (n - 1).bit_length())


@seeded
@given(st.lists(st.booleans(), max_size=30))
def test_a_segmented_scan_against_a_loop(flags):
    x, expected = np.arange(2.0 * len(flags)).reshape(-1, 2), []
    for flag, row in zip(flags, x, strict=True):
        expected.append(row if flag or not expected else expected[-1] + row)
    program = lambda x, starts: pram.scan(np.add, x, starts=starts)  # noqa: E731
    run = same_without_data(program, x, np.array(flags, bool), model="erew")
    assert np.array_equal(run.value, np.reshape(expected, x.shape))


def test_elements_may_be_tuples_and_their_dtype_may_widen():
    class Line(NamedTuple):
        slope: object
        offset: object

    def compose(f, g):
        return Line(g.slope * f.slope, g.slope * f.offset + g.offset)

    lines = Line(np.full(5, 0.5), np.ones(5, int))
    assert pram.measure(pram.scan, compose, lines).value.offset.tolist()[-2:] == [1.875, 1.9375]
    assert pram.measure(pram.reduce, compose, lines).value == (1 / 32, 1.9375)
    assert pram.measure(lambda: pram.scan(np.add, [1, 2, 3])).cost.work > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pram.scan(np.dot, np.ones(4)), "element by element"),
        (lambda: pram.scan(np.add, (np.ones(4), np.ones(5))), "one length"),
        (lambda: pram.scan(np.add, np.ones(4), starts=[1]), "one flag"),
        (lambda: pram.reduce(np.add, np.ones(0)), "identity"),
        (lambda: pram.scan(lambda a, b: a.__iadd__(b), np.ones(4)), "read-only"),
    ],
)
def test_bad_scans_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        pram.measure(call)


@pytest.mark.parametrize(
    ("fn", "inputs"),
    [
        (lambda x: pram.scan(np.maximum, x), lambda n: (P(n),)),
        (lambda x, s: pram.scan(np.add, x, starts=s), lambda n: (P(n), P(n, bool))),
        (np.add.reduceat, lambda n: (P(n), P(n // 4, int))),
        (lambda A, x: A @ x, lambda n: (pram.sparse_placeholder((n, n), 5 * n), P(n))),
        (lambda A, x: x @ A, lambda n: (pram.sparse_placeholder((n, n), 5 * n), P((3, n)))),
    ],
)
@pytest.mark.parametrize("model", [None, "erew"])
def test_linear_work_and_logarithmic_depth(fn, inputs, model):
    verdict = pram.check(fn, inputs, SIZES, work="n", depth="log(n)", model=model)
    assert verdict and all(finding.tight for finding in verdict.findings.values())


@seeded
@given(st.lists(st.integers(0, 11), max_size=8), st.sampled_from([np.add, np.subtract]))
def test_reduceat_pays_for_all_that_its_segments_cover(starts, ufunc):
    x, starts = np.arange(24.0).reshape(2, 12), np.array(starts, int)
    program = functools.partial(ufunc.reduceat, axis=1)
    run, shapes = pram.measure(program, x, starts), pram.measure(program, x, P(starts.size, int))
    assert np.array_equal(run.value, program(x, starts))
    assert run.cost.work >= 2 * np.maximum(np.diff(starts, append=12) - 1, 0).sum()
    assert "increase" in shapes.assumptions[0].what
    if (np.diff(starts) >= 0).all():
        assert shapes.cost.work >= run.cost.work
        assert shapes.cost == run.cost or shapes.label == "upper bound"
    plain = pram.measure(lambda x: program(x, starts), P(x.shape))
    assert (plain.cost, plain.assumptions) == (run.cost, [])


def test_repeat_with_traced_counts_is_linear_and_a_read():
    def inputs(n):
        return np.arange(n), np.arange(n) % 4

    assert np.array_equal(pram.measure(np.repeat, *inputs(9)).value, np.repeat(*inputs(9)))
    assert pram.check(np.repeat, inputs, {"n": [4**k for k in range(2, 9)]}, work="n")
    after = pram.measure(lambda x, counts: (np.repeat(x, counts), x + 1), *inputs(9))
    assert after.cost.depth == 1 + pram.measure(np.repeat, *inputs(9)).cost.depth


KINDS = [sparse.csr_array, sparse.csc_array, sparse.csr_matrix, sparse.csc_matrix]
DENSE = np.triu(np.arange(12.0).reshape(3, 4))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("product", "shape"),
    [
        (lambda A, x: A @ x, 4),
        (lambda A, x: A.dot(x), (4, 2)),
        (lambda A, x: x @ A, 3),
        (lambda A, x: x @ A, (5, 3)),
        (lambda A, x: A.T @ (A @ x), 4),
        (lambda A, x: np.ones(3) @ A + A.T @ [1, 2, 3], 1),
        (pram.subroutine(lambda A, x: A @ x), 4),
        (lambda A, x: pram.loop(lambda x: (A @ x) @ A, x, times=3), 4),
    ],
)
def test_sparse_products_against_dense_ones(kind, product, shape):
    A, x = kind(DENSE), np.random.default_rng(0).integers(9, size=shape)
    run = pram.measure(product, A, x)
    assert np.array_equal(run.value, product(DENSE, x))
    assert run.cost.work >= 2 * A.nnz and not run.unseen
    empty = pram.sparse_placeholder(A.shape, A.nnz, format=A.format)
    for given_ in (A, empty):
        assert pram.measure(product, given_, P(shape, int)).cost == run.cost


def test_a_sparse_arrays_parts_are_traced_and_it_comes_back_as_scipys():
    def program(state, x):
        A = state["A"]
        assert sparse.issparse(A) and (A.shape, A.nnz, A.format) == ((3, 4), 8, "csr")
        A.data *= 2
        return A @ x, A, A.T

    A = sparse.csr_array(DENSE)
    run = pram.measure(program, {"A": A}, np.ones(4))
    assert run.cost.depth == 1 + pram.measure(lambda A, x: A @ x, A, np.ones(4)).cost.depth
    assert np.array_equal(run.value[0], 2 * DENSE.sum(1))
    assert run.value[1] is A and np.array_equal(run.value[2].toarray(), 2 * DENSE.T)


@pytest.mark.parametrize(
    ("fn", "name"),
    [
        (lambda A: A.toarray(), "toarray"),
        (lambda A: A.sum(), "sum"),
        (lambda A: A + A, "__add__"),
        (lambda A: 2 * A, "__mul__"),
        (lambda A: A[0], "__getitem__"),
        (lambda A: A @ A.T, "two sparse"),
        (np.sum, "numpy.sum"),
        (np.exp, "numpy.exp"),
        (lambda A: np.ones((3, 4)) + A, "numpy.add"),
        (np.asarray, "__array__"),
        (lambda A: setattr(A, "data", A.data + 1), "setting .data"),
    ],
)
def test_what_else_is_done_to_a_sparse_array_is_refused_by_name(fn, name):
    with pytest.raises(pram.TraceError, match=name):
        pram.measure(fn, sparse.csr_array(DENSE))


def test_other_sparse_formats_are_told_the_remedy():
    with pytest.raises(pram.TraceError, match=r"coo_array.*tocsr"):
        pram.measure(lambda A: A, sparse.coo_array(DENSE))
    A = sparse.csr_array(np.eye(2))
    for product in (lambda x: A @ x, lambda x: x @ A):
        with pytest.raises(pram.TraceError, match="as an argument"):
            pram.measure(product, np.ones(2))


def test_segments_that_overlap_are_each_paid_for():
    run = pram.measure(np.add.reduceat, np.ones(100), np.tile([0, 99], 50))
    assert run.cost.work >= 50 * 98
