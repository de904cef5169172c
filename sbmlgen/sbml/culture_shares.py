"""The limits of a culture's shares, for a file that no longer has the options that would enforce them."""

import collections
from collections.abc import Mapping

from sbmlgen.base.errors import InputError

DILUTION, CHANCE_AT_DIVISION = "dilution factor", "chance that a division of"  # how such parameters are named


def check_shares(names: Mapping[str, str], constants: Mapping[str, float]) -> None:
    totals = collections.defaultdict[str, float](float)
    for name, label in names.items():
        if name == "dilute" and label == DILUTION and constants.get(name, 1) < 1:
            raise InputError(f"dilute must be at least 1, as in 100 for 1:100, not {constants[name]:g}.")
        if label.startswith(CHANCE_AT_DIVISION):
            totals[label.partition(" gives ")[0]] += constants.get(name, 0)
    for label in (label for label, total in totals.items() if total > 1 + 1e-12):
        raise InputError(f"The {label} gives another strain is above 1. Lower it.")
