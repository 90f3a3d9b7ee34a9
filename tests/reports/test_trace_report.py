import csv
import io
import json
import re
import shutil
import subprocess
from itertools import pairwise
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from rich.console import Console

import pram
import reports
from reports.trace.export import FORMATS

g = pram.Oracle(lambda points, rng: np.sign(points))
NAMES = ["[/bold]x[red]", '<script>"&amp;</script>', "=1+1", "a\\N\\", ":smile:", "κ"]


def descend(A, x, name="step"):
    for _ in range(3):
        with pram.scope(name):
            x = x - A @ A @ g(x)
        with pram.scope("test"):
            if x @ x < 0:
                break
    return x


def measure(name="step", **options):
    return pram.measure(descend, np.eye(8), np.ones(8), name, **options)


def printed(renderable, width=100):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return console.file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(run, format):
        reports.report(run).save(path := tmp_path / f"out.{format}")
        return path

    return save


def test_the_report_points_at_the_read_in_the_users_source():
    text = printed(reports.report(measure()))
    assert re.search(r"test_trace_report.py:\d+ +if x @ x < 0: +← read x2", text)
    assert re.search(r"3 +100% +test_trace_report.py:\d+ +x = x - A @ A @ g\(x\)", text)
    assert "Queries count as free" in text


def test_json_holds_the_same_facts():
    run = measure()
    report = reports.report(run, processors=[1], oracle_depth=100, oracle_work=200)
    data = json.loads(json.dumps(report.data()))
    assert data["cost"]["work"] == data["scopes"]["work"] == run.cost.work
    assert data["time"][0]["at_most"] == run.cost.work + 3 * 200
    assert [(line["source"], line["reads"]) for line in data["reads"]] == [("if x @ x < 0:", 3)]
    assert reports.scope_data(run) == report.data()["scopes"]
    assert reports.report(run, omega=3).data()["cost"]["work"] == measure(omega=3).cost.work


def test_declared_costs_are_marked():
    def fn(x):
        with pram.scope("mine"):
            pram.primitive(work=50, depth=5)(np.negative)(x)
        with pram.scope("observed"):
            return x + 1

    report = reports.report(pram.measure(fn, np.ones(3)))
    assert all(mark in repr(report) for mark in ("mine *", "← declared", "Declared costs"))
    assert [s["declared"] for s in report.data()["scopes"]["children"]] == [True, False]
    assert "declared" not in repr(reports.report(measure()))
    assert "sweeps" in repr(reports.report(pram.measure(np.linalg.eigh, np.eye(3))))


def test_a_deep_tree_fits_in_80_columns_with_every_count_whole():
    names = "BallAccel/ball oracle/Newton step/binary search/phase two/composite SGD/recurrence"

    def fn(x, rest):
        with pram.scope(rest[0]):
            return fn(x, rest[1:]) if rest[1:] else pram.loop(lambda x: -g(x), x, times=10**20)

    run = pram.measure(fn, pram.placeholder(10**30), names.split("/"))
    text = printed(reports.scope_tree(run), 80)
    assert re.search(r"└ recurrence +1.00e50 +100% +1.00e20 +100% +1.00e20 +1.00e20 +100%", text)


def test_small_scopes_are_summed_when_there_are_too_many():
    def fn(x):
        for i in range(500):
            with pram.scope(f"s{i}"):
                x = (x * np.ones(1000)).max() if i == 400 else x + 1

    text = printed(reports.scope_tree(pram.measure(fn, np.array(1.0))))
    assert "s400" in text
    assert re.search(r"\(441 more\) +441 ", text)


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name, saved):
    run = measure(name)
    assert name in printed(reports.scope_tree(run))
    report = reports.report(run, name=name)
    assert printed(report).count(name) == 2
    report.save(page := saved(run, "html"))
    assert "<script" not in page.read_text("utf-8")
    assert name in [element.text for element in ElementTree.parse(saved(run, "svg")).iter()]
    assert nx.read_graphml(saved(run, "graphml")).nodes["2"]["scope"] == name
    rows = list(csv.reader(saved(run, "csv").read_text("utf-8").splitlines()))
    first = "scope" if name.isascii() else '\ufeff"scope"'
    assert [row[0] for row in rows] == [first, "/", f"/{name}", "/test"]


