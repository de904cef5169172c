"""Read the outputs that a user selects, by name or as formulas."""

import dataclasses
import re
from collections.abc import Iterable

from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.typed_formulas import NAME
from sbmlgen.sbml.typed_values import FileUnits


def read_selection(items: Iterable[str], units: FileUnits) -> tuple[Output, ...]:
    """Each item is one of the model's quantities, or `name=formula`. The same item twice gives one column."""
    selected: dict[str, Output] = {}
    for item in items:
        if not isinstance(item, str):
            raise InputError(f'Select by name, as in ["A", "[A]", "total=A+B"], not with {item!r}.')
        output = _read_output(item.strip(), units)
        if selected.setdefault(output.name, output) != output:
            raise InputError(f"Two columns would be called {output.name!r}. Give the formula another name.")
    return tuple(selected.values())


def _read_output(item: str, units: FileUnits) -> Output:
    quantities = units.quantities
    if (name := "".join(item.split())) in quantities:
        return quantities[name]
    if not (named := re.fullmatch(r"([^\W\d]\w*)\s*=(?!=)(.*)", item, re.DOTALL)):
        if NAME.fullmatch(item) or not re.search(r"[-+*/^(<>=]", item):
            raise unknown_name("output", item, quantities)
        raise InputError(f"Cannot read the output {item[:80]!r}. Give a formula a name, as in total=A+B.")
    if (formula := units.formula(named[2], f"the formula for {named[1]}:")) is None:
        raise InputError(f"Cannot read {named[2][:80]!r} as a formula. Write it like share=A/(A + B).")
    alias = quantities.get(named[2].strip())
    return dataclasses.replace(alias, name=named[1]) if alias else Output(named[1], formula, "formula")
