"""Chemicals that are given by weight. Without a molar mass, a weight cannot meet a count or a molarity."""

from collections.abc import Iterable, Mapping

from sbmlgen.base.errors import InputError
from sbmlgen.base.quantities import measured
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, Formula, fold, symbols

_REMEDY = "Give the chemical and all its constants by weight, as in 50ug/mL, or all as molarities."


def power_of_mass(name: str, typed: Iterable[object]) -> float:
    """In the units of all the values that `name` is given. A plain 0 fits any."""
    given = (measured(name, value, "a number, with or without units", mass=True) for value in typed)
    powers = {each.mass for each in given if each.number or each.mass}
    if len(powers) > 1:
        raise InputError(f"{name} is given by weight in one place, and without in another. {_REMEDY}")
    return max(powers, default=0)


def check_mass(
    formula: Formula, wanted: float, powers: Mapping[Formula, float], values: Mapping[str, float], where: str
) -> None:
    """`powers` are those of the leaves that hold a mass, and `values` those of the parameters."""
    mismatch = InputError(f"The units in {where} mix a weight with a count or a molarity. {_REMEDY}")

    def visit(node: Formula, args: list[float | None]) -> float | None:
        """None for a 0, which fits anything."""
        if not args:
            return None if node.op == "number" and not node.value else powers.get(node, 0)
        known = [power or 0 for power in args]
        if node.op in ("times", "divide"):
            return sum(known) if node.op == "times" else known[0] - known[1]
        if node.op == "power" and known[0] and not known[1] and values.keys() >= set(symbols(node.args[1])):
            return known[0] * float(evaluate(node.args[1], values))
        if node.op in (*COMPARISONS, "gt", "geq", "plus", "minus", "negate", "abs", "min", "max", "if"):
            if len(alike := {round(power, 9) for power in args[node.op == "if" :] if power is not None}) > 1:
                raise mismatch
            return 0 if node.op in (*COMPARISONS, "gt", "geq") else max(alike, default=None)
        if any(known):
            raise mismatch
        return 0

    if (found := fold([formula], visit)[0]) is not None and abs(found - wanted) > 1e-9:
        raise mismatch
