"""What libRoadRunner can do correctly, and where it goes wrong unaided."""

from collections.abc import Iterator

from sbmlgen.corrections import pitfalls
from sbmlgen.corrections.diagnosis import sliding_switch
from sbmlgen.engine.contract import Ability, Backend, Pitfall, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.network.event_order import racing_events
from sbmlgen.network.flat_model import PLAIN_EVENTS, Feature, Network
from sbmlgen.network.switches import holds_for_an_instant, switching_formulas
from sbmlgen.sbml.document import Document

from .script import TelluriumScript

_NEVER = {Feature.DELAY, Feature.FAST_REACTION, Feature.PACKAGE, Feature.RANDOM_FORMULA}


def _instant_triggers(network: Network) -> list[str]:
    return [event.id for event in network.events if holds_for_an_instant(event.trigger, network)]


def _drawn_for_several(document: Document) -> list[str]:
    network = document.network
    used = {*network.species, *symbols(*network.laws, *(f for event in network.events for f in event.formulas))}
    return [name for name in network.drawn if len(used & {name, *document.following([name])}) > 1]


class RoadRunner(Backend):
    name = "roadrunner"
    aliases = ("tellurium", "libroadrunner")
    title = "libRoadRunner"
    package = "libroadrunner"
    preference = 20
    has_importer = runs_archives = True
    file_format = TelluriumScript()
    events_per_second = 2.5e6
    abilities = {
        "ssa": Ability(PLAIN_EVENTS | {Feature.RANDOM_EVENT}, stops=True, any_times=True),
        "ode": Ability(frozenset(Feature) - _NEVER, stops=True, any_times=True),
    }

    def prepare(self, job: Job) -> Simulation:
        from .simulation import RoadRunnerSimulation

        return RoadRunnerSimulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        yield from pitfalls.unfit_stop(job)
        yield from pitfalls.fractional_factorial(job)
        yield from pitfalls.improbable_draws(job)
        yield from sliding_switch(job)
        yield from pitfalls.missed_instants(job, lambda equality: False)

    def archive_warnings(self, job: Job) -> Iterator[str]:
        if job.method == "tau":
            yield "tellurium runs a tau-leaping request as exact SSA, which takes long at large counts."

    def seconds(self, job: Job, runs: int) -> float:
        return super().seconds(job, runs) + len(job.network.reactions) * 0.005 + runs * job.points * 1e-5

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        network = document.network
        as_script = "Use the script that `sbmlgen export --to tellurium` writes"
        yield from pitfalls.unsupported(self, network)
        yield from pitfalls.negative_laws(document, "The reaction fires backwards in a stochastic run")
        yield from pitfalls.unguarded_laws(document)
        yield from pitfalls.transfers(document, as_script)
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
            pitfalls.STOCHASTIC,
        )
        yield from pitfalls.each(
            "event-edge",
            [event.id for event in network.events if not event.deadlines],
            "A stochastic run misses a trigger that turns true at a run's first reaction or right after an event",
            as_script,
            pitfalls.STOCHASTIC,
        )
        yield from pitfalls.each(
            "event-order",
            [name for name in racing_events(network) if name not in network.features.get(Feature.EVENT_PRIORITY, ())],
            "If the events fall due together, they run in a random order that no seed fixes",
            "Give them priorities",
            pitfalls.EVERY_METHOD,
        )
        yield from pitfalls.each(
            "instant-trigger",
            _instant_triggers(network),
            "The ODE solver steps past the instant at which the two sides are equal",
            "Compare with >= or <=",
            ("ode",),
        )
        yield from pitfalls.each(
            pitfalls.REPEATED_DRAW,
            _drawn_for_several(document),
            "It is drawn anew for each value that reads it, so they do not go together",
            as_script,
            pitfalls.EVERY_METHOD,
            pitfalls.EVERY_METHOD,
        )
        yield from pitfalls.short_windows(switching_formulas(network), network, as_script)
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


BACKEND = RoadRunner()
