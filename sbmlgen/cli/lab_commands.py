"""growth."""

from pathlib import Path
from typing import Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.output import print_json, print_table, remark


@click.command()
@click.argument("plate")
@options.output("Where to write rates.csv, wells.csv, draws.csv and report.html.", required=True, metavar="DIR")
@click.option(
    "--layout",
    metavar="FILE",
    help="The strain in each well, or blank: a grid, or the columns well and strain.  [default: each well on its own]",
)
@click.option("--channel", metavar="NAME", help="The readings to fit.  [default: the optical density]")
@click.option("--time-unit", metavar="s|min|h", help="For a table whose times have no unit.")
@click.option("--t-end", metavar="TIME", help="Use no readings after this time, such as 12h.")
@options.together(options.seed, options.as_json)
def growth(plate: str, output: str, as_json: bool, **settings: Any) -> int:
    """Estimate the growth rate, doubling time, capacity and lag of each strain from a plate reader's file."""
    from sbmlgen.lab.growth import growth

    found = growth(plate, output, **options.given(**settings))
    if as_json:
        print_json(found.to_dict())
    else:
        print_table(found.header(), found.rows())
        click.echo(f"\nIn brackets are 95% intervals. {found.summary}")
    remark(f"Wrote {Path(output, 'report.html')}, with the tables and draws beside it. The seed is {found.seed}.")
    return 0


COMMANDS = (growth,)
