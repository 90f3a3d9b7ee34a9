"""A call of NumPy on traced arrays: NumPy computes the value, and a rule only prices it.

The price of a call rarely depends on more than the form of its arguments, so it is worked out once
as a recipe. An instruction of the program then remembers its recipe as a site.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from threading import get_ident
from types import FrameType, NoneType
from typing import Any

import numpy as np
from numpy import ndarray

from pram.core.array import Array, stamped
from pram.core.binding import CALM, alias, data_of, error_state, is_risky, survived, wrap
from pram.core.context import current, peek_context
from pram.core.dispatch import BY_DATA, DIRECT, RULES, apply, name_of
from pram.core.recipes import Recipe, recipe_of, replaced
from pram.core.trace import Price, Stamp, Trace, foreign
from pram.core.tree import leaves, map_leaves
from pram.cost import Charge
from pram.source import TraceError, refusal

_SETTINGS = frozenset({int, bool, str, NoneType, type, float, type(...)})
_NUMBERS = frozenset({int, bool, float, complex, *np.sctypeDict.values()})
_TWOS = itertools.repeat(2)  # a rule may treat a size of 0 or 1 apart, but no other
_MOST_RECIPES = 16384
_recipes: dict[Any, Recipe | None] = {}


class _Unusual(Exception):
    """An argument whose form says too little about the price."""


class _Site:
    """A recipe with its nodes' prices, and for each its place and its parents' places."""

    __slots__ = ("length", "recipe", "result", "steps", "target", "used", "wary")

    def __init__(self, recipe: Recipe, prices: list[Price], count: int) -> None:
        steps, (self.result,), writes, partial, fails, _ = self.recipe = recipe
        self.steps = [
            (at, price, *(*step.parents, -1, -1)[:2], step.parents[2:])
            for at, (price, step) in enumerate(zip(prices, steps, strict=True), count)
        ]
        self.length = count + len(steps) + 1
        self.used = sorted({at for step in steps for at in step.parents if at < count})
        self.target: int | None
        self.target, self.result = writes[0] if writes else (None, self.result)
        self.wary = partial or bool(writes or fails)


def _plain(values: Any, operands: list[Array], form: list[Any], by_type: bool) -> list[Any]:
    """The values without their tracing. The traced ones go to `operands`, and all to `form`."""
    plain = []
    for value in values:
        kind = type(value)
        if kind is Array:
            operands.append(value)
            value = value._data
            form.append(value.shape)
            form.append(value.dtype)
        elif by_type and kind in _NUMBERS:
            form.append(kind)
        elif kind in _SETTINGS or isinstance(value, np.generic | np.dtype):
            form += kind, value
        elif kind is list or kind is tuple:
            form += kind, len(value)
            value = kind(_plain(value, operands, form, by_type))
        elif kind is ndarray:
            sizes = not by_type and value.size <= 32 and value.dtype.kind in "biu"
            form += kind, value.shape, value.dtype, sizes and value.tobytes()
        else:
            raise _Unusual
        plain.append(value)
    return plain


def call(
    function: Any, price: Any, args: Any, kwargs: dict[str, Any], frame: FrameType, by_type: bool
) -> Any:
    """`function` on the data, charged as `price` on the traced arrays; None stands for its rule.

    `by_type` says that the values of plain numbers among `args` play no part in the price.
    """
    trace = peek_context()
    if type(trace) is not Trace or not trace.computing or trace.thread != get_ident():
        return (price or _rule(function))(*args, **kwargs)
    operands: list[Array] = []
    form = [id(frame.f_code) + frame.f_lasti, trace.scope, function]
    try:
        plain = _plain(args, operands, form, by_type)
        options = kwargs
        if kwargs:
            form += kwargs
            options = dict(zip(kwargs, _plain(kwargs.values(), operands, form, False), strict=True))
    except _Unusual:
        return both(trace, function, price or _rule(function), args, kwargs)
    site = trace.sites.get(key := tuple(form))
    if site is None or (
        (site.wary or trace.watcher is not None or error_state() is not CALM)
        and _is_special(trace, site.recipe, operands, frame)
    ):
        given, data = (args, kwargs), (plain, options)
        return _by_recipe(trace, function, price, given, data, operands, key, frame)

    stamps: list[Any] = [None] * site.length  # the last one stays None
    for at in site.used:
        array = operands[at]
        stamps[at] = array._stamp if array._buffer is None else array._ready()
    try:
        value = function(*plain, **options) if options else function(*plain)
    except Exception:
        trace.read(_recorded(trace, site.recipe, operands)[0][-1:])
        raise
    for at, step, a, b, more in site.steps:
        stamps[at] = trace.add(
            step, stamps[a], stamps[b], more and [*map(stamps.__getitem__, more)]
        )
    if site.target is not None:
        (target := operands[site.target])._written(stamps[site.result])
        return None if value is None else target
    result = Array()
    result._data = value
    result._stamp = stamps[site.result]
    result._buffer = None
    return result


def override(function: Any, rule: Callable[..., Any]) -> None:
    """Let a rule of the user's compute and price a NumPy function from now on."""
    RULES[function] = rule
    DIRECT.add(function)
    _recipes.clear()


