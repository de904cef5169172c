"""A model as it was read, from which a network for any start values is cheap to make."""

import dataclasses
import functools
import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge
from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.evaluate import Randomness, evaluate
from sbmlgen.formula.tree import TIME, Formula, number, substitute, symbol, symbols
from sbmlgen.network.counting import nearly_whole
from sbmlgen.network.flat_model import Network, Reaction
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.annotation import UncertainInput
from sbmlgen.sbml.units import COUNTED_UNITS

# The start values that are plain numbers, and the others in an order in which they can be computed.
_StartPlan = tuple[dict[str, float], list[tuple[str, Formula]]]


class _SomeDraws:
    """The same few for every model, enough to show a continuous distribution."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)

    def uniform(self, low: float, high: float) -> np.ndarray:
        return self._random.uniform(low, high, 64)


def _has_fractions(values: np.ndarray) -> bool:
    return np.ndim(values) > 0 and not all(nearly_whole(value) for value in values[np.isfinite(values)].tolist())


@dataclass
class ReactionScheme:
    """A reaction whose stoichiometries may still depend on parameters."""

    id: str
    reactants: list[tuple[str, Formula]]
    products: list[tuple[str, Formula]]
    law: Formula
    reversible: bool


@dataclass(frozen=True, eq=False)
class Blueprint:
    structure: Network  # all that the start values do not change
    starts: Mapping[str, Formula]
    schemes: tuple[ReactionScheme, ...]
    conversions: Mapping[str, Formula]  # each species' conversion factor
    quantities: Mapping[str, Output]
    used: frozenset[str]  # the symbols that any formula reads
    lacking: tuple[str, ...]  # what is used, but has no value in the file
    inputs: Mapping[str, UncertainInput]

    def __getstate__(self) -> dict[str, object]:
        """Without the cached properties, which another thread may be adding to."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def start_values(self, overrides: Mapping[str, float], random: Randomness | None = None) -> dict[str, Any]:
        """Numbers, or arrays where they follow from draws for which `random` gives arrays."""
        if (changed := frozenset(overrides)) not in self._start_plans:
            self._start_plans[changed] = self._start_plan(changed)
        given, computed = self._start_plans[changed]
        values: dict[str, Any] = given | {name: float(value) for name, value in overrides.items()}
        rows: dict[str, Any] = {}  # of each fit's draws, as a share of their number
        for name, formula in computed:
            if name in self.inputs and random is None:
                values[name] = 1.0
            elif random and name in self.inputs and (own := self.inputs[name]).factors:
                if own.fit not in rows:
                    rows[own.fit] = random.uniform(0, 1)
                values[name] = np.take(own.factors, np.floor(rows[own.fit] * len(own.factors)).astype(int), mode="clip")
            else:
                values[name] = value if np.ndim(value := evaluate(formula, values, 0.0, random)) else float(value)
        if undefined := [name for name in self.lacking if name not in overrides]:
            setting = option("set", python="sbmlgen.load(file, changes={NAME: VALUE})")
            raise InputError(f"No value is given for {abridge(undefined)}. Add it to the file, or use {setting}.")
        return values

    def network(self, overrides: Mapping[str, float]) -> Network:
        structure, values = self.structure, self.start_values(overrides)
        assumed = {name: value for name, value in structure.assumed.items() if name not in overrides}
        notices = list(structure.notices)
        if guesses := [f"{name} = {value:g}" for name, value in assumed.items() if name in self.used]:
            notices.append(f"The file leaves start values out; using {abridge(guesses)}.")
        if structure.constraints:
            notices.append("The model's constraints are tested at the output times only.")
        variables = {name: values[name] for name in structure.variables}
        computed = [name for name in variables if name not in overrides and self.starts[name].args]
        drawn = tuple(name for name in computed if have_draws([self.starts[name]])[0])
        tried = self.start_values(overrides, _SomeDraws()) if drawn else {}
        shape = self._fixed_shape or dataclasses.replace(structure, reactions=self.reactions(values))
        uncertain = {name: each.name for name, each in self.inputs.items() if name in drawn}
        return shape.with_other_values(
            uncertain=uncertain,
            rounded=self._uncertain_counts(shape, overrides, uncertain) if uncertain else (),
            variables=variables,
            constants={name: values[name] for name in self.starts if name not in variables},
            drawn=drawn,
            starting_at_random=frozenset(drawn and self.following([*drawn]) - set(overrides)).union(drawn),
            drawn_as_fractions=tuple(name for name in variables if drawn and _has_fractions(tried[name])),
            assumed=assumed,
            notices=tuple(notices),
        )

    def _uncertain_counts(self, shape: Network, given: Iterable[str], uncertain: Iterable[str]) -> tuple[str, ...]:
        """The amounts that follow from uncertain values, and the doses that events take from them."""
        dosed = symbols(*(formula for event in shape.events for formula in event.assignments.values()))
        counts = {name for name in (*shape.species, *dosed) if self._unit(name) in COUNTED_UNITS} | shape.reacting
        following = self.following(uncertain) - set(given)
        return tuple(name for name in shape.variables if name in following and name in counts)

    def _unit(self, name: str) -> str:
        return self.quantities[name].unit if name in self.quantities else ""

    def following(self, names: Iterable[str]) -> set[str]:
        changed, found = frozenset(names), set[str]()
        for name, formula in self._start_plan(changed)[1]:
            if any(read in changed or read in found for read in symbols(formula)):
                found.add(name)
        return found

    def computed(self, given: Iterable[str]) -> set[str]:
        return {name for name, _ in self._start_plan(frozenset(given))[1]}

    def start_formula(self, name: str, given: Mapping[str, Formula]) -> Formula:
        numbers, computed = self._start_plan(frozenset(given))
        known = {symbol(key): number(value) for key, value in numbers.items()} | {TIME: number(0)}
        known |= {symbol(key): formula for key, formula in given.items()}
        for key, formula in computed:
            known[symbol(key)] = substitute(formula, known)
        return known[symbol(name)]

    def reactions(self, values: Mapping[str, float]) -> tuple[Reaction, ...]:
        return tuple(self._reaction(scheme, values) for scheme in self.schemes)

    def _reaction(self, scheme: ReactionScheme, values: Mapping[str, float]) -> Reaction:
        def totals(terms: list[tuple[str, Formula]]) -> dict[str, float]:
            total: dict[str, float] = {}
            for name, amount in terms:
                value = amount.value if amount.op == "number" else float(evaluate(amount, values))
                if math.isnan(value):
                    raise InputError(f"Reaction {scheme.id!r} gives no stoichiometry for {name!r}. Add one.")
                total[name] = total.get(name, 0.0) + value
            return total

        reactants, products = totals(scheme.reactants), totals(scheme.products)
        for name in self.conversions.keys() & (reactants | products).keys():
            # A factor scales the change, not what a reaction needs and gives back.
            factor = float(evaluate(self.conversions[name], values))
            kept = min(reactants.get(name, 0.0), products.get(name, 0.0))
            for side in (side for side in (reactants, products) if name in side):
                side[name] = kept + (side[name] - kept) * factor
        net = {name: products.get(name, 0.0) - reactants.get(name, 0.0) for name in reactants | products}
        changes = {name: change for name, change in net.items() if change}
        return Reaction(scheme.id, reactants, products, changes, scheme.law, scheme.reversible)

    @functools.cached_property
    def _start_plans(self) -> dict[frozenset[str], _StartPlan]:
        return {}

    def _start_plan(self, changed: frozenset[str]) -> _StartPlan:
        formulas = {**self.structure.rules, **self.starts}
        given = {name: formula.value for name, formula in formulas.items() if formula.op == "number"}
        needs = {name: symbols(f) for name, f in formulas.items() if name not in given and name not in changed}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            loop = " → ".join(error.args[1])
            raise InputError(f"Start values depend on each other ({loop}). Break the loop.") from None
        return given, [(name, formulas[name]) for name in order if name in needs]

    @functools.cached_property
    def _fixed_shape(self) -> Network | None:
        """The structure with its reactions, if they are the same for all start values."""
        amounts = (amount for scheme in self.schemes for _, amount in scheme.reactants + scheme.products)
        fixed = not self.conversions and all(amount.op == "number" for amount in amounts)
        return dataclasses.replace(self.structure, reactions=self.reactions({})) if fixed else None
