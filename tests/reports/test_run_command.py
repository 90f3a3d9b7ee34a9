import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

import reports
from reports.cli import main

HEAD = "import os, sys, numpy as np, pram\n"
SQUARE = "pram.measure(np.matmul, np.eye(4), np.eye(4), omega=3)\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(code, *arguments):
        (tmp_path / "script.py").write_text(HEAD + code)
        return main(["run", "script.py", *arguments]), *capfd.readouterr()

    return run


def test_each_outermost_run_is_reported(command):
    status, out, _ = command(SQUARE + "pram.measure(lambda x: pram.measure(sum, x), np.ones(3))")
    assert status == 0
    assert out.count("Brent") == 2
    assert "matmul (script.py:2)" in out
    assert "work 112, depth 3" in out


def test_a_solve_is_one_run_named_by_the_scripts_line(command):
    code = "import algorithms; g = pram.Oracle(lambda points, rng: np.sign(points - 0.1))\n"
    _, out, _ = command(
        code + "algorithms.minimize(g, 1, lipschitz=1, radius=1, eps=0.5)", "--json"
    )
    (run,) = json.loads(out)["runs"]
    assert run["name"].endswith("(script.py:3)")


def test_json_is_alone_on_standard_output(command):
    _, out, err = command(SQUARE + "print('mine'); os.write(1, b'raw')", "--json", "--omega", "2")
    assert [run["cost"]["work"] for run in json.loads(out)["runs"]] == [28]
    assert "mine" in err
    assert "raw" in err


def test_the_script_gets_its_arguments(command):
    argv = list(sys.argv)
    _, out, err = command("print(__name__, sys.argv[1:])", "-n", "--size=3", "--", "--json")
    assert out == "__main__ ['-n', '--size=3', '--json']\n"
    assert "nothing to report" in err
    assert sys.argv == argv
    assert sys.modules["reports"] is reports


@pytest.mark.parametrize(
    ("ending", "expected", "message"),
    [
        ("sys.exit(7)", 7, ""),
        ("sys.exit('why')", 1, "why"),
        ("assert 1 == 2", 1, "AssertionError"),
        ("pram.measure(np.asarray, np.ones(2))", 2, "TraceError"),
        ("raise KeyboardInterrupt", 130, "KeyboardInterrupt"),
    ],
)
def test_finished_runs_are_reported_however_the_script_ends(command, ending, expected, message):
    status, out, err = command(SQUARE + ending)
    assert status == expected
    assert "work 112" in out
    assert message in err
    assert "runpy" not in err


def test_files_are_numbered_and_land_where_the_command_ran(command, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    status, *_ = command(2 * SQUARE + "os.chdir('elsewhere')", "--svg", "dag.svg")
    assert status == 0
    assert sorted(path.name for path in tmp_path.glob("*.svg")) == ["dag-1.svg", "dag-2.svg"]


@pytest.mark.parametrize(
    "flags",
    [["--svg", "no/a.svg"], ["--dot", "script.py"], ["--omega", "4"], ["--processors", "0"]],
)
def test_bad_flags_are_refused_before_the_script_runs(command, flags):
    status, out, err = command("print('ran')", *flags)
    assert (status, out) == (2, "")
    assert err


def test_a_run_that_cannot_be_repriced_is_still_reported(command):
    code = "pram.measure(pram.subroutine(np.negative), pram.placeholder(3))"
    status, out, err = command(code, "--omega", "3")
    assert status == 2
    assert "omega = 2.372" in out
    assert "already priced" in err


def test_the_script_gets_its_own_modules_of_our_names(tmp_path):
    (folder := tmp_path / "project").mkdir()
    for name in ("algorithms", "oracles", "reports"):
        (folder / f"{name}.py").write_text(f"OWNER = 'my {name}'")
        (tmp_path / f"{name}.py").write_text("raise RuntimeError('from the current folder')")
    code = "import algorithms as a, oracles as o, reports as r; print(a.OWNER, o.OWNER, r.OWNER)\n"
    (folder / "script.py").write_text(HEAD + code + SQUARE)
    command = [shutil.which("pram", path=sysconfig.get_path("scripts")), "run", "project/script.py"]
    out = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8")
    assert "my algorithms my oracles my reports" in out
    assert "work 112" in out


def test_capture_reaches_every_run_of_the_script(command):
    code = "pram.measure(lambda: np.ones(100).sum())"
    assert "work 199" in command(code, "--capture")[1]
    assert "work 0" in command(code)[1]


def test_a_file_that_measures_nothing_points_to_pram_measure(command):
    assert "pram measure script.py:FUNCTION" in command("def f(x): return x")[2]


def test_the_runs_of_a_comparison_are_not_the_scripts_own(command):
    code = "import reports; reports.versus({'a': np.sum}, lambda n: np.ones(n), {'n': [2, 4]})"
    assert json.loads(command(code, "--json")[1])["runs"] == []
