"""Each simulator called directly, at the best settings that we know, in a process of its own.

    python contenders.py NAME MODEL.xml METHOD T_END POINTS RUNS OUT.npz

A contender's function loads the model, and returns a function that makes runs and returns their final amounts.
"""

import functools
import importlib
import operator
import os
import sys
import sysconfig
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Runner = Callable[[int], np.ndarray]


def builtin(path: str, method: str, t_end: float, points: int) -> Runner:
    import sbmlgen

    model = sbmlgen.load(path)
    options: dict[str, Any] = {"backend": "builtin", "method": method, "t_end": t_end, "points": points, "workers": 1}
    return lambda runs: sbmlgen.simulate(model, runs=runs, seed=1, **options).values[:, -1]


def roadrunner(path: str, method: str, t_end: float, points: int) -> Runner:
    import roadrunner

    runner = roadrunner.RoadRunner(path)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1
    runner.timeCourseSelections = _species(path)

    def once() -> np.ndarray:
        runner.reset()
        return np.array(runner.simulate(0, t_end, points)[-1])

    return lambda runs: np.array([once() for _ in range(runs)])


def copasi(path: str, method: str, t_end: float, points: int) -> Runner:
    import COPASI

    data = COPASI.CRootContainer.addDatamodel()
    data.importSBML(path)
    model = data.getModel()
    model.setQuantityUnit("#", COPASI.CCore.Framework_Concentration)
    model.setModelType(COPASI.CModel.ModelType_stochastic)
    model.forceCompile()
    task = data.getTask("Time-Course")
    task.setMethodType(COPASI.CTaskEnum.Method_tauLeap if method == "tau" else COPASI.CTaskEnum.Method_directMethod)
    limit = task.getMethod().getParameter("Max Internal Steps")
    (limit.setUIntValue if limit.getType() == limit.Type_UINT else limit.setIntValue)(2**31 - 1)
    task.getProblem().setDuration(t_end)
    task.getProblem().setStepNumber(points - 1)
    by_id = {species.getSBMLId(): species for species in model.getMetabolites()}
    ordered = [by_id[name] for name in _species(path)]

    def once() -> list[float]:
        if not task.process(True):
            raise RuntimeError(task.getProcessError())
        return [species.getValue() for species in ordered]

    return lambda runs: np.array([once() for _ in range(runs)])


def gillespy2(path: str, method: str, t_end: float, points: int) -> Runner:
    import gillespy2

    os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    start, reactions = _network(path)
    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, count, mode="discrete") for name, count in start.items()])
    for i, (rate, reactants, products) in enumerate(reactions):
        law = rate if isinstance(rate, str) else "*".join([repr(rate), *reactants])
        sides = ({name: side.count(name) for name in side} for side in (reactants, products))
        model.add_reaction(gillespy2.Reaction(f"r{i}", *sides, propensity_function=law))
    model.timespan(np.linspace(0, t_end, points))
    solver = (gillespy2.TauLeapingCSolver if method == "tau" else gillespy2.SSACSolver)(model=model)
    return lambda runs: np.array(
        [[run[name][-1] for name in start] for run in solver.run(number_of_trajectories=runs, seed=1)]
    )


def rebop(path: str, method: str, t_end: float, points: int) -> Runner:
    import rebop

    start, reactions = _network(path)
    system, random = rebop.Gillespie(), np.random.default_rng(1)
    system.add_reaction(0.0, list(start), [])
    for reaction in reactions:
        system.add_reaction(*reaction)
    core = system.gillespie  # below its xarray layer, which would cost more than a short run
    core.set_init(start)

    def once() -> list[float]:
        _, table = core.run(t_end, points - 1, params={}, seed=random.integers(2**63), sparse=None, var_names=None)
        return [table[name][-1] for name in start]

    return lambda runs: np.array([once() for _ in range(runs)])


def bngsim(path: str, method: str, t_end: float, points: int) -> Runner:
    import bngsim

    simulator = bngsim.Simulator(bngsim.Model.from_sbml(path), "ssa")

    def once(seed: int) -> np.ndarray:
        return np.array(simulator.run(t_span=(0, t_end), n_points=points, seed=seed, start="initial").species[-1])

    return lambda runs: np.array([once(seed) for seed in range(runs)])


