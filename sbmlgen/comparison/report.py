"""The result of `compare` and `diff`."""

from dataclasses import dataclass
from typing import Any

from sbmlgen.analysis.agreement.verdict import Agreement, overall_verdict
from sbmlgen.base.files import FilePath


@dataclass(frozen=True)
class Comparison(Agreement):
    """What `compare` or `diff` found. `verdict` is "agree", "differ" or "inconclusive", and `summary` says why."""

    error_status: int = 0  # the exit status of the error that kept one of many models from being compared

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons([self], path)


class Comparisons(list[Comparison]):
    """The comparisons of many models."""

    @property
    def verdict(self) -> str:
        """ "agree" only if every model agrees."""
        return overall_verdict(self)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format_version": 1, "verdict": self.verdict, "models": [each.to_dict() for each in self]}

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons(self, path)
