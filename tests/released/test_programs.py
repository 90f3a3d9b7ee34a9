"""Programs written against a release still run: its own examples, and the code of its manual.

A count or the wording of a report may have been corrected since, so neither is compared.
"""

import doctest
import json
import pkgutil
import re
import runpy
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import algorithms
import pram

HERE = Path(__file__).parent
KEEPER = runpy.run_path(str(HERE / "programs.py"))
OFFERED = {path.parent.name: json.loads(path.read_text()) for path in HERE.glob("*/offered.json")}
SLOW = {"conjugate_gradients", "connected_components", "maximum", "merge_sort"}
SLOW |= {"bitonic_sort", "broadcast", "fft", "quickselect", "strassen", "submodular"}

NOT_CALLED = {"pram:Array", "pram:Tensor"}
"""Programs use these in annotations and `isinstance`. Only the machine can make an array."""
NO_SIGNATURE = re.compile(r"algorithms:Result(\.\w+)?|pram:Array\.(copy|flatten|compress|fill)")
"""These take `*args` now, or belong to an instance. The tests use them, and read no signature."""

ABOUT_A_COUNT = re.compile(r"^( *)assert (?=.*(\.cost\.\w+ (==|<) \d|\.method ==))", re.MULTILINE)
"""An assertion of a count, or of the method that counts have chosen."""


def programs(pattern):
    return [
        pytest.param(
            path,
            id=f"{path.parents[1].name}-{path.stem}",
            marks=pytest.mark.slow if path.stem in SLOW else (),
        )
        for path in sorted(HERE.glob(pattern))
    ]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class UpToCorrections(doctest.OutputChecker):
    """Values, statuses and keys must agree. Counts need only be there, and prose only appear."""

    def check_output(self, want, got, flags):
        if want.count("\n") > 1 and " " in want:
            return bool(got.strip())
        if not want.startswith(("array(", "(array(")):
            want, got = (re.sub(r"\d+", "0", text) for text in (want, got))
        return super().check_output(want, got, flags)


def run_page(page, namespace):
    text = page.read_text(encoding="utf-8")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE | doctest.IGNORE_EXCEPTION_DETAIL
    runner = doctest.DocTestRunner(UpToCorrections(), verbose=False, optionflags=flags)
    for block in KEEPER["BLOCK"].finditer(text):
        line, failures = text.count("\n", 0, block.start(1)), []
        session = doctest.DocTestParser().get_doctest(block[1], {}, page.name, str(page), line)
        for example in session.examples:
            if example.source.endswith(".fitted\n"):  # a report's wording of how a cost grows
                example.want = "'...'\n"
        if session.examples:
            session.globs = namespace
            runner.run(session, out=failures.append, clear_globs=False)
            assert not failures, "".join(failures)
        else:
            code = ABOUT_A_COUNT.sub(r"\1_ = ", block[1])
            exec(compile("\n" * line + code, str(page), "exec"), namespace)


@pytest.mark.parametrize("example", programs("*/examples/*.py"))
def test_an_example_passes_its_own_assertions(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert "consistent" in capsys.readouterr().out


@pytest.mark.parametrize("page", programs("*/manual/*.md"))
def test_a_page_of_the_manual_runs(page, monkeypatch):
    monkeypatch.setitem(sys.modules, "released_page", module := types.ModuleType("released_page"))
    run_page(page, vars(module))


@pytest.mark.parametrize(
    "block",
    [
        ">>> 'refuted'\n'consistent'",
        ">>> {'depth': 3}\n{'span': 3}",
        ">>> import numpy; numpy.arange(2)\narray([1, 2])",
        ">>> [][0]\nTraceback (most recent call last):\nKeyError: 0",
        ">>> print()\na long\nreport",
        "assert 1 == 2",
        "assert int.cost.depth == 7",
    ],
)
def test_a_page_that_is_broken_fails(block):
    (page := Path("page.md")).write_text(f"```python\n{block}\n```\n")
    with pytest.raises((AssertionError, AttributeError)):
        run_page(page, {})


@pytest.mark.parametrize("release", sorted(OFFERED))
def test_every_call_that_was_offered_can_still_be_made(release):
    broken = {}
    for name, then in OFFERED[release]["names"].items():
        if NO_SIGNATURE.fullmatch(name):
            continue
        try:
            now = KEEPER["parameters"](pkgutil.resolve_name(name))
        except AttributeError:
            broken[name] = "gone"
            continue
        if (
            then
            and name not in NOT_CALLED
            and not (
                now
                and now["positional"][: len(then["positional"])] == then["positional"]
                and set(now["named"]) >= set(then["named"])
                and set(now["needed"]) <= set(then["needed"])
            )
        ):
            broken[name] = then, now
    assert broken == {}


@pytest.mark.parametrize("release", sorted(OFFERED))
def test_a_result_is_made_from_its_fields_and_has_its_attributes(release):
    fields = {name: object() for name in OFFERED["c626ea6"]["names"]["algorithms:Result"]["named"]}
    result = algorithms.Result(**fields)
    assert {name: getattr(result, name) for name in fields} == fields
    members = [name.partition("algorithms:Result.")[2] for name in OFFERED[release]["names"]]
    assert [member for member in members if member and not hasattr(result, member)] == []


def test_the_methods_of_an_array_take_numpys_arguments():
    def program(x):
        (filled := x.copy(order="F")).fill(3)
        return filled, x.flatten(order="F"), x.compress(condition=[True, False], axis=0, out=None)

    x = np.arange(4.0).reshape(2, 2)
    np.testing.assert_equal(pram.measure(program, x).value, program(x))


@pytest.mark.parametrize("release", sorted(OFFERED))
def test_every_flag_is_still_there(release):
    now = KEEPER["flags"]()
    for command, flags in OFFERED[release]["flags"].items():
        assert set(flags) - set(now[command]) == set(), command


@pytest.mark.parametrize("command", KEEPER["COMMANDS"])
def test_every_json_key_is_still_there(command):
    then = {key for offered in OFFERED.values() for key in offered["keys"].get(command, ())}
    assert then and then - set(KEEPER["json_keys"](command)) == set()
