"""Edit distance by two plain loops. A cell needs only three neighbours, so it is a wavefront."""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "crew"


def edit_distance(a, b):
    D = xp.zeros((len(a) + 1, len(b) + 1), int)
    D[:, 0], D[0] = xp.arange(len(a) + 1), xp.arange(len(b) + 1)
    for i in range(1, len(a) + 1):
        for j in range(1, len(b) + 1):
            gap = np.minimum(D[i - 1, j], D[i, j - 1]) + 1
            D[i, j] = np.minimum(gap, D[i - 1, j - 1] + (a[i - 1] != b[j - 1]))
    return D[-1, -1]


def inputs(n):
    return np.arange(n), np.arange(n) % 3


def check(work="n^2", depth="n"):
    sizes = {"n": [4, 8, 16, 32, 64]}
    return pram.check(edit_distance, inputs, sizes, work=work, depth=depth, model=MODEL)


if __name__ == "__main__":
    words = [np.frombuffer(word, np.uint8) for word in (b"intention", b"execution")]
    assert pram.measure(edit_distance, *words, model=MODEL).value == 5
    print(verdict := check())
    assert verdict.status == "consistent"
