"""From a table with awkward columns to the warnings and the saved weights."""

import json

import numpy as np
import pandas as pd
import pytest

from reports.cli import main

FIT = ["solve", "t.csv", "--loss", "lad", "--standardize", "--kappa", "8", "--json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_names_stay_text_and_read_back():
    converted = ["SEPT2", "TRUE", "false", "March1", "DEC-1", "Jan 2020", "Okt4", "2021", "'quoted"]
    names = [*converted, "marker2", "may", "x1", "truth"]
    rows = np.random.default_rng(0).normal(size=(9, len(names) + 1))
    pd.DataFrame(rows, columns=[*names, "y"]).to_csv("t.csv")
    assert main([*FIT, "--save", "w.csv"]) == 0
    saved = pd.read_csv("w.csv").name[:-1]
    assert [name[1:] for name in saved if name.startswith("'")] == converted
    assert saved.str.removeprefix("'").tolist() == names


def test_weights_of_categories_predict_from_the_file(capsys):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"city": rng.choice(["Oslo", "Rome"], 40), "lift": rng.random(40) < 0.5})
    rent = 300 * (table.city == "Oslo") + 50 * table.lift + rng.normal(500, 9, 40)
    table.assign(rent=rent).to_csv("t.csv")
    assert main([*FIT, "--save", "w.csv"]) == 0
    weights = pd.read_csv("w.csv", index_col="name").weight_in_file_units
    rows = pd.get_dummies(table, prefix_sep="=").assign(**{"(intercept)": 1}).astype(float)
    objective = json.loads(capsys.readouterr().out)["objective"]
    assert (rows @ weights - rent).abs().mean() == pytest.approx(objective * rent.std(ddof=0))
    assert weights["city=Oslo"] - weights["city=Rome"] > 200


def test_a_doubt_is_voiced_once_on_standard_error_and_kept_in_the_notes(capsys):
    pd.DataFrame({"id": range(6), "x": [3, 1, 4, 1, 5, 9], "y": 2.5}).to_csv("t.csv", index=False)
    assert main(FIT) == 0
    out, err = capsys.readouterr()
    assert err.count("pram: warning: t.csv: column 1 ('id') only counts the rows") == 1
    assert "--ignore 1" in " ".join(json.loads(out)["notes"])
