"""What COPASI can do correctly, and where it goes wrong unaided."""

from collections.abc import Iterator

from sbmlgen.corrections import pitfalls
from sbmlgen.corrections.diagnosis import sliding_switch
from sbmlgen.corrections.leap_step import leaps_per_interval
from sbmlgen.engine.contract import Ability, Backend, Pitfall, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import uses_condition_as_number
from sbmlgen.formula.tree import COMPARISONS, STEPPED, ZERO, Formula, contains, symbols, walk
from sbmlgen.network.flat_model import PLAIN_EVENTS, Event, Feature, Network
from sbmlgen.sbml.document import Document

from .files import CopasiFormat

_CONTINUOUS = {Feature.RATE_RULE, Feature.TIMED_LAW, Feature.VARYING_COMPARTMENT, Feature.RATE_OF}
_SPELT_OUT = {Feature.VARYING_STOICHIOMETRY, Feature.SHIFTING_CONCENTRATION}  # by our rewrite
_ROOT_FINDING = {Feature.EVENT_DELAY, Feature.MOVING_DEADLINE, Feature.IRREGULAR_TRIGGER}


def _jumps(node: Formula) -> bool:
    return node.op in ("if", *STEPPED, *COMPARISONS)


def _discontinuous(network: Network) -> list[str]:
    """COPASI watches these through hidden events, which only its direct method and ODE solvers have."""
    formulas = {reaction.id: reaction.law for reaction in network.reactions} | dict(network.rules)
    return [name for name, jumps in zip(formulas, contains(formulas.values(), _jumps), strict=True) if jumps]


def _clear_of_whole_numbers(trigger: Formula) -> bool:
    """Whether each comparison has a fractional number in it, as in A < 0.5."""
    comparisons = [node for node in walk([trigger]) if node.op in COMPARISONS]
    return all(contains(comparisons, lambda node: node.op == "number" and not node.value.is_integer()))


def _delayed_concentrations(network: Network) -> list[str]:
    changing = network.features.get(Feature.VARYING_COMPARTMENT, ())
    delayed = (event for event in network.events if event.delay is not ZERO and event.values_from_trigger_time)
    return [name for event in delayed for name in event.assignments if network.volumes.get(name) in changing]


def _concentrations_set_with_their_volume(network: Network) -> list[str]:
    """By an event that can be due together with another one, which changes the size."""

    def moments(event: Event) -> set[Formula | float]:
        times = network.evaluator([*event.deadlines])(network.start).tolist()
        return {*times, *(node for node in walk([event.trigger]) if node.op in COMPARISONS)}

    return [
        name
        for event in network.events
        for name in event.assignments
        if name in network.volumes and event.values_from_trigger_time
        for other in network.events
        if other is not event and network.volumes[name] in other.assignments and moments(event) & moments(other)
    ]


def _in_a_tangle(network: Network) -> list[str]:
    """Events that COPASI has to run together with a hidden one, or that can set off several others."""
    watched = [set(symbols(event.trigger)) for event in network.events]
    formulas = [*(reaction.law for reaction in network.reactions), *network.rules.values()]
    jumps = {node for node in walk(formulas) if node.op in (*COMPARISONS, *STEPPED)}
    watched += [set(symbols(node)) for node in jumps]
    return [
        event.id
        for i, event in enumerate(network.events)
        if not jumps.isdisjoint(walk([event.trigger]))
        or sum(not names.isdisjoint(event.assignments) for j, names in enumerate(watched) if j != i) > 1
    ]


