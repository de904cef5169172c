"""SED-ML Level 1 Version 4, section by section: what each rule gives, and the name by which the rest is refused.

The model has [X] = 50·exp(−k·t) in a volume of 2, with k = 1. The time course has the times 0, 0.5 and 1.
"""

from pathlib import Path

import antimony
import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli
from sedml_documents import (
    MATH,
    TWICE,
    J,
    K,
    V,
    X,
    algorithm,
    archive,
    course,
    document,
    generator,
    model,
    repeated,
    report,
    set_value,
    task,
    write,
)

import sbmlgen

FILES = FAULTS / "files"
T = np.array([0, 0.5, 1])
DECAY = 50 * np.exp(-T)
SCAN = task() + repeated(changes=set_value(K))
BOTH = np.array([DECAY, 50 * np.exp(-2 * T)])
FUNCTION = '<csymbol definitionURL="http://sed-ml.org/{}" encoding="text">f</csymbol>'


def column(**arguments):
    return {"generators": [generator("g", **arguments)]}


def formula(math, **arguments):
    return column(math=math, **arguments)


def applied(operator, *operands):
    head = FUNCTION.format(operator) if "#" in operator else f"<{operator}/>"
    return f"<apply>{head}{''.join(o if isinstance(o, str) else f'<cn>{o}</cn>' for o in operands)}</apply>"


def reduced(term, over="", tasks=SCAN):
    inner = f'<listOfAppliedDimensions><appliedDimension target="{over}"/></listOfAppliedDimensions>' * bool(over)
    return {"tasks": tasks, **column(task="r", attributes=f'dimensionTerm="KISAO:{term:07d}"', inner=inner)}


def changed(changes, **arguments):
    return {"models": model(changes=changes), **column(**arguments)}


def over(ranges, math="<ci>i</ci>", main="i", **options):
    """The k of each repeat, at each time."""
    scan = repeated(ranges=ranges, changes=set_value(K, math), main=main, **options)
    return {"tasks": task() + scan, **column(target=K, task="r")}


def uniform(start, end, steps, kind="linear", name="i"):
    return f'<uniformRange id="{name}" start="{start}" end="{end}" numberOfSteps="{steps}" type="{kind}"/>'


def simulation(text, **arguments):
    return {"courses": text, **column(**arguments)}


def with_subtasks(subtasks, changes=""):
    ranges = '<listOfRanges><vectorRange id="i"><value>1</value></vectorRange></listOfRanges>'
    changes = f"<listOfChanges>{changes}</listOfChanges>" * bool(changes)
    body = f"{ranges}{changes}<listOfSubTasks>{subtasks}</listOfSubTasks>"
    return {"tasks": f'{task()}<repeatedTask id="r" range="i" resetModel="true">{body}</repeatedTask>'}


def subtask(order, k):
    return f'<subTask task="t" order="{order}"><listOfChanges>{set_value(K, k)}</listOfChanges></subTask>'


