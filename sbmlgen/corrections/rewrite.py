"""The few rewrites that a simulator with its own SBML importer needs to give our meaning to a model."""

import itertools
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal
from sbmlgen.corrections import stoichiometries
from sbmlgen.corrections.amounts import in_unit_volumes, watch_assigned_counts, write_in_amounts
from sbmlgen.engine.contract import States
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.rounding import forgiving, without_compared_steps
from sbmlgen.formula.tree import (
    LOGIC,
    ONE,
    STEPPED,
    TIME,
    ZERO,
    Formula,
    apply,
    fold,
    number,
    substitute,
    symbol,
    symbols,
)
from sbmlgen.network.counting import rounding_can_tip
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.instants import instants_in_triggers, time_at, triggers_with
from sbmlgen.network.outputs import Output
from sbmlgen.network.switches import landmarks, switching_formulas
from sbmlgen.sbml import editing
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node
from sbmlgen.sbml.thinning import write_as_draws

BEYOND_ALL = 1e100  # a rate or priority that no model has


@dataclass
class Rewritten:
    """A libSBML document under edit, and the ids of what is to be recorded from it."""

    document: Any
    network: Network  # with the volumes that the document's formulas still divide by
    recorded: list[str]  # the variables, unless `report` was called
    stop_time: str | None = None
    alarms: list[str] = field(default_factory=list)  # parameters that turn 1 when an event assigns what is no count

    @property
    def columns(self) -> list[str]:
        """What to record, for `states_from`."""
        return [*self.recorded, *filter(None, [self.stop_time]), *self.alarms]

    @property
    def model(self) -> Any:
        return self.document.getModel()

    def report(self, outputs: Sequence[Output]) -> None:
        """Record `outputs` rather than the state, as an export must. One with no id of its own becomes a parameter."""
        self.recorded = [
            output.element
            if output.kind in ("amount", "parameter", "size") and self.model.getElementBySId(output.element)
            else editing.add_computed(self.model, output.name, editing.in_file_terms(output.formula, self.network))
            for output in outputs
        ]

    def finish(self) -> str:
        """The text, with an id `time` renamed because simulators take it for the clock."""
        if self.model.getElementBySId("time"):
            renamed = editing.fresh_id(self.model, "time_")
            editing.rename(self.model, "time", renamed)
            self.recorded = [renamed if name == "time" else name for name in self.recorded]
        return str(libsbml().writeSBMLToString(self.document))


def rewritten(
    job: Job, *, smooth: bool = False, spell_out: Container[Feature] = (), keep_compartments: bool = False
) -> Rewritten:
    """The job's model for a simulator. With a stop condition, all activity ends when that first holds.

    `smooth` spells guards without `piecewise`. A simulator that gets changing stoichiometries or shifting
    concentrations wrong lists them in `spell_out`.
    """
    document, stochastic = job.document, job.stochastic
    result = Rewritten(document.editable(), job.network, list(document.network.variables))
    if stochastic and document.network.events or job.until is not None:
        editing.raise_to_level_3(result.document)
    if stochastic:
        write_as_draws(result.document)
    model = result.model
    _rename_shadowing_locals(model, document.network)
    for name, value in document.network.assumed.items():
        editing.set_start_value(model, name, value)
    for species in model.getListOfSpecies():
        if species.getConstant():
            species.setBoundaryCondition(True)
        if species.getId() not in document.network.volumes:  # as in a compartment of no dimensions
            species.setHasOnlySubstanceUnits(True)
    if stochastic and document.network.rates_read:
        _inline_rates(model, document.network)
    editing.declare_items(model)  # amounts pass through unchanged, and COPASI's particle numbers equal them
    if any(editing.has_logic(function) for function in model.getListOfFunctionDefinitions()):
        editing.inline_functions(model)  # so that the comparisons in them can be rewritten
    _spell_out_truth_values(model)
    if Feature.VARYING_STOICHIOMETRY not in document.network.features:
        stoichiometries.as_numbers(model, document.counted if stochastic else document.network)
    elif Feature.VARYING_STOICHIOMETRY in spell_out:
        stoichiometries.as_factors_of_laws(model)
    if Feature.SHIFTING_CONCENTRATION in spell_out and Feature.SHIFTING_CONCENTRATION in document.network.features:
        write_in_amounts(model, document.network, keep_compartments=keep_compartments)
        result.network = replace(result.network, volumes={})
    if stochastic:
        _apply_counting(result, document.network, smooth, keep_compartments)
    else:
        _signal_instants(result, job)
        _remove_compared_steps(model, document.network)
        _add_landmarks(result.document, result.network, job)
    if job.until is not None:
        result.stop_time = _add_stop(
            model, truth_values_spelt_out(editing.in_file_terms(job.until, result.network), condition=True)
        )
    return result


