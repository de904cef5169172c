"""A copy of a model that counts what its reactions and events do, so that any engine shows how it evaluates them."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.feedback import notices_to
from sbmlgen.engine.job import Job
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import TIME, Formula, apply, combine, symbol, symbols
from sbmlgen.network.flat_model import Event
from sbmlgen.network.outputs import Output
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.plan import Plan, plan
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml

_INTERVALS = 400
_MOST_VALUES = 2e7
_HEADROOM = 1e6  # for the counter of a reversible reaction, which its reverse counts down


@dataclass(frozen=True)
class Element:
    """`kind` is "start value", "law", "rule" or "event", or else "moment" for when an event last fired."""

    kind: str
    id: str


class Probe:
    """`gauges` maps each rule or constant that is to be watched to the factor by which its value becomes a rate."""

    def __init__(self, job: Job, gauges: Mapping[Element, float]) -> None:
        document = job.document.editable()
        model, network = document.getModel(), job.document.network
        self.counters: dict[Element, str] = {}
        self.targets: dict[Element, list[str]] = {}
        for reaction in [reaction for reaction in model.getListOfReactions() if reaction.isSetKineticLaw()]:
            product = reaction.createProduct()
            headroom = _HEADROOM if job.stochastic and reaction.getReversible() else 0
            product.setSpecies(self._add_counter(model, Element("law", reaction.getId()), headroom))
            product.setStoichiometry(1)
            product.setConstant(True)
        for i, event in enumerate(model.getListOfEvents()):
            element = Element("event", event.getId() or f"number {i + 1}")
            self.targets[element] = [assignment.getVariable() for assignment in event.getListOfEventAssignments()]
            counter = self._add_counter(model, element, 0)
            editing.add_assignment(event, counter, symbol(counter) + 1)
            if not job.random:
                editing.add_assignment(event, self._add_counter(model, Element("moment", element.id), 0), TIME)
        for element, factor in gauges.items():
            value = apply("abs", symbol(element.id)) if job.stochastic else symbol(element.id)
            editing.add_reaction(model, "gauge", {}, {self._add_counter(model, element, 0): 1}, value * factor)
        counting = Document(libsbml().writeSBMLToString(document), job.document.origin)
        self.names = list(counting.network.variables)
        columns = tuple(Output(name, symbol(name), "formula") for name in self.names)
        self.job = dataclasses.replace(job, document=counting, selection=columns, as_is=False, listed_times=())
        self.rates = {
            element: self._rate(name)
            for element, name in self.counters.items()
            if element.kind not in ("event", "moment")
        }
        for name, rate in network.rate_rules.items():
            self.counters[Element("rule", name)], self.rates[Element("rule", name)] = name, rate

    def _add_counter(self, model: object, element: Element, start: float) -> str:
        self.counters[element] = editing.add_species(model, f"counter_{len(self.counters)}", start)
        return self.counters[element]

    def _rate(self, counter: str) -> Formula:
        reactions = (reaction for reaction in self.job.network.reactions if counter in reaction.changes)
        return combine("plus", (reaction.propensity * reaction.changes[counter] for reaction in reactions))

    def column(self, element: Element) -> int:
        return self.names.index(self.counters[element])

    def downstream_of(self, names: Iterable[str]) -> set[str]:
        """Those variables, and all that they can change."""
        network, reached = self.job.network, set(names)
        links = [({*symbols(reaction.law)}, {*reaction.changes}) for reaction in network.reactions]
        links += [({*symbols(rule)}, {name}) for name, rule in network.rate_rules.items()]
        links += [({*symbols(*event.formulas)}, {*event.assignments}) for event in network.events]
        while more := {name for read, changed in links if read & reached for name in changed} - reached:
            reached |= more
        return reached

    def event_behind(self, element: Element) -> Event:
        return next(event for event in self.job.network.events if self.counters[element] in event.assignments)

    def times(self, t_end: float, runs: int) -> np.ndarray:
        pairs = int(np.clip(_MOST_VALUES / (2 * runs * len(self.names)), 10, _INTERVALS // 2))
        return dataclasses.replace(self.job, t_end=t_end, points=2 * pairs + 1).times

    def run(self, entry: Plan, times: np.ndarray, simulators: Simulators) -> np.ndarray:
        """The states on the entry's backend, with the axes (run, time, variable). What it does not report is NaN."""
        job = dataclasses.replace(self.job, t_end=float(times[-1]), points=len(times), as_is=entry.job.as_is)
        with notices_to(lambda about_the_copy: None):
            return sample(dataclasses.replace(plan(job, entry.choices), runs=entry.runs), simulators).values
