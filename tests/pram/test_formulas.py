import math
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram import placeholder as P
from pram.cost import lg
from pram.formulas.pieces import NoFormula, in_one_size
from pram.formulas.recurrences import value

EXAMPLES = Path(__file__).parents[2] / "examples"
m, n, omega = sympy.symbols("m n omega")
L = sympy.log(n, 2)


def vector(n):
    return P(n)


def system(n):
    return P((n, n)), P(n)


def repeat(times):
    return lambda x: pram.loop(lambda x: x + 1, x, times=times(x.shape[0]))


def assert_gives_the_counts(f, fn, inputs, points, omega=3):
    for point in points:
        args = inputs(**point)
        cost = pram.measure(fn, *args if isinstance(args, tuple) else [args], omega=omega).cost
        for expression, count in (f.work, cost.work), (f.depth, cost.depth):
            assert abs(expression.subs(point).evalf(120) - count) < 1e-9


@pytest.mark.parametrize(
    ("fn", "inputs", "work", "depth"),
    [
        (lambda A, x: x - 0.01 * (A @ x), system, 2 * n**2 + n, L + 3),
        (np.sort, vector, n * L * (L + 1) / 4, L * (L + 1) / 2),
        (np.cumsum, vector, 2 * n - L - 2, 2 * L - 1),
        (np.cumsum, lambda n: np.ones(n), 2 * n - L - 2, 2 * L - 1),
        (lambda x: x.sum() / len(x), vector, n, L + 1),
        (repeat(math.isqrt), vector, n * sympy.sqrt(n), sympy.sqrt(n)),
        (
            np.linalg.solve,
            system,
            7 * n**3 / 3 + 11 * n**2 / 2 + n / 6,
            n * L + 12 * n + L**2 - L - 5,
        ),
    ],
)
def test_known_formulas(fn, inputs, work, depth):
    f = pram.formula(fn, inputs, omega=3, seconds=1)
    assert [sympy.expand(e) for e in (f.work - work, f.depth - depth, f.queries)] == [0, 0, 0]
    assert len(f.confirmed) >= 12 and "no proof" in str(f)


def test_strassen_has_its_exponent_and_holds_at_a_size_that_was_not_run():
    strassen = runpy.run_path(str(EXAMPLES / "strassen.py"))["strassen"]

    def inputs(n):
        return P((n, n)), P((n, n))

    f = pram.formula(strassen, inputs, omega=3, seconds=1)
    assert f.leading() == 43 * n ** sympy.log(7, 2) / 3
    assert {"n": 2**101} not in f.confirmed
    assert_gives_the_counts(f, strassen, inputs, [{"n": 2**101}])


def test_a_program_that_needs_powers_of_three():
    def thirds(x):
        while x.shape[0] > 1:
            x = x.reshape(3, -1).sum(axis=0)

    f = pram.formula(thirds, vector, seconds=1)
    assert (f.base, f.work, f.depth) == (3, n - 1, 2 * sympy.log(n, 3))


def test_scalar_loops_with_data():
    def product(A, x):
        y = xp.zeros(len(x))
        for i in range(len(x)):
            for j in range(len(x)):
                y[i] += A[i, j] * x[j]

    f = pram.formula(product, lambda n: (np.eye(n), np.ones(n)), seconds=1)
    assert (f.work, f.depth) == (3 * n**2 + n, 2 * n + 1)


def test_a_change_of_algorithm_gives_both_pieces():
    def fn(x):
        return np.sort(x) if x.shape[0] > 10**9 else x.sum()

    f = pram.formula(fn, vector)
    assert_gives_the_counts(f, fn, vector, [{"n": 2**k} for k in (3, 29, 30, 150)])


def slow_when_large(x):
    for i in range(x.shape[0] if x.shape[0] > 10**8 else 1):
        x[i] + 1


def halve_until_small(x):
    while x.max() > 1:
        x = x / 2


@pytest.mark.parametrize(
    ("fn", "inputs", "reason"),
    [
        pytest.param(repeat(lambda n: lg(lg(n))), vector, "its form", marks=pytest.mark.slow),
        (repeat(lambda n: lg(lg(n))), lambda n: np.ones(n), "its form|no short"),
        (repeat(lambda n: 1 + (n > 10**60)), vector, "its form"),
        (slow_when_large, vector, "turns slow"),
        (halve_until_small, lambda n: np.full(n, 100.0), "depends on the data"),
        (lambda x: x[xp.random.random(len(x)) < 0.5].sum(), lambda n: np.ones(n), "on chance"),
    ],
)
def test_no_formula_and_why(fn, inputs, reason):
    f = pram.formula(fn, inputs, seconds=0.8)
    assert f.work is None and f.leading() is None
    assert any(words in f.reasons["work"] for words in reason.split("|"))
    assert f.reasons["work"] in str(f)


