import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_mean, assert_share, cli, python, without_sbmlgen
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import betainc

import sbmlgen
from sbmlgen import Protocol, Reaction
from sbmlgen.modelling.gates import TABLES
from sbmlgen.modelling.generators import standard_set
from sbmlgen.sbml.library import errors_in, libsbml

CULTURES = ({}, {"growth": "logistic"}, {"growth": "resource"}, {"growth": "chemostat", "flow": 0.001})


def problems(model, *, warnings):
    document = libsbml().readSBMLFromString(model.sbml)
    document.checkConsistency()
    return errors_in(document, warnings=warnings)


def equations(model):
    return {
        (tuple(sorted(r.reactants.items())), tuple(sorted(r.products.items())))
        for r in model.document.network.reactions
    }


@pytest.mark.parametrize("level", ["L3V2", "L3V1", "L2V4"])
@pytest.mark.parametrize("name", ["ab", "nand", "conjugation", "m_chain", "yule"])
def test_sbml_is_valid_and_at_level_3_free_of_warnings(name, level):
    for culture in CULTURES if name != "m_chain" else CULTURES[:1]:
        model = sbmlgen.load(name, changes={"level": level, **culture})
        assert f'level="{level[1]}" version="{level[3]}"' in model.sbml
        assert problems(model, warnings=level != "L2V4") == []


def test_models_folder_is_current():
    stored = {path.name: path.read_bytes() for path in (ROOT / "models").glob("*.xml")}
    assert stored == {name: model.sbml.encode() for name, model in standard_set().items()}, "run `make models`"
    assert len(stored) == 9


def test_the_command_and_the_api_give_the_same_bytes():
    cli("generate", "nand", "--set", "a=0", "--set", "gate=xor", "--set", "n=1e3", "-o", "x.xml")
    assert Path("x.xml").read_bytes() == sbmlgen.nand(a=0, gate="xor", n=1000).sbml.encode()


def test_files_describe_themselves():
    document = libsbml().readSBMLFromString(sbmlgen.conjugation().sbml)
    model = document.getModel()
    assert model.getSBOTerm() == 295 and model.getSubstanceUnits() == "item"
    assert all(phrase in model.getNotesString() for phrase in ("Függer", "time is in minutes", "kills nothing"))
    assert [p.getId() for p in model.getListOfParameters()] == ["delta", "gamma", "capacity"]
    assert model.getReaction("division_A_0").getNumModifiers() == 5
    assert all(
        part.isSetName() and part.isSetSBOTerm() for part in (*model.getListOfSpecies(), *model.getListOfReactions())
    )


def test_a_file_carries_its_horizon():
    sbmlgen.nand(n=50, alpha=2).write("x.xml")
    assert sbmlgen.load("x.xml").horizon == 0.01


def test_a_later_annotation_format_is_refused():
    Path("x.xml").write_text(sbmlgen.ab().sbml.replace('version="1" horizon', 'version="2" horizon'), encoding="utf-8")
    with pytest.raises(sbmlgen.InputError, match="Upgrade sbmlgen"):
        sbmlgen.load("x.xml")


def test_nor_is_the_list_printed_in_the_paper():
    printed = ["A_1 + B_0 -> A_1 + Y_0", "A_0 + B_1 -> A_0 + Y_0", "A_1 + B_1 -> A_1 + Y_0"]
    printed += ["A_0 + B_0 -> A_0 + Y_1", "A_0 + B_0 -> Y_1 + B_0"]
    wanted = {tuple(tuple(sorted(side.items())) for side in Reaction(text, "k").sides()) for text in printed}
    gate = {pair for pair in equations(sbmlgen.conjugation(gate="nor")) if len({name[0] for name, _ in pair[0]}) == 2}
    assert gate == wanted


