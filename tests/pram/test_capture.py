"""With capture=True, code that says `import numpy` is measured as it stands."""

import builtins
import collections
import functools
import importlib
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import unchanged_programs

import pram
import pram.numpy as xp
from pram.array.operations import RULES
from pram.host.tree import leaves
from pram.numpy import names

A = np.random.default_rng(0).normal(size=(6, 6))


def captured(fn, *args):
    return pram.measure(fn, *args, capture=True, omega=3)


@pytest.mark.parametrize("program", unchanged_programs.PROGRAMS, ids=lambda f: f.__name__)
def test_a_program_gives_what_it_gives_unmeasured(program):
    before, state = dict(vars(unchanged_programs)), np.random.get_state()[1].tobytes()
    run = captured(program, A.copy())
    assert (run.unseen, np.random.get_state()[1].tobytes()) == ([], state)
    assert all(vars(unchanged_programs)[name] is value for name, value in before.items())
    assert run.cost.work >= 20
    for found, expected in zip(leaves(run.value), leaves(program(A.copy())), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


def outer_sum(x):
    B = np.zeros(len(x))
    for i in range(len(x)):
        B[i] = x[i]
    return np.outer(B, B).sum()


def test_work_on_arrays_that_the_program_makes_is_counted():
    assert captured(outer_sum, np.ones(8)).cost == pram.Cost(8 + 8 + 64 + 63, 1 + 1 + 6)
    assert captured(outer_sum, pram.placeholder(8)).cost.work == 143
    assert captured(lambda x: pram.measure(outer_sum, x), np.ones(8)).cost.work == 143


@pytest.fixture
def modules(tmp_path, monkeypatch):
    (tmp_path / "site-packages" / "some_library-1.0.dist-info").mkdir(parents=True)
    files = {
        "user_main": "import user_helper, some_library\n"
        "def main(n): return user_helper.ones_of(n).sum()\n"
        "def library(n): return some_library.ones(n).sum()\n"
        "def late(n):\n    import numpy as np, user_late\n    return np.ones(n) + user_late.f(n)",
        "user_helper": "from numpy import *\ndef ones_of(n): return ones(n)",
        "user_late": "import numpy\nTABLE = numpy.ones(1)\ndef f(n): return numpy.ones(n) * TABLE",
        "site-packages/some_library": "from numpy import ones",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    yield importlib.import_module("user_main")
    for name in files:
        sys.modules.pop(name.split("/")[-1], None)


def test_numpy_is_counted_in_helpers_and_by_way_of_a_library(modules):
    importer = builtins.__import__
    assert captured(modules.main, 8).cost.work == 15
    assert captured(modules.library, 8).cost.work == 15
    assert [captured(modules.late, 8).cost.work for _ in range(2)] == [32, 32]
    assert modules.user_helper.ones is np.ones and sys.modules["user_late"].numpy is np
    assert builtins.__import__ is importer


def test_all_is_put_back_after_an_exception():
    model = Model()

    def fail(model):
        model.extra = model.W + 1
        raise KeyError

    with pytest.raises(KeyError):
        captured(fail, model)
    assert type(globals()["np"]) is types.ModuleType
    assert type(model.W) is type(model.extra) is np.ndarray


def test_other_threads_and_oracles_see_numpy_and_plain_arrays():
    model, together = Model(), threading.Barrier(2)

    def look(*_):
        assert (
            type(np.zeros(1)) is type(model.W) is np.ndarray
            and np.zeros is sys.modules["numpy"].zeros
        )
        return np.zeros((1, 1))

    def program(model, wait):
        together.wait(30)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(look).result()
        pram.Oracle(look)(np.ones(1))
        wait.result() if wait else None
        return np.zeros(5)

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(captured, program, model, None)
        second = pool.submit(captured, program, model, first)
        assert first.result().cost.work == second.result().cost.work == 6
    assert type(globals()["np"]) is types.ModuleType


class Model:
    def __init__(self):
        self.W, self.calls = np.eye(16), 0
        self.parts = collections.deque([Part(self)])

    def __call__(self, x):
        self.calls += 1
        self.last = self.parts[0].owner.W @ self.parts[0].V @ x
        return self


class Part:
    __slots__ = ("V", "owner", "unset")

    def __init__(self, owner):
        self.owner, self.V = owner, np.eye(16)


def test_arrays_in_plain_objects_are_traced_and_the_objects_are_updated():
    model, x = Model(), np.ones(16)
    W, part = model.W, model.parts[0]
    for call in (lambda m, x: m(x), model, x), (model, x), (model.__call__, x):
        run = captured(*call)
        assert (run.cost.work, run.unseen) == (8432, []) and run.value is model
    assert (model.calls, type(model.last)) == (3, np.ndarray)
    assert model.W is W and model.parts[0] is part and part.owner is model


def test_a_model_that_the_run_made_comes_back_plain():
    assert (
        type(captured(lambda X: unchanged_programs.KMeans().fit(X), A).value.centres) is np.ndarray
    )


def test_every_public_name_is_counted_harmless_or_refused():
    public = [name for name in dir(np) if name[0] != "_" and name != "core"]
    inside = captured(lambda: [type(getattr(np, name)) for name in public]).value
    harmless = set(names._HARMLESS.split())
    for name, kind in zip(public, inside, strict=True):
        real = getattr(np, name)
        is_dtype = isinstance(real, type) and issubclass(real, np.generic)
        untouched = getattr(xp, name) is real
        assert not untouched or name in harmless or is_dtype or not callable(real), name
        assert kind is not names.Refused or real not in RULES


@pytest.mark.parametrize(
    ("use", "name"),
    [
        (lambda: np.roots([1, 0, 1]), "numpy.roots"),
        (lambda: np.linalg.tensorinv(A, 1), "numpy.linalg.tensorinv"),
        (lambda: np.polynomial.Polynomial.fit([0, 1], [0, 1], 1), "Polynomial.fit"),
        (lambda: np.ma.masked_less(A, 0), "masked_less"),
        (lambda: np.emath.sqrt(A), "sqrt"),
        (lambda: np.random.bytes(2), "numpy.random.bytes"),
    ],
)
def test_what_has_no_rule_is_refused_by_name_even_on_plain_data(use, name):
    with pytest.raises(pram.TraceError, match=f"{name} has no cost rule"):
        captured(use)


def test_files_bring_inputs_and_saving_is_free(tmp_path):
    def program(x):
        np.savetxt(tmp_path / "x.txt", x)
        return np.loadtxt(tmp_path / "x.txt") + 1

    assert captured(program, np.ones(4)).cost == pram.Cost(4, 1)


@pytest.mark.parametrize(
    "leave",
    [np.asarray, lambda x: np.zeros(4).__iadd__(x), lambda x: {x[0]}, lambda x: np.ones(4)[x > 0]],
)
def test_an_error_about_leaving_the_trace_offers_capture_first(leave):
    with pytest.raises(
        (pram.TraceError, TypeError), match=r"[.;] [Mm]easure with capture=True, or"
    ):
        pram.measure(leave, np.ones(4))


def test_two_seeded_runs_in_lockstep_give_that_seeds_answer():
    oracle = pram.Oracle(lambda points, rng: points + rng.normal(size=points.shape))

    def solve(_):
        return pram.measure(lambda: oracle(oracle(xp.zeros(2))), seed=5).value

    both = pram.measure(lambda: pram.parallel(solve, range(2), lockstep=True)).value
    np.testing.assert_array_equal(both, [solve(0)] * 2)


def test_single_draws_are_pythons_numbers_and_casts_are_counted():
    def program(x):
        np.random.seed(0)
        x.flat[::2] = 0
        small = np.float32(x)
        assert small.dtype.type is np.float32 and isinstance(np.float32(x[0]), np.float32)
        return small * np.random.rand(), 10 ** np.random.randint(20, 21)

    run, expected = captured(program, np.ones(4)), program(np.ones(4))
    np.testing.assert_array_equal(run.value[0], expected[0], strict=True)
    assert (run.value[1], run.cost.work) == (10**20, 2 + 4 + 1 + 1 + 4 + 1)


GENERATOR, MAKERS = np.random.default_rng(0), {"ones": np.ones}


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: GENERATOR.normal(size=n),
        lambda rng, n: MAKERS["ones"](n),
        lambda rng, n, ones=np.ones: ones(n),
        lambda rng, n, *, ones=np.ones: ones(n),
    ],
)
def test_generators_and_names_that_were_held_before_the_run_are_counted(make):
    assert captured(lambda rng: make(rng, 50).sum(), np.random.default_rng(0)).cost.work == 99
    assert type(GENERATOR) is np.random.Generator and MAKERS["ones"] is np.ones


