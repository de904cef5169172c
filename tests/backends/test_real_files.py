import numpy as np
import pytest
from helpers import EXTERNAL, shared

import sbmlgen


@pytest.mark.parametrize(
    "name", ["vilar-copasi", "repressilator-biomodels", "binding-biocrnpyler", "multistate-bionetgen"]
)
@pytest.mark.suites
def test_real_files_agree_across_simulators(name):
    t_end = 0.2 if name.startswith(("vilar", "multi")) else 5
    comparison = sbmlgen.compare(shared(f"real-sbml/{name}.xml"), t_end=t_end, runs=60, seed=1, methods=["ssa", "ode"])
    assert comparison.verdict == "agree", comparison.summary
    assert {f"{backend} ode" for backend in EXTERNAL} <= set(comparison.results)
    assert ("copasi ssa" in comparison.results) == (not name.startswith("binding"))


@pytest.mark.suites
def test_the_egfr_network_runs():
    runs = sbmlgen.simulate(shared("real-sbml/egfr-bionetgen.xml"), method="ssa", t_end=0.1, points=2, seed=1)
    assert len(runs.species) == 356 and runs["S1"][0, -1] < runs["S1"][0, 0] == 1_200_000


@pytest.mark.verify
def test_the_egfr_network_follows_its_ode():
    model = sbmlgen.load(shared("real-sbml/egfr-bionetgen.xml"))
    exact = sbmlgen.simulate(model, backend="builtin", method="ssa", t_end=0.1, points=2, seed=1).values[0, -1]
    smooth = sbmlgen.simulate(model, backend="copasi", method="ode", t_end=0.1, points=2).values[0, -1]
    assert len(exact) == 356 and (np.abs(exact - smooth) <= 6 * np.sqrt(np.abs(smooth) + 1)).all()
