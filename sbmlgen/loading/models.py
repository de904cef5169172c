"""From a name or a path to a model."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from sbmlgen.archives.archive import ZIP_MARK, Archive, Files, Folder
from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import activity
from sbmlgen.base.files import FilePath, decode, read_bytes
from sbmlgen.engine.registry import all_backends
from sbmlgen.model import Model, RunDefaults, set_flags
from sbmlgen.modelling.added_growth import grow_in, is_growth_option
from sbmlgen.modelling.fitted_rates import Rates, with_uncertainty
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.modelling.options import Recipe
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.flattening import to_flat_sbml
from sbmlgen.sbml.scaling import in_particles
from sbmlgen.sbml.source import MAX_FILE_BYTES, root_element


@dataclasses.dataclass(frozen=True)
class Unloaded:
    """The arguments of `load`, for a model that is read only when its turn comes."""

    name: str
    changes: Mapping[str, object]
    particles_per_unit: float | None
    rates: Rates | None = None


ModelSource = Model | FilePath | Unloaded


def load(
    source: FilePath,
    *,
    changes: Mapping[str, object] | None = None,
    particles_per_unit: float | None = None,
    rates: Rates | None = None,
) -> Model:
    """Read a model from SBML, Antimony, a COPASI file or a COMBINE archive.

    Parameters
    ----------
    source : str or path
        A file, a generator's name, or the text of a model if it has several lines.
    changes : mapping, optional
        New values for parameters and start amounts, in the file's units or with units of their own.
        {"dividing": "X,Y", "gamma": 1} adds growth, and takes the options of a culture as `ab` does. A
        value such as "0.5+-10%" is uncertain, and each run draws its own.
    particles_per_unit : float, optional
        The particles in one unit of amount, for stochastic runs of a model that is not in counts.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name. What
        `changes` sets is not taken from them.

    Returns
    -------
    Model
        The model.

    Examples
    --------
    >>> sbmlgen.load("X => ; k*X\\nX = 10; k = 0.5", changes={"k": 2}).species
    ('X',)
    """
    changes = {} if changes is None else changes
    if not isinstance(changes, Mapping):
        raise InputError('Changes map names to values, such as {"gamma": 2}.')
    scale = None if particles_per_unit is None else values.positive("particles_per_unit", particles_per_unit)
    is_generator = isinstance(source, str) and source in GENERATORS
    remake = Recipe(GENERATORS[str(source)]) if is_generator else functools.partial(_with_changes, _read(source), {})
    return with_uncertainty(
        lambda known: remake(known) if scale is None else _scaled(remake(known), scale), changes, rates
    )


def _read(source: FilePath) -> Model:
    is_text = isinstance(source, str) and "\n" in source and not os.path.exists(source)  # noqa: PTH110
    name = "the model text" if is_text else str(source)
    with activity(f"reading {name}"):
        sbml, defaults = (to_flat_sbml(str(source), name, Path()), RunDefaults()) if is_text else read_source(source)
        document = Document(sbml, name)
    return Model(document, name, Annotation.from_xml(document.annotation, name), defaults)


def _with_changes(model: Model, earlier: Mapping[str, object], later: Mapping[str, object]) -> Model:
    """With `dividing`, the options of a culture add a growth law, unless the model has something of their name."""
    if "dividing" in model.document.quantities:
        return model.with_values(later)
    changes = {**earlier, **later}
    if "dividing" not in changes and ("growth" not in changes or "growth" in model.document.quantities):
        return model.with_values(changes)
    law = {
        key: value for key, value in changes.items() if is_growth_option(key) and key not in model.document.quantities
    }
    own = {key: value for key, value in changes.items() if key not in law and key != "dividing"}
    grown = grow_in(model.with_values(own), cast(str | None, changes.get("dividing")), law)
    words = (model.name, *set_flags(changes))
    return dataclasses.replace(grown, command_words=words, recipe=functools.partial(_with_changes, model, changes))


def _scaled(model: Model, particles_per_unit: float, changes: Mapping[str, object] | None = None) -> Model:
    model = model.with_values(changes or {})
    return dataclasses.replace(
        model,
        source=in_particles(model.document, particles_per_unit),
        command_words=(*model.command_words, "--particles-per-unit", repr(particles_per_unit)),
        recipe=functools.partial(_scaled, model, particles_per_unit),
    )


def as_model(source: ModelSource, rates: Rates | None = None) -> Model:
    if isinstance(source, Unloaded):
        scale, rates = source.particles_per_unit, source.rates if rates is None else rates
        return load(source.name, changes=source.changes, particles_per_unit=scale, rates=rates)
    if not isinstance(source, Model):
        return load(source, rates=rates)
    return source if rates is None else with_uncertainty(source.with_values, {}, rates)


def text_or_files(source: FilePath) -> str | Files:
    """The text of a model's file, or the files of an archive or around a SED-ML document."""
    data = read_bytes(Path(source), MAX_FILE_BYTES)
    if data.startswith(ZIP_MARK):
        return Archive(data, str(source))
    text = decode(data, str(source))
    return Folder(Path(source)) if root_element(text)[0].rpartition(":")[2] == "sedML" else text


def read_source(source: FilePath) -> tuple[str, RunDefaults]:
    """The flat SBML in a file of any supported kind, and the time course that came with it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a model, a generator's name or a path, not {type(source).__name__}.")
    path = Path(source)
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        raise unknown_name("model (it is no file either):", str(source), GENERATORS)
    if not isinstance(text := text_or_files(source), str):
        from sbmlgen.loading.archive_reader import read_archive

        return read_archive(text)
    root = root_element(text)[0]
    for backend in all_backends() if root and root.rpartition(":")[2] != "sbml" else ():
        if backend.file_format and backend.file_format.root_element == root:
            return backend.file_format.read(text, str(source))
    return to_flat_sbml(text, str(source), path.parent), RunDefaults()