@functools.cache
def ramp(n):
    return np.arange(n)


def test_no_traced_array_is_left_behind():
    kept = None

    def program(y):
        nonlocal kept
        kept = Model.shared = y * ramp(3)
        return collections.Counter(y), set(y)

    for _ in range(2):
        assert captured(program, np.array([1, 1, 2])).value == ({1: 2, 2: 1}, {1, 2})
        assert type(kept) is type(Model.shared) is np.ndarray
    del Model.shared
    assert type(ramp(3)) is np.ndarray


SIZES = {"n": [4, 8, 16, 32, 64]}


@pytest.mark.slow
def test_check_measures_again_with_capture_where_work_went_unseen():
    def check(fn, inputs, **claims):
        return pram.check(fn, inputs, SIZES, omega=3, **claims)

    ones = lambda n: np.ones(n)  # noqa: E731
    assert [check(outer_sum, ones, work=w).status for w in ("1", "n", "n^2")] == [
        "refuted",
        "refuted",
        "consistent",
    ]
    assert "capture=True" in str(check(outer_sum, ones, work="n^2"))
    assert "capture=True" not in str(check(outer_sum, ones, work="n^2", capture=True))

    def parts(n):
        part = Part(None)
        part.V = np.eye(n)
        return part, np.ones(n)

    assert check(lambda part, x: part.V @ part.V @ x, parts, work="n^2").status == "refuted"


def test_check_is_inconclusive_if_capture_cannot_run():
    def program(x):
        B = np.zeros(len(x))
        B[0] = x[0]
        return np.unwrap(B)

    verdict = pram.check(program, lambda n: np.ones(n), SIZES, work="1")
    assert verdict.status == "inconclusive" and "numpy.unwrap has no cost rule" in str(verdict)


def test_a_formula_of_unchanged_code():
    found = pram.formula(
        lambda x: np.ones(x.shape).sum(), lambda n: pram.placeholder(n), capture=True
    )
    assert str(found.work) == "2*n - 1"
