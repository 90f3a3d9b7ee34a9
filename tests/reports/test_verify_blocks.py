"""The checks of the paper's building blocks: they pass, and each can be made to fail."""

import json
import math

import attrs
import numpy as np
import pytest

import pram
from algorithms.binary_search import binary_search, search_limits
from algorithms.smoothing import Samples
from reports.verify import blocks
from reports.verify.blocks import (
    ball,
    boosting,
    phases,
    printed,
    recurrence,
    search,
    sgd,
    smoothing,
)
from reports.verify.blocks.rows import Case, Sweep, numeric
from reports.verify.blocks.testbed import Kinks, Quadratic, Search

CHECKS = {check.name: check for check in blocks.CHECKS}


def test_every_statement_has_one_check():
    numbers = {"Fact": [1], "Observation": [1], "Lemma": range(1, 12)}
    numbers |= {"Proposition": range(2, 6), "Corollary": range(1, 6)}
    assert {f"{kind} {n}" for kind in numbers for n in numbers[kind]} <= CHECKS.keys()
    assert len(CHECKS) == len(blocks.CHECKS)


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.slow
def test_true_claims_hold_and_misprints_fail(name):
    findings = list(CHECKS[name].run(False))
    assert {finding.statement for finding in findings} == {name}
    assert len({finding.part for finding in findings}) == len(findings)
    assert [f for f in findings if f.verdict != (f.expected or "fails")] == []
    json.dumps([attrs.asdict(finding) for finding in findings], allow_nan=False)


def scaled(factor):
    return lambda real: lambda *args, **kwargs: factor * real(*args, **kwargs)


def wider_draws(real):
    return lambda g, centre, z, rho, count: real(g, centre, z, 1.2 * rho, count)


def wider_smoothing(paper):
    return attrs.evolve(paper, accel=attrs.evolve(paper.accel, smoothing=1))


def wider_ball(paper):
    return attrs.evolve(paper, accel=attrs.evolve(paper.accel, radius=2))


def without_the_tail_term(real):
    return lambda distance, rho, delta: (real(distance, rho, delta)[0], (distance / rho) ** 2)


def in_short_blocks(real):
    return lambda *problem: real(*problem, 64)


def without_c(real):
    return lambda x0, c, *rest: real(x0, np.ones_like(c), *rest)


def without_h2(real):
    return lambda candidates, g1, h2, plan: real(candidates, g1, lambda x: 0 * h2(x), plan)


def reversed_comparison(real):
    return lambda candidates, g1, h2, plan: real(candidates, lambda x: -g1(x), h2, plan)


def one_block(real):
    return lambda model, alpha, samples, block: real(model, alpha, samples, 64 if block > 64 else 1)


def one_newton_step(constants):
    return attrs.evolve(constants, steps=1)


def few_passes(real):
    return lambda *args: real(*args, passes=4)


