"""What libRoadRunner can do correctly, and where it goes wrong unaided."""

from collections.abc import Iterator

from backends import pitfalls
from backends.contract import Ability, Backend, Job, Pitfall, Simulation
from backends.formula.tree import reads_time, walk
from backends.sbml.document import Document
from backends.sbml.network import Feature

_EVENTS = frozenset({Feature.EVENT, Feature.EVENT_PRIORITY, Feature.TIMED_EVENT})
_NEVER = {Feature.ALGEBRAIC_RULE, Feature.DELAY, Feature.FAST_REACTION, Feature.PACKAGE, Feature.HIDDEN_CONSTRAINT}
_WRONG_IN_ODE = {Feature.VARYING_STOICHIOMETRY, Feature.SHIFTING_CONCENTRATION}


class RoadRunner(Backend):
    name = "roadrunner"
    aliases = ("tellurium", "libroadrunner")
    title = "libRoadRunner"
    package = "libroadrunner"
    has_importer = True
    events_per_second = 2.5e6
    abilities = {
        "ssa": Ability(_EVENTS, stops=True),
        "ode": Ability(frozenset(Feature) - _NEVER - _WRONG_IN_ODE),
    }

    def prepare(self, job: Job) -> Simulation:
        from backends.roadrunner.simulation import RoadRunnerSimulation

        return RoadRunnerSimulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        yield from pitfalls.timed_stop(job)
        for event in job.document.network.events if job.method == "ode" else ():
            if any(node.op in ("eq", "neq") and reads_time(node) for node in walk([event.trigger])):
                yield f"its ODE solver steps past the instant at which time equals a value ({event.id})"

    def seconds(self, job: Job, runs: int) -> float:
        return super().seconds(job, runs) + len(job.network.reactions) * 0.005 + runs * job.points * 1e-5

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        network = document.network
        as_script = "Use the script that `sbmlgen export --to tellurium` writes"
        yield from pitfalls.unsupported(self, network)
        yield from pitfalls.negative_laws(document, "The reaction fires backwards in a stochastic run")
        yield from pitfalls.unguarded_laws(document)
        yield from pitfalls.reversible_laws(
            document, "A stochastic run fires only the net rate, so its noise is too small"
        )
        yield from pitfalls.uncounted(document, "A stochastic run treats one unit as one particle")
        yield from pitfalls.concentration_output(network, "Select amounts: write A, not [A]")
        yield from pitfalls.each(
            "timed-event",
            network.features.get(Feature.TIMED_EVENT, ()),
            "In a stochastic run the event fires late, at the next reaction, or never",
            as_script,
        )
        yield from pitfalls.each(
            "event-edge",
            [event.id for event in network.events if not event.deadlines],
            "A stochastic run misses a trigger that turns true at a run's first reaction or right after an event",
            as_script,
        )
        yield from pitfalls.each(
            "conversion-factor",
            network.converted,
            "A stochastic run ignores the conversion factor",
            pitfalls.PORTABLE,
        )
        yield from pitfalls.each(
            "reserved-id",
            {"time"} & network.outputs.keys(),
            "Selecting it returns the clock",
            pitfalls.PORTABLE,
        )
