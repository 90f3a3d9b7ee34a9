"""Monotone submodular maximisation in log^2 n rounds, where greedy takes k.

Adaptive sequencing, after Balkanski, Rubinstein and Singer, with a falling threshold on the gains.
"""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def maximise(f, n, k, eps=0.25):
    """At most k of n elements. A set is a row of n flags."""
    single, chosen = xp.eye(n, dtype=bool), xp.zeros(n, bool)
    threshold = f(single).max()
    least = eps * threshold / k
    while threshold > least and chosen.sum() < k:
        good = np.flatnonzero(~chosen)
        while good.size and (room := k - int(chosen.sum())):
            # One round gives each element's gain after each prefix of a random order.
            order = xp.random.permutation(good)[:room]
            prefixes = np.logical_or.accumulate(np.vstack([chosen, single[order]]))
            gains = f(prefixes[:, None] | single[good]) - f(prefixes)[:, None]
            stay = gains >= threshold
            length = np.sum(stay[:-1].sum(axis=1) > (1 - eps) * good.size)
            chosen, good = prefixes[length], good[stay[length]]
        threshold *= 1 - eps
    return chosen


def coverage(n, rng):
    """How many of n/2 points a choice among n random sets covers."""
    covers = (rng.random((n, n // 2)) < 4 / n).astype(np.float32)
    f = pram.Oracle(lambda S, rng: (S @ covers > 0).sum(axis=1), name="value", answer_shape=())
    return f, n, n // 8


def check(query_depth="log(n)^2"):
    sizes = {"n": [16, 32, 64, 128, 256]}
    return pram.check(maximise, coverage, sizes, query_depth=query_depth, model=MODEL, trials=20)


if __name__ == "__main__":
    f, n, k = coverage(128, np.random.default_rng(0))
    chosen, greedy = pram.measure(maximise, f, n, k, model=MODEL).value, np.zeros(n, bool)
    for _ in range(k):
        greedy[f(greedy | np.eye(n, dtype=bool)).argmax()] = True
    assert chosen.sum() <= k and f(chosen) >= (1 - 1 / np.e) * f(greedy)
    print(verdict := check())
    assert verdict.status == "consistent"
