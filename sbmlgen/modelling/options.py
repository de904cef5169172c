"""Generators' options by name, so that a model can be made again with some of them changed."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit
from sbmlgen.base.uncertain import uncertain_among
from sbmlgen.model import Model, at_means, set_flags
from sbmlgen.modelling import culture
from sbmlgen.modelling import vessel as vessels
from sbmlgen.modelling.composition import Composition
from sbmlgen.modelling.fitted_rates import Rates, with_uncertainty
from sbmlgen.modelling.growth import Growth


@functools.cache
def defaults(function: Callable[..., Model]) -> Mapping[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def _culture_options(function: Callable[..., Model]) -> list[str]:
    own = defaults(function)
    laws = [name for names in culture.OPTIONS.values() for name in names] if "growth" in own else []
    inoculum = vessels.INOCULUM if "growth" in own and "error" not in own else ()  # a gate's cells follow its inputs
    return list(dict.fromkeys([*vessels.OPTIONS, "doubling", *laws, *inoculum]))


def _takes(function: Callable[..., Model], key: str) -> bool:
    own = defaults(function)
    # A circuit's signals may have any names, such as lag or a_to_b.
    of_a_species = key.startswith(("gamma_", "doubling_")) or vessels.is_option(key) and "style" not in own
    per_species = "growth" in own and of_a_species and key not in vessels.INOCULUM
    return key in own or key in _culture_options(function) or per_species


def generator(
    function: Callable[..., Model],
    usual: Callable[[Mapping[str, Any]], Mapping[str, Any]] = lambda options: {},
) -> Callable[..., Model]:
    """Give a function the culture's options, and make its models remember the call that made them.

    The function gets plain numbers, and the `vessel`. `usual` gives defaults that depend on other options, and may
    give the `seconds` that its unit of time lasts.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def remembering(*args: Any, rates: Rates | None = None, **options: Any) -> Model:
        for key in (key for key in options if not _takes(remembering, key) and key not in signature.parameters):
            raise unknown_name(
                f"option of {function.__name__}:", key, [*defaults(remembering), *_culture_options(remembering)]
            )
        own, growth = defaults(remembering), options.get("growth")
        law = uncertain_among(growth.options()) if isinstance(growth, Growth) else {}
        if rates is not None or law or uncertain_among(options):
            return with_uncertainty(Recipe(remembering, args), options | law, rates)
        _check_inoculum(options, own)
        plain, vessel = culture.in_model_units(options, {**own, **usual(options)})
        if vessel.millilitres and "growth" in own and "capacity" not in own:
            _mention_unbounded_growth(options)
        model = function(*args, **culture.with_named_growth(plain, own), vessel=vessel)
        if any(key.startswith("gamma_") for key in plain):
            _mention_unused_shared_rate(options, model)
        elif options.get("growth") in ("resource", "chemostat") and options.get("k") is not None and "k" not in own:
            _mention_rate_replaced_by_k(options)
        words = (function.__name__, *set_flags({key: value for key, value in options.items() if value is not None}))
        expressible = not args and not isinstance(options.get("growth"), Growth)
        recipe = Recipe(remembering, args, options)
        return dataclasses.replace(model, command_words=words if expressible else model.command_words, recipe=recipe)

    shown = [parameter for parameter in signature.parameters.values() if parameter.name != "vessel"]
    shown.append(inspect.Parameter("culture", inspect.Parameter.VAR_KEYWORD))
    vars(remembering)["__signature__"] = signature.replace(parameters=shown)
    return remembering


def _check_inoculum(options: Mapping[str, Any], own: Mapping[str, Any]) -> None:
    """A default of a few cells is no proportion that the user meant."""
    if all(options.get(key) is None for key in vessels.INOCULUM):
        return
    strains = [key for key in own if key.isupper() and key in culture.COUNT_OPTIONS]
    given = [key for key in strains if options.get(key) is not None and options[key] not in (0, "0")]
    if given and (lacking := " and ".join(key for key in strains if options.get(key) is None and own[key])):
        if options.get("total") is not None:
            raise InputError(f"total scales all strains in proportion, but {lacking} has no amount. Set that too.")
        if any(has_unit(options[key]) for key in given):
            notice(f"mix divides the sum of the strains anew, in which {lacking} has only its default of a few cells.")


