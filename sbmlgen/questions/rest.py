"""A state of rest, the job that asks for one, and its outputs."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.engine.job import Job
from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.tree import COMPARISONS, STEPPED, Formula, contains, reads_time, walk
from sbmlgen.model import Model, uncertainty_of
from sbmlgen.network.flat_model import Network
from sbmlgen.network.methods import STANDARD_METHODS
from sbmlgen.questions.steady_growth import Growth
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.recording import Recording

AT_THE_ROOT = 1e-6  # of each value: how near a backend must come, far above its own error
EMPTY = 1e-9  # of a variable's peak: below this, it may be on its way to 0
ALMOST_GONE = 1e-100  # a product of two or three is still above 0
FLIPPED = "a condition in it changes only because an amount that never reaches 0 is rounded to 0"
_VANISHED = 1e-290  # so small that it has lost its digits
_THE_END = (1e40, 1e60)  # times later than any that a model names, whose powers do not yet overflow


class NoSteadyState(Refusal):
    """The model does not come to rest, and no other steady state was found."""


@dataclass(frozen=True)
class Rest:
    """A steady state. The states have a value for each of the network's variables."""

    state: np.ndarray
    own_state: np.ndarray  # where the backend itself rests, which is `state` to a few digits if it is `verified`
    resolution: np.ndarray  # how far from `state` that may be; infinite for what need not rest
    time: float
    stable: bool
    eigenvalues: np.ndarray
    provenance: Provenance
    unreached: str = ""  # what the model does instead of running into it
    verified: bool = True
    on_a_border: bool = False  # between this state and another, so that rounding decides
    growth: Growth | None = None
    fading: np.ndarray | None = None  # which variables approach 0 without ever reaching it

    @property
    def growing(self) -> tuple[str, ...]:
        """The compartments that grow for ever, while their concentrations rest."""
        return self.growth.places if self.growth else ()

    @property
    def remarks(self) -> list[str]:
        neutral = self.stable and not self.eigenvalues.real.all()
        missed = "was not seen to" if self.stable else "does not"
        said = {
            f"The model {missed} run into this steady state: {self.unreached}.": bool(self.unreached),
            "The model rests here only until it is disturbed.": not self.stable and not self.unreached,
            "The steady state is only marginally stable: some small changes fade slowly, or stay.": neutral,
            "The model starts on the border between two steady states, so rounding decides which it reaches. "
            "Change a start value to choose one.": self.on_a_border,
            f"{abridge(self.growing)} keeps growing, so only concentrations are at rest.": bool(self.growing),
        }
        return [text for text, holds in said.items() if holds]


def steady_job(model: Model, select: str | Sequence[str] | None, concentrations: bool) -> Job:
    job = Recording(1.0, 2, 0, None, select, concentrations).job_for(model).using(STANDARD_METHODS["ode"])
    if uncertain := abridge(uncertainty_of(model)):
        raise Refusal(f"Each run draws its own {uncertain}, and so has its own steady state. Give certain values.")
    if drawn := job.document.network.drawn:
        raise Refusal(
            f"The start of {abridge(drawn)} is a random draw, so each run has its own steady state. Fix it with "
            f"{option('set', python='sbmlgen.load(file, changes={NAME: VALUE})')}."
        )
    return job


def values_at_rest(network: Network, rest: Rest, state: np.ndarray, formulas: Mapping[str, Formula]) -> np.ndarray:
    """The formulas in `state`. One that would not stay as it is, as an amount in a growing cell, is refused."""
    evaluate = network.evaluator(list(formulas.values()))
    values = np.array(evaluate(state, rest.time))

    def refuse(flags: np.ndarray, cause: str, remedy: str) -> None:
        if names := abridge(itertools.compress(formulas, flags)):
            raise NoSteadyState(f"There is no steady value of {names}, as {cause}. {remedy}")

    if rest.growth and rest.growing:
        later = evaluate(rest.growth.magnified(state, np.pi), np.pi * rest.time)
        changing = ~np.isclose(values, later, rtol=AT_THE_ROOT, atol=0, equal_nan=True) & (later != 0)
        refuse(
            changing, f"{abridge(rest.growing)} keeps growing", "Its concentrations do come to rest, so ask for those."
        )
    timed = np.array([reads_time(formula) for formula in formulas.values()], bool)
    values[timed] = [_in_the_end(network, formula, state) for formula in itertools.compress(formulas.values(), timed)]
    refuse(timed & np.isnan(values), "it depends on the time", "Leave it out.")
    refuse(flipped_by_rounding(network, rest, list(formulas.values())), FLIPPED, "Compare with a small amount, not 0.")
    # A ratio of two things that both vanish depends on the way there.
    unresolved = (np.abs(state) <= rest.resolution) & ~np.isclose(rest.state, rest.own_state, rtol=1e-3, atol=0)
    gone = unresolved | (np.abs(state) < _VANISHED)
    without, within = (evaluate(np.where(gone, stand_in, state), rest.time) for stand_in in (0.0, 1.0))
    undefined = ~np.isfinite(without) & np.isfinite(within) & ~timed
    refuse(undefined, "it divides by what vanishes in the steady state", "Leave it out, or ask for a time course.")
    return values


def flipped_by_rounding(network: Network, rest: Rest, formulas: list[Formula]) -> np.ndarray:
    """Which formulas have a condition such as S > 0, which holds all the way but not at the limit, and that matters."""
    conditions = [node for node in walk(formulas) if node.op in COMPARISONS]
    if not conditions or rest.fading is None or not rest.fading.any():
        return np.zeros(len(formulas), bool)
    states = np.where(rest.fading, [[0.0], [ALMOST_GONE]], rest.state).T
    truths, values = (network.evaluator(each)(states, rest.time) for each in (conditions, formulas))
    flipped = {node for node, (limit, on_the_way) in zip(conditions, truths, strict=True) if limit != on_the_way}
    matters = ~np.isclose(values[:, 0], values[:, 1], rtol=AT_THE_ROOT, atol=ALMOST_GONE**0.5, equal_nan=True)
    return np.array(contains(formulas, flipped.__contains__)) & matters


def _in_the_end(network: Network, formula: Formula, state: np.ndarray) -> float:
    """Its limit as the time grows, or NaN."""
    fixed = network.values_in(state)
    with np.errstate(all="ignore"):
        ((low, high),) = bounds([formula], {name: (value, value) for name, value in fixed.items()}, _THE_END)
        early, late = (float(network.evaluator([formula])(state, time)[0]) for time in _THE_END)
    repeats = any(node.op in (*STEPPED, "sin", "cos", "tan") and reads_time(node) for node in walk([formula]))
    first, last = (float(low), float(high)) if repeats else (early, late)  # bounds are too wide for time/(1 + time)
    if max(abs(first), abs(last)) < 1e-30 and first != last:
        return 0.0
    return late if np.isfinite(late) and abs(first - last) <= EMPTY * abs(late) else np.nan


def outputs_at_rest(job: Job, rest: Rest, state: np.ndarray) -> dict[str, float]:
    values = values_at_rest(job.network, rest, state, {output.name: output.formula for output in job.outputs})
    return dict(zip((output.name for output in job.outputs), values.tolist(), strict=True))


def provenance_at_rest(job: Job, rest: Rest) -> Provenance:
    """That of the job itself, not of the last run of the search."""
    return dataclasses.replace(
        rest.provenance,
        changes=dict(job.document.overrides),
        model_sha256=job.document.sha256,
        t_end=rest.time,
        points=1,
        units={output.name: output.unit for output in job.outputs if output.unit},
        kinds={output.name: output.kind for output in job.outputs if output.kind != "amount"},
    )
