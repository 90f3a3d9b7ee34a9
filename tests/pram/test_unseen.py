"""Work is counted, or the run says where it may not have been."""

import collections
import contextlib
import dataclasses
import functools
import inspect
import json
import math

import numpy as np
import pytest

import pram
import pram.numpy as xp
import reports

SIZES = {"n": [4, 8, 16, 32, 64, 128]}


def cost(fn, *args):
    run = pram.measure(fn, *args, omega=3)
    assert {place.kind for place in run.unseen} <= {"number"}
    return run.cost.work, run.cost.depth


@pytest.mark.parametrize(
    "load",
    [
        lambda a, i: int(a[i]),
        lambda a, i: a[i].item(),
        lambda a, i: a.item(i),
        lambda a, i: pram.read(a[i]),
        lambda a, i: int(a[i : i + 1].reshape(())),
        lambda a, i: range(-1, 1000)[1:][a[i]] if i < 999 else int(a[i]),
        lambda a, i: math.floor(a[i]),
    ],
)
def test_a_pointer_chase_pays_for_every_link(load):
    def chase(following):
        i = 0
        while i >= 0:
            i = load(following, i)

    assert cost(chase, np.append(np.arange(1, 1000), -1)) == (1000, 1000)


def test_reading_what_was_just_computed_is_free():
    assert cost(lambda x: [bool(v > 0) for v in x], np.ones(10)) == (10, 10)
    assert cost(lambda x: [bool(v) for v in x > 0], np.ones(10)) == (10 + 9, 1 + 9)
    assert cost(lambda x: pram.parallel(bool, x), np.ones(10)) == (10, 1)


@dataclasses.dataclass
class Layer:
    W: np.ndarray
    calls: int = 0

    def __call__(self, x, rng=None):
        self.calls += 1
        return x @ (self.W @ self.W)


class Plain:
    def __init__(self, W):
        self.W = W

    def __call__(self, x):
        return self.W @ self.W @ x


def test_a_callable_dataclass_is_traced_and_can_still_be_an_oracle():
    layer, x = Layer(np.eye(16)), np.ones(16)
    assert cost(lambda m, x: m(x), layer, x)[0] == cost(layer, x)[0] == 8432
    assert cost(lambda m, x: m(pram.Oracle(m)(x)), layer, x)[0] == 8432
    assert (layer.calls, type(layer.W)) == (4, np.ndarray)


@pytest.mark.parametrize(
    "hide",
    [
        Plain,
        lambda W: collections.deque([W]),
        lambda W: {"model": Plain([Plain(W)])},
        lambda W: Plain(W).__call__,
        lambda W: functools.partial(np.dot, W),
        lambda W: iter([W]),
    ],
)
def test_arrays_in_an_argument_that_is_not_traced_are_listed(hide):
    line = inspect.currentframe().f_lineno + 1
    place, *_ = pram.measure(lambda m, x: x + 1, hide(np.eye(4)), np.ones(4)).unseen
    assert (place.file, place.line, place.kind) == (__file__, line, "argument")


def test_oracles_functions_and_generators_of_numbers_are_not_listed():
    W = np.eye(4)
    harmless = pram.Oracle(Plain(W)), lambda x: W, Plain(3), np.random.default_rng(0), np, "text"
    assert pram.measure(lambda *_: None, W, *harmless).unseen == []


def by_assignment(x, B):
    for i in range(len(x)):
        B[i] = x[i]


def by_addition(x, B):
    B[0] += x[0]


def by_conversion(x, B):
    B[0] = 2 * float(x[0])


def by_a_variable(x, B):
    value = x[0].item()
    B[0] = math.sqrt(value)


def by_filling(x, B):
    B.fill(x[0])


def by_iteration(x, B):
    np.fromiter(x, float)


def by_comprehension(x, B):
    np.array([float(v) for v in x])


def by_a_flat_index(x, B):
    B.flat[0] = x[0]


@pytest.mark.parametrize("dtype", [float, int, complex])
@pytest.mark.parametrize("store", [value for name, value in globals().items() if "by_" in name])
def test_a_bound_is_never_accepted_after_a_store_in_a_plain_array(store, dtype):
    def program(x):
        store(x, B := np.zeros(len(x), dtype))
        return np.outer(B, B).sum()

    (place,) = pram.measure(program, np.ones(3)).unseen
    lines, first = inspect.getsourcelines(store)
    assert place.kind in ("store", "number") and first < place.line < first + len(lines)
    assert (
        pram.check(program, lambda n: np.ones(n), SIZES, work="n", probe=False).status == "refuted"
    )


def test_each_line_that_takes_a_number_by_value_is_listed_and_no_test_is():
    def program(x, k):
        first = float(x[0])
        for _ in range(k[0]):
            pass
        return x * first if x[0] > 0 else x[x > 0]

    places = pram.measure(program, np.ones(2), np.ones(1, int)).unseen
    start = program.__code__.co_firstlineno
    assert [(p.kind, p.line - start) for p in places] == [("number", 1), ("number", 2)]


def test_pythons_max_of_a_traced_number_is_no_store():
    def program(X):
        return np.stack([r / max(np.sqrt(r @ r), 1.0) for r in X])

    assert pram.measure(program, np.ones((3, 3))).unseen == []


def test_untraced_collections_and_a_run_that_traced_nothing_are_listed():
    run = pram.measure(sum, [1, 2, 3, 4])
    assert [place.kind for place in run.unseen] == ["collection", "nothing"]
    assert all("python=True" in place.what for place in run.unseen)
    mixed = {"x": np.ones(2), "rate": 0.1, "edges": [(0, 1)], "layers": [np.ones(2)]}
    assert [place.what[:6] for place in pram.measure(len, mixed).unseen] == ["a list"]


