"""The finished steps of a fit, each in a file that appears whole or not at all."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import read_text, write_text
from sbmlgen.base.versions import installed_version
from sbmlgen.running.choices import checked_seed

FORMAT_VERSION = 1
MANIFEST = "search.json"
_LARGEST_FILE = 2**28


class Store:
    """Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._steps = folder, folder and folder / "steps"

    def begin(self, problem: str, backend: str, seed: int | None) -> int:
        """Start a fit of the `problem` with that hash, or check that the folder holds it. Returns the seed to use."""
        if not self._folder or not self._steps:
            return checked_seed(seed)
        stored = self._manifest(self._folder / MANIFEST) if any(self._steps.glob("*.json")) else {}
        settings: dict[str, Any] = {
            "problem": problem,
            "backend": backend,
            "seed": checked_seed(stored.get("seed") if seed is None else seed),
        }
        if changed := [key for key, value in settings.items() if stored.get(key, value) != value]:
            raise InputError(
                f"{self._folder} holds a different fit (it has another {changed[0]}). Repeat its command to resume "
                "it, or choose another folder."
            )
        if done := len([*self._steps.glob("start-*.json")]):
            notice(f"Resuming: {done:,} start{'s are' if done > 1 else ' is'} already done.")
        manifest = {"format_version": FORMAT_VERSION, "sbmlgen_version": installed_version("sbmlgen"), **settings}
        write_text(self._folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        return int(settings["seed"])

    @staticmethod
    def _manifest(path: Path) -> dict[str, Any]:
        try:
            manifest = dict(json.loads(read_text(path, _LARGEST_FILE)))
            version = int(manifest["format_version"])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is not a fit's manifest, or is damaged. Choose another folder.") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{path} was written by a later sbmlgen (format {version}). Upgrade sbmlgen.")
        return manifest

    def _path(self, name: str) -> Path | None:
        return self._steps and self._steps / f"{name.replace(' ', '-')}.json"

    def finished(self, name: str, arguments: tuple[object, ...]) -> dict[str, Any] | None:
        """None unless the step was done with these very arguments, and its file can be read."""
        with contextlib.suppress(ValueError, KeyError, TypeError):
            if (path := self._path(name)) and path.exists():
                stored = json.loads(read_text(path, _LARGEST_FILE))
                return dict(stored["result"]) if stored["arguments"] == _fingerprint(arguments) else None
        return None

    def keep(self, name: str, arguments: tuple[object, ...], result: dict[str, Any]) -> None:
        """A failure is not kept, so that the next attempt may use the folder for a corrected problem."""
        if (path := self._path(name)) and not result.get("failure"):
            write_text(path, json.dumps({"arguments": _fingerprint(arguments), "result": result}))


def _fingerprint(arguments: tuple[object, ...]) -> str:
    return hashlib.sha256(json.dumps(arguments).encode()).hexdigest()
