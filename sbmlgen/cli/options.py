"""Options that several commands share. Numbers stay text here, so that the library's checks word every error."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from sbmlgen.loading.models import Unloaded
    from sbmlgen.model import Model

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def runs(default: str) -> Decorator:
    return click.option("--runs", metavar="N", help=f"Stochastic runs.  [default: {default}]")


def points(default: int) -> Decorator:
    return click.option("--points", metavar="P", help=f"Evenly spaced output times.  [default: {default}]")


def output(help: str, *, required: bool = False, metavar: str = "FILE") -> Decorator:
    return click.option("-o", "--output", metavar=metavar, required=required, help=help)


changes = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="A generator's option, a species or a parameter. 5+-10% is uncertain.",
)
model_changes = together(
    changes,
    click.option(
        "--particles-per-unit", metavar="N", help="Particles in one unit of amount, for a model that is not in counts."
    ),
)
rates = click.option(
    "--rates",
    multiple=True,
    metavar="DIR",
    help="A folder of `fit` or `growth`, from whose draws each run takes values.",
)
model_to_run = together(model_changes, rates)
backend = click.option(
    "--backend", metavar="NAME", help="A simulator that `sbmlgen backends` lists.  [default: the first that can]"
)
method = click.option(
    "--method", metavar="ssa|tau|ode", help="Exact, tau-leaping or rate equations.  [default: by the model's size]"
)
t_end = click.option("--t-end", metavar="T", help="End time, such as 10 or 8h.  [default: the model's horizon]")
selection = together(
    click.option(
        "--select",
        multiple=True,
        metavar="WHAT",
        help="A column: a species S, its concentration [S], a parameter, compartment or reaction, or name=formula.",
    ),
    click.option("--concentrations", is_flag=True, help="Report species as concentrations rather than amounts."),
)
times = click.option("--times", metavar="T,T,...", help="The output times, in place of an even grid.")
recording = together(
    selection,
    click.option("--t-start", metavar="T", help="The first output time. The model still starts at 0.  [default: 0]"),
    times,
)
seed = click.option("--seed", metavar="S", help="Makes the result repeatable.  [default: random]")
until = click.option("--until", metavar="CONDITION", help='Stop each run when this holds, as in "A == 0 || B == 0".')
resources = together(
    click.option(
        "--workers", metavar="W", help="Threads or processes; the result does not depend on it.  [default: as needed]"
    ),
    click.option("--timeout", metavar="SECONDS", help="Give up on a simulator after this long."),
)
thresholds = together(
    click.option("--min-cells", metavar="N", help="A signal with fewer cells is undefined.  [default: 50]"),
    click.option("--min-purity", metavar="SHARE", help="So is one with no rail above this share.  [default: 0.75]"),
)


def _checked_plot(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    """Fail before long work, not after it."""
    if path:
        from sbmlgen.results.plotting import check_plot_path

        check_plot_path(path)
    return path


plot = click.option("--plot", metavar="FILE", callback=_checked_plot, help="Save a plot as .png, .svg or .pdf.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
alpha = click.option("--alpha", metavar="RATE", help="Overall false-alarm rate.  [default: 0.01]")
report = click.option("--report", metavar="FILE.html", help="Write a self-contained report.")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None and value != ()}


def load_model(
    source: str, changes: tuple[str, ...], particles_per_unit: Any = None, rates: tuple[str, ...] = ()
) -> "Model":
    from sbmlgen.loading.models import load
    from sbmlgen.modelling.options import parse_assignments

    return load(
        source, changes=parse_assignments(changes, "--set"), particles_per_unit=particles_per_unit, rates=rates or None
    )


def model_to_vary(source: str, changes: tuple[str, ...], particles_per_unit: Any, varied: Iterable[str]) -> "Unloaded":
    """Not yet loaded, as it may be complete only with the varied values."""
    from sbmlgen.base.feedback import notice
    from sbmlgen.base.option_names import alternative_to
    from sbmlgen.base.uncertain import is_uncertain
    from sbmlgen.loading.models import Unloaded
    from sbmlgen.modelling.generators import GENERATORS
    from sbmlgen.modelling.options import parse_assignments

    fixed = parse_assignments(changes, "--set")
    for key in (key for key in varied if key in fixed and not is_uncertain(fixed[key])):
        notice(f"{key} is both set and varied, so the value that is set has no effect.")
    for key in (key for key in varied if alternative_to(key) in fixed and source in GENERATORS):
        notice(f"Varying {key} replaces {alternative_to(key)}, whose value can then only set the default end time.")
    return Unloaded(source, fixed, particles_per_unit)
