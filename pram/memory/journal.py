"""The writes of a body of code, and what it takes to undo them."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from pram.memory.ledger import Entry, Ledger
from pram.memory.views import Buffer, Pick, Sweep
from pram.tape.clock import Stamp


class Write(NamedTuple):
    """With data, `cells` is a Pick. Without, it is an Entry; if that would cover its region but
    for the sweep of the view, this is the `sweep`."""

    buffer: Buffer
    cells: Pick | Entry
    sweep: Sweep | None = None

    @property
    def entry(self) -> Entry:
        assert isinstance(self.cells, Entry)
        return self.cells


class Journal:
    """The writes to the buffers that were there at the node `since`.

    One that is `undoable`, which only a run without data has, also keeps those buffers as they
    were. `outer` is the journal of the enclosing body.
    """

    def __init__(self, since: int, outer: "Journal | None", undoable: bool) -> None:
        self.since = since
        self.writes: dict[Buffer, list[Write]] = {}
        self._before: dict[Buffer, tuple[Stamp, Ledger | None]] = {}
        self._enclosing_undo: Journal | None = None if outer is None else outer._undo
        self._undo: Journal | None = self if undoable else self._enclosing_undo

    def add(self, write: Write, whole: bool = False) -> bool:
        """Says whether the write is one to keep. A `whole` one outdates the earlier ones."""
        if kept := write.buffer.birth.node <= self.since:
            writes = self.writes.setdefault(write.buffer, [])
            writes[0 if whole else len(writes) :] = [write]
        return kept

    def __iter__(self) -> Iterator[Write]:
        return itertools.chain.from_iterable(self.writes.values())

    def save(self, buffer: Buffer, ledger: Ledger | None) -> None:
        """To be called before a buffer changes."""
        journal, state = self._undo, None
        while journal and buffer not in journal._before and buffer.birth.node <= journal.since:
            state = journal._before[buffer] = state or (buffer.stamp, ledger and ledger.copy())
            journal = journal._enclosing_undo

    def undo(self) -> None:
        for buffer, (stamp, ledger) in self._before.items():
            buffer.stamp, buffer.writers = stamp, ledger and ledger.copy()
