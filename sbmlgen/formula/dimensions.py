"""Give a typed formula one meaning although it mixes amounts, densities and values with units.

Every part has two values: for the whole culture, in counts, and as a laboratory states it, per mL or in OD. A model
computes in the first. But a bare number beside a density, as in [A] > 1e8, is meant in the second.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, ZERO, Formula, fold, symbols

Dimension = tuple[float, float, float]  # the powers of volume, time and optical density
NONE: Dimension = (0, 0, 0)
_PLAIN_FACTOR = 1e3  # a number within this factor of 1 is too near to it to be a density
_LIKE_A_SUM = {"plus", "negate", "abs", "min", "max", *COMPARISONS}


class Mismatch(Exception):
    """Its text says what the formula has that does not go together."""


@dataclass(frozen=True)
class Term:
    whole: Formula
    stated: Formula
    dimension: Dimension = NONE
    bare: bool = False  # it has a factor without a unit, so its dimension may be any
    absorbs: bool = False  # and that factor may well be a density, unlike the 2 in 2*[A]
    of_density: bool = False  # it reads a density such as [A]
    densities: float = 0  # their net power
    amounts: float = 0  # the net power of counts such as A

    @classmethod
    def plain(cls, formula: Formula, dimension: Dimension = NONE) -> "Term":
        return cls(formula, formula, dimension)

    @classmethod
    def without_unit(cls, formula: Formula, value: float | None = None) -> "Term":
        ordinary = value is not None and (not value or 1 / _PLAIN_FACTOR < abs(value) < _PLAIN_FACTOR)
        return cls(formula, formula, bare=True, absorbs=not ordinary)

    @classmethod
    def amount(cls, formula: Formula) -> "Term":
        return cls(formula, formula, amounts=1)

    @classmethod
    def density(cls, amount: Formula, stated: Formula, dimension: Dimension) -> "Term":
        return cls(amount, stated, dimension, of_density=True, densities=1)

    @property
    def per_volume(self) -> float:
        """The power to which it is a density of either kind."""
        return self.dimension[2] - self.dimension[0]

    @property
    def as_number(self) -> Formula:
        """Its value where nothing beside it sets the unit."""
        return (
            self.stated if self.of_density and (self.densities or self.absorbs or not self.per_volume) else self.whole
        )


def with_dimensions(formula: Formula, leaves: Mapping[Formula, Term], values: Mapping[str, float]) -> Term:
    """`leaves` gives each name and each value with a unit its meaning. `values` serve for the exponents."""
    has_densities = any(leaf.of_density for leaf in leaves.values())

    def visit(node: Formula, args: list[Term]) -> Term:
        if not args:
            return leaves.get(node) or Term.without_unit(node, node.value if node.op == "number" else None)
        if node.op in ("times", "divide"):
            powers = [1, -1] if node.op == "divide" else [1] * len(args)
            return _product(args, powers, *(Formula(node.op, side) for side in _sides(args)))
        if node.op == "power" and set(symbols(exponent := args[1].as_number)) <= values.keys():
            raised = (Formula("power", (side[0], exponent)) for side in _sides(args))
            return _product(args[:1], [float(evaluate(exponent, values))], *raised)
        if node.op == "if":
            test, joined = args[0].as_number, _joined("if", _alike(args[1:], among_densities=has_densities))
            whole, stated = (Formula("if", (test, *side.args)) for side in (joined.whole, joined.stated))
            return replace(joined, whole=whole, stated=stated)
        if node.op in _LIKE_A_SUM:
            joined = _joined(node.op, _alike(args, among_densities=has_densities))
            if node.op not in COMPARISONS:
                return joined
            return Term.plain(joined.stated if joined.of_density else joined.whole)
        if has_densities and any(arg.per_volume and not (arg.of_density or arg.amounts) for arg in args):
            raise Mismatch("a function of a value with a unit, and a density")
        result = Formula(node.op, [arg.as_number for arg in args])
        if node.op in ("floor", "ceiling") and args[0].densities:
            return replace(args[0], whole=result, stated=result, bare=True, absorbs=True)
        return Term(
            result, result, bare=True, absorbs=node.op == "power" and bool(args[0].absorbs or args[0].per_volume)
        )

    return fold([formula], visit)[0]


def _sides(args: Sequence[Term]) -> tuple[list[Formula], list[Formula]]:
    return [arg.whole for arg in args], [arg.stated for arg in args]


def _product(args: Sequence[Term], powers: Sequence[float], whole: Formula, stated: Formula) -> Term:
    volume, time, od, densities, amounts = (
        round(sum(power * x for power, x in zip(powers, column, strict=True)), 9)
        for column in zip(*((*arg.dimension, arg.densities, arg.amounts) for arg in args), strict=True)
    )
    if volume == od != 0 and all(arg.of_density or not arg.per_volume for arg in args):  # as in [GFP]/A.OD
        return Term.without_unit(stated)
    if volume == od != 0 and any(arg.absorbs and arg.of_density for arg in args):
        raise Mismatch("a ratio of a density to an OD, and a number without a unit")
    if volume == od:  # a ratio of two densities, even if one is an OD, is a pure number
        stated, volume, od, densities = whole if od else stated, 0, 0, 0
    flags = any(a.bare for a in args), any(a.absorbs for a in args), any(a.of_density for a in args)
    return Term(whole, stated, (volume, time, od), *flags, densities, amounts)


def _is_zero(term: Term) -> bool:
    return term.whole is ZERO  # which is the same in any unit


def _joined(op: str, args: Sequence[Term]) -> Term:
    telling = [arg for arg in args if not _is_zero(arg)] or args
    leading = min(telling, key=lambda arg: (arg.bare, arg.bare == arg.of_density))
    whole, stated = (Formula(op, side) for side in _sides(args))
    of_density = any(arg.of_density for arg in args)
    # Beside a density, a bare number has no value for the whole culture.
    only_stated = of_density and any(arg.dimension[::2] != leading.dimension[::2] for arg in telling)
    if only_stated and not leading.per_volume and op not in COMPARISONS:  # as in 1 - [A]/1e9, a pure number
        return Term(stated, stated, leading.dimension, bare=True)
    flags = leading.bare or only_stated, only_stated or all(arg.absorbs for arg in telling), of_density
    return Term(whole, stated, leading.dimension, *flags, leading.densities, max(arg.amounts for arg in args))


def _alike(args: Sequence[Term], *, among_densities: bool) -> Sequence[Term]:
    """The members of a sum or a comparison, such that their stated values are in one unit."""
    members = [arg for arg in args if not _is_zero(arg)]
    if len({arg.dimension[1] for arg in members if not arg.bare}) > 1:
        raise Mismatch("values side by side whose units of time do not match")
    densities = [arg for arg in members if arg.of_density]
    wanted = min(densities or members or args, key=lambda arg: arg.bare).dimension[::2]

    def is_number(arg: Term) -> bool:
        return arg.bare and not any(arg.dimension[::2]) and not arg.amounts

    def fits(arg: Term) -> bool:
        absorbed = not any(arg.dimension[::2]) and all(density.absorbs for density in densities)
        adapts = is_number(arg) or arg.absorbs and arg.of_density
        return arg.dimension[::2] == wanted or bool(densities) and (adapts or absorbed)

    # As in [A]*[B] > [C], where no unit could make the powers match.
    as_typed = len({arg.densities for arg in densities}) > 1 and all(a.of_density or is_number(a) for a in members)
    if as_typed or all(map(fits, members)):
        return args
    with_a_unit = any(arg.per_volume and (arg.of_density or among_densities and not arg.amounts) for arg in members)
    unclear = any(is_number(arg) or arg.absorbs and arg.of_density for arg in members)
    # The 0.2 in 0.2*[A] > B may be a share, or the volume.
    by_hand = (
        any(arg.amounts for arg in members) and any(arg.bare for arg in members) and any(a.densities for a in members)
    )
    if with_a_unit and (unclear or by_hand):
        raise Mismatch("values in different units side by side, and a number without one")
    degree = max(arg.amounts + arg.per_volume for arg in members)
    return [Term(arg.whole, arg.whole, (0, arg.dimension[1], 0), arg.bare, amounts=degree) for arg in args]
