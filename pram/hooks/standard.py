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
import queue
import random
from typing import cast

import numpy as np

from pram.array.array import Array, data_of, tell_shape
from pram.cost import lg
from pram.hooks import iterators, operators, reductions
from pram.hooks.containers import Price
from pram.hooks.libraries import SCALARS, package_of
from pram.hooks.meter import Call, Value
from pram.hooks.operators import COLLECTIONS, MUTABLE, UNARY, WHOLE, Consumed, is_a, length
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


def _read_if_mutable(call: Call, args: tuple[Value, ...]) -> None:
    if args and is_a(args[0], MUTABLE):
        call.meter.read(args[0], WHOLE, call.at)


def _making_text(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    call.meter.adoption.meet(args[0] if args else None)
    _read_if_mutable(call, args)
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


def _over_items(work: str, first: int = 0) -> Price:
    """A function of all the items of its argument number `first`: a "tree", or a "sort"."""

    def price(call: Call, /, *args: Value, **kwargs: Value) -> Value:
        if len(args) <= first:
            return call.function(*args, **kwargs)
        kwargs = {name: call.callback(value) for name, value in kwargs.items()}
        items = args[first]
        in_passes = call.function in (any, all) and not is_a(items, (str, bytes, range))
        with Consumed(call, items, in_passes and not reductions.are_numbers(items)) as taken:
            items = taken.items if taken.is_counting else items
            value = call.function(*args[:first], items, *args[first + 1 :], **kwargs)
        levels = lg(taken.count)
        each = max(lg(len(value)), 1) if work == "sort" else 1  # a heap holds only what is wanted
        call.meter.charge(call.at, taken.count * each, levels)
        return call.meter.made(value)

    return price


def _reduce(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`functools.reduce` is a loop, since nothing says that its function is associative."""
    if len(args) < 2:
        return call.function(*args, **kwargs)
    items = operators.iterated(call.meter, call.at, args[1])
    return call.function(call.callback(args[0]), items, *args[2:], **kwargs)


def _on_a_heap(steps: str) -> Price:
    """A sequential function that changes a list, in "lg n" steps or in "n"."""

    def price(call: Call, /, *args: Value, **kwargs: Value) -> Value:
        for value in args[1:2]:
            call.meter.adoption.meet(value)
        value, count = call.function(*args, **kwargs), length(args[0])
        depth = count if steps == "n" else lg(count)
        call.meter.charge(call.at, depth, depth)
        call.meter.write(args[0], Part.WHOLE, None, call.at)
        return value

    return price


def _bisect(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """A binary search between `lo` and `hi`. `insort` then moves the items behind the place."""
    meter, given = call.meter, dict(zip(("a", "x", "lo", "hi"), args, strict=False)) | kwargs
    meter.adoption.meet(given.get("x"))
    kwargs |= {"key": call.callback(kwargs["key"])} if "key" in kwargs else {}
    value, items = call.function(*args, **kwargs), given["a"]
    is_array = type(items) in (Array, np.ndarray)
    count = length(items) if is_a(items, COLLECTIONS) else len(items) if is_array else 0
    searched = range(count)[data_of(given.get("lo")) : data_of(given.get("hi"))]
    levels = lg(len(searched))
    if value is None:
        meter.charge(call.at, count - searched.start, levels)
        meter.write(items, Part.WHOLE, None, call.at)
        return None
    meter.charge(call.at, levels, levels)
    if is_a(items, MUTABLE):
        meter.read(items, WHOLE if len(searched) == count else searched, call.at)
    return value


def _on_a_queue(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    owner, value = call.function.__self__, call.function(*args, **kwargs)  # type: ignore[attr-defined]
    if not call.function.__name__.startswith(("put", "get")):
        call.meter.read(owner, WHOLE, call.at)
        return value
    if is_a(owner, queue.PriorityQueue):
        call.meter.charge(call.at, levels := lg(owner.qsize()), levels)
    call.meter.write(owner, Part.WHOLE, None, call.at)
    return value


def _draw(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """Each processor has its own coins, so a draw changes nothing that branches share."""
    value, name = call.function(*args, **kwargs), call.function.__name__
    count = length(value) if is_a(value, list) else 0
    _read_if_mutable(call, args)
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
    _read_if_mutable(call, args)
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
    iterators.take_next: [next],
    iterators.over_arguments: [enumerate, iter, reversed, zip, *_ITERTOOLS],
    iterators.in_turn: [itertools.accumulate, itertools.groupby, heapq.merge],
    iterators.map_or_filter: [map, filter],
    reductions.reduce: [sum, min, max],
    reductions.sort: [sorted],
    _over_items("tree"): [any, all, math.fsum, math.prod, math.dist, vars(math).get("sumprod")],
    _over_items("sort", first=1): [heapq.nlargest, heapq.nsmallest],
    _reduce: [functools.reduce],
    _called: [operator.call],
    _compared_by: [functools.cmp_to_key],
    _bisect: [bisect.bisect_left, bisect.bisect_right, bisect.insort_left, bisect.insort_right],
    _on_a_heap("lg n"): [heapq.heappush, heapq.heappop, heapq.heappushpop, heapq.heapreplace],
    _on_a_heap("n"): [heapq.heapify],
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
        return iterators.over_arguments
    name = getattr(call.function, "__name__", None)
    is_compiled = package_of(type(owner)) in (
        "builtins",
        "itertools",
    )
    if name in ("__next__", "send") and is_compiled and hasattr(type(owner), "__next__"):
        return iterators.resume
    if is_a(owner, (queue.Queue, queue.SimpleQueue)):
        return _on_a_queue
    return _draw if is_a(owner, random.Random) else None
