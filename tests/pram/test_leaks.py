"""Ways in which work or a dependence could go unseen. Each is counted or refused."""

import contextvars
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import pram
import pram.numpy as xp

sign = pram.Oracle(lambda points, rng: np.sign(points))


def cost(fn, *args):
    totals = pram.measure(fn, *(args or [np.ones(8)])).cost
    return totals.work, totals.depth


def late(x, steps=10):
    for _ in range(steps):
        x = x + 0
    return x


@pytest.mark.parametrize(
    ("fn", "expected"),
    [
        (lambda x: x.sum(where=np.ones(8, bool)), (15, 4)),
        (lambda x: x.sum(initial=1), (8, 4)),
        (lambda x: x.sum(initial=late(x[0])), (18, 14)),
        (lambda x: np.add(x, 1, out=xp.asarray(np.ones((4, 8)))), (32, 1)),
        (lambda x: np.add(x, 1, out=x, where=late(x) > 0), (96, 12)),
        (lambda x: np.subtract.accumulate(x), (7, 7)),
        (lambda x: xp.exp(np.ones(4)), (4, 1)),
        (lambda x: xp.maximum(0, np.ones(4)), (4, 1)),
        (lambda x: xp.linalg.norm([3.0, 4.0]), (4, 3)),
        (lambda x: np.einsum("i,i,i", np.ones(8), np.ones(8), x), (23, 5)),
    ],
)
def test_keywords_and_plain_operands_add_their_work(fn, expected):
    assert cost(fn) == expected


@pytest.mark.parametrize(
    "use",
    [
        lambda x, n: xp.zeros(n),
        lambda x, n: xp.full((n, 2), 1.0),
        lambda x, n: xp.arange(n),
        lambda x, n: xp.eye(n),
        lambda x, n: xp.linspace(0, 1, n),
        lambda x, n: xp.random.normal(size=n),
        lambda x, n: x[:n],
        lambda x, n: x.reshape(n, -1),
        lambda x, n: np.broadcast_to(x, (n, 8)),
        lambda x, n: x.repeat(n),
        lambda x, n: x[None].sum(axis=n),
        lambda x, n: x[x < n],
        lambda x, n: [0, 1][n],
        lambda x, n: np.ones(2)[n],
        lambda x, n: n in x,
        lambda x, n: np.zeros(2).__setitem__(0, n),
    ],
)
def test_a_traced_size_or_position_is_read(use):
    def program(x, y):
        use(x, sign(x)[0].astype(int))
        sign(y)

    assert pram.measure(program, np.ones(8), np.ones(8)).cost.query_depth == 2


def test_writing_one_value_through_a_mask_is_no_read():
    def program(x, y):
        x[sign(x) > 0] = 0
        sign(y)

    assert pram.measure(program, np.ones(8), np.ones(8)).cost == pram.Cost(16, 2, 2, 1)


def test_a_result_stored_in_part_of_a_buffer_does_not_make_the_rest_early():
    def program(x):
        slow = late(x)
        np.cumsum(x[:2], out=slow[:2])
        return slow + 1

    assert cost(program)[1] == 11


def test_a_row_chosen_by_a_traced_index_is_a_view_both_ways():
    def write_the_row(A, i):
        row = A[i]
        row[:] = late(row)
        return A + 1

    def write_the_matrix(A, i):
        row = A[i]
        A[:] = late(A)
        return row + 1

    def picked(program, make):
        return cost(lambda A, i: program(A, i[0]), make((2, 2)), np.array([1]))[1]

    for make in (np.ones, pram.placeholder):
        assert picked(write_the_row, make) == 13
        assert picked(write_the_matrix, make) == 12
        assert picked(lambda A, i: (A[late(i)], A + 1, A[i]), make) == 11
        # NumPy copies the row if the index is an array of no axes.
        assert cost(write_the_row, make((2, 2)), np.array(1))[1] == 12


def test_equal_placeholders_are_different_arrays():
    def program(x):
        a, b = [x + 1 for _ in range(2)]
        a[0] = b[0]

    assert cost(program, pram.placeholder((2, 2))) == cost(program, np.ones((2, 2))) == (10, 2)


@pytest.mark.parametrize(
    "leak",
    [np.asarray, np.asanyarray, lambda x: np.array([x[0], x[1]]), pickle.dumps, lambda x: x.data],
)
def test_the_buffer_does_not_leave(leak):
    with pytest.raises(pram.TraceError):
        cost(leak)


def test_reading_gives_a_copy_and_constants_are_copied_in():
    plain = np.zeros(2)

    def program(x):
        pram.read(x)[:] = 7
        xp.asarray(plain)[:] = x[:2]
        return x

    assert pram.measure(program, np.ones(8)).value.max() == 1
    assert not plain.any()


def test_subclasses_with_their_own_arithmetic_are_refused():
    with pytest.raises(pram.TraceError, match="MaskedArray"):
        cost(np.sum, np.ma.ones(3))


@pytest.mark.parametrize(
    "use", [lambda x: np.ma.ones(8) + x, lambda x: np.ma.add(x, x), np.ma.sqrt]
)
def test_masked_arrays_cannot_work_on_the_buffer(use):
    with pytest.raises(pram.TraceError, match="MaskedArray"):
        cost(use)


