import json
import sys

import numpy as np
import pytest

import pram
from reports.cli import main

LIB = """\
import numpy as np

LIMIT = 3
print("importing")


def step(A, x):
    return x - 0.01 * (A @ x)


def padded(x, *, by=1):
    return np.concatenate([np.zeros(3), x * by]).sum()


def gather(x):
    return x[np.zeros(4, int)]


def ones(n):
    return np.ones(n)


def fails(x):
    return x + {}["key"]


if __name__ == "__main__":
    raise RuntimeError("run as a script")
"""
STEP = ["lib.py:step", "placeholder((n, n))", "placeholder(n)"]


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib.py").write_text(LIB)

    def run(*arguments):
        status = main(["measure", *arguments])
        for name, module in list(sys.modules.items()):
            if str(getattr(module, "__file__", "")).startswith(str(tmp_path)):
                del sys.modules[name]
        return status, *capfd.readouterr()

    return run


def test_a_report_with_its_files(command, tmp_path):
    status, out, _ = command(*STEP, "--size", "n=16", "--csv", "a.csv", "--perfetto", "t.json")
    assert status == 0
    assert "step, n = 16" in out
    assert "work 528, depth 7, parallelism 75.4" in out
    assert (tmp_path / "a.csv").read_text().startswith('"scope"')
    assert json.loads((tmp_path / "t.json").read_text())["traceEvents"]


def test_it_captures_unless_told_not_to(command):
    def measured(*flags):
        status, out, err = command("lib.py:padded", "ones(5)", "--json", *flags)
        assert (status, err) == (0, "importing\n")
        return json.loads(out)["counted"], json.loads(out)["cost"]["work"]

    (counted, work), (less_counted, less_work) = measured(), measured("--no-capture")
    assert (counted, less_counted, work - less_work) == ("numpy", "arrays", 3)  # the zeros


def test_an_argument_may_be_named_or_negative(command):
    _, out, _ = command("lib:padded", "by=rng.random(5) + 1", "-np.ones(5)", "--json")
    assert json.loads(out)["cost"]["work"] == 3 + 5 + 8 + 7
    assert {line["file"][-6:] for line in json.loads(out)["lines"]} == {"lib.py"}


def test_a_variable_of_the_module_is_not_taken_for_a_size(command, tmp_path):
    (file := tmp_path / "held.py").write_text("A = [1]\ndef f(x): return x")
    status, _, err = command(f"{file}:f", "A[0]")
    assert status == 2 and "variables" in err


def test_omega_and_the_model_reach_the_run(command):
    _, out, _ = command("lib.py:step", "np.eye(4)", "np.eye(4)", "--omega", "3", "--json")
    assert json.loads(out)["cost"]["work"] == 4 * 4 * 7 + 2 * 16
    assert command("lib.py:gather", "np.ones(4)")[0] == 0
    status, _, err = command("lib.py:gather", "np.ones(4)", "--model", "erew")
    assert status == 2
    assert "erew forbids" in err


@pytest.mark.parametrize(
    ("bound", "expected", "word"), [("n^2", 0, "consistent"), ("n", 1, "refuted")]
)
def test_a_verdict_sets_the_status(command, tmp_path, bound, expected, word):
    flags = ["--size", "n=16,64,2^8,1e3", "--work", bound, "--span", "log(n)", "--html", "v.html"]
    status, out, _ = command(*STEP, *flags, "--json")
    assert (status, json.loads(out)["status"]) == (expected, word)
    assert word in (tmp_path / "v.html").read_text("utf-8")


def test_a_bound_in_a_textbooks_words_and_the_sizes_it_is_for(command):
    claim = "numpy:sum", "placeholder(n)", "--size", "n=4,16,64,256,1024", "--span", "Theta(log n)"
    status, out, _ = command(*claim, "--where", "n >= 16")
    assert status == 0 and "where n >= 16" in out
    assert command(*claim[:4], "--where", "n >= 16")[0] == 2


def test_a_formula_is_in_the_sizes_that_have_no_value(command):
    arguments = ["lib.py:step", "placeholder((d, d))", "placeholder((d, n))", "--size", "d=1"]
    status, out, _ = command(*arguments, "--formula", "--json")
    assert (status, json.loads(out)["work"], json.loads(out)["depth"]) == (0, "3*n", "3")


