"""The maximum contiguous subsequence sum, by divide and conquer.

Each half reports more than its own answer, so that two halves are combined in constant time.
"""

import random

import pram


class Sums:
    """Those of a piece of the list: its best stretch, its best prefix and suffix, and all of it."""

    def __init__(self, best, prefix, suffix, total):
        self.best, self.prefix, self.suffix, self.total = best, prefix, suffix, total

    def __add__(self, right):
        return Sums(
            best=max(self.best, right.best, self.suffix + right.prefix),
            prefix=max(self.prefix, self.total + right.prefix),
            suffix=max(right.suffix, self.suffix + right.total),
            total=self.total + right.total,
        )


def best_sum(a):
    """The empty stretch counts too, with the sum 0."""

    def sums(start, stop):
        if stop - start == 1:
            gain = max(a[start], 0)
            return Sums(gain, gain, gain, a[start])
        middle = (start + stop) // 2
        left, right = pram.fork(lambda: sums(start, middle), lambda: sums(middle, stop))
        return left + right

    return sums(0, len(a)).best if a else 0


def inputs(n):
    return (random.Random(0).choices(range(-9, 10), k=n),)


def check(work="Theta(n)", span="Theta(lg n)"):
    sizes = {"n": [16, 32, 64, 128, 256, 512]}
    return pram.check(best_sum, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    [a] = inputs(100)
    every_sum = [sum(a[start:stop]) for stop in range(101) for start in range(stop + 1)]
    assert pram.measure(best_sum, a, python=True).value == max(every_sum)
    print(verdict := check())
    assert verdict
