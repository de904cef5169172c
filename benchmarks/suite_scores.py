"""Score the SBML Test Suite through sbmlgen and in each simulator unaided, for docs/backends.md."""

import logging
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import unaided
from tables import ROOT, replace_tables

from sbmlgen import SbmlgenError
from sbmlgen.base.processes import call_in_child
from sbmlgen.sbml.library import libsbml

sys.path.append(str(ROOT / "tests" / "support"))
from sbml_suite import SuiteCase, cases_in  # noqa: E402

SIMULATORS = ("roadrunner", "copasi", "bngsim", "gillespy2")


def task_of(case: SuiteCase) -> unaided.Task:
    document = libsbml().readSBML(str(case.model))
    model = document.getModel()
    species, rules = list(model.getListOfSpecies()), list(model.getListOfRules())
    changing = {rule.getVariable() for rule in rules}
    changing |= {part.getVariable() for event in model.getListOfEvents() for part in event.getListOfEventAssignments()}
    if any(rule.isAlgebraic() for rule in rules) or model.getPlugin("comp"):
        parts = *model.getListOfParameters(), *model.getListOfCompartments()
        changing |= {part.getId() for part in parts if not part.getConstant()}
    return unaided.Task(
        *(str(case.model), case.selection, case.grid["t_end"], case.grid["points"], frozenset(changing)),
        {each.getId(): each.getCompartment() for each in species},
        frozenset(each.getId() for each in species if each.getHasOnlySubstanceUnits()),
    )


def unaided_outcome(case: SuiteCase, simulator: str) -> tuple[str, list[str]]:
    """ "right", "refused", or, if it is wrong, "warned" or "silent"; and the warnings."""
    try:
        tables, said, guessed = call_in_child(getattr(unaided, simulator), task_of(case), timeout=15)
    except SbmlgenError:
        return "refused", []
    whole = [table for table in tables if table.shape == case.expected.shape]  # a table that ends early is a failure
    if any(map(case.matches, whole)):
        return "right", said
    ours = [name in guessed for name in case.selection]
    if not whole or any(case.matches(np.where(ours, case.expected.to_numpy(float), table)) for table in whole):
        return "refused", said
    return "warned" if said else "silent", said


def main(folder: Path) -> None:
    logging.getLogger("sbmlgen").setLevel(logging.ERROR)
    cases = cases_in(folder)
    rows = ["| Backend | Right | Wrong | Unaided: right | wrong, with a warning | wrong, in silence |"]
    rows.append("|---|--:|--:|--:|--:|--:|")
    for simulator in (*SIMULATORS, None):
        ours = Counter(case.outcome(simulator)[0] for case in cases)
        own = Counter(unaided_outcome(case, simulator)[0] for case in cases) if simulator else None
        cells = [f"{ours[kind]:,}" for kind in ("right", "wrong")]
        cells += [f"{own[kind]:,}" if own else "" for kind in ("right", "warned", "silent")]
        rows.append(f"| {f'`{simulator}`' if simulator else 'None named'} | {' | '.join(cells)} |")
    replace_tables(ROOT / "docs" / "backends.md", {"suite": "\n".join(rows)})


if __name__ == "__main__":
    main(ROOT.parent / "shared" / "sbml-suite" / "semantic")
