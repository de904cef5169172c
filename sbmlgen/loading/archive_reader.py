"""A COMBINE archive's model and time course. Members are read in memory, so nothing is written anywhere."""

import io
import posixpath
import re
import zipfile
import zlib
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import decode
from sbmlgen.loading import kisao
from sbmlgen.model import RunDefaults
from sbmlgen.sbml.flattening import to_flat_sbml
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.source import MAX_FILE_BYTES, parse, vetted_xml

MAX_MEMBERS = 10_000
_CHANGEABLE = {
    "value": "setValue",
    "size": "setSize",
    "initialAmount": "setInitialAmount",
    "initialConcentration": "setInitialConcentration",
}


class _Archive:
    def __init__(self, data: bytes, origin: str) -> None:
        self.origin = origin
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {posixpath.normpath(m.filename.replace("\\", "/")): m for m in self._zip.infolist()}
        if len(self._members) > MAX_MEMBERS:
            raise InputError(f"{origin} has more than the limit of {MAX_MEMBERS:,} members. Make a smaller archive.")
        if outside := [name for name in self._members if re.match(r"\.\.(/|$)|/|\w:", name)]:
            raise InputError(
                f"{origin} has a member outside its own folder, {outside[0]!r}. Do not trust this archive."
            )

    def text(self, location: str) -> str:
        name = posixpath.normpath(location)
        if name not in self._members:
            raise InputError(
                f"{self.origin} refers to {location!r}, which it does not contain. Add that file to the archive."
            )
        with self._zip.open(self._members[name]) as member:
            if self._members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{self.origin} compresses {name} in an unusual way. Zip it again with the defaults.")
            data = member.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{name} in {self.origin} unpacks past the limit of {MAX_FILE_BYTES // 2**20} MiB.")
        return decode(data, f"{name} in {self.origin}")

    def xml(self, location: str) -> Element:
        return ElementTree.fromstring(vetted_xml(self.text(location), f"{location} in {self.origin}"))

    def model(self, location: str) -> str:
        return to_flat_sbml(self.text(location), f"{location} in {self.origin}", None)


def read_archive(data: bytes, origin: str) -> tuple[str, RunDefaults]:
    try:
        archive = _Archive(data, origin)
        contents = archive.xml("manifest.xml").findall("{*}content")
        experiments = [c for c in contents if re.search(r"sed-?ml", c.get("format", ""))]
        experiments = [c for c in experiments if c.get("master") == "true"] or experiments
        if experiments:
            location = _only(experiments, "SED-ML files", origin).attrib["location"]
            return _experiment(archive, archive.xml(location), posixpath.dirname(location))
        models = [c for c in contents if "sbml" in c.get("format", "")]
        return archive.model(_only(models, "SBML models", origin).attrib["location"]), RunDefaults()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ElementTree.ParseError, KeyError) as error:
        raise InputError(
            f"{origin} is not a sound COMBINE archive ({type(error).__name__}: {error}). Export it again."
        ) from None


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _only(elements: list[Element], what: str, origin: str) -> Element:
    if len(elements) != 1:
        names = abridge(element.get("id") or element.get("location") or "?" for element in elements)
        raise Refusal(f"{origin} has {len(elements)} {what} ({names or 'none'}), and exactly one can be run. Keep one.")
    return elements[0]


def _unsupported(element: Element, origin: str, detail: str = "") -> Refusal:
    name = element.get("id") or element.get("target") or element.get("kisaoID") or ""
    return Refusal(
        f"{origin} asks for {_kind(element)} {name!r}{detail}, which cannot be honoured. "
        "Remove that, or unzip the archive and run its SBML file."
    )


