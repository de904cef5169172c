"""Put measured tables into the docs."""

import re
from collections.abc import Mapping
from pathlib import Path

from sbmlgen.base.files import write_text

ROOT = Path(__file__).parents[1]


def replace_tables(page: Path, tables: Mapping[str, str]) -> None:
    """Each goes between the comments <!-- name --> and <!-- end -->."""
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        text = re.sub(rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", f"{table}\n", text, count=1)
    write_text(page, text)
