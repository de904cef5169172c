"""rebop as a backend of sbmlgen, written against the public API alone."""

from collections.abc import Iterator

import numpy as np

import sbmlgen

_OPERATORS = {"plus": " + ", "times": " * ", "divide": " / ", "power": " ^ "}


def _text(formula: sbmlgen.Formula, network: sbmlgen.Network) -> str:
    """A formula in rebop's syntax. Species are renamed, so that no id can be misread."""
    args = [_text(arg, network) for arg in formula.args]
    if formula.op == "symbol" and formula.value in network.variables:
        return f"x{list(network.variables).index(formula.value)}"
    if formula.op in ("symbol", "number"):
        value = network.constants[formula.value] if formula.op == "symbol" else formula.value
        return repr(value) if value >= 0 else f"(0 - {-value!r})"
    if formula.op in _OPERATORS:
        return f"({_OPERATORS[formula.op].join(args)})"
    if formula.op in ("negate", "abs", "exp"):
        return {"negate": "(0 - {0})", "abs": "(({0} ^ 2) ^ 0.5)", "exp": "exp({0})"}[formula.op].format(*args)
    raise sbmlgen.Refusal(f"rebop has no {formula.op}")


class Rebop(sbmlgen.Backend):
    name = package = "rebop"
    abilities = {"ssa": sbmlgen.Ability()}  # no events, rules that drive species, or stop conditions

    def objections(self, job: sbmlgen.Job) -> Iterator[str]:
        try:
            for reaction in job.network.reactions:
                _text(reaction.smooth_propensity, job.network)
        except sbmlgen.Refusal as refusal:
            yield str(refusal)

    def prepare(self, job: sbmlgen.Job) -> sbmlgen.Simulation:
        return RebopSimulation(job)


class RebopSimulation(sbmlgen.Simulation):
    def __init__(self, job: sbmlgen.Job) -> None:
        import rebop

        self._job, self._system = job, rebop.Gillespie()
        self._names = {name: f"x{i}" for i, name in enumerate(job.network.variables)}
        # A reaction that never fires makes every species known to rebop.
        self._system.add_reaction(0.0, list(self._names.values()), [])
        for reaction in job.network.reactions:
            sides = (
                [self._names[name] for name, count in side.items() for _ in range(int(count))]
                for side in (reaction.reactants, reaction.products)
            )
            self._system.add_reaction(_text(reaction.smooth_propensity, job.network), *sides)

    def run(self, batch: sbmlgen.Batch) -> sbmlgen.Runs:
        job, random = self._job, np.random.default_rng(batch.seed)
        start = {self._names[name]: int(count) for name, count in job.network.variables.items()}
        runs = (self._system.run(start, job.t_end, job.points - 1, rng=random) for _ in range(batch.count))
        states = np.array([[run[name] for name in start] for run in runs], dtype=float).transpose(0, 2, 1)
        return sbmlgen.Runs(job.network.observe(states, job.times))