@pytest.mark.slow
def test_two_sizes_with_a_maximum():
    def fn(a, b):
        return a.sum() * 2 * 3 + np.cumsum(b)[-1]

    def inputs(m, n):
        return P(m), P(n)

    f = pram.formula(fn, inputs)
    assert f.depth == sympy.Max(sympy.log(m, 2) + 3, 2 * L)
    points = [{"m": 2**i, "n": 2**j} for i, j in [(91, 47), (92, 47), (90, 47), (2, 99)]]
    assert_gives_the_counts(f, fn, inputs, points)


@pytest.mark.slow
def test_three_sizes_and_omega_as_a_symbol():
    def inputs(m, k, n):
        return P((m, k)), P((k, n))

    f = pram.formula(np.matmul, inputs)
    for sizes in (2**9, 2**20, 2**31), (2**31, 2**9, 2**20), (2**20, 2**31, 2**9):
        for w in 2, 2.5, 3:
            count = pram.measure(np.matmul, *inputs(*sizes), omega=w).cost.work
            at = dict(zip("mkn", sizes, strict=True)) | {"omega": sympy.Rational(w)}
            assert sympy.ceiling(f.work.subs(at)) == count


@pytest.mark.parametrize(
    ("fn", "inputs"), [(np.linalg.solve, system), (lambda A: A @ A.T, lambda n: (P((n, 10)),))]
)
def test_work_in_omega_is_the_count_before_rounding(fn, inputs):
    f = pram.formula(fn, inputs, seconds=1)
    assert "before the charge" in str(f)
    for size in 8, 2**12:
        count = pram.measure(fn, *inputs(size), omega=2.7).cost.work
        exact = f.work.subs({n: size, omega: sympy.Rational(27, 10)}).evalf(40)
        assert 0 <= count - exact < 10 * size


def test_products_that_a_node_hides_give_no_formula_in_omega():
    square = pram.subroutine(lambda A: A @ A)

    def fn(A):
        return square(square(A))

    assert "omega=3" in pram.formula(fn, lambda n: P((n, n)), seconds=0.5).reasons["work"]
    assert pram.formula(fn, lambda n: P((n, n)), omega=2).work == 4 * n**2 - 2 * n


def test_it_prints_for_terminals_papers_and_notebooks():
    f = pram.formula(np.cumsum, vector)
    assert str(f).splitlines()[0] == "work  = 2 n - lg n - 2   ~ 2 n"
    assert f.latex("depth") == r"2 \lg n - 1"
    assert f.latex() in f._repr_markdown_() and "no proof" in f._repr_markdown_()
    assert "etween" not in str(f)
    assert "between the powers: work." in str(pram.formula(np.sum, vector))


def test_uncounted_work_is_shown():
    def fn(x):
        plain = np.zeros(1)
        plain[0] = x.sum()

    f = pram.formula(fn, lambda n: np.ones(n), seconds=0.5)
    assert [u.kind for u in f.unseen] == ["store"] and "Possibly uncounted" in str(f)


@pytest.mark.parametrize(
    ("fn", "inputs", "options", "message"),
    [
        (np.sum, lambda: P(3), {}, "one to three sizes"),
        (np.sum, vector, {"base": 1}, "base must"),
        (np.sum, vector, {"omega": 4}, "between 2 and 3"),
        (np.sum, vector, {"seconds": -1}, "seconds must"),
        (lambda n: n + 1, lambda n: n, {"seconds": 0.3, "python": False}, "no work"),
        (np.matmul, lambda n: (P((n, n + 1)), P(n)), {}, "while looking for a formula at n = "),
    ],
)
def test_bad_input(fn, inputs, options, message):
    with pytest.raises(ValueError, match=message):
        pram.formula(fn, inputs, **options)


TERMS = st.tuples(st.sampled_from([1, 2, 3, 4, 7, 8]), st.integers(0, 2))


@pytest.mark.slow
@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.dictionaries(TERMS, st.integers(1, 999), min_size=1, max_size=4), st.integers(3, 39))
def test_a_sum_is_recovered_and_one_changed_count_is_never_glossed_over(terms, at):
    counts = {k: sum(c * r**k * k**j for (r, j), c in terms.items()) for k in range(40)}
    ((found, _),) = in_one_size(counts, 2).pieces
    assert found == {((Fraction(r), j),): c for (r, j), c in terms.items()}
    counts[at] += 1
    try:
        pieces = in_one_size(counts, 2).pieces
    except NoFormula:
        return
    for k in range(2, 40):
        piece = next(ts for ts, where in pieces if all(k <= end for _, end in where))
        assert value(piece, (k,)) == counts[k]
