"""Questions about the names in a syntax tree, which the rewrite has to ask."""

import ast
from collections.abc import Iterable, Iterator

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda | ast.ClassDef


def _own_nodes(definition: Definition) -> Iterator[ast.AST]:
    """Those of its body, without what has a scope of its own."""
    todo: list[ast.AST] = [*definition.body] if isinstance(definition.body, list) else []
    while todo:
        yield (node := todo.pop())
        if not isinstance(node, Definition | ast.comprehension):
            todo += ast.iter_child_nodes(node)


def _declared(nodes: Iterable[ast.AST]) -> set[str]:
    return {name for n in nodes if isinstance(n, ast.Global | ast.Nonlocal) for name in n.names}


def declared_within(node: ast.AST) -> set[str]:
    """The names that are declared `global` or `nonlocal` anywhere inside."""
    return _declared(ast.walk(node))


def declared_by(definition: Definition) -> set[str]:
    return _declared(_own_nodes(definition))


def shared_locals(definition: Definition) -> list[str]:
    """The variables of a function that the functions inside it may assign."""
    if isinstance(definition, ast.ClassDef):
        return []
    names = {node.arg for node in ast.walk(definition.args) if isinstance(node, ast.arg)}
    for node in _own_nodes(definition):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
    return sorted(names & declared_within(definition) - declared_by(definition))


def bound_by(targets: Iterable[ast.AST | None]) -> Iterator[tuple[str, bool]]:
    """The names that targets or patterns bind, each with whether a star collects items into it."""
    for target in targets:
        if isinstance(target, ast.Name):
            yield target.id, False
        elif isinstance(target, ast.Starred):
            yield from ((name, True) for name, _ in bound_by([target.value]))
        elif isinstance(target, ast.Tuple | ast.List):
            yield from bound_by(target.elts)
        elif isinstance(target, ast.pattern):
            if name := getattr(target, "name", None) or getattr(target, "rest", None):
                yield name, not isinstance(target, ast.MatchAs)
            parts = [p for p in ast.iter_child_nodes(target) if isinstance(p, ast.pattern)]
            yield from bound_by(parts[:1] if isinstance(target, ast.MatchOr) else parts)


def assigns(node: ast.AST) -> bool:
    """Whether there is a `:=` inside."""
    return any(isinstance(part, ast.NamedExpr) for part in ast.walk(node))


def dotted(node: ast.expr) -> list[str] | None:
    """The parts of `a.b.c`, or None for any other expression."""
    if isinstance(node, ast.Attribute):
        return (owner := dotted(node.value)) and [*owner, node.attr]
    return [node.id] if isinstance(node, ast.Name) else None


def mangled(name: str, within: str) -> str:
    """What Python makes of the attribute `__x` in the class `within`."""
    is_private = name.startswith("__") and not name.endswith("__") and within.strip("_")
    return f"_{within.lstrip('_')}{name}" if is_private else name


def is_arithmetic_on_literals(node: ast.expr) -> bool:
    """Such as `-1` or `10**9 + 7`, which is a constant of the program and no step of it."""
    if isinstance(node, ast.BinOp):
        return is_arithmetic_on_literals(node.left) and is_arithmetic_on_literals(node.right)
    if isinstance(node, ast.UnaryOp):
        return is_arithmetic_on_literals(node.operand)
    return isinstance(node, ast.Constant) and isinstance(node.value, int | float | complex)
