"""Luby's maximal independent set: in each round, the local minima of random ranks join it."""

import networkx as nx
import numpy as np

import pram
import pram.numpy as xp

MODEL = "crcw-combining"


def independent_set(n, u, v):
    """The edges run from u to v, and are listed in both directions."""
    chosen, alive = xp.zeros(n, bool), xp.ones(n, bool)
    while alive.any():
        rank, beaten, covered = xp.random.random(n), xp.zeros(n, bool), xp.zeros(n, bool)
        np.logical_or.at(beaten, u, alive[v] & (rank[v] < rank[u]))
        joins = alive & ~beaten
        np.logical_or.at(covered, u, joins[v])
        chosen |= joins
        alive &= ~(joins | covered)
    return chosen


def graph(n, rng):
    ends = rng.integers(n, size=(2, 4 * n))
    return n, *np.hstack([ends, ends[::-1]])


def check(work="n * log(n)", depth="log(n)"):
    sizes = {"n": [4**k for k in range(1, 8)]}
    return pram.check(independent_set, graph, sizes, work=work, depth=depth, model=MODEL, trials=20)


if __name__ == "__main__":
    n, u, v = graph(1000, np.random.default_rng(0))
    chosen = np.flatnonzero(pram.measure(independent_set, n, u, v, model=MODEL).value)
    G = nx.empty_graph(n)
    G.add_edges_from(zip(u[u != v], v[u != v], strict=True))
    assert not G.subgraph(chosen).edges and nx.is_dominating_set(G, chosen)
    print(verdict := check())
    assert verdict.status == "consistent"
