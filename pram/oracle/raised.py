"""Bringing an exception back from another process as itself."""

import pickle
import traceback
from contextlib import suppress
from typing import NamedTuple


class Raised(NamedTuple):
    """A worker's reply when the function raised: the exception, pickled, and its traceback."""

    content: bytes
    traceback: str

    @classmethod
    def of(cls, error: Exception) -> "Raised":
        """An executor's own pickling fails on a class from `__main__`, or an unusual `__init__`."""
        import cloudpickle

        kind, text = type(error), "".join(traceback.format_exception(error))
        state = {name: value for name, value in vars(error).items() if _travels(value)}
        for form in (error, _Bare(kind, error.args, state), _Bare(kind, (str(error),), state)):
            with suppress(Exception):
                if str(pickle.loads(content := cloudpickle.dumps(form))) == str(error):
                    return cls(content, text)
        return cls(b"", text)

    def exception(self) -> Exception:
        try:
            error: Exception = pickle.loads(self.content)
        except Exception:  # its class cannot be had here
            error = RuntimeError(self.traceback.strip().splitlines()[-1])
        return error


class _Bare(NamedTuple):
    """Unpickles as an exception, without calling its `__init__`."""

    kind: type[Exception]
    args: tuple[object, ...]
    state: dict[str, object]

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, tuple(self)


class WorkerTraceback(Exception):
    """Where an exception was raised on a worker. It is that exception's `__cause__`."""


def _travels(value: object) -> bool:
    import cloudpickle

    with suppress(Exception):
        pickle.loads(cloudpickle.dumps(value))
        return True
    return False


def _rebuilt(
    kind: type[Exception], args: tuple[object, ...], state: dict[str, object]
) -> Exception:
    error = kind.__new__(kind)
    BaseException.args.__set__(error, args)  # type: ignore[attr-defined]
    vars(error).update(state)
    return error
