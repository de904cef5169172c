"""A protocol plus a growth law is a model."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import each_notice_once, notices_to
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit
from sbmlgen.base.uncertain import at_their_means, uncertain_among
from sbmlgen.model import Model
from sbmlgen.modelling.added_growth import grow_in
from sbmlgen.modelling.coinciding_events import order_events
from sbmlgen.modelling.culture import growth_in_model_units
from sbmlgen.modelling.division import add_changes_at_division, add_lags
from sbmlgen.modelling.draft import MAX_COUNT, Draft
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.protocol import Protocol
from sbmlgen.modelling.protocol_values import named_values, with_named_values
from sbmlgen.modelling.sbml_template import written
from sbmlgen.modelling.transfers import add_transfers
from sbmlgen.modelling.vessel import INOCULUM, SECONDS_PER, Vessel, is_option
from sbmlgen.sbml.annotation import Annotation


class _Default(float):
    """Unlike the same number when it is given."""


def compose(
    protocol: Protocol | Model,
    growth: Growth,
    *,
    horizon: float | str = _Default(1.0),  # noqa: B008
    time_unit: str = "second",
    level: str = "L3V2",
    species: Sequence[str] | None = None,
    volume: str | None = None,
    cells_per_od: float | None = None,
    dilute: float | None = None,
    every: float | str | None = None,
    transfers: int | None = None,
    total: float | str | None = None,
    mix: float | str | None = None,
    lag: float | str | None = None,
    **culture: float | str,
) -> Model:
    """Make the model in which the cells of a protocol divide by a growth law.

    Parameters
    ----------
    protocol : Protocol or Model
        The reactions. A loaded model works too, with `species`.
    growth : Exponential, Logistic, Monod, ResourceLimited or Chemostat
        How the cells divide.
    horizon : float or str, default 1, or one period after the last transfer
        The end time of a run that names none.
    time_unit : str, default "second"
        "minute" or "hour" gives the time a unit. Otherwise it has none, or is hours if any value has a unit of time.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    species : list of str, optional
        For a loaded model, the species that divide.
    volume : str, optional
        The culture's volume, such as "200uL". Densities and constants in mL/h need it.
    cells_per_od : float, default 8e8
        The cells per mL at an optical density of 1.
    dilute : float, optional
        The dilution factor of a transfer, such as 100.
    every : float or str, optional
        The time between transfers, such as "8h".
    transfers : int, default 1
        The number of transfers.
    total : float or str, optional
        All cells at the start, such as "0.05OD". The strains keep their proportions.
    mix : float, optional
        The share of the first strain among the first two.
    lag : float or str, optional
        How long no cell divides, at the start and after each transfer.
    **culture
        `lag_A="1h"` is the lag of the strain A alone. `medium_I="50ug/mL"` is the I in the fresh medium of transfers
        or of a chemostat. `T_to_R=0.01` is the share of the divisions of T in which one daughter is an R.

    Returns
    -------
    Model
        The model, ready to run or to write. Its `with_values` also takes these options and the growth law's, such as
        "mix", "every" and "doubling_A". Any rate or amount can be uncertain, as in "25min+-5%".

    Examples
    --------
    >>> protocol = sbmlgen.Protocol("duel", {"A": 6, "B": 4}, [sbmlgen.Reaction("A + B -> A", "k")], {"k": 1})
    >>> sbmlgen.compose(protocol, sbmlgen.Logistic(capacity=100))
    <Model duel>
    """
    _check_growth(growth)
    options = {"volume": volume, "cells_per_od": cells_per_od, "dilute": dilute, "every": every, "transfers": transfers}
    for key in (key for key in culture if not is_option(key)):
        raise unknown_name("option of compose:", key, [*options, *INOCULUM, "lag", "lag_A", "medium_I", "T_to_R"])
    options |= {"total": total, "mix": mix, "lag": lag, **culture}
    if not isinstance(protocol, Protocol | Model) or isinstance(protocol, Protocol) and species is not None:
        raise InputError(
            "compose takes a Protocol, whose species all divide, or a model from sbmlgen.load with species=."
        )
    if time_unit not in SECONDS_PER:
        raise unknown_name("time unit", time_unit, SECONDS_PER)
    composition = Composition(protocol, growth, options, species, horizon, time_unit, level)
    uncertain = uncertain_among(composition.values())
    with each_notice_once():
        return composition.with_arguments(at_their_means(uncertain))({}).with_values(uncertain)


@dataclass(frozen=True)
class Composition:
    """The arguments of `compose`, from which it makes the model again with other values."""

    protocol: Protocol | Model
    growth: Growth
    options: Mapping[str, Any]
    species: Sequence[str] | None
    horizon: float | str
    time_unit: str
    level: str
    changes: Mapping[str, object] = field(default_factory=dict)

    def _own(self) -> dict[str, Any]:
        return named_values(self.protocol) if isinstance(self.protocol, Protocol) else {}

    def values(self) -> dict[str, Any]:
        for key in uncertain_among(self.growth.options()).keys() & self._own().keys():
            raise InputError(f"Both the protocol and the growth law have a {key}. Rename the protocol's.")
        return {**self.options, **self.growth.options(), **self._own()}

    def takes(self, key: str) -> bool:
        in_a_file = isinstance(self.protocol, Model) and key in self.protocol.document.quantities
        return not in_a_file and (key in self._own() or self.growth.takes(key) or is_option(key))

    def __call__(self, later: Mapping[str, object]) -> Model:
        """What the SBML has is set there, in the SBML's units. For anything else the model is made again."""
        for key in (key for key in later if key.startswith("doubling") and alternative_to(key) in later):
            if self.growth.takes(key) and key not in self._own():
                raise InputError(f"{key} and {alternative_to(key)} say the same thing. Give only one.")
        changes = {k: x for k, x in self.changes.items() if alternative_to(k) not in later} | dict(later)
        mixed = any({**self.options, **changes}.get(key) is not None for key in INOCULUM)
        with notices_to(lambda said_of_the_first: None) if changes else contextlib.nullcontext():
            first = self._model()
        anew = {k: x for k, x in changes.items() if self.takes(k) and not _is_set_in(first, k, x, mixed=mixed)}
        model = self.with_arguments(anew)._model() if anew else first
        if rest := {key: value for key, value in changes.items() if key not in anew}:
            model = model.with_file_values(rest)
        return replace(model, recipe=replace(self, changes=changes))

    def with_arguments(self, changes: Mapping[str, object]) -> "Composition":
        own = {key: value for key, value in changes.items() if key in self._own()}
        law = {key: value for key, value in changes.items() if key not in own and self.growth.takes(key)}
        return replace(
            self,
            protocol=with_named_values(self.protocol, own) if isinstance(self.protocol, Protocol) else self.protocol,
            growth=self.growth.with_options(law) if law else self.growth,
            options={**self.options, **{key: value for key, value in changes.items() if key not in (*own, *law)}},
        )

    def _model(self) -> Model:
        protocol, growth, horizon, level = self.protocol, self.growth, self.horizon, self.level
        if isinstance(protocol, Model):
            return grow_in(
                protocol,
                self.species,
                {"growth": growth, **self.options},
                None if isinstance(horizon, _Default) else horizon,
            )
        measures = [*protocol.measures(), *growth.options().values(), horizon]
        vessel = Vessel.of(self.options, measures, None if self.time_unit == "second" else SECONDS_PER[self.time_unit])
        draft = grown(protocol, growth_in_model_units(growth, vessel), vessel)
        if not isinstance(horizon, _Default):
            return finish(draft, vessel, level=level, horizon=vessel.time("horizon", horizon), horizon_is_chosen=True)
        return finish(draft, vessel, level=level, horizon=1.0)


