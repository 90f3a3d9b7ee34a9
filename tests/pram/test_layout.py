"""What keeps the machine's folders apart, beyond the layers of imports."""

import ast
from pathlib import Path

import pram

ROOT = Path(pram.__file__).parent
NAMED_TUPLES = {"_replace", "_make", "_fields", "_asdict"}


def nodes():
    for path in ROOT.rglob("*.py"):
        part = path.relative_to(ROOT).parts[0]
        yield from ((part, node) for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_no_folder_uses_the_private_fields_of_another():
    defined, used = set(), set()
    for part, node in nodes():
        if isinstance(node, ast.FunctionDef):
            defined.add((part, node.name))
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            defined.add((part, node.target.id))
        elif isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[:2] != "__":
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            (defined if is_own else used).add((part, node.attr))
    names = {name for _, name in defined} - NAMED_TUPLES
    assert {(part, name) for part, name in used - defined if name in names} == set()


def test_only_the_host_looks_at_frames_bytecode_source_or_the_collector():
    modules, attributes = {"dis", "gc", "linecache"}, {"_getframe", "f_code", "f_back", "co_code"}
    found = set()
    for part, node in nodes():
        imported = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if modules.intersection(imported) or getattr(node, "attr", None) in attributes:
            found.add(part)
    assert found == {"host"}
