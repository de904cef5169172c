"""compare and diff."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.output import print_json, print_table, remark

if TYPE_CHECKING:
    from sbmlgen.comparison.report import Comparison


@click.command()
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@options.model_changes
@click.option("--backend", "backends", multiple=True, metavar="NAME", help="Only these backends.  [default: all]")
@click.option("--method", "methods", multiple=True, metavar="ssa|tau|ode", help="Only these methods.  [default: all]")
@options.together(
    options.runs("1000, or as many as fit the budget"), options.t_end, options.points(21), options.seed, options.alpha
)
@click.option("--as-is", is_flag=True, help="Also run each simulator through its own importer, uncorrected.")
@click.option("--budget", metavar="SECONDS", help="Leave out what would take longer.  [default: 8, or 40 with --runs]")
@options.together(options.resources, options.report, options.as_json)
def compare(
    models: tuple[str, ...],
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    report: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Run each MODEL on every backend that can, and say whether they agree."""
    from sbmlgen.base.files import check_writable
    from sbmlgen.comparison.cross_check import DEFAULT_ALPHA, compare, false_alarm_rate

    if report:
        check_writable(report)
    loaded = [options.load_model(model, changes, particles_per_unit) for model in models]
    settings["alpha"] = false_alarm_rate(settings["alpha"] or DEFAULT_ALPHA) / len(models)  # one rate over all of them
    comparisons = []
    for model in loaded:
        comparisons.append(compare(model, **options.given(**settings)))
        if not as_json:
            _print(comparisons[-1])
    if report:
        from sbmlgen.comparison.page import write_comparisons

        write_comparisons(comparisons, report)
        remark(f"Wrote {report}.")
    verdict = _overall(comparisons)
    if as_json:
        each = [comparison.to_dict() for comparison in comparisons]
        print_json(each[0] if len(each) == 1 else {"format_version": 1, "verdict": verdict, "models": each})
    elif len(comparisons) > 1:
        click.echo(f"Overall: {verdict}")
    return _status(comparisons)


@click.command()
@click.argument("first", metavar="RESULTS_A")
@click.argument("second", metavar="RESULTS_B")
@click.option("--species", metavar="X,Y", help="Only these columns.  [default: all, which must match]")
@click.option("--leaping", is_flag=True, help="One side is tau-leaping: allow it the leaping tolerance.")
@options.together(options.alpha, options.as_json)
def diff(first: str, second: str, species: str | None, as_json: bool, **settings: Any) -> int:
    """Compare two result files, or folders of them, from sbmlgen, COPASI, tellurium or GillesPy2."""
    from sbmlgen.comparison.result_diff import diff

    comparison = diff(first, second, species=species, **options.given(**settings))
    if as_json:
        print_json(comparison.to_dict())
    else:
        _print(comparison)
    return _status([comparison])


def _print(comparison: "Comparison") -> None:
    from sbmlgen.analysis.agreement.verdict import CHECK_HEADER

    if comparison.checks:
        print_table(CHECK_HEADER, [check.row for check in comparison.checks])
    for label, reason in comparison.failed.items():
        click.echo(f"Failed: {label}: {reason}")
    by_reason: dict[str, list[str]] = {}
    for label, reason in comparison.left_out.items():
        by_reason.setdefault(reason, []).append(label)
    for reason, labels in by_reason.items():
        click.echo(f"Left out: {', '.join(labels)}: {reason}")
    for note in comparison.notes:
        click.echo(f"Note: {note}")
    if comparison.command:
        click.echo(f"Repeat with: {comparison.command}")
    click.echo(f"{comparison.name}: {comparison.verdict}. {comparison.summary}\n")


def _overall(comparisons: Sequence["Comparison"]) -> str:
    verdicts = {comparison.verdict for comparison in comparisons}
    return next(verdict for verdict in ("differ", "inconclusive", "agree") if verdict in verdicts)


def _status(comparisons: Sequence["Comparison"]) -> int:
    verdict = _overall(comparisons)
    if verdict != "differ" and any(comparison.failed for comparison in comparisons):
        return 3
    return {"agree": 0, "differ": 1, "inconclusive": 4}[verdict]


COMMANDS = (compare, diff)
