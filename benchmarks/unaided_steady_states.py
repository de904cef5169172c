"""Each simulator's own steady-state solver, as its manual advises. They return amounts and values by id, or None."""

from typing import Any


def copasi(path: str) -> dict[str, float] | None:
    """Its default task tries Newton's method, and then integrates."""
    import basico

    model = basico.load_model(path).getModel()
    if basico.run_steadystate() not in (1, 2):  # found, or found and an equilibrium
        return None
    return _copasi_state(model)


def copasi_time_course(path: str, end: float) -> dict[str, float] | None:
    """Where the model is after that time."""
    import basico

    model = basico.load_model(path).getModel()
    table = basico.run_time_course(
        duration=end, intervals=200, automatic=False, r_tol=1e-9, max_steps=10**6, start_time=0
    )
    return _copasi_state(model) if table.index[-1] >= 0.999 * end else None


def _copasi_state(model: Any) -> dict[str, float]:
    others = *model.getModelValues(), *model.getCompartments()
    amounts = {s.getSBMLId(): s.getValue() * model.getNumber2QuantityFactor() for s in model.getMetabolites()}
    return amounts | {other.getSBMLId(): other.getValue() for other in others}


def roadrunner(path: str) -> dict[str, float]:
    """With conserved totals taken out, and after a simulation if Newton's method alone fails."""
    import roadrunner

    runner = roadrunner.RoadRunner(path)
    try:
        runner.conservedMoietyAnalysis = True
    except RuntimeError:
        runner = roadrunner.RoadRunner(path)
    try:
        runner.steadyState()
    except RuntimeError:
        runner.reset()
        runner.getSteadyStateSolver().allow_presimulation = True
        runner.steadyState()
    model = runner.model
    names = *model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds(), *model.getGlobalParameterIds()
    return {name: float(runner[name]) for name in (*names, *model.getCompartmentIds())}
