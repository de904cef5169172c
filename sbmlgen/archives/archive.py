"""The files of a COMBINE archive, as people really make them, or those beside a SED-ML file."""

import io
import posixpath
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from lxml import etree

from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import decode, read_bytes
from sbmlgen.sbml.comp import Neighbours
from sbmlgen.sbml.flattening import to_flat_sbml
from sbmlgen.sbml.source import MAX_FILE_BYTES, root_element, vetted_xml

ZIP_MARK = b"PK\x03\x04"
MAX_MEMBERS = 10_000
_HEAD_BYTES = 16_384


def parsed_xml(xml: str, origin: str) -> Any:
    """The root element. A namespace that is no valid address does no harm, so it is let through."""
    text = vetted_xml(xml, origin).encode()
    parser = etree.XMLParser(huge_tree=True, resolve_entities=False, recover=True)
    root = etree.fromstring(text, parser)
    for error in (error for error in parser.error_log.filter_from_errors() if "URI" not in error.type_name):
        raise InputError(f"{origin}, line {error.line}: not well-formed XML ({error.message}). Repair the file.")
    return root


class Files(ABC):
    """`experiments` are the locations of the SED-ML files. If any are `masters`, only those are to be run."""

    origin: str
    experiments: list[str]
    masters: list[str]

    @abstractmethod
    def read(self, location: str) -> bytes: ...

    @abstractmethod
    def _find(self, source: str, folder: str) -> str: ...

    @abstractmethod
    def flatten(self, sbml: str, location: str) -> str:
        """The model without submodels, which may be in other files."""

    def members(self) -> list[str]:
        return []

    def describe(self, location: str) -> str:
        return f"{location} in {self.origin}"

    def text(self, location: str) -> str:
        return decode(self.read(location), self.describe(location))

    def locate(self, source: str, referrer: str) -> str:
        """The location of the file that the SED-ML at `referrer` calls `source`."""
        if re.match(r"(?!file:)[A-Za-z][\w+.-]+:", source):
            raise Refusal(
                f"The model {source!r} is remote, and nothing is ever fetched. Download it, put it beside "
                f"{posixpath.basename(referrer)}, and give its file name as the source."
            )
        return self._find(re.sub("^file:(//)?", "", source).replace("\\", "/"), posixpath.dirname(referrer))


class Folder(Files):
    def __init__(self, sedml: Path) -> None:
        self.origin, self._folder = str(sedml), sedml.parent
        self.experiments = self.masters = [sedml.name]

    def describe(self, location: str) -> str:
        return str(self._folder / location)

    def read(self, location: str) -> bytes:
        return read_bytes(self._folder / location, MAX_FILE_BYTES)

    def _find(self, source: str, folder: str) -> str:
        for name in (source, unquote(source), posixpath.basename(unquote(source))):
            if (self._folder / name).is_file():
                return name
        raise InputError(f"{self.origin} refers to {source!r}, which is not there. Put that model beside it.")

    def flatten(self, sbml: str, location: str) -> str:
        return to_flat_sbml(sbml, self.describe(location), (self._folder / location).parent)


class Archive(Files):
    """Members are read in memory. What each holds is judged by its content, as manifests are often wrong."""

    def __init__(self, data: bytes, origin: str) -> None:
        self.origin = origin
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
            raise self._unsound(error) from None
        if len(self._zip.infolist()) > MAX_MEMBERS:
            raise InputError(f"{origin} has more than the limit of {MAX_MEMBERS:,} members. Make a smaller archive.")
        named = {posixpath.normpath(m.filename.replace("\\", "/")): m for m in self._zip.infolist() if not m.is_dir()}
        if outside := [name for name in named if re.match(r"\.\.(/|$)|/|\w:", name)]:
            raise InputError(
                f"{origin} has a member outside its own folder, {outside[0]!r}. Do not trust this archive."
            )
        self._members = {name: m for name, m in named.items() if not re.search(r"(^|/)(__MACOSX/|\._)", name)}
        self.experiments = self.with_root("sedML")
        self.masters = [name for name in self.experiments if name in self._marked_master]

    def _unsound(self, error: Exception) -> InputError:
        return InputError(f"{self.origin} is not a sound COMBINE archive ({error}). Export it again.")

    def members(self) -> list[str]:
        return list(self._members)

    def read(self, location: str, limit: int = MAX_FILE_BYTES + 1) -> bytes:
        member = self._members[location]
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{self.origin} compresses {location} in an unusual way. Zip it again with the defaults.")
        try:
            with self._zip.open(member) as file:
                data = file.read(limit)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
            raise self._unsound(error) from None
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{self.describe(location)} unpacks past the limit of {MAX_FILE_BYTES // 2**20} MiB.")
        return data

    @cached_property
    def _roots(self) -> dict[str, str]:
        roots = {}
        for name in self._members:
            if posixpath.splitext(name.lower())[1] in ("", ".xml", ".sedml", ".sedx", ".sed-ml", ".sbml", ".cps"):
                head = self.read(name, _HEAD_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
                roots[name] = root_element(head)[0].rpartition(":")[2]
                roots[name] = roots[name] or ("sedML" if name.lower().endswith(".sedml") else "")
        return roots

    def with_root(self, element: str) -> list[str]:
        return [name for name, root in self._roots.items() if root == element]

    @cached_property
    def _marked_master(self) -> set[str]:
        marked = set()
        for manifest in self.with_root("omexManifest"):
            try:
                entries = parsed_xml(self.text(manifest), manifest).iterchildren(etree.Element)
            except InputError:
                continue
            for entry in (entry for entry in entries if entry.get("master", "").lower() in ("true", "1")):
                marked |= set(self._matches(entry.get("location", "").replace("\\", "/"), posixpath.dirname(manifest)))
        return marked

    def _matches(self, source: str, folder: str) -> list[str]:
        for base in (folder, ""):
            wanted = posixpath.normpath(posixpath.join(base, source.lstrip("/")))
            if wanted in self._members:
                return [wanted]
            if found := [name for name in self._members if unquote(name).lower() == unquote(wanted).lower()]:
                return found
        return []

    def _find(self, source: str, folder: str) -> str:
        if len(found := self._matches(source, folder)) == 1:
            return found[0]
        base = posixpath.basename(unquote(source)).lower()
        if len(found := [name for name in self._members if posixpath.basename(unquote(name)).lower() == base]) == 1:
            notice(f"{self.origin} has no {source!r}, so {found[0]!r} is used.")
            return found[0]
        raise InputError(
            f"{self.origin} refers to {source!r}, which it does not contain. Add that file to the archive."
        )

    def flatten(self, sbml: str, location: str) -> str:
        def referenced(source: str, referrer: str) -> tuple[str, str]:
            found = self.locate(source, referrer)
            return found, self.text(found)

        return to_flat_sbml(sbml, self.describe(location), Neighbours(location, referenced))
