import json
import subprocess
import sys

import attrs
import pytest

import algorithms
from reports.cli import main

SIZES = ("--dim", "1e12", "--kappa", "1e10")


@pytest.fixture
def estimate(capsys):
    def estimate(*arguments):
        assert main(["estimate", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return estimate


def test_the_cost_is_four_integers_beside_theorem_1(estimate):
    facts = estimate(*SIZES)
    run = algorithms.estimate(10**12, 1e10)
    assert (facts["cost"], facts["label"]) == (attrs.asdict(run.cost), run.label)
    assert [type(total) for total in facts["cost"].values()] == [int] * 4
    bound = 1e4 * 1e10 ** (2 / 3)
    assert facts["ratios"]["depth"] == pytest.approx(run.cost.depth / bound)


def test_a_dimension_is_read_exactly(estimate):
    """SGD's work is linear in d, so its last digits show one more coordinate among 1e70."""
    works = [
        estimate("--dim", dim, "--kappa", "8", "--method", "sgd")["cost"]["work"]
        for dim in ("1000", "1001", "1e70", str(10**70 + 1))
    ]
    assert works[3] - works[2] == works[1] - works[0] > 0


def test_all_methods_at_the_largest_sizes(estimate, capsys):
    arguments = ("--dim", "1e70", "--kappa", "1e50", "--method", "all", "--omega", "3")
    methods = estimate(*arguments)["methods"]
    assert list(methods) == list(algorithms.METHODS)
    assert methods["sgd"]["label"] == "exact"
    assert methods["sgd"]["cost"]["queries"] == pytest.approx(1e100)
    assert main(["estimate", *arguments]) == 0
    text = capsys.readouterr().out
    shallowest = min(methods, key=lambda name: methods[name]["cost"]["depth"])
    assert f"Lowest estimate of computational depth: {shallowest}" in text
    assert "omega = 3" in text and "ball-newton: upper bound" in text


def test_the_options_reach_the_run(estimate):
    plain = estimate(*SIZES)["cost"]
    assert estimate(*SIZES, "--omega", "3")["cost"]["work"] > plain["work"]
    assert estimate(*SIZES, "--profile", "full")["cost"]["queries"] > plain["queries"]
    assert estimate(*SIZES, "--tradeoff", "1e6")["cost"]["depth"] > plain["depth"]
    assert estimate("--dim", "1e12", "--kappa", "10", "--method", "auto")["method"] != "auto"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *((("--dim", dim), "--dim") for dim in ("2.5", "0", "nan", "inf", "many", "1e999999999")),
        *((("--kappa", kappa), "kappa") for kappa in ("-1", "nan", "1e99")),
        (("--method", "newton"), "unknown method"),
        (("--profile", "fast"), "unknown profile"),
        (("--omega", "1"), "omega"),
        (("--tradeoff", "0.5"), "tradeoff"),
    ],
)
def test_bad_input_is_named(arguments, cause, capsys):
    assert main(["estimate", *SIZES, *arguments, "--json"]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err


def test_it_loads_no_heavy_library():
    code = (
        "import sys; from reports.cli import main; main(['estimate', '--dim=9', '--kappa=9']);"
        "sys.exit(len({'scipy', 'matplotlib', 'networkx', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
