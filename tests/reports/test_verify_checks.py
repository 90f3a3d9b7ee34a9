"""Each check must notice when its claim is false. Costs with known growth stand in for the dear
estimates; `pram verify` itself runs the real ones."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import algorithms
import pram
from reports.plotting import render
from reports.verify import acceleration, gap, shallowest, sizes, table_one, theorems, tradeoff
from reports.verify.accuracy import Instance, at_most_one, interval, meets_eps
from reports.verify.plots import plots


@pytest.fixture
def pretend(monkeypatch):
    """Make each cost its stated bound times log^2, times `extra(d, kappa, C)` for ball-newton."""

    def install(**extra):
        def estimate(method, size, profile, omega, c):
            d, kappa = size.values.values()
            costs = {"work": 1} | algorithms.stated_bounds(method, d, kappa, omega)
            for name, factor in extra.items() if method == sizes.OURS else ():
                costs[name] *= factor(d, kappa, c)
            cost = pram.Cost(**{name: round(v * size.log**2) for name, v in costs.items()})
            return attrs.evolve(blank, cost=cost, omega=omega)

        monkeypatch.setattr(sizes, "_estimate", estimate)

    blank = pram.measure(lambda: None)
    return install


def failing(findings):
    return {finding.part for finding in findings if finding.verdict != "holds"}


def test_theorem_1_notices_a_power_of_either_size(pretend):
    pretend()
    found = list(theorems.theorem_1(False))
    assert not failing(found)
    assert found[0].details["exponents"] == pytest.approx({"d": 1 / 3, "kappa": 2 / 3})
    pretend(depth=lambda d, kappa, c: kappa**0.1, work=lambda d, kappa, c: d**0.1)
    works = {f"work, omega = {omega}" for omega in (2, 2.372, 3)}
    assert {f.part for f in theorems.theorem_1(False) if f.alarming} == {"depth", *works}


def test_theorem_2_tells_the_printed_power_from_the_corrected_one(pretend):
    pretend(depth=lambda d, kappa, c: math.log(d * kappa) ** (31 / 3 - 2))
    found = {finding.part: finding for finding in theorems.theorem_2(False)}
    printed, corrected = found["depth, printed power"], found["depth, corrected power"]
    assert (printed.verdict, corrected.verdict) == ("fails", "holds")
    assert list(printed.details["log_powers"].values()) == pytest.approx([31 / 3] * 3)
    assert found["queries at d = kappa^5, as printed"].alarming  # nothing is there to refute


def test_a_control_that_is_true_raises_the_alarm(pretend):
    pretend(query_depth=lambda d, kappa, c: kappa ** (-1 / 6))
    assert [f.alarming for f in table_one.false_costs(False)] == [True, False, True]


def test_corollary_6_notices_work_that_does_not_fall(pretend):
    pretend(depth=lambda d, kappa, c: c)
    assert {f.part for f in tradeoff.corollary_6(False) if f.alarming} == {"work, the largest C"}
    pretend(depth=lambda d, kappa, c: c, work=lambda d, kappa, c: 1 / c)
    assert failing(tradeoff.corollary_6(False)) == {"the curve, omega = 2.372"}


def test_the_gap_notices_depth_that_outgrows_the_rounds(pretend):
    pretend(depth=lambda d, kappa, c: kappa**0.2)
    assert [finding.verdict for finding in gap.estimated(False)] == ["fails", "fails"]


def test_the_map_of_the_stated_bounds_is_the_papers_regime(pretend):
    pretend(depth=lambda d, kappa, c: 1.5)
    facts = next(shallowest.shallowest("practical", False)).details
    for kappa, row in zip(facts["log10_kappa"], facts["winners"], strict=True):
        for d, winner in zip(facts["log10_d"], row, strict=True):
            assert (winner == "ball-newton") == (d / 4 + 0.6 < kappa < d)


@given(st.floats(2, 49.9), st.floats(0.2, 5))
def test_crossover_is_the_first_power_of_ten_past_the_root(root, bend):
    found = shallowest.crossover(lambda e: root**bend - e**bend, [1, 10, 20, 50])
    assert found - 1 <= root + 1e-9 and root < found


def test_crossover_ignores_an_early_lead_that_is_lost():
    assert shallowest.crossover(lambda e: 4.5 - abs(e - 10), [2, 10, 20]) == 15


def test_every_plot_is_drawn(pretend):
    pretend(depth=lambda d, kappa, c: c)
    found = [*theorems.theorem_2(False), *gap.estimated(False), *tradeoff.corollary_6(False)]
    found += [f for name in ("paper", "practical") for f in shallowest.shallowest(name, False)]
    drawn = plots(found)
    assert [plot.name for plot in drawn] == ["depth-gap", "shallowest", "logarithms", "tradeoff"]
    assert all(b"<svg" in render(plot.figure, "svg") for plot in drawn)


def test_the_real_estimates_show_the_gap_and_meet_the_cheap_rows():
    practical = next(gap.estimated(False))
    ours, theirs = practical.details["gaps"].values()
    assert practical.verdict == "holds"
    assert theirs[-1] > 1e6 * ours[-1]
    assert not failing(
        f for m in ("sgd", "bubeck", "vaidya") for f in table_one.row_costs(m, False)
    )


def test_the_real_queries_pass_their_printed_logarithm_at_small_kappa():
    assert [finding.verdict for finding in theorems._small_kappa(False)] == ["fails", "holds"]


def test_intervals():
    assert interval([1, 2, 3]) == pytest.approx((2, 4.3027 / math.sqrt(3)), rel=1e-4)
    verdicts = [at_most_one([(0.1, 0.1), pair]) for pair in [(0.8, 0.1), (0.9, 0.2), (1.3, 0.2)]]
    assert verdicts == ["holds", "inconclusive", "fails"]


def test_accuracy_can_hold_fail_or_prove_nothing():
    hard, easy = Instance("ravine", 8, 12), Instance("max", 64, 4)
    assert meets_eps("", "ball-newton", "practical", [hard], 4).verdict == "holds"
    assert meets_eps("", "sgd", "practical", [easy], 4).verdict == "inconclusive"
    assert next(table_one.false_accuracy(False)).verdict == "fails"


def test_leaving_the_ball_cannot_help():
    assert Instance("max", 4, 8).solve("ball-newton", "practical", 0).error >= 0


def test_proposition_1_counts_the_calls_that_the_schedule_allows():
    plan = acceleration._schedule(10**10, 1e10)
    cost = acceleration._count(sizes.Size(10, 10), lambda _: 1)
    assert cost.query_depth == plan.steps * (plan.search_tries + 1)
    assert not failing(acceleration.calls(False))


@pytest.mark.parametrize("lam", [0.5, 15])
def test_the_stand_in_oracle_errs_by_exactly_phi(lam):
    f = acceleration.WeightedL1(np.array([0.8, 0.6]), np.array([0.02, -1.0]))

    def value(w):
        return f(w) + lam / 2 * w @ w

    # For each first coordinate, the best second one is a parabola's vertex, or on the circle.
    first = np.linspace(-0.1, 0.1, 2001)
    second = np.maximum(-0.6 / lam, -np.sqrt(np.abs(0.01 - first**2)))
    least = min(map(value, np.column_stack([first, second])))
    step = f.worst_step(np.zeros(2), lam, 0.003, 0.1)
    assert np.linalg.norm(step) <= 0.1
    assert value(step) - least == pytest.approx(0.003, rel=0.01)


def test_proposition_1_notices_a_method_that_stops_early(monkeypatch):
    real = acceleration._schedule
    monkeypatch.setattr(acceleration, "_schedule", lambda *a: attrs.evolve(real(*a), steps=2))
    assert next(acceleration.accuracy(False)).verdict != "holds"