def prioritise_as_listed(source: Rewritten) -> None:
    """Put the events that have no priority after those that do, in the file's order."""
    editing.raise_to_level_3(source.document)
    for i, event in enumerate(source.model.getListOfEvents(), 1):
        if not event.isSetPriority():
            event.createPriority().setMath(to_node(number(-i * BEYOND_ALL)))


def states_from(job: Job, columns: np.ndarray) -> States:
    """The states in a record of `Rewritten.columns`, with the axes (run, time, column)."""
    values, extra = columns[:, :, : (size := len(job.network.variables))], columns[:, :, size:]
    stops = job.until is not None
    if extra.size and (alarmed := extra[:, :, stops:].any(axis=(0, 2))).any():
        raise Refusal(
            f"An event sets a species to a value that is not a whole count by t = {job.times[alarmed][0]:g}. "
            f"Round it in the model with floor, or use {option('method', 'ode')}."
        )
    if job.stochastic:  # counts may have passed through concentrations and back
        values = np.where(np.isclose(values, np.rint(values), rtol=1e-14, atol=0), np.rint(values), values)
    return States(values, np.where(extra[:, -1, 0] < 0, np.nan, extra[:, -1, 0]) if stops else None)


def truth_values_spelt_out(formula: Formula, *, condition: bool = False) -> Formula:
    """Keep numbers and truth values apart: k * (X > 0) gets a piecewise, and a number used as a condition a `!= 0`."""

    def as_number(formula: Formula) -> Formula:
        return apply("if", formula, ONE, ZERO) if is_condition(formula) else formula

    def as_condition(formula: Formula) -> Formula:
        if formula.op == "if":  # as logic, since a comparison of a step has no root to find
            test, then, otherwise = formula.args[0], *map(as_condition, formula.args[1:])
            if formula.args[1:] == (ONE, ZERO):
                return test
            return apply("or", apply("and", test, then), apply("and", apply("not", test), otherwise))
        return formula if is_condition(formula) else apply("neq", formula, 0)

    def visit(node: Formula, args: list[Formula]) -> Formula:
        first_number = len(args) if node.op in LOGIC else int(node.op == "if")
        return Formula(
            node.op, [*map(as_condition, args[:first_number]), *map(as_number, args[first_number:])], node.value
        )

    return (as_condition if condition else as_number)(fold([formula], visit)[0])


def _spell_out_truth_values(model: Any) -> None:
    for holder in filter(editing.has_logic, editing.elements_with_math(model)):
        formula = editing.formula_of(holder)
        spelt = truth_values_spelt_out(formula, condition=holder.getElementName() in ("trigger", "constraint"))
        if spelt is not formula or editing.has_rare_logic(holder):
            holder.setMath(to_node(spelt))


def _rename_shadowing_locals(model: Any, network: Network) -> None:
    """COPASI can take a local parameter for the global of the same id, and our own rewrites read globals."""
    for reaction, _, local in (name.partition(".") for name in network.constants):
        if local and (local in network.start_values or local in network.rules):
            law = model.getReaction(reaction).getKineticLaw()
            renamed = editing.fresh_id(model, f"{reaction}_{local}")
            while law.getParameter(renamed):
                renamed = editing.fresh_id(model, f"{renamed}_")
            law.setMath(to_node(substitute(editing.formula_of(law), {symbol(local): symbol(renamed)})))
            law.getParameter(local).setId(renamed)


def _inline_rates(model: Any, network: Network) -> None:
    """A reaction's id in a formula means its law as written, which the rewrites below are about to change."""
    inlined = editing.inliner(model)

    def reads_a_rate(element: Any) -> bool:
        names = symbols(editing.formula_of(element))
        return any(name in network.rates_read and not editing.is_local(element, name) for name in names)

    for element, formula in [(e, inlined(e)) for e in editing.elements_with_math(model) if reads_a_rate(e)]:
        editing.replace_formula(model, element, formula)


