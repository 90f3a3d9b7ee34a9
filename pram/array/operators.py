"""Python's operators on traced arrays, and the two protocols by which NumPy hands over a call."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy import ndarray

from pram.array.array import UNTRACED_SPARSE, Array, tell_shape
from pram.array.binding import NUMBERS, bind
from pram.array.operations import OPERATIONS, Args, Function, Kwargs, Operation, rule_of
from pram.array.sparse import Sparse, is_sparse
from pram.host.objects import is_test_helper
from pram.host.program import refusal
from pram.memory.placeholders import is_scalar

_USUAL = NUMBERS | {Array, ndarray}
_SHAPED_LIKE = {np.zeros_like, np.ones_like, np.empty_like, np.full_like}


def _ufunc(self: Array, ufunc: np.ufunc, method: str, *args: object, **kwargs: object) -> object:
    function = ufunc if method == "__call__" else getattr(ufunc, method)
    return bind(OPERATIONS[function], function, args, kwargs)


def _function(self: Array, function: Function, types: object, args: Args, kwargs: Kwargs) -> object:
    if function in _SHAPED_LIKE:
        tell_shape(self)
        function = np.zeros_like if function is np.empty_like else function  # repeatable values
    return bind(OPERATIONS[function], function, args, kwargs)


def _has_its_own(other: object) -> bool:
    """Whether an operand is one that NumPy would leave the operator to."""
    if is_sparse(other):
        raise refusal(UNTRACED_SPARSE)
    return type(other) is Sparse or getattr(type(other), "__array_ufunc__", True) is None


@cache
def _as_ufunc(ufunc: np.ufunc) -> Operation:
    """`x ** 2` costs what `np.power(x, 2)` does, but NumPy does not compute them alike. So an
    operator is priced as its ufunc, and computed as itself."""
    return Operation(f"numpy.{ufunc.__name__}", lambda *args: rule_of(ufunc)(*args), by_type=True)


def _binary(ufunc: np.ufunc, compute: Function) -> Callable[[Array, object], object]:
    op = _as_ufunc(ufunc)

    def method(self: Array, other: object) -> object:
        if type(other) not in _USUAL and _has_its_own(other):
            return compute(self._data, other) if is_test_helper(other) else NotImplemented
        return bind(op, compute, (self, other))

    return method


def _reflected(ufunc: np.ufunc, compute: Function) -> Callable[[Array, object], object]:
    op = _as_ufunc(ufunc)

    def method(self: Array, other: object) -> object:
        if type(other) not in _USUAL and _has_its_own(other):
            return NotImplemented
        return bind(op, compute, (other, self))

    return method


def _in_place(ufunc: np.ufunc, compute: Function) -> Callable[[Array, object], object]:
    op = Operation(ufunc.__name__, lambda a, b: rule_of(ufunc)(a, b, out=(a,)), by_type=True)

    def method(self: Array, other: object) -> object:
        if type(self._data) is not ndarray and is_scalar(self._data):
            return NotImplemented  # NumPy's scalars are immutable, so Python makes a new one
        return bind(op, compute, (self, other))

    return method


def _unary(ufunc: np.ufunc, compute: Function) -> Callable[[Array], object]:
    return lambda self: bind(_as_ufunc(ufunc), compute, (self,))


def _methods() -> dict[str, Function]:
    arithmetic: dict[str, Any] = {"add": np.add, "sub": np.subtract, "mul": np.multiply}
    arithmetic |= {"truediv": np.divide, "floordiv": np.floor_divide, "mod": np.remainder}
    arithmetic |= {"pow": np.power, "matmul": np.matmul, "lshift": np.left_shift}
    arithmetic |= {"rshift": np.right_shift, "and": np.bitwise_and, "or": np.bitwise_or}
    arithmetic |= {"xor": np.bitwise_xor}
    comparisons: dict[str, np.ufunc] = {"lt": np.less, "le": np.less_equal, "gt": np.greater}
    comparisons |= {"ge": np.greater_equal, "eq": np.equal, "ne": np.not_equal}
    signs = {"neg": np.negative, "pos": np.positive, "abs": np.absolute, "invert": np.invert}
    python = vars(operator)
    methods: dict[str, Function] = {n: _unary(f, python[n]) for n, f in signs.items()}
    methods |= {n: _binary(f, python[f"__{n}__"]) for n, f in (arithmetic | comparisons).items()}
    for name, ufunc in arithmetic.items():
        methods[f"r{name}"] = _reflected(ufunc, python[f"__{name}__"])
        methods[f"i{name}"] = _in_place(ufunc, python[f"i{name}"])
    methods |= {"divmod": _binary(np.divmod, divmod), "rdivmod": _reflected(np.divmod, divmod)}
    return methods | {"array_ufunc": _ufunc, "array_function": _function}


for _name, _method in _methods().items():
    setattr(Array, f"__{_name}__", _method)
