"""`pram.check` looks for work that its runs miss, and accepts no bound that such work breaks."""

import inspect
import statistics
import zlib

import numpy as np
import pytest
import scipy.linalg

import pram
from pram.run.measuring import supervisor

SIZES = {"n": [8, 16, 32, 64, 128]}


def vector(n):
    return np.arange(1.0, n + 1)


def matrix(n):
    return np.random.default_rng(0).normal(size=(n, n)) + n * np.eye(n)


def check(fn, inputs=vector, sizes=SIZES, **claims):
    return pram.check(fn, inputs, sizes, omega=3, **{"probe": False} | claims)


def equal_pairs(x):
    v = [int(e) for e in x]
    return sum(a == b for a in v for b in v)


def by_a_list(x):
    seen = []
    for e in x.tolist():
        if e not in seen:
            seen.append(e)
    return x + len(seen)


def by_a_string(x):
    text = ""
    for e in x:
        text = f"{text}{int(e) % 10}"
    return x + 1


def by_a_helper_class(x):
    class Queue:
        def __init__(self, items):
            self.items = list(items)

        def take(self):
            return self.items.pop(0)

    queue = Queue(pram.read(x).tolist())
    return sum(queue.take() for _ in range(len(x)))


def by_a_constant(x):
    T = np.ones((len(x), len(x)))
    return x * (T + T)[0]


@pytest.mark.parametrize(
    "program", [equal_pairs, by_a_list, by_a_string, by_a_helper_class, by_a_constant]
)
def test_quadratic_work_outside_the_arrays_is_judged_and_its_line_is_named(program):
    verdict = check(program, work="n", probe=True)
    assert verdict.status == "refuted"
    lines, first = inspect.getsourcelines(program)
    assert first < int(verdict.note.rpartition("line ")[2].strip(".")) < first + len(lines)
    assert check(program, work="n^2", probe=True)
    assert check(program, work="n", python=False).status != "refuted"


def test_a_hidden_logarithm_is_found():
    def program(x):
        return x + sorted(x.tolist())[0]

    assert check(program, work="n", probe=True).status == "refuted"
    assert check(program, work="n log n", probe=True)


def test_products_of_global_arrays_are_judged():
    held = {}

    def inputs(n):
        held["W"] = np.eye(n)
        return vector(n)

    assert check(lambda x: held["W"] @ held["W"] @ x, inputs, work="n^2").status == "refuted"
    assert check(lambda x: held["W"] @ (held["W"] @ x), inputs, work="n^2", depth="log n")


def test_a_list_among_the_arguments_counts_from_the_start():
    def program(x, keys):
        return x * sum(keys.count(k) for k in keys)

    assert check(program, lambda n: (vector(n), [*range(n)]), work="n").status == "refuted"


def test_a_chain_on_a_plain_array_is_deep():
    def program(x):
        w = np.ones(len(x))
        for i in range(1, len(x)):
            w[i] = w[i - 1] * 1.01
        return x * w

    verdict = check(program, work="n", depth="1")
    assert (verdict["work"].status, verdict["depth"].status) == ("consistent", "refuted")


def eliminate(A):
    for k in range(len(A)):
        p = k + int(np.argmax(abs(A[k:, k])))
        A[[k, p]] = A[[p, k]]
        for i in range(k + 1, len(A)):
            A[i, k:] -= A[i, k] / A[k, k] * A[k, k:]
    return A


def scaled_rows(A):
    pivot = float(A[0, 0])
    for i in range(len(A)):
        A[i] /= pivot
    return float(A.sum())


def by_a_table(x):
    order, y = np.arange(len(x))[::-1], list(x)
    return np.stack([y[i] + 1 for i in order])


def with_a_tally(x):
    done = []

    def branch(v):
        done.append(v + 1)

    pram.parallel(branch, x)
    return np.stack(done)


@pytest.mark.parametrize(
    ("program", "inputs", "work", "depth"),
    [
        (eliminate, matrix, "n^3", "n log n"),
        (scaled_rows, matrix, "n^2", "log n"),
        (by_a_table, vector, "n", "1"),
        (with_a_tally, vector, "n", "1"),
        (lambda x: [x[i] + 1 for i in range(len(x)) for _ in range(len(x))], vector, "n^2", "1"),
    ],
)
def test_a_true_bound_stays_accepted(program, inputs, work, depth):
    sizes = {"n": [4, 8, 16, 32, 64]}
    assert check(program, inputs, sizes, work=work, depth=depth, probe=True)


def test_steps_that_would_break_a_depth_are_noted():
    def program(A):
        pivot = float(A[0, 0])
        return np.stack([row / pivot for row in (A[i] for i in range(len(A)))])

    verdict = check(program, matrix, depth="1")
    assert verdict and "With Python's own steps" in verdict.note


