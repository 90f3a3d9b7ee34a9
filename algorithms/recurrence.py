"""The rank-one recurrence x_t = c_t (I - u_t v_t') x_(t-1) + w_t (Problems 2 and 3).

A run of consecutive steps is an affine map. Going up a dyadic tree, Lemma 4 merges neighbouring
maps, a whole level at a time; going down, each map carries the point before it to the point after
it. All T iterates take depth O(log T log(dT)), one logarithm less than Proposition 2 states.

Each map keeps its own scalar factor where Corollary 3 divides by the product of the c_t, so c_t = 0
needs no special case and nothing overflows. A product is stored as I - AB', which loses a
contraction below the rounding error of 1: if factors c_t > 1 undo such a one, use short blocks.
"""

from types import EllipsisType
from typing import NamedTuple, TypeVar

import numpy as np

import pram
import pram.numpy as xp
from algorithms.leaves import Leaves, leaf_size
from pram import Tensor


def merge_low_rank(a0: Tensor, b0: Tensor, a1: Tensor) -> Tensor:
    """Lemma 4: the A of I - AB' = (I - A0 B0')(I - A1 B1'), when B is B1 followed by B0.

    Every factor is given transposed, with shape (..., rank, d). The A's may have more columns than
    B0, which is then taken to be zero there.
    """
    links = a1[..., : b0.shape[-1]] @ b0.mT
    return np.concatenate([a1 - combine(links, a0), a0], axis=-2)


def combine(weights: Tensor, rows: Tensor) -> Tensor:
    """weights @ rows. At rank one the broadcast product costs the same and runs faster."""
    return weights * rows if rows.shape[-2] == 1 else weights @ rows


def _nodes(start: int, stop: int | None = None) -> tuple[EllipsisType | slice, ...]:
    """The index of every other node of a level."""
    return ..., slice(start, stop, 2), slice(None), slice(None)


