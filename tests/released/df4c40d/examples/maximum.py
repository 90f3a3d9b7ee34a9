"""The maximum in constant time, by n^2 processors that write only equal values together."""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crcw-common"


def maximum(a):
    n = a.shape[0]
    wins, best = xp.ones(n, bool), xp.empty(1, a.dtype)

    def compare(p):
        i, j = divmod(p, n)
        if a[i] < a[j]:
            wins[i] = False

    def announce(i):
        if wins[i]:
            best[0] = a[i]

    pram.step(compare, n * n)
    pram.step(announce, n)
    return best[0]


def check(work="n^2", depth="1"):
    sizes = {"n": [2, 4, 8, 16, 32, 64]}
    return pram.check(
        maximum, lambda n: (np.arange(n),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    a = np.random.default_rng(0).integers(20, size=40)
    assert pram.measure(maximum, a, model=MODEL).value == max(a)
    print(verdict := check())
    assert verdict.status == "consistent"
