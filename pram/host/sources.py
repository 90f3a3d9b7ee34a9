"""Finding a function's source, making sure that it is the source, and compiling it with hooks."""

import __future__

import ast
import dis
import inspect
import linecache
import sys
import threading
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache
from types import CodeType, FunctionType, GeneratorType, ModuleType

from pram.host.rewrite import HOOKS, VARIABLE, Rewriter

_FUTURE = __future__.annotations.compiler_flag
_compiling = threading.RLock()  # in some versions of Python, two threads that parse at once fail
_rewritten: dict[tuple[str, CodeType], CodeType] = {}


def has_hooks(code: CodeType) -> bool:
    return bool(code.co_consts) and type(code.co_consts[-1]) is ModuleType


def is_fresh(generator: "GeneratorType[object, object, object]") -> bool:
    """Whether it has yet to start."""
    return inspect.getgeneratorstate(generator) == inspect.GEN_CREATED


def is_fresh_expression(value: object) -> bool:
    """Whether this is a generator expression with hooks that has yet to start."""
    if type(value) is not GeneratorType:
        return False
    return value.gi_code.co_name == "<genexpr>" and has_hooks(value.gi_code) and is_fresh(value)


def with_hooks(fn: FunctionType, hooks: ModuleType) -> CodeType | None:
    """The function's code, rewritten. None if there is no source that compiles to its code."""
    code = fn.__code__
    key = code.co_filename, code
    if key not in _rewritten:
        with _compiling, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python has shown them when it compiled the file
            found = (_from_text(code, text, hooks) for text in _texts(fn))
            if (new := next(filter(None, found), None)) is None:
                return None
        _rewritten[key] = new
    return _rewritten[key]


def _texts(fn: FunctionType) -> Iterator[str]:
    """What may be the source. Notebooks and doctests hand theirs to `linecache` too."""
    file = fn.__code__.co_filename
    yield "".join(linecache.getlines(file, fn.__globals__))
    linecache.checkcache(file)
    yield "".join(linecache.getlines(file, fn.__globals__))
    if typed := getattr(linecache, "_getlines_from_code", None):  # the prompt of newer Pythons
        yield "".join(typed(fn.__code__))
    if file == "<string>" and sys.argv[:1] == ["-c"]:
        yield sys.orig_argv[-len(sys.argv)]


def _from_text(code: CodeType, text: str, hooks: ModuleType) -> CodeType | None:
    try:
        source = _source(code.co_filename, text, code.co_flags & _FUTURE)
        return source.rewritten(code, hooks)
    except (SyntaxError, ValueError, RecursionError):
        return None


class _Source:
    """One file or cell. Its top-level statements are rewritten one by one, as they are needed."""

    def __init__(self, file: str, text: str, flags: int) -> None:
        self._file, self._flags = file, flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        self._statements = ast.parse(text, file).body
        self._whole = self._compiled(self._statements)
        self._versions: dict[int, tuple[CodeType, CodeType]] = {}

    def _compiled(self, statements: list[ast.stmt]) -> CodeType:
        module = ast.fix_missing_locations(ast.Module(statements, []))
        return compile(module, self._file, "exec", self._flags, dont_inherit=True)  # type: ignore[no-any-return]

    def rewritten(self, code: CodeType, hooks: ModuleType) -> CodeType | None:
        """Several lambdas can start on one line. Their order tells which is which."""
        in_file = _namesakes(self._whole, code)
        for at, statement in enumerate(self._statements):
            decorators = getattr(statement, "decorator_list", [])
            first = min(node.lineno for node in (statement, *decorators))
            if not first <= code.co_firstlineno <= (statement.end_lineno or 0):
                continue
            # A notebook compiles each statement alone, which can give other bytecode.
            alone, hooked = (_namesakes(top, code) for top in self._both(at, hooks))
            for plain, new in zip(alone, hooked, strict=True):
                versions = [plain, *in_file[:1]]
                in_file = in_file[1:]
                if any(_is_same(v, code) for v in versions) and new.co_freevars == code.co_freevars:
                    return new
        return None

    def _both(self, at: int, hooks: ModuleType) -> tuple[CodeType, CodeType]:
        """A statement's code without hooks and with them."""
        if at not in self._versions:
            statement = self._statements[at]
            plain = self._compiled([statement])
            self._versions[at] = plain, self._compiled([])  # if the rewrite fails, it stays failed
            outer = {name for part in _nested(plain) for name in _globals_loaded(part)}
            new = Rewriter(self._file, statement, outer).visit(statement)
            hooked = self._compiled(new if isinstance(new, list) else [new])
            self._versions[at] = plain, _holding(hooked, hooks)
        return self._versions[at]


_source = lru_cache(maxsize=64)(_Source)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for part in code.co_consts:
        if type(part) is CodeType and part.co_varnames[:1] != (VARIABLE,):
            yield from _nested(part)


def _namesakes(top: CodeType, code: CodeType) -> list[CodeType]:
    place = code.co_name, code.co_firstlineno
    return [part for part in _nested(top) if (part.co_name, part.co_firstlineno) == place]


def _globals_loaded(code: CodeType) -> list[str]:
    return [op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL"]


def _is_same(compiled: CodeType, code: CodeType) -> bool:
    """pytest has rewritten the `assert`s of a test. Such code must hold all that the source has."""
    if any("@pytest_ar" in part.co_names for part in _nested(code)):
        return _vocabulary(compiled) <= _vocabulary(code)
    return compiled == code


@cache
def _vocabulary(code: CodeType) -> set[str]:
    parts = list(_nested(code))
    return {name for part in parts for name in (*part.co_names, *part.co_varnames)}


def _holding(code: CodeType, hooks: ModuleType) -> CodeType:
    """The code with the hooks in the place of `HOOKS`, and once more as its last constant."""

    def constant(value: object) -> object:
        if type(value) is CodeType:
            return _holding(value, hooks)
        return hooks if type(value) is str and value == HOOKS else value

    return code.replace(co_consts=(*map(constant, code.co_consts), hooks))
