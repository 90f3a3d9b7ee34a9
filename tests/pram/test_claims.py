import itertools
import json
import math
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pram
from pram.claims import ClaimError, judge
from pram.claims.bounds import parse
from pram.cost import lg

NARROW = [16, 64, 256, 1024, 4096]
WIDE = [10**k for k in range(2, 71, 8)]
GRID = {
    "d": [10**k for k in (2, 15, 29, 43, 56, 70)],
    "k": [10**k for k in (2, 11, 21, 31, 40, 50)],
}


def ones(n):
    return (np.ones(n),)


def found(cost, bound, sizes):
    if isinstance(sizes, dict):
        sizes = [dict(zip(sizes, p, strict=True)) for p in itertools.product(*sizes.values())]
    elif not isinstance(sizes[0], dict):
        sizes = [{"n": n} for n in sizes]
    return judge(sizes, [cost(**point) for point in sizes], bound)["cost"]


def doubling_scan(x):
    for step in range(lg(len(x))):
        x[2**step :] = x[2**step :] + x[: -(2**step)]
    return x


def chain(x):
    total = x[0]
    for i in range(1, len(x)):
        total = total + x[i]
    return total


@pytest.mark.parametrize(
    ("fn", "claims", "status"),
    [
        (doubling_scan, {"work": "n * log(n)", "depth": "polylog"}, "consistent"),
        (doubling_scan, {"work": "n"}, "refuted"),
        (np.sum, {"work": "n", "depth": "log(n)", "queries": "0"}, "consistent"),
        (np.sum, {"work": lambda n: n, "query_depth": 1}, "consistent"),
        (np.sum, {"work": "n", "depth": "1"}, "refuted"),
        (np.sum, {"work": "0"}, "refuted"),
        (lambda x: x[:, None] * x[: len(x) // 8], {"work": "n"}, "refuted"),
        (chain, {"depth": "polylog"}, "refuted"),
    ],
)
def test_ordinary_programs_get_a_decisive_verdict_from_five_sizes(fn, claims, status):
    verdict = pram.check(fn, ones, sizes={"n": NARROW}, **claims)
    assert verdict.status == status
    assert bool(verdict) == (status == "consistent")


@pytest.mark.parametrize("omega", [2, 2.372, 3])
def test_omega_prices_the_run_and_the_bound(omega):
    def square(n):
        return pram.placeholder((n, n))

    verdict = pram.check(lambda a: a @ a, square, {"n": WIDE}, work="n**omega", omega=omega)
    assert verdict and verdict["work"].tight
    assert verdict["work"].exponents["n"] == pytest.approx(omega)
    assert verdict["work"].constant == pytest.approx(2)


def test_squared_logarithm():
    sizes = [2**k for k in range(4, 13)]
    assert found(lambda n: lg(n) ** 2, "log(n)**2", sizes).status == "consistent"
    assert found(lambda n: lg(n) ** 2, "log(n)", sizes).status == "refuted"
    assert found(lambda n: lg(n) ** 2, "log(n)", sizes).log_power == pytest.approx(2)


@pytest.mark.parametrize("sizes", [[16], [16, 4096], [16, 16, 4096, 4096], [100, 101, 102, 103]])
@pytest.mark.parametrize("bound", ["log(n)", "log(n)^2"])
def test_too_few_sizes_are_inconclusive(sizes, bound):
    finding = found(lambda n: lg(n) ** 2, bound, sizes)
    assert finding.status == "inconclusive" and not finding
    assert "at least 4" in finding.reason


@pytest.mark.parametrize("step", [3, 5, 6, 10, 12])
@pytest.mark.parametrize(
    ("cost", "bound", "status"),
    [
        (lambda n: n, "n^0.95", "refuted"),
        (lambda n: n, "n^0.95 * polylog", "refuted"),
        (lambda n: n * lg(n), "n", "refuted"),
        (lambda n: lg(n) ** 2, "log(n)", "refuted"),
        (lambda n: n**6 * lg(n), "n^6", "refuted"),
        (lambda n: n - 1, "n", "consistent"),
        (lambda n: n + 1000, "n", "consistent"),
        (lambda n: 8 ** lg(n), "n^3", "consistent"),
        (lambda n: -(-n // 1000), "n", "consistent"),
        (lambda n: lg(lg(n)), "log(log(n))", "consistent"),
        (lambda n: n * lg(n) ** 25, "n * polylog", "consistent"),
        (lambda n: n * lg(n) ** 3, "n * polylog + n^2", "consistent"),
        (lambda n: n * n * lg(n), "n * polylog + n^2", "refuted"),
    ],
)
def test_wide_ranges(cost, bound, status, step):
    assert found(cost, bound, [10**k for k in range(step, 73, step)]).status == status


def test_a_large_constant_does_not_get_a_false_claim_accepted():
    assert found(lambda n: n + 1000, "n", NARROW).status == "consistent"
    assert found(lambda n: n + 1000, "n^0.95", NARROW).status == "inconclusive"
    assert found(lambda n: n + 1000, "n^0.95", [*NARROW, 10**5, 10**6]).status == "refuted"
    assert found(lambda n: n + 1000.5, "n^0.95", NARROW).status == "inconclusive"
    assert found(lambda n: 100 * n, "n + 1000", NARROW).status != "refuted"


@pytest.mark.parametrize(
    ("cost", "bound"),
    [
        (lambda n: 1000 + lg(n) ** 2, "log(n)"),
        (lambda n: 100 * n * (lg(n) + 3) ** 3, "n^0.95 * log(n)^3"),
        (lambda n: 100 * n * lg(n) ** 2, "n^0.95 * polylog"),
    ],
)
def test_growth_that_a_narrow_range_hides_is_not_accepted(cost, bound):
    finding = found(cost, bound, NARROW)
    assert not finding and "the cost outgrows the bound" in finding.reason
    # Counts that are not whole have no formula, and are left to the trend.
    assert found(lambda n: cost(n) + 0.5, bound, NARROW).status == "inconclusive"


def test_rounded_logarithms_at_powers_of_ten():
    sizes = [10**k for k in range(1, 6)]
    assert found(lambda n: lg(n) + 1, "polylog", sizes).status == "consistent"
    assert found(lg, "1", sizes).status == "refuted"
    assert found(lambda n: n * lg(n), "n", [10**k for k in range(3, 13)]).status == "refuted"


def round_up(n, base):
    return next(base**k for k in itertools.count() if base**k >= n)


@pytest.mark.parametrize("base", [2, 3, 4, 5, 8, 10])
@pytest.mark.parametrize(("first", "step"), [(7, 6), (3, 30), (4, 16), (10, 23), (4, 19)])
def test_sizes_that_drift_against_a_staircase_do_not_refute(base, first, step):
    sizes = [2 ** (first + step * k) for k in range(7)]
    status = found(lambda n: round_up(n, base), "n", sizes).status
    assert status != "refuted" if base == 5 else status == "consistent"


def test_a_term_that_a_huge_constant_hides_is_not_accepted():
    finding = found(lambda d, k: 10**30 * d * k + k**1.5, "(d * k + k^(4/3)) * polylog", GRID)
    assert finding.status == "inconclusive"


def test_a_steeper_term_of_the_bound_is_waited_for():
    sizes = {"d": [100, 200, 400, 800, 1600], "k": [8, 16, 32, 64, 128, 256]}
    finding = found(lambda d, k: 50 * d * k, "d * k + d^3 * sqrt(k)", sizes)
    assert finding.status != "refuted"


def test_constant_exponents_and_tightness():
    exact = found(lambda d, k: 5 * d * k**2, "d * k^2", GRID)
    assert exact.tight and exact.constant == pytest.approx(5)
    assert exact.exponents == pytest.approx({"d": 1, "k": 2})
    assert found(lambda n: n, "n * log(n)", WIDE).tight is False
    logs = found(lambda d, k: d * lg(d * k) ** 6, "d * polylog", GRID)
    assert (logs.log_power, logs.polylog_power) == pytest.approx((6, 6), abs=0.1)


def heavy(d, k):
    first = 10**9 * math.ceil(d ** (1 / 3) * k ** (2 / 3)) * lg(d * k) ** 9
    return first + 10**4 * (1 << lg(k * k)) * lg(1000 * d * k) ** 12


RAYS = [
    {"d": 10 ** (2 + a * t), "k": 10 ** (2 + b * t)}
    for a, b in [(13, 0), (0, 9), (13, 2)]
    for t in range(6)
]


@pytest.mark.parametrize("sizes", [GRID, RAYS])
@pytest.mark.parametrize(
    ("bound", "status"),
    [
        ("(d**(1/3) * k**(2/3) + k**2) * polylog", "consistent"),
        ("(d**(1/3) * k**(2/3) + k**(5/3)) * polylog", "refuted"),
        ("(d**(1/6) * k**(2/3) + k**2) * polylog", "refuted"),
        ("d**(1/3) * k**(2/3) + k**2", "refuted"),
    ],
)
def test_changing_regimes_under_heavy_logarithms(sizes, bound, status):
    assert found(heavy, bound, sizes).status == status


def test_a_violation_on_one_edge_or_on_the_diagonal_is_found():
    edge = found(lambda d, k: 10**6 * d + k * lg(k), "d + k", GRID)
    assert edge.status == "refuted"
    assert {point["d"] for point in edge.refuting_sizes} == {100}
    square = {"d": NARROW, "k": NARROW}
    diagonal = found(lambda d, k: d * k, "d + k", square)
    assert diagonal.status == "refuted"
    diagonal = found(lambda d, k: d * k, "d^1.5 + k^1.5", square)
    assert diagonal.refuting_sizes[-1] == {"d": 4096, "k": 4096}
    assert found(lambda d, k: d * k, "d^2 + k^2", GRID).status == "consistent"
    assert found(lambda d, k: min(d, k), "k", GRID).status == "consistent"


def test_a_variable_with_few_values_prevents_acceptance_but_not_refutation():
    sizes = {"d": NARROW, "k": [2, 3]}
    assert found(lambda d, k: d * k, "d", sizes).status == "inconclusive"
    assert found(lambda d, k: d * d, "d * k", sizes).status == "refuted"


def test_scattered_points():
    exponents = np.random.default_rng(0).integers(1, 50, (40, 2)).tolist()
    points = [{"d": 10**a, "k": 10**b} for a, b in exponents]
    assert found(lambda d, k: 3 * d * k, "d * k", points).status == "consistent"
    assert found(lambda d, k: d * d * k * k, "d * k", points).status == "refuted"


def test_refuting_an_upper_bound_says_so():
    def estimate(n):
        return pram.Run(None, pram.Cost(work=n * n), 3, "upper bound", None)

    verdict = judge({"n": WIDE}, map(estimate, WIDE), {"work": "n"})
    assert (verdict.status, verdict.label, verdict.omega) == ("refuted", "upper bound", 3)
    assert "refutes the estimate, not the algorithm" in str(verdict)


def test_numbers_past_the_range_of_a_float_reach_the_table_and_json():
    sizes = [10**k for k in range(100, 1000, 100)]
    verdict = judge({"n": sizes}, [n**3 for n in sizes], "n")
    assert "n=1e900  1e2700  1e1800" in str(verdict)
    facts = json.loads(json.dumps(verdict.to_dict(), allow_nan=False))
    assert facts["findings"]["cost"]["refuting_sizes"][-1] == {"n": 10**900}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * n^2 + 1", 513),
        ("log(n)^2", 16),
        ("O(lg(log2(n)))", 2),
        ("ln(n)", math.log(16)),
        ("log(n / 16)", 1),
        ("n^(-1/2) * max(sqrt(n), 3, min(n, 8))", 2),
        ("ceil(n / 5) * polylog(n)", 40),
        ("n**omega", 4096),
        ("n log n", 64),
        ("2n lg^2 n + log^2(n)", 528),
        ("O(n^2 / lg lg n)", 128),
        ("Θ(√n · n²)", 1024),
        ("n log n log log n", 128),
        ("log 2n", 5),
        ("phi^n / sqrt(5)", 987.0002),
    ],
)
def test_bound_values(text, value):
    assert math.exp(parse(text, ["n"], 3).ln({"n": 16}, 10)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("bound", "message"),
    [
        ("m", "unknown name 'm'"),
        ("n log", "one argument"),
        ("n + Theta(n)", "unknown function"),
        ("Theta(n) + n^2", "whole bound"),
        ("open(n)", "unknown function"),
        ("n.real", "cannot use"),
        ("n # + n^2", "cannot read"),
        ("9**9**9", "million digits"),
        ("n / 0", "undefined"),
        ("1 - n", "not negative"),
        ("1e999", "finite"),
        ("n^polylog", "exponent"),
        ("log(n, 2)", "one argument"),
        ("n+" * 9999, "longer than"),
        (lambda m: m, "name the parameters"),
        (lambda n: 2.0**n, "overflows"),
        (["n"], "a bound is text"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_a_bad_bound_is_refused_before_any_run(bound, message):
    with pytest.raises(ClaimError, match=message):
        pram.check(np.sum, pytest.fail, {"n": NARROW}, work=bound)


PIECES = "n 9 0 1e9 .5 ** ^ * / + - ( ) , log( exp( sqrt( min( ceil( polylog omega \0 é"


@given(st.lists(st.sampled_from(PIECES.split()), max_size=9).map("".join) | st.text(max_size=20))
def test_damaged_text_gives_a_verdict_or_our_error(text):
    try:
        verdict = judge({"n": [1, *NARROW]}, [0, *NARROW], text)
    except ClaimError as error:
        assert "bound" in str(error) or "polylog" in str(error)
    else:
        assert str(verdict).startswith(verdict.status)


@pytest.mark.parametrize(
    "sizes", [{}, {"n": []}, {"n": 5}, {"n": [0]}, {"n": [2.5]}, NARROW, [{"n": 1}, {"m": 1}]]
)
def test_bad_sizes(sizes):
    with pytest.raises(ClaimError, match="sizes"):
        pram.check(np.sum, ones, sizes, work="n")


def test_bad_costs_and_missing_claims():
    with pytest.raises(ClaimError, match="nothing is claimed"):
        pram.check(np.sum, ones, {"n": NARROW})
    with pytest.raises(ClaimError, match="5 points but 1 costs"):
        judge({"n": NARROW}, [1], "n")
    with pytest.raises(ClaimError, match="finite"):
        judge({"n": [1]}, [math.nan], "n")
    with pytest.raises(ClaimError, match="say which"):
        judge({"n": [1]}, [pram.Cost()], "n")


def test_import_pram_leaves_the_checker_unloaded():
    code = "import pram, sys; assert 'pram.claims' not in sys.modules; pram.check, pram.Verdict"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
def test_generated_claims():
    battery = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "claims.py"))
    counts = Counter(
        (family.split(",")[0], outcome.split()[0])
        for family, _, outcome in battery["outcomes"](seed=0, each=40)
    )
    assert counts["wide", "wrongly"] == 0
    assert counts["wide", "right"] >= 114
    assert counts["narrow", "wrongly"] <= 1
    assert 2 * counts["narrow", "inconclusive"] < counts["narrow", "right"]
    assert counts["traced programs", "wrongly"] == counts["blocks", "wrongly"] == 0


def test_a_logarithm_that_grows_only_off_the_edges_is_refuted():
    assert found(lambda d, k: d * k * lg(min(d, k)), "d * k", GRID).status == "refuted"


def test_a_faint_power_that_one_stair_interrupts_does_not_pass_for_polylog():
    sizes = [10**k for k in (2, 12, 21, 31, 40, 50)]
    assert not found(lambda n: 100 * round_up(n, 3), "n^0.95 * polylog", sizes)


def test_an_uneven_power_does_not_pass_for_a_steep_polylog():
    sizes = [2**k for k in (10, 90, 166, 243, 319, 399)]
    costs = [math.exp(y) for y in (5.27, 16.96, 23.33, 31.16, 37.36, 42.67)]
    points = [{"n": n, "m": 1} for n in sizes]
    assert judge(points, costs, "polylog").status != "consistent"
