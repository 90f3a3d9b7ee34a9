"""The last iterate of x_t = x_(t-1) - <v_t, (x_(t-1), 1)> u_t, in one sweep up a tree (Lemma 5).

The last entry of v_t meets a constant 1, so a step can also add a fixed vector. Every run of steps
is then a product of Lemma 4's form, I - AB'.

Algorithm 2 needs only the average of its iterates. A running average is one more block of
coordinates in the same recurrence: x and u_t are then longer than d, and no step looks at the extra
coordinates. So the iterates themselves are never formed (Lemma 6), and nothing has to come back
down the tree. Axis -3 of a level runs over its maps, which act on row vectors.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

import pram
import pram.numpy as xp
from algorithms.leaves import grouped, leaf_size, triangular_inverse
from algorithms.recurrence import combine, merge_low_rank
from pram import Tensor

SMALL_DIM = 8
"""Up to this d, even one step is held as a matrix: that saves depth for little more work."""


class _LowRank(NamedTuple):
    """Maps x -> x - ((x, 1) b') a."""

    a: Tensor
    b: Tensor

    def dense(self) -> "_Dense":
        return _Dense(combine(self.b.mT, self.a))

    def change(self, row: Tensor | None) -> Tensor:
        """What is taken from x, where `row` is (x, 1), or None for x = 0."""
        return combine(self.b[..., -1:].mT if row is None else row @ self.b.mT, self.a)


class _Dense(NamedTuple):
    """Maps x -> x - (x, 1) m."""

    m: Tensor

    def dense(self) -> "_Dense":
        return self

    def change(self, row: Tensor | None) -> Tensor:
        return self.m[..., -1:, :] if row is None else row @ self.m


_Maps: TypeAlias = _LowRank | _Dense


def _merge(first: _Maps, then: _Maps) -> _Maps:
    """Lemma 4, until the rank would pass d and matrices are smaller than their factors."""
    if isinstance(first, _LowRank) and isinstance(then, _LowRank):
        rank, dim = first.b.shape[-2] + then.b.shape[-2], first.b.shape[-1] - 1
        if rank <= dim and dim > SMALL_DIM:
            a = merge_low_rank(then.a, then.b[..., :dim], first.a)
            return _LowRank(a, np.concatenate([first.b, then.b], axis=-2))
    (m1,), (m2,) = first.dense(), then.dense()
    dim = m1.shape[-2] - 1
    return _Dense((m1 + m2) - m1[..., :dim] @ m2[..., :dim, :])


def _some(maps: _Maps, nodes: slice) -> _Maps:
    return type(maps)(*[part[..., nodes, :, :] for part in maps])


def _product(level: _Maps) -> _Maps:
    """All maps of a level as one. An odd one out waits in `tail`, off the critical path."""
    tail = None
    while (count := level[0].shape[-3]) > 1:
        if count % 2:
            last = _some(level, slice(-1, None))
            tail = last if tail is None else _merge(last, tail)
        level = _merge(_some(level, slice(0, -1, 2)), _some(level, slice(1, None, 2)))
    return level if tail is None else _merge(level, tail)


def _leaves(u: Tensor, v: Tensor, leaf: int) -> _LowRank:
    """The lowest level: single steps, or up to `leaf` of them from one Gram product."""
    count, dim = v.shape[-2], v.shape[-1] - 1
    if (size := leaf_size(leaf, count, dim)) == 1 or dim <= SMALL_DIM:
        return _LowRank(u[..., None, :], v[..., None, :])
    u, v = grouped(u, size), grouped(v, size)
    # Entry (s, t) of the Gram product is what step t sees of step s, if s came first.
    inverse = triangular_inverse((u[..., :dim] @ v[..., :dim].mT) * -xp.tri(size, k=-1).T)
    return _LowRank((inverse + xp.eye(size)) @ u, v)


def _tree(x: Tensor | None, u: Tensor, v: Tensor, leaf: int) -> Tensor:
    whole = _product(_leaves(u, v, leaf))
    if x is None:
        return -whole.change(None)[..., 0, 0, :]
    row = np.concatenate([x[..., : v.shape[-1] - 1], xp.ones((*x.shape[:-1], 1))], axis=-1)
    return x - whole.change(row[..., None, None, :])[..., 0, 0, :]


_block = pram.subroutine(_tree)
"""Without data, blocks of one size are traced once."""


@pram.scope("recurrence")
def sweep(
    x0: Tensor | None, u: Tensor, v: Tensor, block: int | None = None, leaf: int = 1
) -> Tensor:
    """x_T, from v of shape (..., T, d + 1) and u of shape (..., T, d or more). None starts at 0.

    With a block size S, the blocks run one after another and each is a tree (Corollary 4).
    A leaf of the tree holds up to `leaf` steps, which changes constants only.

    >>> halve_and_add_up = np.array([[0.5, -1.0]] * 3)
    >>> sweep(np.array([8.0, 0.0]), halve_and_add_up, np.array([[1.0, 0.0]] * 3))
    array([ 1., 14.])
    """
    *batch, count, width = u.shape
    if block is None or block >= count:
        return _tree(x0, u, v, leaf)
    if block < 1:
        raise ValueError(f"the block size must be at least 1, not {block}")
    whole = count - count % block
    blocks = [
        np.moveaxis(rows[..., :whole, :].reshape((*batch, whole // block, block, -1)), -3, 0)
        for rows in (u, v)
    ]
    x = xp.zeros((*batch, width))
    x = pram.loop(lambda x, u, v: _block(x, u, v, leaf), x if x0 is None else x + x0, over=blocks)
    return _block(x, u[..., whole:, :], v[..., whole:, :], leaf) if whole < count else x
