"""execute, fit, sweep and reproduce."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sbmlgen.base.errors import InputError
from sbmlgen.cli import options
from sbmlgen.cli.output import print_comparison, print_json, print_table, remark

if TYPE_CHECKING:
    from sbmlgen.petab.score import Score
    from sbmlgen.sedml.execution_result import Execution

_ROWS_SHOWN = 60


@click.command()
@click.argument("source", metavar="FILE")
@options.output("Where to write the reports, the plots and report.html.", required=True, metavar="DIR")
@click.option(
    "--backend",
    multiple=True,
    metavar="NAME",
    help="With several, their results are compared.  [default: the first that can]",
)
@click.option("--seed", metavar="S", help="For stochastic simulations that give none.  [default: random]")
@options.together(options.resources, options.as_json)
def execute(source: str, output: str, as_json: bool, **settings: Any) -> int:
    """Run every task of a COMBINE archive or a SED-ML file, or score a PEtab problem against its data."""
    from sbmlgen.executing import execute

    result = execute(source, output, **options.given(**settings))
    if as_json:
        print_json(result.to_dict())
    elif result.kind == "score":
        _print_score(result, output)
    else:
        _print_execution(result, source, output)
    return int(result.status)


def _print_score(score: "Score", output: str) -> None:
    if score.comparison:
        print_table(["Backend", "nllh"], [(k, "" if v is None else f"{v:.9g}") for k, v in score.by_backend.items()])
        click.echo()
        print_comparison(score.comparison)
    click.echo(f"Error: {score.summary}" if score.problem else score.summary, err=bool(score.problem))
    remark(f"Wrote simulations.tsv and report.html in {output}.")


def _print_execution(execution: "Execution", source: str, output: str) -> None:
    from sbmlgen.sedml.execution_result import VERDICT_HEADER

    if execution.reports:
        print_table(["Report", "Rows", "Columns"], [(name, *frame.shape) for name, frame in execution.reports.items()])
    if rows := execution.verdict_rows():
        click.echo()
        print_table(VERDICT_HEADER, rows)
    if not execution.reproduced:
        remark("The reports are not checked, as no stored results were compared with them.")
    seed = f" Repeat it with --seed {execution.seed}." if execution.seed is not None else ""
    remark(f"Wrote {Path(output, 'report.html')}, with the reports and plots beside it.{seed}")
    if execution.problems:
        remark(f"Error: Not all of {source} was done; the notes above name each part.")


@click.command()
@click.argument("source", metavar="PROBLEM_OR_MODEL")
@options.output("The fit's folder. The same command resumes it.", required=True, metavar="DIR")
@click.option("--data", metavar="TABLE", help="For a model: a time column, and a column for each species or formula.")
@click.option(
    "--free", multiple=True, metavar="KEY[=LOW..HIGH]", help="A parameter, start amount or doubling time to estimate."
)
@click.option("--noise", metavar="log-normal|normal", help="The errors of the table.  [default: log-normal]")
@options.model_changes
@click.option("--starts", metavar="N", help="Local searches, each from other values.  [default: 20]")
@options.seed
@click.option("--no-intervals", is_flag=True, help="Find only the best values, which is quicker with many of them.")
@options.backend
@click.option("--workers", metavar="W", help="Processes; the result does not depend on it.  [default: the local cores]")
@options.as_json
def fit(
    source: str,
    output: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    no_intervals: bool,
    as_json: bool,
    **settings: Any,
) -> int:
    """Estimate the parameters of a PEtab problem, or of a model from a table, by the rate equations."""
    from sbmlgen.fitting.fit import fit
    from sbmlgen.fitting.result import HEADER

    model = options.model_to_vary(source, changes, particles_per_unit, ())
    found = fit(model, output, intervals=not no_intervals, **options.given(**settings))
    if as_json:
        print_json(found.to_dict())
    else:
        print_table(HEADER, found.rows())
        click.echo(f"\n{found.summary}")
    remark(f"Wrote {Path(output, 'report.html')}, with the fitted model beside it. The seed is {found.seed}.")
    return found.status


@click.command()
@click.argument("model")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    help="1,2,5 or 1..10 or lin:FROM:TO:COUNT or log:FROM:TO:COUNT.",
)
@options.output("The sweep's folder. The same command resumes it.", required=True, metavar="DIR")
@click.option(
    "--measure",
    metavar="consensus|gate|probability|final|steady",
    help="What to measure at each point.  [default: by the model]",
)
@options.together(
    options.model_to_run, options.backend, options.method, options.runs("200"), options.t_end, options.seed
)
@click.option("--species", metavar="X,Y", help="The rivals, or the species whose final counts to keep.")
@click.option("--purity", metavar="SHARE", help="The share at which a rival has won, or a gate's rail is right.")
@click.option("--of", metavar="CONDITION", help="Measure the chance that this comes true.")
@click.option("--by", metavar="T", help="The time by which it must.")
@options.together(options.selection, options.times, options.thresholds, options.resources)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.  [default: the local cores]")
def sweep(
    model: str,
    vary: tuple[str, ...],
    output: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    species: str | None,
    **settings: Any,
) -> int:
    """Measure MODEL at every combination of some values."""
    from sbmlgen.modelling.options import parse_assignments
    from sbmlgen.results.estimates import chance_text
    from sbmlgen.sweeps.sweeping import sweep

    axes = parse_assignments(vary, "--vary")
    for key in axes.keys() & parse_assignments(changes, "--set").keys():
        raise InputError(f"{key!r} is both set and varied. Drop one.")
    table = sweep(
        options.model_to_vary(model, changes, particles_per_unit, axes),
        axes,
        output,
        species=species,
        **options.given(**settings),
    )
    shown = table.head(_ROWS_SHOWN)
    shown = shown if shown["error"].any() else shown.drop(columns="error")
    if shown["low"].equals(shown["high"]):  # nothing was sampled, or cut off
        shown = shown.drop(columns=["low", "high"])
    cells = (
        [chance_text(cell, 6) if isinstance(cell, float) else cell for cell in row]
        for row in shown.itertuples(index=False)
    )
    print_table(list(shown.columns), cells)
    more = f"Shown: {len(shown)} of {len(table):,} rows. " * (len(shown) < len(table))
    if (table["error"] != "").all():
        remark("Error: Every point failed. Correct the command; the folder can be used again.")
        return 2
    remark(f"{more}Wrote results.csv, results.parquet and plot.png in {output}.")
    return 0


@click.command()
@options.output("Where to write.", required=True, metavar="DIR")
@click.option("--backend", metavar="NAME", help="Sample on this simulator, with fewer runs.  [default: builtin]")
@click.option("--seed", metavar="S", help="[default: 1]")
@click.option("--workers", metavar="W", help="Processes.  [default: the local cores]")
def reproduce(output: str, **settings: Any) -> int:
    """Redo the paper's figures and test its claims. Exits with 1 if a claim fails."""
    from sbmlgen.paper.reproduction import reproduce

    claims = reproduce(output, **options.given(**settings))
    print_table(["Claim", "Measured", "Verdict"], claims[["claim", "measured", "verdict"]].to_numpy().tolist())
    remark(f"Wrote the figures, their data and {Path(output, 'report.html')}.")
    return int((claims["verdict"] == "fails").any())


COMMANDS = (execute, fit, sweep, reproduce)
