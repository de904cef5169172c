"""Solve the rate equations for one period of an experiment, with all of the plan's checks."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from sbmlgen.agreement.retries import retried
from sbmlgen.agreement.solvers import Retry
from sbmlgen.base.errors import Refusal, SbmlgenError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.corrections.ode_settings import MARGIN
from sbmlgen.engine.job import DEFAULT_RTOL, Job
from sbmlgen.engine.registry import find_method
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula
from sbmlgen.questions.steady_search import find_rest
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import job_of_states
from sbmlgen.sbml.document import Document

_RESOLVED, _ROUGHLY_RESOLVED = 1e-4, 1e-7  # of the size to which a variable's absolute tolerance is set
_DEEPER, _MOST_REPEATS = 1e-30, 4


class Solver:
    """States have a row per time and a column per variable."""

    rtol = DEFAULT_RTOL

    def __init__(
        self, choices: Choices, simulators: Simulators, retry: Retry | None = None, *, compared: bool = False
    ) -> None:
        self._choices = dataclasses.replace(choices, method=find_method("ode"), given=frozenset())
        self._simulators, self._retry, self._compared = simulators, retry, compared
        self.provenances: dict[str, Provenance] = {}  # the latest of each backend that was used

    def course(self, document: Document, times: np.ndarray, delicate: Sequence[int], read: Sequence[int]) -> np.ndarray:
        """Of the variables that are `read`, the `delicate` keep their digits however far they fall below their peak.

        The others keep those of their largest value after the start.
        """
        states, size = self._states(self._job(document, np.inf).at(times)), np.inf
        for _ in range(_MOST_REPEATS if len(read) else 0):
            values = np.abs(np.vstack([document.network.start, states])[:, read])
            sizes, least = np.minimum(values.max(axis=0), size), np.where(values > 0, values, np.inf).min(axis=0)
            later = values[1:][times > 0].max(axis=0)
            least = np.where(np.isin(read, delicate), least, np.where(later > 0, later, np.inf))
            if not (coarse := least < _RESOLVED * sizes).any():
                break
            size = np.where(least > _ROUGHLY_RESOLVED * sizes, least, _DEEPER * sizes)[coarse].min()
            with contextlib.suppress(SbmlgenError):
                states = self._states(self._job(document, size).at(times))
                continue
            names = np.array(list(document.network.variables))[read][least < _ROUGHLY_RESOLVED * sizes]
            if len(names):
                notice(f"{abridge(names)} falls too low for the solver to resolve, so its small values may be wrong.")
            break
        return states

    def _job(self, document: Document, size: float) -> Job:
        return dataclasses.replace(job_of_states(document), rtol=self.rtol, atol=MARGIN * self.rtol * size)

    def _states(self, job: Job) -> np.ndarray:
        result = sample(plan(retried(job, self._retry) if self._retry else job, self._choices), self._simulators)
        self.provenances[result.provenance.backend] = result.provenance
        return np.asarray(result.values[0][:, : len(job.document.network.variables)])

    def rest(self, document: Document, outputs: Sequence[Formula]) -> tuple[np.ndarray, float]:
        """The state that the model runs into, and a time by which it has. What nothing reads need not rest."""
        document = retried(job_of_states(document), self._retry).document if self._retry else document
        rest = find_rest(document, outputs, self._choices, self._simulators, compared=self._compared)
        if rest.unreached or rest.growing:
            behaviour = rest.unreached or f"{abridge(rest.growing)} keeps growing"
            raise Refusal(f"The model runs into no steady state: {behaviour}. Give the period a finite time.")
        if not rest.stable or rest.on_a_border:
            notice("A steady state is unstable or on the border of another, so a small change could give another.")
        self.provenances[rest.provenance.backend] = rest.provenance
        # What a backend leaves of a vanished amount is rounding, which a later period could make grow.
        own = np.where(np.abs(rest.state) <= rest.resolution, rest.state, rest.own_state)
        return own if self._compared else rest.state, rest.time
