"""Statements such as `s = a ^ b ^ c; carry = (a & b) | (c & (a ^ b))`."""

import re

from sbmlgen.circuits.logic import ARITY, Logic

_TOKEN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|[0-9]+|&&|\|\||\S")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_LEVELS = (("or", ("|", "||", "or")), ("xor", ("^", "xor")), ("and", ("&", "&&", "and")))  # loosest first
_CONSTANTS = {"0": "0", "1": "1", "false": "0", "true": "1"}
_MAX_NESTING = 100


def read_expressions(text: str, origin: str) -> Logic:
    """Names that are never set are the inputs, and names that are never used the outputs, unless declared."""
    logic = Logic(origin)
    used: dict[str, None] = {}
    assigned: dict[str, int] = {}
    for line, content in enumerate(text.split("\n"), 1):
        for statement in re.split("#|//", content)[0].split(";"):
            if not (tokens := _TOKEN.findall(statement)):
                continue
            parser = _Parser(logic, tokens, line, used)
            if tokens[0].lower() in ("input", "output") and len(tokens) > 1 and _NAME.fullmatch(tokens[1]):
                parser.declaration()
            else:
                assigned[parser.assignment()] = line
    logic.inputs = logic.inputs or [name for name in used if name not in logic.definitions]
    # In a loop every name is used, and the loop is the error to report.
    logic.outputs = logic.outputs or {name: line for name, line in assigned.items() if name not in used} or assigned
    return logic.finished()


class _Parser:
    def __init__(self, logic: Logic, tokens: list[str], line: int, used: dict[str, None]) -> None:
        self._logic, self._line, self._used = logic, line, used
        self._all = tokens
        self._rest = ["", *reversed(tokens)]

    def _take(self, *options: str) -> bool:
        return self._rest[-1].lower() in options and bool(self._rest.pop())

    def _expect(self, found: object, wanted: str) -> None:
        if not found:
            seen = repr(self._rest[-1]) if self._rest[-1] else "the end of the statement"
            raise self._logic.error(self._line, f"expected {wanted}, but found {seen}. Write it like: y = (a & b) | ~c")

    def _name(self) -> str:
        self._expect(
            _NAME.fullmatch(self._rest[-1]) and self._rest[-1].lower() not in ("and", "or", "xor", "not"), "a name"
        )
        return self._rest.pop()

    def declaration(self) -> None:
        is_input, names = self._rest.pop().lower() == "input", [self._name()]
        while self._take(","):
            names.append(self._name())
        self._expect(not self._rest[-1], "a comma")
        if is_input:
            self._logic.inputs += names
        else:
            self._logic.outputs |= dict.fromkeys(names, self._line)

    def assignment(self) -> str:
        if self._all[1:2] == ["="]:
            name = self._name()
            self._take("=")
        else:
            name = next(free for free in ("y", "out", "result", "y_") if free not in self._all or free == "y_")
        value = self._expression(0)
        self._expect(not self._rest[-1], "one of & | ^")
        return self._logic.define(name, "buf", [value], self._line)

    def _expression(self, depth: int, level: int = 0) -> str:
        if level == len(_LEVELS):
            return self._factor(depth)
        kind, spellings = _LEVELS[level]
        operands = [self._expression(depth, level + 1)]
        while self._take(*spellings):
            operands.append(self._expression(depth, level + 1))
        return operands[0] if len(operands) == 1 else self._logic.define(None, kind, operands, self._line)

    def _factor(self, depth: int) -> str:
        if depth > _MAX_NESTING:
            raise self._logic.error(
                self._line, f"the expression is nested deeper than {_MAX_NESTING}. Name some parts."
            )
        if self._take("~", "!", "not"):
            return self._logic.define(None, "not", [self._factor(depth + 1)], self._line)
        if self._rest[-1].lower() in _CONSTANTS:
            return self._logic.define(None, _CONSTANTS[self._rest.pop().lower()], [], self._line)
        called = self._rest[-2:-1] == ["("] and self._rest[-1].lower() in ARITY
        kind = self._rest.pop().lower() if called else "buf"
        if not self._take("("):
            self._used[name := self._name()] = None
            return name
        operands = [self._expression(depth + 1)]
        while called and self._take(","):
            operands.append(self._expression(depth + 1))
        self._expect(self._take(")"), "a closing bracket")
        return self._logic.define(None, kind, operands, self._line)
