"""Keep what a release offered to programs: `python programs.py CHECKOUT FOLDER`, in that release.

FOLDER gets the release's examples, the Python blocks of its manual, and in `offered.json` its
arguments, attributes, flags and JSON keys. They are never written again.
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

import typer

from reports import cli

BLOCK = re.compile(r"^[ \t]*```python[ \t]*\n(.*?)^[ \t]*```", re.MULTILINE | re.DOTALL)
MODULES = ["pram", "pram.claims", "pram.testing", "oracles", "algorithms", "reports"]
MODULES += ["reports.comparing"]
COMMANDS = [
    "solve --dim 2 --kappa 2",
    "solve rents.csv --loss lad --standardize --kappa 2",
    "estimate --dim 100 --kappa 4 --method sgd",
    "estimate --dim 4 --kappa 2 --method all",
    "compare --dim 2 --kappa 2,3,4 --seeds 2 --method sgd --no-plots",
    "run script.py --processors 4 --oracle-depth 2",
    "verify lemma4 --workers 1",
]
FILES = {
    "rents.csv": "area,rooms,rent\n0.4,1,0.5\n0.6,2,0.7\n0.9,3,1.1\n1.2,3,1.2\n0.5,2,0.6\n",
    "script.py": """import numpy as np
import pram

def descend(x):
    with pram.scope("step"):
        x = x - pram.Oracle(lambda points, rng: points)(x) / 2
    return x * 2 if x.sum() > 0 else x

pram.measure(descend, np.ones(4))
""",
}
KEY_DEPTH = 3
"""Deeper keys belong to one finding or one scope, and come and go with the results."""


def parameters(function):
    """Those that may be given by position, those that may be named, and those that are needed."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    listed = [p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in listed if p.kind is not p.KEYWORD_ONLY],
        "named": [p.name for p in listed if p.kind is not p.POSITIONAL_ONLY],
        "needed": [p.name for p in listed if p.default is p.empty],
    }


def names():
    """Each public function, class and attribute of a class, with its parameters if it has any."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            found[f"{module.__name__}:{name}"] = parameters(value)
            for base in value.__mro__ if inspect.isclass(value) else ():
                if base.__module__.partition(".")[0] in MODULES:
                    for member in (member for member in vars(base) if not member.startswith("_")):
                        place = f"{module.__name__}:{name}.{member}"
                        found[place] = parameters(getattr(value, member))
    return found


def flags():
    commands = typer.main.get_command(cli.app).commands
    return {
        name: [f for p in command.params for f in (*p.opts, *p.secondary_opts) if f[0] == "-"]
        for name, command in commands.items()
    }


def json_keys(command):
    """The path of each key that a command prints. It runs in the current folder."""
    for name, text in FILES.items():
        Path(name).write_text(text)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert cli.main([*command.split(), "--json"]) == 0
    return sorted(set(_paths(json.loads(printed.getvalue()), KEY_DEPTH)))


def _paths(value, depth):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, depth)
    elif isinstance(value, dict) and depth:
        for key, item in value.items():
            yield key
            yield from (f"{key}/{path}" for path in _paths(item, depth - 1))


def write(checkout, folder):
    (folder / "examples").mkdir()
    for example in checkout.glob("examples/*.py"):
        shutil.copy(example, folder / "examples")
    (folder / "manual").mkdir()
    for page in [checkout / "README.md", *checkout.glob("docs/**/*.md")]:
        if blocks := BLOCK.findall(page.read_text(encoding="utf-8")):
            text = "\n".join(f"```python\n{textwrap.dedent(block)}```\n" for block in blocks)
            (folder / "manual" / page.name).write_text(text, encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        offered = {"names": names(), "flags": flags(), "keys": {c: json_keys(c) for c in COMMANDS}}
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for section, entries in offered.items()
    )
    (folder / "offered.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    write(*(Path(argument).resolve() for argument in sys.argv[1:]))
