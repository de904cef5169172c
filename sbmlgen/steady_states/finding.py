"""The steady state of a model's rate equations, on one backend or compared across several."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from sbmlgen.agreement.checks import ODE_TOLERANCE
from sbmlgen.agreement.verdict import Agreement, Check, Difference
from sbmlgen.base.errors import Refusal, SbmlgenError, SimulatorError
from sbmlgen.base.feedback import each_notice_once, notice
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import find_backend
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.questions.rest import NoSteadyState, Rest, outputs_at_rest, provenance_at_rest, steady_job
from sbmlgen.questions.steady_search import find_rest
from sbmlgen.running.choices import Choices
from sbmlgen.running.recording import amounts_notice
from sbmlgen.steady_states.result import SteadyState


def steady(
    model: ModelSource,
    *,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    backend: str | Backend | Sequence[str | Backend] | None = None,
    timeout: float | None = None,
) -> SteadyState:
    """Find the steady state that the rate equations run into, verify it, and say whether it is stable.

    If the model runs into none, as an oscillator does not, the result is one that it does not reach. If there is no
    such state either, a `Refusal` says what the model does instead.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    select : list of str, default every species
        The quantities, as for `simulate`. A product that no law reads may keep growing if it is not selected.
    concentrations : bool, default False
        Report species as concentrations rather than amounts.
    backend : str or list of str, default the first that can
        The simulator. With several, the states at which they rest are compared.
    timeout : float, default 60
        Give up on one solution of the rate equations after this many seconds.

    Returns
    -------
    SteadyState
        The values and their stability.

    Examples
    --------
    >>> sbmlgen.steady(sbmlgen.load("=> X; 6\\nX => ; 2*X; X = 0")).values
    {'X': 3.0}
    """
    named = [backend] if isinstance(backend, str | Backend) else backend or ()
    backends = {found.name: found for found in map(find_backend, named)}
    job = steady_job(as_model(model), select, concentrations)
    formulas = [output.formula for output in job.outputs]
    rests: dict[str, Rest] = {}
    errors: dict[str, SbmlgenError] = {}
    with Simulators() as simulators, each_notice_once():
        if len(backends) < 2:
            choices = Choices.checked(next(iter(backends.values()), None), timeout=timeout)
            rest = find_rest(job.document, formulas, choices, simulators)
            return _result(job, rest, outputs_at_rest(job, rest, rest.state))
        for name, chosen in backends.items():
            try:
                choices = Choices.checked(chosen, timeout=timeout)
                rests[name] = find_rest(job.document, formulas, choices, simulators, compared=True)
            except (Refusal, SimulatorError) as error:
                errors[name] = error
        if not rests:
            raise next((error for error in errors.values() if isinstance(error, NoSteadyState)), [*errors.values()][0])
        return _compared(job, rests, errors)


def _result(
    job: Job,
    rest: Rest,
    values: Mapping[str, float],
    by_backend: Mapping[str, Mapping[str, float]] | None = None,
    comparison: Agreement | None = None,
) -> SteadyState:
    for message in (notices := [*rest.remarks, *amounts_notice(job)]):
        notice(message)
    eigenvalues = sorted(map(complex, rest.eigenvalues), key=lambda value: (-value.real, -value.imag))
    provenance = provenance_at_rest(job, rest)
    return SteadyState(
        values, rest.stable, not rest.unreached, eigenvalues, notices, provenance, by_backend or {}, comparison
    )


def _compared(job: Job, rests: Mapping[str, Rest], errors: Mapping[str, SbmlgenError]) -> SteadyState:
    """Each backend is judged by the state at which it rests by itself, never by our refinement of that."""
    own = {name: outputs_at_rest(job, rest, rest.own_state) for name, rest in rests.items()}
    checks = [_same_state(job, a, b, rests) for a, b in itertools.combinations(rests, 2)]
    for name, rest in rests.items():
        found = None if rest.verified else _difference(job, rest.own_state, rest.state, rest.resolution)
        resolution = "it rests where the net rates are 0"
        checks.append(Check(name, "the rate equations", "at rest", found, resolution, against_reference=True))
    first = next((name for name, rest in rests.items() if rest.verified), next(iter(rests)))
    for name in (name for name, error in errors.items() if isinstance(error, NoSteadyState)):
        found = Difference("finding no steady state", (), None, errors[name].reason)
        checks.append(Check(name, first, "the same steady state", found, ""))
    doubts = ["Fewer than two backends gave a steady state."] * (len(rests) < 2)
    if any(rest.on_a_border for rest in rests.values()):
        checks = [check for check in checks if check.passed or check.against_reference]
        doubts.append("The model is ill-conditioned: rounding decides which steady state it reaches.")
    left_out = {
        name: e.reason for name, e in errors.items() if isinstance(e, Refusal) and not isinstance(e, NoSteadyState)
    }
    failed = {name: str(error) for name, error in errors.items() if isinstance(error, SimulatorError)}
    comparison = Agreement(job.document.origin, checks, 0.0, doubts, (), left_out, failed)
    trusted = (name for name, rest in rests.items() if rest.verified and name not in comparison.odd_ones_out)
    first = next(trusted, first)
    return _result(job, rests[first], outputs_at_rest(job, rests[first], rests[first].state), own, comparison)


def _same_state(job: Job, a: str, b: str, rests: Mapping[str, Rest]) -> Check:
    found = _difference(
        job, rests[a].own_state, rests[b].own_state, 10 * np.maximum(rests[a].resolution, rests[b].resolution)
    )
    return Check(a, b, "the same steady state", found, f"tolerance {ODE_TOLERANCE:.0e} of each value")


def _difference(job: Job, x: np.ndarray, y: np.ndarray, allowed: np.ndarray) -> Difference | None:
    gaps = np.nan_to_num(np.abs(x - y) / allowed)
    if gaps.max(initial=0) <= 1:
        return None
    i = int(gaps.argmax())
    return Difference("value", (list(job.network.variables)[i],), None, f"{x[i]:.8g} against {y[i]:.8g}")