V_ = "<ci>v</ci>"
READ_K = f'<listOfVariables><variable id="old" modelReference="m" target="{K}"/></listOfVariables>'
NEW_K = '<parameter xmlns="http://www.sbml.org/sbml/level3/version2/core" id="{}" value="3" constant="true"/>'
PARAMETERS = "/sbml:sbml/sbml:model/sbml:listOfParameters"
RULES = {
    "General: notes, annotations and metaids change nothing": (
        column(attributes='metaid="m1" name="a name"', inner="<notes><p>text</p></notes><annotation><a/></annotation>"),
        DECAY,
    ),
    "Variable: a species is what its id means in the model": (column(), DECAY),
    "Variable: the time by its URN": (column(target="time"), T),
    "Variable: an amount by its symbol": (column(attributes='symbol="KISAO:0000836"'), 2 * DECAY),
    "Variable: a concentration by its symbol": (column(attributes='symbol="KISAO:0000838"'), DECAY),
    "Variable: a reaction is its rate": (column(target=J), 2 * DECAY),
    "Variable: a compartment is its size": (column(target=V), [2] * 3),
    "Variable: a rate of change by the time": (
        column(attributes='term="KISAO:0000834" symbol2="KISAO:0000832"'),
        -DECAY,
    ),
    "Variable: a reduction of everything": (reduced(825), [BOTH.mean()]),
    "Variable: a reduction over the repeats": (reduced(828, "r"), DECAY),
    "Variable: a reduction over the time": (reduced(829, "t"), BOTH[:, -1]),
    "Variable: the standard deviation over the repeats": (reduced(826, "r"), BOTH.std(axis=0, ddof=1)),
    "MathML: arithmetic": (formula(applied("power", applied("divide", V_, 50), 2)), np.exp(-2 * T)),
    "MathML: a logarithm is decimal, unless it has a base": (
        formula(applied("plus", applied("log", V_), applied("log", "<logbase><cn>2</cn></logbase>", 8))),
        np.log10(DECAY) + 3,
    ),
    "MathML: a root with a degree": (formula(applied("root", "<degree><cn>3</cn></degree>", V_)), DECAY ** (1 / 3)),
    "MathML: pieces": (
        formula(f"<piecewise><piece><cn>1</cn>{applied('gt', V_, 25)}</piece><otherwise><pi/></otherwise></piecewise>"),
        [1, 1, np.pi],
    ),
    "MathML: numbers of every type": (
        formula(applied("times", V_, '<cn type="e-notation">2<sep/>-1</cn>', '<cn type="rational">5<sep/>2</cn>')),
        DECAY / 2,
    ),
    "MathML: quotient and remainder": (
        formula(applied("plus", applied("quotient", V_, 7), applied("rem", V_, 7))),
        DECAY // 7 + DECAY % 7,
    ),
    "MathML: max of MathML is by element": (formula(applied("max", V_, 25)), np.maximum(DECAY, 25)),
    "MathML: the older aggregate functions": (formula(applied("divide", V_, applied("#sum", V_))), DECAY / DECAY.sum()),
    "MathML: a number in ci": (formula(applied("times", V_, "<ci> 8 </ci>")), 8 * DECAY),
    "Model: changeAttribute": (changed(f'<changeAttribute target="{K}/@value" newValue="2"/>'), BOTH[1]),
    "Model: initial assignments follow a change": (
        changed(f'<changeAttribute target="{K}/@value" newValue="2"/>', target=TWICE),
        [4] * 3,
    ),
    "Model: changes apply in their order": (
        changed(
            f'<changeAttribute target="{K}/@value" newValue="2"/>'
            f'<computeChange target="{K}">{READ_K}{MATH.format(applied("times", "<ci>old</ci>", 3))}</computeChange>',
            target=K,
        ),
        [6] * 3,
    ),
    "Model: addXML": (
        changed(
            f'<addXML target="{PARAMETERS}"><newXML>{NEW_K.format("q")}</newXML></addXML>', target=K.replace("'k", "'q")
        ),
        [3] * 3,
    ),
    "Model: changeXML": (
        changed(f'<changeXML target="{K}"><newXML>{NEW_K.format("k")}</newXML></changeXML>'),
        50 * np.exp(-3 * T),
    ),
    "Model: removeXML": (changed(f'<removeXML target="{J}"/>'), [50] * 3),
    "Model: a source that is another model has its changes": (
        {
            "models": model("base", changes=f'<changeAttribute target="{K}/@value" newValue="2"/>')
            + model(source="#base")
        }
        | column(),
        BOTH[1],
    ),
    "Simulation: there is one point more than steps": (simulation(course(steps=4), target="time"), np.arange(5) / 4),
    "Simulation: output may start late": (simulation(course(times=(0, 1, 2))), 50 * np.exp(-1 - T)),
    "Simulation: the start values hold at the initial time": (simulation(course(times=(3, 3, 4))), DECAY),
    "Simulation: the initial time may be negative": (simulation(course(times=(-1, 0, 1))), 50 * np.exp(-1 - T)),
    "Simulation: oneStep": (simulation(f'<oneStep id="s" step="0.5">{algorithm()}</oneStep>'), DECAY[1:2]),
    "Simulation: steadyState": (simulation(f'<steadyState id="s">{algorithm(407)}</steadyState>'), [0]),
    "RepeatedTask: a reset starts each repeat anew": ({"tasks": SCAN, **column(task="r")}, BOTH.ravel()),
    "RepeatedTask: without a reset the state goes on": (
        {"tasks": task() + repeated(reset=False), **column(task="r")},
        [*DECAY, *DECAY / np.e],
    ),
    "RepeatedTask: other ranges move in step with the main one": (
        over(uniform(1, 2, 1) + uniform(10, 30, 2, name="j"), "<ci>j</ci>"),
        np.repeat([10, 20], 3),
    ),
    "RepeatedTask: a variable may target a range": (
        {
            "tasks": task()
            + repeated(
                changes=set_value(K, "<ci>w</ci>", '<listOfVariables><variable id="w" target="#i"/></listOfVariables>')
            ),
            **column(task="r"),
        },
        BOTH.ravel(),
    ),
    "SubTask: the order decides, not the place": (
        with_subtasks(subtask(2, "<cn>5</cn>") + subtask(-1, "<cn>7</cn>")) | column(target=K, task="r"),
        np.repeat([7, 5], 3),
    ),
    "SubTask: its changes come after those of the repeated task": (
        with_subtasks(subtask(1, "<cn>5</cn>"), set_value(K, "<cn>9</cn>")) | column(target=K, task="r"),
        [5] * 3,
    ),
    "SetValue: a variable has the current value": (
        {"tasks": task() + repeated(changes=set_value(K, applied("times", "<ci>old</ci>", 2), READ_K), reset=False)}
        | column(target=K, task="r"),
        np.repeat([2, 4], 3),
    ),
    "Range: uniform": (over(uniform(3, 1, 2)), np.repeat([3, 2, 1], 3)),
    "Range: logarithmic": (over(uniform(0.1, 10, 2, "log")), np.repeat([0.1, 1, 10], 3)),
    "Range: functional": (
        over(
            uniform(1, 2, 1)
            + f'<functionalRange id="f" range="i">{MATH.format(applied("power", "<ci>i</ci>", 3))}</functionalRange>',
            "<ci>f</ci>",
        ),
        np.repeat([1, 8], 3),
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_gives_its_values(rule):
    parts, expected = RULES[rule]
    execution = sbmlgen.execute(write(**parts))
    assert not execution.problems, execution.problems
    np.testing.assert_allclose(execution.reports["report"].g, expected, rtol=1e-6, atol=1e-12)


REFUSED = {
    "has an attribute colour": column(attributes='colour="red"'),
    "Unknown task": column(task="nowhere"),
    "matches no element": column(target=X.replace("'X'", "'Y'")),
    "matches 2 elements": column(target=f"{PARAMETERS}/sbml:parameter"),
    "Jacobian matrix": column(attributes='symbol="KISAO:0000812"'),
    "no part of its task": reduced(825, "elsewhere"),
    "data file": column(
        attributes='dimensionTerm="KISAO:0000825"',
        inner='<listOfAppliedDimensions><appliedDimension dimensionTarget="d"/></listOfAppliedDimensions>',
    ),
    "undefined": formula("<ci>undefined</ci>"),
    "determinant": formula(applied("determinant", V_)),
    "derived from itself": {"models": model(source="#b") + model("b", "#m")},
    "missing.xml": {"models": model(source="missing.xml")},
    "has no newValue": changed(f'<changeAttribute target="{K}/@value"/>'),
    "has no newXML": changed(f'<addXML target="{PARAMETERS}"/>'),
    "has no formula": changed(f'<computeChange target="{K}"/>'),
    "kind analysis": simulation(f'<analysis id="s">{algorithm()}</analysis>'),
    "has no algorithm": simulation('<oneStep id="s" step="1"/>'),
    "initialTime ≤ outputStartTime": simulation(course(times=(1, 0, 2))),
    "whole number": simulation(course(steps=2.5)),
    "a step greater than 0": simulation(f'<oneStep id="s" step="0">{algorithm()}</oneStep>'),
    "has the kisaoID": simulation(course(how='<algorithm kisaoID="CVODE"/>')),
    "Unknown simulation": {"tasks": task(course="other")},
    "Unknown model": {"tasks": task(model="other")},
    "fewer values in the range": over(uniform(1, 2, 5) + uniform(1, 2, 1, name="j")),
    "does not name one of its ranges": over(uniform(1, 2, 1) + uniform(1, 2, 1, name="j"), main="z"),
    "cannot reach or cross 0": over(uniform(0, 1, 2, "log")),
    "dataRange": over('<dataRange id="i" sourceReference="d"/>'),
    "has no subtask": with_subtasks("") | column(task="r"),
    "says something else": {"tasks": task() + task(model="other")},
    "parameterEstimationReport": {"outputs": '<parameterEstimationReport id="o" taskReference="t"/>'},
    "Unknown data generator": {"outputs": report("report", ["nothing"])},
}


@pytest.mark.parametrize("named", REFUSED)
def test_the_rest_is_refused_by_name(named):
    execution = sbmlgen.execute(write(**REFUSED[named]))
    assert execution.status == 2 and not execution.reports
    assert named in execution.problems[0].reason


@pytest.mark.parametrize(("concatenate", "shape"), [("false", (1, 2, 1, 3)), ("true", (1, 6))])
def test_concatenation_decides_the_dimensions(concatenate, shape):
    sbmlgen.execute(write(tasks=task() + repeated(extra=f'concatenate="{concatenate}"'), **column(task="r")), "out")
    with h5py.File("out/reports.h5") as file:
        assert file["run.sedml/report"].shape == shape


def test_version_5_is_read_by_the_rules_of_version_4():
    np.testing.assert_allclose(sbmlgen.execute(write(version=5)).reports["report"].X, DECAY, rtol=1e-6)


def test_a_level_2_model_is_in_seconds():
    cli("run", FILES / "level2-default-seconds.xml", "--t-end", "2min", "--points", "2", "-o", "x.csv")
    assert pd.read_csv("x.csv").time.tolist() == [0, 120]


def test_the_hdf5_file_of_the_earlier_release_is_still_read():
    """It gave a data set of fewer dimensions leading ones."""
    write(tasks=SCAN, generators=[generator("X", task="r"), generator("time", "time")])
    stacked = np.full((2, 2, 1, 3), np.nan)
    stacked[0, :, 0], stacked[1, 0, 0] = BOTH, T
    with h5py.File("reports.h5", "w") as file:
        file.attrs["sbmlgenFormatVersion"] = 1
        stored = file.create_dataset("run.sedml/report", data=stacked)
        stored.attrs.update(sedmlDataSetIds=["report_X", "report_time"], sedmlDataSetShapes=["2,1,3", "3"])
    packed = archive({name: Path(name).read_bytes() for name in ("run.sedml", "model.xml", "reports.h5")})
    assert sbmlgen.execute(packed).reproduced["report"].verdict == "agree"


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
def test_events_that_are_due_at_the_end_of_a_step(backend):
    events = "; ".join(f"at {due}: X = X + 1" for due in ("time >= 0.3", "2*time >= 1.2", "time >= 0.8", "time > 0.9"))
    steps = task() + repeated(values=range(11), reset=False)
    step = f'<oneStep id="s" step="0.1">{algorithm()}</oneStep>'
    path = write(f"species X = 0; X => ; 0*X; {events}", courses=step, tasks=steps, **column(task="r"))
    assert sbmlgen.execute(path, backend=backend).reports["report"].g.tolist() == [0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 4]


STEADY = f'<steadyState id="rest">{algorithm(407)}</steadyState>'


def test_a_steady_state_goes_on_from_the_time_that_was_reached():
    tasks = task() + task("u", course="rest") + repeated(values=[1], subtasks=("t", "u"))
    path = write("=> X; exp(-time); X = 0", courses=course() + STEADY, tasks=tasks, **column(task="r"))
    assert sbmlgen.execute(path).reports["report"].g.dropna().iloc[-1] == pytest.approx(1)


def test_a_joined_scan_of_steady_states_is_not_spread_along_the_time():
    scan = repeated(values=(1, 2, 3), subtasks=("u",), changes=set_value(K), extra='concatenate="true"')
    both = over("r", "divide", first="t")
    tasks = task() + task("u", course="rest") + scan
    path = write("=> X; k; X => ; X; X = 0; k = 1", courses=course() + STEADY, tasks=tasks, generators=both)
    assert "do not match" in cli("execute", path, "-o", "out", status=2).stderr


@pytest.mark.parametrize(("over", "expected"), [("r", BOTH.mean(axis=0)), ("t", BOTH.mean(axis=1))])
def test_a_reduction_tells_joined_dimensions_apart(over, expected):
    path = write(**reduced(841, over, task() + repeated(changes=set_value(K), extra='concatenate="true"')))
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].g, expected, rtol=1e-6)


