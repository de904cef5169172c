"""A model: an SBML text, and what runs of it should do by default."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sbmlgen.modelling.annotation import Annotation
from sbmlgen.support import FilePath, InputError, as_path, write_text

if TYPE_CHECKING:
    from backends.sbml.document import Document


@dataclass(frozen=True)
class RunDefaults:
    """The time course that came with an archive or a COPASI file."""

    t_end: float | None = None
    points: int | None = None
    method: str | None = None
    runs: int | None = None
    seed: int | None = None


def set_flags(changes: Mapping[str, object]) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]


class Model:
    """Made by a generator, `compose`, `circuit` or `load`; never changed afterwards."""

    def __init__(
        self, source: "str | Document", name: str, annotation: Annotation, defaults: RunDefaults | None = None
    ) -> None:
        self.name = name
        self._source = source
        self._annotation = annotation
        self._defaults = defaults or RunDefaults()
        self._command_words = [name]  # how the command line would name this model
        self._remake: Callable[[Mapping[str, object]], Model] | None = None

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @property
    def sbml(self) -> str:
        return self._source if isinstance(self._source, str) else self._source.sbml

    @property
    def horizon(self) -> float | None:
        """The end time of a run that names none."""
        return self._defaults.t_end or self._annotation.horizon

    @property
    def species(self) -> tuple[str, ...]:
        return self._document.network.species

    def write(self, path: FilePath) -> None:
        if as_path(path).suffix.lower() in (".cps", ".ant", ".py", ".omex"):
            raise InputError(f"This writes SBML, which {path} does not name. End it in .xml, or use `sbmlgen export`.")
        write_text(path, self.sbml)

    def with_values(self, changes: Mapping[str, object]) -> "Model":
        """A copy with other generator options, parameter values or start amounts, as `--set` gives."""
        if not isinstance(changes, Mapping):
            raise InputError('Changes map names to values, such as {"gamma": 2}.')
        if not changes:
            return self
        return self._remake(changes) if self._remake else self._with_file_values(changes)

    def _with_file_values(self, changes: Mapping[str, object]) -> "Model":
        return self._with_document(self._document.with_values(changes), set_flags(changes))

    def _with_document(self, document: "Document", flags: list[str]) -> "Model":
        model = Model(document, self.name, self._annotation, self._defaults)
        model._command_words = [*self._command_words, *flags]
        return model

    @property
    def _document(self) -> "Document":
        from backends.sbml.document import Document

        if isinstance(self._source, str):
            self._source = Document(self._source, self.name)
        return self._source
