"""A scan by contraction: combine neighbours, scan the half as long list, and expand it again."""

import itertools
import operator

import pram


def scan(f, identity, a):
    """For each item, all those before it combined by the associative `f`. Also all combined."""
    n = len(a)
    if n <= 1:
        return [identity] * n, a[0] if a else identity
    pairs = [f(a[i], a[i + 1]) if i + 1 < n else a[i] for i in range(0, n, 2)]
    before, total = scan(f, identity, pairs)
    return [f(before[i // 2], a[i - 1]) if i % 2 else before[i // 2] for i in range(n)], total


def inputs(n):
    return operator.add, 0, list(range(n))


def check(work="Theta(n)", span="Theta(lg n)"):
    sizes = {"n": [16, 32, 64, 128, 256, 512, 1024]}
    return pram.check(scan, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    letters = list("contraction")  # joining strings is associative, but the order matters
    before, total = pram.measure(scan, operator.add, "", letters, python=True).value
    assert [*before, total] == list(itertools.accumulate(letters, initial=""))
    print(verdict := check())
    assert verdict
