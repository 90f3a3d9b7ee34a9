import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import oracles

RNG = np.random.default_rng(0)
X = RNG.integers(-8, 9, (30, 6)) * (RNG.random((30, 6)) < 0.3) / 4
Y = RNG.integers(-8, 9, 30) / 2
TABLE = np.column_stack([X, Y])


@pytest.mark.parametrize("zero_based", [False, True])
@pytest.mark.parametrize("query_id", [None, np.arange(30) // 10])
def test_libsvm_as_scikit_learn_writes_it(tmp_path, zero_based, query_id):
    path = str(tmp_path / "data")
    dump_svmlight_file(X, Y, path, zero_based=zero_based, query_id=query_id, comment="a: 1")
    data = oracles.load(path)
    assert sparse.issparse(data.features)
    assert np.array_equal(np.column_stack([data.features.toarray(), data.targets]), TABLE)
    assert data.columns[0] == 1 - zero_based


def test_libsvm_as_people_write_it(tmp_path):
    (path := tmp_path / "data").write_text("+1 3:2\t1:.5 # late\n\n-1\n1 2:nan\n", "utf-16")
    data = oracles.load(path, classify=True)
    assert (data.features.toarray().tolist(), list(data.targets)) == (
        [[0.5, 0, 2], [0] * 3],
        [1, -1],
    )
    assert "Dropped 1 of 3 rows for a missing value: line 4." in data.notes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 1:1 1000000000000:1", "field 3.*limit of 10,000,000"),
        ("1 1:1 1:2", "field 3.*repeats"),
        ("1 qid:4 -1:1", "field 3.*not index:value"),
        ("1 2:", "field 2.*not index:value"),
        ("1 2:1,500", "field 2.*not index:value"),
        ("1 2:1e999", "field 2.*infinite"),
        ("1,2 1:1", "field 1.*not one label"),
        ("1:1 2:1", "field 1.*not one label"),
        ("python 1:1", "field 1.*not a number"),
    ],
)
def test_a_bad_libsvm_line_is_placed(tmp_path, line, message):
    (path := tmp_path / "data").write_text(f"1 1:1\n{line}\n")
    with pytest.raises(oracles.DataError, match=f"data, line 2, {message}"):
        oracles.load(path)


WRITERS = {
    "npy": lambda file: np.save(file, TABLE.astype(np.float32)),
    "fields": lambda file: np.save(file, np.rec.fromarrays(TABLE.T)),
    "one array": lambda file: np.savez(file, TABLE),
    "X and y": lambda file: np.savez_compressed(file, y=Y, X=X, weights=Y + 1),
    "unnamed pair": lambda file: np.savez(file, X, Y[:, None]),
    "csr": lambda file: sparse.save_npz(file, sparse.csr_array(TABLE)),
    "coo": lambda file: sparse.save_npz(file, sparse.coo_matrix(TABLE)),
    "NaN": lambda file: np.save(file, np.vstack([TABLE, [np.nan] + [1] * 6, [1] * 6 + [np.nan]])),
}


def saved(tmp_path, write):
    with open(tmp_path / "data", "wb") as file:
        write(file)
    return tmp_path / "data"


@pytest.mark.parametrize("kind", WRITERS)
def test_arrays(tmp_path, kind):
    data = oracles.load(saved(tmp_path, WRITERS[kind]))
    assert sparse.issparse(data.features) == (kind in ("csr", "coo"))
    assert np.array_equal(sparse.csr_array(data.features).toarray(), X)
    assert np.array_equal(data.targets, Y)
    assert ("row 31, 32" in data.notes[-1]) == (kind == "NaN")


@pytest.mark.parametrize("labels", [Y > 0, np.where(Y > 0, "up", "down")])
def test_classes_in_arrays(tmp_path, labels):
    data = oracles.load(saved(tmp_path, lambda file: np.savez(file, X=X, y=labels)), classify=True)
    assert np.array_equal(data.targets, np.where(Y > 0, 1, -1))


def huge_header(file):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 10**3)}
    np.lib.format.write_array_header_1_0(file, header)


def stray_index(file):
    np.savez(file, format="csr", shape=[1, 2], data=[1.0], indices=[99], indptr=[0, 1])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: np.save(file, Y), r"shape \(30,\)"),
        (lambda file: np.save(file, TABLE * 1j), "real numbers"),
        (lambda file: np.save(file, [[1, 2], [np.inf, 3]]), "row 2, feature column 1.*infinite"),
        (lambda file: np.savez(file, X=X, y=Y[1:]), "30 rows have 29 targets"),
        (lambda file: np.savez(file, a=X, b=X), "as X and its targets as y"),
        (huge_header, "cannot be read"),
        (stray_index, "cannot be read"),
    ],
)
def test_bad_arrays(tmp_path, write, message):
    with pytest.raises(oracles.DataError, match=message):
        oracles.load(saved(tmp_path, write))


@pytest.mark.parametrize("save", [np.save, np.savez, lambda file, value: pickle.dump(value, file)])
def test_nothing_is_unpickled(tmp_path, save):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    path = saved(tmp_path, lambda file: save(file, np.array([[Marker(), 1]])))
    with pytest.raises(oracles.DataError, match="pickle"):
        oracles.load(path)
    assert not (tmp_path / "unpickled").exists()
