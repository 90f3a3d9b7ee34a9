import numpy as np
import pytest
from hypothesis import find, given, settings

import pram
from pram import testing
from pram.cost import lg

SIZES = {"n": [16, 64, 256, 1024, 4096]}


def ones(n):
    return (np.ones(n),)


def test_a_failure_shows_the_table():
    with pytest.raises(AssertionError, match=r"(?s)depth is refuted.*n=4096 +12 +12"):
        testing.assert_consistent(np.sum, ones, SIZES, work="n", depth="1")


@pytest.mark.parametrize("assertion", [testing.assert_consistent, testing.assert_refuted])
def test_inconclusive_passes_neither_assertion(assertion):
    with pytest.raises(AssertionError, match="too few sizes"):
        assertion(np.sum, ones, {"n": [16, 64]}, work="n")


def test_every_bound_must_be_refuted():
    assert testing.assert_refuted(np.sum, ones, SIZES, depth="1").status == "refuted"
    with pytest.raises(AssertionError, match="work is consistent"):
        testing.assert_refuted(np.sum, ones, SIZES, work="n", depth="1")


def test_assert_cost():
    run = pram.measure(np.sum, np.ones(8))
    with pytest.raises(AssertionError, match=r"depth +4 +3"):
        testing.assert_cost(run, work=7, depth=4)
    with pytest.raises(ValueError, match="name one or more"):
        testing.assert_cost(run, span=3)


def test_a_ceiling_may_be_reached_but_not_passed():
    run = pram.measure(np.sum, np.ones(8))
    testing.assert_cost(run, work_at_most=7, depth_at_most=10, query_depth_at_most=0)
    with pytest.raises(AssertionError, match=r"work +<= 6 +7"):
        testing.assert_cost(run, work_at_most=6, depth=3)
    with pytest.raises(ValueError, match="work_at_most"):
        testing.assert_cost(run, time_at_most=6)
    assert (run.cost.span, run.cost.parallelism) == (3, 7 / 3)


@given(testing.shapes(max_side=10**30))
def test_shapes_suit_placeholders(shape):
    n = np.prod(shape, dtype=object)
    testing.assert_cost(pram.measure(np.sum, pram.placeholder(shape)), work=n - 1, depth=lg(n))


@given(testing.sizes(5, 1000))
def test_sizes_stay_in_range(n):
    assert 5 <= n <= 1000


def test_sizes_find_the_step_after_a_power_of_two():
    assert find(testing.sizes(1, 10**30), lambda n: n > 2**40 and lg(n) > lg(n - 1)) == 2**40 + 1


@pytest.mark.slow
@settings(max_examples=20)
@given(testing.grids("n"))
def test_grids_are_wide_enough_to_decide(sizes):
    def inputs(n):
        return (pram.placeholder((n,)),)

    assert max(sizes["n"]) <= 10**60
    testing.assert_consistent(np.sum, inputs, sizes, work="n", depth="log(n)")
    testing.assert_refuted(np.sum, inputs, sizes, work="n^0.95", depth="1")


def test_a_function_that_traces_nothing_passes_no_claim():
    sizes = {"n": [8, 64, 512, 4096]}
    untraced = lambda n: np.sort(np.ones(n)), lambda n: (n,), sizes
    with pytest.raises(ValueError, match="nothing was traced"):
        testing.assert_consistent(*untraced, work="1", python=False)
    testing.assert_refuted(*untraced, work="1", probe=False)
    testing.assert_consistent(np.transpose, lambda n: (np.ones(n),), sizes, work="0")
