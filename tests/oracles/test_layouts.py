"""What R and pandas write by default reads as the clean table does, and a doubt is voiced."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import oracles
from oracles.files import body

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FLATS = pd.DataFrame(
    {
        "area": [40.5, 62.25, 80.5, 55.75, 31.5, 97.5, 44.25, 70.5],
        "rooms": [1, 2, 3, 2, 1, 4, 2, 3],
        "metres": [350, 1200, 90, 640, 2100, 75, 980, 410],
        "rent": [510.5, 700.25, 905.5, 660.75, 380.5, 1200.5, 520.25, 810.5],
    }
)
NAMES, YEARS = list(FLATS)[:3], ["2020", "2021", "2022"]
CLEAN = FLATS.to_csv(index=False)
BODY = CLEAN.partition("\n")[2]
DAYS = pd.date_range("2024-01-01", periods=8)
PAIRS = pd.MultiIndex.from_product([["a", "b"], range(4)])
LEVELS = pd.MultiIndex.from_arrays([["in", "in", "out", "out"], list(FLATS)])


def named(*names):
    return FLATS.set_axis(names, axis=1)


def saved_again(text):
    return pd.read_csv(io.StringIO(text)).to_csv()


def like_r(frame, sep=" ", corner=(), quote='"', labels=range(1, 9)):
    """write.table. With an empty `corner`, write.csv."""
    lines = [[f"{quote}{name}{quote}" for name in (*corner, *frame)]]
    for label, row in zip(labels, frame.astype(str).to_numpy(), strict=False):
        lines.append([f"{quote}{label}{quote}", *row])
    return "".join(sep.join(line) + "\n" for line in lines)


SAME = {
    "write.table": (like_r(FLATS), NAMES),
    "write.table with tabs": (like_r(FLATS, "\t"), NAMES),
    "write.table without quotes": (like_r(FLATS, ",", quote=""), NAMES),
    "write.table of a subset": (like_r(FLATS, labels=[9, 4, 17, 2, 30, 8, 5, 11]), NAMES),
    "write.table with named rows": (like_r(FLATS, labels=[f"No {c}" for c in "abcdefgh"]), NAMES),
    "write.table with numbers as names": (like_r(named(7, 3, 50, 4)), ["7", "3", "50"]),
    "write.csv": (like_r(FLATS, ",", [""]), NAMES),
    "write.csv2": (like_r(FLATS, ";", [""]).replace(".", ","), NAMES),
    "write.csv without row names": ('"7","3","50","4"\n' + BODY, ["7", "3", "50"]),
    "savetxt": ("# " + CLEAN.replace(",", " "), NAMES),
    "readr": ("...1" + FLATS.to_csv(), NAMES),
    "index": (FLATS.to_csv(), NAMES),
    "index, tabs": (FLATS.to_csv(sep="\t"), NAMES),
    "index, spaces": (FLATS.to_csv(sep=" "), NAMES),
    "index saved twice": (saved_again(FLATS.to_csv()), NAMES),
    "index saved three times": (saved_again(saved_again(FLATS.to_csv())), NAMES),
    "Unnamed: 0": ("Unnamed: 0" + FLATS.to_csv(), NAMES),
    "reset_index": (FLATS.reset_index().to_csv(index=False), NAMES),
    "reset_index and index": (FLATS.reset_index().to_csv(), NAMES),
    "index_label=False": (FLATS.to_csv(index_label=False), NAMES),
    "to_string": (FLATS.to_string(), NAMES),
    "dates": (FLATS.set_axis(DAYS).to_csv(), NAMES),
    "named dates": (FLATS.set_axis(DAYS.rename("day")).to_csv(), NAMES),
    "times": (FLATS.set_axis(DAYS.tz_localize("UTC").rename("at")).to_csv(), NAMES),
    "two levels of rows": (FLATS.set_axis(PAIRS).to_csv(), NAMES),
    "two levels of columns": (FLATS.set_axis(LEVELS, axis=1).to_csv(), NAMES),
    "and a named index": (FLATS.set_axis(LEVELS, axis=1).rename_axis("id").to_csv(), NAMES),
    "and named levels": (
        FLATS.set_axis(LEVELS.set_names(["side", "what"]), axis=1).rename_axis("id").to_csv(),
        NAMES,
    ),
    "levels that repeat": (
        FLATS.set_axis(pd.MultiIndex.from_product([["a", "b"], ["lo", "hi"]]), axis=1).to_csv(),
        ["a lo", "a hi", "b lo"],
    ),
    "integer names": (named(0, 1, 2, 3).to_csv(index=False), ["0", "1", "2"]),
    "integer names and index": (named(0, 1, 2, 3).to_csv(), ["0", "1", "2"]),
    "integer names and dates": (named(0, 1, 2, 3).set_axis(DAYS).to_csv(), ["0", "1", "2"]),
    "integer names and a word": (named(0, 1, 2, "y").to_csv(index=False), ["0", "1", "2"]),
    "truth values as names": ("TRUE,false,true,y\n" + BODY, ["TRUE", "false", "true"]),
    "years": ("2020,2021,2022,2023\n" + BODY, YEARS),
    "years backwards": ("2022,2021,2020,2019\n" + BODY, YEARS[::-1]),
    "years and a word": ("2020,2021,2022,rent\n" + BODY, YEARS),
    "years among words": ("area,2021,2022,rent\n" + BODY, ["area", *YEARS[1:]]),
    "years under a title": ("Rents\n\n2020,2021,2022,2023\n" + BODY, YEARS),
    "years and units": ("2020,2021,2022,rent\nm2,n,m,EUR\n" + BODY, YEARS),
    "wavelengths": ("400,402.5,405,rent\n" + BODY, ["400", "402.5", "405"]),
    **{
        f"units {units}": (f"area,rooms,metres,rent\n{units}\n{BODY}", NAMES)
        for units in ("m2,n,m,EUR", "[m²],[-],[m],[€]", "m2,,m,EUR", ",,m,", "m2,1,m,$")
    },
}


@pytest.mark.parametrize("layout", SAME)
def test_a_default_layout_reads_as_the_clean_table(load, layout):
    text, names = SAME[layout]
    data = load(text)
    assert np.column_stack([data.features, data.targets]).tolist() == FLATS.to_numpy().tolist()
    assert data.columns == names


def test_a_name_is_found_above_units_that_are_not_known(load):
    data = load("area,rooms,metres,rent\ntsubo,heya,ken,ryo\n" + BODY, target="rooms")
    assert data.columns == ["area", "metres", "rent"]


@pytest.mark.parametrize("cells", [["u", "v"], [True, False]])
@pytest.mark.parametrize("index", [False, True])
def test_integer_names_above_a_column_of_text(load, cells, index):
    frame = FLATS.assign(rooms=cells * 4).set_axis(range(4), axis=1)
    assert load(frame.to_csv(index=index)).targets.tolist() == FLATS.rent.tolist()


@pytest.mark.parametrize("top", ["9,3,20", "9,3,y"])
def test_a_selection_of_numbered_columns(load, top):
    classes = "01" if "y" in top else "MR"
    rows = "".join(f"0.5,0.25,{label}\n" for label in classes * 5)
    assert load(f"{top}\n{rows}", classify=True).columns == ["9", "3"]


def test_a_table_of_integers_under_integer_names(load):
    whole = named(0, 1, 2, 3).astype(int)
    assert load(whole.to_csv(index=False)).targets.tolist() == whole[3].tolist()


@pytest.mark.parametrize("first", ["1,2,3,900", "M,L,1,2", "2000,1,50,600", "0,0,0,0"])
def test_a_first_row_of_data_is_kept(load, first):
    rest = re.sub(r"(?m)^[^,]*,[^,]*", "M,L", BODY) if "M" in first else BODY
    assert len(load(f"a,b,c,y\n{first}\n{rest}").targets) == 9
    if first != "1,2,3,900":
        assert len(load(f"{first}\n{rest}").targets) == 9


DOUBTS = [
    ("9,3,20\n" + "0.5,0.25,0.75\n" * 10, "--header", 11, {"header": True}, 10),
    (named(9, 3, 20, 7).iloc[[5, 2, 7]].to_csv(), "--no-header", 3, {"header": True}, 3),
    (",b,c,y\n" + BODY, "fractions.*--ignore 1", 8, {"ignore": "1"}, 8),
    ("5,10,20,40\n" + BODY * 2, "--header", 17, {"header": True}, 16),
    ("1,2,3,4\n" + BODY, "--header", 9, {"header": True}, 8),
    ("0,1,2\n" + "2,1,0\n0,1,2\n1,1,1\n" * 2, "--header", 7, {"header": True}, 6),
    ("0,1,2,3\n" + "2,1,0,3\n0,3,2,1\n" * 2, "--no-header", 4, {"header": False}, 5),
    ("2020,2021\n1.5,2.5\n3.5,1.5\n", "--no-header", 2, {"header": False}, 3),
    ("a b c\n" + BODY.replace(",", " "), "--header", 8, {"header": False}, 8),
    (like_r(FLATS, quote="", labels=[9, 4, 17, 2]), "--no-header", 4, {"header": True}, 4),
    (FLATS.rename_axis("id").to_csv(), "counts.*--ignore 1", 8, {"ignore": "1"}, 8),
    (FLATS.to_csv(header=False), "counts.*--ignore 1", 8, {"ignore": "1"}, 8),
    (FLATS.assign(n=range(8)).to_csv(index=False), "counts.*--target", 8, {"target": "rent"}, None),
    (like_r(FLATS, ",", ["who"], labels="abcdefgh"), "labels; --ignore 1", 8, {"ignore": "1"}, 8),
]


@pytest.mark.parametrize(("text", "flag", "count", "choice", "settled"), DOUBTS)
def test_a_doubt_names_the_flag_that_settles_it(load, text, flag, count, choice, settled):
    with pytest.warns(UserWarning, match=flag):
        data = load(text)
    assert len(data.targets) == count
    assert re.match(f"Warning: .*{flag}", data.notes[-1])
    if settled:
        assert len(load(text, **choice).targets) == settled


def test_a_shuffled_counter_and_a_row_of_totals_are_pointed_to(load):
    rows = "".join(f"{i * 7 % 12},{i % 5}.5,{i % 3}\n" for i in range(12))
    with pytest.warns(UserWarning, match="'id'.* only counts"):
        load("id,x,y\n" + rows)
    with pytest.warns(UserWarning, match="last row begins with 'Total'"):
        load(FLATS.to_csv() + "Total,482.75,18,5845,5688.75\n")


def test_a_number_that_is_a_name_and_a_position(load):
    text = named(0, 1, 2, 3).to_csv(index=False)
    with pytest.warns(UserWarning, match="for column 1, give --target -4"):
        assert load(text, target="1").targets.tolist() == FLATS.rooms.tolist()
    assert load(text, target="-4").targets.tolist() == FLATS.area.tolist()


@pytest.mark.parametrize("words", ["True False", "TRUE FALSE", "true false", "T F", "yes No"])
def test_truth_values_are_numbers(load, words):
    yes, no = words.split()
    data = load(f"lift,x,sold\n{yes},2,{no}\n{no},3,{yes}\nNA,4,{no}\n{yes},9,{yes}\n")
    assert data.features.tolist() == [[1, 2], [0, 3], [1, 9]]
    assert (data.targets.tolist(), data.columns) == ([0, 1, 1], ["lift", "x"])


@pytest.mark.parametrize("header", ["", "a,b,y\n"])
def test_a_table_of_truth_values_alone(load, header):
    data = load(header + "True,False,True\nFalse,False,False\n", classify=True)
    assert (data.features.tolist(), data.targets.tolist()) == ([[1, 0], [0, 0]], [1, -1])


def test_two_spellings_of_a_category_are_pointed_to(load):
    with pytest.warns(UserWarning, match="'OSLO' and 'Oslo' count as two"):
        load("city,y\nOslo,2\nOSLO,3\nOslo,1\n")
    assert len(load("grade,y\nmean,2\ngood,3\nmean,1\n").columns) == 2


def test_categories_are_one_hot_encoded(load):
    data = load('x,city,y\n1,Rome,2\n5,"Oslo",3\n2,Rome ,4\n7,,5\n9,Bern,?\n4,Oslo,1\n')
    assert data.columns == ["x", "city=Oslo", "city=Rome"]
    assert data.features.tolist() == [[1, 0, 1], [5, 1, 0], [2, 0, 1], [4, 1, 0]]
    assert "'city' is one-hot encoded" in data.notes[-1]


@pytest.mark.parametrize("header", ["", "cap,smell,class\n"])
def test_a_table_of_categories_alone(load, header):
    data = load(header + "flat,none,e\nbell,foul,p\n" * 3, classify=True)
    assert data.features.tolist() == [[0, 1, 0, 1], [1, 0, 1, 0]] * 3


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1", "2", "many", "2"], "line 4.*'many' is not a number"),
        (["low", "low", "high", "3"], "line 2.*'low' is not a number"),
        (["True", "False", "2", "True"], "line 2.*'True' is not a number"),
        (["1"] * 300 + ["many"], "line 302.*'many' is not a number"),
        (["5%", "7%", "5%", "5%"], "'5%'.*symbol"),
        (["$5", "$7", "$5", "$5"], "symbol"),
        (["2024-01-05", "", "2024-01-06"], "is a date"),
        ([f"w{i % 51}" for i in range(200)], "51 in 200 rows"),
        ([f"{i} kg" for i in range(9)], "9 in 9 rows"),
    ],
)
def test_other_text_stays_an_error(load, cells, cause):
    with pytest.raises(oracles.DataError, match=f"{cause}.*--ignore 1$"):
        load("a,b,y\n" + "".join(f"{cell},1.5,2\n" for cell in cells))


@pytest.mark.parametrize("names", [["who", "day", "note", "gap"], [4, 5, 6, 7]])
def test_all_unusable_columns_are_named_with_one_flag(load, names):
    bad = [list("abcdefgh"), DAYS, [1, 2, "oops", *range(5)], None]
    frame = named(0, 1, 2, 3) if 4 in names else FLATS.copy()
    for name, cells in zip(names, bad, strict=True):
        frame.insert(1, name, cells)
    text = frame.to_csv(index=False, quoting=2 if 4 not in names else 0)
    with pytest.raises(oracles.DataError) as refusal:
        load(text, header=True)
    message = str(refusal.value)
    assert all(f"('{name}')" in message for name in names)
    (columns,) = re.findall(r"--ignore (\S+)", message)
    data = load(text, header=True, ignore=columns)
    assert data.features.tolist() == FLATS[NAMES].to_numpy().tolist()


def test_a_name_may_hold_a_comma(load):
    assert load('"a,b",a,b,y\n1,2,3,4\n', ignore="a,b").columns == ["a", "b"]


@pytest.mark.parametrize("layout", ["write.table", "write.csv2", "named dates", "units ,,m,"])
def test_a_large_table_is_left_to_pandas(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(body, "LARGE", 0)
    monkeypatch.delattr(body, "_row_by_row")
    (tmp_path / "t").write_text(re.sub("510.5", "NA", SAME[layout][0]) + "\n")
    assert oracles.load(tmp_path / "t").targets.tolist() == FLATS.rent[1:].tolist()


LONG = pd.DataFrame({"id": np.repeat(range(6), 4), "k": [10, 10, 20, 20] * 6, "j": [1, 2] * 12})
LONG[["a", "y"]] = np.random.default_rng(0).integers(5, 30, size=(24, 2))
INDEXES = {
    "a named index": lambda wide: wide.to_csv(),
    "an index without a name": lambda wide: wide.rename_axis(None).to_csv(),
    "dates": lambda wide: wide.set_axis(DAYS[:6]).to_csv(),
    "named words": lambda wide: wide.set_axis(pd.Index(list("uvwxyz"), name="who")).to_csv(),
    "two levels of rows": lambda wide: wide.set_axis(PAIRS[:6].set_names(["p", "q"])).to_csv(),
    "no index": lambda wide: wide.to_csv(index=False),
    "no names of levels": lambda wide: wide.rename_axis(
        columns=[None] * wide.columns.nlevels
    ).to_csv(),
}


@pytest.mark.parametrize("written", INDEXES)
@pytest.mark.parametrize("levels", [["k"], ["k", "j"]], ids=["two levels", "three levels"])
@pytest.mark.parametrize("scale", [1, 0.25])
def test_a_pivot_table_has_numbers_among_its_names(load, written, levels, scale):
    long = LONG.drop_duplicates(["id", *levels])
    wide = long.pivot(index="id", columns=levels, values=["a", "y"]) * scale
    data = load(INDEXES[written](wide))
    assert np.column_stack([data.features, data.targets]).tolist() == wide.to_numpy().tolist()
    assert data.columns == [" ".join(map(str, name)) for name in wide.columns[:-1]]


def test_the_target_of_a_pivot_table_is_named_by_all_its_levels(load):
    wide = LONG[LONG.j == 1].pivot(index="id", columns="k", values=["a", "y"])
    assert load(wide.to_csv(), target="y 10").targets.tolist() == wide["y", 10].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "x,x,y,y\n0,1,0,1\n1,1,0,0\n1,0,0,1\n",
        "x,x,y,y\n1.5,2,3,4\n5,6.5,7,3\n1,0,0,1\n",
        ",a,a,y\nr1,1.5,2,3\nr2,4,5.5,1\nr3,0,2,7\n",
        ",a,a\n0,1.5,2\n1,4,5.5\n2,0,2\n",
    ],
)
def test_data_under_names_that_repeat_is_no_level(load, text):
    assert len(load(text).targets) == 3
