"""The cost table. Every primitive is charged by one of these rows."""

import math
from typing import Any

from pram.binding import Rule
from pram.cost import Charge, Product, lg
from pram.shapes import spec


def _elementwise(result: Any, *_: Any, **__: Any) -> Charge:
    return Charge(spec(result[0] if isinstance(result, tuple) else result).size, 1)


def _reduction(result: Any, a: Any, *_: Any, **__: Any) -> Charge:
    results = spec(result).size
    n = spec(a).size // max(results, 1)
    return Charge(results * (n - 1), lg(n)) if n else Charge(results, 1)


def scan_charge(n: int, lanes: int = 1) -> Charge:
    """The odd-even prefix scan: combine pairs, scan those, fill in the rest."""
    work = depth = 0
    while n > 1:
        work, depth, n = work + n - 1, depth + (2 if n > 2 else 1), n // 2
    return Charge(lanes * work, depth)


def _scan(result: Any, a: Any, axis: int = 0, **_: Any) -> Charge:
    n = result.shape[axis]
    return scan_charge(n, result.size // max(n, 1))


def _product(result: Any, a: Any, b: Any, **_: Any) -> Charge:
    a, b = spec(a), spec(b)
    m, k, n = a.shape[-2] if a.ndim > 1 else 1, a.shape[-1], b.shape[-1] if b.ndim > 1 else 1
    batch = math.prod(result.shape[: result.ndim - (a.ndim > 1) - (b.ndim > 1)])
    return Charge(depth=1 + lg(k), products=(Product(m, k, n, batch),))


def _sort(result: Any, a: Any, axis: int = -1, **_: Any) -> Charge:
    levels = lg(result.shape[axis])
    stages = levels * (levels + 1) // 2
    lanes = result.size // max(result.shape[axis], 1)
    return Charge(lanes * stages * 2**levels // 2, stages)


ELEMENTWISE = Rule("one processor for each of the n results", "n", "1", _elementwise)
REDUCTION = Rule("a binary tree over n elements, m times", "m(n - 1)", "lg n", _reduction)
SCAN = Rule("Ladner and Fischer's odd-even scan, m times", "at most 2mn", "at most 2 lg n", _scan)
PRODUCT = Rule(
    "(m x k) @ (k x n) in square blocks of side s = min(m, k, n)",
    "ceil(mn(2k - 1) s^(omega - 3))",
    "1 + lg k",
    _product,
)
SORT = Rule(
    "Batcher's bitonic network on n elements padded to 2^p, m times",
    "m 2^p p(p + 1)/4",
    "p(p + 1)/2",
    _sort,
)
