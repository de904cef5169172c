"""Write uncertain values into SBML: each as a random factor of mean 1, which the numbers that follow from it read."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.uncertain import Uncertain
from sbmlgen.formula.draws import draw
from sbmlgen.formula.tree import Formula, apply, number, substitute, symbol, symbols
from sbmlgen.sbml import editing
from sbmlgen.sbml.annotation import UncertainInput
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.traced_numbers import Factors, Untraceable, traced
from sbmlgen.sbml.units import CELLS_PER_OD_ID

_OUT_OF_REACH = 7  # standard deviations, which one run in 10^12 passes
_WORTH_A_NOTICE = 1e-3  # of the draws, if they are impossible
_BISECTIONS = 30
_NUDGE = 1e-6  # of a mean time
_TOGETHER = 3  # standard deviations, by which two values pass their means together in one run of 10^5
_DEFAULTS = ("flow", "capacity")  # options that follow from others unless they are set


def with_draws(
    means: Document, uncertain: Mapping[str, Uncertain], remade: Callable[[Mapping[str, object]], Document]
) -> Document:
    """`remade` gives the model with some values changed."""
    try:
        return _with_draws(means, uncertain, remade)
    except Untraceable:
        # Events at one time are written differently, but drawn times never coincide. The transfer stays the first.
        ways = {key: -1 if key == "every" else 1 for key in uncertain if key == "every" or key.endswith(".at")}
        if not ways:
            raise
        apart = {
            key: replace(uncertain[key], mean=uncertain[key].mean * (1 + way * n * _NUDGE))
            for n, (key, way) in enumerate(ways.items(), 1)
        }
        return _with_draws(means, {**uncertain, **apart}, remade)


def _with_draws(
    means: Document, uncertain: Mapping[str, Uncertain], remade: Callable[[Mapping[str, object]], Document]
) -> Document:
    if means.units.is_a_culture and (fixed := uncertain.keys() & {"volume", "culture", CELLS_PER_OD_ID}):
        raise InputError(
            f"{min(fixed)} cannot be uncertain, as densities and ODs are converted with it. "
            "Give one value, and make the amounts uncertain."
        )
    # An amount keeps its own error, whatever share or total its mean is then given.
    amounts = [key for key in uncertain if key in means.network.species]
    others = {key: value for key, value in uncertain.items() if key not in amounts}

    @functools.cache
    def made(*factors: tuple[str, float]) -> str:
        changes = {key: value.typed(dict(factors).get(key, 1)) for key, value in uncertain.items()}
        with values.unrounded(), notices_to(lambda said_of_the_means: None):
            return remade(changes).sbml

    def text_at(factors: Factors) -> str:
        return made(*factors.items())

    def matters(name: str) -> bool:
        return name in uncertain or name in means.network.species or means.is_read(name)

    ranges = {key: _possible_factors(key, value, text_at) for key, value in others.items()}
    _check_together(others, ranges, text_at)
    text, numbers = text_at({}), traced(text_at, _far_points(others, ranges), matters) if others else []
    for each in (each for each in numbers if each.name in _DEFAULTS and each.name not in uncertain):
        if each.name in means.network.constants:
            notice(f"{each.name} follows {abridge(symbols(each.formula))}, so it is drawn too. Set it to hold it.")
    taken = set(re.findall(r'\bid="(\w+)"', text))
    ids = {key: _free(re.sub(r"\W", "_", key) + "_factor", taken) for key in uncertain}
    starts, literals = {}, {}
    for each in reversed(numbers):
        name = each.name or _free(f"uncertain_{each.unit or 'number'}", taken)
        starts[name] = substitute(each.formula, {symbol(key): symbol(id_) for key, id_ in ids.items()})
        if not each.name:
            text, literals[name] = f"{text[: each.start]}<ci> {name} </ci>{text[each.end :]}", each.unit
    document = libsbml().readSBMLFromString(text)
    editing.raise_to_level_3(document)
    editing.enable_draws(document)
    model = document.getModel()
    for key in amounts:
        starts[key] = (starts.get(key) or number(model.getSpecies(key).getInitialAmount())) * symbol(ids[key])
    for name, unit in literals.items():
        _add_constant(model, name, unit)
    for key, value in uncertain.items():
        first_of_the_fit = next(ids[other] for other in uncertain if uncertain[other].source == value.source)
        factors = tuple(x / value.mean for x in value.draws)
        factor = _add_constant(model, ids[key], "dimensionless")
        factor.setValue(1)
        factor.setAnnotation(UncertainInput(key, factors, first_of_the_fit * bool(factors)).to_xml())
        editing.add_initial_assignment(model, ids[key], _log_normal(value, None if factors else ranges.get(key)))
    for name, formula in starts.items():
        _start_at(model, name, formula)
    return Document(libsbml().writeSBMLToString(document), means.origin)


def with_means(document: Document, means: Mapping[str, object]) -> Document:
    """Start values that follow from the document's own factors get other means, and keep their relative errors."""
    certain = document.with_values(dict.fromkeys(document.network.uncertain, 1))
    before, after = certain.network.start_values, certain.with_values(means).network.start_values
    edited = document.editable()
    for name in means:
        assignment = edited.getModel().getInitialAssignment(name)
        scaled = editing.formula_of(assignment) * (after[name] / before[name])
        edited.getModel().removeInitialAssignment(name)
        editing.add_initial_assignment(edited.getModel(), name, scaled)
    return Document(libsbml().writeSBMLToString(edited), document.origin)


