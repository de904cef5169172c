"""Score a problem at given values on one backend or several, and say whether those agree."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sbmlgen.agreement.checks import ODE_TOLERANCE, Grid, peaks
from sbmlgen.agreement.solvers import Retry, judge_solvers
from sbmlgen.agreement.verdict import Agreement, Check, Difference
from sbmlgen.base.errors import Refusal, SbmlgenError, SimulatorError
from sbmlgen.base.feedback import notices_to, progress
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.simulators import Simulators
from sbmlgen.petab.likelihood import Likelihood
from sbmlgen.petab.predicting import Prediction, Predictor
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.score import Score, finite_or_none
from sbmlgen.petab.solving import Solver
from sbmlgen.running.choices import Choices


class Scorer:
    """`predictions` has those of each backend that gave one, the first being the one that is scored."""

    def __init__(self, problem: Problem, values: Sequence[float], choices: Choices, simulators: Simulators) -> None:
        self._problem, self._values, self._choices, self._simulators = problem, values, choices, simulators
        self._predictor, self._likelihood = Predictor(problem), Likelihood(problem.measurements)
        self._backends: dict[str, Backend | None] = {}
        self._said: dict[str, None] = {}
        self.predictions: dict[str, Prediction] = {}
        self.errors: dict[str, SbmlgenError] = {}

    def run_on(self, backend: Backend | None, *, compared: bool) -> None:
        """A failure is kept in `errors`."""
        solver = self.solver(backend, compared=compared)
        label = backend.name if backend else "simulating"
        try:
            with notices_to(self._said.setdefault), progress(label, self._predictor.experiments) as advance:
                prediction = self._predictor.predict(self._values, solver, advance=advance)
        except (Refusal, SimulatorError) as error:
            self.errors[label] = error
            return
        label = backend.name if backend else " and ".join(solver.provenances) or "the formulas alone"
        self.predictions[label], self._backends[label] = prediction, backend

    def solver(self, backend: Backend | None, retry: Retry | None = None, *, compared: bool = False) -> Solver:
        return Solver(dataclasses.replace(self._choices, backend=backend), self._simulators, retry, compared=compared)

    def score(self) -> Score:
        if not self.predictions:
            raise next(iter(self.errors.values()))
        (label, first), problem, likelihood = next(iter(self.predictions.items())), self._problem, self._likelihood
        residuals = likelihood.residuals(first.simulated, first.noise)
        totals = {k: finite_or_none(likelihood.terms(p.simulated, p.noise).sum()) for k, p in self.predictions.items()}
        table = pd.DataFrame(
            [[m.cells.get(c, "") for c in problem.columns] for m in problem.measurements], dtype=object
        )
        table = table.set_axis(list(problem.columns), axis="columns").assign(
            time=[m.time for m in problem.measurements],
            measurement=[m.value for m in problem.measurements],
            simulation=first.simulated,
            noise=first.noise,
            residual=residuals,
        )
        return Score(
            problem.name,
            totals[label],
            finite_or_none((residuals[~likelihood.censored] ** 2).sum()),
            finite_or_none(problem.log_prior(self._values)),
            label,
            table,
            totals,
            self._comparison() if len(self.predictions) + len(self.errors) > 1 else None,
            likelihood.flaw(first),
            list(self._said),
        )

    def _comparison(self) -> Agreement:
        """The solvers are judged as on a time course, with a row per measurement and a column per observable."""
        measurements = self._problem.measurements
        names = list(dict.fromkeys(m.observable.id for m in measurements))
        order = np.argsort([m.time for m in measurements], kind="stable")
        cells = np.arange(len(order)), [names.index(measurements[i].observable.id) for i in order]
        latest = {label: prediction.simulated for label, prediction in self.predictions.items()}

        def laid_out(simulated: np.ndarray) -> np.ndarray:
            # On a log scale, the smallest values weigh as much as the largest. Censored ones weigh nothing there.
            likelihood, table = self._likelihood, np.zeros((len(order), len(names)))
            floored = np.where(likelihood.censored, np.maximum(simulated, 1e-6 * values), simulated)
            with np.errstate(all="ignore"):  # and a small value counts in full if its noise is small too
                linear = np.where(noise > 0, np.arcsinh(simulated / noise), simulated)
            table[cells] = np.where(likelihood.logarithmic, likelihood.transformed(floored), linear)[order]
            return table

        def solve(label: str, retry: Retry) -> np.ndarray:
            with notices_to(lambda said_of_the_first_solution: None):
                solver = self.solver(self._backends[label], retry, compared=True)
                simulated = self._predictor.predict(self._values, solver).simulated
            latest[label] = simulated if retry == Retry() else latest[label]
            return laid_out(simulated)

        def with_its_measurement(check: Check) -> Check:
            a, b = (laid_out(latest[label]) for label in (check.subject, check.against))
            with np.errstate(invalid="ignore"):
                apart = ~((a == b) | (np.abs(a - b) <= ODE_TOLERANCE * peaks(a, b)) | np.isnan(a) & np.isnan(b))
            i = order[apart.any(axis=1).argmax()]
            size = f"{latest[check.subject][i]:.8g} against {latest[check.against][i]:.8g}"
            return dataclasses.replace(check, difference=Difference(f"{measurements[i]}", (), None, size))

        values = np.array([measurement.value for measurement in measurements])
        noise = next(iter(self.predictions.values())).noise
        grid = Grid(np.array([measurements[i].time for i in order]), names)
        found = judge_solvers(grid, {label: laid_out(simulated) for label, simulated in latest.items()}, solve)
        failed = {label: str(error) for label, error in self.errors.items() if isinstance(error, SimulatorError)}
        return Agreement(
            self._problem.name,
            [check if check.passed else with_its_measurement(check) for check in found.checks],
            0.0,
            found.doubts,
            found.notes,
            {label: str(error) for label, error in self.errors.items() if label not in failed},
            failed,
        )
