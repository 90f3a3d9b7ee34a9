"""No verdict or formula stands against a count that was measured, and each explains itself."""

import functools
import itertools
import math
import pickle

import numpy as np
import pytest
import sympy

import pram
from pram import placeholder as P
from pram.claims import ClaimError, judge

NARROW = {"n": [16, 64, 256, 1024, 4096]}
n = sympy.Symbol("n")


def ones(n):
    return np.ones(n)


def vector(n):
    return P(n)


def serial_blocks(x):
    total = 0
    for start in range(0, len(x), 1024):
        total = total + x[start : start + 1024].sum()


def capped(x):
    for _ in range(min(len(x), 64)):
        x = x * 2


def attention(Q):
    return np.tril(Q @ Q.T) @ Q


def fibonacci(x):
    def call(k):
        return x[0] if k < 2 else sum(pram.parallel(call, [k - 1, k - 2]))

    return call(len(x))


def triangle(x):
    total = x[0]
    for i in range(len(x)):
        for j in range(i):
            total = total + x[j]


def halves(x):
    half = len(x) // 2
    return np.concatenate([halves(x[:half]), halves(x[half:])]) + 1 if half else x


def test_a_serial_loop_over_blocks_is_not_logarithmic():
    finding = pram.check(serial_blocks, ones, NARROW, depth="log n")["depth"]
    assert (finding.status, finding.formula) == ("inconclusive", None)
    assert "changes its behaviour" in finding.reason and "Try larger sizes" in finding.reason
    finding = pram.check(serial_blocks, vector, NARROW, depth="log n")["depth"]
    assert (finding.status, finding.fitted) == ("refuted", "1/1024 n")


def carried_scan(x, block):
    carry = 0
    for start in range(0, len(x), block):
        carry = (np.cumsum(x[start : start + block]) + carry)[-1]


def test_a_change_at_the_last_size_leaves_a_doubt_even_if_the_cost_is_lower():
    verdict = pram.check(
        lambda x: carried_scan(x, 64), ones, {"n": [8, 16, 32, 64, 128]}, depth="log n"
    )
    assert "changes its behaviour" in verdict["depth"].reason


@pytest.mark.slow
def test_further_runs_without_a_formula_are_evidence_too():
    sizes = {"n": [10, 20, 50, 100, 200, 500]}
    arguments = functools.partial(carried_scan, block=100), vector, sizes
    assert "not in further runs" in pram.check(*arguments, depth="sqrt n")["depth"].reason
    finding = pram.check(*arguments, depth="log n")["depth"]
    assert (finding.status, finding.formula) == ("refuted", None)
    assert finding.refuting_sizes[-1]["n"] > 500 and "where=" in finding.reason


def test_one_stair_is_not_taken_for_a_root():
    finding = judge({"n": [4, 8, 9, 16, 27, 32, 64, 81, 128]}, [1] * 6 + [8] * 3, "log n")["cost"]
    assert finding.formula is None and finding.status != "refuted"


def test_a_cap_is_not_refuted():
    sizes = {"n": [8, 16, 32, 64, 128]}
    assert pram.check(capped, ones, sizes, depth="1").status == "inconclusive"
    assert pram.check(capped, vector, sizes, depth="1")


@pytest.mark.parametrize("at", range(5))
@pytest.mark.parametrize("change", [-1, 1])
def test_no_rounding_excuses_a_whole_count(at, change):
    counts = [5, 7, 9, 11, 13]
    assert judge(NARROW, counts, "log n")["cost"].formula == "lg n + 1"
    counts[at] += change
    assert judge(NARROW, counts, "log n")["cost"].formula not in ("lg n + 1", "lg n + 2")


def test_a_ratio_that_keeps_falling_is_consistent():
    sizes = [4**k for k in range(2, 9)]
    costs = [n * c for n, c in zip(sizes, (4, 5, 6, 7, 7, 7, 8), strict=True)]
    assert judge({"n": sizes}, costs, "n log n")
    # A ratio that falls only after a jump may well jump again.
    assert not judge({"n": [100, 200, 400, 800, 1600]}, [24, 27, 40, 44, 48], "log n")


def test_a_refutation_outside_the_grid_shows_its_sizes_and_names_where():
    arguments = (
        attention,
        lambda L, d: P((L, d)),
        {"L": [256, 512, 1024, 2048], "d": [8, 16, 32, 64]},
    )
    finding = pram.check(*arguments, work="L^2 sqrt(d)")["work"]
    assert finding.status == "refuted" and "where='d <= L'" in finding.reason
    ratios = [
        pram.measure(attention, P((p["L"], p["d"]))).cost.work / (p["L"] ** 2 * p["d"] ** 0.5)
        for p in finding.refuting_sizes
    ]
    assert all(a < b for a, b in itertools.pairwise(ratios)) and ratios[-1] > 1.5 * ratios[0]
    verdict = pram.check(*arguments, work="L^2 sqrt(d)", where="d <= L")
    assert verdict and "where d <= L" in str(verdict) and "where d &lt;= L" in verdict._repr_html_()


def test_where_leaves_out_the_sizes_that_do_not_meet_it():
    def inputs(n):
        asked.append(n)
        return P(n)

    asked = []
    assert pram.check(np.sum, inputs, NARROW, work="n", where="n >= 64") and min(asked) == 64
    with pytest.raises(ClaimError, match="none of the sizes"):
        pram.check(np.sum, inputs, NARROW, work="n", where="n < 4")
    with pytest.raises(ClaimError, match="needs a comparison"):
        pram.check(np.sum, inputs, NARROW, work="n", where="n")


