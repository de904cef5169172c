"""The time to reach the optimum of Boehm's PEtab problem from random starts, beside pyPESTO and COPASI."""

import json
import logging
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from tables import ROOT

NAME = "Boehm_JProteomeRes2014"
SOURCE = ROOT.parent / "shared" / "petab" / "problems" / NAME
OPTIMUM, NEAR = 138.222, 0.01
SEEDS, BUDGET, CORES = (1, 2, 3), 30.0, 2
Start = Callable[[np.random.Generator], float]  # one search from random values, which gives its nllh


def _pypesto(folder: Path, method: str) -> Start:
    import petab.v1
    import pypesto.optimize
    from pypesto.objective.roadrunner import PetabImporterRR

    importer = PetabImporterRR(petab.v1.Problem.from_yaml(SOURCE / f"{NAME}.yaml"))
    objective = importer.create_objective()
    problem = importer.create_problem(pypesto.FD(objective) if method == "its own differences" else objective)
    optimizer = pypesto.optimize.ScipyOptimizer("L-BFGS-B")

    def start(random: np.random.Generator) -> float:
        x = random.uniform(problem.lb, problem.ub)
        return float(optimizer.minimize(problem, x, "start").fval)

    return start


def _copasi(folder: Path, method: str) -> Start:
    """COPASI estimates no noise, so it is given the optimum's as weights, which leaves the optimum where it is."""
    import basico
    import basico.petab

    basico.petab.load_petab(str(SOURCE / f"{NAME}.yaml"), str(folder), "boehm")
    table = pd.read_csv(SOURCE / f"parameters_{NAME}.tsv", sep="\t", index_col=0)
    noises = table.nominalValue[table.index.str.startswith("sd_")]
    for i in range(len(basico.get_experiment_names())):
        objects, mapping = basico.get_experiment(i).getObjectMap(), basico.get_experiment_mapping(i)
        for column, target in mapping[mapping.type == "dependent"].mapping.items():
            (noise,) = (value for name, value in noises.items() if name.removeprefix("sd_") in target)
            objects.setScale(int(column), noise**-2)
    items = basico.get_fit_parameters()
    items = items[~items.index.str.contains("sd_|sigma")]
    counts = len(pd.read_csv(SOURCE / f"measurementData_{NAME}.tsv", sep="\t")) / len(noises)
    constant = counts * np.log(np.sqrt(2 * np.pi) * noises).sum()

    def start(random: np.random.Generator) -> float:
        basico.set_fit_parameters(items.assign(start=10 ** random.uniform(-5, 5, len(items))).reset_index())
        if method == "Particle Swarm":  # its default of 2,000 steps would outlast the budget
            basico.run_parameter_estimation(method=method, settings={"method": {"Iteration Limit": 100}})
            basico.set_fit_parameters(items.assign(start=basico.get_parameters_solution().sol).reset_index())
        basico.run_parameter_estimation(method="NL2SOL" if method == "NL2SOL" else "Levenberg - Marquardt")
        return float(basico.get_fit_statistic()["obj"] / 2 + constant)

    return start


PEERS = {
    "pyPESTO with libRoadRunner, L-BFGS-B": (_pypesto, "SciPy's differences"),
    "The same, with pyPESTO's finite differences": (_pypesto, "its own differences"),
    "COPASI, Levenberg-Marquardt": (_copasi, "Levenberg - Marquardt"),
    "COPASI, NL2SOL": (_copasi, "NL2SOL"),
    "COPASI, 100 steps of a particle swarm and then Levenberg-Marquardt": (_copasi, "Particle Swarm"),
}


def _search_for_ever(peer: str, seed: list[int], folder: Path) -> None:
    for stream in (1, 2):  # the solvers report each failure
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    logging.disable()
    folder.mkdir()
    load, method = PEERS[peer]
    start, random = load(folder, method), np.random.default_rng(seed)
    while True:
        nllh = start(random)
        with (folder / "ends").open("a") as ends:
            print(time.time(), nllh, file=ends)


def _peer(peer: str, seed: int, folder: Path) -> list[tuple[float, float]]:
    """When each start ended, and at which value."""
    began, context = time.time(), multiprocessing.get_context("spawn")
    cores = [context.Process(target=_search_for_ever, args=(peer, [seed, i], folder / str(i))) for i in range(CORES)]
    for core in cores:
        core.start()
    time.sleep(BUDGET)
    for core in cores:
        assert core.is_alive(), f"{peer} failed"
        core.kill()
    lines = (line.split() for path in folder.glob("*/ends") for line in path.read_text().splitlines())
    return [(float(when) - began, float(nllh)) for when, nllh in lines]


def _ours(seed: int, folder: Path) -> tuple[list[tuple[float, float]], float]:
    """Also the time of the whole command. The nominal values are taken out, as they are the optimum."""
    shutil.copytree(SOURCE, folder / "problem", copy_function=shutil.copyfile)
    table = pd.read_csv(path := folder / "problem" / f"parameters_{NAME}.tsv", sep="\t")
    table.assign(nominalValue=table.nominalValue.where(table.estimate == 0)).to_csv(path, sep="\t", index=False)
    words = f"fit problem/{NAME}.yaml -o out --starts 50 --seed {seed} --workers {CORES}".split()
    began = time.time()
    subprocess.run([sys.executable, "-m", "sbmlgen", *words], cwd=folder, check=True, capture_output=True)
    whole, steps = time.time() - began, [*folder.glob("out/steps/start-*"), *folder.glob("out/steps/hop-*")]
    return [(step.stat().st_mtime - began, json.loads(step.read_text())["result"]["cost"]) for step in steps], whole


def _row(label: str, searches: list[list[tuple[float, float]]]) -> str:
    firsts = [min((when for when, nllh in ends if nllh < OPTIMUM + NEAR), default=None) for ends in searches]
    times = ", ".join("never" if first is None else f"{first:.1f} s" for first in firsts)
    values = [nllh for ends in searches for _, nllh in ends]
    best = f"{np.nanmin(values):.3f}" if values else "none"
    row = f"| {label} | {times} | {sum(nllh < OPTIMUM + NEAR for nllh in values)} of {len(values)} | {best} |"
    print(row, file=sys.stderr, flush=True)
    return row


def table() -> str:
    def each_seed(search: Callable[..., object], *args: str) -> list:
        with tempfile.TemporaryDirectory() as scratch:
            return [search(*args, seed, Path(tempfile.mkdtemp(dir=scratch))) for seed in SEEDS]

    ours, wholes = zip(*each_seed(_ours), strict=True)
    rows = [_row("sbmlgen", list(ours)), *(_row(peer, each_seed(_peer, peer)) for peer in PEERS)]
    header = ["| Tool | First at the optimum, by seed | Searches that reached it | Best value |", "|---|---|--:|--:|"]
    whole = f"Our whole command, with its profiles, draws and page, takes {statistics.median(wholes):.0f} s."
    return "\n".join([*header, *rows, "", whole])
