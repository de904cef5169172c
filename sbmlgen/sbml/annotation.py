"""What a generated file says about itself, in SBML annotations."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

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
        if (element := _our_element("model", annotation, origin)) is None:
            return cls()
        with contextlib.suppress(KeyError, ValueError):
            expected = {output.attrib["signal"]: int(output.attrib["value"]) for output in element}
            if 0 < (horizon := float(element.attrib["horizon"])) < math.inf:
                return cls(horizon, expected)
        raise _damaged(origin)


@dataclass(frozen=True)
class UncertainInput:
    """On a parameter: it is the random factor, of mean 1, in the value that the user calls `name`.

    The `factors` of a fit's draws replace its distribution. Those with one `fit` belong together row by row.
    """

    name: str
    factors: tuple[float, ...] = ()
    fit: str = ""

    def to_xml(self) -> str:
        attributes = f'xmlns:sbmlgen="{NAMESPACE}" version="{FORMAT_VERSION}" name={quoteattr(self.name)}'
        factors = " ".join(f"{factor:.12g}" for factor in self.factors)
        return f'<sbmlgen:uncertain {attributes} fit="{self.fit}">{factors}</sbmlgen:uncertain>'

    @classmethod
    def from_xml(cls, annotation: str, origin: str) -> "UncertainInput | None":
        if (element := _our_element("uncertain", annotation, origin)) is None:
            return None
        with contextlib.suppress(KeyError, ValueError):
            return cls(element.attrib["name"], tuple(map(float, (element.text or "").split())), element.get("fit", ""))
        raise _damaged(origin)


def _our_element(tag: str, annotation: str, origin: str) -> ElementTree.Element | None:
    """Other tools' annotations may lean on namespaces declared elsewhere, so only our element is parsed."""
    if not (found := re.search(rf"<sbmlgen:{tag}\b[^>]*?(/>|>.*?</sbmlgen:{tag}>)", annotation, re.DOTALL)):
        return None
    try:
        element = ElementTree.fromstring(f'<a xmlns:sbmlgen="{NAMESPACE}">{found[0]}</a>')[0]
        version = int(element.attrib["version"])
    except (ElementTree.ParseError, KeyError, ValueError):
        raise _damaged(origin) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{origin} was written by a later sbmlgen (format {version}). Upgrade sbmlgen.")
    return element


def _damaged(origin: str) -> InputError:
    return InputError(f"{origin} has a damaged sbmlgen annotation. Generate it again, or delete the annotation.")
