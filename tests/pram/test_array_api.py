"""`pram.numpy` against array-api-strict, and under SciPy and scikit-learn."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import array_api_strict as strict
import numpy as np
import pytest

import pram
import pram.numpy as xp
from pram.host.tree import leaves

NOT_STANDARD = {"Device", "ArrayAPIStrictFlags", "__version__"}


def standard_names(module):
    return [name for name in module.__all__ if name not in NOT_STANDARD and "strict" not in name]


@pytest.mark.parametrize(
    ("ours", "theirs"), [(xp, strict), (xp.linalg, strict.linalg), (xp.fft, strict.fft)]
)
def test_every_name_of_the_standard_is_there(ours, theirs):
    names = standard_names(theirs)
    assert len(names) > 10
    assert [name for name in names if not hasattr(ours, name) or name not in dir(ours)] == []


def test_an_array_has_the_standards_attributes():
    names = {name for name in dir(strict.ones(1)) if name[0] != "_" or name.endswith("__")}
    internal = {"__buffer__", "__release_buffer__", "__dict__", "__weakref__", "__annotations__"}
    assert names - set(dir(pram.Array)) - internal - {"__firstlineno__"} == set()

    def inspect_array(x):
        assert x.to_device(x.device) is x
        with pytest.raises(ValueError, match="not supported"):
            x.__array_namespace__(api_version="2099.12")
        return x.__array_namespace__(api_version="2023.12")

    assert pram.measure(inspect_array, np.ones(2)).value is xp
    info = xp.__array_namespace_info__()
    assert info.dtypes().keys() == strict.__array_namespace_info__().dtypes().keys()
    assert info.capabilities()["boolean indexing"]
    assert info.default_device() in info.devices()


_rng = np.random.default_rng(0)
DATA = {
    "A": _rng.uniform(0.1, 0.9, (3, 3)),
    "S": np.eye(3) + 0.25,
    "x": _rng.uniform(0.1, 0.9, 3),
    "z": _rng.normal(size=(3, 4)) + 1j,
    "i": np.array([2, 0, 2]),
    "m": np.array([True, False, True]),
}
CALLS = {
    "arange": "1, 7, 2, dtype=xp.float32",
    "argsort": "i, descending=True",
    "asarray": "x, dtype=xp.float32, copy=True",
    "astype": "x, xp.int32, copy=False",
    "bitwise_left_shift bitwise_right_shift": "i, i",
    "broadcast_arrays": "A, x",
    "broadcast_shapes": "(3, 1), (4,)",
    "broadcast_to": "x, (2, 3)",
    "can_cast": "i, xp.int8",
    "clip": "A, min=0.3, max=0.6",
    "concat stack": "[A, S], axis=1",
    "cumulative_sum cumulative_prod": "A, axis=0, include_initial=True",
    "diff": "A, axis=0, n=2, append=S",
    "expand_dims": "A, axis=-1",
    "eye": "2, 3, k=1",
    "full": "(2, 2), 3",
    "full_like": "i, 3, dtype=xp.int8",
    "isdtype": "x.dtype, 'real floating'",
    "isin": "i, i[:1]",
    "linspace": "0, 1, 4, endpoint=False",
    "meshgrid": "x, x, indexing='ij'",
    "moveaxis": "z, 0, 1",
    "permute_dims": "z, (1, 0)",
    "repeat": "A, i, axis=0",
    "reshape": "z, (2, -1), copy=True",
    "roll": "A, (1, 2), axis=(0, 1)",
    "searchsorted": "xp.sort(x), A, side='right'",
    "sort": "A, axis=0, descending=True",
    "squeeze": "A[:1, :], axis=0",
    "std var": "A, axis=0, correction=1, keepdims=True",
    "take": "A, i, axis=1",
    "take_along_axis": "x, i",
    "tile": "x, (2, 2)",
    "where": "m, x, 0.0",
    "zeros ones": "(2, 3), dtype=xp.int16",
    "linalg.matrix_power": "A, 3",
    "linalg.outer": "x, x",
    "linalg.vector_norm": "A, axis=(0, 1), ord=3",
    "linalg.cholesky linalg.eigh linalg.eigvalsh": "S",
    "linalg.eig linalg.eigvals": "z[:, :3]",
    "fft.fftfreq fft.rfftfreq": "5, d=0.5",
}
CHECKED_APART = {"finfo", "iinfo", "result_type", "empty", "empty_like", "__array_namespace_info__"}
FUNCTIONS = {
    prefix + name: getattr(module, name)
    for prefix, module in [("", strict), ("linalg.", strict.linalg), ("fft.", strict.fft)]
    for name in standard_names(module)
    if inspect.isfunction(getattr(module, name))
}


def call(namespace, name, arguments, arrays):
    return eval(f"xp.{name}({arguments})", {"xp": namespace, **arrays})


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - CHECKED_APART))
def test_a_function_gives_the_references_result(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    count = sum(p.kind is p.POSITIONAL_ONLY for p in parameters)
    given = [arguments for names, arguments in CALLS.items() if name in names.split()]
    reference = {key: strict.asarray(a) for key, a in DATA.items()}
    with np.errstate(invalid="ignore"):
        for arguments in given or [", ".join(pair[:count]) for pair in ("AS", "zz", "ii", "mm")]:
            try:
                expected = call(strict, name, arguments, reference)
                break
            except TypeError:  # the standard does not define it for this dtype
                continue
        found = pram.measure(call, xp, name, arguments, DATA).value
    for ours, theirs in zip(leaves(found), leaves(expected), strict=True):
        theirs = np.from_dlpack(theirs) if hasattr(theirs, "device") else np.asarray(theirs)
        np.testing.assert_allclose(ours, theirs, atol=1e-12, strict=True)


def test_questions_about_dtypes_and_empty_arrays():
    def ask(x, i):
        assert xp.finfo(x).eps == strict.finfo(strict.float64).eps
        assert xp.iinfo(i).max == strict.iinfo(strict.int64).max
        assert xp.result_type(i, xp.int8) == xp.int64
        return xp.empty((2, 3), dtype=xp.int8), xp.empty_like(x)

    run = pram.measure(ask, DATA["x"], DATA["i"])
    assert [(a.shape, a.dtype) for a in run.value] == [((2, 3), np.int8), ((3,), float)]
    assert run.cost.work == 9


def test_a_function_that_would_go_uncounted_is_refused_inside_a_run():
    assert xp.roots([1, -2]) == [2]
    with pytest.raises(pram.TraceError, match=r"numpy\.roots has no cost rule"):
        pram.measure(lambda: xp.roots([1, -2]))


def test_random_orders_and_choices():
    def draw():
        cards = xp.arange(50)
        xp.random.shuffle(cards)
        weighted = xp.random.choice(3, (4000,), p=[0.25, 0, 0.75])
        pair = xp.random.choice(3, 2, replace=False, p=[0.5, 0, 0.5])
        return cards, weighted, pair, xp.random.choice(50, 50, replace=False)

    cards, weighted, pair, everything = pram.measure(draw).value
    assert sorted(cards) == sorted(everything) == list(range(50)) != list(cards)
    assert np.bincount(weighted) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.03)
    assert sorted(pair) == [0, 2]


@pytest.mark.slow
def test_scipy_and_scikit_learn_run_unchanged():
    script = Path(__file__).with_name("array_api_clients.py")
    environment = os.environ | {"SCIPY_ARRAY_API": "1", "PYTHONPATH": str(script.parents[2])}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert len(results) == 21
    for name, result in results.items():
        assert result["error"] < 1e-10, name
        assert result["work"] >= 32, name
    # A maximum, a difference, an exponential, a sum and a quotient, over 32 rows of 5.
    assert (results["softmax"]["work"], results["softmax"]["depth"]) == (2 * 128 + 3 * 160, 9)