def test_a_change_to_a_model_that_is_not_run(caplog):
    tasks = task(model="other") + repeated(changes=set_value(K))
    sbmlgen.execute(write(models=model() + model("other"), tasks=tasks, **column(task="r")))
    assert "which it does not run" in caplog.text


def stepped(events, step, count, method=19, **options):
    steps = task() + repeated(values=range(count), reset=False)
    one = f'<oneStep id="s" step="{step}">{algorithm(method)}</oneStep>'
    path = write(f"species X = 0; X => ; 0*X; {events}", courses=one, tasks=steps, **column(task="r"))
    return sbmlgen.execute(path, seed=1, **options).reports["report"].g.iloc[-1]


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", pytest.param("bngsim", marks=pytest.mark.suites)])
@pytest.mark.parametrize(
    ("trigger", "step", "count", "firings"),
    [
        ("piecewise(1, time >= 0.3, 0) > 0", 0.1, 9, 1),
        ("time == 1.2", 0.1, 15, 1),
        ("rem(time, 1) >= 0.3", 0.1, 30, 3),
        ("rem(time, 24) < 12", 6, 13, 3),
        ("z > 0.3", 0.1, 5, 1),
        ("z >= 0.3", 0.1, 5, 1),
    ],
)
def test_an_event_between_two_steps_fires_once(trigger, step, count, firings, backend):
    assert stepped(f"z' = 1; z = 0; at {trigger}: X = X + 1", step, count, backend=backend) == firings


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi", "bngsim"])
@pytest.mark.suites
def test_an_event_between_two_random_steps_fires_once(backend):
    assert stepped("at time >= 0.3: X = X + 1; at time > 0.4: X = X + 2", 0.1, 6, 29, backend=backend) == 3