def _experiment(archive: _Archive, sedml: Element, folder: str) -> tuple[str, RunDefaults]:
    origin = archive.origin
    tasks = sedml.findall("{*}listOfTasks/*")
    inner = {step.get("task") for step in sedml.iterfind(".//{*}subTask")}
    task, runs = _only([t for t in tasks if t.get("id") not in inner], "tasks", origin), None
    if _kind(task) == "repeatedTask":
        runs = _repeats(task, origin)
        wanted = _only(task.findall(".//{*}subTask"), "subtasks", origin).get("task")
        task = _only([t for t in tasks if t.get("id") == wanted], "tasks", origin)
    if _kind(task) != "task":
        raise _unsupported(task, origin)

    def referenced(listing: str, attribute: str) -> Element:
        return _only(
            [e for e in sedml.findall(f"{{*}}{listing}/*") if e.get("id") == task.get(attribute)], listing, origin
        )

    model, course = referenced("listOfModels", "modelReference"), referenced("listOfSimulations", "simulationReference")
    if _kind(course) != "uniformTimeCourse":
        raise _unsupported(course, origin)
    for attribute in ("initialTime", "outputStartTime"):
        if values.real(attribute, course.get(attribute)) != 0:
            raise _unsupported(course, origin, f" with {attribute} = {course.get(attribute)}")
    method, seed = _algorithm(_only(course.findall("{*}algorithm"), "algorithms", origin), origin)
    steps = values.whole("numberOfSteps", course.get("numberOfSteps") or course.get("numberOfPoints"), low=1)
    for data in sedml.iterfind("{*}listOfDataDescriptions/*"):
        raise _unsupported(data, origin)
    if computed := [
        g.get("id", "?") for g in sedml.iterfind(".//{*}dataGenerator") if g.find("{*}math/{*}apply") is not None
    ]:
        notice(
            f"{origin} derives {abridge(computed)} from its results, which is not done here: all amounts "
            "are reported instead."
        )
    sbml = _changed_model(archive, model, sedml, folder, depth=0)
    return sbml, RunDefaults(
        values.positive("outputEndTime", course.get("outputEndTime")), steps + 1, method, runs, seed
    )


def _repeats(task: Element, origin: str) -> int:
    for change in task.iterfind("{*}listOfChanges/*"):
        raise _unsupported(change, origin, " in a repeated task (use `sbmlgen sweep` for scans)")
    if task.get("resetModel") not in ("true", "1"):
        raise _unsupported(task, origin, " without resetModel")
    span = _only(task.findall("{*}listOfRanges/*"), "ranges", origin)
    if _kind(span) == "vectorRange":
        return len(span.findall("{*}value"))
    if _kind(span) != "uniformRange":
        raise _unsupported(span, origin)
    return values.whole("numberOfSteps", span.get("numberOfSteps") or span.get("numberOfPoints")) + 1


def _term(element: Element) -> int:
    found = re.search(r"\d{1,9}$", element.get("kisaoID", ""))
    return int(found[0]) if found else 0


def _algorithm(algorithm: Element, origin: str) -> tuple[str, int | None]:
    if _term(algorithm) not in kisao.METHOD_OF:
        raise _unsupported(algorithm, origin)
    seed = None
    for parameter in algorithm.iterfind(".//{*}algorithmParameter"):
        if _term(parameter) == kisao.SEED:
            seed = values.whole("the archive's seed", parameter.get("value"))
        elif _term(parameter) not in kisao.ACCURACY_SETTINGS and parameter.get("value", "").lower() not in (
            "false",
            "0",
        ):
            raise _unsupported(parameter, origin)
    return kisao.METHOD_OF[_term(algorithm)], seed


def _changed_model(archive: _Archive, model: Element, sedml: Element, folder: str, depth: int) -> str:
    origin, source = archive.origin, model.attrib["source"]
    if "sbml" not in model.get("language", "sbml") or ":" in source or depth > 20:
        raise _unsupported(model, origin, f" from {source!r}, not SBML inside the archive")
    base = next(
        (m for m in sedml.iterfind("{*}listOfModels/*") if m is not model and m.get("id") == source.lstrip("#")), None
    )
    sbml = (
        archive.model(posixpath.join(folder, source))
        if base is None
        else _changed_model(archive, base, sedml, folder, depth + 1)
    )
    if not (changes := model.findall("{*}listOfChanges/*")):
        return sbml
    document = parse(sbml, origin)[0]
    for change in changes:
        path = change.get("target", "")
        target = re.search(r"""\[@id=['"](\w+)['"]\]/@(\w+)$""", path)
        local = re.search(r"""reaction\[@id=['"](\w+)['"]\]/.*kineticLaw""", path)
        if _kind(change) != "changeAttribute" or not target or target[2] not in _CHANGEABLE:
            raise _unsupported(change, origin)
        reaction = local and document.getModel().getReaction(local[1])
        law = reaction and reaction.getKineticLaw()
        element = (law and law.getParameter(target[1])) if local else document.getModel().getElementBySId(target[1])
        if not hasattr(element, _CHANGEABLE[target[2]]):
            raise _unsupported(change, origin, ", a target that the model lacks")
        getattr(element, _CHANGEABLE[target[2]])(values.real("newValue", change.get("newValue")))
    return str(libsbml().writeSBMLToString(document))
