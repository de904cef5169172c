"""When to try Adams' method, which at our tolerances takes a third of BDF's time on a model that is not stiff."""

import numpy as np

from sbmlgen.corrections.ode_settings import OdeSettings
from sbmlgen.engine.job import Job
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.rate_equations import RateEquations, jacobian, typical_size

HIGHEST_ORDER = 6  # with higher ones, the run time varies fivefold from one tolerance to the next
_MOST_VARIABLES = 50
_MOST_RELAXATIONS = 500  # how often the fastest variable could settle within the run
_STEPS_TO_START, _STEPS = 400, 3000


def adams_steps(job: Job, solver: OdeSettings) -> int:
    """The steps between two outputs after which the model counts as stiff after all; 0 if it looks so at the start."""
    network = job.network
    if network.features.keys() - {Feature.RATE_RULE} or solver.longest_step or len(network.variables) > _MOST_VARIABLES:
        return 0
    equations = network.remembered(RateEquations)
    with np.errstate(all="ignore"):
        rates = jacobian(equations.drift, 0.0, equations.start, typical_size(equations.start)).diagonal()
    slow = np.abs(rates).max(initial=0) * job.t_end < _MOST_RELAXATIONS
    return _STEPS_TO_START + _STEPS // job.points if slow else 0
