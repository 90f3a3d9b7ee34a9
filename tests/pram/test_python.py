"""With python=True, Python's own operations are counted in the fork-join model."""

import bisect
import collections
import copy
import dataclasses
import fractions
import functools
import heapq
import inspect
import itertools
import json
import operator
import sys
import typing

import networkx as nx
import numpy as np
import pytest
from graph_paths import longest_path

import pram
import reports

N, LG = 1024, 10


def run(fn, *args, **options):
    return pram.measure(fn, *args, python=True, omega=3, **options)


def totals(graph):
    return pram.Cost(
        sum(work for _, work in graph.nodes(data="work")), longest_path(graph, "depth")
    )


def growth(fn):
    """What work and depth gain from N items to 2 N, which leaves out all constants."""
    runs = [run(fn, list(range(n))) for n in (N, 2 * N)]
    assert runs[0].unseen == [] and runs[0].value == fn(list(range(N)))
    assert totals(runs[0].graph) == runs[0].cost
    return runs[1].cost.work - runs[0].cost.work, runs[1].cost.depth - runs[0].cost.depth


def test_each_operator_subscript_store_call_and_pass_is_a_step():
    def program(a):
        total = 0
        for i in range(3):  # a call, three passes and the last test
            total += a[i] * 2  # three steps
        a[0] = total < 10**9
        return -total

    assert run(program, [1, 2, 3]).cost == pram.Cost(5 + 9 + 2 + 1, 17)


def test_a_builtin_costs_the_same_when_it_is_measured_directly():
    assert run(sum, [1, 2]).cost == run(lambda a: sum(a), [1, 2]).cost == pram.Cost(2, 1)


def starred(a):
    _, *rest = a
    return rest


def matched(a):
    match a:
        case [_, *rest]:
            return rest


SORT = 2 * N * (LG + 1) - N * LG


@pytest.mark.parametrize(
    ("fn", "work", "depth"),
    [
        (lambda a: (a[5], len(a), a.append(1), a.pop(), a.pop(-2), a.insert(-1, 0)), 0, 0),
        (lambda a: a[1:], N, 0),
        (lambda a: a + a, 2 * N, 0),
        (lambda a: [0] * len(a), N, 0),
        (lambda a: "ab" * len(a), 2 * N, 0),
        (lambda a: (list(a), tuple(a), a.copy(), copy.copy(a), [*a]), 6 * N, 0),
        (lambda a: (a.insert(0, 1), a.pop(0)), 2 * N, 0),
        (lambda a: operator.delitem(a, 0), N, 0),
        (lambda a: operator.setitem(a, slice(None), a), N, 0),
        (lambda a: a.extend(a), N, 0),
        (lambda a: operator.iadd(a, [1]), 0, 0),
        (lambda a: np.array(a).tolist(), 2 * N, 0),
        (starred, N, 0),
        (matched, N, 0),
        (sum, N, 1),
        (lambda a: (min(a), max(a), any(a), all(a)), 4 * N, 4),
        (lambda a: (-1 in a, a.count(0), a.index(0), a == a), 4 * N, 4),
        (lambda a: 5 in set(a) and 5 in dict.fromkeys(a) and 5 in range(len(a)), 2 * N, 2),
        (sorted, SORT, 1),
        (lambda a: a.sort(key=lambda v: -v), SORT + 3 * N, 1),
        (lambda a: bisect.bisect(a, 3), 1, 1),
        (lambda a: (heapq.heappush(a, 0), heapq.heappush(a, 0)), 2, 2),
        (lambda a: functools.reduce(lambda s, v: s + v, a), 2 * N, 2 * N),
        (lambda a: [v + 1 for v in a], 2 * N, 0),
        (lambda a: {v: v + 1 for v in a}, 2 * N, 0),
        (lambda a: [v for v in a if v >= 0], 3 * N, 1),
        (lambda a: [i + v for i, v in enumerate(a)], 2 * N, 0),
        (lambda a: sum(v * v for v in a), 3 * N, 1),
        (lambda a: "".join("x" for _ in a), 2 * N, 1),
        (lambda a: list(map(abs, a)), 3 * N, 0),
        (lambda a: [v + 1 for v in (w for w in a)], 3 * N, 3 * N),
        (lambda a: [v for v in zip(itertools.accumulate(a), a, strict=True)], 2 * N, 2 * N),  # noqa: C416
        (lambda a: [(_total := v + 1) for v in a], 2 * N, 2 * N),
    ],
)
def test_the_price_of_the_builtin_containers(fn, work, depth):
    assert growth(fn) == (work, depth)


