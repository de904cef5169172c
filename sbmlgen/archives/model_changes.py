"""The models of a SED-ML document: their XML with the changes applied, and what an XPath in them points at."""

import copy
import dataclasses
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from lxml import etree

from sbmlgen.archives import kisao
from sbmlgen.archives.archive import Files
from sbmlgen.archives.sedml_records import Calculation, Change, Experiment, Unsupported, Variable
from sbmlgen.base.errors import InputError, Refusal, unknown_name
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, fold, symbol, symbols
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.source import vetted_xml

_SBML_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d)?(/core)?/?")
_ATTRIBUTE = re.compile(r"(.*)/@([\w.:-]+)\s*", re.DOTALL)
_VALUE_ATTRIBUTES = ("", "value", "size", "volume", "stoichiometry", "initialAmount", "initialConcentration")
_TERMS = {"amount": kisao.AMOUNT, "concentration": kisao.CONCENTRATION, "particleNumber": kisao.PARTICLE_NUMBER}
_AGGREGATES: dict[str, Callable[..., Any]] = {
    "min": np.nanmin,
    "max": np.nanmax,
    "sum": np.nansum,
    "product": np.nanprod,
}


def calculate(calculation: Calculation, values: Mapping[str, Any], random: np.random.Generator | None = None) -> Any:
    known = {**values, **calculation.parameters}
    for name in (name for name in symbols(calculation.formula) if name not in known):
        raise unknown_name("name in a SED-ML formula:", name, known)

    def visit(node: Formula, args: list[Any]) -> Any:
        if node.op == "aggregate":
            return _AGGREGATES[node.value](args[0])
        if node.op in ("call", "delay", "rateOf", "time"):
            raise Refusal(f"A SED-ML formula uses {node.value or node.op}, which SED-ML does not define. Remove it.")
        operands = {str(i): arg for i, arg in enumerate(args)}
        return evaluate(Formula(node.op, map(symbol, operands), node.value), operands or known, 0.0, random)

    return fold([calculation.formula], visit)[0]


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

    @cached_property
    def document(self) -> Document:
        text = etree.tostring(self.root, encoding="unicode") if self.edited else self.files.text(self.location)
        return Document(self.files.flatten(text, self.location), self.files.describe(self.location))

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

    def quantity(self, target: str, terms: tuple[str, ...] = ()) -> Output | None:
        """What a target stands for, or None if it is nothing that has a value in the model.

        A species means what its id means in the model's formulas, unless a term or an attribute says otherwise.
        """
        elements, attribute = self.find(target)
        if len(elements) > 1:
            raise InputError(f"The target {target!r} matches {len(elements)} elements. Make it match one.")
        name, document = elements[0].get("id") or elements[0].get("name", ""), self.document
        if any(etree.QName(above).localname == "kineticLaw" for above in elements[0].iterancestors()):
            name = f"{next(elements[0].iterancestors('{*}reaction')).get('id')}.{name}"
        nested = next(elements[0].iterancestors("{*}modelDefinition"), None) is not None
        if nested or name not in document.quantities or attribute not in _VALUE_ATTRIBUTES:
            return None
        if document.quantities[name].kind != "amount":
            return document.quantities[name]
        asked = set(map(term_of, terms))
        diluted = kisao.CONCENTRATION in asked or attribute == "initialConcentration"
        counted = bool(asked & {kisao.AMOUNT, kisao.PARTICLE_NUMBER}) or attribute == "initialAmount"
        return document.quantities[f"[{name}]" if diluted or not counted and name in document.network.volumes else name]

    def edit(self, change: Change, value: float | None = None) -> "ChangedModel":
        """A copy with the XML changed. `value` is the result of the change's calculation, if it has one."""
        model = dataclasses.replace(self, root=copy.deepcopy(self.root), edited=True)
        elements, attribute = model.find(change.target)
        for element in elements:
            if change.kind in ("addXML", "changeXML", "removeXML"):
                model._edit_xml(element, attribute, change)
            else:
                model._set_attribute(element, attribute, change, change.text if value is None else repr(float(value)))
        return model

    def _edit_xml(self, element: Any, attribute: str, change: Change) -> None:
        if attribute and change.kind == "removeXML":
            element.attrib.pop(self._qualified(attribute), None)
            return
        if attribute or element.getparent() is None and change.kind != "addXML":
            raise InputError(
                f"The {change.kind} of {change.target!r} must target an element inside the model. Correct it."
            )
        own = etree.QName(self.root).namespace
        prefixes = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in {"sbml": own, **self.namespaces}.items())
        new = list(_parsed(f'<new xmlns="{own}" {prefixes}>{change.text}</new>', f"The newXML for {change.target}"))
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

    def _set_attribute(self, element: Any, attribute: str, change: Change, text: str) -> None:
        kind = etree.QName(element).localname
        if not attribute:  # the element's value is meant
            by_amount = element.get("hasOnlySubstanceUnits") in ("true", "1") or term_of(change.symbol) == kisao.AMOUNT
            by_amount = by_amount and term_of(change.symbol) != kisao.CONCENTRATION
            attribute = {
                "species": "initialAmount" if by_amount else "initialConcentration",
                "compartment": "size",
                "speciesReference": "stoichiometry",
                **dict.fromkeys(("parameter", "localParameter"), "value"),
            }.get(kind, "")
            if not attribute:
                raise InputError(f"The target {change.target!r} is a {kind}, which has no value. Name an attribute.")
            for assignment in self.root.xpath(
                "*/*/*[local-name()='initialAssignment'][@symbol=$name]", name=element.get("id", "")
            ):
                if etree.QName(element.getparent().getparent()).localname != "kineticLaw":
                    self._edit_xml(assignment, "", Change("removeXML", change.target))
        if attribute in ("initialAmount", "initialConcentration"):
            for other in ("initialAmount", "initialConcentration"):
                element.attrib.pop(other, None)
        element.set(self._qualified(attribute), text)

    def _qualified(self, attribute: str) -> str:
        prefix, _, name = attribute.rpartition(":")
        uri = {**self.root.nsmap, **self.namespaces}.get(prefix) if prefix else None
        return f"{{{uri}}}{name}" if uri and not _SBML_CORE.fullmatch(uri) else name


