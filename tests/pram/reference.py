"""The rules of dependence, carried out in the plainest way: every cell has a time.

A time is a pair (depth, query depth). Nothing here comes from the machine.
"""

import numpy as np

ZERO = np.zeros(2, int)
STEP, ROUND = np.array([1, 0]), np.array([0, 1])


def last(*times):
    return np.max([ZERO, *times], axis=0)


class Reference:
    def __init__(self):
        self.times = []
        self.work = self.queries = 0
        self.control = self.last_read = self.finished = ZERO
        self.written = set()

    def array(self, values, time=ZERO):
        values = np.array(values)
        cells = len(self.times) + np.arange(values.size).reshape(values.shape)
        self.times += [time] * values.size
        return Cells(self, values, cells)

    def node(self, work, length, *waits):
        end = last(self.control, *waits) + length
        self.work += work
        self.finished = last(self.finished, end)
        return end

    def oracle(self, x):
        self.queries += 1
        return self.array(np.floor(x.values / 2), self.node(0, ROUND, x.time))

    def read(self, x):
        load = int((x.time <= np.minimum(self.last_read, self.control)).all())
        self.control = self.last_read = self.node(load, load * STEP, x.time)
        return bool(x.values)

    def branch(self, condition, then, otherwise):
        return then() if self.read(condition) else otherwise()

    def parallel(self, fn, items):
        fork, ends, values = (self.control, self.last_read, self.finished), [], []
        for item in items:
            self.control, self.last_read, self.finished = fork
            values.append(fn(item))
            ends.append((self.control, self.last_read, self.finished))
        self.control, self.last_read, self.finished = map(last, fork, *ends)
        return values

    def loop(self, body, state, times=None, over=()):
        self.control = self.finished
        for i in range(times if times is not None else over[0].values.shape[0]):
            state = body(state, *[a[i] for a in over])
            self.control = self.finished
        return state

    def subroutine(self, fn):
        def call(block, *arrays):
            caller, first = (self.control, self.last_read, self.finished), len(self.times)
            outer, self.written = self.written, set()
            self.control = self.finished = last(self.control, *(a.time for a in arrays))
            results = fn(block, *arrays)
            end = last(self.finished, *(a.time for a in results))
            for cell in (fresh := {*self.written, *range(first, len(self.times))}):
                self.times[cell] = end
            self.written |= outer
            self.control, self.finished = caller[0], last(caller[2], end)
            return tuple(
                a if fresh.issuperset(a.cells.flat) else a.not_before(end) for a in results
            )

        return call


class Cells:
    """Values, and the numbers of their cells. `could` has a first axis for each traced row."""

    def __init__(self, machine, values, cells, after=ZERO, index=None, could=None):
        self.machine, self.values, self.cells = machine, values, cells
        self.after, self.index, self.could = after, index, could

    @property
    def time(self):
        return last(self.after, *(self.machine.times[c] for c in np.ravel(self.cells)))

    def not_before(self, time):
        return Cells(self.machine, self.values, self.cells, last(self.after, time))

    def viewed(self, view):
        could = None if self.could is None else [view(row) for row in self.could]
        parts = view(self.values), view(self.cells), self.after, self.index, could
        result = Cells(self.machine, *parts)
        if isinstance(result.values, np.ndarray) and np.shares_memory(result.values, self.values):
            return result
        return self.machine.array(result.values, result.time)

    T = property(lambda self: self.viewed(np.transpose))

    def diagonal(self):
        return self.viewed(np.diagonal)

    def reshape(self, *shape):
        return self.viewed(lambda a: a.reshape(*shape))

    def elementwise(self, function, other=None):
        values = function(self.values, getattr(other, "values", other))
        end = self.machine.node(np.size(values), STEP, self.time, getattr(other, "time", ZERO))
        return self.machine.array(values, end)

    def __add__(self, other):
        return self.elementwise(np.add, other)

    def __mod__(self, other):
        return self.elementwise(np.mod, other)

    def __gt__(self, other):
        return self.elementwise(np.greater, other)

    def astype(self, dtype):
        return self.elementwise(np.ndarray.astype, dtype)

    def __bool__(self):
        return self.machine.read(self)

    def __getitem__(self, key):
        if not isinstance(key, Cells | list):
            return self.viewed(lambda a: a[key])
        position, index = getattr(key, "values", key), getattr(key, "time", ZERO)
        position = int(position) if np.ndim(position) == 0 else position
        picked = Cells(self.machine, self.values[position], self.cells[position], self.after)
        end = self.machine.node(np.size(picked.values), STEP, picked.time, index)
        if np.ndim(position) or not np.ndim(picked.values):
            return self.machine.array(picked.values, end)
        return Cells(self.machine, picked.values, picked.cells, end, index, list(self.cells))

    def __setitem__(self, key, value):
        traced = isinstance(key, Cells)
        position = key.values if traced else key
        work = self.cells.size if traced and position.dtype == bool else self.cells[position].size
        self.values[position] = value.values
        self.store(position, key.time if traced else None, work, value.time)

    def __iadd__(self, other):
        self.values += other.values
        self.store(..., None, self.cells.size, self.time, other.time)
        return self

    def store(self, position, index, work, *waits):
        machine, indices = self.machine, [i for i in (index, self.index) if i is not None]
        end = machine.node(work, STEP, *waits, *indices)
        for row in (self.could or [self.cells]) if indices else ():
            for cell in np.ravel(row if index is not None else row[position]):
                machine.times[cell] = last(machine.times[cell], *indices)
        for cell in np.ravel(self.cells[position]):
            machine.times[cell] = end
            machine.written.add(cell)
