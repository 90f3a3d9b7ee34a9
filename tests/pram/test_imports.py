import subprocess
import sys

import pytest

HEAVY = {"matplotlib", "scipy", "networkx", "sympy"}


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_the_machine_stands_alone():
    code = "import numpy, pram, pram.numpy; pram.measure(numpy.sum, numpy.ones(4))._repr_html_()"
    assert loaded_by(code) & (HEAVY | {"algorithms", "oracles", "reports", "rich"}) == set()


def test_the_command_starts_without_heavy_libraries():
    assert loaded_by("import reports.cli") & HEAVY == set()


@pytest.mark.parametrize(
    ("use", "expected"), [("repr(reports.report(run))", set()), ("run.graph", {"networkx"})]
)
def test_heavy_libraries_load_only_when_used(use, expected):
    code = f"import numpy, pram, reports; run = pram.measure(numpy.sum, numpy.ones(4)); {use}"
    assert loaded_by(code) & (HEAVY | {"algorithms", "oracles"}) == expected
