"""Calls overlap, and without data a price is reused only for a call that is the same."""

import dataclasses
import itertools
import sys

import numpy as np
import pytest

import pram
import pram.numpy as xp

P = pram.placeholder


def late(x, steps=10):
    for _ in range(steps):
        x = x + 0
    return x


def cost(fn, *shapes, label="exact"):
    """With data and without, which must agree."""
    run, priced = (pram.measure(fn, *map(make, shapes), omega=3) for make in (np.ones, P))
    assert (priced.cost, priced.label, priced.unseen) == (run.cost, label, [])
    return run.cost


def fft(x, recurse):
    n = x.shape[0]
    if n == 1:
        return x
    even, odd = recurse(x[::2], recurse), recurse(x[1::2], recurse)
    odd = odd * np.exp(-2j * np.pi * np.arange(n // 2) / n)
    return np.concatenate([even + odd, even - odd])


def test_a_recursive_fft_is_as_deep_as_without_the_decorator():
    unit = pram.subroutine(fft)
    assert cost(lambda x: unit(x, unit), 256) == cost(lambda x: fft(x, fft), 256)
    assert cost(lambda x: unit(x, unit), 256).depth == 3 * 8


@pram.subroutine
def total(x):
    n = x.shape[0]
    return x[0] if n == 1 else sum(pram.parallel(total, [x[: n // 2], x[n // 2 :]]), 0.0)


@pram.subroutine
def sweep(a):
    if (n := a.shape[0]) > 1:
        sweep(a[: n // 2])
        sweep(a[n // 2 :])
        a[-1] += a[n // 2 - 1]


@pytest.mark.slow
def test_recursion_reaches_any_size_within_pythons_limit():
    limit, n = sys.getrecursionlimit(), 10**100
    assert pram.measure(total, P(n)).cost.work == 2 * (n - 1)
    run = pram.measure(lambda a: (sweep(a), a[-1] + 1), P(2**333))
    assert (run.cost.depth, run.label) == (2 * 333 + 1, "exact")
    assert sys.getrecursionlimit() == limit
    assert cost(lambda a: (sweep(a), late(a[2], 50)), 32).depth == 50


@pytest.mark.slow
def test_a_recursion_without_end_is_an_error():
    endless = pram.subroutine(lambda x, k: endless(x, k + 1))
    with pytest.raises(RecursionError, match="base case"):
        pram.measure(endless, P(1), 0)


def test_a_call_starts_with_its_arguments_and_its_results_are_ready_at_its_end():
    @pram.subroutine
    def f(x, y, out):
        out[0] = y[0]
        return late(y), y + 1, y

    for at in range(3):
        assert cost(lambda x, y, o, at=at: late(f(late(x), y, o)[at]), 1, 1, 2).depth == 30
    assert cost(lambda x, y, o: (f(late(x), y, o), late(o[0])), 1, 1, 2).depth == 30
    assert cost(lambda x, y, o: (f(late(x), y, o), late(o[1], 25), late(y)), 1, 1, 2).depth == 25


def test_calls_that_write_one_array_wait_for_each_other():
    @pram.subroutine
    def bump(x):
        x[:] = x + 1

    assert cost(lambda x: pram.parallel(bump, [x] * 100), 4).depth == 200
    assert cost(lambda x: pram.parallel(bump, x), (100, 4)).depth == 2


@pram.subroutine
def positive_part(x):
    return x[late(x) > 0]


@pram.subroutine
def is_positive(x):
    return bool(late(x)[0] > 0)


def test_what_a_call_reads_holds_back_only_those_who_learn_of_it():
    def depth(fn):
        return pram.measure(fn, np.ones(1), np.ones(1)).cost.depth

    found = []
    tell = pram.subroutine(lambda x: found.append(bool(late(x)[0])))
    one = depth(lambda x, y: positive_part(x))
    assert depth(lambda x, y: (positive_part(x), positive_part(y))) == one
    for ask in (len, np.size, lambda a: (a + 1).shape, list, np.zeros_like):
        assert depth(lambda x, y, ask=ask: (ask(positive_part(x)), late(y))) >= one + 10
    assert depth(lambda x, y: (is_positive(x), late(y))) == 21
    assert depth(lambda x, y: (tell(x), late(y))) == 20


class Solver:
    passes = 1

    def __init__(self):
        self.steps = 1

    @pram.subroutine
    def run(self, x):
        return late(x, self.steps * self.passes)

    @pram.subroutine
    def advance(self):
        self.x = late(self.x)


STEPS = 1


def by_a_helper(x):
    return late(x, STEPS)


def options(x):
    f = pram.subroutine(lambda x, o: late(x, o.get("steps", 1)))
    return f(x, {"verbose": 50}), f(x, {"steps": 50})


def plain_then_traced(x):
    f = pram.subroutine(lambda M: M @ M)
    return f(np.ones(x.shape)), f(x)


def plain_contents(x):
    f = pram.subroutine(lambda x, counts: late(x, counts.sum()))
    return f(x, np.array([1])), f(x, np.array([9]))


def changed_self(x):
    solver = type("Mine", (Solver,), {})()
    solver.run(x)
    solver.steps = 5
    solver.run(x)
    type(solver).passes = 3
    solver.run(x)


def changed_closure(x):
    f = pram.subroutine(lambda x: late(x, steps))
    for steps in (1, 7):  # noqa: B007
        f(x)


def changed_global(x):
    global STEPS
    f = pram.subroutine(lambda x: by_a_helper(x))
    for STEPS in (1, 7, 1):  # noqa: B007
        f(x)


def list_then_tuple(x):
    f = pram.subroutine(lambda x, k: late(x, len(k * 2) if isinstance(k, list) else 1))
    return f(x, (1, 2)), f(x, [1, 2])


def nesting(x):
    f = pram.subroutine(lambda x, k: late(x, len(k)))
    return f(x, ((1, 2), 3)), f(x, (1, 2, 3))


def aliased_arguments(x):
    @pram.subroutine
    def f(a, b):
        a[...] = late(a)
        return late(b)

    return f(x[0], x[1]), f(x[2], x[2])


def state_that_the_call_changes(x):
    solver = Solver()
    solver.x = x
    for _ in range(3):
        solver.advance()


def an_iterator(x):
    steps = iter([1, 5, 9])
    f = pram.subroutine(lambda x: late(x, next(steps)))
    return f(x), f(x), f(x)


def results_kept_aside(x):
    kept = []
    f = pram.subroutine(lambda x: kept.append(x + 1))
    f(x), f(x), f(x)
    return np.stack(kept).sum()


def a_late_closure(x):
    slow = late(x, 30)
    f = pram.subroutine(lambda x: x + slow)
    return f(late(x, 40)), late(f(x), 50)


def a_view_as_result(x):
    f = pram.subroutine(lambda a: a[1:])
    f(x[0])
    f(x[1])[...] = late(x[2, 1:])
    return late(x[1]), late(x[0], 15)


def a_partial_write_elsewhere(x):
    @pram.subroutine
    def f(a):
        a[1] = late(a[0])

    f(x[0]), f(x[:, 2]), f(x[3])
    return late(x[3, 1]), late(x[2, 2], 15)


@pytest.mark.parametrize(
    "program",
    [
        options,
        plain_then_traced,
        plain_contents,
        changed_self,
        changed_closure,
        changed_global,
        list_then_tuple,
        nesting,
        aliased_arguments,
        state_that_the_call_changes,
        an_iterator,
        results_kept_aside,
        a_late_closure,
        a_view_as_result,
        a_partial_write_elsewhere,
    ],
)
def test_each_call_has_its_own_price(program):
    assert cost(program, (4, 4)).work


def test_equal_calls_are_traced_once(capsys):
    @dataclasses.dataclass
    class Settings:
        steps: int

    @pram.subroutine
    def f(x, settings):
        print("traced")
        return late(x, settings.steps)

    run = pram.measure(lambda x: [f(row, Settings(3)) for row in x], P((50, 2)))
    assert (capsys.readouterr().out, run.cost.work) == ("traced\n", 300)


def test_a_recursion_that_changes_state_for_ever_says_what_it_assumed(monkeypatch):
    monkeypatch.setattr("pram.control.subroutines.MOST_UNLIKE", 20)
    numbers = itertools.count()

    @pram.subroutine
    def f(x):
        next(numbers)
        return x + 1 if (n := x.shape[0]) == 1 else f(x[: n // 2]) + f(x[n // 2 :])

    run = pram.measure(f, P(2**40))
    assert (run.cost.work, [place.kind for place in run.unseen]) == (2**41 - 1, ["assumed"])


@pytest.mark.parametrize(
    ("start", "body"),
    [
        (lambda C: np.zeros(C.shape), lambda X, C: X @ X + C),
        (lambda C: (np.zeros(4), np.zeros(4)), lambda s, C: (s[1] * s[0], C[0] + 1)),
        (lambda C: xp.zeros(4, int), lambda x, C: np.linalg.norm(x, 1) + x),
        (lambda C: (C[0], C[1]), lambda s, C: (s[1], s[0].__iadd__(1))),
    ],
)
@pytest.mark.parametrize("times", [1, 2, 7, 100])
def test_a_loop_folds_only_passes_that_are_alike(start, body, times):
    def program(C):
        with np.errstate(all="ignore"):
            return pram.loop(lambda state: body(state, C), start(C), times=times)

    assert cost(program, (4, 4))


def test_a_loop_that_starts_from_a_plain_array():
    def program(C, times):
        return pram.loop(lambda X: X @ X + C, np.zeros(C.shape), times=times)

    assert pram.measure(program, P((16, 16)), 100, omega=3).cost.work == 811_264
    assert pram.measure(program, P((16, 16)), 10**9, omega=3).cost.work == 8192 * 10**9 - 7936


def test_a_loop_whose_body_keeps_state_elsewhere():
    def program(x, times, steps):
        passes = itertools.count()
        return pram.loop(lambda x: late(x, steps(next(passes))), x, times=times)

    assert cost(lambda x: program(x, 40, lambda i: i), 1).work == sum(range(40))
    with pytest.raises(pram.TraceError, match="differ in cost"):
        pram.measure(program, P(1), 10**9, lambda i: i)
    run = pram.measure(program, P(1), 10**9, lambda i: 1 + (i > 500))
    assert [place.kind for place in run.unseen] == ["assumed"]


def test_copies_and_branches_that_keep_state_elsewhere():
    def copied(x):
        steps = itertools.count(1)
        return pram.copies(5, lambda: late(x, next(steps)))

    def branched(x):
        steps = [1]
        pram.branch(x[0] > 0, lambda: steps.insert(0, 9), lambda: steps.insert(0, 1))
        return late(x, steps[0])

    assert cost(copied, 1) == pram.Cost(15 + 5, 5 + 1)
    assert [place.kind for place in pram.measure(branched, P(1)).unseen] == ["assumed"]