class _LowRank(NamedTuple):
    """One level of maps x -> c (x - (x b') a) + w on row vectors. Axis -3 runs over the nodes."""

    c: Tensor
    a: Tensor
    b: Tensor
    w: Tensor

    def apply(self, x: Tensor) -> Tensor:
        return self.c * (x - combine(x @ self.b.mT, self.a)) + self.w

    def merged(self) -> "_LowRank | _Dense":
        *batch, count, rank, dim = self.b.shape
        if 2 * rank > dim:  # d x d matrices are now smaller than the factors
            m = combine(self.b.mT, self.a)
            # In place, since this is the largest array of all.
            np.subtract(xp.eye(dim), m, out=m)
            m *= self.c
            return _Dense(m, self.w).merged()
        first, then = _alternate(self, 0, count - 1), _alternate(self, 1)
        b = self.b[..., : count - count % 2, :, :].reshape((*batch, count // 2, 2 * rank, dim))
        a = merge_low_rank(then.a, then.b, first.a)
        return _LowRank(first.c * then.c, a, b, then.apply(first.w))


class _Dense(NamedTuple):
    """One level of maps x -> x m + w."""

    m: Tensor
    w: Tensor

    def apply(self, x: Tensor) -> Tensor:
        return x @ self.m + self.w

    def merged(self) -> "_Dense":
        first, then = _alternate(self, 0, self.w.shape[-3] - 1), _alternate(self, 1)
        return _Dense(first.m @ then.m, then.apply(first.w))


Level = TypeVar("Level", bound=_LowRank | _Dense)


def _alternate(level: Level, start: int, stop: int | None = None) -> Level:
    index = _nodes(start, stop)
    return type(level)(*[part[index] for part in level])


def _steps(c: Tensor, u: Tensor, v: Tensor, w: Tensor) -> _LowRank:
    u, v, w = (xp.asarray(a, float)[..., None, :] for a in (u, v, w))
    return _LowRank(c[..., None, None], u, v, w)


def _descend(level: _LowRank | _Dense, xs: Tensor) -> None:
    """Given the first row of xs, fill in the point after each map of the level."""
    count = level.w.shape[-3]
    if count > 1:
        _descend(level.merged(), xs[_nodes(0)])
    xs[_nodes(1)] = _alternate(level, 0).apply(xs[_nodes(0, count)])


def _points(x0: Tensor, level: _LowRank) -> Tensor:
    """x0, and the point after each map."""
    *batch, count, _, dim = level.w.shape
    xs = xp.zeros((*batch, count + 1, 1, dim))
    xs[..., 0, 0, :] = x0
    if count:
        _descend(level, xs)
    return xs


@pram.subroutine
def _block(x0: Tensor, c: Tensor, u: Tensor, v: Tensor, w: Tensor, leaf: int) -> Tensor:
    *batch, count, dim = w.shape
    if (size := leaf_size(leaf, count, dim)) == 1:
        return _points(x0, _steps(c, u, v, w))[..., 0, :]
    leaves = Leaves.of(c, u, v, w, size)
    starts = _points(x0, _LowRank(*(part[..., :-1, :, :] for part in leaves.maps())))
    later = leaves.iterates(starts).reshape((*batch, -1, dim))[..., :count, :]
    return np.concatenate([starts[..., 0, :, :], later], axis=-2)


def _check(x0: Tensor, c: Tensor, u: Tensor, v: Tensor, w: Tensor) -> None:
    shape = w.shape
    if not (len(shape) > 1 and u.shape == v.shape == shape and shape[-2] > 0) or (
        (c.shape, x0.shape[-1:]) != (shape[-2:-1], shape[-1:])
    ):
        raise ValueError(
            "the recurrence needs c of shape (T,), u, v and w of one shape (..., T, d) with "
            f"T >= 1, and x0 of shape (..., d); got {[a.shape for a in (c, u, v, w, x0)]}"
        )


@pram.scope("recurrence")
def all_iterates(
    x0: Tensor, c: Tensor, u: Tensor, v: Tensor, w: Tensor, block: int | None = None, leaf: int = 1
) -> Tensor:
    """Problem 2: x_0, ..., x_T, with shape (..., T + 1, d).

    With a block size S, the blocks run one after another and each is a tree (Corollary 4): the
    depth grows to O((T/S) log S log(dS)) and the work falls to about d T S^(omega - 2).
    A leaf of the tree holds up to `leaf` steps, which changes constants only.

    >>> ones = np.ones((3, 1))
    >>> all_iterates(np.array([8.0]), np.ones(3), ones / 2, ones, 0 * ones).ravel()
    array([8., 4., 2., 1.])
    """
    _check(x0, c, u, v, w)
    *batch, count, dim = w.shape
    if block is None or block >= count:
        return _block(x0, c, u, v, w, leaf)
    if block < 1:
        raise ValueError(f"the block size must be at least 1, not {block}")
    xs = xp.zeros((*batch, count + 1, dim))
    xs[..., 0, :] = x0
    whole = count - count % block

    def advance(x: Tensor, c: Tensor, u: Tensor, v: Tensor, w: Tensor, out: Tensor) -> Tensor:
        out[...] = points = _block(x, c, u, v, w, leaf)[..., 1:, :]
        return points[..., -1, :]

    rows = u, v, w, xs[..., 1:, :]
    blocks = [np.moveaxis(a[..., :whole, :].reshape((*batch, -1, block, dim)), -3, 0) for a in rows]
    x = pram.loop(advance, xs[..., 0, :], over=[c[:whole].reshape(-1, block), *blocks])
    if whole < count:
        advance(x, c[whole:], *[a[..., whole:, :] for a in rows])
    return xs


@pram.scope("recurrence")
def last_iterate(x0: Tensor, c: Tensor, u: Tensor, v: Tensor, w: Tensor) -> Tensor:
    """Problem 3: x_T alone, by the upward sweep (Lemma 5 and Corollary 3)."""
    _check(x0, c, u, v, w)

    def climb(level: _LowRank | _Dense, x: Tensor) -> Tensor:
        count = level.w.shape[-3]
        if count > 1:
            x = climb(level.merged(), x)
        return _alternate(level, count - 1).apply(x) if count % 2 else x

    return climb(_steps(c, u, v, w), x0[..., None, None, :])[..., 0, 0, :]