@pytest.mark.parametrize("gate", [*TABLES, "0100"])
def test_both_gates_compute_any_table(gate):
    table = TABLES.get(gate, (0, 1, 0, 0))
    for row, (a, b) in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)]):
        for generator in (sbmlgen.nand, sbmlgen.conjugation):
            final = sbmlgen.simulate(generator(a=a, b=b, gate=gate), method="tau", points=2, seed=1).mean().iloc[-1]
            assert int(final["Y_1"] > final["Y_0"]) == table[row]


def test_gate_mean_output():
    runs = sbmlgen.simulate(sbmlgen.nand(a=1, b=0), runs=4000, points=2, seed=1)
    factor = math.exp(0.02) - math.exp(0.01)
    assert_mean(runs["Y_0"][:, -1], factor * 90 * 10)
    assert_mean(runs["Y_1"][:, -1], factor * (100 * 100 - 90 * 10))


DIRECT = """
import sys, numpy as np
tool, path, species, t_end, runs = *sys.argv[1:4], float(sys.argv[4]), int(sys.argv[5])
if tool == "tellurium":
    import tellurium as te
    r = te.loadSBMLModel(path)
    if runs > 1:
        r.setIntegrator("gillespie"); r.integrator.variable_step_size = False; r.integrator.seed = 1
    def once(i):
        r.resetAll()
        return r.simulate(0, t_end, 2)[f"[{species}]"][-1]
else:
    import basico
    basico.load_model(path)
    def once(i):
        options = dict(method="directMethod", seed=i + 1, use_seed=True) if runs > 1 else {}
        return basico.run_time_course(duration=t_end, intervals=1, use_sbml_id=True, **options)[species].iloc[-1]
print(*map(once, range(runs)))
"""


@pytest.mark.parametrize("tool", ["tellurium", "copasi"])
@pytest.mark.suites
def test_files_are_right_when_opened_directly(tool):
    def direct(file, *args):
        return np.array(without_sbmlgen(DIRECT, tool, ROOT / "models" / file, *args).split(), dtype=float)

    assert_mean(direct("nand_11.xml", "Y_0", 0.01, 150), (math.exp(0.02) - math.exp(0.01)) * 8100)
    assert_mean(direct("ab.xml", "A", 1, 150), 20 * math.e)  # B is gone, and A − B grows like one population
    assert direct("conjugation_11.xml", "Y_0", 60, 1)[0] == pytest.approx(91302607, rel=1e-4)


def test_a_protocol_of_ones_own():
    protocol = Protocol("pairs <&>", {"X": 2, "D": 0}, [Reaction("2 X -> D", rate="k")], {"k": 3})
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(gamma=0), horizon=0.5)
    assert problems(model, warnings=True) == []
    assert sbmlgen.simulate(model, backend="fsp").mean()["D"].iloc[-1] == pytest.approx(1 - math.exp(-1.5))


@pytest.mark.parametrize(
    ("species", "reactions", "message"),
    [
        ({"A": 1}, [Reaction("A + Q -> ", "k")], "Unknown species in 'A + Q -> ': 'Q'"),
        ({"A": 1}, [Reaction("A -> ", "q")], "Unknown rate"),
        ({"A": 1}, [Reaction("A", "k")], "exactly one arrow"),
        ({"A": 1}, [Reaction("A -> ", "k"), Reaction("2A -> ", "k")], "no one unit"),
        ({"a b": 1}, [], "cannot name a species"),
        ({"k": 1}, [], "same name"),
    ],
)
def test_bad_protocols(species, reactions, message):
    with pytest.raises(sbmlgen.InputError, match=re.escape(message)):
        sbmlgen.compose(Protocol("p", species, reactions, {"k": 1}), sbmlgen.Exponential())


names = st.sampled_from(["A", "B", "gamma", "e", "t", "lambda", "item", "R", "x_0", "x_1", "sin", "capacity"])
sides = st.dictionaries(names, st.integers(1, 3), max_size=2)


