"""Write small SED-ML documents around a model whose answers are known: X decays at the rate k."""

import zipfile
from pathlib import Path

from helpers import model_of

MODEL = "compartment V = 2; species X in V = 50; J: X => ; V*k*X; k = 1; twice = 2*k"
MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
X, K, TWICE, V, J = (
    f"/sbml:sbml/sbml:model/sbml:listOf{listing}/sbml:{kind}[@id='{name}']"
    for listing, kind, name in [
        ("Species", "species", "X"),
        ("Parameters", "parameter", "k"),
        ("Parameters", "parameter", "twice"),
        ("Compartments", "compartment", "V"),
        ("Reactions", "reaction", "J"),
    ]
)


def algorithm(term=19, **settings):
    parameters = "".join(
        f'<algorithmParameter kisaoID="KISAO:{int(k[1:]):07d}" value="{v}"/>' for k, v in settings.items()
    )
    listing = f"<listOfAlgorithmParameters>{parameters}</listOfAlgorithmParameters>" * bool(settings)
    return f'<algorithm kisaoID="KISAO:{term:07d}">{listing}</algorithm>'


def course(name="s", times=(0, 0, 1), steps=2, how=None):
    attributes = 'initialTime="{}" outputStartTime="{}" outputEndTime="{}"'.format(*times)
    return (
        f'<uniformTimeCourse id="{name}" {attributes} numberOfSteps="{steps}">{how or algorithm()}</uniformTimeCourse>'
    )


def model(name="m", source="model.xml", changes="", language="sbml"):
    listing = f"<listOfChanges>{changes}</listOfChanges>" * bool(changes)
    return f'<model id="{name}" language="urn:sedml:language:{language}" source="{source}">{listing}</model>'


def task(name="t", model="m", course="s"):
    return f'<task id="{name}" modelReference="{model}" simulationReference="{course}"/>'


def set_value(target, math="<ci>i</ci>", inner=""):
    return f'<setValue modelReference="m" target="{target}">{inner}{MATH.format(math)}</setValue>'


def repeated(name="r", values=(1, 2), subtasks=("t",), changes="", reset=True, ranges=None, main="i", extra=""):
    ranges = ranges or f'<vectorRange id="{main}">{"".join(f"<value>{v}</value>" for v in values)}</vectorRange>'
    steps = "".join(f'<subTask order="{i}" task="{inner}"/>' for i, inner in reversed(list(enumerate(subtasks))))
    return (
        f'<repeatedTask id="{name}" range="{main}" resetModel="{str(reset).lower()}" {extra}>'
        f"<listOfRanges>{ranges}</listOfRanges>"
        + f"<listOfChanges>{changes}</listOfChanges>" * bool(changes)
        + f"<listOfSubTasks>{steps}</listOfSubTasks></repeatedTask>"
    )


def generator(name, target=X, task="t", math="<ci>v</ci>", attributes="", inner=""):
    """`target` may be "time". In `math`, the variable is `v`."""
    what = 'symbol="urn:sedml:symbol:time"' if target == "time" else f'target="{target}"'
    variable = f'<variable id="v_{name}" taskReference="{task}" {what} {attributes}>{inner}</variable>'
    formula = MATH.format(math.replace("<ci>v</ci>", f"<ci>v_{name}</ci>"))
    return name, f'<dataGenerator id="{name}"><listOfVariables>{variable}</listOfVariables>{formula}</dataGenerator>'


def report(name, columns):
    sets = "".join(f'<dataSet id="{name}_{column}" label="{column}" dataReference="{column}"/>' for column in columns)
    return f'<report id="{name}"><listOfDataSets>{sets}</listOfDataSets></report>'


def document(generators=None, models=None, courses=None, tasks=None, outputs=None, styles="", version=4):
    generators = dict(generators or [generator("time", "time"), generator("X")])
    parts = {
        "Models": models or model(),
        "Simulations": courses or course(),
        "Tasks": tasks or task(),
        "DataGenerators": "".join(generators.values()),
        "Outputs": outputs or report("report", generators),
        **({"Styles": styles} if styles else {}),
    }
    namespace = "http://sed-ml.org/" + f"sed-ml/level1/version{version}" * (version > 1)
    body = "".join(f"<listOf{name}>{content}</listOf{name}>" for name, content in parts.items())
    body = body if version > 3 else body.replace("numberOfSteps", "numberOfPoints")
    return f'<sedML xmlns="{namespace}" level="1" version="{version}">{body}</sedML>'


def write(antimony=MODEL, **parts):
    model_of(antimony).write("model.xml")
    Path("run.sedml").write_text(document(**parts), encoding="utf-8")
    return "run.sedml"


def archive(members, name="run.omex"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as packed:
        for location, content in members.items() if isinstance(members, dict) else members:
            packed.writestr(location, content)
    return name