def _parsed(xml: str, origin: str) -> Any:
    try:
        return etree.fromstring(
            vetted_xml(xml, origin).encode(), etree.XMLParser(huge_tree=True, resolve_entities=False)
        )
    except etree.XMLSyntaxError as error:
        raise InputError(f"{origin} is not well-formed XML ({error.msg}). Repair it.") from None


def value_in(model: ChangedModel, document: Document, variable: Variable, time: float = 0.0) -> float:
    """The value that a variable of a calculation has at the start of `document`."""
    if not variable.target and kisao.TIME in map(term_of, variable.terms):
        return time
    if (quantity := model.quantity(variable.target, variable.terms)) is not None:
        return float(evaluate(quantity.formula, document.network.start_values, time))
    (element,), attribute = model.find(variable.target)
    try:
        return float(element.get(attribute))
    except (TypeError, ValueError):
        raise InputError(f"The target {variable.target!r} of {variable.id!r} has no value. Correct it.") from None


class Models:
    """Each model of an experiment, made when it is first needed."""

    def __init__(self, experiment: Experiment, files: Files) -> None:
        self._experiment, self._files = experiment, files
        self._made: dict[str, ChangedModel] = {}
        self._open: list[str] = []

    def __getitem__(self, name: str) -> ChangedModel:
        if name not in self._experiment.models:
            raise unknown_name("model", name, self._experiment.models)
        if name in self._open or len(self._open) > 100:
            raise InputError(f"The model {name!r} is derived from itself, or through over 100 others. Break the chain.")
        if name not in self._made:
            self._open.append(name)
            try:
                self._made[name] = self._make(name)
            finally:
                self._open.pop()
        return self._made[name]

    def _make(self, name: str) -> ChangedModel:
        experiment, source = self._experiment, self._experiment.models[name]
        if source.language and "sbml" not in source.language.lower():
            raise Refusal(
                f"The model {name!r} is in {source.language}, and only SBML is supported. Convert it to SBML."
            )
        if (base := source.source.removeprefix("#")) in experiment.models and base != name:
            model = self[base]
        else:
            location = self._files.locate(source.source, experiment.location)
            root = _parsed(self._files.text(location), self._files.describe(location))
            model = ChangedModel(self._files, location, experiment.namespaces, root)
        for change in source.changes:
            if isinstance(change, Unsupported):
                raise Refusal(change.reason)
            value = None
            if change.calculation:
                owners = {v: model if v.model in ("", name) else self[v.model] for v in change.calculation.variables}
                value = calculate(change.calculation, {v.id: value_in(m, m.document, v) for v, m in owners.items()})
            model = model.edit(change, value)
        return model
