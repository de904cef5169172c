"""What each name in a model stands for, with functions and assignment rules inlined."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.formula.calculus import time_derivative
from sbmlgen.formula.draws import draw, have_draws
from sbmlgen.formula.tree import Formula, symbol, symbols
from sbmlgen.sbml.mathml import MAX_DEPTH, MathReader
from sbmlgen.sbml.thinning import KEPT_AT_RANDOM

MAX_EXPANSION = 200_000
MAX_INLINING_STEPS = 3_000_000


class Scope:
    def __init__(self, model: Any, rate_of_variable: Callable[[str], Formula]) -> None:
        self._rate_of_variable = rate_of_variable
        self.rate_of_arguments: dict[str, None] = {}
        self.math = MathReader()
        self.draw_kept_cells = False
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, tuple[list[str], Formula]] = {}
        self._calls: dict[tuple[str, tuple[Formula, ...]], Formula] = {}
        self._definitions: dict[str, Callable[[], Formula]] = {}
        self._meanings: dict[str, Formula] = {}
        self.read_names: set[str] = set()
        self._open: list[str] = []
        self._steps = self._depth = 0

    def define(self, name: str, meaning: Callable[[], Formula]) -> None:
        self._definitions[name] = meaning

    def __contains__(self, name: str) -> bool:
        return name in self._definitions

    def meaning(self, name: str, where: str) -> Formula:
        if name not in self._meanings:
            if name not in self._definitions:
                raise InputError(f"{where} uses {name!r}, which the model does not define. Define it or correct it.")
            self._enter(name)
            self._meanings[name] = self._definitions[name]()
            self._open.pop()
        return self._meanings[name]

    def read(self, node: Any, where: str, local: Mapping[str, str] | None = None) -> Formula:
        bound = {name: symbol(qualified) for name, qualified in (local or {}).items()}
        return self.resolve(self.math.read(node, where), where, bound)

    def resolve(self, node: Formula, where: str, bound: Mapping[str, Formula]) -> Formula:
        if node.op == "symbol":
            self.read_names.add(node.value)
            return bound.get(node.value) or self.meaning(node.value, where)
        self._steps += 1
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise _too_large(where, f"{MAX_DEPTH} levels")
        args = tuple([self.resolve(arg, where, bound) for arg in node.args])
        if node.op == "call":
            result = self._call(node.value, args, where)
        elif node.op == "rateOf":
            self.rate_of_arguments |= dict.fromkeys(symbols(*node.args))
            result = self.derivative(args[0], where)
        else:
            result = draw(node.value[0], *args) if node.op == "draw" else Formula(node.op, args, node.value)
        self._depth -= 1
        if result.size > MAX_EXPANSION or self._steps > MAX_INLINING_STEPS:
            raise _too_large(where, f"{MAX_EXPANSION:,} terms")
        return result

    def derivative(self, formula: Formula, where: str) -> Formula:
        def rate_of_symbol(name: str) -> Formula:
            self.define(f"rateOf({name})", functools.partial(self._rate_of_variable, name))
            return self.meaning(f"rateOf({name})", where)

        try:
            return time_derivative(formula, rate_of_symbol)
        except NotImplementedError as error:
            raise InputError(
                f"{where} needs the rate of change of {error}, which is not known. Write that rate out as a rule."
            ) from None

    def _call(self, name: str, args: tuple[Formula, ...], where: str) -> Formula:
        if name not in self._functions:
            raise InputError(f"{where} calls {name!r}, which the model does not define. Define it or correct it.")
        if name == KEPT_AT_RANDOM and self.draw_kept_cells and len(args) == 2:
            return draw("binomial", *args)
        if name not in self._bodies:
            function = self._functions[name]
            parameters = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
            self._bodies[name] = parameters, self.math.read(function.getBody(), f"Function {name!r}")
        parameters, body = self._bodies[name]
        if len(parameters) != len(args):
            raise InputError(f"{where} gives {name!r} {len(args)} arguments, but it takes {len(parameters)}.")
        if (name, args) not in self._calls or have_draws([self._calls[name, args]])[0]:
            self._enter(name)
            self._calls[name, args] = self.resolve(body, where, dict(zip(parameters, args, strict=True)))
            self._open.pop()
        return self._calls[name, args]

    def _enter(self, name: str) -> None:
        if name in self._open:
            loop = " → ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"The model defines {name!r} through itself ({loop}). Break the loop.")
        if len(self._open) > MAX_DEPTH // 4:
            raise _too_large(repr(self._open[0]), f"{MAX_DEPTH // 4} definitions within each other")
        self._open.append(name)


def _too_large(where: str, limit: str) -> InputError:
    return InputError(f"{where} grows past the limit of {limit} once functions and rules are inlined. Simplify it.")
