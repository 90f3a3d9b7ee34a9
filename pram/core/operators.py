"""Python's operators on traced arrays. Importing this module gives them to `Array`."""

import operator
from collections.abc import Callable
from functools import partial
from sys import _getframe
from threading import get_ident
from types import FrameType
from typing import Any

import numpy as np
from numpy import ndarray

from pram.core.array import SCALARS, UNTRACED_SPARSE, Array
from pram.core.calls import call
from pram.core.context import peek_context
from pram.core.dispatch import RULES
from pram.core.placeholders import is_scalar, is_turned
from pram.core.sparse import Sparse, is_sparse
from pram.source import refusal

Method = Callable[[Array, Any], Any]


def _binary(ufunc: np.ufunc, compute: Any, reflected: bool = False) -> Method:
    """An operator is one node whatever the dtypes, so its site needs only the shapes."""

    def general(self: Array, other: Any, frame: FrameType) -> Any:
        if is_sparse(other):
            raise refusal(UNTRACED_SPARSE)
        if type(other) is Sparse or getattr(type(other), "__array_ufunc__", ufunc) is None:
            testing = type(other).__module__.startswith("_pytest")  # which only looks
            return compute(self._data, other) if testing and not reflected else NotImplemented
        operands = (other, self) if reflected else (self, other)
        return call(compute, partial(RULES["__call__"], ufunc), operands, {}, frame, True)

    def method(self: Array, other: Any) -> Any:
        frame = _getframe(1)
        first = self._stamp
        trace = first.trace
        a = self._data
        form: Any = type(other)
        if form is Array:
            b = other._data
            second = other._stamp
            form = b.shape
        elif form in SCALARS:
            b, second = other, None
        elif form is ndarray:
            b, form, second = other, (other.shape, other.dtype), None
        else:
            return general(self, other, frame)
        if trace is not peek_context() or trace.thread != get_ident():
            return general(self, other, frame)
        # A code object contains its instructions, so this sum is the address of one.
        key: Any = id(frame.f_code) + frame.f_lasti, method, a.shape, form, trace.scope
        price = trace.sites.get(key)
        if price is not None:
            try:
                data = compute(b, a) if reflected else compute(a, b)
            except Exception:
                return general(self, other, frame)
        else:
            if trace.shape_only:
                key = key, a.dtype, getattr(b, "dtype", None), trace.log, is_turned(a), is_turned(b)
            if (site := trace.sites.get(key)) is None:
                control, operands = trace.control, (other, self) if reflected else (self, other)
                made = RULES["operator"](ufunc, compute, operands)
                if control is trace.control:
                    site = (trace.last, made._data) if trace.shape_only else trace.last
                    trace.remember(key, site, frame.f_code)
                return made
            price, data = site
        if trace.watcher is not None:
            first, second = self._ready(), second and other._ready()
        else:
            if self._buffer is not None:
                untouched = self._buffer.cells is None and first is self._buffer.birth
                first = self._buffer.stamp if untouched else self._ready()
            if second is not None and other._buffer is not None:
                second = other._ready()
        result = Array()
        result._stamp = trace.add(price, first, second, None)
        result._data = data
        result._buffer = None
        return result

    return method if ufunc.nout == 1 else lambda self, other: general(self, other, _getframe(1))


def _in_place(ufunc: np.ufunc, compute: Any) -> Method:
    def price(a: Array, b: Any) -> Any:
        return RULES["__call__"](ufunc, a, b, out=(a,))

    def method(self: Array, other: Any) -> Any:
        if type(self._data) is not ndarray and is_scalar(self._data):
            return NotImplemented  # NumPy's scalars are immutable, so Python makes a new one
        return call(compute, price, (self, other), {}, _getframe(1), True)

    return method


def _unary(ufunc: np.ufunc, compute: Any) -> Callable[[Array], Any]:
    return lambda self: call(compute, ufunc, (self,), {}, _getframe(1), True)


def _methods() -> dict[str, Any]:
    arithmetic: dict[str, Any] = {"add": np.add, "sub": np.subtract, "mul": np.multiply}
    arithmetic |= {"truediv": np.divide, "floordiv": np.floor_divide, "mod": np.remainder}
    arithmetic |= {"pow": np.power, "matmul": np.matmul, "lshift": np.left_shift}
    arithmetic |= {"rshift": np.right_shift, "and": np.bitwise_and, "or": np.bitwise_or}
    arithmetic |= {"xor": np.bitwise_xor}
    comparisons: dict[str, Any] = {"lt": np.less, "le": np.less_equal, "gt": np.greater}
    comparisons |= {"ge": np.greater_equal, "eq": np.equal, "ne": np.not_equal}
    signs = {"neg": np.negative, "pos": np.positive, "abs": np.absolute, "invert": np.invert}
    python = vars(operator)
    methods: dict[str, Any] = {n: _unary(f, python[n]) for n, f in signs.items()}
    methods |= {n: _binary(f, python[f"__{n}__"]) for n, f in (arithmetic | comparisons).items()}
    for name, ufunc in arithmetic.items():
        methods[f"r{name}"] = _binary(ufunc, python[f"__{name}__"], reflected=True)
        methods[f"i{name}"] = _in_place(ufunc, python[f"i{name}"])
    divisions = _binary(np.divmod, divmod), _binary(np.divmod, divmod, reflected=True)
    return methods | dict(zip(("divmod", "rdivmod"), divisions, strict=True))


for _name, _method in _methods().items():
    setattr(Array, f"__{_name}__", _method)
