"""Random systems of events whose outcome is certain, and that outcome by a plain reading of SBML's rules."""

import operator
import random
from dataclasses import dataclass

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}
START = {"A": 3, "B": 0, "time": 0, "P": 0, "Q": 1, "N": 0}
# A runs out, one by one, long before the first deadline; so every run passes through these values in this order.
AMOUNTS = {"ssa": (2, 1, 0), "ode": (2, 1.6, 1, 0)}  # the ODE meets each threshold on its own
TIMES = (41, 51)
T_END = 60
ENDLESS = 30
TRIGGERS = [("A", "<", 2.5), ("A", "<", 0.5), ("A", ">", 1.7), ("B", ">", 1.5), ("time", ">=", 40), ("time", ">=", 50)]


@dataclass
class Event:
    comparisons: list
    either: bool  # if false, all must hold
    assignments: dict  # target: (source or None, number to add)
    flags: dict
    priority: int | None

    def holds(self, state):
        results = (RELATIONS[relation](state[name], value) for name, relation, value in self.comparisons)
        return any(results) if self.either else all(results)

    def values(self, state):
        return {target: state.get(source, 0) + step for target, (source, step) in self.assignments.items()}

    @property
    def trigger(self):
        return (" || " if self.either else " && ").join(" ".join(map(str, parts)) for parts in self.comparisons)

    def __str__(self):
        flags = "".join(f", {name} = {str(value).lower()}" for name, value in self.flags.items())
        flags += "" if self.priority is None else f", priority = {self.priority}"
        sets = ", ".join(f"{name} = {source or 0} + {step}" for name, (source, step) in self.assignments.items())
        return f"at {self.trigger}{flags}: {sets}"


def random_events(seed):
    """A system that settles, and in which at least three events fire."""
    draw = random.Random(seed)
    while True:
        events = _draw_events(draw)
        if 3 <= len(history(events, "ssa")) < ENDLESS > len(history(events, "ode")):
            return events


def _draw_events(draw):
    def comparison():
        discrete = draw.choice("PQ"), draw.choice(list(RELATIONS)), draw.randrange(3)
        return draw.choice(TRIGGERS) if draw.random() < 0.4 else discrete

    priorities = draw.sample(range(-3, 4), 4) if draw.random() < 0.2 else [None] * 4
    return [
        Event(
            [comparison() for _ in range(draw.choice([1, 2]))],
            draw.random() < 0.3,
            {
                t: (draw.choice([None, None, *"PQN"]), draw.randrange(3))
                for t in draw.sample("PQN", draw.choice([1, 2]))
            },
            {name: draw.random() < 0.7 for name in ("t0", "persistent", "fromTrigger")},
            priority if draw.random() < 0.7 else None,
        )
        for priority in priorities[: draw.randint(2, 4)]
    ]


def antimony_of(events):
    """R and S show the first two triggers, since simulators watch piecewise formulas as they do events."""
    rules = [f"{name} := piecewise(1, {event.trigger}, 0) + 0*A" for name, event in zip("RS", events, strict=False)]
    lines = ["A => B; A; A = 3; B = 0; species P = 0, Q = 1, N = 0", *rules]
    return "; ".join([*lines, *(f"E{i}: {event}" for i, event in enumerate(events))])


def outcome(events, method):
    final = [START, *history(events, method)][-1] | {"A": 0, "B": 3, "time": T_END}
    return {name: final[name] for name in "PQN"} | {"R": events[0].holds(final), "S": events[1].holds(final)}


def history(events, method):
    """The state after each event that fires, up to ENDLESS of them."""
    state, held, queue, states = dict(START), [event.flags["t0"] for event in events], [], []
    for moment in [{}, *({"A": a, "B": 3 - a} for a in AMOUNTS[method]), *({"time": t} for t in TIMES)]:
        state |= moment
        while len(states) < ENDLESS:
            for i, event in enumerate(events):
                if event.holds(state) and not held[i]:
                    queue.append((i, event.values(state)))
                held[i] = event.holds(state)
            queue = [(i, values) for i, values in queue if held[i] or events[i].flags["persistent"]]
            if not queue:
                break
            queue.sort(key=lambda due: (events[due[0]].priority is None, -(events[due[0]].priority or 0), due[0]))
            i, values = queue.pop(0)
            state |= values if events[i].flags["fromTrigger"] else events[i].values(state)
            states.append(dict(state))
    return states
