"""Quickhull: the point farthest from a chord is on the hull, and splits the rest in two.

The bounds hold if the splits are even, as they are for evenly spaced points on a parabola. Like
quicksort with a fixed pivot, it takes quadratic work on its worst input.
"""

import random

from scipy.spatial import ConvexHull

import pram


def height(p, a, b):
    """Twice the area of the triangle. It is positive if p lies left of the line from a to b."""
    (px, py), (ax, ay), (bx, by) = p, a, b
    return (bx - ax) * (py - ay) - (by - ay) * (px - ax)


def arc(points, a, b):
    """The corners of the hull from a up to b, clockwise and without b."""
    outside = [p for p in points if height(p, a, b) > 0]
    if not outside:
        return [a]
    top = max(outside, key=lambda p: (height(p, a, b), p))
    left, right = pram.fork(lambda: arc(outside, a, top), lambda: arc(outside, top, b))
    return left + right


def hull(points):
    first, last = min(points), max(points)
    upper, lower = pram.fork(lambda: arc(points, first, last), lambda: arc(points, last, first))
    return upper + lower


def inputs(n):
    return ([(x, x * x) for x in range(n)],)


def check(work="Theta(n lg n)", span="Theta(lg^2 n)"):
    sizes = {"n": [2**k for k in range(3, 12)]}
    return pram.check(hull, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    rng = random.Random(0)
    points = [(rng.random(), rng.random()) for _ in range(200)]
    corners = pram.measure(hull, points, python=True).value
    assert sorted(corners) == sorted(points[i] for i in ConvexHull(points).vertices)
    print(verdict := check())
    assert verdict
