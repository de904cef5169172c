"""The values that a user sets free, as parameters of the model's SBML."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, SbmlgenError, abridge, unknown_name
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit, split_unit
from sbmlgen.loading.models import ModelSource, Unloaded, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.culture import placeholder_rates
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.modelling.growth import RESOURCE
from sbmlgen.modelling.options import is_generated

Free = str | Sequence[str] | Mapping[str, Any]
Ranges = dict[str, tuple[object, object] | None]
USUAL_REACH = 1e6  # without a range, a value is searched from this many times less to this many times more
NEAR = 1e2  # but its starts are drawn within this factor


@dataclass(frozen=True)
class FreeValue:
    """`target` is the SBML's value: the same as `key`, or the growth rate that a doubling time stands for."""

    key: str
    target: str
    nominal: float
    low: float
    high: float
    unit: str
    has_a_range: bool

    def of_target(self, value: float) -> float:
        """The conversion is its own inverse."""
        return value if self.key == self.target else math.log(2) / value


def read_ranges(free: Free) -> Ranges:
    items = [free] if isinstance(free, str) else free
    if not isinstance(items, Mapping) and isinstance(items, Iterable):
        pairs = [tuple(part.strip() for part in str(item).partition("=")[::2]) for item in items]
    else:
        pairs = list(items.items()) if isinstance(items, Mapping) else []
    ranges: Ranges = {}
    for key, given in pairs:
        ends = [end.strip() for end in given.split("..")] if isinstance(given, str) and given else given or None
        if not key or ends is not None and (not isinstance(ends, Sequence) or len(ends) != 2):
            raise InputError(
                f"Name each value to fit as delta, or with its range as delta=0.01..10, not {key}={given}."
            )
        if key in ranges or alternative_to(key) in ranges:
            raise InputError(f"{key} is set free twice, or beside {alternative_to(key).strip() or key}. Keep one.")
        if ends and not has_unit(ends[0]) and has_unit(ends[1]):
            ends = [f"{ends[0]}{split_unit(ends[1])[1]}", ends[1]]
        ranges[key] = (ends[0], ends[1]) if ends else None
    if not ranges:
        raise InputError(f"Name the values to fit, as in {option('free', 'gamma')}.")
    return ranges


def model_with(source: ModelSource, ranges: Ranges) -> Model:
    """The model, made so that each free value is in it. A generator needs units for all its rates, or for none."""
    given = source if isinstance(source, Unloaded | Model) else Unloaded(str(source), {}, None)
    if isinstance(given, Unloaded) and given.name not in GENERATORS and "dividing" not in given.changes:
        with contextlib.suppress(InputError):  # a file may leave a free value out
            return _made(given, {})
    fixed = given.changes if isinstance(given, Unloaded) else getattr(given.recipe, "options", None) or {}
    unset = {key: ends for key, ends in ranges.items() if fixed.get(key) is fixed.get(alternative_to(key)) is None}
    typed = {key: ends[1] for key, ends in unset.items() if ends and has_unit(ends[1])}
    plain = {key: ends[1] for key, ends in unset.items() if ends}
    attempts = [typed, plain, *(placeholder_rates(unset, per_volume=each) | typed for each in (True, False))]
    if fixed.get("volume") and (unset.keys() - plain.keys()) & {"delta", "delta_T"}:
        attempts.insert(0, attempts[2])  # the default is per pair of cells in a volume of 1, and far off for bacteria
    errors, made = [], None
    for changes in attempts:
        try:
            with notices_to(lambda said_of_the_one_that_is_kept: None):
                made = _made(given, changes), changes
        except InputError as error:
            errors.append(error)
            continue
        if all(_target(made[0], key) in made[0].document.network.start_values for key in ranges):
            break
        if own := _own_rates(made[0], ranges):
            with contextlib.suppress(InputError):
                return _made(given, changes | own)
    if made is None:
        raise errors[-2 if len(errors) > 2 and "volume" in fixed else -1]
    return _made(given, made[1])


