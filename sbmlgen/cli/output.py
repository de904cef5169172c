"""Results to standard output, and remarks to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from sbmlgen.agreement.verdict import Agreement
    from sbmlgen.results.provenance import Provenance

_TONES = {
    "pass": "blue",
    "agree": "blue",
    "holds": "blue",
    "fail": "bold red",
    "differ": "bold red",
    "error": "bold red",
}


def remark(text: str) -> None:
    click.echo(text, err=True)


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(Text(name), overflow="fold") for name in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell), _TONES.get(str(cell), "")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)  # a pipe gets one row a line
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def describe(source: "Provenance") -> str:
    parts = [f"{source.model}: {source.backend} {source.method}"]
    if source.seed is not None:
        parts += [f"{source.runs:,} run" + "s" * (source.runs != 1), f"seed {source.seed}"]
    if "leaked" in source.settings:
        parts += [f"{source.settings['states']:,} states", f"leaked probability {source.settings['leaked']:.1e}"]
    return ", ".join(parts)


def print_comparison(comparison: "Agreement") -> None:
    from sbmlgen.agreement.verdict import CHECK_HEADER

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


def exit_status(comparisons: Sequence["Agreement"]) -> int:
    verdicts = {comparison.verdict for comparison in comparisons}
    if "differ" in verdicts:
        return 1
    errors = [3 if comparison.failed else getattr(comparison, "error_status", 0) for comparison in comparisons]
    return max(errors) or 4 * ("inconclusive" in verdicts)
