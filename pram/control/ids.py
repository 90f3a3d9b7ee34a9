"""The number of a processor, in a step that is traced once for all of them.

With data it is a Python integer, so arithmetic on it is free here too.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from pram.core.array import Array
from pram.core.footprints import Lane
from pram.core.memory import Via
from pram.core.placeholders import Placeholder
from pram.core.shapes import sample
from pram.rules.indexing import by_axis
from pram.source import refusal


class Split(BaseException):
    """The processors before this position behave otherwise than the rest."""

    def __init__(self, owner: Any, at: int) -> None:
        self.owner, self.at = owner, at


class Id(Placeholder):
    """`first + slope * k` for the k-th of the processors of `owner`; with no slope, any number."""

    __slots__ = ("first", "owner", "slope", "test")

    def __init__(self, owner: Any, first: Any = 1, slope: int | None = None) -> None:
        super().__init__((), int if type(first) is int else np.asarray(first).dtype)
        self.owner, self.first, self.slope = owner, first, slope
        self.test: tuple[Any, Id] | None = None  # it says how another compares with zero

    def __bool__(self) -> bool:
        compare, value = self.test or (operator.ne, self)
        if value.slope is None:
            return self.owner.guess()  # type: ignore[no-any-return]
        answer = compare(value.first, 0)
        zero = -value.first // value.slope if value.slope else 0
        for at in (1, zero, zero + 1):
            if 0 < at < self.owner.count and compare(value.first + at * value.slope, 0) != answer:
                raise Split(self.owner, at)
        return answer  # type: ignore[no-any-return]

    def __index__(self, *_: Any, **__: Any) -> NoReturn:
        raise refusal(
            "without data, one processor of pram.step stands for all, so its number cannot size a "
            "loop or an array, or look up plain data. Index traced arrays with it, or give the "
            "processors as a list, which traces each."
        )

    __int__ = __float__ = __hash__ = __array__ = __index__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if any(type(a) is Array for a in (*args, *kwargs.get("out", ()))):
            return NotImplemented
        if method != "__call__" or any(getattr(a, "ndim", 0) for a in args):
            self.__index__()
        if ufunc in _OPERATORS:
            plain = [a.item() if isinstance(a, np.generic | np.ndarray) else a for a in args]
            return _OPERATORS[ufunc](*plain)
        return Id(self.owner, ufunc(*map(sample, args)))

    def __divmod__(self, other: Any) -> Any:
        return Id(self.owner), Id(self.owner)

    def __neg__(self) -> Any:
        return _combined(operator.mul, self, -1)

    def __abs__(self) -> Any:
        return -self if _combined(operator.lt, self, 0) else self

    def __repr__(self) -> str:
        return "any processor"


_COMPARISONS = operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne
_ARITHMETIC = "add sub mul truediv floordiv mod pow lshift rshift and or xor"
_OPERATORS = {np.add: operator.add, np.subtract: operator.sub, np.multiply: operator.mul}


def _line(value: Any, owner: Any) -> tuple[int, int] | None:
    if type(value) is Id:
        known = value.slope is not None and value.owner is owner
        return (value.first, value.slope or 0) if known else None
    return (int(value), 0) if isinstance(value, int | np.integer) else None


def _combined(op: Any, a: Any, b: Any) -> Any:
    if not all(issubclass(type(v), Id | int | float | np.number) for v in (a, b)):
        return NotImplemented
    owner = (a if type(a) is Id else b).owner
    left, right = _line(a, owner), _line(b, owner)
    if op in _COMPARISONS:
        flag = Id(owner, True)
        flag.test = op, _combined(operator.sub, a, b)
        return flag
    if left and right and op in (operator.add, operator.sub):
        return Id(owner, op(left[0], right[0]), op(left[1], right[1]))
    if left and right and op is operator.mul and not left[1] * right[1]:
        return Id(owner, left[0] * right[0], left[0] * right[1] + left[1] * right[0])
    if left and right and op is operator.lshift and not right[1]:
        return Id(owner, left[0] << right[0], left[1] << right[0])
    if left and right and op is operator.floordiv and not right[1] and not left[1] % right[0]:
        return Id(owner, left[0] // right[0], left[1] // right[0])
    return Id(owner, op(*[v.dtype.type(1).item() if type(v) is Id else type(v)(1) for v in (a, b)]))


def _method(op: Any, reflected: bool) -> Callable[[Id, Any], Any]:
    return lambda a, b: _combined(op, b, a) if reflected else _combined(op, a, b)


for _op in _COMPARISONS:
    setattr(Id, f"__{_op.__name__}__", _method(_op, False))
for _name in _ARITHMETIC.split():
    setattr(Id, f"__{_name}__", _method(getattr(operator, f"__{_name}__"), False))
    setattr(Id, f"__r{_name}__", _method(getattr(operator, f"__{_name}__"), True))


def located(a: Array, key: Any, owner: Any) -> tuple[Array, Any]:
    """The index of the first processor, and a view of `a` that tells where the others' lie."""
    parts = key if isinstance(key, tuple) else (key,)
    if not any(map(_is_moving, parts)):
        return a, key
    sweep: list[tuple[int, int]] = []
    places, shift = [], 0
    for part, (size, stride) in zip(by_axis(a.ndim, parts), a._data.axes, strict=False):
        if _is_moving(part):
            place, slope, room = (_slice if type(part) is slice else _integer)(part, size, owner)
            places.append(place)
            if slope is None:
                sweep.append((room, stride))
            else:
                shift += slope * stride
    lane = Lane((owner.count, shift))
    lane.owner = owner
    view, firsts = a._view(a._data), iter(places)
    old = view._via or Via((), 0, ())
    view._via = old._replace(sweep=(*old.sweep, *sweep, lane))
    return view, tuple([next(firsts) if _is_moving(part) else part for part in parts])


def _is_moving(part: Any) -> bool:
    ends = (part.start, part.stop, part.step) if type(part) is slice else (part,)
    return Id in map(type, ends)


def _integer(part: Any, size: int, owner: Any) -> tuple[Any, int | None, int]:
    if _line(part, owner) is None:
        return 0, None, size
    if part < -size or part >= size:
        if not owner.sure:  # on a path that may never be taken
            return 0, None, size
        raise IndexError(f"index {part.first} is out of bounds for an axis of size {size}")
    return part.first + size * bool(part < 0), part.slope, 0


def _slice(part: Any, size: int, owner: Any) -> tuple[Any, int | None, int]:
    """Only a slice of one length for all processors can be priced once."""
    ends = []
    for end, default in ((part.start, 0), (part.stop, size)):
        if _line(end := default if end is None else end, owner) is None:
            operator.index(end)
        end = end + size if end < 0 else end
        ends.append(_line(0 if end < 0 else size if end > size else end, owner) or (0, 0))
    (start, slope), (stop, other) = ends
    if operator.index(1 if part.step is None else part.step) < 0 or (
        slope != other and owner.count > 1
    ):
        Id(owner).__index__()
    return slice(start, stop, part.step), slope, 0
