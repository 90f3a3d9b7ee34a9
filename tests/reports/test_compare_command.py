import csv
import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import algorithms
import oracles
from reports import plotting
from reports.cli import main
from reports.comparing import Case, Store, Sweep, plots, trial

OUT = Path("pram-compare")
SMALL = ("--dim", "3", "--kappa", "8", "--seeds", "2", "--no-plots")
TABLE = "a,b,y\n1,20,5\n2,10,4\n3,40,11\n4,30,10\n"
FIT = ("--loss", "lad", "--standardize", "--method", "sgd", "--seeds", "1", "--no-plots")
ORACLE = """
import numpy as np

def value(x):
    return np.abs(x - 0.5).sum()

def gradient(points, rng):
    print("noise on standard output")
    return np.sign(points - 0.5)

def one_at_a_time(points, rng):
    if len(points) > 1:
        raise RuntimeError("[/bold] one point only")
    return np.sign(points - 0.5)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "compared", raising=False)
    (tmp_path / "compared.py").write_text(ORACLE)


@pytest.fixture
def facts(capsys):
    def facts(*arguments):
        assert main(["compare", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return facts


@pytest.fixture
def text(capsys):
    def text(*arguments):
        assert main(["compare", *arguments]) == 0
        return " ".join(" ".join(capsys.readouterr()).split())

    return text


def rows(name):
    with (OUT / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_json_and_csv_agree(facts, text):
    data = facts(*SMALL)
    assert json.loads((OUT / "comparison.json").read_text()) == data
    measured = data["tables"][0]["rows"]
    assert [row["method"] for row in measured] == list(algorithms.METHODS)
    shown = text(*SMALL)
    assert "12 of 12 runs are already in" in shown
    assert "ball-newton loses on queries to" in shown and "which no method has" in shown
    for row, line in zip(measured, rows("comparison.csv"), strict=True):
        assert float(line["error_high"]) == row["error"]["high"]
        assert float(line["work"]) == np.mean([run["cost"]["work"] for run in row["runs"]])
        assert f"{round(float(line['work'])):,}" in shown


@pytest.mark.slow
def test_a_sweep_finds_sgds_exponents_and_draws_them(facts):
    sizes = ("--dim", "2,4", "--kappa", "6,8", "--kappa", "12")
    data = facts(*sizes, "--method", "sgd", "--seeds", "1")
    fits = {e["variable"]: e for e in data["exponents"] if e["measure"] == "query_depth"}
    assert fits["kappa"]["fitted"] == pytest.approx({"mean": 2, "low": 2, "high": 2})
    assert (fits["kappa"]["stated"], fits["dim"]["fitted"]["mean"]) == pytest.approx((2, 0))
    assert len(rows("exponents.csv")) == len(data["exponents"]) == 10
    for name in plots.NAMES:
        assert (OUT / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ElementTree.parse(OUT / f"{name}.svg").getroot().tag.endswith("svg")
    facts(*SMALL, "--method", "sgd")
    assert {file.suffix for file in OUT.iterdir()} == {".jsonl", ".json", ".csv"}
    assert not (OUT / "exponents.csv").exists()


def test_the_plots_hold_the_measured_numbers():
    cases = [Case(oracles.builtin("ravine", 2, kappa), 1 / kappa) for kappa in (6, 8)]
    comparison = Sweep(cases, ["sgd"], [0, 1]).run()
    figures = plots.figures(comparison)
    rounds = figures["cost-kappa"].axes[1]
    assert (rounds.get_xscale(), rounds.get_yscale()) == ("log", "log")
    assert rounds.lines[0].get_xydata().tolist() == [[6, 36], [8, 64]]
    curve = figures["error-rounds"].axes[1].lines[0]
    assert curve.get_xydata()[-1] == pytest.approx(
        [64, 8 * comparison.tables[1].rows[0].error.mean]
    )
    assert curve.get_color() == rounds.lines[0].get_color()
    assert len({plotting.style(name)["color"] for name in algorithms.METHODS}) == 6


def test_a_refused_method_keeps_its_row(text):
    shown = text(*SMALL, "--profile", "paper", "--methods", "ball-newton,sgd")
    assert "ball-newton too long" in shown and "--force" in shown and "64 64" in shown
    assert [row["status"] for row in rows("comparison.csv")] == ["too long", "done"]


def test_a_failing_method_keeps_its_row_and_is_not_stored(text):
    own = ("--oracle", "compared:one_at_a_time", "--lipschitz", "2", *SMALL)
    shown = text(*own, "--methods", "sgd,ball-newton")
    assert "ball-newton, failed: RuntimeError: [/bold] one point only" in shown
    assert "Errors are not known without --objective" in shown
    assert {point.method for point in Store(OUT / "points.jsonl").points.values()} == {"sgd"}
    assert main(["compare", *own, "--methods", "ball-newton"]) == 2


def test_an_unknown_optimum_is_replaced_by_the_best_value_in_the_ball(facts):
    own = ("--oracle", "compared:gradient", "--objective", "compared:value", "--radius", "0.5")
    data = facts(*own, "--dim", "2", "--eps", "0.1", "--seeds", "1", "--no-plots")
    (table,) = data["tables"]
    optimum = 1 - 0.5 * 2**0.5
    assert table["reference"]["kind"] == "best found" and "L was estimated" in data["notes"][0]
    assert optimum - 1e-12 <= table["reference"]["value"] < optimum + 0.05


def test_a_start_that_meets_eps_is_called_out(text):
    shown = text("--problem", "distance", "--eps", "0.95", "--seeds", "1", "--no-plots")
    assert "this comparison means nothing" in shown and "loses" not in shown


def test_changed_data_is_never_mixed_and_its_name_stays_text(facts):
    file = Path("=[red].csv")
    for table in (TABLE, TABLE, TABLE.replace("11", "12")):
        file.write_text(table)
        reference = facts(file.name, *FIT, "--kappa", "8")["tables"][0]["reference"]
    assert reference["kind"] == "solved"
    assert len(Store(OUT / "points.jsonl").points) == 2
    facts(file.name, *FIT, "--kappa", "8", "--loss", "quantile")
    assert rows("comparison.csv")[0]["problem"] == "'0.5-quantile loss on =[red].csv"


def test_standard_input_serves_a_whole_sweep(facts, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    assert [t["kappa"] for t in facts("-", *FIT, "--kappa", "8,4")["tables"]] == [4, 8]


def test_a_fixed_dimension_is_not_swept(facts):
    data = facts("--problem", "maxquad", *SMALL, "--dim", "5", "--method", "sgd")
    assert [table["dim"] for table in data["tables"]] == [10] and not data["exponents"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--dim", "4,x"), "--dim"),
        (("--dim", "1,000"), "commas go between values"),
        (("--kappa", "8,"), "--kappa"),
        (("--kappa", "nan"), "--kappa"),
        (("--kappa", "8", "--eps", "0.1"), "not both"),
        (("--methods", "sgd,newton"), "unknown method"),
        (("--profile", "fast"), "unknown profile"),
        (("--omega", "4"), "omega"),
        (("--seeds", "0"), "--seeds"),
        (("--workers", "0"), "--workers"),
        (("--out", "compared.py"), "name of a folder"),
        (("compared.py", "--dim", "3"), "its own dimension"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(arguments, cause, capsys):
    assert main(["compare", *arguments]) == 2
    assert cause in capsys.readouterr().err and not OUT.exists()


def test_a_users_file_with_one_of_our_names_is_not_overwritten(capsys):
    Path("comparison.csv").write_text("mine")
    assert main(["compare", *SMALL, "--out", "."]) == 2
    assert "overwritten" in capsys.readouterr().err and Path("comparison.csv").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_same_command_goes_on_after_a_signal(name, status, facts):
    arguments = (*SMALL, "--method", "sgd", "--seeds", "20")
    start = (
        "import signal, sys; from reports.cli import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    command = [sys.executable, "-c", start, "compare", *arguments, "--seeds", "2000"]
    trial._code.cache_clear()  # both processes must see the same source, even while it is edited
    trial._code()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        points = OUT / "points.jsonl"
        while process.poll() is None and not (points.exists() and Store(points).points):
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    kept = len(Store(points).points)
    assert facts(*arguments) == facts(*arguments, "--out", "uninterrupted")
    assert len(points.read_bytes().splitlines()) - Store(points).damaged == 1 + max(kept, 20)


@pytest.mark.slow
def test_workers_and_a_cluster_change_no_number(facts):
    distributed = pytest.importorskip("distributed")
    own = ("--oracle", "compared:gradient", "--objective", "compared:value", "--lipschitz", "2")
    arguments = (*own, *SMALL, "--methods", "sgd,ball-newton")
    with distributed.LocalCluster(  # started first, so that it cannot import the user's module
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        alone = facts(*arguments)
        assert facts(*arguments, "--workers", "2", "--out", "local") == alone
        assert facts(*arguments, "--scheduler", cluster.scheduler_address, "--out", "dask") == alone
