"""A model's parts as frames, for people to read."""

from typing import Any

import pandas as pd

from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml


def species(document: Document) -> pd.DataFrame:
    network = document.network
    rows = [
        (name, network.start_values.get(name), document.quantities[name].unit, network.compartments.get(name, ""))
        for name in network.species
    ]
    return pd.DataFrame(rows, columns=["species", "start amount", "unit", "compartment"])


def parameters(document: Document) -> pd.DataFrame:
    network = document.network
    names = [name for name, output in document.quantities.items() if output.kind in ("parameter", "size")]
    values = network.evaluator([document.quantities[name].formula for name in names])(network.start)
    rows = [(name, float(value), document.quantities[name].unit) for name, value in zip(names, values, strict=True)]
    return pd.DataFrame(rows, columns=["parameter", "value", "unit"])


def reactions(document: Document) -> pd.DataFrame:
    def side(references: list[Any]) -> str:
        counts = (
            f"{r.getStoichiometry():g} " * (r.isSetStoichiometry() and r.getStoichiometry() != 1) for r in references
        )
        return " + ".join(count + r.getSpecies() for count, r in zip(counts, references, strict=True)) or "∅"

    parsed = document.editable()
    rows = [
        (r.getId(), " → ".join(map(side, editing.references(r))), _text(r.getKineticLaw()))
        for r in parsed.getModel().getListOfReactions()
    ]
    return pd.DataFrame(rows, columns=["reaction", "equation", "kinetic law"])


def events(document: Document) -> pd.DataFrame:
    parsed = document.editable()
    rows = [
        (
            e.getId(),
            _text(e.getTrigger()),
            "; ".join(f"{a.getVariable()} = {_text(a)}" for a in e.getListOfEventAssignments()),
        )
        for e in parsed.getModel().getListOfEvents()
    ]
    return pd.DataFrame(rows, columns=["event", "trigger", "assignments"])


def _text(element: Any) -> str:
    settings = libsbml().L3ParserSettings()
    settings.setParseUnits(False)
    written = element is not None and element.isSetMath()
    return str(libsbml().formulaToL3StringWithSettings(element.getMath(), settings)) if written else ""
