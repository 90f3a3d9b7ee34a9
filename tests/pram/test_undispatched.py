"""What NumPy never hands over to a traced array: `as_strided`, `np.ndarray`, and random vectors."""

import numpy as np
import pytest

import pram
import pram.numpy as xp
from pram.numpy import creation, streams

as_strided = xp.lib.stride_tricks.as_strided
with_and_without_data = pytest.mark.parametrize("make", [np.ones, pram.placeholder])


@with_and_without_data
@pytest.mark.parametrize(("start", "depth"), [(0, 2), (1, 3)])
def test_a_strided_view_is_free_and_waits_for_its_own_cells(make, start, depth):
    def program(x):
        x[5] = x[0] + 1
        return as_strided(x[start:], (2, 2), (16, 16)) + 1  # the even cells, or the odd ones

    run = pram.measure(program, make(8))
    assert run.cost.work == 6
    assert run.cost.depth == depth


@with_and_without_data
def test_a_write_through_a_strided_view_reaches_the_array(make):
    def program(a):
        as_strided(a, (3,), (32,))[...] = a[0, 1] + 1
        return a[2, 2] + 1

    run = pram.measure(program, a := make((3, 3)))
    assert run.cost == pram.Cost(5, 3)
    assert make is pram.placeholder or (a == np.eye(3) + 1).all()


@with_and_without_data
@pytest.mark.parametrize(("strides", "why"), [(16, "outside"), (-8, "outside"), (4, "apart")])
def test_strides_that_miss_the_elements_are_refused(make, strides, why):
    with pytest.raises(pram.TraceError, match=why):
        pram.measure(lambda x: as_strided(x, (3,), (strides,)), make(4))


@with_and_without_data
def test_windows_from_the_arrays_own_strides(make):
    def program(a):
        part = a[::2].T
        assert part.strides == (8, 64)
        return as_strided(part, (3, 2, 2, 2), part.strides * 2).sum((2, 3))

    assert pram.measure(program, make((6, 4))).cost == pram.Cost(6 * 3, 2)


def test_calling_the_class_of_arrays_is_a_fill():
    def program(x):
        a = creation.ndarray((2, 3), order="F")
        a[...] = x
        return a, creation.ndarray(2, np.uint8, b"\0\1\2", 1) + 1

    for make in np.ones, pram.placeholder:
        assert pram.measure(program, make(3)).cost == pram.Cost(6 + 6 + 2, 1)
    filled, loaded = pram.measure(program, np.ones(3)).value
    assert filled.flags.f_contiguous and filled.all() and loaded.tolist() == [2, 3]
    assert type(creation.ndarray(3, int)) is np.ndarray
    with pytest.raises(pram.TraceError, match="buffer"):
        pram.measure(lambda x: creation.ndarray(3, buffer=x), np.ones(3))


@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState])
def test_random_vectors_are_those_of_numpys_stream(source):
    def program(rng, p):
        vectors = rng.multinomial(20, p, 3), rng.dirichlet(alpha=p), rng.dirichlet([1, 2], (2, 2))
        return *vectors, rng.multivariate_normal(p, np.diag(p), size=2), rng.random(2)

    p = np.array([0.1, 0.2, 0.3, 0.4])
    run, blank = (
        pram.measure(program, streams.Stream(source(5)), given)
        for given in (p, pram.placeholder(4))
    )
    for found, shaped, wanted in zip(run.value, blank.value, program(source(5), p), strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)
        assert (shaped.shape, shaped.dtype) == (wanted.shape, wanted.dtype)
    assert run.cost == blank.cost


@with_and_without_data
def test_what_random_vectors_cost(make):
    def cost(draw):
        return pram.measure(draw, make(8), omega=3).cost

    assert cost(lambda a: xp.random.dirichlet(a, 5)) == pram.Cost(5 * (8 + 7 + 8), 1 + 3 + 1)
    assert cost(lambda a: xp.random.multinomial(10**9, a / 8, 5)) == pram.Cost(8 + 5 * 28, 1 + 12)
    assert cost(
        lambda a: xp.random.multivariate_normal(a, np.diag(a), 5, method="cholesky")
    ) == cost(lambda a: xp.random.randn(5, 8) @ np.linalg.cholesky(np.diag(a)) + a)
