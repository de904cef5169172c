"""Files as people save them, what they can hold, and what is refused."""

import gzip
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import EXTERNAL, SAMPLERS, assert_mean, edited, from_sbml, model_of, python, shared
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from backends.formula.evaluate import evaluate
from backends.sbml.library import libsbml
from backends.sbml.mathml import MathReader, to_node

AB = sbmlgen.ab().sbml
DECAY = "J: X => ; k*X; X = 100; k = 1"
SAVED = {
    "bom": b"\xef\xbb\xbf" + AB.encode(),
    "utf-16": AB.replace("UTF-8", "UTF-16").encode("utf-16"),
    "utf-16 without mark": AB.encode("utf-16-be"),
    "latin-1": AB.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1 declared as utf-8": AB.encode("latin-1"),
    "crlf": AB.replace("\n", "\r\n").encode(),
    "leading blank lines": b"\n \n" + AB.encode(),
    "no declaration": AB.partition("\n")[2].encode(),
    "gzip": gzip.compress(AB.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_like_the_clean_file(form):
    path = Path("mes modèles", "à b.XML")
    path.parent.mkdir()
    path.write_bytes(SAVED[form])
    model = sbmlgen.load(path)
    assert model._document.network == sbmlgen.ab()._document.network
    assert "Függer" in model.sbml and model.horizon == 1


def test_antimony_text_loads():
    Path("m.ant").write_bytes(f"# décroissance\r\n{DECAY}".encode("utf-16"))
    assert sbmlgen.simulate("m.ant", method="ode", t_end=1)["X"][0, -1] == pytest.approx(100 / math.e)


def with_law(mathml):
    return re.sub(r"(<math[^>]*>).*?(</math>)", lambda m: m[1] + mathml + m[2], AB, count=1, flags=re.DOTALL)


def doubling_functions(count):
    functions = "".join(f"function f{i + 1}(x) f{i}(x) + f{i}(x + 1) end\n" for i in range(count))
    return f"function f0(x) x*x end\n{functions}X => ; f{count}(X); X = 1"


BAD = {
    "empty": ("", "is empty"),
    "cut short": ("\n\n" + AB[:1500], r"line \d+: not well-formed"),
    "wrong tag": (
        "\n" + AB.replace("</listOfSpecies>", "</oops>"),
        f"line {AB[: AB.index('</listOfSpecies>')].count(chr(10)) + 2}:",
    ),
    "not sbml": ("<html><body/></html>", "not valid SBML"),
    "prose": ("X => ; 1\nthis is no model", "neither SBML nor valid Antimony.*line 2"),
    "entities": (AB.replace("<sbml", '<!DOCTYPE s [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml', 1), "DOCTYPE"),
    "external entity": (AB.replace("<sbml", '<!DOCTYPE s [<!ENTITY a SYSTEM "other.txt">]><sbml', 1), "DOCTYPE"),
    "deep xml": (with_law("<apply><abs/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000), "limit of 1000"),
    "deep formula": (with_law("<apply><abs/>" * 300 + "<cn>1</cn>" + "</apply>" * 300), "limit of 200"),
    "wide formula": (with_law("<apply><plus/>" + "<cn>1</cn>" * 20_000 + "</apply>"), "limit of 10000"),
    "expansion": (doubling_functions(25), "grows past the limit"),
    "unknown name": (with_law("<ci>nothing</ci>"), "'nothing', which the model does not define"),
    "code as a name": (with_law("<ci>__import__('os').getcwd()</ci>"), "does not define"),
    "duplicate id": (AB.replace('id="B"', 'id="A"'), "not valid SBML"),
    "number in base 16": (with_law('<cn type="integer" base="16">20</cn>'), "base other than 10"),
    "two start values": (AB.replace('initialAmount="60"', 'initialAmount="60" initialConcentration="1"'), "has both"),
    "parameter as a reactant": (AB.replace('species="A"', 'species="gamma"', 1), "'gamma'"),
    "distrib": ("=> A; k; A = 0; k = normal(10, 1)", "requires the package distrib"),
    "no value": (AB.replace('value="1" units="rate_of_order_2"', ""), "No value is given for delta"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_files_get_a_message(fault):
    text, message = BAD[fault]
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.simulate(from_sbml(text), t_end=1)


def test_a_long_sum_within_the_limits_runs():
    model = from_sbml(with_law("<apply><plus/>" + "<cn>0</cn>" * 9000 + "</apply>"))
    assert sbmlgen.simulate(model, seed=1)["B"][0, -1] >= 40


def test_gzip_does_not_unpack_without_bound():
    Path("big.xml.gz").write_bytes(gzip.compress(b" " * 70_000_000, 1))
    with pytest.raises(sbmlgen.InputError, match="limit of 64 MiB"):
        sbmlgen.load("big.xml.gz")


@given(st.integers(0, len(AB) - 1), st.integers(1, 40), st.sampled_from(["", "<", '"', "1e999", "é", "-1"]))
def test_damage_never_gives_a_traceback(at, length, filler):
    try:
        network = from_sbml(AB[:at] + filler + AB[at + length :])._document.network
    except sbmlgen.InputError as error:
        assert str(error).endswith(".")
    else:
        assert set(network.species) <= {"A", "B"}


def comp_model(source, reference="ab_model"):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"><model id="outer">
<comp:listOfSubmodels><comp:submodel comp:id="p" comp:modelRef="inner"/></comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="inner" comp:source="{source}"
 comp:modelRef="{reference}"/></comp:listOfExternalModelDefinitions></sbml>"""


def test_comp_models_are_flattened():
    Path("inner é.xml").write_bytes(SAVED["utf-16"])
    assert from_sbml(comp_model("inner%20%C3%A9.xml")).species == ("p__A", "p__B")
    nested = model_of(f"model part()\n{DECAY}\nend\nmodel whole()\na: part(); b: part(); b.k = 2\nend")
    np.testing.assert_allclose(
        sbmlgen.simulate(nested, method="ode").mean().iloc[-1], [100 / math.e, 100 / math.e**2], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("http://localhost/m.xml", "m", "not a local file"),
        ("absent.xml", "m", "not a local file"),
        ("given.xml", "outer", "contains itself"),
    ],
)
def test_comp_references_are_local_and_finite(source, reference, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        from_sbml(comp_model(source, reference))


def submodel(replaces="k", uses="part", attributes=""):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"><model id="outer">
<listOfParameters><parameter id="q" value="2" constant="true"><comp:listOfReplacedElements>
<comp:replacedElement comp:idRef="{replaces}" comp:submodelRef="s"/></comp:listOfReplacedElements></parameter>
</listOfParameters><comp:listOfSubmodels><comp:submodel comp:id="s" comp:modelRef="{uses}"/></comp:listOfSubmodels>
</model><comp:listOfModelDefinitions><comp:modelDefinition id="part" {attributes}>
<listOfCompartments><compartment id="c" size="1" constant="true"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialAmount="0" hasOnlySubstanceUnits="true"
 boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters><parameter id="k" value="1" constant="true"/><parameter id="f" value="3" constant="true"/>
</listOfParameters><listOfReactions><reaction id="J" reversible="false">
<listOfProducts><speciesReference species="A" stoichiometry="1" constant="true"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>k</ci></math></kineticLaw></reaction></listOfReactions>
</comp:modelDefinition></comp:listOfModelDefinitions></sbml>"""


def exact_mean(model, name):
    return sbmlgen.simulate(model, backend="fsp", t_end=1, points=2).mean()[name].iloc[-1]


def test_nothing_of_a_submodel_is_lost_in_flattening():
    assert exact_mean(from_sbml(submodel()), "s__A") == pytest.approx(2)
    assert exact_mean(from_sbml(submodel(attributes='conversionFactor="f"')), "s__A") == pytest.approx(6)
    with pytest.raises(sbmlgen.Refusal, match="s__A is in gram"):
        exact_mean(from_sbml(submodel(attributes='substanceUnits="gram"')), "s__A")
    with pytest.raises(sbmlgen.InputError, match="no such SId in the model: 'kk'"):
        from_sbml(submodel(replaces="kk"))
    assert not sbmlgen.check("given.xml").valid
    with pytest.raises(sbmlgen.InputError, match="'prat', which is not defined"):
        from_sbml(submodel(uses="prat"))


def test_two_initial_assignments_are_refused():
    text = model_of("X => ; X; X = 2*k; k = 1").sbml
    assignment = re.search("<initialAssignment.*</initialAssignment>", text, re.DOTALL)[0]
    with pytest.raises(sbmlgen.InputError, match="two initial assignments"):
        from_sbml(text.replace(assignment, assignment * 2))


def test_e_notation_keeps_a_tiny_mantissa():
    model = from_sbml(with_law('<cn type="e-notation">0.000000000000000005<sep/>19</cn>'))
    assert model._document.network.reactions[0].law.value == 50


@pytest.mark.parametrize("law", ["2*A - 3*B", "-(3*B - 2*A)", "-2*(1.5*B - A)", "2*(A - B) - B", "A - (3*B - A)"])
def test_every_spelling_of_forward_minus_reverse_is_split_alike(law):
    exact = sbmlgen.simulate(model_of(f"A -> B; {law}; A = 0; B = 10"), backend="fsp", points=2)
    share = -0.6 * math.expm1(-5)
    assert exact.mean()["A"].iloc[-1] == pytest.approx(10 * share)
    assert exact.sd()["A"].iloc[-1] ** 2 == pytest.approx(10 * share * (1 - share))


def test_a_reversible_reaction_without_a_reverse_rate_gets_a_notice(caplog):
    assert exact_mean(model_of("J: A -> ; A; A = 10"), "A") == pytest.approx(10 / math.e)
    assert "so run one way: J." in caplog.text


def test_a_conversion_factor_does_not_raise_the_need_for_a_catalyst():
    model = edited(model_of("Y => Y + B; 5*Y; Y = 1; B = 0; c = 2"), conversion_factor)
    assert exact_mean(model, "B") == pytest.approx(5)


def test_particles_per_unit_leaves_a_rate_of_in_the_files_units():
    scaled = sbmlgen.load("A => ; A; A = 1\np := rateOf(A)", particles_per_unit=100)
    assert sbmlgen.simulate(scaled, method="ode", t_end=1)["p"][0, 0] == pytest.approx(-1)


def local_parameters(model):
    law = model.getReaction(0).getKineticLaw()
    parameter = law.createLocalParameter()
    parameter.setId("k")
    parameter.setValue(2)


def conversion_factor(model):
    model.getSpecies("Y").setConversionFactor("c")


def renamed(**ids):
    from backends.sbml.editing import rename

    def edit(model):
        for old, new in ids.items():
            rename(model, old, new)

    return edit


@pytest.mark.parametrize("backend", SAMPLERS)
def test_local_parameters_and_conversion_factors(backend):
    local = edited(model_of("J: => X; k; X = 0; k = 100"), local_parameters)
    converted = edited(model_of("=> Y; 2; Y = 0; c = 3"), conversion_factor)
    for model, name, wanted in ((local, "X", 10), (converted, "Y", 30), (local.with_values({"J.k": 4}), "X", 20)):
        assert_mean(
            sbmlgen.simulate(model, backend=backend, method="ssa", runs=300, t_end=5, seed=1)[name][:, -1], wanted
        )
        if backend != "builtin":
            assert sbmlgen.simulate(model, backend=backend, method="ode", t_end=5)[name][0, -1] == pytest.approx(wanted)


@pytest.mark.parametrize("backend", SAMPLERS)
def test_awkward_ids_mean_what_the_file_says(backend):
    plain = model_of(
        "S => Sa; (a + b + c + d)*S/10; => r; 4; => q; 2; S = 100; Sa = 0; r = 0; q = 0; a = 1; b = 2; c = 3; d = 4"
    )
    model = edited(plain, renamed(a="e", b="t", c="gamma", d="lambda", r="run", q="time"))
    runs = sbmlgen.simulate(model, backend=backend, method="ssa", runs=300, t_end=1, points=2, seed=1)
    for name, wanted in {"S": 100 / math.e, "Sa": 100 - 100 / math.e, "run": 4, "time": 2}.items():
        assert_mean(runs[name][:, -1], wanted)
    assert list(runs.to_frame()) == ["run", "time", "S", "Sa", "run_", "time_"]
    if backend != "builtin":
        assert sbmlgen.simulate(model, backend=backend, method="ode", t_end=1)["time"][0, -1] == pytest.approx(2)


def fast(model):
    model.getSBMLDocument().setLevelAndVersion(3, 1, False)
    model.getReaction(0).setFast(True)


def algebraic(model):
    model.getParameter("k").setConstant(False)
    model.createAlgebraicRule().setMath(libsbml().parseL3Formula("k - 1"))


def test_what_no_backend_can_do_is_refused_by_name():
    package = AB.replace(
        'level="3"', 'xmlns:new="http://www.sbml.org/sbml/level3/version1/new/version1" new:required="true" level="3"'
    )
    for make, named in (
        (lambda: model_of("J: X => ; delay(X, 1); X = 9"), r"a delay \(J\)"),
        (lambda: edited(model_of(DECAY), fast), r"a fast reaction \(J\)"),
        (lambda: edited(model_of(DECAY), algebraic), "an algebraic rule"),
        (lambda: from_sbml(package), r"a required package \(new\)"),
        (lambda: from_sbml(package.replace("<sbml", "<!-- sbml at gene level -->\n<sbml", 1)), "a required package"),
        (lambda: model_of("=> A; 1; A = 0; E: at delay(A, 0.1) after time > 0.5: A = 0"), r"a delay \(E\)"),
    ):
        for backend, method in [("builtin", "ssa"), ("fsp", "cme"), *((name, "ode") for name in EXTERNAL)]:
            with pytest.raises(sbmlgen.Refusal, match=f"{named}.*No backend can"):
                sbmlgen.simulate(make(), backend=backend, method=method, t_end=1)


@pytest.mark.parametrize(
    ("antimony", "refusal", "wanted"),
    [
        ("X => ; X; X = 0.3", "X starts at 0.3.*--particles-per-unit", 0.3 / math.e),
        ("X -> Y; X*sin(1 + 0*Y)/sin(1); X = 9; Y = 0", "not a forward rate minus a reverse rate", 9 / math.e),
        ("=> 0.5 X; 2; X = 0", "whole stoichiometries", 1),
        ("species X = 1; X' = -X", "a rate rule.*--method ode: roadrunner, copasi", 1 / math.e),
        ("=> X; k; X = 0; k = 0; E: at 0.25 after time > 0.25: k = 2", "a delayed event", 1),
    ],
)
def test_an_ode_is_not_refused_for_what_troubles_only_stochastic_runs(antimony, refusal, wanted):
    model = model_of(antimony)
    with pytest.raises(sbmlgen.Refusal, match=refusal):
        sbmlgen.simulate(model, method="ssa")
    for backend in ("roadrunner", "copasi"):
        assert sbmlgen.simulate(model, backend=backend, method="ode")["X"][0, -1] == pytest.approx(wanted)


def test_moles_are_counts_with_a_notice_and_other_units_need_a_scale(caplog):
    runs = sbmlgen.simulate(model_of(f"{DECAY}; unit substance = mole"), method="ssa", seed=1)
    assert runs["X"][0, 0] == 100 and "read as counts" in caplog.text
    model_of("2X => ; k*X*X; X = 2; k = 0.25; unit substance = 1e-3 mole").write("m.xml")
    with pytest.raises(sbmlgen.Refusal, match="X is in 0.001 mole.*--particles-per-unit"):
        sbmlgen.simulate("m.xml", method="ssa")
    scaled = sbmlgen.load("m.xml", particles_per_unit=5000)
    assert sbmlgen.simulate(scaled, method="ode", t_end=1)["X"][0, -1] == pytest.approx(5000)
    for backend in SAMPLERS:
        assert_mean(sbmlgen.simulate(scaled, backend=backend, method="ssa", runs=50, t_end=1, seed=1)["X"][:, -1], 5000)


def test_set_reaches_initial_assignments():
    model = model_of("X => ; k2*X; X = 10*k1; k1 = 0.5; k2 = 2*k1").with_values({"k1": 1})
    for backend in EXTERNAL:
        assert sbmlgen.simulate(model, backend=backend, method="ode")["X"][0, -1] == pytest.approx(10 / math.e**2)


def test_constraints_are_not_ignored():
    def constrain(model):
        model.createConstraint().setMath(libsbml().parseL3Formula("X > 50"))

    model = edited(model_of(DECAY), constrain)
    assert sbmlgen.simulate(model, method="ode", t_end=0.5)["X"][0, -1] > 50
    with pytest.raises(sbmlgen.Refusal, match="constraint 1 is violated"):
        sbmlgen.simulate(model, method="ode", t_end=1)


leaves = st.sampled_from(["x", "y", "2", "0.1", "1e-3", "3"])
formulas = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda t: f"({' '.join(t)})"),
        st.tuples(
            st.sampled_from(["-({})", "abs({})", "sin({})", "floor({})", "({})^2", "({}) / 7", "exp(cos({}))"]), inner
        ).map(lambda t: t[0].format(t[1])),
        st.tuples(inner, inner).map(lambda t: f"max({t[0]}, {t[1]})"),
        st.tuples(inner, inner, inner).map(lambda t: "piecewise({}, x > {}, {})".format(*t)),
    ),
    max_leaves=8,
)


@given(formulas)
def test_formulas_mean_the_same_in_python_in_our_tree_in_mathml_and_in_the_kernel(text):
    from backends.builtin import interpreter, program
    from backends.sbml.network import Network, Reaction

    values = {"x": 1.7, "y": -0.6}
    functions = {"piecewise": lambda a, test, b: a if test else b, **vars(math)}
    wanted = eval(text.replace("^", "**"), functions | values)
    tree = MathReader().read(libsbml().parseL3Formula(text), "it")
    assert evaluate(tree, values) == pytest.approx(wanted, abs=1e-9)
    assert evaluate(MathReader().read(to_node(tree), "it"), values) == pytest.approx(wanted, abs=1e-9)
    tables = program.assemble(Network(values, {}, (), {}, (Reaction("r", {}, {}, {}, tree + 1e4),)), None)
    slots = tables.start.copy()
    for i, instruction in enumerate(tables.code):  # as plain Python, which is quicker than compiling
        a, b, c = slots[instruction[1:4]]
        simple = instruction[0] <= program.PLUS
        slots[instruction[4]] = (
            interpreter.result_of.py_func(tables.code, i, slots)
            if simple
            else interpreter._rarer.py_func(instruction[0], a, b, c)
        )
    assert slots[tables.code[-1, 4]] == pytest.approx(max(wanted + 1e4, 0), abs=1e-8)


@pytest.mark.parametrize(
    "imports", ["import tellurium, sbmlgen", "import sbmlgen; sbmlgen.ab().species; import tellurium"]
)
def test_both_import_orders_of_tellurium(imports):
    code = f"""{imports}
print(round(sbmlgen.consensus(sbmlgen.ab(A=1, B=1), backend="fsp").p_A.value, 6))
print(round(tellurium.loadSBMLModel(sbmlgen.yule().sbml).simulate(0, 1, 2)[-1, 1], 2))"""
    assert python(code).split() == ["0.318199", "16.31"]


@pytest.mark.parametrize(
    "name", ["vilar-copasi", "repressilator-biomodels", "binding-biocrnpyler", "multistate-bionetgen"]
)
def test_real_files_agree_across_simulators(name):
    t_end = 0.2 if name.startswith(("vilar", "multi")) else 5
    comparison = sbmlgen.compare(shared(f"real-sbml/{name}.xml"), t_end=t_end, runs=60, seed=1, methods=["ssa", "ode"])
    assert comparison.verdict == "agree", comparison.summary
    assert {f"{backend} ode" for backend in EXTERNAL} <= set(comparison.results)
    assert ("copasi ssa" in comparison.results) == (not name.startswith("binding"))


def test_the_egfr_network_runs():
    runs = sbmlgen.simulate(shared("real-sbml/egfr-bionetgen.xml"), method="ssa", t_end=0.1, points=2, seed=1)
    assert len(runs.species) == 356 and runs["S1"][0, -1] < runs["S1"][0, 0] == 1_200_000


@pytest.mark.verify
def test_the_egfr_network_follows_its_ode():
    model = sbmlgen.load(shared("real-sbml/egfr-bionetgen.xml"))
    exact = sbmlgen.simulate(model, backend="builtin", method="ssa", t_end=0.1, points=2, seed=1).values[0, -1]
    smooth = sbmlgen.simulate(model, backend="copasi", method="ode", t_end=0.1, points=2).values[0, -1]
    assert len(exact) == 356 and (np.abs(exact - smooth) <= 6 * np.sqrt(np.abs(smooth) + 1)).all()
