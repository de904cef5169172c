"""What can be proved about a formula from its shape. Every "no" here means "not proved"."""

import functools
from collections.abc import Callable, Container, Sequence

from sbmlgen.formula.rounding import is_whole
from sbmlgen.formula.tree import (
    COMPARISONS,
    LOGIC,
    ONE,
    TIME,
    TRANSCENDENTAL,
    ZERO,
    Formula,
    apply,
    combine,
    fold,
    number,
    reads_time,
    substitute,
    symbol,
    symbols,
    walk,
)

SignOfSymbol = Callable[[str], bool]


def never_negative(formulas: Sequence[Formula], symbol_never_negative: SignOfSymbol) -> list[bool]:
    def visit(node: Formula, args: list[bool]) -> bool:
        if node.op == "symbol":
            return symbol_never_negative(node.value)
        if node.op == "number":
            return bool(node.value >= 0)
        if node.op in ("time", "abs", "exp", "factorial", *COMPARISONS, *LOGIC):
            return True
        if node.op == "ln":
            return node.args[0].op == "number" and bool(node.args[0].value >= 1)
        if node.op == "plus" and node.args[-1].op == "abs":
            inner = node.args[-1].args[0]
            if node.args[:-1] in ((inner,), inner.args if inner.op == "plus" else None):
                return True
        if node.op in ("plus", "times", "divide", "min", "floor", "ceiling"):
            return all(args)
        if node.op == "power":
            return args[0] or (node.args[1].op == "number" and node.args[1].value % 2 == 0)
        return any(args) if node.op == "max" else node.op == "if" and args[1] and args[2]

    return fold(formulas, visit)


def vanishes_below(law: Formula, species: str, needed: int, is_variable: Callable[[str], bool]) -> bool:
    """Whether `law` is zero for every count of `species` from 0 to `needed` - 1."""
    count = symbol(species)

    def known_value(node: Formula, at: int) -> float | None:
        if node is count or node.op == "number":
            return at if node is count else node.value
        if node.op == "times":
            return 0 if count in node.args and at == 0 or any(known_value(a, at) == 0 for a in node.args) else None
        if node.op == "divide":
            # A denominator that follows the state could make it 0/0.
            steady = not any(n is TIME or n.op == "symbol" and is_variable(n.value) for n in walk(node.args[1:]))
            return 0 if steady and known_value(node.args[0], at) == 0 else None
        if node.op == "power" and node.args[1].op == "number" and node.args[1].value > 0:
            return 0 if known_value(node.args[0], at) == 0 else None
        if node.op in ("plus", "negate"):
            values = [known_value(arg, at) for arg in node.args]
            return None if None in values else sum(v or 0 for v in values) * (-1 if node.op == "negate" else 1)
        return None

    return needed <= 10 and law.size < 10_000 and all(known_value(law, at) == 0 for at in range(needed))


def split_difference(law: Formula, symbol_never_negative: SignOfSymbol) -> tuple[Formula, Formula] | None:
    """(forward, reverse) of a law that is their difference, possibly times or over a shared positive factor."""
    if law.op == "plus":
        reverse = [_negated(term) for term in law.args]
        forward = [term for term, negated in zip(law.args, reverse, strict=True) if negated is None]
        if forward and any(reverse):
            return combine("plus", forward), combine("plus", filter(None, reverse))
    if (opposite := _negated(law)) and (parts := split_difference(opposite, symbol_never_negative)):
        return parts[1], parts[0]
    if law.op in ("times", "divide"):
        signed = [i for i, safe in enumerate(never_negative(law.args, symbol_never_negative)) if not safe]
        if len(signed) == 1 and (law.op == "times" or signed == [0]):
            before, after = law.args[: signed[0]], law.args[signed[0] + 1 :]
            if parts := split_difference(law.args[signed[0]], symbol_never_negative):
                return Formula(law.op, (*before, parts[0], *after)), Formula(law.op, (*before, parts[1], *after))
    return None


def _negated(term: Formula) -> Formula | None:
    """x, for a term written as -x."""
    if term.op == "negate":
        return term.args[0]
    if term.op == "number" and term.value < 0:
        return number(-term.value)
    if term.op in ("times", "divide") and (first := _negated(term.args[0])):
        return Formula(term.op, (first, *term.args[1:]))
    return None


def isolate_time(
    condition: Formula, is_positive: Callable[[Formula], bool] = lambda _: False
) -> tuple[Formula, list[Formula]] | None:
    """Rewrite `condition` so that it only compares `time` with thresholds, and list those. None if impossible."""
    replacements, thresholds = {}, []
    for node in walk([condition]):
        if node.op not in COMPARISONS or not reads_time(node):
            continue
        sides = _without_time_scale(node.args, is_positive)
        if TIME not in sides and _as_line(sides[0] - sides[1]) is None:
            sides = _without_time_scale(_with_other_terms_moved(sides), is_positive)
        if TIME in sides and not reads_time(other := sides[sides[0] is TIME]):
            thresholds.append(other)
            replacements[node] = Formula(node.op, sides)
            continue
        line = _as_line(sides[0] - sides[1])
        if line is None or line[0] == 0:
            return None
        slope, offset = line
        thresholds.append(offset / -slope)
        replacements[node] = Formula(node.op, (TIME, thresholds[-1])[:: 1 if slope > 0 else -1])
    if reads_time(substitute(condition, dict.fromkeys(replacements, ZERO))):
        return None
    return substitute(condition, replacements), thresholds


