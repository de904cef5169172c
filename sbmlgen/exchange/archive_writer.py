"""A COMBINE archive with the SBML, SED-ML and metadata."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sbmlgen.base.errors import Refusal
from sbmlgen.base.processes import call_in_child
from sbmlgen.corrections.ode_settings import ode_settings
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Request
from sbmlgen.exchange.portable import remaining_pitfalls, to_portable
from sbmlgen.loading import kisao
from sbmlgen.sbml.document import Document

_SECONDS = 300
_SBML_NAMESPACE = "http://www.sbml.org/sbml/level{}/version{}"


def to_archive(request: Request, tools: Sequence[Backend]) -> tuple[bytes, list[str]]:
    job = request.job
    try:
        sbml, warnings = to_portable(job.document, job.stochastic)
    except Refusal:
        sbml, warnings = job.sbml, []
    warnings += remaining_pitfalls(sbml, tools, job.algorithm.family)
    warnings += [warning for tool in tools for warning in tool.archive_warnings(job)]
    settings: dict[int, object] = {kisao.MAX_STEPS: 2**31 - 1}
    if not job.stochastic:
        solver = ode_settings(job)
        settings |= {kisao.RELATIVE_TOLERANCE: solver.rtol, kisao.ABSOLUTE_TOLERANCE: solver.atol}
        settings |= {kisao.LONGEST_STEP: solver.longest_step} if solver.longest_step else {}
    else:
        settings = {kisao.SEED: request.seed % (2**31 - 1) or 1}
    document = Document(sbml, "the export")
    network, header = document.network, document.editable()
    namespace = _SBML_NAMESPACE.format(header.getLevel(), header.getVersion()) + "/core" * (header.getLevel() > 2)
    targets = {name: "species" if name in network.species else "parameter" for name in network.outputs}
    # libSEDML and libCombine would disturb libSBML in this process.
    return call_in_child(_build, request, sbml, namespace, targets, settings, timeout=_SECONDS), warnings


def _build(request: Request, sbml: str, namespace: str, targets: dict[str, str], settings: dict[int, object]) -> bytes:
    sedml = _sedml(request, namespace, targets, settings)
    import libcombine

    archive = libcombine.CombineArchive()
    archive.addFileFromString(sbml, "model.xml", libcombine.KnownFormats.lookupFormat("sbml"), False)
    archive.addFileFromString(sedml, "simulation.sedml", libcombine.KnownFormats.lookupFormat("sedml"), True)
    description = libcombine.OmexDescription()
    description.setAbout(".")
    description.setDescription(f"A time course by {request.job.method}, written by sbmlgen.")
    description.setCreated(libcombine.OmexDescription.getCurrentDateAndTime())
    creator = libcombine.VCard()
    creator.setOrganization("sbmlgen")
    creator.setFamilyName("sbmlgen")
    description.addCreator(creator)
    archive.addMetadata(".", description)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "archive.omex")
        archive.writeToFile(str(path))
        archive.cleanUp()
        return path.read_bytes()


def _sedml(request: Request, namespace: str, targets: dict[str, str], settings: dict[int, object]) -> str:
    import libsedml

    def made(element: Any, name: str) -> Any:
        element.setId(name)
        return element

    job, document = request.job, libsedml.SedDocument(1, 3)
    document.getNamespaces().add(namespace, "sbml")
    model = made(document.createModel(), "model")
    model.setLanguage("urn:sedml:language:sbml")
    model.setSource("model.xml")
    course = made(document.createUniformTimeCourse(), "course")
    course.setInitialTime(0)
    course.setOutputStartTime(0)
    course.setOutputEndTime(job.t_end)
    course.setNumberOfPoints(job.points - 1)  # SED-ML counts intervals
    algorithm = course.createAlgorithm()
    algorithm.setKisaoID(kisao.term(job.algorithm.kisao))
    for number, value in settings.items():
        parameter = algorithm.createAlgorithmParameter()
        parameter.setKisaoID(kisao.term(number))
        parameter.setValue(str(value))
    task = made(document.createTask(), "run")
    task.setModelReference("model")
    task.setSimulationReference("course")
    if request.runs > 1:
        task = made(document.createRepeatedTask(), "runs")
        task.setRangeId("repeat")
        task.setResetModel(True)
        repeat = made(task.createUniformRange(), "repeat")
        repeat.setStart(1)
        repeat.setEnd(request.runs)
        repeat.setNumberOfPoints(request.runs - 1)
        repeat.setType("linear")
        step = task.createSubTask()
        step.setTask("run")
        step.setOrder(1)
    report, plot = made(document.createReport(), "report"), made(document.createPlot2D(), "plot")
    for i, (name, kind) in enumerate([("time", ""), *targets.items()]):
        generator = made(document.createDataGenerator(), f"data_{i}")
        generator.setName(name)
        variable = made(generator.createVariable(), f"variable_{i}")
        variable.setTaskReference(task.getId())
        generator.setMath(libsedml.parseL3Formula(variable.getId()))
        column = made(report.createDataSet(), f"column_{i}")
        column.setLabel(name)
        column.setDataReference(generator.getId())
        if not kind:
            variable.setSymbol("urn:sedml:symbol:time")
            continue
        listing = "listOfSpecies" if kind == "species" else "listOfParameters"
        variable.setTarget(f"/sbml:sbml/sbml:model/sbml:{listing}/sbml:{kind}[@id='{name}']")
        curve = made(plot.createCurve(), f"curve_{i}")
        curve.setName(name)
        curve.setLogX(False)
        curve.setLogY(False)
        curve.setXDataReference("data_0")
        curve.setYDataReference(generator.getId())
    return str(libsedml.writeSedMLToString(document))
