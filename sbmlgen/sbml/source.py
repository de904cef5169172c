"""From a file, as saved, to an SBML document that is safe to hand to libSBML."""

import contextlib
import re
from typing import Any
from xml.parsers import expat

from sbmlgen.base.errors import InputError
from sbmlgen.sbml.library import errors_in, libsbml

MAX_FILE_BYTES = 64 * 2**20
MAX_XML_DEPTH = 1_000
MAX_OPERANDS = 10_000

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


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

    def start(name: str, attributes: dict[str, str]) -> None:
        if attributes.get("base", "10").strip() != "10" and name.rpartition(":")[2] == "cn":  # libSBML ignores it
            refuse("a number has a base other than 10, which simulators do not read. Write it in decimal.")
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


def root_element(xml: str) -> tuple[str, dict[str, str]]:
    """The name and the attributes of the outermost element. The name is empty if the text does not start as XML."""
    parser = expat.ParserCreate("utf-8")
    roots: list[tuple[str, dict[str, str]]] = []

    def stop(*_: object) -> None:
        raise expat.ExpatError

    parser.StartElementHandler = lambda name, attributes: roots.append((name, attributes))
    parser.StartDoctypeDeclHandler = stop
    xml = xml.lstrip()
    with contextlib.suppress(expat.ExpatError):
        for at in range(0, len(xml), 4096):
            parser.Parse(xml[at : at + 4096])
            if roots:
                break
    return roots[0] if roots else ("", {})


def required_packages(sbml: str) -> list[str]:
    """The prefixes of the packages that the root element marks as required."""
    flags = {name.partition(":")[0]: flag for name, flag in root_element(sbml)[1].items() if name.endswith(":required")}
    return [prefix for prefix, flag in flags.items() if flag.strip() in ("true", "1")]
