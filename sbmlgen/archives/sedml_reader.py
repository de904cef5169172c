"""Read SED-ML with libSEDML. That happens in a child process, since importing it disturbs libSBML."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from sbmlgen.archives import kisao
from sbmlgen.archives import sedml_records as records
from sbmlgen.archives.sedml_outputs import read_output
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, SimulatorError
from sbmlgen.base.processes import call_in_child
from sbmlgen.formula.tree import Formula
from sbmlgen.sbml.source import root_element, vetted_xml

_SECONDS = 120


def read_sedml(text: str, location: str, origin: str) -> records.Experiment:
    text = vetted_xml(text, origin)
    name, attributes = root_element(text)
    if name.rpartition(":")[2] != "sedML":
        raise InputError(
            f"{origin} is not SED-ML. Give a COMBINE archive or a SED-ML file; `sbmlgen run` takes a model."
        )
    if attributes.get("level", "1") != "1" or attributes.get("version", "1") not in ("1", "2", "3", "4", "5"):
        raise InputError(f"{origin} is of a SED-ML level or version that is not known. Save it as Level 1 Version 4.")
    try:
        experiment: records.Experiment = call_in_child(_read, text, location, origin, timeout=_SECONDS)
    except SimulatorError as error:
        raise InputError(f"{origin} could not be read as SED-ML: {error} Repair the file.") from None
    return experiment


def _read(text: str, location: str, origin: str) -> records.Experiment:
    import libsedml

    document = libsedml.readSedMLFromString(text)
    _check_nothing_was_dropped(document, libsedml, origin)
    reader = _Reader(libsedml)
    shared = [document.getAlgorithmParameter(i) for i in range(document.getNumAlgorithmParameters())]
    return records.Experiment(
        location,
        dict(re.findall(r"""xmlns:([\w.-]+)\s*=\s*["']([^"']*)["']""", text)),
        _by_id(map(reader.model, document.getListOfModels()), origin),
        _each(lambda element: reader.course(element, shared), document.getListOfSimulations(), origin),
        _each(reader.task, document.getListOfTasks(), origin),
        _each(reader.generator, document.getListOfDataGenerators(), origin),
        _each(lambda element: read_output(element, document), document.getListOfOutputs(), origin),
        tuple(description.getId() for description in document.getListOfDataDescriptions()),
    )


def _check_nothing_was_dropped(document: Any, lib: Any, origin: str) -> None:
    """libSEDML logs an element that it does not know, and goes on without it."""
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= lib.LIBSEDML_SEV_FATAL or error.getErrorId() == lib.SedUnrecognizedElement:
            said = " ".join(error.getMessage().split())[-200:].rstrip(".")
            raise InputError(f"{origin} is not valid SED-ML, line {error.getLine()}: {said}. Repair the file.")


def _by_id(items: Iterable[Any], origin: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for item in items:
        if not re.fullmatch(r"\w[\w.-]*", item.id) or found.setdefault(item.id, item) is not item:
            raise InputError(f"{origin} has an id, {item.id!r}, that is empty, not valid or used twice. Correct it.")
    return found


def _each(read: Callable[[Any], Any], elements: Iterable[Any], origin: str) -> dict[str, Any]:
    def tried(element: Any) -> Any:
        try:
            return read(element)
        except SbmlgenError as error:
            return records.Unsupported(element.getId(), str(error))

    return _by_id(map(tried, elements), origin)


def _number(element: Any, attribute: str) -> float:
    value = float(getattr(element, f"get{attribute}")())
    if not getattr(element, f"isSet{attribute}")() or not math.isfinite(value):
        name = attribute[0].lower() + attribute[1:]
        raise InputError(
            f"The {element.getElementName()} {element.getId()!r} has no number as its {name}. Give it one."
        )
    return value


class _Reader:
    def __init__(self, lib: Any) -> None:
        self._lib = lib

    def model(self, element: Any) -> records.SourceModel:
        def change(item: Any) -> records.Change | records.Unsupported:
            try:
                return self._change(item)
            except SbmlgenError as error:
                return records.Unsupported(element.getId(), str(error))

        changes = tuple(map(change, element.getListOfChanges()))
        return records.SourceModel(element.getId(), element.getSource(), element.getLanguage(), changes)

    def _change(self, element: Any) -> records.Change:
        kind, target = element.getElementName(), element.getTarget()
        if kind in ("computeChange", "setValue"):
            model = element.getModelReference() if kind == "setValue" else ""
            fallback = (
                Formula("symbol", value=element.getRange()) if kind == "setValue" and element.getRange() else None
            )
            return records.Change(kind, target, "", self._calculation(element, fallback), model, element.getSymbol())
        if kind in ("addXML", "changeXML"):
            if (node := element.getNewXML()) is None:
                raise InputError(f"The {kind} of {target} has no newXML. Add it.")
            parts = [node] if node.getName() not in ("", "newXML") else map(node.getChild, range(node.getNumChildren()))
            return records.Change(kind, target, "".join(part.toXMLString() for part in parts))
        return records.Change(kind, target, element.getNewValue() if kind == "changeAttribute" else "")

    def _calculation(self, element: Any, fallback: Formula | None = None) -> records.Calculation:
        where = f"The {element.getElementName()} {element.getId() or element.getTarget()!r}"
        formula = self._lib.writeMathMLToString(element.getMath()) if element.isSetMath() else fallback or ""
        parameters = {parameter.getId(): _number(parameter, "Value") for parameter in element.getListOfParameters()}
        return records.Calculation(formula, tuple(map(_variable, element.getListOfVariables())), parameters, where)

    def course(self, element: Any, shared: list[Any]) -> records.Course:
        name, kind, algorithm = element.getId(), element.getElementName(), element.getAlgorithm()
        if kind not in ("uniformTimeCourse", "oneStep", "steadyState"):
            raise Refusal(f"The simulation {name!r} is an {kind}, which is not supported. Use another tool for it.")
        parameters = [*shared, *(algorithm.getListOfAlgorithmParameters() if algorithm else ())]
        settings = {kisao.number(parameter.getKisaoID()): parameter.getValue() for parameter in parameters}
        common = name, kind, kisao.number(algorithm.getKisaoID()) if algorithm else 0, settings
        if kind != "uniformTimeCourse":
            if kind == "oneStep" and not _number(element, "Step") > 0:
                raise InputError(f"The step of {name!r} must be greater than 0. Correct it.")
            return records.Course(*common, end=element.getStep() if kind == "oneStep" else 0.0)
        times = [_number(element, key) for key in ("InitialTime", "OutputStartTime", "OutputEndTime")]
        steps = int(_number(element, "NumberOfSteps"))
        if times != sorted(times) or steps < 0 or (steps == 0 and times[1] < times[2]):
            raise InputError(
                f"The simulation {name!r} needs initialTime ≤ outputStartTime ≤ outputEndTime, and at least one step. "
                "Correct it."
            )
        return records.Course(*common, times[0], times[1], times[2], steps)

    def task(self, element: Any) -> records.Task | records.RepeatedTask:
        name, kind = element.getId(), element.getElementName()
        if kind == "task":
            return records.Task(name, element.getModelReference(), element.getSimulationReference())
        if kind != "repeatedTask":
            raise Refusal(f"The task {name!r} is a {kind}, and fitting is not supported. Run it in COPASI.")
        ranges = {span.id: span for span in map(self._range, element.getListOfRanges())}
        main = ranges.get(element.getRangeId()) or (next(iter(ranges.values())) if len(ranges) == 1 else None)
        for _ in ranges:
            main = ranges.get(main.over) if main and main.calculation else main
        if main is None or main.count < 1 or not element.getNumSubTasks():
            raise InputError(f"The repeated task {name!r} needs a subtask, and a range with values. Add them.")
        if short := [span.id for span in ranges.values() if not span.calculation and span.count < main.count]:
            raise InputError(f"The range {short[0]!r} of {name!r} has fewer values than its main range. Add some.")
        steps = sorted(element.getListOfSubTasks(), key=lambda step: step.getOrder() if step.isSetOrder() else math.inf)
        return records.RepeatedTask(
            name,
            main.count,
            tuple(ranges.values()),
            tuple(map(self._change, element.getListOfTaskChanges())),
            tuple(
                records.SubTask(s.getId(), s.getTask(), tuple(map(self._change, s.getListOfTaskChanges())))
                for s in steps
            ),
            element.getResetModel(),
            element.isSetConcatenate() and element.getConcatenate(),
        )

    def _range(self, element: Any) -> records.Range:
        name, kind = element.getId(), element.getElementName()
        if kind == "vectorRange":
            return records.Range(name, len(element.getValues()), tuple(element.getValues()))
        if kind == "functionalRange":
            return records.Range(name, 0, calculation=self._calculation(element), over=element.getRange())
        if kind != "uniformRange":
            raise Refusal(f"The range {name!r} is a {kind}, and data files are not supported. List its values.")
        first, last, logarithmic = (
            _number(element, "Start"),
            _number(element, "End"),
            element.getType().startswith("log"),
        )
        if logarithmic and first * last <= 0:
            raise InputError(f"The logarithmic range {name!r} cannot reach or cross 0. Correct its ends.")
        return records.Range(name, int(_number(element, "NumberOfSteps")) + 1, (), first, last, logarithmic)

    def generator(self, element: Any) -> records.Generator:
        return records.Generator(element.getId(), element.getName(), self._calculation(element))


def _variable(element: Any) -> records.Variable:
    return records.Variable(
        element.getId(),
        element.getTarget(),
        element.getSymbol(),
        element.getTerm(),
        element.getTaskReference(),
        element.getModelReference(),
        tuple(filter(None, (element.getSymbol2(), element.getTarget2()))),
        element.getDimensionTerm(),
        tuple(dimension.getTarget() for dimension in element.getListOfAppliedDimensions()),
    )
