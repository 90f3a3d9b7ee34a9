"""Linear systems and factorisations."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from pram.array.array import data_of
from pram.array.operands import lift
from pram.array.operations import RULES, implements, require
from pram.array.primitives import Primitive
from pram.array.reads import read
from pram.cost import Rule
from pram.memory.placeholders import Placeholder, Shape
from pram.memory.shapes import broadcast, sample, spec
from pram.rules.copies import arange
from pram.rules.factoring import CHOLESKY, DETERMINANT, JACOBI, QR, SOLVE


def _matrices(a: Any, square: bool) -> tuple[Shape, int, int]:
    shape = spec(a).shape
    if len(shape) < 2 or (square and shape[-1] != shape[-2]):
        raise np.linalg.LinAlgError(f"expected {'square ' * square}matrices, not shape {shape}")
    return shape[:-2], shape[-2], shape[-1]


def _factorisation(
    function: Any, rule: Rule, shapes: Callable[..., list[Shape]], square: bool = True
) -> None:
    """`shapes(m, n, *options)` lists the shapes of the results for one (m x n) matrix."""

    def shape(a: Any, *args: Any, **kwargs: Any) -> Any:
        batch, m, n = _matrices(a, square)
        probe = function(sample(a), *args, **kwargs)
        pairs = zip(
            shapes(m, n, *args, **kwargs),
            probe if isinstance(probe, tuple) else [probe],
            strict=True,
        )
        parts = [Placeholder(batch + sizes, part.dtype) for sizes, part in pairs]
        return probe._make(parts) if hasattr(probe, "_make") else parts[0]

    # How many sweeps an iteration takes is assumed, not observed, so reports must flag it.
    fails = None if rule in (DETERMINANT, QR) else np.linalg.LinAlgError
    implements(function)(
        Primitive(function.__name__, function, shape, rule, 1, rule is JACOBI, fails)
    )


def _qr_shapes(m: int, n: int, mode: str = "reduced") -> list[Shape]:
    k = m if mode == "complete" else min(m, n)
    return [(k, n)] if mode == "r" else [(m, k), (k, n)]


def _svd_shapes(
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
_factorisation(np.linalg.svd, JACOBI, _svd_shapes, square=False)
_factorisation(np.linalg.svdvals, JACOBI, lambda m, n: [(min(m, n),)], square=False)
_factorisation(np.linalg.qr, QR, _qr_shapes, square=False)
_householder = RULES[np.linalg.qr].rule


@implements(np.linalg.qr)
def _qr(a: Any, mode: str = "reduced") -> Any:
    require("numpy.linalg.qr", "mode", mode, "reduced", "complete", "r")
    return _householder(a, mode)


def _solution(a: Any, b: Any) -> Placeholder:
    batch, _, n = _matrices(a, square=True)
    b = spec(b)
    if b.shape[-2:][:1] != (n,):
        raise ValueError(f"solve: shapes {spec(a).shape} and {b.shape} do not match")
    shape = broadcast([batch, b.shape[:-2]]) + b.shape[-2:]
    return Placeholder(shape, np.linalg.solve(sample(a), sample(b)).dtype)


implements(np.linalg.solve)(
    Primitive("solve", np.linalg.solve, _solution, SOLVE, 2, fails=np.linalg.LinAlgError)
)


@implements(np.linalg.matrix_power)
def _matrix_power(a: Any, n: int) -> Any:
    """Repeated squaring."""
    side, n = _matrices(data_of(a), square=True)[1], operator.index(n)
    if n == 0:
        index = arange(0, side, 1, None)
        return np.broadcast_to(index[:, None] == index, a.shape).astype(a.dtype)
    squares = [np.linalg.inv(a) if n < 0 else a]
    for _ in range(abs(n).bit_length() - 1):
        squares.append(squares[-1] @ squares[-1])
    return reduce(operator.matmul, [s for bit, s in enumerate(squares) if abs(n) >> bit & 1])


def _significant(values: Any, rtol: Any, side: int) -> Any:
    rtol = side * float(np.finfo(values.dtype).eps) if rtol is None else rtol
    return values > values[..., :1] * (rtol[..., None] if np.ndim(rtol) else rtol)


@implements(np.linalg.pinv)
def _pinv(a: Any, rcond: Any = None, hermitian: bool = False, *, rtol: Any = 1e-15) -> Any:
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    large = _significant(s, rtol if rcond is None else rcond, max(a.shape[-2:]))
    return vh.conj().mT @ (u.conj().mT / np.where(large, s, np.inf)[..., None])


@implements(np.linalg.matrix_rank)
def _matrix_rank(A: Any, tol: Any = None, hermitian: bool = False, *, rtol: Any = None) -> Any:
    s = np.linalg.svdvals(np.atleast_2d(A))
    large = _significant(s, rtol, max(A.shape[-2:])) if tol is None else s > lift(tol)[..., None]
    return np.count_nonzero(large, axis=-1)


@implements(np.linalg.cond)
def _cond(x: Any, p: Any = None) -> Any:
    if p in (None, 2, -2):
        s = np.linalg.svdvals(x)
        return s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]
    return np.linalg.matrix_norm(x, ord=p) * np.linalg.matrix_norm(np.linalg.inv(x), ord=p)


@implements(np.linalg.lstsq)
def _lstsq(a: Any, b: Any, rcond: Any = None) -> tuple[Any, ...]:
    """NumPy gives residuals only at full rank, so with more rows than columns the rank is read."""
    a, b = lift(a), lift(b)
    (m, n), (u, s, vh) = a.shape, np.linalg.svd(a, full_matrices=False)
    large = _significant(s, rcond, max(m, n))
    x = (vh.conj().T / np.where(large, s, np.inf)) @ (u.conj().T @ b)
    rank = large.sum(dtype=np.int32)
    full = m > n and read(rank, at_most=n) == n
    return x, (abs(a @ x - b) ** 2).sum(0).reshape(-1) if full else s[:0], rank, s
