"""What bngsim can do correctly."""

from collections.abc import Iterator

from sbmlgen.corrections import pitfalls
from sbmlgen.corrections.diagnosis import sliding_switch
from sbmlgen.engine.contract import Ability, Backend, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.network.flat_model import PLAIN_EVENTS, Feature

_CONTINUOUS = {
    *(Feature.RATE_RULE, Feature.RATE_OF, Feature.TIMED_LAW),
    *(Feature.VARYING_COMPARTMENT, Feature.VARYING_STOICHIOMETRY, Feature.SHIFTING_CONCENTRATION),
    *(Feature.EVENT_DELAY, Feature.MOVING_DEADLINE, Feature.IRREGULAR_TRIGGER),
}


class Bngsim(Backend):
    name = title = package = extra = "bngsim"
    preference = 40
    events_per_second = 3e6
    abilities = {
        "ssa": Ability(PLAIN_EVENTS | {Feature.TIMED_LAW}, stops=True, any_times=True),
        "ode": Ability(PLAIN_EVENTS | _CONTINUOUS, stops=True, any_times=True),
    }

    def prepare(self, job: Job) -> Simulation:
        from .simulation import BngsimSimulation

        return BngsimSimulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        yield from pitfalls.unfit_stop(job)
        yield from sliding_switch(job)
        yield from pitfalls.missed_instants(job, lambda equality: job.network.moving.isdisjoint(symbols(equality)))


BACKEND = Bngsim()