def test_an_answer_that_python_computes_has_pythons_depth():
    def matched(x):
        def unmatched(low, high):
            if high - low == 1:
                return (0, 1) if int(x[low]) else (1, 0)
            halves = (low, (low + high) // 2), ((low + high) // 2, high)
            (a, b), (c, d) = pram.parallel(lambda half: unmatched(*half), halves)
            return (a, d + b - c) if b > c else (a + c - b, d)

        return unmatched(0, len(x)) == (0, 0)

    assert check(matched, lambda n: 1 - np.arange(n) % 2, depth="1").status == "refuted"
    assert check(matched, lambda n: 1 - np.arange(n) % 2, depth="log n", probe=True)


def count_large(x):
    c = 0

    def branch(i):
        nonlocal c
        if x[i] > 2:
            c += 1

    pram.parallel(branch, range(len(x)))
    return x * c


def test_a_shared_variable_is_a_race():
    with pytest.raises(pram.ConflictError, match="the variable c"):
        check(count_large, depth="1", model="crew")
    verdict = check(count_large, work="n", depth="1")
    assert (verdict["work"].status, verdict["depth"].status) == ("consistent", "inconclusive")
    assert "the variable c" in verdict["depth"].reason


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("statistics.median", lambda x: statistics.median(x.tolist())),
        ("scipy.linalg.hadamard", lambda x: scipy.linalg.hadamard(len(x))[0]),
        ("numpy.unwrap", lambda x: np.unwrap(np.ones(len(x)))),
    ],
)
def test_no_bound_is_accepted_if_an_unpriced_call_handles_more_and_more(name, use):
    verdict = check(lambda x: x + use(x), work="n^3")
    assert verdict.status == "inconclusive" and name in verdict["work"].reason


def test_an_unpriced_call_on_something_small_does_no_harm():
    def program(x):
        return [v * statistics.median([1, 2, 3]) + zlib.crc32(b"key") for v in x]

    assert check(program, work="n")


def without_source(text):
    space = {"np": np}
    exec(text, space)
    return space["f"]


def test_numbers_that_leave_the_trace_in_code_without_source_stop_a_bound():
    blind = without_source(
        "def f(x):\n v = [float(e) for e in x]\n return [a for a in v for b in v]"
    )
    assert "no source" in check(blind, work="n")["work"].reason
    assert not check(blind, work="n", capture=True)
    assert check(without_source("def f(x): return np.cumsum(x + 1)"), work="n")
    assert not check(without_source("def f(x): return len(x) + 1"), lambda n: [0] * n, work="n")


def test_a_function_that_traces_nothing_is_counted_as_python():
    def pairs(a):
        return sum(x == y for x in a for y in a)

    verdict = check(pairs, lambda n: [*range(n)], work="Theta(n^2)", span="O(lg n)", probe=True)
    assert verdict and verdict.counted == "python" and "python=True" in str(verdict)
    with pytest.raises(pram.claims.ClaimError, match="nothing was traced"):
        check(pairs, lambda n: [*range(n)], work="n", python=False)


@pytest.mark.slow
def test_a_formula_counts_python_if_nothing_is_traced_and_else_lists_it():
    found = pram.formula(lambda a: [v + 1 for v in a], lambda n: [0] * n)
    assert (str(found.work), str(found.depth)) == ("2*n", "2")
    kinds = {place.kind for place in pram.formula(equal_pairs, vector).unseen}
    assert kinds == {"number", "python"}


def test_a_memo_is_not_filled_before_it_is_counted():
    memo = {}

    def triangle(n):
        if n not in memo:
            memo[n] = n and n + triangle(n - 1)
        return memo[n]

    assert not check(triangle, lambda n: n, {"n": [4, 8, 16, 32, 64, 128, 256]}, work="1")


def test_no_bound_is_accepted_if_numbers_left_and_the_audit_failed():
    def program(x):
        assert type(np.zeros(1)) is np.ndarray  # which is false under capture
        return x * float(x[0])

    verdict = check(program, work="n")
    assert verdict.status == "inconclusive" and "failed" in verdict.note
    assert check(program, work="n", python=False)


@pytest.mark.parametrize("limits", [{"_HUNG": -1}, {"_MOST_EFFORT": 1, "_OWN_SHARE": -(10**6)}])
def test_an_audit_that_is_stopped_says_so_and_clears_nothing(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(f"pram.formulas.auditing.{name}", value)
    verdict = check(equal_pairs, sizes={"n": [128, 256, 512, 1024]}, work="n")
    assert verdict.status == "inconclusive" and "took too long" in verdict.note


def test_nested_comprehensions_do_not_escape_the_budget():
    counts = []
    token = supervisor.set(counts.append)
    try:
        run = pram.measure(lambda v: sum(a == b for a in v for b in v), [0] * 1000, python=True)
    finally:
        supervisor.reset(token)
    assert len(counts) >= len(run.graph) // 512 > 3  # once for each batch of nodes, at least
