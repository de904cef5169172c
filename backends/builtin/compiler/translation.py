"""Translate a kernel, and every function that it calls, from Python's syntax tree to LLVM code."""

import ast
import builtins
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from . import operations
from .flow import Flow
from .memory import Memory
from .syntax import Unsupported, located, parsed, refusing
from .values import HELD_AS, INT, REAL, Array, Number, Record, code_of, converted, is_number, kind_of

_FRAME = INT.as_pointer()


def translate(kernel: Callable[..., Any], arguments: Record, checked: bool) -> str:
    """A module with `void entry(int64 frame[], double results[2])`."""
    module = _Module(checked)
    entry = ir.Function(module.code, ir.FunctionType(ir.VoidType(), [_FRAME, REAL.as_pointer()]), "entry")
    b = ir.IRBuilder(entry.append_basic_block())
    with refusing(parsed(kernel), kernel.__name__):
        results = module.call(b, kernel, [Memory(b, checked).fetch(place) for _, place in arguments.fields])
        for i, result in enumerate(results if isinstance(results, tuple) else () if results is None else (results,)):
            if i == 2:
                raise Unsupported("a kernel has at most two results")
            b.store(converted(b, result, float), b.gep(entry.args[1], [INT(i)]))
    b.ret_void()
    return str(module.code)


class _Module:
    def __init__(self, checked: bool) -> None:
        self.code, self.checked = ir.Module(), checked
        self._functions: dict[object, Any] = {}
        self._under_way: list[object] = []

    def call(self, b: Any, source: Callable[..., Any], args: Sequence[Any]) -> Any:
        """As in Python, an argument keeps its type whatever the parameter's annotation says."""
        if source in self._under_way:
            raise Unsupported("recursion is not supported")
        key = source, *map(_pattern, args)
        if key not in self._functions:
            self._under_way.append(source)
            self._functions[key] = self._defined(source, args)
            self._under_way.pop()
        result, wanted = b.call(self._functions[key], [b.function.args[0], *_passed(args)]), _result_of(source)
        if isinstance(wanted, tuple):
            return tuple(Number(kind, b.extract_value(result, i)) for i, kind in enumerate(wanted))
        return wanted and Number(wanted, result)

    def _defined(self, source: Callable[..., Any], args: Sequence[Any]) -> Any:
        tree = parsed(source)
        if len(args) != len(tree.args.args):
            raise Unsupported(f"{tree.name} takes {len(tree.args.args)} arguments")
        words = _passed(args)
        with refusing(tree, tree.name):
            wanted = _result_of(source)
            result = ir.VoidType() if wanted is None else HELD_AS.get(wanted)
            result = result or ir.LiteralStructType([HELD_AS[kind] for kind in wanted])
            signature = ir.FunctionType(result, [_FRAME, *(word.type for word in words)])
            function = ir.Function(self.code, signature, self.code.get_unique_name(f"{tree.name}.code"))
            function.linkage = "internal"
            if getattr(source, "inlined", False):
                function.attributes.add("alwaysinline")
            _Body(self, function, source).define(tree, args)
        return function


def _pattern(arg: Any) -> object:
    """Numbers and arrays are passed. Records and None are known beforehand, so each gets a copy of the code."""
    if isinstance(arg, Array):
        return arg.dtype, len(arg.shape)
    return arg if isinstance(arg, Record | None) else kind_of(arg)


def _passed(args: Sequence[Any]) -> list[Any]:
    words = []
    for arg in args:
        if isinstance(arg, Array):
            words += [arg.data, *arg.shape]
        elif is_number(arg):
            words.append(code_of(arg, kind_of(arg)))
    return words


def _result_of(source: Callable[..., Any]) -> Any:
    wanted = source.__annotations__.get("return", "missing")
    if wanted is None or wanted in HELD_AS:
        return wanted
    if typing.get_origin(wanted) is tuple and set(typing.get_args(wanted)) <= HELD_AS.keys():
        return typing.get_args(wanted)
    raise Unsupported("the result must be annotated as None, a number or a tuple of numbers")


