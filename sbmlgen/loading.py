"""From a name or a path to a model."""

import os
from collections.abc import Mapping
from pathlib import Path

from backends.files import decode, read_bytes
from backends.sbml.document import Document
from backends.sbml.scaling import in_particles
from backends.sbml.source import MAX_FILE_BYTES, to_flat_sbml
from sbmlgen.model import Model, RunDefaults
from sbmlgen.modelling.annotation import Annotation
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.modelling.options import Recipe
from sbmlgen.support import FilePath, InputError, unknown_name, values

ModelSource = Model | FilePath


def load(
    source: FilePath, *, changes: Mapping[str, object] | None = None, particles_per_unit: float | None = None
) -> Model:
    """A generator, or a file: SBML, Antimony, COPASI or a COMBINE archive. Text of several lines is the model itself.

    `changes` are applied first, in the file's own units. `particles_per_unit` then turns amounts into particles.
    """
    if isinstance(source, str) and source in GENERATORS:
        model = Recipe(GENERATORS[source])(changes or {})
    else:
        is_text = isinstance(source, str) and "\n" in source and not os.path.exists(source)  # noqa: PTH110
        name = "the model text" if is_text else str(source)
        sbml, defaults = (to_flat_sbml(str(source), name, Path()), RunDefaults()) if is_text else read_source(source)
        document = Document(sbml, name)
        model = Model(document, name, Annotation.from_xml(document.annotation, name), defaults)
        model = model.with_values(changes or {})
    return (
        model
        if particles_per_unit is None
        else _scaled(model, values.positive("particles_per_unit", particles_per_unit))
    )


def _scaled(model: Model, particles_per_unit: float) -> Model:
    scaled = model._with_document(
        in_particles(model._document, particles_per_unit), ["--particles-per-unit", repr(particles_per_unit)]
    )
    scaled._remake = lambda later: _scaled(model.with_values(later), particles_per_unit)
    return scaled


def as_model(source: ModelSource) -> Model:
    return source if isinstance(source, Model) else load(source)


def read_source(source: FilePath) -> tuple[str, RunDefaults]:
    """The flat SBML in a file of any supported kind, and the time course that came with it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a model, a generator's name or a path, not {type(source).__name__}.")
    path = Path(source)
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        raise unknown_name("model (it is no file either):", str(source), GENERATORS)
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from sbmlgen.exchange.archive_reader import read_archive

        return read_archive(data, str(source))
    text = decode(data, str(source))
    if "<COPASI" in text[:2000]:
        from sbmlgen.exchange.copasi_files import read_copasi

        return read_copasi(text, str(source))
    return to_flat_sbml(text, str(source), path.parent), RunDefaults()
