"""Rewriting source code so that what it does passes through hooks.

`a + b` becomes `hooks.binary("Add", a, b, at)`, and `f(x)` becomes `hooks.callee(f, at)(x)`. The
hooks are the functions of `pram.hooks.syntax`. `at` is the number of the line in `source.LINES`.

The new code must behave as the old one. So each expression is still evaluated once and in the same
order, calls are still made from the user's frame, and no variable is added but in comprehensions.
The hooks have no variable either: the constant `HOOKS` stands for them until the code is compiled.

Three things are left as they are: annotations, the patterns of `match`, and the names after
`except` and `with`, which `pram.host.bytecode` has to find again.
"""

import ast
import copy
from collections.abc import Collection, Iterator
from typing import TypeVar

from pram.host import scopes
from pram.source import Line, line_number

HOOKS = "\0the hooks"
VARIABLE = ".variable"
"""The parameter that marks `lambda: x`, by which a hook is told of the variable x itself."""
_FIRST_CLAUSE = ".items"

Node = TypeVar("Node", bound=ast.AST)
Placed = ast.expr | ast.stmt
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp

_NO_WORK_OF_THEIR_OWN = """
    Assert Await BoolOp Break Constant Continue Expr Global If IfExp Import ImportFrom
    Nonlocal Pass Raise Return Slice Try TryStar Tuple TypeAlias Yield
"""


