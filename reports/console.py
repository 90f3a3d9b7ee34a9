"""What commands print. A console without Unicode, or a closed pipe, does not end them."""

import errno
import json
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from rich.console import Console, RenderableType

_PLAIN = dict(zip("│├└─█▏←…", "|+`-#|<~", strict=True)) | {"±": "+-"}
"""Stand-ins for the signs that reports draw with. Those in tables keep their width."""


def say(message: str) -> None:
    """A remark for the user, which stays out of a command's output."""
    print(f"pram: {message}", file=sys.stderr)


def show(report: dict[str, Any] | RenderableType) -> None:
    """A command's output: facts as JSON, and anything else for the terminal."""
    if isinstance(report, dict):
        print(json.dumps(report))
    else:
        Console().print(report)


@contextmanager
def forgiving() -> Iterator[None]:
    """Make standard output and standard error accept whatever is written to them."""
    with ExitStack() as stack:
        for stream, redirect in (sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr):
            if stream is not None:
                wrapped: Any = _Forgiving(stream)
                stack.enter_context(redirect(wrapped))
                stack.callback(wrapped.flush)
        yield


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unless_closed():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                self._stream.write("".join(map(self._shown, text)))
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self._stream.flush()

    def _shown(self, character: str) -> str:
        if character.encode(self._stream.encoding, "ignore"):
            return character
        return _PLAIN.get(character) or ascii(character)[1:-1]

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                raise
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
