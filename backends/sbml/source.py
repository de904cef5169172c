"""From a file, as saved, to one flat SBML document that is safe to hand to libSBML."""

import re
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse
from xml.parsers import expat

from backends.errors import InputError
from backends.files import read_text
from backends.sbml.library import errors_in, libsbml

MAX_FILE_BYTES = 64 * 2**20
MAX_XML_DEPTH = 1_000
MAX_OPERANDS = 10_000
MAX_SUBMODELS = 1_000
MAX_FLAT_ELEMENTS = 2_000_000

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"


def to_flat_sbml(text: str, origin: str, folder: Path | None) -> str:
    """SBML or Antimony text as SBML without submodels. References to other files start from `folder`, if any."""
    if not text.strip():
        raise InputError(f"{origin} is empty. Give an SBML or Antimony file.")
    if not text.lstrip().startswith("<") and folder is not None:
        from backends.sbml.antimony_text import from_antimony

        text = from_antimony(text, origin, folder)
    text = vetted_xml(text, origin)
    return _flattened(text, origin, folder) if _COMP in text else text


def vetted_xml(text: str, origin: str) -> str:
    """Well-formed XML with a UTF-8 declaration, no entities, and a shape that cannot overflow a parser's stack."""
    # Line numbers in later messages must still be the file's own.
    lead = re.match(r"\s*(<\?xml\s[^>]*\?>)?", text)
    assert lead
    text = _DECLARATION + "\n" * lead[0].count("\n") + text[lead.end() :]
    parser = expat.ParserCreate()
    children = [0]

    def refuse(problem: str) -> None:
        raise InputError(f"{origin}, line {parser.CurrentLineNumber}: {problem}")

    def start(name: str, attributes: object) -> None:
        children[-1] += 1
        children.append(0)
        if len(children) > MAX_XML_DEPTH:
            refuse(f"elements are nested deeper than the limit of {MAX_XML_DEPTH}. Simplify the formula.")

    def end(name: str) -> None:
        if children.pop() > MAX_OPERANDS and name.endswith(("apply", "piecewise")):
            refuse(f"a formula has more than the limit of {MAX_OPERANDS} operands. Split it over several rules.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE is not allowed, nor are entities. Remove it.")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{origin}, line {error.lineno}: not well-formed XML ({reason}). Repair the file.") from None
    return text


def parse(sbml: str, origin: str) -> Any:
    """A libSBML document with a model, at Level 2 or 3."""
    lib = libsbml()
    document = lib.readSBMLFromString(sbml)
    # Whether an unknown package matters is judged later, and by name.
    for code in (lib.RequiredPackagePresent, lib.UnrequiredPackagePresent):
        document.getErrorLog().removeAll(code)
    if problems := errors_in(document):
        more = f" ({len(problems) - 1} more follow; `sbmlgen check` lists all)" if len(problems) > 1 else ""
        raise InputError(f"{origin} is not valid SBML, {problems[0]}{more}. Repair the file.")
    if document.getModel() is None:
        raise InputError(f"{origin} holds no SBML model. Give an SBML or Antimony file.")
    if document.getLevel() < 2:
        raise InputError(f"{origin} is SBML Level 1. Convert it to Level 2 or 3 first, with COPASI for example.")
    return document


def _flattened(sbml: str, origin: str, folder: Path | None) -> str:
    lib = libsbml()
    with tempfile.TemporaryDirectory() as scratch:
        copies = _LocalCopies(Path(scratch))
        main = copies.add(sbml, origin, folder)
        copies.check_expansion(main, origin)
        document = lib.readSBMLFromFile(str(main))
        if not document.isPackageEnabled("comp"):
            return sbml
        options = lib.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        if document.convert(options) != lib.LIBSBML_OPERATION_SUCCESS:
            reason = next(iter(errors_in(document)), "libSBML gave no reason")
            raise InputError(f"{origin}: its submodels cannot be flattened, {reason}. Repair the references.")
        return lib.writeSBMLToString(document)


class _LocalCopies:
    """Vetted copies of a comp model's files, so that libSBML opens nothing that we have not checked."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._copy_of: dict[Path, Path] = {}
        self._documents: dict[str, Any] = {}

    def add(self, sbml: str, origin: str, folder: Path | None, source: Path | None = None) -> Path:
        if len(self._documents) >= 100:
            raise InputError(f"{origin}: the model draws on more than the limit of 100 files. Flatten part of it.")
        copy = self._folder / f"{len(self._documents)}.xml"
        document = self._documents[copy.name] = parse(sbml, origin)
        if source:
            self._copy_of[source] = copy
        comp = document.getPlugin("comp")
        for external in comp.getListOfExternalModelDefinitions() if comp else ():
            address = urlparse(external.getSource())
            if folder is None:
                raise InputError(f"{origin} refers to another file, {external.getSource()!r}. Flatten the model first.")
            path = (folder / unquote(address.path)).resolve()
            if address.scheme not in ("", "file") or address.netloc or not path.is_file():
                raise InputError(
                    f"{origin} refers to {external.getSource()!r}, which is not a local file. "
                    "Put that model beside this one and refer to it by its file name."
                )
            if path not in self._copy_of:
                self.add(vetted_xml(read_text(path, MAX_FILE_BYTES), str(path)), str(path), path.parent, path)
            external.setSource(self._copy_of[path].name)
        copy.write_bytes(libsbml().writeSBMLToString(document).encode())
        return copy

    def check_expansion(self, main: Path, origin: str) -> None:
        pending, instances, elements = [(main.name, "")], 0, 0
        while pending:
            file, name = pending.pop()
            document = self._documents[file]
            comp = document.getPlugin("comp")
            instances += 1
            if name and comp and (external := comp.getExternalModelDefinition(name)):
                pending.append((external.getSource(), external.getModelRef()))
            else:
                model = (comp.getModelDefinition(name) if name and comp else None) or document.getModel()
                elements += model.getListOfAllElements().getSize()
                parts = model.getPlugin("comp")
                pending += [(file, part.getModelRef()) for part in (parts.getListOfSubmodels() if parts else ())]
            if instances > MAX_SUBMODELS or elements > MAX_FLAT_ELEMENTS:
                raise InputError(
                    f"{origin} contains itself, or expands past the limit of {MAX_SUBMODELS:,} submodels or "
                    f"{MAX_FLAT_ELEMENTS:,} elements. Check its submodel references."
                )