def _apply_counting(source: Rewritten, plain: Network, smooth: bool, keep_compartments: bool) -> None:
    model = source.model
    if not in_unit_volumes(plain):
        write_in_amounts(model, plain, keep_compartments=keep_compartments)
        source.network = replace(source.network, volumes={})
    counted = source.network
    if rounding_can_tip(plain):
        for element in filter(editing.switches, editing.elements_with_math(model)):
            element.setMath(to_node(forgiving(editing.formula_of(element), lambda _: False)))
    source.alarms = watch_assigned_counts(model, counted)
    for name in counted.reacting - counted.starting_at_random:
        species = model.getSpecies(name)
        if species.getInitialAmount() != counted.variables[name] or model.getInitialAssignment(name):
            editing.set_start_value(model, name, counted.variables[name])
    laws_as_read = {reaction.id: reaction.law for reaction in plain.reactions}
    for reaction in counted.reactions:
        law = editing.in_file_terms(reaction.smooth_propensity if smooth else reaction.propensity, counted)
        if reaction.reverse_of:
            editing.add_reaction(model, f"{reaction.reverse_of}_reverse", reaction.reactants, reaction.products, law)
            continue
        element = model.getReaction(reaction.id)
        element.setReversible(False)
        if reaction.guards or reaction.may_be_negative or reaction.law is not laws_as_read[reaction.id]:
            editing.replace_formula(model, element.getKineticLaw(), law)


def _add_stop(model: Any, condition: Formula) -> str:
    running = editing.add_parameter(model, "running", 1, model.getListOfReactions())
    stop_time = editing.add_parameter(model, "stop_time", -1)
    still_running = apply("lt", 0.5, symbol(running))
    for rate in (
        element for element in editing.laws_and_rules(model) if element.getElementName() in ("kineticLaw", "rateRule")
    ):
        rate.setMath(to_node(editing.formula_of(rate) * symbol(running)))
    going_on = apply("and", still_running, apply("not", condition))  # a stop comes before the events of its moment
    for trigger in editing.triggers(model):
        trigger.setMath(to_node(apply("and", editing.formula_of(trigger), going_on)))
    editing.add_event(model, "stop", apply("and", condition, still_running), {running: ZERO, stop_time: TIME})
    return stop_time


def _remove_compared_steps(model: Any, network: Network) -> None:
    """COPASI and bngsim stop at each whole number that a floor passes, even if only one of them matters."""
    elements = (
        [] if network.operations.isdisjoint(STEPPED) else [*editing.laws_and_rules(model), *editing.triggers(model)]
    )
    for element in filter(editing.switches, elements):
        formula = editing.formula_of(element)
        if (plainer := without_compared_steps(formula)) is not formula:
            element.setMath(to_node(plainer))


def _signal_instants(source: Rewritten, job: Job) -> None:
    """In place of a condition such as time % 24 == 0, a flag that is raised first and lowered last at each instant."""
    if not job.network.remembered(instants_in_triggers, job.t_end):
        return
    editing.raise_to_level_3(source.document)
    model, own, ranks = source.model, editing.triggers(source.model), itertools.count(1)

    def flag(times: np.ndarray) -> Formula:
        name, priority = editing.add_parameter(model, "instant", float(0 in times)), BEYOND_ALL**1.5 * next(ranks)
        raised = apply("leq", 0.5, symbol(name))
        editing.add_event(model, f"{name}_goes", raised, {name: ZERO}, -priority)
        if len(later := times[times > 0]):
            passed = symbol(editing.add_parameter(model, "instants_passed", 0))
            due = editing.add_parameter(model, "next_instant", later[0])
            following = apply("if", apply("lt", passed, len(later) - 1.5), time_at(later, passed + 1), BEYOND_ALL)
            updates = {name: ONE, passed.value: passed + 1, due: following}
            editing.add_event(model, f"{name}_comes", apply("leq", symbol(due), TIME), updates, priority)
        return raised

    for trigger, event, flagged in zip(
        own, job.network.events, triggers_with(job.network, job.t_end, flag), strict=True
    ):
        if flagged is not event.trigger:
            formula = editing.in_file_terms(flagged, source.network)
            trigger.setMath(to_node(truth_values_spelt_out(formula, condition=True)))


def _add_landmarks(document: Any, network: Network, job: Job) -> None:
    """An event that changes nothing, for each landmark."""
    formulas = [*(formula for _, formula in switching_formulas(network)), *filter(None, [job.until])]
    if conditions := landmarks(formulas, network):
        editing.raise_to_level_3(document)
        model = document.getModel()
        passed = editing.add_parameter(model, "passed_a_landmark", 0)
        for i, condition in enumerate(conditions):
            editing.add_event(model, f"landmark_{i}", editing.in_file_terms(condition, network), {passed: ONE})
