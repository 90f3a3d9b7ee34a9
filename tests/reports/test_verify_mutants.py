"""Broken variants of the method, made by editing its source. `pram verify` must notice each."""

import functools
import inspect

import pytest

from algorithms import (
    aggregation,
    ball_accel,
    binary_search,
    composite_sgd,
    debias,
    lambda_search,
    lean_accel,
    phase_oracles,
    recurrence,
    schedule,
    sweep,
    tournament,
)
from algorithms.running import estimates
from reports.verify import acceleration, accuracy, catalogue, rounds, sizes, theorems
from reports.verify.accuracy import Instance
from reports.verify.blocks import ball, boosting, phases, search, sgd, smoothing
from reports.verify.blocks import recurrence as recurrence_checks

pytestmark = pytest.mark.slow

# The function, the text to replace and its replacement, then the checks that must raise the alarm.
MUTANTS = {
    "no Hessian": (
        (composite_sgd.model_sgd, "* samples.xi", "* samples.xi * 0"),
        {"Theorem 1": rounds.hessian, "Proposition 5": ball.proposition_5},
    ),
    "its sign flipped": (
        (composite_sgd.model_sgd, "* samples.xi", "* -samples.xi"),
        {"Corollary 2": sgd.corollary_2},
    ),
    "no momentum": (
        (ball_accel.ball_accel, "State(y + move, v,", "State(y + move, y + move,"),
        {"Proposition 1": acceleration.accuracy},
    ),
    "no debiasing": (
        (ball_accel.ball_accel, "if schedule.debias_levels:", "if False:"),
        {"Proposition 1": acceleration.coarse_accuracy},
    ),
    "debiasing without its weight": (
        (debias.debias, " / chances[level]", ""),
        {"Proposition 1": acceleration.debiasing},
    ),
    "a phase two that returns its first run": (
        (phase_oracles.phase_two, "if plan.runs == 1:", "if True:"),
        {"Lemma 9": phases.lemma_9},
    ),
    "a phase two without its tournament": (
        (phase_oracles.phase_two, "middle = aggregate(runs)", "return aggregate(runs)"),
        {"Lemma 9": phases.lemma_9},
    ),
    "discarding every step that leaves its ball": (
        (lean_accel.lean_accel, "(steady & (lam < largest))", "(lam < largest)"),
        {"Theorem 2": accuracy.spikes},
    ),
    "rho times 4": (
        (schedule.plan_schedule, "rho = c.smoothing", "rho = 4 * c.smoothing"),
        {"Observation 1": smoothing.observation_1},
    ),
    "a random tournament": (
        (tournament.tournament, "rise[:, None] >= 0", "xp.random.random((pairs, 1)) < 0.5"),
        {"Proposition 3": boosting.proposition_3},
    ),
    "aggregation that takes the first": (
        (aggregation.aggregate, "if count == 1:", "if True:"),
        {"Lemma 7": boosting.lemma_7},
    ),
    "a binary search that returns its first try": (
        (binary_search.binary_search, "alpha, x = _", "return project(two(2 * lam), radius)  #"),
        {"Proposition 4": search.proposition_4},
    ),
    "a search for lambda that returns its first try": (
        (lambda_search.search_lambda, "times=schedule.search_tries", "times=1"),
        {"Proposition 1": acceleration.search},
    ),
    "a sequential recurrence": (
        (recurrence.all_iterates, "    *batch, count", "    block = 1\n    *batch, count"),
        {"Proposition 2": recurrence_checks.proposition_2},
    ),
    "a sequential sweep": (
        (sweep.sweep, "    *batch, count", "    block = 1\n    *batch, count"),
        {"Corollary 4": recurrence_checks.corollary_4},
    ),
    "the limit K^0.9": (
        (schedule.plan_schedule, "math.ceil(k * (", "math.ceil(k**0.9 * ("),
        {"Proposition 1": acceleration.calls, "Theorem 1": theorems.lower_bound},
    ),
}


@pytest.fixture
def mutate(monkeypatch):
    """Swap a function's code, so that every module that has imported it runs the edited text."""

    source_of = functools.cache(inspect.getsource)

    def edit(function, old, new):
        function = inspect.unwrap(function)
        source = source_of(function)
        assert source.count(old) == 1
        names = dict(function.__globals__)
        exec(source.replace(old, new), names)
        monkeypatch.setattr(function, "__code__", inspect.unwrap(names[function.__name__]).__code__)

    # Estimates are cached, and those of a broken method must not outlive it.
    monkeypatch.setattr(estimates, "_shape_only", estimates._shape_only.__wrapped__)
    monkeypatch.setattr(sizes, "_estimate", sizes._estimate.__wrapped__)
    return edit


@pytest.mark.parametrize(
    ("name", "statement"), [(name, s) for name, (_, checks) in MUTANTS.items() for s in checks]
)
def test_a_broken_variant_fails_the_statement_that_it_breaks(name, statement, mutate):
    edit, checks = MUTANTS[name]
    assert checks[statement] in [check.run for check in catalogue.select([statement])]
    mutate(*edit)
    alarm = next(finding for finding in checks[statement](False) if finding.alarming)
    assert (alarm.statement, alarm.verdict) == (statement, "fails")


def test_runs_with_data_tell_a_limit_of_k_from_a_lower_or_a_higher_one(mutate, monkeypatch):
    # The runs lift the limit, so they are made once.
    monkeypatch.setattr(Instance, "solve", functools.cache(Instance.solve))
    monkeypatch.setattr(acceleration, "CHAINS", (16, 64, 256, 512, 1024))
    for power, verdict in (1, "holds"), (0.9, "fails"), (1.15, "fails"):
        mutate(schedule.plan_schedule, "math.ceil(k * (", f"math.ceil(k**{power} * (")
        found = [next(check(False)) for check in (rounds.needed, acceleration.passes)]
        assert [finding.verdict for finding in found] == [verdict] * 2


@pytest.mark.parametrize("power", [0.9, 1.1])
def test_runs_with_data_notice_another_power_in_the_inner_t(power, mutate):
    mutate(composite_sgd.steps_for, "math.ceil(steps)", f"math.ceil(steps**{power})")
    assert next(sgd.steps_needed(False)).alarming
