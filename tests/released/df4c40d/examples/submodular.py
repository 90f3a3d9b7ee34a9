"""Monotone submodular maximisation in log^2 n rounds, where greedy takes k.

Adaptive sequencing, after Balkanski, Rubinstein and Singer, with a falling threshold on the gains.
"""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def maximise(gain, n, k, eps=0.25):
    """At most k of n elements. A query (i, e) asks what e adds to the first i of a sequence."""

    def gains(sequence, lengths, elements):
        return gain(np.stack(np.meshgrid(lengths, elements, indexing="ij"), axis=-1), sequence)

    chosen = xp.zeros(0, int)
    threshold = gains(chosen, [0], xp.arange(n)).max()
    least = eps * threshold / k
    while threshold > least and len(chosen) < k:
        good = xp.arange(n)
        while len(good) and len(chosen) < k:
            # One round gives each element's gain after each prefix of a random order.
            sequence = np.concatenate([chosen, xp.random.permutation(good)])[:k]
            stay = gains(sequence, xp.arange(len(chosen), len(sequence) + 1), good) >= threshold
            taken = np.sum(stay[:-1].sum(axis=1) > (1 - eps) * len(good))
            chosen, good = sequence[: len(chosen) + taken], good[stay[taken]]
        threshold *= 1 - eps
    return chosen


def coverage(n, rng):
    """Each element covers one of n/8 points in each of 4 groups. A set is worth what it covers."""
    covers = rng.integers(n // 8, size=(n, 4)) * 4 + np.arange(4)

    def gain(queries, rng, sequence):
        first = np.full(n // 2, n)  # the position in the sequence that first covers each point
        np.minimum.at(first, covers[sequence], np.arange(len(sequence))[:, None])
        return (first[covers[queries[:, 1]]] >= queries[:, :1]).sum(axis=1)

    return pram.Oracle(gain, name="gain", answer_shape=()), n, n // 16


def check(query_depth="log(n)^2"):
    sizes = {"n": [128, 256, 512, 1024, 2048]}
    return pram.check(maximise, coverage, sizes, query_depth=query_depth, model=MODEL, trials=20)


if __name__ == "__main__":
    gain, n, k = coverage(512, np.random.default_rng(0))
    chosen, greedy = pram.measure(maximise, gain, n, k, model=MODEL).value, np.zeros(k, int)
    for i in range(k):
        greedy[i] = gain([(i, e) for e in range(n)], greedy[:i]).argmax()
    found, best = (gain(list(enumerate(S)), S).sum() for S in (chosen, greedy))
    assert len(chosen) <= k and found >= (1 - 1 / np.e) * best
    print(verdict := check())
    assert verdict.status == "consistent"
