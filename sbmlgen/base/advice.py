"""Options in advice, spelt as the caller would type them: `--runs 5` in a shell, and `runs=5` in Python."""

import contextlib
import json
from collections.abc import Iterator

_in_shell = False


def in_shell() -> bool:
    return _in_shell


@contextlib.contextmanager
def spelt_for(*, shell: bool) -> Iterator[None]:
    global _in_shell
    before, _in_shell = _in_shell, shell
    try:
        yield
    finally:
        _in_shell = before


def option(name: str, value: str | float | list[str] | None = None, *, python: str | None = None) -> str:
    """The value True stands for a plain flag. `python` is for an option that Python takes in another way."""
    if _in_shell:
        text = "" if value is None or value is True else ",".join(value) if isinstance(value, list) else value
        return f"--{name.replace('_', '-')} {text}".rstrip()
    if python:
        return python
    return f"`{name}`" if value is None else f"{name}={value if value is True else json.dumps(value)}"