@pytest.mark.parametrize(
    ("name", "part", "owner", "attribute", "damage"),
    [
        ("Fact 1", "item 1", Kinks, "hessian", scaled(1.3)),
        ("Fact 1", "item 2", smoothing, "sample", wider_draws),
        ("Fact 1", "item 3", smoothing, "sample", wider_draws),
        ("Fact 1", "item 4, second formula", Samples, "hessian_times", scaled(1.2)),
        ("Observation 1", "", smoothing, "PAPER", wider_smoothing),
        ("Lemma 1", "", smoothing, "stability", without_the_tail_term),
        ("Corollary 1", "", smoothing, "PAPER", wider_ball),
        ("Lemma 2", "", Samples, "hessian_times", scaled(1.5)),
        ("Lemma 3", "", sgd, "composite_sgd", scaled(0.7)),
        ("Corollary 2", "", sgd, "model_sgd", scaled(0.3)),
        ("Lemma 4", "value", recurrence, "merge_low_rank", scaled(1 + 1e-6)),
        ("Lemma 5", "value", recurrence, "last_iterate", scaled(1 + 1e-6)),
        ("Corollary 3", "value", recurrence, "last_iterate", without_c),
        ("Lemma 6", "depth", recurrence, "all_iterates", in_short_blocks),
        ("Proposition 2", "value", recurrence, "all_iterates", without_c),
        ("Corollary 4", "depth", recurrence, "model_sgd", one_block),
        ("Proposition 3", "value", boosting, "tournament", without_h2),
        ("Proposition 3", "value", boosting, "tournament", reversed_comparison),
        ("Lemma 7", "value", boosting, "aggregate", lambda _: lambda x: np.mean(x, axis=0)),
        ("Lemma 8", "value", phases, "phase_one", scaled(0.9)),
        ("Lemma 9", "value", phases, "phase_two", scaled(0.5)),
        ("Lemma 10", "", search, "newton_steps", lambda real: lambda *a: real(*a) // 20),
        ("Lemma 11", "item 3", search, "regularised_minimiser", scaled(2.1)),
        ("Proposition 4", "value", search, "search_limits", few_passes),
        ("Proposition 5", "value", ball, "RUNNABLE", one_newton_step),
        ("Corollary 5", "value", ball, "RUNNABLE", one_newton_step),
    ],
)
@pytest.mark.slow
def test_a_broken_block_or_a_false_constant_fails(
    name, part, owner, attribute, damage, monkeypatch
):
    monkeypatch.setattr(owner, attribute, damage(getattr(owner, attribute)))
    finding = next(f for f in CHECKS[name].run(False) if f.part == part)
    assert (finding.verdict, finding.alarming) == ("fails", True)


def test_the_ball_oracles_constants_do_not_hide_a_missing_logarithm():
    sweep = Sweep("", ball._program, {"d": 192, "x": 96, "y": 640}, False, ["dxy"])
    queries = [sweep.row("queries", f"x^2 * y * log(x^2 * y)^{p}").verdict for p in (3, 4)]
    depths = [sweep.row("depth", f"y * log(x^2 * y)^{p} * log(d)").verdict for p in (3, 4)]
    assert queries == depths == ["fails", "holds"]


def test_a_pass_that_the_starting_point_shares_is_inconclusive_and_nan_fails():
    cases = Case(1, 2, start=3), Case(1, 2, start=2), Case(math.nan, 2)
    verdicts = [numeric("", "", "", "", [case]).verdict for case in cases]
    assert verdicts == ["holds", "inconclusive", "fails"]


def test_the_closed_forms_agree_with_sampling_and_with_each_other():
    f, x, steps = Kinks.random(0, rho=0.5), np.array([0.2, -0.1, 0.4]), 1e-6 * np.eye(3)
    points = x + 0.5 * np.random.default_rng(0).standard_normal((200_000, 3))
    assert f.value(x) == pytest.approx(np.mean(abs(points @ f.a.T - f.b)), abs=0.003)
    for fn, derivative in (f.value, f.gradient), (f.gradient, f.hessian):
        np.testing.assert_allclose((fn(x + steps) - fn(x - steps)) / 2e-6, derivative(x), atol=1e-7)


@pytest.mark.parametrize("radius", [0.5, 100])
def test_the_trust_region_solution_meets_the_optimality_conditions(radius):
    h = Quadratic(np.array([[2.0, 1], [1, 3]]), np.array([4.0, -1]))
    x = h.minimiser(radius)
    step = x - 0.1 * (h.h @ x + h.b)
    np.testing.assert_allclose(step * min(1, radius / np.linalg.norm(step)), x, atol=1e-12)


def test_algorithm_4_with_no_correction_fails_and_ours_ends_where_floats_run_out():
    none, coarse, fine = (
        printed.Corrections(*[False] * 4),
        *map(Search.linear, [2.0002, 10], [0.01, 1e-15]),
    )
    assert printed.algorithm_4(1, 1, 0.01, 2.0002, coarse.one, coarse.two, none) > 1
    assert printed.algorithm_4(1, 1, 1e-15, 10, fine.one, fine.two, printed.Corrections()) is None
    assert binary_search(fine.one, fine.two, 1, 1, search_limits(1, 1, 1e-15, 10)) == pytest.approx(
        1
    )


@pytest.mark.parametrize("slope", [10, 1e4])
@pytest.mark.parametrize("gap", [1e-2, 1e-8])
def test_where_the_ball_binds_a_real_search_nearly_reaches_its_limit(slope, gap):
    exact = pram.Oracle(lambda alpha, _: slope / alpha)
    limits = search_limits(1, 1, gap, slope)
    run = pram.measure(binary_search, *[lambda alpha: exact(alpha[None])] * 2, 1, 1, limits)
    assert limits.calls - 8 <= run.cost.query_depth <= limits.calls
