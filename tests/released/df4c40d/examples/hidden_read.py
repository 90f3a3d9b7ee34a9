"""A false claim: the rows look independent, but Python's `max` reads a traced value in each.

`pram run examples/hidden_read.py` points at the line.
"""

import numpy as np

import pram

MODEL = "crew"


def clip_rows(X):
    """Shrink each row into the unit ball."""
    rows = []
    for row in X:
        norm = np.sqrt(row @ row)
        rows.append(row / max(norm, 1.0))
    return np.stack(rows)


def clip_rows_without_reading(X):
    return np.stack([row / np.maximum(np.sqrt(row @ row), 1.0) for row in X])


def inputs(n):
    return (np.random.default_rng(0).normal(size=(n, 8)),)


def check(clip=clip_rows_without_reading):
    return pram.check(clip, inputs, {"n": [4, 16, 64, 256, 1024]}, work="n", depth="1", model=MODEL)


if __name__ == "__main__":
    slow = pram.measure(clip_rows, *inputs(100), model=MODEL)
    fast = pram.measure(clip_rows_without_reading, *inputs(100), model=MODEL)
    assert np.array_equal(slow.value, fast.value)
    for clip, expected in [(clip_rows, "refuted"), (clip_rows_without_reading, "consistent")]:
        print(clip.__name__, verdict := check(clip), sep=": ")
        assert verdict.status == expected