def _made(given: Unloaded | Model, changes: Mapping[str, object]) -> Model:
    if isinstance(given, Model):
        return given.with_values(changes)
    model = as_model(dataclasses.replace(given, changes={**given.changes, **changes}))
    model.document.network  # noqa: B018  # which fails if a value is missing
    return model


def _target(model: Model, key: str) -> str:
    is_doubling = key.partition("_")[0] == "doubling" and key not in model.document.quantities
    return alternative_to(key) if is_doubling else key


def _own_rates(model: Model, ranges: Ranges) -> dict[str, object]:
    """For the species that are to have a growth rate of their own, the shared one. Empty if more is lacking."""
    known = model.document.network.start_values
    lacking = [target for key in ranges if (target := _target(model, key)) not in known]
    if "gamma" not in known or not all(target.startswith("gamma_") for target in lacking):
        return {}
    unit = model.document.time_unit
    return dict.fromkeys(lacking, f"{known['gamma']!r}/{unit}" if unit else known["gamma"])


def free_values(model: Model, ranges: Ranges) -> list[FreeValue]:
    found = [_free_value(model, key, ends) for key, ends in ranges.items()]
    if is_generated(model):
        _mention_defaults_that_stay(model, found)
    return found


def _free_value(model: Model, key: str, ends: tuple[object, object] | None) -> FreeValue:
    document, target = model.document, _target(model, key)
    known = document.network.start_values
    if target in document.network.rules:
        raise InputError(f"{key} is computed by an assignment rule. Fit the values in that rule instead.")
    if target not in known:
        aliases = [alternative_to(name) for name in known if name.partition("_")[0] == "gamma"]
        remedy = " A rate that is 0 by default is in the model once it has a range, as in death=0.01..1."
        raise InputError(
            f"{unknown_name('species or parameter to fit', key, [*known, *aliases])}{remedy * is_generated(model)}"
        )
    value = FreeValue(
        key, target, 0, 0, 0, document.quantities[target].unit if key == target else document.time_unit, bool(ends)
    )
    nominal = value.of_target(known[target]) if known[target] else 0.0
    if ends:
        low, high = (_in_model_units(model, value, end) for end in ends)
    elif not 0 < abs(nominal) < math.inf:
        raise InputError(
            f"{key} is {nominal:g}, which says nothing of its size. Give its range, as in {key}=0.001..10."
        )
    else:
        low, high = sorted((nominal / USUAL_REACH, nominal * USUAL_REACH))
    if not low < high or low <= 0 and key != target or low < 0 and target in document.network.species:
        raise InputError(f"The range of {key} must rise, over possible values, but goes from {low:g} to {high:g}.")
    inside = nominal if low < nominal < high else math.sqrt(low * high) if low > 0 else (low + high) / 2
    return dataclasses.replace(value, nominal=inside, low=low, high=high)


def _in_model_units(model: Model, value: FreeValue, end: object) -> float:
    if not has_unit(end):
        return values.real(f"An end of the range of {value.key}", end)
    if value.key != value.target:
        return float(model.document.time(value.key, end))
    return model.document.units.value_of(value.key, end)


def _mention_defaults_that_stay(model: Model, free: Sequence[FreeValue]) -> None:
    """A generator derives some defaults from other options, such as the capacity from the cells at the start."""
    before, unit = model.document.network.start_values, model.document.time_unit
    for value in free:
        if model.document.names.get(value.key) == RESOURCE and model.document.network.has_transfers:
            notice(f"{value.key} is fitted only for the first flask. The fresh medium keeps the model's own resource.")
        doubled = 2 * before[value.target]
        for text in (doubled, f"{doubled!r}/{unit}"):
            with contextlib.suppress(SbmlgenError), notices_to(lambda only_a_trial: None):
                after = model.with_values({value.target: text}).document.network.start_values
                moved = (name for name in before if after.get(name, before[name]) != before[name])
                own = {each.target for each in free}
                if names := abridge(
                    n for n in moved if n not in own and (n in model.species or model.document.is_read(n))
                ):
                    notice(f"By default {names} would follow {value.key}, but the fit holds it. Set it, or fit it too.")
                break
