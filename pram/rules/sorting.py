"""Sorting, and what is built on it: order statistics, searches and sets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pram.array.operands import lift, store
from pram.array.operations import implements, require
from pram.array.primitives import Primitive, sized_by_data
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import reduced, sample, spec
from pram.rules.selection import fetch
from pram.rules.table import QUANTILE, SEARCH, SORT, UNIQUE

Function = Callable[..., Any]


def _ordering(function: Function, dtype: Any = None) -> Function:
    def shape(a: Any, **_: Any) -> Placeholder:
        return Placeholder(a.shape, dtype or a.dtype)

    primitive = Primitive(function.__name__, function, shape, SORT)

    def sort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> Any:
        return primitive(a.ravel() if axis is None else a, axis=axis or 0, kind=kind, stable=stable)

    def partition(a: Any, kth: Any, axis: Any = -1, kind: str = "introselect") -> Any:
        return primitive(a.ravel() if axis is None else a, kth=kth, axis=axis or 0, kind=kind)

    return sort if function in (np.sort, np.argsort) else partition


for _function in (np.sort, np.partition):
    implements(_function)(_ordering(_function))
for _indexer in (np.argsort, np.argpartition):
    implements(_indexer)(_ordering(_indexer, np.intp))


@implements(np.lexsort)
def _lexsort(keys: Any, axis: int = -1) -> Any:
    first, *others = map(lift, keys)
    order = np.argsort(first, axis, stable=True)
    for key in others:
        ranks = np.argsort(np.take_along_axis(key, order, axis), axis, stable=True)
        order = np.take_along_axis(order, ranks, axis)
    return order


def _order_statistic(function: Function) -> Function:
    def shape(a: Any, *q: Any, axis: Any, keepdims: bool, **kwargs: Any) -> Placeholder:
        levels = spec(q[0]).shape if q else ()
        dtype = function(sample(a), *map(sample, q), **kwargs).dtype
        return Placeholder(levels + reduced(a.shape, axis, keepdims), dtype)

    primitive = Primitive(function.__name__, function, shape, QUANTILE)

    def median(
        a: Any,
        axis: Any = None,
        out: Any = None,
        overwrite_input: bool = False,
        keepdims: bool = False,
    ) -> Any:
        return store(primitive(lift(a), axis=axis, keepdims=keepdims), out)

    def quantile(
        a: Any,
        q: Any,
        axis: Any = None,
        out: Any = None,
        overwrite_input: bool = False,
        method: str = "linear",
        keepdims: bool = False,
    ) -> Any:
        return store(primitive(lift(a), q, axis=axis, keepdims=keepdims, method=method), out)

    return median if function in (np.median, np.nanmedian) else quantile


_STATISTICS = np.median, np.nanmedian, np.quantile, np.nanquantile, np.percentile, np.nanpercentile
for _statistic in _STATISTICS:
    implements(_statistic)(_order_statistic(_statistic))

_search = Primitive(
    "searchsorted", np.searchsorted, lambda a, v, side: Placeholder(spec(v).shape, np.intp), SEARCH
)


@implements(np.searchsorted)
def _searchsorted(a: Any, v: Any, side: str = "left", sorter: Any = None) -> Any:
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
    element: Any,
    test_elements: Any,
    assume_unique: bool = False,
    invert: bool = False,
    *,
    kind: Any = None,
) -> Any:
    element, table = lift(element), np.sort(lift(test_elements), axis=None)
    if not table.size:
        return np.full_like(element, invert, bool)
    nearest = fetch(table, _search(table[:-1], element, side="left"), 0)
    return nearest != element if invert else nearest == element


@implements(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xp, fp = lift(x), lift(xp), lift(fp)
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
    a: Any, bins: Any = 10, range: Any = None, density: Any = None, weights: Any = None
) -> tuple[Any, Any]:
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
    ar: Any,
    return_index: bool = False,
    return_inverse: bool = False,
    return_counts: bool = False,
    axis: Any = None,
    *,
    equal_nan: bool = True,
    sorted: bool = True,
) -> Any:
    extras = {"return_index": return_index, "return_inverse": return_inverse}
    return _distinct(ar, return_counts=return_counts, axis=axis, equal_nan=equal_nan, **extras)


for _set in (np.unique_all, np.unique_counts, np.unique_inverse, np.unique_values):
    implements(_set, cached=False, direct=True)(sized_by_data(_set.__name__, _set, UNIQUE))
implements(np.union1d)(lambda ar1, ar2: _unique(np.concatenate([ar1, ar2], axis=None)))


def _filtered(invert: bool) -> Function:
    def keep(ar1: Any, ar2: Any, assume_unique: bool = False) -> Any:
        values = lift(ar1).ravel() if assume_unique and invert else _unique(lift(ar1))
        kept = values[_isin(values, ar2, invert=invert)]
        return kept if invert else kept.astype(np.result_type(kept, lift(ar2)), copy=False)

    return keep


implements(np.intersect1d)(_filtered(invert=False))
implements(np.setdiff1d)(_filtered(invert=True))
