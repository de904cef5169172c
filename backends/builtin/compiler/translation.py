"""Translate a kernel, and every function that it calls, from Python's syntax tree to LLVM code."""

import ast
import builtins
import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from . import values
from .values import BOOL, INT, NUMBER_TYPES, REAL, STORED_AS, Array, InFrame, Record, converted

_FRAME = INT.as_pointer()


def translate(kernel: Callable[..., Any], arguments: Record) -> str:
    """A module with `void entry(int64 frame[], double results[])`."""
    module = _Module()
    entry = ir.Function(module.code, ir.FunctionType(ir.VoidType(), [_FRAME, REAL.as_pointer()]), "entry")
    body = _Body(module, entry, {})
    results = body.call(kernel, [body.fetch(place) for _, place in arguments.fields])
    for i, result in enumerate(results if isinstance(results, tuple) else () if results is None else (results,)):
        body.b.store(converted(body.b, result, REAL), body.b.gep(entry.args[1], [INT(i)]))
    body.finish()
    return str(module.code)


class _Module:
    def __init__(self) -> None:
        self.code = ir.Module()
        self.functions: dict[object, Any] = {}
        root = self.code.add_metadata(["arrays"])
        kinds = {dtype: self.code.add_metadata([dtype, root, INT(0)]) for dtype in STORED_AS}
        # Tell LLVM that arrays of different types never overlap.
        self.tags = {dtype: self.code.add_metadata([kind, kind, INT(0)]) for dtype, kind in kinds.items()}

    def define(self, source: Callable[..., Any], args: Sequence[Any]) -> Any:
        """Numbers and arrays are passed. Records and None are known beforehand, so each gets a copy of the code."""
        key = source, *((a.dtype, len(a.shape)) if isinstance(a, Array) else getattr(a, "type", a) for a in args)
        if key not in self.functions:
            wanted = source.__annotations__["return"]
            parts = [NUMBER_TYPES[part] for part in typing.get_args(wanted)]
            result = ir.LiteralStructType(parts) if parts else NUMBER_TYPES.get(wanted, ir.VoidType())
            kind = ir.FunctionType(result, [_FRAME, *(word.type for word in _passed(args))])
            function = self.functions[key] = ir.Function(self.code, kind, f"{source.__name__}.{len(self.functions)}")
            function.linkage = "internal"
            if getattr(source, "inlined", False):
                function.attributes.add("alwaysinline")
            body, words = _Body(self, function, vars(builtins) | source.__globals__), iter(function.args[1:])
            for name, arg in zip(inspect.signature(source).parameters, args, strict=True):
                if isinstance(arg, Array):
                    arg = Array(arg.dtype, next(words), tuple(next(words) for _ in arg.shape))
                body.assign(ast.Name(name), next(words) if isinstance(arg, ir.Value) else arg)
            body.run(typing.cast(ast.FunctionDef, ast.parse(inspect.getsource(source)).body[0]).body)
            body.finish()
        return self.functions[key]


def _passed(args: Sequence[Any]) -> list[Any]:
    words = (word for arg in args for word in ((arg.data, *arg.shape) if isinstance(arg, Array) else (arg,)))
    return [word for word in words if isinstance(word, ir.Value)]


