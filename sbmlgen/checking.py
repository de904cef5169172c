"""Everything that is wrong with a file, and everything that each simulator would get wrong in it."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sbmlgen.base.display import Table, frame_table
from sbmlgen.base.errors import InputError, SimulatorError
from sbmlgen.base.files import FilePath, read_text
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.registry import all_backends
from sbmlgen.loading.models import as_model
from sbmlgen.model import Model
from sbmlgen.network.counting import counting_problems
from sbmlgen.results.answer import SavedAsJson
from sbmlgen.sbml.library import describe_error, libsbml
from sbmlgen.sbml.source import MAX_FILE_BYTES, vetted_xml

_VALIDATION_SECONDS = 120


@dataclass(frozen=True)
class Finding:
    """`tool` is "sbml", "sbmlgen" or a backend's name; `severity` is "error" or "warning"."""

    tool: str
    severity: str
    code: str
    element: str
    problem: str
    remedy: str


@dataclass(frozen=True, repr=False)
class Findings(SavedAsJson):
    """What `check` found.

    Attributes
    ----------
    findings : tuple
        Each has a `tool`, a `severity`, a `code`, the `element` concerned, the `problem` and a `remedy`.

    Examples
    --------
    >>> sbmlgen.check("ab").valid
    True
    """

    kind = "findings"
    name: str
    findings: tuple[Finding, ...]

    @property
    def valid(self) -> bool:
        return all(finding.severity != "error" for finding in self.findings)

    def _headline(self) -> str:
        return f"{self.name} is {'valid' if self.valid else 'not valid'}, with {len(self.findings)} findings"

    def __str__(self) -> str:
        lines = [
            " ".join(filter(None, (f"{f.tool} {f.severity}:", f.element and f"{f.element}:", f.problem, f.remedy)))
            for f in self.findings
        ]
        return "\n".join([f"{self._headline()}.", *lines])

    def _tables(self) -> list[Table]:
        return [frame_table(self.to_frame())]

    def to_frame(self) -> Any:
        """A pandas frame with a row per finding."""
        import pandas as pd

        return pd.DataFrame(map(vars, self.findings), columns=[field.name for field in dataclasses.fields(Finding)])

    def to_dict(self) -> dict[str, Any]:
        findings = [dataclasses.asdict(finding) for finding in self.findings]
        return {**self._tags(), "name": self.name, "valid": self.valid, "findings": findings}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(stored["name"], tuple(Finding(**each) for each in stored["findings"]))


def check(model: Model | FilePath) -> Findings:
    """Check that a model is valid SBML, and list what each simulator would get wrong if it opened the file itself.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.

    Returns
    -------
    Findings
        `valid`, and `findings`, each with a `tool`, `severity`, `code`, `element`, `problem` and `remedy`.

    Examples
    --------
    >>> sbmlgen.check("ab").valid
    True
    """
    try:
        loaded = as_model(model)
        network = loaded.document.network
    except InputError as error:
        if not isinstance(model, Model) and not Path(model).is_file():
            raise
        unreadable = Finding("sbmlgen", "error", "unreadable", "", str(error), "")
        return Findings(getattr(model, "name", str(model)), (*_validity(_raw_sbml(model)), unreadable))
    findings = list(_validity(checked := loaded.sbml if loaded.document.overrides else loaded.document.as_given))
    if findings and _raw_sbml(model) != checked:  # translated or flattened, so the lines are not the file's
        findings = [dataclasses.replace(f, element=f.element and f"{f.element} of its SBML export") for f in findings]
    findings += [
        Finding("sbmlgen", "warning", "not-stochastic", "", str(problem), "") for problem in counting_problems(network)
    ]
    findings += [Finding("sbmlgen", "warning", "assumed", "", message, "") for message in network.notices]
    for backend in all_backends():
        findings += [
            Finding(backend.name, "warning", p.code, p.element, p.problem, p.remedy)
            for p in backend.pitfalls(loaded.document)
        ]
    return Findings(loaded.name, tuple(findings))


def _raw_sbml(model: Model | FilePath) -> str | None:
    try:
        return model.sbml if isinstance(model, Model) else vetted_xml(read_text(model, MAX_FILE_BYTES), str(model))
    except InputError:
        return None


def _validity(sbml: str | None) -> Iterator[Finding]:
    """In a child, because libSBML's full checks can take without bound on a hostile file."""
    try:
        yield from call_in_child(_consistency, sbml, timeout=_VALIDATION_SECONDS) if sbml else ()
    except SimulatorError as error:
        yield Finding("sbml", "warning", "unchecked", "", f"libSBML's checks gave no answer: {error}", "")


def _consistency(sbml: str) -> list[Finding]:
    """One finding per error, and one per kind of warning."""
    lib = libsbml()
    document = lib.readSBMLFromString(sbml)
    document.checkConsistency()
    groups: dict[tuple[int, int], list[Any]] = {}
    for i, error in enumerate(document.getError(i) for i in range(document.getNumErrors())):
        if error.getSeverity() >= lib.LIBSBML_SEV_WARNING:
            groups.setdefault((error.getErrorId(), -1 if error.isWarning() else i), []).append(error)
    findings = []
    for (code, _), (first, *others) in groups.items():
        problem = describe_error(first)
        element = f"line {problem.line}" + (f" and {len(others):,} more" if others else "")
        findings.append(
            Finding("sbml", "warning" if first.isWarning() else "error", str(code), element, f"{problem.text}.", "")
        )
    return findings
