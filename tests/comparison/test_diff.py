import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from processes import frame, immigration

import sbmlgen
from sbmlgen.comparison.result_sets import read_pair

RANDOM = np.random.default_rng(1)
FIRST, SECOND = frame(immigration(RANDOM, 200)), frame(immigration(RANDOM, 200))


def test_verdicts_and_statuses():
    FIRST.to_csv("a.csv", index=False)
    SECOND.to_parquet("b.parquet")
    frame(immigration(np.random.default_rng(2), 200, 11)).to_csv("c.csv")
    SECOND[SECOND.run == 0].to_csv("d.csv", index=False)
    assert json.loads(cli("diff", "a.csv", "b.parquet", "--json").stdout)["verdict"] == "agree"
    assert "mean of S0" in cli("diff", "a.csv", "c.csv", status=1).stdout
    assert "single stochastic run" in cli("diff", "a.csv", "d.csv", status=4).stdout


@given(
    arrays(float, (3, 4, 2), elements=st.floats(0, 1e12) | st.integers(0, 99).map(float)),
    st.sampled_from([("\t", "."), ("\t", ","), (",", "."), (";", ","), (";", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Résultats, time course\n\n", "# Time-Course Result:\n"]),
    st.sampled_from(["time", "Time", "TIME"]),
    st.sampled_from(["{}", "[{}]", "{}.ParticleNumber", "Values[{}]"]),
    st.sampled_from(["run column", "stacked", "blank lines", "headers again"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_tables_read_as_really_saved(values, marks, encoding, title, clock, column, layout, ending):
    separator, decimal = marks
    numbered = layout == "run column"
    header = separator.join(["run"] * numbered + [clock, column.format("A"), column.format("B")]) + "\n"
    blocks = [
        "".join(
            separator.join([str(i)] * numbered + [f"{x:.17e}".replace(".", decimal) for x in (t / 2, *row)]) + "\n"
            for t, row in enumerate(run)
        )
        for i, run in enumerate(values)
    ]
    text = title + header + {"blank lines": "\n", "headers again": header}.get(layout, "").join(blocks)
    Path("x.txt").write_bytes(text.replace("\n", ending).encode(encoding))
    results = read_pair("x.txt", "x.txt")[0]
    assert (
        [name.strip("[]") for name in results.species] == ["A", "B"]
        and np.array_equal(results.values, values)
        and results.times[-1] == 1.5
    )


def test_remarks_and_units_are_passed_over(caplog):
    Path("x.csv").write_text("time,A,note,spare\ns,cells,,\n0,4,first,\n1,5,,\n")
    results = read_pair("x.csv", "x.csv")[0]
    assert results.species == ["A"] and results.values.ravel().tolist() == [4, 5] and "'note', 'spare'" in caplog.text


def test_our_own_files_read_back_exactly():
    for runs in (sbmlgen.simulate("ab", runs=5, seed=1, until="B == 0"), sbmlgen.simulate("ab", method="ode")):
        for name in ("x.csv", "x.tsv", "x.parquet"):
            runs.write(name)
            assert np.array_equal(read_pair(name, name)[0].values, runs.values)


def test_a_folder_with_a_file_per_run():
    Path("runs").mkdir()
    for run, rows in SECOND.groupby("run"):
        rows.drop(columns="run").to_csv(f"runs/{run}.CSV", index=False)
    assert sbmlgen.diff(FIRST, "runs").verdict == "agree"


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (SECOND.rename(columns={"S0": "Q"}), "only first has S0; only second has Q"),
        (SECOND.assign(time=SECOND.time * 2), "time grids differ"),
        (SECOND.assign(S0=SECOND.S0 / 8).rename(columns={"S0": "[S0]"}), "concentration of S0"),
        (SECOND.assign(S0=SECOND.S0.where(SECOND.index != 5)), "second has missing or infinite values of S0"),
        (SECOND.iloc[:-3], "cut short"),
        (SECOND.drop(columns="time"), "column named time"),
    ],
)
def test_mismatches_name_their_cause(other, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.diff(FIRST, other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A\n0,1\n1,oops\n", "line 3: 'oops' in column 'A'"),
        ('time,A\n0,"1,234"\n1,5\n', "decimal comma or a thousands mark"),
        ("time,A\n0,1\n1,\n", "empty cell"),
        ("time,A\n0,1\n0,5,2\n", "more cells than the header"),
        ("time;A\n0;1.060\n0,5;55\n", "line 2: numbers have both commas and points"),
        ("1,2\n3,4\n", "no header"),
    ],
)
def test_unreadable_tables(text, message):
    Path("x.csv").write_text(text)
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.diff("x.csv", FIRST)


def test_other_units_are_named_and_a_shift_is_no_reused_seed():
    first, second = (frame[frame.time > 0] for frame in (FIRST, SECOND))
    with pytest.raises(sbmlgen.InputError, match="units differ"):
        sbmlgen.diff(first, first.assign(S0=first.S0 * 6.022e23))
    last = [frame[frame.time == 50] for frame in (first, second.assign(S0=second.S0 + 90))]
    assert "mean of S0" in sbmlgen.diff(*last).summary


def test_odes_by_tolerance_and_never_against_runs():
    first, second = (sbmlgen.simulate("ab", backend=name, method="ode").to_frame() for name in ("roadrunner", "copasi"))
    assert sbmlgen.diff(first, second).verdict == "agree"
    assert sbmlgen.diff(first, second.assign(A=second.A * 1.01)).verdict == "differ"
    assert sbmlgen.diff(first, sbmlgen.simulate("ab", runs=50, seed=1)).verdict == "inconclusive"


def test_six_printed_digits_are_no_difference():
    first, second = (sbmlgen.simulate("conjugation", runs=500, points=3, seed=seed).to_frame() for seed in (1, 2))
    second.astype(float).to_csv("short.csv", index=False, float_format="%g")
    assert sbmlgen.diff(first, "short.csv").verdict == "agree"


def test_a_report_whose_time_is_rescaled_is_read():
    first, second = (pd.DataFrame({"task.time/60": [0, 1, 2], "X": [1, 0.5, end]}) for end in (0.25, 0.4))
    assert [sbmlgen.diff(first, other).verdict for other in (first, second)] == ["agree", "differ"]
