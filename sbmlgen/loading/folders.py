"""The model files in a folder."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import read_text
from sbmlgen.modelling.generators import GENERATORS
from sbmlgen.sbml.antimony_losses import IMPORT
from sbmlgen.sbml.source import MAX_FILE_BYTES, root_element

MODEL_SUFFIXES = (".xml", ".sbml", ".ant", ".cps", ".omex")
_MODEL_ROOTS = ("", "sbml", "sedml", "copasi")  # a file without any is broken, which must be said
_SIGNS_OF_SBML = re.compile(r"""xmlns(:\w+)?=["']http://www.sbml.org/sbml/level|<listOf(Species|Reactions)\b""")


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
    found, seen = [], set()
    for place, folders, names in os.walk(folder, followlinks=True):
        seen.add(Path(place).resolve())
        folders[:] = sorted(n for n in folders if not n.startswith(".") and Path(place, n).resolve() not in seen)
        files = (Path(place, name) for name in names if not name.startswith("."))
        found += [file for file in files if Path(file.name.lower().removesuffix(".gz")).suffix in suffixes]
    libraries = {library for file in found for library in _libraries(file)}
    found = [file for file in found if file.resolve() not in libraries]
    return [
        file for file in found if not file.name.lower().removesuffix(".gz").endswith(".xml") or _may_be_a_model(file)
    ]


def _libraries(file: Path) -> list[Path]:
    """The Antimony files that it imports, and that have nothing to run by themselves."""
    with contextlib.suppress(InputError):
        text = read_text(file, MAX_FILE_BYTES) if file.suffix.lower() == ".ant" else ""
        imported = [(file.parent / name).resolve() for name in IMPORT.findall(text)]
        return [path for path in imported if not re.search(r"[-=]>|'\s*=", read_text(path, MAX_FILE_BYTES))]
    return []


def _may_be_a_model(file: Path) -> bool:
    try:
        text = read_text(file, MAX_FILE_BYTES)
    except InputError:
        return True
    return root_element(text)[0].rpartition(":")[2].lower() in _MODEL_ROOTS or bool(_SIGNS_OF_SBML.search(text))
