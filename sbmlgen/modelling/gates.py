"""The reactions of dual-rail gates and amplifiers. A signal `s` is the two species `s_0` and `s_1`."""

import re

from sbmlgen.base import values
from sbmlgen.base.errors import unknown_name

Table = tuple[int, int, int, int]  # outputs for the inputs 00, 01, 10, 11
Rails = tuple[str, str]

TABLES: dict[str, Table] = {
    "nand": (1, 1, 1, 0),
    "nor": (1, 0, 0, 0),
    "and": (0, 0, 0, 1),
    "or": (0, 1, 1, 1),
    "xor": (0, 1, 1, 0),
    "xnor": (1, 0, 0, 1),
    "implies": (1, 1, 0, 1),
    "nimplies": (0, 0, 1, 0),
}
AMPLIFIERS = ("two-sided", "one-sided")
_PAIRS = ((0, 0), (0, 1), (1, 0), (1, 1))


def truth_table(gate: str) -> Table:
    """By name, or as four digits such as "1110"."""
    text = str(gate).lower()
    if re.fullmatch("[01]{4}", text):
        return int(text[0]), int(text[1]), int(text[2]), int(text[3])
    if text not in TABLES:
        raise unknown_name("gate", gate, [*TABLES, "or the outputs for 00, 01, 10, 11, such as 1110"])
    return TABLES[text]


def table_name(table: Table) -> str:
    return next((name for name, known in TABLES.items() if known == table), "".join(map(str, table)))


def rails(signal: str) -> Rails:
    return f"{signal}_0", f"{signal}_1"


def bit(name: str, value: object) -> int:
    return values.whole(name, value, high=1)


def input_counts(signal: str, value: int, cells: float, error: float) -> dict[str, float]:
    wrong = values.rounded(cells * values.real("error", error, low=0, high=1))
    return {rail: cells - wrong if i == value else wrong for i, rail in enumerate(rails(signal))}


def catalytic_gate(table: Table, a: Rails, b: Rails, y: Rails) -> list[str]:
    """Each pair of input cells makes an output cell, and lives on."""
    return [f"{a[i]} + {b[j]} -> {a[i]} + {b[j]} + {y[out]}" for (i, j), out in zip(_PAIRS, table, strict=True)]


def conjugation_gate(table: Table, a: Rails, b: Rails, y: Rails) -> list[str]:
    """The first input converts the second. An output value that only one pair gives also runs the other way."""
    equations = []
    for (i, j), out in zip(_PAIRS, table, strict=True):
        equations.append(f"{a[i]} + {b[j]} -> {a[i]} + {y[out]}")
        if table.count(out) == 1:
            equations.append(f"{a[i]} + {b[j]} -> {y[out]} + {b[j]}")
    return equations


def amplifier(kind: str, first: str, second: str) -> list[str]:
    if kind not in AMPLIFIERS:
        raise unknown_name("amplifier", kind, AMPLIFIERS)
    survivors = ("",) if kind == "two-sided" else (first, second)
    return [f"{first} + {second} -> {survivor}" for survivor in survivors]
