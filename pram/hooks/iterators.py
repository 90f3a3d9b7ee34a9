"""The prices of making an iterator, such as `zip` or `map`, and of taking an item from one."""

import itertools
from collections.abc import Iterator
from functools import partial

from pram.hooks import operators
from pram.hooks.meter import Call, Value, active
from pram.hooks.operators import COLLECTIONS, Lazy, is_a, length
from pram.hooks.passes import Source, passes


def take_next(call: Call, /, *args: Value) -> Value:
    if args and hasattr(type(args[0]), "__next__"):
        operators.iterated(call.meter, call.at, args[0])
    return next(*args)


def resume(call: Call, /, *args: Value) -> Value:
    """`__next__` or `send`, called as a method."""
    operators.take_from(call.meter, call.at, call.function.__self__)  # type: ignore[attr-defined]
    return call.function(*args)


def over_arguments(call: Call, /, *args: Value, **kwargs: Value) -> Value:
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
    items = function(*given, **kwargs)
    sizes = [length(a) if is_a(a, COLLECTIONS) else 0 for a in args]
    if function in _COPY_THEIR_ARGUMENTS:
        meter.charge(call.at, sum(sizes))
    elif function is itertools.islice and len(args) > 2 and type(args[1]) is int:
        meter.charge(call.at, min(args[1], sizes[0]))  # the items that it skips
    if function in _COPY_THEIR_ARGUMENTS or (function in _ZIPS and len(args) > 2):
        items = map(partial(_paid_for, call.at), items)
    return meter.made(items)


def _paid_for(at: int, row: tuple[Value, ...]) -> tuple[Value, ...]:
    """The pass that takes a tuple pays for a pair. Each further item in it is more work."""
    if (meter := active()) is not None:
        meter.charge(at, len(row) - 1)
    return row


_ZIPS = zip, itertools.zip_longest
_COPY_THEIR_ARGUMENTS = (
    itertools.combinations,
    itertools.combinations_with_replacement,
    itertools.permutations,
    itertools.product,
)
_PLACE_OF_CALLBACK: dict[object, int] = {
    **dict.fromkeys([itertools.dropwhile, itertools.filterfalse], 0),
    **dict.fromkeys([itertools.starmap, itertools.takewhile], 0),
    **dict.fromkeys([itertools.accumulate, itertools.groupby], 1),
}


def in_turn(call: Call, /, *args: Value, **kwargs: Value) -> Iterator[Value]:
    """An iterator whose each item needs the one before."""
    items, at = over_arguments(call, *args, **kwargs), call.at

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


_Map.__name__, _Filter.__name__ = "map", "filter"  # for error messages


def map_or_filter(call: Call, /, *args: Value, **kwargs: Value) -> Value:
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
