"""The cost table. Every primitive is charged by one of these rows, or by one in `factoring`."""

import math
from functools import lru_cache

from numpy.typing import ArrayLike

from pram.array.array import Tensor
from pram.cost import Charge, CostRow, Product, lg
from pram.machine import active_model
from pram.memory.placeholders import Data, Placeholder, Shape
from pram.memory.shapes import Axis, Subscript, extent, indexed_shape, is_basic, spec
from pram.models import EREW, Model


def in_turn(*steps: Charge) -> Charge:
    """The charge of steps that run one after the other."""
    products = tuple(product for step in steps for product in step.products)
    return Charge(sum(s.work for s in steps), sum(s.depth for s in steps), products=products)


def side_by_side(count: int, step: Charge) -> Charge:
    """The charge of `count` independent copies of a step."""
    products = tuple(p._replace(batch=p.batch * count) for p in step.products)
    return Charge(count * step.work, step.depth, products=products)


def spread(readers: int) -> int:
    """The depth of getting one cell to so many processors: under EREW, a tree of copies."""
    return lg(readers) if active_model() is EREW else 0


def is_combining() -> bool:
    return (model := active_model()) is not None and model.combines


def product_charge(m: int, k: int, n: int, batch: int = 1, readers: int = 1) -> Charge:
    return Charge(0, 1 + lg(k) + spread(max(m, n, readers)), 0, 0, (Product(m, k, n, batch),))


def scan_charge(n: int, lanes: int = 1) -> Charge:
    """The odd-even prefix scan: combine pairs, scan those, fill in the rest."""
    work = depth = 0
    while n > 1:
        work, depth, n = work + n - 1, depth + (2 if n > 2 else 1), n // 2
    return Charge(lanes * work, depth)


