"""Random programs that write in place, against a reference that keeps a time for every cell."""

import numpy as np
from graph_paths import longest_path
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import Reference

import pram

REGISTERS, SIDE = 3, 4
WHOLE = (lambda a: a, lambda a: a.T, lambda a: a[::-1], lambda a: a[:, ::-1].T)
LINES = (
    lambda a: a[0],
    lambda a: a[2],
    lambda a: a[:, 1],
    lambda a: a[::-1, 3],
    lambda a: a.T[2, ::-1],
    lambda a: a.reshape(2, 2, 4)[1, 0],
    lambda a: a.reshape(16)[2:6],
    lambda a: a.reshape(16)[1:13:3],
    lambda a: a.reshape(16)[::5],
    lambda a: a[1:3, 1:3].reshape(4),
)
PARTS = (slice(None), slice(1, 3), slice(None, None, 2), slice(3, None), 0, 2, [3, 1], [0, 1, 3])

register = st.integers(0, REGISTERS - 1)
line = st.tuples(register, st.integers(0, len(LINES) - 1))
whole = st.tuples(register, st.integers(0, len(WHOLE) - 1))
part = st.integers(0, len(PARTS) - 1)
delay = st.integers(0, 3)
CHOICES = tuple(tuple(p) if isinstance(p, list) else p for p in PARTS)


def statements(traced_indices, reads):
    simple = [
        st.tuples(st.just("new"), register, whole, whole),
        st.tuples(st.just("alias"), register, whole),
        st.tuples(st.just("fill"), whole, whole),
        st.tuples(st.just("write"), line, line, part, delay),
        st.tuples(st.just("write"), line, line, part, delay),
        st.tuples(st.just("add"), line, line),
        st.tuples(st.just("query"), line, line),
    ]
    if traced_indices:
        kinds = st.sampled_from(["scatter", "gather", "mask", "row", "cell"])
        simple += [st.tuples(kinds, line, line, line, delay, part)] * 3

    def compound(statement):
        block = st.lists(statement, min_size=1, max_size=3).map(tuple)
        return st.one_of(
            st.tuples(st.just("parallel"), st.lists(block, min_size=1, max_size=3).map(tuple)),
            st.tuples(st.just("loop"), st.integers(0, 5), block),
            st.tuples(st.just("rows"), register, line, block),
            st.tuples(st.just("call"), register, register, block),
            *[st.tuples(st.sampled_from(reads), line, st.booleans(), block, block)] * bool(reads),
        )

    one = st.one_of(simple)
    return st.lists(one | st.recursive(one, compound, max_leaves=6), min_size=2, max_size=10)


def later(x, steps):
    for _ in range(steps):
        x = x + 1
    return x


def execute(m, block, registers):
    """Run a block, and return the registers after it."""
    for statement in block:
        registers = step(m, statement, registers)
    return registers


def step(m, statement, registers):
    def at(place, views=LINES):
        return views[place[1]](registers[place[0]])

    def key(number):
        return list(CHOICES[number]) if isinstance(CHOICES[number], tuple) else CHOICES[number]

    def index(place, steps):
        return later(at(place)[:2], steps).astype(int) % SIDE

    def with_(number, value):
        return (*registers[:number], value, *registers[number + 1 :])

    match statement:
        case "new", target, a, b:
            return with_(target, at(a, WHOLE) + at(b, WHOLE))
        case "alias", target, a:
            return with_(target, at(a, WHOLE))
        case "fill", a, b:
            at(a, WHOLE)[...] = at(b, WHOLE) % 7
        case "write", a, b, number, steps:
            at(a)[key(number)] = later(at(b)[key(number)], steps + 1)
        case "add", a, b:
            view = at(a)
            view += at(b)
        case "query", a, b:
            at(a)[:] = m.oracle(at(b))
        case "scatter", a, b, c, steps, _:
            at(a)[index(c, steps)] = at(b)[:2] + 1
        case "gather", a, b, c, steps, _:
            at(a)[:2] = at(b)[index(c, steps)]
        case "mask", a, b, c, steps, _:
            at(a)[later(at(c), steps) % 3 > 1] = at(b)[0] + 1
        case "row", a, b, c, steps, number:
            registers[a[0]][index(c, steps)[0]][key(number)] = at(b)[0] + 1
        case "cell", a, b, c, steps, _:
            i = index(c, steps)
            at(a)[i[0]] = at(b)[i[1]]
        case "if" | "branch" as kind, a, computed, then, otherwise:
            test = at(a)[1] % 2 if computed else at(a)[1]
            if kind == "if":
                return execute(m, then if test else otherwise, registers)
            return m.branch(
                test, lambda: execute(m, then, registers), lambda: execute(m, otherwise, registers)
            )
        case "parallel", blocks:
            return m.parallel(lambda block: execute(m, block, registers), blocks)[-1]
        case "loop", times, block:
            return m.loop(lambda state: execute(m, block, state), registers, times=times)
        case "rows", a, b, block:

            def fill(state, row):
                row[1:] = LINES[b[1]](state[b[0]])[1:] + 1
                return execute(m, block, state)

            return m.loop(fill, registers, over=[registers[a]])
        case "call", a, b, block:
            call = m.subroutine(lambda block, x, y: execute(m, block, (x, y, x))[:1])
            return with_(a, *call(block, registers[a], registers[b]))
    return registers


