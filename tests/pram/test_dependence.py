"""Algorithms written in place, as textbooks write them, have their textbook depth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram.array.array import view_of
from pram.memory import regions

P = pram.placeholder


def depth(fn, *args):
    """With data and without, which must agree."""
    shapes = pram.measure(fn, *[P(a.shape, a.dtype) for a in args], omega=3)
    run = pram.measure(fn, *args, omega=3)
    assert (shapes.cost, shapes.label, run.unseen) == (run.cost, "exact", [])
    return run.cost.depth


def late(x, steps=10):
    for _ in range(steps):
        x = x + 0
    return x


@pytest.mark.parametrize("each", [lambda fn, items: list(map(fn, items)), pram.parallel])
def test_a_parallel_for(each):
    def program(x, y):
        each(lambda i: y.__setitem__(i, x[i] + 1), range(1000))

    assert depth(program, np.ones(1000), np.ones(1000)) == 2


def scalar_scan(a):
    n, gap = a.shape[0], 1
    while gap < n:
        for i in range(2 * gap - 1, n, 2 * gap):
            a[i] += a[i - gap]
        gap *= 2
    while gap > 1:
        gap //= 2
        for i in range(3 * gap - 1, n, 2 * gap):
            a[i] += a[i - gap]


def strided_scan(a):
    gaps = [2**k for k in range(a.shape[0].bit_length() - 1)]
    for gap in gaps:
        a[2 * gap - 1 :: 2 * gap] += a[gap - 1 :: 2 * gap]
    for gap in gaps[-2::-1]:
        a[3 * gap - 1 :: 2 * gap] += a[2 * gap - 1 : -gap : 2 * gap]


def test_prefix_sums():
    for scan, steps in [(scalar_scan, 2 * (2 * 8 - 2)), (strided_scan, 2 * 8 - 2)]:
        a = np.arange(256.0)
        assert depth(scan, a) == steps
        np.testing.assert_array_equal(a, np.arange(256).cumsum())
    huge = pram.measure(strided_scan, P(2**100))
    assert (huge.cost.depth, huge.label) == (198, "exact")


def lu(A):
    n = len(A)
    for k in range(n):
        for i in range(k + 1, n):
            A[i, k] /= A[k, k]
            for j in range(k + 1, n):
                A[i, j] -= A[i, k] * A[k, j]


def cholesky(A):
    for k in range(len(A)):
        A[k, k] = np.sqrt(A[k, k])
        A[k + 1 :, k] /= A[k, k]
        for j in range(k + 1, len(A)):
            A[j:, j] -= A[j:, k] * A[j, k]


@pytest.mark.parametrize("n", [4, 12])
def test_factorisations(n):
    A = np.eye(n) * n + 1
    L, C = A.copy(), A.copy()
    assert depth(lu, L) == 5 * (n - 1)
    assert depth(cholesky, C) == 5 * (n - 1) + 3
    np.testing.assert_allclose((np.tril(L, -1) + np.eye(n)) @ np.triu(L), A)
    np.testing.assert_allclose(np.tril(C), np.linalg.cholesky(A))


def edit_distance(a, b, table):
    for i in range(1, len(a) + 1):
        for j in range(1, len(b) + 1):
            gap = np.minimum(table[i - 1][j], table[i][j - 1]) + 1
            table[i][j] = np.minimum(gap, table[i - 1][j - 1] + (a[i - 1] != b[j - 1]))
    return table[-1][-1]


def test_a_wavefront_table():
    n = 24
    a, b = np.random.default_rng(0).integers(0, 4, (2, n))
    table = np.add.outer(np.arange(n + 1), np.arange(n + 1))
    assert depth(edit_distance, a, b, table) == 4 * (2 * n - 1)


def quadrants(C, A, B, recurse):
    n = C.shape[0]
    if n == 1:
        C[0, 0] = A[0, 0] * B[0, 0]
        return
    T, halves = xp.zeros((n, n)), (slice(n // 2), slice(n // 2, None))
    for i in halves:
        for j in halves:
            recurse(C[i, j], A[i, halves[0]], B[halves[0], j], recurse)
            recurse(T[i, j], A[i, halves[1]], B[halves[1], j], recurse)
    C += T


def test_the_quadrant_product():
    A, B, C = np.random.default_rng(0).random((3, 8, 8))
    assert depth(lambda *m: quadrants(*m, quadrants), C, A, B) == 2 + 3
    np.testing.assert_allclose(C, A @ B)
    unit = pram.subroutine(quadrants)
    assert depth(lambda *m: unit(*m, unit), C, A, B) == 2 + 2 * 3  # a call waits for its zeros
    n = 2**100
    huge = pram.measure(lambda A, C: unit(C, A, A, unit), P((n, n)), P((n, n)))
    assert (huge.cost.depth, huge.cost.work, huge.label) == (202, 4 * n**3 - 2 * n**2, "exact")


def merge(a, b, out):
    a, b = (a, b) if len(a) >= len(b) else (b, a)
    if len(a):
        i = len(a) // 2
        j = int(np.searchsorted(b, a[i]))
        out[i + j] = a[i]
        sides = (a[:i], b[:j], out[: i + j]), (a[i + 1 :], b[j:], out[i + j + 1 :])
        pram.parallel(lambda side: merge(*side), sides)


def test_parallel_merge():
    def inputs(n):
        return *np.sort(np.random.default_rng(n).random((2, n))), np.zeros(2 * n)

    sizes = {"n": [4, 16, 64, 256, 1024]}
    assert pram.check(merge, inputs, sizes, depth="log(n)^2")
    pram.measure(merge, *(arrays := inputs(50)))
    np.testing.assert_array_equal(arrays[2], np.sort(np.concatenate(arrays[:2])))


def test_knuths_shuffle_is_as_deep_as_its_chains_of_swaps():
    def shuffle(a, targets):
        for i in range(len(a) - 1, 0, -1):
            j = targets[i]
            a[i], a[j] = a[j], a[i]

    n = 2000
    targets = np.random.default_rng(0).integers(np.arange(n) + 1)
    times = [0] * n
    for i in range(n - 1, 0, -1):
        times[i], times[targets[i]] = times[targets[i]] + 2, times[i] + 1
    assert pram.measure(shuffle, np.arange(n), targets).cost.depth == max(times) < 50


def test_a_triangular_product():
    def trmm(A, B):
        for i in range(32):
            for j in range(32):
                B[i, j] += np.dot(A[i + 1 :, i], B[i + 1 :, j])

    assert depth(trmm, np.ones((32, 32)), np.ones((32, 32))) == 8


@pytest.mark.parametrize(
    "write",
    [
        lambda a, i, v: a.__setitem__(i, v),
        lambda a, i, v: a.__setitem__(i[0], v),
        lambda a, i, v: a.__setitem__(i + xp.arange(4) == 0, v),
        lambda a, i, v: a[:, None][i[0]].fill(v),
        lambda a, i, v: np.add.at(a, i, v),
        lambda a, i, v: np.put(a, i, v),
        lambda a, i, v: np.putmask(a, i + xp.arange(4) == 0, v),
        lambda a, i, v: np.copyto(a, v, where=i + xp.arange(4) == 0),
        lambda a, i, v: np.add(v, 1, out=a, where=i + xp.arange(4) == 0),
    ],
)
def test_a_missed_cell_waits_for_the_index_and_not_for_the_value(write):
    def program(a, i, v):
        write(a[:4], late(i, 10), late(v[0], 30))
        return [late(a[cell], 100) for cell in cells]

    ends = []
    for cells in [0], [3], [4]:  # noqa: B007  (written, missed, out of reach)
        given = np.zeros(5), np.zeros(1, int), np.ones(1)
        ends.append(pram.measure(program, *given).cost.depth - 100)
        shapes = pram.measure(program, P(5), P(1, int), P(1))
        assert shapes.cost.depth - 100 >= ends[-1]
        assert shapes.label == "upper bound" or shapes.cost.depth - 100 == ends[-1]
    assert ends[0] > 30 and 10 <= ends[1] <= 12 and ends[2] == 0


@pytest.mark.parametrize(
    "gather",
    [
        lambda a, i: a[i],
        lambda a, i: np.take(a, i),
        lambda a, i: np.take_along_axis(a, i, 0),
        lambda a, i: a[[1, 2]],
        lambda a, i: xp.asarray(a.item(1)) + 0,
    ],
)
def test_a_gather_waits_only_for_the_cells_that_it_picks(gather):
    def program(a, i):
        a[0] = late(a[0])
        return late(gather(a, i), 100)

    assert pram.measure(program, np.ones(4), np.array([1, 2])).cost.depth in (101, 102)


def test_arguments_that_overlap_share_their_cells():
    def program(left, right):
        left[-1] = late(left[0])
        return late(right[0], 20), late(right[1], 25)

    x = np.ones(7)
    for extra in [], [P(())]:
        run = pram.measure(lambda a, b, *_: program(a, b), x[:4], x[3:], *extra)
        assert (run.cost.depth, run.label) == (31, "exact")
    p = P(7)
    assert pram.measure(program, p[:4], p[3:]).cost.depth == 31


def test_the_parts_of_a_complex_number_are_cells():
    def program(z):
        z.real[0] = late(z.real[0])
        return late(z.imag[0], 20), late(z[1], 20), z[0] + 1

    assert pram.measure(program, np.ones(2, complex)).cost.depth == 20
    assert pram.measure(program, P(2, complex)).label == "upper bound"


def test_rewriting_a_few_cells_for_ever_keeps_few_writers():
    def program(x):
        for i in range(3000):
            x[i % 3] += 1
        assert len(view_of(x).buffer.writers._stamps) < 300
        return x.sum()

    assert pram.measure(program, np.zeros(4)).cost.depth == 2002


def test_an_overlap_that_cannot_be_decided_is_an_upper_bound():
    def program(A):
        A[:, 5] = late(A[:, 5])
        return late(A.diagonal()[10:], 100)

    assert depth(program, np.ones((16, 16))) == 100
    huge = pram.measure(program, P((10**20, 10**20)))
    assert huge.cost.depth == 100 or (huge.cost.depth, huge.label) == (111, "upper bound")


axes = st.lists(st.tuples(st.integers(1, 9), st.integers(-30, 30)), max_size=3).map(tuple)
views = st.tuples(st.integers(0, 40), axes)


@given(st.lists(st.tuples(views, views), min_size=20, max_size=20))
def test_the_difference_of_regions_is_that_of_their_cells(pairs):
    def cells(offset, axes):
        steps = np.ix_(*[np.arange(count) * stride for count, stride in axes])
        return set(np.ravel(offset + sum(steps)).tolist())

    for a, b in pairs:
        try:
            rest = regions.without([regions.region(*a)], regions.region(*b))
        except regions.Undecided:
            continue
        assert sorted(c for part in rest for c in part.cells()) == sorted(cells(*a) - cells(*b))