def sort_charge(n: int, lanes: int = 1) -> Charge:
    levels = lg(n)
    if active_model() is not None:  # Cole's merge sort, which even EREW allows
        return Charge(lanes * n * levels, levels)
    stages = levels * (levels + 1) // 2
    return Charge(lanes * stages * 2**levels // 2, stages)


@lru_cache(maxsize=4096)
def _step(n: int) -> Charge:
    return Charge(n, 1)


def _elementwise(result: Data | tuple[Data, ...], *_: object, **__: object) -> Charge:
    return _step(spec(result[0] if isinstance(result, tuple) else result).size)


def _write(result: object, a: Tensor | Placeholder, key: Subscript, *_: object) -> Charge:
    return _step(a[key].size if is_basic(key) else math.prod(indexed_shape(a.shape, key)))


def reduction_charge(
    result: Data,
    a: Data,
    initial: object = None,
    where: ArrayLike = True,
    *,
    flags: bool = False,
    **_: object,
) -> Charge:
    results, size = spec(result).size, spec(a).size
    n = size // max(results, 1) + (initial is not None)
    tree = Charge(results * (n - 1), lg(n)) if size else Charge(results, 1)
    if tree.work and (model := active_model()) and model.winner:
        if flags:  # each processor that decides the answer writes the same one
            tree = tree._replace(depth=1)
        elif model.combines:
            tree = Charge(results * n, 1)
    return tree if where is True else in_turn(Charge(size, 1), tree)


def _scan(result: Data, a: Data, axis: int = 0, **_: object) -> Charge:
    n = result.shape[axis]
    return scan_charge(n, result.size // max(n, 1))


def _serial(
    result: Data,
    a: Data,
    initial: object = None,
    where: ArrayLike = True,
    *,
    axis: Axis,
    **_: object,
) -> Charge:
    n = extent(a.shape, axis)
    steps = max(n - (initial is None), 0) * (1 if where is True else 2)
    return Charge(a.size // max(n, 1) * steps, steps)


def _packing(result: Data, a: Data, axis: int | None = None, *_: object, **__: object) -> Charge:
    bits = min(extent(a.shape, axis if a.ndim else None), 8) if a.size else 0
    return in_turn(Charge(a.size, 1), Charge(a.size - result.size, lg(bits)))


def _product(result: Data, a: Data, b: Data, **_: object) -> Charge:
    left, right = spec(a).shape, spec(b).shape
    if len(left) == len(right) == 1:  # its length often changes between calls, so it is not cached
        return product_charge(1, left[0], 1)
    return _product_of_shapes(result.shape, left, right, active_model())


@lru_cache(maxsize=4096)
def _product_of_shapes(result: Shape, a: Shape, b: Shape, _: Model | None) -> Charge:
    m, n = a[-2] if len(a) > 1 else 1, b[-1] if len(b) > 1 else 1
    batch = math.prod(result[: len(result) - (len(a) > 1) - (len(b) > 1)])
    readers = batch * m * a[-1] * n // max(min(math.prod(a), math.prod(b)), 1)
    return product_charge(m, a[-1], n, batch, readers)


def _sort(result: Data, a: Data, axis: Axis = -1, **_: object) -> Charge:
    n = extent(a.shape, axis)
    return sort_charge(n, a.size // max(n, 1))


def _quantile(
    result: Data,
    a: Data,
    levels: object = None,
    weights: object = None,
    *,
    axis: Axis,
    **_: object,
) -> Charge:
    n, count = extent(a.shape, axis), spec(result).size
    steps = [_sort(result, a, axis), Charge(4 * count, 4)]
    if weights is not None:  # put them in order, add them up, and search among the totals
        lanes = a.size // max(n, 1)
        steps += Charge(a.size, 1), scan_charge(n, lanes), _binary_searches(count, n)
    return in_turn(*steps)


def _binary_searches(count: int, n: int) -> Charge:
    steps = max(lg(n + 1), 1)
    return Charge(count * steps, steps + spread(count))


def _search(result: Data, a: Data, *_: object, **__: object) -> Charge:
    return _binary_searches(spec(result).size, spec(a).size)


def _compaction(result: tuple[Data, ...], a: Data) -> Charge:
    return compaction_charge(a.size, a.ndim * result[0].size)


@lru_cache(maxsize=4096)
def compaction_charge(n: int, indices: int) -> Charge:
    return in_turn(Charge(n, 1), scan_charge(n), Charge(indices, 1))


def _grouping(n: int) -> Charge:
    return in_turn(sort_charge(n), Charge(n, 1), scan_charge(n), Charge(n, 1))


def combining_charge(n: int) -> Charge:
    return Charge(n, 1) if is_combining() else _grouping(n)


def _unique(result: Data | tuple[Data, ...], a: Data, **_: object) -> Charge:
    extras = sum(part.size for part in result[1:]) if isinstance(result, tuple) else 0
    return in_turn(_grouping(a.size), Charge(extras, min(extras, 1)))


def _fourier(result: Data, a: Data, *, n: int, axis: int, **_: object) -> Charge:
    def radix_two(size: int) -> Charge:
        return Charge(3 * size * lg(size) // 2, 2 * lg(size))

    one = radix_two(n)
    if n & (n - 1):
        padded = 2 ** lg(2 * n - 1)
        chirp, each = Charge(n, 1), radix_two(padded)
        one = in_turn(chirp, side_by_side(2, each), Charge(padded, 1), each, chirp)
    return side_by_side(result.size // result.shape[axis], in_turn(one, Charge(n, 1)))


def _convolution(result: Data, a: Data, v: Data, *_: object, **__: object) -> Charge:
    taps = min(spec(a).size, spec(v).size)
    return Charge(result.size * (2 * taps - 1), 1 + lg(taps) + spread(max(result.size, taps)))


def _multinomial(result: Data, *_: object, **__: object) -> Charge:
    k = result.shape[-1]
    return side_by_side(result.size // max(k, 1), Charge(max(4 * (k - 1), 1), max(4 * lg(k), 1)))


def distances_charge(result: Data, *points: Data, steps: int = 2, last_steps: int = 1) -> Charge:
    """Each coordinate of each pair takes some `steps`, and the sum over them the `last_steps`."""
    d, most = points[0].shape[-1], max(a.shape[0] for a in points if a.ndim > 1)
    one = Charge(steps * d + max(d - 1, 0) + last_steps, steps + lg(d) + last_steps + spread(most))
    return side_by_side(result.size, one)


ELEMENTWISE = CostRow(
    "ufunc, copy, join, gather, fill, random draw",
    "one processor for each of the n results",
    "n",
    "1",
    _elementwise,
    needs="result",
)
WRITE = CostRow("write", "one processor for each of the n elements written", "n", "1", _write)
REDUCTION = CostRow(
    "reduction",
    "a binary tree over n elements, m times",
    "m(n - 1)",
    "lg n",
    reduction_charge,
    needs="shapes",
)
SCAN = CostRow(
    "scan",
    "Ladner and Fischer's odd-even scan, m times",
    "at most 2mn",
    "at most 2 lg n",
    _scan,
    needs="shapes",
)
SERIAL = CostRow(
    "reduction or scan by a ufunc that is not associative",
    "a loop over n elements, m times",
    "m(n - 1)",
    "n - 1",
    _serial,
)
PACKING = CostRow(
    "packbits",
    "put each of n bits in its place; a binary tree joins the k <= 8 bits of each of r bytes",
    "2n - r",
    "1 + lg k",
    _packing,
)
PRODUCT = CostRow(
    "matrix product",
    "(m x k) @ (k x n) in square blocks of side s = min(m, k, n)",
    "ceil(mn(2k - 1) s^(omega - 3))",
    "1 + lg k",
    _product,
    needs="shapes",
)
SORT = CostRow(
    "sort, argsort, partition",
    "Batcher's bitonic network on n elements padded to 2^p, m times",
    "m 2^p p(p + 1)/4",
    "p(p + 1)/2",
    _sort,
)
QUANTILE = CostRow(
    "median, quantile",
    "a sort, then a gather and an interpolation for each of r results; `weights` add a gather, a "
    "scan and r searches",
    "sort + 4r",
    "sort + 4",
    _quantile,
)
SEARCH = CostRow(
    "searchsorted", "m binary searches among n elements", "m lg(n + 1)", "lg(n + 1)", _search
)
COMPACTION = CostRow(
    "nonzero, boolean index",
    "stream compaction: test n elements, scan, write r indices",
    "n + scan + r",
    "scan + 2",
    _compaction,
)
UNIQUE = CostRow(
    "unique",
    "a sort, a comparison of neighbours, a compaction, and a write of r indices and counts",
    "sort + scan + 2n + r",
    "sort + scan + 2, or 3 with r",
    _unique,
)
COMBINING = CostRow(
    "ufunc.at, bincount",
    "sort n updates by target, mark the segments, scan them, write",
    "sort + scan + 2n",
    "sort + scan + 2",
    lambda result, a, key, *_: combining_charge(_write(result, a, key).work),
)
FOURIER = CostRow(
    "FFT",
    "radix-2 Cooley-Tukey and a scaling, m times; if n is no power of two, Bluestein's three "
    "transforms of length 2^lg(2n - 1)",
    "m(1.5 n lg n + n)",
    "2 lg n + 1",
    _fourier,
)
CONVOLUTION = CostRow(
    "convolve, correlate",
    "a dot product of k = the shorter length, for each of r results",
    "r(2k - 1)",
    "1 + lg k",
    _convolution,
)
MULTINOMIAL = CostRow(
    "multinomial draw",
    "add k probabilities up a tree; on the way down, each node splits its count with a ratio, a "
    "binomial draw and a difference; m times",
    "4m(k - 1)",
    "4 lg k",
    _multinomial,
)
DISTANCES = CostRow(
    "SciPy's cdist, pdist",
    "for each of r pairs, a few steps on each of d coordinates, and a tree",
    "O(rd); Euclidean: 3rd",
    "lg d + O(1); Euclidean: lg d + 3",
    distances_charge,
)
