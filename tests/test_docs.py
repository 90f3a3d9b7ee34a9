"""Every Python block of the manual runs. The blocks of one page share a namespace."""

import doctest
import importlib
import linecache
import re
import sys
import textwrap
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^[ \t]*```python[ \t]*\n(.*?)^[ \t]*```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SLOW = {
    "tutorials/numpy.md",
    "tutorials/plain-python.md",
    "how-to/checking-claims.md",
    "how-to/formulas.md",
}
PACKAGES = "pram pram.claims pram.testing reports reports.comparing algorithms oracles"


def remember_source(name, code):
    """The machine compiles measured functions again from their source, which it looks up here."""
    linecache.cache[name] = len(code), None, code.splitlines(keepends=True), name


def run_page(page, namespace):
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        code, line = textwrap.dedent(block[1]), text.count("\n", 0, block.start(1))
        if not re.search(r"^>>>", code, re.MULTILINE):
            # The padding makes tracebacks and reports name the page's own lines.
            name, code = f"{page}-{line}", "\n" * line + code
            remember_source(name, code)
            exec(compile(code, name, "exec"), namespace)
            continue
        test = doctest.DocTestParser().get_doctest(code, {}, f"{page.name}-{line}", str(page), line)
        for at, example in enumerate(test.examples):  # doctest forgets these after the block
            remember_source(f"<doctest {test.name}[{at}]>", example.source)
        test.globs, output = namespace, []
        runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
        failed = runner.run(test, out=output.append, clear_globs=False).failed
        assert not failed, "".join(output)


def as_case(page):
    name = page.relative_to(ROOT).as_posix().removeprefix("docs/")
    return pytest.param(page, id=name, marks=pytest.mark.slow if name in SLOW else ())


@pytest.mark.parametrize(
    "page", [as_case(page) for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]
)
def test_page(page, tmp_path, monkeypatch):
    module = types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.chdir(tmp_path)
    run_page(page, vars(module))


@pytest.mark.parametrize("block", [">>> x + 1\n3", "assert x == 2"])
def test_a_false_block_fails(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\n>>> x = 1\n```\n\n```python\n{block}\n```\n")
    with pytest.raises(AssertionError):
        run_page(page, {})


def test_a_function_keeps_its_source_in_later_blocks(tmp_path):
    blocks = [
        "import pram\ndef written(a):\n    return a + a",
        ">>> def typed(a):\n...     return a + a",
        ">>> [pram.measure(f, [1, 2], python=True).unseen for f in (written, typed)]\n[[], []]",
    ]
    page = tmp_path / "page.md"
    page.write_text("".join(f"```python\n{block}\n```\n\n" for block in blocks))
    run_page(page, {"__name__": "manual_page"})


def test_the_readmes_links_lead_somewhere():
    """Those of the other pages are checked when the site is built."""
    targets = re.findall(r"\]\((?!https:)([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


@pytest.mark.parametrize("package", PACKAGES.split())
def test_the_reference_has_every_public_name(package):
    text = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    names = importlib.import_module(package).__all__
    # A name may be listed under the package above, which offers it too.
    prefix = f"({package}|{package.partition('.')[0]})"
    assert [name for name in names if not re.search(rf"`{prefix}\.{name}`", text)] == []
