"""Each course exercise asserts its answer and bounds. Here they run, and smaller bounds fail."""

import random
import runpy
from pathlib import Path

import pytest

import pram
from pram.claims import judge

ROOT = Path(__file__).parents[1]
COURSE = ROOT / "examples" / "course"
SMALLER = {
    "convex_hull": ("O(n)", "O(lg n)"),
    "fibonacci": ("O(1.5^n)", "O(lg n)"),
    "maximum_subsequence": ("O(n / lg n)", "O(1)"),
    "merge_sort": ("O(n)", "O(lg n)"),
    "parentheses": ("O(n / lg n)", "O(1)"),
    "quicksort": ("O(n)", "O(lg n)"),
    "scan": ("O(n / lg n)", "O(1)"),
    "treap_union": ("O(n / lg n)", "O(lg n)"),
}
SLOW = {"convex_hull", "merge_sort", "quicksort", "treap_union"}
NAMES = sorted(path.stem for path in COURSE.glob("*.py"))
MARKED = [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in NAMES]


def load(name, **options):
    return runpy.run_path(str(COURSE / f"{name}.py"), **options)


@pytest.mark.parametrize("name", MARKED)
def test_the_answer_and_the_textbooks_bounds_hold(name):
    verdict = load(name, run_name="__main__")["verdict"]
    assert (verdict.status, verdict.counted) == ("consistent", "python")
    assert list(verdict.findings) == ["work", "depth"]


@pytest.mark.parametrize("name", MARKED)
def test_smaller_bounds_are_refuted(name):
    verdict = load(name)["check"](*SMALLER[name])
    assert [finding.status for finding in verdict.findings.values()] == ["refuted", "refuted"]


@pytest.mark.parametrize("name", NAMES)
def test_the_tutorial_states_the_bounds_that_are_checked(name):
    work, span = load(name)["check"].__defaults__
    page = (ROOT / "docs" / "tutorials" / "plain-python.md").read_text(encoding="utf-8")
    assert f"course/{name}.py) | {work} | {span} |" in page


def test_seeding_pythons_generator_makes_trials_repeatable():
    exercise = load("quicksort")

    def verdict(seed):
        random.seed(seed)
        program = exercise["quicksort"], exercise["inputs"]
        return str(pram.check(*program, {"n": [4, 8, 16, 32]}, work="n", python=True, trials=5))

    assert verdict(0) == verdict(0) != verdict(1)


def test_a_refutation_within_the_listed_sizes_does_not_advise_to_limit_the_claim():
    def total(a):
        return a[0] if len(a) == 1 else total(a[: len(a) // 2]) + total(a[len(a) // 2 :])

    sizes = {"n": [8, 16, 32, 64, 128, 256]}
    work = pram.check(total, lambda n: ([1] * n,), sizes, work="O(n)", python=True)["work"]
    assert work.status == "refuted" and "where=" not in work.reason


def test_a_large_lower_order_term_does_not_refute_a_true_theta():
    sizes = {"n": [2**k for k in range(3, 12)]}
    spans = [241, 360, 503, 671, 865, 1086, 1335, 1613, 1921]  # a cubic in lg n
    assert judge(sizes, spans, "Theta(lg^3 n)").status != "refuted"
    assert judge(sizes, spans, "Theta(n)").status == "refuted"
