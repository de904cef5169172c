"""Which networks get a faster kernel than the general one."""

from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import TRANSCENDENTAL, walk
from sbmlgen.network.flat_model import Feature

from .mass_action import as_mass_action

_NOT_VECTORISED = {"time", *TRANSCENDENTAL} - {"exp", "ln", "sin", "cos"}
LANES = 8  # wider kernels run out of registers
MAX_VECTOR_REACTIONS = 64
MAX_VECTOR_NODES = 600


def suits_vector_kernel(job: Job) -> bool:
    """Decided by the model alone, never by the number of runs, so that run i depends only on the seed and i."""
    network = job.network
    if (
        job.method != "ssa"
        or network.events
        or network.rate_rules
        or not 0 < len(network.reactions) <= MAX_VECTOR_REACTIONS
    ):
        return False
    nodes = walk([*(reaction.law for reaction in network.reactions), *filter(None, [job.until])])
    plain = not any(node.op in _NOT_VECTORISED for node in nodes)
    return plain and len(nodes) <= MAX_VECTOR_NODES and _starts_small(job)


def suits_rejection_kernel(job: Job) -> bool:
    network = job.network
    plain = job.method == "ssa" and job.until is None and not (network.events or network.rate_rules)
    plain = plain and (not network.drawn or network.reacting.issuperset(network.variables))  # it draws only counts
    large = len(network.reactions) > MAX_VECTOR_REACTIONS and _starts_small(job)
    return plain and large and Feature.TIMED_LAW not in network.features and bool(network.remembered(as_mass_action))


def _starts_small(job: Job) -> bool:
    return max(job.network.variables.values(), default=0) < 2**52
