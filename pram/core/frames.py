"""What the running code is about to do with a value, or with an exception."""

import ast
import dis
import itertools
import linecache
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from pram.source import is_machine

Path: TypeAlias = tuple[str, ...]
"""A name and its attributes, such as ("np", "linalg", "LinAlgError")."""

_FILLERS = {"array", "asarray", "asanyarray", "fromiter", "fill", "put", "__setitem__"}


def caller() -> FrameType:
    """The innermost frame that is not the machine's."""
    frame = sys._getframe(1)
    while is_machine(frame.f_code.co_filename) and frame.f_back is not None:
        frame = frame.f_back
    return frame


def _resolve(frame: FrameType, path: Path) -> Any:
    names = (frame.f_locals, frame.f_globals, frame.f_builtins)
    value = next((scope[path[0]] for scope in names if path[0] in scope), None)
    for name in path[1:]:
        if isinstance(value, np.ndarray):  # B.flat[i], B.T[i]
            break
        # A property is not run for an array's sake, but a module may load its parts late.
        lazy = isinstance(value, ModuleType) or hasattr(type(value), "__slots__")
        value = getattr(value, name, None) if lazy else getattr(value, "__dict__", {}).get(name)
    return value


def handlers(top: FrameType | None) -> tuple[Any, ...]:
    """The exceptions that the frames below `top` would catch if one were raised now."""
    caught: list[Any] = []
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame is not top:
        code = frame.f_code
        if code.co_exceptiontable and not is_machine(code.co_filename):
            for path in _caught(code, frame.f_lasti):
                found = _resolve(frame, path)
                kinds = found if isinstance(found, tuple) else (found,)
                caught += [kind if isinstance(kind, type) else Exception for kind in kinds]
        frame = frame.f_back
    return tuple(dict.fromkeys(caught))


@lru_cache(maxsize=4096)
def _caught(code: CodeType, offset: int) -> tuple[Path, ...]:
    bytecode: Any = dis.Bytecode(code)
    ops = [op for op in bytecode if op.opname not in ("NOP", "NOT_TAKEN")]
    paths: list[Path] = []
    entries = list(bytecode.exception_entries)
    while entry := next((e for e in entries if e.start <= offset < e.end), None):
        entries.remove(entry)
        offset = entry.target
        first, *rest = [op for op in ops if op.offset >= offset]
        if first.opname == "PUSH_EXC_INFO":
            paths += _clauses(rest, "suppress" in code.co_names)
    return tuple(paths)


def _clauses(ops: list[dis.Instruction], suppresses: bool) -> Iterator[Path]:
    """The names in the `except` clauses that start here. `finally` has none."""
    ops = [op for op in ops if op.opname != "EXTENDED_ARG"]
    if ops[0].opname == "POP_TOP" or (ops[0].opname == "WITH_EXCEPT_START" and suppresses):
        yield ("Exception",)
    loads = list(itertools.takewhile(lambda op: op.opname.startswith(("LOAD", "BUILD")), ops))
    if ops[len(loads)].opname == "CHECK_EXC_MATCH":
        paths: list[Path] = []
        for op in loads:
            if op.opname == "LOAD_ATTR":
                paths[-1] += (op.argval,)
            elif op.opname.startswith("LOAD"):
                paths.append((str(op.argval),))
        yield from paths
        following = ops[len(loads) + 1].argval
        yield from _clauses([op for op in ops if op.offset >= following], suppresses)


def stores_in_plain_array(frame: FrameType, as_index: bool) -> bool:
    """Whether the number that `frame` is reading goes into a plain array.

    `B[i] = x` shows in the instruction. `B[i] = float(x)`, `B.fill(x)`, `np.fromiter(xs)` and a
    variable in between show in the source, where there is one.
    """
    code = frame.f_code
    if dis.opname[code.co_code[frame.f_lasti]] in ("STORE_SUBSCR", "STORE_SLICE"):
        return not as_index
    owners = [frame, frame.f_back] if code.co_name.endswith(("comp>", "expr>")) else [frame]
    for path in () if as_index else _destinations(code, frame.f_lasti, code.co_filename):
        for value in (_resolve(owner, path) for owner in owners if owner is not None):
            if value is np or isinstance(value, np.ndarray):
                return True
    return False


@lru_cache(maxsize=16)
def _parents(source: str) -> dict[ast.AST, ast.AST]:
    try:
        nodes = ast.walk(ast.parse(source))
    except SyntaxError:
        return {}
    return {child: node for node in nodes for child in ast.iter_child_nodes(node)}


@lru_cache(maxsize=4096)
def _destinations(code: CodeType, offset: int, file: str) -> tuple[Path, ...]:
    """The variables in which the value of the call at `offset` may be stored as an element."""
    place = next(itertools.islice(code.co_positions(), offset // 2, None))
    parents = _parents("".join(linecache.getlines(file)))
    for node in parents:
        ends = isinstance(node, ast.Call) and (node.end_lineno, node.end_col_offset)
        if ends == place[1::2]:
            return tuple(filter(None, map(_path, _follow(node, parents, set()))))
    return ()


def _follow(node: ast.AST, parents: dict[ast.AST, ast.AST], seen: set[str]) -> Iterator[ast.AST]:
    while not isinstance(node, ast.stmt):
        function = getattr(node, "func", None)
        if isinstance(function, ast.Attribute) and function.attr in _FILLERS:
            yield function.value
        value, node = node, parents[node]
        if value in (getattr(node, "slice", None), getattr(node, "test", None)):
            return  # the number only picks something
    if isinstance(node, ast.Assign | ast.AugAssign) and value is node.value:
        scope: ast.AST = node
        while scope in parents and not isinstance(scope, ast.FunctionDef):
            scope = parents[scope]
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            for part in target.elts if isinstance(target, ast.Tuple) else [target]:
                if isinstance(part, ast.Subscript):
                    yield part.value
                elif isinstance(part, ast.Name) and part.id not in seen:
                    seen.add(part.id)
                    for use in ast.walk(scope):
                        if isinstance(use, ast.Name) and use.id == part.id:
                            yield from _follow(use, parents, seen)


def _path(node: ast.AST) -> Path:
    if isinstance(node, ast.Subscript):
        return _path(node.value)
    if isinstance(node, ast.Attribute):
        return (owner := _path(node.value)) and (*owner, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else ()
