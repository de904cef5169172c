"""A page as a list of blocks. All text is escaped, and pictures are embedded."""

import base64
import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import jinja2

from backends.contract import installed_version
from sbmlgen.support import FilePath, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("sbmlgen.reports"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context)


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
        from backends.results.plotting import image_bytes

        self.image(image_bytes(figure, "png"), caption)

    def image(self, png: bytes, caption: str) -> None:
        self._blocks.append({"kind": "figure", "data": base64.b64encode(png).decode(), "text": caption})

    def write(self, path: FilePath) -> None:
        write_text(
            path, render("page.html", title=self._title, blocks=self._blocks, version=installed_version("sbmlgen"))
        )
