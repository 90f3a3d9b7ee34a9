"""Where classes lay in earlier releases. Pickles name them by those paths."""

import sys
from importlib import import_module
from types import ModuleType

MOVED = {
    "pram.log": "pram.tape.log",
    "pram.shapes": "pram.memory.placeholders",
    "pram.core": "pram",
    "pram.core.log": "pram.tape.log",
    "pram.core.placeholders": "pram.memory.placeholders",
    "pram.core.sparse": "pram.array.sparse",
}


class _Moved(ModuleType):
    """It loads the new module only when a pickle asks for a class."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(MOVED[self.__name__]), name)


sys.modules.update({old: _Moved(old) for old in MOVED})
