"""A program behaves through the hooks as it does plainly, wherever its source comes from."""

import builtins
import importlib
import inspect
import linecache
import logging
import random
import subprocess
import sys
import textwrap
import threading
import traceback
import warnings

import numpy as np
import pytest
import unchanged_programs
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_programs import Writer, namespace

import pram
from pram.host.tree import leaves


def defined(text, name="<generated>"):
    """The function f of this text, which Python can find as it finds that of a notebook's cell."""
    linecache.cache[name] = len(text), None, text.splitlines(True), name
    space = namespace()
    with warnings.catch_warnings(action="ignore"):
        exec(compile(text, name, "exec"), space)
    return space


def outcome(space, call):
    """The value or the exception with its lines, and all that happened on the way, in order."""
    try:
        result = repr(call(space["f"]))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        result = type(error), [f.lineno for f in frames if f.filename == "<generated>"]
    return result, space["events"], repr(space["G"])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([{"python": True}, {"capture": True}]))
@example(736, {"python": True})  # it takes from an iterator that starts again once it is used up
def test_generated_programs_have_the_same_values_order_and_exceptions(seed, level):
    text = Writer(random.Random(seed)).program()

    def hooked(f):
        run = pram.measure(f, **level)
        assert not [place for place in run.unseen if "source" in place.what], text
        return run.value

    assert outcome(defined(text), hooked) == outcome(defined(text), lambda f: f()), text


def test_functions_get_their_own_code_back_and_other_threads_are_not_counted():
    def work(n):
        return sum([v * v for v in range(n)])

    def program(n):
        work(1)
        thread = threading.Thread(target=work, args=(n,))
        thread.start()
        thread.join()

    code = work.__code__
    costs = [pram.measure(program, n, python=True).cost for n in (1, 1000)]
    assert costs[0] == costs[1] and work.__code__ is code


def test_two_lambdas_on_one_line_are_told_apart():
    pair = lambda a: a[0], lambda a: a[:]
    assert [pram.measure(f, [7] * 9, python=True).cost.work for f in pair] == [1, 9]


def test_a_source_that_no_longer_matches_is_listed_and_not_used(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "edited.py").write_text("import numpy\ndef f(): return numpy.ones(8) + 1")
    f = importlib.import_module("edited").f
    del sys.modules["edited"]
    file.write_text("import numpy\ndef f(): return numpy.ones(8) + 22")
    run = pram.measure(f, capture=True)
    assert (run.value[0], run.cost.work, [p.kind for p in run.unseen]) == (2, 16, ["source"])


def test_warnings_and_logs_name_the_users_line(caplog):
    def program(x):
        logging.getLogger("trial").warning("loss %.1f", x.sum())
        warnings.warn("careful", stacklevel=1)

    with pytest.warns(UserWarning) as caught:
        run = pram.measure(program, np.ones(4), capture=True)
    start = program.__code__.co_firstlineno
    assert (caplog.records[0].getMessage(), caplog.records[0].lineno) == ("loss 4.0", start + 1)
    assert (caught[0].filename, caught[0].lineno) == (__file__, start + 2)
    assert run.cost == pram.Cost(3, 2) and run.unseen == []


TYPED = """
import numpy as np, pram
def pairs(a):
    return sum(x == y for x in a for y in a)

def outer(x):
    B = np.zeros(len(x))
    for i in range(len(x)):
        B[i] = float(x[i])
    return np.outer(B, B)

run = pram.measure(pairs, [0] * 10, python=True)
verdict = pram.check(outer, lambda n: np.ones(n), {"n": [8, 16, 32, 64]}, work="n", probe=False)
print("found", run.cost.work > 200, "source" in [p.kind for p in run.unseen], bool(verdict))
"""
NOTEBOOK = f"""
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in {TYPED.split("run =")[0]!r}, {"run =" + TYPED.split("run =")[1]!r}:
    shell.run_cell(cell, store_history=False).raise_error()
"""


@pytest.mark.slow
@pytest.mark.parametrize("way", ["file", "-c", "prompt", "notebook"])
def test_the_ways_to_type_a_program(way, tmp_path, monkeypatch):
    """Before Python 3.13 the prompt keeps no source, and the run has to say so."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    (file := tmp_path / "typed.py").write_text(NOTEBOOK if way == "notebook" else TYPED)
    command = [sys.executable, *{"-c": ["-c", TYPED], "prompt": ["-i"]}.get(way, [file])]
    done = subprocess.run(command, input=TYPED, capture_output=True, text=True, check=True)
    is_blind = way == "prompt" and sys.version_info < (3, 13)
    assert f"found {not is_blind} {is_blind} False" in done.stdout, done.stderr


def test_a_test_with_asserts_can_be_measured():
    def program(a):
        assert len(a) > 1
        return [v + 1 for v in a]

    run = pram.measure(program, [0] * 50, python=True)
    assert (run.cost.work, run.unseen) == (102, [])


def test_definitions_inside_a_run_behave_as_usual():
    text = """
    import asyncio, contextlib, enum, functools
    def f():
        class Colour(enum.Enum):
            RED = 1
        class Base:
            __hidden = 2
            def twice(self):
                "Its docstring."
                self.__hidden *= 2
                return self.__hidden
        class Derived(Base):
            names = [c.name for c in Colour]
            def twice(self):
                return super().twice() + 1
        @contextlib.contextmanager
        def opened():
            yield 5
        async def later(v):
            return v + 1
        def echo():
            return (yield from inner())
        def inner():
            return (yield 1) + 1
        generator = echo()
        next(generator)
        with opened() as a, contextlib.suppress(StopIteration), opened() as b:
            generator.send(a + b)
        kinds = Derived.names, Base.twice.__doc__, [*enumerate(Colour)][0][1].value
        return Derived().twice(), kinds, asyncio.run(later(b)), sorted(locals())
    """
    f = defined(textwrap.dedent(text), "<definitions>")["f"]
    assert pram.measure(f, python=True).value == f()


@pytest.mark.parametrize("program", unchanged_programs.PROGRAMS, ids=lambda f: f.__name__)
def test_without_source_capture_still_counts_numpy_by_its_names(program):
    space = {"__name__": "typed"}
    exec(compile(inspect.getsource(unchanged_programs), "<typed>", "exec"), space)
    before, A = dict(space), np.random.default_rng(0).normal(size=(6, 6))
    run = pram.measure(space[program.__name__], A.copy(), capture=True)
    assert run.cost.work >= 20 and "source" in [place.kind for place in run.unseen]
    assert all(space[name] is value for name, value in before.items())
    for found, expected in zip(leaves(run.value), leaves(program(A.copy())), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


def test_without_source_an_import_of_numpy_is_counted_too():
    space, importer = {}, builtins.__import__
    exec(
        "def f():\n import numpy as np\n from numpy import ones\n return np.ones(3) + ones(3)",
        space,
    )
    assert pram.measure(space["f"], capture=True).cost.work == 9
    assert builtins.__import__ is importer
