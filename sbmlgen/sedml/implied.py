"""The experiment of an archive that has no SED-ML, only a tool's own file with its time course."""

from sbmlgen.archives import kisao
from sbmlgen.archives import sedml_records as records
from sbmlgen.archives.archive import Archive, Files
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.formula.tree import symbol
from sbmlgen.loading.archive_reader import model_without_experiment
from sbmlgen.network.methods import STANDARD_METHODS
from sbmlgen.sbml.document import Document


class _OneModel(Files):
    def __init__(self, origin: str, sbml: str) -> None:
        self.origin, self._sbml, self.experiments, self.masters = origin, sbml, [], []

    def read(self, location: str) -> bytes:
        return self._sbml.encode()

    def _find(self, source: str, folder: str) -> str:
        return source

    def flatten(self, sbml: str, location: str) -> str:
        return sbml


def implied_experiment(archive: Archive) -> tuple[records.Experiment, Files]:
    """One report and one plot of the default columns."""
    location, sbml, stored = model_without_experiment(archive)
    if not stored.t_end or not stored.points:
        raise InputError(
            f"{archive.origin} holds a model but no SED-ML, so there is nothing to execute. Use `sbmlgen run`."
        )
    if stored.chained:
        raise Refusal(
            f"Each repeat in {archive.origin} is to go on from the state in which the last one ended, which is not "
            'offered. Untick "Continue from current state" in COPASI, or use `sbmlgen run` with a number of runs.'
        )
    settings = {
        term: repr(value)
        for term, value in ((kisao.SEED, stored.seed), (kisao.RELATIVE_TOLERANCE, stored.rtol))
        if value
    }
    term = STANDARD_METHODS[stored.method or "ssa"].kisao
    course = records.Course(
        "course", "uniformTimeCourse", term, settings, 0, stored.t_start, stored.t_end, stored.points - 1, stored.times
    )
    tasks: dict[str, records.Task | records.RepeatedTask] = {"run": records.Task("run", "model", "course")}
    if (stored.runs or 1) > 1:
        tasks["runs"] = records.RepeatedTask(
            "runs", stored.runs or 1, (), (), (records.SubTask("", "run"),), reset=True
        )
    task, names = list(tasks)[-1], list(Document(sbml, location).network.outputs)
    variables = {"time": records.Variable("value", terms=(kisao.term(kisao.TIME),), task=task)}
    variables |= {
        name + "_" * (name == "time"): records.Variable("value", f"/*/*/*/*[@id='{name}']", task=task) for name in names
    }
    generators = {
        name: records.Generator(name, name, records.Calculation(symbol("value"), (v,))) for name, v in variables.items()
    }
    report = records.Report(
        "report", "Time course", tuple(records.DataSet(name, name, name, name) for name in generators)
    )
    curves = tuple(records.Curve(name, name, "points", {"x": "time", "y": name}) for name in list(generators)[1:])
    plot = records.Plot("plot", "Time course", curves, {"x": records.Axis(), "y": records.Axis()})
    models = {"model": records.SourceModel("model", "model.xml")}
    experiment = records.Experiment(
        location, {}, models, {"course": course}, tasks, generators, {"report": report, "plot": plot}
    )
    return experiment, _OneModel(archive.origin, sbml)
