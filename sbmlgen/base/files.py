"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from sbmlgen.base.errors import InputError

FilePath = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {type(path).__name__}.")
    return Path(path)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The file's content, unpacked if gzipped; never more than `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
        if data[:2] == b"\x1f\x8b" and len(data) <= limit:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy or compress it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} holds more than the limit of {limit / 2**20:.0f} MiB. Use a smaller file.")
    return data


def decode(data: bytes, origin: str) -> str:
    """Text with Unix line ends, from Unicode in any form, a declared XML encoding, or Windows-1252."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if not encodings:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data[:200], re.IGNORECASE)
        encodings = ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]
    for encoding in encodings:
        with contextlib.suppress(UnicodeError, LookupError):
            text = data.decode(encoding)
            if "\0" not in text:
                return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{origin} is not a text file. Save it as UTF-8 text.")


def read_text(path: FilePath, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))


def check_writable(path: FilePath) -> None:
    """Fail before long work, not after it."""
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder. Choose another place.")


@contextlib.contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """A scratch path to fill, which replaces `path` only if the block succeeds."""
    check_writable(path)
    # Renaming over a device or pipe such as /dev/stdout would replace it.
    in_place = Path(path).exists() and not Path(path).is_file()
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        if in_place:
            yield Path(path)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write {path}: {reason}. Free some space or choose another place.") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode())


def inert_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def cache_folder(name: str) -> Path:
    """Where compiled code is kept. Falls back to a private scratch folder if the cache is read-only."""
    import platformdirs

    folder = Path(os.environ.get("SBMLGEN_CACHE") or platformdirs.user_cache_dir("sbmlgen")) / name
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if folder.is_dir() and os.access(folder, os.W_OK):
        return folder
    if name not in _scratch_caches:
        _scratch_caches[name] = tempfile.TemporaryDirectory(prefix="sbmlgen-")
    return Path(_scratch_caches[name].name)


_scratch_caches: dict[str, tempfile.TemporaryDirectory[str]] = {}
