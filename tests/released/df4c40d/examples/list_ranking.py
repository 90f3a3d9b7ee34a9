"""List ranking by pointer jumping: work n log n and depth log n."""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def ranks(successor):
    """Each item's distance from the end of a linked list. The last item is its own successor."""
    n = successor.shape[0]
    rank = np.where(successor == xp.arange(n), 0, 1)
    for _ in range((n - 1).bit_length()):
        rank, successor = rank + rank[successor], successor[successor]
    return rank


def check(work="n * log(n)", depth="log(n)"):
    sizes = {"n": [2**k for k in range(4, 61, 4)]}
    return pram.check(
        ranks, lambda n: (pram.placeholder(n, int),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    order = np.random.default_rng(0).permutation(1000)
    successor = np.empty_like(order)
    successor[order] = [*order[1:], order[-1]]
    assert np.array_equal(
        pram.measure(ranks, successor, model=MODEL).value[order], np.arange(1000)[::-1]
    )
    print(verdict := check())
    assert verdict.status == "consistent"
