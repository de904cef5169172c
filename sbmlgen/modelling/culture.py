"""Growth laws chosen by flat options, as on the command line: `growth=chemostat flow=0.3 gamma_B=0.9`."""

import dataclasses
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, UnknownName, unknown_name
from sbmlgen.base.option_names import alternative_to
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.growth import Chemostat, Exponential, Growth, Logistic, Monod, ResourceLimited
from sbmlgen.modelling.vessel import Vessel, is_option

OPTIONS = {
    "exponential": (),
    "logistic": ("capacity",),
    "resource": ("resource", "k"),
    "chemostat": ("resource", "k", "flow", "inflow"),
    "monod": ("resource", "half_saturation", "flow", "inflow"),
}
_EACH_ITS_OWN = "every species needs a rate of its own"
_ROOM_TO_GROW = 10  # the default capacity or resource, as a multiple of the cells at the start


COUNT_OPTIONS = (*"ABUMXYDRT", "n", "cells", "total", "capacity", "resource", "half_saturation", "inflow")
_ORDER_OF = {"gamma": 1, "death": 1, "flow": 1, "delta": 2, "delta_T": 2, "alpha": 2, "within": 2, "k": 2}


def placeholder_rates(keys: Iterable[str], *, per_volume: bool) -> dict[str, object]:
    """A value with a unit, of a size that is usual for bacteria, for each key that is a rate or a doubling time."""
    texts = {"doubling": "30min", "gamma": "1.4/h", "lag": "30min"}
    texts |= {
        key: "1e-11mL/h" if order == 2 and per_volume else "0.1/h" for key, order in _ORDER_OF.items() if key != "gamma"
    }
    return {key: texts[kind] for key in keys if (kind := key.partition("_")[0]) in texts}


def in_model_units(options: Mapping[str, Any], usual: Mapping[str, Any]) -> tuple[dict[str, Any], Vessel]:
    """The options as plain numbers, and the vessel that they describe. `usual` holds the defaults."""
    growth = options.get("growth")
    law = growth.options() if isinstance(growth, Growth) else {}
    measures = [
        value
        for key, value in (law | dict(options)).items()
        if key in COUNT_OPTIONS or key.partition("_")[0] in (*_ORDER_OF, "doubling")
    ]
    vessel = Vessel.of(options, measures, usual.get("seconds"))
    plain = converted({key: value for key, value in options.items() if not is_option(key)}, vessel, usual)
    if isinstance(growth, Growth):
        plain["growth"] = growth_in_model_units(growth, vessel)
    own_rates = [value for key, value in plain.items() if key.startswith("gamma_")]
    if own_rates and plain.get("gamma") is None and vessel.needs_time_units:
        plain |= {"gamma": max(map(float, own_rates)), _EACH_ITS_OWN: True}
    for key in _ORDER_OF.keys() & usual.keys():
        if plain.get(key) is None and usual[key] is not None and not (key == "gamma" and law):
            vessel.rate(key, usual[key], _ORDER_OF[key], is_default=True)
    return plain, vessel


def converted(options: Mapping[str, Any], vessel: Vessel, usual: Mapping[str, Any]) -> dict[str, Any]:
    plain = dict(options)
    for key, value in ((key, value) for key, value in options.items() if value is not None):
        kind = "gamma" if key.startswith("gamma_") else key
        if key.partition("_")[0] == "doubling":
            if options.get(alternative_to(key)) is not None:
                raise InputError(f"{key} and {alternative_to(key)} say the same thing. Give only one.")
            del plain[key]
            plain[alternative_to(key)] = vessel.growth_rate(key, value)
        elif kind in COUNT_OPTIONS:
            plain[key] = vessel.count(key, value)
        elif kind in _ORDER_OF:
            plain[key] = vessel.rate(key, value, _ORDER_OF[kind], is_default=value == usual.get(key))
    return plain


def growth_in_model_units(growth: Growth, vessel: Vessel) -> Growth:
    return growth.in_numbers(lambda options: converted(options, vessel, {}), vessel)


