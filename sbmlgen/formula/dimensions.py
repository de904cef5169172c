"""Give a typed formula one meaning although it mixes amounts, densities and values with units.

Every part has two values: for the whole culture, in counts, and as a laboratory states it, per mL or in OD. A model
computes in the first. But a bare number beside a density, as in [A] > 1e8, is meant in the second.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, Formula, fold, symbols

Dimension = tuple[float, float, float]  # the powers of volume, time and optical density
NONE: Dimension = (0, 0, 0)
_LIKE_A_SUM = {"plus", "negate", "abs", "min", "max", *COMPARISONS}


class Mismatch(Exception):
    """Its text says what the formula puts side by side."""


@dataclass(frozen=True)
class Term:
    whole: Formula
    stated: Formula
    dimension: Dimension = NONE
    bare: bool = False  # it has a factor without a unit, which may stand for any
    of_density: bool = False  # it reads a density such as [A]

    @classmethod
    def plain(cls, formula: Formula, dimension: Dimension = NONE, *, bare: bool = False) -> "Term":
        return cls(formula, formula, dimension, bare)

    @property
    def as_number(self) -> Formula:
        """Its value where nothing beside it sets the unit."""
        return self.stated if self.of_density and (self.bare or not self.dimension[0]) else self.whole


def with_dimensions(formula: Formula, leaves: Mapping[Formula, Term], values: Mapping[str, float]) -> Term:
    """`leaves` gives each name and each value with a unit its meaning. `values` serve for the exponents."""

    def visit(node: Formula, args: list[Term]) -> Term:
        if not args:
            return leaves.get(node) or Term.plain(node, bare=True)
        if node.op in ("times", "divide"):
            return _product(node.op, args)
        if node.op == "power":
            return _power(args[0], args[1].as_number, values)
        if node.op == "if":
            test, branches = args[0].as_number, _alike(args[1:])
            joined = _joined("if", branches)
            whole, stated = (Formula("if", (test, *side.args)) for side in (joined.whole, joined.stated))
            return replace(joined, whole=whole, stated=stated)
        if node.op in _LIKE_A_SUM:
            joined = _joined(node.op, _alike(args))
            if node.op not in COMPARISONS:
                return joined
            return Term.plain(joined.stated if joined.of_density else joined.whole)
        if node.op in ("floor", "ceiling") and args[0].of_density:
            rounded = Formula(node.op, [args[0].stated])
            return Term(rounded, rounded, args[0].dimension, True, True)
        return Term.plain(Formula(node.op, [arg.as_number for arg in args]), bare=True)

    return fold([formula], visit)[0]


def _product(op: str, args: Sequence[Term]) -> Term:
    signs = [1, -1] if op == "divide" else [1] * len(args)
    volume, time, od = (sum(s * arg.dimension[i] for s, arg in zip(signs, args, strict=True)) for i in range(3))
    whole, stated = Formula(op, [arg.whole for arg in args]), Formula(op, [arg.stated for arg in args])
    return Term(whole, stated, (volume, time, od), any(a.bare for a in args), any(a.of_density for a in args))


def _power(base: Term, exponent: Formula, values: Mapping[str, float]) -> Term:
    if not set(symbols(exponent)) <= values.keys():
        return Term.plain(Formula("power", (base.as_number, exponent)), bare=True)
    volume, time, od = (round(power * float(evaluate(exponent, values)), 9) for power in base.dimension)
    whole, stated = (Formula("power", (side, exponent)) for side in (base.whole, base.stated))
    return replace(base, whole=whole, stated=stated, dimension=(volume, time, od))


def _joined(op: str, args: Sequence[Term]) -> Term:
    leading = min(args, key=lambda arg: (arg.bare, arg.bare == arg.of_density))
    whole, stated = Formula(op, [arg.whole for arg in args]), Formula(op, [arg.stated for arg in args])
    of_density = any(arg.of_density for arg in args)
    # Beside a density, a bare number has no value for the whole culture.
    bare = leading.bare or of_density and any(arg.dimension[::2] != leading.dimension[::2] for arg in args)
    return Term(whole, stated, leading.dimension, bare, of_density)


def _alike(args: Sequence[Term]) -> Sequence[Term]:
    """The members of a sum or a comparison, such that their stated values are in one unit."""
    known = [arg for arg in args if not arg.bare]
    if len({arg.dimension[1] for arg in known}) > 1:
        raise Mismatch("values whose units of time do not match")
    densities = [arg for arg in args if arg.of_density]
    wanted = min(densities or args, key=lambda arg: arg.bare).dimension[::2]

    def fits(arg: Term) -> bool:
        adapts = arg.bare and (arg.of_density or not any(arg.dimension[::2]))
        absorbed = not any(arg.dimension[::2]) and all(density.bare for density in densities)
        return arg.dimension[::2] == wanted or bool(densities) and (adapts or absorbed)

    if all(map(fits, args)):
        return args
    if any(arg.bare and (arg.of_density or arg.whole is arg.stated) for arg in args) and densities:
        raise Mismatch("a density, a value in another unit and a number without one")
    return [Term.plain(arg.whole, (0, arg.dimension[1], 0), bare=arg.bare) for arg in args]
