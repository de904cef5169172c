"""Run one model on every backend that can do it, and compare."""

import dataclasses
import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from sbmlgen.agreement.checks import Grid, Moments
from sbmlgen.agreement.retries import retried
from sbmlgen.agreement.solvers import Retry, judge_solvers
from sbmlgen.agreement.verdict import DIFFER, MIN_RUNS_TO_AGREE, Check, Difference
from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, RunFailed, SimulatorError, TooManyStates, unknown_name
from sbmlgen.base.feedback import activity, notice, notices_to, progress
from sbmlgen.comparison.causes import find_causes
from sbmlgen.comparison.comparison_result import Comparison
from sbmlgen.comparison.conditioning import unstable_tie
from sbmlgen.comparison.entries import choose_entries
from sbmlgen.comparison.judging import judge, judge_unaided_solvers
from sbmlgen.comparison.linear_noise import linear_noise
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import all_backends, all_methods, find_backend
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.network.methods import STANDARD_METHODS
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.provenance import result_label
from sbmlgen.results.time_course import Result
from sbmlgen.running.carrying_out import sample, solve
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import Recording, amounts_notice

DEFAULT_ALPHA = 0.01
DEFAULT_POINTS = 21


def compare_one(
    model: ModelSource,
    recording: Recording,
    *,
    backends: Sequence[str | Backend] | None,
    methods: Sequence[str] | None,
    runs: int | None,
    seed: int | None,
    alpha: float,
    as_is: bool,
    budget: float | None,
    choices: Choices,
) -> Comparison:
    """`compare` for one model."""
    model = as_model(model)
    given = [option(name) for name, value in (("runs", runs), ("seed", seed)) if value is not None]
    seed = checked_seed(model.defaults.seed if seed is None else seed)
    named = [backends] if isinstance(backends, str) else backends or all_backends()
    chosen = list({backend.name: backend for backend in map(find_backend, named)}.values())
    sampling = {name: method for name, method in all_methods(*chosen).items() if not method.distribution}
    wanted = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods or sampling))
    for method in wanted:
        if method not in sampling:
            raise unknown_name("method", method, sampling)
    runs = None if runs is None else values.whole("runs", runs, low=2)
    budget = None if budget is None else values.positive("budget", budget)
    job = dataclasses.replace(recording.job_for(model, DEFAULT_POINTS), method="ode")
    grid = Grid(job.times, [output.name for output in job.outputs])

    said: list[str] = []
    with notices_to(said.append):
        choices = dataclasses.replace(choices, seed=seed)
        entries, left_out = choose_entries(
            job, chosen, [sampling[name] for name in wanted], runs, budget, as_is, choices
        )
    if given and entries and not any(entry.job.random for entry in entries.values()):
        notice(f"{' and '.join(given)} {'have' if given[1:] else 'has'} no effect, as nothing is random.")
    trial = _Trial(left_out, said)
    trial.run(model.name, entries)
    if not backends:
        trial.excuse_solvers_that_gave_up(entries)
    if any(entry.job.stochastic for entry in entries.values()):
        trial.find_reference(job, chosen)
    judged = dict(trial.corrected), dict(trial.unaided)
    if any(not entry.job.stochastic for entry in entries.values()) and (reason := unstable_tie(job)):
        trial.notes.append(f"The ODE is ill-conditioned and is left out of the verdict: {reason}.")
        for group in judged:
            for label in [label for label, result in group.items() if result.provenance.family == "ode"]:
                left_out[label] = f"ill-conditioned: {reason}"
                del group[label]
    solved = {label: entry for label, entry in entries.items() if not entry.job.random and label in judged[0]}

    def solve_again(label: str, retry: Retry) -> np.ndarray:
        with Simulators() as simulators, notices_to(lambda said_of_the_first_solution: None):
            return sample(plan(retried(solved[label].job, retry), solved[label].choices), simulators).values[0]

    solvers = judge_solvers(grid, {label: judged[0][label].values[0] for label in solved}, solve_again)
    alone = judge_unaided_solvers(grid, *judged, solve_again)
    checks = [
        *judge(grid, *judged, trial.exact, trial.moments, alpha),
        *alone.checks,
        *solvers.checks,
        *trial.rejections,
    ]
    trial.notes += solvers.notes

    backend_of = {label: entry.backend.name for label, entry in entries.items()}
    backend_of |= {trial.exact.provenance.label: trial.exact.provenance.backend} if trial.exact else {}
    checked = {label for check in checks for label in (check.subject, check.against)}
    took_part = {backend_of.get(label) for label in checked}
    doubts = list(solvers.doubts or alone.doubts)
    if len(took_part & {backend.name for backend in chosen}) < 2 and not (checks and trial.unaided):
        doubts.append("Fewer than two of the chosen backends gave results that can be compared.")
        doubts += [f"{label}: {reason}." for label, reason in list(left_out.items())[:1]]
    if as_is and not any(entry.job.as_is and label in checked for label, entry in entries.items()):
        doubts.append("No simulator was compared as it is.")
    if runs and runs < MIN_RUNS_TO_AGREE and any(entry.job.random for entry in entries.values()):
        doubts.append(f"Fewer than {MIN_RUNS_TO_AGREE} runs cannot show agreement.")
    options = {"runs": runs, "seed": seed, "alpha": alpha, "budget": budget}
    words = [
        "sbmlgen",
        "compare",
        *model.command_words,
        *(w for b in chosen if backends for w in ("--backend", b.name)),
    ]
    words += [word for method in wanted if methods for word in ("--method", method)] + ["--as-is"] * as_is
    words += recording.flags(job)
    words += [word for key, value in options.items() if value is not None for word in (f"--{key}", repr(value))]
    results: dict[str, Result] = {
        **trial.corrected,
        **trial.unaided,
        **({trial.exact.provenance.label: trial.exact} if trial.exact else {}),
    }
    notes = list(dict.fromkeys([*trial.notes, *amounts_notice(job)]))
    found = Comparison(model.name, checks, alpha, doubts, notes, left_out, trial.failed, results, shlex.join(words))
    if found.verdict != DIFFER:
        return found
    with activity(f"looking for the cause in {model.name}"):
        return dataclasses.replace(found, causes=tuple(find_causes(found, grid, entries)))


