"""A model as a flat reaction network: functions and rules inlined, every species symbol an amount."""

import enum
import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sbmlgen.base.display import Displayed
from sbmlgen.base.values import MAX_EXACT_COUNT
from sbmlgen.formula.analysis import at_least
from sbmlgen.formula.calculus import time_derivative
from sbmlgen.formula.evaluate import Evaluator, evaluate
from sbmlgen.formula.rounding import is_whole
from sbmlgen.formula.tree import ZERO, Formula, apply, combine, positive_part, substitute, symbol, symbols, walk

T = TypeVar("T")


class Feature(enum.Enum):
    """What a model may use that not every backend can do.

    Examples
    --------
    >>> sbmlgen.Feature.EVENT in sbmlgen.yule(dilute=2, every=1).document.network.features
    True
    """

    ALGEBRAIC_RULE = "an algebraic rule"
    DELAY = "a delay"
    FAST_REACTION = "a fast reaction"
    PACKAGE = "a required package"
    RATE_RULE = "a rate rule"
    RATE_OF = "rateOf"
    VARYING_COMPARTMENT = "a compartment that changes size"
    VARYING_STOICHIOMETRY = "a stoichiometry or conversion factor that changes"
    SHIFTING_CONCENTRATION = "a concentration that is set directly while its compartment changes size"
    TIMED_LAW = "a time-dependent law"
    EVENT = "an event"
    EVENT_DELAY = "a delayed event"
    EVENT_PRIORITY = "an event priority"
    TIMED_EVENT = "an event at a set time"
    MOVING_DEADLINE = "a trigger that compares time with a changing value"
    IRREGULAR_TRIGGER = "a trigger that is not a plain comparison of time"
    RANDOM_EVENT = "a random draw in an event"
    RANDOM_FORMULA = "a random draw in a law, rule or trigger, where it has no defined meaning"
    HIDDEN_CONSTRAINT = "a constraint on values that are not outputs"  # no model has it; backends may still list it


PLAIN_EVENTS = frozenset({Feature.EVENT, Feature.EVENT_PRIORITY, Feature.TIMED_EVENT})


@dataclass(frozen=True)
class Reaction:
    """`reactants` and `changes` (net) leave out boundary and constant species.

    `guards` and `may_be_negative` are set in counted networks, where the law alone would fire wrongly.
    """

    id: str
    reactants: Mapping[str, float]
    products: Mapping[str, float]
    changes: Mapping[str, float]
    law: Formula
    reversible: bool = False
    guards: Mapping[str, int] = field(default_factory=dict)
    may_be_negative: bool = False
    reverse_of: str | None = None

    @property
    def propensity(self) -> Formula:
        """The law with its guards and its clamp at zero."""
        return self.guarded(positive_part(self.law) if self.may_be_negative else self.law)

    def guarded(self, law: Formula) -> Formula:
        enough = combine("and", (apply("leq", need, symbol(name)) for name, need in self.guards.items()))
        return apply("if", enough, law, ZERO) if self.guards else law

    @property
    def smooth_propensity(self) -> Formula:
        """The same on whole counts, spelt with `abs` alone, for simulators that cannot branch."""
        law = positive_part(self.law) if self.may_be_negative else self.law
        if any(node.op in ("divide", "power", "ln") for node in walk([self.law])):  # 0 × NaN would not be 0
            floors = {symbol(name): positive_part(symbol(name) - need) + need for name, need in self.guards.items()}
            law = substitute(law, floors)
        return combine("times", [law, *(at_least(symbol(name), need) for name, need in self.guards.items())])


@dataclass(frozen=True)
class Event:
    id: str
    trigger: Formula
    assignments: Mapping[str, Formula]
    initially_true: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True
    priority: Formula | None = None
    deadlines: tuple[Formula, ...] = ()  # the times at which the trigger can change by itself
    delay: Formula = ZERO
    counted_assignments: Mapping[str, Formula] = field(default_factory=dict)  # where a stochastic run differs

    @property
    def formulas(self) -> list[Formula]:
        return [self.trigger, self.delay, self.priority or ZERO, *self.assignments.values()]


