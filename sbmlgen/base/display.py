"""How objects show themselves: briefly as text, and as tables in a notebook. Users' text stays text."""

import dataclasses
import html
import reprlib
import textwrap
from collections.abc import Sequence
from typing import Any

Table = tuple[Sequence[str], Sequence[Sequence[object]]]
_EMPTY = ("None", "''", "()", "{}")
_MOST_ROWS, _MOST_COLUMNS = 30, 12


class Displayed:
    """By default, a record shows its fields."""

    def _headline(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self._fields_shown() if value not in _EMPTY)

    def _tables(self) -> list[Table]:
        return [(("", "value"), self._fields_shown())]

    def _fields_shown(self) -> list[tuple[str, str]]:
        fields: Sequence[Any] = dataclasses.fields(self) if dataclasses.is_dataclass(self) else ()
        return [(field.name, reprlib.repr(getattr(self, field.name))) for field in fields if field.repr]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {textwrap.shorten(self._headline(), 240, placeholder=' …')}>"

    def __str__(self) -> str:
        if type(self).__repr__ is not Displayed.__repr__:
            return repr(self)
        return f"<{type(self).__name__} {textwrap.shorten(self._headline(), 1000, placeholder=' …')}>"

    def _repr_html_(self) -> str:
        headline = f"<p><strong>{type(self).__name__}</strong> {html.escape(self._headline())}</p>"
        body = headline + "".join(_table(*table) for table in self._tables() if table[1])
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def frame_table(frame: Any) -> Table:
    """A pandas frame, without its index."""
    return list(map(str, frame.columns)), list(frame.itertuples(index=False))


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells[:_MOST_COLUMNS])
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(text)}</{tag}>' for text in texts) + "</tr>"
        )

    sizes = ((len(rows), _MOST_ROWS, "rows"), (len(header), _MOST_COLUMNS, "columns"))
    notes = "".join(
        f"<p>The first {most} of {size:,} {what} are shown.</p>" for size, most, what in sizes if size > most
    )
    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows[:_MOST_ROWS])}</table>{notes}"
