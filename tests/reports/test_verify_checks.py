"""Each check must notice when its claim is false. Costs with known growth stand in for the dear
estimates; `pram verify` itself runs the real ones."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import algorithms
import pram
from reports.comparing.statistics import Interval
from reports.plotting import render
from reports.verify import (
    acceleration,
    gap,
    shallowest,
    shares,
    sizes,
    table_one,
    theorems,
    tradeoff,
)
from reports.verify.accuracy import Instance, at_most_one, interval, meets_eps
from reports.verify.agreement import agreement
from reports.verify.plots import plots
from reports.verify.stand_ins import Chain, WeightedL1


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
        monkeypatch.setattr(shallowest, "share", lambda *_: 1)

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


def test_theorem_1_notices_a_cost_that_falls_behind_its_bound(pretend):
    pretend(query_depth=lambda d, kappa, c: d**-0.03, queries=lambda d, kappa, c: kappa**-0.03)
    assert {f.part for f in theorems.theorem_1(False) if f.alarming} == {"query depth", "queries"}
    assert next(theorems.lower_bound(False)).alarming


@pytest.mark.parametrize(
    ("limit", "margin", "verdict"),
    [(1.05, 0.02, "holds"), (0.9, 0.02, "fails"), (1.1, 0.02, "fails"), (1, 0.2, "inconclusive")],
)
def test_a_limit_agrees_with_data_only_if_the_data_could_have_said_no(limit, margin, verdict):
    observed = {"K": Interval(1, 1 - margin, 1 + margin)}
    assert agreement(observed, {"K": limit}, {"K": 0.05}, "", {}, statement="").verdict == verdict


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


@pytest.mark.slow
def test_every_plot_is_drawn(pretend):
    pretend(depth=lambda d, kappa, c: c)
    found = [*theorems.theorem_2(False), *gap.estimated(False), *tradeoff.corollary_6(False)]
    found += [f for name in ("paper", "practical") for f in shallowest.shallowest(name, False)]
    drawn = plots(found)
    assert [plot.name for plot in drawn] == [
        "estimated-gap",
        "shallowest",
        "logarithms",
        "tradeoff",
    ]
    assert all(b"<svg" in render(plot.figure, "svg") for plot in drawn)


@pytest.mark.slow
def test_the_real_estimates_show_the_gap_and_meet_the_cheap_rows():
    practical = next(gap.estimated(False))
    ours, theirs = practical.details["gaps"].values()
    assert practical.verdict == "holds"
    assert theirs[-1] > 1e6 * ours[-1]
    assert not failing(
        f for m in ("sgd", "bubeck", "vaidya") for f in table_one.row_costs(m, False)
    )


def test_the_gap_with_data_is_taken_at_equal_error_and_drawn(monkeypatch):
    monkeypatch.setattr(gap, "KAPPAS", (16, 64))
    monkeypatch.setattr(gap, "IN_REGIME", Instance("ravine", 16, 16))
    found = list(gap.measured(False))
    depths, rounds = found[0].details["depths"], found[0].details["rounds"]
    whole = Instance("ravine", gap.DIM, 64).solve("resque", "practical", 0)
    cost, error = whole.path[rounds["resque"][1] - 1]
    assert (cost.depth, error <= 1) == (depths["resque"][1], True)
    assert min(error for _, error in whole.path[: cost.query_depth - 1]) > 1
    assert depths[gap.SHALLOW][1] < depths["resque"][1]
    assert rounds[gap.SHALLOW][1] > rounds["resque"][1]
    assert [plot.name for plot in plots(found)] == ["depth-gap"]


@pytest.mark.parametrize("method", ["ball-newton", "resque"])
@pytest.mark.slow
def test_the_measured_share_predicts_a_run_of_another_size_better_than_the_limit(method):
    size = sizes.Size(3, 1.5)
    runs = [Instance(n, 1000, 32).solve(method, "practical", 0) for n in ("ravine", "distance")]
    slack = algorithms.estimate(1000, 32, method=method).cost.depth / max(
        r.cost.depth for r in runs
    )
    assert slack > 2
    assert slack * shares.share(method, size, "practical", "depth") == pytest.approx(1, rel=0.4)


@pytest.mark.slow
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
    f = WeightedL1(np.array([0.8, 0.6]), np.array([0.02, -1.0]), 0.1)

    def value(w):
        return f(w) + lam / 2 * w @ w

    # For each first coordinate, the best second one is a parabola's vertex, or on the circle.
    first = np.linspace(-0.1, 0.1, 2001)
    second = np.maximum(-0.6 / lam, -np.sqrt(np.abs(0.01 - first**2)))
    least = min(map(value, np.column_stack([first, second])))
    step = f.step(np.zeros(2), lam, 0.003)
    assert np.linalg.norm(step) <= 0.1
    assert value(step) - least == pytest.approx(0.003, rel=0.01)


@pytest.mark.parametrize("lam", [1, 30, 1000])
def test_the_chains_step_and_optimum_are_those_of_a_general_solver(lam):
    f = Chain(4)
    centre = -f.drops[::-1] * np.random.default_rng(0).random(6)

    def least(centre, lam, radius):  # over the step and the level t
        def slack(p):
            return [radius**2 - p[1:] @ p[1:], *(p[0] - centre - p[1:] + f.drops)]

        within = {"type": "ineq", "fun": slack}
        return minimize(
            lambda p: p[0] + lam / 2 * p[1:] @ p[1:], np.zeros(7), constraints=within, tol=1e-12
        )

    np.testing.assert_allclose(
        f.step(centre, lam, 0), least(centre, lam, f.radius).x[1:], atol=1e-5
    )
    assert f.optimum == pytest.approx(least(0 * centre, 0, 1).fun, abs=1e-6)


def test_proposition_1_notices_a_method_that_stops_early(monkeypatch):
    real = acceleration.schedule_at
    monkeypatch.setattr(acceleration, "schedule_at", lambda *a: attrs.evolve(real(*a), steps=2))
    assert next(acceleration.accuracy(False)).alarming
