"""The two ways of running a netlist in a culture."""

import itertools
import math
from collections.abc import Mapping

from sbmlgen.circuits.netlist import Gate, Netlist
from sbmlgen.formula.tree import Formula, apply, combine, quantity, symbol
from sbmlgen.modelling import gates
from sbmlgen.modelling.draft import DraftEvent
from sbmlgen.modelling.generators import CONJUGATION_ASSUMPTIONS
from sbmlgen.modelling.protocol import PhasedReaction, Protocol, Reaction, ScheduledProtocol

_RUNNING = "running"


def start_counts(netlist: Netlist, bits: Mapping[str, int], cells: int, error: float) -> dict[str, float]:
    """`cells` on each input and each constant output; none on the gates."""
    counts: dict[str, float] = {}
    for name in netlist.inputs:
        counts |= gates.input_counts(name, bits[name], cells, error)
    for gate in netlist.gates:
        counts |= dict.fromkeys(gates.rails(gate.name), 0)
    for name, wire in netlist.outputs.items():
        if wire.signal is None:
            counts |= gates.input_counts(name, wire.inverted, cells, 0)
    return counts


def aliases(netlist: Netlist) -> dict[str, str]:
    """The rails of outputs that are only another signal, or its inverse."""
    mirrored = {name: wire for name, wire in netlist.outputs.items() if wire.signal not in (None, name)}
    return {
        own: other for name, wire in mirrored.items() for own, other in zip(gates.rails(name), wire.rails, strict=True)
    }


def one_flask(netlist: Netlist, counts: Mapping[str, float], delta: float, amplifier: str) -> Protocol:
    signals = [*netlist.inputs, *(gate.name for gate in netlist.gates)]
    equations = [equation for signal in signals for equation in gates.amplifier(amplifier, *gates.rails(signal))]
    for gate in netlist.gates:
        equations += gates.conjugation_gate(gate.table, gate.a.rails, gate.b.rails, gate.out.rails)
    notes = ["A circuit in one flask: all gates and amplifiers run at once, by conjugation.", CONJUGATION_ASSUMPTIONS]
    return Protocol("circuit", counts, [Reaction(equation, "delta") for equation in equations], {"delta": delta}, notes)


def layered(
    netlist: Netlist, counts: Mapping[str, float], n: int, alpha: float, delta: float, amplifier: str
) -> Protocol:
    """Triggers read only the state, switch themselves off, and sit between whole counts, to suit any simulator."""
    layers = [list(group) for _, group in itertools.groupby(netlist.gates, lambda gate: gate.layer)]
    reactions: list[Reaction] = []
    phases = {_RUNNING: ("the circuit is still running", int(bool(layers)))}
    events = {}
    for number, layer in enumerate(layers, 1):
        gating, cleaning = f"layer_{number}_gating", f"layer_{number}_cleaning"
        phases[gating] = f"layer {number} is making its outputs", int(number == 1)
        phases[cleaning] = f"layer {number} is amplifying its outputs", 0
        for gate in layer:
            phases[_phase(gate)] = f"gate {gate.name} is on", int(number == 1)
            made = gates.catalytic_gate(gate.table, gate.a.rails, gate.b.rails, gate.out.rails)
            reactions += [PhasedReaction(equation, "alpha", _phase(gate)) for equation in made]
            reactions += [
                PhasedReaction(equation, "delta", cleaning) for equation in gates.amplifier(amplifier, *gate.out.rails)
            ]
            # A gate whose input has died out can never fill, and the run must still end.
            filled = apply("gt", _cells(*gate.out.rails), quantity(n - 0.5, "item"))
            trigger = apply("and", _on(_phase(gate)), apply("or", filled, _gone(*gate.a.rails), _gone(*gate.b.rails)))
            events[f"{gate.name}_is_full"] = DraftEvent(
                f"gate {gate.name} has made its cells", trigger, {_phase(gate): 0}
            )
        full = combine("and", [_on(gating), *(apply("lt", symbol(_phase(gate)), quantity(0.5)) for gate in layer)])
        events[f"layer_{number}_is_full"] = DraftEvent(
            f"layer {number} starts amplifying", full, {gating: 0, cleaning: 1}
        )
        clean = combine("and", [_on(cleaning), *(apply("or", *map(_gone, gate.out.rails)) for gate in layer)])
        following = (
            {f"layer_{number + 1}_gating": 1, **{_phase(g): 1 for g in layers[number]}}
            if number < len(layers)
            else {_RUNNING: 0}
        )
        events[f"layer_{number}_is_clean"] = DraftEvent(f"layer {number} is done", clean, {cleaning: 0, **following})
    note = (
        f"A circuit of {len(netlist.gates)} dual-rail gates in {len(layers)} layers. Each layer's gates "
        "run until their "
        f"outputs hold {n} cells; then the A-B protocol cleans those outputs; then the next layer starts. "
        "Every species divides throughout, and everything halts when the last layer is done."
    )
    return ScheduledProtocol(
        "circuit", counts, reactions, {"alpha": alpha, "delta": delta}, [note], phases, events, _RUNNING
    )


def layered_horizon(netlist: Netlist, n: int, alpha: float, delta: float) -> float:
    """Four times what the layers usually take, and time for one near tie."""
    usual = 2 / (alpha * n) + (math.log(n) + 1) / (0.6 * delta * n)
    return float(f"{4 * usual * max((gate.layer for gate in netlist.gates), default=1) + 0.5 / delta:.2g}")


def _phase(gate: Gate) -> str:
    return f"{gate.name}_is_on"


def _on(phase: str) -> Formula:
    return apply("gt", symbol(phase), quantity(0.5))


def _cells(*species: str) -> Formula:
    return combine("plus", map(symbol, species))


def _gone(*species: str) -> Formula:
    return apply("lt", _cells(*species), quantity(0.5, "item"))
