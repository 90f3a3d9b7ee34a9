"""Newton-Schulz inversion: work n^omega log n and depth log^2 n at a fixed condition number."""

import math

import numpy as np

import pram

MODEL = "crew"


def invert(A, condition=100, eps=1e-12):
    """X with ||I - AX|| <= eps, if the condition number of A is at most `condition`."""
    with pram.scope("start"):
        X = A.T / np.sum(A * A)
    # ||I - AX|| starts below 1 - 1 / (n condition^2), and each step squares it.
    steps = math.ceil(math.log2(A.shape[0] * condition**2 * math.log(1 / eps)))
    with pram.scope("iterate"):
        return pram.loop(lambda X: 2 * X - X @ A @ X, X, times=steps)


def check(work="n^omega * log(n)", depth="log(n)^2"):
    sizes = {"n": [10**k for k in range(2, 71, 4)]}
    return pram.check(
        invert, lambda n: (pram.placeholder((n, n)),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    U, _, V = np.linalg.svd(np.random.default_rng(0).normal(size=(32, 32)))
    A = U * np.geomspace(1, 100, 32) @ V
    assert np.linalg.norm(np.eye(32) - A @ pram.measure(invert, A, model=MODEL).value, 2) <= 1e-12
    print(verdict := check())
    assert verdict.status == "consistent"
