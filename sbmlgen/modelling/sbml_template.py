"""A generator's SBML with other numbers, made without writing or reading the file again."""

import itertools
import re
import weakref
from collections.abc import Hashable, Mapping
from functools import cached_property

from sbmlgen.model import KnownSbml
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.sbml_writer import per_volume, to_sbml
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.document import Document

_HORIZON = ""  # in place of an id
_NUMBER = re.compile(
    r'<(?:species|parameter) [^>]*?\bid="(\w+)"[^>]*? (?:initialAmount|value)="([^"]*)"'
    r'|<sbmlgen:model [^>]*horizon="([^"]*)"'
)
_SMALLEST_READABLE = 1e-300  # libSBML rejects the numbers that are too small for a normal double


class _Template:
    def __init__(self, text: str, name: str) -> None:
        self.text, self._name = text, name

    @cached_property
    def document(self) -> Document:
        return Document(self.text, self._name)

    @cached_property
    def _pieces(self) -> tuple[list[str], list[str]]:
        """The text between the numbers, and the id to which each number belongs."""
        found = list(_NUMBER.finditer(self.text))
        edges = [0, *(edge for match in found for edge in match.span(2 if match[1] else 3)), len(self.text)]
        return [self.text[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True)], [m[1] or _HORIZON for m in found]

    def filled(self, numbers: Mapping[str, str]) -> str:
        between, names = self._pieces
        return "".join(itertools.chain(between[:1], *zip(map(numbers.__getitem__, names), between[1:], strict=True)))


# Each lives as long as a model that was made from it.
_templates: "weakref.WeakValueDictionary[Hashable, _Template]" = weakref.WeakValueDictionary()


def written(draft: Draft, annotation: Annotation, level: str, vessel: Vessel) -> KnownSbml:
    """The same text as `to_sbml` gives."""
    draft = per_volume(draft, vessel)
    starts = {name: count for name, (_, count) in draft.species.items()} | dict.fromkeys(draft.aliases, 0)
    values = starts | {name: p.value for name, p in draft.parameters.items() if p.value is not None}
    key = _structure(draft, annotation, level, vessel)
    template = _templates.get(key)
    if template is None or any(0 < abs(value) < _SMALLEST_READABLE for value in values.values()):
        own = _Template(to_sbml(draft, annotation, level, vessel), draft.name)
        _templates.setdefault(key, own)
        return KnownSbml(own.text, lambda: own.document)
    numbers = {name: f"{value:.15g}" for name, value in values.items()}  # as libSBML writes them
    text = template.filled(numbers | {_HORIZON: repr(annotation.horizon)})
    as_written = {name: float(number) for name, number in numbers.items() if name not in draft.aliases}
    return KnownSbml(text, lambda: template.document.rewritten_as(text, as_written))


def _structure(draft: Draft, annotation: Annotation, level: str, vessel: Vessel) -> Hashable:
    """All that decides the text but the start counts, the parameters' values and the horizon."""
    return (
        (draft.id, draft.name, *draft.notes, level, vessel.millilitres, vessel.seconds, *annotation.expected.items()),
        tuple(
            (name, label, name in draft.chemicals, name in draft.weighed) for name, (label, _) in draft.species.items()
        ),
        tuple(draft.aliases.items()),
        tuple((name, *(vars(p) | {"value": None}).values()) for name, p in draft.parameters.items()),
        tuple(
            (name, r.name, tuple(r.reactants.items()), tuple(r.products.items()), r.law, r.mass_action, r.modifiers)
            for name, r in draft.reactions.items()
        ),
        tuple((name, e.name, e.trigger, e.priority, *e.assignments.items()) for name, e in draft.events.items()),
    )
