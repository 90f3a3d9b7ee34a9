"""Writing through an index."""

import math
import operator
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import (
    Array,
    Tensor,
    awaited,
    birth_of,
    data_of,
    indices_of,
    machine_of,
    view_of,
    write,
)
from pram.array.failures import survived
from pram.array.indexing import located, overwrite, with_bounds_read
from pram.array.operands import is_spared, lift, writable
from pram.array.operations import implements, require
from pram.array.primitives import Primitive, sharing
from pram.cost import Charge, CostRow
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import BASIC, Key, Subscript, broadcast, indexed_shape, is_basic, spec
from pram.memory.views import Pick
from pram.rules.conflicts import check_scatter
from pram.rules.keys import (
    count_of,
    is_mask,
    narrowed,
    ndim_of,
    parts_of,
    pick,
    without_flags,
    without_masks,
)
from pram.rules.table import COMBINING, ELEMENTWISE, WRITE
from pram.rules.ufuncs import ASSOCIATIVE


def _write(a: Any, key: Any, value: Any, *_: Any) -> Any:
    a[key] = value
    return a


def _written(a: Data, key: Subscript, value: object = 0, *_: object) -> Placeholder:
    region, given = indexed_shape(a.shape, key), spec(value).shape
    if broadcast([region, given]) != (1,) * (len(given) - len(region)) + region:
        raise ValueError(f"could not broadcast input array from shape {given} into shape {region}")
    return Placeholder(a.shape, a.dtype)


def _as_slices(key: Any) -> Any:
    """`key` with each mask replaced by the whole axes that it chooses from."""
    spans = [[slice(None)] * ndim_of(part) if is_mask(part) else [part] for part in key]
    return tuple(part for span in spans for part in span)


MASKED = CostRow(
    "write of one value through a mask",
    "one processor for each of the n elements that the mask covers",
    "n",
    "1",
    lambda result, a, key, *_: Charge(math.prod(indexed_shape(a.shape, _as_slices(key))), 1),
)
_scatter = Primitive(
    "write", _write, _written, WRITE, readers=lambda n, a, key, *rest: sharing(n, *key, *rest)
)
_masked = attrs.evolve(_scatter, shape=lambda a, key, *_: _written(a, _as_slices(key)), rule=MASKED)


def _overwritten(a: Data, value: object) -> Data:
    _written(a, ..., value)
    return a


_overwrite = Primitive(
    "write",
    lambda a, value: _write(a, ..., value),
    _overwritten,
    attrs.evolve(WRITE, charge=ELEMENTWISE.charge, needs="result"),
    readers=lambda n, a, value: sharing(n, value),
)


@implements(overwrite, by_type=True)
def _store_all(a: Array, value: object) -> None:
    """A store through a plain key, as one to all of the view that the key picks."""
    args = data_of(writable(a)), value  # its old contents are not waited for
    write(a, _overwrite.run(machine_of(a), args, {}, indices_of(a), is_spared(a))[1])


def _scattered(
    primitive: Primitive, a: Array, parts: Key, value: object, used: Array | None = None
) -> None:
    """Write to `a[parts]`. The node waits for the index, the value and what else is `used`."""
    machine, spared = machine_of(writable(a)), is_spared(a)
    args = data_of(a) if used is None else used, parts, value
    _, stamp = primitive.run(machine, args, {}, indices_of(a), spared)
    cells = Pick(view_of(a), parts) if is_basic(parts) else pick(a, parts)
    # With data, a rule's writes to arrays of its own are not the program's, and are not checked.
    if machine.model and primitive is _scatter and machine.memory.either(spared, True):
        check_scatter(machine, cells, count_of(parts), parts, value)
    write(a, stamp, cells.key, cells.traced)
    if cells.traced and primitive is not _masked:
        survived(machine, stamp, IndexError)


@implements(operator.setitem, cached=False)
def _setitem(a: Array, key: Subscript, value: object) -> None:
    a, parts = without_flags(a, parts_of(key))
    picks = [part for part in parts if type(part) not in BASIC]
    if len(picks) == 1 and is_mask(picks[0]) and lift(value).shape in ((), (1,)):
        _scattered(_masked, a, parts, value)  # no positions are needed, so no read
    else:
        _scattered(_scatter, a, without_masks(a, parts), value)


@implements(np.ufunc.at, cached=False, direct=True)
def _at(ufunc: np.ufunc, a: Array, indices: Subscript, b: ArrayLike, /) -> None:
    require("ufunc.at", "ufunc", ufunc.__name__, "subtract", *sorted(ASSOCIATIVE))

    def combine(a: Tensor, key: Key, b: ArrayLike) -> Tensor:
        ufunc.at(a, key, b)
        return a

    def readers(_: int, a: Data, key: Key, b: object) -> int:
        return sharing(math.prod(indexed_shape(a.shape, data_of(key))), b)

    update = Primitive(f"{ufunc.__name__}.at", combine, _written, COMBINING, readers=readers)
    a, indices = located(writable(a), indices)
    a, parts = without_flags(a, parts_of(with_bounds_read(indices)))
    parts, machine = without_masks(a, parts), machine_of(a)
    watcher, args = machine.memory.watcher, (data_of(a), parts, b)
    if watcher is None or not watcher.shares(birth_of(a)):
        _scattered(update, a, parts, b, narrowed(a, parts))
    elif watcher.processor is not None and watcher.processor.shares(birth_of(a)):
        _scatter.run(machine, args, {}, dry=True)
        watcher.processor.hold_update(ufunc, pick(a, parts), *data_of((parts, b)))
    else:  # in a branch, whose siblings may update the same cells at the same time
        cells = pick(a, parts)
        before = awaited(a, cells.key, cells.traced), *watcher.updates_before(cells)
        _, stamp = update.run(machine, args, {}, [*before, *indices_of(a)])
        watcher.defer_update(ufunc, cells, stamp)
        if cells.traced:
            survived(machine, stamp, IndexError)
