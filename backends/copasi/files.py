"""COPASI's own format, written and read through its API, in a child process."""

import re
from collections.abc import Sequence

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, SimulatorError
from sbmlgen.base.feedback import notice
from sbmlgen.base.processes import call_in_child
from sbmlgen.corrections.exported_settings import in_one_leg
from sbmlgen.engine.contract import FileFormat
from sbmlgen.engine.job import Request
from sbmlgen.model import RunDefaults
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.source import vetted_xml

from .reading import read_file
from .verification import verified

_LEAP_EPSILON = 1e-4  # its bias is half of this per e-fold of growth or decay
_SECONDS = 600


class CopasiFormat(FileFormat):
    name, suffix, root_element = "copasi", ".cps", "COPASI"

    def write(self, request: Request, stem: str, warnings: Sequence[str]) -> tuple[bytes, list[str]]:
        if request.job.stochastic and Feature.RANDOM_EVENT in request.job.network.features:
            raise Refusal(
                "COPASI cannot make the random draws of this model's events, as at a transfer. "
                f"Use {option('method', 'ode')}, or export with {option('to', 'tellurium')}."
            )
        text, more = call_in_child(_write, request, stem, timeout=_SECONDS)
        return text.encode(), more

    def read(self, text: str, origin: str) -> tuple[str, RunDefaults]:
        try:
            # A file's functions stay in COPASI's library, where they can crash the reading of the next.
            sbml, samples, defaults, notices, steady = call_in_child(
                read_file, vetted_xml(text, origin), origin, timeout=_SECONDS, reuse=False
            )
        except SimulatorError as error:
            raise InputError(f"COPASI could not read {origin}: {error} Save it again from COPASI.") from None
        for message in notices:
            notice(message)
        sbml = verified(vetted_xml(sbml, origin), samples, origin)
        if steady:  # what is computed from initial values is not computed anew from the steady state
            document = Document(sbml, origin)
            known = document.network.start_values
            kept = {name: known[name] for name in document.following(steady) if name in known}
            rested = document.with_starts(kept | {name: value for name, value in steady.items() if name in known})
            _refuse_two_starts(document.network, rested.network, origin)
            sbml = rested.sbml
        return sbml, defaults


def _refuse_two_starts(initial: Network, rested: Network, origin: str) -> None:
    """COPASI tests the triggers on the initial values, and only then moves to the steady state."""
    first, second = (n.evaluator([event.trigger for event in n.events])(n.start) for n in (initial, rested))
    for event in (
        event for event, a, b in zip(initial.events, first, second, strict=True) if a != b and not event.initially_true
    ):
        raise Refusal(
            f"The time course of {origin} starts in a steady state, and the trigger of {event.id}, which may fire at "
            "the initial time, holds in only one of that and the initial state. Untick one of those two settings."
        )


def _write(request: Request, stem: str) -> tuple[str, list[str]]:
    import COPASI

    from .session import Session

    job = request.job
    warnings: list[str] = []
    session = Session(job, to_save=True)
    if not job.stochastic:
        solver, warnings = in_one_leg(job)
        session.set_accuracy(solver)
    if job.method == "tau":
        session.set("Epsilon", _LEAP_EPSILON)
    if job.stochastic:
        session.seed(request.seed % (2**31 - 1) or 1)
        if request.runs > 1:
            session.set("Use Random Seed", False)
            warnings.append(
                "COPASI would restart the seed at each repeat and make all runs equal, so the seed is switched off."
            )
    entities = session.entities()
    labels = [*(output.name for output in job.outputs), *session.recorded[len(job.outputs) :]]
    everything = *session.model.getModelValues(), *session.model.getMetabolites(), *session.model.getCompartments()
    for entity in (entity for entity in everything if entity.getObjectName() in labels):
        entity.setObjectName(f"{entity.getSBMLId()} in the model")  # or the name would be taken
    for entity, label in zip(entities, labels, strict=True):
        entity.setObjectName(label)  # reports are headed by names, which `diff` matches
    clock, *amounts = (part.getValueReference().getCN().getString() for part in (session.model, *entities))
    task = session.task
    if request.runs > 1:
        task.setScheduled(False)
        task = session.data.getTask("Scan")
        task.setScheduled(True)
        problem = task.getProblem()
        problem.setSubtask(COPASI.CTaskEnum.Task_timeCourse)
        problem.addScanItem(COPASI.CScanProblem.SCAN_REPEAT, request.runs)
        problem.setOutputInSubtask(True)
        problem.setContinueFromCurrentState(False)
    report = session.data.getReportDefinitionList().createReportDefinition("Amounts", "Particle numbers over time")
    report.setTaskType(task.getType())
    report.setIsTable(True)
    report.setTitle(True)
    report.setPrecision(16)
    for name in (clock, *amounts):
        report.getTableAddr().push_back(COPASI.CRegisteredCommonName(name))
    task.getReport().setReportDefinition(report)
    task.getReport().setTarget(re.sub(r"[^\w. -]", "_", stem) + ".txt")
    task.getReport().setAppend(False)
    task.getReport().setConfirmOverwrite(False)
    plot = session.data.getPlotDefinitionList().createPlotSpec("Amounts", COPASI.CPlotItem.plot2d)
    for name, amount in zip((output.name for output in job.outputs), amounts, strict=False):
        curve = plot.createItem(name, COPASI.CPlotItem.curve2d)
        for channel in (clock, amount):
            curve.addChannel(COPASI.CPlotDataChannelSpec(COPASI.CCommonName(channel)))
    return str(session.data.saveModelToString()), warnings
