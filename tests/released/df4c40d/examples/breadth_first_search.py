"""Breadth-first search by frontiers: linear work, and a logarithm of depth for each level."""

import numpy as np
from scipy import sparse

import pram
import pram.numpy as xp

MODEL = "crcw-arbitrary"


def levels(A, source=0):
    level, parent = xp.full(A.shape[0], -1), xp.empty(A.shape[0], int)
    frontier, distance = xp.array([source]), 0
    while frontier.size:
        level[frontier] = distance
        degree = A.indptr[frontier + 1] - A.indptr[frontier]
        u = np.repeat(frontier, degree)
        shift = A.indptr[frontier + 1] - np.cumsum(degree)
        v = A.indices[xp.arange(u.size) + np.repeat(shift, degree)]
        unseen = level[v] < 0
        u, v = u[unseen], v[unseen]
        parent[v] = u  # any one of them
        frontier, distance = v[parent[v] == u], distance + 1
    return level


def layers(d, w):
    """A source, and d layers of w vertices. Each vertex has edges to two of the next layer."""
    ring = sparse.eye_array(w) + sparse.eye_array(w, k=1) + sparse.eye_array(w, k=1 - w)
    onward, first = sparse.kron(sparse.eye_array(d, k=1), ring, "csr"), np.arange(d * w)[None] < w
    return (sparse.block_array([[np.zeros((1, 1)), first], [None, onward]], format="csr"),)


def check(work="d * w", depth="d * log(w)"):
    sizes = {"d": [2, 4, 8, 16, 32], "w": [8, 32, 128, 512, 2048]}
    return pram.check(levels, layers, sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    A = sparse.random_array((1000, 1000), density=0.003, format="csr", rng=0)
    expected = sparse.csgraph.shortest_path(A, unweighted=True, indices=0)
    found = pram.measure(levels, A, model=MODEL).value
    assert np.array_equal(found, np.nan_to_num(expected, posinf=-1)) and found.max() > 5
    print(verdict := check())
    assert verdict.status == "consistent"
