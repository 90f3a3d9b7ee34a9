import numpy as np
import pytest

import pram
from pram.array.operations import OPERATIONS, RULES


@pram.primitive(work=lambda x, by: 3 * x.size, depth=2)
def shifted(x, by):
    return np.asarray(x) + by


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_a_primitive_is_one_node_marked_as_declared(make):
    run = pram.measure(lambda x: shifted(x, by=x.sum()) * 2, make(4))
    assert run.cost == pram.Cost(work=3 + 12 + 4, depth=2 + 2 + 1)
    assert [node["op"] for node in run.graph.nodes.values() if node["declared"]] == ["shifted"]
    assert (run.value.shape, run.value.dtype) == ((4,), float)


def test_outside_a_run_it_is_the_function():
    assert shifted([1, 2], 1).tolist() == [2, 3]


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_it_can_stand_for_a_numpy_function_with_several_results(make, request):
    request.addfinalizer(OPERATIONS.clear)
    request.addfinalizer(lambda: RULES.pop(np.polydiv))
    declare = pram.primitive(
        work=lambda u, v: 2 * u.size * v.size,
        depth=lambda u, v: u.size,
        shape=lambda u, v: [(u.size - v.size + 1,), (v.size - 1,)],
        overrides=np.polydiv,
    )
    declare(np.polydiv)
    run = pram.measure(np.polydiv, make(5), make(2))
    assert run.cost == pram.Cost(20, 5)
    assert [part.shape for part in run.value] == [(4,), (1,)]


def test_a_shape_that_depends_on_data_must_be_declared_and_is_a_read():
    def positive(x):
        return x[x > 0]

    data = np.array([1.0, -1.0])
    with pytest.raises(ValueError, match="shape=None"):
        pram.measure(pram.primitive(work=1, depth=5)(positive), data)
    declared = pram.primitive(work=1, depth=5, shape=None)(positive)
    assert pram.measure(lambda x: (declared(x), x + 1), data).cost.depth == 6
    with pytest.raises(pram.TraceError, match="shape-only"):
        pram.measure(declared, pram.placeholder(2))


def test_it_cannot_write_to_its_argument_or_alias_it():
    with pytest.raises(ValueError, match="read-only"):
        pram.measure(pram.primitive(work=1, depth=1)(lambda x: x.fill(0)), np.ones(2))
    data = np.ones(2)
    run = pram.measure(pram.primitive(work=1, depth=1)(lambda x: x), data)
    assert not np.shares_memory(run.value, data)


@pytest.mark.parametrize("work", [-1, 2.5])
def test_a_cost_is_a_count(work):
    with pytest.raises(ValueError, match="whole numbers"):
        pram.measure(pram.primitive(work=work, depth=1)(np.exp), np.ones(2))
