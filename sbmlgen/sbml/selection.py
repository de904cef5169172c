"""Read what a user selects or types about a model: names, formulas and conditions."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping

from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.quantities import measured
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.tree import Formula, substitute, symbol, symbols, walk
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader

MAX_FORMULA_LENGTH = 5_000
_ID = r"[A-Za-z_]\w*"
_NAME = re.compile(rf"\[\s*{_ID}\s*\]|(?<![\w.]){_ID}(?:\.{_ID})?(?!\w|\s*\()", re.ASCII)
_WITH_A_UNIT = re.compile(r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]\w*|/\s*[munµμ]?[lL]\b)")

Converter = Callable[[str], float]  # from a value such as "0.3OD" to counts, or to the model's time


def read_selection(items: Iterable[str], quantities: Mapping[str, Output]) -> tuple[Output, ...]:
    """Each item is one of `quantities`, or `name=formula`. The same item twice gives one column."""
    selected: dict[str, Output] = {}
    for item in items:
        if not isinstance(item, str):
            raise InputError(f'Select by name, as in ["A", "[A]", "total=A+B"], not with {item!r}.')
        output = _read_output(item.strip(), quantities)
        if selected.setdefault(output.name, output) != output:
            raise InputError(f"Two columns would be called {output.name!r}. Give the formula another name.")
    return tuple(selected.values())


def _read_output(item: str, quantities: Mapping[str, Output]) -> Output:
    if (name := "".join(item.split())) in quantities:
        return quantities[name]
    if not (named := re.fullmatch(r"([^\W\d]\w*)\s*=(?!=)(.*)", item, re.DOTALL)):
        if _NAME.fullmatch(item) or not re.search(r"[-+*/^(<>=]", item):
            raise unknown_name("output", item, quantities)
        raise InputError(f"Cannot read the output {item[:80]!r}. Give a formula a name, as in total=A+B.")
    formula = read_formula(named[2], quantities, f"the formula for {named[1]}:")
    if formula is None:
        raise InputError(f"Cannot read {named[2][:80]!r} as a formula. Write it like share=A/(A + B).")
    alias = quantities.get(named[2].strip())
    return dataclasses.replace(alias, name=named[1]) if alias else Output(named[1], formula, "formula")


def read_condition(text: str, quantities: Mapping[str, Output], convert: Converter) -> Formula:
    if not isinstance(text, str):
        raise InputError('Give the condition as text, such as "A == 0 || B >= 100".')
    formula = read_formula(text, quantities, "the condition:", convert)
    if formula is None or not is_condition(formula):
        raise InputError(f'Cannot read {text[:80]!r} as a condition. Write it like "A == 0 || B >= 100".')
    return formula


def read_formula(
    text: str, quantities: Mapping[str, Output], where: str, convert: Converter | None = None
) -> Formula | None:
    """A formula of the state, or None if the text is no formula. Species stand for their amounts."""
    meanings = {}

    def plain_number(found: re.Match[str]) -> str:
        """libSBML would read the number, and drop its unit."""
        if found[1].strip("/ ") in quantities and found[1][0] == "/":
            return found[0]
        if found[1] in quantities:
            raise InputError(f"Cannot read {found[0]!r} in {where} write a product with *, as in 2*{found[1]}.")
        if convert is None or re.search(r"\[|\.OD\b", text) and not measured(found[0], found[0], "a value").time:
            raise InputError(
                f"Cannot convert {found[0]!r} in {where} give a plain number in the unit of what it is compared with."
            )
        return repr(convert(found[0]))

    def placeholder(found: re.Match[str]) -> str:
        """The parser knows neither brackets nor dots, and would take a species called `pi` for the constant."""
        name = "".join(found[0].split())
        if name not in quantities and not re.fullmatch(_ID, name):
            raise unknown_name(f"name in {where}", name, quantities)
        if name not in quantities:
            return name
        meanings[symbol(f"quantity_{found.start()}_")] = quantities[name].formula
        return f"quantity_{found.start()}_"

    if len(text) > MAX_FORMULA_LENGTH:
        return None
    node = libsbml().parseL3Formula(_NAME.sub(placeholder, _WITH_A_UNIT.sub(plain_number, text)))
    formula = MathReader().read(node, f"The formula {text!r}") if node else None
    if formula is None or any(node.op in ("call", "draw", "delay", "rateOf") for node in walk([formula])):
        return None
    for name in (name for name in symbols(formula) if symbol(name) not in meanings):
        raise unknown_name(f"name in {where}", name, quantities)
    return substitute(formula, meanings)
