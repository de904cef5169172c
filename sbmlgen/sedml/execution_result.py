"""What `execute` returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.agreement.verdict import DIFFER, INCONCLUSIVE, Agreement, overall_verdict
from sbmlgen.base.display import Table
from sbmlgen.results.answer import SavedAsJson, frame_from_json, frame_to_json

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Problem:
    """A part of the experiment that was not done. `status` is the exit status that it stands for."""

    part: str
    backend: str
    reason: str
    status: int


@dataclass(frozen=True, repr=False)
class Execution(SavedAsJson):
    """The results of a whole experiment.

    A report is named by its id, or by "file/id" where two SED-ML files use the same id.

    Attributes
    ----------
    reports : mapping of str to pandas.DataFrame
        Each report, from the first backend that made it, with a column per data set.
    by_backend : mapping of str to mapping
        The reports of each backend that was named.
    problems : list
        Each `part` that was not done, with its `backend` and the `reason`.
    comparisons : mapping of str to a comparison
        With several backends, whether they agree on each report.
    reproduced : mapping of str to a comparison
        For each report whose results the archive holds, whether ours agree with them.

    Examples
    --------
    >>> _ = sbmlgen.export("yule", "yule.omex", method="ode")
    >>> sbmlgen.execute("yule.omex").status
    0
    """

    kind = "execution"
    name: str
    reports: "Mapping[str, pd.DataFrame]"
    by_backend: "Mapping[str, Mapping[str, pd.DataFrame]]"
    problems: Sequence[Problem]
    comparisons: Mapping[str, Agreement] = field(default_factory=dict)
    reproduced: Mapping[str, Agreement] = field(default_factory=dict)
    notices: Sequence[str] = ()
    seed: int | None = None  # of the stochastic simulations that give none

    @property
    def status(self) -> int:
        """The exit status of `sbmlgen execute`: 0 if everything was done and nothing differs."""
        verdict = overall_verdict([*self.comparisons.values(), *self.reproduced.values()])
        return max((problem.status for problem in self.problems), default={DIFFER: 1, INCONCLUSIVE: 4}.get(verdict, 0))

    def verdict_rows(self) -> list[tuple[str, str, str, str]]:
        """The report, what it was held against, the verdict and the reason, for a table."""
        groups = {"other backends": self.comparisons, "stored results": self.reproduced}
        return [
            (name, against, found.verdict, " ".join([found.summary, *found.notes]))
            for against, group in groups.items()
            for name, found in group.items()
        ]

    def _tables(self) -> list[Table]:
        verdicts = {name: found.verdict for name, found in self.reproduced.items()}
        reports = [(name, *frame.shape, verdicts.get(name, "not compared")) for name, frame in self.reports.items()]
        return [
            (("report", "rows", "columns", "against the stored results"), reports),
            (("not done", "backend", "reason"), [(p.part, p.backend, p.reason) for p in self.problems]),
        ]

    def _headline(self) -> str:
        tally = Counter(found.verdict for found in self.reproduced.values())
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in tally.items())
        stored = f"against the stored results, {verdicts}" if tally else "no stored results were compared"
        return f"of {self.name}: {len(self.reports)} reports, {len(self.problems)} parts not done; {stored}"

    def to_frame(self) -> "pd.DataFrame":
        """All reports, one under the other, with the report's name in the index."""
        import pandas as pd

        return pd.concat(self.reports, names=["report", "row"]) if self.reports else pd.DataFrame()

    def to_dict(self) -> dict[str, Any]:
        """Everything but the reports' values."""
        return {
            **self._tags(),
            "name": self.name,
            "status": self.status,
            "problems": [vars(problem) for problem in self.problems],
            "comparisons": {name: found.to_dict() for name, found in self.comparisons.items()},
            "reproduced": {name: found.to_dict() for name, found in self.reproduced.items()},
            "notices": list(self.notices),
            "seed": self.seed,
        }

    def bulk_data(self) -> dict[str, Any]:
        """The reports by backend. The label is empty if none was named."""
        groups = self.by_backend or {"": self.reports}
        frames = {label: {name: frame_to_json(f) for name, f in group.items()} for label, group in groups.items()}
        return {"report_names": list(self.reports), "reports": frames}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        groups = {
            label: {name: frame_from_json(frame) for name, frame in group.items()}
            for label, group in stored["reports"].items()
        }
        first_made = {name: frame for group in reversed(groups.values()) for name, frame in group.items()}
        return cls(
            stored["name"],
            {name: first_made[name] for name in stored["report_names"]},
            {label: group for label, group in groups.items() if label},
            [Problem(**problem) for problem in stored["problems"]],
            {name: Agreement.from_dict(found) for name, found in stored["comparisons"].items()},
            {name: Agreement.from_dict(found) for name, found in stored["reproduced"].items()},
            stored["notices"],
            stored["seed"],
        )


SAVED_NAME = "execution.json"
VERDICT_HEADER = ("Report", "Against", "Verdict", "Reason")
