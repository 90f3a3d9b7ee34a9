"""`pram.step`, against a plain simulator of synchronous steps."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram import placeholder as P

MODELS = [None, "erew", "crew", "crcw-common", "crcw-arbitrary", "crcw-priority", "crcw-combining"]


def stepping(body, processors):
    def program(*arrays):
        pram.step(lambda i: body(i, *arrays), processors)
        return arrays[0]

    return program


class Memory:
    """A list that notes who reads it, and puts writes aside."""

    def __init__(self, values):
        self.values, self.readers, self.writes, self.who = values, {}, {}, None

    def __getitem__(self, i):
        self.readers.setdefault(range(len(self.values))[i], set()).add(self.who)
        return self.values[i]

    def __setitem__(self, i, value):
        self.writes.setdefault(range(len(self.values))[i], {})[self.who] = value


places = st.sampled_from(
    [
        lambda i, a: i,
        lambda i, a: i + 1,
        lambda i, a: i - 2,
        lambda i, a: 2 * i,
        lambda i, a: 2 * i + 1,
        lambda i, a: 15 - i,
        lambda i, a: i + 8,
        lambda i, a: 3,
        lambda i, a: i // 2,
        lambda i, a: (i + 3) % 8,
        lambda i, a: i ^ 1,
        lambda i, a: max(i - 1, 0),
        lambda i, a: a[i + 8] % 16,
    ]
)
tests = st.sampled_from(
    [
        lambda i, a: True,
        lambda i, a: True,
        lambda i, a: i >= 3,
        lambda i, a: i == 2,
        lambda i, a: 1 < i < 5 or not i,
        lambda i, a: i % 2 == 0,
        lambda i, a: (i + 1) % 3,
        lambda i, a: not i & 3 and i > 0,
        lambda i, a: (2 * i) % 4 != 1,
        lambda i, a: i % 3 < 2,
        lambda i, a: a[i] > 1,
    ]
)


@settings(max_examples=500, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(tests, places, places), min_size=1, max_size=2),
    st.sampled_from([range(8), range(1, 7), range(0, 8, 2), range(7, 3, -1), [5, 1, 2]]),
    st.lists(st.integers(0, 3), min_size=16, max_size=16),
    st.sampled_from(MODELS),
)
def test_against_a_plain_simulator(statements, processors, values, model):
    def body(i, a):
        for test, target, source in statements:
            if test(i, a):
                a[target(i, a)] = a[source(i, a)] + 1

    memory = Memory(values)
    for memory.who in processors:
        body(memory.who, memory)
    offers = memory.writes.values()
    breached = model == "erew" and any(len(some) > 1 for some in memory.readers.values())
    breached |= model in ("erew", "crew") and any(len(some) > 1 for some in offers)
    breached |= model == "crcw-common" and any(len(set(some.values())) > 1 for some in offers)

    program = stepping(body, processors)
    try:
        shapes = pram.measure(program, P(16, int), model=model)
    except pram.ConflictError:
        assert breached
    else:
        assert shapes.assumptions or not breached
    if breached:
        with pytest.raises(pram.ConflictError):
            pram.measure(program, np.array(values), model=model)
        return
    run = pram.measure(program, np.array(values), model=model)
    for cell, value in enumerate(run.value):
        some = memory.writes.get(cell, {0: values[cell]})
        winner = max(some) if model is None else min(some)
        assert value in (some.values() if model == "crcw-arbitrary" else [some[winner]])
    assert shapes.cost.work >= run.cost.work and shapes.cost.depth >= run.cost.depth
    assert shapes.label != "exact" or shapes.cost == run.cost
    for each in (run, shapes):
        assert sum(nx.get_node_attributes(each.graph, "work").values()) == each.cost.work


def add_left(i, a):
    a[i] += a[i - 1]


def test_all_read_before_any_writes_also_on_plain_arrays():
    program = stepping(add_left, range(1, 4))
    assert pram.measure(program, np.ones(4)).value.tolist() == [1, 2, 2, 2]
    assert program(np.ones(4)).tolist() == [1, 2, 2, 2]
    assert pram.measure(lambda: program(np.ones(4))).value.tolist() == [1, 2, 2, 2]
    assert pram.measure(lambda: program(np.ones(4)), capture=True).cost == pram.Cost(10, 3)


def rows_in_place(i, a):
    row = a[i]
    row += a[i - 1]


def traced_row(i, a):
    a[xp.asarray(0) + i] += a[i - 1]


def through_a_temporary(i, a):
    total = xp.zeros(2)
    total += a[i]
    total[:] += a[i - 1]
    a[i] = total


def cell_by_cell(i, a):
    pram.parallel(lambda j: a.__setitem__((i, j), a[i, j] + a[i - 1, j]), range(2))


def nested(i, a):
    pram.step(lambda j: a.__setitem__((i, j), a[i, j] + a[i - 1, j]), 2)


@pytest.mark.parametrize("model", [None, "crew"])
@pytest.mark.parametrize(
    "body",
    [
        add_left,
        rows_in_place,
        traced_row,
        through_a_temporary,
        cell_by_cell,
        nested,
        pram.subroutine(add_left),
        lambda i, a: np.add(a[i], a[i - 1], out=a[i]),
        lambda i, a: np.copyto(a[i], a[i - 1 : i + 1].sum(0), where=np.ones(2, bool)),
        lambda i, a: np.add.at(a, i, a[i - 1]),
        lambda i, a: a.__setitem__(slice(i, i + 1), a[i] + a[i - 1]),
    ],
)
def test_every_kind_of_write_lands_after_the_step(body, model):
    def program(a):
        for _ in range(2):
            pram.step(lambda i: body(i, a), range(1, 4))
        return a * 1

    a = 2.0 ** np.arange(8).reshape(4, 2)
    expected = a.copy()
    for _ in range(2):
        expected[1:] = expected[1:] + expected[:-1]
    run, shapes = (pram.measure(program, x, model=model) for x in (a, P(a.shape)))
    assert np.array_equal(run.value, expected)
    assert (shapes.cost, shapes.label) == (run.cost, "exact")


def test_a_processor_does_not_see_its_own_writes():
    def body(i, a, b):
        b[i] = 5
        a[i] = b[i]

    assert pram.measure(stepping(body, 2), np.ones(2), np.zeros(2)).value.tolist() == [0, 0]


def test_without_data_it_is_traced_once(capsys):
    n = 10**40

    def body(i, out, a):
        print("traced")
        out[i] = a[4 * i : 4 * i + 4].sum() * i

    run = pram.measure(stepping(body, n), P(n), P(4 * n), model="erew")
    assert (run.cost, run.label, run.assumptions) == (pram.Cost(5 * n, 4), "exact", [])
    assert capsys.readouterr().out == "traced\n"


def test_without_data_a_test_of_the_number_is_exact_and_one_of_data_is_a_bound():
    def by_number(i, a):
        if i >= 10**6:
            a[i] += a[i - 10**6]

    def by_data(i, a):
        if a[i] > 0:
            a[i] = a[i] * a[i] + 1
        else:
            a[i] = 0

    run = pram.measure(stepping(by_number, 10**9), P(10**9))
    assert (run.cost, run.label) == (pram.Cost(2 * (10**9 - 10**6), 2), "exact")
    run = pram.measure(stepping(by_data, 10**9), P(10**9))
    assert (run.cost, run.label) == (pram.Cost(4 * 10**9, 4), "upper bound")


@pytest.mark.parametrize(
    "body",
    [
        lambda i, a: [a[0] + 1 for _ in range(i)],
        lambda i, a: a[:i].sum(),
        lambda i, a: a[np.arange(100)[i]],
        lambda i, a: a[{0: 1}[i]],
        lambda i, a: list(itertools.takewhile(lambda k: a[k] > 0, itertools.cycle([0]))),
        lambda i, a: list(itertools.takewhile(lambda k: k < i, itertools.count())),
    ],
)
def test_without_data_processors_that_differ_are_not_priced_as_one(body):
    with pytest.raises(pram.TraceError, match="step"):
        pram.measure(stepping(body, 10**6), P(10**6))


def test_an_index_out_of_range_is_found_without_data():
    with pytest.raises(IndexError):
        pram.measure(stepping(lambda i, a: a[i + 1], 10**9), P(10**9))


def test_processors_may_be_pairs_or_a_traced_array():
    def mark(a, which):
        pram.step(lambda v: a.__setitem__(v, v), which)
        return a

    run = pram.measure(mark, np.zeros(4), np.array([3, 1]), model="erew")
    assert run.value.tolist() == [0, 1, 0, 3]
    assert pram.measure(mark, P(4), P(2, int)).cost == run.cost
    pairs = itertools.product(range(2), repeat=2)
    transpose = stepping(lambda ij, a: a.__setitem__(ij, a[ij[::-1]]), pairs)
    assert pram.measure(transpose, np.array([[1, 2], [3, 4]])).value.tolist() == [[1, 3], [2, 4]]
    with pytest.raises(ValueError, match="count or a collection"):
        pram.step(print, 2.5)


def test_updates_are_combined_in_one_step_only_on_a_combining_machine():
    program = stepping(lambda i, total, x: np.add.at(total, 0, x[i]), 64)
    for model, depth in (("crcw-combining", 2), ("crew", 20)):
        run = pram.measure(program, np.zeros(1), np.arange(64), model=model)
        assert (run.value[0], run.cost.depth) == (2016, depth)
        assert pram.measure(program, P(1), P(64), model=model).cost == run.cost


def test_under_erew_processors_share_no_traced_number():
    def program(a):
        total = a.sum()
        pram.step(lambda i: a.__setitem__(i, a[i] / total), 4)

    for a in (np.ones(4), P(4)):
        with pytest.raises(pram.ConflictError, match='"crew"'):
            pram.measure(program, a, model="erew")


def test_the_queries_of_a_step_are_one_round():
    g = pram.Oracle(lambda points, rng: points[:, 0], name="first", answer_shape=())
    program = stepping(lambda i, out, a: out.__setitem__(i, g(a[i])), 5)
    for make in (np.ones, P):
        run = pram.measure(program, make(5), make((5, 2)))
        assert (run.cost, run.oracles) == (pram.Cost(5, 1, 5, 1), {"first": 5})


def test_a_step_that_fails_writes_nothing():
    a = np.arange(4)
    with pytest.raises(pram.ConflictError, match=r"processors 0 and 1 write 0 and 1 to cell \[2\]"):
        pram.measure(stepping(lambda i, a: a.__setitem__(2, i), 4), a, model="crcw-common")
    assert a.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("n", [16, 2**60])
def test_a_test_of_a_remainder_is_exact_without_data(n):
    def total(a):
        gap = 1

        def add(i):
            if i % (2 * gap) == 0:
                a[i] += a[i + gap]

        while gap < n:
            pram.step(add, n)
            gap *= 2

    run = pram.measure(total, P(n), model="erew")
    assert (run.cost, run.label) == (pram.Cost(2 * n - 2, 2 * n.bit_length() - 2), "exact")
    assert not run.assumptions


def swallowing(i, a):
    try:
        a[i] = a[:i].sum() if i > 3 else 0
    except BaseException:
        a[i] = 0


def asserting(i, a):
    assert a[i] >= 0
    a[i] += 1


@pytest.mark.parametrize(
    "body",
    [
        swallowing,
        asserting,
        lambda i, a: a[i] * 2 if isinstance(i, int) and np.isscalar(i) else None,
        lambda i, a: a[i > 3].sum(),
        lambda i, a: a[~i] + a[+i] + a[round(i / 3)] + a[pow(2, i, 5)] + len(f"{i:3d}"),
        lambda i, a: a[i : i + 3].sum() + a[i::4].sum() + a[[i, 7 - i]].sum() + np.take(a, i),
    ],
)
def test_awkward_bodies_cost_the_same_without_data(body):
    run, shapes = (pram.measure(stepping(body, 8), a) for a in (np.ones(8), P(8)))
    assert shapes.cost == run.cost


def test_what_a_body_swallows_or_mistypes_is_still_an_error_without_data():
    with pytest.raises(pram.TraceError, match="stands for all"):
        pram.measure(stepping(swallowing, 1000), P(1000))
    with pytest.raises(IndexError, match="//"):
        pram.measure(stepping(lambda i, a: a[i / 2], 1000), P(1000))


def test_memory_that_is_not_traced_is_pointed_out():
    def accumulate(a):
        total = a[0]

        def body(i):
            nonlocal total
            total = total + a[i]

        pram.step(body, 8)

    def in_list(a):
        cells = list(a)
        pram.step(lambda i: cells.__setitem__(i, cells[i] + cells[i - 1]), [1, 2])

    def in_plain_array(a):
        plain = np.zeros(1)
        pram.step(lambda i: plain.__setitem__(0, i), [1, 2])

    def collect(a):
        results = []
        pram.step(lambda i: results.append(i), 8)

    for program in (accumulate, in_list, in_plain_array, collect):
        assert "shared memory" in pram.measure(program, np.ones(8)).assumptions[0].what
        assert pram.measure(program, P(8)).label == "estimate"


def test_equal_rows_may_be_written_together_and_an_update_counts_as_a_write():
    clear = stepping(lambda i, a: a.__setitem__(slice(None), 0), 2)
    assert not pram.measure(clear, np.ones(2, bool), model="crcw-common").value.any()
    mixed = stepping(lambda i, a: np.add.at(a, 0, 1) if i else a.__setitem__(0, 5), 2)
    with pytest.raises(pram.ConflictError):
        pram.measure(mixed, np.ones(2), model="crew")


def test_a_step_may_pause_at_an_oracle_in_lockstep():
    g = pram.Oracle(lambda points, rng: points[:, 0], answer_shape=())

    def shift(column):
        pram.step(lambda i: column.__setitem__(i, g(column[i - 1][None])), 3)

    a = np.arange(6).reshape(3, 2)
    run = pram.measure(lambda a: pram.parallel(shift, a.T, lockstep=True), a, model="crew")
    assert (a.tolist(), run.cost.query_depth) == ([[4, 5], [0, 1], [2, 3]], 1)


def test_the_lowest_traced_processor_has_priority():
    program = lambda a, ids: stepping(lambda i, a: a.__setitem__(0, i), ids)(a)  # noqa: E731
    run = pram.measure(program, np.zeros(1), np.array([3, 1, 2]), model="crcw-priority")
    assert run.value[0] == 1


def test_without_data_writes_that_move_apart_are_not_taken_to_be_exclusive():
    def body(i, a):
        a[i + 7] = 1
        a[2 * i + 1] = 1  # processor 4 meets processor 2, and none meets the first

    assert pram.measure(stepping(body, range(1, 7)), P(16), model="crew").assumptions
    with pytest.raises(pram.ConflictError):
        pram.measure(stepping(body, range(1, 7)), np.ones(16), model="crew")
