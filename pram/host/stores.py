"""What the running code is about to do with a value: store it in a plain array, or call it.

The answers come from the program's text. They only ever add a warning or a refusal.
"""

import ast
import dis
import itertools
import linecache
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from pram.host.files import is_machine

Path: TypeAlias = tuple[Any, ...]
"""A name and its attributes or constant keys, such as ("np", "linalg", "LinAlgError")."""

_FILLERS = {"array", "asarray", "asanyarray", "fromiter", "fill", "put", "__setitem__", "append"}
_FILLERS |= {"full", "full_like", "concatenate", "stack", "hstack", "vstack", "insert"}
_parsing = threading.Lock()
_RETURNED: Path = ("return",)


def _caller() -> FrameType:
    """The innermost frame that is not the machine's."""
    frame = sys._getframe(1)
    while is_machine(frame.f_code.co_filename) and frame.f_back is not None:
        frame = frame.f_back
    return frame


def _resolve(frame: FrameType, path: Path) -> object:
    names = (frame.f_locals, frame.f_globals, frame.f_builtins)
    value: Any = next((scope[path[0]] for scope in names if path[0] in scope), None)
    for name in path[1:]:
        if issubclass(type(value), np.ndarray):  # B.flat[i], B.T[i]
            break
        if type(value) in (dict, list, tuple):
            with suppress(LookupError, TypeError):
                value = value[name]
            continue
        # A property is not run for an array's sake, but a module may load its parts late.
        lazy = isinstance(value, ModuleType) or hasattr(type(value), "__slots__")
        name = str(name)
        value = getattr(value, name, None) if lazy else getattr(value, "__dict__", {}).get(name)
    return value


def is_shuffling() -> bool:
    """Whether compiled code is assigning on the program's behalf, as NumPy's shuffle does.

    It swaps items of whatever is no ndarray as Python would, which loses a row if they are views.
    """
    code = (frame := _caller()).f_code
    called = "CALL" in dis.opname[code.co_code[frame.f_lasti]]
    return called and not any("setitem" in name for name in code.co_names)


def stores_in_plain_array(as_index: bool) -> bool:
    """Whether the number that the program is reading goes into a plain array.

    `B[i] = x` shows in the instruction. `B[i] = float(x)`, `B.fill(x)`, `np.fromiter(xs)` and a
    variable in between show in the source, where there is one.
    """
    code = (frame := _caller()).f_code
    if dis.opname[code.co_code[frame.f_lasti]] in ("STORE_SUBSCR", "STORE_SLICE"):
        return not as_index
    while not as_index and not is_machine(frame.f_code.co_filename):
        paths = _destinations(frame.f_code, frame.f_lasti, frame.f_code.co_filename)
        inner = frame.f_code.co_name.endswith(("comp>", "expr>"))
        for owner, path in itertools.product([frame, frame.f_back][: 1 + inner], paths):
            if owner is not None and _is_numpys(_resolve(owner, path)):
                return True
        if _RETURNED not in paths or frame.f_back is None:
            break
        frame = frame.f_back
    return False


def _is_numpys(value: object) -> bool:
    if issubclass(type(value), np.ndarray):
        return True
    return value is np or any(value is vars(np).get(name, np) for name in _FILLERS)


@lru_cache(maxsize=16)
def _parents(source: str) -> dict[ast.AST, ast.AST]:
    try:
        with _parsing:  # in some versions of Python, two threads that parse at once can fail
            nodes = ast.walk(ast.parse(source))
    except SyntaxError:
        return {}
    return {child: node for node in nodes for child in ast.iter_child_nodes(node)}


@lru_cache(maxsize=4096)
def _destinations(code: CodeType, offset: int, file: str) -> tuple[Path, ...]:
    """The variables in which the value of the call at `offset` may be stored as an element."""
    if not dis.opname[code.co_code[offset]].startswith(("CALL", "PRECALL", "CACHE")):
        return ()
    place = next(itertools.islice(code.co_positions(), offset // 2, None))
    parents = _parents("".join(linecache.getlines(file)))
    for node in parents:
        ends = isinstance(node, ast.Call) and (node.end_lineno, node.end_col_offset)
        if ends == place[1::2]:
            return tuple(dict.fromkeys(filter(None, _follow(node, parents, set()))))
    return ()


def is_callee() -> bool:
    """Whether the program's source calls the attribute that it is loading."""
    code = (frame := _caller()).f_code
    return _is_callee(code, frame.f_lasti, code.co_filename)


@lru_cache(maxsize=4096)
def _is_callee(code: CodeType, offset: int, file: str) -> bool:
    place = next(itertools.islice(code.co_positions(), offset // 2, None))
    calls = (n for n in _parents("".join(linecache.getlines(file))) if isinstance(n, ast.Call))
    return any((n.func.end_lineno, n.func.end_col_offset) == place[1::2] for n in calls)


def _follow(node: ast.AST, parents: dict[ast.AST, ast.AST], seen: set[str]) -> Iterator[Path]:
    names: list[str] = []
    while not isinstance(node, ast.stmt):
        if (function := _path(getattr(node, "func", None))) and function[-1] in _FILLERS:
            yield function[:-1] or function
            names += function[:1] if function[1:] == ("append",) else ()
        value, node = node, parents[node]
        if value in (getattr(node, "slice", None), getattr(node, "test", None)):
            return  # the number only picks something
        if isinstance(node, ast.Return | ast.Lambda):
            yield _RETURNED
    if isinstance(node, ast.Assign | ast.AugAssign) and value is node.value:
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            for part in target.elts if isinstance(target, ast.Tuple) else [target]:
                if isinstance(part, ast.Subscript):
                    yield _path(part.value)
                names += [part.id] if isinstance(part, ast.Name) else []
    while node in parents and not isinstance(node, ast.FunctionDef):
        node = parents[node]
    for name in set(names) - seen:
        seen.add(name)
        for use in ast.walk(node):
            if isinstance(use, ast.Name) and use.id == name:
                yield from _follow(use, parents, seen)


def _path(node: ast.AST | None) -> Path:
    if isinstance(node, ast.Subscript):
        key = [node.slice.value] if isinstance(node.slice, ast.Constant) else []
        return (owner := _path(node.value)) and (*owner, *key)
    if isinstance(node, ast.Attribute):
        return (owner := _path(node.value)) and (*owner, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else ()
