"""SBML to Antimony text that reads back as the same model."""

import re
from pathlib import Path

from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.processes import call_in_child
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.fidelity import what_differs
from sbmlgen.sbml.flattening import to_flat_sbml
from sbmlgen.sbml.library import libsbml

_SECONDS = 300


def to_antimony(sbml: str, *, plain: bool) -> tuple[str, dict[str, str]]:
    """The text, and the new name of each result column that Antimony had to rename. `plain` drops all descriptions."""
    # Antimony keeps the draws of uncertain values, but not the note that their means are typical of them.
    before = Document(sbml.replace("sbmlgen:uncertain", "sbmlgen:drawn"), "the model").network
    text = call_in_child(_translate, _stripped(sbml, plain), timeout=_SECONDS)
    try:
        after = Document(to_flat_sbml(text, "the Antimony text", Path()), "the Antimony text").network
    except InputError as error:
        raise Refusal(f"Antimony cannot read back its own translation ({error}) Export as SBML instead.") from None
    kept = {*after.variables, *after.outputs}
    renamed = {}
    for name in {**before.variables, **before.outputs}:
        if name not in kept:
            renamed[name] = next(
                (name + "_" * n for n in range(1, 9) if name + "_" * n in kept - set(before.outputs)), name
            )
    if lost := what_differs(before, after, renamed):
        raise Refusal(f"Antimony's translation of this model changes {lost}. Export as SBML instead.")
    return text, renamed


def _stripped(sbml: str, plain: bool) -> str:
    """Free text is the likeliest thing to break out of its quotes, so little of it is kept."""
    # Antimony would read a number's unit back as a parameter.
    document = libsbml().readSBMLFromString(re.sub(r"(<cn\b[^>]*?)\s\w+:units=(\"[^\"]*\"|'[^']*')", r"\1", sbml))
    for element in document.getListOfAllElements():
        element.unsetAnnotation()
        if plain or "```" in element.getNotesString():
            element.unsetNotes()
        if plain:
            element.unsetSBOTerm()
        if plain or not element.getName().isprintable() or set(element.getName()) & set('"\\'):
            element.unsetName()
    return str(libsbml().writeSBMLToString(document))


def _translate(sbml: str) -> str:
    import antimony

    antimony.clearPreviousLoads()
    if antimony.loadSBMLString(sbml) < 0:
        raise Refusal(f"Antimony cannot translate the model: {' '.join(antimony.getLastError().split())[:300]}")
    return str(antimony.getAntimonyString(antimony.getMainModuleName()))
