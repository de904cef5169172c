"""Have events of ours keep each piecewise condition, and each floor, in a parameter.

COPASI's own watch on them misses short windows, drops an event that has the same condition, hangs when one event
switches two of them, and does not extend to triggers.
"""

from collections.abc import Callable
from typing import Any

from backends.formula.tree import ONE, ZERO, Formula, apply, combine, fold, reads_time, symbol, symbols
from backends.rate_equations import typical_size
from backends.sbml import editing
from backends.sbml.mathml import to_node
from backends.sbml.network import Network
from backends.sbml.rewrite import BEYOND_ALL
from backends.sbml.switches import STEPPED

_FURTHER_ON = (1e-6, 1e-4)  # relative; it merges roots that lie closer than about the first

Latch = Callable[[Formula], Formula]


def latch_conditions(document: Any) -> list[Any]:
    """Returns the events that it adds."""
    before = document.getModel().getNumEvents()

    def visit(node: Formula, args: list[Formula], latch: Latch) -> Formula:
        return apply("if", latch(args[0]), *args[1:]) if node.op == "if" else Formula(node.op, args, node.value)

    _latch_all(document, ("piecewise",), visit, _add_condition)
    return list(document.getModel().getListOfEvents())[before:]


def back_up(model: Any, events: list[Any], network: Network) -> None:
    """It misses a root that the state leaves the way it came. So repeat each event a little further on."""
    size = typical_size(network.start)

    def clearly(node: Formula, holds: bool, by: float) -> Formula:
        if node.op == "not":
            return clearly(node.args[0], not holds, by)
        if node.op in ("and", "or"):
            return combine(
                "and" if (node.op == "and") == holds else "or", (clearly(arg, holds, by) for arg in node.args)
            )
        if node.op in ("lt", "leq") and not network.moving.isdisjoint(symbols(node)):
            low, high = node.args[:: 1 if holds else -1]
            return apply("lt", low + (apply("abs", low) + size) * by, high)
        return node if holds else apply("not", node)

    for event in events:
        trigger, assignment = editing.formula_of(event.getTrigger()), event.getEventAssignment(0)
        update = {assignment.getVariable(): editing.formula_of(assignment)}
        for by in () if network.moving.isdisjoint(symbols(trigger)) else _FURTHER_ON:
            editing.add_event(model, f"{event.getId()}_late", clearly(trigger, True, by), update, _next_priority(model))


def mark_triggers(model: Any, network: Network) -> None:
    """Where events can affect each other, write their triggers as piecewise conditions, to be latched.

    It would otherwise run those that a strict comparison triggers ahead of any that they set off.
    """
    if len(network.events) > 1 and network.variables.keys() & set(symbols(*(e.trigger for e in network.events))):
        for trigger in editing.triggers(model)[: len(network.events)]:
            trigger.setMath(to_node(apply("lt", 0.5, apply("if", editing.formula_of(trigger), ONE, ZERO))))


def latch_floors(document: Any) -> None:
    def visit(node: Formula, args: list[Formula], latch: Latch) -> Formula:
        if node.op not in STEPPED or not _varies(args[0]):
            return Formula(node.op, args, node.value)
        return latch(args[0]) if node.op == "floor" else apply("negate", latch(apply("negate", args[0])))

    _latch_all(document, ("floor", "ceil"), visit, _add_floor)


def _varies(formula: Formula) -> bool:
    return bool(symbols(formula)) or reads_time(formula)


def _latch_all(
    document: Any,
    words: tuple[str, ...],
    visit: Callable[[Formula, list[Formula], Latch], Formula],
    add: Callable[[Any, Formula], Formula],
) -> None:
    def holders() -> list[Any]:
        elements = [*editing.laws_and_rules(document.getModel()), *editing.triggers(document.getModel())]
        return [element for element in elements if any(word in editing.formula_text(element) for word in words)]

    if not holders():
        return
    editing.raise_to_level_3(document)
    latches: dict[Formula, Formula] = {}

    def rewrite(element: Any) -> None:
        def latch(part: Formula) -> Formula:
            watched = editing.with_local_values(element, part)
            if watched not in latches:
                latches[watched] = add(document.getModel(), watched)
            return latches[watched]

        formula = fold([editing.formula_of(element)], lambda node, args: visit(node, args, latch))[0]
        element.setMath(to_node(formula))

    for element in holders():
        rewrite(element)


def _add_condition(model: Any, condition: Formula) -> Formula:
    name = _add_parameter(model, "condition", apply("if", condition, ONE, ZERO))
    _add_updates(model, name, (condition, ONE), (apply("not", condition), ZERO))
    return apply("lt", 0.5, symbol(name))


def _add_floor(model: Any, value: Formula) -> Formula:
    name = _add_parameter(model, "floor", apply("floor", value))
    kept, floor = symbol(name), apply("floor", value)
    # At a root, rounding can leave the value a hair on the old side.
    up, down = (
        apply("if", apply("lt", kept, floor), floor, kept + 1),
        apply("if", apply("lt", floor, kept), floor, kept - 1),
    )
    below = kept - (apply("abs", kept) + 1) * 1e-9  # or a step down would land on the root for a step up
    _add_updates(model, name, (apply("leq", kept + 1, value), up), (apply("lt", value, below), down))
    return kept


def _add_parameter(model: Any, kind: str, start: Formula) -> str:
    name = editing.add_parameter(model, f"{kind}_{model.getNumEvents()}", 0, model.getListOfReactions())
    assignment = model.createInitialAssignment()
    assignment.setSymbol(name)
    assignment.setMath(to_node(start))
    return name


def _add_updates(model: Any, name: str, *updates: tuple[Formula, Formula]) -> None:
    for direction, (trigger, value) in zip(("up", "down"), updates, strict=True):
        editing.add_event(model, f"{name}_{direction}", trigger, {name: value}, _next_priority(model))


def _next_priority(model: Any) -> float:
    return float(model.getNumEvents() + 1) * BEYOND_ALL
