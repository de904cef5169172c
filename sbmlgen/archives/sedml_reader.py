"""A SED-ML document as checked records. libSEDML is not used, since it replaces what it cannot read by defaults."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lxml import etree

from sbmlgen.archives import kisao
from sbmlgen.archives import sedml_records as records
from sbmlgen.archives.archive import parsed_xml
from sbmlgen.archives.sedml_elements import Element, check_element_names
from sbmlgen.archives.sedml_math import read_math
from sbmlgen.archives.sedml_outputs import read_output, read_styles
from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import Formula, symbol

_FITTING = "fitting is not supported. Run it in COPASI."


_AnyTask = records.Task | records.RepeatedTask | records.Unsupported


def read_sedml(text: str, location: str, origin: str) -> records.Experiment:
    document = Element(parsed_xml(text, origin), origin)
    if document.kind != "sedML":
        raise InputError(
            f"{origin} is not SED-ML. Give a COMBINE archive or a SED-ML file; `sbmlgen run` takes a model."
        )
    level, version = document.text("level") or "1", document.text("version") or "1"
    if level != "1" or version not in ("1", "2", "3", "4", "5"):
        raise InputError(f"{origin} is of a SED-ML level or version that is not known. Save it as Level 1 Version 4.")
    if version != "5":  # which may have more, so there each part is refused on its own
        check_element_names(document.xml, origin)
    shared, styles = _settings(document), read_styles(document.parts("Styles"))
    seed = shared.pop(kisao.SEED, None)  # it starts one stream for the whole experiment, not each simulation's
    experiment = records.Experiment(
        location,
        {prefix: uri for xml in document.xml.iter(etree.Element) for prefix, uri in xml.nsmap.items() if prefix},
        _each(_model, document.parts("Models"), origin),
        _each(lambda element: _course(element, shared), document.parts("Simulations"), origin),
        _each(_task, document.parts("Tasks"), origin),
        _each(_generator, document.parts("DataGenerators"), origin),
        _each(lambda element: read_output(element, styles), document.parts("Outputs"), origin),
        tuple(description.id for description in document.parts("DataDescriptions")),
        None if seed is None else read_seed(seed),
    )
    document.check_fully_read()
    if "<!-- Created by COPASI" in text:
        return dataclasses.replace(
            experiment, tasks={name: _as_copasi_means(t) for name, t in experiment.tasks.items()}
        )
    return experiment


def _as_copasi_means(task: _AnyTask) -> _AnyTask:
    """It writes a scan of a concentration without saying so, even for a species whose id stands for its amount."""

    def meant(change: records.Change) -> records.Change:
        bare = not change.symbol and re.search(r"species\[[^\]]*\]\s*$", change.target)
        return dataclasses.replace(change, symbol=kisao.term(kisao.CONCENTRATION)) if bare else change

    if isinstance(task, records.RepeatedTask):
        return dataclasses.replace(task, changes=tuple(map(meant, task.changes)))
    return task


def read_seed(text: str) -> int | None:
    """A negative seed asks for a random one."""
    return seed if (seed := values.whole("The seed", text, low=-(2**63), high=2**64)) >= 0 else None


def _each(read: Callable[[Element], Any], elements: Iterable[Element], origin: str) -> dict[str, Any]:
    """The parts by id. One that cannot be read stops only what needs it."""
    found: dict[str, Any] = {}
    repeated: dict[str, None] = {}
    for element in elements:
        if not re.fullmatch(r"\w[\w.-]*", element.id):
            raise element.error("has an id that is empty or not valid")
        try:
            part = read(element)
            element.check_fully_read()
        except SbmlgenError as error:
            part = records.Unsupported(element.id, str(error))
        if (first := found.setdefault(element.id, part)) is part or isinstance(first, records.Unsupported):
            continue
        if _unnamed(first) == _unnamed(part):
            repeated[element.id] = None
        else:
            clash = element.error("has the id of an earlier one that says something else", "Rename or remove one.")
            found[element.id] = records.Unsupported(element.id, str(clash))
    if repeated:
        notice(f"{origin} lists {abridge(repeated)} more than once with the same meaning, so the first is used.")
    return found


def _unnamed(part: Any) -> Any:
    return dataclasses.replace(part, name="") if hasattr(part, "name") else part


def _model(element: Element) -> records.SourceModel:
    element.must_be("model")
    kinds = ("changeAttribute", "computeChange", "addXML", "changeXML", "removeXML")
    changes = tuple(map(_change, element.items("Changes", *kinds)))
    return records.SourceModel(element.id, element.text("source", required=True), element.text("language"), changes)


def _change(element: Element) -> records.Change:
    element.refuse_own_algorithm()
    kind = element.kind
    if kind in ("computeChange", "setValue"):
        measure = element.text("symbol")
        model, span = (element.text("modelReference"), element.text("range")) if kind == "setValue" else ("", "")
        calculation = _calculation(element, symbol(span) if span else None)
        return records.Change(kind, element.text("target", required=not measure), "", calculation, model, measure, span)
    target = element.text("target", required=True)
    if kind in ("addXML", "changeXML"):
        if (new := element.child("newXML")) is None or not len(new.xml):
            raise element.error("has no newXML", "Add it.")
        parts = (etree.tostring(part, encoding="unicode") for part in new.xml.iterchildren(etree.Element))
        return records.Change(kind, target, "".join(parts))
    if kind == "changeAttribute" and not any(name.lower() == "newvalue" for name in element.xml.attrib):
        raise element.error("has no newValue", "Add that attribute.")
    return records.Change(kind, target, element.text("newValue") if kind == "changeAttribute" else "")


def _calculation(element: Element, fallback: Formula | None = None) -> records.Calculation:
    element.refuse_own_algorithm()
    mathml = element.child("math")
    if (formula := fallback if mathml is None else read_math(mathml, element)) is None:
        raise element.error("has no formula", "Add a <math> element.")
    variables = tuple(dict.fromkeys(map(_variable, element.items("Variables", "variable", "dependentVariable"))))
    parameters = {(p.text("id", required=True), p.number("value")) for p in element.items("Parameters", "parameter")}
    names = [*(variable.id for variable in variables), *(name for name, _ in parameters)]
    for name in (name for name in names if names.count(name) > 1):
        raise element.error(f"gives {name!r} two meanings", "Rename one.")
    return records.Calculation(formula, variables, dict(parameters))


def _variable(element: Element) -> records.Variable:
    """The specification's own examples put a reduction in `term`, and a rate of change in `dimensionTerm`."""
    terms = [text for text in map(element.text, ("symbol", "term", "dimensionTerm")) if text]
    reductions = [text for text in terms if kisao.is_reduction(kisao.number(text))]
    dimensions = element.items("AppliedDimensions", "appliedDimension")
    if any(dimension.text("dimensionTarget") for dimension in dimensions):
        raise Refusal(
            f"The variable {element.id!r} is reduced over a dimension of a data file, which is not supported."
        )
    if len(reductions) > 1 or dimensions and not reductions:
        raise element.error("needs one term that reduces its dimensions", "Give it as the dimensionTerm.")
    return records.Variable(
        element.text("id", required=True),
        element.text("target"),
        tuple(text for text in terms if text not in reductions),
        element.text("taskReference"),
        element.text("modelReference"),
        tuple(filter(None, map(element.text, ("symbol2", "target2")))),
        reductions[0] if reductions else "",
        tuple(dimension.text("target", required=True) for dimension in dimensions),
    )


