"""A protocol plus a growth law is a model."""

from collections.abc import Mapping, Sequence

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.model import Model
from sbmlgen.modelling.added_growth import grow_in
from sbmlgen.modelling.coinciding_events import order_events
from sbmlgen.modelling.culture import growth_in_model_units
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.protocol import Protocol
from sbmlgen.modelling.sbml_template import written
from sbmlgen.modelling.transfers import add_transfers
from sbmlgen.modelling.vessel import SECONDS_PER, Vessel
from sbmlgen.sbml.annotation import Annotation


def compose(
    protocol: Protocol | Model,
    growth: Growth,
    *,
    horizon: float | str = 1.0,
    time_unit: str = "second",
    level: str = "L3V2",
    species: Sequence[str] | None = None,
    volume: str | None = None,
    cells_per_od: float | None = None,
    dilute: float | None = None,
    every: float | str | None = None,
    transfers: int | None = None,
) -> Model:
    """Make the model in which the cells of a protocol divide by a growth law.

    Parameters
    ----------
    protocol : Protocol or Model
        The reactions. A loaded model works too, with `species`.
    growth : Exponential, Logistic, ResourceLimited or Chemostat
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

    Returns
    -------
    Model
        The model, ready to run or to write.

    Examples
    --------
    >>> protocol = sbmlgen.Protocol("duel", {"A": 6, "B": 4}, [sbmlgen.Reaction("A + B -> A", "k")], {"k": 1})
    >>> sbmlgen.compose(protocol, sbmlgen.Logistic(capacity=100))
    <Model duel>
    """
    _check_growth(growth)
    options = {"volume": volume, "cells_per_od": cells_per_od, "dilute": dilute, "every": every, "transfers": transfers}
    if isinstance(protocol, Model):
        return grow_in(protocol, species, {"growth": growth, **options}, None if horizon == 1.0 else horizon)
    if not isinstance(protocol, Protocol) or species is not None:
        raise InputError(
            "compose takes a Protocol, whose species all divide, or a model from sbmlgen.load with species=."
        )
    if time_unit not in SECONDS_PER:
        raise unknown_name("time unit", time_unit, SECONDS_PER)
    measures = [*protocol.measures(), *growth.options().values(), horizon]
    vessel = Vessel.of(options, measures, None if time_unit == "second" else SECONDS_PER[time_unit])
    draft = grown(protocol, growth_in_model_units(growth, vessel), vessel)
    if horizon != 1.0:
        return finish(draft, vessel, level=level, horizon=vessel.time("horizon", horizon), horizon_is_chosen=True)
    return finish(draft, vessel, level=level, horizon=1.0)


def _check_growth(growth: object) -> None:
    if not isinstance(growth, Growth):
        raise InputError(f"growth must be a growth law such as sbmlgen.Logistic(capacity=1e4), not {growth!r}.")


def grown(protocol: Protocol, growth: Growth, vessel: Vessel | None = None) -> Draft:
    """`vessel` converts the protocol's units. A generator's protocol has none left."""
    _check_growth(growth)
    return protocol.draft(vessel, growth)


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
    order_events(draft, first=transfers, level=level)
    horizon = horizon if horizon_is_chosen else vessel.horizon or horizon
    annotation = Annotation(values.positive("horizon", horizon), expected or {})
    # The command line can name it only once it has been written to a file.
    return Model(written(draft, annotation, level, vessel), draft.name, annotation, None, [f"{draft.name}.xml"])