def test_a_delayed_event_stops_a_task_only_while_it_is_pending():
    assert stepped("at 0.2 after time > 0.1: X = X + 1", 1, 3) == 1
    late = "species X = 0; X => ; X; at 2 after time > 0.1: X = 1"
    path = write(late, tasks=task() + repeated(reset=False), **column(task="r"))
    assert "may still be pending" in cli("execute", path, "-o", "out", status=2).stderr


def steady_scan(extra=""):
    return task("u", course="rest") + repeated("q", (1, 2, 4), ("u",), set_value(K), reset=False, extra=extra)


def over(task_of_w, operator, attributes="", inner="", first="r"):
    """A generator of X in the `first` task, and of X in another."""
    other = f'<variable id="w" taskReference="{task_of_w}" target="{X}" {attributes}>{inner}</variable>'
    text = generator("g", task=first, math=applied(operator, "<ci>v</ci>", "<ci>w</ci>"))[1]
    return [("g", text.replace("</listOfVariables>", f"{other}</listOfVariables>"))]


def test_steady_states_that_go_on_from_each_other_are_no_time_course():
    tasks = task() + repeated(values=(1, 2, 4), changes=set_value(K)) + steady_scan('concatenate="true"')
    path = write(
        "=> X; k; X => ; X; X = 0; k = 1", courses=course() + STEADY, tasks=tasks, generators=over("q", "divide")
    )
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].g, np.tile(1 - np.exp(-T), 3), atol=1e-6)


