import io
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pram
from reports.cli import main

SCRIPT = "import numpy, pram\npram.measure(pram.scope('\u03ba')(numpy.sum), numpy.ones(8))"
COMMANDS = {
    "solve rows.csv --kappa 3 --save w.csv": "w.csv",
    "compare --dim 2 --kappa 2 --seeds 2 --method sgd --no-plots --out .": "comparison.csv",
    "verify lemma1 --workers 1 --html page.html": "page.html",
    "run script.py --csv scopes.csv": "scopes.csv",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rows.csv").write_text("\u03ba,b,y\n1,2,1\n3,1,-1\n", encoding="utf-8")
    Path("script.py").write_text(SCRIPT, encoding="utf-8")


def printed(monkeypatch, command, encoding):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    assert main(command.split()) == 0
    return out.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize("command", [*COMMANDS, "estimate --dim 9 --kappa 9", "solve --help"])
def test_a_console_without_unicode_gets_the_whole_report(monkeypatch, command, encoding):
    plain, full = (printed(monkeypatch, command, name) for name in (encoding, "utf-8"))
    assert [word for word in full.split() if word.isdigit() and word not in plain] == []
    assert "\\u" not in plain.replace("\\u03ba", "")
    assert ("\\u03ba" in plain) == ("\u03ba" in full)


@pytest.mark.parametrize(("command", "file"), COMMANDS.items())
def test_files_are_written_before_the_report(monkeypatch, command, file):
    class Watching(io.StringIO):
        def write(self, text):
            assert Path(file).exists()
            return super().write(text)

    monkeypatch.setattr(sys, "stdout", out := Watching())
    assert main(command.split()) == 0
    assert out.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(("command", "file"), list(COMMANDS.items())[:2])
def test_a_closed_pipe_loses_nothing(command, file):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        arguments = [sys.executable, "-m", "reports", *command.split()]
        assert subprocess.run(arguments, stdout=closed, stderr=closed).returncode == 0
    assert Path(file).stat().st_size


def test_the_version(capsys):
    assert main(["--version"]) == 0
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert capsys.readouterr().out.split() == ["pram-sim", project["version"]]
    assert pram.__version__ == project["version"]
