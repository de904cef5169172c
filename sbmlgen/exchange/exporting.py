"""Write a model, and how to run it, for another tool."""

import dataclasses
from pathlib import Path

from backends.contract import Job
from backends.errors import abridge
from backends.execution import limits
from backends.execution.children import call_in_child
from backends.files import atomic_path, check_writable
from backends.registry import find_backend
from backends.sbml.amounts import may_assign_fractions
from backends.sbml.counting import counting_problems
from backends.sbml.document import Document
from backends.sbml.library import errors_in, libsbml
from sbmlgen.exchange import antimony_writer, archive_writer, copasi_files, portable, tellurium_script
from sbmlgen.exchange.fidelity import what_differs
from sbmlgen.loading import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.sbml_writer import level_and_version
from sbmlgen.simulation import Request, make_request
from sbmlgen.support import FilePath, InputError, Refusal, notice, unknown_name

TARGETS = ("sbml", "copasi", "tellurium", "antimony", "omex")
_BY_SUFFIX = {
    ".xml": "sbml",
    ".sbml": "sbml",
    ".cps": "copasi",
    ".py": "tellurium",
    ".ant": "antimony",
    ".omex": "omex",
}
_SECONDS = 600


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
) -> list[str]:
    """Write `path`, and return a warning for all that the target tool would still get wrong.

    `to` defaults to what the suffix says. `level` and `portable` are for SBML.
    """
    model, target = as_model(model), (to or _BY_SUFFIX.get(Path(path).suffix.lower(), "")).lower()
    if target not in TARGETS:
        raise unknown_name("export target (set it with --to):", target, TARGETS)
    check_writable(path)
    if target == "tellurium" and Path(path).stem in ("tellurium", "numpy", "matplotlib", "antimony", "roadrunner"):
        raise InputError(f"A script called {Path(path).name} would import itself. Give it another name.")
    if target != "sbml" and (level or portable):
        raise InputError("--level and --portable belong to --to sbml. The other targets get their corrections anyway.")
    if until is not None and target not in ("copasi", "tellurium"):
        raise InputError(f"--to {target} cannot hold a stop condition. Export to copasi or tellurium, or drop --until.")
    if target in ("sbml", "antimony"):
        if any(option is not None for option in (t_end, points, runs, seed)):
            notice(f"--to {target} holds the model alone, so the end time, points, runs and seed are not written.")
        text, warnings = _model_alone(model, target, method, level, portable)
        content = text.encode()
    else:
        backend = "copasi" if target == "copasi" else "roadrunner"
        request = make_request(model, backend if method is None else None, method, t_end, points, runs, seed, until)
        content, warnings = _ready_to_run(request, target, Path(path).stem, chosen_for_user=method is None)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    for warning in warnings:
        notice(warning)
    return warnings


def _model_alone(
    model: Model, target: str, method: str | None, level: str | None, rewrite: bool
) -> tuple[str, list[str]]:
    if target == "antimony":
        text, renamed = antimony_writer.to_antimony(model.sbml, plain=False)
        return text, [f"Antimony reserves the name {old}, so it is written as {new}." for old, new in renamed.items()]
    if method not in (None, "ssa", "tau", "ode"):
        raise unknown_name("method", str(method), ("ssa", "tau", "ode"))
    stochastic = method != "ode" and (method is not None or not counting_problems(model._document.network))
    sbml, warnings = portable.to_portable(model._document, stochastic) if rewrite else (model.sbml, [])
    if rewrite:
        warnings += portable.remaining_pitfalls(
            sbml, ("roadrunner", "copasi", "gillespy2"), method or ("ssa" if stochastic else "ode")
        )
    return _at_level(sbml, level) if level else sbml, warnings


def _at_level(sbml: str, level: str) -> str:
    lib, wanted = libsbml(), level_and_version(level)
    document = lib.readSBMLFromString(sbml)
    if (document.getLevel(), document.getVersion()) == wanted:
        return sbml
    before = Document(sbml, "the model").network
    if not document.setLevelAndVersion(*wanted, False):
        raise Refusal(
            f"The model cannot be written as {level}: "
            f"{next(iter(errors_in(document)), 'no reason given')}. Use a later level."
        )
    converted = str(lib.writeSBMLToString(document))
    # A lenient conversion drops in silence what the older level lacks.
    try:
        lost = what_differs(before, Document(converted, "the converted model").network)
    except InputError as error:
        lost = f"its formulas ({error})"
    if lost:
        raise Refusal(f"{level} cannot hold {lost}. Use a later level.")
    return converted


def _ready_to_run(request: Request, target: str, stem: str, *, chosen_for_user: bool) -> tuple[bytes, list[str]]:
    job = request.job
    if job.method == "cme" or (job.method == "tau" and target == "tellurium"):
        raise Refusal(
            f"{target} has no method {job.method}. Use --method ssa or ode"
            + ", or --to copasi." * (job.method == "tau")
        )
    limits.check_growth(job)
    warnings = list(job.network.notices)
    seconds = find_backend("roadrunner").seconds(job, request.runs) if job.method == "ssa" else 0
    if seconds > 600:
        warnings.append(f"These exact runs will take about {limits.duration(seconds)}. Consider --method tau or ode.")
    for name in {"copasi": ["copasi"], "tellurium": ["roadrunner"], "omex": ["roadrunner", "copasi"]}[target]:
        backend = find_backend(name)
        if job.method in backend.abilities and (reasons := backend.reasons_to_refuse(job)):
            warnings.append(
                f"{backend.title} will reject this or get it wrong, and no export can prevent that: "
                f"{'; '.join(reasons)}."
            )
    if job.stochastic and (events := abridge(may_assign_fractions(job.network))):
        warnings.append(f"If an event gives a count a fraction, the simulator will go on without a word: {events}.")
    why_ode = _why_ode(job) if chosen_for_user and not job.stochastic else None
    warnings += filter(None, [why_ode])
    if target == "tellurium":
        return tellurium_script.to_script(request, stem, warnings).encode(), warnings
    if target == "copasi":
        text, more = call_in_child(copasi_files.to_copasi, request, stem, timeout=_SECONDS)
        return text.encode(), warnings + more
    content, more = archive_writer.to_archive(request)
    return content, warnings + more


def _why_ode(job: Job) -> str | None:
    if counting_problems(job.document.network):
        return "The ODE is used, because the amounts are not counts."
    exact = dataclasses.replace(job, method="ssa")
    if reasons := find_backend("roadrunner").reasons_to_refuse(exact):
        return f"The ODE is used, because an exact stochastic run would be wrong: {'; '.join(reasons)}."
    return (
        f"The ODE is used, because an exact run would take {exact.forecast.events:.1e} events and tellurium has no "
        f"tau-leaping. With up to {exact.forecast.peak:.1e} cells, the noise is small beside the mean."
    )
