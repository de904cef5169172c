"""The parts of a model's formulas in which an ODE solver could pass over something without noticing.

Nothing here guesses at the shape of a pulse. A part is left out only if it is of a kind that cannot hide one.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from sbmlgen.formula.analysis import never_negative
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, LOGIC, TIME, Formula, apply, combine, contains, substitute, symbols, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.network.switches import is_instant

_SENSED_DEGREE = 4  # a solver's error control feels a tail that fades no faster than this power
_MOST_PAIRS, _LARGEST_SLOPE = 100, 2000
_InBranch = tuple[Formula, tuple[Formula, ...]]


@dataclass(frozen=True)
class Watched:
    switches: tuple[Formula, ...]  # conditions, also those at which abs, min and max bend
    curves: tuple[Formula, ...]

    def __bool__(self) -> bool:
        return bool(self.switches or self.curves)

    @property
    def names(self) -> list[str]:
        return symbols(*self.switches, *self.curves)

    def split(self, network: Network) -> tuple["Watched", "Watched"]:
        """What depends on the time alone, and the rest."""
        changing = network.moving | network.assigned
        nodes = [*self.switches, *self.curves]
        on_the_state = dict(zip(nodes, contains(nodes, lambda node: node.value in changing), strict=True))
        first, second = (
            Watched(*(tuple(n for n in group if on_the_state[n] == wanted) for group in (self.switches, self.curves)))
            for wanted in (False, True)
        )
        return first, second


@dataclass(frozen=True)
class _Kind:
    """A ratio of polynomials in what moves and its sines, whose divisor only rises. Else the degree is infinite."""

    degree: float = 0
    fades_by: float = 0
    rising: bool = True  # it has no subtraction
    positive: bool = False  # and a constant term above 0
    bends: frozenset[Formula] = frozenset()  # each an abs of something linear


_OTHER = _Kind(math.inf, rising=False)


def watched(network: Network, until: Formula | None) -> Watched:
    triggers = [
        e.trigger for e in network.events if not (e.trigger.op in ("lt", "leq") and _is_timed(e.trigger, network))
    ]
    conditions = [*triggers, *filter(None, [until])]
    laws = network.laws
    if not conditions and network.remembered_for_any_values(_has_plain_laws):
        return Watched((), ())
    # An equality that holds for an instant has no width. Where its sides cross is what matters.
    crossings = {node: apply("lt", *node.args) for node in walk([*laws, *conditions]) if is_instant(node, network)}
    laws, conditions = (
        [substitute(f, crossings) for f in group] if crossings else group for group in (laws, conditions)
    )
    kinds = _kinds([*laws, *conditions], network, with_values=True)
    unsafe = [law for law in laws if kinds[law].degree == math.inf]
    switches, curves = [], _net_rates(network, {*unsafe})
    for node, taken in _with_their_branches(
        [*unsafe, *conditions], lambda node: bool(node.args and kinds[node].degree)
    ):
        own = [node] if node.op in (*COMPARISONS, *LOGIC) else _bends(node)
        switches += [combine("and", (*taken, switch)) for switch in own]
        if kinds[node].degree == math.inf and node.op not in (*COMPARISONS, *LOGIC):
            own = [node, *_slope_if_terms_may_cancel(node, kinds, network)]
            curves += [apply("if", combine("and", taken), curve, 0) if taken else curve for curve in own]
    return Watched(tuple(dict.fromkeys(switches)), tuple(dict.fromkeys(curves)))


def _with_their_branches(formulas: list[Formula], moves: Callable[[Formula], bool]) -> Iterable[_InBranch]:
    """Each part that moves, with the innermost conditions under which it counts."""
    found: dict[_InBranch, None] = {}
    pending: list[_InBranch] = [(formula, ()) for formula in formulas]
    while pending:
        node, taken = entry = pending.pop()
        if entry not in found and moves(node):
            found[entry], test = None, node.args[0]
            tests = [(), (test,), (apply("not", test),)] if node.op == "if" else [()] * len(node.args)
            pending += [(arg, (*taken, *more)[-2:]) for arg, more in zip(node.args, tests, strict=True)]
    return found


def _slope_if_terms_may_cancel(node: Formula, kinds: dict[Formula, _Kind], network: Network) -> list[Formula]:
    """A pulse that is tiny beside the terms of a sum still shows in its slope."""
    unsafe = [arg for arg in node.args if kinds[arg].degree == math.inf] if node.op == "plus" else []
    if len(unsafe) > 1 and not all(never_negative(unsafe, lambda name: True)):
        with contextlib.suppress(NotImplementedError):
            slope = network.rate_of(node)
            return [slope] if slope.args and slope.size <= _LARGEST_SLOPE else []
    return []


def _bends(node: Formula) -> list[Formula]:
    if node.op == "abs":
        return [apply("lt", 0, node.args[0])]
    pairs = itertools.combinations(node.args, 2) if node.op in ("min", "max") else ()
    return [apply("lt", *pair) for pair in itertools.islice(pairs, _MOST_PAIRS)]


def _is_timed(comparison: Formula, network: Network) -> bool:
    return (
        TIME in comparison.args
        and network.moving.isdisjoint(symbols(comparison))
        and any(TIME not in walk([side]) for side in comparison.args)
    )


def _net_rates(network: Network, unsafe: set[Formula]) -> list[Formula]:
    """One reaction that sets in, and another soon after, can make a pulse between them."""
    terms: dict[str, list[Formula]] = {}
    for reaction in (reaction for reaction in network.reactions if reaction.law in unsafe):
        for name, change in reaction.changes.items():
            terms.setdefault(name, []).append(reaction.law * change)
    return [combine("plus", group) for group in terms.values() if len(group) > 1]


def _has_plain_laws(network: Network) -> bool:
    """Whatever the values, which most mass-action and logistic laws are."""
    kinds = _kinds(network.laws, network, with_values=False)
    return all(kinds[law].degree < math.inf for law in network.laws)


def _kinds(formulas: list[Formula], network: Network, *, with_values: bool) -> dict[Formula, _Kind]:
    kinds: dict[Formula, _Kind] = {}

    def value(node: Formula) -> float:
        known = (with_values or not symbols(node)) and network.assigned.isdisjoint(symbols(node))
        return float(evaluate(node, network.start_values)) if known else math.nan

    for node in walk(formulas):
        args = [kinds[arg] for arg in node.args]
        if node is TIME or node.op == "symbol" and node.value in network.moving:
            kinds[node] = _Kind(1, rising=node.value not in network.rate_rules)
        elif not any(arg.degree for arg in args):
            kinds[node] = _Kind(0, 0, value(node) >= 0, value(node) > 0)
        else:
            kind = _combined(node, args, value(node.args[1]) if node.op == "power" and not args[1].degree else math.nan)
            kinds[node] = kind if kind.fades_by <= _SENSED_DEGREE and len(kind.bends) < 2 else _OTHER
    return kinds


def _combined(node: Formula, args: list[_Kind], exponent: float) -> _Kind:
    degrees, fading, rising, positive, bends = zip(*(vars(arg).values() for arg in args), strict=True)
    first, bent = args[0], frozenset().union(*bends)
    if node.op == "plus":
        return _Kind(max(degrees), max(fading), all(rising), all(rising) and any(positive), bent)
    if node.op == "times":
        return _Kind(sum(degrees), sum(fading), all(rising), all(positive), bent)
    if node.op == "negate":
        return replace(first, rising=False, positive=False)
    if node.op == "divide" and not degrees[1]:
        return replace(first, rising=all(rising), positive=all(positive))
    if node.op == "divide" and positive[1] and not fading[1] and not bends[1]:
        return _Kind(sum(degrees), fading[0] + degrees[1], rising[0], False, bent)
    if node.op == "power" and exponent > 0 and (exponent.is_integer() or first.rising):
        return replace(first, degree=first.degree * exponent, fades_by=first.fades_by * exponent)
    if node.op in ("sin", "cos") and first.degree < math.inf and not first.fades_by and not bent:
        return _Kind(1, 1, False)  # a high power of it is a train of pulses
    if node.op == "abs" and first.degree == 1 and not first.fades_by and not bent:
        return _Kind(1, 0, False, False, frozenset([node]))
    return _OTHER
