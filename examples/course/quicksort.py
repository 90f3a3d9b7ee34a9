"""Quicksort with a random pivot: in expectation, lg n levels of filters that each take lg n."""

import random

import pram


def quicksort(a):
    if len(a) <= 1:
        return a
    pivot = random.choice(a)
    below = [x for x in a if x < pivot]
    equal = [x for x in a if x == pivot]
    above = [x for x in a if x > pivot]
    left, right = pram.fork(lambda: quicksort(below), lambda: quicksort(above))
    return left + equal + right


def inputs(n):
    return (list(range(n)),)


def check(work="O(n lg n)", span="O(lg^2 n)"):
    random.seed(0)  # so that the check gives the same verdict each time
    sizes = {"n": [4, 8, 16, 32, 64, 128, 256]}
    return pram.check(quicksort, inputs, sizes, work=work, span=span, python=True, trials=60)


if __name__ == "__main__":
    a = random.Random(0).choices(range(100), k=200)
    assert pram.measure(quicksort, a, python=True).value == sorted(a)
    print(verdict := check())
    assert verdict
