"""What GillesPy2 can do correctly, and where it goes wrong unaided."""

from collections.abc import Iterator, Sequence
from typing import Any

from sbmlgen.corrections import pitfalls
from sbmlgen.corrections.leap_step import leaps_per_interval
from sbmlgen.engine.contract import Ability, Backend, Pitfall, Simulation
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import COMPARISONS, Formula, symbols, walk
from sbmlgen.network.flat_model import Feature
from sbmlgen.sbml.document import Document

from .solver_choice import CPP_COUNT_LIMIT, why_not_compiled
from .translation import Translation

_CONTINUOUS = frozenset(
    {Feature.TIMED_LAW, Feature.RATE_RULE, Feature.RATE_OF, Feature.VARYING_COMPARTMENT, Feature.SHIFTING_CONCENTRATION}
)


class GillesPy2(Backend):
    name = "gillespy2"
    title = "GillesPy2"
    package = "gillespy2"
    preference = 50
    has_importer = True
    abilities = {"ssa": Ability(stops=True), "tau": Ability(), "ode": Ability(_CONTINUOUS)}

    def prepare(self, job: Job) -> Simulation:
        from .simulation import GillesPy2Simulation

        return GillesPy2Simulation(job)

    def objections(self, job: Job) -> Iterator[str]:
        if job.until is not None and job.exact_stop_time:
            yield "it cannot record the exact time at which a run stops"
            return
        Translation(job, compiled=job.stochastic and why_not_compiled(job) is None)
        if job.method == "tau":
            for reaction in job.network.reactions:
                limits = [node for node in walk([reaction.law]) if node.op in COMPARISONS]
                if not reaction.changes.keys().isdisjoint(symbols(*limits)):
                    yield f"a leap would carry {reaction.id} past the count at which its own law switches"
                    return
            leaps_per_interval(job)

    def seconds(self, job: Job, runs: int) -> float:
        size = len(job.network.reactions)
        if not job.stochastic:
            return 2e-5 * size**2 * len(job.network.variables) + 0.01 * size  # its Jacobian is worked out in Python
        steps = job.forecast.events if job.method == "ssa" else 8 * leaps_per_interval(job) * job.points
        per_step = (size + 5) * (3e-6 if why_not_compiled(job) else 6e-8)
        return runs * (steps * per_step + job.points * 2e-5) + 2e-5 * size**2

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        network = document.network
        laws = {reaction.id: walk([reaction.law]) for reaction in network.reactions}
        names = [*network.variables, *network.constants]
        sizes = network.start_values
        yield from pitfalls.unsupported(self, network)
        yield from pitfalls.negative_laws(document, "The whole model then freezes")
        yield from pitfalls.unguarded_laws(document)
        yield from pitfalls.reversible_laws(document, "The net rate is taken as a propensity")
        yield from pitfalls.uncounted(document, "A stochastic run truncates them")
        findings: dict[str, tuple[Any, ...]] = {
            "continuous-species": (
                ["the model"],
                "import_SBML makes species continuous, so run() solves the ODE",
                "Set each species' mode to discrete and name a solver",
                pitfalls.STOCHASTIC,
            ),
            "boundary-species": (network.held, "Reactions consume the boundary or constant species", pitfalls.PORTABLE),
            "concentrations": (
                [name for name, place in network.volumes.items() if sizes.get(place) != 1],
                "The compartment's size is ignored, so the laws are mis-scaled",
                pitfalls.PORTABLE,
                (),
                pitfalls.EVERY_METHOD,
            ),
            "local-parameter": (
                [name for name in network.constants if "." in name],
                "A local parameter can be mistaken for another of the same name",
                pitfalls.PORTABLE,
            ),
            "not-imported": (
                [*network.definitions, *network.converted],
                "Functions, rules, initial assignments and conversion factors are refused, skipped or crash the solver",
                pitfalls.PORTABLE,
                pitfalls.EVERY_METHOD,
            ),
            "integer-arithmetic": (
                [name for name, nodes in laws.items() if _integer_hazard(nodes, network.species)],
                "The C++ solvers may multiply or divide counts as 32-bit integers",
                pitfalls.PORTABLE,
            ),
            "unknown-function": (
                [name for name, nodes in laws.items() if any(n.op in ("min", "max", "if", "exp") for n in nodes)],
                "min, max and piecewise fail, as does exp in the Python solvers",
                pitfalls.THROUGH_US,
                pitfalls.EVERY_METHOD,
            ),
            "large-count": (
                [name for name in network.species if network.variables.get(name, 0) > CPP_COUNT_LIMIT],
                "The count does not fit the 32 bits of the C++ solvers",
                "Use NumPySSASolver or TauLeapingSolver",
                pitfalls.STOCHASTIC,
            ),
            "leap-bias": (
                [r.id for r in network.reactions if r.reactants.keys() & r.products.keys()],
                "Tau-leaping's step control skips species on both sides of a reaction, which biases the mean",
                "Pass a small constant_tau_stepsize",
                ("tau",),
            ),
            "reserved-id": (
                [name for name in names if name in ("e", "t", "time", "vol", "lambda")],
                "The id is read as a constant, the clock or a keyword",
                pitfalls.PORTABLE,
            ),
        }
        for code, finding in findings.items():
            yield from pitfalls.each(code, *finding)


def _integer_hazard(nodes: Sequence[Formula], species: tuple[str, ...]) -> bool:
    def whole(node: Formula) -> bool:
        return node.value in species or (node.op == "number" and node.value.is_integer())

    return any(node.op in ("times", "divide") and whole(node.args[0]) and whole(node.args[1]) for node in nodes)


BACKEND = GillesPy2()