class Rewriter(ast.NodeTransformer):
    """Rewrites one top-level statement of `file`. `outer` are the globals that its code loads.

    Its state says where the visit stands: in which class, for names like `__x`; whether directly
    in a class body; and which names the function at hand declares `global` or `nonlocal`.
    """

    def __init__(self, file: str, statement: ast.stmt, outer: Collection[str]) -> None:
        self._file = file
        self._shared = {*outer, *scopes.declared_within(statement)}
        self._class, self._in_class_body, self._declared = "", True, set[str]()

    def _hook(self, name: str, node: Placed, *args: ast.expr | str | bool) -> ast.expr:
        """`hooks.name(*args, at)`, in the place of `node`."""
        function = ast.Attribute(ast.Constant(HOOKS), name, ast.Load())
        function.lineno = function.end_lineno = node.lineno
        function.col_offset = function.end_col_offset = node.col_offset
        at = line_number(Line(self._file, node.lineno))
        given = [a if isinstance(a, ast.expr) else ast.Constant(a) for a in (*args, at)]
        return ast.copy_location(ast.Call(function, given, []), node)

    def _statement(self, name: str, node: Placed, *args: ast.expr | str) -> ast.stmt:
        return ast.copy_location(ast.Expr(self._hook(name, node, *args)), node)

    def _parts(self, node: Node, *fields: str) -> Node:
        """Rewrite these fields of a node, or all of them."""
        kept = {name: value for name, value in ast.iter_fields(node) if name not in fields}
        for name in kept if fields else ():
            setattr(node, name, None)
        super().generic_visit(node)
        for name in kept if fields else ():
            setattr(node, name, kept[name])
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        """Syntax without a method below. If it is none that is known, the run will list it."""
        kind = type(node).__name__
        if not isinstance(node, Placed) or kind in _NO_WORK_OF_THEIR_OWN.split():
            return node if kind == "TypeAlias" else self._parts(node)
        if isinstance(node, ast.expr):
            return self._hook("unknown", node, node, kind)
        return [self._statement("unknown", node, ast.Constant(None), kind), node]  # type: ignore[return-value]

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    # Operators

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if scopes.is_arithmetic_on_literals(node):
            return node
        self._parts(node)
        return self._hook("binary", node, type(node.op).__name__, node.left, node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if scopes.is_arithmetic_on_literals(node):
            return node
        self._parts(node)
        if isinstance(node.op, ast.Not):  # like `and` and `or`, it only steers
            return node
        return self._hook("unary", node, type(node.op).__name__, node.operand)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self._parts(node)
        by_identity = [isinstance(op, ast.Is | ast.IsNot) for op in node.ops]
        if len(node.ops) == 1:
            name = type(node.ops[0]).__name__
            return self._hook("binary", node, name, node.left, node.comparators[0])
        if all(by_identity):
            return self._hook("after_step", node, node)
        if any(by_identity):
            return self._hook("unknown", node, node, "a chain of `is` and other comparisons")
        node.left = self._hook("compared", node, node.left)
        node.comparators = [self._hook("compared", node, value) for value in node.comparators]
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        """`a[i] += y` becomes `a[i] = binary("Add=", a[i], y)` if a and i are variables that
        cannot change in between. Otherwise a stand-in for `a` sees to the operator."""
        target = node.target
        names = [part for part in ast.iter_child_nodes(target) if isinstance(part, ast.expr)]
        is_steady = all(isinstance(n, ast.Name) and n.id not in self._shared for n in names)
        if names and (not is_steady or self._in_class_body or scopes.assigns(node)):
            assert not isinstance(target, ast.Name)
            hook = "Items" if isinstance(target, ast.Subscript) else "Attributes"
            target.value = self._hook(hook, target, self._parts(target).value)
            node.value = self.visit(node.value)
            return [node]
        old = copy.deepcopy(target)
        old.ctx = ast.Load()
        operands = self.visit(old), self.visit(node.value)
        new = self._hook("binary", node, f"{type(node.op).__name__}=", *operands)
        assignment = ast.copy_location(ast.Assign([self.visit(target)], new), node)
        return [assignment, *self._bound(node, target)]

    # Items, attributes and variables

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self._parts(node)
        if isinstance(node.ctx, ast.Load):
            return self._hook("item", node, node.value, node.slice)
        node.value = self._hook("items", node, node.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self._parts(node)
        if isinstance(node.ctx, ast.Load):
            name = scopes.mangled(node.attr, self._class)
            node.value = self._hook("owner", node, node.value, name)
        else:
            node.value = self._hook("attributes", node, node.value)
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load) and node.id in self._shared and not self._in_class_body:
            return self._hook("variable", node, node, _variables(node.id))
        return node

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.expr:
        self._parts(node, "value")
        if node.target.id in self._declared:
            return self._hook("assigned", node, node, _variables(node.target.id))
        return node

    def _bound(self, node: Placed, *targets: ast.AST | None) -> Iterator[ast.stmt]:
        """What has to follow the assignment of these targets: a list that a star has collected is
        a copy, and an outer variable has been written."""
        for name, is_collected in scopes.bound_by(targets):
            value = ast.Name(name, ast.Load())
            if is_collected:
                yield self._statement("made", node, value)
            if name in self._declared:
                known = ast.Constant(None) if isinstance(node, ast.Delete) else value
                yield self._statement("assigned", node, known, _variables(name))

    def visit_Assign(self, node: ast.Assign | ast.Delete) -> list[ast.stmt]:
        value, (first, *others) = getattr(node, "value", None), node.targets
        unpacks = isinstance(first, ast.Tuple | ast.List) and not others
        self._parts(node)
        if isinstance(node, ast.Assign) and unpacks and not isinstance(value, ast.Tuple):
            node.value = self._hook("iterated", node.value, node.value)
        return [node, *self._bound(node, *node.targets)]

    visit_Delete = visit_Assign

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        if node.value is None:
            return [node]
        return [self._parts(node, "target", "value"), *self._bound(node, node.target)]

    # Calls and collections

    def visit_Call(self, node: ast.Call) -> ast.expr:
        function = node.func
        if isinstance(function, ast.Attribute) and (function.end_lineno or 0) > node.lineno:
            node.lineno, node.col_offset = function.end_lineno or 0, 0  # as Python numbers it
        self._parts(node, "args", "keywords")
        named = isinstance(function, ast.Name)
        node.func = self._hook("callee", node, function if named else self.visit(function))
        return node

    def visit_Starred(self, node: ast.Starred) -> ast.expr:
        self._parts(node)
        if isinstance(node.ctx, ast.Load):
            node.value = self._hook("spread", node, node.value)
        return node

    def visit_YieldFrom(self, node: ast.YieldFrom) -> ast.expr:
        node.value = self._hook("delegated", node, self.visit(node.value))
        return node

    def visit_keyword(self, node: ast.keyword) -> ast.keyword:
        self._parts(node)
        if node.arg is None:
            node.value = self._hook("spread", node.value, node.value)
        return node

    def visit_List(self, node: ast.List | ast.Set | ast.Dict) -> ast.expr:
        self._parts(node)
        if not isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
            return node
        for at, key in enumerate(node.keys if isinstance(node, ast.Dict) else ()):
            if key is None and isinstance(node, ast.Dict):
                node.values[at] = self._hook("spread", node, node.values[at])
        return self._hook("made", node, node)

    visit_Set = visit_Dict = visit_List

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        return self._hook("made", node, self._parts(node))

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.expr:
        if node.format_spec is not None:  # which has to stay a formatted string
            self._parts(node.format_spec)
        return self._parts(node, "value")

    # Loops and blocks

    def visit_For(self, node: ast.For | ast.AsyncFor | ast.While) -> list[ast.stmt]:
        self._parts(node)
        if isinstance(node, ast.For):
            node.iter = self._hook("iterated", node.iter, node.iter)
        bound = self._bound(node, getattr(node, "target", None))
        node.body = [self._statement("step", node), *bound, *node.body]
        return [node, self._statement("step", node)]  # the test that ends the loop

    visit_AsyncFor = visit_While = visit_For

    def visit_ListComp(self, node: Comprehension) -> ast.expr:
        """`for x in xs` becomes `for .items in (source(xs),) for x in passes(.items)`.

        Only Python's own stack then holds the passes, so an exception ends them at once.
        """
        mode = "lazy" if isinstance(node, ast.GeneratorExp) else "eager"
        mode = "in turn" if scopes.assigns(node) else mode
        self._parts(node)
        if any(clause.is_async for clause in node.generators):
            return self._hook("unknown", node, node, "an asynchronous comprehension")
        if isinstance(node, ast.DictComp) and getattr(node, "value", None) is None:  # {**d for ...}
            node.key = self._hook("spread", node, node.key)
        first = ast.Name(_FIRST_CLAUSE, ast.Load())
        sources = [self._hook("source", c.iter, c.iter, mode) for c in node.generators]
        for clause, items in zip(node.generators, [first, *sources[1:]], strict=True):
            clause.iter = self._hook("passes", node, items, first, bool(clause.ifs))
        once = ast.Tuple(sources[:1], ast.Load())
        node.generators.insert(
            0, ast.comprehension(ast.Name(_FIRST_CLAUSE, ast.Store()), once, [], 0)
        )
        return self._hook("collected", node, node)

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_With(self, node: ast.With | ast.AsyncWith) -> list[ast.stmt]:
        item, *others = node.items
        if others:
            node.body = [ast.copy_location(type(node)(others, node.body), node)]
        manager, before = item.context_expr, []
        path = scopes.dotted(manager.func if isinstance(manager, ast.Call) else manager)
        if path is None:
            item.context_expr = self._hook("entering", manager, self.visit(manager), "")
        else:
            attributes = " ".join(scopes.mangled(name, self._class) for name in path[1:])
            root = ast.Name(path[0], ast.Load())
            before = [self._statement("entering", manager, root, attributes)]
            self._parts(manager, "args", "keywords")
        node.items = [self._parts(item, "optional_vars")]
        self._parts(node, "body")
        node.body[:0] = self._bound(node, item.optional_vars)
        return [*before, node]

    visit_AsyncWith = visit_With

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        return self._parts(node, "body")

    def visit_Match(self, node: ast.Match) -> ast.stmt:
        node.subject = self._hook("after_step", node.subject, self.visit(node.subject))
        for case in node.cases:
            self._parts(case, "guard", "body")
            case.body[:0] = self._bound(case.body[0], case.pattern)
        return node

    # Definitions

    def visit_FunctionDef(self, node: scopes.Definition) -> ast.AST:
        if isinstance(node, ast.ClassDef):
            self._parts(node, "bases", "keywords", "decorator_list")
        else:
            self._parts(node.args, "defaults")
            node.args.kw_defaults = [d and self.visit(d) for d in node.args.kw_defaults]
            self._parts(node, "decorator_list")
        if not isinstance(node, ast.Lambda):
            node.decorator_list = [self._hook("callee", d, d) for d in node.decorator_list]
        around, own = (self._class, self._in_class_body, self._declared), scopes.shared_locals(node)
        self._in_class_body = isinstance(node, ast.ClassDef)
        self._class = node.name if isinstance(node, ast.ClassDef) else self._class
        self._declared = set() if self._in_class_body else scopes.declared_by(node)
        self._parts(node, "body")
        if own and isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            start = ast.get_docstring(node) is not None
            node.body.insert(start, self._statement("created", node, _variables(*own)))
        self._class, self._in_class_body, self._declared = around
        return node

    visit_AsyncFunctionDef = visit_Lambda = visit_ClassDef = visit_FunctionDef


def _variables(*names: str) -> ast.expr:
    """A function that is never called. Its closure or its globals are where these names live."""
    parameters = ast.arguments([], [], ast.arg(VARIABLE), [], [], None, [])
    return ast.Lambda(parameters, ast.Tuple([ast.Name(n, ast.Load()) for n in names], ast.Load()))