def test_a_comprehension_is_as_deep_as_its_deepest_pass():
    def count_down(k):
        while k:
            k -= 1

    depths = [run(lambda a: [count_down(k) for k in a], a).cost.depth for a in ([9], [1, 9, 4, 9])]
    assert depths[0] == depths[1] == run(count_down, 9).cost.depth + 2


@dataclasses.dataclass
class Tally:
    count: int = 0

    def add(self, v):
        self.count += v


TOTAL = 0


def by_a_list(a):
    out = []
    return [out.append(v) for v in a]


def by_cells(a):
    out = [0] * len(a)
    return [operator.setitem(out, v, v) for v in a]


def by_an_attribute(a):
    tally = Tally()
    return [tally.add(v) for v in a]


def by_a_closure(a):
    total = 0

    def add(v):
        nonlocal total
        total += v

    return [add(v) for v in a]


def by_a_global(a):
    def add(v):
        global TOTAL
        TOTAL += v

    return [add(v) for v in a]


def by_an_iterator(a):
    items = iter(a)
    return [next(items) for _ in a]


def by_a_default(a):
    table = collections.defaultdict(int)
    return [table[v] for v in a]


def by_the_last_pass(a):
    out = []
    return [v == len(a) - 1 and out.append(v) for v in a]


CHANGING = [value for name, value in globals().items() if name.startswith("by_")]


@pytest.mark.parametrize("fn", CHANGING)
def test_passes_that_change_what_they_did_not_create_run_in_turn(fn):
    assert growth(fn)[1] >= N


@pytest.mark.parametrize("fn", [fn for fn in CHANGING if fn is not by_a_global])
def test_passes_that_change_only_their_own_run_side_by_side(fn):
    assert growth(lambda a: [fn([0, 1]) for _ in a])[1] == 0


