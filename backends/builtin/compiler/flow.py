"""Branches, loops and variables of one function, and which variables are sure to be assigned at each point."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir

from .syntax import Unsupported
from .values import HELD_AS, Number, code_of, is_number, kind_of


@dataclass
class Label:
    block: Any
    arrivals: list[frozenset[str]] = field(default_factory=list)  # the names that are assigned on each way here


class Flow:
    def __init__(self, function: Any) -> None:
        self._declarations = ir.IRBuilder(function.append_basic_block())
        self.b = ir.IRBuilder(function.append_basic_block())
        self._declarations.position_before(self._declarations.branch(self.b.block))
        self._variables: dict[str, Number] = {}  # their code is an address
        self._others: dict[str, Any] = {}
        self._assigned: frozenset[str] = frozenset()
        self.loops: list[tuple[Label, Label]] = []  # where `continue` and `break` lead

    @property
    def reachable(self) -> bool:
        return not self.b.block.is_terminated

    def reserve(self, kind: type) -> Any:
        address = self._declarations.alloca(HELD_AS[kind])
        self._declarations.position_before(self._declarations.block.terminator)
        return address

    def write(self, name: str, value: Any) -> None:
        """Only numbers are stored. Any other name stands for its one value, so no path can bring it a second."""
        if name in self._others or name in self._variables and not is_number(value):
            raise Unsupported(f"{name} is assigned in two places, which only a number may be")
        if is_number(value):
            if name not in self._variables:
                self._variables[name] = Number(kind_of(value), self.reserve(kind_of(value)))
            self.b.store(code_of(value, self._variables[name].kind), self._variables[name].code)
        else:
            self._others[name] = value
        self._assigned |= {name}

    def read(self, name: str) -> Any:
        if name not in self._assigned:
            raise Unsupported(f"{name} may be unassigned")
        if name in self._others:
            return self._others[name]
        return Number(self._variables[name].kind, self.b.load(self._variables[name].code))

    def _label(self) -> Label:
        return Label(self.b.append_basic_block())

    def jump(self, label: Label) -> None:
        if self.reachable:
            label.arrivals.append(self._assigned)
            self.b.branch(label.block)

    def _fork(self, condition: Any) -> tuple[Label, Label]:
        then, otherwise = self._label(), self._label()
        if isinstance(condition, Number):
            then.arrivals, otherwise.arrivals = [self._assigned], [self._assigned]
            self.b.cbranch(condition.code, then.block, otherwise.block)
        else:
            self.jump(then if condition else otherwise)
        return then, otherwise

    def _enter(self, label: Label) -> bool:
        self.b.position_at_end(label.block)
        if label.arrivals:
            self._assigned = frozenset.intersection(*label.arrivals)
        else:
            self.b.unreachable()
        return self.reachable

    def either(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """The result of one of the two. Where the condition is known beforehand, the other is not translated."""
        if not isinstance(condition, Number):
            return then() if condition else otherwise()
        starts, after, ends, results = self._fork(condition), self._label(), [], []
        for start, arm in zip(starts, (then, otherwise), strict=True):
            self._enter(start)
            results.append(arm())
            ends.append(self.b.block)
            self.jump(after)
        self._enter(after)

        def merged(first: Any, second: Any) -> Any:
            if first is second is None:
                return None
            if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
                return tuple(map(merged, first, second))
            kind = kind_of(first, second)
            phi = self.b.phi(HELD_AS[kind])
            for end, option in zip(ends, (first, second), strict=True):
                phi.add_incoming(code_of(option, kind), end)
            return Number(kind, phi)

        return merged(*results)

    def loop(self, condition: Callable[[], Any], body: Callable[[], None], otherwise: Callable[[], None]) -> None:
        test, after = self._label(), self._label()
        self.jump(test)
        self._enter(test)  # later turns can only add to what is assigned
        inside, exhausted = self._fork(condition())
        self.loops.append((test, after))
        if self._enter(inside):
            body()
            self.jump(test)
        self.loops.pop()
        if self._enter(exhausted):
            otherwise()
            self.jump(after)
        self._enter(after)
