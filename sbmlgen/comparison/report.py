"""The result of `compare` and `diff`."""

from sbmlgen.analysis.agreement.verdict import Agreement
from sbmlgen.base.files import FilePath


class Comparison(Agreement):
    """What `compare` or `diff` found. `verdict` is "agree", "differ" or "inconclusive", and `summary` says why."""

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons([self], path)
