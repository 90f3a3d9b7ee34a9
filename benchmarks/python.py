"""How much slower plain Python runs under `python=True`, on loops that do little else."""

import math
import random
import statistics
import time
from collections import deque
from collections.abc import Callable

import pram

NUMBERS = random.Random(0).sample(range(10**6), 50_000)


def weighted_sum(a: list[int]) -> int:
    total = 0
    for i in range(len(a)):
        total += a[i] * 3 % 7
    return total


def running_maximum(a: list[int]) -> list[int]:
    out, best = [], 0
    for x in a:
        best = max(best, x)
        out.append(best)
    return out


def insertion_sort(a: list[int]) -> list[int]:
    a = a[:400]
    for i in range(1, len(a)):
        j = i
        while j > 0 and a[j - 1] > a[j]:
            a[j - 1], a[j] = a[j], a[j - 1]
            j -= 1
    return a


def tally(a: list[int]) -> dict[int, int]:
    counts: dict[int, int] = {}
    for x in a:
        counts[x % 100] = counts.get(x % 100, 0) + 1
    return counts


def lengths(a: list[int]) -> list[float]:
    return [math.sqrt(x * x + 1) for x in a if x % 3]


def breadth_first(a: list[int]) -> int:
    seen, queue = {0}, deque([0])
    while queue:
        v = queue.popleft()
        for w in (2 * v + 1, 2 * v + 2):
            if w < len(a) and w not in seen:
                seen.add(w)
                queue.append(w)
    return len(seen)


class Account:
    def __init__(self) -> None:
        self.balance = 0

    def add(self, amount: int) -> None:
        self.balance += amount


def methods(a: list[int]) -> int:
    account = Account()
    for x in a:
        account.add(x)
    return account.balance


def forks(a: list[int]) -> int:
    def total(low: int, high: int) -> int:
        if high - low == 1:
            return a[low]
        middle = (low + high) // 2
        left, right = pram.fork(lambda: total(low, middle), lambda: total(middle, high))
        return left + right

    return total(0, 2048)


LOOPS = weighted_sum, running_maximum, insertion_sort, tally, lengths, breadth_first, methods


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def slowdown(loop: Callable[[list[int]], object]) -> float:
    """The best of five times under the hooks, over the best of five plain ones."""
    assert pram.measure(loop, NUMBERS, python=True).value == loop(NUMBERS)
    plain, hooked = [], []
    for _ in range(5):
        plain.append(seconds(lambda: loop(NUMBERS)))
        hooked.append(seconds(lambda: pram.measure(loop, NUMBERS, python=True)))
    return min(hooked) / min(plain)


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim); less is better. A fork makes nodes, and is no tight loop."""
    ratios = {loop.__name__.replace("_", " "): slowdown(loop) for loop in LOOPS}
    return [
        ("seven loops, geometric mean", statistics.geometric_mean(ratios.values()), 50, 20),
        *((f"  {name}", ratio, 50, 20) for name, ratio in ratios.items()),
        ("a sum by pram.fork, down to single numbers", slowdown(forks), None, None),
    ]
