"""A network as the species, parameters and propensity texts of a GillesPy2 model.

Every id is replaced, since GillesPy2 substitutes names as text and gives some a meaning. Every value is a parameter,
so that one C++ build serves all rates and start counts.
"""

import math

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal
from sbmlgen.corrections.leap_step import leaps_per_interval
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import branch_free
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import ONE, Formula, contains, fold, substitute, symbol, symbols, walk

_CPP_FUNCTIONS = {
    **{name: name for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"ln": "log", "ceiling": "ceil", "abs": "fabs"},
}
_MAX_LAW_SIZE = 20_000
_TICKS_PER_RUN, _MOST_TICKS = 500, 1e9


def _tick_rate(job: Job) -> float:
    """Fast enough to time a typical run, without overflowing in one that never stops."""
    typical = job.forecast.milestones[-1][0] or job.t_end
    if _TICKS_PER_RUN / typical > _MOST_TICKS / job.t_end:
        raise Refusal(f"the time limit is too far beyond the typical stop for its clock; lower {option('t_end')}")
    return _TICKS_PER_RUN / typical


class Translation:
    def __init__(self, job: Job, *, compiled: bool) -> None:
        network = job.network
        self._network, self._compiled = network, compiled
        self.changing = [
            name
            for name in network.variables
            if name in network.rate_rules or any(name in r.changes for r in network.reactions)
        ]
        self._names = {name: f"S{i}x" for i, name in enumerate(self.changing)}
        self.species = {self._names[name]: network.variables[name] for name in self.changing}
        self.parameters: dict[str, float] = {}
        self._values = {**network.constants, **network.variables}
        self._counts = network.reacting if job.stochastic else frozenset()
        # Its leap is fixed at build time, so time is rescaled to make that leap 1. Whole times also print exactly.
        self.steps = leaps_per_interval(job) if job.method == "tau" else 1
        unit = job.times[1] / self.steps if job.stochastic else 1.0
        self.increment = float(self.steps if job.stochastic else job.times[1])
        scale = self._parameter(unit)
        self.clock_start = "" if job.stochastic else self._parameter(0.0)  # each of its runs begins at t = 0
        running = "" if job.until is None else "*" + self._text(ONE - job.until, "the stop condition")
        self.reactions = [
            (
                {self._names[name]: change for name, change in reaction.changes.items()},
                f"{scale}*{self._text(reaction.smooth_propensity, f'the law of {reaction.id}')}{running}",
            )
            for reaction in network.reactions
            if reaction.changes
        ]
        for name, rate in network.rate_rules.items():
            self.reactions.append(({self._names[name]: 1.0}, self._text(rate, f"the rate rule for {name}")))
        if not job.stochastic:  # its stoichiometries are integers
            self.reactions = [
                piece
                for changes, law in self.reactions
                for piece in (
                    [(changes, law)]
                    if all(change.is_integer() for change in changes.values())
                    else [({name: 1.0}, f"{self._parameter(change)}*{law}") for name, change in changes.items()]
                )
            ]
        # It has no events, so a stop time is measured by a Poisson clock that ticks only while the run goes on.
        if job.until is not None:
            self.tick_rate = _tick_rate(job)
            self.species["Ticksx"] = 0.0
            self.reactions.append(({"Ticksx": 1.0}, f"{self._parameter(self.tick_rate * unit)}{running}"))
        if not self.reactions:  # it rejects a model in which nothing happens
            self.species["Idlex"] = 0.0
            self.reactions.append(({"Idlex": 1.0}, self._parameter(0.0)))

    def _parameter(self, value: float) -> str:
        name = f"P{len(self.parameters)}x"
        self.parameters[name] = float(value)
        return name

    def _with_constants_folded(self, formula: Formula) -> Formula:
        """Each function of constants, such as ln(2), becomes a parameter, since its Python solvers lack most."""
        calls = [node for node in walk([formula]) if node.op in _CPP_FUNCTIONS]
        varying = contains(calls, lambda node: node.op == "time" or node.value in self.changing)
        folded = {}
        for node in (node for node, varies in zip(calls, varying, strict=True) if not varies):
            name = f"constant {len(self._values)}"
            self._values[name], folded[node] = float(evaluate(node, self._values)), symbol(name)
        return substitute(formula, folded)

    def _text(self, formula: Formula, where: str) -> str:
        smooth = branch_free(self._with_constants_folded(self._network.without_unit_volumes(formula)), self._counts)
        if smooth is None:
            raise Refusal(f"{where} branches on something other than whole counts")
        if (
            smooth.size > _MAX_LAW_SIZE
            or fold([smooth], lambda n, depths: len(depths) + max(depths, default=0))[0] > 150
        ):
            raise Refusal(f"{where} is too long for it")
        for name in symbols(smooth):
            if name not in self._names:
                self._names[name] = self._parameter(self._values[name])
        return fold([smooth], lambda node, args: self._spell(node, args, where))[0]

    def _spell(self, node: Formula, args: list[str], where: str) -> str:
        if node.op == "number" and math.isfinite(node.value):
            return repr(abs(node.value)) if node.value >= 0 else f"(0.0-{-node.value!r})"  # it would write a--1
        if node.op == "symbol":
            name = self._names[node.value]
            return f"(1.0*{name})" if name in self.species else name  # or C++ would use 32-bit integer arithmetic
        if node.op == "time":
            return f"(t+{self.clock_start})"
        if node.op in ("plus", "times", "divide"):
            return "(" + {"plus": "+", "times": "*", "divide": "/"}[node.op].join(args) + ")"
        if node.op == "negate":
            return f"(0.0-{args[0]})"
        if node.op == "power":
            return f"pow({args[0]},{args[1]})"
        if self._compiled and node.op in _CPP_FUNCTIONS:
            return f"{_CPP_FUNCTIONS[node.op]}({args[0]})"
        if node.op in ("abs", "exp"):
            return f"abs({args[0]})" if node.op == "abs" else f"pow({math.e!r},{args[0]})"
        raise Refusal(f"{where} uses {node.op}, which its {'C++' if self._compiled else 'Python'} solvers lack")
