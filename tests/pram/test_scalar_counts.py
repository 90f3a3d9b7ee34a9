"""The basic rules against textbook algorithms that really run, one counted scalar at a time."""

import cmath
import math
from fractions import Fraction

import numpy as np
import pytest

import pram

SIZES = [1, 2, 3, 5, 8, 13, 16]


class Machine:
    """Scalars are (value, the step at which it is ready)."""

    def __init__(self):
        self.work = self.depth = 0

    def step(self, fn, *scalars):
        ready = 1 + max(time for _, time in scalars)
        self.work, self.depth = self.work + 1, max(self.depth, ready)
        return fn(*(value for value, _ in scalars)), ready

    def add(self, a, b):
        return self.step(lambda a, b: a + b, a, b)

    def multiply(self, a, b):
        return self.step(lambda a, b: a * b, a, b)

    def total(self, items):
        half = len(items) // 2
        return self.add(self.total(items[:half]), self.total(items[half:])) if half else items[0]

    def dot(self, a, b):
        return self.total(list(map(self.multiply, a, b)))

    def scan(self, items):
        if len(items) == 1:
            return items
        pairs = self.scan(list(map(self.add, items[::2], items[1::2])))
        rest = range(1, len(items))
        return items[:1] + [
            pairs[i // 2] if i % 2 else self.add(pairs[i // 2 - 1], items[i]) for i in rest
        ]

    def merge(self, items, descending):
        if not (half := len(items) // 2):
            return items
        order = lambda *pair: sorted(pair, reverse=descending)  # noqa: E731
        pairs = [self.step(order, items[i], items[i + half]) for i in range(half)]
        halves = [[(pair[side], time) for pair, time in pairs] for side in (0, 1)]
        return self.merge(halves[0], descending) + self.merge(halves[1], descending)

    def sort(self, items, descending=False):
        if not (half := len(items) // 2):
            return items
        return self.merge(self.sort(items[:half]) + self.sort(items[half:], True), descending)

    def fft(self, items):
        if (n := len(items)) == 1:
            return items
        even, odd = self.fft(items[::2]), self.fft(items[1::2])
        odd = [self.multiply(o, (cmath.exp(-2j * math.pi * k / n), 0)) for k, o in enumerate(odd)]
        differences = [self.step(lambda a, b: a - b, e, o) for e, o in zip(even, odd, strict=True)]
        return [*map(self.add, even, odd), *differences]


def scalars(a):
    return [scalars(row) for row in a] if np.ndim(a) else (a, 0)


def compare(fn, by_scalars, *shapes, omega=3):
    """The cost of `fn`, and that of `by_scalars`, once their values are known to agree."""
    arrays = [np.random.default_rng(i).normal(size=shape) for i, shape in enumerate(shapes)]
    machine, run = Machine(), pram.measure(fn, *arrays, omega=omega)
    values = [value for value, _ in by_scalars(machine, *map(scalars, arrays))]
    np.testing.assert_allclose(values, np.ravel(run.value), atol=1e-12)
    return run.cost, pram.Cost(machine.work, machine.depth)


@pytest.mark.parametrize("n", SIZES)
def test_elementwise_and_broadcast(n):
    charged, counted = compare(
        lambda a, b: a[:, None] * b + b,
        lambda m, a, b: [m.add(m.multiply(p, q), q) for p in a for q in b],
        n,
        3,
    )
    assert charged == counted


@pytest.mark.parametrize("n", SIZES)
def test_reduction(n):
    charged, counted = compare(lambda a: a.sum(1), lambda m, a: list(map(m.total, a)), (3, n))
    assert charged == counted


@pytest.mark.parametrize("n", SIZES)
def test_a_reduction_that_cannot_be_regrouped(n):
    def fold(m, a):
        result = a[0]
        for item in a[1:]:
            result = m.step(lambda a, b: a % b, result, item)
        return [result]

    charged, counted = compare(np.remainder.reduce, fold, n)
    assert charged == counted


@pytest.mark.parametrize("n", [*SIZES, 100, 1024])
def test_scan(n):
    charged, counted = compare(np.cumsum, Machine.scan, n)
    assert charged.work == counted.work
    assert counted.depth <= charged.depth <= 2 * math.ceil(math.log2(n))  # levels wait as a whole


@pytest.mark.parametrize("k", SIZES)
@pytest.mark.parametrize(
    "product", [lambda a, b: a @ b.T, np.inner, lambda a, b: np.einsum("ik,jk", a, b)]
)
def test_product(k, product):
    charged, counted = compare(
        product, lambda m, a, b: [m.dot(row, column) for row in a for column in b], (3, k), (4, k)
    )
    assert charged == counted


@pytest.mark.parametrize("n", SIZES)
def test_convolution(n):
    charged, counted = compare(
        lambda a, v: np.convolve(a, v, "valid"),
        lambda m, a, v: [m.dot(a[i : i + n], v[::-1]) for i in range(21 - n)],
        20,
        n,
    )
    assert charged == counted


@pytest.mark.parametrize("n", SIZES)
def test_sort(n):
    padding = [(math.inf, 0)] * (2 ** math.ceil(math.log2(n)) - n)
    charged, counted = compare(np.sort, lambda m, a: m.sort(a + padding)[:n], n)
    assert charged == counted


@pytest.mark.parametrize("n", [1, 2, 8, 32])
def test_fft(n):
    charged, counted = compare(
        lambda a: np.fft.fft(a, norm="forward"),
        lambda m, a: [m.multiply(item, (1 / n, 0)) for item in m.fft(a)],
        n,
    )
    assert charged == counted


def product_work(m, k, n, omega, batch=()):
    a, b = pram.placeholder((*batch, m, k)), pram.placeholder((k, n))
    return pram.measure(np.matmul, a, b, omega=omega).cost.work


@pytest.mark.parametrize("omega", [Fraction(2), Fraction(5, 2), Fraction(593, 250), Fraction(3)])
@pytest.mark.parametrize("sides", [(16, 16, 16), (7, 100, 9), (1, 50, 50), (10**9, 81, 10**6)])
def test_the_omega_rule_is_the_ceiling_in_exact_arithmetic(sides, omega):
    m, k, n = sides
    work, (p, q) = product_work(m, k, n, float(omega)), (3 - omega).as_integer_ratio()
    # work - 1 < schoolbook / s^(p/q) <= work, raised to the power q
    assert (
        (work - 1) ** q * min(sides) ** p < (m * n * (2 * k - 1)) ** q <= work**q * min(sides) ** p
    )
    assert product_work(m, k, n, float(omega), batch=(2, 3)) == 6 * work


@pytest.mark.parametrize("omega", [1.9, 3.1, math.nan])
def test_omega_lies_between_two_and_three(omega):
    with pytest.raises(ValueError, match="omega"):
        product_work(2, 2, 2, omega)


FACTORISATIONS = {
    "solve": (lambda a: np.linalg.solve(a, a[0]), 2 / 3),
    "inv": (np.linalg.inv, 2),
    "det": (np.linalg.det, 2 / 3),
    "cholesky": (np.linalg.cholesky, 1 / 3),
    "qr": (np.linalg.qr, 8 / 3),
}


@pytest.mark.parametrize("name", FACTORISATIONS)
def test_a_factorisation_follows_omega_and_is_never_below_the_sequential_count(name):
    fn, sequential = FACTORISATIONS[name]

    def run(n, omega):
        return pram.measure(fn, pram.placeholder((n, n)), omega=omega)

    for n in (5, 100, 1025):
        assert sequential * n**3 <= run(n, 3).cost.work <= 8 * sequential * n**3
        assert n <= run(n, 3).cost.depth <= 20 * n * math.log2(n)
    growth = run(2**61, 2.5).cost.work / run(2**60, 2.5).cost.work
    assert math.log2(growth) == pytest.approx(2.5, abs=1e-3)
    repriced = sum(kind.weights(2.5)[0] for kind in run(100, 3).log.kinds)
    assert repriced == run(100, 2.5).cost.work
