"""How each number in an SBML text follows from the values that it was made with, found by making it with others."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, combine, number, symbol

Factors = Mapping[str, float]  # by which the values are multiplied; 1 for those that are left out

_NUMBER = re.compile(
    r'<(?P<tag>species|compartment|parameter|localParameter) [^>]*?\bid="(?P<id>\w+)"[^>]*? '
    r'(?P<attribute>initialAmount|initialConcentration|size|value)="(?P<value>[^"]*)"'
    r"|<cn\b(?P<attributes>[^>]*)>(?P<digits>[^<]*)(?:<sep/>(?P<second>[^<]*))?</cn>"
)
_LABEL = re.compile(r' (?:horizon|sboTerm)="[^"]*"')  # these stay as the mean values have them
_STEP = 2**-6  # small enough to stay among a value's possible ones, large enough to leave 13 of 15 digits
_SAME = 1e-9  # relative; what rounding leaves after the steps of three values
_MOST_IN_A_SUM = 4


class Untraceable(InputError):
    """A value changes the text in a way that no formula of its factor gives."""


@dataclass(frozen=True)
class TracedNumber:
    """The start value of the element `name`, or a number in a formula if that is empty."""

    name: str
    start: int
    end: int
    unit: str  # of a number in a formula
    formula: Formula  # of the factors, as symbols


def traced(
    text_at: Callable[[Factors], str], far_points: Sequence[Factors], matters: Callable[[str], bool]
) -> list[TracedNumber]:
    """The numbers of `text_at({})` that follow the keys of `far_points`, at which each formula is verified."""
    text, keys = text_at({}), list(far_points[0])
    found = list(_NUMBER.finditer(text))
    names = [_name(match) for match in found]
    wanted = np.array([not name or matters(name) for name in names], bool)
    first, shape = np.array(list(map(_value, found))), _shape(text)

    @functools.cache
    def numbers(*factors: tuple[str, float]) -> np.ndarray:
        other = text_at(dict(factors))
        if _shape(other) != shape:
            raise _untraceable([key for key, _ in factors])
        return np.array([_value(match) for match in _NUMBER.finditer(other)])

    def moved(values: np.ndarray) -> np.ndarray:
        return wanted & (values != first) & ~np.isnan(first)

    steps = {key: _possible_step(key, numbers) for key in keys}
    moves = {key: moved(numbers((key, 1 + step))) for key, step in steps.items()}
    checks = [(point, numbers(*point.items())) for point in far_points]
    results = []
    for i in np.flatnonzero(np.any([*moves.values(), *(moved(values) for _, values in checks)], axis=0)):
        own = {key: step for key, step in steps.items() if moves[key][i]}

        def value_at(factors: Factors, i: np.intp = i) -> float:
            return float(numbers(*factors.items())[i]) if factors else float(first[i])

        for formula in filter(None, (form(own, value_at) for form in (_as_product, _as_sum))):
            if all(math.isclose(evaluate(formula, point), values[i], rel_tol=_SAME) for point, values in checks):
                break
        else:
            if names[i]:
                raise Untraceable(
                    f"{names[i]} follows {abridge(own or keys)} in a way that cannot be drawn. Set it too."
                )
            raise _untraceable(list(own or keys))
        unit = re.search(r'units="(\w+)"', found[i]["attributes"] or "")
        results.append(TracedNumber(names[i], *found[i].span(), unit[1] if unit else "", formula))
    return results


def _name(match: re.Match[str]) -> str:
    """A local parameter is called reaction.k."""
    if match["tag"] not in ("parameter", "localParameter"):
        return match["id"] or ""
    text, at = match.string, match.start()
    if (law := text.rfind("<kineticLaw", 0, at)) <= text.rfind("</kineticLaw>", 0, at):
        return match["id"]
    reaction = re.compile(r'\bid="(\w+)"').search(text, text.rfind("<reaction ", 0, law))
    return f"{reaction and reaction[1]}.{match['id']}"


def _value(match: re.Match[str]) -> float:
    if match["tag"] or not match["second"]:
        return float(match["value"] or match["digits"])
    if "rational" in match["attributes"]:
        return float(match["digits"]) / float(match["second"])
    return float(f"{match['digits'].strip()}e{match['second'].strip()}")


def _shape(text: str) -> str:
    """The text without its numbers."""
    return _LABEL.sub("", _NUMBER.sub(lambda match: match["id"] or "#", text))


def _possible_step(key: str, numbers: Callable[..., np.ndarray]) -> float:
    for step in (-_STEP, _STEP):
        try:
            numbers((key, 1 + step)), numbers((key, 1 + 2 * step))
        except InputError:
            continue
        return step
    raise _untraceable([key])


def _untraceable(keys: Sequence[str]) -> InputError:
    return Untraceable(
        f"{abridge(keys)} cannot be uncertain, as other values of it change more than the model's rates and amounts. "
        "Give one value, and try others in a sweep."
    )


def _as_product(steps: Factors, value_at: Callable[[Factors], float]) -> Formula | None:
    ratios = {key: value_at({key: 1 + step}) / (value_at({}) or math.nan) for key, step in steps.items()}
    if not all(ratio > 0 for ratio in ratios.values()):
        return None
    powers = {key: round(math.log(ratio) / math.log1p(steps[key])) for key, ratio in ratios.items()}
    return _term(value_at({}), powers) if all(0 < abs(power) <= 3 for power in powers.values()) else None


def _as_sum(steps: Factors, value_at: Callable[[Factors], float]) -> Formula | None:
    """Linear in each factor or in its inverse, as total·(1 − mix) is."""
    if len(steps) > _MOST_IN_A_SUM:
        return None
    powers = {}
    for key, step in steps.items():
        near, far = (value_at({key: 1 + n * step}) - value_at({}) for n in (1, 2))
        powers[key] = 1 if abs(far / near - 2) < _STEP / 2 else -1
    subsets = [set_ for size in range(len(steps) + 1) for set_ in itertools.combinations(steps, size)]
    corners = [{key: 1 + steps[key] for key in subset} for subset in subsets]
    terms = [[math.prod(at.get(key, 1) ** powers[key] for key in subset) for subset in subsets] for at in corners]
    weights = np.linalg.solve(terms, [value_at(corner) for corner in corners])
    kept = (pair for pair in zip(weights, subsets, strict=True) if abs(pair[0]) > _SAME * np.abs(weights).max())
    return combine("plus", [_term(float(f"{w:.12g}"), {key: powers[key] for key in subset}) for w, subset in kept])


def _term(weight: float, powers: Mapping[str, int]) -> Formula:
    term = number(weight)
    for key, power in powers.items():
        for _ in range(abs(power)):
            term = term * symbol(key) if power > 0 else term / symbol(key)
    return term
