"""The sizes at which the lead passes from one program to another.

Two sizes that have been run enclose a gap. If their leaders differ, the gap is halved until the
two are neighbours. That is not enough, since costs rise in stairs and the lead may pass there and
back within a gap. But costs rarely fall as the size grows. So if the leader costs no more at the
gap's upper end than any other does at its lower end, it leads throughout. Gaps for which that
cannot be said are halved too, the most doubtful first, until none is left or the budget is spent.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

import attrs

Costs = Mapping[str, int]
"""The cost of each program at one size."""
Gap = tuple[int, int]

MOST_SIZES, MOST_NODES = 300, 100_000
"""The budget for doubtful gaps. It counts runs and not seconds, so every machine finds the same."""
LAST_SIZE = 1500
"""After so many sizes even a known change is left as it is: the lead may change without end."""


@attrs.frozen
class Lead:
    """`first` has the programs that lead from the first size, of which several may tie.

    `skipped` are sizes at which a program failed. `complete` says that no change can lie unseen
    between the sizes that ran, if costs do not fall there.
    """

    first: list[str]
    changes: list[tuple[int, str]]
    skipped: list[int]
    complete: bool


def among(costs: Mapping[int, Costs]) -> Lead:
    """The changes among these sizes alone."""
    (_, first), *later = _stretches(costs)
    return Lead(first, [(size, names[0]) for size, names in later], [], complete=False)


def search(listed: Mapping[int, Costs], run: Callable[[int], tuple[Costs, int]]) -> Lead:
    """The changes among all sizes in the listed range. `run` gives costs and the nodes it took."""
    costs, failed, closed = dict(listed), set[int](), set[Gap]()
    nodes_left = MOST_NODES

    def halve(gap: Gap) -> int:
        for size in _middles(*gap):
            if size not in failed:
                try:
                    costs[size], nodes = run(size)
                except Exception:  # it may want a power of two, or a multiple of its block
                    failed.add(size)
                else:
                    return nodes
        closed.add(gap)
        return 0

    while True:
        gaps = [gap for gap in pairwise(sorted(costs)) if gap[1] > gap[0] + 1 and gap not in closed]
        starts = dict(_stretches(costs))
        tried = len(costs) - len(listed) + len(closed)
        changing = [gap for gap in gaps if gap[1] in starts]
        if changing and tried < LAST_SIZE:
            halve(changing[0])
            continue
        doubts, fall = _doubts(costs, starts, gaps), _largest_fall(costs)
        doubtful = [gap for gap in gaps if doubts[gap] * fall > 1]
        if not doubtful or tried >= MOST_SIZES or nodes_left <= 0:
            complete = not doubtful and fall == 1
            return attrs.evolve(among(costs), skipped=sorted(failed), complete=complete)
        nodes_left -= halve(max(doubtful, key=doubts.__getitem__))


def _stretches(costs: Mapping[int, Costs]) -> list[tuple[int, list[str]]]:
    """The first size of each stretch, and who leads in all of it. A tie ends no lead."""
    stretches: list[tuple[int, list[str]]] = []
    for size in sorted(costs):
        least = min(costs[size].values())
        cheapest = [name for name, cost in costs[size].items() if cost == least]
        if stretches and (still := [name for name in stretches[-1][1] if name in cheapest]):
            stretches[-1] = stretches[-1][0], still
        else:
            stretches.append((size, cheapest))
    return stretches


def _doubts(
    costs: Mapping[int, Costs], starts: Mapping[int, list[str]], gaps: Sequence[Gap]
) -> dict[Gap, Fraction]:
    """For each gap, the leader's cost at its upper end over the others' least at its lower end."""
    doubts = {}
    for low, high in gaps:
        leader = starts[max(start for start in starts if start <= low)][0]
        rival = min(cost for name, cost in costs[low].items() if name != leader)
        doubts[low, high] = Fraction(costs[high][leader] + 1, rival + 1)  # a cost may be 0
    return doubts


def _largest_fall(costs: Mapping[int, Costs]) -> Fraction:
    """The largest factor by which a cost was seen to fall as the size grew. It widens the doubt."""
    fall, sizes = Fraction(1), sorted(costs)
    for name in costs[sizes[0]]:
        row = [costs[size][name] for size in sizes]
        pairs = zip(accumulate(row, max), row, strict=True)
        fall = max([fall, *(Fraction(top + 1, cost + 1) for top, cost in pairs if top > cost)])
    return fall


def _middles(low: int, high: int) -> Iterator[int]:
    """Sizes near the middle of a gap. Those that a fussy program would take come first.

    >>> list(_middles(16, 4096))[0], list(_middles(100, 200)), list(_middles(7, 9))
    (256, [150, 140], [8])
    """
    if high >= 4 * low:
        yield low << ((high // low).bit_length() - 1) // 2
    common = math.gcd(low, high)
    steps = [common // factor for factor in (1, 2, 3, 5, 7) if common % factor == 0]
    middles = (low + (high - low) // step // 2 * step for step in [*steps, 1])
    yield from (size for size in dict.fromkeys(middles) if size > low)