def test_several_sizes_without_a_bound_give_a_table(command):
    _, out, _ = command("lib.py:gather", "placeholder(n)", "--size", "n=8,4", "--json")
    work = pram.measure(lambda x: x[np.zeros(4, int)], np.ones(4), capture=True).cost.work
    assert json.loads(out)["sizes"] == [{"n": 4}, {"n": 8}]
    assert json.loads(out)["programs"]["gather"]["work"] == [work, work]


@pytest.mark.parametrize("reference", ["pack.inner.code:Sums.all", "pack/inner/code.py:Sums.all"])
def test_a_module_in_a_package_keeps_its_relative_imports(command, tmp_path, reference):
    (inner := tmp_path / "pack" / "inner").mkdir(parents=True)
    (inner / "__init__.py").touch()
    (inner.parent / "__init__.py").write_text("def total(x): return x.sum()")
    (inner / "code.py").write_text("from .. import total\nclass Sums: all = staticmethod(total)")
    assert "work 7, depth 3" in command(reference, "np.ones(8)")[1]


@pytest.mark.parametrize("stem", ["algorithms", "reports", "json", "my sort"])
def test_the_file_may_have_any_name(command, tmp_path, stem):
    (tmp_path / f"{stem}.py").write_text("def f(x): return x.sum()")
    assert "work 7, depth 3" in command(f"{stem}.py:f", "np.ones(8)")[1]
    assert sys.modules["json"] is json


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lib.py:stop"], "no function 'stop'. Its functions are: step, padded, gather, ones, f"),
        (["lib.py"], "Its functions are: step"),
        (["lib.py:LIMIT"], "not a function"),
        (["nothing.py:f"], "there is no file nothing.py"),
        (["no.such:f"], "there is no module no.such"),
        (["lib.py:gather", "np.ones(3"], "'np.ones(3' is no Python expression"),
        (["lib.py:gather", "np.onez(3)"], "'np.onez(3)' failed: AttributeError"),
        (["lib.py:gather", "[i for i in range(m)]"], "uses m; give it as --size m="),
        (["lib.py:gather", "np.ones(LIMIT)"], "uses LIMIT"),
        (["lib.py:step", "np.ones(3)"], "missing a required argument: 'x'"),
        (["lib.py:gather", "np.ones(3)", "--htm", "a"], "no option --htm"),
        (["lib.py:gather", "np.ones(3)", "--html", "lib.py"], "the script itself"),
        (["lib.py:gather", "np.ones(3)", "--formula"], "one to three sizes"),
        ([*STEP, "--size", "n=1.5"], "whole number"),
        ([*STEP, "--size", "16"], "write --size n=64"),
        ([*STEP, "--size", "n=4", "--work", "n"], "several sizes"),
        ([*STEP, "--size", "n=4,8", "--formula"], "leave out that --size"),
        ([*STEP, "--formula", "--dot", "a.dot"], "--dot describes one run"),
    ],
)
def test_bad_input_is_named(command, tmp_path, arguments, message):
    status, out, err = command(*arguments, "--json")
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err
    assert (tmp_path / "lib.py").read_text() == LIB


def test_an_exception_shows_the_users_frames_alone(command):
    status, _, err = command("lib.py:fails", "np.ones(3)")
    assert (status, err.count("File ")) == (2, 1)
    assert "in fails" in err
    assert "KeyError: 'key'" in err


@pytest.mark.parametrize(
    ("code", "message"),
    [("import sys; sys.exit(0)", "__main__"), ("def f(:", "SyntaxError"), ("import nil", "'nil'")],
)
def test_a_file_that_cannot_be_imported(command, tmp_path, code, message):
    (tmp_path / "bad.py").write_text(code)
    status, _, err = command("bad.py:f")
    assert status == 2
    assert message in err


def test_a_librarys_function_is_put_down_to_the_command_line(command):
    (line,) = json.loads(command("numpy:sum", "np.ones(8)", "--json")[1])["lines"]
    assert (line["file"], line["work"]) == ("<command line>", 7)
