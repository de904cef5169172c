"""Write a model, and how to run it, for another tool."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, abridge, unknown_name
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.files import FilePath, as_path, atomic_path, check_writable
from sbmlgen.corrections.amounts import may_assign_fractions
from sbmlgen.corrections.pitfalls import REPEATED_DRAW
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Request
from sbmlgen.engine.registry import all_backends, find_method
from sbmlgen.exchange import archive_writer, portable
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.sbml_writer import level_and_version
from sbmlgen.network.counting import counting_problems
from sbmlgen.running.plan import plan
from sbmlgen.running.prepared import choices_for_runs
from sbmlgen.running.recording import Recording
from sbmlgen.sbml import antimony_writer, editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.fidelity import what_differs
from sbmlgen.sbml.library import errors_in, libsbml
from sbmlgen.sbml.uncertain_values import with_whole_counts

_OUR_TARGETS = {".xml": "sbml", ".sbml": "sbml", ".ant": "antimony", ".omex": "omex"}

_DRAW = r'<csymbol[^>]*/distrib/(\w+)"[^>]*>[^<]*</csymbol>'
_DRAW_AGAIN = r'<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/distrib/\1"> \1 </csymbol>'


def export(
    model: ModelSource,
    path: FilePath,
    *,
    to: str | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    level: str | None = None,
    portable: bool = False,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> list[str]:
    """Write a model for another tool, with a time course that is ready to run.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    path : path
        The file to write: .cps for COPASI, .py for tellurium, .omex, .ant or .xml.
    to : str, default by the suffix
        "copasi", "tellurium", "omex", "antimony" or "sbml".
    method : str, default by the model's size
        "ssa", "tau" or "ode".
    t_end : float or str, default the model's horizon
        The end time, such as 10 or "8h".
    points : int, default 101
        The number of evenly spaced output times.
    runs : int, default 1
        The number of stochastic runs.
    seed : int, default random
        Makes the result repeatable.
    until : str, optional
        A condition at which each run stops.
    level : str, default the model's
        For SBML, the level and version: "L3V2", "L3V1" or "L2V4".
    portable : bool, default False
        For SBML, rewrite the model so that every simulator runs it correctly by itself.
    select : list of str, default every species
        The columns, as for `simulate`.
    concentrations : bool, default False
        Report species as concentrations rather than amounts.
    t_start : float, default 0
        The first output time.
    times : list of float, optional
        The output times.

    Returns
    -------
    list of str
        A warning for everything that the tool would still get wrong.

    Examples
    --------
    >>> sbmlgen.export("ab", "ab.cps", method="ssa")
    []
    """
    owners = {backend.file_format.name: backend for backend in all_backends() if backend.file_format}
    formats = {name: backend.file_format for name, backend in owners.items() if backend.file_format}
    by_suffix = {form.suffix: name for name, form in formats.items()} | _OUR_TARGETS
    model, target = as_model(model), (to or by_suffix.get(as_path(path).suffix.lower(), "")).lower()
    if target not in by_suffix.values():
        raise unknown_name(f"export target (set it with {option('to')}):", target, dict.fromkeys(by_suffix.values()))
    check_writable(path)
    if target in formats:
        formats[target].check_path(Path(path))
    if target != "sbml" and (level or portable):
        raise InputError(
            f"Only SBML takes {option('level')} and {option('portable')}; the other targets get their corrections "
            f"anyway. Drop them, or use {option('to', 'sbml')}."
        )
    if until is not None and target not in formats:
        raise InputError(
            f"{option('to', target)} cannot hold a stop condition. Export to {' or '.join(formats)}, "
            f"or drop {option('until')}."
        )
    wanted = Recording(t_end, points, t_start, times, select, concentrations, until)
    if target in ("sbml", "antimony"):
        if concentrations or any(o is not None for o in (t_end, points, t_start, times, select, runs, seed)):
            notice("This format holds the model alone, so the times, outputs, runs and seed are not written.")
        text, warnings = _model_alone(model, target, method, level, portable)
        content = text.encode()
    else:
        tools = [owners[target]] if target in owners else [b for b in all_backends() if b.runs_archives]
        choices = choices_for_runs(model, backend=tools[0], method=method, runs=runs, seed=seed)
        job, warnings = wanted.job_for(model), []
        with notices_to(warnings.append):
            request: Request = plan(job, choices, for_export=True)
        warnings += _warnings(request, target, tools)
        if request.job.stochastic and model.document.network.rounded:
            request = replace(request, job=replace(request.job, document=with_whole_counts(model.document)))
        if target in formats:
            content, more = formats[target].write(request, Path(path).stem, warnings)
        else:
            content, more = archive_writer.to_archive(request, tools, Path(path).stem)
        warnings += more
    for tool in all_backends() if model.document.network.drawn and target not in formats and not portable else ():
        repeated = (each for each in tool.pitfalls(model.document) if each.code == REPEATED_DRAW)
        warnings += (f"{tool.title}, {each.element}: {each.problem} {each.remedy}" for each in repeated)
    if fitted := abridge(model.document.fitted):
        warnings.append(
            f"Other tools cannot read the joint draws of {fitted}, and draw each by itself from a log-normal "
            "distribution with the same mean and standard deviation. That loses how they go together."
        )
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    for warning in warnings:
        notice(warning)
    return warnings


def _model_alone(
    model: Model, target: str, method: str | None, level: str | None, rewrite: bool
) -> tuple[str, list[str]]:
    if model.document.network.rounded and method and find_method(method).stochastic:
        model = replace(model, source=with_whole_counts(model.document))
    if target == "antimony":
        text, renamed = antimony_writer.to_antimony(model.sbml, plain=False)
        return text, [f"Antimony reserves the name {old}, so it is written as {new}." for old, new in renamed.items()]
    family = find_method(method).family if method else "ode" if counting_problems(model.document.network) else "ssa"
    sbml, warnings = portable.to_portable(model.document, family != "ode")[:2] if rewrite else (model.sbml, [])
    if rewrite:
        warnings += portable.remaining_pitfalls(sbml, [b for b in all_backends() if b.has_importer], family)
    if model.document.network.has_transfers and not rewrite and family != "ode":
        warnings.append(
            "Other tools divide the counts at a transfer, which is right only for the ODE. "
            f"For stochastic runs, export with {option('to', 'tellurium')}."
        )
    if (fractions := abridge(model.document.network.rounded)) and not method:
        warnings.append(
            f"Other tools draw fractions for {fractions}. For stochastic runs, export with {option('method', 'ssa')}."
        )
    return _at_level(sbml, level) if level else sbml, warnings


def _at_level(sbml: str, level: str) -> str:
    lib, wanted = libsbml(), level_and_version(level)
    document = lib.readSBMLFromString(sbml)
    if (document.getLevel(), document.getVersion()) == wanted:
        return sbml
    before = Document(sbml, "the model").network
    if draws := document.isPackageEnabled("distrib"):
        if wanted[0] < 3 or "<distrib:" in sbml:
            raise Refusal(f"{level} cannot hold this model's random draws. Keep its own level.")
        # libSBML never returns from converting them, so they pass as plain names.
        plain = re.sub(r' (xmlns:distrib|distrib:required)="[^"]*"', "", sbml)
        document = lib.readSBMLFromString(re.sub(_DRAW, r"<ci> sbmlgen_draw_\1 </ci>", plain))
    if not document.setLevelAndVersion(*wanted, False):
        raise Refusal(
            f"The model cannot be written as {level}: "
            f"{next(iter(errors_in(document)), 'no reason given')}. Use a later level."
        )
    if draws:
        editing.enable_draws(document)
    converted = re.sub(r"<ci> sbmlgen_draw_(\w+) </ci>", _DRAW_AGAIN, str(lib.writeSBMLToString(document)))
    # A lenient conversion drops in silence what the older level lacks.
    try:
        lost = what_differs(before, Document(converted, "the converted model").network)
    except InputError as error:
        lost = f"its formulas ({error})"
    if lost:
        raise Refusal(f"{level} cannot hold {lost}. Use a later level.")
    return converted


def _warnings(request: Request, target: str, tools: Sequence[Backend]) -> list[str]:
    job = request.job
    if not any(job.method in tool.abilities for tool in tools):
        others = [b.file_format.name for b in all_backends() if b.file_format and job.method in b.abilities]
        raise Refusal(
            f"{target} has no method {job.method}. Use {' or '.join(option('method', m) for m in tools[0].abilities)}"
            + "".join(f", or {option('to', name)}" for name in others)
            + "."
        )
    warnings = list(job.network.notices)
    seconds = tools[0].seconds(job, request.runs) if job.algorithm.family == "ssa" else 0
    if seconds > 600:
        quicker = " or ".join(option("method", name) for name in ("tau", "ode") if name in tools[0].abilities)
        warnings.append(f"These exact runs will take about {limits.duration(seconds)}. Consider {quicker}.")
    for tool in tools:
        if job.method in tool.abilities and (reasons := tool.reasons_to_refuse(job)):
            warnings.append(
                f"{tool.title} will reject this or get it wrong, and no export can prevent that: {'; '.join(reasons)}."
            )
    if job.stochastic and (events := abridge(may_assign_fractions(job.network))):
        warnings.append(f"If an event gives a count a fraction, the simulator will go on without a word: {events}.")
    return warnings
