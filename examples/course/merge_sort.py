"""Merge sort with a parallel merge: lg n levels of merges, each with lg n levels of searches."""

import bisect
import random

import pram


def merge(a, in_a, b, in_b, out, start):
    """Merge the items of a and of b in these two ranges, and put them into `out` from `start`."""
    if len(in_a) < len(in_b):
        a, in_a, b, in_b = b, in_b, a, in_a
    if not in_a:
        return
    i = len(in_a) // 2
    median = a[in_a[i]]
    j = bisect.bisect_left(b, median, in_b.start, in_b.stop) - in_b.start
    out[start + i + j] = median
    pram.fork(
        lambda: merge(a, in_a[:i], b, in_b[:j], out, start),
        lambda: merge(a, in_a[i + 1 :], b, in_b[j:], out, start + i + j + 1),
    )


def merge_sort(a):
    if len(a) <= 1:
        return a
    middle = len(a) // 2
    left, right = pram.fork(lambda: merge_sort(a[:middle]), lambda: merge_sort(a[middle:]))
    out = [None] * len(a)
    merge(left, range(len(left)), right, range(len(right)), out, 0)
    return out


def inputs(n):
    """The numbers in the order of their reversed bits, so that every merge has to interleave."""
    return (sorted(range(n), key=lambda i: bin(i)[:1:-1]),)


def check(work="Theta(n lg n)", span="Theta(lg^3 n)"):
    sizes = {"n": [8, 16, 32, 64, 128, 256, 512]}
    return pram.check(merge_sort, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    a = random.Random(0).choices(range(50), k=100)
    assert pram.measure(merge_sort, a, python=True).value == sorted(a)
    print(verdict := check())
    assert verdict
