"""Where a result came from: enough to make it again."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from sbmlgen.base.display import Displayed
from sbmlgen.base.errors import InputError, abridge
from sbmlgen.network.outputs import axis_label

FORMAT_VERSION = 1


def check_version(stored: Mapping[str, Any]) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError("This result was saved by a later sbmlgen. Upgrade to read it.")


def result_label(backend: str, method: str, as_is: bool = False) -> str:
    return f"{backend} {method}" + " as-is" * as_is


@dataclasses.dataclass(frozen=True)
class Influence:
    """`shares` of the variance of the `outcome`, largest first. `foremost` is empty if none stands out from chance."""

    outcome: str  # empty if all runs came out alike
    shares: Mapping[str, float]
    foremost: str

    def __str__(self) -> str:
        if not self.outcome:
            return "All runs came out alike, so no uncertain value matters."
        if not self.foremost:
            return f"No uncertain value has an effect on {self.outcome} that shows in these runs."
        first, *others = (f"{share:.0%}" for share in self.shares.values())
        rest = abridge((f"{name} {share}" for name, share in zip([*self.shares][1:], others, strict=True)), 3)
        about = f"Of the uncertain values, {self.foremost} matters most: it explains about {first} of the variance in"
        return f"{about} {self.outcome}" + f" ({rest})" * bool(rest) + "."


@dataclasses.dataclass(frozen=True, repr=False)
class Provenance(Displayed):
    """Where a result came from.

    Attributes
    ----------
    model, model_sha256 : str
        The model's name, and the hash of its SBML.
    changes : mapping of str to float
        The values that were set on top of that SBML.
    backend, backend_version, method : str
        What made the result.
    settings : mapping
        The simulator's own settings.
    runs, seed : int or None
        The number of runs, and their seed if another would have given another result.
    influence : Influence or None
        With uncertain values, the `shares` of the variance that each explains by itself, and the `foremost` of them.

    Examples
    --------
    >>> sbmlgen.simulate("ab", seed=1).provenance.label
    'builtin ssa'
    """

    model: str
    model_sha256: str
    changes: Mapping[str, float]
    backend: str
    backend_version: str
    method: str
    t_end: float
    points: int
    time_unit: str
    settings: Mapping[str, Any]
    runs: int | None
    seed: int | None
    sbmlgen_version: str
    family: str = ""  # the standard method that `method` is judged like: ssa, tau, ode or cme
    as_is: bool = False  # the simulator read the file itself, with none of our corrections
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)  # of the columns for which the file gives one
    kinds: Mapping[str, str] = dataclasses.field(default_factory=dict)  # of the columns that are not amounts
    names: Mapping[str, str] = dataclasses.field(default_factory=dict)  # as COPASI shows the columns, by their ids
    influence: Influence | None = None

    def axis_label(self, columns: Iterable[str]) -> str:
        """What `columns` have in common, such as "concentration (mmol/L)"."""
        plain = "amount" if self.family == "ode" else "count"
        return axis_label((self.kinds.get(name, plain), self.units.get(name, "")) for name in columns)

    @property
    def random(self) -> bool:
        """Whether another seed would have given another result."""
        return self.seed is not None

    def with_influence(self, sentence: str) -> str:
        """The `sentence`, and then which uncertain value matters most, if there are any."""
        return f"{sentence.removesuffix('.')}. {self.influence}" if self.influence else sentence

    @property
    def label(self) -> str:
        """The backend and the method, as tables and legends name them."""
        return result_label(self.backend, self.method, self.as_is)

    def to_dict(self) -> dict[str, Any]:
        fields = dataclasses.asdict(self)
        return {"format_version": FORMAT_VERSION, **{k: v for k, v in fields.items() if v or k != "influence"}}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Provenance":
        check_version(stored)
        known = {field.name: stored[field.name] for field in dataclasses.fields(cls) if field.name in stored}
        known["influence"] = Influence(**stored["influence"]) if stored.get("influence") else None
        return cls(**{"family": stored["method"], **known})
