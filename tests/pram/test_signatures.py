"""No argument of NumPy's is forgotten by a rule or by `pram.numpy`, however a call spells it."""

import contextlib
import copy
import inspect
from types import ModuleType

import numpy as np
import pytest
from rule_programs import CREATION, FIXED_SHAPES, INPUTS, SHAPES_FROM_DATA, programs, run

import pram
import pram.numpy as xp
from pram.array.operations import _NEUTRAL, RULES, name_of, signature_of
from pram.array.prices import PRICES
from pram.host.tree import leaves
from pram.numpy import streams

_FIELDS = "it names the fields of a structured array, which have no rules"
_AXES = "np.moveaxis does the same for free"
_INVALID = "NumPy itself rejects it for this function"
REFUSED = {
    **{(f, "order"): _FIELDS for f in (np.sort, np.argsort, np.partition, np.argpartition)},
    **{(f, "axes"): _AXES for f in (np.matmul, np.vecdot, np.matvec, np.vecmat)},
    **{(f, n): _INVALID for f in (np.matmul, np.matvec, np.vecmat) for n in ("axis", "keepdims")},
}
"""The arguments that no rule takes, and why."""


def parameters(function):
    try:
        return inspect.signature(function).parameters
    except ValueError:  # older NumPy has no signatures for what it wrote in C
        return {}


def names(parameters):
    return [n for n, p in parameters.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def forgotten(theirs, ours):
    """A function that passes its keywords on is left to the test of spellings."""
    if any(p.kind is p.VAR_KEYWORD for p in ours.values()):
        return set()
    return set(names(theirs)) - set(names(ours))


def test_a_rule_takes_each_of_numpys_arguments_or_is_known_to_refuse_it():
    missing = set()
    for function, op in RULES.items():
        if name_of(function).startswith("numpy") and not hasattr(function, "__objclass__"):
            theirs = parameters(function)
            free = {"out", *_NEUTRAL} - ({"order"} if "kind" in theirs else set())
            lacking = forgotten(theirs, signature_of(op.rule).parameters) - free
            missing |= {(function, name) for name in lacking}
    assert missing == {(f, name) for f, name in REFUSED if name in parameters(f)}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(xp, np), (xp.fft, np.fft), (xp.random.Generator, np.random.Generator)],
    ids=["numpy", "fft", "random"],
)
def test_a_function_of_our_own_takes_each_of_numpys_arguments(ours, theirs):
    public = [name for name in dir(ours) if name[0] != "_" and name in vars(theirs)]
    own = [name for name in public if inspect.isfunction(getattr(ours, name))]
    lacking = {n: forgotten(*[parameters(getattr(m, n)) for m in (theirs, ours)]) for n in own}
    assert own and not {name: arguments for name, arguments in lacking.items() if arguments}


def by_keyword(call):
    kinds = {call.signature.parameters[name].kind for name in call.arguments}
    if inspect.Parameter.VAR_POSITIONAL in kinds:
        return call.args, call.kwargs
    given = dict(zip(call.signature.parameters, call.args, strict=False))
    keywords = {name: given.pop(name) for name in names(call.signature.parameters) if name in given}
    return tuple(given.values()), keywords | call.kwargs


def with_defaults(call):
    """By position where that is allowed, and with every default written out."""
    for name, parameter in call.signature.parameters.items():
        if parameter.default is not parameter.empty and parameter.default is not np._NoValue:
            call.arguments.setdefault(name, parameter.default)
    return call.args, call.kwargs


class Respelled:
    """A module whose functions are called in another way that means the same to NumPy."""

    def __init__(self, ours, theirs, spell):
        self.ours, self.theirs, self.spell = ours, theirs, spell

    def __getattr__(self, name):
        ours, theirs = getattr(self.ours, name), getattr(self.theirs, name)
        if isinstance(theirs, ModuleType):
            return Respelled(ours, theirs, self.spell)
        if isinstance(theirs, type | np.ufunc) or not callable(theirs) or not parameters(theirs):
            return ours

        def call(*args, **kwargs):
            args, kwargs = self.spell(inspect.signature(theirs).bind(*args, **kwargs))
            return ours(*args, **kwargs)

        return call


def outcome(program, make, spell=None):
    PRICES.clear()
    modules = {"np": Respelled(np, np, spell), "xp": Respelled(xp, np, spell)} if spell else {}
    arrays = {name: make(a) for name, a in INPUTS.items() if name in program}
    found = pram.measure(lambda arrays: run(program, arrays | modules), arrays)
    return found.cost, repr(leaves(found.value))


