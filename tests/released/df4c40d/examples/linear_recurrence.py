"""x[i] = a[i] x[i - 1] + b[i] looks sequential, but composing such maps is associative."""

import numpy as np

import pram

MODEL = "erew"


def compose(first, then):
    (a, b), (c, d) = first, then
    return c * a, c * b + d


def solve(a, b):
    """The whole sequence, starting from zero."""
    return pram.scan(compose, (a, b))[1]


def inputs(n):
    return pram.placeholder(n), pram.placeholder(n)


def check(work="n", depth="log(n)"):
    sizes = {"n": [2**k for k in range(4, 41, 6)]}
    return pram.check(solve, inputs, sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    (a, b), x = np.random.default_rng(0).random((2, 1000)), 0
    expected = [x := slope * x + offset for slope, offset in zip(a, b, strict=True)]
    assert np.allclose(pram.measure(solve, a, b, model=MODEL).value, expected)
    print(verdict := check())
    assert verdict.status == "consistent"
