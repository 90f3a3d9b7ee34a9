"""What python=True makes of the idioms of ordinary programs, and of Python's library."""

import bisect
import collections
import copy
import dataclasses
import fractions
import functools
import heapq
import itertools
import json
import queue
import random
import statistics

import numpy as np
import pytest

import pram


def costs(fn):
    """At 64 items, and at 256."""
    runs = [pram.measure(fn, list(range(n)), python=True) for n in (64, 256)]
    assert runs[0].value == fn(list(range(64)))
    return [run.cost for run in runs]


def exponent(fn):
    small, large = costs(fn)
    return np.log(large.work / small.work) / np.log(4)


@dataclasses.dataclass
class Box:
    items: list = dataclasses.field(default_factory=list)


SIZE = []


@dataclasses.dataclass
class Table:
    cells: list = dataclasses.field(default_factory=lambda: [0] * SIZE[-1] ** 2)


def each(make, use):
    """A program that makes something of its list, and uses it once for each item."""

    def program(a):
        made = make(a)
        return [use(made, v) for v in a]

    return program


@pytest.mark.parametrize(
    "fn",
    [
        lambda a: list(zip(*[a] * len(a), strict=True)),
        lambda a: list(itertools.combinations(a, len(a) - 1)),
        each(list, lambda a, v: next(itertools.product(a, a))),
        each(list, lambda a, v: next(itertools.islice(a, v, None))),
        lambda a: a in [[*a[:-1], -1]] * len(a),
        lambda a: ([a[:]] * len(a)).count(a),
        each(lambda a: ({0: a}, {0: a[:]}), lambda two, v: two[0] == two[1]),
        each(lambda a: (Box(a), Box(a[:])), lambda two, v: two[0] == two[1]),
        lambda a: SIZE.append(len(a)) or len(Table().cells),
    ],
)
def test_quadratic_work_inside_pythons_library_is_counted(fn):
    assert exponent(fn) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    "fn",
    [
        each(set, lambda s, v: ({v} - s, {v}.difference(s), s.intersection([v]))),
        each(set, lambda s, v: (s.isdisjoint({v}), s.issuperset([v]), {v}.issubset(s))),
        each(collections.deque, lambda d, v: (d.rotate(), d.rotate(-2))),
        each(lambda a: range(len(a)), lambda r, v: r.index(v)),
        each(list, lambda a, v: bisect.bisect(a, v, v, min(v + 4, len(a)))),
        each(list, lambda a, v: bisect.bisect(a=a, x=v, hi=4)),
        each(list, lambda a, v: next(zip(a, a, a, strict=True))),
        lambda a: heapq.nsmallest(4, a),
        lambda a: pram.parallel(lambda v: a, a),
    ],
)
def test_what_python_does_in_linear_time_is_linear(fn):
    assert exponent(fn) == pytest.approx(1, abs=0.03)


def filled(kind):
    return each(lambda a: kind(), lambda items, v: items.put(v))


@pytest.mark.parametrize(
    "fn", [filled(queue.PriorityQueue), lambda a: collections.Counter(a).most_common()]
)
def test_what_sorts_is_more_than_linear(fn):
    assert 1.1 < exponent(fn) < 1.3


class Stack(collections.UserList):
    pass


def test_what_a_class_inherits_from_a_library_is_listed():
    run = pram.measure(lambda: -1 in Stack(range(9)), python=True)
    assert [place.kind for place in run.unseen] == ["call"]
    assert "operator.contains on int and Stack" in run.unseen[0].what


def started():
    def running_total():
        total = 0
        while True:
            total += yield total

    next(generator := running_total())
    return generator


@pytest.mark.parametrize(
    "fn",
    [
        filled(queue.SimpleQueue),
        each(lambda a: started(), lambda generator, v: generator.send(v)),
        each(lambda a: itertools.count(), lambda numbers, v: numbers.__next__()),
    ],
)
def test_passes_that_share_a_queue_or_an_iterator_run_in_turn(fn):
    assert costs(fn)[1].depth >= 256


