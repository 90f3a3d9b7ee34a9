"""How many small, mechanical changes to the paper's modules the tests notice.

Each change is drawn at random from all that the rules below allow, and is tried in a copy of the
checkout. Those that no test notices are listed.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

MORE_IS_BETTER = True
COUNT, SEED = 64, 0
ROOT = Path(__file__).parent.parent

MODULES = {
    "test_recurrence": ["recurrence", "leaves", "sweep"],
    "test_quadratic_model": ["smoothing", "composite_sgd", "aggregation", "tournament"],
    "test_sizes": ["schedule", "phase_oracles", "ball_oracle", "newton"],
    "test_binary_search": ["binary_search", "geometry"],
    "test_ball_accel": ["ball_accel", "lean_accel", "lambda_search", "debias"],
    "test_shallow": ["minibatch", "ball_newton"],
}
"""Each file of tests, with the modules for which it is run first."""
END_TO_END = "tests/released/test_released.py", "tests/algorithms/test_ball_newton.py"

_PAIRS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or)]
_PAIRS += [(ast.Lt, ast.GtE), (ast.Gt, ast.LtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot)]
OPERATORS = {a: b for pair in _PAIRS for a, b in (pair, pair[::-1])} | {
    ast.USub: ast.UAdd,
    ast.Pow: ast.Mult,
    ast.FloorDiv: ast.Mult,
}
_NAMES = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("ceil", "floor")]
NAMES = {a: b for pair in _NAMES for a, b in (pair, pair[::-1])}
"""Besides these swaps, a number grows by 1."""


class Mutant(NamedTuple):
    module: str
    change: str
    source: str


def _edits(node: ast.AST) -> Iterator[tuple[str, object]]:
    """A field of the node, and another value for it."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.UnaryOp(op=op) | ast.AugAssign(op=op):
            if type(op) in OPERATORS:
                yield "op", OPERATORS[type(op)]()
        case ast.Compare(ops=[op]) if type(op) in OPERATORS:
            yield "ops", [OPERATORS[type(op)]()]
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            yield "value", value + 1
        case ast.Name(id=name) if name in NAMES:
            yield "id", NAMES[name]
        case ast.Attribute(attr=name) if name in NAMES:
            yield "attr", NAMES[name]


def _executed(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes below this one, without annotations and the text of errors."""
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "exc"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield child
                    yield from _executed(child)


def mutants(count: int = COUNT, seed: int = SEED) -> Iterator[Mutant]:
    trees = {
        module: ast.parse((ROOT / f"algorithms/{module}.py").read_text())
        for modules in MODULES.values()
        for module in modules
    }
    sites = [
        (m, n, *edit) for m, tree in trees.items() for n in _executed(tree) for edit in _edits(n)
    ]
    for module, node, field, value in random.Random(seed).sample(sites, count):
        before, old = ast.unparse(node), getattr(node, field)
        setattr(node, field, value)
        change = f"{module}.py:{node.lineno}: {before} -> {ast.unparse(node)}"
        source = ast.unparse(trees[module])
        setattr(node, field, old)
        yield Mutant(module, change, source)


def _passes(copy: Path, module: str) -> bool:
    """A change that makes the tests hang, or ask for gigabytes, has been noticed too."""
    shutil.rmtree(copy / "algorithms/__pycache__", ignore_errors=True)  # it may be of a mutant
    own, *others = sorted(MODULES, key=lambda tests: module not in MODULES[tests])
    files = [f"tests/algorithms/{name}.py" for name in (own, *others)]
    files = [files[0], END_TO_END[0], *files[1:], END_TO_END[1]]
    script = (
        "import resource, sys, pytest\n"
        "resource.setrlimit(resource.RLIMIT_CPU, (120, 120))\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))\n"
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "-qx", "--tb=no", "--assert=plain", *files]
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": ""}
    return not subprocess.run(command, cwd=copy, env=environment, capture_output=True).returncode


def caught(chosen: Iterator[Mutant]) -> Iterator[tuple[Mutant, bool]]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "checkout")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        if not _passes(copy, ""):
            raise RuntimeError("the tests fail without any mutation; mend that first")
        for mutant in chosen:
            path = copy / f"algorithms/{mutant.module}.py"
            original = path.read_text()
            path.write_text(mutant.source)
            yield mutant, not _passes(copy, mutant.module)
            path.write_text(original)


def rows() -> list[tuple[str, float, float | None, float | None]]:
    missed = [mutant for mutant, noticed in caught(mutants()) if not noticed]
    share = (f"share caught, of {COUNT} mutations", 1 - len(missed) / COUNT, 0.9, 1)
    return [share, *((f"not caught: {mutant.change}", 0, None, None) for mutant in missed)]
