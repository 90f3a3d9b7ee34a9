"""Each example asserts its own value and bound. Here they run, and smaller bounds must fail.

The manual's table of them is checked too. Run this file to renew it.
"""

import json
import math
import re
import runpy
from pathlib import Path

import pytest

import pram
from reports.cli import main

ROOT = Path(__file__).parents[1]
EXAMPLES, PAGE = ROOT / "examples", ROOT / "docs" / "reference" / "examples.md"
NAMES = sorted(path.stem for path in EXAMPLES.glob("*.py"))
NOT_TIGHT = {"independent_set", "submodular"}
"""On these inputs the rounds grow more slowly than the bound, so a smaller one is not refuted."""
SLOW = {"conjugate_gradients", "connected_components", "maximum", "merge_sort"}
SLOW |= {"bitonic_sort", "broadcast", "fft", "strassen"}


def marked(names):
    return [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in names]


def check(name, **claims):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["check"](**claims)


def row(name, verdict):
    """The model, and each bound with the formula that was found for it."""
    cells = []
    for quantity in ("work", "depth", "query_depth"):
        finding = verdict.findings.get(quantity)
        cell = finding.bound.replace(" * ", " ") if finding else ""
        short = finding and finding.formula and len(finding.formula) < 45
        cells.append(f"{cell}: `{finding.formula}`" if short else cell)
    return [f"[{name}](../../examples/{name}.py)", verdict.model, *cells]


@pytest.mark.parametrize("name", marked(NAMES))
def test_the_example_passes_as_the_manual_says(name, capfd, monkeypatch):
    verdicts, real = [], pram.check
    monkeypatch.setattr(
        pram, "check", lambda *a, **k: verdicts.append(real(*a, **k)) or verdicts[-1]
    )
    status = main(["run", str(EXAMPLES / f"{name}.py"), "--json"])
    out, err = capfd.readouterr()
    assert status == 0, err
    runs = json.loads(out)["runs"]
    assert len(runs) == (2 if name in ("prefix_sums", "hidden_read") else 1)
    verdict = [verdict for verdict in verdicts if verdict][-1]
    assert {run["model"] for run in runs} == {verdict.model} != {None}
    line = re.search(rf"^\| \[{name}\].*", PAGE.read_text(encoding="utf-8"), re.MULTILINE)[0]
    for found, stated in zip(row(name, verdict), line.split("|")[1:-1], strict=True):
        assert stated.strip() == found


@pytest.mark.parametrize("name", marked(sorted(set(NAMES) - NOT_TIGHT - {"hidden_read"})))
def test_bounds_a_logarithm_too_small_are_refuted(name):
    example = runpy.run_path(str(EXAMPLES / f"{name}.py"))["check"]
    size = {"breadth_first_search": "w", "conjugate_gradients": "kappa"}.get(name, "n")
    bounds = zip(example.__code__.co_varnames, example.__defaults__, strict=False)
    smaller = {key: f"({b}) / log({size})" for key, b in bounds if isinstance(b, str)}
    assert {finding.status for finding in example(**smaller).findings.values()} == {"refuted"}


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


if __name__ == "__main__":
    rows = [["Example", "Model", "Work", "Depth", "Rounds"], ["---"] * 5]
    rows += [row(name, check(name)) for name in NAMES]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    text = re.sub(r"^\| Example \|.*", table, PAGE.read_text(encoding="utf-8"), flags=re.M | re.S)
    PAGE.write_text(text, encoding="utf-8")