@pytest.mark.parametrize(
    "fn",
    [
        lambda a: [Box().items.append(v) for v in a],
        lambda a: [x + y + z for x, y, z in zip(a, a, a, strict=True)],
        lambda a: [row[0] for row in itertools.product(a, "ab", "cd")],
    ],
)
def test_passes_that_share_nothing_run_side_by_side(fn):
    small, large = costs(fn)
    assert small.depth == large.depth


def beside(change, use):
    items = [1, 2, 3, 4]
    return pram.measure(pram.fork, lambda: use(items), lambda: change(items), python=True)


def set_last(items):
    items[3] = 9


@pytest.mark.parametrize(
    ("change", "use"),
    [
        (set_last, str),
        (set_last, bytes),
        (set_last, copy.copy),
        (set_last, copy.deepcopy),
        (set_last, random.Random(0).choice),
        (set_last, lambda items: bisect.bisect(items, 5)),
        (lambda items: items.append(5), lambda items: items[-1]),
    ],
)
def test_a_race_through_the_library_is_found(change, use):
    with pytest.raises(pram.ConflictError):
        beside(change, use)


def test_branches_race_on_a_queue():
    items = queue.Queue()
    with pytest.raises(pram.ConflictError, match="Queue"):
        pram.measure(lambda: pram.parallel(items.put, range(2)), python=True)


def test_a_search_does_not_race_with_a_write_outside_its_range():
    assert beside(set_last, lambda items: bisect.bisect(items, 9, 0, 3)).value == (3, None)


@functools.cache
def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


class Counting:
    @functools.cache  # noqa: B019
    def up_to(self, n):
        return n and 1 + self.up_to(n - 1)


@pytest.mark.parametrize("fn", [fib, Counting().up_to])
def test_a_cache_that_was_filled_before_the_run_saves_no_work(fn):
    cold = pram.measure(fn, 30, python=True).cost
    fn(30)
    assert pram.measure(fn, 30, python=True).cost == cold
    assert pram.check(fn, lambda n: n, {"n": [4, 8, 16, 32, 64]}, work="1").status == "refuted"


@pytest.mark.parametrize(
    "fn",
    [
        lambda x: json.dumps({"loss": x.sum()}),
        lambda x: (statistics.mean(x), statistics.variance(x), fractions.Fraction(x[1])),
        lambda x: (bytes(x), bytearray(x.astype("u2"))),
        lambda x: type(map(abs, x)).__name__,
    ],
)
def test_pythons_library_gives_its_usual_answer_for_traced_arrays(fn):
    assert pram.measure(fn, np.arange(4.0), capture=True).value == fn(np.arange(4.0))


GRID, NAMES = np.arange(64.0**2).reshape(64, 64), np.array(list("abcd"))


@pytest.mark.parametrize(
    "fn",
    [
        lambda x: (GRID[0].tobytes(), (GRID + 1).flags.c_contiguous, GRID[:2].base is GRID.base),
        lambda x: ((2 * GRID).view(np.int64)[0, 1], GRID[0, 1].is_integer()),
        lambda x: list(GRID[:2, :2].flat),
        lambda x: (NAMES[x > 1].tolist(), NAMES[np.argsort(-x)].tolist(), NAMES[x.argmax()]),
    ],
)
def test_what_comes_from_a_global_array_can_do_all_that_a_plain_one_can(fn):
    assert pram.measure(fn, np.arange(4.0), capture=True).value == fn(np.arange(4.0))


def test_work_through_an_attribute_without_a_rule_keeps_a_bound_from_passing():
    def program(x):
        return x + (GRID[: len(x), : len(x)].tobytes() == b"")

    verdict = pram.check(program, lambda n: np.ones(n), {"n": [4, 8, 16, 32, 64]}, work="n")
    assert verdict.status == "inconclusive" and "ndarray.tobytes" in str(verdict)
