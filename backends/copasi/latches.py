"""Parameters that events of ours keep equal to a condition or a floor, where COPASI's own watch would fail."""

import itertools
from typing import Any

from sbmlgen.corrections.rewrite import BEYOND_ALL
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Formula,
    apply,
    combine,
    substitute,
    symbol,
    symbols,
)
from sbmlgen.network.rate_equations import typical_size
from sbmlgen.sbml import editing

from .slow_starts import off_its_start

# It misses a root that the state leaves the way it came, and merges roots within about a millionth.
_FURTHER_ON = (1e-6, 1e-4)


class Latches:
    """Formulas given to it must be free of rules and local parameters. Needs Level 3."""

    def __init__(self, model: Any, job: Job) -> None:
        network = job.network
        self._model = model
        self._moving = frozenset() if job.stochastic else network.moving
        self._job = job
        self._size = typical_size(network.start)
        self._made: dict[Formula, Formula] = {}
        self._ranks = itertools.count(1)

    def condition(self, condition: Formula) -> Formula:
        if condition not in self._made:
            name = self._add_parameter("condition", apply("if", condition, ONE, ZERO))
            watched = condition if self._job.stochastic else off_its_start(condition, self._job)
            # A root further on would delay one that was moved aside, which needs it only after a reset.
            backed_up = self._moving if watched is condition else self._moving & self._job.network.assigned
            for holds, value in ((True, ONE), (False, ZERO)):
                triggers = [watched if holds else apply("not", watched)]
                if not backed_up.isdisjoint(symbols(condition)):
                    triggers += [self._clearly(condition, holds, by) for by in _FURTHER_ON]
                for trigger in triggers:
                    self._add_update(name, trigger, value)
            self._made[condition] = apply("lt", 0.5, symbol(name))
        return self._made[condition]

    def stepped(self, node: Formula) -> Formula:
        """`node` is a floor or a ceiling."""
        if node.op == "ceiling":
            return apply("negate", self.stepped(apply("floor", apply("negate", node.args[0]))))
        if node not in self._made:
            name = self._add_parameter("floor", node)
            value, kept = node.args[0], symbol(name)
            below = kept - apply("abs", kept) * 1e-12 - 1e-12  # or a step down would land on the root for a step up
            # At a root, rounding can leave the value a hair on the old side.
            self._add_update(name, apply("leq", kept + 1, value), apply("if", apply("lt", kept, node), node, kept + 1))
            self._add_update(name, apply("lt", value, below), apply("if", apply("lt", node, kept), node, kept - 1))
            self._made[node] = kept
        return self._made[node]

    def _clearly(self, node: Formula, holds: bool, by: float) -> Formula:
        """The condition, or its opposite, with each moving comparison met by a relative margin."""
        if node.op == "not":
            return self._clearly(node.args[0], not holds, by)
        if node.op in ("and", "or"):
            parts = [self._clearly(arg, holds, by) for arg in node.args]
            return combine("and" if (node.op == "and") == holds else "or", parts)
        if node.op in COMPARISONS and not self._moving.isdisjoint(symbols(node)):
            low, high = node.args[:: 1 if holds else -1]
            margin = (apply("abs", low) + self._size) * by
            if node.op in ("lt", "leq"):
                return apply("lt", low + margin, high)
            if holds == (node.op == "neq"):
                return apply("lt", margin, apply("abs", high - low))
        return node if holds else apply("not", node)

    def _add_parameter(self, kind: str, start: Formula) -> str:
        name = editing.add_parameter(self._model, f"{kind}_{len(self._made)}", 0, self._model.getListOfReactions())
        editing.add_initial_assignment(self._model, name, substitute(start, {TIME: ZERO}))
        return name

    def _add_update(self, name: str, trigger: Formula, value: Formula) -> None:
        rank = next(self._ranks)
        editing.add_event(self._model, f"{name}_update_{rank}", trigger, {name: value}, rank * BEYOND_ALL)
