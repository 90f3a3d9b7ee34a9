"""Euclidean norms and balls."""

import numpy as np

from pram import Tensor


def norm(x: Tensor) -> Tensor:
    """The Euclidean norm along the last axis."""
    return np.sqrt(np.vecdot(x, x))


def project(x: Tensor, radius: float) -> Tensor:
    """The nearest point of the ball B(radius), along the last axis."""
    scaled = x if radius == 1 else radius * x
    return scaled / np.maximum(norm(x), radius)[..., None]
