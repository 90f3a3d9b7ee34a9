"""What users stored with a release, and the names that it offered, go on working."""

import csv
import importlib
import json
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

import pram
import reports
from algorithms import Checkpoint
from reports.cli import main
from reports.comparing import Store

HERE = Path(__file__).parent
WRITER = runpy.run_path(str(HERE / "write.py"))
CORRECTED = {"resque"}
"""These checkpoints meet a step that leaves its ball, which their releases cut or discarded."""


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/answers.json")))
def stored(request, tmp_path, monkeypatch):
    folder = shutil.copytree(HERE / request.param, tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize("name", WRITER["CHECKPOINTS"])
def test_a_checkpoint_resumes_from_its_own_state_and_meets_eps(stored, name):
    expected = json.loads((stored / "answers.json").read_text())[name]
    path, steps = Path(f"{name}.checkpoint"), []
    with np.load(path) as archive:
        header = json.loads(archive["header"].item())
    result = WRITER["solve"](name, checkpoint=path, progress=lambda *step: steps.append(step))
    assert f"The first {expected['stopped']} are from the checkpoint" in result.message
    assert steps[0][0] == expected["stopped"] + 1
    assert steps[0][2].queries > header["cost"]["queries"]
    assert Checkpoint(path).recorded("profile") == header["settings"]["profile"]
    assert np.abs(result.x - 0.4).sum() / 2 <= header["settings"]["eps"]
    if name not in CORRECTED:
        np.testing.assert_allclose(result.x, expected["x"], atol=1e-9)
        counts = result.nit, result.cost.queries, result.cost.query_depth
        assert counts == (expected["steps"], expected["queries"], expected["rounds"])


def test_a_sweep_keeps_every_point_when_it_is_continued(stored):
    (stored / "sweep").mkdir()
    path = Path(shutil.copy("points.jsonl", "sweep"))
    before = Store(path)
    assert (len(before.points), before.damaged) == (len(path.read_text().splitlines()) - 1, 0)
    assert main([*WRITER["SWEEP"], "--no-plots", "--method", "sgd"]) == 0
    assert before.points.items() <= Store(path).points.items()


def test_saved_weights_keep_their_layout(stored):
    def layout(stem):
        with open(f"{stem}.csv", encoding="utf-8-sig") as file:
            rows = [(row["name"], row["format_version"], *row) for row in csv.DictReader(file)]
        return rows, json.loads(Path(f"{stem}.json").read_text())

    assert [main([*WRITER["FIT"], name]) for name in ("new.csv", "new.json")] == [0, 0]
    (old_rows, old), (new_rows, new) = layout("weights"), layout("new")
    assert new_rows == old_rows
    assert old.keys() <= new.keys()
    assert [w.keys() for w in new["weights"]] == [w.keys() for w in old["weights"]]


def test_every_public_name_is_where_it_was(stored):
    for module, names in json.loads((stored / "names.json").read_text()).items():
        assert [n for n in names if not hasattr(importlib.import_module(module), n)] == []


@pytest.mark.parametrize("name", ["result", "run", "run-without-data"])
def test_a_pickled_run_loads_whole(stored, name):
    expected = json.loads((stored / "pickled.json").read_text())[name]
    loaded = pickle.loads((stored / f"{name}.pickle").read_bytes())
    assert list(attrs.astuple(loaded.cost)) == expected["cost"]
    assert repr(loaded)
    if name == "result":
        assert loaded.x.tolist() == loaded["x"].tolist() == expected["x"]
        assert attrs.evolve(loaded, fun=1.0).fun == 1.0
        assert attrs.asdict(loaded)["cost"]["work"] == expected["cost"][0]
    run = loaded.run if name == "result" else loaded
    assert (run.counted, run.model, run.assumptions) == ("arrays", None, [])
    if name != "result":
        assert sum(work for _, work in run.graph.nodes(data="work")) == expected["cost"][0]
        assert str(reports.report(run)) and run._repr_html_()
    assert pickle.loads(pickle.dumps(loaded)).cost == loaded.cost


def test_a_pickled_verdict_loads_whole(stored):
    def part_of(old, new):
        if isinstance(old, dict):
            return all(part_of(value, new[key]) for key, value in old.items())
        return old == new

    expected = json.loads((stored / "pickled.json").read_text())["verdict"]
    loaded = pickle.loads((stored / "verdict.pickle").read_bytes())
    assert part_of(expected, json.loads(json.dumps(loaded.to_dict())))
    assert (loaded.where, loaded.model, loaded["work"].leading) == (None, None, None)
    assert "n=64" in repr(loaded) and "refuted" in loaded._repr_html_()
    assert pickle.loads(pickle.dumps(loaded)) == loaded


def test_a_pickled_formula_loads_whole():
    expected = json.loads((HERE / "df4c40d" / "pickled.json").read_text())["formula"]
    loaded = pickle.loads((HERE / "df4c40d" / "formula.pickle").read_bytes())
    assert {"work": str(loaded.work), "depth": str(loaded.depth)} == expected
    assert (str(loaded.leading()), loaded.exact()) == ("2*n**3", None)
    assert repr(loaded).startswith("work  = 2 n^3") and "n^{3}" in loaded.latex()
    assert loaded(n=64) == pram.measure(WRITER["descend"], *WRITER["shapes"](64), omega=3).cost
    assert pickle.loads(pickle.dumps(loaded)) == loaded


def test_a_pickle_loads_before_anything_is_imported(stored):
    code = "import pickle; print(pickle.load(open('run-without-data.pickle', 'rb')).value.shape)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == f"({10**20},)\n"