def _rule(function: Any) -> Callable[..., Any]:
    if isinstance(function, np.ufunc):
        return functools.partial(RULES["__call__"], function)
    if isinstance(ufunc := getattr(function, "__self__", None), np.ufunc):
        return lambda *args, **kwargs: apply(function.__name__, (ufunc, *args), kwargs)
    return lambda *args, **kwargs: apply(function, args, kwargs)


def _is_among(functions: set[Any], function: Any) -> bool:
    """A ufunc's method goes by its name."""
    return function in functions or getattr(function, "__name__", None) in functions


def _is_special(trace: Trace, recipe: Recipe, operands: list[Array], frame: Any) -> bool:
    """Whether this call needs more than its recipe knows."""
    if trace.watcher is not None:
        if recipe.partial or (recipe.writes and trace.holder is not None):
            return True
        for array in operands:
            array._memory()  # so that each use goes through `_ready`
    for at, _ in recipe.writes:
        target = operands[at]
        if target._stamp.trace is not trace or (target._buffer is not None and target._via):
            return True
    for array in operands if recipe.partial else ():
        if array._buffer is not None and array._buffer.cells is not None:
            return True
    if not recipe.fails and error_state() is CALM:
        return False
    while frame is not None and not frame.f_code.co_exceptiontable:
        frame = frame.f_back
    return frame is not trace.top and is_risky(trace, recipe.fails)


def _recorded(
    trace: Trace, recipe: Recipe, operands: list[Array]
) -> tuple[list[Stamp], list[Price]]:
    used = {parent for step in recipe.steps for parent in step.parents}
    stamps = [a._ready() if at in used else a._stamp for at, a in enumerate(operands)]
    prices = []
    for op, charge, parents, declared in recipe.steps:
        stamps.append(trace.record(op, charge, [stamps[at] for at in parents], declared))
        prices.append(trace.last)
    return stamps, prices


def _by_recipe(
    trace: Trace,
    function: Any,
    price: Any,
    given: tuple[Any, dict[str, Any]],
    plain: tuple[Any, dict[str, Any]],
    operands: list[Array],
    key: tuple[Any, ...],
    frame: FrameType,
) -> Any:
    """A call that no site knows yet."""
    for array in operands:
        if array._stamp.trace is not trace:
            raise foreign()
    if _is_among(BY_DATA, function) or _is_among(DIRECT, function):
        return both(trace, function, price or _rule(function), *given)
    form = trace.model and trace.model.name, *key[2:]
    rough = None, *[tuple(map(min, part, _TWOS)) if type(part) is tuple else part for part in form]

    def rehearsed() -> Recipe | None:
        if form not in _recipes:
            if len(_recipes) >= _MOST_RECIPES:
                _recipes.clear()
            _recipes[form] = recipe_of(trace, price or _rule(function), *given)
        return _recipes.get(form)

    recipe = (like := _recipes.get(rough)) or rehearsed()
    if recipe is None or _is_special(trace, recipe, operands, frame):
        return both(trace, function, price or _rule(function), *given)
    try:
        value = function(*plain[0], **plain[1])
    except Exception:
        # If the shapes were in order, a program that catches this has learnt about the data.
        if (recipe := rehearsed()) is not None:
            trace.read(_recorded(trace, recipe, operands)[0][-1:])
        raise
    if like is not None:
        return _resized(trace, like, value, operands, key, frame)
    stamps, prices = _recorded(trace, recipe, operands)
    for at, step in recipe.writes:
        operands[at]._written(stamps[step])
    sources = [*operands, *[stamped(None, stamp) for stamp in stamps[len(operands) :]]]
    result = _grafted(
        trace, value, [at if at is None else sources[at] for at in recipe.results], operands
    )
    if len(recipe.results) == 1 and len(recipe.writes) <= 1:
        if recipe.writes:
            usual = value is None or result is operands[recipe.writes[0][0]]
        else:
            made = (recipe.results[0] or 0) >= len(operands)
            usual = made and type(result) is Array and result._buffer is None
        if usual:
            trace.remember(key, _Site(recipe, prices, len(operands)), frame.f_code)
            if recipe.recharge is not None and value is not None:
                _recipes[rough] = recipe
    return result