class Machine:
    __slots__ = ()
    oracle = pram.Oracle(lambda points, rng: np.floor(points / 2))
    parallel, loop = staticmethod(pram.parallel), staticmethod(pram.loop)
    branch, subroutine = staticmethod(pram.branch), staticmethod(pram.subroutine)


def inputs():
    return tuple(np.random.default_rng(i).integers(0, 5, (SIDE, SIDE)) * 1.0 for i in range(3))


def probed(m, program, probe, *registers):
    """The program, and then a long chain from a few cells, which shows when they were ready."""
    registers = execute(m, program, registers)
    place, number = probe
    cells = LINES[place[1]](registers[place[0]])[PARTS[number]]
    return later(cells, 40), *registers


def measured(program, probe, arrays):
    run = pram.measure(probed, Machine(), tuple(program), probe, *arrays)
    work, queries = (sum(n for _, n in run.graph.nodes(data=key)) for key in ("work", "queries"))
    depths = [longest_path(run.graph, key) for key in ("depth", "query_depth")]
    assert run.cost == pram.Cost(work, depths[0], queries, depths[1])
    assert {place.kind for place in run.unseen} <= {"collection"}  # the program is an argument
    return run


probes = st.tuples(line, part)


@settings(max_examples=200)
@given(statements(traced_indices=True, reads=["if", "branch"]), probes)
def test_depth_is_the_references(program, probe):
    m = Reference()
    expected = probed(m, program, probe, *map(m.array, inputs()))
    run = measured(program, probe, inputs())
    assert run.cost == pram.Cost(m.work, m.finished[0], m.queries, m.finished[1])
    for value, cells in zip(run.value, expected, strict=True):
        np.testing.assert_array_equal(value, cells.values)


def without_data(program, probe):
    numeric = measured(program, probe, inputs())
    shapes = measured(program, probe, [pram.placeholder((SIDE, SIDE)) for _ in range(REGISTERS)])
    for total in ("work", "depth", "queries", "query_depth"):
        assert getattr(shapes.cost, total) >= getattr(numeric.cost, total)
    assert shapes.label == "upper bound" or shapes.cost == numeric.cost
    return shapes


@settings(max_examples=200)
@given(statements(traced_indices=True, reads=["branch"]), probes)
def test_without_data_the_cost_is_never_lower_and_exact_only_if_equal(program, probe):
    without_data(program, probe)


@settings(max_examples=150)
@given(statements(traced_indices=False, reads=[]), probes)
def test_without_data_plain_indices_are_exact(program, probe):
    label = without_data(program, probe).label
    text = repr((program, probe))
    # A reshape may or may not copy a result whose order NumPy chose. A pass does not know its row,
    # and a folded loop no longer says when another branch could first see each of its writes.
    undecided = "'new'" in text or "'rows'" in text or ("'parallel'" in text and "'loop'" in text)
    assert label == "exact" or undecided
