"""Small archives and SED-ML files that are easy to misread, each with its right values."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FAULTS, cli

import sbmlgen

FILES = FAULTS / "files"
E = np.exp


def execute(start, **options):
    (path,) = FILES.glob(f"{start}*")
    return sbmlgen.execute(path, **options)


RIGHT = {
    "resetModel-True": ("X", 50 * E([0, -1, 0, -2]), 'resetModel="True" is read as "true"'),
    "range-type-Log": ("k", [1, 1, 10, 10, 100, 100], 'type="Log" is read as "log"'),
    "unknown-attribute": ("X", 100 * E([0, -1]), "Symbol is read as symbol"),
    "each-run-divided": (-1, E([0, -0.5, -1] * 2), ""),
    "setvalue-in-submodel": (-1, [4, 4, 4, 4 * E(-2)], ""),
    "setvalue-concentration": (0, 10 * E([0, -1] * 2), ""),
    "functional-range": ("k", [2, 2, 3, 3, 4, 4], ""),
    "particle-number-ignored": (0, (8 * 602.214076 + 100) * E([0, -1]), ""),
    "avogadro-unit": ("particles", 602.214179 * E([0, -1]), ""),
    "initial-time": (-1, [6, 6, 6], ""),
    "event-at-time-zero": (1, [1, 1, 3 - 2 * E(-2)], ""),
    "kisao-617": ("X", 50 * E([0, -1]), "replaced by the method ode"),
    "copasi-export": ("X.ParticleNumber", 6.02214076e22 * E([0, -1]), ""),
    "concatenate": ("k", [1] * 4 + [2] * 4, ""),
    "other-model": ("X2", 50 * E([0, 0, 0, -1]), ""),
    "non-master": ("X", 50 * E([0, -1]), "not old.sedml"),
    "identical-duplicate": (-1, 4 * E([0, -0.5, -1]), "g_time more than once"),
    "generator-refers": ("Y", 50 * E([0, -1]), ""),
    "null-algorithm": ("X", 50 * E([0, -1]), ""),
    "rate-of-change": ("d", -50 * E([0, -1]), ""),
    "steady-state-growing": (0, [2], "only concentrations are at rest"),
    "steady-state-stops": (0, [1], ""),
    "steady-state-scan": (1, [2.5, 3, 3.5, 4, 4.5], "5 of the 5 steady states"),
}


@pytest.mark.parametrize("start", RIGHT)
def test_right_values(start):
    column, expected, said = RIGHT[start]
    execution = execute(start)
    (report,) = execution.reports.values()
    found = report[column] if isinstance(column, str) else report.iloc[:, column]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert execution.status == 0 and said in " ".join(execution.notices)


REFUSED = {
    "resetModel-missing": "has no resetModel",
    "vector-values": "'0,5'",
    "steps-wrap": "4,294,967,299 output times",
    "30-million": "limit of 10,000,000",
    "kisao-499": "dynamic flux balance",
    "v5-": "Version 5",
    "nesting-16": "limit of 15",
    "ragged-task": "too many for the memory",
    "steady-state-none": "runs into no steady state: S still grows",
}


@pytest.mark.parametrize("start", REFUSED)
def test_refusals_name_their_cause(start, monkeypatch):
    monkeypatch.setattr("sbmlgen.sedml.tasks.usable_memory", lambda: 2**33)
    execution = execute(start)
    assert execution.status == 2 and not execution.reports and REFUSED[start] in execution.problems[0].reason


def test_a_data_description_that_is_flawed_stops_nothing_else():
    execution = execute("bad-numl")
    assert list(execution.reports) == ["report"] and [p.part for p in execution.problems] == ["data description D"]


def test_counts_are_their_own_particle_numbers():
    report = execute("counts-multiplied").reports["report"]
    assert report.particles[0] == 100 and report.particles.equals(report.amount)


def test_a_draw_in_a_models_definition():
    draws = [execute("computechange", seed=seed).reports["report"].iloc[0, 0] for seed in range(40)]
    assert abs(np.mean(draws) - 10) < 4.5 * 3 / 40**0.5 and abs(np.log(np.std(draws) / 3)) < 4.5 / 80**0.5
    assert execute("computechange", seed=0).seed == 0


def test_the_seed_of_a_whole_experiment():
    first, second = (execute("global-seed-ignored").reports["report"] for _ in range(2))
    assert first.equals(second) and first.k.nunique() == 2
    first, second = (execute("global-seed-makes").reports["report"] for _ in range(2))
    assert first.equals(second) and not first.A.equals(first.B)


def test_each_steady_state_has_its_own_draw():
    found = execute("steady-state-repeats", seed=1).reports["report"].iloc[:, 0]
    assert found.nunique() == 3 and found.between(1, 2).all()


def test_hdf5_has_the_layout_of_biosimulators():
    assert execute("correct-biosimulators").reproduced["report"].verdict == "agree"
    execute("task-and-repeated", folder="out")
    execute("concatenate", folder="out2")
    with h5py.File("out/reports.h5") as file:
        time, x = file["task-and-repeated-task-in-one-report.sedml/report"][()]
    np.testing.assert_allclose(time[:, 0, 0], [0, 0.5, 1])
    np.testing.assert_allclose(x[1, 0], 50 * E([0, -1, -2]), rtol=1e-7)
    with h5py.File("out2/reports.h5") as file:
        assert file["concatenate-ignored-when-nested.sedml/report"].shape == (3, 4, 1, 2)


def test_an_unstable_steady_state_is_marked_in_every_output():
    execute("steady-state-scan", folder="out")
    for name in ("report.html", "log.yml", "execution.json", "sim.sedml/report.warning.txt"):
        assert "are unstable" in Path("out", name).read_text(encoding="utf-8")
    with h5py.File("out/reports.h5") as file:
        assert "are unstable" in file["sim.sedml/report"].attrs["sbmlgenWarning"]


def test_results_cannot_go_beside_their_sedml_file():
    for name in ("decay.xml", "null-algorithm-parameter-refused.sedml"):
        shutil.copy(FILES / name, name)
    assert "but that is a file" in cli("execute", name, "-o", ".", status=2).stderr
