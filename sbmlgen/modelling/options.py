"""Generators' options by name, so that a model can be made again with some of them changed."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.model import Model, set_flags
from sbmlgen.modelling.culture import OPTIONS, NamedGrowth, is_culture_option

P = ParamSpec("P")


def defaults(function: Callable[..., Model]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def generator(function: Callable[P, Model]) -> Callable[P, Model]:
    """Make a function's models remember the call that made them."""

    signature = inspect.signature(function)

    @functools.wraps(function)
    def remembering(*args: P.args, **options: P.kwargs) -> Model:
        for key in options.keys() - signature.parameters.keys():
            hint = " For a culture's options, pass growth= a growth law, or use with_values." * is_culture_option(key)
            raise InputError(f"{unknown_name(f'option of {function.__name__}:', key, signature.parameters)}{hint}")
        model = function(*args, **options)
        flat: dict[str, Any] = {key: value for key, value in options.items() if key != "growth"}
        growth = options.get("growth")
        if isinstance(growth, NamedGrowth):
            flat |= {"growth": growth.kind, **growth.options}
        elif isinstance(growth, str):
            flat["growth"] = growth
        expressible = not args and (growth is None or "growth" in flat)
        words = (function.__name__, *set_flags({key: value for key, value in flat.items() if value is not None}))
        recipe = Recipe(remembering, args, options)
        return dataclasses.replace(model, command_words=words if expressible else model.command_words, recipe=recipe)

    return remembering


@dataclass(frozen=True)
class Recipe:
    function: Callable[..., Model]
    args: tuple[object, ...] = ()
    options: Mapping[str, Any] | None = None

    def __call__(self, changes: Mapping[str, object]) -> Model:
        """Keys are the generator's options, its culture's, or else the model's species and parameters."""
        known, options = defaults(self.function), dict(self.options or {})
        culture = {k: v for k, v in changes.items() if k not in known and "growth" in known and is_culture_option(k)}
        earlier = options.get("growth")
        options |= {key: value for key, value in changes.items() if key in known}
        growth = options.get("growth")
        if growth is None or isinstance(growth, str | NamedGrowth):
            kept = earlier.options if isinstance(earlier, NamedGrowth) else {}
            if kept or culture:
                kind = growth.kind if isinstance(growth, NamedGrowth) else growth
                options["growth"] = NamedGrowth(kind=kind, options={**kept, **culture})
        else:
            culture = {}  # the law is an object, so these can only be its parameters in the model
        model = self.function(*self.args, **options)
        if not (rest := {key: value for key, value in changes.items() if key not in known and key not in culture}):
            return model
        network = model.document.network
        for key, value in rest.items():
            if key not in network.variables and key not in network.constants:
                extras = [name for names in OPTIONS.values() for name in names] if "growth" in known else []
                raise unknown_name(f"option of {model.name}:", key, dict.fromkeys([*known, *extras, *network.species]))
            if key in network.species:
                values.whole(key, value)
        return dataclasses.replace(model.with_file_values(rest), recipe=functools.partial(_changed, model, rest))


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
