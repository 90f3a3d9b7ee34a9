"""The memory of one run. This is where it is decided whether the run has data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar, TypeVar

from pram.memory.journal import Journal
from pram.memory.placeholders import Data
from pram.memory.views import Buffer
from pram.memory.watching import Processor, Watcher
from pram.tape.clock import Stamp
from pram.tape.tape import Tape

T = TypeVar("T")


class Memory(ABC):
    """Two observers may be told of what happens to the buffers. Both belong to the branch that is
    executing: the `watcher`, where parallel branches could race, and the `journal`, inside a body
    whose writes have to be dated or undone.
    """

    has_data: ClassVar[bool]

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.watcher: Watcher | None = None
        self.journal: Journal | None = None
        self.after_write: list[Callable[[], None]] = []
        """What has to be done once NumPy has made the write that is being priced."""

    @abstractmethod
    def buffer(self, roots: Sequence[Data], birth: Stamp) -> Buffer:
        """A new buffer for these arrays."""

    @abstractmethod
    def admit(self, data: Data) -> Data:
        """What an array holds in this run, if it is given these data."""

    @abstractmethod
    def either(self, with_data: T, without_data: T) -> T:
        """The one that suits this run, such as a NumPy function or its shape rule."""

    @abstractmethod
    def laid_out(self, result: T, operands: Sequence[object], order: object) -> T:
        """A primitive's result, with what is known of the order that NumPy gives it in memory."""

    @abstractmethod
    def is_load(self, stamp: Stamp) -> bool:
        """Whether a number was there at the previous read, so that reading it has to fetch it."""

    @property
    def processor(self) -> Processor | None:
        """The processor of `pram.step` that is running, if one is."""
        return None if self.watcher is None else self.watcher.processor

    def finish_write(self) -> None:
        while self.after_write:
            self.after_write.pop()()

    @contextmanager
    def watched_by(self, watcher: Watcher | None) -> Iterator[None]:
        outer, self.watcher = self.watcher, watcher
        try:
            yield
        finally:
            self.watcher = outer

    @contextmanager
    def journaling(self, undoable: bool = False) -> Iterator[Journal]:
        """Collect the writes to buffers that exist already."""
        outer = self.journal
        self.journal = Journal(self.tape.newest, outer, undoable)
        try:
            yield self.journal
        finally:
            self.journal = outer
