"""Conjugate gradients: sqrt(kappa) rounds of products with A, each of depth log n.

The matrix is an oracle and the loop stops on data, so the number of rounds is measured.
"""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def solve(times_A, b, eps=1e-3):
    """x with ||b - Ax|| <= eps ||b||, for a symmetric positive definite A."""
    x, residual, direction = xp.zeros(b.shape), b, b
    size = b @ b
    enough = eps**2 * size
    while size > enough:
        image = times_A(direction)
        step = size / (direction @ image)
        x, residual = x + step * direction, residual - step * image
        size, previous = residual @ residual, size
        direction = residual + size / previous * direction
    return x


def system(n, kappa):
    """Eigenvalues that crowd towards 1 and kappa, as Chebyshev's nodes do, are the hard case."""
    eigenvalues = 1 + (kappa - 1) * np.sin(np.linspace(0, np.pi / 2, n)) ** 2
    return pram.Oracle(lambda points, rng: points * eigenvalues), np.ones(n)


def check(rounds="sqrt(kappa)"):
    sizes = {"n": [512, 1024, 2048, 4096, 8192], "kappa": [4, 16, 64, 256, 1024]}
    work, depth = f"n * {rounds}", f"{rounds} * log(n)"
    return pram.check(solve, system, sizes, work=work, depth=depth, query_depth=rounds, model=MODEL)


if __name__ == "__main__":
    times_A, b = system(n=1024, kappa=100)
    x = pram.measure(solve, times_A, b, model=MODEL).value
    assert np.linalg.norm(b - times_A(x)) <= 1e-3 * np.linalg.norm(b)
    print(verdict := check())
    assert verdict.status == "consistent"
