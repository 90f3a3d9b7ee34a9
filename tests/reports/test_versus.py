import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pram
import reports
from reports.side_by_side import crossovers

PAIR = {"sort": np.sort, "pairs": lambda x: (x[:, None] > x).sum(1)}
ODD_NAME = r"<b>κ_1 & 5% $x$ \ {#}"


def vector(n):
    return pram.placeholder(n)


def costing(work):
    """A program whose work is this function of its size."""
    return lambda x: -np.broadcast_to(x[0], work(x.shape[0]))


def by_running_all(cost_at, sizes):
    """The changes of the lead between two programs, from their costs at every size."""
    changes, leader = [], None
    for n in sizes:
        (a, first), (b, second) = cost_at(n).items()
        cheaper = leader if first == second else a if first < second else b
        changes += [(n, cheaper)] * (leader not in (None, cheaper))
        leader = cheaper
    return changes


@pytest.mark.parametrize("quantity", ["work", "depth", "time"])
def test_crossovers_are_those_that_running_every_size_finds(quantity):
    def cost_at(n):
        costs = {name: pram.measure(fn, vector(n)).cost for name, fn in PAIR.items()}
        if quantity == "time":
            return {name: c.depth + (c.work - c.depth) // 256 for name, c in costs.items()}
        return {name: getattr(cost, quantity) for name, cost in costs.items()}

    expected = by_running_all(cost_at, range(2, 151))
    both = reports.versus(PAIR, vector, {"n": [2, 150]}, processors=256)
    assert both.crossovers(quantity) == expected
    assert len(expected) >= {"work": 0, "depth": 1, "time": 2}[quantity]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=40))
def test_no_change_is_missed_where_costs_do_not_fall(rises):
    costs = {n: {"a": a, "b": b} for n, (a, b) in enumerate(np.cumsum(rises, 0).tolist(), 1)}
    lead = crossovers.search({n: costs[n] for n in (1, len(costs))}, lambda n: (costs[n], 1))
    assert lead.changes == by_running_all(costs.get, costs)
    assert lead.complete


def test_a_crossover_is_exact_at_any_size():
    programs = {"square": costing(lambda n: n * n), "line": costing(lambda n: (10**20 + 7) * n)}
    both = reports.versus(programs, vector, {"n": [1e3, 1e30]})
    assert both.crossovers("work") == [(10**20 + 8, "line")]


def test_a_search_that_cannot_be_finished_says_so(monkeypatch):
    monkeypatch.setattr(crossovers, "MOST_SIZES", 5)
    programs = {"a": costing(lambda n: n), "b": costing(lambda n: n + 1)}
    both = reports.versus(programs, vector, {"n": [1, 10**6]})
    assert "There may be more changes" in both.story(both.quantities[0])


def test_sizes_that_a_program_refuses_are_left_out():
    programs = {
        "blocks": lambda x: costing(lambda n: 1130)(x.reshape(-1, 20).T[0]),
        "all": np.negative,
    }
    both = reports.versus(programs, vector, {"n": [100, 10_000]})
    assert both.crossovers("work") == [(1140, "blocks")]
    assert "a program fails" in both.story(both.quantities[0])
    with pytest.raises(ValueError, match="while running blocks at n = 30"):
        reports.versus(programs, vector, {"n": [30]})


def test_with_data_only_the_listed_sizes_run_and_each_program_gets_the_same():
    kept, seen = {n: np.arange(n, 0, -1.0) for n in (2, 16, 64)}, []

    def in_place(x):
        seen.append(float(x[0]))
        x.sort()

    programs = {"in place": in_place, "again": in_place, "pairs": lambda x: PAIR["pairs"](-x)}
    both = reports.versus(programs, lambda n: kept[n], {"n": kept})
    assert both.crossovers("span") == [(16, "pairs")]
    assert seen == [2, 16, 64] * 2


def test_each_program_may_have_its_own_inputs_and_random_ones_repeat():
    seen = []
    inputs = {"a": lambda n, rng: rng.random(n), "b": lambda n, rng: (rng.random(n), 2)}
    programs = dict.fromkeys("ab", lambda x, *_: seen.append(float(x[0])))
    reports.versus(programs, inputs, [{"n": 3}])
    assert seen[0] == seen[1]


