"""circuit and truth."""

import dataclasses
from typing import Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.model_commands import write_model
from sbmlgen.cli.output import describe, print_json, print_table, remark

_design = options.together(
    click.argument("source"),
    click.option(
        "--style",
        metavar="layered|conjugation",
        help="Layer by layer, or all at once in one flask.  [default: layered]",
    ),
    click.option("--gates", metavar="any|nand", help="Any two-input gates, or NAND alone.  [default: any]"),
    click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="n, error, alpha, gamma, delta, cells, amplifier, growth, …",
    ),
)


@click.command()
@_design
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="NAME=BIT",
    help="An input's value; a Verilog bus takes a number.  [default: 0]",
)
@click.option("--level", metavar="L3V2|L3V1|L2V4", help="SBML level and version.  [default: L3V2]")
@options.output("Where to write.  [default: standard output]")
def circuit(
    source: str, changes: tuple[str, ...], inputs: tuple[str, ...], output: str | None, **settings: Any
) -> None:
    """Compile logic to SBML. SOURCE is text such as "y = a ^ b", or a .csv, .bench or .v file."""
    from sbmlgen.circuits.compiler import circuit
    from sbmlgen.modelling.options import Recipe, parse_assignments

    chosen = {"inputs": parse_assignments(inputs, "--input"), **options.given(**settings)}
    chosen |= parse_assignments(changes, "--set")
    model = Recipe(circuit, (source,))(chosen)
    write_model(model, output)
    outputs = " ".join(f"{name}={bit}" for name, bit in list(model.annotation.expected.items())[:40])
    remark(f"The right outputs are {outputs}." + " All inputs are 0; set them with --input." * (not inputs))


@click.command()
@_design
@options.together(
    options.backend,
    options.method,
    options.runs("100 a row; 20 for conjugation or over 32 rows"),
    options.t_end,
    options.seed,
)
@click.option("--rows", metavar="N", help="With more input combinations than this, try a sample.  [default: 100]")
@click.option(
    "--required", metavar="SHARE", help="The share of runs in which an output must be right.  [default: 0.99]"
)
@options.together(options.thresholds, options.resources, options.report, options.as_json)
def truth(source: str, changes: tuple[str, ...], report: str | None, as_json: bool, **settings: Any) -> int:
    """Simulate a circuit on every input, and compare with its logic. Exits with 1 if a row fails."""
    from sbmlgen.base.files import check_writable
    from sbmlgen.circuits.verification import truth
    from sbmlgen.modelling.options import parse_assignments

    if report:
        check_writable(report)
    result = truth(source, changes=parse_assignments(changes, "--set"), **options.given(**settings))
    remark(describe(dataclasses.replace(result.provenance, seed=result.provenance.seed and result.seed)))
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(*result.table())
        click.echo(result.summary)
    if report:
        result.write_report(report)
        remark(f"Wrote {report}.")
    return 0 if result.passed else 1


COMMANDS = (circuit, truth)
