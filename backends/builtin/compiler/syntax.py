"""The constructs that a kernel may hold, and how anything else is refused."""

import ast
import contextlib
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

# Each with the fields that may be filled. `operations` decides about the operators.
_CONSTRUCTS: dict[type, set[str]] = {
    ast.arguments: {"args"},
    ast.arg: {"arg", "annotation"},
    ast.Expr: {"value"},
    ast.Assign: {"targets", "value"},
    ast.AugAssign: {"target", "op", "value"},
    ast.If: {"test", "body", "orelse"},
    ast.While: {"test", "body", "orelse"},
    ast.For: {"target", "iter", "body", "orelse"},
    ast.Break: set(),
    ast.Continue: set(),
    ast.Return: {"value"},
    ast.Constant: {"value"},
    ast.Name: {"id", "ctx"},
    ast.NamedExpr: {"target", "value"},
    ast.Tuple: {"elts", "ctx"},
    ast.Attribute: {"value", "attr", "ctx"},
    ast.Subscript: {"value", "slice", "ctx"},
    ast.BinOp: {"left", "op", "right"},
    ast.UnaryOp: {"op", "operand"},
    ast.BoolOp: {"op", "values"},
    ast.IfExp: {"test", "body", "orelse"},
    ast.Compare: {"left", "ops", "comparators"},
    ast.Call: {"func", "args"},
}


class Unsupported(Exception):
    """The reason for a refusal, until `refusing` adds the place."""


def located(node: ast.stmt | ast.expr, function: str) -> str:
    text = next(line for line in ast.unparse(node).splitlines() if not line.startswith("@"))
    return f"`{text}` in {function}, line {node.lineno}"


@contextlib.contextmanager
def refusing(node: ast.stmt | ast.expr, function: str) -> Iterator[None]:
    try:
        yield
    except Unsupported as reason:
        raise TypeError(f"Cannot compile {located(node, function)}: {reason}.") from None


def parsed(function: Callable[..., Any]) -> ast.FunctionDef:
    """The whole function is checked, since even a `yield` that is never reached changes its meaning."""
    lines, first = inspect.getsourcelines(function.__code__)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    with refusing(tree, function.__name__):
        if not isinstance(tree, ast.FunctionDef) or function.__code__.co_freevars:
            raise Unsupported("only a plain `def` that is no closure is supported")
        _check(tree.args, function.__name__)
        for statement in tree.body:
            _check(statement, function.__name__)
    return tree


def _check(node: ast.AST, function: str) -> None:
    with refusing(node, function) if isinstance(node, ast.stmt | ast.expr) else contextlib.nullcontext():
        if type(node) not in _CONSTRUCTS:
            raise Unsupported(f"{type(node).__name__} is not supported")
        for field, value in ast.iter_fields(node):
            if value and field not in _CONSTRUCTS[type(node)]:
                raise Unsupported(f"{type(node).__name__} with {field} is not supported")
        for child in () if isinstance(node, ast.arg) else ast.iter_child_nodes(node):
            if not isinstance(child, ast.operator | ast.unaryop | ast.boolop | ast.cmpop | ast.expr_context):
                _check(child, function)
