"""The number of a processor, in a step that is traced once for all of them.

With data it is a Python integer, so arithmetic on it is free here too.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from pram.array.array import Array
from pram.array.operations import Function
from pram.control.stretches import Owner, Residue, Split, solutions
from pram.host.program import caller_is_machine, refusal
from pram.memory.footprints import Lane
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import Subscript, sample
from pram.memory.views import Sweep, View
from pram.rules.keys import by_axis

MOST_SINGLY = 64
"""Up to so many processors that cannot be traced as one are traced one by one."""


class Id(Placeholder):
    """`first + slope * k` for the k-th of the processors of `owner`; with no slope, any number.

    A number with no slope may know that it is another `modulo` m, and a flag may have its `test`.
    """

    __slots__ = ("first", "modulo", "owner", "slope", "test")

    def __init__(self, owner: Owner, first: Any = 1, slope: int | None = None) -> None:
        super().__init__((), int if type(first) is int else np.asarray(first).dtype)
        self.owner, self.first, self.slope = owner, first, slope
        self.modulo: tuple[Id, int] | None = None
        self.test: tuple[Function, Any, Any] | None = None

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Type tests in the program go as they do with data."""
        return Id if caller_is_machine() else type(self.first)

    def _interrupt(self, error: BaseException) -> NoReturn:
        self.owner.interruption = error
        raise error

    def __bool__(self) -> bool:
        compare, a, b = self.test or (operator.ne, self, 0)
        a, b = (b, a) if type(a) is not Id and compare in _EQUALITIES else (a, b)
        if type(a) is Id and a.modulo and type(b) is int and compare in _EQUALITIES:
            equal = 0 <= b < a.modulo[1] and a.modulo[0]._has((b, a.modulo[1]))
            return self.owner.guess() if equal is None else equal == (compare is operator.eq)
        value = _combined(operator.sub, a, b)
        if value.slope is None:
            return self.owner.guess()
        answer, owner = compare(value.first, 0), value.owner
        zero = -value.first // value.slope if value.slope else 0
        for at in (zero, zero + 1, 1):
            if 0 < at < owner.count and compare(value.first + at * value.slope, 0) != answer:
                value._interrupt(Split(owner, owner.stretch.cut(at)))
        return answer  # type: ignore[no-any-return]

    def _has(self, residue: Residue) -> bool | None:
        """Whether all its processors have this residue or none has; None if that is not known."""
        stretch = self.owner.stretch
        some = stretch.ids[solutions(self.first, self.slope or 0, residue)]
        if some in (stretch.ids, stretch.left_out) or not some:
            return bool(some == stretch.ids)
        if isinstance(some, range) and not stretch.left_out:
            self._interrupt(Split(self.owner, stretch.sieved(some)))
        return None

    def __index__(self, *_: object, **__: object) -> NoReturn:
        if self.owner.count <= MOST_SINGLY:
            self._interrupt(Split(self.owner, self.owner.stretch.cut(1)))
        self._interrupt(
            refusal(
                "without data, one processor of pram.step stands for all, so its number cannot be "
                "made a Python number, a size, an item of a list or a key to plain data. Use it in "
                "arithmetic and indices, or give the processors as a list, which traces each."
            )
        )

    __int__ = __float__ = __array__ = __round__ = __floor__ = __ceil__ = __index__
    __hash__ = bit_length = __index__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if any(type(a) is Array for a in (*args, *kwargs.get("out", ()))):
            return NotImplemented
        if method != "__call__" or any(getattr(a, "ndim", 0) for a in args):
            self.__index__()
        if ufunc in _OPERATORS:
            plain = [a.item() if isinstance(a, np.generic | np.ndarray) else a for a in args]
            return _OPERATORS[ufunc](*plain)
        return Id(self.owner, ufunc(*map(sample, args)))

    def __divmod__(self, other: object) -> "tuple[Id, Id]":
        return Id(self.owner), Id(self.owner)

    def __pos__(self) -> object:
        return self

    def __invert__(self) -> object:
        return _combined(operator.sub, -1, self)

    def __format__(self, _: str) -> str:
        return repr(self)

    def __neg__(self) -> object:
        return _combined(operator.mul, self, -1)

    def __abs__(self) -> object:
        return -self if _combined(operator.lt, self, 0) else self

    def __repr__(self) -> str:
        return "any processor"