@given(
    st.lists(st.tuples(sides, sides, st.floats(1e-3, 1e3)), max_size=4),
    st.sampled_from(["L3V2", "L2V4"]),
    st.text(max_size=8),
)
def test_written_protocols_read_back_as_mass_action(steps, level, title):
    steps = [step for step in steps if step[0] or step[1]]
    species = {name: 7 for step in steps for side in step[:2] for name in side} or {"A": 7}
    texts = [" -> ".join(" + ".join(f"{n} {name}" for name, n in side.items()) for side in step[:2]) for step in steps]
    rates = {f"k{i}": step[2] for i, step in enumerate(steps)}
    protocol = Protocol(title, species, [Reaction(*pair) for pair in zip(texts, rates, strict=True)], rates, [title])
    model = sbmlgen.compose(protocol, sbmlgen.Logistic(capacity=1000), level=level)
    network = model.document.network
    found = network.evaluator([reaction.law for reaction in network.reactions])(network.start)
    wanted = [rate * math.prod(math.comb(7, n) for n in reactants.values()) for reactants, _, rate in steps]
    np.testing.assert_allclose(found, wanted + [7 * (1 - 7 * len(species) / 1000)] * len(species), rtol=1e-12)
    assert [(r.reactants, r.products) for r in network.reactions[: len(steps)]] == [step[:2] for step in steps]


@pytest.mark.parametrize("growth", [None, sbmlgen.Logistic(capacity=30), sbmlgen.ResourceLimited(k=0.1, resource=20)])
def test_one_sided_amplifier_is_exactly_the_beta_function(growth):
    model, wanted = sbmlgen.ab(A=6, B=4, amplifier="one-sided", growth=growth), betainc(6, 4, 0.5)
    assert sbmlgen.consensus(model, backend="fsp").p_B.value == pytest.approx(wanted, rel=1e-6)
    assert_share(sbmlgen.consensus(model, runs=20_000, seed=1).p_B.value, wanted, 20_000)


@pytest.mark.parametrize("flow", [0.8, 1.2])
def test_chemostat_washes_out_above_its_threshold(flow):
    model = sbmlgen.compose(
        Protocol("p", {"X": 500}), sbmlgen.Chemostat(k=1e-4, resource=10_000, flow=flow), horizon=150
    )
    steady = max(10_000 - flow / 1e-4, 0)
    assert sbmlgen.simulate(model, method="ode")["X"][0, -1] == pytest.approx(steady, abs=1e-3)
    survivors = sbmlgen.simulate(model, method="tau", runs=20, seed=1)["X"][:, -1]
    assert (survivors > 0).all() if steady else (survivors == 0).all()


def test_unequal_growth_and_limits():
    final = sbmlgen.simulate(sbmlgen.load("yule", changes={"gamma_Y": 0.5}), method="ode", t_end=2).mean().iloc[-1]
    np.testing.assert_allclose(final, [6 * math.e**2, 4 * math.e], rtol=1e-7)
    for changes, total in (({"growth": "logistic", "capacity": 50}, 50), ({"growth": "resource", "resource": 25}, 35)):
        runs = sbmlgen.simulate(sbmlgen.load("yule", changes=changes), runs=20, t_end=60, seed=1)
        assert ((runs["X"] + runs["Y"])[:, -1] == total).all()


def test_changing_the_growth_law_keeps_the_other_options():
    changed = sbmlgen.load("yule", changes={"gamma_Y": 0.5}).with_values({"growth": "logistic"})
    assert changed.sbml == sbmlgen.load("yule", changes={"gamma_Y": 0.5, "growth": "logistic"}).sbml


def test_help_and_generate_load_no_simulator():
    code = """
import sys
from sbmlgen.cli import cli
for args in (["--help"], ["generate", "--help"], ["generate", "ab", "-o", "ab.xml"]):
    cli.main(args, standalone_mode=False)
print({"roadrunner", "tellurium", "COPASI", "basico", "gillespy2", "pandas", "matplotlib"} & set(sys.modules))
"""
    assert python(code).endswith("set()\n")
