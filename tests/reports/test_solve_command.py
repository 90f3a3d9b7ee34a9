import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize
from sklearn import datasets
from sklearn.linear_model import QuantileRegressor
from sklearn.preprocessing import scale

from reports.cli import main
from reports.solving import weights

TABLE = "=1+1,[bold]b,y\n1,20,5\n2,10,4\n3,40,11\n4,30,10\n"
SMALL = ("table.csv", "--loss", "lad", "--standardize", "--kappa", "16")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "table.csv").write_text(TABLE)
    return tmp_path


@pytest.fixture
def solve(capsys):
    def solve(*arguments):
        assert main(["solve", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return solve


def test_with_no_arguments_it_solves_the_ravine(solve):
    facts = solve()
    assert (facts["problem"], facts["sgd_rounds"], len(facts["x"])) == ("ravine", 4096, 64)
    assert 0 <= facts["error"] <= facts["eps"]
    assert facts["norm"] == pytest.approx(np.linalg.norm(facts["x"]))
    assert facts["bounds"]["query_depth"] == pytest.approx(64)
    assert facts["cost"]["work"] == facts["scopes"]["work"]


def test_the_text_shows_what_the_json_holds(solve, capsys):
    facts = solve(*SMALL)
    main(["solve", *SMALL])
    text = capsys.readouterr().out
    shown = [f"{count:,}" for count in facts["cost"].values()]
    shown += [f"{facts['objective']:.6g}", "practical", "omega = 2.372", "whole run", "'[bold]b'"]
    assert [part for part in shown if part not in text] == []


def test_hinge_loss_against_a_smooth_reformulation(solve):
    x, y = datasets.load_iris(return_X_y=True)
    x, y = x[50:], 2 * y[50:] - 3
    datasets.dump_svmlight_file(x, y, "iris")
    margins = y[:, None] * np.column_stack([scale(x), np.ones(100)])
    best = optimize.minimize(
        lambda v: v[5:].mean(),
        np.r_[np.zeros(5), np.ones(100)],
        method="SLSQP",
        bounds=[(None, None)] * 5 + [(0, None)] * 100,
        constraints=[
            optimize.LinearConstraint(np.column_stack([margins, np.eye(100)]), lb=1),
            {"type": "ineq", "fun": lambda v: 1 - v[:5] @ v[:5]},
        ],
    ).fun
    facts = solve("iris", "--standardize", "--eps", "0.05", "--inside")
    assert not facts["outside"]
    assert best - 1e-4 <= facts["objective"] <= best + 0.05 < 1
    assert facts["objective"] == pytest.approx(np.maximum(0, 1 - margins @ facts["x"]).mean())


@pytest.mark.parametrize(("loss", "tau", "factor"), [("lad", 0.5, 2), ("quantile", 0.25, 1)])
def test_regression_against_linear_programming(solve, loss, tau, factor):
    x, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    np.savez("diabetes.npz", X=x, y=y)
    fit = QuantileRegressor(quantile=tau, alpha=0).fit(scale(x), scale(y))
    assert np.linalg.norm([*fit.coef_, fit.intercept_]) < 1.5
    residuals = scale(y) - fit.predict(scale(x))
    best = factor * np.maximum(tau * residuals, (tau - 1) * residuals).mean()
    flags = ["--loss", loss, *(["--tau", str(tau)] if loss == "quantile" else [])]
    facts = solve("diabetes.npz", *flags, "--standardize", "--radius", "1.5", "--eps", "0.05")
    assert best <= facts["objective"] <= best + 0.05 < factor * np.abs(scale(y)).mean() / 2


def test_saved_weights_predict_in_the_units_of_the_file(solve, folder):
    facts = solve(*SMALL, "--save", "w.json")
    solve(*SMALL, "--save", "w.csv")
    record = json.loads((folder / "w.json").read_text())
    rows = list(csv.DictReader((folder / "w.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in record["weights"]] == ["=1+1", "[bold]b", "(intercept)"]
    assert [row["name"] for row in rows] == ["'=1+1", "'[bold]b", "(intercept)"]
    assert [float(row["weight"]) for row in rows] == facts["x"]
    assert record["format_version"] == int(rows[0]["format_version"]) == 1
    a, b, y = np.loadtxt("table.csv", delimiter=",", skiprows=1).T
    first, second, intercept = (row["weight_in_file_units"] for row in record["weights"])
    loss = np.abs(first * a + second * b + intercept - y).mean()
    assert loss == pytest.approx(facts["objective"] * y.std())


def test_a_failed_write_leaves_the_old_file(folder, monkeypatch, capsys):
    def full_disk(name):
        raise OSError("no space left")

    monkeypatch.setattr(weights, "as_text", full_disk)
    (folder / "w.csv").write_text("old")
    assert main(["solve", *SMALL, "--save", "w.csv"]) == 2
    assert (folder / "w.csv").read_text() == "old"
    assert "Finished" in capsys.readouterr().out
    assert sorted(path.name for path in folder.iterdir()) == ["table.csv", "w.csv"]


@pytest.mark.parametrize(
    ("module", "bound"), [("noisy_module", []), ("noisy_module.py", ["--lipschitz", "1.5"])]
)
def test_a_users_oracle_may_print(solve, folder, module, bound):
    (folder / "noisy_module.py").write_text(
        "import numpy as np\n"
        "def g(points, rng):\n    print('asked')\n    return np.sign(points - 0.5)\n"
        "def f(x):\n    return np.abs(x - 0.5).sum()\n"
    )
    flags = f"--oracle {module}:g --objective {module}:f --dim 2 --eps 0.1"
    try:
        facts = solve(*flags.split(), *bound)
    finally:
        sys.modules.pop("noisy_module", None)
    assert facts["objective"] <= 0.1
    assert facts["lipschitz_estimated"] == (not bound)


def test_an_answer_outside_the_ball_is_marked_and_projected(solve):
    facts = solve("--problem", "max", "--dim", "2", "--kappa", "16")
    assert facts["outside"] == (np.linalg.norm(facts["x"]) > 1)
    assert facts["objective_projected"] == pytest.approx(max(facts["x"]) / max(1, facts["norm"]))


def exact_fit(scales, weights):
    x = np.random.default_rng(0).uniform(1, 2, (30, 2)) * scales
    np.savetxt("fit.csv", np.column_stack([x, x @ weights]), delimiter=",")
    return "fit.csv", "--loss", "lad"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scales", "weights", "flags", "cause"),
    [
        ((50, 2), (3000, 9000), (), "The ball limits the fit"),
        ((1, 1), (2, -1), ("--standardize", "--radius", "0.3"), "The ball limits the fit"),
        ((20, 1), (0.001, 0.7), (), "is too coarse"),
    ],
)
def test_what_limits_a_fit_is_named_and_the_remedy_works(
    solve, capsys, scales, weights, flags, cause
):
    command = *exact_fit(scales, weights), *flags
    facts = solve(*command)
    (warning,) = facts["warnings"]
    main(["solve", *command])
    text = " ".join(capsys.readouterr().out.split())
    assert cause in warning and warning in text
    assert f"from {facts['objective_start']:.6g} at the start" in text
    given = re.search(r"[gG]ive (.*)\.", warning)[1].split()
    assert solve(*command, *given, "--method", "smoothed-agd")["objective"] < facts["objective"] / 4
    assert ("--standardize" in warning) == (not flags)


def test_a_good_fit_and_a_built_in_problem_get_no_warning(solve):
    facts = solve(*exact_fit((50, 2), (3000, 9000)), "--standardize")
    y = np.loadtxt("fit.csv", delimiter=",")[:, -1]
    assert facts["objective_start"] == pytest.approx(np.abs(scale(y)).mean())
    assert facts["warnings"] == solve("--problem", "max", "--dim", "2")["warnings"] == []


def test_a_users_ball_that_misses_the_minimum(solve, folder):
    (folder / "far.py").write_text("f = lambda x: abs(x[0] - 9)\ng = lambda x: (x > 9) * 2 - 1")
    flags = "--oracle far:g --objective far:f --dim 1 --eps 0.1 --lipschitz 1"
    assert "The ball limits the fit" in solve(*flags.split())["warnings"][0]
    assert solve(*flags.split(), "--radius", "10")["warnings"] == []


def test_a_fixed_dimension_is_stated(solve):
    facts = solve("--problem", "maxquad", "--dim", "3", "--kappa", "4")
    assert facts["dim"] == 10
    assert "--dim is ignored" in facts["notes"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        ("table.csv", "line 4, column 3 ('y'): '11' is a third class"),
        ("table.csv --loss lad --eps 1e-7", "--standardize"),
        ("table.csv --problem l1", "not both"),
        ("table.csv --dim 3", "leave out --dim"),
        ("table.csv --tau 0.3", "--loss quantile"),
        ("table.csv --save table.csv", "the data itself"),
        ("--save absent/w.csv", "create the folder"),
        ("--save w.pkl", ".csv or .json"),
        ("--loss lad", "--loss needs a FILE"),
        ("--eps 0", "--eps must be"),
        ("--radius nan", "--radius must be"),
        ("--noise -1", "noise must be"),
        ("--eps 0.1 --kappa 4", "not both"),
        ("--dim 1000000000000", "limit of 10,000,000"),
        ("--profile paper", "--force"),
        ("--method newton", "choose from"),
        ("--oracle math:sin", "needs --dim"),
        ("--oracle math --dim 2 --eps 1", "module:function"),
        ("--oracle math:absent --dim 2 --eps 1", "nothing called 'absent'"),
        ("--oracle math:sin --objective math:sin --dim 2 --eps 1", "the objective failed"),
        ("--oracle absent:g --dim 2 --eps 1", "cannot import absent"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(capsys, arguments, message):
    assert main(["solve", *arguments.split(), "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, message in err) == ("", True), err


def test_a_built_in_problem_is_solved_without_the_slow_imports():
    script = (
        "import sys; from reports.cli import main; assert main(['solve', '--kappa', '2']) == 0\n"
        "assert not {'scipy', 'sympy', 'matplotlib', 'oracles.files'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
