"""The one stochastic meaning of a model: whole counts, and irreversible reactions with honest propensities."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.formula.analysis import SignOfSymbol, never_negative, split_difference, vanishes_below
from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.rounding import WHOLE_WITHIN, forgiving, is_on_an_edge
from sbmlgen.formula.tree import ZERO, Formula, combine, contains, number, substitute, symbols, walk
from sbmlgen.network.flat_model import Feature, Network, Reaction


def scale_option() -> str:
    return option("particles_per_unit", python="sbmlgen.load(file, particles_per_unit=N)")


@dataclasses.dataclass(frozen=True)
class CountingProblem:
    """Why a model has no stochastic meaning, and how to give it one."""

    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}, or use {option('method', 'ode')}."


def nearly_whole(value: float) -> bool:
    """Whether only floating-point rounding can be keeping `value` from a whole number."""
    return math.isfinite(value) and abs(value - round(value)) <= WHOLE_WITHIN * abs(value)


def counting_problems(network: Network) -> list[CountingProblem]:
    """Why the amounts cannot be read as counts; empty if they can."""
    return list(network.remembered(_counting_problems))


def given_amounts(network: Network) -> list[tuple[str, str, float]]:
    """All that the model states of the reacting species: each with its name and a verb, as ("X", "starts at", 5)."""
    amounts = [(name, "starts at", x) for name, x in network.variables.items() if name in network.reacting]
    for event in network.events:
        for name, formula in event.assignments.items():
            if name not in network.reacting or not network.constants.keys() >= set(symbols(formula)) - {name}:
                continue
            after = evaluate(formula, {**network.constants, name: np.array([0.0, 1.0, 7.0])}, 1.0)
            if not np.ndim(after):
                amounts.append((name, f"is set by {event.id} to", float(after)))
            elif np.allclose(after - after[0], [0, 1, 7]) and not have_draws([formula])[0]:
                amounts.append((name, f"is changed in {event.id} by", float(after[0])))
    return amounts


def _counting_problems(network: Network) -> list[CountingProblem]:
    problems: list[tuple[str, str]] = []
    mixed = len({network.units.get(name, "item") for name in network.species}) > 1
    scale = (
        f"Give all species one unit and say how many particles it holds with {scale_option()}"
        if mixed
        else f"Say how many particles one unit holds with {scale_option()}"
    )
    if odd := [f"{name} is in {unit}" for name, unit in network.units.items() if unit != "mole"]:
        problems.append((f"A stochastic run needs counts, but {abridge(odd, 3)}", scale))
    amounts = given_amounts(network)
    rounded = network.rounded if network.declares_items else ()  # elsewhere, only a whole mean shows a count
    if odd := [f"{name} {verb} {x:.15g}" for name, verb, x in amounts if not nearly_whole(x) and name not in rounded]:
        remedy = f"Round it with {option('set', python='with_values')}" if network.declares_items else scale
        problems.append((f"A stochastic run needs whole counts, but {abridge(odd, 3)}", remedy))
    if odd := [name for name in network.drawn_as_fractions if name in network.reacting - {*network.rounded}]:
        cause = f"A stochastic run needs whole counts, but the random start of {abridge(odd, 3)} can be a fraction"
        problems.append((cause, "Round it with floor"))
    if odd := [
        f"{name} {verb} {x:g}"
        for name, verb, x in amounts
        if not (0 <= x <= network.largest_count(name) or verb.endswith("by"))
    ]:
        problems.append((f"Counts must lie between 0 and 2^53, but {abridge(odd, 3)}", "Correct it"))
    for reaction in network.reactions:
        if not all(nearly_whole(n) and n >= 0 for n in (*reaction.reactants.values(), *reaction.products.values())):
            cause = f"Reaction {reaction.id!r} does not change its species by whole counts"
            problems.append((cause, "Give it whole stoichiometries"))
        elif reaction.reversible and _directions(reaction, _signs(network)) is None:
            cause = f"Reaction {reaction.id!r} is reversible, but its law is not a forward rate minus a reverse rate"
            problems.append((cause, 'Write it as two reactions, mark it reversible="false" (=> in Antimony)'))
    return [CountingProblem(*problem) for problem in problems]


def counted(network: Network) -> Network:
    """The network as every stochastic backend must run it."""
    if problems := counting_problems(network):
        raise Refusal(abridge(map(str, problems), 3, " "))
    notices = list(network.notices)
    if network.units:
        notices.append(
            "The file's amounts are in moles but are whole numbers, so they are read as counts. "
            f"If they really are moles, use {scale_option()}."
        )
    signs = _signs(network)
    one_way: list[Reaction] = []
    for reaction in network.reactions:
        one_way += (_directions(reaction, signs) or []) if reaction.reversible else [reaction]
    unsplit = {r.id for r in network.reactions if r.reversible} - {r.reverse_of for r in one_way}
    if names := [reaction.id for reaction in one_way if reaction.id in unsplit]:
        notices.append(f"Marked reversible, but with no reverse rate in the law, so run one way: {abridge(names)}.")
    reactions = []
    for reaction, safe in zip(one_way, never_negative([r.law for r in one_way], signs), strict=True):
        safe = safe or never_negative([_with_constant_sums_worked_out(reaction.law, network)], signs)[0]
        reactants = _rounded(reaction.reactants)
        guards = {
            name: int(need)
            for name, need in reactants.items()
            if not vanishes_below(reaction.law, name, int(need), network.variables.__contains__)
        }
        sides = {"reactants": reactants, "products": _rounded(reaction.products), "changes": _rounded(reaction.changes)}
        reactions.append(dataclasses.replace(reaction, **sides, guards=guards, may_be_negative=not safe))  # type: ignore[arg-type]
    whole = network.reacting.union(network.rounded)
    variables = {name: float(round(x)) if name in whole else x for name, x in network.variables.items()}
    if transfers := [event.id for event in network.events if event.counted_assignments]:
        events = tuple(
            dataclasses.replace(e, assignments={**e.assignments, **e.counted_assignments}) for e in network.events
        )
        drawing = tuple(dict.fromkeys([*network.features.get(Feature.RANDOM_EVENT, ()), *transfers]))
        network = dataclasses.replace(
            network, events=events, features={**network.features, Feature.RANDOM_EVENT: drawing}
        )
    network = dataclasses.replace(network, variables=variables, reactions=tuple(reactions), notices=tuple(notices))
    return _forgiving(network) if rounding_can_tip(network) else network


def _with_constant_sums_worked_out(law: Formula, network: Network) -> Formula:
    """The sign of a difference such as v_max - v_min shows only in its value."""
    sums = (node for node in walk([law]) if node.op == "plus" and network.is_constant(node))
    return substitute(law, {node: number(float(evaluate(node, network.constants))) for node in sums})


def rounding_can_tip(network: Network) -> bool:
    formulas = [*(r.law for r in network.reactions), *network.rules.values()]
    formulas += [formula for event in network.events for formula in event.formulas]
    return any(contains(formulas, lambda node: is_on_an_edge(node, network.is_exact)))


def _forgiving(network: Network) -> Network:
    def eased(formula: Formula) -> Formula:
        return forgiving(formula, network.is_exact)

    def each(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
        return {name: eased(formula) for name, formula in formulas.items()}

    replace = dataclasses.replace
    return replace(
        network,
        reactions=tuple(replace(reaction, law=eased(reaction.law)) for reaction in network.reactions),
        events=tuple(replace(e, trigger=eased(e.trigger), assignments=each(e.assignments)) for e in network.events),
        outputs=each(network.outputs),
        rules=each(network.rules),
    )


def _rounded(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: float(round(amount)) for name, amount in amounts.items() if round(amount)}


def _signs(network: Network) -> SignOfSymbol:
    unsure = {
        name
        for event in network.events
        for name, value in event.assignments.items()
        if name not in network.reacting and not (value.op == "number" and value.value >= 0)
    }
    return lambda name: name not in unsure and network.variables.get(name, network.constants.get(name, -1)) >= 0


def _directions(reaction: Reaction, signs: SignOfSymbol) -> list[Reaction] | None:
    forward = dataclasses.replace(reaction, reversible=False)
    if never_negative([reaction.law], signs)[0]:
        return [forward]  # the reverse rate is zero
    parts = split_difference(reaction.law, signs)
    if parts is None:
        return None
    # A "reverse" that ignores what the reaction makes, as in k·A·(A - 1), is part of the forward law.
    made, used = ({name for name, change in reaction.changes.items() if sign * change > 0} for sign in (1, -1))
    parts = _regrouped(*parts, used, made, signs)
    read = set(symbols(parts[1]))
    if not made & read and (made or used & read):
        return None
    undone = {name: -change for name, change in reaction.changes.items()}
    reverse = Reaction(f"{reaction.id} (reverse)", reaction.products, reaction.reactants, undone, parts[1])
    return [dataclasses.replace(forward, law=parts[0]), dataclasses.replace(reverse, reverse_of=reaction.id)]


def _regrouped(
    forward: Formula, reverse: Formula, used: set[str], made: set[str], signs: SignOfSymbol
) -> tuple[Formula, Formula]:
    """In k·(A − B) − k₂·B, the term k·B also belongs to the reverse rate."""
    terms: tuple[list[Formula], list[Formula]] = [], []
    pending = [(reverse, 1), (forward, 0)]
    while pending:
        term, side = pending.pop()
        parts = split_difference(term, signs)
        own, other = (used, made)[:: -1 if side else 1]
        added, subtracted = (set(symbols(part)) for part in parts or (ZERO, ZERO))
        if parts and own & added and other & subtracted and not own & subtracted:
            pending += [(parts[1], 1 - side), (parts[0], side)]
        elif term.op == "plus" and any(split_difference(arg, signs) for arg in term.args) and not parts:
            pending += [(arg, side) for arg in reversed(term.args)]
        else:
            terms[side].append(term)
    return combine("plus", terms[0]), combine("plus", terms[1])
