"""generate, check and export."""

from pathlib import Path
from typing import Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.output import print_json, print_table, remark


class _WithGeneratorOptions(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from sbmlgen.modelling.generators import GENERATORS
        from sbmlgen.modelling.options import defaults

        def spelt(function: Any) -> str:
            shown = {key: value for key, value in defaults(function).items() if key != "level" and value is not None}
            return " ".join(
                f"{key}={value if isinstance(value, str) else format(value, 'g')}" for key, value in shown.items()
            )

        with formatter.section("Generators"):
            formatter.write_dl(
                [
                    (name, f"{str(function.__doc__).splitlines()[0]} {spelt(function)}")
                    for name, function in GENERATORS.items()
                ]
            )
        with formatter.section("Cultures"):
            formatter.write_text(
                "growth=exponential|logistic|resource|chemostat|monod, with capacity, resource, k, "
                "half_saturation, flow and inflow. "
                "gamma_B=0.9 gives the species B its own growth rate. Options take units: volume=200uL A=0.05OD "
                "capacity=1e9/mL doubling=25min doubling_B=27min delta=1e-9mL/h cells_per_od=8e8. "
                "Transfers: dilute=100 every=8h transfers=2. Also: total=0.05OD mix=0.6 lag=1h medium_R=1e9/mL "
                "A_to_B=0.01. A value can be uncertain: doubling_A=27min+-5%."
            )


@click.command(cls=_WithGeneratorOptions)
@click.argument("name")
@options.changes
@click.option("--level", metavar="L3V2|L3V1|L2V4", help="SBML level and version.  [default: L3V2]")
@options.output("Where to write.  [default: standard output]")
def generate(name: str, changes: tuple[str, ...], level: str | None, output: str | None) -> None:
    """Write one of the paper's models as SBML. The NAME `all` writes the standard set into the folder -o."""
    from sbmlgen.base.errors import InputError, unknown_name
    from sbmlgen.modelling.generators import GENERATORS, standard_set
    from sbmlgen.modelling.options import Recipe, parse_assignments

    wanted = parse_assignments(changes, "--set") | options.given(level=level)
    if name == "all":
        if output is None:
            raise InputError("`generate all` writes several files. Name their folder with -o.")
        for file, model in {file: model.with_values(wanted) for file, model in standard_set().items()}.items():
            model.write(Path(output, file))
        remark(f"Wrote the standard models to {output}.")
    elif name not in GENERATORS:
        raise unknown_name("generator", name, GENERATORS)
    else:
        write_model(Recipe(GENERATORS[name])(wanted), output)


def write_model(model: Any, output: str | None) -> None:
    if output in (None, "-"):
        click.echo(model.sbml.encode(), nl=False)
    else:
        model.write(output)
        remark(f"Wrote {output}.")


@click.command()
@click.argument("model", metavar="MODEL...", nargs=-1, required=True)
@options.model_changes
@click.option("--strict", is_flag=True, help="Also fail if no backend can run a model.")
@options.as_json
def check(
    model: tuple[str, ...], changes: tuple[str, ...], particles_per_unit: Any, strict: bool, as_json: bool
) -> int:
    """List what is invalid in each MODEL, and what each simulator would get wrong if it opened the file directly.

    A folder or an archive stands for the models in it.
    """
    from sbmlgen.checking import check
    from sbmlgen.loading.folders import is_folder, models_in
    from sbmlgen.loading.models import Unloaded
    from sbmlgen.modelling.options import parse_assignments

    many, values = len(model) > 1 or is_folder(model[0]), parse_assignments(changes, "--set")
    sources: list[Any] = list(model)
    if changes or particles_per_unit:
        sources = [Unloaded(str(name), values, particles_per_unit) for name in models_in(model)]
        sources = sources if many else [options.load_model(model[0], changes, particles_per_unit)]
    report = check(sources if many else sources[0], strict=strict)
    if as_json:
        print_json(report.to_dict())
        return 0 if report.valid else 2
    for part in report.models or [report]:
        errors = {finding.code for finding in part.findings if finding.severity == "error"}
        state = "valid SBML, but cannot be run" if errors == {"unrunnable"} else "not " * bool(errors) + "valid SBML"
        click.echo(f"{part.name} is {state}.\n")
        rows = [(f.tool, f.severity, f.element, f"{f.problem} {f.remedy}".strip()) for f in part.findings]
        print_table(["Tool", "Severity", "Where", "Problem and remedy"], rows)
    if report.models:
        failed = [part.name for part in report.models if not part.valid]
        click.echo(f"{len(report.models) - len(failed)} of {len(report.models)} models pass.")
        for name in failed:
            click.echo(f"Failed: {name}")
    return 0 if report.valid else 2


@click.command()
@click.argument("model")
@click.option("--to", metavar="TARGET", help="sbml, copasi, tellurium, antimony or omex.  [default: by the suffix]")
@options.output("Where to write.", required=True)
@options.together(options.model_to_run, options.method, options.runs("1"), options.t_end, options.points(101))
@options.together(options.recording, options.seed, options.until)
@click.option("--level", metavar="L3V2|L3V1|L2V4", help="For sbml: convert to this level.")
@click.option(
    "--portable", is_flag=True, help="For sbml: rewrite so that each simulator's own importer reads it correctly."
)
def export(model: str, output: str, changes: tuple[str, ...], particles_per_unit: str | None, **settings: Any) -> None:
    """Write MODEL for COPASI, tellurium or another tool, ready to run there."""
    from sbmlgen.exchange.exporting import export

    export(
        options.load_model(model, changes, particles_per_unit, settings.pop("rates")),
        output,
        **options.given(**settings),
    )
    remark(f"Wrote {output}.")


COMMANDS = (generate, check, export)
