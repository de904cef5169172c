"""Quantities as people type them. Each is drawn as a value first and spelt afterwards, so its meaning is known."""

import math
import random
import re

import sbmlgen

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_MOLECULES_PER_ML = 6.02214076e20  # at 1 M
# Per kind: its spellings with their size in mL, hours and cells, and a usual value.
_UNITS = {
    "volume": ({"mL": 1, "ml": 1, "ML": 1, "uL": 1e-3, "µl": 1e-3, "μL": 1e-3, "L": 1e3, "microliters": 1e-3}, 2),
    "time": ({"h": 1, "hr": 1, "hours": 1, "min": 1 / 60, "mins": 1 / 60, "s": 1 / 3600, "d": 24, "days": 24}, 5),
    "density": (
        {"/mL": 1, "cells/mL": 1, "CFU/ml": 1, "per mL": 1, "mL^-1": 1, "mL-1": 1, "mL⁻¹": 1, "/uL": 1e3, "/cm^3": 1}
        | {"cells per ml": 1, "OD": 8e8, "OD600": 8e8, "OD 600": 8e8, "od": 8e8, "OD₆₀₀": 8e8},
        1e8,
    ),
    "count": ({"": 1, "cells": 1}, 1e7),
    "concentration": (
        {unit: size * _MOLECULES_PER_ML for unit, size in {"nM": 1e-9, "uM": 1e-6, "µM": 1e-6, "nmol/L": 1e-9}.items()}
        | {"pmol/mL": 1e-9 * _MOLECULES_PER_ML, "nanomolar": 1e-9 * _MOLECULES_PER_ML},
        1e12,
    ),
    "rate": ({"/h": 1, "h^-1": 1, "h-1": 1, "h⁻¹": 1, "per hour": 1, "/min": 60, "min**-1": 60, "/day": 1 / 24}, 1),
    "meeting": (
        {"mL/h": 1, "mL/cell/h": 1, "mL/(cell h)": 1, "mL h-1": 1, "mL·h⁻¹": 1, "uL/min": 0.06, "mL*h^-1": 1},
        1e-9,
    ),
}


def _numbers(digits, power):
    """Spellings of digits × 10^power."""
    raised = str(power).translate(_RAISED)
    spellings = [f"{digits}e{power}", f"{digits}E{power:+03d}", f"{float(f'{digits}e{power}'):.30f}".rstrip("0") + "0"]
    spellings += [f"{digits}{times}10{to}{power}" for times in ("*", "x", " × ") for to in ("^", "**")]
    spellings += [f"{digits}×10{raised}", f"{digits}·10^({power})"]
    return spellings + [f"10^{power}", f"10**{power}", f"10{raised}"] * 3 * (digits == "1")


def _odd(rng, digits, power, unit):
    """A spelling that may be refused, and by what its value differs from the plain one."""
    plain, value = f"{digits}e{power}", float(f"{digits}e{power}")
    return rng.choice(
        [
            (f"{plain.replace('.', ',')} {unit}", 1),
            (f"{value:,.20f}".rstrip("0") + f"0 {unit}", 1),
            (f"{value:,.20f}".rstrip("0").replace(",", " ") + f"0 {unit}", 1),
            (f"{plain}/2 {unit}", 0.5),
            (f"2*{plain}{unit}", 2),
            (f"2^3*{plain}{unit}", 8),
            (f"({plain}) {unit}", 1),
            (f"{plain} {unit.upper()}", 1),
            (f"{plain}k {unit}", 1e3),
            (f"{plain} million {unit}", 1e6),
            (f"~{plain}{unit}", 1),
            (f"{plain} {unit} 30", math.nan),  # no reading is right
            (f"{plain}-{digits}e{power + 1} {unit}", math.nan),
            (f"{plain} pi {unit}", math.pi),
            (f"{plain} deg {unit}", math.nan),
            (f"{plain} nm {unit}", math.nan),
        ]
    )


def _read(kind, text, place):
    """What sbmlgen makes of the text, in a culture of 1 mL."""
    culture = {"volume": "1mL", "growth": "exponential", "doubling": "1h", "delta": 0}
    if kind == "volume":
        return sbmlgen.ab(**culture | {"volume": text, "A": "1e12/mL"}).document.network.variables["A"] / 1e12
    if place == "option" and kind == "time":
        return sbmlgen.simulate(sbmlgen.ab(**culture, A=0, B=0), method="ssa", t_end=text, points=2).times[-1]
    if place == "option" and kind != "concentration":
        key = {"rate": "death", "meeting": "delta"}.get(kind, "A")
        return sbmlgen.ab(**culture | {key: text}).document.network.start_values[key]
    law, rates = ("k", {"k": text}) if place != "law" else (text, {})
    protocol = sbmlgen.Protocol("p", {"A": 0}, [sbmlgen.Reaction("-> A", law=f"({law})*1")], rates)
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(doubling="1h"), volume="1mL")
    network = model.document.network
    return network.evaluator([network.reactions[0].law])(network.start)[0]


def check(seed):
    rng = random.Random(seed)
    kind = rng.choice(list(_UNITS))
    units, usual = _UNITS[kind]
    unit, digits = rng.choice(list(units)), rng.choice(["1", "1", "2", "2.5", "7.25"])
    power, place = round(math.log10(usual / units[unit])), rng.choice(["option", "parameter", "law"])
    ordinary = rng.random() < 0.6
    text, factor = rng.choice(_numbers(digits, power)) + rng.choice(["", " "]) + unit, 1
    if not ordinary:
        text, factor = _odd(rng, digits, power, unit)
    if place == "law" and re.search(r"(?<![eE^*(])-\d", text):
        return  # in a formula, that is a subtraction
    wanted = float(f"{digits}e{power}") * units[unit] * factor
    try:
        found = _read(kind, text, place)
    except sbmlgen.InputError as error:
        assert not ordinary, f"{text!r} was refused as {place}: {error}"
        return
    assert math.isclose(found, wanted, rel_tol=1e-6), f"{text!r} as {place} was read as {found:g}, not {wanted:g}"
