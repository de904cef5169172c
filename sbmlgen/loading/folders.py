"""The model files in a folder."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.sbml.source import root_element

MODEL_SUFFIXES = (".xml", ".sbml", ".ant", ".cps", ".omex")
_MODEL_ROOTS = ("", "sbml", "sedML", "COPASI")  # a file without any is broken, which must be said
_HEAD_BYTES = 65_536


def is_folder(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and source not in GENERATORS and os.path.isdir(source)  # noqa: PTH112


def models_in(sources: Sequence[Any], suffixes: Sequence[str] = MODEL_SUFFIXES) -> list[Any]:
    """The sources, with each folder replaced by the model files in it and below it."""
    found: list[Any] = []
    for source in sources:
        found += sorted(_files(Path(source), suffixes)) if is_folder(source) else [source]
    if not found:
        raise InputError(f"There are no models. A folder needs files that end in {', '.join(suffixes)}.")
    return found


def _files(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    """Not those in hidden folders, such as a repository's own, and no XML of another kind, such as a manifest."""
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = (Path(place, name) for name in names if not name.startswith("."))
        found += [file for file in files if Path(file.name.lower().removesuffix(".gz")).suffix in suffixes]
    return [file for file in found if file.suffix.lower() != ".xml" or _root(file) in _MODEL_ROOTS]


def _root(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return root_element(stream.read(_HEAD_BYTES).decode("utf-8-sig", "replace"))[0].rpartition(":")[2]
    except OSError:
        return ""