def test_an_argument_is_traced_or_refused():
    class Frame:
        def __array__(self, dtype=None, copy=None):
            return np.ones(8)

    for table in (sparse.eye_array(8), Frame()):
        with pytest.raises(pram.TraceError, match=f"{type(table).__name__} cannot be traced"):
            cost(np.sum, table)
    run = pram.measure(lambda p: SimpleNamespace(y=p.x + 1), SimpleNamespace(x=np.ones(8)))
    assert (run.cost.work, type(run.value.y)) == (8, np.ndarray)


def test_work_that_is_put_off_until_after_the_run_is_refused():
    with pytest.raises(pram.TraceError, match="generator"):
        cost(lambda x: (v + 1 for v in x))


def test_a_traced_key_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"int\(x\)"):
        cost(lambda x: {x[0]})


def test_a_write_to_a_plain_array_is_not_lost_in_a_traced_copy():
    with pytest.raises(pram.TraceError, match="stored in a plain array"):
        cost(lambda x: xp.fill_diagonal(np.zeros((2, 2)), 1))


def test_a_single_draw_is_immutable():
    def program():
        first = total = xp.random.random()
        total += 1
        return total - first

    assert pram.measure(program).value == pytest.approx(1)


def test_another_thread_cannot_work_for_a_run():
    for job in (lambda x: x + 1, lambda x: xp.zeros(3), lambda x: float(x[0]), sign):
        for start in (lambda fn, x: fn(x), "in a copy of the context"):

            def program(x, job=job, start=start):
                job(x)  # so that the fast path knows the site
                enter = start if callable(start) else contextvars.copy_context().run
                with ThreadPoolExecutor(1) as pool:
                    return pool.submit(enter, job, x).result()

            with pytest.raises(pram.TraceError, match="another thread"):
                cost(program)


def test_runs_in_different_threads_keep_their_own_totals():
    together = threading.Barrier(3)

    def program(x):
        for _ in range(20):
            together.wait(timeout=30)
            x = x + 1

    with ThreadPoolExecutor(3) as pool:
        totals = list(pool.map(lambda n: cost(program, np.ones(n)), [1, 2, 3]))
    assert totals == [(20, 20), (40, 20), (60, 20)]


@pytest.mark.parametrize("graph", [True, False])
@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_a_nested_run_is_counted_in_both(make, graph):
    def inner(total, a, b):
        a += late(total, 3)
        return b + 1  # waits for the write, since b is a view of a

    def outer(x):
        assert pram.measure(inner, x.sum(), x, x[::-1]).cost == pram.Cost(19, 5)
        return x + 1

    assert pram.measure(outer, make(8), graph=graph).cost == pram.Cost(7 + 19 + 8, 3 + 5 + 1)


@pytest.mark.parametrize("use", [lambda x: x + 1, lambda x: x, lambda x: x[:2], sign])
def test_a_nested_run_cannot_take_an_array_from_a_closure(use):
    with pytest.raises(pram.TraceError, match="as an argument"):
        cost(lambda x: pram.measure(lambda: use(x)))


def test_an_exception_leaves_no_state_behind():
    def fail(x):
        with pram.scope("doomed"):
            raise KeyError(x + 1)

    def recover(x):
        for attempt in (fail, lambda x: pram.measure(fail, x), lambda x: pram.parallel(fail, [x])):
            with pytest.raises(KeyError):
                attempt(x)
        return x + 1

    with pytest.raises(KeyError):
        cost(fail)
    assert type(xp.zeros(2)) is np.ndarray
    run = pram.measure(recover, np.ones(8))
    assert run.cost.work == 32
    assert list(run.log.kinds)[-1].scope == ()


def test_an_error_that_comes_from_the_data_is_charged_and_read():
    def program(A, y):
        with pytest.raises(np.linalg.LinAlgError):
            np.linalg.cholesky(A)
        return y + 1

    work, depth = cost(np.linalg.cholesky, np.eye(4))
    assert cost(program, -np.eye(4), np.ones(1)) == (work + 1, depth + 1)


@pytest.mark.parametrize("use", [lambda x: x + 1, np.sum, lambda x: float(x[0]), pram.read, sign])
def test_an_array_is_refused_after_its_run(use):
    kept = []
    run = pram.measure(lambda x: (use(x), kept.extend([x, contextvars.copy_context()])), np.ones(8))
    (x, context), nodes = kept, len(run.log.stream)
    for attempt in (
        use,
        lambda x: context.run(use, x),
        lambda x: cost(lambda _: use(x)),
        lambda x: cost(use, x),
    ):
        with pytest.raises(pram.TraceError, match="has ended"):
            attempt(x)
    assert len(run.log.stream) == nodes


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda points: points * np.nan, "NaN or infinity"),
        (lambda points: points * np.inf, "NaN or infinity"),
        (lambda points: points[0], r"shape \(3,\) for points of shape \(2, 3\)"),
        (lambda points: points.T, r"shape \(3, 2\)"),
        (lambda points: None, "NoneType"),
        (lambda points: points * 1j, "complex"),
    ],
)
def test_an_oracles_bad_answer_names_the_cause(answer, cause):
    with pytest.raises(pram.OracleError, match=cause):
        pram.measure(pram.Oracle(lambda points, rng: answer(points)), np.ones((2, 3)))
