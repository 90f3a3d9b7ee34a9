"""Broadcast with no concurrent read: the cells that have the value double in each step."""

import numpy as np

import pram

MODEL = "erew"


def broadcast(a):
    """Copy a[0] to all of a."""
    n, have = a.shape[0], 1

    def copy(i):
        a[i + have] = a[i]

    while have < n:
        pram.step(copy, min(have, n - have))
        have *= 2
    return a


def check(work="n", depth="log(n)"):
    sizes = {"n": [2**k for k in range(4, 41, 6)]}
    return pram.check(
        broadcast, lambda n: (pram.placeholder(n),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    assert pram.measure(broadcast, np.arange(7, 1007), model=MODEL).value.tolist() == [7] * 1000
    print(verdict := check())
    assert verdict.status == "consistent"
