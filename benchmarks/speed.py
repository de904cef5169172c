"""The built-in simulator against its peers, on one core, in one run."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from scipy import stats

import sbmlgen
from sbmlgen.comparison.linear_noise import linear_noise
from sbmlgen.engine.job import Job

SHARED = Path(__file__).parents[2] / "shared" / "real-sbml"
PEERS = ("roadrunner", "copasi", "gillespy2", "rebop", "bngsim")
PATIENCE = 30  # seconds for one contender


@dataclass(frozen=True)
class Work:
    label: str
    model: sbmlgen.Model | Path
    t_end: float
    runs: int
    method: str = "ssa"
    peers: tuple[str, ...] = PEERS


_LARGE = sbmlgen.ab(A=50_500_000, B=49_500_000, delta=2e-8)
WORK = (
    Work("`ab` from (5050, 4950), 1,000 runs", sbmlgen.ab(A=5050, B=4950), 1, 1000),
    Work("`conjugation` at capacity 1e5, 100 runs", sbmlgen.conjugation(cells=5e4, capacity=1e5, delta=1e-7), 60, 100),
    Work("Vilar oscillator to t = 200, 16 runs", SHARED / "vilar-copasi.xml", 200, 16),
    Work("EGFR network to t = 1, one run", SHARED / "egfr-bionetgen.xml", 1, 1, peers=("roadrunner", "bngsim")),
    Work("`ab` at 1e8 cells to t = 1, one exact run", _LARGE, 1, 1, peers=("batss",)),
    Work("The same, eight runs", _LARGE, 1, 8, peers=("batss",)),
    Work("`conjugation` at 5e8 cells, 1,000 tau runs", sbmlgen.conjugation(), 60, 1000, "tau", ("copasi", "gillespy2")),
)


def _time(name: str, work: Work, path: Path, folder: Path) -> dict[str, np.ndarray] | str:
    out = folder / "result.npz"
    command = [
        sys.executable,
        Path(__file__).with_name("contenders.py"),
        name,
        path,
        work.method,
        work.t_end,
        61,
        work.runs,
        out,
    ]
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            _, said = process.communicate(timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            for member in (*process.children(recursive=True), process):  # a survivor would slow all later contenders
                member.kill()
            return f"over {PATIENCE} s"
    if process.returncode:
        print(said[-600:], file=sys.stderr)
        return "failed"
    return dict(np.load(out))


def _agreement(work: Work, ours: np.ndarray, theirs: np.ndarray) -> str:
    """A fast wrong answer is no win, so final amounts are held against ours, or against the linear noise reference."""
    if work.method == "tau":
        assert isinstance(work.model, sbmlgen.Model)
        mean, sd = (moment[-1] for moment in linear_noise(Job(work.model.document, "ssa", work.t_end, 2)))
        bias, spread = np.abs(theirs.mean(axis=0) - mean) / sd, np.abs(theirs.std(axis=0) / sd - 1)
        return f"bias {bias.max():.2g} SD, SD within {spread.max():.0%}"
    if theirs is ours:
        return ""
    if work.runs < 10:  # each count's noise is at most twice that of a Poisson count
        agree = (np.abs(ours - theirs) <= 10 * np.sqrt(ours + theirs + 4)).all()
    else:
        agree = stats.ks_2samp(ours, theirs, method="asymp").pvalue.min() > 1e-3 / ours.shape[1]
    return "agree" if agree else "DIFFER"


def table() -> str:
    lines = ["| Work | Simulator | Set-up (s) | Run (s) | Time ÷ builtin's | Statistics |", "|---|---|--:|--:|--:|---|"]
    for work in WORK:
        if isinstance(work.model, Path) and not work.model.exists():
            print(f"Skipped, as {work.model.name} is absent: {work.label}", file=sys.stderr)
            continue
        with tempfile.TemporaryDirectory() as scratch:
            path = work.model if isinstance(work.model, Path) else Path(scratch, "model.xml")
            if isinstance(work.model, sbmlgen.Model):
                work.model.write(path)
            results = {name: _time(name, work, path, Path(scratch)) for name in ("builtin", *work.peers)}
        ours = results["builtin"]
        assert not isinstance(ours, str), ours
        for name, found in results.items():
            label = work.label if name == "builtin" else ""
            if isinstance(found, str):
                lines.append(f"| {label} | {name} | | {found} | | |")
                continue
            ratio = found["run"] / ours["run"]
            verdict = _agreement(work, ours["finals"], found["finals"])
            lines.append(f"| {label} | {name} | {found['setup']:.2f} | {found['run']:.3g} | {ratio:.3g} | {verdict} |")
        print("\n".join(lines[-len(results) :]), file=sys.stderr, flush=True)
    return "\n".join(lines)
