"""Write api.md and commands.md from the docstrings and the command line's own help."""

import functools
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import sbmlgen
from sbmlgen.cli import cli

_NOTE = "<!-- `make docs` writes this page from the code. -->"
_GROUPS = {
    "Making models": "Model ab approximate_majority nand conjugation m_chain yule circuit load compose Protocol "
    "Reaction Event Exponential Logistic ResourceLimited Chemostat",
    "Running and asking": "simulate prepare PreparedModel consensus consensus_grid probability threshold "
    "truth sweep execute reproduce",
    "Checking and exporting": "compare diff check export",
    "Results": "Ensemble Distribution Estimate Consensus Probability Threshold Comparison Comparisons "
    "Findings Truth Execution Provenance load_result",
    "Errors": "SbmlgenError InputError Refusal SimulatorError",
}
_WITH_MEMBERS = {"Model", "PreparedModel", "Backend", "Simulation", *_GROUPS["Results"].split()}


def _sections(text: str) -> Iterator[str]:
    """A NumPy-style docstring as Markdown."""
    summary, *rest = re.split(r"(?m)^(\w+)\n-+\n", text)
    yield summary.strip()
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        entries = [
            (*head.partition(" : ")[::2], " ".join(words.split()))
            for head, words in re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)*)", body.strip() + "\n")
        ]
        if title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        elif title == "Returns":
            yield from (f"**Returns** {name}. {words}" for name, _, words in entries)
        else:
            yield _table([title[:-1], "Type", "Meaning"], [(f"`{name}`", kind, words) for name, kind, words in entries])


def _table(header: list[str], rows: list[Any]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "&#124;") for cell in line) + " |" for line in lines)


def _entry(name: str) -> Iterator[str]:
    item: Any = functools.reduce(getattr, name.split("."), sbmlgen)
    yield f"### `{name}`"
    if not callable(item):
        yield f"The {len(item)} conformance cases."
        return
    yield from _sections(inspect.getdoc(item) or "")
    members = inspect.getmembers(item, lambda member: inspect.isfunction(member) or isinstance(member, property))
    rows = [
        (f"`{_call(key, member)}`", " ".join(text.split("\n\n")[0].split()))
        for key, member in members
        if name in _WITH_MEMBERS and key[0] != "_" and (text := inspect.getdoc(member))
    ]
    if rows:
        yield _table(["Member", "Meaning"], rows)
    if name == "Distribution":
        yield "### `Ensemble.plot`, `Distribution.plot`"
        yield from _sections(inspect.getdoc(item.plot) or "")


def _call(name: str, member: Any) -> str:
    return name if isinstance(member, property) else f"{name}({', '.join([*inspect.signature(member).parameters][1:])})"


def api() -> Iterator[str]:
    groups = {title: names.split() for title, names in _GROUPS.items()}
    others = [name for name in sbmlgen.__all__ if not any(name in names for names in groups.values())]
    groups["Theory"] = [f"theory.{name}" for name in sbmlgen.theory.__all__]
    groups["Writing a backend"] = others + [f"testing.{name}" for name in sbmlgen.testing.__all__]
    yield from ("# Python API", _NOTE)
    yield "These are the names in `sbmlgen`, and `help()` shows the same text. Notices go to the logger `sbmlgen`."
    for title, names in groups.items():
        yield f"## {title}"
        if title == "Theory":
            yield inspect.getdoc(sbmlgen.theory) or ""
        yield from (part for name in names for part in _entry(name))


def commands() -> Iterator[str]:
    yield from ("# Commands", _NOTE, inspect.cleandoc(cli.help or ""))
    for name, command in cli.commands.items():
        context = click.Context(command, info_name=name)
        yield f"## `sbmlgen {' '.join([name, *command.collect_usage_pieces(context)[1:]])}`"
        yield inspect.cleandoc(command.help or "")
        records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
        rows = [(f"`{flag.replace('|', ', ')}`", " ".join(words.split())) for flag, words in records]
        yield _table(["Option", "Meaning"], rows)


def pages() -> dict[Path, str]:
    return {Path(__file__).with_name(f"{page.__name__}.md"): "\n\n".join(page()) + "\n" for page in (api, commands)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
