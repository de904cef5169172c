"""Run a case of the SBML Test Suite in each simulator directly, with tight tolerances and none of our corrections.

Each function returns the tables that the simulator can give, and its warnings. A column that it does not report is
filled in with its start value. If the model may change that value, the column is listed as a guess of ours.
"""

import contextlib
import io
import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

RTOL, ATOL = 1e-10, 1e-14
Answer = tuple[list[np.ndarray], list[str], set[str]]


@dataclass(frozen=True)
class Task:
    path: str
    selection: list[str]
    t_end: float
    points: int
    changing: frozenset[str]  # what a rule or an event sets
    compartments: dict[str, str]  # of each species
    as_amounts: frozenset[str]  # the species that have only substance units


@contextlib.contextmanager
def _listening(logger: str) -> Iterator[list[str]]:
    """Collects Python's warnings, and those in a package's log."""
    said: list[str] = []
    handler = logging.StreamHandler(log := io.StringIO())
    handler.setLevel(logging.WARNING)
    logging.getLogger(logger).addHandler(handler)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield said
    finally:
        logging.getLogger(logger).removeHandler(handler)
    said += [str(w.message) for w in caught if not issubclass(w.category, DeprecationWarning | ResourceWarning)]
    said += log.getvalue().splitlines()


def roadrunner(task: Task) -> Answer:
    import roadrunner

    runner, selection = roadrunner.RoadRunner(task.path), task.selection
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RTOL, ATOL
    table = np.array(runner.simulate(0, task.t_end, task.points, selection))
    if "time" in selection and "time" in (parameters := runner.model.getGlobalParameterIds()):  # selects the clock
        table[:, selection.index("time")] = runner.model.getGlobalParameterValues()[parameters.index("time")]
    return [table], [], {"time"} & task.changing


def _copasi_messages() -> list[str]:
    """basico does not show them. The text of each starts with its number, as in "SBML (3)"."""
    from COPASI import CCopasiMessage

    messages = [CCopasiMessage.getFirstMessage() for _ in range(CCopasiMessage.size())]
    kinds = CCopasiMessage.WARNING, CCopasiMessage.ERROR, CCopasiMessage.EXCEPTION
    return [" ".join(m.getText().split()[2:]) for m in messages if m.getType() in kinds]


def copasi(task: Task) -> Answer:
    import basico
    import COPASI

    data = COPASI.CRootContainer.addDatamodel()
    try:
        COPASI.CCopasiMessage.clearDeque()
        if not data.importSBML(task.path):
            raise ValueError("it was not imported")
        model, wanted, factors, said = data.getModel(), [], [], _copasi_messages()
        parts = *model.getMetabolites(), *model.getModelValues(), *model.getCompartments(), *model.getReactions()
        by_id = {part.getSBMLId(): part for part in parts}
        for name in task.selection:
            part = by_id[name.strip("[]")]
            amount = hasattr(part, "getConcentrationReference") and name[0] != "["
            kind = "Concentration" if name[0] == "[" else "Flux" if hasattr(part, "getFluxReference") else "Value"
            wanted.append(getattr(part, f"get{kind}Reference")().getCN().getString())
            factors.append(model.getNumber2QuantityFactor() if amount else 1)
        options = {"duration": task.t_end, "intervals": task.points - 1, "r_tol": RTOL, "a_tol": ATOL}
        with _listening("basico") as logged:
            table = basico.run_time_course_with_output(wanted, model=data, max_steps=10**6, **options).to_numpy()
        return [np.array(table * factors)], [*said, *logged, *_copasi_messages()], set()
    finally:
        COPASI.CRootContainer.removeDatamodel(data)


def gillespy2(task: Task) -> Answer:
    """The plain ODE solver, and the hybrid one, which alone takes events and rules.

    The latter writes the end of a step into all the rows that the step has passed, so it is also tried with steps that
    end just after each output time.
    """
    import gillespy2

    def table(solver: Any, **settings: float) -> np.ndarray:
        model, problems = gillespy2.import_SBML(task.path)
        imported.extend(str(problem[0]) for problem in problems)
        model.timespan(np.linspace(0, task.t_end, task.points))
        (result,) = solver(model=model, **settings).run(integrator_options={"rtol": RTOL, "atol": ATOL})

        def column(name: str) -> Any:
            if name in result:
                return np.asarray(result[name])
            if name in task.changing:
                guessed.update([name], (n for n in task.selection if task.compartments.get(n.strip("[]")) == name))
            return np.full(task.points, float(model.listOfParameters[name].value))

        def selected(name: str) -> Any:
            # Its importer keeps a species as a concentration unless it has only substance units.
            plain, diluted = name.strip("[]"), name.startswith("[")
            if plain not in task.compartments or diluted != (plain in task.as_amounts):
                return column(plain)
            return column(plain) * column(task.compartments[plain]) ** (-1 if diluted else 1)

        return np.column_stack([selected(name) for name in task.selection])

    imported: list[str] = []
    tables, guessed = [], set[str]()
    with _listening("GillesPy2") as said:
        in_step = {"constant_tau_stepsize": task.t_end / (task.points - 1) * (1 + 1e-9)}
        hybrid = gillespy2.TauHybridSolver
        for solver, settings in ((gillespy2.ODESolver, {}), (hybrid, {}), (hybrid, in_step)):
            with contextlib.suppress(Exception):
                tables.append(table(solver, **settings))
    if not tables:
        raise ValueError("no solver gave an answer")
    return tables, [*imported, *said], guessed


def bngsim(task: Task) -> Answer:
    import bngsim

    with _listening("bngsim") as said:
        model = bngsim.Model.from_sbml(task.path)
        result = bngsim.Simulator(model, "ode").run((0, task.t_end), task.points, rtol=RTOL, atol=ATOL)

    guessed: set[str] = set()

    def column(name: str) -> Any:
        if name.strip("[]") in result.species_names:  # its expression, if it has one, is always the concentration
            return result.as_roadrunner([name])[:, 0]
        if name in result.expression_names:
            return result.expressions[name]
        if name in result.state_names:
            return result.state[:, list(result.state_names).index(name)]
        guessed.update({name} & task.changing)
        return np.full(task.points, model.get_param(name))

    return [np.column_stack([column(name) for name in task.selection])], said, guessed
