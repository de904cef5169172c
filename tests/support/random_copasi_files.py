"""Random models written in COPASI's own terms. COPASI's time course of the file is the reference."""

import json

import numpy as np
from helpers import without_sbmlgen

import sbmlgen

BUILD = r"""
import json, sys, COPASI
spec = json.loads(sys.argv[1])
data = COPASI.CRootContainer.addDatamodel()
model = data.getModel()
model.setQuantityUnit(spec["unit"])
parts = {"model": model}
for name, size in (("cell", 2.0), ("out", 5.0)):
    parts[name] = model.createCompartment(name, size)
for name, place, start in (("A", "cell", 4), ("B", "out", 1.5), ("C", "cell", 0.7), ("F", "cell", 3)):
    parts[name] = model.createMetabolite(name, place, start)
parts["F"].setStatus(parts["F"].Status_FIXED)
for name in ("p", "q", "r", "s"):
    parts[name] = model.createModelValue(name, 0.3)
for name, scheme in (("R", "A -> B"), ("S", "A + F -> F")):
    parts[name] = model.createReaction(name)
    parts[name].setReactionScheme(scheme)
    parts[name].setFunction("Mass action (irreversible)")
if spec["law"]:
    law = COPASI.CRootContainer.getFunctionList().createFunction("own", COPASI.CEvaluationTree.UserDefined)
    assert law.setInfix(spec["law"])
    law.setReversible(COPASI.TriFalse)
    law.getVariables().getParameter(0).setUsage(COPASI.CFunctionParameter.Role_SUBSTRATE)
    parts["R"].setFunction(law)
    parts["R"].setParameterObjects("x", COPASI.DataObjectVector([parts["A"]]))
else:
    parts["R"].addParameterObject("substrate", parts["A"])
for name in "AF":
    parts["S"].addParameterObject("substrate", parts[name])
model.compileIfNecessary()
def spelt(text):
    import re
    return re.sub(r"\{(\w+)\.([\w ]+)\}", lambda m: f"<{parts[m[1]].getCN().getString()},Reference={m[2]}>", text)
for name, kind, text in spec["rules"]:
    if kind == "initial":
        assert parts[name].setInitialExpression(spelt(text))
    else:
        parts[name].setStatus(getattr(parts[name], "Status_" + kind))
        assert parts[name].setExpression(spelt(text))
for i, (trigger, delay, assignments) in enumerate(spec["events"]):
    event = model.createEvent(f"e{i}")
    event.setTriggerExpression(spelt(trigger))
    event.setDelayExpression(delay)
    for name, text in assignments.items():
        assignment = event.createAssignment()
        target = spelt("{" + name + "}")[1:-1] if "." in name else parts[name].getCN().getString()
        assignment.setTargetCN(COPASI.CRegisteredCommonName(target))
        assert assignment.setExpression(spelt(text))
model.forceCompile()
model.updateInitialValues(COPASI.CCore.Framework_Concentration)
task = data.getTask("Time-Course")
task.getProblem().setDuration(2.1)
task.getProblem().setStepNumber(3)
task.getMethod().getParameter("Relative Tolerance").setUDblValue(1e-10)
data.saveModel("m.cps", True)
data.loadModel("m.cps")
task = data.getTask("Time-Course")
assert task.process(True)
series, model = task.getTimeSeries(), data.getModel()
found = {series.getTitle(i): [series.getData(t, i) for t in range(4)] for i in range(series.getNumVariables())}
per_unit = {name: model.getQuantity2NumberFactor() for name in "ABCF"}
found = {name.replace("Values[", "").replace("Compartments[", "").split("]")[0]: v for name, v in found.items()}
json.dump({name: [x / per_unit.get(name, 1) for x in v] for name, v in found.items()}, open("copasi.json", "w"))
"""
PER_UNIT = "/{model.Quantity Conversion Factor}"
INITIAL = ["{A.InitialConcentration}", "{B.InitialParticleNumber}" + PER_UNIT, "{cell.InitialVolume}"]
INITIAL += ["{model.Avogadro Constant}/1e23"]
TRANSIENT = [
    *("{A.Concentration}", "{B.Concentration}", "{F.Concentration}", "{model.Time}", "{model.Initial Time}"),
    *("{A.Rate}", "{B.Rate}", "{R.Flux}", "{cell.Volume}", "{p.Value}", "{p.InitialValue}"),
    *(f"{{{name}}}{PER_UNIT}" for name in ("A.ParticleNumber", "A.ParticleNumberRate", "R.ParticleFlux")),
]
FORMS = ["{} + {}", "({}) - ({})", "({})*({})", "sign({} - 1.37)*({})", "{}*3.3 % 2.6 + {}", "-{} mod 1.7*1.1 - {}"]
FORMS += ["max({}, {})", "if({} gt 1.21, {}, 0.4)", "abs({})/(1 + ({})^2)"]


def expression(rng, leaves, depth=2):
    if not depth or rng.random() < 0.2:
        return "(" + rng.choice(leaves) + "*1.013)"
    return "(" + rng.choice(FORMS).format(*(expression(rng, leaves, depth - 1) for _ in range(2))) + ")"


def in_copasi(rules=(), events=(), law="", unit="mmol"):
    """Writes m.cps, and returns COPASI's amounts and values."""
    without_sbmlgen(BUILD, json.dumps({"rules": rules, "events": events, "law": law, "unit": unit}))
    with open("copasi.json") as file:  # noqa: PTH123
        return {name: values for name, values in json.load(file).items() if name != "Time"}


def assert_as_in_copasi(expected, rtol=1e-5):
    ours = sbmlgen.simulate("m.cps", select=list(expected))
    for name, values in expected.items():
        np.testing.assert_allclose(ours[name][0], values, rtol=rtol, atol=1e-7, err_msg=name)


def check(seed):
    rng = np.random.default_rng(seed)
    kind, text = [("", ""), ("ODE", "0.8"), ("ASSIGNMENT", "2 + {model.Time}")][rng.integers(3)]
    # COPASI has no rate for a concentration in a computed volume.
    leaves = [leaf for leaf in INITIAL + TRANSIENT if kind != "ASSIGNMENT" or leaf != "{A.Rate}"]
    rules = [("q", "ASSIGNMENT", expression(rng, leaves)), ("s", "initial", expression(rng, INITIAL))]
    rules += [("r", "ODE", rng.choice(leaves) + " + {s.Value}"), ("C", rng.choice(["ODE", "ASSIGNMENT"]), TRANSIENT[0])]
    rules += [("cell", kind, text)] * bool(kind)
    targets = rng.choice(["A", "B", "F", "p", "out"], rng.integers(4), replace=False)
    assignments = {name: f"1 + abs({expression(rng, leaves, 1)})" for name in targets}
    events = [("{model.Time} gt 0.93", rng.choice(["", "0.2"]), assignments)] * bool(assignments)
    law = rng.choice(["", "0.3*x*(2 + sign(x - 100))", "0.1*x*(7.9 % 4.2)", "0.1*x*(7.9 mod 4.2)"])
    assert_as_in_copasi(in_copasi(rules, events, law, rng.choice(["mmol", "#"])))
