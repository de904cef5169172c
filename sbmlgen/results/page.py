"""A page as a list of blocks. All text is escaped, and pictures are embedded."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sbmlgen.base.files import FilePath, write_text
from sbmlgen.base.templates import render
from sbmlgen.base.versions import installed_version

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[dict[str, Any]] = []

    def add(self, kind: str, text: str) -> None:
        """`kind` is "h2", "h3", "p" or "pre"."""
        self._blocks.append({"kind": kind, "text": text})

    def verdict(self, word: str, text: str) -> None:
        self._blocks.append({"kind": "verdict", "word": word, "text": text})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._blocks.append({"kind": "table", "header": header, "rows": list(rows)})

    def figure(self, figure: "Figure", caption: str) -> None:
        from sbmlgen.results.plotting import image_bytes

        self.image(image_bytes(figure, "png"), caption)

    def image(self, png: bytes, caption: str) -> None:
        self._blocks.append({"kind": "figure", "data": base64.b64encode(png).decode(), "text": caption})

    def write(self, path: FilePath) -> None:
        write_text(
            path,
            render(
                Path(__file__).with_name("page.html"),
                title=self._title,
                blocks=self._blocks,
                version=installed_version("sbmlgen"),
            ),
        )
