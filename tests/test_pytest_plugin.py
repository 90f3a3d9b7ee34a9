import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest

import pram
from pytest_pram import comparison
from pytest_pram.store import Store, UnusableFile

LIB = "def f(x):\n    y = x * 2\n    return y.sum()\n"
TESTS = """\
import numpy as np, pram, pytest
from lib import f

@pytest.mark.parametrize("n", [4, 8, 16, 32])
def test_f(cost_baseline, n):
    cost_baseline(pram.measure(f, np.ones(n)))

def test_several(cost_baseline):
    cost_baseline(pram.Cost(1, 1))
    cost_baseline(pram.Cost(2, 2))
    cost_baseline(pram.Cost(3, 3), name="κ")
"""


def run_pytest(folder, *flags):
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONUTF8": "1"}
    environment["PYTHONPATH"] = str(Path(pram.__file__).parents[1])
    command = [sys.executable, "-B", "-m", "pytest", "-p", "pytest_pram", "-Werror", *flags]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf8"
    )
    return done.returncode, done.stdout


@pytest.mark.slow
def test_recording_on_two_workers_then_a_rise_a_fall_and_damage(tmp_path):
    (lib := tmp_path / "lib.py").write_text(LIB)
    (tmp_path / "test_lib.py").write_text(TESTS, "utf-8")
    (tmp_path / "reports.py").write_text("raise RuntimeError('the project has its own')")
    status, out = run_pytest(tmp_path, "--pram-update", "-p", "xdist.plugin", "-n2")
    recorded = (file := tmp_path / "pram-costs.json").read_text("utf-8")
    tests = json.loads(recorded)["tests"]
    assert (status, out.count(": recorded work"), len(tests)) == (0, 7, 7)
    assert tests["test_lib.py::test_several (κ)"]["work"] == 3
    assert '"lib.py: return y.sum()": "work 7, depth 3"\n' in recorded

    # At n = 4 this costs more, at 8 the same, and above that less.
    lib.write_text(
        "# moved down\n" + LIB.replace("x * 2", "x[[0] * 8] if len(x) < 8 else x[:8] * 2")
    )
    status, out = run_pytest(tmp_path)
    assert status == 1
    assert "1 failed, 4 passed" in out
    assert "lib.py:4  return y.sum()  (3 -> 7)" in out
    assert "test_f[16]: the cost fell: work 31 -> 15, depth 5 -> 4" in out
    assert file.read_text("utf-8") == recorded

    file.write_text(damaged := recorded[:-30], "utf-8")
    status, out = run_pytest(tmp_path, "--pram-update")
    assert (status, "5 failed" in out, "is damaged" in out) == (1, True, True)
    assert file.read_text("utf-8") == damaged


def test_other_projects_load_nothing_of_ours(tmp_path):
    code = "import sys\ndef test(): assert not {'numpy', 'pram', 'reports'} & {*sys.modules}"
    (tmp_path / "test_other.py").write_text(code)
    assert run_pytest(tmp_path)[0] == 0
    assert not (tmp_path / "pram-costs.json").exists()


def before(x):
    y = x + 1
    z = np.sqrt(y)
    return z.sum()


def after(x):
    renamed = x + 1
    z = np.cumsum(renamed)
    return z.sum()


def measured(fn, **options):
    return comparison.measured(pram.measure(fn, np.ones(8), **options))


def test_only_the_lines_that_grew_are_named():
    message = comparison.failure(measured(before).entry, measured(after), "costs.json")
    assert "work 23 -> 26, depth 5 -> 9" in message
    assert message.count("z = np.cumsum(renamed)") == 2  # in work and in the critical path
    assert "x + 1" not in message
    assert "z.sum()" not in message


@pytest.mark.parametrize("total", ["work", "depth", "queries", "query_depth"])
def test_a_rise_in_one_total_fails_though_the_others_fall(total):
    recorded = comparison.measured(pram.Cost(5, 5, 5, 5)).entry
    now = comparison.measured(attrs.evolve(pram.Cost(), **{total: 6}))
    assert f"{total} 5 -> 6" in comparison.failure(recorded, now, "costs.json")


def test_a_run_fails_if_it_has_no_record_or_other_terms():
    assert "--pram-update" in comparison.failure(None, measured(before), "costs.json")
    for options in {"omega": 2}, {"model": "crew"}, {"capture": True}:
        message = comparison.failure(measured(before).entry, measured(before, **options), "a")
        assert "cannot be compared" in message


def test_stores_that_save_at_once_lose_no_entry(tmp_path):
    stores = [Store(tmp_path / "costs.json") for _ in range(16)]
    for number, store in enumerate(stores):
        store.record(f"test {number}", measured(before).entry)
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(Store.save, stores))
    entries = Store(tmp_path / "costs.json").entries
    assert entries == {f"test {number}": measured(before).entry for number in range(16)}
    assert os.listdir(tmp_path) == ["costs.json"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "upgrade"),
        (' "tests"', '<<<<<<< HEAD\n "tests"', "damaged"),
        ('"work": 23', '"work": "23"', "not all counts"),
        ('"work": 23,', "", "lacks 'work'"),
        ('"work": 23', '"work": 23, "work": 99', "'work' twice"),
        ("work 7, depth 3", "work seven", "is no cost"),
        ('"omega"', '"gamma"', "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(tmp_path, old, new, message):
    store = Store(file := tmp_path / "costs.json")
    store.record("test", measured(before).entry)
    store.save()
    file.write_text(damaged := file.read_text().replace(old, new))
    with pytest.raises(UnusableFile, match=message):
        store.save()
    assert file.read_text() == damaged
