"""Geometric aggregation (Lemma 7)."""

import numpy as np

import pram
from algorithms.geometry import norm
from pram import Tensor


@pram.scope("aggregation")
def aggregate(points: Tensor) -> Tensor:
    """The row whose median distance to all rows is least.

    If more than half of the rows lie within s of some target, the answer lies within 3s of it. The
    rule needs no s, which in Lemma 8 depends on the unknown minimiser.

    >>> aggregate(np.array([[0.0], [0.1], [0.3], [-50.0], [90.0]]))
    array([0.1])
    """
    count = points.shape[0]
    if count == 1:
        return points[0]
    distances = np.sort(norm(points[:, None] - points[None]), axis=1)
    return points[np.argmin(distances[:, count // 2])]
