"""Text that Antimony accepts and then drops, or reads as something else."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.sbml.pasted_text import FREE_TEXT

_NAME = r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*"
_OPENING = re.compile(rf"\s*(model|module|function)\s+(\*?)\s*(?>({_NAME})\s*)(?![\"=])(?:\([^)]*\))?")
_CLOSING = re.compile(r"(?<![\w.])end(?!\w)")
_DEFINITION = re.compile(
    rf"(?:(?:species|compartment|formula|const|var|substanceOnly)\s+)*\$?({_NAME})\s*(?:in\s+{_NAME}\s*)?(:=|'\s*=|:|=(?![>=]))"
)
_POWER_OF_A_UNIT = re.compile(r"(?<![\w.])(?>((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))\s*([A-Za-z_]\w*)\s*\^")


@dataclass(frozen=True)
class _Statement:
    line: int
    scope: str  # the model or function, or "" outside all of them
    text: str


def refuse_losses(text: str, origin: str) -> None:
    """For text that Antimony has accepted."""
    code = FREE_TEXT.sub(_without_its_words, text.replace("\r\n", "\n").replace("\r", "\n"))
    for mark, what in (("\0", "a null character"), ("/*", "a comment that is never closed")):
        if mark in code:
            line = 1 + code.count("\n", 0, code.index(mark))
            raise InputError(f"{origin}, line {line}: Antimony drops all that follows {what}. Remove it.")
    blocks: dict[str, tuple[str, bool]] = {}
    statements = list(_statements(code, blocks))
    _refuse_powers_of_units(statements, origin)
    _refuse_second_definitions(statements, origin)
    _refuse_unused_models(statements, blocks, origin)


def _without_its_words(free: re.Match[str]) -> str:
    return '"' * (free[0][0] in '"`') + "\n" * free[0].count("\n")


def _statements(code: str, blocks: dict[str, tuple[str, bool]]) -> Iterator[_Statement]:
    """Each model and function is added to `blocks`, with its kind and whether it is marked as the main one."""
    scope = ""
    for line, whole in enumerate(code.split("\n"), 1):
        for text in whole.split(";"):
            if not scope and (opening := _OPENING.match(text)):
                scope, text = opening[3], text[opening.end() :]
                blocks[scope] = opening[1], bool(opening[2])
            text, *after_the_end = _CLOSING.split(text, 1)
            if text.strip():
                yield _Statement(line, scope, text.strip())
            if after_the_end:
                scope = ""


def _refuse_powers_of_units(statements: list[_Statement], origin: str) -> None:
    for statement in (s for s in statements if not re.match(r"unit\s|\S+\s+has\s", s.text)):
        for number, unit in _POWER_OF_A_UNIT.findall(statement.text):
            if float(number) != 1 and unit != "dimensionless":
                raise InputError(
                    f"{origin}, line {statement.line}: Antimony would raise the number {number} to the power too, "
                    f"and not only its unit {unit}. Write the number without the unit, or in brackets with it."
                )


def _refuse_second_definitions(statements: list[_Statement], origin: str) -> None:
    first: dict[tuple[str, str, str], _Statement] = {}
    overridden = {}
    for statement in statements:
        if not (found := _DEFINITION.match(statement.text)):
            continue
        name, sign = found[1], "".join(found[2].split())
        earlier = first.setdefault((statement.scope, name, sign), statement)
        if earlier is statement:
            continue
        if sign != "=" and (sign == ":" or earlier.text.split() != statement.text.split()):
            what, remedy = ("the label", "Give each its own") if sign == ":" else ("a rule for", "Keep one of them")
            raise InputError(
                f"{origin}, line {statement.line}: {what} {name} is on line {earlier.line} already, and Antimony "
                f"would keep only the last. {remedy}."
            )
        if earlier.text.split() != statement.text.split():
            overridden[name] = f"{name} (line {statement.line})"
    if overridden:  # which is how people try other values
        notice(f"{origin} sets {abridge(overridden.values())} again. The last value is used.")


def _refuse_unused_models(statements: list[_Statement], blocks: dict[str, tuple[str, bool]], origin: str) -> None:
    models = [name for name, (kind, _) in blocks.items() if kind != "function"]
    if not models:
        return
    used = {(s.scope, found[1]) for s in statements if (found := re.match(rf"(?:{_NAME}\s*:)?\s*(\w+)\s*\(", s.text))}
    # A description of a model or a function stands outside it.
    outside = [
        s
        for s in statements
        if not s.scope and re.split(r"\W", s.text)[0] not in (*blocks, "import", "model") and re.search(r"\w", s.text)
    ]
    marked = [name for name in models if blocks[name][1]]
    if outside and (marked or not any(("", name) in used for name in models)):
        lost = "that line" if marked else "the model, and read only what is outside"
        raise InputError(
            f"{origin}, line {outside[0].line}: this stands outside the model {(marked or models)[-1]}, so Antimony "
            f"would drop {lost}. Move the line inside, before `end`."
        )
    unused = [name for name in models[:-1] if all(name != other for _, other in used)]
    if unused and not marked and not outside:
        notice(f"{origin} has several models. The last, {models[-1]}, is used. To choose, write `model *{unused[0]}`.")
