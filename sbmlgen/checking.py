"""Everything that is wrong with a file, and everything that each simulator would get wrong in it."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

from sbmlgen.base.display import Table, frame_table
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, SimulatorError, abridge
from sbmlgen.base.feedback import notice, notices_to, progress
from sbmlgen.base.files import read_text
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.registry import all_backends
from sbmlgen.loading.archive_reader import models_of
from sbmlgen.loading.folders import MODEL_SUFFIXES, is_folder, models_in
from sbmlgen.loading.models import ModelSource, Unloaded, as_model, text_or_files
from sbmlgen.model import Model
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.network.counting import counting_problems
from sbmlgen.results.answer import SavedAsJson
from sbmlgen.running.choices import Choices
from sbmlgen.running.simulation import simulate
from sbmlgen.sbml.library import describe_error, libsbml
from sbmlgen.sbml.source import MAX_FILE_BYTES, vetted_xml
from sbmlgen.sedml.execute import execute_experiments

_VALIDATION_SECONDS = _TRIAL_SECONDS = 120
_TRIAL = 1e-6  # of the end time: enough for a simulator to load the model and take a step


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
    models : tuple of Findings
        For a folder, a list or an archive of several tasks: what was found in each model.

    Examples
    --------
    >>> sbmlgen.check("ab").valid
    True
    """

    kind = "findings"
    name: str
    findings: tuple[Finding, ...]
    models: tuple["Findings", ...] = ()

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
        models = {"models": [each.to_dict() for each in self.models]} if self.models else {}
        return {**self._tags(), "name": self.name, "valid": self.valid, "findings": findings, **models}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        findings = tuple(Finding(**each) for each in stored["findings"])
        return cls(stored["name"], findings, tuple(map(cls.from_dict, stored.get("models", ()))))


def check(model: ModelSource | Sequence[ModelSource], *, strict: bool = False) -> Findings:
    """Check that a model is valid SBML, and list what each simulator would get wrong if it opened the file itself.

    Parameters
    ----------
    model : Model, path or list
        A model, a generator's name, or a file. With a folder, a list or an archive, every model in it is checked.
    strict : bool, default False
        Also start a run of each model, and run the tasks of an archive. What no backend can run is then an error.

    Returns
    -------
    Findings
        `valid`, and `findings`, each with a `tool`, `severity`, `code`, `element`, `problem` and `remedy`.

    Examples
    --------
    >>> sbmlgen.check("ab").valid
    True
    """
    if not isinstance(model, list | tuple) and not is_folder(model):
        return _check_one(cast(ModelSource, model), strict)
    sources, parts = list(model) if isinstance(model, list | tuple) else [model], list[Findings]()
    files = models_in(sources, (*MODEL_SUFFIXES, ".sedml"))
    with progress("checking models", len(files)) as advance:
        for source in files:
            try:
                found = _check_one(source, strict)
            except SbmlgenError as error:
                found = _unreadable(_name(source), error)
            parts += found.models or [found]
            advance(1)
    return _together(abridge(map(_name, sources)), parts)


def _name(source: object) -> str:
    return source.name if isinstance(source, Model | Unloaded) else str(source)


def _unreadable(name: str, error: SbmlgenError, sbml: str | None = None) -> Findings:
    return Findings(name, (*_validity(sbml), Finding("sbmlgen", "error", "unreadable", "", str(error), "")))


def _together(name: str, parts: Sequence[Findings]) -> Findings:
    placed = (
        dataclasses.replace(finding, element=f"{part.name}: {finding.element}".removesuffix(": "))
        for part in parts
        for finding in part.findings
    )
    return Findings(name, tuple(placed), tuple(parts))


def _check_one(source: ModelSource, strict: bool) -> Findings:
    name = _name(source)
    unchanged = not isinstance(source, Unloaded) or not (source.changes or source.particles_per_unit)
    is_a_file = not isinstance(source, Model) and name not in GENERATORS and os.path.isfile(name)  # noqa: PTH113
    parts = _check_each_in_archive(name, strict) if unchanged and is_a_file else []
    if strict and is_a_file and not unchanged and Path(name).suffix.lower() in (".omex", ".sedml"):
        notice(f"With other values, only the model of {name} is checked, and its tasks are not run.")
    if parts[1:]:
        return _together(name, parts)
    try:
        loaded = as_model(source)
        loaded.document.network  # noqa: B018 (it raises if a value is lacking)
    except (InputError, Refusal) as error:
        if not isinstance(source, Model) and not Path(name).is_file():
            raise
        if parts:
            return _together(name, parts)
        return _unreadable(name, error, _raw_sbml(source))
    return _check_model(loaded, _raw_sbml(source), strict)


def _check_each_in_archive(path: str, strict: bool) -> list[Findings]:
    try:
        files = text_or_files(path)
    except InputError:
        return []
    parts = []
    for name, model in () if isinstance(files, str) else models_of(files):
        try:
            found = _check_model(model, None, strict) if isinstance(model, Model) else _unreadable(name, model)
        except InputError as error:
            found = _unreadable(name, error)
        parts.append(dataclasses.replace(found, name=f"{path}: {name}"))
    if strict and not isinstance(files, str) and files.experiments and all(part.valid for part in parts):
        with notices_to(lambda about_the_trial: None):
            problems = execute_experiments(path, None, (), Choices(seed=1, timeout=_TRIAL_SECONDS)).problems
        failures = tuple(Finding("sbmlgen", "error", "unrunnable", p.part, p.reason, "") for p in problems)
        parts += [Findings(path, failures)] if failures else []
    return parts


def _check_model(loaded: Model, raw_sbml: str | None, strict: bool) -> Findings:
    network = loaded.document.network
    findings = list(_validity(checked := loaded.sbml if loaded.document.overrides else loaded.document.as_given))
    if findings and raw_sbml != checked:  # translated or flattened, so the lines are not the file's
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
    if strict and (reason := _why_it_cannot_run(loaded)):
        findings.append(Finding("sbmlgen", "error", "unrunnable", "", f"No backend can run it. {reason}", ""))
    return Findings(loaded.name, tuple(findings))


def _why_it_cannot_run(model: Model) -> str:
    reasons = []
    for method, share in (("ode", _TRIAL), ("ssa", 1)):  # a run reaches a law that is undefined only in time
        try:
            with notices_to(lambda about_the_trial: None):
                simulate(model, method=method, times=[0, share * (model.horizon or 1)], runs=1, timeout=_TRIAL_SECONDS)
        except SbmlgenError as error:
            reasons.append(str(error))
        else:
            return ""
    return reasons[0]


def _raw_sbml(model: ModelSource) -> str | None:
    try:
        return (
            model.sbml
            if isinstance(model, Model)
            else vetted_xml(read_text(_name(model), MAX_FILE_BYTES), _name(model))
        )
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
