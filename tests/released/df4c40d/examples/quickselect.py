"""Quickselect: log n rounds of filtering, in expectation, and linear work in all."""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def select(a, k):
    """The element that has k before it in sorted order."""
    pivot = a[xp.random.integers(len(a))]
    below, above = a[a < pivot], a[a > pivot]
    if k < len(below):
        return select(below, k)
    if k >= len(a) - len(above):
        return select(above, k - len(a) + len(above))
    return pivot


def inputs(n, rng):
    return rng.random(n), n // 2


def check(work="n", depth="log(n)^2"):
    sizes = {"n": [4**k for k in range(2, 9)]}
    return pram.check(select, inputs, sizes, work=work, depth=depth, model=MODEL, trials=60)


if __name__ == "__main__":
    a = np.random.default_rng(0).integers(500, size=1000)
    assert pram.measure(select, a, 300, model=MODEL).value == sorted(a)[300]
    print(verdict := check())
    assert verdict.status == "consistent"