def with_named_growth(options: Mapping[str, Any], own: Container[str]) -> dict[str, Any]:
    """Gather the options of the growth law, which are those that are not the generator's `own`."""
    law = {key: value for key, value in options.items() if key not in own and key != "source" and value is not None}
    rest = {key: value for key, value in options.items() if key in own or key == "source"}
    growth = options.get("growth")
    if law and isinstance(growth, Growth):
        raise InputError(f"With a growth law given, set {min(law)} in that law rather than beside it.")
    if law:
        each = bool(law.pop(_EACH_ITS_OWN, False))
        rest["growth"] = NamedGrowth(kind=growth, settings=law, each_its_own=each)
    return rest


@dataclass(frozen=True, kw_only=True)
class NamedGrowth(Growth):
    """Fills in what the options leave out from the generator's own law and from the protocol's size."""

    kind: str | None
    settings: Mapping[str, object]
    each_its_own: bool = False  # the shared rate is only a placeholder
    usual: Exponential | Logistic = Exponential()

    def add_to(self, draft: Draft) -> None:
        crowded = isinstance(self.usual, Logistic) or "capacity" in self.settings
        kind = self.kind or (
            "monod" if "half_saturation" in self.settings else "logistic" if crowded else "exponential"
        )
        if kind not in OPTIONS:
            raise unknown_name("growth law", kind, OPTIONS)
        given = {key: values.real(key, value, low=0) for key, value in self.settings.items()}
        for key in given:
            if key not in OPTIONS[kind] and not key.startswith("gamma_"):
                fitting = " or ".join(f"growth={name}" for name, keys in OPTIONS.items() if key in keys)
                error = UnknownName(f"The option {key!r} has no meaning with {kind} growth. Also set {fitting}.")
                error.name = key
                raise error
        gamma = values.real("gamma", self.usual.gamma, low=0)
        own = {key.removeprefix("gamma_"): value for key, value in given.items() if key.startswith("gamma_")}
        if (
            self.each_its_own
            and (lacking := [name for name in draft.cells if name not in own])
            and own.keys() <= set(draft.cells)
        ):
            raise InputError(
                f"{lacking[0]} has no growth rate with a unit. Set doubling_{lacking[0]}, or doubling for all."
            )
        room = getattr(
            self.usual, "capacity", _ROOM_TO_GROW * max(sum(draft.species[name][1] for name in draft.cells), 1)
        )
        law: Growth
        if kind == "exponential":
            law = Exponential(gamma=gamma, rates=own)
        elif kind == "logistic":
            law = Logistic(gamma=gamma, capacity=given.get("capacity", room), rates=own)
        elif kind == "monod":
            if "half_saturation" not in given:
                raise InputError(
                    "Monod growth needs half_saturation, the level of resource that halves the rate. Set it."
                )
            law = Monod(
                gamma=gamma, rates=own, **{"resource": room} | {k: given[k] for k in given if k in OPTIONS[kind]}
            )
        else:
            resource = given.get("resource", room)
            k = given.get("k", gamma / max(float(resource), 1))  # so that cells first divide at gamma
            rates = {name: rate * (k / gamma if gamma else 1 / max(float(resource), 1)) for name, rate in own.items()}
            law = ResourceLimited(k=k, resource=resource, rates=rates)
            if kind == "chemostat":
                flow = given.get("flow", gamma / 2)
                law = Chemostat(k=k, resource=resource, rates=rates, flow=flow, inflow=given.get("inflow"))
        law.add_to(draft)


def chosen_growth(
    growth: Growth | str | None, usual: Exponential | Logistic, default: Exponential | Logistic
) -> Growth:
    """The law for a generator whose own options describe `usual`, and describe `default` when left alone."""
    if growth is None:
        return usual
    if isinstance(growth, str):
        growth = NamedGrowth(kind=growth, settings={})
    if isinstance(growth, NamedGrowth):
        return dataclasses.replace(growth, usual=usual)
    if usual != default:
        raise InputError("With a growth law given, set gamma and capacity in that law rather than beside it.")
    return growth
