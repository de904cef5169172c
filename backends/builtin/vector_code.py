"""Generate, for one small network, the loop that steps many runs at once in vector registers.

It is written as LLVM code with explicit vectors, rather than left to an
auto-vectoriser: that is certain to vectorise, and compiles in a fraction of a second. No fast-math flag is set, so
every lane computes the same bits whatever the width.

    uint64 advance(double rows[][width], uint64 streams[4][width], double constants[])

steps all lanes until one passes its limit, stops or fails, or for `_MAX_STEPS`, and returns a bit for each such lane.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from sbmlgen.formula.tree import ONE, Formula, apply, fold, symbol, symbols
from sbmlgen.network.flat_model import Network

from .lanes import CHOICE, FIRST_VARIABLE, LAST_TIME, LIMIT, NEXT_TIME, STOPPED, TOTAL, WAIT

_MAX_STEPS = 2**16
# 2·atanh(s)/s as a polynomial in s², interpolated at Chebyshev points for |s| ≤ 0.1716.
_ATANH_SERIES = (2.0000000000083578, 0.6666666524756519, 0.4000038466042589, 0.28535051694067903, 0.2361634751950256)
_INTRINSICS = {"abs": "fabs", "ceiling": "ceil", "ln": "log", "power": "pow", "min": "minimum", "max": "maximum"}
_INTRINSICS |= {name: name for name in ("floor", "exp", "sin", "cos")}
_COMPARISONS = {"lt": "<", "leq": "<=", "eq": "=="}
_DOUBLE, _WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


def constant_names(network: Network, until: Formula | None) -> list[str]:
    used = symbols(*(reaction.law for reaction in network.reactions), *filter(None, [until]))
    return [name for name in used if name not in network.variables]


def generate(network: Network, until: Formula | None, width: int) -> str:
    """The module's text. It holds no ids, rates or start counts, so it doubles as the cache key."""
    return str(_Generator(network, until, width).module)


