"""Weka's format reads as the table that it describes."""

import io

import pytest
from scipy.io import arff

import oracles

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEAD = """% Weather, 1986, 14, 5
@RELATION weather

@attribute outlook {sunny, 'light, rain'}
@attribute 'air temperature' real
@ATTRIBUTE humidity\tnumeric
@attribute play {yes,no}
@data
"""
ROWS = "sunny,85,85.5,no\n'light, rain',70,96,yes\n% a remark\nsunny,?,70,no\nsunny,72,95,yes\n"


@pytest.mark.parametrize("end", ["", "%", "%\n%\n%\n"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_it_reads_as_scipy_reads_it(load, end, newline):
    data = load((HEAD + ROWS + end).replace("\n", newline), classify=True)
    assert data.columns == ["outlook=light, rain", "outlook=sunny", "air temperature", "humidity"]
    assert "Dropped 1 of 4 rows for a missing value: line 12." in data.notes
    theirs, _ = arff.loadarff(io.StringIO((HEAD + ROWS).replace("sunny,85", "'sunny',85")))
    assert data.features[:, 3].tolist() == theirs["humidity"][[0, 1, 3]].tolist()
    assert data.targets.tolist() == [-1, 1, 1]


@pytest.mark.parametrize("row", ["'sunny' , 60 ,1, no % cold", "sunny\t60\t1\tno", "sunny 60 1 no"])
def test_padding_and_a_remark_after_a_row(load, row):
    assert load(HEAD + ROWS + row, classify=True).features[-1].tolist() == [0, 1, 60, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "{1 70, 3 yes}\n", "line 9: ARFF's sparse rows"),
        (HEAD + ROWS + "sunny,1,2,no, {5}\n", "line 14: ARFF's sparse rows and weights"),
        (HEAD + ROWS + "sunny,1,2\n", "line 14, column 4: the row is short"),
        (HEAD + "%\n", "ARFF file needs"),
        (HEAD.replace("@data", "") + ROWS, "ARFF file needs"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(load, text, message):
    with pytest.raises(oracles.DataError, match=message):
        load(text, classify=True)
