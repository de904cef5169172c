"""Read a libSBML model into a blueprint."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.tree import TIME, ZERO, Formula, combine, contains, number, reads_time, symbol, symbols
from sbmlgen.network.flat_model import Event, Feature, Network
from sbmlgen.network.outputs import Output
from sbmlgen.sbml import editing
from sbmlgen.sbml.annotation import UncertainInput
from sbmlgen.sbml.blueprint import Blueprint, ReactionScheme
from sbmlgen.sbml.scope import Scope
from sbmlgen.sbml.thinning import KEPT_AT_RANDOM
from sbmlgen.sbml.units import CELLS_PER_OD_ID, RATE, SIMPLE_CHEMICAL, amount_units, declares_items, unit_labels


def read_blueprint(model: Any, packages: Sequence[str], notices: Sequence[str]) -> Blueprint:
    """`packages` are the required ones that we cannot read, and `notices` say what was repaired."""
    return _Reader(model, packages, notices).blueprint(model)


class _Reader:
    def __init__(self, model: Any, packages: Sequence[str], notices: Sequence[str]) -> None:
        self.scope = Scope(model, partial(self._rate_of_variable, model))
        self._notices = notices
        self.starts: dict[str, Formula] = {}
        self.rules: dict[str, Formula] = {}
        self.species = tuple(s.getId() for s in model.getListOfSpecies())
        self._features: dict[Feature, list[str]] = defaultdict(list)
        self._assumed: dict[str, float] = {}
        self._volumes: dict[str, str] = {}
        self._fixed: set[str] = set()
        self._declared_constant: set[str] = set()
        self._conversions: dict[str, Formula] = {}
        self._units = amount_units(model)
        self._implicit: dict[str, None] = {}
        self._conditions: dict[str, Formula] = {}  # what each algebraic rule holds at 0
        self._ungiven: set[str] = set()
        self._held: dict[str, None] = {}
        chemicals = (s.getId() for s in model.getListOfSpecies() if s.getSBOTerm() == SIMPLE_CHEMICAL)
        self._style: dict[str, Any] = {
            "compartments": {s.getId(): s.getCompartment() for s in model.getListOfSpecies()},
            "declares_items": declares_items(model),
            "chemicals": frozenset(chemicals if declares_items(model) else ()),
            "definitions": (
                *(function.getId() for function in model.getListOfFunctionDefinitions()),
                *(rule.getVariable() for rule in model.getListOfRules() if rule.isAssignment()),
                *(assignment.getSymbol() for assignment in model.getListOfInitialAssignments()),
            ),
        }
        for package in packages:
            self._features[Feature.PACKAGE].append(package)

        reactions = [model.getReaction(i) for i in range(model.getNumReactions())]
        self._declare(model, reactions)
        self._rate_rules: dict[str, Formula] = {}
        self._read_rules(model)
        self._read_initial_assignments(model)
        self._schemes = [self._read_reaction(reaction) for reaction in reactions]
        self._find_implicit()
        self._events = [self._read_event(event, i) for i, event in enumerate(model.getListOfEvents(), 1)]
        self._constraints = {
            f"constraint {c.getId() or i}": self.scope.read(c.getMath(), f"Constraint {i}")
            for i, c in enumerate(model.getListOfConstraints(), 1)
        }
        assigned = [*self._rate_rules, *(name for event in self._events for name in event.assignments)]
        assigned += [*self._implicit, *self._following_draws()]
        self._variables = list(dict.fromkeys([*(s for s in self.species if s not in self.rules), *assigned]))
        self._outputs = self._choose_outputs(model)
        self._find_features(model)
        species = model.getListOfSpecies()
        self._style["by_concentration"] = tuple(
            s.getId() for s in species if s.isSetInitialConcentration() or s.getId() in self._volumes
        )
        self._style["rates_read"] = tuple(s.id for s in self._schemes if s.id in self.scope.read_names)

    def blueprint(self, model: Any) -> Blueprint:
        structure = Network(
            variables=dict.fromkeys(self._variables, math.nan),
            constants={},
            species=self.species,
            outputs=self._outputs,
            rules=self.rules,
            implicit=tuple(self._implicit),
            reactions=(),
            events=tuple(self._events),
            rate_rules=self._rate_rules,
            constraints=self._constraints,
            features={feature: tuple(names) for feature, names in self._features.items()},
            units=self._units,
            volumes=self._volumes,
            assumed=self._assumed,
            held=tuple(self._held),
            converted=tuple(self._conversions),
            notices=tuple(self._notices),
            **self._style,
        )
        lacking = (self._ungiven & self._used) - self._implicit.keys()
        return Blueprint(
            structure,
            self.starts,
            tuple(self._schemes),
            self._conversions,
            self._list_quantities(model),
            frozenset(self._used),
            () if Feature.PACKAGE in self._features else tuple(name for name in self.starts if name in lacking),
            self._uncertain_inputs(model),
        )

    def _uncertain_inputs(self, model: Any) -> dict[str, UncertainInput]:
        drawn = (p for p in model.getListOfParameters() if p.getId() in self._variables and p.isSetAnnotation())
        found = {p.getId(): UncertainInput.from_xml(p.getAnnotationString(), "The file") for p in drawn}
        return {name: each for name, each in found.items() if each and have_draws([self.starts[name]])[0]}

    def _declare(self, model: Any, reactions: list[Any]) -> None:
        def declare(element: Any, value: float | None) -> None:
            self.starts[element.getId()] = number(math.nan if value is None else value)
            self._ungiven |= {element.getId()} if value is None else set()
            self.scope.define(element.getId(), partial(symbol, element.getId()))
            if element.getConstant():
                self._declared_constant.add(element.getId())

        for parameter in model.getListOfParameters():
            declare(parameter, parameter.getValue() if parameter.isSetValue() else None)
        for compartment in model.getListOfCompartments():
            declare(compartment, compartment.getSize() if compartment.isSetSize() else 1)
            if not compartment.isSetSize():
                self._assumed[compartment.getId()] = 1.0
        for species in model.getListOfSpecies():
            declare(species, species.getInitialAmount() if species.isSetInitialAmount() else 0)
            self._declare_species(species, model)
        for reaction in reactions:
            self.scope.define(reaction.getId(), partial(self._read_law, reaction))
            for reference in sum(editing.references(reaction), []) if model.getLevel() > 2 else ():
                if reference.isSetId():
                    declare(reference, reference.getStoichiometry() if reference.isSetStoichiometry() else None)

    def _declare_species(self, species: Any, model: Any) -> None:
        name, place = species.getId(), species.getCompartment()
        compartment = model.getCompartment(place)
        if compartment is None:
            raise InputError(f"Species {name!r} is in compartment {place!r}, which the model does not define.")
        if not species.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0:
            self._volumes[name] = place
            self.scope.define(name, lambda: symbol(name) / self.scope.meaning(place, name))
        if species.isSetInitialConcentration() and species.isSetInitialAmount():
            raise InputError(f"Species {name!r} has both an initial amount and an initial concentration. Remove one.")
        if species.isSetInitialConcentration():
            self.starts[name] = number(species.getInitialConcentration()) * symbol(place)
        elif not species.isSetInitialAmount():
            self._assumed[name] = 0.0
        if species.getBoundaryCondition() or species.getConstant():
            self._fixed.add(name)
        if factor := species.getConversionFactor() or model.getConversionFactor():
            self._conversions[name] = self.scope.meaning(factor, f"The conversion factor of {name!r}")

    def _as_amount(self, name: str, value: Formula) -> Formula:
        """A value assigned to `name`, in the terms in which the network stores it."""
        if name not in self._volumes:
            return value
        volume = self.scope.meaning(self._volumes[name], name)
        return value.args[0] if value.op == "divide" and value.args[1] is volume else value * volume

    def _check_target(self, name: str, where: str, *, changes: bool = True) -> None:
        if name not in self.starts and name not in self.rules:
            raise InputError(f"{where} sets {name!r}, which the model does not define. Define it or correct it.")
        if name in self.rules:
            raise InputError(f"{where} sets {name!r}, which an assignment rule already sets. Remove one of them.")
        if changes and name in self._declared_constant:
            raise InputError(f'{where} changes {name!r}, which is declared constant. Give it constant="false".')

    def _read_rules(self, model: Any) -> None:
        rules = list(model.getListOfRules())
        assignments = {rule.getVariable(): rule for rule in rules if rule.isAssignment()}
        for name, rule in assignments.items():
            self._check_target(name, "A rule")
            self.scope.define(name, partial(self.scope.read, rule.getMath(), f"The rule for {name!r}"))
        for name in assignments:
            self.rules[name] = self._as_amount(name, self.scope.meaning(name, "A rule"))
            self._assumed.pop(name, None)
            del self.starts[name]
        for i, rule in enumerate(rules, 1):
            if rule.isAlgebraic():
                label = rule.getId() or f"rule {i}"
                self._features[Feature.ALGEBRAIC_RULE].append(label)
                self._conditions[label] = self.scope.read(rule.getMath(), f"Algebraic {label}")
            elif rule.isRate():
                name = rule.getVariable()
                self._check_target(name, "A rate rule")
                self._rate_rules[name] = self._rate_of_variable(model, name)

    def _find_implicit(self) -> None:
        """What an algebraic rule reads and nothing else moves is for the simulator to work out."""
        moved = {name for scheme in self._schemes for name, _ in scheme.reactants + scheme.products}
        settled = self._declared_constant | self._rate_rules.keys() | moved
        self._implicit |= dict.fromkeys(name for name in symbols(*self._conditions.values()) if name not in settled)
        for name in self._implicit:
            self._assumed.pop(name, None)

    def _rate_of_variable(self, model: Any, name: str) -> Formula:
        if rule := model.getRateRule(name):
            rate = self._as_amount(name, self.scope.read(rule.getMath(), f"The rate rule for {name!r}"))
            if name not in self._volumes:
                return rate
            volume = self.scope.meaning(self._volumes[name], name)
            swelling = self.scope.derivative(volume, f"The rate rule for {name!r}")
            return rate if swelling is ZERO else rate + symbol(name) / volume * swelling
        terms = []
        for reaction in model.getListOfReactions() if name in self.species and name not in self._fixed else ():
            for sign, side in zip((-1, 1), editing.references(reaction), strict=True):
                amounts = [self._stoichiometry(r, reaction.getId()) for r in side if r.getSpecies() == name]
                terms += [amount * self.scope.meaning(reaction.getId(), name) * sign for amount in amounts]
        rate = combine("plus", terms)
        return rate * self._conversions[name] if terms and name in self._conversions else rate

    def _following_draws(self) -> list[str]:
        """What starts from a random draw, directly or not, and so differs between runs."""
        found = [name for name, draws in zip(self.starts, have_draws(self.starts.values()), strict=True) if draws]
        for name in found:
            starts = self.starts | self.rules
            found += [other for other in starts if other not in found and name in symbols(starts[other])]
        return [name for name in found if name in self.starts]

    def _list_quantities(self, model: Any) -> dict[str, Output]:
        """Everything that can be selected, by the name that selects it."""
        units, read = unit_labels(model), self.scope.meaning
        quantities = []
        for name in self.species:
            amount, place = self.rules.get(name, symbol(name)), self._style["compartments"][name]
            concentration = read(name, "") if name in self._volumes else amount / read(place, "")
            per_size = units[name] and units[place] and f"{units[name]}/{units[place]}"
            quantities += [Output(name, amount, "amount", units[name], name)]
            quantities += [Output(f"[{name}]", concentration, "concentration", per_size, name)]
            if CELLS_PER_OD_ID in self.starts and per_size == "item/mL":
                quantities += [
                    Output(f"{name}.OD", concentration / symbol(CELLS_PER_OD_ID), "optical density", "", name)
                ]
        for name in (name for name in (*self.starts, *self.rules) if name not in self._style["compartments"]):
            kind = "size" if model.getCompartment(name) else "parameter"
            quantities.append(Output(name, self.rules.get(name, symbol(name)), kind, units.get(name, ""), name))
        quantities += [Output(scheme.id, scheme.law, "rate", units[RATE], scheme.id) for scheme in self._schemes]
        return {quantity.name: quantity for quantity in quantities}

    def _read_initial_assignments(self, model: Any) -> None:
        assigned = set()
        for assignment in model.getListOfInitialAssignments():
            name = assignment.getSymbol()
            self._check_target(name, "An initial assignment", changes=False)
            if name in assigned:
                raise InputError(f"{name!r} has two initial assignments. Remove one of them.")
            assigned.add(name)
            value = self.scope.read(assignment.getMath(), f"The initial assignment to {name!r}")
            self.starts[name] = self._as_amount(name, value)
            self._assumed.pop(name, None)
            self._ungiven.discard(name)

    def _read_law(self, reaction: Any) -> Formula:
        law, local = reaction.getKineticLaw(), {}
        for i in range(law.getNumParameters()):
            parameter = law.getParameter(i)
            qualified = local[parameter.getId()] = f"{reaction.getId()}.{parameter.getId()}"
            self.starts[qualified] = number(parameter.getValue() if parameter.isSetValue() else math.nan)
            self._ungiven |= set() if parameter.isSetValue() else {qualified}
        return self.scope.read(law.getMath(), f"The kinetic law of reaction {reaction.getId()!r}", local)

    def _stoichiometry(self, reference: Any, where: str) -> Formula:
        if reference.isSetStoichiometryMath():
            return self.scope.read(reference.getStoichiometryMath().getMath(), where)
        if reference.getId() in self.scope:
            return self.scope.meaning(reference.getId(), where)
        return number(reference.getStoichiometry())

    def _read_reaction(self, reaction: Any) -> ReactionScheme:
        where = f"Reaction {reaction.getId()!r}"

        def side(references: Any) -> list[tuple[str, Formula]]:
            terms = []
            for reference in references:
                name = reference.getSpecies()
                if name in self._fixed:
                    self._held[name] = None
                    continue
                self._check_target(name, where)
                if name not in self._style["compartments"]:
                    raise InputError(f"{where} lists {name!r}, which is not a species. Declare it as one.")
                if name in self._rate_rules:
                    raise InputError(f"{where} and a rate rule both change {name!r}. Make it a boundary species.")
                terms.append((name, self._stoichiometry(reference, where)))
            return terms

        if reaction.isSetFast() and reaction.getFast():
            self._features[Feature.FAST_REACTION].append(reaction.getId())
        reactants, products = map(side, editing.references(reaction))
        law = self.scope.meaning(reaction.getId(), where)
        return ReactionScheme(reaction.getId(), reactants, products, law, reaction.getReversible())

    def _read_event(self, event: Any, position: int) -> Event:
        name = event.getId() or f"event {position}"
        where = f"Event {name!r}"
        source = event.getTrigger()
        trigger = self.scope.read(source.getMath(), f"The trigger of event {name!r}")
        assignments, counted = {}, {}
        for assignment in event.getListOfEventAssignments():
            target = assignment.getVariable()
            self._check_target(target, where)
            assignments[target] = self._as_amount(target, self.scope.read(assignment.getMath(), where))
            if KEPT_AT_RANDOM in editing.formula_text(assignment):
                self.scope.draw_kept_cells = True
                counted[target] = self._as_amount(target, self.scope.read(assignment.getMath(), where))
                self.scope.draw_kept_cells = False
        priority = self.scope.read(event.getPriority().getMath(), where) if event.isSetPriority() else None
        timed = reads_time(trigger)
        isolated = isolate_time(trigger, self._is_positive_constant) if timed else None
        delay = self.scope.read(event.getDelay().getMath(), where) if event.isSetDelay() else ZERO
        trigger, deadlines = isolated or (trigger, [])
        for feature, present in {
            Feature.EVENT: True,
            Feature.EVENT_DELAY: delay is not ZERO,
            Feature.EVENT_PRIORITY: priority is not None,
            Feature.TIMED_EVENT: timed,
            Feature.IRREGULAR_TRIGGER: timed and not isolated,
        }.items():
            if present:
                self._features[feature].append(name)
        flags = source.getInitialValue(), source.getPersistent(), event.getUseValuesFromTriggerTime()
        return Event(
            name,
            trigger,
            assignments,
            *flags,
            priority=priority,
            deadlines=tuple(deadlines),
            delay=delay,
            counted_assignments=counted,
        )

    def _is_positive_constant(self, formula: Formula) -> bool:
        start = self.starts.get(formula.value) if formula.value in self._declared_constant else None
        return start is not None and start.op == "number" and start.value > 0

    def _vary(self, formulas: list[Formula]) -> list[bool]:
        moving = {TIME, *map(symbol, self._variables)}
        return contains(formulas, moving.__contains__)

    def _choose_outputs(self, model: Any) -> dict[str, Formula]:
        outputs = {name: self.rules.get(name, symbol(name)) for name in self.species}
        ruled = {p.getId(): self.rules[p.getId()] for p in model.getListOfParameters() if p.getId() in self.rules}
        varying = self._vary(list(ruled.values()))
        outputs |= {name: rule for (name, rule), varies in zip(ruled.items(), varying, strict=True) if varies}
        return outputs | {
            name: symbol(name) for name in (*self._rate_rules, *self._implicit) if model.getParameter(name)
        }

    def _find_features(self, model: Any) -> None:
        def flag(feature: Feature, names: list[str], present: list[bool]) -> None:
            if found := [name for name, uses in zip(names, present, strict=True) if uses]:
                self._features[feature] = list(dict.fromkeys(found))

        dynamics = [*((s.id, s.law) for s in self._schemes), *self._rate_rules.items()]
        flag(Feature.TIMED_LAW, [n for n, _ in dynamics], contains((f for _, f in dynamics), lambda n: n is TIME))
        everything = [*dynamics, *self.rules.items(), *self.starts.items(), *self._constraints.items()]
        amounts = [(s.id, f) for s in self._schemes for _, f in s.reactants + s.products if f.op != "number"]
        amounts += self._conversions.items()
        everything += [*self._conditions.items(), *amounts]
        everything += [(e.id, f) for e in self._events for f in e.formulas]
        names, formulas = [name for name, _ in everything], [formula for _, formula in everything]
        flag(Feature.DELAY, names, contains(formulas, lambda node: node.op == "delay"))
        flag(Feature.RATE_OF, list(self.scope.rate_of_arguments), [True] * len(self.scope.rate_of_arguments))
        watched = [
            *dynamics,
            *self.rules.items(),
            *self._conditions.items(),
            *((e.id, e.trigger) for e in self._events),
        ]
        flag(Feature.RANDOM_FORMULA, [n for n, _ in watched], have_draws(f for _, f in watched))
        flag(Feature.RANDOM_EVENT, [e.id for e in self._events], [any(have_draws(e.formulas)) for e in self._events])
        flag(Feature.RATE_RULE, list(self._rate_rules), [True] * len(self._rate_rules))
        places = [compartment.getId() for compartment in model.getListOfCompartments()]
        flag(Feature.VARYING_COMPARTMENT, places, self._vary([self.scope.meaning(place, "") for place in places]))
        changing = self._features.get(Feature.VARYING_COMPARTMENT, ())
        shifting = [name for name in self._rate_rules if self._volumes.get(name) in changing]
        for event in self._events:
            sizes = {
                name: self.scope.meaning(self._volumes[name], "") for name in event.assignments if name in self._volumes
            }
            shifting += [name for name, size in sizes.items() if event.assignments.keys() & set(symbols(size))]
        flag(Feature.SHIFTING_CONCENTRATION, shifting, [True] * len(shifting))
        flag(Feature.VARYING_STOICHIOMETRY, [n for n, _ in amounts], self._vary([f for _, f in amounts]))
        deadlines = [(event.id, deadline) for event in self._events for deadline in event.deadlines]
        flag(Feature.MOVING_DEADLINE, [n for n, _ in deadlines], self._vary([f for _, f in deadlines]))
        self._used = set(symbols(*formulas, *self._outputs.values()))