def _term(element: Element) -> int:
    if not (term := kisao.number(text := element.text("kisaoID", required=True))) and text.strip("KISAO:_0"):
        raise element.error(f"has the kisaoID {text!r}", "Write one such as KISAO:0000019.")
    return term


def _settings(element: Element) -> dict[int, str]:
    """Algorithm parameters by term. Those that refine another one count as the algorithm's own."""
    settings: dict[int, str] = {}
    listed = [*element.items("AlgorithmParameters", "algorithmParameter"), *element.children("algorithmParameter")]
    for parameter in listed:
        term, value = _term(parameter), parameter.text("value")
        if term and settings.get(term, value) != value and kisao.decides_the_answer(term):
            raise parameter.error(f"sets {kisao.term(term)} a second time, to another value", "Keep one.")
        settings = _settings(parameter) | settings | {term: value}
    return settings


def _steps(element: Element) -> int:
    """numberOfPoints is the older name, with the same meaning."""
    given = [element.whole(name, low=0) for name in ("numberOfSteps", "numberOfPoints") if element.text(name)]
    if len(set(given)) > 1:
        raise element.error("has a numberOfSteps and a different numberOfPoints, which mean the same", "Remove one.")
    return given[0] if given else element.whole("numberOfSteps")


def _course(element: Element, shared: Mapping[int, str]) -> records.Course:
    name, kind = element.id, element.kind
    if kind not in ("uniformTimeCourse", "oneStep", "steadyState"):
        raise Refusal(
            f"The simulation {name!r} is of the kind {kind}, which is not supported. Use another tool for it."
        )
    if (algorithm := element.child("algorithm")) is None and kind != "steadyState":
        raise element.error("has no algorithm", 'Add one, such as <algorithm kisaoID="KISAO:0000019"/>.')
    settings = {**shared, **(_settings(algorithm) if algorithm else {})}
    settings = {term: value for term, value in settings.items() if not re.fullmatch(r"(?i)kisao[:_]0*629", value)}
    common = name, kind, _term(algorithm) if algorithm else 0, settings
    if kind == "steadyState":
        return records.Course(*common)
    if kind == "oneStep":
        if (step := element.number("step")) <= 0:
            raise element.error("needs a step greater than 0")
        return records.Course(*common, end=step)
    initial, start, end = map(element.number, ("initialTime", "outputStartTime", "outputEndTime"))
    if not initial <= start <= end or ((steps := _steps(element)) == 0 and start < end):
        raise element.error("needs initialTime ≤ outputStartTime ≤ outputEndTime, and at least one step")
    return records.Course(*common, initial, start, end, steps)


