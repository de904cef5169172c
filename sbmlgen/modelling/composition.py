"""A protocol plus a growth law is a model."""

import dataclasses
from collections.abc import Mapping

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.model import Model
from sbmlgen.modelling.draft import Draft, product
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.protocol import Protocol, ScheduledProtocol
from sbmlgen.modelling.sbml_writer import to_sbml
from sbmlgen.sbml.annotation import Annotation


def compose(
    protocol: Protocol, growth: Growth, *, horizon: float = 1.0, time_unit: str = "second", level: str = "L3V2"
) -> Model:
    """The model in which every species of `protocol` divides by `growth`.

    Runs end at `horizon` unless told otherwise.
    """
    return finish(grown(protocol, growth), horizon=horizon, time_unit=time_unit, level=level)


def grown(protocol: Protocol, growth: Growth) -> Draft:
    if not isinstance(growth, Growth):
        raise InputError(f"growth must be a growth law such as sbmlgen.Logistic(capacity=1e4), not {growth!r}.")
    draft = protocol.draft()
    own = set(draft.reactions)
    growth.add_to(draft)
    if isinstance(protocol, ScheduledProtocol):
        for name in draft.reactions.keys() - own:
            reaction = draft.reactions[name]
            draft.reactions[name] = dataclasses.replace(
                reaction, law=product(reaction.law, protocol.running), mass_action=False
            )
    return draft


def finish(
    draft: Draft, *, horizon: float, level: str, time_unit: str = "second", expected: Mapping[str, int] | None = None
) -> Model:
    annotation = Annotation(values.positive("horizon", horizon), expected or {})
    # The command line can name it only once it has been written to a file.
    return Model(to_sbml(draft, annotation, level, time_unit), draft.name, annotation, None, [f"{draft.name}.xml"])
