"""Whether the running program would catch an exception: yes, no or unknown.

It matters because a program that would catch a failure also learns something from success.
"""

import contextlib
import inspect
import io
import sys
from collections.abc import Iterable, Iterator, Mapping
from types import FrameType, FunctionType, ModuleType
from typing import NamedTuple

from pram.host.bytecode import Guard, Name, guards_around, guards_of_yields, returns_only_false
from pram.host.program import Program

_MISSING = object()
_AS_MANAGER = contextlib.contextmanager(lambda: iter(())).__code__


class Handlers(NamedTuple):
    """The classes that are caught, and whether some handler may catch others too."""

    classes: frozenset[type] = frozenset()
    unknown: bool = False

    def catch(self, error: type[BaseException]) -> bool | None:
        """Whether they catch some exception of this class. None means unknown."""
        for kind in self.classes:
            if issubclass(error, kind) or issubclass(kind, error):
                return True
        return None if self.unknown else False


NO_HANDLERS = Handlers()


class Scope(NamedTuple):
    """The handlers of a frame and of all its callers, so that a deep recursion asks each once."""

    frame: FrameType | None = None
    handlers: Handlers = NO_HANDLERS


OUTERMOST = Scope()


def current_handlers(program: Program, known: Scope = OUTERMOST, skip: int = 0) -> Handlers:
    """Those around the running instruction. `skip` frames above the caller are the machine's."""
    found: list[type | None] = []
    for frame in program.guarded_frames(known.frame, skip + 1):
        for guard in guards_around(frame.f_code, frame.f_lasti):
            local = guard.name is not None and not guard.name.is_global
            spaces = frame.f_locals if local else {}, frame.f_globals, frame.f_builtins
            found += _caught_by(guard, spaces)
    if not found:
        return known.handlers
    classes = known.handlers.classes.union(filter(None, found))
    return Handlers(classes, known.handlers.unknown or None in found)


def current_scope(program: Program, known: Scope) -> Scope:
    """The scope of the calling function's own callees."""
    return Scope(sys._getframe(1), current_handlers(program, known))


def _caught_by(guard: Guard, spaces: Iterable[Mapping[str, object]]) -> Iterator[type | None]:
    """The classes, with None for what is unknown."""
    value = _MISSING if guard.name is None else _value_of(guard.name, spaces)
    if guard.kind == "all":
        yield BaseException
    elif guard.kind == "except":
        kinds = value if type(value) is tuple else (value,)
        yield from (kind if isinstance(kind, type) else None for kind in kinds)
    elif value is _MISSING:
        yield None
    else:
        yield from _caught_by_manager(type(value) if guard.kind == "with" else value)


def _caught_by_manager(maker: object) -> Iterator[type | None]:
    """What a `with` block catches, if its object comes from this class or function."""
    maker = getattr(maker, "__func__", maker)
    if maker is contextlib.suppress:
        yield Exception
    elif isinstance(maker, type):
        leave = getattr(maker, "__exit__", None)
        if type(leave) is FunctionType:
            if not returns_only_false(leave.__code__):
                yield None
        elif maker.__module__ not in sys.stdlib_module_names:  # its files and locks catch nothing
            yield None
    elif type(maker) is FunctionType and maker.__code__ is _AS_MANAGER:
        generator = inspect.unwrap(maker)
        spaces = generator.__globals__, generator.__builtins__
        for guard in guards_of_yields(generator.__code__):
            yield from _caught_by(guard, spaces if guard.name and guard.name.is_global else ())
    elif maker is not io.open:
        yield None


def _value_of(name: Name, spaces: Iterable[Mapping[str, object]]) -> object:
    """No code of the user's is run for it, such as a property."""
    value = next((space[name.variable] for space in spaces if name.variable in space), _MISSING)
    for attribute in name.attributes:
        if isinstance(value, ModuleType):  # which may load its parts late
            value = getattr(value, attribute, _MISSING)
        elif value is not _MISSING:
            value = inspect.getattr_static(value, attribute, _MISSING)
    return value
