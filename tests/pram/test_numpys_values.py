"""With data, the value, dtype, aliasing and exception of a call are NumPy's own.

The programs are those of `rule_programs`, which `test_rules` holds to cover every rule.
"""

import re
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from rule_programs import FIXED_SHAPES, INPUTS, SHAPES_FROM_DATA, programs, run

import pram
import pram.numpy as xp
from pram.host.tree import leaves

DTYPES = "?", "i1", "u1", "i4", "i8", "f2", "f4", "f8", "c16"


def varied(a, rng):
    """Another dtype, shape, content and order in memory, each some of the time."""
    chance = rng.random(5) < [0.5, 0.25, 0.2, 0.3, 0.2]
    if chance[4]:
        a = a * 50_000 if a.dtype.kind == "f" else -a.astype(int)
    if chance[0]:
        a = a.astype(rng.choice(DTYPES))
    if chance[1]:
        shapes = (), (0,), (1,), (0, *a.shape[1:]), (*a.shape[:-1], 0), a.shape[1:], (2, *a.shape)
        a = np.resize(a, shapes[rng.integers(len(shapes))])
    a = np.array(a)
    if chance[2] and a.dtype.kind in "fc":
        a[rng.random(a.shape) < 0.4] = rng.choice([np.nan, np.inf, 0])
    if chance[3] and a.ndim:
        a = (np.asfortranarray(a), a[::-1].copy()[::-1], a.repeat(2, -1)[..., ::2])[rng.integers(3)]
    return a


def outcome(program, seed, call):
    rng = np.random.default_rng(seed)
    if rng.random() < 0.3:  # an axis, a count or a position that may be invalid
        other = rng.integers(-3, 8, 20).astype(str).tolist()
        number = r"(?<![\w.\"])\d(?![\w.])"
        program = re.sub(number, lambda m: other.pop() if rng.random() < 0.5 else m[0], program)
    with warnings.catch_warnings(action="ignore"):
        arrays = {k: varied(a, rng) for k, a in INPUTS.items() if re.search(rf"\b{k}\b", program)}
        try:
            # Twice, since the second call finds its price remembered.
            value = call(lambda arrays: [run(program, arrays) for _ in range(2)], arrays)
        except Exception as error:
            return type(error), program
    found = leaves([value, arrays])
    shared = [[np.shares_memory(a, b) for b in arrays.values()] for a in found]
    return (
        [(type(a), np.asarray(a).dtype, np.shape(a), repr(np.asarray(a).tolist())) for a in found],
        shared,
        program,
    )


def check(program, seed):
    expected = outcome(program, seed, lambda fn, arrays: fn(arrays))
    assert outcome(program, seed, lambda *call: pram.measure(*call).value) == expected


PROGRAMS = [p for p in programs(FIXED_SHAPES + SHAPES_FROM_DATA.lstrip()) if "xp." not in p]
PROGRAMS.remove("np.empty_like(x) * 0 > 1")  # its values are arbitrary
PROGRAMS.remove("np.maximum.accumulate(x, out=y)")  # NumPy itself crashes on some outputs
# NumPy reads past the end of values that have fewer axes than the index.
PROGRAMS[PROGRAMS.index("np.add.at(x, i, y); x")] = "np.add.at(x, i, y + 0 * i); x"


@pytest.mark.slow
@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_every_rule_gives_what_numpy_gives(seed):
    for number, program in enumerate(PROGRAMS):
        check(program, [seed, number])


def value(fn, *args):
    return pram.measure(fn, *[np.array(a) for a in args]).value


def test_values_that_a_composed_rule_would_get_wrong():
    pay, staff = np.int32([60000, 80000]), np.int32([50000, 40000])
    assert value(lambda a, w: np.average(a, weights=w), pay, staff) == pytest.approx(68888.9, 1e-6)
    fit = value(lambda a, b: np.linalg.lstsq(a, b, rcond=-1)[0], np.ones((3, 2)), [1, 2, 3])
    np.testing.assert_array_equal(fit, np.linalg.lstsq(np.ones((3, 2)), [1, 2, 3], rcond=-1)[0])
    assert value(np.interp, [1], [0, 1, 2], [1, 2, np.nan]) == [2]
    counts = value(lambda a: np.histogram(a, 10, (0, 1))[0], np.float32([0.7, 0.9]))
    assert counts.nonzero()[0].tolist() == [7, 9]
    assert value(np.linalg.cond, np.zeros((2, 2))) == np.inf
    lower = np.array([[2.0, 9.0], [1.0, 2.0]])
    inverse = value(lambda a: np.linalg.pinv(a, hermitian=True), lower)
    np.testing.assert_allclose(inverse, np.linalg.inv([[2, 1], [1, 2]]))
    assert value(lambda a: np.histogram(a)[0], []).tolist() == [0] * 10