def _resized(
    trace: Trace, like: Recipe, value: Any, operands: list[Array], key: Any, frame: FrameType
) -> Any:
    """A call of one node that differs from a known one in its sizes, and so needs no rehearsal."""
    (step,), recharge = like.steps, like.recharge
    assert recharge is not None
    parents = [operands[at]._ready() for at in step.parents]
    charge = recharge(value, operands)
    stamp = trace.record(step.op, charge, parents, step.declared)
    if trace.cache.pop(key, None):  # these sizes have come up again
        recipe = like._replace(steps=[step._replace(charge=charge)])
        trace.remember(key, _Site(recipe, [trace.last], len(operands)), frame.f_code)
    elif len(trace.cache) < _MOST_RECIPES:
        trace.cache[key] = True
    for at, _ in like.writes:
        operands[at]._written(stamp)
        return operands[at]
    return stamped(value, stamp)


def both(
    trace: Trace, function: Any, price: Callable[..., Any], args: Any, kwargs: dict[str, Any]
) -> Any:
    """Run the rule on the data, without letting it write to them, and then the function."""
    direct = _is_among(DIRECT, function)
    operands = [] if direct else [a for a in leaves((args, kwargs)) if type(a) is Array]
    trace.computing, trace.pricing = False, [a._data for a in operands]
    start, priced, fault = trace.latest, None, None
    try:
        if direct:
            return price(*args, **kwargs)
        with np.errstate(all="ignore"):
            priced = price(*args, **kwargs)
    except Exception as error:
        if direct or isinstance(error, TraceError):
            raise
        fault = error
    finally:
        trace.computing, trace.pricing = True, None
    last = [trace.latest] if trace.latest is not start else []
    try:
        value = function(*replaced(data_of, args), **replaced(data_of, kwargs))
    except Exception:
        if last:
            trace.read(last)
        raise
    finally:
        trace.finish_write()
    if isinstance(fault, np.linalg.LinAlgError) and last:  # NumPy met it too, and went on
        priced = stamped(None, last[0])
    elif fault is not None:
        priced = _degenerate(trace, function, value, operands, fault)
    elif last and is_risky(trace, ()):
        survived(trace, last[0], FloatingPointError)
    return _grafted(trace, value, leaves(priced), operands)


def priced_as(function: Callable[..., Any], price: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, charged inside a run as `price`, which is written in traced operations."""

    def priced(*args: Any, **kwargs: Any) -> Any:
        if (trace := current()) is None:
            return function(*args, **kwargs)
        return (
            both(trace, function, price, args, kwargs)
            if trace.computing
            else price(*args, **kwargs)
        )

    return priced


def _degenerate(
    trace: Trace, function: Any, value: Any, operands: list[Array], fault: Exception
) -> Array:
    """Where NumPy has an answer and the rule has none, there may be nothing to do but write it."""
    sizes = [a._data.size for a in operands]
    if max(sizes, default=0) > 1 and all(sizes):
        raise refusal(
            f"{name_of(function)} has no cost rule for this call ({fault}). Write its effect with "
            "other operations, or register it with pram.primitive."
        ) from fault
    work = sum(np.size(part) for part in leaves(value))
    name = getattr(function, "__name__", "call")
    return stamped(None, trace.record(name, Charge(work, 1), [a._ready() for a in operands]))


def _grafted(trace: Trace, value: Any, priced: Sequence[Any], operands: list[Array]) -> Any:
    """NumPy's value, in which each array is ready when its like in the rule's result is."""
    traced = [part for part in priced if type(part) is Array]
    if not traced:
        return value
    if len(priced) != (count := len(leaves(value))):
        priced = [stamped(None, trace.merge("cells", [a._ready() for a in traced]))] * count
    likes = iter(priced)

    def graft(data: Any) -> Any:
        if type(like := next(likes)) is not Array or data is None:
            return data
        if not isinstance(data, np.ndarray | np.generic):  # a Python number has left the trace
            if not (stamp := like._ready()).is_by(trace.heard):
                trace.read([stamp])
            return data
        if like._data is data and any(like is a for a in operands):
            return like
        for source in operands if type(data) is ndarray else ():
            if data is source._data or (
                data.base is not None and np.may_share_memory(data, source._data)
            ):
                viewed = like is source or like._buffer is source._memory()
                return alias(source, data, like._stamp if viewed else like._ready())
        return wrap(data, like._ready())

    return map_leaves(graft, value)


RULES["call"] = call
