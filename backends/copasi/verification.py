"""The SBML made of a COPASI file must give the values that COPASI itself does, at the start and in other states."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import Formula, contains, symbols
from sbmlgen.network.flat_model import Network
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml

from .translation import entities

_STATES = 24
_TOLERANCE = 1e-7  # SBML keeps 15 digits, and a steep law or a difference loses some of them


@dataclass(frozen=True)
class Sample:
    """What COPASI computes for a part of an element, in each state. Amounts are in the model's unit."""

    part: str  # "start", "value", "rate", "trigger", "delay", "priority" or "assignment"
    element: str
    name: str  # as COPASI shows it
    values: np.ndarray
    target: str = ""


@dataclass(frozen=True)
class Samples:
    times: np.ndarray
    found: list[Sample]

    def with_ids(self, ids: Mapping[str, str]) -> "Samples":
        """In place of COPASI's keys."""
        found = [dataclasses.replace(s, element=ids[s.element], target=ids.get(s.target, "")) for s in self.found]
        return Samples(self.times, found)


def sampled(model: Any, duration: float) -> Samples:
    """Ask COPASI for every value and rate, in random states around the start."""
    own, probes = entities(model), _probes(model)
    model.compileIfNecessary()
    model.applyInitialValues()
    container, random = model.getMathContainer(), np.random.default_rng(0)
    species = {entity.getKey(): entity for entity in model.getMetabolites()}
    unit = {e.getKey(): model.getQuantity2NumberFactor() if e.getKey() in species else 1.0 for e in own}
    set_by_events = {target for (_, _, _, target), _ in probes}
    moving = [e for e in own if e.getStatus() in (e.Status_ODE, e.Status_REACTIONS)]
    stepped = [e for e in own if e.getStatus() == e.Status_FIXED and e.getKey() in set_by_events]
    typical = np.median([abs(e.getInitialValue()) for e in species.values() if e.getInitialValue()] or [np.nan])
    times, rows = duration * random.uniform(0, 1.5, _STATES), []
    for time in times:
        for entity in (*moving, *stepped):
            usual = entity.getInitialValue() or (typical if entity.getKey() in species else np.nan)
            usual = usual if np.isfinite(usual) else unit[entity.getKey()]
            kept = entity.getStatus() == entity.Status_FIXED and random.random() < 0.5  # it may be a flag
            entity.setValue(entity.getInitialValue() if kept else usual * np.exp(random.normal(0, 1.5)))
        model.setTime(time)
        container.fetchState()
        container.updateSimulatedValues(False)
        container.updateTransientDataValues()
        container.pushAllTransientValues()
        row: dict[tuple[str, str, str, str], float] = {}
        for entity in own:
            key, name = entity.getKey(), entity.getObjectName()
            row["value", key, name, ""] = entity.getValue() / unit[key]
            if entity.getStatus() != entity.Status_ASSIGNMENT:
                row["start", key, name, ""] = entity.getInitialValue() / unit[key]
                row["rate", key, name, ""] = entity.getRate() / unit[key]
        for reaction in model.getReactions():
            row["value", reaction.getKey(), reaction.getObjectName(), ""] = reaction.getFlux()
        for what, probe in probes:
            row[what] = probe.getValue() * (species[what[3]].getCompartment().getValue() if what[3] in species else 1)
        rows.append(row)
    for _, probe in probes:
        model.removeModelValue(probe.getKey(), False)
    model.compileIfNecessary()
    model.applyInitialValues()
    return Samples(times, [Sample(*key[:3], np.array([row[key] for row in rows]), key[3]) for key in rows[0]])


def _probes(model: Any) -> list[tuple[tuple[str, str, str, str], Any]]:
    """A computed quantity for each expression of each event, as only those show their values."""
    probes: list[tuple[tuple[str, str, str, str], Any]] = []
    for event in model.getEvents():
        parts = [
            ("trigger", "", event.getTriggerExpression() and f"if({event.getTriggerExpression()}, 1, 0)"),
            ("delay", "", event.getDelayExpression()),
            ("priority", "", event.getPriorityExpression()),
            *(_assignment(a) for a in event.getAssignments() if a.getTargetObject() and a.getExpression()),
        ]
        for part, target, expression in (part for part in parts if part[2]):
            probe = model.createModelValue(f"probe {len(probes)} of {event.getKey()}")
            probe.setStatus(probe.Status_ASSIGNMENT)
            probe.setExpression(expression)
            probes.append(((part, event.getKey(), event.getObjectName(), target), probe))
    return probes


