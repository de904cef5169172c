"""Say where two results of one model first part, and which element of the model is responsible."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from sbmlgen.agreement.checks import ODE_TOLERANCE, Grid, peaks
from sbmlgen.agreement.solvers import UNAIDED_ERROR
from sbmlgen.agreement.verdict import Agreement, Cause, Check
from sbmlgen.base.errors import SbmlgenError, abridge
from sbmlgen.comparison.audit import Audit, Fault, Z, spread_scores, standard_scores
from sbmlgen.comparison.judging import UNAIDED_ODE_TOLERANCE
from sbmlgen.comparison.probe import Element, Probe
from sbmlgen.engine.contract import Pitfall
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula, combine, symbols, walk
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.time_course import Result
from sbmlgen.running.plan import Plan

_MOST_CAUSES = 6
_ZOOMS = (1, 1 / 30, 1 / 1000)  # of the time in which the results part, as a law may matter only in a fast transient
_GAUGE_FIRINGS = 1000  # of a rule's gauge in a stochastic run
_ACCURACY = 1e-8
_UNAIDED_FLOOR = 1e-10  # an amount that a simulator's usual absolute tolerance still resolves


def find_causes(found: Agreement, grid: Grid, entries: Mapping[str, Plan]) -> list[Cause]:
    """One for each odd one out, or else for the first pair that differs."""
    failing = [check for check in found.checks if not check.passed]
    chosen = [
        (odd, next(check for check in failing if odd in (check.subject, check.against))) for odd in found.odd_ones_out
    ]
    with Simulators() as simulators:
        return [
            _Inquiry(found, grid, entries, label, check, simulators).cause()
            for label, check in (chosen or [(check.subject, check) for check in failing[:1]])[:_MOST_CAUSES]
        ]


class _Inquiry:
    def __init__(
        self, found: Agreement, grid: Grid, entries: Mapping[str, Plan], label: str, check: Check, on: Simulators
    ) -> None:
        self._label, self._entry, self._grid, self._simulators = label, entries[label], grid, on
        self._results, self._difference = found.results, check.difference
        other = check.against if label == check.subject else check.subject
        job = self._entry.job
        sound = [
            name
            for name, entry in entries.items()
            if name in found.results and name not in (label, *found.odd_ones_out) and not entry.job.as_is
            if entry.job.stochastic == job.stochastic
        ]
        self._other = other if other in found.results else next(iter(sound), other)
        self._witness = other if other in sound else next(iter(sound), "")
        self._state_agrees = False  # as far as the probe has shown
        self._entries, self._is_odd = entries, label in found.odd_ones_out

    def cause(self) -> Cause:
        time, variable, others = self._parting()
        faults: list[Fault] = []
        if self._witness and time is not None:
            with contextlib.suppress(SbmlgenError):  # an engine need not be able to run the probe
                faults = self._faults(time)
        rules = self._entry.job.document.network.rules
        if not faults and others and set(others) <= set(rules) and self._state_agrees:
            faults = [Fault(Element("rule", variable), "all that it does not compute agrees")]
        blank = Cause(self._label, self._other, time, variable)
        if pitfalls := self._pitfalls(faults):
            names = abridge(dict.fromkeys(name for pitfall in pitfalls for name in pitfall.elements))
            lead = "The cause is a known pitfall." if faults else "Known pitfalls apply, and may be the cause."
            explanation = " ".join([lead, *(f"{p.element}: {p.problem} {p.remedy}" for p in pitfalls)])
            return dataclasses.replace(blank, kind="pitfall", element=names, explanation=explanation)
        if not faults:
            return blank
        first = faults[0]
        pair = (self._witness, self._label) if first.side == 1 else (self._label, self._witness)
        who = f"{pair[0]} gets" if first.side is not None or self._is_odd else "The two differ in"
        what = {"event": "the event", "rule": "the rule for"}.get(first.element.kind, f"the {first.element.kind} of")
        names = abridge(fault.element.id for fault in faults)
        if first.element.kind == "event" and faults[1:]:
            explanation = f"The cause is one of the events {names}, which fire together: {first.detail}."
            return dataclasses.replace(blank, kind="event", element=names, explanation=explanation)
        verb = " wrong" if who.endswith("gets") else ""
        explanation = f"{who} {what} {names}{verb}: {'for the first, ' * (len(faults) > 1)}{first.detail}."
        return Cause(
            pair[0], pair[1] if first.side else self._other, time, variable, first.element.kind, names, explanation
        )

    def _parting(self) -> tuple[float | None, str, list[str]]:
        """The first output time, the column that is furthest apart then, and all that ever are."""
        assert self._difference
        if self._label in self._results and self._other in self._results:
            apart = self._gaps(self._results[self._label], self._results[self._other])
            if (rows := np.flatnonzero((apart > 1).any(axis=1))).size:
                names = self._grid.species
                ever = [names[i] for i in np.flatnonzero((apart > 1).any(axis=0)).tolist()]
                return float(self._grid.times[rows[0]]), names[int(apart[rows[0]].argmax())], ever
        return self._difference.time, next(iter(self._difference.species), ""), []

    def _gaps(self, own: Result, other: Result) -> np.ndarray:
        """Where 1 is the most that chance or the solvers' tolerance explains."""
        assert isinstance(own, Ensemble)
        if not self._entry.job.random:
            x, y = own.values[0], other.mean().to_numpy()
            size, tolerance = peaks(x, y), UNAIDED_ODE_TOLERANCE if self._entry.job.as_is else ODE_TOLERANCE
            with np.errstate(invalid="ignore"):
                gaps = np.abs(x - y) / (tolerance * np.maximum(size, 1e-8 * size.max()) + 1e-300)
            return np.where((x == y) | np.isnan(x) & np.isnan(y), 0, np.nan_to_num(gaps, nan=np.inf))
        if isinstance(other, Ensemble):
            return np.asarray(np.maximum(*(f(own.values, other.values) for f in (standard_scores, spread_scores))) / Z)
        mean, error = other.mean().to_numpy(), np.maximum(other.sd().to_numpy(), own.values.std(axis=0))
        gap = np.abs(own.values.mean(axis=0) - mean)
        # A variance is at least as uncertain as that of a Poisson count.
        squares, variance = (own.values - own.values.mean(axis=0)) ** 2, other.sd().to_numpy() ** 2
        spread_error = np.maximum(squares.std(axis=0), np.sqrt(variance * (1 + 2 * variance)))
        scores = (
            gap / (error + 1e-7 * np.abs(mean) + 1e-300),
            np.abs(squares.mean(axis=0) - variance) / (spread_error + 1e-9 * mean**2 + 1e-300),
        )
        return np.asarray(np.nan_to_num(np.maximum(*scores) * np.sqrt(len(own)) / Z))

    def _audit(self, probe: Probe, t_end: float) -> Audit:
        pair = self._entry, self._entries[self._witness]
        times = probe.times(t_end, max(entry.runs for entry in pair))
        states = tuple(probe.run(entry, times, self._simulators) for entry in pair)
        return Audit(
            probe, times, states, *((UNAIDED_ERROR, _UNAIDED_FLOOR) if self._entry.job.as_is else (_ACCURACY, 0.0))
        )

    def _faults(self, parting: float) -> list[Fault]:
        job = self._entry.job
        # Random runs show a fault best over the whole time.
        t_end = job.t_end if job.random else max(parting, float(job.times[job.times > 0][0]))
        probe = Probe(job, {})
        whole = self._audit(probe, t_end)
        self._state_agrees = whole.state_agrees()
        if faults := whole.starts():
            return faults
        for zoom in _ZOOMS[:1] if job.random else _ZOOMS:
            if faults := (whole if zoom == 1 else self._audit(probe, zoom * t_end)).formulas():
                return self._root_causes(faults, probe.rates, zoom * t_end)
        faults = whole.events()
        read = {Element("event", e.id): combine("plus", e.formulas) for e in job.document.network.events}
        return self._root_causes(faults, read, t_end) if all(fault.element in read for fault in faults) else faults

    def _root_causes(self, faults: list[Fault], formulas: Mapping[Element, Formula], t_end: float) -> list[Fault]:
        """A wrong law may only be reading a wrong rule, and that a wrong constant."""
        job = self._entry.job
        network, read = job.document.network, walk(formulas[fault.element] for fault in faults)
        inputs = {Element("rule", name): rule for name, rule in network.rules.items() if rule in read}
        names = [name for name in symbols(*read) if name in network.constants and name in job.document.quantities]
        inputs |= {Element("start value", n): job.document.quantities[n].formula for n in names if "." not in n}
        if not inputs:
            return faults
        with np.errstate(all="ignore"):
            path = [network.start, np.maximum(network.start, 1.0) * 10]  # a rule may start at 0
            sizes = np.nan_to_num(np.abs(network.evaluator(list(inputs.values()))(np.transpose(path))))
        sizes = np.where(sizes[:, 0] > 0, sizes[:, 0], np.where(sizes[:, 1] > 0, sizes[:, 1], 1))
        gauges = dict(zip(inputs, ((_GAUGE_FIRINGS if job.stochastic else 1) / t_end / sizes).tolist(), strict=True))
        with contextlib.suppress(SbmlgenError):
            wrong = [fault for fault in self._audit(Probe(job, gauges), t_end).formulas() if fault.element in inputs]
            upstream = [inputs[fault.element] for fault in wrong]
            for fault in sorted(wrong, key=lambda fault: (inputs[fault.element].size, fault.element.kind == "rule")):
                if not any(part in upstream for part in walk([inputs[fault.element]])[:-1]):
                    return [fault]
        return faults

    def _pitfalls(self, faults: Sequence[Fault]) -> list[Pitfall]:
        """The known ones that concern a faulty element, or else all that concern the method."""
        job = self._entry.job
        known = self._entry.backend.pitfalls(job.document) if job.as_is else ()
        relevant = [pitfall for pitfall in known if job.algorithm.family in pitfall.methods]
        names = {fault.element.id for fault in faults}
        laws = [r.law for r in job.document.network.reactions if r.id in names]
        read = {*symbols(*laws), *(n for r in job.document.network.reactions if r.id in names for n in r.reactants)}
        for concerned in (names, read):
            if matching := [pitfall for pitfall in relevant if not concerned.isdisjoint(pitfall.elements)]:
                return matching
        return [] if faults else relevant
