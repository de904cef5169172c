"""Hold our steady states of published models against COPASI's and libRoadRunner's own solvers, for the docs."""

import contextlib
import logging
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import unaided_steady_states
from scaling import measure
from tables import ROOT, replace_tables

import sbmlgen
from sbmlgen.base.processes import call_in_child
from sbmlgen.questions.rest import NoSteadyState

_SCAN = """
import logging, sys
sys.path.append({support!r})
import sedml_documents as sed
logging.disable(logging.WARNING)
values = '<uniformRange id="i" start="0" end="10" numberOfSteps="100" type="linear"/>'
path = sed.write(
    "species S1 = 0, S2 = 1; => S1; k; S1 => S2; S1*(1 + S2^3); S2 => ; 5*S2; k = 8",
    courses=f'<steadyState id="s">{{sed.algorithm(282)}}</steadyState>',
    tasks=sed.task() + sed.repeated(ranges=values, changes=sed.set_value(sed.K)),
    generators=[sed.generator(name, sed.X.replace("'X'", repr(name)), "r") for name in ("S1", "S2")],
)
"""
_CONTENDERS = (
    "report(timed(lambda: sbmlgen.execute(path), 9))",
    "from tellurium.sedml.tesedml import executeSEDML as run\n"
    "report(timed(lambda: run(open(path).read(), workingDir='.', createOutputs=False), 9))",
)
OUTCOMES = {
    "same": "Both give the same state",
    "neither": "Neither gives a state",
    "only ours": "Only we give one; the peer's solver fails or finds none",
    "no root": "The peer's state has a negative amount, or net rates that are not 0",
    "events": "The peer's solver leaves out the model's events, or its dependence on the time",
    "another": "The peer's state is another root than the one that we give",
    "not reached": "The peer gives a root, and we refuse because the model runs into none",
    "unsupported": "The peer gives a state, and we refuse the model or fail on it",
}


def _is_a_root(model: sbmlgen.Model, amounts: dict[str, float]) -> bool:
    """A net rate may be a millionth of the rates that make it up, or of those at the start."""
    network = model.document.network
    state = np.array([amounts.get(name, start) for name, start in network.variables.items()])
    changes = np.hstack(
        [network.stoichiometry, np.eye(len(state))[:, [list(network.variables).index(n) for n in network.rate_rules]]]
    )
    rates, first = (network.evaluator(network.laws)(x) for x in (state, network.start))
    balanced = np.abs(changes @ rates) <= 1e-6 * (np.abs(changes) @ (np.abs(rates) + np.abs(first))) + 1e-9 * np.abs(
        rates
    ).max(initial=0)
    return bool(balanced.all() and (state >= -1e-9 * np.abs(state).max(initial=0))[network.start >= 0].all())


def outcome(model: sbmlgen.Model, ours: object, theirs: dict[str, float] | None) -> str:
    network = model.document.network
    if theirs is None:
        return "only ours" if isinstance(ours, sbmlgen.SteadyState) else "neither"
    if isinstance(ours, sbmlgen.SteadyState):
        names = [name for name in ours.values if name in theirs]
        x, y = (np.array([values[name] for name in names]) for values in (ours.values, theirs))
        scale = np.abs([*x, *(network.variables.get(name, 0) for name in names)]).max(initial=0)
        if np.allclose(x, y, rtol=1e-4, atol=1e-7 * scale):
            return "same"
    elif not isinstance(ours, NoSteadyState):
        return "unsupported"
    if network.events or sbmlgen.Feature.TIMED_LAW in network.features:
        return "events"
    if not _is_a_root(model, theirs):
        return "no root"
    return "another" if isinstance(ours, sbmlgen.SteadyState) else "not reached"


def scan() -> str:
    """The specification's example: 101 steady states of an oscillator, each in a process that has run it before."""
    ours, theirs = (measure(_SCAN.format(support=str(ROOT / "tests" / "support")) + code)[0] for code in _CONTENDERS)
    return f"The scan takes {ours:.2g} s, which is {ours / theirs:.0f} times the {theirs:.2g} s that tellurium takes."


def peers(folder: Path = ROOT.parent / "shared" / "biomodels") -> str:
    logging.getLogger("sbmlgen").setLevel(logging.ERROR)
    counts = {peer: Counter[str]() for peer in ("copasi", "roadrunner")}
    followed = Counter[str]()
    for path in sorted(folder.glob("*.xml")):
        model = sbmlgen.load(path)
        try:
            ours: object = sbmlgen.steady(model, select=model.species or None)
        except sbmlgen.SbmlgenError as error:
            ours = error
        found = []
        for peer, count in counts.items():
            try:
                theirs = call_in_child(getattr(unaided_steady_states, peer), str(path), timeout=60, reuse=False)
            except sbmlgen.SbmlgenError:
                theirs = None
            found.append(outcome(model, ours, theirs))
            count[found[-1]] += 1
        if isinstance(ours, sbmlgen.SteadyState) and ours.reached and "same" not in found:
            with contextlib.suppress(sbmlgen.SbmlgenError):
                end, theirs = ours.provenance.t_end, None
                theirs = call_in_child(
                    unaided_steady_states.copasi_time_course, str(path), end, timeout=60, reuse=False
                )
            found.append("failed" if theirs is None else "same" if outcome(model, ours, theirs) == "same" else "other")
            followed[found[-1]] += 1
        print(path.stem, *found, getattr(ours, "summary", ours), sep=" | ", file=sys.stderr, flush=True)
    rows = ["| Outcome | COPASI | libRoadRunner |", "|---|--:|--:|"]
    rows += [f"| {text} | {' | '.join(str(c[key]) for c in counts.values())} |" for key, text in OUTCOMES.items()]
    rows.append(
        f"\nOn {followed.total()} models we report a state as reached that neither solver gives. A plain time course "
        f"in COPASI ends in our state\non {followed['same']} of them, ends elsewhere on {followed['other']}, "
        f"and fails on {followed['failed']}."
    )
    return "\n".join(rows)


if __name__ == "__main__":
    parts = {"scan": scan, "peers": peers}
    replace_tables(ROOT / "docs" / "steady-states.md", {name: parts[name]() for name in sys.argv[1:] or parts})
