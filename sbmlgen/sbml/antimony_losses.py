"""Text that Antimony accepts and then drops, or reads as something else."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import read_text
from sbmlgen.sbml.pasted_text import FREE_TEXT

IMPORT = re.compile(r'^\s*import\s+"([^"\n]+)"', re.MULTILINE)
_NAME = r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*"
_OPENING = re.compile(rf"\s*(model|module|function)\s+(\*?)\s*(?>({_NAME})\s*)(?![\"=])(?:\([^)]*\))?")
_CLOSING = re.compile(r"(?<![\w.])end(?!\w)")
_DEFINITION = re.compile(
    rf"(?:(?:species|compartment|formula|const|var|substanceOnly)\s+)*\$?({_NAME})\s*(?:in\s+{_NAME}\s*)?(:=|'\s*=|:|=(?![>=]))"
)
_PLACEMENT = re.compile(rf"(?:\w+\s+)*?\$?({_NAME})\s+in\s+({_NAME})")
_DECLARATION = re.compile(r"(?:species|compartment|formula|const|var|substanceOnly)\s")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*(?:\([^()]*\)[^()]*)*\))")
_NUMBER_WITH_A_UNIT = re.compile(r"(?<![\w.])(?>((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))\s*([A-Za-z_]\w*)")
_ARROW = re.compile(r"[-=]>")
_LARGEST_IMPORT = 2**28
_POWER_OF_A_UNIT = re.compile(_NUMBER_WITH_A_UNIT.pattern + r"\s*\^")


@dataclass(frozen=True)
class _Statement:
    line: int
    scope: str  # the model or function, or "" outside all of them
    text: str


def refuse_losses(text: str, origin: str, folder: Path, imported: frozenset[Path] = frozenset()) -> None:
    """For text that Antimony has accepted, and for the files that it imports from `folder`."""
    for name in IMPORT.findall(text):
        is_new = (path := (folder / name).resolve()) not in imported and path.is_file()
        if is_new and not (other := read_text(path, _LARGEST_IMPORT)).lstrip().startswith("<"):
            refuse_losses(other, name, path.parent, imported | {path})
    code = FREE_TEXT.sub(_without_its_words, text.replace("\r\n", "\n").replace("\r", "\n"))
    for mark, what in (("\0", "a null character"), ("/*", "a comment that is never closed")):
        if mark in code:
            line = 1 + code.count("\n", 0, code.index(mark))
            raise InputError(f"{origin}, line {line}: Antimony drops all that follows {what}. Remove it.")
    blocks: dict[str, tuple[str, bool]] = {}
    statements = list(_statements(code, blocks))
    _refuse_powers_of_units(statements, origin)
    _refuse_factors_as_units(statements, origin)
    _refuse_names_as_exponents(statements, origin)
    _refuse_second_definitions([*_one_by_one(statements)], origin)
    _refuse_unused_models(statements, blocks, origin)


def _without_its_words(free: re.Match[str]) -> str:
    return '"' * (free[0][0] in '"`') + "\n" * free[0].count("\n")


def _statements(code: str, blocks: dict[str, tuple[str, bool]]) -> Iterator[_Statement]:
    """Each model and function is added to `blocks`, with its kind and whether it is marked as the main one."""
    scope = ""
    code = re.sub(
        r"(?m)^((?:[^\n]*[\\,:][ \t]*\n)+)([^\n]*)",
        lambda m: re.sub(r"\\?[ \t]*\n", " ", m[0]) + "\n" * m[1].count("\n"),
        code,
    )
    for line, whole in enumerate(code.split("\n"), 1):
        parts = whole.split(";")[::-1]
        while parts:
            text = parts.pop()
            if not scope and (opening := _OPENING.match(text)):
                scope, text = opening[3], text[opening.end() :]
                blocks[scope] = opening[1], bool(opening[2])
            text, *after_the_end = _CLOSING.split(text, 1)
            if text.strip():
                yield _Statement(line, scope, text.strip())
            if after_the_end:
                scope = ""
                parts += after_the_end


def _one_by_one(statements: list[_Statement]) -> Iterator[_Statement]:
    """With each item of a declaration by itself, and with the label that Antimony gives to what has none."""
    numbers: Counter[tuple[str, str]] = Counter()
    labels: set[tuple[str, str]] = set()
    for s in statements:
        if (found := _DEFINITION.match(s.text)) and found[2] == ":":
            labels.add((s.scope, found[1]))
        elif prefix := "_E" if re.match(r"at\b", s.text) else "_J" if _ARROW.search(s.text) else "":
            while (s.scope, label := f"{prefix}{numbers[s.scope, prefix]}") in labels:
                numbers[s.scope, prefix] += 1
            labels.add((s.scope, label))
            yield _Statement(s.line, s.scope, f"{label}: {s.text}")
            continue
        items = _COMMA_OUTSIDE_BRACKETS.split(s.text) if _DECLARATION.match(s.text) else [s.text]
        yield from (_Statement(s.line, s.scope, item.strip()) for item in items)


def _refuse_factors_as_units(statements: list[_Statement], origin: str) -> None:
    """A name after a number is its unit to Antimony, so 2 pi is 2, and 5 e-1 is 4."""
    sides = (re.sub(r"^.*:", "", s.text) for s in statements if _ARROW.search(s.text))
    factors = {"e", "E", "pi", "exponentiale", "avogadro", "time", *re.findall(_NAME, " ".join(sides))} - {"in"}
    factors |= {found[1] for s in statements if (found := _DEFINITION.match(s.text))}
    for s in (s for s in statements if not _ARROW.search(s.text) and not re.match(r"unit\s|\S+\s+has\s", s.text)):
        for number, unit in _NUMBER_WITH_A_UNIT.findall(s.text):
            if unit in factors:
                raise InputError(
                    f"{origin}, line {s.line}: Antimony would take {unit} for the unit of {number}, and not multiply "
                    f"by it. Write {number}*{unit}, or {number}e with no space before an exponent."
                )


def _refuse_names_as_exponents(statements: list[_Statement], origin: str) -> None:
    """The product 2E2F is 200 F to Antimony, and 2E+2P is 200 P."""
    names = set(re.findall(rf"(?<![\w.]){_NAME}", " ".join(s.text for s in statements)))
    for s in (s for s in statements if _ARROW.search(s.text)):
        for number, letter, power, gap in re.findall(r"(?<![\w.])(\d+\.?\d*)([eE])(\+?\d+)(\s*)[$A-Za-z_]", s.text):
            if not gap or letter in names and power.startswith("+"):
                raise InputError(
                    f"{origin}, line {s.line}: Antimony would take {number}{letter}{power} for one number. Put a space "
                    f"after {number} if a name begins with that {letter}, or else write the number out."
                )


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
    overridden: dict[str, str] = {}
    places: dict[tuple[str, str], str] = {}
    for statement in statements:
        placed = _PLACEMENT.match(statement.text)
        if placed and places.setdefault((statement.scope, placed[1]), placed[2]) != placed[2]:
            overridden[f"{placed[1]} in"] = f"the compartment of {placed[1]} (line {statement.line})"
        if not (found := _DEFINITION.match(statement.text)):
            continue
        name, sign = found[1], "".join(found[2].split())
        if sign in ("=", ":=") and (labelled := first.get((statement.scope, name, ":"))):
            part = "law" if _ARROW.search(labelled.text) else "trigger" if re.search(r":\s*at\b", labelled.text) else ""
            overridden |= {name: f"the {part} of {name} (line {statement.line})"} if part else {}
        if sign == ":=" and (statement.scope, name, "=") in first:
            overridden[name] = f"{name} (line {statement.line})"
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
    if marked[1:]:
        notice(f"{origin} marks several models with *. The last, {marked[-1]}, is used. To choose, mark only one.")
    unused = [name for name in models[:-1] if all(name != other for _, other in used)]
    if unused and not marked and not outside:
        notice(f"{origin} has several models. The last, {models[-1]}, is used. To choose, write `model *{unused[0]}`.")
