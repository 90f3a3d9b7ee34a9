import itertools
import json
import os
import re
import signal
import socket
import subprocess
import sys
from unittest.mock import Mock

import pytest

import algorithms
import oracles
from reports import cli

MODULE = """
import os, pathlib, time
import numpy as np

calls = 0

def g(points, rng):
    global calls
    calls += 1
    if calls > 4 and os.path.exists("fail"):
        raise RuntimeError("the licence server is down")
    if calls > 4 and os.path.exists("crash"):
        os._exit(1)
    if calls > 4 and os.path.exists("hang"):
        print("hanging", flush=True)
        time.sleep(600)
    return np.sign(points - 0.4) + rng.normal(size=points.shape)

def f(x):
    if calls > 4 and os.path.exists("fail"):
        raise RuntimeError("so is this")
    return np.abs(x - 0.4).sum()

def broken(x):
    return {}["key"]
"""
OWN = ["--oracle", "long_run:g", "--objective", "long_run:f", "--dim", "2", "--eps", "0.4"]


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "long_run.py").write_text(MODULE)

    def run(*flags):
        sys.modules.pop("long_run", None)
        return cli.main(["solve", *flags]), *capsys.readouterr()

    return run


def assert_goes_on_to_the_same_answer(solve, partial):
    resumed = json.loads(solve(*OWN, "--json", "--checkpoint", "run")[1])
    whole = json.loads(solve(*OWN, "--json")[1])
    assert (partial["success"], resumed["success"]) == (False, True)
    assert 1 < partial["cost"]["query_depth"] < whole["cost"]["query_depth"]
    assert (resumed["x"], resumed["cost"]) == (whole["x"], whole["cost"])
    assert "from the checkpoint" in resumed["message"]


@pytest.mark.parametrize(
    ("trouble", "flags", "cause"),
    [("fail", [], "licence server"), ("crash", ["--workers", "1"], "a worker process died")],
)
def test_a_failure_loses_nothing(solve, tmp_path, trouble, flags, cause):
    (tmp_path / trouble).touch()
    status, out, err = solve(*OWN, *flags, "--json", "--checkpoint", "run", "--save", "w.csv")
    assert status == 2
    assert cause in err
    assert [path.name for path in tmp_path.glob("w.*")] == ["w.unfinished.csv"]
    (tmp_path / trouble).unlink()
    assert_goes_on_to_the_same_answer(solve, json.loads(out))


def test_the_terminal_report_is_marked_unfinished(solve, tmp_path):
    (tmp_path / "fail").touch()
    _, out, err = solve(*OWN)
    assert "Unfinished" in out
    assert "long_run.py, line" in err