def test_steady_states_go_on_past_a_product_that_piles_up(caplog):
    path = write("=> X; k; X => P; X; X = 0; P = 0; k = 1", courses=STEADY, tasks=steady_scan(), **column(task="q"))
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].g, [1, 2, 4])
    assert "Nothing reads P" in caplog.text


def test_joined_runs_are_not_combined_with_their_own_mean():
    repeats = '<listOfAppliedDimensions><appliedDimension target="r"/></listOfAppliedDimensions>'
    tasks = task() + repeated(changes=set_value(K), extra='concatenate="true"')
    path = write(tasks=tasks, generators=over("r", "minus", 'dimensionTerm="KISAO:0000841"', repeats))
    assert 'Set concatenate="false"' in cli("execute", path, "-o", "out", status=2).stderr
    Path(path).write_text(Path(path).read_text().replace('concatenate="true"', 'concatenate="false"'))
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].g, (BOTH - BOTH.mean(0)).ravel(), atol=1e-5)


def test_repeats_that_are_all_the_same(caplog):
    sbmlgen.execute(write(tasks=task() + repeated(), **column(task="r")))
    assert "all its repeats are the same" in caplog.text


def test_copasi_scans_a_concentration():
    amounts = "compartment V = 2; substanceOnly species X in V = 1; X => ; X"
    path = Path(write(amounts, tasks=task() + repeated(values=[3], changes=set_value(X)), **column(task="r")))
    assert sbmlgen.execute(path).reports["report"].g[0] == 3
    path.write_text(f"<!-- Created by COPASI version 4.49 -->{path.read_text()}")
    assert sbmlgen.execute(path).reports["report"].g[0] == 6