def test_the_leading_term_takes_the_place_of_fitted_powers():
    verdict = judge(NARROW, [2 * n + 3 * int(math.log2(n)) + 22 for n in NARROW["n"]], "n")
    finding = verdict["cost"]
    assert (finding.fitted, finding.exponents, finding.log_power) == ("2 n", {"n": 1}, 0)
    assert "<code>2 n</code>" in verdict._repr_html_()


@pytest.mark.parametrize("probe", [True, False])
@pytest.mark.parametrize(
    ("span", "status"),
    [("O(lg^2 n)", "consistent"), ("Theta(lg n)", "consistent"), ("Θ(lg^2 n)", "refuted")],
)
def test_theta_asks_for_a_tight_bound(span, status, probe):
    assert pram.check(np.sum, ones, NARROW, span=span, probe=probe)["span"].status == status


def test_theta_without_a_formula():
    costs = [n + 0.5 for n in NARROW["n"]]
    assert judge(NARROW, costs, "Theta(n)")
    assert judge(NARROW, costs, "Theta(n^2)").status == "refuted"


def test_span_and_depth_are_one_claim():
    with pytest.raises(ClaimError, match="only one"):
        pram.check(np.sum, ones, NARROW, span="n", depth="n")


@pytest.mark.parametrize(
    ("work", "status"), [("2^n", "consistent"), ("Theta(phi^n)", "consistent"), ("n^3", "refuted")]
)
def test_exponential_work(work, status):
    verdict = pram.check(fibonacci, ones, {"n": [2, 4, 8, 12, 16]}, work=work, span="Theta(n)")
    assert (verdict["work"].status, verdict["span"].status) == (status, "consistent")


def test_exponential_work_leaves_the_depth_its_formula():
    f = pram.formula(fibonacci, ones)
    assert f.work is None and "pram.check" in f.reasons["work"]
    assert f.exact("span").subs(n, 19) == pram.measure(fibonacci, ones(19)).cost.depth


def falls_back(x):
    try:
        return x.astype(object)
    except Exception:
        return x + 1


def hides_a_race(x):
    try:
        pram.parallel(lambda i: x.__setitem__(0, i), range(2))
    except pram.ConflictError:
        return x + 1


@pytest.mark.parametrize(("fn", "model"), [(falls_back, None), (hides_a_race, "crew")])
def test_a_caught_error_of_the_machine_gets_no_bound_and_no_formula(fn, model):
    verdict = pram.check(fn, ones, NARROW, work="n^2", model=model)
    assert verdict.status == "inconclusive" and "caught an error" in verdict["work"].reason
    assert "caught an error" in pram.formula(fn, ones, model=model, seconds=0.3).reasons["work"]


def test_a_natural_logarithm_gets_no_formula_from_a_change_of_base():
    def passes(x):
        for _ in range(int(math.log(len(x))) + 1):
            x = x + 1

    assert pram.formula(passes, ones, seconds=1).depth is None


def test_a_formula_that_is_far_off_between_the_powers_says_so():
    def tree_and_rest(x):
        power = 1 << (x.shape[0].bit_length() - 1)
        return pram.loop(lambda s: s + 1, x[:power].sum(), times=x.shape[0] - power)

    f = pram.formula(tree_and_rest, vector)
    assert "formula for depth is far off" in str(f) and f(n=1000).depth == 497
    assert "far off" not in str(pram.formula(np.sum, vector))


def test_a_program_that_needs_squares():
    f = pram.formula(lambda x: x.reshape(math.isqrt(x.shape[0]), -1).sum(1), vector)
    assert f.work == n - sympy.sqrt(n)


@pytest.mark.parametrize(
    ("fn", "inputs", "sizes"),
    [
        (np.matmul, lambda n: (P((n, n)), P(n)), [13, 1025, 10**12 + 39]),
        (np.matmul, lambda n: (P((n, n)), P((n, n))), [13, 1025, 10**12 + 39]),
        (lambda x: np.exp(x - x.max()).prod(), vector, [3, 97, 2**40 + 1]),
        (np.sort, vector, [13, 1000]),
        (serial_blocks, vector, [1024, 1025, 77777]),
        (halves, ones, [77, 1000]),
        pytest.param(triangle, ones, [37, 101], marks=pytest.mark.slow),
    ],
)
def test_exact_formulas_hold_between_the_powers(fn, inputs, sizes):
    f = pram.formula(fn, inputs, omega=3)
    for size in sizes:
        args = inputs(size)
        cost = pram.measure(fn, *args if isinstance(args, tuple) else [args], omega=3).cost
        assert [f.exact(q).subs(n, size) for q in ("work", "depth")] == [cost.work, cost.depth]
        assert f(n=size) == cost


def test_a_call_uses_the_formula_where_it_is_confirmed_and_otherwise_a_run():
    def inputs(n):
        asked.append(n)
        return P(n)

    asked = []
    total, scan = pram.formula(np.sum, inputs), pram.formula(np.cumsum, inputs)
    asked.clear()
    assert total(n=1234) == pram.Cost(work=1233, depth=11) and not asked
    assert scan.exact("work") is None
    assert scan(n=1234) == pram.measure(np.cumsum, P(1234)).cost and asked == [1234]
    stored = pickle.loads(pickle.dumps([total, scan]))
    assert stored[0](n=1234) == total(n=1234)
    with pytest.raises(ValueError, match="stored formula"):
        stored[1](n=1234)
    with pytest.raises(ValueError, match="whole number"):
        total(m=3)
