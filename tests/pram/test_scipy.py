"""SciPy's functions as a run counts them: SciPy's own values, and the same cost without data."""

import copy
import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.spatial.distance
from rule_programs import INPUTS, programs

import pram
from pram.host.tree import leaves
from pram.numpy.from_scipy import counted
from pram.rules.for_scipy import SCIPY_RULES

FUNCTIONS = {n: getattr(sys.modules[m], n) for m, rules in SCIPY_RULES.items() for n in rules}
COUNTED = {name: counted(function) for name, function in FUNCTIONS.items()}
ARRAYS = INPUTS | {"b": INPUTS["x"][:5], "R": INPUTS["B"][:5], "G": np.eye(5) + 0.1}

PROGRAMS = """
solve(S, b) | solve(S, R, assume_a="pos") | solve(S, b=R, assume_a="lower triangular") | inv(K)
solve(K, B[:3], transposed=True) | solve(S, b, assume_a="diagonal") | inv(S.astype("f"))
solve_triangular(S, b, lower=True) | solve_triangular(S, R, "T", unit_diagonal=True) | det(S)
lu(A) | lu(B, permute_l=True) | lu(K, p_indices=True) | lu_factor(B) | lu_solve(lu_factor(S), R, 1)
cholesky(S, True) | cho_factor(S)[0] | cho_solve(cho_factor(S, lower=True), b) | det(K)
qr(B) | qr(B, mode="economic") | qr(F, mode="r") | qr(A, pivoting=True)
qr(B, mode="r", pivoting=True) | pinv(B, rtol=0.1)
svd(A) | svd(T, False) | svd(F, compute_uv=False, lapack_driver="gesvd") | svdvals(B) | eigh(S)
eigh(S, G) | eigh(S, subset_by_index=[2, 4]) | eigh(S, eigvals_only=True) | eigvalsh(S, G)
eig(S * 1j) | eig(K[0] * 1j, left=True) | eig(S, right=False) | eigvals(K) | pinv(A)
pinv(B, return_rank=True) | lstsq(B, x)[::3] | lstsq(A, T[0], cond=1e-9)[::3] | lstsq(B, B)[1]
norm(x) | norm(F[0]) | norm(i) | norm(z) | norm(A, 2) | norm(A, 1, axis=0, keepdims=True)
cdist(A, T[0]) | cdist(F, F, "cosine") | cdist(A, A, "minkowski", p=3, w=y) | pdist(B)
pdist(A > 0, metric="hamming") | pdist(B, "correlation") | pdist(A, out=x) | squareform(pdist(A))
squareform(S, checks=False) | solve([[x[0], 1], [2, x[1]]], [1, 2])
"""


def evaluate(program, arrays, functions=COUNTED):
    return eval(program, {"np": np, **functions, **arrays})


def measure(program, make=np.copy, **options):
    return pram.measure(evaluate, program, {k: make(a) for k, a in ARRAYS.items()}, **options)


def without_data(a):
    return pram.placeholder(a.shape, a.dtype)


def forms(value):
    return [(a.shape, a.dtype) for a in leaves(value)]


@pytest.mark.parametrize("program", programs(PROGRAMS))
def test_values_are_scipys_and_the_cost_needs_neither_data_nor_traced_arrays(program):
    expected = evaluate(program, copy.deepcopy(ARRAYS), FUNCTIONS)
    run, blank = measure(program), measure(program, without_data)
    for found, wanted in zip(leaves(run.value), leaves(expected), strict=True):
        np.testing.assert_array_equal(found, wanted, strict=isinstance(wanted, np.ndarray))
    assert (forms(blank.value), blank.cost) == (forms(run.value), run.cost)
    assert run.cost.work > 0 and not run.unseen
    # These steps around the call are counted only where the arrays are traced.
    if not any(step in program for step in (" > ", "1j", "astype", "out=", "[[x[0]")):
        assert pram.measure(lambda: evaluate(program, ARRAYS)).cost == run.cost


def test_every_function_has_a_program():
    assert [name for name in FUNCTIONS if f"{name}(" not in PROGRAMS] == ["expm"]


@pytest.mark.parametrize(
    "call", ["solve(S, R)", "inv(K)", "det(S)", "cholesky(S)", "svd(A)", "eigh(S)", "eig(S)"]
)
def test_what_numpy_also_has_costs_the_same(call):
    assert measure(call).cost == measure(f"np.linalg.{call}").cost


def test_a_substitution_costs_what_it_does_one_number_at_a_time():
    def by_rows(lower, b):
        x = []
        for i in range(len(b)):
            rest = b[i]
            for j in range(i):
                rest = rest - lower[i, j] * x[j]
            x.append(rest / lower[i, i])

    by_hand = pram.measure(by_rows, ARRAYS["S"], ARRAYS["b"]).cost
    assert measure("solve_triangular(S, b)").cost.work == by_hand.work == 25
    assert measure("cho_solve((S, True), R)", omega=3).cost.work == 2 * 3 * 25


def test_a_distance_costs_what_it_does_by_broadcasting():
    by_hand = measure("np.sqrt(((A[:, None] - B.T) ** 2).sum(-1))")
    assert measure("cdist(A, B.T)").cost == by_hand.cost