@pytest.mark.parametrize(
    ("fn", "argument"),
    [
        (np.nanargmax, [np.nan, np.nan]),
        (lambda i: np.unravel_index(i, (2, 3)), [7]),
        (lambda a: np.insert(a, 99, 7), [1, 2]),
        (lambda a: np.repeat(a, a[:2]), [1, 2, 3]),
        (lambda p: xp.random.choice(3, 2, replace=False, p=p), [1.0, 0, 0]),
        (lambda p: xp.random.choice(3, p=p), [2.0, -1, 0]),
    ],
)
def test_what_numpy_rejects_is_rejected(fn, argument):
    with pytest.raises((ValueError, IndexError)):
        value(fn, argument)


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_a_contiguous_copy_is_a_copy_and_is_free(make):
    def program(a):
        b = xp.ascontiguousarray(a.T)
        b += 1
        return xp.ascontiguousarray(a) is a, a + 1

    run = pram.measure(program, a := make((2, 3)))
    assert (run.value[0], run.cost, run.label) == (True, pram.Cost(12, 1), "exact")
    assert make is pram.placeholder or a.max() == 1


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_type_tests_go_as_in_numpy(make):
    def ask(x):
        total = x.sum()
        arrays = isinstance(x, np.ndarray), isinstance(x, pram.Array), not np.isscalar(x)
        return *arrays, xp.isscalar(total), isinstance(total, float), np.isscalar(total)

    assert all(pram.measure(ask, make(3)).value)


def test_a_python_answer_is_pythons_own_and_is_a_read():
    def program(x, y):
        return np.allclose(x, x + 1) is False, y + 1

    run = pram.measure(program, np.ones(2), np.ones(2))
    shapes = pram.measure(program, pram.placeholder(2), pram.placeholder(2))
    assert run.value[0] and run.cost == shapes.cost
    assert (
        run.cost.depth == pram.measure(lambda x: np.allclose(x, x + 1), np.ones(2)).cost.depth + 1
    )


def test_the_caller_sees_every_change_to_its_containers():
    def update(s, log):
        s["w"] -= 1
        s["t"] += 1
        s["new"] = s["w"] * 2
        s["history"].append(s["w"].sum())
        del s["old"]
        log.append(s["w"] + 5)
        return s

    w, history, log = np.ones(2), [np.zeros(1)], []
    state = {"w": w, "t": 0, "old": 1, "history": history}
    assert pram.measure(update, state, log).value is state
    assert list(state) == ["w", "t", "history", "new"]
    assert state["w"] is w and state["history"] is history
    assert (w.tolist(), state["t"], history[1], log[0].tolist()) == ([0, 0], 1, 0, [5, 5])
    assert type(state["new"]) is type(log[0]) is np.ndarray


@pytest.mark.parametrize("shuffle", [np.random.shuffle, np.random.default_rng(0).shuffle])
@pytest.mark.filterwarnings("ignore:you are shuffling")
def test_numpys_shuffle_never_loses_a_row(shuffle):
    A = np.arange(40).reshape(20, 2)
    with pytest.raises(pram.TraceError, match=r"shuffle.*capture=True"):
        pram.measure(lambda A: shuffle(A), A)
    assert sorted(A.flat) == list(range(40))


def test_other_operands_and_less_usual_writes():
    class Unit:
        __array_ufunc__ = None

        def __rmul__(self, x):
            return "metres", x + 0

    def program(x):
        assert x == pytest.approx(1) and x[0] == pytest.approx(1) and x != pytest.approx(2)
        name, _ = x * Unit()
        x.shape = (2, 2)
        np.einsum("ii->i", x)[:] = 0
        return name, x + 1

    run = pram.measure(program, x := np.ones(4))
    assert x.shape == (2, 2)
    assert (run.value[0], run.value[1].tolist(), run.cost.depth) == ("metres", [[1, 2], [2, 1]], 2)


def test_storing_a_placeholder_in_a_plain_array_is_our_own_error():
    def program(p):
        np.zeros(1)[0] = p.sum()

    with pytest.raises(pram.TraceError, match="shape-only"):
        pram.measure(program, pram.placeholder(3))


def test_keywords_that_cost_nothing_are_accepted():
    def program(x):
        return (
            np.cov(x, fweights=None),
            np.einsum("i,i", x, x, casting="safe"),
            x.astype("f", subok=True),
        )

    def bare(x):
        return np.cov(x), np.einsum("i,i", x, x), x.astype("f")

    assert pram.measure(program, np.ones(4)).cost == pram.measure(bare, np.ones(4)).cost
