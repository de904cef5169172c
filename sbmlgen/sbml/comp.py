"""Flatten a model that is made of submodels, from local files only."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import read_text
from sbmlgen.sbml.library import describe_error, errors_in, libsbml
from sbmlgen.sbml.source import MAX_FILE_BYTES, parse, vetted_xml

MAX_SUBMODELS = 1_000
MAX_FLAT_ELEMENTS = 2_000_000
# libSBML's codes for a portRef, idRef, unitRef or metaIdRef that names nothing, surely or perhaps.
_DANGLING = {1020701, 1020702, 1020703, 1020704, 1090115, 1090116}


@dataclass(frozen=True)
class Neighbours:
    """How to get the files that a model refers to. `fetch(source, referrer)` gives a file's location and text."""

    location: str
    fetch: Callable[[str, str], tuple[str, str]]

    @classmethod
    def in_folder(cls, folder: Path) -> "Neighbours":
        return cls(str(folder / "model"), _local_file)


def _local_file(source: str, referrer: str) -> tuple[str, str]:
    address = urlparse(source)
    path = (Path(referrer).parent / unquote(address.path)).resolve()
    if address.scheme not in ("", "file") or address.netloc or not path.is_file():
        raise InputError(
            f"The model refers to {source!r}, which is not a local file. "
            "Put that model beside this one and refer to it by its file name."
        )
    return str(path), read_text(path, MAX_FILE_BYTES)


def flattened(sbml: str, origin: str, neighbours: Neighbours) -> str:
    lib = libsbml()
    with tempfile.TemporaryDirectory() as scratch:
        copies = _LocalCopies(Path(scratch), neighbours)
        main = copies.add(sbml, origin, neighbours.location)
        copies.check_expansion(main, origin)
        document = lib.readSBMLFromFile(str(main))
        if not document.isPackageEnabled("comp"):
            return sbml
        options = lib.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        failed = document.convert(options) != lib.LIBSBML_OPERATION_SUCCESS
        # It skips a replacement or deletion that points at nothing, and still reports success.
        logged = (document.getError(i) for i in range(document.getNumErrors()))
        dangling = [describe_error(error) for error in logged if error.getErrorId() in _DANGLING]
        if failed or dangling:
            reason = next((problem.text for problem in (*dangling, *errors_in(document))), "libSBML gave no reason")
            raise InputError(f"{origin}: its submodels cannot be flattened. {reason}. Repair the references.")
        return lib.writeSBMLToString(document)


def _hand_defaults_to_species(model: Any) -> None:
    """Flattening keeps only the outermost model's attributes, and would apply those to all species."""
    for species in model.getListOfSpecies():
        if model.isSetSubstanceUnits() and not species.isSetSubstanceUnits():
            species.setSubstanceUnits(model.getSubstanceUnits())
        if model.isSetConversionFactor() and not species.isSetConversionFactor():
            species.setConversionFactor(model.getConversionFactor())
    model.unsetConversionFactor()


class _LocalCopies:
    """Vetted copies of a comp model's files, so that libSBML opens nothing that we have not checked."""

    def __init__(self, folder: Path, neighbours: Neighbours) -> None:
        self._folder, self._fetch = folder, neighbours.fetch
        self._copy_of: dict[str, Path] = {}
        self._documents: dict[str, Any] = {}

    def add(self, sbml: str, origin: str, location: str) -> Path:
        if len(self._documents) >= 100:
            raise InputError(f"{origin}: the model draws on more than the limit of 100 files. Flatten part of it.")
        copy = self._folder / f"{len(self._documents)}.xml"
        document = self._documents[copy.name] = parse(sbml, origin)[0]
        self._copy_of[location] = copy
        comp = document.getPlugin("comp")
        for model in (document.getModel(), *(comp.getListOfModelDefinitions() if comp else ())):
            _hand_defaults_to_species(model)
        for external in comp.getListOfExternalModelDefinitions() if comp else ():
            other, text = self._fetch(external.getSource(), location)
            if other not in self._copy_of:
                self.add(vetted_xml(text, other), other, other)
            external.setSource(self._copy_of[other].name)
        copy.write_bytes(libsbml().writeSBMLToString(document).encode())
        return copy

    def check_expansion(self, main: Path, origin: str) -> None:
        pending, instances, elements = [(main.name, "")], 0, 0
        while pending:
            file, name = pending.pop()
            document = self._documents[file]
            comp = document.getPlugin("comp")
            instances += 1
            if name and comp and (external := comp.getExternalModelDefinition(name)):
                pending.append((external.getSource(), external.getModelRef()))
            else:
                model = (comp.getModelDefinition(name) if name and comp else None) or document.getModel()
                if name and model.getId() != name:
                    raise InputError(f"{origin} uses a model {name!r}, which is not defined. Correct that modelRef.")
                elements += model.getListOfAllElements().getSize()
                parts = model.getPlugin("comp")
                pending += [(file, part.getModelRef()) for part in (parts.getListOfSubmodels() if parts else ())]
            if instances > MAX_SUBMODELS or elements > MAX_FLAT_ELEMENTS:
                raise InputError(
                    f"{origin} contains itself, or expands past the limit of {MAX_SUBMODELS:,} submodels or "
                    f"{MAX_FLAT_ELEMENTS:,} elements. Check its submodel references."
                )