def _assignment(assignment: Any) -> tuple[str, str, str]:
    """That to a species is a concentration."""
    target, expression = assignment.getTargetObject(), assignment.getExpression()
    entity = target.getObjectParent() if target.getObjectType() == "Reference" else target
    if target.getObjectName() == "ParticleNumber":
        model = entity.getObjectDataModel().getModel()
        place = next(s for s in model.getMetabolites() if s.getKey() == entity.getKey()).getCompartment()
        volume = place.getValueReference().getCN().getString()
        expression = f"({expression})/{model.getQuantity2NumberFactor()!r}/<{volume}>"
    return "assignment", entity.getKey(), expression


def verified(sbml: str, samples: Samples, origin: str) -> str:
    """A computed quantity that differs is left out if nothing reads it. Any other difference is refused."""
    document = Document(sbml, origin)
    differences = _differences(document.with_starts(dict.fromkeys(document.lacking, np.nan)), samples)
    unread = {
        sample.element: sample.name
        for sample, _ in differences
        if sample.part == "value" and not re.search(rf"<ci>\s*{sample.element}\s*</ci>", sbml)
    }
    if unread:
        edited = document.editable()
        unread = {name: shown for name, shown in unread.items() if edited.getModel().removeParameter(name)}
        for name in unread:
            edited.getModel().removeRule(name)
            edited.getModel().removeInitialAssignment(name)
        sbml = str(libsbml().writeSBMLToString(edited))
    for _, cause in (found for found in differences if found[0].element not in unread):
        raise Refusal(
            f"{origin} cannot be read as COPASI means it: {cause}. Write that in COPASI with arithmetic on time, "
            "concentrations, volumes, fluxes and global quantities alone."
        )
    if unread:
        notice(f"SBML cannot express how {origin} computes {abridge(unread.values())}, so that is left out.")
    return sbml


def _differences(document: Document, samples: Samples) -> list[tuple[Sample, str]]:
    """Values come first, as a wrong one makes the rates that read it wrong too."""
    network = document.network
    given = {sample.element: sample.values for sample in samples.found if sample.part == "value"}
    states = np.array([given.get(name, np.full(_STATES, start)) for name, start in network.variables.items()])
    states, unknown = states.reshape(-1, _STATES), set(network.drawn) - set(given)
    differences = []
    for sample in sorted(samples.found, key=lambda sample: ("start", "value", sample.part).index(sample.part)):
        formula = _counterpart(document, sample)
        if formula is None:
            differences.append((sample, f"its SBML lacks {_described(sample)}"))
            continue
        drawn = network.drawn if sample.part == "start" else unknown
        if contains([formula], lambda node: node.op in ("draw", "delay"))[0] or {*symbols(formula)} & {*drawn}:
            continue
        evaluate = network.evaluator([formula])
        ours = evaluate(network.start) if sample.part == "start" else evaluate(states, samples.times)
        ours, theirs = np.broadcast_to(np.ravel(ours), _STATES), sample.values
        # Rates that cancel leave only rounding, and COPASI has no value for some of what SBML has.
        floor = 1e-4 * _scale(network, sample, given) * _TOLERANCE
        wrong = ~np.isclose(ours, theirs, rtol=_TOLERANCE, atol=floor, equal_nan=True)
        if (wrong := wrong & (np.isfinite(theirs) | ~np.isfinite(theirs).any())).any():
            i = int(wrong.argmax())
            cause = f"{_described(sample)} is {ours[i]:.8g} in its SBML in a state where COPASI gives {theirs[i]:.8g}"
            differences.append((sample, cause))
    return differences


def _scale(network: Network, sample: Sample, given: Mapping[str, np.ndarray]) -> float:
    rates = [given.get(r.id, 0) for r in network.reactions if sample.part == "rate" and sample.element in r.changes]
    return max(float(np.abs(np.nan_to_num(v, posinf=0, neginf=0)).max()) for v in (sample.values, *rates))


def _described(sample: Sample) -> str:
    part = {"assignment": f"assignment to {sample.target}", "start": "initial value"}.get(sample.part, sample.part)
    return f"the {part} of {sample.name}"


def _counterpart(document: Document, sample: Sample) -> Formula | None:
    network = document.network
    if sample.part in ("start", "value", "rate"):
        if (output := document.quantities.get(sample.element)) is None:
            return None
        return network.rate_of(output.formula) if sample.part == "rate" else output.formula
    if (event := next((event for event in network.events if event.id == sample.element), None)) is None:
        return None
    parts = {"trigger": event.trigger, "delay": event.delay, "priority": event.priority}
    return parts.get(sample.part, event.assignments.get(sample.target))
