"""The prices of Python's builtin functions, and of the parts of its library that algorithms use."""

import bisect
import collections
import copy
import dataclasses
import functools
import heapq
import inspect
import itertools
import math
import operator
import random
from collections.abc import Iterator
from typing import cast

import numpy as np

from pram.array.array import Array, tell_shape
from pram.cost import lg
from pram.hooks import operators, reductions
from pram.hooks.containers import Price
from pram.hooks.libraries import SCALARS
from pram.hooks.meter import Call, Value, active
from pram.hooks.operators import COLLECTIONS, MUTABLE, UNARY, WHOLE, Consumed, Lazy, is_a, length
from pram.hooks.passes import Source, passes
from pram.hooks.twins import is_plain_array
from pram.host.graphs import Graph
from pram.memory.objects import Part

_ONE_STEP = (
    *(bool, callable, chr, dir, globals, hash, id, isinstance, issubclass, locals, memoryview),
    *(breakpoint, classmethod, delattr, input, object, open, ord, property, range, slice),
    *(staticmethod, super, type, vars, operator.attrgetter, operator.itemgetter, random.Random),
    *(functools.cache, functools.lru_cache, functools.partial, functools.wraps),
    *(functools.total_ordering, collections.namedtuple, dataclasses.dataclass, dataclasses.field),
)
ONE_STEP_PACKAGES = {"abc", "contextlib", "enum", "inspect", "sys", "time", "traceback", "typing"}
ONE_STEP_PACKAGES |= {"warnings", "_warnings", "tqdm"}
"""The program calls these itself, since many of them look at their caller's frame."""


