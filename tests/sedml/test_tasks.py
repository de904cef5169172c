"""What SED-ML's models, simulations, tasks and data generators mean, against closed forms."""

import numpy as np
import pytest
from helpers import FAULTS, ODE_SOLVERS, assert_mean
from sedml_documents import (
    MATH,
    TWICE,
    J,
    K,
    V,
    X,
    algorithm,
    course,
    generator,
    model,
    repeated,
    report,
    set_value,
    task,
    write,
)

import sbmlgen

T = np.array([0, 0.5, 1])


def run(backend=None, **parts):
    execution = sbmlgen.execute(write(**parts), backend=backend, seed=1)
    assert execution.problems == []
    return execution.reports["report"]


def close(found, expected):
    np.testing.assert_allclose(found, np.ravel(expected), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_version_and_a_species_as_its_concentration(version):
    close(run(version=version).X, 50 * np.exp(-T))


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_what_variables_stand_for(backend):
    generators = [
        generator("amount", attributes='symbol="KISAO:0000836"'),
        generator("slope", attributes='term="KISAO:0000834" symbol2="urn:sedml:symbol:time"'),
        *(generator(name, target) for name, target in (("k", K), ("V", V), ("J", J))),
        generator("share", math="<apply><divide/><ci>v</ci><apply><max/><ci>v</ci></apply></apply>"),
        generator(
            "total", math='<apply><csymbol definitionURL="http://sed-ml.org/#sum">sum</csymbol><ci>v</ci></apply>'
        ),
    ]
    table, x = run(backend, generators=generators), 50 * np.exp(-T)
    close(table.iloc[:, :6].to_numpy().T.ravel(), [2 * x, -x, [1] * 3, [2] * 3, 2 * x, x / 50])
    assert table.total[0] == pytest.approx(x.sum()) and table.total[1:].isna().all()


def test_the_initial_time_and_the_start_of_output():
    table = run(antimony="species X = 0; => X; 2*time; at time > 3.5: X = 0", courses=course(times=(2, 3, 4)))
    close(table.time, [3, 3.5, 4])
    close(table.X[[0, 2]], [5, 16 - 3.5**2])


NEW_K = '<parameter id="k" value="3" constant="true"/>'
CHANGES = {
    "attribute": f'<changeAttribute target="{K}/@value" newValue="3"/>',
    "any XPath": """<changeAttribute target="//sbml:parameter[starts-with(@id, 'k')][1]/@value" newValue="3"/>""",
    "changeXML": f'<changeXML target="{K}"><newXML>{NEW_K}</newXML></changeXML>',
    "remove and add": f'<removeXML target="{K}"/><addXML target="{TWICE}/.."><newXML>{NEW_K}</newXML></addXML>',
    "computed": f"""<computeChange target="{K}"><listOfVariables><variable id="w" modelReference="m" target="{TWICE}"/>
        </listOfVariables><listOfParameters><parameter id="p" value="1"/></listOfParameters>
        {MATH.format("<apply><plus/><ci>w</ci><ci>p</ci></apply>")}</computeChange>""",
}


@pytest.mark.parametrize("kind", CHANGES)
def test_changes_and_derived_models(kind):
    start = f'<changeAttribute target="{X}/@initialAmount" newValue="20"/>'
    models = model() + model("changed", "#m", CHANGES[kind]) + model("again", "changed", start)
    close(run(models=models, tasks=task(model="again")).X, 10 * np.exp(-3 * T))


@pytest.mark.parametrize("file", ["subtask-change.omex", "change-by-name.omex"])
def test_run_and_execute_apply_the_same_changes(file):
    assert sbmlgen.simulate(FAULTS / file)["X"][0, -1] == pytest.approx(100 * np.exp(-3))
    assert sbmlgen.execute(FAULTS / file).reports["report"].X.iloc[-1] == pytest.approx(100 * np.exp(-3))


def scan(*repeats, targets=(X,), **parts):
    generators = [generator(f"c{i}", target, "r") for i, target in enumerate(targets)]
    return run(tasks=task() + "".join(repeats), generators=generators, **parts)


def test_repeats_with_and_without_a_reset():
    table = scan(repeated(changes=set_value(K)), targets=(X, TWICE))
    close(table.c0, [50 * np.exp(-T), 50 * np.exp(-2 * T)])
    close(table.c1, [2] * 3 + [4] * 3)  # initial assignments follow a change before the start
    table = scan(repeated(changes=set_value(K), reset=False), targets=(X, TWICE))
    close(table.c0, [50 * np.exp(-T), 50 * np.exp(-1 - 2 * T)])
    close(table.c1, [2] * 6)


def test_nested_repeats_and_ranges():
    ranges = f"""<uniformRange id="j" start="1" end="100" numberOfSteps="2" type="log"/>
        <functionalRange id="f" range="j">
        {MATH.format("<apply><times/><cn>2</cn><ci>j</ci></apply>")}</functionalRange>"""
    outer = repeated("r", subtasks=["inner"], ranges=ranges, main="j", changes=set_value(X, "<ci>f</ci>"))
    table = scan(repeated("inner", changes=set_value(K)), outer)
    close(table.c0, [[start * np.exp(-k * T) for k in (1, 2)] for start in (2, 20, 200)])


def test_subtasks_run_in_order_and_pass_the_state_on():
    tasks = task("long", course="two") + repeated(values=[0], subtasks=["t", "long"])
    close(scan(tasks, courses=course() + course("two", (0, 0, 2), 1)).c0, 50 * np.exp([0, -0.5, -1, -1, -3]))


def test_steps_go_on_in_time_and_an_event_fires_once():
    step = f'<oneStep id="s" step="0.5">{algorithm()}</oneStep>'
    antimony = "species X = 0; => X; 2*time; k = 0; at time > 0.7, t0 = false: k = k + 1"
    table = scan(repeated(values=range(4), reset=False), courses=step, antimony=antimony, targets=("time", X, K))
    close(table.to_numpy().T.ravel(), [[0.5, 1, 1.5, 2], [0.25, 1, 2.25, 4], [0, 1, 1, 1]])


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_a_scan_of_steady_states_keeps_conserved_totals(backend):
    steady = f'<steadyState id="s">{algorithm(407)}</steadyState>'
    table = scan(
        repeated(values=[1, 3, 1e-4], changes=set_value(K)),
        courses=steady,
        antimony="X -> Y; k*X - Y; X = 8; Y = 4; k = 1",
        backend=backend,
    )
    close(table.c0, [12 / (1 + k) for k in (1, 3, 1e-4)])


def test_an_unstable_steady_state_is_found_and_called_that(caplog):
    brusselator = "=> X; 1; 2 X + Y => 3 X; X^2*Y; X => Y; 3*X; X => ; X; X = 1.5; Y = 2.5"
    close(run(antimony=brusselator, courses=f'<steadyState id="s">{algorithm(282)}</steadyState>').X, [1])
    assert "is unstable" in caplog.text


@pytest.mark.parametrize(("backend", "term"), [(None, 27), ("roadrunner", 39), ("copasi", 29)])
def test_stochastic_repeats_and_their_mean(backend, term):
    over = '<listOfAppliedDimensions><appliedDimension target="r"/></listOfAppliedDimensions>'
    generators = [
        generator("X", task="r"),
        generator("mean", task="r", attributes='dimensionTerm="KISAO:0000825"', inner=over),
    ]
    parts = {"courses": course(how=algorithm(term, k488=5)), "tasks": task() + repeated(values=range(200))}
    path = write(**parts, generators=generators, outputs=report("all", ["X"]) + report("means", ["mean"]))
    first, second = (sbmlgen.execute(path, backend=backend, seed=seed).reports for seed in (1, 2))
    finals = first["all"].X[2::3]
    assert first["all"].equals(second["all"]) and first["means"]["mean"][2] == pytest.approx(finals.mean())
    assert_mean(finals, 50 / np.e)
    assert_mean((finals - 50 / np.e) ** 2, 25 / np.e * (1 - 1 / np.e))


def test_a_molar_model_is_counted_by_its_unit():
    antimony = "unit substance = 1e-21 mole; species X = 0.5; X => ; X"
    particles = run(antimony=antimony, courses=course(how=algorithm(29))).X * 602.214076
    assert particles[0] == pytest.approx(301) and np.allclose(particles, np.rint(particles)) and particles[2] < 200


def test_a_molar_model_that_starts_empty_is_counted_by_its_unit_too():
    antimony = "unit substance = mole; species X = 0; => X; 1e-21"
    particles = run(antimony=antimony, courses=course(how=algorithm(29))).X * 6.02214076e23
    assert np.allclose(particles, np.rint(particles)) and abs(particles[2] - 602) < 4.5 * 602**0.5


def test_a_substitute_and_a_tuning_parameter_get_a_notice(caplog):
    close(run(courses=course(how=algorithm(30, k483=0.5, k209=1e-12))).X, 50 * np.exp(-T))
    assert "Euler forward method (KISAO:0000030) is replaced" in caplog.text and "step size" in caplog.text


UNSUPPORTED = {
    "cellml": {"models": model() + model("other", "x.cellml", language="cellml"), "tasks": task() + task("u", "other")},
    "ever fetched": {
        "models": model() + model("other", "urn:miriam:biomodels.db:1"),
        "tasks": task() + task("u", "other"),
    },
    "flux balance": {
        "courses": course() + course("fba", how=algorithm(437)),
        "tasks": task() + task("u", course="fba"),
    },
    "fitting": {"tasks": task() + '<parameterEstimationTask id="u"/>'},
    "matches no element": {
        "models": model() + model("other", changes='<removeXML target="//sbml:event"/>'),
        "tasks": task() + task("u", "other"),
    },
    "over the limit of 100,000": {
        "tasks": task()
        + repeated("u", ranges='<uniformRange id="i" start="0" end="1" numberOfSteps="2000000000" type="linear"/>')
    },
    "contains itself": {"tasks": task() + repeated("u", subtasks=["u"])},
}


@pytest.mark.parametrize("named", UNSUPPORTED)
def test_what_is_not_supported_is_named_and_the_rest_is_made(named):
    generators = [generator("X"), generator("Y", task="u")]
    execution = sbmlgen.execute(
        write(**UNSUPPORTED[named], generators=generators, outputs=report("a", "X") + report("b", "Y"))
    )
    assert list(execution.reports) == ["a"] and execution.status == 2
    assert [problem.part for problem in execution.problems] == ["task u", "output b"]
    assert named in execution.problems[0].reason


def test_an_element_that_sedml_does_not_have_is_not_passed_over():
    with pytest.raises(sbmlgen.InputError, match="not valid SED-ML"):
        sbmlgen.execute(write(models=model(changes=f'<changeAtribute target="{K}/@value" newValue="3"/>')))
