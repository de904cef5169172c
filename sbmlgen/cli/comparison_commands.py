"""compare and diff."""

from collections import Counter
from typing import Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.output import exit_status, print_comparison, print_json, print_table, remark

_MOST_SHOWN_IN_FULL = 5


@click.command()
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@options.model_to_run
@click.option("--backend", "backends", multiple=True, metavar="NAME", help="Only these backends.  [default: all]")
@click.option("--method", "methods", multiple=True, metavar="ssa|tau|ode", help="Only these methods.  [default: all]")
@options.together(
    options.runs("1000, or as many as fit the budget"), options.t_end, options.points(21), options.seed, options.alpha
)
@options.recording
@click.option("--as-is", is_flag=True, help="Also run each simulator through its own importer, uncorrected.")
@click.option("--budget", metavar="SECONDS", help="Leave out what would take longer.  [default: 8, or 40 with --runs]")
@options.together(options.resources, options.report, options.as_json)
def compare(
    models: tuple[str, ...],
    changes: tuple[str, ...],
    particles_per_unit: Any,
    report: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Run each MODEL on every backend that can, and say whether they agree. A folder stands for the models in it."""
    from sbmlgen.agreement.verdict import OVERVIEW_HEADER
    from sbmlgen.base.files import check_writable
    from sbmlgen.comparison.compare import compare
    from sbmlgen.loading.folders import is_folder, models_in
    from sbmlgen.loading.models import Unloaded
    from sbmlgen.modelling.options import parse_assignments

    if report:
        check_writable(report)
    values, rates = parse_assignments(changes, "--set"), settings.pop("rates") or None
    sources = [Unloaded(str(name), values, particles_per_unit, rates) for name in models_in(models)]
    many = len(models) > 1 or is_folder(models[0])
    chosen = options.given(**settings)
    found = compare(sources, **chosen) if many else compare(sources[0], **chosen)
    comparisons = found if isinstance(found, list) else [found]
    if as_json:
        print_json(found.to_dict())
    else:
        for comparison in comparisons if len(comparisons) <= _MOST_SHOWN_IN_FULL else ():
            print_comparison(comparison)
        if many:
            print_table(OVERVIEW_HEADER, [comparison.overview for comparison in comparisons])
            counts = Counter(comparison.verdict for comparison in comparisons)
            click.echo(f"Overall: {found.verdict} ({', '.join(f'{n} {word}' for word, n in sorted(counts.items()))})")
    if report:
        found.write_report(report)
        remark(f"Wrote {report}.")
    return exit_status(comparisons)


@click.command()
@click.argument("first", metavar="RESULTS_A")
@click.argument("second", metavar="RESULTS_B")
@click.option("--species", metavar="X,Y", help="Only these columns.  [default: all, which must match]")
@click.option("--select", multiple=True, metavar="COLUMN", help="Only this column, such as A or [A].")
@click.option("--leaping", is_flag=True, help="One side is tau-leaping: allow it the leaping tolerance.")
@options.together(options.alpha, options.as_json)
def diff(first: str, second: str, species: str | None, as_json: bool, **settings: Any) -> int:
    """Compare two result files, or folders of them, from sbmlgen, COPASI, tellurium or GillesPy2."""
    from sbmlgen.comparison.result_diff import diff

    comparison = diff(first, second, species=species, **options.given(**settings))
    if as_json:
        print_json(comparison.to_dict())
    else:
        print_comparison(comparison)
    return exit_status([comparison])


COMMANDS = (compare, diff)
