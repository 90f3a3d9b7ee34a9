"""Whatever a file holds, the outcome is sound data or our own error."""

import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import oracles


def written(save, *args, **kwargs):
    buffer = io.BytesIO()
    save(buffer, *args, **kwargs)
    return buffer.getvalue()


TABLE = b'Title\na,"b c",y\n1.5,2,1\n-3,4e2,0\n5,,1\n'
SOUND = {
    "csv": TABLE,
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
        "format": st.sampled_from(["csv", "libsvm"]),
        "target": st.sampled_from(["1", "y", "-2"]),
    },
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "data"


def check(path, content, choices):
    path.write_bytes(content)
    try:
        data = oracles.load(path, **choices)
    except oracles.DataError as error:
        assert str(error).startswith(str(path))
    else:
        assert data.features.shape == (len(data.targets), len(data.columns))
        assert np.isfinite(sparse.csr_array(data.features).data).all()
        assert np.isfinite(data.targets).all()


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