class _Body:
    def __init__(self, module: _Module, function: Any, source: Callable[..., Any]) -> None:
        self._module, self._source, self._flow = module, source, Flow(function)
        self._b = self._flow.b
        self._memory = Memory(self._b, module.checked)

    def define(self, tree: ast.FunctionDef, args: Sequence[Any]) -> None:
        words = iter(self._b.function.args[1:])
        for parameter, arg in zip(tree.args.args, args, strict=True):
            if isinstance(arg, Array):
                arg = Array(arg.dtype, next(words), tuple(next(words) for _ in arg.shape))
            self._flow.write(parameter.arg, Number(kind_of(arg), next(words)) if is_number(arg) else arg)
        self._run(tree.body)
        if self._flow.reachable:
            if _result_of(self._source) is not None:
                raise Unsupported("it may end without returning a value")
            self._b.ret_void()

    def visit(self, node: ast.stmt | ast.expr) -> Any:
        with refusing(node, self._source.__name__):
            return getattr(self, f"visit_{type(node).__name__}")(node)

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if self._flow.reachable:
                self.visit(statement)

    def _where(self, node: ast.expr) -> str:
        return located(node, self._source.__name__) if self._module.checked else ""

    def _cell(self, node: ast.Subscript) -> Array:
        return self._memory.part(self.visit(node.value), self.visit(node.slice), self._where(node))

    def _assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self._flow.write(target.id, value)
        elif isinstance(target, ast.Subscript):
            self._memory.store(self._cell(target), value)
        elif isinstance(target, ast.Tuple) and isinstance(value, tuple) and len(value) == len(target.elts):
            for part, own in zip(target.elts, value, strict=True):
                self._assign(part, own)
        else:
            raise Unsupported("the target must be a name, an element, or a tuple that matches the value")

    def _condition(self, node: ast.expr) -> Any:
        """Where only the truth counts, the operands of `and` and `or` may differ in type."""
        if isinstance(node, ast.BoolOp):
            return self._short_circuit(node.op, node.values, self._condition)
        return operations.truth(self._b, self.visit(node))

    def _short_circuit(self, op: ast.boolop, operands: list[ast.expr], evaluate: Callable[[ast.expr], Any]) -> Any:
        first = evaluate(operands[0])
        if len(operands) == 1:
            return first
        is_or = isinstance(op, ast.Or)
        arms = (
            (lambda: is_or if kind_of(first) is bool else first),
            lambda: self._short_circuit(op, operands[1:], evaluate),
        )
        return self._flow.either(operations.truth(self._b, first), *(arms if is_or else arms[::-1]))

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self._assign(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        cell = self._cell(node.target) if isinstance(node.target, ast.Subscript) else None
        before = self._memory.load(cell) if cell else self.visit(node.target)
        after = operations.calculated(self._b, type(node.op), before, self.visit(node.value))
        if cell:
            self._memory.store(cell, after)
        else:
            self._assign(node.target, after)

    def visit_If(self, node: ast.If) -> None:
        self._flow.either(self._condition(node.test), lambda: self._run(node.body), lambda: self._run(node.orelse))

    def visit_While(self, node: ast.While) -> None:
        self._flow.loop(
            lambda: self._condition(node.test), lambda: self._run(node.body), lambda: self._run(node.orelse)
        )

    def visit_For(self, node: ast.For) -> None:
        b, counter = self._b, self._flow.reserve(int)
        if (
            isinstance(node.iter, ast.Call)
            and isinstance(node.iter.func, ast.Name)
            and self.visit(node.iter.func) is range
        ):
            items, (start, stop, step) = None, _range([*map(self.visit, node.iter.args)])
        else:
            items = self.visit(node.iter)
            start, stop, step = INT(0), code_of(operations.built_in(b, len, [items]), int), 1
        b.store(start, counter)

        def body() -> None:
            i, stride = Number(int, b.load(counter)), code_of(step, int)
            if abs(step) == 1:
                b.store(b.add(i.code, stride), counter)
            else:  # a longer step could pass the end and wrap around
                b.store(operations.called_in_c(b, "llvm.sadd.sat.i64", INT, i.code, stride), counter)
            self._assign(node.target, i if items is None else self._memory.item(items, i, self._where(node.iter)))
            self._run(node.body)

        def goes_on() -> Number:
            return Number(bool, b.icmp_signed("<" if step > 0 else ">", b.load(counter), stop))

        self._flow.loop(goes_on, body, lambda: self._run(node.orelse))

    def visit_Continue(self, node: ast.Continue) -> None:
        self._flow.jump(self._flow.loops[-1][0])

    def visit_Break(self, node: ast.Break) -> None:
        self._flow.jump(self._flow.loops[-1][1])

    def visit_Return(self, node: ast.Return) -> None:
        wanted, value = _result_of(self._source), node.value and self.visit(node.value)
        if wanted is value is None:
            self._b.ret_void()
        elif wanted in HELD_AS:
            self._b.ret(code_of(value, wanted))
        elif isinstance(wanted, tuple) and isinstance(value, tuple) and len(value) == len(wanted):
            whole = self._b.function.ftype.return_type(ir.Undefined)
            for i, part in enumerate(value):
                whole = self._b.insert_value(whole, code_of(part, wanted[i]), i)
            self._b.ret(whole)
        else:
            raise Unsupported("the value does not match the function's annotation")

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Any:
        if node.id in self._source.__code__.co_varnames:
            return self._flow.read(node.id)
        return _looked_up(self._source.__globals__ if node.id in self._source.__globals__ else vars(builtins), node.id)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> Any:
        self._assign(node.target, value := self.visit(node.value))
        return value

    def visit_Tuple(self, node: ast.Tuple) -> Any:
        return tuple(map(self.visit, node.elts))

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        owner = self.visit(node.value)
        if isinstance(owner, Record):
            return self._memory.fetch(_looked_up(dict(owner.fields), node.attr))
        if isinstance(owner, Array) and node.attr == "shape":
            return tuple(Number(int, size, small=True) for size in owner.shape)
        return _looked_up(vars(owner) if inspect.ismodule(owner) else {}, node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        return self._memory.item(self.visit(node.value), self.visit(node.slice), self._where(node))

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        return operations.calculated(self._b, type(node.op), self.visit(node.left), self.visit(node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return operations.negation(self._b, self._condition(node.operand))
        return operations.unary(self._b, type(node.op), self.visit(node.operand))

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        return self._short_circuit(node.op, node.values, self.visit)

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        condition = self._condition(node.test)
        return self._flow.either(condition, lambda: self.visit(node.body), lambda: self.visit(node.orelse))

    def visit_Compare(self, node: ast.Compare) -> Any:
        def chain(left: Any, i: int) -> Any:
            right = self.visit(node.comparators[i])
            holds = operations.compared(self._b, type(node.ops[i]), left, right)
            return (
                holds
                if i + 1 == len(node.ops)
                else self._flow.either(holds, lambda: chain(right, i + 1), lambda: False)
            )

        return chain(self.visit(node.left), 0)

    def visit_Call(self, node: ast.Call) -> Any:
        function, args = self.visit(node.func), [*map(self.visit, node.args)]
        if callable(function) and function in operations.ARITIES:
            return operations.built_in(self._b, function, args)
        if not inspect.isfunction(function):
            raise Unsupported("the function is not supported")
        result = self._module.call(self._b, function, args)
        self._memory.pass_on_failure()
        return result


def _looked_up(names: dict[str, Any], name: str) -> Any:
    if name not in names:
        raise Unsupported(f"{name} is unknown")
    return names[name]


def _range(args: list[Any]) -> tuple[Any, Any, int]:
    start, stop, *steps = [0, *args] if len(args) == 1 else args or [None, None]
    step = steps[0] if steps else 1
    if len(steps) > 1 or type(step) is not int or not step:
        raise Unsupported("the step of a range must be one constant other than 0")
    return code_of(start, int), code_of(stop, int), step
