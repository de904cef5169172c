"""Score the SBML Test Suite through sbmlgen and in each simulator unaided, for docs/backends.md."""

import logging
import sys
from collections import Counter
from pathlib import Path

import unaided
from tables import ROOT, replace_tables

from sbmlgen import SbmlgenError
from sbmlgen.base.processes import call_in_child

sys.path.append(str(ROOT / "tests" / "support"))
from sbml_suite import SuiteCase, cases_in  # noqa: E402

SIMULATORS = ("roadrunner", "copasi", "bngsim", "gillespy2")


def unaided_outcome(case: SuiteCase, simulator: str) -> str:
    args = str(case.model), case.selection, case.grid["t_end"], case.grid["points"]
    try:
        return "right" if case.matches(call_in_child(getattr(unaided, simulator), *args, timeout=15)) else "wrong"
    except SbmlgenError:
        return "refused"


def main(folder: Path) -> None:
    logging.getLogger("sbmlgen").setLevel(logging.ERROR)
    cases = cases_in(folder)
    rows = ["| Backend | Right | Wrong | Right, unaided | Wrong, unaided |", "|---|--:|--:|--:|--:|"]
    for simulator in (*SIMULATORS, None):
        ours = Counter(case.outcome(simulator)[0] for case in cases)
        own = Counter(unaided_outcome(case, simulator) for case in cases) if simulator else None
        cells = [f"{counts[kind]:,}" if counts else "" for counts in (ours, own) for kind in ("right", "wrong")]
        rows.append(f"| {f'`{simulator}`' if simulator else 'None named'} | {' | '.join(cells)} |")
    replace_tables(ROOT / "docs" / "backends.md", {"suite": "\n".join(rows)})


if __name__ == "__main__":
    main(ROOT.parent / "shared" / "sbml-suite" / "semantic")
