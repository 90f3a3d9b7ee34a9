"""The last iterate of x_t = x_(t-1) - <v_t, x_(t-1)> u_t + w_t, in one sweep up a tree (Lemma 5).

Algorithm 2 needs only the average of its iterates. A running average is one more block of
coordinates in the same rank-one recurrence: u_t and w_t are then longer than v_t, and no step
looks at the extra coordinates. So the iterates themselves are never formed (Lemma 6), and nothing
has to come back down the tree.

A run of steps is an affine map of row vectors. Axis -3 of a level runs over its maps.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

import pram
import pram.numpy as xp
from algorithms.leaves import grouped, triangular_inverse
from algorithms.recurrence import SMALLEST_LEAF, combine, merge_low_rank
from pram import Tensor

SMALL_DIM = 8
"""Up to this d, even one step is held as a matrix: that saves depth for little more work."""


class _LowRank(NamedTuple):
    """Maps x -> x - (x b') a + w."""

    a: Tensor
    b: Tensor
    w: Tensor

    def change(self, x: Tensor) -> Tensor:
        return combine(x[..., : self.b.shape[-1]] @ self.b.mT, self.a)

    def dense(self) -> "_Dense":
        return _Dense(combine(self.b.mT, self.a), self.w)


class _Dense(NamedTuple):
    """Maps x -> x - x m + w."""

    m: Tensor
    w: Tensor

    def change(self, x: Tensor) -> Tensor:
        return x[..., : self.m.shape[-2]] @ self.m

    def dense(self) -> "_Dense":
        return self


_Maps: TypeAlias = _LowRank | _Dense


def _apply(maps: _Maps, x: Tensor) -> Tensor:
    return (x + maps.w) - maps.change(x)


def _merge(first: _Maps, then: _Maps) -> _Maps:
    """Lemma 4, until the rank would pass d and matrices are smaller than their factors."""
    if isinstance(first, _LowRank) and isinstance(then, _LowRank):
        rank, dim = first.b.shape[-2] + then.b.shape[-2], first.b.shape[-1]
        if rank <= dim and dim > SMALL_DIM:
            a = merge_low_rank(then.a, then.b, first.a)
            return _LowRank(a, np.concatenate([first.b, then.b], axis=-2), _apply(then, first.w))
    first, then = first.dense(), then.dense()
    return _Dense((first.m + then.m) - then.change(first.m), _apply(then, first.w))


def _some(maps: _Maps, nodes: slice) -> _Maps:
    return type(maps)(*[part[..., nodes, :, :] for part in maps])


def _product(level: _Maps) -> _Maps:
    """All maps of a level as one. An odd one out waits in `tail`, off the critical path."""
    tail = None
    while (count := level.w.shape[-3]) > 1:
        if count % 2:
            last = _some(level, slice(-1, None))
            tail = last if tail is None else _merge(last, tail)
        level = _merge(_some(level, slice(0, -1, 2)), _some(level, slice(1, None, 2)))
    return level if tail is None else _merge(level, tail)


def _leaves(u: Tensor, v: Tensor, w: Tensor, leaf: int) -> _LowRank:
    """The lowest level: single steps, or up to `leaf` of them from one Gram product."""
    count, dim = v.shape[-2:]
    size = 1 << (min(leaf, dim, 2 * count - 1).bit_length() - 1)
    if size < SMALLEST_LEAF or dim <= SMALL_DIM:
        return _LowRank(u[..., None, :], v[..., None, :], w[..., None, :])
    u, v, w = (grouped(rows, size) for rows in (u, v, w))
    # Entry (s, t) of each Gram product is what step t sees of step s, if s came first.
    later = xp.tri(size, k=-1).T
    inverse = triangular_inverse((u[..., :dim] @ v.mT) * -later)
    seen = np.sum((w[..., :dim] @ v.mT) * later, axis=-2, keepdims=True)
    a = u + inverse @ u
    return _LowRank(a, v, np.sum(w, axis=-2, keepdims=True) - seen @ a)


@pram.subroutine
def _block(x: Tensor | None, u: Tensor, v: Tensor, w: Tensor, leaf: int) -> Tensor:
    whole = _product(_leaves(u, v, w, leaf))
    return (whole.w if x is None else _apply(whole, x[..., None, None, :]))[..., 0, 0, :]


@pram.scope("recurrence")
def sweep(
    x0: Tensor | None, u: Tensor, v: Tensor, w: Tensor, block: int | None = None, leaf: int = 1
) -> Tensor:
    """x_T, from v of shape (..., T, d), and u and w of shape (..., T, d or more). None starts at 0.

    With a block size S, the blocks run one after another and each is a tree (Corollary 4).
    A leaf of the tree holds up to `leaf` steps, which changes constants only.

    >>> halve_and_add_up = np.array([[0.5, -1.0]] * 3)
    >>> sweep(np.array([8.0, 0.0]), halve_and_add_up, np.ones((3, 1)), np.zeros((3, 2)))
    array([ 1., 14.])
    """
    *batch, count, width = w.shape
    if block is None or block >= count:
        return _block(x0, u, v, w, leaf)
    if block < 1:
        raise ValueError(f"the block size must be at least 1, not {block}")
    whole = count - count % block
    blocks = [
        np.moveaxis(rows[..., :whole, :].reshape((*batch, whole // block, block, -1)), -3, 0)
        for rows in (u, v, w)
    ]
    x = xp.zeros((*batch, width))
    x = pram.loop(
        lambda x, u, v, w: _block(x, u, v, w, leaf), x if x0 is None else x + x0, over=blocks
    )
    return _block(x, *(rows[..., whole:, :] for rows in (u, v, w)), leaf) if whole < count else x
