"""Operations that the data can make fail, such as a solve or an index.

A program that catches such a failure has learnt something about the data. So has one that would
have caught it and sees none. Either way the operation counts as a read.
"""

from collections.abc import Iterable

from pram.host.floating import DEFAULT_SETTINGS, error_settings, raises_floating_errors
from pram.host.handlers import NO_HANDLERS, current_handlers
from pram.machine import Machine
from pram.tape.clock import Stamp


def survived(machine: Machine, stamp: Stamp, error: type[BaseException]) -> None:
    """The node `stamp` could have raised `error`, and did not."""
    if machine.call is not None and machine.call.risks is not None:
        machine.call.risks.append(error)
        return
    caught, caveats = current_handlers(machine.program).catch(error), machine.tape.caveats
    if caught is False:
        return
    machine.tape.read([stamp])
    if caught is None:
        what = f"a handler around this line is taken to catch {error.__name__}, so later work waits"
        caveats.assume("handler", what)
    elif not machine.memory.has_data:
        caveats.notice("assumed", "without data, an operation in a `try` is taken to succeed")


def may_catch(machine: Machine, errors: Iterable[type[BaseException]]) -> bool:
    """Whether the program may catch one of these, or a floating-point error that it asked for."""
    if error_settings() is not DEFAULT_SETTINGS and raises_floating_errors():
        errors = [*errors, FloatingPointError]
    if not errors:
        return False
    handlers = current_handlers(machine.program, skip=3)
    return handlers is not NO_HANDLERS and any(
        handlers.catch(error) is not False for error in errors
    )