def numpy_agrees(program, spell):
    """A few of NumPy's signatures promise a keyword or a default that the function lacks."""
    values = []
    for module in np, Respelled(np, np, spell):
        with contextlib.suppress(TypeError, ValueError):
            values.append(repr(run(program, copy.deepcopy(INPUTS) | {"np": module}, module)))
    return len(values) == 2 and values[0] == values[1]


def without_data(a):
    return pram.placeholder(a.shape, a.dtype)


@pytest.mark.parametrize("make", [np.copy, without_data])
def test_the_spelling_of_a_call_changes_neither_value_nor_cost(make):
    text = FIXED_SHAPES + CREATION.lstrip() + SHAPES_FROM_DATA.lstrip() * (make is np.copy)
    differing = []
    for program in [p for p in programs(text) if "np." in p or "xp." in p]:
        expected = outcome(program, make)
        for spell in by_keyword, with_defaults:
            try:
                assert outcome(program, make, spell) == expected
            except Exception as error:
                if numpy_agrees(program, spell):
                    differing.append(f"{program}, {spell.__name__}: {error!r:.200}")
    assert not differing, "\n".join(differing)


UNSORTED = np.array([[1, np.nan, 3, 1], [0, 2, 2, -np.inf]])


@pytest.mark.parametrize("module", [xp, np])
@pytest.mark.parametrize("make", [np.copy, without_data])
def test_a_descending_sort_puts_nan_last_and_costs_one_sort(module, make):
    if "descending" not in parameters(module.sort):
        pytest.skip("NumPy has `descending` from 2.5 on")
    values = pram.measure(lambda a: module.sort(a, descending=True), make(UNSORTED))
    order = pram.measure(lambda a: module.argsort(a, descending=True, stable=True), make(UNSORTED))
    assert values.cost == order.cost == pram.measure(np.sort, UNSORTED).cost
    assert (values.value.dtype, order.value.dtype, order.value.shape) == (float, np.intp, (2, 4))
    if make is np.copy:
        np.testing.assert_array_equal(values.value, [[3, 1, 1, np.nan], [2, 2, 0, -np.inf]])
        assert order.value.tolist() == [[2, 0, 3, 1], [1, 2, 0, 3]]


@pytest.mark.skipif("ndmax" not in parameters(np.array), reason="NumPy has it from 2.4 on")
@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
def test_ndmax_limits_the_nesting_of_lists(make):
    def fitting(x):
        return xp.array([x, x], ndmax=2), xp.array([[1, 2]], ndmax=2), xp.array(x[None], ndmax=1)

    assert [a.shape for a in pram.measure(fitting, make(3)).value] == [(2, 3), (1, 2), (1, 3)]
    for nested in lambda x: [[x[0], 1]], lambda x: [[1, 2]]:
        with pytest.raises(ValueError, match="maximum number of dimension"):
            pram.measure(lambda x, nested=nested: xp.array(nested(x), ndmax=1), make(3))


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) >= "2.5.0", reason="NumPy dropped them")
@pytest.mark.filterwarnings("ignore:Arrays of 2-dimensional vectors")
@pytest.mark.parametrize(("lengths", "work"), [((2, 2), 3), ((2, 3), 9), ((3, 2), 9)])
def test_a_cross_product_takes_vectors_in_the_plane(lengths, work):
    a, b = INPUTS["A"][:, : lengths[0]], INPUTS["x"][: lengths[1]]
    found, blank = (pram.measure(np.cross, make(a), make(b)) for make in (np.copy, without_data))
    np.testing.assert_array_equal(found.value, np.cross(a, b))
    assert (blank.value.shape, blank.cost) == (found.value.shape, found.cost)
    assert found.cost.work == 4 * work


@pytest.mark.parametrize("make", [np.copy, without_data])
def test_a_stream_takes_traced_parameters_by_keyword_and_writes_to_out(make):
    def program(rng, x, y):
        return rng.normal(scale=y), rng.standard_gamma(shape=y, out=x), x + 1

    x, y = INPUTS["x"], INPUTS["y"]
    found = pram.measure(program, streams.Stream(np.random.default_rng(3)), make(x), make(y))
    assert found.cost == pram.Cost(24, 3) and [a.shape for a in found.value] == [(6,)] * 3
    if make is np.copy:
        np.testing.assert_array_equal(found.value, program(np.random.default_rng(3), x.copy(), y))
