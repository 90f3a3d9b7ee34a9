"""The race is fair: every method gets the same search, and a lead has to hold on every seed."""

import json
import math
import operator

import pytest

import algorithms
from algorithms.profiles import SHALLOW
from reports.plotting import render
from reports.verify import catalogue, race, summary, tuning
from reports.verify.accuracy import Instance
from reports.verify.plots import plots

SMALL = Instance("funnel", 2, 8)


def test_every_search_starts_from_the_default_and_has_its_result_stored():
    assert tuning.KNOBS.keys() == race.TUNED.keys() == algorithms.METHODS.keys()
    for method, knobs in tuning.KNOBS.items():
        assert knobs.keys() == race.TUNED[method].keys()
        for at, (start, _) in knobs.items():
            assert operator.attrgetter(at)(SHALLOW) in (start, None)


@pytest.mark.parametrize("method", ["ball-newton", "smoothed-agd", "vaidya", "sgd"])
def test_the_search_tries_as_many_settings_for_each_method_and_keeps_the_best(method, monkeypatch):
    solve, found = Instance.solve, []

    def noted(*args, **kwargs):
        found.append(solve(*args, **kwargs))
        return found[-1]

    monkeypatch.setattr(Instance, "solve", noted)
    best = tuning.profile_of(tuning.tune(method, [SMALL], trials=9))
    assert len(found) == 9
    least = min(trial.cost.depth for trial in found if trial.reached())
    assert solve(SMALL, method, best, tuning.SEED, cut=True).cost.depth == least


@pytest.mark.parametrize(
    ("tuned", "verdict"),
    [([30, 40], "holds"), ([5, 9], "fails"), ([15, 60], "inconclusive"), ([5, math.inf], "holds")],
)
def test_a_lead_has_to_survive_the_rivals_tuning(tuned, verdict):
    ours, theirs = {"default": [10, 20], "tuned": [10, math.inf]}, {"default": [50, 60]}
    found = {"ball-newton": ours, "sgd": theirs | {"tuned": tuned}}
    assert race.standing(SMALL, found).verdict == verdict


def test_the_race_runs_only_by_name_and_is_drawn(monkeypatch):
    assert race.RACE not in {check.name for check in catalogue.select([])}
    monkeypatch.setattr(race, "INSTANCES", [SMALL])
    monkeypatch.setattr(race, "NOISY", SMALL._replace(noise=1))
    (check,) = catalogue.select(["race"])
    findings = list(check.run(False))
    assert [len(f.details["race_depths"]) for f in findings] == [6, 2, 2]
    json.dumps(summary.facts(findings, False), allow_nan=False)
    (plot,) = plots(findings)
    assert b"<svg" in render(plot.figure, "svg")