def test_a_builtin_that_stops_early_and_an_exception_end_the_passes():
    def program(a):
        rest = (v for v in a)
        any(rest)
        try:
            [1 // (v - 5) for v in a]
        except ZeroDivisionError:
            for _ in range(len(a)):
                pass
        return next(rest)

    assert growth(program) == (N, N)


def fib(n):
    if n < 2:
        return n
    a, b = pram.fork(lambda: fib(n - 1), lambda: fib(n - 2))
    return a + b


def test_fork_sums_the_work_and_takes_the_deepest_branch():
    work, span = [1, 1], [1, 1]
    for _ in range(11):  # a test, the fork and a sum; in each branch two calls and a difference
        work.append(work[-1] + work[-2] + 3 + 2 * 3)
        span.append(span[-1] + 3 + 3)
    found = run(fib, 12)
    assert (found.value, found.cost.work, found.cost.span) == (fib(12), work[12], span[12])
    assert totals(found.graph) == found.cost and found.counted == "python"
    with pytest.raises(TypeError, match="lambda"):
        pram.fork(fib(1), fib(2))


def test_a_branch_waits_for_what_a_sibling_put_into_a_cache():
    @functools.cache
    def slow(n):
        return functools.reduce(lambda s, v: s + v, range(n))

    def program():
        return pram.fork(lambda: slow(100), lambda: slow(100) + slow(101))

    assert run(program).cost.depth > 400


def racing(first, second, **options):
    shared = {"list": [0, 0], "dict": {}, "set": set(), "tally": Tally()}
    return run(lambda: pram.fork(lambda: first(shared), lambda: second(shared)), **options)


def unpacked(pair):
    first, _ = pair
    return first


def set_first(s):
    s["list"][0] = 1


@pytest.mark.parametrize(
    ("first", "second", "place"),
    [
        (set_first, lambda s: s["list"][0], "the item 0 of a list"),
        (lambda s: s["list"][-2], set_first, "the item 0 of a list"),
        (set_first, lambda s: s["list"][:1], "the item 0 of a list"),
        (set_first, lambda s: sum(s["list"]), "the item 0 of a list"),
        (set_first, set_first, "the item 0 of a list"),
        (set_first, lambda s: unpacked(s["list"]), "the item 0 of a list"),
        (lambda s: s["list"].append(1), lambda s: s["list"].append(1), "the length of a list"),
        (lambda s: s["list"].append(1), lambda s: len(s["list"]), "the length of a list"),
        (lambda s: s["list"].sort(), lambda s: s["list"][1], "all of a list"),
        (lambda s: s["dict"].setdefault("k", 1), lambda s: "k" in s["dict"], "the item 'k'"),
        (lambda s: s["set"].add((1, 2)), lambda s: [*s["set"]], r"the item \(1, 2\) of a set"),
        (lambda s: s["tally"].add(1), lambda s: s["tally"].count, "the attribute count of a Tally"),
        (lambda s: by_a_global([1]), lambda s: TOTAL, "the variable TOTAL"),
        (lambda s: pram.fork(int, lambda: set_first(s)), lambda s: s["list"][0], "the item 0"),
    ],
)
@pytest.mark.parametrize("model", [None, "crew"])
def test_a_race_is_an_error_whatever_the_model(first, second, place, model):
    with pytest.raises(pram.ConflictError, match=f"writes {place}"):
        racing(first, second, model=model)


def test_a_race_names_both_lines():
    line = inspect.currentframe().f_lineno + 2
    with pytest.raises(pram.ConflictError) as caught:
        racing(set_first, lambda s: s["list"][0])
    written = set_first.__code__.co_firstlineno + 1
    assert f"at line {written}, which another reads at line {line}" in str(caught.value)


def test_what_is_no_race():
    racing(set_first, lambda s: (s["list"][1], len(s["list"]), s["list"][1:]))
    racing(lambda s: s["dict"].setdefault(1), lambda s: s["dict"].setdefault(2))
    racing(lambda s: by_a_closure([1]), lambda s: (by_a_closure([2]), by_an_attribute([1])))
    racing(set_first, set_first, model="crcw-common")
    with pytest.raises(pram.ConflictError):
        racing(set_first, lambda s: operator.setitem(s["list"], 0, 2), model="crcw-common")


def test_a_recursion_that_fits_plainly_fits():
    class Chain:
        def __getitem__(self, k):
            return k and 1 + self[k - 1]

    def nested(k):
        return k and sum(1 + nested(k - 1) for _ in [0])

    def forked(k):
        return k and pram.fork(lambda: forked(k - 1), int)[0] + 1

    def deepest(fn):
        def fits(k):
            try:
                return fn(k) == k
            except RecursionError:
                return False

        return bisect.bisect(range(limit), False, key=lambda k: not fits(k)) - 1

    limit = sys.getrecursionlimit()
    for fn in (Chain().__getitem__, nested, forked):
        assert run(fn, k := deepest(fn)).value == k > 100
    assert sys.getrecursionlimit() == limit


def test_named_tuples_need_no_source():
    class Point(typing.NamedTuple):
        x: int

    pair = collections.namedtuple("pair", "a b")
    assert run(lambda: pair(Point(1), 2).a.x).unseen == []


def test_a_deep_linked_list_can_be_the_answer():
    assert run(lambda: functools.reduce(lambda rest, v: (v, rest), range(9000))).value[0] == 8999


def test_what_cannot_be_followed_is_listed_by_name_if_it_handles_a_collection():
    def program(a):
        fractions.Fraction(1, 2)
        json.dumps(a)
        return nx.path_graph(3), eval("1")

    listed = [(place.kind, place.what) for place in run(program, [1, 2]).unseen][1:]
    assert [kind for kind, _ in listed] == ["call", "call", "source"]
    assert "json.dumps" in listed[0][1] and "path_graph" in listed[1][1]


def test_syntax_that_the_rewrite_does_not_know_runs_and_is_listed():
    found = run(lambda a: a is not None == a, 1)
    assert found.value is False and "syntax" in found.unseen[0].what


def test_a_pure_python_library_gives_its_own_answers():
    graph = nx.gnm_random_graph(30, 90, seed=0)
    for fn in (
        nx.betweenness_centrality,
        nx.max_weight_matching,
        nx.greedy_color,
        nx.cycle_basis,
        nx.floyd_warshall,
        nx.triangles,
    ):
        found = run(inspect.unwrap(getattr(fn, "orig_func", fn)), graph)
        assert found.value == fn(graph) and found.cost.work > 500


def test_arrays_and_python_are_counted_together():
    def program(x):
        return pram.loop(lambda x: x + sum([1, 2, 3, 4]), x, times=50)

    with_data, without = (run(program, make(8)) for make in (np.ones, pram.placeholder))
    assert with_data.cost == without.cost and with_data.cost.work > 50 * (8 + 4)


def test_a_subroutine_that_computes_in_python_holds_its_caller_back():
    @pram.subroutine
    def count(k):
        return functools.reduce(lambda s, v: s + 1, range(k), 0)

    assert run(lambda: count(count(100))).cost.depth > 400


def test_a_report_names_the_lines():
    def program(a):
        doubled = [2 * v for v in a]
        total = 0
        for v in doubled:
            total += v

    data = reports.report(run(program, [1] * 100)).data()
    start = program.__code__.co_firstlineno
    lines = {row["line"] - start: (row["work"], row["depth"]) for row in data["lines"]}
    assert lines == {1: (200, 2), 3: (101, 101), 4: (100, 100)} and data["counted"] == "python"