def with_whole_counts(document: Document) -> Document:
    """For another tool's stochastic runs, which would start from the fractions that are drawn."""
    edited = document.editable()
    for name in document.network.rounded:
        assignment = edited.getModel().getInitialAssignment(name)
        size = symbol(document.network.volumes[name]) if name in document.network.volumes else None
        amount = editing.formula_of(assignment)
        whole = apply("floor", (amount * size if size else amount) + 0.5)
        edited.getModel().removeInitialAssignment(name)
        editing.add_initial_assignment(edited.getModel(), name, whole / size if size else whole)
    return Document(libsbml().writeSBMLToString(edited), document.origin)


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _add_constant(model: Any, name: str, unit: str) -> Any:
    parameter = model.createParameter()
    parameter.setId(name)
    parameter.setUnits(unit)
    parameter.setConstant(True)
    return parameter


def _start_at(model: Any, name: str, formula: Formula) -> None:
    if "." in name:
        name = editing.make_global(model, name)
    if species := model.getSpecies(name):
        place = model.getCompartment(species.getCompartment())
        reads_amount = species.getHasOnlySubstanceUnits() or place.getSpatialDimensionsAsDouble() == 0
        if species.isSetInitialAmount() != reads_amount:
            formula = formula * symbol(place.getId()) if reads_amount else formula / symbol(place.getId())
    editing.add_initial_assignment(model, name, formula)


def _log_normal(value: Uncertain, within: tuple[float, float] | None) -> Formula:
    """Not as distrib's own lognormal, which COPASI replaces by its mean."""
    bounds = map(math.log, within) if within and within != _reach(value) else ()
    return apply("exp", draw("normal", *map(number, (-(value.log_sd**2) / 2, value.log_sd, *bounds))))


def _reach(value: Uncertain) -> tuple[float, float]:
    if value.draws:
        low, high = sorted(edge(value.draws) / value.mean for edge in (min, max))
        return low, high
    return value.factor_at(-_OUT_OF_REACH), value.factor_at(_OUT_OF_REACH)


def _possible_factors(key: str, value: Uncertain, text_at: Callable[[Factors], str]) -> tuple[float, float]:
    """A share ends at 1, for example, where its draws do not."""

    def is_possible(factor: float) -> bool:
        try:
            return bool(text_at({key: factor}))
        except InputError as error:
            if value.draws:
                raise InputError(f"Some draws of {key} in {value.source} do not suit this model. {error}") from None
            return False

    def edge(outer: float) -> float:
        inner = outer if is_possible(outer) else 1.0
        for _ in range(_BISECTIONS * (inner != outer)):
            inner, outer = (middle, outer) if is_possible(middle := math.sqrt(inner * outer)) else (inner, middle)
        return inner

    low, high = map(edge, _reach(value))
    if not value.draws and low < high:
        logs = NormalDist(math.log(value.factor_at(0)), value.log_sd)
        if logs.cdf(math.log(low)) + 1 - logs.cdf(math.log(high)) > _WORTH_A_NOTICE:
            notice(f"Draws of {key} beyond its possible values are drawn again, which moves its mean.")
    return low, high


def _check_together(
    uncertain: Mapping[str, Uncertain], ranges: Mapping[str, tuple[float, float]], text_at: Callable[[Factors], str]
) -> None:
    """Each value has been bounded with the others at their means."""
    for side in (1, -1) if len(uncertain) > 1 else ():
        far = {key: value.factor_at(side * _TOGETHER) for key, value in uncertain.items()}
        try:
            text_at({key: min(max(factor, ranges[key][0]), ranges[key][1]) for key, factor in far.items()})
        except InputError as error:
            raise InputError(f"Some draws are impossible together. {error} Or give smaller errors.") from None


def _far_points(uncertain: Mapping[str, Uncertain], ranges: Mapping[str, tuple[float, float]]) -> list[Factors]:
    """One above the means and one below, each unlike the other for every value. No factor is 0, as a lag's may be."""
    points: list[Factors] = []
    for side in (1, -1):
        shares = {key: (side * (-1) ** i, 0.2 + 0.2 * (0.618 * i % 1)) for i, key in enumerate(uncertain)}
        points.append({key: 1 + share * (ranges[key][way > 0] - 1) for key, (way, share) in shares.items()})
    return points
