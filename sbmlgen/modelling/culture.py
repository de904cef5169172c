"""Growth laws chosen by flat options, as on the command line: `growth=chemostat flow=0.3 gamma_B=0.9`."""

from collections.abc import Mapping
from dataclasses import dataclass

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.growth import Chemostat, Exponential, Growth, Logistic, ResourceLimited

OPTIONS = {
    "exponential": (),
    "logistic": ("capacity",),
    "resource": ("resource", "k"),
    "chemostat": ("resource", "k", "flow", "inflow"),
}
_ROOM_TO_GROW = 10  # the default capacity or resource, as a multiple of the cells at the start


def is_culture_option(key: str) -> bool:
    return key.startswith("gamma_") or any(key in keys for keys in OPTIONS.values())


@dataclass(frozen=True, kw_only=True)
class NamedGrowth(Growth):
    """Fills in what the options leave out from the generator's own law and from the protocol's size."""

    kind: str | None
    options: Mapping[str, object]
    usual: Exponential | Logistic = Exponential()

    def add_to(self, draft: Draft) -> None:
        kind = self.kind or ("logistic" if isinstance(self.usual, Logistic) else "exponential")
        if kind not in OPTIONS:
            raise unknown_name("growth law", kind, OPTIONS)
        given = {key: values.real(key, value, low=0) for key, value in self.options.items()}
        for key in given:
            if key not in OPTIONS[kind] and not key.startswith("gamma_"):
                fitting = " or ".join(f"growth={name}" for name, keys in OPTIONS.items() if key in keys)
                raise InputError(f"The option {key!r} has no meaning with {kind} growth. Also set {fitting}.")
        gamma = values.real("gamma", self.usual.gamma, low=0)
        own = {key.removeprefix("gamma_"): value for key, value in given.items() if key.startswith("gamma_")}
        room = getattr(
            self.usual, "capacity", _ROOM_TO_GROW * max(sum(count for _, count in draft.species.values()), 1)
        )
        law: Growth
        if kind == "exponential":
            law = Exponential(gamma=gamma, rates=own)
        elif kind == "logistic":
            law = Logistic(gamma=gamma, capacity=given.get("capacity", room), rates=own)
        else:
            resource = given.get("resource", room)
            k = given.get("k", gamma / max(float(resource), 1))  # so that cells first divide at gamma
            rates = {name: rate * (k / gamma if gamma else 1 / max(float(resource), 1)) for name, rate in own.items()}
            law = ResourceLimited(k=k, resource=resource, rates=rates)
            if kind == "chemostat":
                flow = given.get("flow", gamma / 2)
                law = Chemostat(k=k, resource=resource, rates=rates, flow=flow, inflow=given.get("inflow"))
        law.add_to(draft)


def chosen_growth(
    growth: Growth | str | None, usual: Exponential | Logistic, default: Exponential | Logistic
) -> Growth:
    """The law for a generator whose own options describe `usual`, and describe `default` when left alone."""
    if growth is None:
        return usual
    if isinstance(growth, str):
        growth = NamedGrowth(kind=growth, options={})
    if isinstance(growth, NamedGrowth):
        return NamedGrowth(kind=growth.kind, options=growth.options, usual=usual)
    if usual != default:
        raise InputError("With a growth law given, set gamma and capacity in that law rather than beside it.")
    return growth