def _is_set_in(model: Model, key: str, value: object, *, mixed: bool) -> bool:
    """Whether the SBML itself can take the value. It would check no option's range, and apply no mix after it."""
    document = model.document
    if key not in document.network.start_values or mixed and key in model.species or is_option(key):
        return False
    try:
        number = document.units.value_of(key, value) if has_unit(value) else values.real(key, value)
        return number <= MAX_COUNT or key not in model.species
    except InputError:
        return False


def _check_growth(growth: object) -> None:
    if not isinstance(growth, Growth):
        raise InputError(f"growth must be a growth law such as sbmlgen.Logistic(capacity=1e4), not {growth!r}.")


def grown(protocol: Protocol, growth: Growth, vessel: Vessel | None = None, inoculum: Vessel | None = None) -> Draft:
    """`vessel` converts the protocol's units. A generator's has none left, and its vessel is only the `inoculum`."""
    _check_growth(growth)
    return protocol.draft(vessel, growth, inoculum)


def finish(
    draft: Draft,
    vessel: Vessel,
    *,
    horizon: float,
    level: str,
    expected: Mapping[str, int] | None = None,
    horizon_is_chosen: bool = False,
) -> Model:
    transfers = add_transfers(draft, vessel)
    add_lags(draft, vessel, transfers)
    add_changes_at_division(draft, vessel)
    order_events(draft, first=transfers, level=level)
    horizon = horizon if horizon_is_chosen else vessel.horizon or horizon
    annotation = Annotation(values.positive("horizon", horizon), expected or {})
    # The command line can name it only once it has been written to a file.
    return Model(written(draft, annotation, level, vessel), draft.name, annotation, None, [f"{draft.name}.xml"])
