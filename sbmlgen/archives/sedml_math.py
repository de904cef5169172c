"""SED-ML's mathematics: that of SBML, with functions that reduce a series and with random draws."""

from xml.etree import ElementTree

from sbmlgen.base.errors import InputError
from sbmlgen.formula.draws import DISTRIBUTIONS, draw
from sbmlgen.formula.tree import Formula, fold
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader

_MATHML = "http://www.w3.org/1998/Math/MathML"
_AGGREGATES = ("min", "max", "sum", "product")


def read_math(mathml: str, where: str) -> Formula:
    """An "aggregate" node stands for a function that reduces a whole series to one number."""
    if not mathml:
        raise InputError(f"{where} has no formula that can be read. Add one.")
    root = ElementTree.fromstring(mathml)
    for call in (call for call in root.iter(f"{{{_MATHML}}}apply") if len(call)):
        head, address = call[0], call[0].attrib.get("definitionURL", "")
        name = address.rpartition("#")[2] if "sed-ml.org" in address else head.tag.rpartition("}")[2]
        if "sed-ml.org" in address or name in _AGGREGATES and len(call) == 2:  # libSBML would not know it
            head.clear()
            head.tag, head.text = f"{{{_MATHML}}}ci", name
    node = libsbml().readMathMLFromString(ElementTree.tostring(root, encoding="unicode"))

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if node.op == "call" and node.value in _AGGREGATES and len(args) == 1:
            return Formula("aggregate", args, node.value)
        if node.op == "call" and len(args) == DISTRIBUTIONS.get(node.value):
            return draw(node.value, *args)
        return Formula(node.op, args, node.value)

    return fold([MathReader().read(node, where)], visit)[0]
