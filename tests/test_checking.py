import json
from pathlib import Path

import pytest
from helpers import cli, model_of

import sbmlgen


def test_check_lists_what_each_simulator_would_get_wrong():
    model_of("compartment V = 2; species X in V; J: 2X => Y; k*X^2; $S => X; 3 - Y; X = 4; Y = 0; S = 1; k = 1").write(
        "m.xml"
    )
    report = json.loads(cli("check", "m.xml", "--json").stdout)
    found = {(finding["tool"], finding["code"]) for finding in report["findings"]}
    assert report["valid"]
    assert {
        ("copasi", "combinatorial-factor"),
        ("copasi", "mole-units"),
        ("roadrunner", "negative-law"),
        ("roadrunner", "unguarded-law"),
        ("roadrunner", "concentrations"),
        ("gillespy2", "boundary-species"),
    } <= found


def test_check_finds_nothing_in_our_files_for_tellurium_and_copasi():
    for name in ("ab", "nand", "conjugation"):
        assert {finding.tool for finding in sbmlgen.check(name).findings} == {"gillespy2"}


def test_check_says_when_line_numbers_are_not_the_files_own():
    Path("m.ant").write_text("A => ; k*A; A = 5; k = 1")
    sbmlgen.export("m.ant", "m.xml")
    for name, translated in (("m.ant", True), ("m.xml", False)):
        places = [finding.element for finding in sbmlgen.check(name).findings if finding.tool == "sbml"]
        assert places and all(place.endswith("of its SBML export") == translated for place in places)


def test_check_lists_all_errors_of_an_invalid_file():
    Path("m.xml").write_text(
        sbmlgen.ab().sbml.replace('compartment="culture"', 'compartment="nowhere"'), encoding="utf-8"
    )
    assert cli("check", "m.xml", status=2).stdout.count("nowhere") >= 3


@pytest.mark.parametrize(("low", "warns"), [(1, False), (3, True)])
def test_a_difference_of_constants_is_judged_by_its_value(low, warns):
    found = sbmlgen.check(model_of(f"=> X; (high - low) / (1 + X); X = 0; high = 2; low = {low}"))
    assert ("negative-law" in {finding.code for finding in found.findings}) == warns
