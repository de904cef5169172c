"""What the terms of the Kinetic Simulation Algorithm Ontology mean for us."""

import contextlib
import functools
import re
from typing import Any

from sbmlgen.network.methods import STANDARD_METHODS

SEED, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, MAX_STEPS, LONGEST_STEP, NUMBER_OF_RUNS = 488, 209, 211, 415, 467, 498
TIME, RATE_OF_CHANGE, AMOUNT, PARTICLE_NUMBER, CONCENTRATION = 832, 834, 836, 837, 838
# Parameters that ask for another experiment: a stop condition, added noise and a duration.
CHANGING_THE_QUESTION = (525, 572, 680)
_GILLESPIE_LIKE, _STEADY_STATE_METHOD = 241, 630
# Loading the ontology takes over a second, so the terms that most files use are known without it.
_USUAL_NAMES = {
    19: ("CVODE", "ode"),
    88: ("LSODA", "ode"),
    560: ("LSODA/LSODAR hybrid method", "ode"),
    282: ("KINSOL", "steady"),
    407: ("steady state root-finding method", "steady"),
    568: ("NLEQ1", "steady"),
    569: ("NLEQ2", "steady"),
}
# The ontology calls any mixture of methods "hybrid", so each is placed by what it solves.
_HYBRIDS = {
    **dict.fromkeys((231, 352, 447, 468, 561, 562, 563, 598, 599, 600), "ssa"),  # they approximate the exact process
    **dict.fromkeys((365, 617), "ode"),
}
_SPATIAL = (22, 75, 76, 95)


def term(number: int) -> str:
    return f"KISAO:{number:07d}"


def number(text: str) -> int:
    """0 for what is no KiSAO term."""
    found = re.search(r"(?i)(?:^|kisao[:_])(\d{1,9})$", text.strip())
    return int(found[1]) if found else 0


def is_reduction(term: int) -> bool:
    """Whether it is one of the aggregation functions, such as the mean."""
    return 825 <= term <= 830 or 840 <= term <= 859


def decides_the_answer(parameter: int) -> bool:
    return parameter in (SEED, NUMBER_OF_RUNS, *CHANGING_THE_QUESTION)


@functools.cache
def _ontology() -> Any:
    import kisao

    return kisao.Kisao()


def name_of(wanted: int) -> str:
    """The term's name, or "" if the ontology has no such term."""
    if wanted in _USUAL_NAMES:
        return _USUAL_NAMES[wanted][0]
    with contextlib.suppress(ValueError, KeyError):
        return str(_ontology().get_term(f"KISAO_{wanted:07d}").name)
    return ""


def describe(wanted: int) -> str:
    return f"{name} ({term(wanted)})" if (name := name_of(wanted)) else term(wanted)


def family_of(algorithm: int) -> str | None:
    """The standard method that gives the same answers, or None if there is none."""
    ours = {method.kisao: name for name, method in STANDARD_METHODS.items() if not method.distribution}
    ours |= {term: "ode" for term, (_, solves) in _USUAL_NAMES.items() if solves == "ode"}
    return ours.get(algorithm) or _families().get(algorithm)


def finds_steady_states(algorithm: int) -> bool:
    if algorithm in (0, _STEADY_STATE_METHOD, *_USUAL_NAMES):
        return algorithm in (0, _STEADY_STATE_METHOD) or _USUAL_NAMES[algorithm][1] in ("ode", "steady")
    from kisao import utils

    steady = {number(found.id) for found in utils.get_steadystate_algorithms()}
    flux_balance = {number(found.id) for found in utils.get_flux_balance_algorithms()}
    return algorithm in steady - flux_balance or family_of(algorithm) == "ode"


@functools.cache
def _families() -> dict[int, str]:
    from kisao import utils

    groups = {
        "ssa": [
            *_ontology().get_term(f"KISAO_{_GILLESPIE_LIKE:07d}").subclasses(),
            *utils.get_gillespie_like_algorithms(),
        ],
        "tau": utils.get_tau_leaping_algorithms(),
        "ode": [*utils.get_ode_algorithms(), *utils.get_dae_algorithms()],
    }
    elsewhere = {*utils.get_pde_algorithms(), *utils.get_rule_based_algorithms()} - set(groups["ode"])
    families = {number(t.id): family for family, terms in groups.items() for t in terms if t not in elsewhere}
    return {term: family for term, family in (families | _HYBRIDS).items() if term not in _SPATIAL}
