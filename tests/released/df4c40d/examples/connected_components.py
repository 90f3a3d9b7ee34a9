"""Awerbuch and Shiloach's connected components: hook stars onto trees, and halve the trees."""

import numpy as np
from scipy.sparse import coo_array, csgraph

import pram
import pram.numpy as xp

MODEL = "crcw-arbitrary"


def in_stars(parent):
    star, grandparent = xp.ones(parent.shape, bool), parent[parent]

    def mark(v):
        if parent[v] != grandparent[v]:
            star[v] = star[grandparent[v]] = False

    pram.step(mark, parent.shape[0])
    return star & star[parent]


def hook(parent, edges, allowed):
    star = in_stars(parent)

    def graft(e):
        u, v = edges[e]
        if star[u] and allowed(parent[u], parent[v]):
            parent[parent[u]] = parent[v]

    pram.step(graft, edges.shape[0])


def components(n, edges):
    """A label for each vertex. Each starts with a dummy child, so that no stars hook in a ring."""
    parent, edges = np.tile(xp.arange(n), 2), np.concatenate([edges, edges[:, ::-1]])
    while True:
        hook(parent, edges, np.greater)
        hook(parent, edges, np.not_equal)
        if in_stars(parent).all():
            return parent[:n]
        parent = parent[parent]


def path(n):
    """It hooks into one tree of height n at once, which takes the most halvings."""
    return n, np.stack([np.arange(n - 1), np.arange(1, n)], axis=1)


def check(work="n * log(n)", depth="log(n)"):
    sizes = {"n": [2, 4, 8, 16, 32, 64, 128]}
    return pram.check(components, path, sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    edges = np.random.default_rng(0).integers(100, size=(70, 2))
    found = pram.measure(components, 100, edges, model=MODEL).value
    _, labels = csgraph.connected_components(coo_array((np.ones(70), edges.T), (100, 100)))
    assert np.array_equal(found[:, None] == found, labels[:, None] == labels)
    print(verdict := check())
    assert verdict.status == "consistent"
