"""Random vectors. NumPy draws them from its stream, and the functions here say what that costs."""

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import Tensor
from pram.array.operands import lift, settled
from pram.array.operations import Function
from pram.array.primitives import Primitive, sharing
from pram.cost import CostRow
from pram.memory.placeholders import Data, Placeholder, Shape
from pram.memory.shapes import as_shape, broadcast
from pram.rules.arguments import Sizes
from pram.rules.table import ELEMENTWISE, MULTINOMIAL


def _pretend(name: str, rule: CostRow, dtype: type) -> Primitive:
    """A draw of a given shape that is only charged. It leaves the stream alone, and gives ones."""

    def evaluate(*parameters: Data, shape: Shape) -> Tensor:
        return np.ones(shape, dtype)

    def blank(*parameters: Data, shape: Shape) -> Placeholder:
        return Placeholder(shape, dtype)

    return Primitive(name, evaluate, blank, rule, readers=sharing)


_gammas = _pretend("gamma", ELEMENTWISE, float)
_normals = _pretend("standard_normal", ELEMENTWISE, float)
_counts = _pretend("multinomial", MULTINOMIAL, int)


def _batch(size: Sizes | None) -> Shape:
    return () if size is None else as_shape(settled(size))


def _dirichlet(alpha: ArrayLike, size: Sizes | None = None) -> object:
    """Gamma variates, divided by their sum."""
    alpha = lift(alpha)
    if alpha.ndim != 1:
        raise ValueError(f"alpha must be a vector, not of shape {alpha.shape}")
    draws = _gammas(alpha, shape=_batch(size) + alpha.shape)
    return draws / draws.sum(-1, keepdims=True)


def _multinomial(n: ArrayLike, pvals: ArrayLike, size: Sizes | None = None) -> object:
    pvals = lift(pvals)
    if not pvals.ndim:
        raise ValueError("pvals must have at least one axis")
    trials = n if type(n) is int else lift(n)
    batch = broadcast([getattr(trials, "shape", ()), pvals.shape[:-1], _batch(size)])
    return _counts(trials, pvals, shape=batch + pvals.shape[-1:])


def _multivariate_normal(
    mean: ArrayLike,
    cov: ArrayLike,
    size: Sizes | None = None,
    check_valid: str = "warn",
    tol: float = 1e-8,
    *,
    method: str = "svd",
) -> object:
    """Standard normal vectors, times a square root of the covariance that `method` finds."""
    mean, cov = lift(mean), lift(cov)
    if mean.ndim != 1 or cov.shape != mean.shape * 2:
        raise ValueError(f"a mean of shape {mean.shape} and a cov of {cov.shape} do not match")
    if method == "cholesky":
        root = np.linalg.cholesky(cov)
    elif method == "eigh":
        variances, directions = np.linalg.eigh(cov)
        root = directions * np.sqrt(variances)
    elif method == "svd":
        directions, variances, _ = np.linalg.svd(cov)
        root = directions * np.sqrt(variances)
    else:
        raise ValueError("method must be one of {'eigh', 'svd', 'cholesky'}")
    return _normals(shape=_batch(size) + mean.shape) @ root.T + mean


VECTOR_RULES: dict[str, Function] = {
    "dirichlet": _dirichlet,
    "multinomial": _multinomial,
    "multivariate_normal": _multivariate_normal,
}
