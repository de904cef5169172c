"""Random models, and a backend that gets one element of them wrong. The fault is made in the SBML, by libSBML."""

import dataclasses

import libsbml
import numpy as np
from helpers import model_of

import sbmlgen
from sbmlgen.sbml.document import Document
from sbmlgen_backends.builtin.backend import Builtin
from sbmlgen_backends.roadrunner.backend import RoadRunner

KINDS = ("start value", "law", "rule", "event")


def _scale(holder, factor):
    holder.setMath(libsbml.parseL3Formula(f"{factor!r}*({libsbml.formulaToL3String(holder.getMath())})"))


class _Planted:
    name, aliases = "planted", ()

    def __init__(self, element, part, factor):
        self.fault = element, part, factor

    def prepare(self, job):
        name, part, factor = self.fault
        document = libsbml.readSBMLFromString(job.sbml)
        model = document.getModel()
        if part == "amount":
            species = model.getSpecies(name)
            species.setInitialAmount(round(species.getInitialAmount() * factor) + 1)
        elif part == "value":
            model.getParameter(name).setValue(model.getParameter(name).getValue() * factor)
        elif part == "threshold":
            trigger = model.getEvent(name).getTrigger()
            trigger.setMath(libsbml.parseL3Formula(f"{libsbml.formulaToL3String(trigger.getMath())}*{factor!r}"))
        elif part == "dose":
            assignment = model.getEvent(name).getEventAssignment(0)
            assignment.setMath(libsbml.parseL3Formula(f"{libsbml.formulaToL3String(assignment.getMath())} + 9"))
        elif part == "never":
            model.getEvent(name).getTrigger().setMath(libsbml.parseL3Formula("time > 1e9"))
        else:
            _scale(model.getReaction(name).getKineticLaw() if part == "law" else model.getRule(name), factor)
        edited = Document(libsbml.writeSBMLToString(document), job.document.origin)
        return super().prepare(dataclasses.replace(job, document=edited))


class PlantedSolver(_Planted, RoadRunner):
    pass


class PlantedSampler(_Planted, Builtin):
    pass


def random_model(rng):
    """Chains, parallel reactions, rules that read rules, and events on the time and on the state."""
    size = int(rng.integers(3, 6))
    lines = [f"substanceOnly species S{i} = {rng.choice([0, 20, 50, 90]) if i else 60}" for i in range(size)]
    some = rng.integers(size, size=3)
    lines += [f"total := S0 + S{size - 1}", "drive := 40*k0/(1 + total/80)", f"brake := 1/(1 + (S{some[0]}/60)^2)"]
    lines += [f"k{i} = {rng.uniform(0.3, 2):.3f}" for i in range(size + 3)]
    lines += ["J0: => S0; drive", f"J{size}: S{size - 1} => ; k{size}*S{size - 1}"]
    lines += [f"J{i}: S{i - 1} => S{i}; k{i}*S{i - 1}{'*brake' * (i == 1)}" for i in range(1, size)]
    lines += [f"J{size + 1}: S0 => S1; k{size + 1}*S0*brake/2", f"J{size + 2}: S0 + S1 => S2; k{size + 2}*S0*S1/90"]
    lines += [f"E0: at time >= {rng.uniform(0.3, 1):.3f}: S{some[1]} = S{some[1]} + 30"]
    lines += [f"E1: at time >= {rng.uniform(1.1, 1.5):.3f}: S{some[2]} = 5"]
    lines += ["substanceOnly species W = 0", f"J{size + 3}: => W; 30", "E2: at W > 35.5: S0 = S0 + 25, W = 0"]
    return model_of("\n".join(lines), t_end=3), size


def fault(rng, kind, size, factor):
    element, part = {
        "start value": [(f"S{rng.integers(size)}", "amount"), (f"k{rng.integers(size + 3)}", "value")],
        "law": [(f"J{rng.integers(size + 4)}", "law")],
        "rule": [(name, "rule") for name in ("total", "drive", "brake")],
        "event": [(f"E{rng.integers(3)}", part) for part in ("threshold", "dose", "never")],
    }[kind][rng.integers({"start value": 2, "law": 1}.get(kind, 3))]
    return element, part, factor


def named(seed, method):
    """The planted element, and those that `compare` names, which are None if it finds no difference."""
    rng = np.random.default_rng(seed)
    model, size = random_model(rng)
    factors = [0.5, 0.9, 1.001, 1.02, 1.3] if method == "ode" else [0.6, 0.8, 1.25, 1.5]
    planted = fault(rng, KINDS[seed % 4], size, float(rng.choice(factors)))
    if method == "ode":  # with one other backend, no majority says which is wrong
        backends = [PlantedSolver(*planted), *["roadrunner", "copasi"][rng.integers(2) :]]
        found = sbmlgen.compare(model, backends=backends, methods=["ode"])
    else:
        found = sbmlgen.compare(model, backends=[PlantedSampler(*planted), "builtin"], methods=["ssa"], seed=seed)
    return planted[0], [cause.element for cause in found.causes] if found.verdict == "differ" else None
