"""Batcher's bitonic sort: work n log^2 n and depth log^2 n."""

import numpy as np

import pram


def exchange(first, second):
    return np.stack([np.minimum(first, second), np.maximum(first, second)], axis=1).reshape(-1)


def bitonic_sort(x):
    """Merge sorted runs of length 1, 2, 4, ... The length of x is a power of two."""
    for level in range(x.shape[0].bit_length() - 1):
        with pram.scope(f"merge runs of {2**level}"):
            runs = x.reshape(-1, 2, 2**level)
            x = exchange(runs[:, 0], runs[:, 1, ::-1])  # a run and a reversed run are bitonic
            for stage in reversed(range(level)):
                halves = x.reshape(-1, 2, 2**stage)
                x = exchange(halves[:, 0], halves[:, 1])
    return x


def check(work="n * log(n)^2", depth="log(n)^2"):
    sizes = {"n": [2**k for k in range(4, 53, 6)]}
    return pram.check(bitonic_sort, lambda n: (pram.placeholder(n),), sizes, work=work, depth=depth)


if __name__ == "__main__":
    x = np.random.default_rng(0).random(256)
    assert np.array_equal(pram.measure(bitonic_sort, x).value, np.sort(x))
    print(verdict := check())
    assert verdict.status == "consistent"
