"""A table as people save it reads as the clean one does, or is refused with its place."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pytest

import oracles
from oracles import limits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "Größe,total mass,y\n1.5,1200.25,3\n-0.75,8,4.5\n2.125,0.001,-1\n"
BODY = CLEAN.partition("\n")[2]
FEATURES, TARGETS = [[1.5, 1200.25], [-0.75, 8], [2.125, 0.001]], [3, 4.5, -1]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def in_quotes(line, delimiter=",", glue=","):
    return glue.join(f'"{cell}"' for cell in line.split(delimiter))


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "a year as the title": "2024\n" + CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace("total mass", '"total mass"').replace(",", "   "),
    "decimal commas": GERMAN,
    "quoted decimal commas": each_line(lambda line: in_quotes(line, ";"), GERMAN),
    "thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "German thousands": GERMAN.replace("1200", "1.200"),
    "French thousands": GERMAN.replace("1200", "1\u202f200"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "quotes": each_line(in_quotes),
    "padded quotes": each_line(lambda line: in_quotes(line, glue=" , ")),
    "padding": CLEAN.replace(",", " , "),
    "title": "Survey of 2024\n\n" + CLEAN,
    "title with commas": "Sizes, masses, and more\nMade on,2024-01-05,\n,,\n" + CLEAN,
    "Excel's separator line": "sep=;\n" + GERMAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiter": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "comments": "# made by a script\n" + CLEAN + "# the end, at last\n",
    "commented header": "# " + CLEAN,
    "row labels": ",Größe,total mass,y\n" + each_line(lambda line: "7," + line, BODY),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
}


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_as_the_clean_table(load, variant):
    data = load(SAME[variant])
    assert (data.features.tolist(), data.targets.tolist()) == (FEATURES, TARGETS)
    assert data.columns == ["Größe", "total mass"]


@pytest.mark.parametrize("title", ["", "Survey of 2024\n", "Survey,,\n"])
def test_without_a_header_the_first_row_is_data(load, title):
    data = load(title + BODY)
    assert (data.features.tolist(), data.targets.tolist()) == (FEATURES, TARGETS)
    assert "no header" in " ".join(data.notes)
    assert ("Skipped line 1" in " ".join(data.notes)) == bool(title)


def test_an_empty_column_is_stated(load):
    assert "Left out as empty: column 4." in load(each_line(lambda line: line + ",", BODY)).notes


def test_numbers_as_names(load):
    assert load("2019,2020,2021\n" + BODY, header=True).columns == ["2019", "2020"]
    assert load("0,1,2\n" + BODY).features.tolist() == FEATURES
    assert len(load("0,1,2\n" + BODY, header=False).targets) == 4
    with pytest.warns(UserWarning, match="give --header"):
        assert len(load("0,1,2\n3,4,5\n6,7,8\n9,9,9\n").targets) == 4


def test_a_code_page_is_guessed_and_stated(load):
    text = CLEAN.replace("Größe,total mass", "температура воздуха,общая масса тела")
    data = load(text.encode("cp1251"))
    assert data.columns[1] == "общая масса тела"
    assert "cp1251" in data.notes[0]
    assert load(text.encode("koi8-r"), encoding="koi8-r").columns == data.columns


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAME["gzip"])))
    assert oracles.load("-").features.tolist() == FEATURES


@pytest.mark.parametrize("target", [" Total  MASS", "total_mass", "2", 2, "-2"])
def test_the_target_by_name_or_position(load, target):
    data = load(CLEAN, target=target)
    assert (data.targets.tolist(), data.columns) == ([1200.25, 8, 0.001], ["Größe", "y"])


def test_an_ignored_column_may_hold_anything(load):
    data = load('id,a,y,note\n#1,1,2,"x,\ny"\n#2,3,4,\n', ignore=["id", "note"])
    assert (data.features.tolist(), data.targets.tolist()) == ([[1], [3]], [2, 4])


@pytest.mark.parametrize("gap", ["", "?", "NA", "NaN", "#N/A", ".", "#NULL!", "\\N", "None", "Na"])
def test_rows_with_missing_values_are_dropped_and_listed(load, gap):
    data = load(CLEAN + f"{gap},1,2\n1,2,{gap}\n")
    assert data.features.tolist() == FEATURES
    assert "Dropped 2 of 5 rows for a missing value: line 5, 6." in data.notes
    assert "Dropped 1 of 4" in " ".join(load(f"?,?,{gap}\n" + BODY).notes)


@pytest.mark.parametrize(
    ("labels", "positive", "classes"),
    [
        (["yes", "No", "yes"], None, ("No", "yes")),
        (["10", "9", "10.0"], None, ("9", "10")),
        (["M", "R", "M"], "M", ("R", "M")),
        (["0", "1", "0"], "0.0", ("1", "0")),
    ],
)
@pytest.mark.parametrize("header", ["", "a,class\n"])
def test_two_classes(load, header, labels, positive, classes):
    text = header + "".join(f"0.5,{label}\n" for label in labels)
    data = load(text, classify=True, positive=positive)
    assert (data.targets.tolist(), data.classes) == ([1, -1, 1], classes)
    assert f"Class {classes[0]!r} is -1 and {classes[1]!r} is +1." in data.notes


def test_a_mark_with_two_readings_is_never_guessed_in_silence(load):
    text = "a\ty\n1,234\t5\n"
    with pytest.raises(oracles.DataError, match=r"line 2, column 1.*--decimal"):
        load(text)
    assert load(text, decimal=".").features.tolist() == [[1234]]
    assert load(text, decimal=",").features.tolist() == [[1.234]]
    assert load(text + "2\t0,5\n").features[0, 0] == 1.234
    with pytest.warns(UserWarning, match="as a fraction.*--decimal"):
        assert load(text.replace("\t", ";")).features.tolist() == [[1.234]]
    assert load("a;y\n" + "1;2\n" * 200 + "0,5;2\n").features[-1, 0] == 0.5
    assert load("a,y\n" + "1,2\n" * 200 + '"0,5",2\n').features[-1, 0] == 0.5


REFUSED = [
    ("", {}, "empty"),
    (" \n\n", {}, "empty"),
    ('"a";"b"\n', {}, "no numbers"),
    ("1\n2\n", {}, "at least one for the features"),
    (CLEAN + "1,2\n", {}, "line 5, column 3: the row is short"),
    (CLEAN + "1,2,3,4\n", {}, "line 5, column 4: a value lies outside"),
    ("1,2\n" + BODY, {}, "line 1, column 3: the row is short"),
    ("1,oops,3\n" + BODY, {}, "line 1, column 2: 'oops'.*--header"),
    (CLEAN + "1,red,3\n", {}, r"line 5, column 2 \('total mass'\): 'red'.*--ignore 2"),
    ("a,b,y\n1,red,2\n3,blue,4\n", {}, r"line 2, column 2 \('b'\).*--ignore 2"),
    (CLEAN + "1_000,2,3\n", {}, "line 5, column 1.*not a number"),
    (CLEAN + "1,-inf,3\n", {}, "line 5, column 2.*infinite"),
    (CLEAN + "1,2,1e999\n", {}, "line 5, column 3.*infinite"),
    (CLEAN + "1,2,many\n", {}, "line 5, column 3.*--loss hinge"),
    (CLEAN + '1,"2,3\n4,5,6\n', {}, "line 5.*quotes"),
    (CLEAN + "1,2,3\n" * 100 + '4,"1"2,6\n', {}, "line 105.*quotes"),
    (CLEAN + "1,2,3\n" * 100 + '4,"1" 2,6\n', {}, "line 105.*its quotes"),
    (CLEAN + "1,n.a.,3\n", {}, "line 5, column 2.*--missing"),
    (GERMAN + "1;2.5;3\n", {}, "line 5, column 2.*decimal mark"),
    ("a,b,y\n1,,2\n3,,4\n", {}, r"column 2 \('b'\).*--ignore"),
    (CLEAN, {"header": False}, r"--header\):\n  line 1, column 1"),
    (CLEAN, {"classify": True}, "line 4, column 3.*third class"),
    ("1,a\n2,a\n", {"classify": True}, "needs two"),
    ("1,a\n2,b\n", {"classify": True, "positive": "c"}, "'a', 'b'"),
    (CLEAN, {"target": "z"}, "no column 'z'.*'total mass'"),
    ("a,a,y\n1,2,3\n", {"target": "a"}, "columns 1 and 2"),
    (CLEAN, {"encoding": "ascii"}, "line 1.*--encoding"),
    (CLEAN, {"encoding": "klingon"}, "no text encoding"),
    (CLEAN + "\0", {}, "line 5.*binary"),
    (SAME["gzip"][:-9], {}, "cannot be unpacked"),
    (zipped(a=CLEAN, b=CLEAN), {}, "name one file"),
    (zipped(**{"[Content_Types].xml": "", "sheet": ""}), {}, "workbook"),
]


@pytest.mark.parametrize(("content", "choices", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_a_refusal_names_the_file_the_place_and_the_cause(load, content, choices, message):
    with pytest.raises(oracles.DataError, match=f"table.*{message}"):
        load(content, **choices)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(a=content)])
def test_content_past_the_limit_is_refused(load, monkeypatch, pack):
    monkeypatch.setattr(limits, "max_bytes", lambda: 1000)
    with pytest.raises(oracles.DataError, match="limit of 1,000 bytes"):
        load(pack(b"1,2\n" * 1000))


def test_every_digit_survives(load):
    table = np.random.default_rng(0).standard_normal((300, 4)) * [1e-30, 1, 1e30, 1]
    text = io.StringIO()
    np.savetxt(text, table)
    data = load(text.getvalue())
    assert np.array_equal(np.column_stack([data.features, data.targets]), table)
