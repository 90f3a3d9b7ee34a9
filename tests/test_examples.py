"""Each example asserts its own value and bound. Here they run, and smaller bounds must fail."""

import json
import math
import runpy
from pathlib import Path

import pytest

from reports.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"


def check(name, **claims):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["check"](**claims)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_the_example_passes_and_only_its_own_runs_are_reported(path, capfd):
    status = main(["run", str(path), "--json"])
    out, err = capfd.readouterr()
    assert status == 0, err
    assert "consistent" in err
    assert len(json.loads(out)["runs"]) == (2 if path.stem in ("prefix_sums", "hidden_read") else 1)


@pytest.mark.parametrize(
    ("name", "claims"),
    [
        ("list_ranking", {"work": "n", "depth": "1"}),
        ("bitonic_sort", {"work": "n * log(n)", "depth": "log(n)"}),
        ("strassen", {"work": "n^2.78", "depth": "1"}),
        ("newton_schulz", {"work": "n^omega", "depth": "log(n)"}),
        ("conjugate_gradients", {"rounds": "kappa^0.1"}),
    ],
)
def test_smaller_bounds_are_refuted(name, claims):
    assert {finding.status for finding in check(name, **claims).findings.values()} == {"refuted"}


def test_strassens_exponent_is_observed_whatever_is_claimed():
    exponent = check("strassen", work="n^3")["work"].exponents["n"]
    assert exponent == pytest.approx(math.log2(7), abs=0.002)


def test_the_report_points_at_the_hidden_read(capfd):
    main(["run", str(EXAMPLES / "hidden_read.py"), "--json"])
    slow, fast = json.loads(capfd.readouterr().out)["runs"]
    blamed = [(line["source"], line["reads"]) for line in slow["depth_path"] if line["reads"]]
    assert blamed == [("rows.append(row / max(norm, 1.0))", 100)]
    assert fast["reads"] == []
    assert slow["depth_without_reads"] <= fast["cost"]["depth"] < 10
