import itertools
import math
import random

import numpy as np
import pytest

import pram
from pram import placeholder as P
from pram.claims import judge
from pram.cost import lg

SMALL = [4, 8, 16, 32, 64]
TENS = [10, 30, 100, 300, 1000]


def found(cost, bound, **axes):
    points = [dict(zip(axes, p, strict=True)) for p in itertools.product(*axes.values())]
    return judge(axes, [cost(**point) for point in points], bound)["cost"]


@pytest.mark.parametrize("sizes", [SMALL, TENS])
@pytest.mark.parametrize(
    ("bound", "status", "tight"),
    [
        ("n^2", "consistent", True),
        (lambda n: n * (n - 1) / 2, "consistent", True),
        ("n^2 * log(log(n))", "consistent", False),
        ("n^2 / log(log(n))", "refuted", None),
        ("n^1.999 * polylog", "inconclusive", None),  # it is false, but the ratio still falls
        ("min(n^3, 9 * n)", "refuted", None),
        ("Theta(n^2)", "consistent", True),
        ("Theta(n^2 log n)", "refuted", False),
    ],
)
def test_a_polynomial_is_decided_from_five_counts(sizes, bound, status, tight):
    finding = found(lambda n: 7 * n * n + 6 * n + 5, bound, n=sizes)
    assert (finding.status, finding.tight, finding.formula) == (status, tight, "7 n^2 + 6 n + 5")
    assert "by the formula" in finding.reason


@pytest.mark.parametrize(
    ("cost", "bound", "status"),
    [
        (lambda m, n: m * n * lg(n), "m^2 + n^2 * log(n)^2", "consistent"),
        (lambda m, n: m * n * lg(n) ** 2, "m^2 + n^2 * log(n)^3", "refuted"),
        (lambda m, n: lg(m) * lg(n), "log(m)^3 + log(n)", "refuted"),
        (lambda m, n: lg(m) * lg(n), "log(m * n)^2", "consistent"),
        (lambda m, n: 1000 * m + m * n, "m^3 + n^1.4", "refuted"),
        (lambda m, n: 2 * m * n - n, "m^3 + n^1.5", "consistent"),
    ],
)
def test_directions_between_the_edges_and_the_diagonal(cost, bound, status):
    finding = found(cost, bound, m=SMALL, n=TENS)
    assert finding.status == status and finding.formula


def test_counts_that_follow_no_formula_get_none():
    rng = random.Random(0)
    costs = [lambda n: lg(lg(n)) + 5, lambda n: math.ceil(n**1.17), lambda n: n * lg(lg(n)) + n]
    costs += [lambda n: 3 * n + rng.randrange(n)] * 5
    for cost, sizes in itertools.product(costs, ([16, 64, 256, 1024, 4096], TENS)):
        assert found(cost, "n", n=sizes).formula is None


def test_a_term_beyond_the_given_sizes_is_found_without_data_and_not_run_with_it():
    asked = []

    def ones(n):
        asked.append(n)
        return np.ones(n)

    def fn(x):
        return np.sort(x) if x.shape[0] > 10**6 else x + 1

    assert pram.check(fn, ones, {"n": TENS}, work="n").status == "consistent"
    assert max(asked) == max(TENS)
    verdict = pram.check(fn, lambda n: P(n), {"n": TENS}, work="n")
    assert verdict.status == "refuted" and "by the formula" in str(verdict)


@pytest.mark.parametrize("inputs", [lambda n: P(n), lambda n: np.ones(n)])
def test_a_program_that_is_cheap_only_at_powers_of_two(inputs):
    def fn(x):
        return x + 1 if x.shape[0].bit_count() == 1 else x[:, None] * x

    assert pram.check(fn, inputs, {"n": TENS}, work="n").status == "refuted"


def test_a_logarithm_between_the_powers_that_a_large_constant_covers():
    def fn(x):
        times = 300 + (x.shape[0].bit_count() > 1) * lg(x.shape[0])
        return pram.loop(lambda x: x + 1, x, times=times)

    assert not pram.check(fn, lambda n: P(n), {"n": TENS}, work="n")


@pytest.mark.parametrize(("bound", "status"), [("n^omega", "consistent"), ("n^2.37", "refuted")])
def test_rounded_products_are_compared_in_omega(bound, status):
    verdict = pram.check(np.linalg.inv, lambda n: P((n, n)), {"n": SMALL}, work=bound)
    assert verdict.status == status and "omega" in verdict["work"].formula


def test_no_work_at_any_size_is_no_evidence():
    arguments = np.transpose, lambda n: np.ones(n), {"n": SMALL}
    verdict = pram.check(*arguments, work="n", depth="1", queries="1")
    assert [f.status for f in verdict.findings.values()] == [*["inconclusive"] * 2, "consistent"]
    assert pram.check(*arguments, work="0")


def test_terms_that_only_interpolate_the_counts_are_no_formula():
    sizes = [100, 200, 400, 800, 1600]
    assert judge({"n": sizes}, [182, 270, 408, 623, 960], "n")["cost"].formula is None
    grid = {"d": [16, 64, 256, 1024, 4096], "k": [8, 16, 32, 64, 128, 256]}
    assert judge(grid, [96, 192, 384, 864, 2016, 4896] * 5, "k")["cost"].formula is None