@pytest.fixture(scope="module")
def products():
    programs = {ODD_NAME: lambda A, x: (A @ A) @ x, "=right": lambda A, x: A @ (A @ x)}
    sizes = {"n": [4, 64, 2**20], "d": 1}
    return reports.versus(programs, lambda n, d: (vector((n, n)), vector((n, d))), sizes, omega=3)


def test_the_table_has_counts_and_leading_terms(products):
    rows = [line.split() for line in repr(products).splitlines()]
    assert ["64", f"{64 * 64 * 127 + 64 * 127:,}", f"{2 * 64 * 127:,}"] in rows
    assert ["leading", "term", "2", "n^3", "4", "n^2"] in rows
    assert ["leading", "term", "2", "lg", "n", "2", "lg", "n"] in rows
    assert "d = 1, omega = 3, exact" in repr(products)


def test_no_formula_is_shown_against_a_listed_count(monkeypatch):
    square = pram.formula(costing(lambda n: n * n), vector)
    monkeypatch.setattr(pram, "formula", lambda *_, **__: square)
    programs = {"true": costing(lambda n: n * n), "not": costing(lambda n: min(n * n, 8 * n))}
    found = reports.versus(programs, vector, {"n": [4, 16, 64]}).data()["programs"]
    assert [found[name]["leading"]["work"] for name in programs] == ["n^2", "slope 1.00"]


def test_doubts_and_omega_are_mentioned():
    def hides(x):
        np.zeros(1)[0] = x[0, 0]

    programs = {"square": lambda A: A @ A, "hides": hides, "idle": lambda A: None}
    text = " ".join(reports.versus(programs, lambda n: np.eye(n), {"n": [4]}).warnings())
    assert all(part in text for part in ("schoolbook", "hides: possibly", "idle: nothing"))


@pytest.mark.parametrize(
    ("end", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml"), ("html", b"<!doc")]
)
def test_figures_and_the_page(products, tmp_path, end, start):
    products.save(path := tmp_path / f"figure.{end}")
    assert path.read_bytes().startswith(start)
    assert b"omega = 3" in path.read_bytes()
    assert end != "html" or "<b>κ" not in path.read_text("utf-8")


def test_csv_and_json_hold_the_exact_counts(products, tmp_path):
    products.save(tmp_path / "a.csv")
    products.save(tmp_path / "a.json")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    stored = json.loads((tmp_path / "a.json").read_text())["programs"]
    assert [row["program"] for row in rows] == [ODD_NAME] * 3 + ["'=right"] * 3
    assert int(rows[2]["work"]) == stored[ODD_NAME]["work"][2] == (2**40 + 2**20) * (2**21 - 1)


def test_the_latex_table(products, tmp_path):
    products.save(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text("utf-8")
    assert r"$<$b$>$$\kappa$\_1 \& 5\% \$x\$ \textbackslash{} \{\#\}" in text
    assert r"$2 n^{3}$ & $4 n^{2}$" in text
    assert r"$2.31 \times 10^{18}$" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_takes_the_table_without_any_package(products, tmp_path):
    products.save(tmp_path / "table.tex")
    text = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "document.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "document"]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)


def test_bad_input_is_named(products, tmp_path):
    grid = reports.versus(PAIR, lambda m, n: vector(m * n), {"m": [1, 2], "n": [1, 2]})
    for call, message in [
        (lambda: reports.versus([np.sort], vector, {"n": [2]}), "by name"),
        (lambda: reports.versus(PAIR, {"sort": vector}, {"n": [2]}), "pairs has no inputs"),
        (lambda: reports.versus(PAIR, vector, [2, 4]), "cannot read the sizes"),
        (lambda: reports.versus(PAIR, vector, {"n": [2.5]}), "n is 2.5"),
        (lambda: reports.versus(PAIR, vector, {"n": [2]}, processors=0), "processors"),
        (lambda: grid.crossovers("work"), "m and n vary"),
        (lambda: products.crossovers("speed"), "work, depth"),
        (lambda: products.save(tmp_path / "a.jpg"), "png, svg, pdf, tex"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