@pytest.mark.slow
def test_ctrl_c_with_a_busy_worker(solve, tmp_path):
    (tmp_path / "hang").touch()
    flags = [*OWN, "--json", "--workers", "1", "--checkpoint", "run"]
    with subprocess.Popen(
        [sys.executable, "-m", "reports", "solve", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("hanging" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in err
    (tmp_path / "hang").unlink()
    assert_goes_on_to_the_same_answer(solve, json.loads(out))


def test_an_unfinished_report_is_no_longer_than_a_finished_one(solve, tmp_path):
    flags = [*OWN, "--dim", "5000", "--lipschitz", "100", "--eps", "25", "--method", "sgd"]
    whole = solve(*flags)[1]
    (tmp_path / "fail").touch()
    status, part, _ = solve(*flags)
    assert status == 2
    assert len(part.splitlines()) <= len(whole.splitlines())


ROWS = "1,2,1\n3,1,-1\n2,2,1\n"
RESUMED = "are from the checkpoint"


@pytest.mark.parametrize("other", ["1,2,1\n3,1,-1\n2,2,-1\n", "3,1,-1\n1,2,1\n2,2,1\n"])
def test_a_checkpoint_knows_its_data_by_content(solve, tmp_path, other):
    flags = ["--kappa", "3", "--checkpoint", "run", "--json"]
    for name in ("rows.csv", "copy.csv"):
        (tmp_path / name).write_text(ROWS)
    assert solve("rows.csv", *flags)[0] == 0
    assert RESUMED in solve(str(tmp_path / "copy.csv"), *flags)[1]
    (tmp_path / "rows.csv").write_text(other)
    status, _, err = solve("rows.csv", *flags)
    assert status == 2
    assert "problem was" in err


def test_a_checkpoint_that_holds_the_datas_path_goes_on_under_another(solve, tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS)
    problem = oracles.linear_model(oracles.load("rows.csv", classify=True), "hinge").problem()
    checkpoint = algorithms.Checkpoint("run", problem="hinge loss on h.csv (1.513434102)")
    sizes = {"lipschitz": problem.lipschitz, "radius": 1, "eps": 0.9}
    algorithms.minimize(problem.oracle, 2, checkpoint=checkpoint, maxiter=1, **sizes)
    flags = ["rows.csv", "--eps", "0.9", "--checkpoint", "run", "--json"]
    assert RESUMED in solve(*flags)[1]
    (tmp_path / "rows.csv").write_text(ROWS.replace("2,2,1", "2,2,-1"))
    assert "problem was" in solve(*flags)[2]


def test_a_checkpoint_knows_an_oracle_by_its_name_or_its_file(solve, tmp_path):
    flags = ["--dim", "2", "--eps", "0.8", "--checkpoint", "run", "--json", "--oracle"]
    assert solve(*flags, "long_run:g")[0] == 0
    assert RESUMED in solve(*flags, f"{tmp_path}/long_run.py:g")[1]
    (tmp_path / "long_run.py").write_text(MODULE + "h = lambda points, rng: -g(points, rng)")
    assert RESUMED in solve(*flags, "long_run:g")[1]
    assert "problem was" in solve(*flags, "long_run:h")[2]


def test_a_long_run_says_so_before_it_starts(solve, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    assert "should take" not in solve("--kappa", "4")[2]
    monkeypatch.setattr(algorithms, "minimize", interrupted)
    (tmp_path / "wide.svm").write_text("1 1:1 500000:1\n-1 2:1\n")
    assert re.search(r"about \d\d minutes\. With --method sgd .* seconds", solve("wide.svm")[2])
    assert "--method" not in solve("wide.svm", "--method", "sgd")[2]
    assert re.search("--force.* With --method", solve("wide.svm", "--method", "bubeck")[2])


def test_a_slow_oracle_is_timed(solve, monkeypatch):
    minutes = itertools.count(0, 60)
    monkeypatch.setattr("reports.solving.forecast.time", Mock(monotonic=lambda: next(minutes)))
    flags = "--oracle long_run:g --dim 2 --eps 0.1 --method sgd --json"
    _, out, err = solve(*flags.split())
    hours = (json.loads(out)["cost"]["query_depth"] - 3) / 60
    assert err.count(f"needs about {hours:.2g} hours more") == 1


def test_progress_and_warnings_go_to_standard_error(solve, monkeypatch):
    monkeypatch.setattr("reports.solving.running.QUIET_SECONDS", 0)
    status, out, err = solve(*OWN, "--lipschitz", "0.5", "--eps", "0.05", "--json")
    assert (status, json.loads(out)["success"]) == (0, True)
    assert "step 1 of at most" in err
    assert "guarantee is void" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--workers 0", "--workers must be"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("--oracle long_run:broken --dim 2 --eps 1", "KeyError: 'key' (long_run.py"),
    ],
)
def test_bad_input(solve, flags, message):
    status, _, err = solve(*flags.split())
    assert status == 2
    assert message in err


def test_a_scheduler_that_does_not_answer(solve, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("reports.commands.workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, err = solve("--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert status == 2
    assert "no Dask scheduler answers" in err
