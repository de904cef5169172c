"""The result of `compare` and `diff`."""

from dataclasses import dataclass
from typing import Any, Self

from sbmlgen.agreement.verdict import Agreement, overall_verdict
from sbmlgen.base.display import Table, frame_table
from sbmlgen.base.files import FilePath
from sbmlgen.results.answer import SavedAsJson


@dataclass(frozen=True, repr=False)
class Comparison(Agreement):
    """What `compare` or `diff` found.

    Attributes
    ----------
    verdict : str
        "agree", "differ" or "inconclusive".
    summary : str
        The reason, in a sentence.
    odd_ones_out : list of str
        The backends that differ from the rest.
    causes : list
        If `compare` finds a difference: for each odd one out, the first `time` and `variable` at which it parts from
        the rest, and the `kind` and the id of the `element` that is responsible. Both are empty if it was not found.
    checks : list
        Each statistical or numerical test.
    left_out, failed : mapping of str to str
        The backends that were not run, and those that gave no result, with the reasons.
    results : mapping
        The result of each backend.

    Examples
    --------
    >>> runs = sbmlgen.simulate("ab", runs=100, seed=1)
    >>> sbmlgen.diff(runs, sbmlgen.simulate(sbmlgen.ab(A=70), runs=100, seed=2)).verdict
    'differ'
    """

    error_status: int = 0  # the exit status of the error that kept one of many models from being compared

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons([self], path)


class Comparisons(SavedAsJson, list[Comparison]):
    """What `compare` found for a folder or a list: a `Comparison` for each model.

    Examples
    --------
    >>> sbmlgen.compare(["ab", "yule"], backends=["roadrunner", "copasi"], methods=["ode"]).verdict
    'agree'
    """

    kind = "comparisons"

    @property
    def verdict(self) -> str:
        """ "agree" only if every model agrees."""
        return overall_verdict(self)

    def _headline(self) -> str:
        return f"of {len(self)} models: {self.verdict}"

    def _tables(self) -> list[Table]:
        return [frame_table(self.to_frame())]

    def to_frame(self) -> Any:
        """A pandas frame with a row per model."""
        import pandas as pd

        return pd.DataFrame([each.overview for each in self], columns=["model", "verdict", "summary"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {**self._tags(), "verdict": self.verdict, "models": [each.to_dict() for each in self]}

    def bulk_data(self) -> dict[str, Any]:
        return {"models": [each.to_saved() for each in self]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(map(Comparison.from_dict, stored["models"]))

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons(self, path)