def _with_other_terms_moved(sides: tuple[Formula, ...]) -> tuple[Formula, ...]:
    """x < c - k*time as k*time < c - x, and the like."""
    for order in (1, -1):
        timed, other = sides[::order]
        terms = [term for term in (timed.args if timed.op == "plus" else [timed]) if reads_time(term)]
        if len(terms) == 1 and not reads_time(other):
            rest = combine("plus", (term for term in timed.args if timed.op == "plus" and term is not terms[0]))
            if opposite := _negated(terms[0]):
                return (rest - other, opposite)[::order]
            return (terms[0], other - rest)[::order]
    return sides


def _without_time_scale(sides: tuple[Formula, ...], is_positive: Callable[[Formula], bool]) -> tuple[Formula, ...]:
    """time / c < x as time < x * c, and the like."""
    for order in (1, -1):
        timed, other = sides[::order]
        if timed.op in ("times", "divide") and len(timed.args) == 2 and not reads_time(other):
            for rest, scale in (timed.args, timed.args[::-1]) if timed.op == "times" else (timed.args,):
                if is_positive(scale):
                    moved = other / scale if timed.op == "times" else other * scale
                    return _without_time_scale((rest, moved)[::order], is_positive)
    return sides


def _as_line(formula: Formula) -> tuple[float, Formula] | None:
    """(slope, offset) of a formula that is a number times `time`, plus something free of time."""
    if not reads_time(formula):
        return 0.0, formula
    if formula is TIME:
        return 1.0, ZERO
    lines = [line for arg in formula.args if (line := _as_line(arg))]
    if len(lines) < len(formula.args):
        return None
    if formula.op == "plus":
        return sum(line[0] for line in lines), combine("plus", (line[1] for line in lines if line[1] is not ZERO))
    if formula.op == "negate":
        return -lines[0][0], apply("negate", lines[0][1])
    if formula.op in ("times", "divide") and len(formula.args) == 2:
        for at in (1, 0) if formula.op == "times" else (1,):
            if formula.args[at].op == "number" and formula.args[at].value:
                factor = formula.args[at].value ** (1 if formula.op == "times" else -1)
                return lines[1 - at][0] * factor, lines[1 - at][1] * factor
    return None


def is_condition(formula: Formula) -> bool:
    return formula.op in COMPARISONS or formula.op in LOGIC


def uses_condition_as_number(formula: Formula) -> bool:
    """Whether a law multiplies or adds a truth value, as in k * (X > 0)."""
    return is_condition(formula) or any(
        is_condition(arg)
        for node in walk([formula])
        if node.op not in LOGIC
        for arg in node.args[1 if node.op == "if" else 0 :]
    )


def at_least(count: Formula, need: float) -> Formula:
    """1 if a whole `count` reaches `need`, else 0, spelt with `abs` alone."""
    return (apply("abs", count - (need - 1)) - apply("abs", count - need) + 1) / 2


def branch_free(formula: Formula, counts: Container[str]) -> Formula | None:
    """The formula without min, max, piecewise or logic. None if it compares anything but sums of whole `counts`."""

    def total(node: Formula, args: list[bool]) -> bool:
        """Defined everywhere, so that a branch not taken cannot poison the sum with a NaN."""
        divides_safely = node.op == "divide" and not any(name in counts for name in symbols(node.args[1]))
        return all(args) and (divides_safely or node.op not in ("divide", "power", *TRANSCENDENTAL))

    def visit(node: Formula, parts: list[Formula | None]) -> Formula | None:
        args = [part for part in parts if part is not None]
        if len(args) < len(parts):
            return None
        if node.op in ("min", "max"):
            sign = 1 if node.op == "max" else -1
            return functools.reduce(lambda a, b: (a + b + apply("abs", a - b) * sign) / 2, args)
        if node.op in COMPARISONS:
            gap = node.args[1] - node.args[0]
            if not is_whole(gap, counts):
                return None
            unequal = at_least(apply("abs", gap), 1)
            return {"lt": at_least(gap, 1), "leq": at_least(gap, 0), "neq": unequal, "eq": ONE - unequal}[node.op]
        if node.op in LOGIC or node.op == "if":
            if not all(map(is_condition, node.args[: 1 if node.op == "if" else None])):
                return None
            if node.op == "if":
                return args[0] * args[1] + (ONE - args[0]) * args[2] if all(fold(node.args[1:], total)) else None
            if node.op == "or":
                return ONE - combine("times", (ONE - arg for arg in args))
            return combine("times", args) if node.op == "and" else ONE - args[0]
        return Formula(node.op, args, node.value)

    return fold([formula], visit)[0]
