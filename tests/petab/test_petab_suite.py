"""The PEtab test suite, and published problems whose likelihood another tool has recorded."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import shared

import sbmlgen
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.petab.expressions import read_expression

CASES = [f"v{v}.0.0/sbml/{i:04d}" for v, last in ((1, 20), (2, 32)) for i in range(1, last + 1) if (v, i) != (2, 19)]
QUICK = ("v1.0.0/sbml/0018", "v2.0.0/sbml/0016", "v2.0.0/sbml/0023", "v2.0.0/sbml/0024", "v2.0.0/sbml/0030")
RECORDED = (
    *("Bachmann_MSB2011", "Boehm_JProteomeRes2014", "Brannmark_JBC2010", "Bruno_JExpBot2016"),
    *("Crauste_CellSystems2017", "Elowitz_Nature2000", "Fiedler_BMCSystBiol2016", "Isensee_JCB2018"),
    "Smith_BMCSystBiol2013",
)


def assert_solved(case, backend):
    folder = shared(f"petab/suite/{case}")
    solution = yaml.safe_load((folder / f"_{folder.name}_solution.yaml").read_text())
    score = sbmlgen.execute(folder / f"_{folder.name}.yaml", backend=backend)
    assert score.nllh == pytest.approx(-solution["llh"], abs=solution["tol_llh"])
    assert score.chi2 == pytest.approx(solution["chi2"], abs=solution["tol_chi2"])
    expected = pd.concat(pd.read_csv(folder / name, sep="\t") for name in solution["simulation_files"])
    assert score.to_frame().simulation.tolist() == pytest.approx(expected.simulation.tolist(), abs=1e-5)
    if "unnorm_log_posterior" in solution:
        assert score.log_prior - score.nllh == pytest.approx(solution["unnorm_log_posterior"], abs=1e-6)


@pytest.mark.parametrize("case", QUICK)
def test_some_cases_of_the_suite(case):
    assert_solved(case, "roadrunner")


@pytest.mark.suites
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
def test_the_suite(case, backend):
    assert_solved(case, backend)


def test_the_mathematics_cases():
    cases = yaml.safe_load(shared("petab/suite/v2.0.0/math/math_tests.yaml").read_text())["cases"]
    assert len(cases) > 90
    for case in cases:
        expected = 6.0 if case["expected"] == "a * b" else float(case["expected"])
        found = evaluate(read_expression(str(case["expression"])), {"a": 2.0, "b": 3.0})
        assert np.isclose(found, expected, rtol=1e-12, atol=1e-15), case


@pytest.mark.suites
@pytest.mark.parametrize("name", RECORDED)
def test_published_problems_have_the_recorded_likelihood(name):
    recorded = json.loads(shared("petab/problems/nllh.json").read_text())[name]
    score = sbmlgen.execute(shared(f"petab/problems/{name}/{name}.yaml"))
    assert score.nllh == pytest.approx(recorded, abs=0.01, rel=1e-4)


@pytest.mark.suites
@pytest.mark.parametrize("name", ["Blasi_CellSystems2016", "Perelson_Science1996"])
def test_the_engines_agree_where_no_likelihood_is_recorded(name):
    score = sbmlgen.execute(shared(f"petab/problems/{name}"), backend=["roadrunner", "copasi", "bngsim"])
    assert score.comparison.verdict == "agree"
    assert len(score.by_backend) == 3
