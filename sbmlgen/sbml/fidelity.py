"""Libraries that translate models drop things in silence, so each translation is read back and compared."""

import numpy as np

from sbmlgen.network.flat_model import Network


def what_differs(before: Network, after: Network, renamed: dict[str, str] | None = None) -> str | None:
    """What a translation changed, judged by start values, rates at a few states, and events."""
    names = [(renamed or {}).get(name, name) for name in before.variables]
    if set(names) != set(after.variables) or len(before.reactions) != len(after.reactions):
        return "its species and reactions"
    if set(before.features) - set(after.features):
        return next(iter(set(before.features) - set(after.features))).value
    order = [names.index(name) for name in after.variables]
    if not np.allclose(before.start[order], after.start, rtol=1e-13, atol=0, equal_nan=True):
        return "its start values"
    states = np.nan_to_num(before.start)[:, None] + np.random.default_rng(0).integers(0, 9, (len(names), 5))

    def behaviour(network: Network, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rates = network.evaluator([r.law for r in network.reactions])(at, 0.7)
        formulas = [f for e in network.events for f in (e.trigger, *e.assignments.values())]
        return network.stoichiometry @ np.nan_to_num(rates), np.sort(network.evaluator(formulas)(at, 0.7), axis=0)

    (drift, effects), (new_drift, new_effects) = behaviour(before, states), behaviour(after, states[order])
    if not np.allclose(drift[order], new_drift, rtol=1e-9, atol=1e-12 * np.abs(drift).max(initial=0)):
        return "its kinetic laws or conversion factors"
    if effects.shape != new_effects.shape or not np.allclose(effects, new_effects, equal_nan=True):
        return "its events"
    for old, new in zip(before.events, after.events, strict=True):
        due_at_start = before.evaluator([old.trigger])(before.start)[0] != 0
        if (due_at_start and old.initially_true != new.initially_true) or old.persistent != new.persistent:
            return f"the trigger settings of event {old.id!r}"
    return None