def batss(path: str, method: str, t_end: float, points: int) -> Runner:
    import batss

    start, reactions = _network(path)
    species = {name: batss.Specie(name) for name in start}
    volume = sum(start.values())

    def side(names: list[str]) -> Any:
        return functools.reduce(operator.add, map(species.get, names)) if names else None

    rules = [(side(left) >> side(right)).k(rate * volume ** (len(left) - 1)) for rate, left, right in reactions]

    def once(seed: int) -> list[int]:
        counts = {species[name]: count for name, count in start.items()}
        simulation = batss.Simulation(counts, rules, volume=volume, seed=seed)
        simulation.run(t_end, t_end / (points - 1), timer=False)
        return [simulation.config_dict.get(one, 0) for one in species.values()]

    return lambda runs: np.array([once(seed) for seed in range(runs)])


def _species(path: str) -> list[str]:
    from xml.etree import ElementTree

    return [element.attrib["id"] for element in ElementTree.parse(path).iterfind(".//{*}species")]


def _network(path: str) -> tuple[dict[str, int], list[tuple[float | str, list[str], list[str]]]]:
    """For the simulators with no usable importer: our reading, as mass-action constants wherever that is exact."""
    import sbmlgen
    from sbmlgen.formula.tree import fold, symbols

    network = sbmlgen.load(path).document.counted
    names = {name: f"s{i}x" for i, name in enumerate(network.variables)}
    probes = np.random.default_rng(0).integers(2, 50, (len(names), 4)).astype(float)
    laws = network.evaluator([reaction.law for reaction in network.reactions])(probes)
    count_of = dict(zip(names, probes, strict=True))

    def spell(node: Any, args: list[str]) -> str:
        if not args:
            return names.get(node.value) or repr(network.constants.get(node.value, node.value))
        if node.op in ("abs", "negate"):  # the populations stay below their capacity, so nothing needs clamping
            return args[0] if node.op == "abs" else f"(0.0-{args[0]})"
        return "(" + {"plus": "+", "times": "*", "divide": "/"}[node.op].join(args) + ")"

    reactions: list[tuple[float | str, list[str], list[str]]] = []
    for reaction, law in zip(network.reactions, laws, strict=True):
        sides = [
            [names[s] for s, n in side.items() for _ in range(int(n))]
            for side in (reaction.reactants, reaction.products)
        ]
        catalysts = [name for name in symbols(reaction.law) if name in names and name not in reaction.reactants]
        orders = {**reaction.reactants, **dict.fromkeys(catalysts, 1)}
        constants = law / np.prod([count_of[name] ** n for name, n in orders.items()], axis=0)
        plain = np.allclose(constants, constants[0], rtol=1e-12, atol=0)
        sides = [side + [names[name] for name in catalysts if plain] for side in sides]
        reactions.append((float(constants[0]) if plain else fold([reaction.law], spell)[0], sides[0], sides[1]))
    return {names[name]: int(count) for name, count in network.variables.items()}, reactions


CONTENDERS = {
    function.__name__: function for function in (builtin, roadrunner, copasi, gillespy2, rebop, bngsim, batss)
}
_MODULES = {"builtin": ["sbmlgen.running.simulation", "sbmlgen_backends.builtin.exact"], "copasi": ["COPASI"]}


def main(name: str, path: str, method: str, t_end: str, points: str, runs: str, out: str) -> None:
    """Set-up is loading, and imports are not timed. Short work is timed up to six times, and the best is kept."""
    for module in ("sbmlgen.loading.models", *_MODULES.get(name, [name])):
        importlib.import_module(module)
    began = time.perf_counter()
    run = CONTENDERS[name](path, method, float(t_end), int(points))
    setup = time.perf_counter() - began
    timings: list[float] = []
    while not timings or (len(timings) < 6 and sum(timings[1:]) < 3 and timings[0] < 10):
        began = time.perf_counter()
        finals = run(int(runs))
        timings.append(time.perf_counter() - began)
    np.savez(out, setup=setup, run=min(timings), first=timings[0], finals=finals)


if __name__ == "__main__":
    main(*sys.argv[1:])
