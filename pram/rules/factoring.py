"""The rows of the cost table for matrix factorisations.

Each is the recursive block algorithm, which splits the columns in half. Its products stay unpriced
in the charge, so that they follow omega.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from pram.cost import Charge, Rule, lg
from pram.memory.shapes import spec
from pram.rules.table import in_turn, product_charge, side_by_side, spread


def _splits(n: int) -> Iterator[list[tuple[int, int, int]]]:
    """For each level of the recursion on n columns: (left, right, how many such splits)."""
    sizes = Counter({n: 1})
    while level := [(k - k // 2, k // 2, count) for k, count in sizes.items() if k > 1]:
        yield level
        sizes = Counter()
        for left, right, count in level:
            sizes[left] += count
            sizes[right] += count


def _repeated(count: int, step: Charge) -> Charge:
    return side_by_side(count, step)._replace(depth=count * step.depth)


def _by_halves(n: int, column: Charge, between: Callable[[int, int], Charge]) -> Charge:
    """Factor the left half, update the right half with it, and then factor that."""
    updates = [_repeated(count, between(a, b)) for level in _splits(n) for a, b, count in level]
    return in_turn(_repeated(n, column), *updates)


def _corner(a: int, b: int) -> Charge:
    """The off-diagonal block of a triangle's inverse, from the inverses of its diagonal blocks."""
    return in_turn(product_charge(b, a, a), product_charge(b, b, a))


def _triangular_inverse(n: int) -> Charge:
    levels = [[side_by_side(count, _corner(a, b)) for a, b, count in lv] for lv in _splits(n)]
    steps = [in_turn(*level)._replace(depth=max(s.depth for s in level)) for level in levels]
    return in_turn(Charge(n, 1), *steps)


def _eliminate(a: int, b: int, rows: int) -> Charge:
    schur = in_turn(product_charge(rows, a, b), Charge(rows * b, 1))
    return in_turn(product_charge(a, a, b), schur, _corner(a, b))


def _lu(n: int) -> Charge:
    """It also gives the inverse of L. A column finds its pivot, swaps two rows and is scaled."""
    column = Charge(5 * n - 1, lg(n) + 3 + spread(n))
    return _by_halves(n, column, lambda a, b: _eliminate(a, b, n - a))


def _solve(n: int, columns: int) -> Charge:
    substitute = product_charge(n, n, columns)
    return in_turn(_lu(n), _triangular_inverse(n), Charge(n * columns, 1), substitute, substitute)


def _reflect(m: int, k: int, columns: int) -> Charge:
    """Apply k reflections, in the compact form I - Y T Y', to an (m x columns) matrix."""
    sides = (k, m, columns), (k, k, columns), (m, k, columns)
    return in_turn(*[product_charge(*side) for side in sides], Charge(m * columns, 1))


def _qr(m: int, n: int, columns_of_q: int) -> Charge:
    def between(a: int, b: int) -> Charge:
        return in_turn(_reflect(m, a, b), product_charge(a, m, b), _corner(a, b))

    k = min(m, n)
    rest = [_reflect(m, k, columns) for columns in (n - k, columns_of_q) if columns]
    return in_turn(_by_halves(k, Charge(3 * m + 3, lg(m) + 5 + spread(m)), between), *rest)


def _jacobi(m: int, n: int) -> Charge:
    """A round takes three dot products for each pair of columns, an angle, and a rotation."""
    one_round = Charge((n + 1) // 2 * (12 * m + 6 * n + 7), lg(m) + 13 + spread(m))
    return _repeated((lg(n) + 6) * n, one_round)


def _each(charge: Callable[..., Charge]) -> Callable[..., Charge]:
    """The rule for a stack of matrices, from `charge(result, rows, columns)` for one."""

    def stacked(result: Any, a: Any, *_: Any, **__: Any) -> Charge:
        *batch, m, n = spec(a).shape
        return side_by_side(math.prod(batch), charge(result, m, n))

    return stacked


def _solved(result: Any, a: Any, *_: Any) -> Charge:
    *batch, n, _ = spec(a).shape
    count = math.prod(batch)
    return side_by_side(count, _solve(n, result.size // max(count * n, 1)))


def _singular(result: Any, m: int, n: int) -> Charge:
    m, n = max(m, n), min(m, n)
    widest = max(result[0].shape[-1], result[-1].shape[-2]) if isinstance(result, tuple) else 0
    return in_turn(_jacobi(m, n), *([_qr(m, n, m)] if widest > n else []))


SOLVE = Rule(
    "solve, inv",
    "Toledo's recursive LU with partial pivoting, inverses of the triangles, two products with "
    "the k right-hand sides",
    "O(n^omega + product(n, n, k))",
    "O(n lg n)",
    _solved,
)
DETERMINANT = Rule(
    "det, slogdet",
    "the same LU, and a tree over its diagonal",
    "O(n^omega)",
    "O(n lg n)",
    _each(lambda result, m, n: in_turn(_lu(n), Charge(4 * n, lg(n) + 2))),
)
CHOLESKY = Rule(
    "cholesky",
    "recursive block Cholesky",
    "O(n^omega)",
    "O(n)",
    _each(lambda result, m, n: _by_halves(n, Charge(2, 2), lambda a, b: _eliminate(a, b, b))),
)
QR = Rule(
    "qr",
    "Elmroth and Gustavson's recursive Householder QR of an (m x n) matrix",
    "O(m n^(omega - 1))",
    "O(n lg m)",
    _each(lambda result, m, n: _qr(m, n, result[0].shape[-1] if isinstance(result, tuple) else 0)),
)
JACOBI = Rule(
    "eigh, svd (marked as declared)",
    "Brent and Luk's parallel Jacobi on (m x n), assumed to take lg n + 6 sweeps",
    "O(m n^2 lg n)",
    "O(n lg n lg m)",
    _each(_singular),
)
