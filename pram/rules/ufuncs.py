"""Every ufunc and its methods."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Tensor, data_of, indices_of
from pram.array.operands import is_spared, lift, store, wrap, writable
from pram.array.operations import Args, Function, implements, name_of, refuse
from pram.array.primitives import Primitive, sharing
from pram.cost import CostRow
from pram.host.program import refusal
from pram.machine import required
from pram.memory.placeholders import Data, Placeholder, Shape, array_of
from pram.memory.shapes import Axis, broadcast, reduced, sample, spec
from pram.rules.masks import masked, write_where
from pram.rules.table import ELEMENTWISE, REDUCTION, SCAN, SERIAL, reduction_charge

ASSOCIATIVE = frozenset(
    ("add", "multiply", "maximum", "minimum", "fmax", "fmin", "gcd", "lcm", "hypot")
).union(
    ("logaddexp", "logaddexp2"),
    (f"{kind}_{op}" for kind in ("logical", "bitwise") for op in ("and", "or", "xor")),
)
"""The ufuncs that a tree may regroup."""

_NUMBERS = (int, float, complex)

Form = tuple[Shape, str | type]
Results = Placeholder | tuple[Placeholder, ...]


def elementwise(function: Function) -> Primitive:
    """The primitive of a function that broadcasts its positional arguments."""
    is_ufunc = isinstance(function, np.ufunc)

    def shape(*args: object, **kwargs: object) -> Results:
        if is_ufunc and not kwargs:
            return _ufunc_results(function, *map(_form, args))
        with np.errstate(all="ignore"):
            probe = function(*map(sample, args), **kwargs)
        dtypes = [part.dtype for part in (probe if isinstance(probe, tuple) else [probe])]
        result = _results([_form(a)[0] for a in args], dtypes)
        if function is np.where and isinstance(result, Placeholder):
            return array_of(result.shape, result.dtype)
        return result

    return Primitive(function.__name__, function, shape, ELEMENTWISE, readers=sharing)


def _form(operand: object) -> Form:
    """The shape and the dtype's name, or the type of a Python number, whose dtype gives way."""
    if type(operand) in _NUMBERS:
        return (), type(operand)
    data = spec(operand)
    return data.shape, data.dtype.str


def _results(shapes: list[Shape], dtypes: Sequence[DTypeLike]) -> Results:
    results = [Placeholder(broadcast(shapes), dtype) for dtype in dtypes]
    return tuple(results) if len(results) > 1 else results[0]


@lru_cache(maxsize=16384)
def _ufunc_results(ufunc: np.ufunc, *forms: Form) -> Results:
    kinds: Any = [kind if kind in _NUMBERS else np.dtype(kind) for _, kind in forms]
    dtypes = ufunc.resolve_dtypes((*kinds, *[None] * ufunc.nout))[ufunc.nin :]
    return _results([shape for shape, _ in forms], dtypes)


def compiled(ufunc: np.ufunc) -> np.ufunc:
    if ufunc.types and all("O" in loop for loop in ufunc.types):
        raise refusal(
            f"{ufunc.__name__} runs Python code for each element, whose work cannot be seen. "
            "Write it with array operations, or register it with pram.primitive."
        )
    return ufunc


@cache
def _plain(ufunc: np.ufunc) -> Primitive:
    return elementwise(compiled(ufunc))


@cache
def _into(ufunc: np.ufunc) -> Primitive:
    """The primitive of `ufunc(*args, out=out, where=where)`. Every element of `out` is charged."""

    def evaluate(args: Any, out: Any, where: Any, **kwargs: Any) -> Any:
        return ufunc(*args, out=out, where=where, **kwargs)

    def shape(args: Any, out: Any, where: Any, **_: Any) -> Any:
        size = broadcast([_form(a)[0] for a in (*args, where)])
        for target in out:
            if target is not None and broadcast([size, target.shape]) != target.shape:
                raise ValueError(f"the operands do not fit an output of shape {target.shape}")
        if all(target is not None for target in out):
            return out if len(out) > 1 else out[0]
        shapes = [size, *(target.shape for target in out if target is not None)]
        first = Placeholder(broadcast(shapes), spec(sample(args[0])).dtype)
        return _plain(ufunc).shape(first, *args[1:], **_)

    def readers(n: int, args: Args, out: object, where: object, *_: object, **__: object) -> int:
        return sharing(n, *args, where)

    return Primitive(compiled(ufunc).__name__, evaluate, shape, ELEMENTWISE, readers=readers)


