"""Where the machine cannot tell, it takes the safe side. No count depends on a name or a path."""

import contextlib
import importlib
import itertools
import keyword
import sys

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
from pram import placeholder as P
from pram.array.prices import PRICES

METHODS = st.one_of(
    st.sampled_from(["append", "extend", "add", "update", "fill", "put", "insert", "grow"]),
    st.from_regex("[a-z]{2,8}", fullmatch=True).filter(lambda name: not keyword.iskeyword(name)),
)
GROWING = """
import pram
class Window:
    _n = 0
    def {name}(self, x):
        self._n += {step}
        return x[: self._n + 1]
def program(x, times):
    w = Window()
    def body(x):
        {use}
        return x
    return pram.loop(body, x, times=times)
"""
USES = ["w.{name}(x).sum()", "w.{name}(x)[:] += 1"]


def compiled(source, **names):
    exec(compile(source, "generated", "exec"), names)
    return names["program"]


def outcome(program, *args, **options):
    try:
        run = pram.measure(program, *args, **options)
    except pram.TraceError:
        return "refused"
    return run.cost, run.label


@settings(max_examples=20)
@given(METHODS, st.sampled_from(USES), st.sampled_from([0, 1]), st.sampled_from([5, 2000]))
def test_a_cost_is_unchanged_when_a_method_is_renamed(name, use, step, times):
    def named(name):
        return compiled(GROWING.format(name=name, step=step, use=use.format(name=name)))

    found = outcome(named(name), P(2001), times)
    assert found == outcome(named("push"), P(2001), times)
    if step and times == 2000:
        assert found == "refused"
    else:
        assert found[0] == outcome(named(name), np.ones(2001), times)[0]


expressions = st.recursive(
    st.sampled_from(["x", "x[::-1]", "A[1]", "x.sum()", "x[x.argmax()]", "float(x[0])"]),
    lambda inner: st.one_of(
        st.tuples(st.sampled_from(["{} + {}", "np.maximum({}, {})", "{} * {}"]), inner, inner),
        st.tuples(st.sampled_from(["A @ (x * {})", "np.sort(x + {})", "np.cos({} + x)"]), inner),
    ),
    max_leaves=6,
)


def written(expression, lines=None):
    """As one expression, or with each operation on a line of its own."""
    if not isinstance(expression, str):
        form, *parts = expression
        expression = form.format(*[written(part, lines) for part in parts])
    if lines is None:
        return f"({expression})"
    lines.append(f"    t{len(lines)} = {expression}")
    return f"t{len(lines) - 1}"


@settings(max_examples=40)
@given(expressions)
def test_a_cost_is_unchanged_when_a_line_is_split(expression):
    last = written(expression, lines := [])
    whole = f"def program(A, x):\n    x[:] = {written(expression)}\n    return x.sum()"
    split = "\n".join(["def program(A, x):", *lines, f"    x[:] = {last}", "    return x.sum()"])
    costs = [outcome(compiled(text, np=np), np.eye(4), np.arange(4.0)) for text in (whole, split)]
    assert costs[0] == costs[1] != "refused"


@settings(max_examples=25)
@given(expressions, st.lists(st.integers(2, 9), min_size=3, max_size=3))
def test_a_cost_is_unchanged_when_the_cache_is_off(expression, sizes):
    source = (
        f"def program(A, x):\n    x[1:] = (x + {written(expression)})[:-1]\n    return x[x > 1]"
    )
    program = compiled(source, np=np)

    def graphs():
        runs = [pram.measure(program, np.eye(n), np.arange(n) / 2) for n in sizes * 2]
        return [(run.cost, list(run.log.kinds), run.log.stream) for run in runs]

    cached = graphs()
    with pytest.MonkeyPatch.context() as patch:
        PRICES.clear()
        patch.setattr(PRICES, "is_on", False)
        assert graphs() == cached
        assert not PRICES.known


_serials = itertools.count()


