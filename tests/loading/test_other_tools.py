"""Files as other tools write them, and text as people paste it."""

import math

import numpy as np
import pytest
from helpers import FAULTS, SAMPLERS, assert_mean, cli, edited, from_sbml, model_of

import sbmlgen


@pytest.mark.parametrize(
    ("file", "name", "t_end", "right", "said"),
    [
        ("from-copasi.xml", "X", 1, 100 * math.exp(-0.1), ""),
        ("from-pysb.xml", "__s2", 2, 8.2843, "leaves stoichiometries out"),
        ("unused-package.xml", "A", 2, 100 / math.e, ""),
        ("pasted.ant", "A", 1, 10 * math.e, "γ is read as gamma_"),
    ],
)
def test_files_that_only_look_wrong(file, name, t_end, right, said, caplog):
    assert sbmlgen.simulate(FAULTS / file, method="ode", t_end=t_end)[name][0, -1] == pytest.approx(right, rel=1e-5)
    assert said in caplog.text


def test_a_level_mismatch_is_named_and_the_remedy_works():
    with pytest.raises(sbmlgen.InputError, match='Level 2 Version 2, but its namespace.*level="3" version="2"'):
        sbmlgen.load(FAULTS / "level-mismatch.xml")
    assert from_sbml((FAULTS / "level-mismatch.xml").read_text().replace('level="2"', 'level="3"')).species == ("A",)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('fbc:required="false"', 'fbc:required="true"'),
        ('<model id="m">', '<model id="m" sboTerm="nine" metaid="1 2">'),
        ('<model id="m">', '<model id="m"><notes>plain text</notes><annotation><a/><a/></annotation>'),
        ('<model id="m">', '<model id="m" areaUnits="acre">'),
        ("</listOfReactions>", "</listOfReactions><fbc:listOfObjectives><fbc:oops/></fbc:listOfObjectives>"),
    ],
)
@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
def test_a_flaw_that_cannot_matter_blocks_no_run_but_is_reported(old, new, backend):
    model = from_sbml((FAULTS / "unused-package.xml").read_text().replace(old, new))
    assert sbmlgen.simulate(model, backend=backend, method="ode", t_end=2)["A"][0, -1] == pytest.approx(100 / math.e)
    assert backend != "copasi" or not sbmlgen.check("given.xml").valid


def test_level_1_is_converted():
    model = from_sbml(
        """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
        <listOfCompartments><compartment name="c"/></listOfCompartments>
        <listOfSpecies><species name="A" compartment="c" initialAmount="10"/></listOfSpecies>
        <listOfReactions><reaction name="r"><listOfReactants><speciesReference species="A"/></listOfReactants>
        <kineticLaw formula="2*A"/></reaction></listOfReactions></model></sbml>"""
    )
    assert sbmlgen.simulate(model, method="ode", t_end=1)["A"][0, -1] == pytest.approx(10 * math.exp(-2))


def test_a_reaction_without_a_law_never_fires(caplog):
    model = edited(model_of("J: A => ; A; K: A => ; A; A = 5"), lambda m: m.getReaction("K").unsetKineticLaw())
    assert sbmlgen.simulate(model, method="ode", t_end=1)["A"][0, -1] == pytest.approx(5 / math.e)
    assert "never fire: K" in caplog.text


@pytest.mark.parametrize("backend", [*SAMPLERS[:3], "bngsim"])
def test_a_delay_from_the_start_is_a_set_time(backend):
    runs = sbmlgen.simulate(FAULTS / "timed-by-delay.ant", backend=backend, t_end=2, points=3, runs=300, seed=1)
    assert_mean(runs["E"][:, -1], 50 * math.exp(-0.5))
    kept = model_of("A => ; A; A = 9; species B = 0; at 1 after (true), t0 = false: B = A", 2)
    assert (sbmlgen.simulate(kept, backend=backend, runs=3, seed=1)["B"][:, -1] == 9).all()


def test_zeros_in_a_molar_model_are_not_taken_for_counts():
    result = sbmlgen.simulate(FAULTS / "starts-empty.ant", t_end=10)
    assert result["M"][0, -1] == pytest.approx(4e-9 * (1 - math.exp(-5)), rel=1e-6)
    with pytest.raises(sbmlgen.Refusal, match="particles_per_unit="):
        sbmlgen.simulate(FAULTS / "starts-empty.ant", t_end=10, runs=10)
    assert sbmlgen.simulate(model_of("=> X; 10; X = 0")).provenance.method == "ssa"


def test_the_advice_on_a_biocrnpyler_file_works():
    command = "run", FAULTS / "from-biocrnpyler.xml", "--t-end", 2, "--runs", 10
    assert "--particles-per-unit" in cli(*command, status=2).stderr
    assert "10 runs" in cli(*command, "--particles-per-unit", 1e6).stderr


def test_pasted_signs_are_read_and_others_are_named():
    text = "J: 2\u00a0A → ∅; κ₁×A² − 0  // ½ is fine in a comment\nA = 1; κ₁ = 1\n"
    np.testing.assert_allclose(
        sbmlgen.simulate(sbmlgen.load(text), method="ode", t_end=1)["A"][0, -1], 1 / 3, rtol=1e-7
    )
    with pytest.raises(sbmlgen.InputError, match="line 2: .*'√'"):
        sbmlgen.load("A = 1\nA => ; √A\n")


def test_a_module_name_that_starts_with_a_digit_is_named():
    with pytest.raises(sbmlgen.InputError, match="line 1: '0x6'.*Rename the module"):
        sbmlgen.circuit(FAULTS / "module-name.v")