def test_control_characters_are_spelled_out(saved):
    run = measure("\x1b[2J\0\n")
    assert r"\x1b[2J\x00\n" in printed(reports.report(run))
    for format in ("svg", "graphml"):
        assert r"\x1b[2J" in "".join(ElementTree.parse(saved(run, format)).getroot().itertext())


def test_dot_escapes_names_and_marks_the_critical_path(saved):
    text = saved(measure('"a\\N&lt;'), "dot").read_text()
    assert r'n1 [label="\"a\\N&amp;lt;\nwork' in text
    assert re.findall(r'(n\d -> n\d) \[color="#c0392b"', text) == ["n1 -> n2", "n2 -> n1"]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
@pytest.mark.parametrize("name", NAMES)
def test_graphviz_draws_names_as_given(name, saved):
    drawn = subprocess.check_output(["dot", "-Tsvg", saved(measure(name), "dot")])
    assert name in [element.text for element in ElementTree.fromstring(drawn).iter()]


def test_a_run_without_scopes_is_folded_by_line(saved):
    def fn(x):
        y = x + 1
        return y * y

    texts = [e.text for e in ElementTree.parse(saved(pram.measure(fn, np.ones(2)), "svg")).iter()]
    assert {"y = x + 1", "return y * y"} <= set(texts)


def test_graphml_is_the_runs_graph(saved):
    run = measure()
    graph = nx.read_graphml(saved(run, "graphml"), node_type=int)
    assert dict(graph.nodes.data()) == dict(run.graph.nodes.data())
    assert sorted(graph.edges) == sorted(run.graph.edges)


def test_the_timeline_spans_the_depth_and_no_track_overlaps(saved):
    run = measure()
    events = json.loads(saved(run, "perfetto.json").read_text())["traceEvents"]
    slices = sorted((e["tid"], e["ts"], e["ts"] + e["dur"]) for e in events if e["ph"] == "X")
    assert max(end for _, _, end in slices) == run.cost.depth
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in pairwise(slices))
    assert sum(e["args"].get("work", 0) for e in events) == run.cost.work
    assert sum(e["name"] == "oracle" for e in events) == 3


def astronomical(A):
    return pram.loop(lambda A: g(A @ A), A, times=10**400, until=lambda A: A.max() < 0)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_takes_huge_and_empty_runs_and_states_its_terms(format, saved):
    huge = pram.measure(astronomical, pram.placeholder((10**70, 10**70)), omega=2.5)
    for run, label in [(huge, "upper bound"), (pram.measure(lambda: 0, omega=2.5), "exact")]:
        text = saved(run, format).read_text("utf-8")
        assert "2.5" in text
        assert label in text
        assert "Infinity" not in text


def test_a_notebook_shows_runs_and_reports():
    run = measure()
    assert f"<td>{run.cost.work:,}</td>" in run._repr_html_()
    assert all(part in reports.report(run)._repr_html_() for part in ("Critical path", "<svg"))


def test_a_run_without_a_graph_reports_totals_and_spares_an_old_file(tmp_path):
    report = reports.report(measure(graph=False))
    assert "Brent" in repr(report)
    (path := tmp_path / "old.svg").write_text("old")
    with pytest.raises(ValueError, match="graph=True"):
        report.save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.svg", "old")]


@pytest.mark.parametrize(("name", "remedy"), [("a.png", "graphml"), ("no/a.svg", "create")])
def test_a_bad_file_name_gets_a_remedy(name, remedy, tmp_path):
    with pytest.raises(ValueError, match=remedy):
        reports.report(measure()).save(tmp_path / name)