def test_a_variable_that_names_an_initial_value(caplog):
    sbmlgen.execute(write(**column(target=f"{X}/@initialConcentration")))
    assert "gets its current value" in caplog.text


def test_a_change_after_a_steady_state_sets_off_an_event():
    tasks = task() + task("u", course="rest") + repeated("q", [2], changes=set_value(K), reset=False)
    tasks += repeated(values=[0], subtasks=("u", "q"))
    path = write(
        "=> X; 5 - X; X = 0; k = 1; at k > 1: X = X + 10", courses=course() + STEADY, tasks=tasks, **column(task="r")
    )
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].g.dropna(), [5, *(5 + DECAY / 5)], rtol=1e-6)


def test_a_cancelled_event_is_not_pending():
    assert stepped("at 0.5 after time > 0.2 && time < 0.3, persistent = false: X = X + 1", 2, 2) == 0


def test_the_advice_for_fractions_fits_an_experiment():
    path = write("species X = 2.5; X => ; X", courses=course(how=algorithm(29)))
    said = cli("execute", path, "-o", "out", status=2).stderr
    assert "an ODE algorithm" in said and "--" not in said


def test_a_value_outlasts_an_edit_where_a_submodel_assigns_it(caplog):
    nested = "model sub\nspecies A; A = p; p = 10; A => ; A\nend\nmodel *top\na: sub(); a.A is X; k = 1\nend\n"
    computed = f'<computeChange target="{X}">{MATH.format("<cn>4</cn>")}</computeChange>'
    edit = '<changeAttribute target="{}" newValue="7"/>'
    write(models=model(changes=computed + edit.format(f"{K}/@value")))
    antimony.loadAntimonyString(nested)
    Path("model.xml").write_text(antimony.getCompSBMLString("top"))
    np.testing.assert_allclose(sbmlgen.execute("run.sedml").reports["report"].X, 4 * np.exp(-T), rtol=1e-6)
    Path("run.sedml").write_text(document(models=model(changes=edit.format(f"{X}/@initialConcentration"))))
    assert sbmlgen.execute("run.sedml").reports["report"].X[0] == 10 and "has no effect" in caplog.text
