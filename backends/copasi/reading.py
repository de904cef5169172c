"""The model and the time course in a COPASI file. COPASI is imported late, since this runs in a child process."""

import dataclasses
import math
from typing import Any

from sbmlgen.base.errors import InputError, Refusal, SimulatorError, abridge
from sbmlgen.model import RunDefaults

from .translation import as_sbml, entities, sbml_ids
from .verification import Samples, sampled

_METHODS = {
    "directMethod": "ssa",
    "stochastic": "ssa",
    "tauLeap": "tau",
    "adaptiveSA": "tau",
    "deterministic": "ode",
    "RADAU5": "ode",
}


def read_file(text: str, origin: str) -> tuple[str, Samples, RunDefaults, list[str], dict[str, float]]:
    """The last part is the steady state in which the time course starts, if it does."""
    import COPASI

    from .session import logged_problem

    data = COPASI.CRootContainer.addDatamodel()
    try:
        COPASI.CCopasiMessage.clearDeque()
        if not data.loadModelFromString(text, ""):
            raise SimulatorError(logged_problem() or "it gave no reason.")
        model, steady = data.getModel(), _steady_start(data, origin)
        notices: list[str] = []
        defaults = _time_course(data, origin, notices)
        samples = sampled(model, defaults.t_end or 1.0)
        if not (sbml := as_sbml(data)):
            raise SimulatorError(logged_problem() or "it gave no reason.")
        multiples = (part.getMultiplicity() for r in model.getReactions() for part in r.getChemEq().getSubstrates())
        if model.getModelType() != COPASI.CModel.ModelType_stochastic and any(n > 1 for n in multiples):
            notices.append(
                f"In stochastic runs COPASI would turn a law of {origin} such as k·A² into k·A(A − 1). "
                "Here each law is the propensity as written."
            )
        ids, names = sbml_ids(model), {entity.getObjectName(): entity.getSBMLId() for entity in entities(model)}
        if mistakable := abridge(
            f"{n} has the id {own}" for n, own in names.items() if n != own and n in names.values()
        ):
            notices.append(f"In {origin}, {mistakable}, and its name is the id of something else. sbmlgen goes by ids.")
        defaults = dataclasses.replace(defaults, steady_start=bool(steady))
        return sbml, samples.with_ids(ids), defaults, notices, {ids[key]: value for key, value in steady.items()}
    finally:
        COPASI.CRootContainer.removeDatamodel(data)


def _steady_start(data: Any, origin: str) -> dict[str, float]:
    """By COPASI's keys, if the time course starts in a steady state. The initial values stay what they are."""
    if not data.getTask("Time-Course").getProblem().getStartInSteadyState():
        return {}
    model, task = data.getModel(), data.getTask("Steady-State")
    task.setUpdateModel(False)
    if not task.process(True) or task.getResult() not in (1, 2):  # found, or found and an equilibrium
        raise Refusal(f"The time course of {origin} is to start in a steady state, and COPASI finds none. Untick that.")
    units = {species.getKey(): model.getQuantity2NumberFactor() for species in model.getMetabolites()}
    moving = (e for e in entities(model) if e.getStatus() in (e.Status_ODE, e.Status_REACTIONS))
    return {entity.getKey(): entity.getValue() / units.get(entity.getKey(), 1) for entity in moving}


def _time_course(data: Any, origin: str, notices: list[str]) -> RunDefaults:
    import COPASI

    task, scan = data.getTask("Time-Course"), data.getTask("Scan")
    problem, algorithm = task.getProblem(), task.getMethod()
    if data.getModel().getInitialTime() != 0:
        raise InputError(f"{origin} does not start at time 0, which every run here does. Set its initial time to 0.")
    method = next(
        (m for name, m in _METHODS.items() if algorithm.getSubType() == getattr(COPASI.CTaskEnum, f"Method_{name}")),
        None,
    )
    if method is None:
        notices.append(
            f"{origin} asks for {algorithm.getObjectName()}, which is not offered; another method is chosen."
        )
    seeded = algorithm.getParameter("Use Random Seed")
    seed = algorithm.getParameter("Random Seed").getUIntValue() if seeded and seeded.getBoolValue() else None
    items = [scan.getProblem().getScanItem(i) for i in range(scan.getProblem().getNumberOfScanItems())]
    repeats = [item for item in items if item.getParameter("Type").getUIntValue() == COPASI.CScanProblem.SCAN_REPEAT]
    if len(items) > len(repeats[:1]):
        notices.append(f"The parameter scan in {origin} is not run. Use `sbmlgen sweep` for that.")
    runs = repeats[0].getParameter("Number of steps").getUIntValue() if repeats and method != "ode" else None
    chained = bool(repeats) and scan.getProblem().getContinueFromCurrentState()
    rtol = (
        tolerance.getDblValue()
        if (tolerance := algorithm.getParameter("Relative Tolerance")) and method == "ode"
        else None
    )
    return RunDefaults(
        method=method, runs=runs, seed=seed, rtol=rtol, chained=chained, **_times(problem, origin, notices)
    )


def _times(problem: Any, origin: str, notices: list[str]) -> dict[str, Any]:
    duration, start = problem.getDuration(), problem.getOutputStartTime()
    extra = {"an automatic step size": problem.getAutomaticStepSize(), "output at events": problem.getOutputEvent()}
    for setting in (setting for setting, chosen in extra.items() if chosen):
        notices.append(
            f"{origin} asks for {setting}, which is not offered: its results are recorded at set times only."
        )
    if problem.getUseValues() and (listed := sorted(time for time in problem.getValues() if time >= start)):
        return {"t_end": listed[-1], "points": max(len(listed), 2), "t_start": listed[0], "times": tuple(listed)}
    if duration < 0 or start > duration:
        raise Refusal(
            f"The time course of {origin} has a negative duration, or suppresses all output. Correct it in COPASI."
        )
    # COPASI lays its grid from 0, and leaves out what comes before the start of output.
    steps = problem.getStepNumber()
    if abs(steps * problem.getStepSize() - duration) > 1e-9 * duration:  # it takes whole steps, past the duration
        duration = steps * problem.getStepSize()
    skipped = min(math.ceil(start / duration * steps - 1e-9), steps) if duration and start > 0 else 0
    times = (duration,) if skipped == steps > 0 else ()
    return {
        "t_end": duration,
        "points": max(steps + 1 - skipped, 2),
        "t_start": skipped * duration / max(steps, 1),
        "times": times,
    }
