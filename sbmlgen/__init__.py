"""SBML models of computing bacterial populations, run and cross-checked in several simulators.

The names here are the public API, with `sbmlgen.theory` and `sbmlgen.testing`. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "backends.contract": ("Ability", "Backend", "Batch", "Job", "Runs", "Simulation"),
    "backends.errors": ("InputError", "Refusal", "SbmlgenError", "SimulatorError"),
    "backends.formula.tree": ("Formula",),
    "backends.results.distribution": ("Distribution",),
    "backends.results.ensemble": ("Ensemble",),
    "backends.sbml.network": ("Feature", "Network"),
    "sbmlgen.checking": ("check",),
    "sbmlgen.circuits.compiler": ("circuit",),
    "sbmlgen.circuits.verification": ("truth",),
    "sbmlgen.comparison.cross_check": ("compare",),
    "sbmlgen.comparison.result_diff": ("diff",),
    "sbmlgen.comparison.verdict": ("Comparison",),
    "sbmlgen.estimates": ("Estimate",),
    "sbmlgen.exchange.exporting": ("export",),
    "sbmlgen.experiments.paper.reproduction": ("reproduce",),
    "sbmlgen.experiments.sweeping": ("sweep",),
    "sbmlgen.loading": ("load",),
    "sbmlgen.majority": ("Consensus", "consensus", "consensus_grid"),
    "sbmlgen.model": ("Model",),
    "sbmlgen.modelling.composition": ("compose",),
    "sbmlgen.modelling.generators": ("ab", "conjugation", "m_chain", "nand", "yule"),
    "sbmlgen.modelling.growth": ("Chemostat", "Exponential", "Logistic", "ResourceLimited"),
    "sbmlgen.modelling.protocol": ("Protocol", "Reaction"),
    "sbmlgen.simulation": ("simulate",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in ("theory", "testing"):
        return importlib.import_module(f"sbmlgen.{name}")
    if name == "__version__":
        from importlib.metadata import version

        return version("sbmlgen")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'sbmlgen' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOME_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "testing", "theory"]


if TYPE_CHECKING:
    from backends.contract import Ability as Ability
    from backends.contract import Backend as Backend
    from backends.contract import Batch as Batch
    from backends.contract import Job as Job
    from backends.contract import Runs as Runs
    from backends.contract import Simulation as Simulation
    from backends.errors import InputError as InputError
    from backends.errors import Refusal as Refusal
    from backends.errors import SbmlgenError as SbmlgenError
    from backends.errors import SimulatorError as SimulatorError
    from backends.formula.tree import Formula as Formula
    from backends.results.distribution import Distribution as Distribution
    from backends.results.ensemble import Ensemble as Ensemble
    from backends.sbml.network import Feature as Feature
    from backends.sbml.network import Network as Network
    from sbmlgen.checking import check as check
    from sbmlgen.circuits.compiler import circuit as circuit
    from sbmlgen.circuits.verification import truth as truth
    from sbmlgen.comparison.cross_check import compare as compare
    from sbmlgen.comparison.result_diff import diff as diff
    from sbmlgen.comparison.verdict import Comparison as Comparison
    from sbmlgen.estimates import Estimate as Estimate
    from sbmlgen.exchange.exporting import export as export
    from sbmlgen.experiments.paper.reproduction import reproduce as reproduce
    from sbmlgen.experiments.sweeping import sweep as sweep
    from sbmlgen.loading import load as load
    from sbmlgen.majority import Consensus as Consensus
    from sbmlgen.majority import consensus as consensus
    from sbmlgen.majority import consensus_grid as consensus_grid
    from sbmlgen.model import Model as Model
    from sbmlgen.modelling.composition import compose as compose
    from sbmlgen.modelling.generators import ab as ab
    from sbmlgen.modelling.generators import conjugation as conjugation
    from sbmlgen.modelling.generators import m_chain as m_chain
    from sbmlgen.modelling.generators import nand as nand
    from sbmlgen.modelling.generators import yule as yule
    from sbmlgen.modelling.growth import Chemostat as Chemostat
    from sbmlgen.modelling.growth import Exponential as Exponential
    from sbmlgen.modelling.growth import Logistic as Logistic
    from sbmlgen.modelling.growth import ResourceLimited as ResourceLimited
    from sbmlgen.modelling.protocol import Protocol as Protocol
    from sbmlgen.modelling.protocol import Reaction as Reaction
    from sbmlgen.simulation import simulate as simulate
