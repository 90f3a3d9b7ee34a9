"""Whether one gather or scatter picks a cell twice, and what the run's model makes of that."""

import math
from typing import Any

import numpy as np

from pram.array.array import data_of
from pram.array.prices import never_cached
from pram.machine import Machine
from pram.memory.footprints import cell_name, unequal
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import BASIC, Key, indexed_shape, spec
from pram.memory.views import Pick
from pram.models import ARBITRARY, COMMON, CREW, UNLESS_UNEQUAL, breach


def _is_unknown(cells: Pick) -> bool:
    return any(type(part) is Placeholder for part in cells.key)


def _repeated(cells: Pick) -> list[Any] | None:
    """An index of a cell that is picked twice. An index out of range is left to NumPy."""
    shape, key = cells.view.data.shape, cells.key
    axes = [axis for axis, part in enumerate(key) if type(part) not in BASIC]
    if not axes or len(key) != len(shape):
        return None
    size = math.prod(shape[axis] for axis in axes)
    flat: Any = 0
    for axis in axes:
        index, n = np.asarray(key[axis], np.intp if size < 2**62 else object), shape[axis]
        if not index.size or (low := index.min()) < -n or index.max() >= n:
            return None
        index = index % n if low < 0 else index
        flat = index if axis == axes[0] else flat * n + index
    flat = np.ravel(flat)
    if size <= 16 * flat.size:
        seen = np.zeros(size, bool)
        seen[flat] = True
        if np.count_nonzero(seen) == flat.size:
            return None
    flat = np.sort(flat)
    if not (twice := flat[1:][flat[1:] == flat[:-1]]).size:
        return None
    rest = int(twice[0])
    found = [range(n)[p][:1] if type(p) is slice else p for p, n in zip(key, shape, strict=True)]
    for axis in reversed(axes):
        rest, found[axis] = divmod(rest, shape[axis])
    firsts = [next(iter(part), None) if type(part) is range else part for part in found]
    return None if None in firsts else firsts


def check_gather(machine: Machine, cells: Pick, count: int) -> None:
    assert machine.model is not None
    if count <= 1:
        return
    never_cached()
    if _is_unknown(cells):
        machine.tape.caveats.assume(
            "model", "without data, a gather is taken to read no cell twice"
        )
    elif (index := _repeated(cells)) is not None:
        what = f"a gather reads {cell_name(index, cells.view.data.shape)} twice"
        raise breach(machine.model, [machine.program.line()], what, CREW)


def check_scatter(machine: Machine, cells: Pick, count: int, parts: Key, value: Any) -> None:
    """To be called before NumPy writes, which lets the last index win."""
    assert machine.model is not None
    winner, data = machine.model.winner, cells.view.data
    value = data_of(value)
    alike = spec(value).size == 1
    if count <= 1 or winner == "lowest" or (winner and alike):
        return
    unknown = _is_unknown(cells)
    index = None if unknown else _repeated(cells)
    if not unknown and index is None:
        return
    if unknown or (winner and type(data) is Placeholder):
        if winner != "random":
            how = "different values to no cell" if winner else "no cell twice"
            machine.tape.caveats.assume("model", f"without data, a scatter is taken to write {how}")
        return
    what, weakest = "a scatter writes {} twice", COMMON
    if type(data) is not Placeholder and not alike:
        targets, values = _each_write(data, data_of(parts), value)
        if winner == "random":
            order = machine.local(lottery).permutation(values.size)
            key = tuple(target[order] for target in targets)
            machine.memory.after_write.append(lambda: data.__setitem__(key, values[order]))
            return
        order = np.argsort(flat := np.ravel_multi_index(targets, data.shape))
        flat, values = flat[order], values[order]
        a, b = values[:-1], values[1:]
        differ = np.flatnonzero((flat[:-1] == flat[1:]) & unequal(a, b))
        if differ.size:
            at, index = differ[0], list(np.unravel_index(flat[differ[0]], data.shape))
            what, weakest = f"a scatter writes both {a[at]} and {b[at]} to {{}}", ARBITRARY
        elif winner:
            return
    what = what.format(cell_name(index or (), data.shape))
    unless = UNLESS_UNEQUAL * (type(data) is Placeholder and not alike)
    raise breach(machine.model, [machine.program.line()], what, weakest, unless)


def _each_write(data: Any, parts: Key, value: Any) -> tuple[list[Any], Any]:
    """The index along each axis and the value, for every processor of a scatter."""
    values = np.empty(indexed_shape(data.shape, parts), data.dtype)
    values[...] = value
    grids = np.indices(data.shape, sparse=True)
    return [np.broadcast_to(grid, data.shape)[parts].ravel() for grid in grids], values.ravel()


def lottery(machine: Machine) -> np.random.Generator:
    """What picks among arbitrary writers. The program's own draws are the same in every model."""
    return machine.rng.spawn(2)[1]
