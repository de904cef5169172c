"""From parameter values to each measurement's simulated value and noise."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import Refusal, SbmlgenError, SimulatorError
from sbmlgen.formula.evaluate import Evaluator
from sbmlgen.formula.tree import symbols
from sbmlgen.petab.periods import ExperimentRun, SteadyStates
from sbmlgen.petab.problem import Experiment, Observable, Problem
from sbmlgen.petab.solving import Solver


@dataclass(frozen=True)
class Prediction:
    values: np.ndarray  # of the parameters
    states: np.ndarray  # what the observables read from the model, with a column per measurement
    simulated: np.ndarray
    noise: np.ndarray


class Predictor:
    def __init__(self, problem: Problem) -> None:
        self._problem, measurements = problem, problem.measurements
        self._position = {parameter.id: i for i, parameter in enumerate(problem.parameters)}
        self._times = np.array([measurement.time for measurement in measurements])
        by_experiment: dict[Experiment, list[int]] = defaultdict(list)
        by_observable: dict[Observable, list[int]] = defaultdict(list)
        for i, measurement in enumerate(measurements):
            by_experiment[measurement.experiment].append(i)
            by_observable[measurement.observable].append(i)
        sources = {observable: self._sources(observable, rows[0]) for observable, rows in by_observable.items()}
        self._names = list(dict.fromkeys(n for own in sources.values() for n, source in own.items() if source is None))
        self._literals = list(dict.fromkeys(x for m in measurements for x in m.overrides if isinstance(x, float)))
        self._observers = [self._observer(o, rows, sources[o]) for o, rows in by_observable.items()]
        read = [formula for observable in by_observable for formula in (observable.formula, observable.noise)]
        read += [value for experiment in by_experiment for p in experiment.periods[1:] for _, value in p.changes]
        self._runs = [
            (ExperimentRun(e, [measurements[i] for i in rows], self._names, read), np.array(rows), self._inputs(e))
            for e, rows in by_experiment.items()
        ]
        self.dynamic = {int(i) for _, _, inputs in self._runs for i in inputs}  # the parameters that need a solver
        self.observed: set[int] = set()  # those that an observable's own formula reads
        for observable, (_, _, inputs) in zip(by_observable, self._observers, strict=True):
            own = np.isin([*sources[observable], *observable.placeholders], symbols(observable.formula))
            self.observed.update(inputs[own][inputs[own] < len(self._position)].tolist())

    @property
    def experiments(self) -> int:
        return len(self._runs)

    def _sources(self, observable: Observable, row: int) -> dict[str, int | None]:
        """For each symbol but the placeholders, its place among the parameters, or None if a run gives it."""
        model = self._problem.measurements[row].experiment.model
        entities = self._problem.entities[model]
        fixed = {entities.get(name, name): i for name, i in self._position.items()}
        read = (name for name in symbols(observable.formula, observable.noise) if name not in observable.placeholders)
        return {name: None if name in model.network.variables else fixed.get(name) for name in read}

    def _observer(
        self, observable: Observable, rows: list[int], sources: dict[str, int | None]
    ) -> tuple[np.ndarray, Evaluator, np.ndarray]:
        """With the places of its inputs among the parameters, the literal overrides and the states, in that order."""
        measurements, count = self._problem.measurements, len(self._position)
        place: dict[float | str, int] = {**self._position}  # type: ignore[dict-item]
        place |= {literal: count + i for i, literal in enumerate(self._literals)}
        first_state = {n: count + len(self._literals) + i * len(measurements) for i, n in enumerate(self._names)}
        inputs = [[first_state[name] + row if i is None else i for row in rows] for name, i in sources.items()]
        inputs += [[place[measurements[row].overrides[i]] for row in rows] for i in range(len(observable.placeholders))]
        evaluator = Evaluator([observable.formula, observable.noise], [*sources, *observable.placeholders], {})
        return np.array(rows), evaluator, np.array(inputs, int).reshape(len(inputs), len(rows))

    def _inputs(self, experiment: Experiment) -> np.ndarray:
        """The parameters on which its run depends."""
        model, entities = experiment.model, self._problem.entities[experiment.model]
        read = {*symbols(*(value for period in experiment.periods for _, value in period.changes))}
        read |= {*model.network.variables, *model.network.compartments.values()}
        own = ((i, entities.get(name, name)) for name, i in self._position.items())
        return np.array([i for i, entity in own if entity in read or model.is_read(entity)], int)

    def predict(
        self,
        values: Sequence[float] | np.ndarray,
        solver: Solver,
        like: Prediction | None = None,
        advance: Callable[[float], None] = lambda done: None,
    ) -> Prediction:
        """The runs of `like` are used again wherever their parameters are the same."""
        values = np.array(values, float)
        states = like.states.copy() if like else np.empty((len(self._names), len(self._times)))
        parameters, shared = dict(zip(self._position, values.tolist(), strict=True)), SteadyStates()
        for run, rows, inputs in self._runs:
            if like is None or (values[inputs] != like.values[inputs]).any():
                experiment, entities = run.experiment, self._problem.entities[run.experiment.model]
                starts = {entity: parameters[name] for name, entity in entities.items()}
                try:
                    states[:, rows] = run(solver, parameters, starts, shared)
                except SbmlgenError as error:
                    if not experiment.name or len(self._runs) == 1:
                        raise
                    kind = SimulatorError if isinstance(error, SimulatorError) else Refusal
                    raise kind(f"In the experiment {experiment.name}: {error}") from error
            advance(1)
        pool, observed = np.concatenate([values, self._literals, states.ravel()]), np.empty((2, len(self._times)))
        for rows, evaluator, inputs in self._observers:
            observed[:, rows] = evaluator(pool[inputs], self._times[rows])
        return Prediction(values, states, *observed)