@implements(np.ufunc.__call__)
def _call(
    ufunc: np.ufunc, *args: object, out: Any = None, where: Any = True, **kwargs: object
) -> Any:
    if ufunc.signature is not None:
        refuse(name_of(ufunc))
    if out is None and where is True:
        return _plain(ufunc)(*args, **kwargs)
    machine = required()
    targets = [t if t is None else writable(t) for t in out or [None] * ufunc.nout]
    written = [target for target in targets if target is not None]
    if where is not True:
        args = tuple([masked(a, where) for a in args])
    call = args, data_of(tuple(targets)), where  # the targets are not waited for
    after = [index for target in written for index in indices_of(target)]
    result, stamp = _into(ufunc).run(machine, call, kwargs, after, any(map(is_spared, written)))
    for target in written:
        write_where(target, where, stamp)
    pairs = zip(targets, result if ufunc.nout > 1 else [result], strict=True)
    results = tuple([wrap(machine, part, stamp) if t is None else t for t, part in pairs])
    return results if ufunc.nout > 1 else results[0]


def reduction(name: str, function: Function, rule: CostRow = REDUCTION) -> Primitive:
    """The primitive of `function(a, initial, where, axis=..., keepdims=...)`."""

    def shape(
        a: Data, *extras: object, axis: Axis, keepdims: bool, **kwargs: object
    ) -> Placeholder:
        probe = function(sample(a), *map(sample, extras), axis=axis, **kwargs)
        return Placeholder(reduced(a.shape, axis, keepdims) if a.ndim else (), probe.dtype)

    def readers(_: int, a: Tensor, *extras: object, axis: Axis, **__: object) -> int:
        """Each result starts from the same initial value."""
        lanes = extras and a.ndim and math.prod(reduced(a.shape, axis))
        return sharing(lanes or 1, *extras[:1])

    return Primitive(name, function, shape, rule, readers=readers)


@cache
def _reducer(ufunc: np.ufunc) -> Primitive:
    def evaluate(a: Any, initial: Any = None, where: Any = True, **kwargs: Any) -> Any:
        if initial is not None:
            kwargs["initial"] = initial
        return ufunc.reduce(a, where=where, **kwargs)

    rule = REDUCTION if compiled(ufunc).__name__ in ASSOCIATIVE else SERIAL
    if ufunc in (np.logical_or, np.logical_and):
        rule = attrs.evolve(rule, charge=partial(reduction_charge, flags=True))
    return reduction(f"{ufunc.__name__}.reduce", evaluate, rule)


@implements(np.ufunc.reduce)
def reduce(
    ufunc: np.ufunc,
    array: ArrayLike,
    axis: Axis = 0,
    dtype: DTypeLike | None = None,
    out: Tensor | None = None,
    keepdims: bool = False,
    initial: object = None,
    where: ArrayLike = True,
) -> Any:
    extras = () if initial is None and where is True else (initial, where)
    used = lift(array) if where is True else masked(lift(array), where)
    result = _reducer(ufunc)(used, *extras, axis=axis, dtype=dtype, keepdims=keepdims)
    return store(result, out)


@cache
def _scanner(ufunc: np.ufunc) -> Primitive:
    def shape(a: Data, **kwargs: Any) -> Placeholder:
        return Placeholder(a.shape, ufunc.accumulate(sample(a), **kwargs).dtype)

    rule = SCAN if compiled(ufunc).__name__ in ASSOCIATIVE else SERIAL
    return Primitive(f"{ufunc.__name__}.accumulate", ufunc.accumulate, shape, rule)


@implements(np.ufunc.accumulate)
def accumulate(
    ufunc: np.ufunc,
    array: ArrayLike,
    axis: int = 0,
    dtype: DTypeLike | None = None,
    out: Tensor | None = None,
) -> Any:
    return store(_scanner(ufunc)(lift(array), axis=axis, dtype=dtype), out)


@implements(np.ufunc.outer)
def _outer(ufunc: np.ufunc, a: ArrayLike, b: ArrayLike, /, **kwargs: Any) -> Any:
    a, b = lift(a), lift(b)
    return _call(ufunc, a.reshape(a.shape + (1,) * b.ndim), b, **kwargs)
