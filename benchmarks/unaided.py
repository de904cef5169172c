"""Run a case of the SBML Test Suite in each simulator directly, with tight tolerances and none of our corrections."""

from typing import Any

import numpy as np

RTOL, ATOL = 1e-10, 1e-14


def roadrunner(path: str, selection: list[str], t_end: float, points: int) -> np.ndarray:
    import roadrunner

    runner = roadrunner.RoadRunner(path)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RTOL, ATOL
    table = np.array(runner.simulate(0, t_end, points, selection))
    if "time" in selection and "time" in (parameters := runner.model.getGlobalParameterIds()):  # selects the clock
        table[:, selection.index("time")] = runner.model.getGlobalParameterValues()[parameters.index("time")]
    return table


def copasi(path: str, selection: list[str], t_end: float, points: int) -> np.ndarray:
    import basico

    data = basico.load_model(path)
    try:
        model, wanted = data.getModel(), []
        parts = *model.getMetabolites(), *model.getModelValues(), *model.getCompartments(), *model.getReactions()
        by_id = {part.getSBMLId(): part for part in parts}
        factors = []
        for name in selection:
            part = by_id[name.strip("[]")]
            amount = hasattr(part, "getConcentrationReference") and name[0] != "["
            kind = "Concentration" if name[0] == "[" else "Flux" if hasattr(part, "getFluxReference") else "Value"
            wanted.append(getattr(part, f"get{kind}Reference")().getCN().getString())
            factors.append(model.getNumber2QuantityFactor() if amount else 1)
        options = {"duration": t_end, "intervals": points - 1, "r_tol": RTOL, "a_tol": ATOL, "max_steps": 10**6}
        return np.array(basico.run_time_course_with_output(wanted, model=data, **options).to_numpy() * factors)
    finally:
        basico.remove_datamodel(data)


def gillespy2(path: str, selection: list[str], t_end: float, points: int) -> np.ndarray:
    import gillespy2

    model = gillespy2.import_SBML(path)[0]
    model.timespan(np.linspace(0, t_end, points))
    result = model.run(solver=gillespy2.TauHybridSolver, integrator_options={"rtol": RTOL, "atol": ATOL})
    columns: list[Any] = [
        np.full(points, float(model.listOfParameters[name].value))
        if name in model.listOfParameters and name not in result[0]
        else result[0][name]
        for name in (name.strip("[]") for name in selection)
    ]
    return np.column_stack(columns)


def bngsim(path: str, selection: list[str], t_end: float, points: int) -> np.ndarray:
    import bngsim

    model = bngsim.Model.from_sbml(path)
    result = bngsim.Simulator(model, "ode").run((0, t_end), points, rtol=RTOL, atol=ATOL)

    def column(name: str) -> Any:
        if name in result.expression_names:
            return result.expressions[name]
        if name.strip("[]") in result.species_names:
            return result.as_roadrunner([name])[:, 0]
        if name in result.state_names:
            return result.state[:, list(result.state_names).index(name)]
        return np.full(points, model.get_param(name))

    return np.column_stack([column(name) for name in selection])
