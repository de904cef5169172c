"""consensus, probability, threshold and steady."""

from typing import Any

import click

from sbmlgen.cli import options
from sbmlgen.cli.output import describe, exit_status, print_comparison, print_json, print_table, remark

_method = click.option(
    "--method",
    metavar="cme|ssa|tau|ode",
    help="Exact, exact runs, tau-leaping or rate equations.  [default: by the model's size]",
)


@click.command()
@click.argument("model")
@options.together(options.model_to_run, options.backend, _method, options.runs("1000"), options.seed)
@click.option("--t-end", metavar="T", help="Runs still going then are undecided.  [default: 100 horizons]")
@click.option("--purity", metavar="SHARE", help="A species has won at this share of all rivals.  [default: 1]")
@click.option("--species", metavar="X,Y", help="The rivals, two or more.  [default: A,B]")
@options.together(options.resources, options.plot, options.as_json)
def consensus(
    model: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    species: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """How likely each species is to win, and how soon. `--backend fsp` is exact."""
    from sbmlgen.questions.consensus import consensus
    from sbmlgen.questions.consensus_result import outcomes_of
    from sbmlgen.results.estimates import NEAR_CERTAIN, chance_text

    result = consensus(
        options.load_model(model, changes, particles_per_unit, settings.pop("rates")),
        species=species,
        **options.given(**settings),
    )
    remark(describe(result.provenance))
    if plot:
        result.plot(plot)
        remark(f"Wrote {plot}.")
    if as_json:
        print_json(result.to_dict())
        return
    source = result.provenance
    mean = "mean time" + f" ({source.time_unit})" * bool(source.time_unit), result.mean_time, 0.0
    rows = []
    for label, e, rest in (*((f"P({label})", e, rest) for label, e, rest in outcomes_of(result)), mean):
        digits = 4 if source.random or e.high - e.low > 1e-5 * e.value else 6
        if rest and not source.random and rest < NEAR_CERTAIN:
            ends = (chance_text(1, digits, rest + change) for change in (e.high - e.low, 0))
        else:
            ends = (f"{end:.{digits}g}" for end in (e.low, e.high))
        rows.append((label, chance_text(e.value, digits, rest) if rest else f"{e.value:.{digits}g}", " to ".join(ends)))
    if source.family == "ode" and not source.random:
        print_table(["", "by the rate equations"], [row[:2] for row in rows])
    else:
        print_table(["", "value", "95% interval" if source.random else "bounds"], rows)
    if source.influence:
        click.echo(source.influence)


def _answer(result: Any, plot: str | None, as_json: bool) -> None:
    remark(describe(result.provenance))
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(result.summary)
    if plot:
        result.plot(plot)
        remark(f"Wrote {plot}.")


@click.command()
@click.argument("model")
@click.option("--of", required=True, metavar="CONDITION", help='The condition, such as "A >= 0.99*(A + B)".')
@click.option("--by", required=True, metavar="T", help="The time, such as 10 or 24h.")
@options.together(options.model_to_run, options.backend, _method, options.runs("1000"), options.seed)
@options.together(options.resources, options.plot, options.as_json)
def probability(
    model: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """The chance that a condition has come true by some time, and when. It is exact if MODEL is small enough."""
    from sbmlgen.questions.probability import probability

    _answer(
        probability(
            options.load_model(model, changes, particles_per_unit, settings.pop("rates")), **options.given(**settings)
        ),
        plot,
        as_json,
    )


@click.command()
@click.argument("model")
@click.option("--vary", required=True, metavar="KEY=LOW..HIGH", help="The option to vary, and its range.")
@click.option("--success", required=True, metavar="P", help="The chance of success that is wanted, such as 0.99.")
@click.option("--purity", metavar="SHARE", help="A has won at this share of all rivals.  [default: 1]")
@click.option(
    "--of", metavar="CONDITION", help="Success is that this comes true.  [default: the gate is right, or A wins]"
)
@click.option("--by", metavar="T", help="The time by which it must.")
@click.option("--species", metavar="X,Y", help="The rivals; success is that the first wins.  [default: A,B]")
@options.together(options.model_to_run, options.backend, _method, options.runs("at most 2000 a value"), options.t_end)
@options.together(options.seed, options.resources, options.plot, options.as_json)
def threshold(
    model: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """The value of an option at which success reaches a level. Exits with 4 if the range holds no one such value."""
    from sbmlgen.questions.threshold import threshold

    source = options.model_to_vary(model, changes, particles_per_unit, [settings["vary"].partition("=")[0].strip()])
    result = threshold(source, **options.given(**settings))
    _answer(result, plot, as_json)
    if result.problem and as_json:
        remark(result.summary)
    return 4 if result.problem else 0


@click.command()
@click.argument("model")
@options.together(options.model_changes, options.selection)
@click.option(
    "--backend",
    multiple=True,
    metavar="NAME",
    help="With several, the states at which they rest are compared.  [default: the first that can]",
)
@click.option("--timeout", metavar="SECONDS", help="Give up on one solution after this long.  [default: 60]")
@options.together(options.output("Save one row as .csv or .tsv, or everything as .json."), options.as_json)
def steady(
    model: str,
    changes: tuple[str, ...],
    particles_per_unit: str | None,
    output: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """The steady state that the rate equations of MODEL run into, and whether it is stable."""
    from sbmlgen.base.files import check_writable
    from sbmlgen.steady_states.finding import steady
    from sbmlgen.steady_states.result import table_separator

    if output:
        check_writable(output)
        table_separator(output)
    result = steady(options.load_model(model, changes, particles_per_unit), **options.given(**settings))
    remark(describe(result.provenance))
    if as_json:
        print_json(result.to_dict())
    else:
        columns, units = result.by_backend or {"value": result.values}, result.provenance.units
        rows = [
            [name + f" ({units.get(name)})" * (name in units), *(f"{own[name]:.9g}" for own in columns.values())]
            for name in result.values
        ]
        print_table(["", *columns], rows)
        click.echo(result.summary)
        if result.comparison:
            click.echo()
            print_comparison(result.comparison)
    if output:
        result.write(output)
        remark(f"Wrote {output}.")
    return exit_status([result.comparison]) if result.comparison else 0


COMMANDS = (consensus, probability, threshold, steady)
