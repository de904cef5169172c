"""Read a kernel's arguments, and index its arrays and tuples."""

import ast
from typing import Any

from llvmlite import ir

from .operations import chosen, compared, truth
from .syntax import Unsupported
from .values import BOOL, BYTE, HELD_AS, INT, READ_AS, STORED_AS, Array, InFrame, Number, Record, code_of, converted


class Memory:
    """The frame's first word is 0 until a check fails. Then it points to the message, and every function returns."""

    def __init__(self, b: Any, checked: bool) -> None:
        self._b, self._frame, self._checked = b, b.function.args[0], checked

    def fetch(self, place: InFrame | Record | None) -> Any:
        if not isinstance(place, InFrame):
            return place
        b, kind = self._b, READ_AS[place.dtype]
        first, *shape = [b.load(b.gep(self._frame, [INT(place.place + i)])) for i in range(place.dimensions + 1)]
        for word in (first, *shape):
            word.set_metadata("invariant.load", b.module.add_metadata([]))
        if not shape:
            return Number(kind, (b.trunc if kind is bool else b.bitcast)(first, HELD_AS[kind]))
        return Array(place.dtype, b.inttoptr(first, STORED_AS[place.dtype].as_pointer()), tuple(shape))

    def item(self, items: Any, index: Any, where: str) -> Any:
        if not isinstance(items, tuple):
            part = self.part(items, index, where)
            return part if part.shape else self.load(part)
        if not items or type(index) is int and not -len(items) <= index < len(items):
            raise Unsupported("the index is out of range")
        if type(index) is int:
            return items[index]
        self._check(code_of(index, int), INT(len(items)), where)
        result = items[0]
        for i, item in enumerate(items[1:], 1):
            result = chosen(self._b, compared(self._b, ast.Eq, index, i), item, result)
        return result

    def part(self, array: Any, indices: Any, where: str) -> Array:
        """A row, or a cell, which has no shape."""
        b, indices, offset = self._b, indices if isinstance(indices, tuple) else (indices,), INT(0)
        if not isinstance(array, Array) or len(indices) > len(array.shape):
            raise Unsupported(f"an array with {len(indices)} or more dimensions is needed")
        for axis, size in enumerate(array.shape):
            offset = b.mul(offset, size)
            if axis < len(indices):
                index = code_of(indices[axis], int)
                if type(indices[axis]) is int and indices[axis] < 0:
                    index = b.add(size, index)
                self._check(index, size, where)
                offset = b.add(offset, index)
        return Array(array.dtype, b.gep(array.data, [offset], inbounds=True), array.shape[len(indices) :])

    def load(self, cell: Array) -> Number:
        value, kind = self._tagged(self._b.load(cell.data), cell), READ_AS[cell.dtype]
        if cell.dtype == "int32":
            return Number(int, self._b.sext(value, INT), small=True)
        return Number(kind, self._b.trunc(value, BOOL) if kind is bool else value)

    def store(self, cell: Array, value: Any) -> None:
        b, kind = self._b, READ_AS[cell.dtype]
        if cell.shape:
            raise Unsupported("only single elements can be assigned")
        if cell.dtype == "int32":
            raise Unsupported("an int32 array can only be read, since a value might not fit")
        code = b.zext(code_of(truth(b, value), bool), BYTE) if kind is bool else converted(b, value, kind)
        self._tagged(b.store(code, cell.data), cell)

    def _tagged(self, access: Any, cell: Array) -> Any:
        """Tell LLVM that arrays of different types never overlap."""
        node = self._b.module.add_metadata
        kind = node([cell.dtype, node(["arrays"]), INT(0)])
        access.set_metadata("tbaa", node([kind, kind, INT(0)]))
        return access

    def _check(self, index: Any, size: Any, where: str) -> None:
        if self._checked:
            b, text = self._b, bytearray(f"An index is out of range: {where}.\0".encode())
            message = ir.GlobalVariable(b.module, ir.ArrayType(BYTE, len(text)), b.module.get_unique_name("message"))
            message.initializer, message.linkage, message.global_constant = message.value_type(text), "private", True
            with b.if_then(b.icmp_unsigned(">=", index, size), likely=False):
                b.store(b.ptrtoint(message, INT), self._frame)
                self._give_up()

    def pass_on_failure(self) -> None:
        if self._checked:
            with self._b.if_then(self._b.icmp_unsigned("!=", self._b.load(self._frame), INT(0)), likely=False):
                self._give_up()

    def _give_up(self) -> None:
        result = self._b.function.ftype.return_type
        if result == ir.VoidType():
            self._b.ret_void()
        else:
            self._b.ret(result(None))
