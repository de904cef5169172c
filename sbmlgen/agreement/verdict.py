"""What a comparison found."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.base.display import Table, frame_table
from sbmlgen.results.answer import SavedAsJson, frame_from_json, frame_to_json
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    from sbmlgen.results.time_course import Result

AGREE, DIFFER, INCONCLUSIVE = "agree", "differ", "inconclusive"
MIN_RUNS_TO_AGREE = 20
CHECK_HEADER = ("Result", "Against", "Test", "Outcome", "Detail")
OVERVIEW_HEADER = ("Model", "Verdict", "Reason")


@dataclass(frozen=True)
class Difference:
    """`p` is already corrected for all the tests of its check; a tolerance check has none."""

    aspect: str
    species: tuple[str, ...]
    time: float | None
    size: str
    p: float | None = None

    def __str__(self) -> str:
        where = f" of {' and '.join(self.species)}" if self.species else ""
        when = "" if self.time is None else f" at t = {self.time:g}"
        return f"{self.aspect}{where}{when}: {self.size}"


@dataclass(frozen=True)
class Check:
    """`subject` against `against`. `resolution` says how small a difference the check could have shown."""

    subject: str
    against: str
    test: str
    difference: Difference | None
    resolution: str
    against_reference: bool = False  # then a difference is the subject's fault

    @property
    def passed(self) -> bool:
        return self.difference is None

    @property
    def row(self) -> tuple[str, ...]:
        return (
            self.subject,
            self.against,
            self.test,
            "pass" if self.passed else "fail",
            str(self.difference or self.resolution),
        )

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        found = stored["difference"]
        difference = Difference(**found | {"species": tuple(found["species"])}) if found else None
        texts = {key: stored[key] for key in ("subject", "against", "test", "resolution", "against_reference")}
        return cls(**texts, difference=difference)


@dataclass(frozen=True)
class Cause:
    """Why `subject` differs from `against`, which it first does at the output `time`, in `variable`.

    `kind` is "pitfall", "start value", "law", "rule" or "event". It is empty if the cause was not found.
    """

    subject: str
    against: str
    time: float | None
    variable: str
    kind: str = ""
    element: str = ""
    explanation: str = "The cause was not found."

    def __str__(self) -> str:
        if self.time is None:
            return f"{self.subject}: {self.explanation}"
        where = f"at t = {self.time:g}, in {self.variable}"
        return f"{self.subject} first parts from {self.against} {where}. {self.explanation}"


@dataclass(frozen=True, repr=False)
class Agreement(SavedAsJson):
    """`verdict` is "agree", "differ" or "inconclusive"; `summary` gives the reason in a sentence."""

    kind = "comparison"
    name: str
    checks: Sequence[Check]
    alpha: float
    doubts: Sequence[str] = ()  # each rules out "agree"
    notes: Sequence[str] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    failed: Mapping[str, str] = field(default_factory=dict)
    results: "Mapping[str, Result]" = field(default_factory=dict, repr=False)
    command: str = ""
    causes: Sequence[Cause] = field(default=(), kw_only=True)

    @property
    def verdict(self) -> str:
        if not all(check.passed for check in self.checks):
            return DIFFER
        return AGREE if self.checks and not self.doubts and not self.failed else INCONCLUSIVE

    @property
    def odd_ones_out(self) -> list[str]:
        """Those that miss a reference, and any that is in every failed pair while the rest agree."""
        failing = [check for check in self.checks if not check.passed]
        odd = dict.fromkeys(check.subject for check in failing if check.against_reference)
        pairs = [c for c in failing if not c.against_reference and c.subject not in odd and c.against not in odd]
        for test in dict.fromkeys(check.test for check in pairs):
            group = [check for check in pairs if check.test == test]
            (name, count), *_ = Counter(n for check in group for n in (check.subject, check.against)).most_common(1)
            if count == len(group) > 1:
                odd[name] = None
        return list(odd)

    @property
    def summary(self) -> str:
        if self.verdict == AGREE:
            return f"All {len(self.checks)} checks pass." if len(self.checks) > 1 else "No difference was found."
        if self.verdict == INCONCLUSIVE:
            failures = [f"{name} gave no result." for name in self.failed]
            if self.failed and self.checks:
                failures.append("The others agree.")
            return " ".join([*failures, *self.doubts]) or "There were not two results that can be compared."
        odd = self.odd_ones_out
        failing = [check for check in self.checks if not check.passed]
        first = max(failing, key=lambda c: (c.subject in odd or c.against in odd, c.against_reference))
        lead = f"The odd one out: {', '.join(odd)}. " if odd else ""
        difference = f"{lead}{first.subject} differs from {first.against} in {first.difference}."
        return " ".join([difference, *map(str, self.causes)])

    def _headline(self) -> str:
        return f"{self.verdict}: {self.summary}"

    def _tables(self) -> list[Table]:
        unused = [*self.left_out.items(), *self.failed.items()]
        return [frame_table(self.to_frame()), (("left out", "why"), unused), (("note",), [[n] for n in self.notes])]

    def to_frame(self) -> Any:
        """A pandas frame with a row per check."""
        import pandas as pd

        rows = [(c.subject, c.against, c.test, c.passed, str(c.difference or c.resolution)) for c in self.checks]
        return pd.DataFrame(rows, columns=["subject", "against", "test", "passed", "detail"])

    @property
    def overview(self) -> tuple[str, str, str]:
        """A row for a table of many comparisons."""
        return self.name, self.verdict, self.summary

    def to_dict(self) -> dict[str, Any]:
        checks = [{**dataclasses.asdict(check), "passed": check.passed} for check in self.checks]
        return {
            **self._tags(),
            "name": self.name,
            "verdict": self.verdict,
            "summary": self.summary,
            "odd_ones_out": self.odd_ones_out,
            "causes": [dataclasses.asdict(cause) for cause in self.causes],
            "alpha": self.alpha,
            "checks": checks,
            "left_out": dict(self.left_out),
            "failed": dict(self.failed),
            "doubts": list(self.doubts),
            "notes": list(self.notes),
            "results": {name: result.provenance.to_dict() for name, result in self.results.items()},
            "command": self.command,
        }

    def bulk_data(self) -> dict[str, Any]:
        results = self.results.items()
        return {"runs": {name: {"table": frame_to_json(r.to_frame()), **r.beside_the_table()} for name, r in results}}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """What `--json` prints has no runs, and the first release printed its doubts only as the summary."""
        from sbmlgen.results.saved_tables import result_from

        unexplained = stored["verdict"] == INCONCLUSIVE and not stored["failed"]
        results = {
            name: result_from(frame_from_json(runs["table"]), Provenance.from_dict(stored["results"][name]), runs)
            for name, runs in stored.get("runs", {}).items()
        }
        return cls(
            **{key: stored[key] for key in ("name", "alpha", "notes", "left_out", "failed", "command")},
            checks=[Check.from_dict(check) for check in stored["checks"]],
            doubts=stored.get("doubts", [stored["summary"]] * unexplained),
            results=results,
            causes=tuple(Cause(**cause) for cause in stored.get("causes", ())),
        )


def overall_verdict(agreements: Iterable[Agreement]) -> str:
    verdicts = {agreement.verdict for agreement in agreements}
    return next((verdict for verdict in (DIFFER, INCONCLUSIVE) if verdict in verdicts), AGREE)