def false_alarm_rate(alpha: float) -> float:
    if not 1e-12 <= (rate := values.real("alpha", alpha)) <= 0.5:
        raise InputError(f"alpha is a false-alarm rate from 1e-12 to 0.5, such as 0.01, not {rate:g}.")
    return rate


class _Trial:
    def __init__(self, left_out: dict[str, str], notes: list[str]) -> None:
        self.left_out, self.notes = left_out, notes
        self.corrected: dict[str, Ensemble] = {}
        self.unaided: dict[str, Ensemble] = {}
        self.failed: dict[str, str] = {}
        self.rejections: list[Check] = []
        self.exact: Distribution | None = None
        self.moments: Moments | None = None

    def run(self, name: str, entries: Mapping[str, Plan]) -> None:
        for entry in entries.values():
            limits.check_memory(entry.job, entry.runs * len(entries))
        with (
            Simulators() as simulators,
            notices_to(self.notes.append),
            progress(f"comparing {name}", len(entries)) as advance,
        ):
            for label, entry in entries.items():
                try:
                    (self.unaided if entry.job.as_is else self.corrected)[label] = sample(entry, simulators)
                except (Refusal, SimulatorError) as error:
                    self._note_failure(label, entry.job, error)
                advance(1)

    def _note_failure(self, label: str, job: Job, error: Exception) -> None:
        if job.as_is and isinstance(error, RunFailed):
            difference = Difference("giving no result", (), None, error.cause.reason)
            self.rejections.append(Check(label, "the corrected run", "runs at all", difference, "", True))
        elif job.as_is:
            self.left_out[label] = str(error)
        else:
            self.failed[label] = str(error)

    def excuse_solvers_that_gave_up(self, entries: Mapping[str, Plan]) -> None:
        """An ODE solver that fails loudly cannot do the model. That casts no doubt on two others that can."""
        solvers = [label for label, entry in entries.items() if not entry.job.stochastic and not entry.job.as_is]
        if sum(label in self.corrected for label in solvers) >= 2:
            self.left_out |= {label: self.failed.pop(label) for label in solvers if label in self.failed}

    def find_reference(self, job: Job, chosen: Sequence[Backend]) -> None:
        """The exact solution if it is within reach, or else the linear noise approximation if that holds."""
        solver = next(backend for backend in (*chosen, *all_backends()) if "cme" in backend.abilities)
        try:
            with notices_to(self.notes.append):
                self.exact = solve(plan(job, Choices(solver, STANDARD_METHODS["cme"], exact_first=True)))
        except Refusal as refusal:
            too_large = isinstance(refusal.__cause__, TooManyStates)
            self.left_out[result_label(solver.name, "cme")] = (
                "the model has too many states" if too_large else refusal.reason
            )
            try:
                self.moments = Moments("linear noise", *linear_noise(dataclasses.replace(job, method="ssa")))
            except Refusal as refusal:
                self.left_out["linear noise"] = refusal.reason
