"""What a report says first: the totals, and the lines that matter most."""

import json
import linecache
import sys
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from graph_paths import longest_path
from hypothesis import given
from hypothesis import strategies as st

import pram
import reports
from pram.analysis.paths import Analysis
from reports.trace import boxes

STATEMENTS = [
    "{} = {} + {}",
    "{} = np.cumsum({}) * {}",
    "{} = {} - {}.sum()",
    "{}[0] = {}[1] * {}[2]",
]
STATEMENTS += ["{} = {} if {}[0] > 0 else a"]
register = st.sampled_from("abc")
programs = st.lists(
    st.builds(str.format, st.sampled_from(STATEMENTS), register, register, register), max_size=26
)


def measured(statements, passes=2):
    space = {"np": np}
    body = "".join(f"\n        {statement}" for statement in ["pass", *statements])
    exec(f"def f(a, b, c):\n    for _ in range({passes}):{body}", space)
    with np.errstate(all="ignore"):
        return pram.measure(space["f"], np.ones(4), np.ones(4), np.ones(4))


def two_scans(x, y):
    a = np.cumsum(x)
    b = np.cumsum(y)
    return a + b


def test_a_line_that_another_path_matches_gains_nothing():
    report = reports.report(pram.measure(two_scans, np.ones(64), np.ones(64)))
    lines = [
        (x["source"], x["work"], x["depth"], x["depth_without"]) for x in report.data()["lines"]
    ]
    assert lines == [
        ("return a + b", 64, 1, 11),
        ("b = np.cumsum(y)", 120, 11, 12),
        ("a = np.cumsum(x)", 120, 0, 12),
    ]
    assert repr(report).splitlines()[1] == "work 304, depth 12, parallelism 25.3"
    assert "another path would still take 12" in repr(report)


@given(programs)
def test_the_depth_without_a_line_is_what_networkx_finds(statements):
    run = measured(statements)
    lines = reports.report(run).data()["lines"]
    assert sum(line["work"] for line in lines) == run.cost.work
    assert sum(line["depth"] for line in lines) == run.cost.depth
    assert all(
        x["depth_without"] is not None for x in sorted(lines, key=lambda x: -x["depth"])[:20]
    )
    for line in (line for line in lines[:4] + lines[-1:] if line["depth_without"] is not None):
        for _, node in run.graph.nodes.data():
            node["rest"] = node["depth"] * (node["line"] != line["line"])
        assert line["depth_without"] == longest_path(run.graph, "rest")


def test_depths_past_64_bits_stay_exact():
    def f(x):
        y = pram.primitive(work=10**30, depth=10**30)(np.negative)(x)
        z = pram.primitive(work=10**30, depth=10**30 - 5)(np.negative)(x)
        return y + z

    lines = reports.report(pram.measure(f, np.ones(1))).data()["lines"]
    assert [line["depth_without"] - 10**30 for line in lines] == [-4, 0, 1]


def test_the_heaviest_line_is_shown_though_it_is_off_the_path():
    run = measured(["c = np.ones(10**4) * c[0]", *["a = a + a"] * 9], passes=1)
    answer = repr(reports.report(run)).partition("Critical path")[0]
    assert "10,000" in answer


def test_the_schoolbook_work_is_shown_where_it_differs():
    def report(fn, **options):
        return reports.report(pram.measure(fn, np.eye(64), **options))

    square, row = report(lambda A: A @ A), report(lambda A: A @ A[0])
    plain = report(lambda A: A @ A, omega=3)
    assert "Schoolbook work (omega = 3): 520,192" in repr(square)
    assert square.data()["schoolbook_work"] == 64 * 64 * 127
    assert "Schoolbook" not in repr(row) + repr(plain)
    folded = reports.report(
        pram.measure(pram.subroutine(lambda A: A @ A), pram.placeholder((8, 8)))
    )
    assert folded.data()["schoolbook_work"] is None
    assert "omega=3" in repr(folded)


@pytest.mark.parametrize(
    ("counted", "words"),
    [("arrays", "traced arrays"), ("numpy", "capture"), ("python", "Python's")],
)
def test_a_report_says_what_was_counted(counted, words):
    run = attrs.evolve(pram.measure(np.sum, np.ones(4)), counted=counted)
    assert words in repr(reports.report(run))
    assert words in run._repr_html_()


@pytest.mark.parametrize("passes", [1, 40])
@given(statements=programs.map(lambda statements: statements[:8]))
def test_boxes_hold_every_node_and_lie_below_their_parents(statements, passes):
    run = measured(statements, passes)
    drawn = boxes.picture(Analysis(run)).boxes
    assert sum(box.nodes for box in drawn) == sum(1 for _ in run.log)
    assert sum(box.work for box in drawn) == run.cost.work
    assert all(
        drawn[parent].bottom < box.top <= box.bottom for box in drawn for parent in box.parents
    )


def test_the_timeline_has_arrows_plain_names_and_a_counter_that_ends_at_zero(tmp_path):
    def f(x, y):
        with pram.scope("κ step"):
            return (np.cumsum(x)[0] + np.cumsum(y)) * 2

    reports.report(pram.measure(f, np.ones(8), np.ones(64))).save(path := tmp_path / "a.perfetto")
    assert "κ step" in path.read_text("utf-8")
    events = json.loads(path.read_text("utf-8"))["traceEvents"]

    def slice_under(end):
        on_track = (e for e in events if e["ph"] == "X" and e["tid"] == end["tid"])
        (found,) = (e for e in on_track if e["ts"] <= end["ts"] <= e["ts"] + e["dur"])
        return found["name"], found["dur"]

    ends = [(e["id"], e["ph"], *slice_under(e)) for e in events if e["ph"] in "sf"]
    assert ends == [
        (1, "s", "add.accumulate", 11),
        (1, "f", "add", 1),
        (2, "s", "add", 1),
        (2, "f", "multiply", 1),
    ]
    assert [(e["ts"], e["args"]) for e in events if e["ph"] == "C"][-1] == (13, {"a step": 0})


def test_cells_are_named_as_cells(monkeypatch):
    file, code = "/tmp/ipykernel_77/123456.py", "def f(x):\n    np.ones(1)[0] = x.sum()\n"
    shell = SimpleNamespace(compile=SimpleNamespace(format_code_name={file: ("Cell", "In[7]")}.get))
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(linecache.cache, file, (len(code), None, code.splitlines(True), file))
    exec(compile(code, file, "exec"), space := {"np": np})
    run = pram.measure(space["f"], np.ones(4))
    for shown in run._repr_html_(), repr(reports.report(run)), str(run.unseen[0]):
        assert "cell 7, line 2" in shown
        assert "ipykernel" not in shown


def test_a_verdict_has_a_table_and_a_plot_for_each_bound():
    sizes = {"n": [2**k for k in range(4, 40, 6)]}
    costs = [pram.Cost(n * n, 3) for n in sizes["n"]]
    shown = pram.claims.judge(sizes, costs, {"work": "n", "depth": "1"})._repr_html_()
    assert shown.count("<svg") == 2
    assert all(part in shown for part in ("work / bound", ">refuted<", ">consistent<", "<table"))