class _Generator:
    def __init__(self, network: Network, until: Formula | None, width: int) -> None:
        self._network, self._until, self._width = network, until, width
        self._reals, self._words = ir.VectorType(_DOUBLE, width), ir.VectorType(_WORD, width)
        self.module = ir.Module()
        pointers = [self._reals.as_pointer(), self._words.as_pointer(), _DOUBLE.as_pointer()]
        function = ir.Function(self.module, ir.FunctionType(_WORD, pointers), "advance")
        for argument in function.args:
            argument.add_attribute("noalias")
        self._rows, self._streams, self._constants = function.args
        self._b = ir.IRBuilder(function.append_basic_block("entry"))
        self._write_body(function.append_basic_block("step"), function.append_basic_block("exit"))

    def _write_body(self, loop: Any, end: Any) -> None:
        b, entry = self._b, self._b.block
        counts = [self._load(self._rows, FIRST_VARIABLE + i) for i in range(len(self._network.variables))]
        stream = [self._load(self._streams, i) for i in range(4)]
        now, wait, limit = (self._load(self._rows, row) for row in (NEXT_TIME, WAIT, LIMIT))
        active = b.fcmp_ordered("<", limit, self._real(math.inf))
        # A lane that has just started a run only waits; its threshold is infinite, so that nothing fires.
        state = [counts, stream, self._running_sums(counts), [now, wait, self._load(self._rows, CHOICE), _INDEX(0)]]
        b.branch(loop)

        b.position_at_end(loop)
        carried = [[b.phi(value.type) for value in group] for group in state]
        counts, stream, sums, (now, wait, choice, steps) = carried
        counts = self._fire(counts, sums, b.fmul(choice, sums[-1]))
        sums = self._running_sums(counts)
        later = b.fadd(now, b.fdiv(wait, sums[-1]))
        stopped = self._truth(self._formulas([self._until], counts)[0]) if self._until else active.type(None)
        needs_care = b.and_(b.or_(stopped, b.fcmp_unordered(">", later, limit)), active)
        # Random numbers are drawn one step ahead, so that the branch below does not wait for the logarithm.
        choice, wait, stream = self._draw(stream)
        following = [later, self._negative_log(wait), choice, b.add(steps, _INDEX(1))]
        for before, phis, after in zip(state, carried, [counts, stream, sums, following], strict=True):
            for first, phi, again in zip(before, phis, after, strict=True):
                phi.add_incoming(first, entry)
                phi.add_incoming(again, loop)
        lanes = self._bits(needs_care)
        b.cbranch(
            b.or_(b.icmp_unsigned("!=", lanes, _WORD(0)), b.icmp_unsigned("==", steps, _INDEX(_MAX_STEPS))), end, loop
        )

        b.position_at_end(end)
        rows = {NEXT_TIME: later, LAST_TIME: now, TOTAL: sums[-1], STOPPED: self._number(stopped)}
        rows |= {WAIT: following[1], CHOICE: choice, **dict(enumerate(counts, FIRST_VARIABLE))}
        for array, values in ((self._rows, rows), (self._streams, dict(enumerate(stream)))):
            for row, value in values.items():
                b.store(value, b.gep(array, [_INDEX(row)]), align=8)
        # An infinite total freezes its lane, so it is enough to look for one here.
        b.ret(b.or_(lanes, self._bits(b.and_(b.fcmp_ordered("==", sums[-1], self._real(math.inf)), active))))

    def _bits(self, truths: Any) -> Any:
        return self._b.zext(self._b.bitcast(truths, ir.IntType(self._width)), _WORD)

    def _load(self, array: Any, row: int) -> Any:
        return self._b.load(self._b.gep(array, [_INDEX(row)]), align=8)

    def _real(self, value: float) -> Any:
        return ir.Constant(self._reals, [float(value)] * self._width)

    def _word(self, value: int) -> Any:
        return ir.Constant(self._words, [value] * self._width)

    def _truth(self, value: Any) -> Any:
        return self._b.fcmp_unordered("!=", value, self._real(0))

    def _number(self, truth: Any) -> Any:
        return self._b.select(truth, self._real(1), self._real(0))

    def _draw(self, stream: Sequence[Any]) -> tuple[Any, Any, list[Any]]:
        """Two numbers in (0, 1) from one word of xoshiro256+, led by its two halves.

        Each has 52 random bits, and the pair is uniform down to squares of side 2^-32.
        """
        b, (s0, s1, s2, s3) = self._b, stream
        word = b.add(s0, s3)
        s2, s3 = b.xor(s2, s0), b.xor(s3, s1)
        following = [b.xor(s0, s3), b.xor(s1, s2), b.xor(s2, b.shl(s1, self._word(17))), self._rotated(s3, 45)]
        return self._fraction(b.lshr(word, self._word(12))), self._fraction(self._rotated(word, 20)), following

    def _rotated(self, word: Any, left: int) -> Any:
        return self._b.or_(self._b.shl(word, self._word(left)), self._b.lshr(word, self._word(64 - left)))

    def _fraction(self, word: Any) -> Any:
        """From the low 52 bits."""
        bits = self._b.or_(self._b.and_(word, self._word(2**52 - 1)), self._word(0x3FF << 52))
        return self._b.fsub(self._b.bitcast(bits, self._reals), self._real(1 - 2.0**-53))

    def _negative_log(self, x: Any) -> Any:
        """Write x = m·2^e with m near 1; then ln m = 2 atanh((m - 1)/(m + 1)). The relative error is under 5e-12."""
        b, root_half = self._b, 0x3FE6A09E667F3BCD
        shifted = b.add(b.bitcast(x, self._words), self._word((0x3FF << 52) - root_half))
        biased = b.bitcast(b.or_(b.lshr(shifted, self._word(52)), self._word(0x433 << 52)), self._reals)
        minus_exponent = b.fsub(self._real(2.0**52 + 1023), biased)
        m = b.bitcast(b.add(b.and_(shifted, self._word(2**52 - 1)), self._word(root_half)), self._reals)
        s = b.fdiv(b.fsub(m, self._real(1)), b.fadd(m, self._real(1)))
        square, series = b.fmul(s, s), self._real(_ATANH_SERIES[-1])
        for coefficient in _ATANH_SERIES[-2::-1]:
            series = self._call("fma", series, square, self._real(coefficient))
        return self._call("fma", b.fneg(s), series, b.fmul(minus_exponent, self._real(math.log(2))))

    def _running_sums(self, counts: Sequence[Any]) -> list[Any]:
        """A product's last factor is multiplied in as it is added, and products share their leading factors."""
        pairs = []
        for reaction in self._network.reactions:
            law = reaction.guarded(reaction.law)
            if reaction.may_be_negative:
                law = apply("if", apply("lt", law, 0), 0, law)
            *first, last = law.args if law.op == "times" else (ONE, law)
            pairs += [functools.reduce(lambda x, y: x * y, first), last]
        factors, sums = self._formulas(pairs, counts), [self._real(0)]
        for leading, last in zip(factors[::2], factors[1::2], strict=True):
            sums.append(self._call("fma", leading, last, sums[-1]))
        return sums[1:]

    def _fire(self, counts: Sequence[Any], sums: Sequence[Any], threshold: Any) -> list[Any]:
        """Reaction j fires if it is the first whose sum passes the threshold. Selections are quicker than additions."""
        b, changes, updated = self._b, self._network.stoichiometry, []
        passed = [b.fcmp_ordered("<", threshold, total) for total in sums]
        for count, row in zip(counts, changes.tolist(), strict=True):
            change = self._real(0)
            for j in reversed(range(len(row))):
                if row[j] != [*row, 0][j + 1]:
                    change = b.select(passed[j], self._real(row[j]), change)
            updated.append(b.fadd(count, change) if any(row) else count)
        return updated

    def _formulas(self, formulas: Sequence[Formula], counts: Sequence[Any]) -> list[Any]:
        b = self._b
        leaves = {symbol(name): count for name, count in zip(self._network.variables, counts, strict=True)}
        everywhere = ir.Constant(ir.VectorType(_INDEX, self._width), None)
        for i, name in enumerate(constant_names(self._network, self._until)):
            one = b.insert_element(self._reals(None), self._load(self._constants, i), _INDEX(0))
            leaves[symbol(name)] = b.shuffle_vector(one, one, everywhere)
        return fold(formulas, lambda node, args: leaves[node] if node in leaves else self._operation(node, args))

    def _operation(self, node: Formula, args: list[Any]) -> Any:
        b = self._b
        if node.op == "number":
            return self._real(node.value)
        if node.op in ("plus", "times", "divide"):
            return functools.reduce({"plus": b.fadd, "times": b.fmul, "divide": b.fdiv}[node.op], args)
        if node.op == "negate":
            return b.fneg(args[0])
        if node.op == "if":
            return b.select(self._truth(args[0]), args[1], args[2])
        if node.op in _COMPARISONS or node.op == "neq":
            return self._number(
                b.fcmp_unordered("!=", *args) if node.op == "neq" else b.fcmp_ordered(_COMPARISONS[node.op], *args)
            )
        if node.op in ("and", "or"):
            return self._number(functools.reduce(b.and_ if node.op == "and" else b.or_, map(self._truth, args)))
        if node.op == "not":
            return self._number(b.not_(self._truth(args[0])))
        if node.op == "power" and node.args[1].op == "number" and node.args[1].value in (1, 2, 3, 4):
            return functools.reduce(b.fmul, args[:1] * int(node.args[1].value))
        name = _INTRINSICS[node.op]
        return (
            self._call(name, *args) if len(args) == 1 else functools.reduce(functools.partial(self._call, name), args)
        )

    def _call(self, intrinsic: str, *args: Any) -> Any:
        name, signature = f"llvm.{intrinsic}.v{self._width}f64", ir.FunctionType(self._reals, [self._reals] * len(args))
        return self._b.call(self.module.globals.get(name) or ir.Function(self.module, signature, name), args)
