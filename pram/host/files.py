"""Whose code a file holds: the machine's, Python's own, an installed library's or the user's."""

import inspect
import os
import site
import sys
import sysconfig
from functools import cache, partial
from pathlib import Path

_MACHINE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_STANDARD = sysconfig.get_path("stdlib") + os.sep, "<frozen "


def is_machine(file: str) -> bool:
    return file.startswith(_MACHINE)


@cache
def is_library(file: str) -> bool:
    """Whether a file lies in a folder that packages were installed into, whatever its name."""
    return os.path.isabs(file) and any(_is_site(str(folder)) for folder in Path(file).parents)


@cache
def _is_site(folder: str) -> bool:
    if folder in (sysconfig.get_path("purelib"), *site.getsitepackages(), site.USER_SITE):
        return True
    # An installer leaves its records beside the packages.
    return folder in sys.path and any(Path(folder).glob("*.dist-info"))


class OwnFiles(dict[str, bool]):
    """`files[name]` tells whether a file is the user's.

    The package that defines the measured function is the user's wherever it is installed.
    """

    def __init__(self, measured: object = None) -> None:
        self._home = _home_of(measured)

    def __missing__(self, file: str) -> bool:
        others = file.startswith(_STANDARD) or is_library(file)
        self[file] = not is_machine(file) and (file.startswith(self._home) or not others)
        return self[file]


def _home_of(fn: object) -> tuple[str, ...]:
    """The folders of the top-level package that defines `fn`, or the file of its lone module."""
    while isinstance(fn, partial):
        fn = fn.func
    if inspect.ismethod(fn):
        fn = fn.__self__
    name = str(getattr(fn, "__module__", "")).partition(".")[0]
    if name in sys.stdlib_module_names or (module := sys.modules.get(name)) is None:
        return ()
    folders = [folder + os.sep for folder in getattr(module, "__path__", ())]
    return tuple(folders or filter(None, [getattr(module, "__file__", None)]))
