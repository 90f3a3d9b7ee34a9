"""Under capture no NumPy is missed, however it is reached, and libraries run as they stand."""

import functools
import operator

import numpy as np
import pytest

import pram

A = np.random.default_rng(0).normal(size=(6, 6))


def captured(fn, *args):
    return pram.measure(fn, *args, capture=True, omega=3)


N = 32
W = np.random.default_rng(1).normal(size=(N, N))
PRODUCTS = N * N * (2 * N - 1) + N * (2 * N - 1)


class Linear:
    xp = np

    def __init__(self):
        self.W = W

    @property
    def squared(self):
        return self.W @ self.W

    @functools.cached_property
    def kept(self):
        return self.W.dot(self.W)

    @staticmethod
    def product(a, b):
        return a @ b

    def __matmul__(self, x):
        return self.product(self.W, self.W) @ x


MODEL, SQUARE = Linear(), functools.partial(np.matmul, W)


def powers():
    yield W @ W


@functools.lru_cache
def square_of(name):
    return globals()[name] @ globals()[name]


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
@pytest.mark.parametrize(
    "fn",
    [
        lambda x: W @ W @ x,
        (lambda V: lambda x: V.T @ V[::-1] @ x)(W),
        lambda x: MODEL.squared @ x,
        lambda x: Linear().kept @ x,
        lambda x: MODEL @ x,
        lambda x: MODEL.xp.dot(W, W) @ x,
        lambda x: SQUARE(W) @ x,
        lambda x: next(powers()) @ x,
        lambda x: square_of("W") @ x,
        lambda x: functools.reduce(np.matmul, [W, W, x]),
        lambda x: functools.reduce(operator.matmul, [W, W, x]),
        lambda x: next(map(np.dot, [W], [W])) @ x,
        lambda x: pram.parallel(SQUARE, [W])[0] @ x,
        lambda x: np.ndarray.dot(W, W) @ x,
    ],
)
def test_no_numpy_is_missed_however_it_is_reached(fn, make):
    square_of.cache_clear()
    run = captured(fn, make(N))
    assert (run.cost.work, run.cost.depth, run.unseen) == (PRODUCTS, 12, [])
    assert PRODUCTS == 66_528 and type(W) is type(MODEL.W) is np.ndarray
    if make is np.ones:
        np.testing.assert_array_equal(run.value, fn(np.ones(N)))


@pytest.mark.parametrize("make", [lambda: MODEL.xp.ones((8, 8)), lambda: np.ndarray((8, 8))])
def test_arrays_are_made_by_any_name(make):
    def program(x):
        A = make()
        return A @ A @ x

    assert captured(program, np.ones(8)).cost.work == 1144


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_a_write_to_a_global_array_is_seen_through_any_view(make):
    buffer = np.zeros(8)
    tail = buffer[4:]

    def program(x):
        nonlocal tail
        buffer[:] = x + 1 + 1
        tail += 1
        return buffer[6:] * 2

    assert captured(program, make(8)).cost == pram.Cost(8 * 3 + 4 + 2, 5)
    assert tail.base is buffer and tail[0] == (4 if make is np.ones else 0)


def test_without_data_constants_keep_their_values():
    sizes = np.array([2, 3])
    run = captured(lambda x: x[: int((sizes * 2).sum())] + 1, pram.placeholder(20))
    assert run.cost.work == 2 + 1 + 10 and [p.kind for p in run.unseen] == ["constant"]


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
@pytest.mark.parametrize(
    ("pythons", "numpys"),
    [
        (lambda x: [max(x[i], x[i + 1]) for i in range(31)], lambda x: np.maximum(x[1:], x[:-1])),
        (lambda x: min(x[0], 0.5), lambda x: np.minimum(x[0], 0.5)),
        (lambda x: sum(x), np.sum),
        (lambda x: max(list(x)), np.max),
        (lambda x: sum(v * v for v in x), lambda x: np.sum(x * x)),
    ],
)
def test_min_max_and_sum_of_traced_numbers_count_as_numpys_do(pythons, numpys, make):
    run = captured(pythons, make(32))
    assert (run.cost, run.unseen) == (captured(numpys, make(32)).cost, [])
    if make is np.ones:
        np.testing.assert_array_equal(run.value, pythons(np.ones(32)))


def test_the_place_of_a_maximum_is_one_read():
    x = np.array([1.0, -5, 2, 4])
    run = captured(lambda x: max(range(4), key=lambda i: abs(x[i])), x)
    assert (run.value, run.cost) == (1, pram.Cost(4 + 3, 1 + 2))


def test_a_seeded_global_stream_goes_on_unless_the_run_has_a_seed():
    before = np.random.get_bit_generator()
    try:
        np.random.set_bit_generator(np.random.MT19937())
        np.random.seed(0)
        assert round(captured(lambda: np.random.rand()).value, 3) == 0.549
        assert round(pram.measure(lambda: np.random.rand(), capture=True, seed=0).value, 3) != 0.549
    finally:
        np.random.set_bit_generator(before)


def test_a_script_that_plots_and_prints_runs_as_it_stands(capsys):
    from matplotlib.figure import Figure
    from rich.progress import track

    def program(x):
        for _ in track(range(2), disable=True):
            x = x * 2
        axes = Figure().subplots(1, 2)
        axes[0].plot(x)
        axes[1].scatter(x, y=[*x])
        print([x[0]], f"{x[1]:.1f}")
        return np.random.choice(list(x), 2)

    run = captured(program, np.ones(4))
    assert run.value.tolist() == [4, 4] and run.unseen == []
    assert capsys.readouterr().out == f"{[np.float64(4)]} 4.0\n"


def test_scipy_is_counted_where_it_has_rules_and_listed_elsewhere():
    import scipy.linalg
    import scipy.optimize

    def fit(A):
        calls = []
        best = scipy.optimize.minimize(lambda v: calls.append(1) or np.sum((A @ v - 1) ** 2), A[0])
        return best.x, len(calls)

    solved = captured(lambda b: scipy.linalg.solve_triangular(np.triu(W), b), np.ones(N))
    assert solved.cost.work == 2 * N * N and solved.unseen == []
    run, expected = captured(fit, A), fit(A)
    assert (run.value[0].tolist(), run.value[1]) == (expected[0].tolist(), expected[1])
    assert "scipy.optimize.minimize" in run.unseen[0].what


def test_pythons_work_on_numbers_is_listed_if_it_is_more_than_was_counted():
    def pairs(x):
        v = [float(e) for e in x]
        return [a * b for a in v for b in v]

    assert [place.kind for place in captured(pairs, np.ones(16)).unseen] == ["number"]
    assert captured(lambda x: float(x @ x) / 2, np.ones(16)).unseen == []
