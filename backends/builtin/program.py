"""A network as plain tables that one compiled kernel can run, whatever the model.

All values live in one array of slots: the variables, the time, the draws, the constants, then one per instruction.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.draws import DISTRIBUTIONS
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import (
    COMPARISONS,
    ONE,
    TRANSCENDENTAL,
    ZERO,
    Formula,
    fold,
    number,
    symbol,
    walk,
)
from sbmlgen.network.flat_model import Network

OPERATIONS = (
    *("rate", "times", "plus", "negate", "divide", "abs", "if", "lt", "leq", "eq", "neq", "and", "or", "not"),
    *("min", "max", "power", "floor", "ceiling", *TRANSCENDENTAL),
)
(RATE, TIMES, PLUS, NEGATE, DIVIDE, ABS, IF, LT, LEQ, EQ, NEQ, AND, OR, NOT, MIN, MAX, POWER, FLOOR, CEILING) = range(
    19
)
(EXP, LN, SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN, SINH, COSH, TANH, ARCSINH, ARCCOSH, ARCTANH) = range(19, 33)
FACTORIAL = 33
PLAIN, TRIGGER = -1, -2


class Program(NamedTuple):
    """Lists of varying length are stored flat: row i of `x` is `x[x_at[i]:x_at[i + 1]]`."""

    start: np.ndarray  # all slots
    code: (
        np.ndarray
    )  # per instruction: operation, three operand slots, result slot, and its reaction, or PLAIN or TRIGGER
    affected_at: np.ndarray
    affected: np.ndarray  # per variable, then the time and each draw: the instructions to redo, in order
    changes_at: np.ndarray
    changed: np.ndarray  # per reaction: variables
    change: np.ndarray  # and by how much
    events: np.ndarray  # per event: trigger slot, priority slot or -1, initially true, persistent, early values
    assignments_at: np.ndarray
    assignments: np.ndarray  # per event: variable, slot of the new value, whether it is a count
    draws_at: np.ndarray
    draws: np.ndarray  # per event: the draw's slot, its distribution, and the slots of two parameters and two bounds
    sums: np.ndarray  # for leaping: the slots of the counts, and of each weighted sum of several
    is_sum: np.ndarray  # per slot
    jumps_at: np.ndarray
    jumping: np.ndarray  # per sum: the reactions that change it
    jump: np.ndarray  # and by how much
    deadlines: np.ndarray  # slots
    largest: np.ndarray  # per variable: the most that it may be
    variables: int  # also the slot of the time
    stop: int  # slot, or -1
    timed_rates: bool


def flat_rows(rows: Sequence[Sequence[object]], dtype: type, *shape: int) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return offsets, np.array([item for row in rows for item in row], dtype=dtype).reshape(offsets[-1], *shape)


class _Assembler:
    def __init__(self, network: Network, leaping: bool) -> None:
        self._network, self._constants, self._leaping = network, network.constants, leaping
        self.sums = {i: {name: 1.0} for i, name in enumerate(network.variables) if leaping and name in network.reacting}
        self.values = [*network.variables.values(), 0.0]
        self.slots = {symbol(name): i for i, name in enumerate(network.variables)}
        self.slots[Formula("time")] = len(network.variables)
        self.draws = [node for node in walk(f for e in network.events for f in e.formulas) if node.op == "draw"]
        self.slots |= {node: i for i, node in enumerate(self.draws, len(self.values))}
        self.values += [0.0] * len(self.draws)
        self.reads = [1 << i for i in range(len(self.values))]  # per slot, a bit for each variable that it follows
        self.code: list[tuple[int, ...]] = []
        self.one = self.compile([ONE])[0]

    def _new_slot(self, value: float, reads: int) -> int:
        self.values.append(value)
        self.reads.append(reads)
        return len(self.values) - 1

    def emit(self, operation: int, operands: Sequence[int], reaction: int = PLAIN) -> int:
        a, b, c = (*operands, self.one, self.one)[:3]
        slot = self._new_slot(0.0, self.reads[a] | self.reads[b] | self.reads[c])
        self.code.append((operation, a, b, c, slot, reaction))
        return slot

    def compile(self, formulas: Iterable[Formula]) -> list[int]:
        return fold(formulas, self._slot)

    def draw(self, node: Formula) -> tuple[int, ...]:
        name, count = node.value[0], DISTRIBUTIONS[node.value[0]]
        bounds = node.args[count:] or (number(-math.inf), number(math.inf))
        return (
            self.slots[node],
            list(DISTRIBUTIONS).index(name),
            *self.compile([*(*node.args[:count], ZERO)[:2], *bounds]),
        )

    def _slot(self, node: Formula, operands: list[int]) -> int:
        if node not in self.slots:
            if not node.args:
                self.slots[node] = self._new_slot(self._constants[node.value] if node.op == "symbol" else node.value, 0)
            else:
                operation, width = OPERATIONS.index(node.op), 3 if node.op in ("times", "if") else 2
                while len(operands) > width:  # a balanced tree, so that one changed term redoes few instructions
                    groups = (operands[i : i + width] for i in range(0, len(operands), width))
                    operands = [self.emit(operation, group) if len(group) > 1 else group[0] for group in groups]
                if self._leaping and node.op in (*COMPARISONS, "min", "max") and len(node.args) == 2:
                    gap = node.args[1] - node.args[0]
                    if len(weights_in(gap, self._network) or ()) > 1:  # its bounds are tighter than the two sides'
                        operands = [*operands, *self.compile([gap])]
                self.slots[node] = self.emit(operation, operands)
                if self._leaping and node.op == "plus" and len(weights := weights_in(node, self._network) or {}) > 1:
                    self.sums[self.slots[node]] = weights
        return self.slots[node]


def weights_in(formula: Formula, network: Network) -> dict[str, float] | None:
    """The weight of each count, if the formula is their weighted sum plus something that only events change."""

    def visit(node: Formula, args: list[dict[str, float] | None]) -> dict[str, float] | None:
        if not args:
            return None if node.op == "time" else {node.value: 1.0} if node.value in network.reacting else {}
        parts = [part for part in args if part is not None]
        if len(parts) < len(args) or not any(parts):
            return None if len(parts) < len(args) else {}
        if node.op == "plus":
            total: dict[str, float] = {}
            for name, weight in (item for part in parts for item in part.items()):
                total[name] = total.get(name, 0.0) + weight
            return total
        place = next(i for i, part in enumerate(parts) if part)
        factor = Formula(node.op, [ONE if i == place else arg for i, arg in enumerate(node.args)])
        if (
            node.op in ("negate", "times", "divide")
            and not (node.op == "divide" and place)
            and network.is_constant(factor)
        ):
            return {name: weight * float(evaluate(factor, network.constants)) for name, weight in parts[place].items()}
        return None

    return fold([formula], visit)[0]


def _jumps(sums: Iterable[Mapping[str, float]], network: Network) -> list[dict[int, float]]:
    changing: dict[str, list[tuple[int, float]]] = {}
    for j, reaction in enumerate(network.reactions):
        for name, change in reaction.changes.items():
            changing.setdefault(name, []).append((j, change))
    jumps = []
    for weights in sums:
        by_reaction: dict[int, float] = {}
        for name, weight in weights.items():
            for j, change in changing.get(name, ()):
                by_reaction[j] = by_reaction.get(j, 0.0) + weight * change
        jumps.append({j: jump for j, jump in by_reaction.items() if jump})
    return jumps


def assemble(network: Network, until: Formula | None, *, leaping: bool = False) -> Program:
    assembler = _Assembler(network, leaping)
    index = {name: i for i, name in enumerate(network.variables)}
    # The rate instruction multiplies three factors and clamps at zero: all of a mass-action law in one step.
    laws = [reaction.guarded(reaction.law) for reaction in network.reactions]
    factors = [law.args if law.op == "times" and len(law.args) <= 3 else (law,) for law in laws]
    assembler.compile(factor for row in factors for factor in row)
    rates = [assembler.emit(RATE, [assembler.slots[f] for f in row], j) for j, row in enumerate(factors)]
    stop, deadlines = (until is not None and isolate_time(until, network.is_positive_constant)) or (ZERO, [])
    events, assignments, draws = [], [], []
    for event in network.events:
        condition, zero, priority = assembler.compile([event.trigger, ZERO, event.priority or ZERO])
        trigger = assembler.emit(NEQ, [condition, zero], TRIGGER)
        flags = event.initially_true, event.persistent, event.values_from_trigger_time
        events.append((trigger, -1 if event.priority is None else priority, *flags))
        slots = zip(event.assignments, assembler.compile(event.assignments.values()), strict=True)
        assignments.append([(index[name], slot, name in network.reacting) for name, slot in slots])
        draws.append([assembler.draw(node) for node in walk(event.formulas) if node.op == "draw"])
        deadlines = [*deadlines, *event.deadlines]
    stop_slot, *deadline_slots = assembler.compile([stop, *deadlines])
    affected: list[list[int]] = [[] for _ in range(len(index) + 1 + len(assembler.draws))]
    for i, instruction in enumerate(assembler.code):
        reads = assembler.reads[instruction[4]]
        while reads:
            affected[reads.bit_length() - 1].append(i)
            reads ^= 1 << (reads.bit_length() - 1)
    jumps = _jumps(assembler.sums.values(), network)
    return Program(
        np.array(assembler.values),
        np.array(assembler.code, np.int32).reshape(-1, 6),
        *flat_rows(affected, np.int32),
        *flat_rows([[index[name] for name in reaction.changes] for reaction in network.reactions], np.int32),
        flat_rows([list(reaction.changes.values()) for reaction in network.reactions], np.float64)[1],
        np.array(events, dtype=np.int64).reshape(-1, 5),
        *flat_rows(assignments, np.int64, 3),
        *flat_rows(draws, np.int64, 6),
        sums=np.array(list(assembler.sums), dtype=np.int64),
        is_sum=np.isin(np.arange(len(assembler.values)), list(assembler.sums)),
        jumps_at=flat_rows([list(row) for row in jumps], np.int32)[0],
        jumping=np.array([j for row in jumps for j in row], np.int32),
        jump=np.array([size for row in jumps for size in row.values()], np.float64),
        deadlines=np.array(deadline_slots, dtype=np.int64),
        largest=np.array(
            [network.largest_count(name) if name in network.reacting else math.inf for name in index], float
        ),
        variables=len(index),
        stop=-1 if until is None else stop_slot,
        timed_rates=any(assembler.reads[slot] >> len(index) & 1 for slot in rates),
    )
