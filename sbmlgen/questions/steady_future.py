"""Whether a later time can still fire an event or change a law, once a model seems to rest."""

import numpy as np

from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.tree import reads_time, symbols
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.rate_equations import RateEquations
from sbmlgen.questions.rest import AT_THE_ROOT, EMPTY
from sbmlgen.questions.steady_growth import MAGNIFICATIONS
from sbmlgen.questions.steady_runs import Runs

FOR_EVER = 1e300
_BESIDE = 1e-4  # of a variable's size


def last_appointment(runs: Runs) -> float:
    """The latest time for which an event is set, with the longest delay."""
    network = runs.network
    delays = network.evaluator([event.delay for event in network.events])(network.start)
    times = network.evaluator([time for event in network.events for time in event.deadlines])(network.start)
    return float(sum(np.max(values[np.isfinite(values)], initial=0) for values in (delays, times)))


def may_fire_later(runs: Runs, path: np.ndarray, end: float) -> bool:
    """Whether an event that is set for a time, or was triggered along `path`, may fire near `end` or after it."""
    network, times = runs.network, np.linspace(0, end, len(path))
    if (too_soon := end < 2 * last_appointment(runs)) or not runs.has_delays:
        return too_soon
    fixed = {name: (value, value) for name, value in network.constants.items()}
    lows, highs = (edge.accumulate(path[::-1])[::-1].T for edge in (np.minimum, np.maximum))
    onwards = fixed | dict(zip(network.variables, zip(lows, highs, strict=True), strict=True))
    triggers = bounds([event.trigger for event in network.events], onwards, (times, end))
    open_rows = np.flatnonzero(np.any([np.broadcast_to(a != b, times.shape) for a, b in triggers], axis=0))
    last = times[min(open_rows.max(initial=0) + 1, len(times) - 1)]
    so_far = fixed | dict(
        zip(network.variables, zip(lows[:, 0], np.maximum(highs[:, 0], runs.sizes), strict=True), strict=True)
    )
    delays = np.array([high for _, high in bounds([event.delay for event in network.events], so_far, (0, last))])
    if not np.isfinite(delays).all():  # as for 1/X from X = 0
        delays = network.evaluator([event.delay for event in network.events])(path.T, np.minimum(times, last))
    return bool(last + delays[np.isfinite(delays)].max(initial=0) > end / 2)


def stays(runs: Runs, state: np.ndarray, time: float) -> bool:
    """Whether no later time can fire an event or change a law, by bounds over all of them."""
    network = runs.network
    if runs.growth and not _is_the_same_when_larger(runs, state, time):
        return False
    if not runs.has_clock:
        return True
    values = network.values_in(state)
    fixed = {name: (value, value) for name, value in values.items()}
    triggers = bounds([event.trigger for event in network.events], fixed, (time / 2, FOR_EVER))
    free, (least, most) = runs.equations.free, _later_drift(network, state, time)
    steady = most - least <= EMPTY * (runs.equations.turnover(time, state) + runs.sizes / time)
    if not all(low == high for low, high in triggers) or not steady[free].all():
        return False
    if Feature.TIMED_LAW not in network.features:
        return True
    # At 0, a population's laws are 0 at any time. So whether it could grow back later shows only beside the state.
    beside = state + _BESIDE * runs.scale * free
    least, most = _later_drift(network, beside, time)
    settled = most - least <= AT_THE_ROOT * (runs.equations.turnover(time, beside) + _BESIDE * runs.sizes / time)
    return bool((settled | (most < 0))[free].all())


def _later_drift(network: Network, state: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on each net rate in `state`, from `time` on."""
    values = network.values_in(state)
    laws = np.array(bounds(network.laws, {name: (x, x) for name, x in values.items()}, (time, FOR_EVER)), float)
    laws = laws.reshape(-1, 2).clip(-FOR_EVER, FOR_EVER)
    low, high = np.where(np.isnan(laws), [-FOR_EVER, FOR_EVER], laws).T
    changes = network.remembered(RateEquations).changes
    gains, losses = changes.clip(min=0), changes.clip(max=0)
    return gains @ low + losses @ high, gains @ high + losses @ low


def has_a_trigger_ahead(network: Network, state: np.ndarray, root: np.ndarray, time: float) -> bool:
    """Whether an event must yet fire on the last of the way from `state` to `root`."""
    triggers = network.evaluator([event.trigger for event in network.events])
    almost = root + np.sign(state - root) * np.maximum(1e-12 * np.abs(root), 1e-200)
    return bool(((triggers(almost, time) != 0) & (triggers(state, time) == 0)).any())


def _is_the_same_when_larger(runs: Runs, state: np.ndarray, time: float) -> bool:
    """Whether growth alone will neither fire an event nor change how fast a concentration moves."""
    triggers = runs.network.evaluator([event.trigger for event in runs.network.events])
    drift, turnover = runs.equations.drift(time, state), runs.equations.turnover(time, state)
    for larger in (runs.growth.magnified(state, factor) for factor in MAGNIFICATIONS):
        with np.errstate(all="ignore"):
            change = np.abs(runs.equations.drift(time, larger) * state / larger - drift)
        if (change > AT_THE_ROOT * turnover)[np.isfinite(change)].any() or (
            triggers(larger, time) != triggers(state, time)
        ).any():
            return False
    return True


def may_approach_a_limit(runs: Runs) -> bool:
    """Whether the time or a volume keeps changing the rates, under which concentrations can settle unseen."""
    network = runs.network
    sizes = [network.size_of(place) for place in {*network.compartments.values()}]
    changing = any(reads_time(size) or not network.moving.isdisjoint(symbols(size)) for size in sizes)
    return changing or Feature.TIMED_LAW in network.features
