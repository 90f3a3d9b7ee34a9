"""Strassen's product: work n^log2(7) and depth log n.

At omega = 3 the machine grants no fast multiplication, so the saving is the program's own.
"""

import numpy as np

import pram


def quarters(M):
    half = M.shape[-1] // 2
    top, bottom = M[..., :half, :], M[..., half:, :]
    return top[..., :half], top[..., half:], bottom[..., :half], bottom[..., half:]


def strassen(A, B):
    """A @ B, where the side is a power of two. The seven products recurse as one batch."""
    if A.shape[-1] == 1:
        return A @ B
    (a, b, c, d), (e, f, g, h) = quarters(A), quarters(B)
    left = np.stack([a + d, c + d, a, d, a + b, c - a, b - d], axis=-3)
    right = np.stack([e + h, e, f - h, g - e, h, e + f, g + h], axis=-3)
    products = strassen(left.reshape(-1, *a.shape[-2:]), right.reshape(-1, *a.shape[-2:]))
    m1, m2, m3, m4, m5, m6, m7 = (products.reshape(left.shape)[..., i, :, :] for i in range(7))
    top = np.concatenate([m1 + m4 - m5 + m7, m3 + m5], axis=-1)
    bottom = np.concatenate([m2 + m4, m1 - m2 + m3 + m6], axis=-1)
    return np.concatenate([top, bottom], axis=-2)


def check(work="n^log2(7)", depth="log(n)"):
    def inputs(n):
        return pram.placeholder((n, n)), pram.placeholder((n, n))

    sizes = {"n": [2**k for k in range(4, 53, 6)]}
    return pram.check(strassen, inputs, sizes, work=work, depth=depth, omega=3)


if __name__ == "__main__":
    A, B = np.random.default_rng(0).integers(-9, 10, size=(2, 32, 32))
    assert np.array_equal(pram.measure(strassen, A, B, omega=3).value, A @ B)
    print(verdict := check())
    assert verdict.status == "consistent"