class Copasi(Backend):
    name = "copasi"
    title = "COPASI"
    package = "python-copasi"
    preference = 30
    has_importer = runs_archives = True
    file_format = CopasiFormat()
    events_per_second = 2.5e6
    abilities = {
        "ssa": Ability(PLAIN_EVENTS, stops=True, any_times=True),
        "tau": Ability(),
        "ode": Ability(PLAIN_EVENTS | _CONTINUOUS | _SPELT_OUT | _ROOT_FINDING, stops=True, any_times=True),
    }

    def prepare(self, job: Job) -> Simulation:
        from .simulation import CopasiSimulation

        return CopasiSimulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        yield from pitfalls.unfit_stop(job)
        yield from pitfalls.fractional_factorial(job)
        yield from pitfalls.undefined_at_the_start(((e.id, e.trigger) for e in job.network.events), job.network)
        yield from sliding_switch(job)
        yield from pitfalls.missed_instants(job, lambda equality: True)
        for name in _delayed_concentrations(job.network):
            yield f"a delayed event sets the concentration of {name}, and it would use the compartment's earlier size"
        for name in _concentrations_set_with_their_volume(job.network):
            yield f"one event sets [{name}] as another changes its volume, and it would use the earlier size"
        if job.method == "tau":
            if names := _discontinuous(job.network):
                yield f"its leaping cannot follow the piecewise or stepped formula of {names[0]}"
            else:
                leaps_per_interval(job)

    def archive_warnings(self, job: Job) -> Iterator[str]:
        if job.stochastic:
            yield (
                "From SED-ML, COPASI ignores the seed, makes one repeat too few, and stops at a million events "
                "between two output times. A COPASI file (.cps) has none of these faults."
            )

    def seconds(self, job: Job, runs: int) -> float:
        size = len(job.network.reactions)
        if job.method == "tau":
            return runs * (leaps_per_interval(job) * job.points + 5000) * (size + 10) * 4e-7
        return super().seconds(job, runs) + size * 0.002 + runs * 5e-4

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        network = document.network
        yield from pitfalls.unsupported(self, network)
        yield from pitfalls.negative_laws(document, "A stochastic run then picks the wrong reactions")
        yield from pitfalls.unguarded_laws(document)
        yield from pitfalls.transfers(document, "Use `sbmlgen run`, or the ODE")
        yield from pitfalls.uncounted(document, "A stochastic run rounds them, or stops at too many particles")
        yield from pitfalls.concentration_output(network, "Plot and report particle numbers")
        as_cps = "Open the file that `sbmlgen export --to copasi` writes"
        yield from pitfalls.each(
            "reversible",
            [reaction.id for reaction in network.reactions if reaction.reversible],
            "The reaction is marked reversible, so stochastic methods do not start",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "combinatorial-factor",
            [r.id for r in network.reactions if any(amount > 1 for amount in r.reactants.values())],
            "A stochastic run changes the law by a combinatorial correction of its own",
            "Set the model's rate law interpretation to stochastic, as `sbmlgen export --to copasi` does",
            pitfalls.STOCHASTIC,
        )
        yield from pitfalls.each(
            "mole-units",
            [] if network.declares_items else network.species,
            "The amounts are not declared as items, so a stochastic run multiplies them by Avogadro's number and fails",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "condition-as-number",
            [reaction.id for reaction in network.reactions if uses_condition_as_number(reaction.law)],
            "The law uses a comparison as a number, and never fires",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "direct-method-only",
            [*(event.id for event in network.events), *_discontinuous(network)],
            "Events and piecewise laws give an empty table with any stochastic method but the direct one",
            "Choose Stochastic (Direct method)",
            ("tau",),
        )
        yield from pitfalls.each(
            "timed-event",
            network.features.get(Feature.TIMED_EVENT, ()),
            "A stochastic run skips the event if no reaction can fire at that time",
            as_cps,
            pitfalls.STOCHASTIC,
        )
        yield from pitfalls.each(
            "trigger-edge",
            [e.id for e in network.events if not e.deadlines and not _clear_of_whole_numbers(e.trigger)],
            "When a count sits exactly on a trigger's threshold, a stochastic run can fire early or miss the event",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "tangled-events",
            _in_a_tangle(network),
            "It can drop an event that shares its condition with a piecewise formula, and stall when an event "
            "switches two things at once",
            as_cps,
            pitfalls.EVERY_METHOD,
        )
        yield from pitfalls.short_windows(((r.id, r.law) for r in network.reactions), network, as_cps)
        places = set(network.compartments.values())
        yield from pitfalls.each(
            "local-parameter",
            [name for name in network.constants if name.partition(".")[2] in places],
            "The compartment of the same id is used in place of the local parameter",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "missing-start-value",
            [name for name in network.assumed if name in network.species],
            "The species has no start amount, and COPASI starts it at 1 where others start it at 0",
            pitfalls.PORTABLE,
        )


BACKEND = Copasi()
