"""The rows of the cost table for matrix factorisations.

Most are recursive block algorithms, which split the columns in half. Their products stay unpriced
in the charge, so that they follow omega.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from pram.cost import Charge, CostRow, lg
from pram.host.tree import leaves
from pram.memory.placeholders import Data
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


def _lu(m: int, n: int) -> Charge:
    """It also gives the inverse of L. A column finds its pivot, swaps two rows and is scaled."""
    k, column = min(m, n), Charge(3 * m + 2 * n - 1, lg(m) + 3 + spread(m))
    square = _by_halves(k, column, lambda a, b: _eliminate(a, b, m - a))
    return in_turn(square, product_charge(k, k, n - k)) if n > k else square


def _cholesky(n: int) -> Charge:
    return _by_halves(n, Charge(2, 2), lambda a, b: _eliminate(a, b, b))


def _substitute(n: int, columns: int) -> Charge:
    """Solve with the upper half of a triangle, take that out of the lower half, and solve that."""

    def between(a: int, b: int) -> Charge:
        return in_turn(product_charge(b, a, columns), Charge(b * columns, 1))

    return _by_halves(n, Charge(columns, 1 + spread(columns)), between)


def _solve(n: int, columns: int) -> Charge:
    substitute = product_charge(n, n, columns)
    return in_turn(
        _lu(n, n), _triangular_inverse(n), Charge(n * columns, 1), substitute, substitute
    )


def _reflect(m: int, k: int, columns: int) -> Charge:
    """Apply k reflections, in the compact form I - Y T Y', to an (m x columns) matrix."""
    sides = (k, m, columns), (k, k, columns), (m, k, columns)
    return in_turn(*[product_charge(*side) for side in sides], Charge(m * columns, 1))


def _reflector(m: int) -> Charge:
    """Find the reflection that leaves one entry of a column of m."""
    return Charge(3 * m + 3, lg(m) + 5 + spread(m))


def _qr(m: int, n: int, columns_of_q: int) -> Charge:
    def between(a: int, b: int) -> Charge:
        return in_turn(_reflect(m, a, b), product_charge(a, m, b), _corner(a, b))

    k = min(m, n)
    rest = [_reflect(m, k, columns) for columns in (n - k, columns_of_q) if columns]
    return in_turn(_by_halves(k, _reflector(m), between), *rest)


