"""Totals, dates and marks for missing values, none of which may be fitted without a word."""

import io

import numpy as np
import pandas as pd
import pytest

import oracles
from oracles.files import body

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SALES = pd.DataFrame(np.random.default_rng(0).uniform(-2, 90, (9, 3)), columns=["a", "b", "y"])
TOWNS = SALES.set_axis(list("pqrstuvwx"))


def with_row(frame, label, values):
    return pd.concat([frame, values.to_frame(label).T])


@pytest.mark.parametrize("label", ["All", "Summe", "合計", ""])
@pytest.mark.parametrize("digits", [None, "%.1f", "%.0f"])
@pytest.mark.parametrize("index", [False, True])
def test_a_row_of_sums_is_known_by_its_numbers(load, label, digits, index):
    text = with_row(TOWNS, label, TOWNS.sum()).to_csv(index=index, float_format=digits)
    with pytest.warns(UserWarning, match="line 11 is the sum of the rows above it"):
        assert len(load(text).targets) == 10


@pytest.mark.parametrize("label", ["Summe", ""])
def test_a_row_of_sums_beside_named_labels_and_a_rate(load, label):
    table = with_row(TOWNS, label, TOWNS.sum()).eval("b = a / y").rename_axis("town")
    with pytest.warns(UserWarning, match="row labels"), pytest.warns(match="line 11 is the sum"):
        assert load(table.to_csv()).columns == ["a", "b"]


def test_a_row_of_sums_that_is_dropped_needs_no_warning(load):
    table = with_row(TOWNS.assign(b=list("uvuvuvuvu")), "Total", TOWNS[["a", "y"]].sum())
    assert load(table.to_csv()).targets == pytest.approx(TOWNS.y.to_numpy())


def test_means_and_sums_at_either_end(load):
    both = with_row(with_row(SALES, "S", SALES.sum()), "M", SALES.mean())
    with pytest.warns(UserWarning, match="line 11 is the sum .* line 12 is the mean"):
        load(both.round(3).to_csv())
    with pytest.warns(UserWarning, match="line 2 is the sum of the rows below it"):
        load(with_row(SALES, "S", SALES.sum())[::-1].to_csv())


def test_a_row_of_sums_that_is_refused_is_called_that(load):
    years = SALES.set_axis(range(2001, 2010))
    with pytest.raises(oracles.DataError, match=r"'Summe'.*line 11 is the sum"):
        load(with_row(years, "Summe", years.sum()).rename_axis("year").to_csv())


@pytest.mark.parametrize(
    "table",
    [
        with_row(SALES, "near", 1.02 * SALES.sum()),
        pd.DataFrame({"n": 2 ** np.arange(12), "y": 0.1 * 2 ** np.arange(12)}),
        pd.DataFrame({"a": [-1, 1, -1, 1, 0], "b": [-1, -1, 1, 1, 0], "y": [1, 3, 5, 7, 4]}),
        pd.DataFrame({"a": [1, -1, 1, -1, 1, 1], "y": [-1, 1, -1, 1, -1, -1]}),
        pd.DataFrame({"a": [0.25] * 8, "y": [0.75] * 8}),
    ],
    ids=["2% off", "doubling", "centre of a grid", "signs", "constant"],
)
def test_an_ordinary_last_row_is_no_total(load, table):
    assert len(load(table.to_csv(index=False)).targets) == len(table)


SCATTERED = [45292, 44011, 45801, 43950, 45100, 44444]


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("date", SCATTERED),
        ("OrderDate", np.add(SCATTERED, 0.25)),
        ("päivä", range(45292, 45298)),
        ("月", [45292, 45323, 45352, 45383, 45413, 45444]),
        ("x", [45296, 45295, 45294, 45293, 45290, 45289]),
    ],
)
def test_serial_dates_are_pointed_to(load, name, days):
    text = SALES[:6].assign(**{name: days})[[name, "a", "y"]].to_csv(index=False)
    with pytest.warns(UserWarning, match="dates as a spreadsheet.*--ignore 1"):
        assert load(text).columns == [name, "a"]
    assert load(text, ignore="1").columns == ["a"]


