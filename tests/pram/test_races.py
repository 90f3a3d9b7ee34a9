"""Races between branches, against sets of cells that plain NumPy works out."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
import pram.numpy as xp
from pram import placeholder as P

SHAPE = 24, 40
rows, columns = st.integers(0, 23), st.integers(0, 39)
spans = st.builds(
    lambda start, size, step: slice(start, start + size, step),
    rows,
    st.sampled_from([1, 3, 40]),
    st.sampled_from([1, 2, 3]),
)
keys = st.one_of(
    rows,
    st.tuples(rows | spans, columns | spans),
    st.tuples(st.lists(rows, min_size=1, max_size=3, unique=True), columns | spans),
)
views = st.sampled_from([lambda a: a, lambda a: a[::-1], lambda a: a.reshape(40, 24).T])
READS = [lambda a, k: a[k] + 1, lambda a, k: np.sum(a[k]), lambda a, k: a[k].copy()]
WRITES = [lambda a, k: a.__setitem__(k, 1), lambda a, k: a.__setitem__(k, a[k] * 2)]
accesses = st.tuples(st.sampled_from(READS + READS + WRITES), views, keys)
trees = st.recursive(accesses, lambda inner: st.lists(st.lists(inner, max_size=2), max_size=3))


def execute(tree, a):
    if isinstance(tree, list):
        pram.parallel(lambda branch: [execute(part, a) for part in branch], tree)
    else:
        tree[0](tree[1](a), tree[2])


def footprint(tree):
    """The cells read and written, and whether two branches race."""
    if not isinstance(tree, list):
        cells = set(np.ravel(tree[1](np.arange(960).reshape(SHAPE))[tree[2]]).tolist())
        return (cells, set(), False) if tree[0] in READS else (set(), cells, False)
    branches = [joined([footprint(part) for part in branch]) for branch in tree]
    race = any(a[1] & (b[0] | b[1]) for a, b in itertools.permutations(branches, 2))
    return joined([*branches, (set(), set(), race)])


def joined(parts):
    reads, writes = (set().union(*[part[side] for part in parts]) for side in (0, 1))
    return reads, writes, any(part[2] for part in parts)


@pytest.mark.slow
@pytest.mark.parametrize("listed", [1, 256])
@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.lists(trees, min_size=1, max_size=2), min_size=2, max_size=3))
def test_a_race_is_found_exactly_when_there_is_one(listed, tree):
    def program(a):
        for _ in range(2):  # the second time, prices are remembered
            execute(tree, a)

    for a in (np.zeros(SHAPE), P(SHAPE)):
        try:
            with mock.patch("pram.memory.footprints._LISTED", listed):
                run = pram.measure(program, a, model="crew")
        except pram.ConflictError:
            assert footprint(tree)[2]
        else:
            assert not footprint(tree)[2] or (run.assumptions and type(a) is not np.ndarray)
            assert run.cost == pram.measure(program, a).cost


oracle = pram.Oracle(lambda points, rng: points)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize("lockstep", [False, True])
@pytest.mark.parametrize(
    "read",
    [
        lambda a: a + 1,
        lambda a: 1 - a[2],
        np.sin,
        np.sum,
        lambda a: np.diff(a),
        lambda a: float(a[2]),
        lambda a: a.tolist(),
        lambda a: a[xp.asarray([2, 3])],
        lambda a: a[xp.asarray(2)],
        lambda a: np.take(a, [2]),
        lambda a: xp.zeros(4).__setitem__(..., a),
        oracle,
        pram.subroutine(lambda a: a[2] * 2),
    ],
)
@pytest.mark.parametrize(
    "write",
    [
        lambda a: a.__setitem__(2, 5),
        lambda a: a.__iadd__(1),
        lambda a: a.sort(),
        lambda a: np.add.at(a, [2], 1),
        lambda a: np.negative(a[2:], out=a[2:]),
        lambda a: np.copyto(a, 3.0, where=np.arange(4) == 2),
        pram.subroutine(lambda a: a[1:].fill(2)),
    ],
)
def test_every_kind_of_access_can_race(read, write, order, lockstep):
    def program(a, spare):
        for array in (spare, spare):
            read(array), write(array)
        pram.parallel(lambda i: (read, write)[i](a), order, lockstep=lockstep)

    with pytest.raises(pram.ConflictError, match="race"):
        pram.measure(program, np.ones(4), np.ones(4), model="crcw-priority")


def test_the_error_names_the_cell_and_both_lines():
    def writer(a):
        a[1, 2] = 1

    def reader(a):
        return a[:, 2].sum()

    lines = [fn.__code__.co_firstlineno + 1 for fn in (writer, reader)]
    program = lambda a: pram.parallel(lambda fn: fn(a), [writer, reader])  # noqa: E731
    with pytest.raises(
        pram.ConflictError, match=r"line {} and .*line {}: .*\[1, 2\]".format(*lines)
    ):
        pram.measure(program, np.zeros((3, 4)), model="crew")
    assert pram.measure(program, np.zeros((3, 4))).value[1] == 1


def test_branches_may_write_one_value_together_on_a_crcw_machine():
    def program(a, values):
        pram.parallel(lambda v: a.__setitem__(0, v), values)
        return a[0]

    assert pram.measure(program, np.zeros(2), [7, 7, 7], model="crcw-common").value == 7
    with pytest.raises(pram.ConflictError, match='"crcw-common"'):
        pram.measure(program, np.zeros(2), [7, 7], model="crew")
    with pytest.raises(pram.ConflictError, match=r"pram\.step"):
        pram.measure(program, np.zeros(2), [7, 8], model="crcw-arbitrary")
    assert pram.measure(program, P(2), [7, 8], model="crcw-common").assumptions


def test_passing_an_array_on_is_no_use_of_its_cells():
    @pram.subroutine
    def double(a, i):
        a[i] *= 2

    def program(a):
        pram.parallel(lambda i: double(a, i), range(4))
        pram.parallel(lambda i: np.put(a, i, a.take([i]) + a.reshape(2, 2).T.size), range(4))
        return a

    assert pram.measure(program, np.ones(4), model="erew").value.tolist() == [6] * 4


def test_without_data_what_may_not_happen_is_assumed_and_not_refused():
    def by_index(a, index):
        pram.parallel(lambda i: a.__setitem__(index[i], 1), range(2))

    def by_condition(a, index):
        write = lambda: a.__setitem__(0, 1)  # noqa: E731
        pram.parallel(lambda i: pram.branch(index[i] == 0, write, lambda: None), range(2))

    for program in (by_index, by_condition):
        assert not pram.measure(program, np.zeros(2), np.arange(2), model="crew").assumptions
        (place,) = pram.measure(program, P(2), P(2, int), model="crew").assumptions
        assert "not to race" in place.what


def test_a_remembered_call_on_an_array_that_was_never_written_is_seen():
    def branch(a, writes):
        return a.fill(0) if writes else np.sin(a)

    def program(a, spare):
        branch(spare, False)
        pram.parallel(lambda writes: branch(a, writes), [False, True])

    with pytest.raises(pram.ConflictError, match="race"):
        pram.measure(program, np.ones(4), np.ones(4), model="crew")


@pytest.mark.parametrize("make", [np.zeros, P])
def test_long_columns_race_only_where_they_meet(make):
    def program(a, columns):
        pram.parallel(lambda j: a[:, j].fill(1), columns)

    assert not pram.measure(program, make((300, 6)), range(6), model="crew").assumptions
    with pytest.raises(pram.ConflictError, match=r"cell \[\d+, 2\]"):
        pram.measure(program, make((300, 6)), [0, 1, 2, 3, 2], model="crew")
