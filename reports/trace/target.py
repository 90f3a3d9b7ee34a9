"""Finding the function that FILE.py:FUNCTION or package.module:function names."""

import importlib
import importlib.util
import inspect
import operator
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeVar, cast

import attrs

import pram

_OWN_FOLDERS = Path(pram.__file__).parent, Path(__file__).parents[1]
_COMMAND_LINE = "<command line>"
_F = TypeVar("_F", bound=Callable[..., object])


@attrs.frozen
class Target:
    """`place` is a file or the name of a module, and `name` may be dotted, as a method's is."""

    place: str
    name: str

    @classmethod
    def parse(cls, reference: str) -> "Target":
        place, colon, name = reference.rpartition(":")
        if not colon or reference.endswith(".py"):  # the colon may be that of a Windows drive
            place, name = reference, ""
        target = cls(place, name)
        if not place:
            raise ValueError(f"{reference!r} names no file; write FILE.py:FUNCTION")
        if target.file is not None and not target.file.is_file():
            raise ValueError(f"there is no file {place}; write FILE.py:FUNCTION")
        return target

    @property
    def file(self) -> Path | None:
        is_module = all(part.isidentifier() for part in self.place.split("."))
        return None if is_module and not self.place.endswith(".py") else Path(self.place)

    def load(self) -> ModuleType:
        """Import it, so that what stands under `if __name__ == "__main__"` is not run."""
        if self.file is not None:
            return _import_file(self.file.resolve())
        try:
            return importlib.import_module(self.place)
        except ModuleNotFoundError as error:
            if not f"{self.place}.".startswith(f"{error.name}."):
                raise  # it was found, and something that it imports was not
        raise ValueError(
            f"there is no module {self.place}; it must be in the current folder, installed, or "
            "given as a path that ends in .py"
        )

    def function_in(self, module: ModuleType) -> Callable[..., object]:
        try:
            found = operator.attrgetter(self.name)(module)
        except AttributeError:
            wrong = f"has no function {self.name!r}" if self.name else "needs :FUNCTION after it"
        else:
            if callable(found):
                return found  # type: ignore[no-any-return]
            wrong = f"has {self.name}, but as a {type(found).__name__} and not a function"
        names = ", ".join(own_functions(module)) or "none"
        raise ValueError(f"{self.place} {wrong}. Its functions are: {names}")


def own_functions(module: ModuleType) -> dict[str, Callable[..., object]]:
    """The functions and classes that a module, or a part of it, defines."""
    return {
        name: value
        for name, value in vars(module).items()
        if callable(value)
        and f"{getattr(value, '__module__', '')}.".startswith(f"{module.__name__}.")
    }


def _import_file(file: Path) -> ModuleType:
    """A file in a package is imported as a part of it, so that its relative imports work."""
    folder, names = file.parent, [file.stem] * (file.name != "__init__.py")
    while (folder / "__init__.py").is_file() and folder.name.isidentifier():
        folder, names = folder.parent, [folder.name, *names]
    if folder != file.parent and names[0] not in sys.modules:
        sys.path.insert(0, str(folder))
        return importlib.import_module(".".join(names))
    name = file.stem
    while name in sys.modules:  # a file called select.py must not replace Python's own
        name += "_"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise ValueError(f"{file.name} is not a Python file; its name must end in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def require_fit(fn: Callable[..., object], name: str, count: int, keywords: list[str]) -> None:
    """Refuse arguments that the function cannot take, before anything is run."""
    try:
        signature = inspect.signature(fn)
    except (TypeError, ValueError):  # compiled functions may not tell
        return
    try:
        signature.bind(*range(count), **dict.fromkeys(keywords))
    except TypeError as error:
        raise ValueError(
            f"the arguments do not fit {name}{signature}: {error}. Give one expression for each, "
            'such as "np.ones(n)"'
        ) from None


def from_command_line(entry: _F) -> _F:
    """The same function, called from a line of that name.

    What happens outside the user's source is put down to the caller, which would be a line of ours.
    """
    code = compile("lambda *args, **options: entry(*args, **options)", _COMMAND_LINE, "eval")
    return cast(_F, eval(code, {"entry": entry}))


@contextmanager
def failures_shown(target: Target) -> Iterator[None]:
    """Print an exception of the user's code with the user's frames only, and end with status 2."""
    try:
        yield
    except SystemExit as stop:
        raise ValueError(
            f"{target.place} called sys.exit({stop.code!r}) before there was a result. If it does "
            'so on being imported, put that code under `if __name__ == "__main__":`'
        ) from None
    except pram.TraceError:  # its message names the line
        raise
    except Exception as error:
        shown = traceback.TracebackException.from_exception(error)
        shown.stack[:] = [frame for frame in shown.stack if _is_users(frame.filename)]
        if not shown.stack and isinstance(error, ValueError | OSError | MemoryError):
            raise
        print("".join(shown.format()), end="", file=sys.stderr)
        raise SystemExit(2) from None


def _is_users(file: str) -> bool:
    helpers = importlib.__file__, inspect.getfile(contextmanager), _COMMAND_LINE
    if file.startswith("<frozen ") or file in helpers:
        return False
    return not any(map(Path(file).is_relative_to, _OWN_FOLDERS))
