"""Linear systems and factorisations."""

import operator
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import Tensor, data_of
from pram.array.operands import lift
from pram.array.operations import RULES, Function, implements, require
from pram.array.primitives import Primitive
from pram.array.reads import read
from pram.cost import CostRow
from pram.memory.placeholders import Data, Placeholder, Shape
from pram.memory.shapes import broadcast, sample, spec
from pram.rules.arguments import Norm
from pram.rules.copies import arange
from pram.rules.factoring import CHOLESKY, DETERMINANT, EIGEN, ITERATIVE, JACOBI, QR, SOLVE


def matrices(a: Data, square: bool) -> tuple[Shape, int, int]:
    """The shape of the stack, and the rows and columns of each matrix in it."""
    shape = spec(a).shape
    if len(shape) < 2 or (square and shape[-1] != shape[-2]):
        raise np.linalg.LinAlgError(f"expected {'square ' * square}matrices, not shape {shape}")
    return shape[:-2], shape[-2], shape[-1]


def _factorisation(
    function: Function, rule: CostRow, shapes: Callable[..., list[Shape]], square: bool = True
) -> None:
    """`shapes(m, n, *options)` lists the shapes of the results for one (m x n) matrix."""

    def shape(a: Data, *args: object, **kwargs: object) -> object:
        batch, m, n = matrices(a, square)
        # Before 2.5, NumPy's eigenvalues are real if the data allow. Without data they are complex.
        probe = function(sample(a) * 1j if rule is EIGEN else sample(a), *args, **kwargs)
        pairs = zip(
            shapes(m, n, *args, **kwargs),
            probe if isinstance(probe, tuple) else [probe],
            strict=True,
        )
        parts = [Placeholder(batch + sizes, part.dtype) for sizes, part in pairs]
        return probe._make(parts) if hasattr(probe, "_make") else parts[0]

    fails = None if rule in (DETERMINANT, QR) else np.linalg.LinAlgError
    implements(function)(
        Primitive(function.__name__, function, shape, rule, 1, rule in ITERATIVE, fails)
    )


def _qr_shapes(m: int, n: int, mode: str = "reduced") -> list[Shape]:
    k = m if mode == "complete" else min(m, n)
    return [(k, n)] if mode == "r" else [(m, k), (k, n)]


def svd_shapes(
    m: int, n: int, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False
) -> list[Shape]:
    k = min(m, n)
    if not compute_uv:
        return [(k,)]
    return [(m, m), (k,), (n, n)] if full_matrices else [(m, k), (k,), (k, n)]


_factorisation(np.linalg.inv, SOLVE, lambda m, n: [(n, n)])
_factorisation(np.linalg.det, DETERMINANT, lambda m, n: [()])
_factorisation(np.linalg.slogdet, DETERMINANT, lambda m, n: [(), ()])
_factorisation(np.linalg.cholesky, CHOLESKY, lambda m, n, upper=False: [(n, n)])
_factorisation(np.linalg.eigh, JACOBI, lambda m, n, UPLO="L": [(n,), (n, n)])
_factorisation(np.linalg.eigvalsh, JACOBI, lambda m, n, UPLO="L": [(n,)])
_factorisation(np.linalg.eig, EIGEN, lambda m, n: [(n,), (n, n)])
_factorisation(np.linalg.eigvals, EIGEN, lambda m, n: [(n,)])
_factorisation(np.linalg.svd, JACOBI, svd_shapes, square=False)
_factorisation(np.linalg.svdvals, JACOBI, lambda m, n: [(min(m, n),)], square=False)
_factorisation(np.linalg.qr, QR, _qr_shapes, square=False)
_householder = RULES[np.linalg.qr].rule


@implements(np.linalg.qr)
def _qr(a: Tensor, mode: str = "reduced") -> object:
    require("numpy.linalg.qr", "mode", mode, "reduced", "complete", "r")
    return _householder(a, mode)


def solution_shape(a: Data, b: Data) -> Shape:
    batch, _, n = matrices(a, square=True)
    sides = spec(b).shape
    if sides[-2:][:1] != (n,):
        raise ValueError(f"solve: shapes {spec(a).shape} and {sides} do not match")
    return broadcast([batch, sides[:-2]]) + sides[-2:]


def _solution(a: Data, b: Data) -> Placeholder:
    return Placeholder(solution_shape(a, b), np.linalg.solve(sample(a), sample(b)).dtype)


implements(np.linalg.solve)(
    Primitive("solve", np.linalg.solve, _solution, SOLVE, 2, fails=np.linalg.LinAlgError)
)


@implements(np.linalg.matrix_power)
def _matrix_power(a: Tensor, n: int) -> object:
    """Repeated squaring."""
    side, n = matrices(data_of(a), square=True)[1], operator.index(n)
    if n == 0:
        index = arange(0, side, 1, None)
        return np.broadcast_to(index[:, None] == index, a.shape).astype(a.dtype)
    squares = [np.linalg.inv(a) if n < 0 else a]
    for _ in range(abs(n).bit_length() - 1):
        squares.append(squares[-1] @ squares[-1])
    return reduce(operator.matmul, [s for bit, s in enumerate(squares) if abs(n) >> bit & 1])


def _significant(values: Tensor, rtol: ArrayLike | None, side: int) -> Tensor:
    """Which singular values count, of a matrix whose longer side is given."""
    rtol = side * float(np.finfo(values.dtype).eps) if rtol is None else rtol
    large: Tensor = values > values[..., :1] * (lift(rtol)[..., None] if np.ndim(rtol) else rtol)
    return large


def pseudoinverse(a: Tensor, rtol: ArrayLike | None) -> tuple[Tensor, Tensor]:
    """It comes with a flag for each singular value that counts."""
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    large = _significant(s, rtol, max(a.shape[-2:]))
    return vh.conj().mT @ (u.conj().mT / np.where(large, s, np.inf)[..., None]), large


@implements(np.linalg.pinv)
def _pinv(
    a: Tensor,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = 1e-15,
) -> Tensor:
    return pseudoinverse(a, rtol if rcond is None else rcond)[0]


@implements(np.linalg.matrix_rank)
def _matrix_rank(
    A: Tensor,
    tol: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | None = None,
) -> object:
    s = np.linalg.svdvals(np.atleast_2d(A))
    large = _significant(s, rtol, max(A.shape[-2:])) if tol is None else s > lift(tol)[..., None]
    return np.count_nonzero(large, axis=-1)


@implements(np.linalg.cond)
def _cond(x: Tensor, p: Norm = None) -> object:
    if p is None or p in (2, -2):
        s = np.linalg.svdvals(x)
        return s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]
    return np.linalg.matrix_norm(x, ord=p) * np.linalg.matrix_norm(np.linalg.inv(x), ord=p)


def least_squares(a: Tensor, b: Tensor, rcond: float | None) -> tuple[Tensor, Tensor, Tensor]:
    """The solution, the singular values, and a flag for each of those that counts."""
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    large = _significant(s, rcond, max(a.shape))
    return (vh.conj().T / np.where(large, s, np.inf)) @ (u.conj().T @ b), s, large


@implements(np.linalg.lstsq)
def lstsq(
    a: Tensor, b: Tensor, rcond: float | None = None
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """NumPy gives residuals only at full rank, so with more rows than columns the rank is read."""
    a, b = lift(a), lift(b)
    (m, n), (x, s, large) = a.shape, least_squares(a, b, rcond)
    rank = large.sum(dtype=np.int32)
    full = m > n and read(rank, at_most=n) == n
    return x, (abs(a @ x - b) ** 2).sum(0).reshape(-1) if full else s[:0], rank, s
