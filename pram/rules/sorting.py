"""Sorting, and what is built on it: order statistics, searches and sets."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Tensor
from pram.array.operands import lift, store
from pram.array.operations import Function, implements, require
from pram.array.primitives import Primitive, sized_by_data
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import Axis, reduced, sample, spec
from pram.rules.selection import fetch
from pram.rules.table import QUANTILE, SEARCH, SORT, UNIQUE


def _ordering(function: Function, dtype: DTypeLike | None = None) -> Function:
    def shape(a: Data, **_: object) -> Placeholder:
        return Placeholder(a.shape, dtype or a.dtype)

    primitive = Primitive(function.__name__, function, shape, SORT)

    def sort(
        a: Tensor,
        axis: int | None = -1,
        kind: str | None = None,
        *,
        stable: bool | None = None,
        descending: bool | None = None,
    ) -> object:
        options = {"descending": True} if descending else {}  # NumPy has it from 2.5 on
        a = a.ravel() if axis is None else a
        return primitive(a, axis=axis or 0, kind=kind, stable=stable, **options)

    def partition(
        a: Tensor, kth: ArrayLike, axis: int | None = -1, kind: str = "introselect"
    ) -> Any:
        return primitive(a.ravel() if axis is None else a, kth=kth, axis=axis or 0, kind=kind)

    return sort if function in (np.sort, np.argsort) else partition


for _function in (np.sort, np.partition):
    implements(_function)(_ordering(_function))
for _indexer in (np.argsort, np.argpartition):
    implements(_indexer)(_ordering(_indexer, np.intp))


@implements(np.lexsort)
def _lexsort(keys: Iterable[ArrayLike], axis: int = -1) -> Tensor:
    first, *others = map(lift, keys)
    order = np.argsort(first, axis, stable=True)
    for key in others:
        ranks = np.argsort(np.take_along_axis(key, order, axis), axis, stable=True)
        order = np.take_along_axis(order, ranks, axis)
    return order


def _order_statistic(function: Function) -> Function:
    """The operands are the array, and for quantiles the levels and the weights."""

    def evaluate(a: Data, q: object = None, weights: object = None, **options: object) -> object:
        if q is None:
            return function(a, **options)
        return function(a, q, weights=weights, **options)

    def shape(a: Data, *more: object, axis: Axis, keepdims: bool, **options: object) -> Placeholder:
        levels = spec(more[0]).shape if more else ()
        dtype = spec(evaluate(sample(a), *map(sample, more[:1]), **options)).dtype
        return Placeholder(levels + reduced(a.shape, axis, keepdims), dtype)

    primitive = Primitive(function.__name__, evaluate, shape, QUANTILE)

    def median(
        a: ArrayLike,
        axis: Axis = None,
        out: Tensor | None = None,
        overwrite_input: bool = False,
        keepdims: bool = False,
    ) -> Any:
        return store(primitive(lift(a), axis=axis, keepdims=keepdims), out)

    def quantile(
        a: ArrayLike,
        q: ArrayLike,
        axis: Axis = None,
        out: Tensor | None = None,
        overwrite_input: bool = False,
        method: str = "linear",
        keepdims: bool = False,
        *,
        weights: ArrayLike | None = None,
    ) -> Any:
        found = primitive(lift(a), q, weights, axis=axis, keepdims=keepdims, method=method)
        return store(found, out)

    return median if function in (np.median, np.nanmedian) else quantile


_STATISTICS = np.median, np.nanmedian, np.quantile, np.nanquantile, np.percentile, np.nanpercentile
for _statistic in _STATISTICS:
    implements(_statistic)(_order_statistic(_statistic))

_search = Primitive(
    "searchsorted", np.searchsorted, lambda a, v, side: Placeholder(spec(v).shape, np.intp), SEARCH
)


@implements(np.searchsorted)
def _searchsorted(
    a: ArrayLike, v: ArrayLike, side: str = "left", sorter: Tensor | None = None
) -> Any:
    return _search(a if sorter is None else lift(a)[sorter], v, side=side)


_bin_of = Primitive(
    "digitize",
    lambda bins, x, right: np.digitize(x, bins, right),
    lambda bins, x, right: Placeholder(spec(x).shape, np.intp),
    SEARCH,
)
implements(np.digitize)(lambda x, bins, right=False: _bin_of(bins, x, right=right))


@implements(np.isin)
def _isin(
    element: ArrayLike,
    test_elements: ArrayLike,
    assume_unique: bool = False,
    invert: bool = False,
    *,
    kind: str | None = None,
) -> Any:
    element = lift(element)
    table: Tensor = np.sort(lift(test_elements), axis=None)
    if not table.size:
        return np.full_like(element, invert, bool)
    nearest = fetch(table, _search(table[:-1], element, side="left"), 0)
    return nearest != element if invert else nearest == element


@implements(np.interp)
def _interp(
    x: ArrayLike,
    xp: ArrayLike,
    fp: ArrayLike,
    left: ArrayLike | None = None,
    right: ArrayLike | None = None,
    period: float | None = None,
) -> Tensor:
    x, xp, fp = lift(x), lift(xp), lift(fp)
    if period is not None:  # one period of the table, in order, with a neighbour at each end
        x, xp = x % abs(period), xp % abs(period)
        order = np.argsort(xp)
        xp, fp = xp[order], fp[order]
        xp = np.concatenate([xp[-1:] - abs(period), xp, xp[:1] + abs(period)])
        fp = np.concatenate([fp[-1:], fp, fp[:1]])
    fp = fp.astype(np.result_type(fp, float), copy=False)
    inside = fp[0]
    if xp.size > 1:
        i = _search(xp[1:-1], x, side="right")
        inside = fetch(fp, i, 0) + fetch(np.diff(fp) / np.diff(xp), i, 0) * (x - fetch(xp, i, 0))
    inside = np.where(x == xp[-1], fp[-1], inside)
    inside = np.where(x < xp[0], fp[0] if left is None else left, inside)
    return np.where(x > xp[-1], fp[-1] if right is None else right, inside)


@implements(np.histogram)
def _histogram(
    a: ArrayLike,
    bins: Any = 10,
    range: Sequence[ArrayLike] | None = None,
    density: bool | None = None,
    weights: ArrayLike | None = None,
) -> tuple[Tensor, Tensor]:
    require("numpy.histogram", "bins", bins if isinstance(bins, str) else "numbers", "numbers")
    a, edges = lift(a).ravel(), bins
    if np.ndim(bins) == 0:
        low, high = map(lift, (a.min(), a.max()) if range is None else range)
        margin = 0.5 * (low == high)
        edges = np.linspace(low - margin, high + margin, bins + 1)
    edges = lift(edges)
    inside = (edges[0] <= a) & (a <= edges[-1])
    amounts = inside if weights is None else inside * lift(weights).ravel()
    counts = np.zeros_like(edges[1:], np.intp if weights is None else amounts.dtype)
    np.add.at(counts, _search(edges[1:-1], a, side="right"), amounts)
    return counts / np.diff(edges) / counts.sum() if density else counts, edges


_distinct = sized_by_data("unique", np.unique, UNIQUE)


@implements(np.unique)
def _unique(
    ar: Tensor,
    return_index: bool = False,
    return_inverse: bool = False,
    return_counts: bool = False,
    axis: int | None = None,
    *,
    equal_nan: bool = True,
    sorted: bool = True,
) -> Any:
    extras = {"return_index": return_index, "return_inverse": return_inverse}
    return _distinct(ar, return_counts=return_counts, axis=axis, equal_nan=equal_nan, **extras)


for _set in (np.unique_all, np.unique_counts, np.unique_inverse, np.unique_values):
    implements(_set, cached=False, direct=True)(sized_by_data(_set.__name__, _set, UNIQUE))
implements(np.union1d)(lambda ar1, ar2: _unique(np.concatenate([ar1, ar2], axis=None)))


@implements(np.setdiff1d)
def _setdiff1d(ar1: ArrayLike, ar2: ArrayLike, assume_unique: bool = False) -> object:
    values = lift(ar1).ravel() if assume_unique else np.unique(lift(ar1))
    return values[np.isin(values, ar2, invert=True)]


@implements(np.intersect1d)
def _intersect1d(
    ar1: ArrayLike, ar2: ArrayLike, assume_unique: bool = False, return_indices: bool = False
) -> object:
    first: Tensor = lift(ar1)
    second: Tensor = lift(ar2)
    if not return_indices:
        values = np.unique(first)
        return values[np.isin(values, second)].astype(np.result_type(first, second), copy=False)
    values, in_first = np.unique(first, return_index=True)
    others, in_second = np.unique(second, return_index=True)
    shared = np.flatnonzero(np.isin(values, others))
    common = values[shared]
    return common, in_first[shared], fetch(in_second, np.searchsorted(others, common), 0)
