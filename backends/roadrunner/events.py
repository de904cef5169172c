"""Make events exact in libRoadRunner.

Its SSA tests triggers only after a reaction, against their values from before the last events were applied, and keeps
those values from one run to the next. So it misses some edges and doubles others. Here each event remembers its own
edge in a parameter, and an instant dummy reaction after every event refreshes what libRoadRunner remembers.
"""

from dataclasses import dataclass
from typing import Any

from sbmlgen.corrections.rewrite import BEYOND_ALL, Rewritten, prioritise_as_listed
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import ONE, TIME, ZERO, Formula, apply, contains, fold, substitute, symbol
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.sbml import editing
from sbmlgen.sbml.mathml import to_node


@dataclass(frozen=True)
class EventControls:
    """To pass a deadline, set `clock` to the time and `pending` to 1, and simulate for a moment."""

    clock: str
    pending: str
    deadlines: list[float]


def make_events_exact(source: Rewritten, job: Job) -> EventControls | None:
    """Edit `source`, and return the controls if a run has deadlines to pass."""
    _make_undefined_comparisons_false(source.model)
    for law in editing.laws_and_rules(source.model) if Feature.RATE_OF in job.network.features else ():
        # It cannot take rateOf a species whose reactions have local parameters.
        editing.replace_formula(source.model, law, editing.with_local_values(law, editing.formula_of(law)))
    several = source.model.getNumEvents() > 1
    if several:  # or it picks among simultaneous ones at random, whatever the seed
        prioritise_as_listed(source)
    if job.stochastic and source.model.getNumEvents():
        clock, pending = _latch_triggers(source.model, source.network, BEYOND_ALL if several else None)
        fixed = [] if Feature.MOVING_DEADLINE in job.network.features else job.network.fixed_deadlines()
        deadlines = [time for time in fixed if 0 <= time <= job.t_end]
        return EventControls(clock, pending, deadlines) if deadlines else None
    return None


def _make_undefined_comparisons_false(model: Any) -> None:
    """It takes every comparison with 0/0 for true, so a < b also has to say that b <= a does not hold."""
    inlined = editing.inliner(model)

    def visit(node: Formula, args: list[Formula]) -> Formula:
        same = Formula(node.op, args, node.value)
        opposite = {"lt": "leq", "leq": "lt", "eq": "neq"}.get(node.op)
        if opposite is None or not any(contains(node.args, lambda n: n.op == "divide" and n.args[1].op != "number")):
            return same
        return apply("and", same, apply("not", apply(opposite, *args[::-1])))

    for element in filter(editing.has_logic, [*editing.laws_and_rules(model), *editing.triggers(model)]):
        formula = inlined(element)
        if (guarded := fold([formula], visit)[0]) is not formula:
            editing.replace_formula(model, element, guarded)


def _latch_triggers(model: Any, network: Network, rearm_priority: float | None) -> tuple[str, str]:
    clock = editing.add_parameter(model, "clock", 0)
    pending = editing.add_species(model, "pending", 1)
    editing.add_reaction(model, "refresh_triggers", {pending: 1}, {}, symbol(pending) * BEYOND_ALL)
    has_stop = model.getNumEvents() > len(network.events)
    for i, event in enumerate(list(model.getListOfEvents())):
        trigger = event.getTrigger()
        condition = editing.formula_of(trigger)
        if i < len(network.events) and network.events[i].deadlines:
            timed = editing.in_file_terms(network.events[i].trigger, network)
            condition = substitute(timed, {TIME: symbol(clock)})
            if has_stop:  # keep the "and still running" that was added for it
                condition = apply("and", condition, editing.formula_of(trigger).args[-1])
        armed = editing.add_parameter(model, f"armed_{i}", 0 if trigger.getInitialValue() else 1)
        is_armed = apply("lt", 0.5, symbol(armed))
        trigger.setMath(to_node(apply("and", condition, is_armed)))
        trigger.setInitialValue(False)
        editing.add_assignment(event, armed, ZERO)
        editing.add_assignment(event, pending, ONE)
        released = apply("and", apply("not", condition), apply("not", is_armed))
        editing.add_event(model, f"rearm_{i}", released, {armed: ONE, pending: ONE}, rearm_priority)
    return clock, pending
