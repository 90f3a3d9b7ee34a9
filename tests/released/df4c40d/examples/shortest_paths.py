"""All shortest paths by squaring in (min, +), where a combining write takes a minimum at once."""

import numpy as np
from scipy.sparse import csgraph

import pram

MODEL = "crcw-combining"


def distances(D):
    for _ in range((D.shape[0] - 1).bit_length()):
        D = np.min(D[:, :, None] + D, axis=1)
    return D


def check(work="n^3 * log(n)", depth="log(n)"):
    sizes = {"n": [2**k for k in range(4, 41, 6)]}
    return pram.check(
        distances, lambda n: (pram.placeholder((n, n)),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    D = np.random.default_rng(0).random((40, 40)) * (1 - np.eye(40))
    assert np.allclose(pram.measure(distances, D, model=MODEL).value, csgraph.floyd_warshall(D))
    print(verdict := check())
    assert verdict.status == "consistent"
