"""Where a result came from: enough to make it again."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from sbmlgen.base.display import Displayed
from sbmlgen.base.errors import InputError
from sbmlgen.network.outputs import axis_label

FORMAT_VERSION = 1


def check_version(stored: Mapping[str, Any]) -> None:
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError("This result was saved by a later sbmlgen. Upgrade to read it.")


def result_label(backend: str, method: str, as_is: bool = False) -> str:
    return f"{backend} {method}" + " as-is" * as_is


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

    def axis_label(self, columns: Iterable[str]) -> str:
        """What `columns` have in common, such as "concentration (mmol/L)"."""
        plain = "amount" if self.family == "ode" else "count"
        return axis_label((self.kinds.get(name, plain), self.units.get(name, "")) for name in columns)

    @property
    def random(self) -> bool:
        """Whether another seed would have given another result."""
        return self.seed is not None

    @property
    def label(self) -> str:
        """The backend and the method, as tables and legends name them."""
        return result_label(self.backend, self.method, self.as_is)

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Provenance":
        check_version(stored)
        known = {field.name: stored[field.name] for field in dataclasses.fields(cls) if field.name in stored}
        return cls(**{"family": stored["method"], **known})
