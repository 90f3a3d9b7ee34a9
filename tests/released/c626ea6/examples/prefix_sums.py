"""Two ways to take prefix sums in depth log n. Only Blelloch's does linear work."""

import numpy as np

import pram
import pram.numpy as xp


def hillis_steele(x):
    """Each pass adds to every element the one that lies `gap` places back."""
    gap = 1
    while gap < x.shape[0]:
        x = np.concatenate([x[:gap], x[gap:] + x[:-gap]])
        gap *= 2
    return x


def blelloch(x):
    """Sum up a binary tree, then hand each node the sum of all to its left. n is a power of two."""
    levels = [x]
    with pram.scope("up-sweep"):
        while levels[-1].shape[0] > 1:
            levels.append(levels[-1][0::2] + levels[-1][1::2])
    with pram.scope("down-sweep"):
        before = xp.zeros(levels.pop().shape, dtype=x.dtype)
        for level in reversed(levels):
            before = np.stack([before, before + level[0::2]], axis=1).reshape(-1)
    return before + x


def check(scan, work):
    sizes = {"n": [2**k for k in range(4, 101, 8)]}
    return pram.check(scan, lambda n: (pram.placeholder(n),), sizes, work=work, depth="log(n)")


if __name__ == "__main__":
    x = np.random.default_rng(0).integers(100, size=1024)
    for scan, work in [(hillis_steele, "n * log(n)"), (blelloch, "n")]:
        assert np.array_equal(pram.measure(scan, x).value, np.cumsum(x))
        verdict = check(scan, work)
        print(scan.__name__, verdict, sep=": ")
        assert verdict.status == "consistent"
    assert check(hillis_steele, "n").status == "refuted"
