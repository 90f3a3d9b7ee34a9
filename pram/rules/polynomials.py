"""Evaluating and fitting polynomials."""

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import Tensor
from pram.array.operands import lift
from pram.array.operations import implements
from pram.rules.copies import fill
from pram.rules.linalg import least_squares, lstsq


@implements(np.polyval, by_type=True)
def _polyval(p: ArrayLike, x: Tensor) -> Tensor:
    """Horner's rule, as in NumPy, so the depth grows with the degree."""
    y: Tensor = np.zeros_like(lift(x))
    for coefficient in lift(p):
        y = y * x + coefficient
    return y


@implements(np.vander)
def _vander(x: Tensor, N: int | None = None, increasing: bool = False) -> Tensor:
    """The powers are a scan of products along each row."""
    x = lift(x)
    if x.ndim != 1:
        raise ValueError("x must be a one-dimensional array or sequence.")
    count, dtype = x.size if N is None else int(N), np.promote_types(x.dtype, int)
    bases = np.broadcast_to(x[:, None], (x.size, max(count - 1, 0)))
    powers = [fill(1, (x.size, min(count, 1)), dtype), np.cumprod(bases, 1, dtype)]
    return np.concatenate(powers if increasing else [powers[1][:, ::-1], powers[0]], 1)


@implements(np.polyfit)
def _polyfit(
    x: ArrayLike,
    y: ArrayLike,
    deg: int,
    rcond: float | None = None,
    full: bool = False,
    w: ArrayLike | None = None,
    cov: bool | str = False,
) -> object:
    """As in NumPy: least squares on the powers of x, each scaled to length one."""
    points, values = (a if a.dtype.kind in "fc" else a.astype(float) for a in map(lift, (x, y)))
    terms = int(deg) + 1
    if terms < 1:
        raise ValueError("expected deg >= 0")
    if points.ndim != 1 or values.ndim not in (1, 2) or values.shape[0] != points.size:
        raise TypeError(f"cannot fit y of shape {values.shape} to x of shape {points.shape}")
    rcond = points.size * np.finfo(points.dtype).eps if rcond is None else rcond
    powers = _vander(points, terms)
    if w is not None:
        powers, values = powers * lift(w)[:, None], (values.T * lift(w)).T
    lengths = np.sqrt((powers * powers).sum(0))
    powers = powers / lengths
    if full:
        scaled, residuals, rank, singular_values = lstsq(powers, values, rcond)
        return (scaled.T / lengths).T, residuals, rank, singular_values, rcond
    scaled = least_squares(powers, values, rcond)[0]
    coefficients = (scaled.T / lengths).T
    if not cov:
        return coefficients
    covariance = np.linalg.inv(powers.T @ powers) / np.outer(lengths, lengths)
    covariance = covariance if values.ndim == 1 else covariance[..., None]
    if cov != "unscaled":
        if points.size <= terms:
            raise ValueError("scaling the covariance takes more points than coefficients")
        squares = (abs(powers @ scaled - values) ** 2).sum(0)
        covariance = covariance * (squares / (points.size - terms))
    return coefficients, covariance