@pytest.mark.parametrize(
    ("call", "work", "depth"),
    [
        ("solve_triangular(S, b)", 2, 1),
        ("lu_solve((S, b.astype(int)), b)", 2, 1),
        ("solve(S, b, assume_a='pos')", 3, 1),
        ("lu(S)", 3, 1),
        ("qr(S, pivoting=True)", 3, 1),
        ("eig(S)", 3, 2),
        ("eigh(S, S)", 3, 1),
        ("expm(S)", 3, 1),
        ("pdist(S)", 3, 0),
    ],
)
def test_the_costs_grow_as_the_table_says(call, work, depth):
    def cost(n):
        arrays = {"S": pram.placeholder((n, n)), "b": pram.placeholder(n)}
        return pram.measure(evaluate, call, arrays, omega=3).cost

    small, large = cost(2**60), cost(2**61)
    assert large.work / small.work == pytest.approx(2**work, rel=0.05)
    assert large.depth / small.depth == pytest.approx(2**depth, rel=0.05)


@pytest.mark.parametrize(
    ("call", "cubes"),
    [
        ("eigvals(S)", 10),
        ("eig(S)", 25),
        ("lu_factor(S)", 2 / 3),
        ("solve(S, S[0], assume_a='pos')", 1 / 3),
        ("qr(S, mode='r', pivoting=True)", 4 / 3),
    ],
)
def test_the_work_is_at_least_that_of_the_serial_algorithm(call, cubes):
    """`cubes` is the multiple of n^3 in Golub and Van Loan's Matrix Computations."""
    n = 4096
    work = pram.measure(evaluate, call, {"S": pram.placeholder((n, n))}, omega=3).cost.work
    assert cubes * n**3 <= work <= 5 * cubes * n**3


def test_expm_does_the_work_of_highams_method_written_out():
    b = [math.comb(13, k) / math.perm(26, k) for k in range(14)]

    def written_out(a, identity):
        a = a / 2 ** math.ceil(math.log2(float(abs(a).sum(0).max(initial=0)) / 5.37))
        a2 = a @ a
        a4 = a2 @ a2
        a6 = a4 @ a2

        def half(c):
            high = a6 @ (c[6] * a6 + c[5] * a4 + c[4] * a2)
            return high + c[3] * a6 + c[2] * a4 + c[1] * a2 + c[0] * identity

        odd, even = a @ half(b[1::2]), half(b[::2])
        root = np.linalg.solve(even - odd, even + odd)
        return root @ root

    a = np.diag([9.0, 1, 2, 3]) + np.eye(4, k=1)  # its norm calls for one squaring
    by_hand, run = pram.measure(written_out, a, np.eye(4)), pram.measure(COUNTED["expm"], a)
    np.testing.assert_allclose(by_hand.value, run.value, atol=1e-9)
    assert run.cost.work == by_hand.cost.work


def test_expm_squares_once_more_for_each_doubling_of_the_norm():
    unit = np.full((4, 4), 1.25)  # its norm is 5
    runs = [pram.measure(COUNTED["expm"], unit * 2**s, omega=3) for s in (-3, 0, 1, 4)]
    assert [run.cost.work - runs[0].cost.work for run in runs] == [0, 0, 112, 4 * 112]
    np.testing.assert_array_equal(runs[2].value, scipy.linalg.expm(unit * 2))
    blank = pram.measure(COUNTED["expm"], pram.placeholder((4, 4)), omega=3)
    assert (blank.cost, blank.label) == (runs[0].cost, "upper bound")
    assert blank.assumptions and not runs[0].assumptions


@pytest.mark.parametrize(
    ("program", "named"),
    [
        ("solve(S, b, assume_a='banded')", "solve .*assume_a"),
        ("eig(S, G)", "eig .*`b`"),
        ("eigh(S, subset_by_value=[0, 1])", "eigh .*subset_by_value"),
        ("qr(A, mode='raw')", "qr .*mode"),
        ("lstsq(B, x, lapack_driver='gelsy')", "lstsq .*lapack_driver"),
        ("cdist(A, A, lambda u, v: 0)", "cdist .*metric"),
        ("pdist(A, 'seuclidean', V=y)", "pdist .*`V`"),
    ],
)
def test_an_argument_that_changes_the_work_is_refused_by_name(program, named):
    with pytest.raises(pram.TraceError, match=rf"scipy\.\S+\.{named}"):
        measure(program)


def test_a_failure_is_scipys_own_and_is_paid_for():
    def program(a):
        try:
            return COUNTED["cholesky"](a)
        except np.linalg.LinAlgError:
            return a + 1

    fine, failed = (pram.measure(program, sign * np.eye(4)).cost for sign in (1, -1))
    assert failed == pram.Cost(fine.work + 16, fine.depth + 1)
    with pytest.raises(ValueError, match="infs or NaNs"):
        measure("solve(S * np.nan, b)")


def test_the_input_is_never_overwritten_and_iterations_are_declared():
    a = np.asfortranarray(ARRAYS["S"])
    run = pram.measure(lambda a: COUNTED["eigh"](a, overwrite_a=True), a)
    np.testing.assert_array_equal(a, ARRAYS["S"])
    assert [node["op"] for node in run.graph.nodes.values() if node["declared"]] == ["eigh"]


def test_only_scipys_own_functions_are_found():
    others = np.linalg.solve, scipy.linalg.sqrtm, COUNTED["solve"], 3, None
    assert [counted(other) for other in others] == [None] * 5
    assert COUNTED["norm"]([3.0, 4.0]) == 5  # outside a run
    ask = "from pram.numpy.from_scipy import counted; counted(numpy.linalg.solve)"
    code = f"import numpy, sys; {ask}; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
