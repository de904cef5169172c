"""What `sweep` measures at each point, and `threshold` counts as success."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.engine.job import Job
from sbmlgen.engine.simulators import Simulators
from sbmlgen.model import Model
from sbmlgen.questions.consensus import find_consensus
from sbmlgen.questions.consensus_result import QUANTITIES, label_of, outcomes_of
from sbmlgen.questions.probability import condition_job, find_probability
from sbmlgen.questions.race import Race, checked_purity, rivals
from sbmlgen.questions.rest import outputs_at_rest, provenance_at_rest, steady_job
from sbmlgen.questions.signals import SignalLimits, read_signal
from sbmlgen.questions.steady_search import find_rest
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, average, chance_of, exactly, mean_of
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import carry_out, sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.influence import with_influence, with_influence_on_the_end
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import Recording, amounts_notice


@dataclass(frozen=True)
class MeasureOptions:
    """The options of `sweep` and `threshold` of the same names. None is one that was left out."""

    t_end: float | str | None = None
    species: Sequence[str] | None = None
    purity: float | None = None
    min_purity: float | None = None
    min_cells: float | None = None
    of: str | None = None
    by: float | str | None = None
    select: str | Sequence[str] | None = None
    concentrations: bool | None = None
    times: str | Sequence[float] | None = None


@dataclass(frozen=True)
class Measured:
    provenance: Provenance
    quantities: list[tuple[str, float, Estimate]]  # each with its name and its time
    success: Estimate | None = None
    failure: Estimate | None = None  # where it is known better than as 1 − success


class Measure(ABC):
    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]]  # of the options
    can_be_exact: ClassVar[bool] = False  # its chance of success

    def __init__(self, model: Model, options: MeasureOptions) -> None:
        self.options = options
        for key in (key for key, value in vars(options).items() if value is not None and key not in self.takes):
            instead = f" Use {option('purity')}." if key == "min_purity" and "purity" in self.takes else ""
            notice(f"{option(key)} does not apply to the measure {self.name}, and is ignored.{instead}")

    @abstractmethod
    def job(self, model: Model) -> Job: ...

    @abstractmethod
    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured: ...

    def goal(self, model: Model, *, horizon_varies: bool) -> str:
        """Success in words."""
        return ""


class Winner(Measure):
    name, takes, can_be_exact = "consensus", ("t_end", "species", "purity"), True

    def __init__(self, model: Model, options: MeasureOptions) -> None:
        purity = 1.0 if options.purity is None else checked_purity(options.purity)
        self._race = Race(rivals(model, options.species), purity, options.t_end)
        super().__init__(model, options)

    def job(self, model: Model) -> Job:
        return self._race.job(model)

    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured:
        found = find_consensus(model, self._race, choices, simulators)
        named = [(label_of(name), chance) for name, chance in found.wins.items()]
        named += [(name, getattr(found, name)) for name in QUANTITIES[2:]]
        _, first, rest = outcomes_of(found)[0]
        quantities = [(name, found.provenance.t_end, estimate) for name, estimate in named]
        return Measured(found.provenance, quantities, first, Estimate(rest, rest, rest + first.high - first.low))

    def goal(self, model: Model, *, horizon_varies: bool) -> str:
        race = self._race
        pure = f" with a share of {race.purity:g}" if self.options.purity is not None else ""
        last_growth = f"{model.horizon:g} {model.document.time_unit}".rstrip() if model.horizon else None
        last_growth = "one period after the last transfer" if horizon_varies else last_growth
        limit = last_growth if race.t_end is None and model.document.network.has_transfers else race.t_end
        return f"{race.rivals[0]} wins{pure}" + f" by {limit}" * (limit is not None)


class ConditionMet(Measure):
    name, takes, can_be_exact = "probability", ("of", "by"), True

    def __init__(self, model: Model, options: MeasureOptions) -> None:
        if options.of is None or options.by is None:
            raise InputError(f"{option('of')} and {option('by')} go together, and a probability needs both.")
        self._question = options.of, options.by
        super().__init__(model, options)

    def job(self, model: Model) -> Job:
        return condition_job(model, *self._question)

    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured:
        found = find_probability(model, *self._question, choices, simulators, with_quantiles=False)
        quantities = [(self.name, found.provenance.t_end, found.probability)]
        return Measured(found.provenance, quantities, found.probability, found.opposite)

    def goal(self, model: Model, *, horizon_varies: bool) -> str:
        return "{} by {}".format(*self._question)


class GateOutput(Measure):
    name, takes = "gate", ("t_end", "purity", "min_purity", "min_cells")

    def __init__(self, model: Model, options: MeasureOptions) -> None:
        if not model.annotation.expected:
            raise InputError(
                f"{model.name} is no gate or circuit, so it has no right output. Use {option('measure', 'final')}."
            )
        shares = [share for share in (options.purity, options.min_purity) if share is not None]
        if shares[1:]:
            raise InputError("For a gate, purity and min_purity say the same thing. Give only one.")
        cells = SignalLimits.cells if options.min_cells is None else options.min_cells
        self.limits = SignalLimits.checked(cells, [*shares, SignalLimits.purity][0])
        super().__init__(model, options)

    def job(self, model: Model) -> Job:
        return Recording(self.options.t_end, 2, 0).job_for(model)

    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured:
        planned = plan(self.job(model), choices)
        if planned.job.algorithm.distribution:
            raise Refusal(f"A gate's output is read from runs or the ODE. Use {option('backend', 'builtin')}.")
        runs, time = sample(planned, simulators), planned.job.t_end
        signals = {name: read_signal(runs, name, bit, self.limits) for name, bit in model.annotation.expected.items()}
        quantities = [
            (f"{quantity}({name})", time, estimate)
            for name, signal in signals.items()
            for quantity, estimate in (
                ("p_right", signal.p_right),
                ("purity", mean_of(signal.purity, random=signal.random)),
                ("cells", mean_of(signal.cells, random=signal.random)),
            )
        ]
        all_right = np.all([signal.right for signal in signals.values()], axis=0)
        purities = np.column_stack([signal.purity for signal in signals.values()])
        runs = with_influence(runs, planned, {"whether the output is right": all_right, "its purity": purities})
        return Measured(runs.provenance, quantities, chance_of(all_right, random=runs.provenance.random))

    def goal(self, model: Model, *, horizon_varies: bool) -> str:
        return "the output is right"


class FinalAmounts(Measure):
    name, takes = "final", ("t_end", "species", "select", "concentrations", "times")

    def __init__(self, model: Model, options: MeasureOptions) -> None:
        for name in (name for name in options.species or () if name not in model.document.network.outputs):
            raise unknown_name("species", name, model.document.network.outputs)
        points = 2 if options.times is None else None
        self.recording = Recording(
            options.t_end, points, None, options.times, options.select, bool(options.concentrations)
        )
        super().__init__(model, options)

    def job(self, model: Model) -> Job:
        return self.recording.job_for(model)

    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured:
        planned = plan(self.job(model), choices)
        result = with_influence_on_the_end(carry_out(planned, simulators), planned)
        for message in amounts_notice(planned.job):
            notice(message)
        means, points = result.mean(), [-1] if self.options.times is None else range(len(result.times))

        def mean(name: str, point: int) -> Estimate:
            if isinstance(result, Ensemble) and result.provenance.random:
                return average(result[name][:, point])
            return exactly(means[name].iloc[point])

        cells = itertools.product(self.options.species or result.species, points)
        return Measured(result.provenance, [(name, result.times[point], mean(name, point)) for name, point in cells])


class SteadyValues(Measure):
    name, takes = "steady", ("species", "select", "concentrations")

    def job(self, model: Model) -> Job:
        return steady_job(model, self.options.select or self.options.species, bool(self.options.concentrations))

    def of(self, model: Model, choices: Choices, simulators: Simulators) -> Measured:
        job = self.job(model)
        rest = find_rest(job.document, [output.formula for output in job.outputs], choices, simulators)
        for message in (*rest.remarks, *amounts_notice(job)):
            notice(message)
        flags = {"stable": rest.stable, "reached": not rest.unreached}
        named = {name + "_" * (name in flags): x for name, x in outputs_at_rest(job, rest, rest.state).items()} | flags
        return Measured(provenance_at_rest(job, rest), [(name, np.inf, exactly(x)) for name, x in named.items()])


MEASURES: dict[str, type[Measure]] = {
    kind.name: kind for kind in (Winner, GateOutput, ConditionMet, FinalAmounts, SteadyValues)
}
