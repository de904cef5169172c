"""`diff` on COPASI's display names, and on what `execute` writes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sedml_documents as sed
from helpers import FAULTS, cli, model_of

import sbmlgen

FILES = FAULTS / "files"


def test_a_name_that_is_no_id():
    cli("run", FILES / "diff-copasi-display-names.cps", "-o", "ours.csv")
    theirs = FILES / "diff-copasi-display-names.copasi.csv"
    assert "NF-kB as NF_kB" in cli("diff", "ours.csv", theirs).stdout
    assert all(sbmlgen.diff(theirs, "ours.csv", select=[name]).verdict == "agree" for name in ("NF-kB", "NF_kB"))


def test_names_that_have_nothing_to_do_with_the_ids():
    model = model_of(
        'compartment c = 1, d = 1; species s1 in c = 1, s2 in d = 2, s3 in c = 3; J: s1 => s2; s1; c is "the cell"; '
        's1 is "Ca 2+"; s2 is "Ca 2+"; s3 is "s1"; J is "pump"'
    )
    ours = sbmlgen.simulate(model, method="ode", select=["[s1]", "[s2]", "[s3]", "J"])
    ours.write("ours.parquet")
    headings = ["Time", '["Ca 2+"{"the cell"}]', '["Ca 2+"{d}]', "[s1]", "(pump).Flux"]
    theirs = ours.to_frame().drop(columns="run").set_axis(headings, axis=1)
    assert sbmlgen.diff(theirs, ours).verdict == sbmlgen.diff("ours.parquet", theirs).verdict == "agree"
    swapped = theirs.set_axis([headings[i] for i in (0, 2, 1, 3, 4)], axis=1)
    assert sbmlgen.diff(ours, swapped).verdict == "differ"
    with pytest.raises(sbmlgen.InputError, match="save ours as Parquet"):
        sbmlgen.diff(ours.to_frame(), theirs)


@pytest.mark.parametrize("name", ["functional-range", "copasi-export", "task-and-repeated", "steady-state-stops"])
def test_the_reports_of_execute(name):
    (path,) = FILES.glob(f"{name}*")
    for backend in ("roadrunner", "copasi"):
        sbmlgen.execute(path, backend, backend=backend)
    (report,) = Path("copasi").rglob("*.csv")
    assert sbmlgen.diff("roadrunner", "copasi").verdict == sbmlgen.diff("roadrunner", report).verdict == "agree"
    if name != "task-and-repeated":
        assert sbmlgen.diff(f"roadrunner/reports.h5#{report.stem}", report).verdict == "agree"
    table = pd.read_csv(report)
    table.iloc[0, -1] *= 1.1
    table.to_csv(report, index=False)
    assert sbmlgen.diff("roadrunner/", report).verdict == "differ"


def test_a_report_of_random_runs_is_an_ensemble():
    sbmlgen.export("ab", "ab.omex", runs=200, points=5, seed=1)
    sbmlgen.execute("ab.omex", "out")
    for source in ("out", "out/reports.h5"):
        assert sbmlgen.diff(source, sbmlgen.simulate("ab", runs=300, points=5, seed=2)).verdict == "agree"
        assert sbmlgen.diff(source, sbmlgen.simulate(sbmlgen.ab(A=70), runs=300, points=5, seed=2)).verdict == "differ"


def test_the_steps_of_a_scan_are_no_ensemble():
    def scan(factor):
        rows = [(i, t, np.exp(-factor * (1 + i / 10) * t)) for i in range(30) for t in (0, 0.5, 1)]
        return pd.DataFrame(rows, columns=["run", "time", "X"])

    assert [sbmlgen.diff(scan(1), scan(factor)).verdict for factor in (1, 1.02)] == ["agree", "differ"]
    tasks = sed.task() + sed.repeated(values=range(1, 25), changes=sed.set_value(sed.K))
    columns = [sed.generator("time", "time", "r"), sed.generator("X", task="r")]
    sbmlgen.execute(sed.write(courses=sed.course(how=sed.algorithm(29)), tasks=tasks, generators=columns), "out")
    with pytest.raises(sbmlgen.Refusal, match="no ensemble"):
        sbmlgen.diff("out", "out")


def test_a_column_of_a_report_may_be_called_repeat():
    tasks, columns = sed.task() + sed.repeated(changes=sed.set_value(sed.K)), [sed.generator("repeat", task="r")]
    for start in (50, 60):
        sbmlgen.execute(sed.write(sed.MODEL.replace("50", str(start)), tasks=tasks, generators=columns), str(start))
    assert sbmlgen.diff("50", "60").verdict == "differ"