def _on_numbers(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    if kwargs or SCALARS.issuperset(map(type, args)):
        return call.function(*args, **kwargs)
    if args and type(args[0]) is str:
        call.meter.charge(call.at, len(args[0]))
    return operators.operate(call, *args)


def _making_text(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    call.meter.adoption.meet(args[0] if args else None)
    text = call.function(*args, **kwargs)
    call.meter.charge(call.at, 0 if args and text is args[0] else len(text))
    return text


def _len(call: Call, /, *args: Value) -> int:
    if args and type(args[0]) is Array:
        tell_shape(args[0])
    elif call.meter.branch is None and len(args) == 1 and type(args[0]) in COLLECTIONS:
        return len(args[0])
    elif args and is_a(args[0], MUTABLE):
        call.meter.read(args[0], [Part.LENGTH] if is_a(args[0], list) else WHOLE, call.at)
    call.meter.adoption.meet(args[0] if args else None)
    return len(*args)


def _attribute(call: Call, /, *args: Value) -> Value:
    """`getattr`, `hasattr` and `setattr`."""
    if len(args) > 1 and type(args[1]) is str:
        owner, key = operators.attribute_place(call.meter, args[0], args[1])
        if call.function is setattr:
            call.meter.write(owner, key, args[2:], call.at)
        else:
            call.meter.read(owner, [key], call.at)
            tell_shape(owner) if type(owner) is Array else None
    return call.function(*args)


def _next(call: Call, /, *args: Value) -> Value:
    if args and hasattr(type(args[0]), "__next__"):
        operators.iterated(call.meter, call.at, args[0])
    return next(*args)


def _iterator(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """An iterator over its arguments. Whoever goes through it pays for each item."""
    meter, function = call.meter, call.function
    if function is itertools.repeat:
        return meter.made(function(*args, **kwargs))
    place = 0 if function is iter and len(args) == 2 else _PLACE_OF_CALLBACK.get(function)
    given = [
        call.callback(a) if at == place else operators.iterated(meter, call.at, a)
        for at, a in enumerate(args)
    ]
    kwargs |= {name: call.callback(kwargs[name]) for name in kwargs.keys() & {"key", "func"}}
    return meter.made(function(*given, **kwargs))


_PLACE_OF_CALLBACK: dict[object, int] = {
    **dict.fromkeys([itertools.dropwhile, itertools.filterfalse], 0),
    **dict.fromkeys([itertools.starmap, itertools.takewhile], 0),
    **dict.fromkeys([itertools.accumulate, itertools.groupby], 1),
}


def _in_turn(call: Call, /, *args: Value, **kwargs: Value) -> Iterator[Value]:
    """An iterator whose each item needs the one before."""
    items, at = _iterator(call, *args, **kwargs), call.at

    def stepping() -> Iterator[Value]:
        for item in items:
            if (meter := active()) is not None:
                meter.step(at)
            yield item

    return stepping()


class _Map(map, Lazy):  # type: ignore[type-arg]
    pass


class _Filter(filter, Lazy):  # type: ignore[type-arg]
    pass


def _map_or_filter(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    call.function(*args[:1], *[()] * len(args[1:]), **kwargs)  # it raises for a wrong call
    function, iterables = call.callback(args[0]), args[1:]
    sources = [Source.of(operators.iterated(call.meter, call.at, a), "lazy") for a in iterables]
    source, is_filter = sources[0], call.function is filter
    if not is_filter:
        rows = zip(*[s.items for s in sources], **kwargs)  # noqa: B905
        source = Source(rows, "lazy", any(s.is_generator for s in sources))
    items = passes(source, source, is_filter, call.at)
    lazy = _Filter(function, items) if is_filter else _Map(lambda row: function(*row), items)
    lazy.source = source
    return call.meter.made(lazy)


def _over_items(work: str, first: int = 0) -> Price:
    """A function of all the items of its argument number `first`: a "tree", or a "sort"."""

    def price(call: Call, /, *args: Value, **kwargs: Value) -> Value:
        if len(args) <= first:
            return call.function(*args, **kwargs)
        kwargs = {name: call.callback(value) for name, value in kwargs.items()}
        items = args[first]
        in_passes = call.function in (any, all) and not is_a(items, (str, bytes, range))
        with Consumed(call, items, in_passes and not _are_numbers(items)) as taken:
            items = taken.items if taken.is_counting else items
            value = call.function(*args[:first], items, *args[first + 1 :], **kwargs)
        levels = lg(taken.count)
        call.meter.charge(call.at, taken.count * (levels if work == "sort" else 1), levels)
        return call.meter.made(value)

    return price


def _are_numbers(items: Value) -> bool:
    return type(items) in (list, tuple) and SCALARS.issuperset(map(type, items))


def _reduce(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`functools.reduce` is a loop, since nothing says that its function is associative."""
    if len(args) < 2:
        return call.function(*args, **kwargs)
    items = operators.iterated(call.meter, call.at, args[1])
    return call.function(call.callback(args[0]), items, *args[2:], **kwargs)


def _on_a_list(steps: str, changes: bool) -> Price:
    """A sequential function of a list: it takes "lg n" steps, or "n", or lg n and then a "move"."""

    def price(call: Call, /, *args: Value, **kwargs: Value) -> Value:
        for value in args[1:2]:
            call.meter.adoption.meet(value)
        kwargs = {name: call.callback(value) for name, value in kwargs.items()}
        value = call.function(*args, **kwargs)
        count = length(args[0]) if args and is_a(args[0], COLLECTIONS) else 0
        count = count or (len(args[0]) if args and type(args[0]) in (Array, np.ndarray) else 0)
        depth = count if steps == "n" else lg(count)
        call.meter.charge(call.at, count if steps == "move" else depth, depth)
        if args and changes:
            call.meter.write(args[0], Part.WHOLE, None, call.at)
        elif args:
            call.meter.read(args[0], WHOLE, call.at)
        return value

    return price


def _draw(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """Each processor has its own coins, so a draw changes nothing that branches share."""
    value, name = call.function(*args, **kwargs), call.function.__name__
    count = length(value) if is_a(value, list) else 0
    if name == "shuffle":
        count = len(shuffled := args[0] if args else kwargs["x"])
        call.meter.write(shuffled, Part.WHOLE, None, call.at)
    elif name == "choices" and (len(args) > 1 or "weights" in kwargs):
        count += len(args[0] if args else kwargs["population"])
    call.meter.charge(call.at, count, lg(count))
    return call.meter.made(value) if is_a(value, list) else value


def _copy(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`copy.copy`, `copy.deepcopy` and `dataclasses.replace`."""
    meter = call.meter
    if args and is_plain_array(args[0]):
        return operators.on_arrays(call, args)
    meter.adoption.meet(args[0] if args else None)
    value = call.function(*args, **kwargs)
    parts = [value]
    if call.function is copy.deepcopy:
        graph = Graph(parts, meter.machine.program.files)
        parts = [node for node, _ in graph.nodes.values()] + [*graph.leaves.values()]
    sizes = [length(p) if is_a(p, COLLECTIONS) else getattr(p, "size", 1) for p in parts]
    count = sum(
        n for n, p in zip(sizes, parts, strict=True) if type(n) is int and type(p) is not Array
    )
    meter.charge(call.at, count, lg(len(parts)))
    for part in parts:
        meter.made(part)
    return value


def _operator(name: str) -> Price:
    def price(call: Call, a: Value, b: Value, /) -> Value:
        return operators.binary(call, name, a, b)

    return price


def _called(call: Call, function: Value, /, *args: Value, **kwargs: Value) -> Value:
    return call.follow(function, call.at)(*args, **kwargs)


def _compared_by(call: Call, mycmp: Value) -> Value:
    return functools.cmp_to_key(call.callback(mycmp))


def _contains(call: Call, items: Value, item: Value, /) -> Value:
    return operators.binary(call._replace(function=operators.BINARY["In"]), "In", item, items)


_MATH = [function for function in vars(math).values() if inspect.isbuiltin(function)]
_ITERTOOLS = [kind for name, kind in vars(itertools).items() if name[0] != "_" and callable(kind)]
_BY_PRICE: dict[object, list[object]] = {
    _on_numbers: [abs, complex, divmod, float, int, pow, round, *_MATH, *UNARY.values()],
    _making_text: [ascii, bin, format, hex, oct, repr, str],
    _len: [len],
    _attribute: [getattr, hasattr, setattr],
    _next: [next],
    _iterator: [enumerate, iter, reversed, zip, *_ITERTOOLS],
    _in_turn: [itertools.accumulate, itertools.groupby, heapq.merge],
    _map_or_filter: [map, filter],
    reductions.reduce: [sum, min, max],
    reductions.sort: [sorted],
    _over_items("tree"): [any, all, math.fsum, math.prod, math.dist, vars(math).get("sumprod")],
    _over_items("sort", first=1): [heapq.nlargest, heapq.nsmallest],
    _reduce: [functools.reduce],
    _called: [operator.call],
    _compared_by: [functools.cmp_to_key],
    _on_a_list("lg n", changes=False): [bisect.bisect_left, bisect.bisect_right],
    _on_a_list("move", changes=True): [bisect.insort_left, bisect.insort_right],
    _on_a_list("lg n", changes=True): [
        heapq.heappush,
        heapq.heappop,
        heapq.heappushpop,
        heapq.heapreplace,
    ],
    _on_a_list("n", changes=True): [heapq.heapify],
    _copy: [copy.copy, copy.deepcopy, dataclasses.replace],
    operators.item: [operator.getitem],
    operators.store: [operator.setitem, operator.delitem],
    _contains: [operator.contains],
    _operator("Add"): [operator.concat],
}
_BY_PRICE |= {_operator(name): [function] for name, function in operators.BINARY.items()}
PRICES: dict[int, Price | None] = {
    **{
        id(function): cast(Price, price)
        for price, functions in _BY_PRICE.items()
        for function in functions
    },
    **dict.fromkeys(map(id, (*_ONE_STEP, None))),
}
"""By the id of the function. With None it is a single step, and the program calls it itself."""


def price_of_method(call: Call, owner: object) -> Price | None:
    if owner is itertools.chain and call.function.__name__ == "from_iterable":
        return _iterator
    return _draw if is_a(owner, random.Random) else None
