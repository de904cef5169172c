"""Read a formula as a user types it, with names such as [A] and values such as 1e8/mL."""

import re
from collections.abc import Callable, Container, Mapping

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.unit_grammar import NAME as UNIT_NAME
from sbmlgen.base.unit_grammar import read_unit
from sbmlgen.formula.dimensions import Mismatch, Term, with_dimensions
from sbmlgen.formula.tree import TIME, Formula, symbol, symbols, walk
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader

MAX_FORMULA_LENGTH = 5_000
_ID = r"[A-Za-z_]\w*"
NAME = re.compile(rf"\[\s*{_ID}\s*\]|(?<![\w.]){_ID}(?:\.{_ID})?(?!\w|\s*\()", re.ASCII)
_NUMBER = re.compile(
    rf"(?<![\w.])(?:(?:{values.DECIMAL}\s*[xX×·]\s*)?{values.POWER_OF_TEN}|{values.DECIMAL}(?:[eE][-+]?\d+)?)"
)
# A positive power at the end belongs to the whole value, as in 5nM^2, unless it makes a volume of a length.
_UNIT_POWER = r"(?:\^|\*\*)(?:-\d|\(-\d\)|\d(?=\s*/\s*[a-z]+\b))|⁻?[¹²³]|(?<=m)\^?3"
_UNIT_PART = re.compile(
    rf"\s*(?P<joint>/|per\s|[*·]|)\s*(?:(?P<name>{UNIT_NAME})(?:{_UNIT_POWER})?(?![\w.(])|\((?P<group>[A-Za-z *·]+)\))"
)

Converter = Callable[[str], Term]  # for a value such as "0.3OD"


def read_formula(
    text: str,
    names: Mapping[str, Term],
    where: str,
    convert: Converter,
    exponents: Mapping[str, float],
) -> Term | None:
    """None if the text is no formula. `exponents` are the values of the names that may stand in one."""
    if len(text) > MAX_FORMULA_LENGTH:
        return None
    leaves = {TIME: Term.plain(TIME, (0, 1, 0))}

    def stand_in(term: Term) -> str:
        """The parser knows neither brackets nor dots, drops units, and takes a species called pi for the constant."""
        leaves[symbol(name := f"quantity_{len(leaves)}_")] = term
        return name

    def named(found: re.Match[str]) -> str:
        name = "".join(found[0].split())
        if name not in names and not re.fullmatch(_ID, name):
            raise unknown_name(f"name in {where}", name, names)
        return stand_in(names[name]) if name in names else name

    pieces: list[str] = []
    at = 0
    while number := _NUMBER.search(text, at):
        end = _end_of_unit(text, number, names, where)
        value, before = text[number.start() : end], NAME.sub(named, text[at : number.start()])
        if end == number.end():
            value = repr(values.real(value, value)) if re.search(r"[^-+\d.eE^()\s]", value) else value
        else:
            value = stand_in(convert(value))
        pieces, at = [*pieces, before, value], end
    node = libsbml().parseL3Formula("".join(pieces) + NAME.sub(named, text[at:]))
    formula = MathReader().read(node, f"The formula {text!r}") if node else None
    if formula is None or any(node.op in ("call", "draw", "delay", "rateOf") for node in walk([formula])):
        return None
    for name in (name for name in symbols(formula) if symbol(name) not in leaves):
        raise unknown_name(f"name in {where}", name, names)
    return _checked(formula, leaves, exponents, f"{text[:80]!r} in {where}")


def _checked(formula: Formula, leaves: Mapping[Formula, Term], exponents: Mapping[str, float], what: str) -> Term:
    try:
        return with_dimensions(formula, leaves, exponents)
    except Mismatch as mismatch:
        raise InputError(f"Cannot read {what} it has {mismatch}. Give each a fitting unit.") from None


def _end_of_unit(text: str, number: re.Match[str], names: Container[str], where: str) -> int:
    start = end = number.end()
    while (part := _UNIT_PART.match(text, end)) and not (end == start and part["joint"] == "*"):
        unit = read_unit(part["name"] or part["group"], mass=True)
        own = [name for name in re.findall(r"\w+", part["name"] or part["group"]) if name in names]
        if own and end > start and part["joint"] == "/" and unit and unit.time:
            raise InputError(f"In {where} {own[0]} is both a unit and a name of the model. Spell the unit out.")
        if own or unit is None:
            break
        end = part.end()
    typed = text[number.start() : end]
    if following := re.match(r"\s*([^\W\d]\w*|\[)", text[end:]):
        advice = f"write a product with *, as in 2*{following[1]}" if following[1] in names else "it is no known unit"
        raise InputError(f"Cannot read {typed + following[0]!r} in {where} {advice}.")
    before = re.search(r"(\^\s*-?|(?<![\w.^])[\d.]+(?:[eE][-+]?\d+)?\s*/)\s*$", text[: number.start()])
    if end > start and (before or re.match(r"-\d(?![\w.])", text[end:])):
        raise InputError(
            f"It is unclear what the unit of {typed!r} in {where[:-1]} belongs to. "
            "Put one number with its unit in parentheses, as in (0.5/h)."
        )
    return end