def _task(element: Element) -> records.Task | records.RepeatedTask:
    if element.kind == "parameterEstimationTask":
        raise Refusal(f"The task {element.id!r} is a {element.kind}, and {_FITTING}")
    element.must_be("task", "repeatedTask")
    element.refuse_own_algorithm()
    if element.kind == "task":
        references = (element.text(name, required=True) for name in ("modelReference", "simulationReference"))
        return records.Task(element.id, *references)
    ranges = list(map(_range, element.items("Ranges", "uniformRange", "vectorRange", "functionalRange", "dataRange")))
    if len({span.id for span in ranges}) < len(ranges):
        raise element.error("has two ranges with one id", "Rename one.")
    count, steps = _repeats(element, {span.id: span for span in ranges}), element.items("SubTasks", "subTask")
    if not steps:
        raise element.error("has no subtask", "Add one.")
    steps.sort(key=lambda step: step.whole("order") if step.text("order") else math.inf)
    for attribute in (name for name in ("modelReference", "simulationReference") if element.text(name)):
        element.mended(f"the {attribute} of a repeated task is not used, as its subtasks have their own")

    def changes(owner: Element) -> tuple[records.Change, ...]:
        return tuple(map(_change, owner.items("Changes", "setValue")))

    return records.RepeatedTask(
        element.id,
        count,
        tuple(ranges),
        changes(element),
        tuple(records.SubTask(step.id, step.text("task", required=True), changes(step)) for step in steps),
        element.flag("resetModel", False if count == 1 else None),  # one repeat is the same either way
        element.flag("concatenate", False),
    )


def _repeats(element: Element, ranges: Mapping[str, records.Range]) -> int:
    main = ranges.get(element.text("range"))
    if main is None and len(ranges) == 1:
        (main,) = ranges.values()
        element.mended(f"{element.label} does not name its only range, {main.id!r}, which is used")
    for _ in ranges:
        main = ranges.get(main.over) if main and main.calculation else main
    if main is None or main.count < 1:
        raise element.error("does not name one of its ranges that has values", "Correct its attribute range.")
    for span in (span for span in ranges.values() if not span.calculation and span.count < main.count):
        raise element.error(f"has fewer values in the range {span.id!r} than in its main range", "Add some.")
    return main.count


def _range(element: Element) -> records.Range:
    name, kind = element.text("id", required=True), element.kind
    if kind == "vectorRange":
        listed = tuple(value.content_as_number() for value in element.children("value"))
        return records.Range(name, len(listed), listed)
    if kind == "functionalRange":
        return records.Range(name, 0, calculation=_calculation(element), over=element.text("range"))
    if kind == "dataRange":
        raise Refusal(f"The range {name!r} is a {kind}, and data files are not supported. List its values.")
    if not element.text("type"):
        element.mended(f"the range {name!r} has no type, and is read as linear")
    scale = element.choice("type", ("linear", "log"), "linear", lin="linear", log10="log", logarithmic="log")
    first, last = element.number("start"), element.number("end")
    if scale == "log" and (min(first, last) <= 0 <= max(first, last)):
        raise element.error("is logarithmic, so it cannot reach or cross 0", "Correct its ends.")
    return records.Range(name, _steps(element) + 1, (), first, last, scale == "log")


def _generator(element: Element) -> records.Generator:
    element.must_be("dataGenerator")
    return records.Generator(element.id, element.name, _calculation(element))
