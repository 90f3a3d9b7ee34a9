"""Everything that a body of code can see, and so everything that its cost could depend on."""

from collections.abc import Collection
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pram.host.code import Surroundings, code_of, enclosed
from pram.host.objects import ATOMS, Same, is_own, parts_of
from pram.host.tree import Traced


class Reach:
    """What `roots` hold, with the closures, globals, classes and modules of the functions in them.

    - `form` describes all of it but the `traced` arrays. If two forms are equal, code cannot tell
      the two states apart. It takes in the numbers of plain arrays only with `contents`.
    - `plain` has the plain arrays.
    - `asks_types` says that some of the user's code there can call the builtin `type`.

    Without `code`, functions are passed over, and classes give only their public attributes.
    """

    def __init__(
        self, around: Surroundings, roots: object, *, contents: bool = True, code: bool = True
    ) -> None:
        around.refresh()
        self.traced: list[Traced] = []
        self.plain: list[NDArray[Any]] = []
        self.asks_types = False
        self._mutable: set[int] = set()
        form: list[object] = [around.epoch]
        todo: list[object] = [(roots,)]
        seen: dict[int, tuple[int, object]] = {}
        while todo:
            kind = type(value := todo.pop())
            if issubclass(kind, Traced):
                self.traced.append(value)  # type: ignore[arg-type]
                continue
            if kind is not tuple:
                if id(value) in seen:
                    form.append(seen[id(value)][0])
                    continue
                seen[id(value)] = len(seen), value
            if code and isinstance(value, type | FunctionType):
                token, parts, mutable = self._code(around, value)
            elif isinstance(value, type) and is_own(value, around.files):
                members = [item for base in value.__mro__[:-1] for item in vars(base).items()]
                token, parts, mutable = None, [v for k, v in members if k[0] != "_"], False
            else:
                token, parts, mutable = parts_of(value, around.files, contents)
                if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                    self.plain.append(value)
            if mutable:
                self._mutable.add(id(value))
            form += token, (*map(type, parts), *[part for part in parts if type(part) in ATOMS])
            todo += [part for part in parts if type(part) not in ATOMS]
        self.form = tuple(form)

    def _code(
        self, around: Surroundings, value: type | FunctionType
    ) -> tuple[object, list[object], bool]:
        variables, rebinds, asks_types = around.behind(value)
        self.asks_types |= asks_types
        if isinstance(value, type):
            return Same(value), [v.get() for v in variables], rebinds
        return Same(code_of(value)), [v.get() for v in (*variables, *enclosed(value))], rebinds

    def is_sealed(self, watched: Collection[int] = ()) -> bool:
        """Whether the code can leave no plain value behind, but in the objects with these ids."""
        return self._mutable.issubset(watched)
