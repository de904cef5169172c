"""What a generated file says about itself, in an SBML annotation."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree

from sbmlgen.base.errors import InputError

NAMESPACE = "urn:sbmlgen:model"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Annotation:
    horizon: float | None = None
    expected: Mapping[str, int] = field(default_factory=dict)  # the right value of each output signal

    def to_xml(self) -> str:
        outputs = "".join(f'<sbmlgen:output signal="{name}" value="{bit}"/>' for name, bit in self.expected.items())
        attributes = f'xmlns:sbmlgen="{NAMESPACE}" version="{FORMAT_VERSION}" horizon="{self.horizon!r}"'
        return f"<sbmlgen:model {attributes}>{outputs}</sbmlgen:model>"

    @classmethod
    def from_xml(cls, annotation: str, origin: str) -> "Annotation":
        """Other tools' annotations may lean on namespaces declared elsewhere, so only our element is parsed."""
        found = re.search(r"<sbmlgen:model\b[^>]*?(/>|>.*?</sbmlgen:model>)", annotation, re.DOTALL)
        if not found:
            return cls()
        try:
            element = ElementTree.fromstring(f'<a xmlns:sbmlgen="{NAMESPACE}">{found[0]}</a>')[0]
            version, horizon = int(element.attrib["version"]), float(element.attrib["horizon"])
            expected = {output.attrib["signal"]: int(output.attrib["value"]) for output in element}
        except (ElementTree.ParseError, KeyError, ValueError):
            version, horizon, expected = 0, math.nan, {}
        if version > FORMAT_VERSION:
            raise InputError(f"{origin} was written by a later sbmlgen (format {version}). Upgrade sbmlgen.")
        if not 0 < horizon < math.inf:
            raise InputError(f"{origin} has a damaged sbmlgen annotation. Generate it again, or delete the annotation.")
        return cls(horizon, expected)
