"""Simulate a PEtab problem at its nominal values."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from sbmlgen.base.feedback import activity, notice, notices_to
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.simulators import Simulators
from sbmlgen.petab.reading import read_problem
from sbmlgen.petab.score import Score
from sbmlgen.petab.scoring import Scorer
from sbmlgen.running.choices import Choices


def execute_problem(path: Path, folder: Path | None, backends: Sequence[Backend], choices: Choices) -> Score:
    said: list[str] = []
    with notices_to(said.append):
        problem = read_problem(path)
    for message in said:
        notice(message)
    with Simulators() as simulators:
        scorer = Scorer(problem, problem.nominal_values(), choices, simulators)
        for backend in backends or [None]:  # type: ignore[list-item]
            scorer.run_on(backend, compared=len(backends) > 1)
        score = scorer.score()
        for message in score.notices:
            notice(message)
        score = dataclasses.replace(score, notices=[*said, *score.notices])
        if folder:
            from sbmlgen.petab import writing
            from sbmlgen.results.page import Page

            first = scorer.predictions[score.backend]
            writing.write_simulations(problem, first, folder / writing.SIMULATIONS)
            for label, prediction in scorer.predictions.items() if len(backends) > 1 else ():
                writing.write_simulations(problem, prediction, folder / label / writing.SIMULATIONS)
            page = Page(f"The problem {path.name}")
            page.add("p", f"At the nominal values. {score.summary}")
            writing.add_comparison(page, score)
            with activity("drawing"):
                used = next((backend for backend in backends if backend.name == score.backend), None)
                writing.add_plots(page, problem, first, score, scorer.solver(used))
            writing.add_notices(page, list(score.notices))
            page.write(folder / "report.html")
    return score