def _mention_unbounded_growth(options: Mapping[str, Any]) -> None:
    if all(options.get(key) is None for key in ("growth", "capacity", "half_saturation")):
        notice(
            "The culture has no capacity, so it can grow to any density. Set one, as in capacity=1e9/mL, "
            "or set growth=exponential if you mean this."
        )


def _mention_unused_shared_rate(options: Mapping[str, Any], model: Model) -> None:
    for key in (key for key in ("gamma", "doubling") if options.get(key) is not None):
        if "gamma" in model.document.quantities and not model.document.is_read("gamma"):
            notice(f"{key} has no effect, as every species has a growth rate of its own.")


def _mention_rate_replaced_by_k(options: Mapping[str, Any]) -> None:
    if options["growth"] == "resource" or options.get("flow") is not None:  # otherwise it sets the flow
        for key in (key for key in ("gamma", "doubling") if options.get(key) is not None):
            notice(f"{key} has no effect on growth, as the cells divide at k times the resource.")


@dataclass(frozen=True)
class Recipe:
    function: Callable[..., Model]
    args: tuple[object, ...] = ()
    options: Mapping[str, Any] | None = None

    def __call__(self, changes: Mapping[str, object]) -> Model:
        """Keys are the generator's options, its culture's, or else the model's species and parameters."""
        options, known = dict(self.options or {}), defaults(self.function)
        taken = {key: value for key, value in changes.items() if _takes(self.function, key)}
        rest = {key: value for key, value in changes.items() if key not in taken}
        if isinstance(growth := taken.get("growth", options.get("growth")), Growth):
            law = {key: x for key, x in changes.items() if growth.takes(key) and (key != "k" or "k" not in known)}
            taken = {key: x for key, x in taken.items() if key not in law and (key in known or vessels.is_option(key))}
            rest = {key: value for key, value in changes.items() if key not in (*taken, *law)}
            taken["growth"] = growth.with_options(law) if law else growth
        for key in taken:  # a growth rate replaces a doubling time, and the other way round
            options.pop(alternative_to(key), None)
        model = self.function(*self.args, **options | taken)
        if not rest:
            return model
        network = model.document.network
        for key, value in rest.items():
            if key not in network.start_values:
                choices = [*known, *_culture_options(self.function), *network.species]
                raise unknown_name(f"option of {model.name}:", key, dict.fromkeys(choices))
            if key in network.species and not has_unit(value):
                values.count(key, value)
        return dataclasses.replace(model.with_file_values(rest), recipe=functools.partial(_changed, model, rest))


def is_generated(model: Model) -> bool:
    """Whether `with_values` takes a generator's options."""
    recipe = at_means(model).recipe
    return isinstance(recipe, Recipe) or getattr(recipe, "func", None) is _changed


def takes_option(model: Model, key: str) -> bool:
    """Whether the generator that made the model has that option."""
    recipe = at_means(model).recipe
    if isinstance(recipe, Composition):
        return recipe.takes(key)
    if isinstance(recipe, functools.partial) and recipe.func is _changed:
        return takes_option(recipe.args[0], key)
    return isinstance(recipe, Recipe) and _takes(recipe.function, key)


def _changed(model: Model, earlier: Mapping[str, object], later: Mapping[str, object]) -> Model:
    return model.with_values({**earlier, **later})


def parse_assignments(pairs: tuple[str, ...], flag: str) -> dict[str, str]:
    parsed = {}
    for pair in pairs:
        key, separator, value = (part.strip() for part in pair.partition("="))
        if not (key and separator and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {pair!r}.")
        if key in parsed:
            raise InputError(f"{flag} names {key!r} twice. Give it once.")
        parsed[key] = value
    return parsed
