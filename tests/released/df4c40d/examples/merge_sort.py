"""Merge sort of an array in place, whose merges divide and conquer too: depth log^3 n."""

import bisect

import numpy as np

import pram

MODEL = "crew"


def merge(a, b, out):
    """The middle of the longer run finds its place, and the two sides go on in parallel."""
    if len(a) < len(b):
        a, b = b, a
    if len(a):
        i = len(a) // 2
        j = bisect.bisect_left(b, a[i])
        out[i + j] = a[i]
        sides = (a[:i], b[:j], out[: i + j]), (a[i + 1 :], b[j:], out[i + j + 1 :])
        pram.parallel(lambda side: merge(*side), sides)


def merge_sort(a):
    if half := len(a) // 2:
        pram.parallel(merge_sort, [a[:half], a[half:]])
        runs = a.copy()
        merge(runs[:half], runs[half:], a)
    return a


def interleaved(n):
    """The bit-reversed order, in which the two runs of every merge alternate."""
    return (np.arange(n).reshape([2] * (n.bit_length() - 1)).T.ravel(),)


def check(work="n * log(n)", depth="log(n)^3"):
    sizes = {"n": [2**k for k in range(1, 11)]}
    return pram.check(merge_sort, interleaved, sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    a = np.random.default_rng(0).integers(100, size=200)
    assert pram.measure(merge_sort, a.copy(), model=MODEL).value.tolist() == sorted(a)
    print(verdict := check())
    assert verdict.status == "consistent"
