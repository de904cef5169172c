"""Findings that several simulators share. Each backend picks those that apply to it, and says what happens there."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sbmlgen.base.errors import abridge
from sbmlgen.engine.contract import Backend, Pitfall
from sbmlgen.engine.job import Job
from sbmlgen.formula.draws import chance_within_bounds
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.rounding import is_whole
from sbmlgen.formula.tree import COMPARISONS, ONE, STEPPED, ZERO, Formula, reads_time, substitute, walk
from sbmlgen.network.counting import counting_problems, nearly_whole
from sbmlgen.network.flat_model import Feature, Network, Reaction
from sbmlgen.network.instants import with_instants_as_windows
from sbmlgen.network.switches import holds_for_an_instant, is_instant, moves, moving_comparisons, switching_formulas
from sbmlgen.sbml.document import Document

PORTABLE = "Open the file that `sbmlgen export --to sbml --portable` writes"
THROUGH_US = "Use `sbmlgen run`, which corrects this"
REPEATED_DRAW = "repeated-draw"  # of which every export warns
_UP_AND_DOWN = ("abs", "sin", "cos", "tan", "cosh", *STEPPED)
STOCHASTIC, EVERY_METHOD = ("ssa", "tau"), ("ssa", "tau", "ode")
_METHODS_CONCERNED = {
    **dict.fromkeys(("boundary-species", "event-order", "local-parameter", "missing-start-value"), EVERY_METHOD),
    **dict.fromkeys(("not-imported", "reserved-id", "tangled-events", "unknown-function"), EVERY_METHOD),
    **dict.fromkeys(("short-window", "instant-trigger"), ("ode",)),
    **dict.fromkeys(("direct-method-only", "leap-bias"), ("tau",)),
    **dict.fromkeys(("concentrations", "continuous-species"), ()),  # these only concern defaults
}


def each(
    code: str,
    elements: Iterable[str],
    problem: str,
    remedy: str,
    despite_portable: tuple[str, ...] = (),
    methods: tuple[str, ...] = (),
) -> Iterator[Pitfall]:
    """One finding for all `elements`, or none if there are none. Unless `methods` are given, the code tells them."""
    methods = methods or _METHODS_CONCERNED.get(code, STOCHASTIC)
    if listed := list(dict.fromkeys(elements)):
        yield Pitfall(code, abridge(listed), f"{problem}.", f"{remedy}.", despite_portable, methods, tuple(listed))


def counted_reactions(document: Document) -> tuple[Reaction, ...]:
    return () if counting_problems(document.network) else document.counted.reactions


def unsupported(backend: Backend, network: Network) -> Iterator[Pitfall]:
    for feature, elements in network.features.items():
        if methods := [method for method, able in backend.abilities.items() if feature not in able.features]:
            problem = f"With {' or '.join(methods)}, it rejects or gets wrong {feature.value}"
            remedy = "Use another method or backend; `sbmlgen run` names them"
            yield from each("unsupported", elements, problem, remedy, methods=tuple(methods))


def negative_laws(document: Document, effect: str) -> Iterator[Pitfall]:
    names = [r.reverse_of or r.id for r in counted_reactions(document) if r.may_be_negative]
    yield from each("negative-law", names, f"The law may turn negative. {effect}", PORTABLE)


def unguarded_laws(document: Document) -> Iterator[Pitfall]:
    names = [r.reverse_of or r.id for r in counted_reactions(document) if r.guards]
    problem = "The law may not be zero when a reactant has run out, and then a stochastic run makes its count negative"
    yield from each("unguarded-law", names, problem, PORTABLE)


def reversible_laws(document: Document, effect: str) -> Iterator[Pitfall]:
    names = [r.reverse_of for r in counted_reactions(document) if r.reverse_of]
    yield from each("reversible", names, effect, PORTABLE)


def uncounted(document: Document, effect: str) -> Iterator[Pitfall]:
    network = document.network
    starts = {name: x for name, x in network.variables.items() if name in network.reacting}
    names = [name for name, x in starts.items() if not nearly_whole(x) or network.units.get(name, "mole") != "mole"]
    yield from each(
        "not-counts", names, f"The amounts are not counts. {effect}", f"{PORTABLE} with --particles-per-unit"
    )
    names = [name for name, x in starts.items() if nearly_whole(x) and x != round(x)]
    problem = "The start amount is a rounding error away from a whole count, so a stochastic run can lose a particle"
    yield from each("rounding", names, problem, PORTABLE)


def concentration_output(network: Network, remedy: str) -> Iterator[Pitfall]:
    sizes = network.start_values
    names = [name for name, place in network.compartments.items() if sizes.get(place) != 1]
    yield from each(
        "concentrations", names, "The default output is concentrations, which differ from amounts here", remedy
    )


def short_windows(formulas: Iterable[tuple[str, Formula]], network: Network, remedy: str) -> Iterator[Pitfall]:
    def can_turn_back(formula: Formula) -> bool:
        comparisons = moving_comparisons(formula, network)
        return len(comparisons) > 1 or any(n.op in _UP_AND_DOWN and moves(n, network) for n in walk(comparisons))

    names = [name for name, formula in formulas if can_turn_back(formula)]
    problem = "The ODE solver misses a condition that turns on and off again within one of its steps"
    yield from each("short-window", names, problem, remedy, ("ode",))


def unfit_stop(job: Job) -> Iterator[str]:
    """An objection to stop conditions that an event of ours could not catch."""
    if job.until is None:
        return
    if job.stochastic and reads_time(job.until):
        yield "it cannot stop on a condition that reads time"
    if Feature.EVENT_DELAY in job.network.features:
        yield "a delayed event could change the state after the stop"
    if not job.stochastic and holds_for_an_instant(job.until, job.network):
        yield "the rate equations meet == for an instant at most, so compare with <= or >="


def missed_instants(job: Job, finds: Callable[[Formula], bool]) -> Iterator[str]:
    """An objection to equalities in triggers that the solver would step past. Those of the time alone are rewritten."""
    network = job.network.remembered(with_instants_as_windows, job.t_end) if job.method == "ode" else None
    for event in network.events if network else ():
        instants = [node for node in walk([event.trigger]) if is_instant(node, job.network)]
        jumping = any(node.op in STEPPED and moves(node, job.network) for node in walk(instants))
        found = all(finds(node) for node in instants)
        if instants and (jumping or not found):
            yield (
                f"its ODE solver steps past the instant at which a changing value equals another ({event.id}), "
                "so compare with >= or <="
            )
            return


def transfers(document: Document, remedy: str) -> Iterator[Pitfall]:
    names = [event.id for event in document.network.events if event.counted_assignments]
    yield from each(
        "transfer",
        names,
        "A stochastic run divides the counts rather than keep each cell at random",
        remedy,
        STOCHASTIC,
    )


def fractional_factorial(job: Job) -> Iterator[str]:
    """An objection: SBML defines no such thing, and libRoadRunner and COPASI do not use the gamma function."""
    if "factorial" not in (network := job.network).operations:
        return
    values, changing = network.start_values, network.assigned | network.moving
    whole = {name for name, value in values.items() if name not in changing and float(value).is_integer()}
    whole |= network.reacting if job.stochastic else set()
    formulas = [*network.laws, *network.rules.values()]
    nodes = walk([*formulas, *(formula for event in network.events for formula in event.formulas)])
    if any(n.op == "factorial" and not is_whole(network.without_unit_volumes(n.args[0]), whole) for n in nodes):
        yield "it gets the factorial wrong of what may not be a whole number (apply floor to that first)"


def improbable_draws(job: Job) -> Iterator[str]:
    """An objection: libRoadRunner draws until the bounds are met, and in the end takes the middle between them."""
    network = job.network
    for event in network.events if Feature.RANDOM_EVENT in network.features else ():
        for node in (n for n in walk(event.formulas) if n.op == "draw" and all(map(network.is_constant, n.args))):
            if not chance_within_bounds(node.value[0], *(evaluate(a, network.constants) for a in node.args)) >= 1e-3:
                yield f"the draw in {event.id} has impossible parameters, or bounds that under 0.1% of draws meet"


def undefined_at_the_start(formulas: Iterable[tuple[str, Formula]], network: Network) -> Iterator[str]:
    """An objection: a comparison with 0/0 is false, but libRoadRunner takes it for true and COPASI loses track."""
    start = network.start_values
    for name, formula in () if network.implicit else formulas:  # only the simulator knows how those start
        comparisons = (node for node in walk([formula]) if node.op in COMPARISONS)
        undefined = [node for node in comparisons if any(math.isnan(evaluate(arg, start)) for arg in node.args)]
        readings = (substitute(formula, dict.fromkeys(undefined, truth)) for truth in (ZERO, ONE))
        if undefined and len({float(evaluate(reading, start)) for reading in readings}) > 1:
            yield f"{name} compares a value that starts as 0/0, which it gets wrong (add a tiny number to the divisor)"
            return


def undefined_comparisons(network: Network, table: np.ndarray, times: np.ndarray) -> list[str]:
    """A notice for a law or trigger that compares 0/0 at an output time. `table` starts with a column per variable."""
    for name, formula in () if network.operations.isdisjoint(COMPARISONS) else switching_formulas(network):
        sides = [arg for node in walk([formula]) if node.op in COMPARISONS for arg in node.args if arg.args]
        undefined = np.isnan(network.evaluator(sides)(table.T, times)).any(axis=0) if sides else np.zeros(1, bool)
        if undefined.any():
            return [
                f"{name} compares a value that is 0/0 at t = {times[undefined][0]:g}. That counts as false, but "
                "a solver can lose track of it; add a tiny number to the divisor to be safe."
            ]
    return []
