"""SBML models of computing bacterial populations, run and cross-checked in several simulators.

The names here are the public API, with `sbmlgen.theory` and `sbmlgen.testing`. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "sbmlgen.engine.contract": ("Ability", "Backend", "Batch", "Passage", "Runs", "Simulation", "Solution", "States"),
    "sbmlgen.engine.job": ("Job",),
    "sbmlgen.network.methods": ("Method",),
    "sbmlgen.base.errors": ("InputError", "Refusal", "SbmlgenError", "SimulatorError"),
    "sbmlgen.formula.tree": ("Formula",),
    "sbmlgen.results.distribution": ("Distribution",),
    "sbmlgen.results.ensemble": ("Ensemble",),
    "sbmlgen.network.flat_model": ("Feature", "Network"),
    "sbmlgen.checking": ("Findings", "check"),
    "sbmlgen.circuits.compiler": ("circuit",),
    "sbmlgen.circuits.verification": ("Truth", "truth"),
    "sbmlgen.comparison.compare": ("compare",),
    "sbmlgen.comparison.result_diff": ("diff",),
    "sbmlgen.comparison.comparison_result": ("Comparison", "Comparisons"),
    "sbmlgen.results.provenance": ("Provenance",),
    "sbmlgen.sedml.execution_result": ("Execution",),
    "sbmlgen.results.estimates": ("Estimate",),
    "sbmlgen.exchange.exporting": ("export",),
    "sbmlgen.paper.reproduction": ("reproduce",),
    "sbmlgen.sweeps.sweeping": ("sweep",),
    "sbmlgen.loading.models": ("load",),
    "sbmlgen.questions.consensus": ("consensus", "consensus_grid"),
    "sbmlgen.questions.consensus_result": ("Consensus",),
    "sbmlgen.model": ("Model",),
    "sbmlgen.modelling.composition": ("compose",),
    "sbmlgen.modelling.generators": ("ab", "approximate_majority", "conjugation", "m_chain", "mating", "nand", "yule"),
    "sbmlgen.modelling.growth": ("Chemostat", "Exponential", "Logistic", "Monod", "ResourceLimited"),
    "sbmlgen.modelling.protocol": ("Event", "Protocol", "Reaction"),
    "sbmlgen.executing": ("execute",),
    "sbmlgen.fitting.fit": ("fit",),
    "sbmlgen.fitting.result": ("Fit",),
    "sbmlgen.lab.growth": ("growth",),
    "sbmlgen.lab.growth_result": ("GrowthRates",),
    "sbmlgen.lab.plate": ("Plate", "read_plate"),
    "sbmlgen.petab.score": ("Score",),
    "sbmlgen.questions.probability": ("Probability", "probability"),
    "sbmlgen.questions.threshold": ("threshold",),
    "sbmlgen.questions.threshold_result": ("Threshold",),
    "sbmlgen.steady_states.finding": ("steady",),
    "sbmlgen.steady_states.result": ("SteadyState",),
    "sbmlgen.saved": ("load_result",),
    "sbmlgen.running.simulation": ("simulate",),
    "sbmlgen.running.prepared": ("PreparedModel", "prepare"),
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
    from sbmlgen.base.errors import InputError as InputError
    from sbmlgen.base.errors import Refusal as Refusal
    from sbmlgen.base.errors import SbmlgenError as SbmlgenError
    from sbmlgen.base.errors import SimulatorError as SimulatorError
    from sbmlgen.checking import Findings as Findings
    from sbmlgen.checking import check as check
    from sbmlgen.circuits.compiler import circuit as circuit
    from sbmlgen.circuits.verification import Truth as Truth
    from sbmlgen.circuits.verification import truth as truth
    from sbmlgen.comparison.compare import compare as compare
    from sbmlgen.comparison.comparison_result import Comparison as Comparison
    from sbmlgen.comparison.comparison_result import Comparisons as Comparisons
    from sbmlgen.comparison.result_diff import diff as diff
    from sbmlgen.engine.contract import Ability as Ability
    from sbmlgen.engine.contract import Backend as Backend
    from sbmlgen.engine.contract import Batch as Batch
    from sbmlgen.engine.contract import Passage as Passage
    from sbmlgen.engine.contract import Runs as Runs
    from sbmlgen.engine.contract import Simulation as Simulation
    from sbmlgen.engine.contract import Solution as Solution
    from sbmlgen.engine.contract import States as States
    from sbmlgen.engine.job import Job as Job
    from sbmlgen.exchange.exporting import export as export
    from sbmlgen.executing import execute as execute
    from sbmlgen.fitting.fit import fit as fit
    from sbmlgen.fitting.result import Fit as Fit
    from sbmlgen.formula.tree import Formula as Formula
    from sbmlgen.lab.growth import growth as growth
    from sbmlgen.lab.growth_result import GrowthRates as GrowthRates
    from sbmlgen.lab.plate import Plate as Plate
    from sbmlgen.lab.plate import read_plate as read_plate
    from sbmlgen.loading.models import load as load
    from sbmlgen.model import Model as Model
    from sbmlgen.modelling.composition import compose as compose
    from sbmlgen.modelling.generators import ab as ab
    from sbmlgen.modelling.generators import approximate_majority as approximate_majority
    from sbmlgen.modelling.generators import conjugation as conjugation
    from sbmlgen.modelling.generators import m_chain as m_chain
    from sbmlgen.modelling.generators import mating as mating
    from sbmlgen.modelling.generators import nand as nand
    from sbmlgen.modelling.generators import yule as yule
    from sbmlgen.modelling.growth import Chemostat as Chemostat
    from sbmlgen.modelling.growth import Exponential as Exponential
    from sbmlgen.modelling.growth import Logistic as Logistic
    from sbmlgen.modelling.growth import Monod as Monod
    from sbmlgen.modelling.growth import ResourceLimited as ResourceLimited
    from sbmlgen.modelling.protocol import Event as Event
    from sbmlgen.modelling.protocol import Protocol as Protocol
    from sbmlgen.modelling.protocol import Reaction as Reaction
    from sbmlgen.network.flat_model import Feature as Feature
    from sbmlgen.network.flat_model import Network as Network
    from sbmlgen.network.methods import Method as Method
    from sbmlgen.paper.reproduction import reproduce as reproduce
    from sbmlgen.petab.score import Score as Score
    from sbmlgen.questions.consensus import consensus as consensus
    from sbmlgen.questions.consensus import consensus_grid as consensus_grid
    from sbmlgen.questions.consensus_result import Consensus as Consensus
    from sbmlgen.questions.probability import Probability as Probability
    from sbmlgen.questions.probability import probability as probability
    from sbmlgen.questions.threshold import threshold as threshold
    from sbmlgen.questions.threshold_result import Threshold as Threshold
    from sbmlgen.results.distribution import Distribution as Distribution
    from sbmlgen.results.ensemble import Ensemble as Ensemble
    from sbmlgen.results.estimates import Estimate as Estimate
    from sbmlgen.results.provenance import Provenance as Provenance
    from sbmlgen.running.prepared import PreparedModel as PreparedModel
    from sbmlgen.running.prepared import prepare as prepare
    from sbmlgen.running.simulation import simulate as simulate
    from sbmlgen.saved import load_result as load_result
    from sbmlgen.sedml.execution_result import Execution as Execution
    from sbmlgen.steady_states.finding import steady as steady
    from sbmlgen.steady_states.result import SteadyState as SteadyState
    from sbmlgen.sweeps.sweeping import sweep as sweep
