"""A model: an SBML text, and what runs of it should do by default."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from sbmlgen.base.display import Displayed, Table, frame_table
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath, as_path, write_text
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit
from sbmlgen.base.uncertain import Uncertain, at_their_means, uncertain_among, with_spread
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.document import Document

if TYPE_CHECKING:
    import pandas as pd

_PARTS = ("species", "reactions", "parameters", "events")
Remake = Callable[[Mapping[str, object]], "Model"]


@dataclass(frozen=True)
class RunDefaults:
    """The time course that came with an archive or a COPASI file."""

    t_end: float | None = None
    points: int | None = None
    method: str | None = None
    runs: int | None = None
    seed: int | None = None
    t_start: float = 0.0
    times: tuple[float, ...] = ()  # if they are not evenly spaced
    rtol: float | None = None  # used if it is tighter than ours
    chained: bool = False  # each repeat is to go on from the end of the last
    steady_start: bool = False  # the start values are a steady state for the file's own values


class KnownSbml(str):
    """SBML text whose writer can give its reading, in less time than reading it takes."""

    read: Callable[[], Document]

    def __new__(cls, text: str, read: Callable[[], Document]) -> "KnownSbml":
        known = super().__new__(cls, text)
        known.read = read
        return known

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def set_flags(changes: Mapping[str, object]) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model(Displayed):
    """An SBML model. It is made by a generator, `compose`, `circuit` or `load`, and never changes afterwards.

    Attributes
    ----------
    name : str
        The generator's name, or the file's.

    Examples
    --------
    >>> sbmlgen.ab().to_frame("reactions").equation.tolist()
    ['A + B → ∅', 'A → 2 A', 'B → 2 B']
    """

    source: str | Document
    name: str
    annotation: Annotation
    defaults: RunDefaults
    command_words: tuple[str, ...]  # how the command line would name this model
    recipe: Remake | None  # makes the model again with other options

    def __init__(
        self,
        source: str | Document,
        name: str,
        annotation: Annotation,
        defaults: RunDefaults | None = None,
        command_words: Sequence[str] = (),
        recipe: Remake | None = None,
    ) -> None:
        vars(self).update(source=source, name=name, annotation=annotation, defaults=defaults or RunDefaults())
        vars(self).update(command_words=tuple(command_words) or (name,), recipe=recipe)

    def __getstate__(self) -> dict[str, object]:
        return vars(self).copy()  # while one thread pickles the model, another may add its document

    def _headline(self) -> str:
        return self.name

    def _tables(self) -> list[Table]:
        return [frame_table(self.to_frame(part)) for part in _PARTS]

    def to_frame(self, part: str = "species") -> "pd.DataFrame":
        """The `part` "species", "reactions" with their kinetic laws, "parameters" with their units, or "events"."""
        from sbmlgen.sbml import listing

        if part not in _PARTS:
            raise unknown_name("part of a model", part, _PARTS)
        frame: pd.DataFrame = getattr(listing, part)(self.document)
        return frame

    @property
    def sbml(self) -> str:
        """The SBML text."""
        return str(self.source) if isinstance(self.source, str) else self.source.sbml

    @property
    def horizon(self) -> float | None:
        """The end time of a run that names none."""
        return self.defaults.t_end or self.annotation.horizon

    @property
    def species(self) -> tuple[str, ...]:
        """The ids of the species."""
        return self.document.network.species

    def write(self, path: FilePath) -> None:
        """Save the SBML to `path`."""
        if as_path(path).suffix.lower() in (".cps", ".ant", ".py", ".omex"):
            raise InputError(f"This writes SBML, which {path} does not name. End it in .xml, or use `sbmlgen export`.")
        write_text(path, self.sbml)

    def with_values(self, changes: Mapping[str, object]) -> "Model":
        """A copy with `changes` to generator options, parameters or start amounts, such as {"gamma": 2}.

        A value such as "27min+-5%" is uncertain, and each run draws its own.
        """
        if not isinstance(changes, Mapping):
            raise InputError('Changes map names to values, such as {"gamma": 2}.')
        if not changes:
            return self
        if uncertain_among(changes) and not isinstance(self.recipe, _WithUncertainty):
            return _WithUncertainty(self, {})(changes)
        return self.recipe(changes) if self.recipe else self.with_file_values(changes)

    def with_file_values(self, changes: Mapping[str, object]) -> "Model":
        """A copy with the `changes` made to the SBML's own values, even where a generator has such an option."""
        if self.defaults.steady_start:
            notice(
                f"{self.name} starts in the steady state that COPASI found for the file's own values, which a change "
                "here does not move. To start in a new steady state, make the change in COPASI."
            )
        words = (*self.command_words, *set_flags(changes))
        # A concentration that was set is meant in whatever volume is set later.
        recipe = functools.partial(_with_both, self, dict(changes)) if any(map(has_unit, changes.values())) else None
        return dataclasses.replace(self, source=self.document.with_values(changes), command_words=words, recipe=recipe)

    @cached_property
    def document(self) -> Document:
        """The SBML as sbmlgen has read it."""
        if isinstance(self.source, KnownSbml) and (known := self.source.read()).origin == self.name:
            return known
        return Document(self.source, self.name) if isinstance(self.source, str) else self.source


def _with_both(model: Model, earlier: Mapping[str, object], later: Mapping[str, object]) -> Model:
    return model.with_file_values({**earlier, **later})


@dataclass(frozen=True)
class _WithUncertainty:
    means: Model
    uncertain: Mapping[str, Uncertain]

    def __call__(self, changes: Mapping[str, object]) -> Model:
        from sbmlgen.sbml.uncertain_values import with_draws

        kept = {
            key: x for key, x in self.uncertain.items() if key not in changes and alternative_to(key) not in changes
        }
        means, uncertain = self.means.with_values(at_their_means(changes)), kept | with_spread(uncertain_among(changes))
        if not uncertain:
            return means
        document = with_draws(means.document, uncertain, lambda others: means.with_values(others).document)
        words = _words_with(means.command_words, uncertain)
        return dataclasses.replace(
            means, source=document, command_words=words, recipe=_WithUncertainty(means, uncertain)
        )


def _words_with(words: Sequence[str], uncertain: Mapping[str, Uncertain]) -> tuple[str, ...]:
    pairs = (pair for pair in zip(words[1::2], words[2::2], strict=False) if pair[1].partition("=")[0] not in uncertain)
    fits = (("--rates", source) for source in dict.fromkeys(x.source for x in uncertain.values() if x.draws))
    typed = set_flags({key: value for key, value in uncertain.items() if not value.draws})
    return (*words[:1], *itertools.chain(*pairs, typed, *fits))


def at_means(model: Model) -> Model:
    """Without the uncertainty of its values."""
    if isinstance(model.recipe, _WithUncertainty):
        return model.recipe.means
    return model


def without_uncertainty(model: Model) -> Model:
    """The same, also for a file that was written with it."""
    means = at_means(model)
    factors = dict.fromkeys(means.document.network.uncertain, 1)
    return means.with_file_values(factors) if factors else means


def uncertainty_of(model: Model) -> Mapping[str, Uncertain]:
    """As it was given. That of a file which was written with it is not among it."""
    return model.recipe.uncertain if isinstance(model.recipe, _WithUncertainty) else {}
