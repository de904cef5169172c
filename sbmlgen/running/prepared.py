"""Load a model into a simulator once, and run it with any values."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, cast

from sbmlgen.base.advice import option
from sbmlgen.base.display import Displayed
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.feedback import each_notice_once, notice, progress
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.network.flat_model import Feature
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.carrying_out import carry_out, carry_out_each
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.influence import with_influence_on_the_end
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import Recording, amounts_notice

UNCERTAIN_RUNS = 100  # one would show a single draw


class PreparedModel(Displayed):
    """A model that stays loaded in its simulator. `prepare` makes it, and a `with` block closes it.

    Examples
    --------
    >>> with sbmlgen.prepare("yule", method="ode", t_end=1) as prepared:
    ...     print(prepared.run({"X": 1, "gamma": 2})["X"][0, -1].round(3))
    7.389
    """

    def __init__(self, model: Model, recording: Recording, options: Mapping[str, Any]) -> None:
        self._model, self._recording, self._options = model, recording, options
        self._simulators, self._said = Simulators(), set[str]()
        with each_notice_once(self._said):
            self._choices = self._checked(model)
            self._latest, self._as_given = model, self._plan(model, self._choices)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy loads the model into a simulator of its own."""
        return PreparedModel, (self._model, self._recording, self._options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _headline(self) -> str:
        return f"{self._model.name}: {self._as_given.backend.name} {self._as_given.job.method}"

    def close(self) -> None:
        """Let go of the simulator. A later run loads the model again."""
        self._simulators.close()

    def run(
        self, values: Mapping[str, object] | None = None, *, runs: int | None = None, seed: int | None = None
    ) -> Ensemble:
        """Run the model with other values, and return what `simulate(model.with_values(values))` would.

        Parameters
        ----------
        values : mapping, optional
            Generator options, parameters or start amounts, such as {"gamma": 0.02}. They hold for this call only.
        runs, seed : int, default as prepared
            The number of stochastic runs, and their seed.
        """
        with each_notice_once(self._said):
            planned = self._plan_for(values, runs, seed)
            return _judged(cast(Ensemble, carry_out(planned, self._simulators)), planned)

    def run_each(
        self,
        values: Iterable[Mapping[str, object]],
        *,
        runs: int | None = None,
        seed: int | Sequence[int] | None = None,
    ) -> list[Ensemble]:
        """Run the model once for each set of values, and return the list of what `run` would.

        Parameters
        ----------
        values : list of mapping
            The values of each call, such as [{"gamma": 0.01}, {"gamma": 0.02}].
        runs : int, default as prepared
            The number of stochastic runs for each.
        seed : int or list of int, default as prepared
            With one seed, all share their random numbers. With a seed for each, or with none, they are independent.
        """
        if isinstance(values, Mapping | str) or not isinstance(values, Iterable):
            raise InputError('run_each takes a list of values, such as [{"gamma": 1}, {"gamma": 2}].')
        listed = [dict(each) if isinstance(each, Mapping) else each for each in values]  # one may be used again
        seeds = list(seed) if isinstance(seed, Iterable) and not isinstance(seed, str) else None
        if seeds is not None and len(seeds) != len(listed):
            raise InputError(f"There are {len(seeds)} seeds for {len(listed)} sets of values. Give one for each.")
        plans, again = itertools.tee(
            map(self._plan_for, listed, itertools.repeat(runs), seeds or itertools.repeat(seed))
        )
        results = []
        with each_notice_once(self._said), progress(self._model.name, len(listed)) as advance:
            for result, planned in zip(carry_out_each(plans, self._simulators), again, strict=True):
                results.append(_judged(cast(Ensemble, result), planned))
                advance(1)
            if not seeds and len(listed) > 1 and planned.choices.seed is not None and results[0].provenance.random:
                notice("All values are run with the same random numbers. For independent runs, give a list of seeds.")
        return results

    def _checked(self, model: Model, runs: int | None = None, seed: Any = None) -> Choices:
        own = {name: value for name, value in (("runs", runs), ("seed", seed)) if value is not None}
        return choices_for_runs(model, **{**self._options, **own})

    def _plan(self, model: Model, choices: Choices) -> Plan:
        planned = plan(self._recording.job_for(model), choices)
        unasked = (
            choices.backend,
            choices.method,
            choices.stored_method,
            model.annotation.horizon,
            self._options["runs"],
        )
        if planned.job.stochastic and planned.runs == 1 and all(choice is None for choice in unasked):
            notice(
                f"This is one stochastic run ({planned.job.method}), as the amounts are whole numbers. "
                f"Use {option('method', 'ode')} for the rate equations."
            )
        for message in amounts_notice(planned.job):
            notice(message)
        return planned

    def _plan_for(self, values: Mapping[str, object] | None, runs: int | None, seed: Any) -> Plan:
        # The model is kept, since one that a generator makes next can reuse its text and its reading.
        model = self._latest = self._model.with_values({} if values is None else values)
        as_prepared = (
            runs is None and seed is None and model.document.network.drawn == self._model.document.network.drawn
        )
        choices = self._choices if as_prepared else self._checked(model, runs, seed)
        if model is self._model and choices is self._choices:
            return dataclasses.replace(self._as_given, seed=checked_seed(choices.seed))
        return self._plan(model, choices)


def _judged(runs: Ensemble, planned: Plan) -> Ensemble:
    runs = with_influence_on_the_end(runs, planned)
    if runs.provenance.influence:
        notice(str(runs.provenance.influence))
    return runs


def choices_for_runs(model: Model, **options: Any) -> Choices:
    """For a time course, whose runs and seed may have come with the model's file."""
    stored = model.defaults
    if stored.chained and options.get("runs") is None:
        raise Refusal(
            f"Each repeat in {model.name} is to go on from the state in which the last one ended, which is not "
            f"offered. For runs that all begin at the start, give their number, as in {option('runs', 1)}."
        )
    network = model.document.network
    usual = stored.runs or (UNCERTAIN_RUNS if network.uncertain else 1)
    choices = Choices.checked(**options, usual_runs=usual, stored_method=stored.method)
    # Random draws make the rate equations differ from run to run too.
    demands_noise = choices.runs > 1 and not (network.drawn or Feature.RANDOM_EVENT in network.features)
    return dataclasses.replace(
        choices, seed=stored.seed if choices.seed is None else choices.seed, stochastic=demands_noise
    )


def prepare(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
    rtol: float | None = None,
    rates: Rates | None = None,
) -> PreparedModel:
    """Get a model ready to be run many times, with other rates, start amounts or generator options.

    The simulator loads the model at the first run, and again only if a value changes the model's structure.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    backend, method, runs, seed, workers, timeout, rtol
        How to run it, as for `simulate`.
    t_end, points, t_start, times, until, select, concentrations
        What to record and when, as for `simulate`.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

    Returns
    -------
    PreparedModel
        Its `run` and `run_each` take the values.

    Examples
    --------
    >>> with sbmlgen.prepare("conjugation", method="ode") as prepared:
    ...     results = prepared.run_each([{"gamma": 0.01}, {"gamma": 0.02}])
    >>> results[1]["Y_0"].shape
    (1, 101)
    """
    options = {"backend": backend, "method": method, "runs": runs, "seed": seed}
    recording = Recording(t_end, points, t_start, times, select, concentrations, until)
    return PreparedModel(
        as_model(model, rates), recording, options | {"workers": workers, "timeout": timeout, "rtol": rtol}
    )
