"""A COMBINE archive with the SBML, SED-ML and metadata."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.sax.saxutils import escape

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal
from sbmlgen.base.processes import call_in_child
from sbmlgen.corrections.exported_settings import in_one_leg
from sbmlgen.corrections.rewrite import rewritten
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.exchange.portable import remaining_pitfalls, to_portable
from sbmlgen.network.flat_model import Feature
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml

_SECONDS = 300
_SBML_NAMESPACE = "http://www.sbml.org/sbml/level{}/version{}"
_METADATA = """<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dc="http://purl.org/dc/elements/1.1/">
  <rdf:Description rdf:about="http://omex-library.org/{name}.omex">
    <dc:title>{title}</dc:title>
    <dc:description>A time course by {method}, written by sbmlgen.</dc:description>
  </rdf:Description>
</rdf:RDF>
"""

Targets = list[tuple[str, str, str]]  # per column: its label, the kind of SBML element, and its id


def to_archive(request: Request, tools: Sequence[Backend], name: str) -> tuple[bytes, list[str]]:
    job = request.job
    if (
        not np.allclose(job.times, np.linspace(job.times[0], job.t_end, job.points), rtol=1e-12, atol=0)
        or job.points < 2
    ):
        raise Refusal(
            f"SED-ML holds only evenly spaced times. Use {option('t_start')} and {option('points')}, "
            f"or export with {option('to', 'copasi')} or {option('to', 'tellurium')}."
        )
    sbml, ids, warnings = _model(job)
    warnings += remaining_pitfalls(sbml, tools, job.algorithm.family)
    warnings += [warning for tool in tools for warning in tool.archive_warnings(job)]
    settings: dict[int, object] = {kisao.MAX_STEPS: 2**31 - 1}
    if not job.stochastic:
        solver, doubts = in_one_leg(job)
        warnings += doubts
        settings |= {kisao.RELATIVE_TOLERANCE: solver.rtol, kisao.ABSOLUTE_TOLERANCE: solver.atol}
        settings |= {kisao.LONGEST_STEP: solver.longest_step} if solver.longest_step else {}
    if job.random:
        settings = {**({} if job.stochastic else settings), kisao.SEED: request.seed % (2**31 - 1) or 1}
    document = Document(sbml, "the export")
    network, header = document.network, document.editable()
    namespace = _SBML_NAMESPACE.format(header.getLevel(), header.getVersion()) + "/core" * (header.getLevel() > 2)
    targets = [
        (o.name, "species" if own in network.species else "parameter", own)
        for o, own in zip(job.outputs, ids, strict=True)
    ]
    metadata = _METADATA.format(
        name=quote(name), title=escape(f"A time course of {Path(job.document.origin).name}"), method=job.algorithm.title
    )
    # libSEDML and libCombine would disturb libSBML in this process.
    return call_in_child(_build, request, sbml, metadata, namespace, targets, settings, timeout=_SECONDS), warnings


def _model(job: Job) -> tuple[str, list[str], list[str]]:
    """The SBML, the id of each output in it, and warnings.

    Tools report a species as a concentration, so it stands for its amount only in the portable form's volume of 1.
    """
    document, edited = job.document, job.document.editable()
    computed = {
        output: editing.add_computed(
            edited.getModel(), output.name, editing.in_file_terms(output.formula, document.network)
        )
        for output in document.outputs(job.selection, counted=False)
        if output.kind != "amount" and (job.selection or output.name not in document.network.outputs)
    }
    if computed:
        document = Document(libsbml().writeSBMLToString(edited), document.origin)
    try:
        sbml, warnings, renamed = to_portable(document, job.stochastic, list(computed.values()))
    except Refusal:
        source = rewritten(job, smooth=True, spell_out=list(Feature), keep_compartments=True)
        source.report([dataclasses.replace(output, kind="formula") for output in job.outputs])
        return source.finish(), source.recorded, []
    outputs = job.document.outputs(job.selection, counted=False)
    return sbml, [renamed[computed.get(output, output.element)] for output in outputs], warnings


def _build(
    request: Request, sbml: str, metadata: str, namespace: str, targets: Targets, settings: dict[int, object]
) -> bytes:
    sedml = _sedml(request, namespace, targets, settings)
    import libcombine

    archive = libcombine.CombineArchive()
    archive.addFileFromString(sbml, "model.xml", libcombine.KnownFormats.lookupFormat("sbml"), False)
    archive.addFileFromString(sedml, "simulation.sedml", libcombine.KnownFormats.lookupFormat("sedml"), True)
    archive.addFileFromString(
        metadata, "metadata.rdf", "http://identifiers.org/combine.specifications/omex-metadata", False
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "archive.omex")
        archive.writeToFile(str(path))
        archive.cleanUp()
        return path.read_bytes()


def _sedml(request: Request, namespace: str, targets: Targets, settings: dict[int, object]) -> str:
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
    course.setOutputStartTime(float(job.times[0]))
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
    for i, (name, kind, target) in enumerate([("time", "", ""), *targets]):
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
        variable.setTarget(f"/sbml:sbml/sbml:model/sbml:{listing}/sbml:{kind}[@id='{target}']")
        curve = made(plot.createCurve(), f"curve_{i}")
        curve.setName(name)
        curve.setLogX(False)
        curve.setLogY(False)
        curve.setXDataReference("data_0")
        curve.setYDataReference(generator.getId())
    return str(libsedml.writeSedMLToString(document))
