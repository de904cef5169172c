"""ISCAS `.bench` netlists."""

import re

from sbmlgen.circuits.logic import ARITY, Logic, Names

_NAME = r"[^\s(),=]+"
_SYNONYMS = {"buff": "buf", "inv": "not", "vdd": "1", "gnd": "0"}


def read_bench(text: str, origin: str) -> Logic:
    logic, names = Logic(origin), Names()
    for line, content in enumerate(text.split("\n"), 1):
        statement = content.partition("#")[0].strip().rstrip(";\x1a")
        if port := re.fullmatch(rf"(input|output)\s*\(\s*({_NAME})\s*\)", statement, re.IGNORECASE):
            if port[1].lower() == "input":
                logic.inputs.append(names(port[2]))
            else:
                logic.outputs[names(port[2])] = line
        elif gate := re.fullmatch(rf"({_NAME})\s*=\s*(\w+)\s*(?:\(([^()]*)\))?", statement):
            kind = _SYNONYMS.get(gate[2].lower(), gate[2].lower())
            if "dff" in kind or "latch" in kind:
                raise logic.error(
                    line, f"{gate[2]} is a latch or flip-flop. Only combinational circuits can be compiled."
                )
            if kind not in ARITY:
                raise logic.error(line, f"{gate[2]!r} is no gate. Use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF or MUX.")
            logic.define(names(gate[1]), kind, map(names, re.findall(_NAME, gate[3] or "")), line)
        elif statement:
            raise logic.error(line, f"cannot read {statement[:60]!r}. Write INPUT(a), OUTPUT(y) or y = NAND(a, b).")
    return logic.finished()
