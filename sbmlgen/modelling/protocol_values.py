"""A protocol's values by name. Those of its first event are called event_1.at, and event_1.I for a dose of I."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sbmlgen.modelling.protocol import Protocol


def named_values(protocol: Protocol) -> dict[str, Any]:
    protocol.measures()  # which checks its events
    named = {**protocol.species, **protocol.chemicals, **protocol.rates}
    for number, event in enumerate(protocol.events, 1):
        own = {"at": event.at, **event.set, **event.add}
        named |= {f"event_{number}.{name}": value for name, value in own.items() if value is not None}
    return named


def with_named_values(protocol: Protocol, changes: Mapping[str, object]) -> Protocol:
    def changed(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        return {name: changes.get(f"{prefix}{name}", value) for name, value in values.items()}

    prefixed = ((f"event_{number}.", event) for number, event in enumerate(protocol.events, 1))
    events = [replace(e, **changed({"at": e.at}, p), set=changed(e.set, p), add=changed(e.add, p)) for p, e in prefixed]
    tables: dict[str, Any] = {key: changed(getattr(protocol, key)) for key in ("species", "chemicals", "rates")}
    return replace(protocol, **tables, events=events)