_EQUALITIES = operator.eq, operator.ne
_COMPARISONS = operator.lt, operator.le, operator.gt, operator.ge, *_EQUALITIES
_ARITHMETIC = "add sub mul truediv floordiv mod pow lshift rshift and or xor"
_OPERATORS = {np.add: operator.add, np.subtract: operator.sub, np.multiply: operator.mul}


def _line(value: object, owner: Owner) -> tuple[int, int] | None:
    if type(value) is Id:
        known = value.slope is not None and value.owner is owner
        return (value.first, value.slope or 0) if known else None
    return (int(value), 0) if isinstance(value, int | np.integer) else None


def _modulus(op: Function, n: int) -> int:
    """The m for which `x op n` is `x % m`, or 0."""
    if op is operator.__and__:
        return max(n + 1, 0) * (not n & (n + 1))
    return max(n, 0) * (op is operator.mod)


def _combined(op: Function, a: Any, b: Any) -> Any:
    if not all(issubclass(type(v), Id | int | float | np.number) for v in (a, b)):
        return NotImplemented
    owner = (a if type(a) is Id else b).owner
    left, right = _line(a, owner), _line(b, owner)
    if op in _COMPARISONS:
        flag = Id(owner, True)
        flag.test = op, a, b
        return flag
    if left and right and op in (operator.add, operator.sub):
        return Id(owner, op(left[0], right[0]), op(left[1], right[1]))
    if left and right and op is operator.mul and not left[1] * right[1]:
        return Id(owner, left[0] * right[0], left[0] * right[1] + left[1] * right[0])
    if left and right and op is operator.lshift and not right[1]:
        return Id(owner, left[0] << right[0], left[1] << right[0])
    if left and right and op is operator.floordiv and not right[1] and not left[1] % right[0]:
        return Id(owner, left[0] // right[0], left[1] // right[0])
    if left and right and not right[1] and (modulus := _modulus(op, right[0])):
        rest = Id(owner) if left[1] % modulus else Id(owner, left[0] % modulus, 0)
        rest.modulo = a, modulus
        return rest
    return Id(owner, op(*[v.dtype.type(1).item() if type(v) is Id else type(v)(1) for v in (a, b)]))


def _method(op: Function, reflected: bool) -> Callable[..., object]:
    return lambda a, b, *_: _combined(op, b, a) if reflected else _combined(op, a, b)


for _op in _COMPARISONS:
    setattr(Id, f"__{_op.__name__}__", _method(_op, False))
for _name in _ARITHMETIC.split():
    setattr(Id, f"__{_name}__", _method(getattr(operator, f"__{_name}__"), False))
    setattr(Id, f"__r{_name}__", _method(getattr(operator, f"__{_name}__"), True))


def located(view: View, key: Subscript, owner: Owner) -> tuple[View, Subscript]:
    """The index of the first processor, and a view that tells where the others' lie."""
    parts = key if isinstance(key, tuple) else (key,)
    if not any(map(_is_moving, parts)):
        return view, key
    if any(type(part) is Id and part.dtype == bool for part in parts):
        flags = [bool(p) if type(p) is Id and p.dtype == bool else p for p in parts]
        return located(view.beside(view.data), tuple(flags), owner)
    sweep: list[tuple[int, int]] = []
    places, shift = [], 0
    for part, (size, stride) in zip(by_axis(view.data.ndim, parts), view.data.axes, strict=False):
        if _is_moving(part):
            place, slope, room = (_slice if type(part) is slice else _integer)(part, size, owner)
            places.append(place)
            if slope is None:
                sweep.append((room, stride))
            else:
                shift += slope * stride
    lane = Lane((owner.count, shift))
    lane.owner = owner
    view, firsts = view.swept(view.data, Sweep(axes=(*sweep, lane))), iter(places)
    return view, tuple([next(firsts) if _is_moving(part) else part for part in parts])


def _is_moving(part: object) -> bool:
    ends = (part.start, part.stop, part.step) if type(part) is slice else (part,)
    return Id in map(type, ends)


def _integer(part: Any, size: int, owner: Owner) -> tuple[int | slice, int | None, int]:
    if part.dtype.kind == "f":
        raise IndexError("only integers, slices and arrays are valid indices; use // for /")
    if _line(part, owner) is None:
        return 0, None, size
    if part < -size or part >= size:
        if not owner.sure:  # on a path that may never be taken
            return 0, None, size
        raise IndexError(f"index {part.first} is out of bounds for an axis of size {size}")
    return part.first + size * bool(part < 0), part.slope, 0


def _slice(part: Any, size: int, owner: Owner) -> tuple[int | slice, int | None, int]:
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