@settings(max_examples=8)
@given(
    st.lists(
        st.sampled_from(["site-packages", "dist-packages", "lib", "pram", "numpy"]), max_size=2
    ),
    st.booleans(),
)
def test_a_cost_is_unchanged_when_the_package_is_moved(tmp_path_factory, folders, is_installed):
    home, name = tmp_path_factory.mktemp("home").joinpath(*folders), f"moved_{next(_serials)}"
    (home / name).mkdir(parents=True)
    if is_installed:
        (home / f"{name}-1.0.dist-info").mkdir()
    (home / name / "inner.py").write_text("import numpy as np\ndef square(n): return np.eye(n)")
    (home / name / "__init__.py").write_text(
        "from . import inner\ndef program(x):\n    A = inner.square(len(x))\n    return A @ A @ x"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(home)
        program = importlib.import_module(name).program
        run = pram.measure(program, np.ones(8), capture=True, omega=3)
    del sys.modules[name], sys.modules[f"{name}.inner"]
    assert run.cost.work == 64 + 64 * 15 + 8 * 15


@pytest.mark.parametrize(
    "clause", ['except ERRORS["lin"]', "except errors()", "except* LinAlgError", "except either"]
)
def test_a_handler_that_is_not_understood_is_taken_to_catch(clause):
    def depth(clause):
        body = f"    try:\n        np.linalg.cholesky(A)\n    {clause}:\n        pass"
        error = np.linalg.LinAlgError
        names = {"ERRORS": {"lin": error}, "errors": lambda: error, "LinAlgError": error}
        source = f"def program(A, x):\n{body}\n    return np.sort(x)"
        program = compiled(source, np=np, either=(KeyError, (error,)), **names)
        return pram.measure(program, np.eye(16), np.ones(1024)).cost.depth

    assert depth(clause) == depth("except LinAlgError") == 206 == depth("except KeyError") + 55


def test_an_error_of_the_machine_that_is_caught_is_listed():
    def solve(A, b):
        try:
            return scipy.linalg.solve(A, b)
        except Exception:
            return b / np.diag(A)

    def race(x):
        with contextlib.suppress(pram.ConflictError):
            pram.parallel(lambda i: x.__setitem__(0, i), range(2))

    runs = pram.measure(solve, np.eye(2), np.ones(2)), pram.measure(race, np.ones(2), model="crew")
    for run in runs:
        assert (run.label, [place.kind for place in run.unseen]) == ("estimate", ["refused"])


@pytest.mark.parametrize("make", [np.ones, P])
def test_copies_race_with_data_and_without(make):
    def program(x, shared):
        def body():
            y = x if shared else x.copy()
            y[0] += 1
            return y[1]

        return pram.copies(4, body)

    assert not pram.measure(program, make(4), False, model="crew").assumptions
    with pytest.raises(pram.ConflictError):
        pram.measure(program, make(4), True, model="crew")


def test_a_step_that_asks_for_the_type_of_its_number():
    def program(x):
        def body(i):
            if type(i) is int:
                x[i] += 1

        pram.step(body, x.shape[0])

    assert outcome(program, P(64)) == outcome(program, np.ones(64)) == (pram.Cost(128, 2), "exact")
    assert outcome(program, P(10**9)) == "refused"


def test_branches_may_write_where_their_masks_differ():
    def program(x, k):
        pram.parallel(lambda i: np.add(x, 1, out=x, where=k == i), range(2))
        return x

    def overlapping(x, k):
        pram.parallel(lambda i: np.add(x, 1, out=x, where=k >= i), range(2))

    assert pram.measure(program, np.ones(4), np.arange(4) % 2, model="crew").value.sum() == 8
    with pytest.raises(pram.ConflictError):
        pram.measure(overlapping, np.ones(4), np.arange(4) % 2, model="crew")


def test_updates_of_branches_are_combined():
    def program(s, a):
        pram.parallel(lambda i: np.add.at(s, 0, a[i]), range(len(a)))
        return s[0] + 0

    runs = [
        pram.measure(program, np.zeros(1), np.arange(n), model="crcw-combining") for n in (5, 50)
    ]
    assert [run.value for run in runs] == [10, 1225]
    assert [run.cost.depth for run in runs] == [2, 2]
    assert pram.measure(program, P(1), P(5), model="crcw-combining").cost == runs[0].cost
    with pytest.raises(pram.ConflictError, match="crcw-combining"):
        pram.measure(program, np.zeros(1), np.arange(5), model="crew")


def test_a_step_says_when_it_drops_writes_that_look_like_a_sum():
    def program(s, a):
        def body(i):
            s[0] += a[i]

        pram.step(body, len(a))

    run = pram.measure(program, np.zeros(1), np.arange(1, 5), model="crcw-combining")
    assert "add.at" in run.assumptions[0].what


@pytest.mark.parametrize("n", [1, 2, 7, 300])
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32])
def test_a_scan_by_a_ufunc_is_its_accumulate(dtype, n):
    x = (np.arange(n) % 3 * 100 + 1).astype(dtype)
    for ours, numpys in [(pram.scan, np.add.accumulate), (pram.reduce, np.add.reduce)]:
        for value in (ours(np.add, x), pram.measure(ours, np.add, x).value):
            np.testing.assert_array_equal(value, numpys(x), strict=True)
        assert pram.measure(ours, np.add, P(n, dtype)).value.dtype == numpys(x).dtype


def test_the_result_of_a_reduction_is_its_own():
    def program(X):
        y = pram.reduce(np.add, X)
        y += 1
        return X

    assert not program(np.zeros((1, 3))).any()
    assert not pram.measure(program, np.zeros((1, 3))).value.any()


@pytest.mark.parametrize("op", [np.subtract, np.divide, np.power, np.less])
def test_an_operator_that_is_seen_not_to_be_associative_is_refused(op):
    with pytest.raises(pram.TraceError, match="not associative"):
        pram.reduce(op, np.arange(1.0, 9))


def test_a_scan_takes_a_dict_of_arrays():
    def op(p, q):
        return {"b": (q["a"] * p["b"][0] + q["b"][0],), "a": p["a"] * q["a"]}

    xs = {"a": np.full(5, 2.0), "b": (np.ones(5),)}
    value = pram.measure(pram.scan, op, xs).value
    assert (value["a"].tolist(), value["b"][0].tolist()) == ([2, 4, 8, 16, 32], [1, 3, 7, 15, 31])
