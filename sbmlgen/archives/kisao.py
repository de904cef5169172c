"""What the terms of the Kinetic Simulation Algorithm Ontology mean for us."""

import contextlib
import functools
import re
from typing import Any

from sbmlgen.network.methods import STANDARD_METHODS

SEED, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, MAX_STEPS, LONGEST_STEP, NUMBER_OF_RUNS = 488, 209, 211, 415, 467, 498
TIME, RATE_OF_CHANGE, AMOUNT, PARTICLE_NUMBER, CONCENTRATION = 832, 834, 836, 837, 838
_GILLESPIE_LIKE, _ROOT_FINDING, _STEADY_STATE_METHOD = 241, 407, 630


def term(number: int) -> str:
    return f"KISAO:{number:07d}"


def number(text: str) -> int:
    """0 for what is no KiSAO term."""
    found = re.search(r"(?i)(?:^|kisao[:_])(\d{1,9})$", text.strip())
    return int(found[1]) if found else 0


@functools.cache
def _ontology() -> Any:
    import kisao

    return kisao.Kisao()


def name_of(wanted: int) -> str:
    """The term's name, or "" if the ontology has no such term."""
    with contextlib.suppress(ValueError, KeyError):
        return str(_ontology().get_term(f"KISAO_{wanted:07d}").name)
    return ""


def describe(wanted: int) -> str:
    return f"{name} ({term(wanted)})" if (name := name_of(wanted)) else term(wanted)


def family_of(algorithm: int) -> str | None:
    """The standard method that gives the same answers, or None if there is none."""
    ours = {method.kisao: name for name, method in STANDARD_METHODS.items() if not method.distribution}
    return ours.get(algorithm) or _families().get(algorithm)  # loading the ontology takes over a second


def finds_steady_states(algorithm: int) -> bool:
    from kisao import utils

    steady = {number(found.id) for found in utils.get_steadystate_algorithms()}
    flux_balance = {number(found.id) for found in utils.get_flux_balance_algorithms()}
    return (
        algorithm in steady - flux_balance | {0, _STEADY_STATE_METHOD, _ROOT_FINDING} or family_of(algorithm) == "ode"
    )


@functools.cache
def _families() -> dict[int, str]:
    from kisao import utils

    groups = {
        # Hybrid methods approximate the exact process, which can stand in for them.
        "ssa": [
            *_ontology().get_term(f"KISAO_{_GILLESPIE_LIKE:07d}").subclasses(),
            *utils.get_gillespie_like_algorithms(),
            *utils.get_hybrid_algorithms(),
        ],
        "tau": utils.get_tau_leaping_algorithms(),
        "ode": [*utils.get_ode_algorithms(), *utils.get_dae_algorithms()],
    }
    elsewhere = {*utils.get_pde_algorithms(), *utils.get_rule_based_algorithms()} - set(groups["ode"])
    return {number(found.id): family for family, terms in groups.items() for found in terms if found not in elsewhere}
