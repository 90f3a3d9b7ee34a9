"""The lowest levels of the recurrence's tree, from one Gram product.

Each level of the tree spends a sum over d on the way up and another on the way down. Within a leaf
of B steps, all those sums are entries of the Gram matrix of its u and v. The numbers
s_t = <v_t, x_(t-1)> solve a triangular system in that matrix, whose inverse takes one short product
a level. The work is that of the levels replaced, up to a constant, as long as B is at most d.
"""

from typing import NamedTuple

import numpy as np

import pram.numpy as xp
from pram import Tensor

SMALLEST_LEAF, LARGEST_LEAF = 8, 16
"""A leaf of fewer steps saves no depth. In one of more, the powers of a Gram matrix lose digits."""


def leaf_size(leaf: int, count: int, dim: int) -> int:
    """The steps in a leaf, if up to `leaf` are allowed: a power of two, and 1 if none would pay."""
    size = 1 << (min(leaf, LARGEST_LEAF, dim, 2 * count - 1).bit_length() - 1)
    return size if size >= SMALLEST_LEAF else 1


class Leaves(NamedTuple):
    """Runs of B steps. Axis -3 runs over the leaves, and axis -2 over the steps of one."""

    decay: Tensor
    """decay[t, s] is c_(s+1) ... c_t for 0 <= s <= t <= B, and 0 above the diagonal."""
    u: Tensor
    b: Tensor
    """Without c and w, s_t would be <b_t, x_0>."""
    drift: Tensor
    """x_0, ..., x_B if x_0 and u were 0."""
    s: Tensor
    """The s_t if x_0 were 0."""

    @classmethod
    def of(cls, c: Tensor, u: Tensor, v: Tensor, w: Tensor, size: int) -> "Leaves":
        """`size` is a power of two. The last leaf is filled up with steps that nobody reads."""
        c, u, v, w = (grouped(a, size) for a in (c[:, None], u, v, w))
        factors = np.concatenate([xp.ones(c[:, :1].shape), c], axis=-2)
        decay = np.tril(np.cumprod(np.where(xp.tri(size + 1, k=-1, dtype=bool), factors, 1), -2))
        inverse = triangular_inverse(np.triu(-u @ v.mT, 1)).mT
        drift = decay[..., 1:] @ w
        pushed = np.vecdot(v, drift[..., :-1, :])[..., None]
        s = pushed + (inverse * decay[..., :-1, :-1]) @ pushed
        return cls(decay, u, v + inverse @ v, drift, s)

    def maps(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The c, a, b and w of each leaf's map x -> c (x - (x b') a) + w."""
        last = self.decay[..., -1:, :]
        w = self.drift[..., -1:, :] - (last[..., :-1] * self.s.mT) @ self.u
        return last[..., :1], self.u, self.b, w

    def iterates(self, starts: Tensor) -> Tensor:
        """x_1, ..., x_B of each leaf, from its x_0."""
        s = self.s + (self.decay[..., :-1, :1] * self.b) @ starts.mT
        free = self.drift[..., 1:, :] + self.decay[..., 1:, :1] * starts
        return free - (np.tril(self.decay[..., 1:, :-1]) * s.mT) @ self.u


def grouped(rows: Tensor, size: int) -> Tensor:
    """Rows in groups of `size`, with zeros to fill the last."""
    *batch, count, dim = rows.shape
    if count % size:
        rows = np.concatenate([rows, xp.zeros((*batch, -count % size, dim))], axis=-2)
    return rows.reshape((*batch, -1, size, dim))


def triangular_inverse(n: Tensor) -> Tensor:
    """(I - N)^(-1) - I for a strictly triangular N, as (I + N)(I + N^2)(I + N^4)... - I."""
    total = n
    for _ in range(n.shape[-1].bit_length() - 2):
        n = n @ n
        total = (total + n) + total @ n
    return total
