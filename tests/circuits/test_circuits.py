import itertools
import json
from pathlib import Path

import pytest
from helpers import ROOT, cli, without_sbmlgen
from hypothesis import given, settings
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.circuits.netlist import map_to_gates
from sbmlgen.circuits.sources import read_logic
from sbmlgen.sbml.library import errors_in, libsbml

EXAMPLES = ROOT / "examples" / "circuits"
ADDER = "s = a ^ b ^ c; carry = (a & b) | (c & (a ^ b))"


def c17(n1, n2, n3, n6, n7):
    n11 = 1 - n3 * n6
    n16 = 1 - n2 * n11
    return [1 - (1 - n1 * n3) * n16, 1 - n16 * (1 - n11 * n7)]


KNOWN = {
    "xor": ("y = a ^ b", lambda a, b: [(a + b) % 2]),
    "multiplexer": (EXAMPLES / "multiplexer.csv", lambda s, a, b: [b if s else a]),
    "c17": (EXAMPLES / "c17.bench", c17),
    "adder": (ADDER, lambda *bits: [sum(bits) % 2, sum(bits) // 2]),
    "free outputs": (
        "p = ~a; q = b & b; r = a ^ a; s = 1; t = ~(a & b); u = a & b",
        lambda a, b: [1 - a, b, 0, 1, 1 - a * b, a * b],
    ),
}


@pytest.mark.parametrize("gates", ["any", "nand"])
@pytest.mark.parametrize("name", KNOWN)
def test_layered_circuits_are_right_on_every_row(name, gates):
    source, function = KNOWN[name]
    result = sbmlgen.truth(source, gates=gates, runs=100 if gates == "any" else 10, seed=1)
    assert result.passed and not result.sampled
    for row in result.rows:
        assert [output.expected for output in row.outputs.values()] == function(*row.inputs.values())
        assert all(o.p_right.value >= 0.99 and o.cells >= 50 and o.settling_time < 1 for o in row.outputs.values())


expressions = st.recursive(
    st.sampled_from(["a", "b", "c", "a", "b", "c", "0", "1"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("&|^"), inner).map(lambda t: f"({''.join(t)})") | inner.map("~{}".format)
    ),
    max_leaves=7,
)


@given(st.lists(expressions, min_size=1, max_size=3), st.sampled_from(["any", "nand"]))
@settings(max_examples=25)
def test_random_circuits_against_their_truth_tables(texts, gates):
    source = "; ".join(f"y{i} = {text}" for i, text in enumerate(texts))
    result = sbmlgen.truth(source, gates=gates, runs=3, method="ssa", seed=1)
    assert result.passed
    assert gates == "any" or {gate.table for gate in map_to_gates(read_logic(source), gates).gates} <= {(1, 1, 1, 0)}
    for row in result.rows:
        assert [o.expected for o in row.outputs.values()] == [eval(text, dict(row.inputs)) & 1 for text in texts]


PLAIN = """
import sys
from roadrunner import RoadRunner
import basico
for path in sys.argv[2:]:
    runner = RoadRunner(path)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size, runner.integrator.seed = False, 1
    basico.load_model(path)
    for seed in (1, 2, 3):
        runner.resetAll()
        runner.simulate(0, float(sys.argv[1]), 2)
        options = dict(intervals=1, method="directMethod", seed=seed, use_seed=True, use_sbml_id=True)
        table = basico.run_time_course(duration=float(sys.argv[1]), **options)
        for final in (runner, table.iloc[-1]):
            rails = [(final[f"{name}_0"], final[f"{name}_1"]) for name in ("s", "carry")]
            print(*(int(pair[1] > 0) if min(pair) == 0 and max(pair) >= 50 else "undefined" for pair in rails))
"""


@pytest.mark.suites
def test_an_exported_adder_runs_in_plain_roadrunner_and_copasi():
    files, wanted = [], []
    for bits in itertools.product((0, 1), repeat=3):
        model = sbmlgen.circuit(ADDER, inputs=dict(zip("abc", bits, strict=True)))
        files.append(f"{len(files)}.xml")
        model.write(files[-1])
        wanted += [f"{sum(bits) % 2} {sum(bits) // 2}"] * 6
    assert without_sbmlgen(PLAIN, model.horizon, *files).splitlines() == wanted


@pytest.mark.parametrize("level", ["L3V2", "L2V4"])
@pytest.mark.parametrize(
    "options", [{}, {"growth": "logistic"}, {"style": "conjugation"}, {"growth": "chemostat"}], ids=str
)
def test_circuits_are_valid_sbml(options, level):
    document = libsbml().readSBMLFromString(sbmlgen.circuit(ADDER + "; n = ~a", level=level, **options).sbml)
    document.checkConsistency()
    assert errors_in(document, warnings=level == "L3V2") == []


@pytest.mark.parametrize(
    "changes", [{"growth": "logistic"}, {"growth": "resource"}, {"growth": "chemostat"}, {"gamma_a_0": 0.5}], ids=str
)
def test_circuits_in_other_cultures(changes):
    assert sbmlgen.truth(ADDER, changes=changes, runs=10, seed=1).passed


def test_layered_circuits_on_the_external_backends():
    for backend in ("roadrunner", "copasi"):
        assert sbmlgen.truth("y = (a ^ b) & a", backend=backend, runs=5, seed=1).passed
    with pytest.raises(sbmlgen.Refusal, match="an event"):
        sbmlgen.truth("y = a ^ b", backend="gillespy2", method="ssa")


@pytest.mark.parametrize(
    ("backend", "method"), [("builtin", "tau"), ("roadrunner", "ode"), ("copasi", "ode"), ("gillespy2", "ode")]
)
def test_the_conjugation_style_runs_on_every_backend(backend, method):
    assert sbmlgen.truth("y = a ^ b", style="conjugation", backend=backend, method=method, seed=1).passed


@pytest.mark.suites
def test_a_failing_circuit_is_reported_honestly():
    done = cli(
        "truth", "t = a & b; y = t ^ a", "--set", "error=0.4", "--seed", 1, "--json", "--report", "r.html", status=1
    )
    failing = [row for row in json.loads(done.stdout)["rows"] if not row["passed"]]
    assert failing[-1]["inputs"] == {"a": 1, "b": 1} and failing[-1]["first_failing_gate"] == "t"
    assert Path("r.html").read_text(encoding="utf-8").count("data:image/png") == 5
    assert not sbmlgen.truth(
        EXAMPLES / "full_adder.bench", style="conjugation", changes={"delta": 1e-9}, method="ode"
    ).passed


def test_an_undefined_signal_is_never_a_pass():
    small = {"changes": {"n": 30, "error": 0}, "runs": 10, "seed": 1}
    assert all(row.outputs["y"].p_undefined == 1 and not row.passed for row in sbmlgen.truth("a & b", **small).rows)
    assert sbmlgen.truth("a & b", min_cells=10, **small).passed


def test_a_run_ends_when_both_rails_die():
    model = sbmlgen.circuit("y = (a ^ b) & c", n=2, error=0.5, gamma=0)
    runs = sbmlgen.simulate(model, until="running < 0.5", t_end=1000, runs=200, seed=1)
    assert (runs.stop_times < 1000).all() and ((runs["g1_0"] + runs["g1_1"])[:, -1] == 0).any()


@pytest.mark.suites
@pytest.mark.parametrize("growth", ["exponential", "logistic"])
def test_files_grow_linearly(growth):
    def size(gates):
        return len(sbmlgen.circuit("y = " + " ^ ".join(f"x{i}" for i in range(gates + 1)), growth=growth).sbml)

    assert size(400) < 4.2 * size(100)
