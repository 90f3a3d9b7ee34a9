"""Products of vectors, matrices and tensors. Every contraction is one batched matrix product."""

import itertools
import math
import string
from collections.abc import Sequence
from types import EllipsisType
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Tensor
from pram.array.operands import lift, store
from pram.array.operations import implements
from pram.array.primitives import Primitive, shape_of
from pram.cost import Charge
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import axes_of, broadcast, spec
from pram.rules.table import PRODUCT, product_charge

Label = str | int | tuple[str, int]
"""What names an axis: a letter, a place under an ellipsis, or an axis of one of two operands."""
Term = tuple[Tensor, list[Label]]
"""An operand of einsum, and the label of each of its axes."""


@shape_of(np.matmul, PRODUCT, 2)
def _product_shape(
    a: Data, b: Data, *, dtype: DTypeLike | None = None, casting: str | None = None
) -> Placeholder:
    a, b = spec(a), spec(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not match")
    columns = b.shape[-1:] if b.ndim > 1 else ()
    shape = broadcast([a.shape[:-2], b.shape[:-2]]) + a.shape[-2:-1] + columns
    return Placeholder(shape, dtype or np.promote_types(a.dtype, b.dtype))


def _dots_shape(a: Data, b: Data, dtype: DTypeLike | None) -> Placeholder:
    if not a.ndim or a.shape[-1:] != b.shape[-1:]:
        raise ValueError(f"vecdot: shapes {a.shape} and {b.shape} do not match")
    shape = broadcast([a.shape[:-1], b.shape[:-1]])
    return Placeholder(shape, dtype or np.promote_types(a.dtype, b.dtype))


def _dots_charge(result: Data, a: Data, b: Data, dtype: DTypeLike | None) -> Charge:
    readers = result.size * a.shape[-1] // max(min(a.size, b.size), 1)
    return product_charge(1, a.shape[-1], 1, result.size, readers)


_dots = Primitive("vecdot", np.vecdot, _dots_shape, attrs.evolve(PRODUCT, charge=_dots_charge))


@implements(np.vecdot, np.linalg.vecdot)
def _vecdot(
    a: Tensor,
    b: Tensor,
    /,
    *,
    axis: int = -1,
    keepdims: bool = False,
    dtype: DTypeLike | None = None,
) -> Tensor:
    a, b = (x if hasattr(x, "ndim") else lift(x) for x in (a, b))
    if axis != -1:
        a, b = np.moveaxis(a, axis, -1), np.moveaxis(b, axis, -1)
    dots: Tensor = _dots(a, b, dtype=dtype)
    return np.expand_dims(dots, axis) if keepdims else dots


@implements(np.matvec)
def _matvec(a: ArrayLike, b: ArrayLike, /, *, dtype: DTypeLike | None = None) -> object:
    return np.matmul(lift(a), lift(b)[..., None], dtype=dtype)[..., 0]


@implements(np.vecmat)
def _vecmat(a: ArrayLike, b: ArrayLike, /, *, dtype: DTypeLike | None = None) -> object:
    return np.matmul(lift(a).conj()[..., None, :], b, dtype=dtype)[..., 0, :]


implements(np.linalg.matmul)(lambda a, b, /: np.matmul(a, b))
implements(np.vdot, by_type=True)(lambda a, b, /: _vecdot(lift(a).ravel(), lift(b).ravel()))


@implements(np.outer, np.linalg.outer, by_type=True)
def _outer(a: ArrayLike, b: ArrayLike, out: Tensor | None = None) -> Tensor:
    return np.multiply(lift(a).reshape(-1, 1), lift(b).ravel(), out=out)


@implements(np.tensordot, np.linalg.tensordot)
def _tensordot(a: ArrayLike, b: ArrayLike, axes: Any = 2) -> Tensor:
    a, b = lift(a), lift(b)
    left, right = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    left, right = axes_of(left, a.ndim), axes_of(right, b.ndim)
    if [a.shape[i] for i in left] != [b.shape[i] for i in right]:
        raise ValueError(f"shapes {a.shape} and {b.shape} do not match on axes {axes}")
    rows: list[Label] = [("a", i) for i in range(a.ndim)]
    columns = [rows[left[right.index(i)]] if i in right else ("b", i) for i in range(b.ndim)]
    return _contract((a, rows), (b, columns), set(rows) ^ set(columns))[0]


@implements(np.dot, by_type=True)
def _dot(a: ArrayLike, b: ArrayLike, out: Tensor | None = None) -> Any:
    a, b = lift(a), lift(b)
    if not a.ndim or not b.ndim:
        return store(a * b, out)
    return store(a @ b if b.ndim <= 2 else _tensordot(a, b, (-1, -2)), out)


@implements(np.inner, by_type=True)
def _inner(a: ArrayLike, b: ArrayLike, /) -> Tensor:
    a, b = lift(a), lift(b)
    return _tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else a * b


@implements(np.kron)
def _kron(a: ArrayLike, b: ArrayLike) -> Any:
    a, b = lift(a), lift(b)
    sizes = list(itertools.zip_longest(a.shape[::-1], b.shape[::-1], fillvalue=1))[::-1]
    a = a.reshape([size for m, _ in sizes for size in (m, 1)])
    b = b.reshape([size for _, n in sizes for size in (1, n)])
    return (a * b).reshape([m * n for m, n in sizes])


@implements(np.cross)
def _cross(
    a: ArrayLike,
    b: ArrayLike,
    axisa: int = -1,
    axisb: int = -1,
    axisc: int = -1,
    axis: int | None = None,
) -> Tensor:
    if axis is not None:
        axisa = axisb = axisc = axis
    u, v = np.moveaxis(lift(a), axisa, -1), np.moveaxis(lift(b), axisb, -1)
    lengths = u.shape[-1], v.shape[-1]
    if lengths != (3, 3):  # NumPy before 2.5 also takes vectors in the plane, and rejects the rest
        np.cross(np.ones(min(lengths[0], 4)), np.ones(min(lengths[1], 4)))

    def component(i: int, j: int) -> Tensor:
        """u[i] v[j] - u[j] v[i], where a vector in the plane has no third coordinate."""
        forward, backward = i < lengths[0] and j < lengths[1], j < lengths[0] and i < lengths[1]
        value: Tensor = u[..., i] * v[..., j] if forward else u[..., j] * v[..., i]
        if forward and backward:
            value = value - u[..., j] * v[..., i]
        return value if forward else -value

    if lengths == (2, 2):
        return component(0, 1)[...]
    crossed = np.stack([component(1, 2), component(2, 0), component(0, 1)], -1)
    return crossed if axisc == -1 else np.moveaxis(crossed, -1, axisc)


implements(np.linalg.cross)(lambda x1, x2, /, *, axis=-1: _cross(x1, x2, axis=axis))


@implements(np.linalg.multi_dot)
def _multi_dot(arrays: Sequence[Tensor]) -> Tensor:
    """The order with the fewest schoolbook operations, as in NumPy."""
    parts = [lift(a) for a in arrays]
    sides = [parts[0].shape[0] if parts[0].ndim > 1 else 1, *(p.shape[0] for p in parts[1:])]
    sides.append(parts[-1].shape[1] if parts[-1].ndim > 1 else 1)
    best = {(i, i + 1): (0, i) for i in range(len(parts))}
    for i, j in sorted(itertools.combinations(range(len(sides)), 2), key=lambda p: p[1] - p[0]):
        splits = [
            (best[i, k][0] + best[k, j][0] + sides[i] * sides[k] * sides[j], k)
            for k in range(i + 1, j)
        ]
        best[i, j] = min(splits, default=(0, i))

    def product(i: int, j: int) -> Tensor:
        return parts[i] if j == i + 1 else product(i, best[i, j][1]) @ product(best[i, j][1], j)

    return product(0, len(parts))


def _arranged(term: Term, *groups: Sequence[Label]) -> Tensor:
    """The operand with one axis for each group of labels."""
    a, labels = term
    order = [labels.index(label) for group in groups for label in group]
    sizes = [math.prod(a.shape[labels.index(label)] for label in group) for group in groups]
    return a.transpose(order).reshape(sizes)


def _contract(left: Term, right: Term, needed: set[Label]) -> Term:
    """Multiply two operands, summing over the shared labels that are not needed later."""
    sizes = dict(zip(left[1] + right[1], left[0].shape + right[0].shape, strict=True))
    batch = [label for label in left[1] if label in right[1] and label in needed]
    summed = [label for label in left[1] if label in right[1] and label not in needed]
    rows = [label for label in left[1] if label not in right[1]]
    columns = [label for label in right[1] if label not in left[1]]
    product = _arranged(left, batch, rows, summed) @ _arranged(right, batch, summed, columns)
    labels = batch + rows + columns
    return product.reshape([sizes[label] for label in labels]), labels


def _simplified(term: Term, needed: set[Label]) -> Term:
    """Take the diagonals of repeated labels, and sum over those that nothing else has."""
    a, labels = term
    while repeated := [label for label in labels if labels.count(label) > 1]:
        i = labels.index(repeated[0])
        j = labels.index(repeated[0], i + 1)
        if a.shape[i] != a.shape[j]:
            raise ValueError(f"einsum: the axes labelled {repeated[0]} differ in size")
        a = np.diagonal(a, 0, i, j)
        labels = [*(label for k, label in enumerate(labels) if k not in (i, j)), repeated[0]]
    if spare := tuple(i for i, label in enumerate(labels) if label not in needed):
        a = a.sum(spare, a.dtype)
    return a, [label for label in labels if label in needed]


def _parse(operands: Sequence[Any]) -> tuple[list[Term], list[Label]]:
    """The terms and the output's labels. Axes under an ellipsis are labelled -1, -2, ..."""

    def spell(sublist: Sequence[int | EllipsisType]) -> str:
        alphabet = string.ascii_uppercase + string.ascii_lowercase
        return "".join("..." if label is ... else alphabet[label] for label in sublist)

    def labelled(text: str, ndim: int) -> list[Label]:
        before, dots, after = text.partition("...")
        return [*before, *range(len(before + after) - ndim if dots else 0, 0), *after]

    if not isinstance(operands[0], str):
        output = "->" + spell(operands[-1]) if len(operands) % 2 else ""
        operands = [",".join(map(spell, operands[1::2])) + output, *operands[:-1:2]]
    inputs, arrow, output = operands[0].replace(" ", "").partition("->")
    arrays = [lift(a) for a in operands[1:]]
    pairs = zip(arrays, inputs.split(","), strict=True)
    terms: list[Term] = [(a, labelled(text, a.ndim)) for a, text in pairs]
    if not arrow:
        output = "..." + "".join(sorted(c for c in inputs if c.isalpha() and inputs.count(c) == 1))
    known = {label for _, labels in terms for label in labels}
    dots = sum(isinstance(label, int) for label in known)
    result = labelled(output, len(output.replace("...", "")) + dots)
    fits = all(a.ndim == len(labels) for a, labels in terms) and (not dots or "..." in output)
    if not fits or len(known.intersection(result)) != len(result):
        raise ValueError(f"einsum: {operands[0]!r} does not fit {[a.shape for a in arrays]}")
    return terms, result


@implements(np.einsum)
def _einsum(
    *operands: Any,
    out: Tensor | None = None,
    dtype: DTypeLike | None = None,
    order: str = "K",
    optimize: bool | str = False,
) -> Any:
    """Contract from left to right; with `optimize`, the pair with the smallest result first."""
    terms, output = _parse(operands)
    dtype = dtype or np.result_type(*[a.dtype for a, _ in terms])
    sizes: dict[Label, int] = {}
    for a, labels in terms:
        for label, n in zip(labels, a.shape, strict=True):
            (sizes[label],) = broadcast([(sizes.get(label, 1),), (n,)])

    def needed(*without: int) -> set[Label]:
        return set(output).union(*(term[1] for i, term in enumerate(terms) if i not in without))

    def result_size(pair: tuple[int, int]) -> int:
        labels = needed(*pair).intersection(terms[pair[0]][1] + terms[pair[1]][1])
        return math.prod(sizes[label] for label in labels)

    for i, (a, labels) in enumerate(terms):
        a, labels = _simplified((a.astype(dtype, copy=False), labels), needed(i))
        shape = tuple(sizes[label] for label in labels)
        terms[i] = a if a.shape == shape else np.broadcast_to(a, shape), labels
    while len(terms) > 1:
        pairs = itertools.combinations(range(len(terms)), 2)
        i, j = min(pairs, key=result_size) if optimize else (0, 1)
        terms[i] = _contract(terms[i], terms[j], needed(i, j))
        del terms[j]
    result = _arranged(terms[0], *[[label] for label in output])
    return store(result if output else result[()], out)