@pytest.mark.parametrize("graph", [True, False])
def test_reports_and_verdicts_show_what_is_unseen(graph):
    def program(x):
        return sum(pram.measure(lambda x: x.tolist(), x + 1).value)

    run, words = pram.measure(program, np.ones(4), graph=graph), "a whole array is read"
    verdict = pram.check(program, lambda n: np.ones(n), SIZES, work="n")
    assert verdict.unseen == run.unseen
    report = reports.report(run)
    for shown in (verdict, report, run._repr_html_(), json.dumps([verdict.to_dict()])):
        assert words in str(shown)
    assert report.data()["unseen"][0]["line"] == program.__code__.co_firstlineno + 1


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
@pytest.mark.parametrize(
    "start",
    [
        lambda x: xp.zeros(()),
        lambda x: xp.asarray(0.0),
        lambda x: x[0, ...],
        lambda x: x[:1].reshape(()),
        lambda x: x[:1].squeeze(),
    ],
)
def test_an_array_of_no_axes_is_changed_in_place(start, make):
    def program(x):
        held = [start(x)]
        for v in x[1:]:
            total = held[0]
            total += v
        return held[0] + 1

    assert cost(program, make(101))[1] == 101 + cost(start, make(101))[1]


@pytest.mark.parametrize(
    ("call", "twin"),
    [
        (lambda a: xp.dot(2.0, a), lambda a: xp.dot(a, 2.0)),
        (lambda a: xp.sum(a=a), xp.sum),
        (lambda a: xp.add.reduce(array=a), xp.sum),
        (lambda a: xp.linalg.norm(x=a), xp.linalg.norm),
        (lambda a: xp.where(True, a, 0), lambda a: xp.add(a, 1)),
        (lambda a: xp.clip(0.5, a, 1), lambda a: xp.add(a, 1)),
        (lambda a: xp.outer(2.0, a), lambda a: xp.add(a, 1)),
        (lambda a: xp.sum(range(len(a))), xp.sum),
        (lambda a: xp.tile(1.0, len(a)), lambda a: xp.add(a, 1)),
        (lambda a: xp.repeat(1.0, len(a)), lambda a: xp.add(a, 1)),
        (lambda a: xp.add.at(a, [0, 0], 1), lambda a: xp.add.at(xp.asarray(a), [0, 0], 1)),
    ],
)
def test_pram_numpy_counts_a_plain_array_wherever_it_stands(call, twin):
    assert cost(lambda: call(np.ones(64))) == cost(lambda: twin(np.ones(64))) != (0, 0)


def test_at_reaches_a_plain_array():
    plain = np.zeros(2)
    pram.measure(lambda: xp.add.at(plain, [0, 0], 1))
    assert plain.tolist() == [2, 0]


def test_a_result_that_is_its_operand_keeps_later_writes():
    def program(k, rounded):
        alias = rounded(k)
        k[:] = k + 1 + 1 + 1
        return alias + 1

    k = np.ones(3, int)
    assert cost(program, k, lambda k: np.einsum("i->i", k))[1] == 5
    for given in k, pram.placeholder(3, int):
        assert cost(program, given, np.round)[1] == (5 if np.round(k) is k else 4)


def catching(attempt):
    try:
        attempt()
    except ZeroDivisionError:
        raise
    except (KeyError, np.linalg.LinAlgError, IndexError, FloatingPointError):
        return False
    return True


def catching_all(attempt):
    try:
        attempt()
    except Exception:
        return False


def suppressing(attempt):
    with contextlib.suppress(Exception):
        attempt()


def not_catching(attempt):
    try:
        with pram.scope("attempt"):
            attempt()
    except KeyError:
        pass
    finally:
        pass


def divide(A):
    with np.errstate(divide="raise"):
        return 1 / (A + 1)


@pytest.mark.parametrize("guard", [catching, catching_all, suppressing, not_catching])
@pytest.mark.parametrize(
    "risk",
    [np.linalg.cholesky, lambda A: np.linalg.solve(A, A), lambda A: A[A.astype(int)], divide],
)
def test_success_is_news_where_a_failure_would_be_caught(guard, risk):
    def program(A):
        for _ in range(20):
            guard(lambda: risk(A))

    one = cost(risk, np.eye(8))[1]
    assert cost(program, np.eye(8))[1] == (1 if guard is not_catching else 20) * one
    shapes = pram.measure(program, pram.placeholder((8, 8)))
    assert bool(shapes.unseen) == (guard is not not_catching)


def test_a_refutation_says_where_the_machine_may_overcount():
    def reading(x):
        return [v + 1 for v in x if v > 0]

    def whole(x):
        for i in range(1, len(x)):
            x[i] = (x[: i + 1] * 2)[i]

    def joined(x):
        for _ in range(len(x)):
            x = np.concatenate([x[-1:] + 1, x[1:]])

    def truly_deep(x):
        return functools.reduce(np.add, x)

    for fn, words in [
        (reading, "read"),
        (whole, "the cells"),
        (joined, "a part"),
        (truly_deep, ""),
    ]:
        verdict = pram.check(fn, lambda n: np.ones(n), SIZES, depth="log(n)")
        places = verdict["depth"].overcounts
        assert verdict.status == "refuted" and len(places) == bool(words)
        assert all(words in p and __file__ in p and p in str(verdict) for p in places)