def _jacobi(m: int, n: int) -> Charge:
    """A round takes three dot products for each pair of columns, an angle, and a rotation."""
    one_round = Charge((n + 1) // 2 * (12 * m + 6 * n + 7), lg(m) + 13 + spread(m))
    return _repeated((lg(n) + 6) * n, one_round)


def _pivoted_qr(m: int, n: int, columns_of_q: int) -> Charge:
    """A step finds the longest column, swaps it to the front, and reflects all the others."""
    longest = Charge(2 * m * n + 2 * m, lg(m) + lg(n) + 2 + spread(m))
    steps = _repeated(min(m, n), in_turn(longest, _reflector(m), _reflect(m, 1, n)))
    return in_turn(steps, _reflect(m, min(m, n), columns_of_q)) if columns_of_q else steps


def _eigen(n: int, sets_of_vectors: int) -> Charge:
    """Reduce to Hessenberg's form, iterate to Schur's, and find that triangle's eigenvectors.

    A double-shift step on k rows is a chain of k - 1 reflections of three rows and three columns.
    With two steps for each eigenvalue there are n(n - 1) of those.
    """
    updated = 2 if sets_of_vectors else 1  # the matrix, and the product of the reflections
    column = in_turn(_reflector(n), _reflect(n, 1, n), _reflect(updated * n, 1, n))
    chased = Charge(10 * n * updated + 12, 17 + spread(n))
    steps = [Charge(n, 1), _repeated(max(n - 2, 0), column), _repeated(n * (n - 1), chased)]
    if sets_of_vectors:
        normalise = Charge(3 * n * n, lg(n) + 3 + spread(n))
        vectors = in_turn(side_by_side(n, _substitute(n, 1)), product_charge(n, n, n), normalise)
        steps.append(side_by_side(sets_of_vectors, vectors))
    return in_turn(*steps)


def _exponential(n: int, squarings: int) -> Charge:
    """Higham's degree 13: a scaling, six products, their sums, and one linear system."""
    product, sums = product_charge(n, n, n), Charge(28 * n * n, 7)
    return in_turn(
        Charge(n * n, 1), _repeated(6, product), sums, _solve(n, n), *[product] * squarings
    )


def _each(charge: Callable[..., Charge]) -> Callable[..., Charge]:
    """The rule for a stack of matrices, from `charge(results, rows, columns)` for one."""

    def stacked(result: object, a: Data, *_: object, **__: object) -> Charge:
        shape = 1, 1, *spec(a).shape  # SciPy takes a number for a matrix of one
        return side_by_side(math.prod(shape[:-2]), charge(leaves(result), *shape[-2:]))

    return stacked


def _each_system(charge: Callable[[int, int], Charge]) -> Callable[..., Charge]:
    """The same from `charge(n, right-hand sides)`, for a function that solves linear systems."""

    def stacked(result: Data, a: Data, *_: object) -> Charge:
        shape = 1, *spec(a).shape
        count, n = math.prod(shape[:-2]), shape[-1]
        return side_by_side(count, charge(n, result.size // max(count * n, 1)))

    return stacked


def _singular(results: list[Data], m: int, n: int) -> Charge:
    m, n = max(m, n), min(m, n)
    widest = max(results[0].shape[-1], results[-1].shape[-2]) if len(results) > 1 else 0
    return in_turn(_jacobi(m, n), *([_qr(m, n, m)] if widest > n else []))


def _generalised(results: list[Data], m: int, n: int) -> Charge:
    reduce, vectors = _repeated(2, _substitute(n, n)), [_substitute(n, n)] * (len(results) - 1)
    return in_turn(_cholesky(n), reduce, _jacobi(n, n), *vectors)


def _two_triangles(n: int, columns: int) -> Charge:
    return _repeated(2, _substitute(n, columns))


def exponential_charge(squarings: int) -> Callable[..., Charge]:
    return _each(lambda results, m, n: _exponential(n, squarings))


SOLVE = CostRow(
    "solve, inv",
    "Toledo's recursive LU with partial pivoting, inverses of the triangles, two products with "
    "the k right-hand sides",
    "O(n^omega + product(n, n, k))",
    "O(n lg n)",
    _each_system(_solve),
)
DETERMINANT = CostRow(
    "det, slogdet",
    "the same LU, and a tree over its diagonal",
    "O(n^omega)",
    "O(n lg n)",
    _each(lambda results, m, n: in_turn(_lu(n, n), Charge(4 * n, lg(n) + 2))),
)
CHOLESKY = CostRow(
    "cholesky",
    "recursive block Cholesky",
    "O(n^omega)",
    "O(n)",
    _each(lambda results, m, n: _cholesky(n)),
)
QR = CostRow(
    "qr",
    "Elmroth and Gustavson's recursive Householder QR of an (m x n) matrix",
    "O(m n^(omega - 1))",
    "O(n lg m)",
    _each(lambda results, m, n: _qr(m, n, results[0].shape[-1] if len(results) > 1 else 0)),
)
JACOBI = CostRow(
    "eigh, svd (marked as declared)",
    "Brent and Luk's parallel Jacobi on (m x n), assumed to take lg n + 6 sweeps",
    "O(m n^2 lg n)",
    "O(n lg n lg m)",
    _each(_singular),
)
EIGEN = CostRow(
    "eig, eigvals (marked as declared)",
    "Householder's reduction to Hessenberg form, then Francis's QR iteration, assumed to take two "
    "steps for each eigenvalue",
    "O(n^3)",
    "O(n^2)",
    _each(lambda results, m, n: _eigen(n, len(results) - 1)),
)
LU = CostRow(
    "SciPy's lu_factor; lu with `permute_l` or `p_indices`",
    "the LU of `solve`, on (m x n) with k = min(m, n)",
    "O(mn k^(omega - 2))",
    "O(k lg m)",
    _each(lambda results, m, n: _lu(m, n)),
)
LU_WITH_MATRIX = CostRow(
    "SciPy's lu",
    "the same, and a write of the permutation matrix",
    "LU + m^2",
    "LU + 1",
    _each(lambda results, m, n: in_turn(_lu(m, n), Charge(m * m, 1))),
)
TRIANGULAR = CostRow(
    "SciPy's solve_triangular",
    "recursive block substitution with k right-hand sides",
    "k n^2 at omega = 3",
    "O(n)",
    _each_system(_substitute),
)
FROM_CHOLESKY = CostRow(
    "SciPy's cho_solve",
    "two such substitutions",
    "2k n^2 at omega = 3",
    "O(n)",
    _each_system(_two_triangles),
)
FROM_LU = CostRow(
    "SciPy's lu_solve",
    "n swaps of rows, in turn, and two substitutions",
    "2k n^2 + 2kn at omega = 3",
    "O(n)",
    _each_system(
        lambda n, columns: in_turn(Charge(2 * n * columns, n), _two_triangles(n, columns))
    ),
)
POSITIVE = CostRow(
    'SciPy\'s solve, inv with `assume_a="pos"`',
    "cholesky, then two substitutions",
    "O(n^omega + product(n, n, k))",
    "O(n)",
    _each_system(lambda n, columns: in_turn(_cholesky(n), _two_triangles(n, columns))),
)
PIVOTED_QR = CostRow(
    "SciPy's qr with `pivoting`",
    "Businger and Golub's QR of (m x n), in k = min(m, n) steps of one column",
    "O(mnk)",
    "O(k lg(mn))",
    _each(lambda results, m, n: _pivoted_qr(m, n, results[0].shape[-1] if len(results) > 2 else 0)),
)
GENERALISED = CostRow(
    "SciPy's eigh of two matrices (marked as declared)",
    "cholesky of the second, two substitutions, eigh, and a substitution for the vectors",
    "O(n^3 lg n)",
    "O(n lg^2 n)",
    _each(_generalised),
)
EXPONENTIAL = CostRow(
    "SciPy's expm",
    "Higham's scaling and squaring: the 1-norm, which is read, a Padé approximant of degree 13, "
    "and s = lg(norm / 5.37) squarings",
    "(6 + s) products + solve + O(n^2)",
    "O((n + s) lg n)",
    exponential_charge(0),
)
ITERATIVE = JACOBI, EIGEN, GENERALISED
"""How many steps these take is assumed, not observed, so reports mark them as declared."""
