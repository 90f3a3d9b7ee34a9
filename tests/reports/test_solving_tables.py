"""From a table with awkward columns to the warnings and the saved weights."""

import json
from pathlib import Path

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


def shown(capsys, *arguments):
    """The rows of the table that comes before the report, as lists of words."""
    assert main(["solve", *arguments, "--kappa", "2"]) == 0
    title, names, _, *rows = capsys.readouterr().out.partition("\n\n")[0].splitlines()
    return title, [line.split() for line in (names, *rows)]


def test_the_header_and_the_first_and_last_rows_are_shown_as_read(capsys):
    rows = "1.200,5;[b];ja\n-9;x;ja\n" + "2;x;nein\n" * 5 + "3,25;x;ja\n"
    Path("t.csv").write_text("Title\nsize;[red]\x1b;sold\n" + rows)
    assert shown(capsys, "t.csv", "--missing", "-9")[1] == [
        ["line", "size", "[red]\\x1b", "sold"],
        ["3", "1200.5", "[b]", "ja"],
        ["5", "2", "x", "nein"],
        ["…"] * 4,
        ["9", "2", "x", "nein"],
        ["10", "3.25", "x", "ja"],
    ]


def test_a_wide_table_is_cut_to_the_terminal_and_keeps_its_target(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    np.save("t.npy", table := np.random.default_rng(0).normal(size=(3, 41)))
    title, (names, *rows) = shown(capsys, "t.npy", "--loss", "lad")
    assert f"{42 - len(rows[0])} more features" in title
    assert (names[0], names[-1]) == ("row", "target")
    assert [float(row[-1]) for row in rows] == pytest.approx(table[:, -1])


def test_of_sparse_rows_the_features_with_values_are_shown(capsys):
    Path("t.txt").write_text("# note\nb 7:0.5\na 900:2\n")
    assert shown(capsys, "t.txt")[1] == [
        ["line", "7", "900", "target"],
        ["2", "0.5", "0", "b"],
        ["3", "0", "2", "a"],
    ]


def test_a_terminal_shows_the_rows_once_and_before_the_run(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    Path("t.csv").write_text("x,y\n1,2\n5,3\n")
    for kappa, status in ("2", 0), ("1e12", 2):  # the second is refused as too long
        assert main(["solve", "t.csv", "--loss", "lad", "--kappa", kappa]) == status
        assert capsys.readouterr().out.count("The data as read") == 1
