"""A model's XML with SED-ML's edits, and what an XPath in it points at."""

import copy
import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lxml import etree

from sbmlgen.archives import kisao
from sbmlgen.archives.archive import Files, parsed_xml
from sbmlgen.archives.sedml_records import Change
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.document import Document

_SBML_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d)?(/core)?/?")
_ATTRIBUTE = re.compile(r"(.*)/@([\w.:-]+)\s*", re.DOTALL)
# The attributes that hold the value of each kind of element. The last is the one that is written.
_VALUE_ATTRIBUTES = {
    "species": ("initialConcentration", "initialAmount"),
    "compartment": ("volume", "size"),
    "speciesReference": ("stoichiometry",),
    **dict.fromkeys(("parameter", "localParameter"), ("value",)),
}
_TERMS = {"amount": kisao.AMOUNT, "concentration": kisao.CONCENTRATION, "particleNumber": kisao.PARTICLE_NUMBER}
_TRACER = "sbmlgen traces this element"


def term_of(text: str) -> int:
    """A variable's symbol or term as a KiSAO number. Earlier versions spell them urn:sedml:symbol:time."""
    return kisao.number(text) or {**_TERMS, "time": kisao.TIME}.get(text.rpartition(":")[2], -1)


@dataclass(frozen=True, eq=False)
class ChangedModel:
    """A model's XML, with the changes made so far."""

    files: Files
    location: str
    namespaces: Mapping[str, str]
    root: Any
    edited: bool = False
    _quantities: dict[tuple[str, tuple[str, ...]], list[Output]] = field(default_factory=dict)

    @cached_property
    def document(self) -> Document:
        text = etree.tostring(self.root, encoding="unicode") if self.edited else self.files.text(self.location)
        origin = self.files.describe(self.location) + ", as the SED-ML changes it" * self.edited
        return Document(self.files.flatten(text, self.location), origin)

    @property
    def has_submodels(self) -> bool:
        return self.root.find(".//{*}submodel") is not None

    def find(self, target: str) -> tuple[list[Any], str]:
        """The elements that an XPath selects, and the attribute at its end, if any."""
        path, attribute = found.groups() if (found := _ATTRIBUTE.fullmatch(target)) else (target, "")
        # Files often bind the prefix to another SBML level than the model's, or not at all.
        own = etree.QName(self.root).namespace
        declared = {prefix: uri for prefix, uri in self.root.nsmap.items() if prefix} | dict(self.namespaces)
        prefixes = {prefix: own if _SBML_CORE.fullmatch(uri) else uri for prefix, uri in declared.items() if uri}
        try:
            elements = self.root.xpath(path, namespaces={"sbml": own} | prefixes)
        except etree.XPathError as error:
            raise InputError(f"The target {target!r} is not valid XPath ({error}). Correct it.") from None
        if not isinstance(elements, list) or not elements or not all(map(etree.iselement, elements)):
            raise InputError(f"The target {target!r} matches no element of {self.location}. Correct it.")
        return elements, attribute

    def quantities(self, target: str, terms: tuple[str, ...] = ()) -> list[Output]:
        """What a target stands for, or nothing if it has no value in the model. A submodel may be used many times.

        A species means what its id means in the model's formulas, unless a term or an attribute says otherwise.
        """
        if (target, terms) not in self._quantities:
            elements, attribute = self.find(target)
            kinds = [etree.QName(element).localname for element in elements]
            valued = not attribute or all(attribute in _VALUE_ATTRIBUTES.get(kind, ()) for kind in kinds)
            names = [name for name in self._flat_names(target) if name in self.document.quantities] if valued else []
            self._quantities[target, terms] = [self._measured(name, attribute, terms) for name in names]
        return self._quantities[target, terms]

    def _flat_names(self, target: str) -> list[str]:
        """Flattening renames and replaces elements, so they are given a name by which to find them afterwards."""
        elements = self.find(target)[0]
        if self.has_submodels:
            traced = self._copy()
            for element in traced.find(target)[0]:
                element.set("name", _TRACER)
            flat = self.files.flatten(etree.tostring(traced.root, encoding="unicode"), self.location)
            found = parsed_xml(flat, self.location).xpath("//*[@name=$tracer]", tracer=_TRACER)
            # One that a submodel's element has replaced lends it its id.
            elements = found or [e for e in elements if next(e.iterancestors("{*}modelDefinition"), None) is None]
            if not elements:
                raise InputError(
                    f"The target {target!r} is in a submodel that is not used, or the outer model replaces it. "
                    "Give the outer model's element as the target."
                )
        return [_name_of(element) for element in elements]

    def _measured(self, name: str, attribute: str, terms: tuple[str, ...]) -> Output:
        document, asked = self.document, set(map(term_of, terms))
        if document.quantities[name].kind != "amount":
            return document.quantities[name]
        counted = bool(asked & {kisao.AMOUNT, kisao.PARTICLE_NUMBER})
        diluted = kisao.CONCENTRATION in asked or attribute == "initialConcentration" and not counted
        usual = not counted and attribute != "initialAmount" and name in document.network.volumes
        if (diluted or usual) and f"[{name}]" not in document.quantities:
            raise InputError(f"{name} is in a compartment without a size, so it has no concentration. Use its amount.")
        return document.quantities[f"[{name}]" if diluted or usual else name]

    def _copy(self) -> "ChangedModel":
        return dataclasses.replace(self, root=copy.deepcopy(self.root), edited=True, _quantities={})

    def edit(self, change: Change, text: str) -> "ChangedModel":
        """A copy with the XML changed to the letter. `text` is the new XML, or the attribute's new value."""
        model = self._copy()
        elements, attribute = model.find(change.target)
        for element in elements:
            if change.kind in ("addXML", "changeXML", "removeXML"):
                model._edit_xml(element, attribute, change)
            elif not attribute:
                kind = etree.QName(element).localname
                raise InputError(f"The target {change.target!r} is a {kind}, which has no value. Name an attribute.")
            else:
                model._set_attribute(element, attribute, text)
                if attribute in _VALUE_ATTRIBUTES.get(etree.QName(element).localname, ()):
                    for overriding in _defining(element, "initialAssignment", "assignmentRule"):
                        notice(
                            f"Changing the {attribute} of {_name_of(element)} has no effect, as its "
                            f"{etree.QName(overriding).localname} takes precedence. Remove that with removeXML."
                        )
        return model

    def with_value(self, target: str, value: float, *, by_concentration: bool) -> "ChangedModel":
        """A copy in which the target starts at `value`."""
        model = self._copy()
        for element in model.find(target)[0]:
            attribute = _VALUE_ATTRIBUTES[etree.QName(element).localname][0 if by_concentration else -1]
            model._set_attribute(element, attribute, repr(float(value)))
            for assignment in _defining(element, "initialAssignment"):
                model._edit_xml(assignment, "", Change("removeXML", target))
        return model

    def _edit_xml(self, element: Any, attribute: str, change: Change) -> None:
        if attribute and change.kind == "removeXML":
            if element.attrib.pop(self._qualified(attribute), None) is None:
                raise InputError(f"The target {change.target!r} matches no attribute of {self.location}. Correct it.")
            return
        if attribute or element.getparent() is None and change.kind != "addXML":
            raise InputError(
                f"The {change.kind} of {change.target!r} must target an element inside the model. Correct it."
            )
        own = etree.QName(self.root).namespace
        prefixes = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in {"sbml": own, **self.namespaces}.items())
        new = list(parsed_xml(f'<new xmlns="{own}" {prefixes}>{change.text}</new>', f"The newXML for {change.target}"))
        for part in (part for top in new for part in top.iter(etree.Element)):
            name = etree.QName(part)
            if not name.namespace or _SBML_CORE.fullmatch(name.namespace) or "sed-ml.org" in name.namespace:
                part.tag = f"{{{own}}}{name.localname}"
        if change.kind == "addXML":
            element.extend(new)
        else:
            parent = element.getparent()
            parent[parent.index(element) : parent.index(element) + 1] = new
            if not len(parent) and etree.QName(parent).localname.startswith("listOf"):
                parent.getparent().remove(parent)  # SBML forbids an empty list

    def _set_attribute(self, element: Any, attribute: str, text: str) -> None:
        if attribute in _VALUE_ATTRIBUTES["species"]:
            for other in _VALUE_ATTRIBUTES["species"]:
                element.attrib.pop(other, None)
        element.set(self._qualified(attribute), text)

    def _qualified(self, attribute: str) -> str:
        prefix, _, name = attribute.rpartition(":")
        uri = {**self.root.nsmap, **self.namespaces}.get(prefix) if prefix else None
        return f"{{{uri}}}{name}" if uri and not _SBML_CORE.fullmatch(uri) else name


def _name_of(element: Any) -> str:
    name: str = element.get("id") or element.get("name", "")
    law = next(element.iterancestors("{*}kineticLaw"), None)
    return name if law is None else f"{law.getparent().get('id')}.{name}"


def _defining(element: Any, *kinds: str) -> list[Any]:
    """The initial assignments or rules of these kinds that give an element its value."""
    model = next(element.iterancestors("{*}model", "{*}modelDefinition"), element)
    found = model.iter(*(f"{{*}}{kind}" for kind in kinds))
    return [part for part in found if part.get("symbol", part.get("variable")) == _name_of(element)]
