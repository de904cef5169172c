"""run and backends."""

import sys
from typing import TYPE_CHECKING, Any

import click

from sbmlgen.base.errors import InputError
from sbmlgen.cli import options
from sbmlgen.cli.output import describe, print_json, print_table, remark

if TYPE_CHECKING:
    from sbmlgen.results.time_course import Result

_SUMMARY_ROWS, _SUMMARY_COLUMNS = 11, 8


@click.command()
@click.argument("model")
@options.together(options.model_to_run, options.backend, options.method, options.runs("1"), options.t_end)
@options.together(options.points(101), options.recording, options.seed, options.until, options.resources)
@click.option("--rtol", metavar="TOLERANCE", help="The relative tolerance of the ODE.  [default: 1e-10]")
@options.output("Save every run as .csv, .tsv or .parquet; - prints CSV.  [default: print a summary]")
@options.plot
@click.option(
    "--plot-kind",
    type=click.Choice(["bands", "runs", "final", "phase"]),
    help="Means with bands, single runs, the final distribution, or the phase plane.  [default: by the result]",
)
@click.option("--plot-species", metavar="X,Y", help="The columns to plot.  [default: the 16 largest]")
@click.option("--plot-log", is_flag=True, help="Use logarithmic axes.")
def run(
    model: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    output: str | None,
    plot: str | None,
    plot_kind: str | None,
    plot_species: str | None,
    plot_log: bool,
    **settings: Any,
) -> None:
    """Simulate MODEL."""
    from sbmlgen.results.time_course import check_table_path
    from sbmlgen.running.simulation import simulate

    if not plot and (plot_kind or plot_species or plot_log):
        raise InputError("The options of a plot need a file to draw it in. Add --plot FILE.png.")
    if output not in (None, "-"):
        check_table_path(str(output))
    result = simulate(
        options.load_model(model, changes, particles_per_unit, settings.pop("rates")), **options.given(**settings)
    )
    remark(describe(result.provenance))
    if output == "-":
        result.to_frame().to_csv(sys.stdout, index=False, lineterminator="\n")
    elif output:
        result.write(output)
    else:
        _print_summary(result)
    if plot:
        result.plot(plot, kind=plot_kind, species=plot_species, log=plot_log)
    if written := [path for path in (output, plot) if path not in (None, "-")]:
        remark(f"Wrote {' and '.join(map(str, written))}.")


def _print_summary(result: "Result") -> None:
    import numpy as np

    mean, sd = result.mean().to_numpy(), result.sd().to_numpy()
    spread = result.provenance.runs != 1
    rows = np.unique(np.linspace(0, len(result.times) - 1, _SUMMARY_ROWS).round().astype(int))

    def cell(t: int, s: int) -> str:
        return f"{mean[t, s]:.6g}" + f" ± {sd[t, s]:.3g}" * spread

    columns = range(len(result.species))
    labels = [
        f"{name} ({unit})" if (unit := result.units.get(name, "item")) != "item" else name for name in result.species
    ]
    if len(columns) <= _SUMMARY_COLUMNS:
        print_table(["time", *labels], [(f"{result.times[t]:g}", *(cell(t, s) for s in columns)) for t in rows])
    else:
        ends = rows[[0, len(rows) // 2, -1]]
        print_table(
            ["column", *(f"t = {result.times[t]:g}" for t in ends)],
            [(labels[s], *(cell(t, s) for t in ends)) for s in columns],
        )
    if (stops := getattr(result, "stop_times", None)) is not None:
        stopped = stops[~np.isnan(stops)]
        click.echo(
            f"{len(stopped):,} of {len(stops):,} runs stopped"
            + (f", at a mean time of {stopped.mean():.6g}." if len(stopped) else ".")
        )
    if (chance := getattr(result, "stopped", None)) is not None:
        click.echo(f"The chance of having stopped by the end is {chance[-1]:.6g}.")
    remark("Shown: mean ± SD. " * spread + "Save all values with -o FILE.csv.")


@click.command()
@options.as_json
def backends(as_json: bool) -> None:
    """List the backends, their versions and what they can do."""
    from sbmlgen.engine.registry import all_backends

    listing: list[dict[str, Any]] = [
        {
            "name": backend.name,
            "title": backend.title or backend.name,
            "version": backend.version(),
            "methods": {
                method: sorted(feature.name.lower() for feature in able.features) + ["until"] * able.stops
                for method, able in backend.abilities.items()
            },
        }
        for backend in all_backends()
    ]
    if as_json:
        print_json(listing)
    else:
        print_table(
            ["Backend", "Simulator", "Version", "Methods"],
            [(b["name"], b["title"], b["version"], ", ".join(b["methods"])) for b in listing],
        )


COMMANDS = (run, backends)
