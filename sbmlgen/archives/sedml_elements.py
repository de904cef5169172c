"""SED-ML's XML, read strictly: each attribute and child is either asked for or reported."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from lxml import etree

from sbmlgen.base.errors import InputError, Refusal, SbmlgenError
from sbmlgen.base.feedback import notice

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)

_REMARKS = ("notes", "annotation")
# What stands inside these is not SED-ML, or belongs to a part that is refused whole.
_OPAQUE = (*_REMARKS, "math", "newXML", "dataDescription", "parameterEstimationTask")
_LISTS = (
    "AlgorithmParameters AppliedDimensions Changes Curves DataDescriptions DataGenerators DataSets Models Outputs "
    "Parameters Ranges Simulations Styles SubPlots SubTasks Surfaces Tasks Variables"
)
_PARTS = (
    "addXML algorithm algorithmParameter analysis appliedDimension changeAttribute changeXML computeChange curve "
    "dataGenerator dataRange dataSet dependentVariable figure fill functionalRange line marker model oneStep parameter "
    "parameterEstimationReport parameterEstimationResultPlot plot2D plot3D removeXML repeatedTask report rightYAxis "
    "setValue shadedArea steadyState style subPlot subTask surface task uniformRange uniformTimeCourse value variable "
    "vectorRange waterfallPlot xAxis yAxis zAxis"
)
_ELEMENTS = {name.lower(): name for name in (*_OPAQUE, *_PARTS.split(), *(f"listOf{n}" for n in _LISTS.split()))}


def check_element_names(root: Any, origin: str) -> None:
    """An element that SED-ML does not have could have been meant for any part, so none can be trusted."""
    for child in root.iterchildren(etree.Element):
        if (name := _ELEMENTS.get(etree.QName(child).localname.lower())) is None:
            raise InputError(
                f"{origin} is not valid SED-ML, line {child.sourceline}: there is no element "
                f"<{etree.QName(child).localname}>. Correct its name, or remove it."
            )
        if name not in _OPAQUE:
            check_element_names(child, origin)


class Element:
    """One element. Asking for an attribute or a child marks it as read."""

    def __init__(self, xml: Any, origin: str) -> None:
        self.xml, self._origin = xml, origin
        written = etree.QName(xml).localname
        self.kind: str = _ELEMENTS.get(written.lower(), written)
        # An attribute with a prefix belongs to another vocabulary, such as xsi:schemaLocation.
        own = ("", etree.QName(xml).namespace)
        self._unread = {
            etree.QName(name).localname: value
            for name, value in xml.attrib.items()
            if (etree.QName(name).namespace or "") in own and name != "metaid"
        }
        self._values: dict[str, str] = {}
        self._read_children: list[Element] = []
        self._unread_children = [] if self.kind in _OPAQUE else list(xml.iterchildren(etree.Element))
        self.id = self.name = ""
        self.id, self.name = self.text("id"), self.text("name")
        if written != self.kind:
            self.mended(f"<{written}> is read as <{self.kind}>")
        for remark in _REMARKS:
            self._take(remark)

    @property
    def label(self) -> str:
        return f"the {self.kind}" + f" {self.id!r}" * bool(self.id)

    def error(self, problem: str, remedy: str = "Correct it.") -> InputError:
        return InputError(f"{self._origin}, line {self.xml.sourceline}: {self.label} {problem}. {remedy}")

    def mended(self, how: str) -> None:
        notice(f"In {self._origin}, {how}.")

    def text(self, attribute: str, *, required: bool = False) -> str:
        """Empty if the attribute is left out."""
        if attribute not in self._values:
            alike = [name for name in self._unread if name.lower() == attribute.lower()]
            if len(alike) > 1:
                raise self.error(f"has both {alike[0]} and {alike[1]}", "Remove one.")
            if alike and alike != [attribute]:
                self.mended(f"the attribute {alike[0]} is read as {attribute}")
            self._values[attribute] = self._unread.pop(alike[0]).strip() if alike else ""
        if required and not self._values[attribute]:
            raise self.error(f"has no {attribute}", "Add that attribute.")
        return self._values[attribute]

    def number(self, attribute: str) -> float:
        return self._as_number(self.text(attribute, required=True), attribute)

    def content_as_number(self) -> float:
        return self._as_number("".join(self.xml.itertext(etree.Element)).strip(), "content")

    def _as_number(self, text: str, what: str) -> float:
        if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.error(f"has {text!r} as its {what}, which is not a finite number", "Write one such as 0.5.")
        return float(text)

    def whole(self, attribute: str, low: float = -math.inf) -> int:
        if not (value := self.number(attribute)).is_integer() or value < low:
            least = f" of at least {low}" * math.isfinite(low)
            raise self.error(f"has {attribute}={self.text(attribute)!r}, which must be a whole number{least}")
        return int(Decimal(self.text(attribute)))

    def flag(self, attribute: str, default: bool | None = None) -> bool:
        """Without a `default`, the attribute is required."""
        if default is not None and not self.text(attribute):
            return default
        return self.choice(attribute, ("true", "false", "1", "0")) in ("true", "1")

    def choice(self, attribute: str, choices: Sequence[str], default: str = "", **synonyms: str) -> str:
        if not (text := self.text(attribute)) and default:
            return default
        if (meant := ({choice.lower(): choice for choice in choices} | synonyms).get(text.lower())) is None:
            listed = " or ".join(f'"{choice}"' for choice in choices if not choice.isdigit())
            raise self.error(f"has {attribute}={text!r}" if text else f"has no {attribute}", f"Set it to {listed}.")
        if meant != text:
            self.mended(f'{attribute}="{text}" is read as "{meant}"')
        return meant

    def _take(self, kind: str) -> list[Any]:
        taken = [xml for xml in self._unread_children if etree.QName(xml).localname.lower() == kind.lower()]
        if taken:
            self._unread_children = [
                xml for xml in self._unread_children if etree.QName(xml).localname.lower() != kind.lower()
            ]
        return taken

    def children(self, kind: str) -> list["Element"]:
        found = [Element(xml, self._origin) for xml in self._take(kind)]
        self._read_children += found
        return found

    def child(self, kind: str) -> "Element | None":
        if len(found := self.children(kind)) > 1:
            raise self.error(f"has {len(found)} <{kind}> elements", "Keep one.")
        return found[0] if found else None

    def parts(self, plural: str) -> list["Element"]:
        """The items of a list such as listOfTasks. The caller must see that each is fully read."""
        items = []
        for listing in self.children(f"listOf{plural}"):
            items += [Element(xml, self._origin) for xml in listing._unread_children]
            listing._unread_children = []
        return items

    def items(self, plural: str, *kinds: str) -> list["Element"]:
        """Like `parts`, but they are checked along with this element."""
        items = self.parts(plural)
        for item in items:
            item.must_be(*kinds)
        self._read_children += items
        return items

    def must_be(self, *kinds: str) -> None:
        if self.kind not in kinds:
            raise self.error(
                f"stands where only {' or '.join(f'<{kind}>' for kind in kinds)} is supported", "Move or replace it."
            )

    def refuse_own_algorithm(self) -> None:
        if self._take("algorithm") or self._take("listOfAlgorithmParameters"):
            raise Refusal(
                f"{self._origin}, line {self.xml.sourceline}: {self.label} has an algorithm of its own, as Version 5 "
                "of SED-ML allows, and that is not supported. Say the same with the elements of Version 4."
            )

    def _unread_parts(self) -> Iterator[InputError]:
        """Each is given only once."""
        self.refuse_own_algorithm()
        while self._unread:
            name = self._unread.popitem()[0]
            yield self.error(
                f"has an attribute {name}, which SED-ML does not define there", "Correct its name, or remove it."
            )
        while self._unread_children:
            name = etree.QName(self._unread_children.pop()).localname
            yield self.error(f"holds <{name}>, which does not belong there", "Move or remove it.")
        for child in self._read_children:
            yield from child._unread_parts()

    def check_fully_read(self) -> None:
        for error in self._unread_parts():
            raise error

    def report_unread(self) -> None:
        """For an element in which a flaw can change no number."""
        for error in self._unread_parts():
            with only_looks():
                raise error


@contextlib.contextmanager
def only_looks() -> Iterator[None]:
    """Around the reading of what changes no number. A flaw there is reported, and the plot is still drawn."""
    try:
        yield
    except SbmlgenError as error:
        notice(f"{error} Until then it is ignored.")
