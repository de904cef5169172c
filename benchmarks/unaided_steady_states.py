"""Each simulator's own steady-state solver, as its manual advises. They return amounts and values by id, or None."""


def copasi(path: str) -> dict[str, float] | None:
    """Its default task tries Newton's method, and then integrates."""
    import basico

    model = basico.load_model(path).getModel()
    if basico.run_steadystate() not in (1, 2):  # found, or found and an equilibrium
        return None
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
