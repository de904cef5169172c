"""SED-ML's mathematics: that of SBML, with functions that reduce a series and with random draws."""

import copy
import re
from collections.abc import Callable, Mapping
from typing import Any

from lxml import etree

from sbmlgen.archives.sedml_elements import NUMBER, Element
from sbmlgen.archives.sedml_records import Calculation
from sbmlgen.base.errors import abridge, unknown_name
from sbmlgen.formula.draws import DISTRIBUTIONS, draw
from sbmlgen.formula.tree import Formula, fold, symbols
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader

_MATHML = "http://www.w3.org/1998/Math/MathML"
_AGGREGATES = ("min", "max", "sum", "product")


def read_math(mathml: Element, owner: Element) -> Formula:
    """An "aggregate" node stands for a function that reduces a whole series to one number."""
    root = copy.deepcopy(mathml.xml)
    etree.strip_tags(root, etree.Comment)
    for part in list(root.iter(etree.Element)):
        part.tag = f"{{{_MATHML}}}{etree.QName(part).localname}"  # files often leave the namespace out
        _check_token(part, owner)
    for call in (call for call in root.iter(f"{{{_MATHML}}}apply") if len(call)):
        head, address = call[0], call[0].get("definitionURL", "").strip()
        name = re.split("[#/]", address)[-1] if "sed-ml.org" in address else etree.QName(head).localname
        if "sed-ml.org" in address or name in _AGGREGATES and len(call) == 2:  # libSBML would not know it
            head.clear()
            head.tag, head.text = f"{{{_MATHML}}}ci", name
    if len(root) != 1:
        raise owner.error(f"has {len(root)} expressions in its <math>", "Give it one.")
    if (node := libsbml().readMathMLFromString(etree.tostring(root, encoding="unicode", with_tail=False))) is None:
        heads = (etree.QName(call[0]).localname for call in root.iter(f"{{{_MATHML}}}apply") if len(call))
        used = abridge(dict.fromkeys(head for head in heads if head not in ("ci", "csymbol")))
        raise owner.error("has a formula that is not in SED-ML's subset of MathML" + f" (it uses {used})" * bool(used))

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if node.op == "call" and node.value in _AGGREGATES and len(args) == 1:
            return Formula("aggregate", args, node.value)
        if node.op == "call" and len(args) == DISTRIBUTIONS.get(node.value):
            return draw(node.value, *args)
        if node.op in ("call", "delay", "rateOf", "time"):
            used = f"{node.value or node.op} with {len(args)} operands"
            raise owner.error(f"uses {used}, which SED-ML does not define", "Remove it, or use a variable.")
        return Formula(node.op, args, node.value)

    return fold([MathReader().read(node, f"The formula of {owner.label}")], visit)[0]


def _check_token(token: Any, owner: Element) -> None:
    """libSBML reads as much of a number as it can, and drops the rest."""
    kind, text = etree.QName(token).localname, (token.text or "").strip()
    if kind == "ci" and NUMBER.fullmatch(text):
        owner.mended(f"<ci> {text} </ci> is read as a number")
        token.tag = f"{{{_MATHML}}}cn"
    elif kind == "cn":
        pieces, style = [text, *((sep.tail or "").strip() for sep in token)], token.get("type", "real").strip()
        if len(pieces) != 1 + (style in ("e-notation", "rational")) or not all(map(NUMBER.fullmatch, pieces)):
            raise owner.error(f"has {' '.join(pieces)!r} as a number in its formula", "Write one such as 0.5.")
        value = float(text) / float(pieces[1]) if style == "rational" and float(pieces[1]) else "e".join(pieces)
        if not NUMBER.fullmatch(str(value)) or style == "rational" and isinstance(value, str):
            raise owner.error(f"has a number of the type {style} that cannot be read")
        token.clear()
        token.text = str(value)


def calculate(calculation: Calculation, values: Mapping[str, Any], operate: Callable[[Formula, list[Any]], Any]) -> Any:
    """`operate` gives the value of an operation from those of its operands."""
    known = {**values, **calculation.parameters}
    for name in (name for name in symbols(calculation.formula) if name not in known):
        raise unknown_name("name in a SED-ML formula:", name, known)

    def visit(node: Formula, args: list[Any]) -> Any:
        return operate(node, args) if args else known[node.value] if node.op == "symbol" else node.value

    return fold([calculation.formula], visit)[0]
