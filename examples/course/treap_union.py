"""The union of two treaps of n keys each: split one by the other's root, and unite both sides.

A treap is a search tree by its keys and a heap by its random priorities, so it is likely to be
shallow. No node is ever changed: a new tree shares what it can with the old ones.
"""

import random
from dataclasses import dataclass

import pram


@dataclass(frozen=True)
class Node:
    key: float
    priority: float
    left: "Node | None" = None
    right: "Node | None" = None


def split(tree, key):
    """A treap of the keys below `key`, and one of those above."""
    if tree is None:
        return None, None
    if key < tree.key:
        below, above = split(tree.left, key)
        return below, Node(tree.key, tree.priority, above, tree.right)
    if key > tree.key:
        below, above = split(tree.right, key)
        return Node(tree.key, tree.priority, tree.left, below), above
    return tree.left, tree.right


def union(a, b):
    if a is None or b is None:
        return a or b
    if a.priority < b.priority:
        a, b = b, a
    below, above = split(b, a.key)
    left, right = pram.fork(lambda: union(a.left, below), lambda: union(a.right, above))
    return Node(a.key, a.priority, left, right)


def treap(keys, rng):
    tree = None
    for key in keys:
        tree = union(tree, Node(key, rng.random()))
    return tree


def in_order(tree):
    return [*in_order(tree.left), tree.key, *in_order(tree.right)] if tree else []


def inputs(n, rng):
    return treap(rng.random(n).tolist(), rng), treap(rng.random(n).tolist(), rng)


def check(work="O(n)", span="O(lg^2 n)"):
    sizes = {"n": [4, 8, 16, 32, 64, 128, 256]}
    return pram.check(union, inputs, sizes, work=work, span=span, python=True, trials=60)


if __name__ == "__main__":
    rng = random.Random(0)
    first, second = rng.sample(range(300), 100), rng.sample(range(300), 50)
    both = pram.measure(union, treap(first, rng), treap(second, rng), python=True).value
    assert in_order(both) == sorted({*first, *second})
    print(verdict := check())
    assert verdict