@pytest.mark.parametrize(
    ("name", "values"),
    [("wage", SCATTERED), ("wage", sorted(SCATTERED)), ("updates", SCATTERED), ("day", [3] * 6)],
)
def test_other_numbers_are_no_dates(load, name, values):
    assert name in load(SALES[:6].assign(**{name: values}).to_csv(), target="y").columns


def regions(word):
    return "region,x,y\n" + "".join(f"{r},{x},2\n" for r in (word, "EU") for x in (1, 5, "NA"))


@pytest.mark.parametrize("cell", ["NA", '"NA"', "null"])
def test_a_mark_among_words_may_be_a_category(load, cell):
    word = cell.strip('"')
    with pytest.warns(UserWarning, match=f"'{word}' is taken for a missing value.*--missing ''"):
        assert load(regions(cell)).columns == ["region=EU", "x"]
    assert load(regions(cell), missing=word).columns == ["region=EU", "x"]
    kept = load(regions(cell), missing="")
    assert kept.columns == ["region=EU", f"region={word}", "x"]
    assert kept.features.tolist() == [[0, 1, 1], [0, 1, 5], [1, 0, 1], [1, 0, 5]]


@pytest.mark.parametrize("word", ["Na", "None", "none", "."])
def test_a_word_among_words_is_a_category(load, word):
    assert f"region={word}" in load(regions(word)).columns


def test_a_class_may_look_like_a_mark(load):
    text = "x,y\n1,NA\n2,EU\n7,NA\n"
    with pytest.raises(oracles.DataError, match="--missing"):
        load(text, classify=True)
    assert load(text, classify=True, missing=[]).classes == ("EU", "NA")
    assert load(text.replace("NA", "Na"), classify=True).classes == ("EU", "Na")
    assert load("x,y\n1,0\n2,None\n7,1\n", classify=True).targets.tolist() == [-1, 1]


@pytest.mark.parametrize("marks", ["-999,k. A.", [-999, "k. A."], ("-999.0", "k. A.")])
@pytest.mark.parametrize("header", ["", "a,b,y\n"])
def test_the_users_own_marks(load, marks, header):
    rows = "k. A.,k. A.,1\n1.5,2,0\n-999.00,3,1\n4,NA,0\n5,6,-999\n7,8.5,1\n"
    data = load(header + rows, missing=marks, classify=True)
    assert (data.features.tolist(), data.targets.tolist()) == ([[1.5, 2], [7, 8.5]], [-1, 1])
    assert "Dropped 4 of 6" in " ".join(data.notes)


def test_the_users_own_marks_in_other_formats(load):
    np.save(saved := io.BytesIO(), [[1, 2, 3], [-9, 5, 6], [7, 8, -9], [4, 0, 1]])
    for content in saved.getvalue(), "3 1:1 2:2\n6 1:-9 2:5\n-9 1:7\n1 1:4\n":
        data = load(content, missing=-9)
        assert (data.targets.tolist(), list(data.excerpt.rows)) == ([3, 1], [1, 4])
    assert load("3 1:1\n6 1:.\nNone 1:2\n1 1:x\n", missing="x").targets.tolist() == [3]


def test_marks_and_quotes_leave_a_large_table_to_pandas(tmp_path, monkeypatch):
    monkeypatch.setattr(body, "LARGE", 0)
    monkeypatch.delattr(body, "_row_by_row")
    rows = '"a ""b""",1,2\n"c,d",.,3\n"c,d",None,4\n"c,d",\\N,5\n"c,d",-,6\n"c,d",7,8\n"c,d",9,1'
    (tmp_path / "t").write_text("k,x,y\n" + rows)
    assert oracles.load(tmp_path / "t", missing="-").targets.tolist() == [2, 8, 1]
