"""Compile logic to a model."""

import functools
from collections.abc import Mapping
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.files import FilePath
from sbmlgen.circuits import styles
from sbmlgen.circuits.logic import Logic
from sbmlgen.circuits.netlist import map_to_gates
from sbmlgen.circuits.sources import read_logic
from sbmlgen.model import Model
from sbmlgen.modelling.composition import finish, grown
from sbmlgen.modelling.culture import chosen_growth
from sbmlgen.modelling.draft import MAX_COUNT
from sbmlgen.modelling.growth import Exponential, Growth, Logistic
from sbmlgen.modelling.options import generator
from sbmlgen.modelling.vessel import Vessel

DEFAULTS: dict[str, dict[str, object]] = {
    "layered": {"n": 200, "alpha": 1, "gamma": 1, "delta": 1, "amplifier": "two-sided"},
    "conjugation": {"cells": 5e8, "capacity": 1e9, "gamma": 0.016, "delta": 1e-11, "amplifier": "one-sided"},
}
CONJUGATION_HORIZON = 600


def input_bits(logic: Logic, inputs: Mapping[str, object]) -> dict[str, int]:
    """Inputs left out are 0. A Verilog bus takes a whole number."""
    if not isinstance(inputs, Mapping):
        raise InputError('inputs maps names to bits, such as {"a": 1}.')
    bits: dict[str, int] = {}
    for name, value in inputs.items():
        signals = logic.ports.get(name) or [name if name in logic.inputs else f"n{name}"]
        if signals[0] not in logic.inputs:
            raise unknown_name("input", name, dict.fromkeys([*logic.ports, *logic.inputs]))
        if twice := bits.keys() & set(signals):
            raise InputError(f"The input {min(twice)} is set twice. Set either its bus or its bits.")
        width = len(signals)
        number = values.whole(f"The input {name}", value, low=-(2 ** (width - 1)) * (width > 1), high=2**width - 1)
        bits |= {signal: number >> i & 1 for i, signal in enumerate(signals)}
    return {name: bits.get(name, 0) for name in logic.inputs}


def _usual(options: Mapping[str, Any]) -> Mapping[str, Any]:
    style = options.get("style", "layered")
    return {**DEFAULTS.get(style, {}), "seconds": 60 if style == "conjugation" else None}


@functools.partial(generator, usual=_usual)
def circuit(
    source: FilePath | Logic,
    *,
    style: str = "layered",
    inputs: Mapping[str, int] | None = None,
    gates: str = "any",
    error: float = 0.1,
    n: float | None = None,
    cells: float | None = None,
    capacity: float | None = None,
    alpha: float | None = None,
    gamma: float | None = None,
    delta: float | None = None,
    amplifier: str | None = None,
    growth: Growth | None = None,
    level: str = "L3V2",
    vessel: Vessel,
) -> Model:
    """Compile Boolean logic to a population that computes it. A signal s becomes the species s_0 and s_1.

    Parameters
    ----------
    source : str or path
        Expressions such as "y = a ^ b", or a .csv, .bench or .v file.
    style : str, default "layered"
        "layered" runs the gates layer by layer. "conjugation" runs them all at once in one flask.
    inputs : mapping of str to int, default all 0
        The value of each input. A Verilog bus takes a number.
    gates : str, default "any"
        "any" uses any two-input gates, and "nand" uses NAND alone.
    error : float, default 0.1
        The share of each input's cells that start on the wrong rail.
    n : float, default 200
        The cells of each signal, in the layered style.
    cells : float, default 5e8
        The cells at the start, in the conjugation style.
    capacity : float, default 1e9 in the conjugation style
        The number of cells at which growth stops.
    alpha : float, default 1
        The rate constant of the gates, in the layered style.
    gamma : float, default 1, or 0.016 in the conjugation style
        The rate at which each cell divides.
    delta : float, default 1, or 1e-11 in the conjugation style
        The rate constant at which cells meet.
    amplifier : str, default "two-sided", or "one-sided" in the conjugation style
        When rival cells meet, "two-sided" kills both and "one-sided" kills one.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource" or "chemostat", or an object such as `Logistic`. A `capacity`
        implies logistic growth.
    level : str, default "L3V2"
        The SBML level and version: "L3V2", "L3V1" or "L2V4".
    **culture
        The culture. `volume="200uL"` lets counts be densities ("1e6/mL") or optical densities ("0.05OD", with
        `cells_per_od`, by default 8e8), and lets rates of meeting be given as "1e-9mL/h". `doubling="25min"`
        replaces `gamma`. `doubling_A` or `gamma_A` applies to the species A alone. `capacity`, `resource`, `k`,
        `flow` and `inflow` belong to the growth laws. `dilute=100, every="8h", transfers=2` dilutes at 8 and 16
        hours, and ends at 24.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> "y_1" in sbmlgen.circuit("y = a ^ b", inputs={"a": 1}).species
    True
    """
    if style not in DEFAULTS:
        raise unknown_name("style", style, DEFAULTS)
    given = {"n": n, "cells": cells, "alpha": alpha, "gamma": gamma, "delta": delta, "amplifier": amplifier}
    for key in given:
        if given[key] is not None and key not in DEFAULTS[style]:
            raise InputError(f"The {style} style has no option {key!r}. It has {', '.join(DEFAULTS[style])} and error.")
    settings = DEFAULTS[style] | {
        key: value for key, value in {**given, "capacity": capacity}.items() if value is not None
    }
    logic = read_logic(source)
    netlist, bits = map_to_gates(logic, gates), input_bits(logic, inputs or {})
    gamma, delta = values.real("gamma", settings["gamma"], low=0), values.positive("delta", settings["delta"])
    usual: Exponential | Logistic = Exponential(gamma=gamma)
    if "capacity" in settings:
        usual = Logistic(gamma=gamma, capacity=values.positive("capacity", settings["capacity"]))
    if style == "layered":
        size, alpha = values.whole("n", settings["n"], low=2, high=1e12), values.positive("alpha", settings["alpha"])
        counts = styles.start_counts(netlist, bits, size, error)
        protocol = styles.layered(netlist, counts, size, alpha, delta, str(settings["amplifier"]))
        draft = grown(protocol, chosen_growth(growth, usual, Exponential(gamma=1)))
        horizon = styles.layered_horizon(netlist, size, alpha, delta)
    else:
        each = values.whole("cells", settings["cells"], low=1, high=MAX_COUNT) // max(len(netlist.inputs), 1)
        protocol = styles.one_flask(
            netlist, styles.start_counts(netlist, bits, each, error), delta, str(settings["amplifier"])
        )
        draft = grown(protocol, chosen_growth(growth, usual, Logistic(gamma=0.016, capacity=1e9)))
        horizon = CONJUGATION_HORIZON
    draft.aliases = {draft.claim(name, "species"): original for name, original in styles.aliases(netlist).items()}
    draft.notes.append("Inputs: " + (", ".join(f"{name} = {bit}" for name, bit in bits.items()) or "none") + ".")
    right = logic.evaluate(bits)
    return finish(draft, vessel, horizon=horizon, level=level, expected={name: right[name] for name in logic.outputs})
