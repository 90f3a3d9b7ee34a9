"""Reading from bytecode what stands around an instruction: `except` clauses and `with` blocks.

Only plain names and their attributes are understood. Anything else is reported as unknown.
"""

import dis
import itertools
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Literal, NamedTuple

_IGNORED = {"NOP", "NOT_TAKEN", "EXTENDED_ARG"}
_ENDS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE", "JUMP_FORWARD", "JUMP_BACK")
_GLOBALS = ("LOAD_GLOBAL",)
_VARIABLES = (*_GLOBALS, "LOAD_NAME", "LOAD_FAST", "LOAD_DEREF")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


class Name(NamedTuple):
    """A variable and its attributes, such as `np.linalg.LinAlgError`."""

    variable: str
    attributes: tuple[str, ...]
    is_global: bool


class Guard(NamedTuple):
    """Something that may stop an exception.

    - "except": a clause for the classes that `name` holds.
    - "with": a block around the object `name`; "with call": around what calling `name` gave.
    - "all": a bare `except`, or a `finally` that returns.

    `name` is None if the expression is not understood.
    """

    kind: Literal["except", "with", "with call", "all"]
    name: Name | None = None


class _Code:
    def __init__(self, code: CodeType) -> None:
        bytecode = dis.Bytecode(code)
        self.entries = list(bytecode.exception_entries)  # type: ignore[attr-defined]
        self.ops = [op for op in bytecode if op.opname not in _IGNORED]

    def position(self, offset: int) -> int:
        return next(at for at, op in enumerate(self.ops) if op.offset >= offset)

    def jump_of(self, at: int) -> int | None:
        op = self.ops[at]
        return self.position(op.argval) if op.opcode in dis.hasjrel else None

    def reached_from(self, start: int) -> list[int]:
        """The instructions that can follow, unless another exception is raised."""
        found, todo = set(), [start]
        while todo:
            if (at := todo.pop()) not in found and at < len(self.ops):
                found.add(at)
                todo += [] if self.ops[at].opname.startswith(_ENDS) else [at + 1]
                todo += [] if (target := self.jump_of(at)) is None else [target]
        return sorted(found)

    def guards_at(self, target: int) -> Iterator[Guard]:
        """Those of the handler that starts at this offset."""
        at = self.position(target)
        if self.ops[at].opname != "PUSH_EXC_INFO":  # it only cleans up, and raises again
            return
        if self.ops[at + 1].opname == "WITH_EXCEPT_START":
            yield self._manager(min(e.start for e in self.entries if e.target == target))
            return
        at += 1
        while self.ops[at].opname != "POP_TOP":  # which starts a bare `except`
            reached = self.reached_from(at)
            tests = [i for i in reached if self.ops[i].opname.startswith("CHECK_E")]
            if not tests:  # a `finally`, or the end of the clauses
                if any(self.ops[i].opname == "POP_EXCEPT" for i in reached):
                    yield Guard("all")
                return
            names, following = _names(self.ops[at : tests[0]]), self.jump_of(tests[0] + 1)
            if names is None or following is None:
                yield Guard("except")
                return
            yield from (Guard("except", name) for name in names)
            at = following
        yield Guard("all")

    def _manager(self, block: int) -> Guard:
        """The expression after `with`, found by going back until it has put one value in place."""
        end = self.position(block)
        while end and not _is_entering(self.ops[end : end + 2]):
            end -= 1
        at, pushed, heights = end, 0, {}
        while at and pushed < 1:
            before = at - 1
            if jumped := self.ops[before].opname.startswith(_ENDS):
                before = next((i for i in range(at) if self.jump_of(i) == at), 0)
            pushed += dis.stack_effect(self.ops[before].opcode, self.ops[before].arg, jump=jumped)
            at = before
            heights[at] = 1 - pushed  # of the expression's own stack, before this instruction
        start = at + (self.ops[at].opname == "PUSH_NULL")
        rest = start + 1
        while self.ops[rest].opname.startswith((*_ATTRIBUTES, "PUSH_NULL")):
            rest += 1
        names = _names(self.ops[start:rest]) if pushed == 1 else None
        if not names or rest == end:
            return Guard("with", names[0] if names else None)
        # A call keeps the function and one more slot on the stack while its arguments are made.
        is_callee = heights.get(rest) == 2 and all(h > 1 for i, h in heights.items() if i >= rest)
        called = is_callee and self.ops[end - 1].opname.startswith("CALL")
        return Guard("with call", names[0] if called else None)


def _is_entering(ops: list[dis.Instruction]) -> bool:
    """Whether a `with` takes its object here. From Python 3.14 on, that is several instructions."""
    return ops[0].opname == "BEFORE_WITH" or (
        ops[0].opname == "COPY" and ops[-1].opname == "LOAD_SPECIAL"
    )


def _names(ops: list[dis.Instruction]) -> list[Name] | None:
    """What these instructions load, if they load only names, alone or in a tuple."""
    names: list[Name] = []
    for op in ops:
        if op.opname.startswith(_VARIABLES):
            variables = op.argval if type(op.argval) is tuple else [op.argval]
            names += [Name(variable, (), op.opname in _GLOBALS) for variable in variables]
        elif op.opname.startswith(_ATTRIBUTES) and names:
            names[-1] = names[-1]._replace(attributes=(*names[-1].attributes, op.argval))
        elif op.opname not in ("BUILD_TUPLE", "PUSH_NULL"):
            return None
    return names


_parsed = lru_cache(maxsize=256)(_Code)


@lru_cache(maxsize=4096)
def guards_around(code: CodeType, offset: int) -> tuple[Guard, ...]:
    """What an exception would meet within `code`, if the instruction at `offset` raised it."""
    parsed = _parsed(code)
    entries, guards = list(parsed.entries), list[Guard]()
    while entry := next((e for e in entries if e.start <= offset < e.end), None):
        entries.remove(entry)
        offset = entry.target
        guards += parsed.guards_at(offset)
    return tuple(guards)


def guards_of_yields(code: CodeType) -> list[Guard]:
    """What an exception that is thrown into a generator can meet."""
    yields = [op.offset for op in _parsed(code).ops if op.opname == "YIELD_VALUE"]
    return [guard for offset in yields for guard in guards_around(code, offset)]


@lru_cache(maxsize=1024)
def returns_only_false(code: CodeType) -> bool:
    """Whether each `return` of a function gives a constant such as None or False."""
    parsed = _parsed(code)
    targets = set(map(parsed.jump_of, range(len(parsed.ops))))
    for at, (before, op) in enumerate(itertools.pairwise(parsed.ops), 1):
        if op.opname == "RETURN_CONST" and op.argval:
            return False
        constant = before.opname in ("LOAD_CONST", "LOAD_COMMON_CONSTANT") and at not in targets
        if op.opname == "RETURN_VALUE" and not (constant and not before.argval):
            return False
    return True
