"""Radix sort of n integers below n: for each bit, two prefix sums give a stable split."""

import numpy as np

import pram

MODEL = "erew"


def radix_sort(x):
    for bit in range((x.shape[0] - 1).bit_length()):
        ones = x >> bit & 1
        zeros_so_far, ones_so_far = np.cumsum(1 - ones), np.cumsum(ones)
        place = np.where(ones, zeros_so_far[-1] + ones_so_far, zeros_so_far) - 1
        x, before = np.empty_like(x), x
        x[place] = before
    return x


def check(work="n * log(n)", depth="log(n)^2"):
    sizes = {"n": [2**k for k in range(4, 41, 6)]}
    return pram.check(
        radix_sort,
        lambda n: (pram.placeholder(n, int),),
        sizes,
        work=work,
        depth=depth,
        model=MODEL,
    )


if __name__ == "__main__":
    x = np.random.default_rng(0).integers(1000, size=1000)
    assert pram.measure(radix_sort, x, model=MODEL).value.tolist() == sorted(x)
    print(verdict := check())
    assert verdict.status == "consistent"
