"""Gaussian elimination in place, row by row. The rows below a pivot need only the pivot's row."""

import numpy as np

import pram

MODEL = "crew"


def lu(A):
    """L below the diagonal and U on and above it, with no pivoting."""
    n = A.shape[0]
    for k in range(n):
        for i in range(k + 1, n):
            A[i, k] /= A[k, k]
            A[i, k + 1 :] -= A[i, k] * A[k, k + 1 :]
    return A


def check(work="n^3", depth="n"):
    sizes = {"n": [4, 8, 16, 32, 64]}
    return pram.check(lu, lambda n: (np.eye(n) + 1,), sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    A = np.random.default_rng(0).random((30, 30)) + 30 * np.eye(30)
    LU = pram.measure(lu, A.copy(), model=MODEL).value
    assert np.allclose((np.tril(LU, -1) + np.eye(30)) @ np.triu(LU), A)
    print(verdict := check())
    assert verdict.status == "consistent"