class _Body(ast.NodeVisitor):
    def __init__(self, module: _Module, function: Any, names: dict[str, Any]) -> None:
        self._module, self._function, self._names = module, function, names
        self._declarations = ir.IRBuilder(function.append_basic_block())
        self.b = ir.IRBuilder(function.append_basic_block())
        self._variables: dict[str, Any] = {}
        self._loops: list[tuple[Any, Any]] = []

    def finish(self) -> None:
        self._declarations.branch(self._function.blocks[1])
        (self.b.ret_void if self._function.ftype.return_type == ir.VoidType() else self.b.unreachable)()

    def generic_visit(self, node: ast.AST) -> Any:
        raise TypeError(f"A kernel cannot hold {ast.unparse(node)!r}.")

    def run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.visit(statement)

    def fetch(self, place: InFrame | Record | None) -> Any:
        if not isinstance(place, InFrame):
            return place
        words = [self.b.gep(self._function.args[0], [INT(place.place + i)]) for i in range(place.dimensions + 1)]
        first, *shape = words = [self.b.load(word) for word in words]
        for word in words:
            word.set_metadata("invariant.load", self._module.code.add_metadata([]))
        if not shape:
            return self.b.bitcast(first, STORED_AS[place.dtype])
        return Array(place.dtype, self.b.inttoptr(first, STORED_AS[place.dtype].as_pointer()), tuple(shape))

    def call(self, source: Callable[..., Any], args: list[Any]) -> Any:
        kinds = [NUMBER_TYPES.get(parameter.annotation) for parameter in inspect.signature(source).parameters.values()]
        args = [converted(self.b, arg, kind) if kind else arg for arg, kind in zip(args, kinds, strict=True)]
        result = self.b.call(self._module.define(source, args), [self._function.args[0], *_passed(args)])
        if isinstance(result.type, ir.LiteralStructType):
            return tuple(self.b.extract_value(result, i) for i in range(len(result.type.elements)))
        return None if result.type == ir.VoidType() else result

    def assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Tuple):
            for part, own in zip(target.elts, value, strict=True):
                self.assign(part, own)
        elif isinstance(target, ast.Subscript):
            cell = self._indexed(self.visit(target.value), self.visit(target.slice))
            kind = {"float64": REAL, "bool": BOOL}.get(cell.dtype, INT)
            fit = self.b.zext if kind == BOOL else self.b.trunc  # either leaves a value of the right type alone
            stored = self.b.store(fit(converted(self.b, value, kind), STORED_AS[cell.dtype]), cell.data)
            stored.set_metadata("tbaa", self._module.tags[cell.dtype])
        elif not isinstance(target, ast.Name):
            self.generic_visit(target)
        elif isinstance(value, ir.Value | int | float):
            if target.id not in self._variables:
                self._variables[target.id] = self._declarations.alloca(values.type_of(value))
            variable = self._variables[target.id]
            if variable.allocated_type == BOOL != values.type_of(value):
                raise TypeError(f"A kernel gives the truth value {target.id} a number.")
            self.b.store(converted(self.b, value, variable.allocated_type), variable)
        else:
            self._names[target.id] = value

    def _indexed(self, array: Array, indices: Any) -> Array:
        indices = indices if isinstance(indices, tuple) else (indices,)
        offset = INT(0)
        for size, index in zip(array.shape, [*indices, *[0] * (len(array.shape) - len(indices))], strict=True):
            from_end = isinstance(index, int) and index < 0
            index = self.b.add(size, INT(index)) if from_end else converted(self.b, index, INT)
            offset = self.b.add(self.b.mul(offset, size), index)
        return Array(array.dtype, self.b.gep(array.data, [offset], inbounds=True), array.shape[len(indices) :])

    def _either(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """The result of one of the two. Where the condition is known beforehand, the other is not translated."""
        if not isinstance(condition, ir.Value):
            return then() if condition else otherwise()
        *starts, after = (self.b.append_basic_block() for _ in range(3))
        self.b.cbranch(converted(self.b, condition, BOOL), *starts)
        ends, results = [], []
        for start, arm in zip(starts, (then, otherwise), strict=True):
            self.b.position_at_end(start)
            results.append(arm())
            ends.append(ir.IRBuilder(self.b.block))
        self.b.position_at_end(after)

        def merged(*options: Any) -> Any:
            if isinstance(options[0], tuple):
                return tuple(map(merged, *options))
            phi = self.b.phi(values.widest(*options))
            for end, option in zip(ends, options, strict=True):
                phi.add_incoming(converted(end, option, phi.type), end.block)
            return phi

        result = None if results[0] is None else merged(*results)
        for end in ends:
            end.branch(after)
        return result

    def _truth(self, value: Any) -> Any:
        return converted(self.b, value, BOOL) if isinstance(value, ir.Value) else bool(value)

    def _loop(self, condition: Callable[[], Any], body: Callable[[], None]) -> None:
        test, inside, after = (self.b.append_basic_block() for _ in range(3))
        self.b.branch(test)
        self.b.position_at_end(test)
        self.b.cbranch(converted(self.b, condition(), BOOL), inside, after)
        self.b.position_at_end(inside)
        self._loops.append((test, after))
        body()
        self._loops.pop()
        self.b.branch(test)
        self.b.position_at_end(after)

    def _leave(self, _jump: object) -> None:
        self.b.position_at_end(self.b.append_basic_block())

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self.assign(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        self.assign(node.target, self.visit(ast.BinOp(node.target, node.op, node.value)))

    def visit_If(self, node: ast.If) -> None:
        self._either(self.visit(node.test), lambda: self.run(node.body), lambda: self.run(node.orelse))

    def visit_While(self, node: ast.While) -> None:
        self._loop(lambda: self.visit(node.test), lambda: self.run(node.body))

    def visit_For(self, node: ast.For) -> None:
        counts = isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"
        items = [*map(self.visit, node.iter.args)] if isinstance(node.iter, ast.Call) else self.visit(node.iter)
        start, stop = [0, *items][-2:] if counts else (0, items.shape[0] if isinstance(items, Array) else len(items))
        counter = self._declarations.alloca(INT)
        self.b.store(converted(self.b, start, INT), counter)

        def body() -> None:
            i = self.b.load(counter)
            self.b.store(self.b.add(i, INT(1)), counter)
            self.assign(node.target, i if counts else self._item(items, i))
            self.run(node.body)

        self._loop(lambda: values.compared(self.b, "<", self.b.load(counter), stop), body)

    def visit_Continue(self, node: ast.Continue) -> None:
        self._leave(self.b.branch(self._loops[-1][0]))

    def visit_Break(self, node: ast.Break) -> None:
        self._leave(self.b.branch(self._loops[-1][1]))

    def visit_Return(self, node: ast.Return) -> None:
        kind, value = self._function.ftype.return_type, node.value and self.visit(node.value)
        if isinstance(value, tuple):
            parts, value = value, kind(ir.Undefined)
            for i, part in enumerate(parts):
                value = self.b.insert_value(value, converted(self.b, part, kind.elements[i]), i)
        self._leave(self.b.ret_void() if value is None else self.b.ret(converted(self.b, value, kind)))

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Any:
        return self.b.load(self._variables[node.id]) if node.id in self._variables else self._names[node.id]

    def visit_NamedExpr(self, node: ast.NamedExpr) -> Any:
        self.assign(node.target, self.visit(node.value))
        return self.visit(node.target)

    def visit_Tuple(self, node: ast.Tuple) -> Any:
        return tuple(map(self.visit, node.elts))

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        owner = self.visit(node.value)
        return self.fetch(dict(owner.fields)[node.attr]) if isinstance(owner, Record) else getattr(owner, node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        return self._item(self.visit(node.value), self.visit(node.slice))

    def _item(self, items: Any, index: Any) -> Any:
        if isinstance(items, tuple):
            if isinstance(index, int):
                return items[index]
            result = items[0]
            for i, item in enumerate(items[1:], 1):
                result = values.chosen(self.b, values.compared(self.b, "==", index, i), item, result)
            return result
        if (cell := self._indexed(items, index)).shape:
            return cell
        value = self.b.load(cell.data)
        value.set_metadata("tbaa", self._module.tags[cell.dtype])
        return (
            self.b.trunc(value, BOOL)
            if cell.dtype == "bool"
            else self.b.sext(value, INT)
            if cell.dtype == "int32"
            else value
        )

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        return values.calculated(self.b, type(node.op), self.visit(node.left), self.visit(node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        value = self.visit(node.operand)
        if isinstance(node.op, ast.Not):
            return values.calculated(self.b, ast.BitXor, self._truth(value), True)
        return (
            values.calculated(self.b, ast.Mult, value, -1)
            if isinstance(node.op, ast.USub)
            else self.generic_visit(node)
        )

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        first = self._truth(self.visit(node.values[0]))
        if len(node.values) == 1:
            return first
        rest = functools.partial(self.visit, ast.BoolOp(node.op, node.values[1:]))
        return (
            self._either(first, rest, lambda: False)
            if isinstance(node.op, ast.And)
            else self._either(first, lambda: True, rest)
        )

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        return self._either(self.visit(node.test), lambda: self.visit(node.body), lambda: self.visit(node.orelse))

    def visit_Compare(self, node: ast.Compare) -> Any:
        terms = [*map(self.visit, [node.left, *node.comparators])]
        if isinstance(node.ops[0], ast.Is | ast.IsNot):
            return (terms[0] is terms[1]) == isinstance(node.ops[0], ast.Is)
        if isinstance(node.ops[0], ast.In):
            return functools.reduce(self.b.or_, (values.compared(self.b, "==", terms[0], item) for item in terms[1]))
        links = zip(node.ops, terms, terms[1:], strict=False)
        return functools.reduce(
            self.b.and_, (values.compared(self.b, values.COMPARISONS[type(op)], a, b) for op, a, b in links)
        )

    def visit_Call(self, node: ast.Call) -> Any:
        function, args = self.visit(node.func), [*map(self.visit, node.args)]
        result = values.built_in(self.b, function, args)
        return self.call(function, args) if result is None else result
