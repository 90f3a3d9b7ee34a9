"""The cost table. Every primitive is charged by one of these rows, or by one in `factoring`."""

import math
from functools import lru_cache
from typing import Any

from pram.cost import Charge, Product, Rule, lg
from pram.machine import active_model
from pram.memory.placeholders import Shape
from pram.memory.shapes import extent, indexed_shape, is_basic, spec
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


def _elementwise(result: Any, *_: Any, **__: Any) -> Charge:
    return _step(spec(result[0] if isinstance(result, tuple) else result).size)


def _write(result: Any, a: Any, key: Any, *_: Any) -> Charge:
    return _step(a[key].size if is_basic(key) else math.prod(indexed_shape(a.shape, key)))


def reduction_charge(
    result: Any, a: Any, initial: Any = None, where: Any = True, *, flags: bool = False, **_: Any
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


def _scan(result: Any, a: Any, axis: int = 0, **_: Any) -> Charge:
    n = result.shape[axis]
    return scan_charge(n, result.size // max(n, 1))


def _serial(
    result: Any, a: Any, initial: Any = None, where: Any = True, *, axis: Any, **_: Any
) -> Charge:
    n = extent(a.shape, axis)
    steps = max(n - (initial is None), 0) * (1 if where is True else 2)
    return Charge(a.size // max(n, 1) * steps, steps)


def _product(result: Any, a: Any, b: Any, **_: Any) -> Charge:
    a, b = spec(a).shape, spec(b).shape
    if len(a) == len(b) == 1:  # its length often changes from call to call, so it is not cached
        return product_charge(1, a[0], 1)
    return _product_of_shapes(result.shape, a, b, active_model())


@lru_cache(maxsize=4096)
def _product_of_shapes(result: Shape, a: Shape, b: Shape, _: Model | None) -> Charge:
    m, n = a[-2] if len(a) > 1 else 1, b[-1] if len(b) > 1 else 1
    batch = math.prod(result[: len(result) - (len(a) > 1) - (len(b) > 1)])
    readers = batch * m * a[-1] * n // max(min(math.prod(a), math.prod(b)), 1)
    return product_charge(m, a[-1], n, batch, readers)


def _sort(result: Any, a: Any, axis: Any = -1, **_: Any) -> Charge:
    n = extent(a.shape, axis)
    return sort_charge(n, a.size // max(n, 1))


def _quantile(result: Any, a: Any, *_: Any, axis: Any, **__: Any) -> Charge:
    return in_turn(_sort(result, a, axis), Charge(4 * spec(result).size, 4))


def _search(result: Any, a: Any, *_: Any, **__: Any) -> Charge:
    steps = max(lg(spec(a).size + 1), 1)
    return Charge(spec(result).size * steps, steps + spread(spec(result).size))


def _compaction(result: Any, a: Any) -> Charge:
    return compaction_charge(a.size, a.ndim * result[0].size)


@lru_cache(maxsize=4096)
def compaction_charge(n: int, indices: int) -> Charge:
    return in_turn(Charge(n, 1), scan_charge(n), Charge(indices, 1))


def _grouping(n: int) -> Charge:
    return in_turn(sort_charge(n), Charge(n, 1), scan_charge(n), Charge(n, 1))


def combining_charge(n: int) -> Charge:
    return Charge(n, 1) if is_combining() else _grouping(n)


def _unique(result: Any, a: Any, **_: Any) -> Charge:
    extras = sum(part.size for part in result[1:]) if isinstance(result, tuple) else 0
    return in_turn(_grouping(a.size), Charge(extras, min(extras, 1)))


def _fourier(result: Any, a: Any, *, n: int, axis: int, **_: Any) -> Charge:
    def radix_two(size: int) -> Charge:
        return Charge(3 * size * lg(size) // 2, 2 * lg(size))

    one = radix_two(n)
    if n & (n - 1):
        padded = 2 ** lg(2 * n - 1)
        chirp, each = Charge(n, 1), radix_two(padded)
        one = in_turn(chirp, side_by_side(2, each), Charge(padded, 1), each, chirp)
    return side_by_side(result.size // result.shape[axis], in_turn(one, Charge(n, 1)))


def _convolution(result: Any, a: Any, v: Any, *_: Any, **__: Any) -> Charge:
    taps = min(spec(a).size, spec(v).size)
    return Charge(result.size * (2 * taps - 1), 1 + lg(taps) + spread(max(result.size, taps)))


ELEMENTWISE = Rule(
    "ufunc, copy, join, gather, fill, random draw",
    "one processor for each of the n results",
    "n",
    "1",
    _elementwise,
    needs="result",
)
WRITE = Rule("write", "one processor for each of the n elements written", "n", "1", _write)
REDUCTION = Rule(
    "reduction",
    "a binary tree over n elements, m times",
    "m(n - 1)",
    "lg n",
    reduction_charge,
    needs="shapes",
)
SCAN = Rule(
    "scan",
    "Ladner and Fischer's odd-even scan, m times",
    "at most 2mn",
    "at most 2 lg n",
    _scan,
    needs="shapes",
)
SERIAL = Rule(
    "reduction or scan by a ufunc that is not associative",
    "a loop over n elements, m times",
    "m(n - 1)",
    "n - 1",
    _serial,
)
PRODUCT = Rule(
    "matrix product",
    "(m x k) @ (k x n) in square blocks of side s = min(m, k, n)",
    "ceil(mn(2k - 1) s^(omega - 3))",
    "1 + lg k",
    _product,
    needs="shapes",
)
SORT = Rule(
    "sort, argsort, partition",
    "Batcher's bitonic network on n elements padded to 2^p, m times",
    "m 2^p p(p + 1)/4",
    "p(p + 1)/2",
    _sort,
)
QUANTILE = Rule(
    "median, quantile",
    "a sort, then a gather and an interpolation for each of r results",
    "sort + 4r",
    "sort + 4",
    _quantile,
)
SEARCH = Rule(
    "searchsorted", "m binary searches among n elements", "m lg(n + 1)", "lg(n + 1)", _search
)
COMPACTION = Rule(
    "nonzero, boolean index",
    "stream compaction: test n elements, scan, write r indices",
    "n + scan + r",
    "scan + 2",
    _compaction,
)
UNIQUE = Rule(
    "unique",
    "a sort, a comparison of neighbours, a compaction, and a write of r indices and counts",
    "sort + scan + 2n + r",
    "sort + scan + 2, or 3 with r",
    _unique,
)
COMBINING = Rule(
    "ufunc.at, bincount",
    "sort n updates by target, mark the segments, scan them, write",
    "sort + scan + 2n",
    "sort + scan + 2",
    lambda result, a, key, *_: combining_charge(_write(result, a, key).work),
)
FOURIER = Rule(
    "FFT",
    "radix-2 Cooley-Tukey and a scaling, m times; if n is no power of two, Bluestein's three "
    "transforms of length 2^lg(2n - 1)",
    "m(1.5 n lg n + n)",
    "2 lg n + 1",
    _fourier,
)
CONVOLUTION = Rule(
    "convolve, correlate",
    "a dot product of k = the shorter length, for each of r results",
    "r(2k - 1)",
    "1 + lg k",
    _convolution,
)
