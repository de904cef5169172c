"""What `steady` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.agreement.verdict import Agreement
from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path, atomic_path, inert_cell
from sbmlgen.results.answer import Answer
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class SteadyState(Answer):
    """A state in which the rate equations rest.

    Attributes
    ----------
    values : mapping of str to float
        Each selected quantity.
    stable : bool
        Whether every small change that keeps the conserved totals fades, or at least comes to rest nearby.
    reached : bool
        Whether the model runs into this state from its start.
    eigenvalues : list of complex
        Those of the Jacobian matrix within the conservation laws, the least stable first.
    notices : list of str
        What else there is to know, such as what the model does if it does not reach this state.
    by_backend : mapping of str to mapping
        With several backends, the values at which each one rests.
    comparison : a comparison, or None
        With several backends, whether they agree.

    Examples
    --------
    >>> sbmlgen.steady(sbmlgen.yule(growth="logistic", capacity=500)).stable
    True
    """

    kind = "steady state"
    values: Mapping[str, float]
    stable: bool
    reached: bool
    eigenvalues: Sequence[complex]
    notices: Sequence[str]
    provenance: Provenance
    by_backend: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    comparison: Agreement | None = None

    @property
    def summary(self) -> str:
        how = "runs into this" if self.reached else f"{'was not seen to' if self.stable else 'does not'} run into this"
        return f"The model {how} steady state, which is {'stable' if self.stable else 'unstable'}."

    def to_frame(self) -> "pd.DataFrame":
        """One row, with a column for each selected quantity, and then `stable`."""
        import pandas as pd

        names = [name + "_" * (name == "stable") for name in self.values]
        return pd.DataFrame([[*self.values.values(), self.stable]], columns=[*names, "stable"])

    def write(self, path: FilePath) -> None:
        """Save to `path`: the row of `to_frame` as .csv or .tsv, or everything as .json for `load_result`."""
        if (separator := table_separator(path)) is None:
            return super().write(path)
        frame = self.to_frame()
        with atomic_path(path) as scratch:
            header = list(map(inert_cell, frame.columns))
            frame.to_csv(scratch, sep=separator, index=False, header=header, lineterminator="\n")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An eigenvalue is its real and its imaginary part."""
        return {
            **self._tags(),
            "values": _for_json(self.values),
            "stable": self.stable,
            "reached": self.reached,
            "eigenvalues": [[value.real, value.imag] for value in self.eigenvalues],
            "notices": list(self.notices),
            "provenance": self.provenance.to_dict(),
            "by_backend": {name: _for_json(values) for name, values in self.by_backend.items()},
            "comparison": self.comparison and self.comparison.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(
            _from_json(stored["values"]),
            stored["stable"],
            stored["reached"],
            [complex(*parts) for parts in stored["eigenvalues"]],
            stored["notices"],
            Provenance.from_dict(stored["provenance"]),
            {name: _from_json(values) for name, values in stored["by_backend"].items()},
            stored["comparison"] and Agreement.from_dict(stored["comparison"]),
        )


def table_separator(path: FilePath) -> str | None:
    """None for JSON."""
    separators = {".csv": ",", ".tsv": "\t", ".json": None}
    if (suffix := as_path(path).suffix.lower()) not in separators:
        raise InputError(f"A steady state is saved as .csv, .tsv or .json, so end {path} in one of those.")
    return separators[suffix]


def _for_json(values: Mapping[str, float]) -> dict[str, float | str]:
    """JSON has no NaN and no infinity."""
    return {name: value if value - value == 0 else str(value) for name, value in values.items()}


def _from_json(values: Mapping[str, float | str]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items()}
