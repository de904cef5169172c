"""From a file, as saved, to an SBML document that is safe to hand to libSBML."""

import contextlib
import re
from typing import Any
from xml.parsers import expat

from sbmlgen.base.errors import InputError
from sbmlgen.sbml.description_removal import without_descriptions
from sbmlgen.sbml.library import LoggedProblem, errors_in, libsbml

MAX_FILE_BYTES = 64 * 2**20
MAX_XML_DEPTH = 1_000
MAX_OPERANDS = 10_000
_UNDEFINED_UNIT = 10313  # libSBML's code
READ_PACKAGES = {"comp", "distrib"}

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


def parse(sbml: str, origin: str) -> tuple[Any, list[str]]:
    """A libSBML document with a model, and a notice if flawed descriptions had to be left out of it."""
    _check_level(sbml, origin)
    document, problems = _read(sbml)
    notices = []
    if problems or set(required_packages(sbml)) - READ_PACKAGES:
        document, remaining = _read(without_descriptions(sbml))
        if remaining:  # the first reading has the file's own line numbers
            first = next((p for p in problems if p.text == remaining[0].text), remaining[0])
            more = f" ({len(remaining) - 1} more follow; `sbmlgen check` lists all)" if len(remaining) > 1 else ""
            raise InputError(f"{origin} is not valid SBML, {first}{more}. Repair the file.")
        notices = ["The file has flaws in parts that cannot affect a run; `sbmlgen check` lists them." * bool(problems)]
    if document.getModel() is None:
        raise InputError(f"{origin} holds no SBML model. Give an SBML or Antimony file.")
    return document, notices


def _read(sbml: str) -> tuple[Any, list[LoggedProblem]]:
    """Of libSBML's checks, only the cheap ones on ids: our reader catches whatever else would change a result."""
    lib = libsbml()
    document = lib.readSBMLFromString(sbml)
    # Whether an unknown package matters is judged later, and by name.
    for code in (lib.RequiredPackagePresent, lib.UnrequiredPackagePresent):
        document.getErrorLog().removeAll(code)
    if not errors_in(document) and not document.isPackageEnabled("comp"):  # that is checked once it is flat
        for category in ("GENERAL", "MATHML", "SBO", "UNITS"):
            document.setConsistencyChecks(getattr(lib, f"LIBSBML_CAT_{category}_CONSISTENCY"), False)
        for category in ("OVERDETERMINED_MODEL", "MODELING_PRACTICE"):
            document.setConsistencyChecks(getattr(lib, f"LIBSBML_CAT_{category}"), False)
        document.checkConsistency()
    document.getErrorLog().removeAll(_UNDEFINED_UNIT)  # units are never converted
    return document, errors_in(document)


def _check_level(sbml: str, origin: str) -> None:
    name, attributes = root_element(sbml)
    namespace = attributes.get(":".join(["xmlns", *name.split(":")[:-1]]), "")
    implied = re.fullmatch(r"http://www\.sbml\.org/sbml/level(\d)(?:/version(\d))?(?:/core)?", namespace)
    level, version = (attributes.get(key, "").strip() for key in ("level", "version"))
    if implied and level and version and (level, version) != (implied[1], implied[2] or version):
        raise InputError(
            f"{origin} says that it is SBML Level {level} Version {version}, but its namespace is that of Level "
            f'{implied[1]} Version {implied[2] or 1}. Make them match, most likely with level="{implied[1]}" '
            f'version="{implied[2] or 1}" in the <sbml> element.'
        )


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
    """The packages that the root element marks as required."""
    attributes = root_element(sbml)[1]
    flags = {name.partition(":")[0]: flag for name, flag in attributes.items() if name.endswith(":required")}
    named = {prefix: re.search(r"/(\w+)/version\d+$", attributes.get(f"xmlns:{prefix}", "")) for prefix in flags}
    return [found[1] if found else prefix for prefix, found in named.items() if flags[prefix].strip() in ("true", "1")]
