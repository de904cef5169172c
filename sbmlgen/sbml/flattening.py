"""From SBML or Antimony text to one SBML model without submodels."""

from pathlib import Path

from sbmlgen.base.errors import InputError
from sbmlgen.sbml.antimony_text import from_antimony
from sbmlgen.sbml.comp import Neighbours, flattened
from sbmlgen.sbml.source import vetted_xml

_COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"


def to_flat_sbml(text: str, origin: str, place: Path | Neighbours) -> str:
    """SBML or Antimony text as SBML without submodels. `place` is where the files that it refers to are."""
    if not text.strip():
        raise InputError(f"{origin} is empty. Give an SBML or Antimony file.")
    if not text.lstrip().startswith("<") and isinstance(place, Path):
        text = from_antimony(text, origin, place)
    text = vetted_xml(text, origin)
    if _COMP in text:
        text = flattened(text, origin, Neighbours.in_folder(place) if isinstance(place, Path) else place)
    return text