def _of_the_structure(method: Callable[["Network"], T]) -> "cached_property[T]":
    """A property that is worked out once for all networks that differ only in their values."""
    return cached_property(functools.wraps(method)(lambda self: self.remembered_for_any_values(method)))


@dataclass(frozen=True, repr=False)
class Network(Displayed):
    """`variables` are the start values of all that changes other than by assignment rules, species first.

    `outputs` maps each default column to its formula: all species, then parameters that a rule keeps changing.

    Examples
    --------
    >>> list(sbmlgen.ab().document.network.variables)
    ['A', 'B']
    """

    variables: Mapping[str, float]
    constants: Mapping[str, float]
    species: tuple[str, ...]
    outputs: Mapping[str, Formula]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...] = ()
    rate_rules: Mapping[str, Formula] = field(default_factory=dict)
    constraints: Mapping[str, Formula] = field(default_factory=dict)
    features: Mapping[Feature, tuple[str, ...]] = field(default_factory=dict)  # the elements that use each
    units: Mapping[str, str] = field(default_factory=dict)  # of amounts, where they are not plain counts
    volumes: Mapping[str, str] = field(default_factory=dict)  # compartments of species read as concentrations
    assumed: Mapping[str, float] = field(default_factory=dict)  # values that the file leaves out
    notices: tuple[str, ...] = ()
    # How the file was written, which matters only to other importers:
    compartments: Mapping[str, str] = field(default_factory=dict)  # of each species
    held: tuple[str, ...] = ()  # boundary and constant species that reactions list
    converted: tuple[str, ...] = ()  # species with a conversion factor
    definitions: tuple[str, ...] = ()  # functions, and targets of assignment rules and initial assignments
    rates_read: tuple[str, ...] = ()  # reactions whose id stands in a formula
    declares_items: bool = False
    by_concentration: tuple[str, ...] = ()  # species that start from, or stand for, a concentration
    rules: Mapping[str, Formula] = field(default_factory=dict)  # what each assignment rule computes
    drawn: tuple[str, ...] = ()  # variables whose start value is a random draw; `variables` holds its median
    implicit: tuple[str, ...] = ()  # variables that an algebraic rule, or a rule with a delay, may determine
    drawn_as_fractions: tuple[str, ...] = ()  # variables whose random start is not always whole
    chemicals: frozenset[str] = frozenset()  # species that may pass 2^53, as a molecule more or less is nothing to them
    uncertain: Mapping[str, str] = field(default_factory=dict)  # random factors, and the user's names for their values
    rounded: tuple[str, ...] = ()  # the amounts that follow from those, which a stochastic run rounds
    starting_at_random: frozenset[str] = frozenset()  # what is `drawn`, and the start values that follow from them

    def largest_count(self, name: str) -> float:
        return np.inf if name in self.chemicals else MAX_EXACT_COUNT

    @property
    def start(self) -> np.ndarray:
        return np.array(list(self.variables.values()), dtype=float)

    @_of_the_structure
    def reacting(self) -> frozenset[str]:
        """The species that reactions consume or change; in a stochastic run these are whole counts."""
        return frozenset(name for r in self.reactions for name in (*r.reactants, *r.changes))

    @cached_property
    def start_values(self) -> Mapping[str, float]:
        """Of constants and variables alike."""
        return {**self.constants, **self.variables}

    def values_in(self, state: np.ndarray) -> dict[str, float]:
        """The constants, and the variables as they are in `state`."""
        return {**self.constants, **dict(zip(self.variables, state.tolist(), strict=True))}

    def size_of(self, compartment: str) -> Formula:
        return self.rules.get(compartment, symbol(compartment))

    @property
    def laws(self) -> list[Formula]:
        """The kinetic laws and the rate rules."""
        return [*(reaction.law for reaction in self.reactions), *self.rate_rules.values()]

    @_of_the_structure
    def operations(self) -> frozenset[str]:
        """Those that any law, rule or event uses."""
        formulas = [*self.laws, *self.rules.values(), *(formula for e in self.events for formula in e.formulas)]
        return frozenset(node.op for node in walk(formulas))

    @property
    def has_transfers(self) -> bool:
        return any(event.counted_assignments for event in self.events)

    @_of_the_structure
    def assigned(self) -> frozenset[str]:
        """What events set."""
        return frozenset(name for event in self.events for name in event.assignments)

    @_of_the_structure
    def moving(self) -> frozenset[str]:
        """What changes between events."""
        return self.reacting | frozenset(self.rate_rules) | frozenset(self.implicit)

    @_of_the_structure
    def stoichiometry(self) -> np.ndarray:
        """Net changes, a row per variable and a column per reaction."""
        row = {name: i for i, name in enumerate(self.variables)}
        matrix = np.zeros((len(row), len(self.reactions)))
        for column, reaction in enumerate(self.reactions):
            for name, change in reaction.changes.items():
                matrix[row[name], column] = change
        return matrix

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    def remembered(self, analyse: Callable[..., T], *args: Hashable) -> T:
        """`analyse(self, *args)`, computed once."""
        if (analyse, args) not in self._remembered:
            self._remembered[analyse, args] = analyse(self, *args)
        result: T = self._remembered[analyse, args]
        return result

    def remembered_for_any_values(self, analyse: Callable[["Network"], T]) -> T:
        """The same, for an analysis that reads no start value and no constant."""
        shared = self._remembered.setdefault("for any values", {})
        if (name := f"{analyse.__module__}.{analyse.__qualname__}") not in shared:
            shared[name] = analyse(self)
        result: T = shared[name]
        return result

    def with_other_values(self, **fields: Any) -> "Network":
        """A copy whose `fields` leave the reactions, rules and events as they are."""
        other, shared = object.__new__(Network), self._remembered.setdefault("for any values", {})
        own = {name: value for name, value in vars(self).items() if name != "start_values"}
        vars(other).update(own, **fields, _remembered={"for any values": shared})
        return other

    def fixed_deadlines(self) -> list[float]:
        return sorted({float(evaluate(d, self.constants)) for event in self.events for d in event.deadlines})

    def without_unit_volumes(self, formula: Formula) -> Formula:
        """A concentration in a volume of 1 as the plain count, which shows that it is whole."""
        places = {name: self.volumes[name] for name in symbols(formula) if name in self.volumes}
        unit = {symbol(name) / symbol(v): symbol(name) for name, v in places.items() if self.constants.get(v) == 1}
        return substitute(formula, unit)

    def is_constant(self, formula: Formula) -> bool:
        """Whether `formula` has one value throughout every run."""
        return not any(
            n.op in ("time", "draw") or n.op == "symbol" and n.value in self.variables for n in walk([formula])
        )

    def is_positive_constant(self, formula: Formula) -> bool:
        return formula.op == "symbol" and self.constants.get(formula.value, 0) > 0

    def rate_of(self, formula: Formula) -> Formula:
        """How fast `formula` changes under the rate equations."""

        def rate(name: str) -> Formula:
            terms = [reaction.law * reaction.changes[name] for reaction in self.reactions if name in reaction.changes]
            return self.rate_rules.get(name) or combine("plus", terms)

        return time_derivative(formula, rate)

    def is_exact(self, formula: Formula) -> bool:
        """Whether computing it from counts involves no rounding."""
        plain = self.without_unit_volumes(formula)
        return not plain.args or is_whole(plain, self.reacting)

    def evaluator(self, formulas: list[Formula]) -> Evaluator:
        return Evaluator(formulas, list(self.variables), self.constants)

    def observe(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The default columns from `states` at `times`; both have the axes (run, time, quantity)."""
        if list(self.outputs.values()) == [symbol(name) for name in self.variables]:
            return states
        return np.moveaxis(self.evaluator(list(self.outputs.values()))(np.moveaxis(states, -1, 0), times), 0, -1)
