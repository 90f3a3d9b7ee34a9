"""Whatever a file holds, the outcome is sound data or our own error."""

import gzip
import io
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import oracles
from oracles.files import body

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def written(save, *args, **kwargs):
    buffer = io.BytesIO()
    save(buffer, *args, **kwargs)
    return buffer.getvalue()


TABLE = b'Title\na,"b c",y\n1.5,2,1\n-3,4e2,0\n5,,1\n'
SOUND = {
    "csv": TABLE,
    "kinds": b',k,on,x,y\n0,u,True,1.5,1\n1,v,False,2,0\n2,"u",True,NA,1\n3,v,False,4,0\n',
    "R": b'"a" "b" "y"\n"1" 1.5 "u" 1\n"2" 2 "v" 0\n"3" 7 "u" NA\n"4" 3 "u" 1\n',
    "tabs": b"a\tb\ty\t\n1\t2.5\t1\t\n\n3\t4\t0\t\n5\t\t1\t\n",
    "marks": b'k,x,y\n"NA",.,1\nNa,None,0\nEU,2,1\nEU,\\N,0\n"AS",3,0\nEU,-9,1\nAS,4,1\n',
    "arff": b"% c\n@relation r\n@attribute 'a b' real\n@attribute y {0,1}\n@data\n1,0\n'2',1\n%\n",
    "semicolons": b"1,5;2;1\r\n3;1.000,5;0\r\n",
    "utf-16": TABLE.decode().encode("utf-16"),
    "gzip": gzip.compress(TABLE, mtime=0),
    "libsvm": b"# note\n1 qid:1 1:0.5 3:2\n0 2:-1e3 # more\n1 4:1\n",
    "npy": written(np.save, np.eye(3)),
    "npz": written(np.savez, X=np.eye(2), y=[0, 1]),
    "sparse": written(sparse.save_npz, sparse.eye_array(3, format="csr"), compressed=False),
}
PIECES = [*'\n\r\t ,;|:"#.-e019_\0\u00b2\u0663\u00a0\u2028', "# ", "nan", "inf", "qid:", "9" * 5000]
junk = st.lists(st.sampled_from(PIECES)).map(lambda parts: "".join(parts).encode())
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), junk | st.binary(max_size=3)))
choices = st.fixed_dictionaries(
    {"classify": st.booleans()},
    optional={
        "header": st.booleans(),
        "missing": st.sampled_from(["", "-9,u"]),
        "format": st.sampled_from(["csv", "libsvm"]),
        "target": st.sampled_from(["1", "y", "-2"]),
    },
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "data"


def outcome(path, choices):
    try:
        data = oracles.load(path, **choices)
    except oracles.DataError as error:
        assert str(error).startswith(str(path))
        return str(error)
    entries = sparse.coo_array(data.features)
    assert entries.shape == (len(data.targets), len(data.columns))
    assert np.isfinite(entries.data).all()
    assert np.isfinite(data.targets).all()
    numbers = [part.tolist() for part in (entries.data, *entries.coords, data.targets)]
    return numbers, data.columns, data.classes, data.notes, data.excerpt


def check(path, content, choices):
    """The outcome is also the same with the parser of large files."""
    path.write_bytes(content)
    expected = outcome(path, choices)
    with mock.patch.object(body, "LARGE", 0):
        assert outcome(path, choices) == expected


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=80)
@given(edits=edits, choices=choices)
def test_damaged_files(path, kind, edits, choices):
    content = SOUND[kind]
    for place, removed, inserted in edits[:3]:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    check(path, content, choices)


@settings(max_examples=300)
@given(content=junk | st.binary() | st.text().map(str.encode), choices=choices)
def test_arbitrary_content(path, content, choices):
    check(path, content, choices)


def test_the_refusal_of_a_damaged_array_names_no_address(path):
    path.write_bytes(SOUND["npy"].replace(b"False", b"Falsy"))
    assert "cannot be read" in (message := outcome(path, {}))
    assert " at 0x" not in message
