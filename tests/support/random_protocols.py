"""Random cultures with units, transfers, lags and coinciding events, and their outcome by a plain reference.

The reference works in hours, cells per mL and nM, and knows no volume.
"""

import itertools
import random
from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp

import sbmlgen
from sbmlgen import Event, Protocol, Reaction

PER_NM = 6.02214076e11  # molecules per mL
T_END = 7.5
_SPELLINGS = {
    "time": {"h": 1, "min": 60, " s": 3600},
    "rate": {"/h": 1, "/min": 1 / 60, " day^-1": 24},
    "density": {"/mL": 1, " cells/uL": 1e-3, "OD": 1 / 8e8},
    "concentration": {"nM": 1, "uM": 1e-3, " nmol/L": 1},
    "weight": {"ug/mL": 1, " mg/L": 1, "µg/µL": 1e-3},
    "meeting": {"mL/h": 1, "uL/min": 1e3 / 60},
}


def random_culture(seed):
    rng = random.Random(seed)
    growth = rng.choice(["exponential", "logistic", "resource", "chemostat", "monod"])
    own = {"exponential": ["gamma"], "logistic": ["gamma", "capacity"], "resource": ["k"], "chemostat": ["k", "flow"]}
    own["monod"] = ["gamma", "half_saturation"]
    draws = {"half_saturation": (1e7, 9e8), "total": (1e7, 9e7), "medium_I": (1, 20), "medium_On": (1e6, 5e6)}
    draws |= {"gamma": (0.1, 0.9), "capacity": (2e8, 9e8), "k": (2e-10, 9e-10), "flow": (0.05, 0.4), "v": (0.1, 2)}
    draws |= {"K": (2, 20), "delta": (1e-10, 1e-9), "I": (1, 20), "Off": (1e7, 5e7), "On": (1e6, 5e6)}

    def draw(name):
        return float(f"{rng.uniform(*draws[name]):.3g}")

    events = []
    for _ in range(rng.randint(1, 5)):
        name = rng.choice(["I", "I", "I", "Off", "On", "v", "K", *own[growth]])
        action = rng.choice(["add", "add", "set"]) if name in ("I", "Off", "On") else "set"
        events.append((rng.choice([0, 2, 2, 3, 4, 4]), rng.random() < 0.25, action, name, draw(name)))
    dilute, flows = rng.choice([None, 2, 10]), growth == "chemostat" or growth == "monod" and rng.random() < 0.5
    # A lag may end just at a transfer or an event, or outlast the time between transfers.
    options = {"lag": rng.choice([0.4, 1, 2, 2.5]), "lag_On": rng.choice([0, 0.7, 3]), "total": draw("total")}
    options |= {"mix": rng.choice([0.5, 0.9]), "On_to_Off": rng.choice([0.01, 0.3, 1])}
    options |= {name: draw(name) for name in ("medium_I", "medium_On") if dilute or flows}
    return SimpleNamespace(
        growth=growth,
        flows=flows,
        options={name: value for name, value in options.items() if rng.random() < 0.35},
        weighed=rng.random() < 0.25,  # I and K are then in ug/mL
        dose_scale=rng.choice([1, 1, 1e5]),  # real doses hold more molecules than a double can count
        values={name: draw(name) for name in draws} | {"R": 1e9},
        events=events,
        dilute=dilute,
        hill=rng.choice([1, 2]),
        watched=rng.choice([None, draw("On") * 7.3]),  # an event notes when On passes this density
    )


def reference(culture):
    """Off, On and I per mL at the end, and how often On rose through the watched density."""
    v, given = dict(culture.values), culture.options
    names = ["Off", "On", "I", "R"]
    fresh = np.array([0, given.get("medium_On", 0), given.get("medium_I", 0), 1e9])
    cells = given.get("total", v["Off"] + v["On"])
    share = given.get("mix", v["Off"] / (v["Off"] + v["On"]))
    v |= {"Off": cells * share, "On": cells * (1 - share)}
    seen = int(v["On"] > (culture.watched or np.inf))  # a condition that holds at the start sets its event off
    lags = np.array([given.get("lag", 0), given.get("lag_On", given.get("lag", 0))])
    inoculations = [0, 2, 4] if culture.dilute else [0]

    def slope(_, y, awake):
        off, on, inducer, food = y
        rate = {
            "exponential": v["gamma"],
            "logistic": v["gamma"] * max(1 - (off + on) / v["capacity"], 0),
            "monod": v["gamma"] * food / (v["half_saturation"] + food),
        }.get(culture.growth, v["k"] * food)
        born = rate * y[:2] * awake
        turned = v["v"] * off * inducer**culture.hill / (v["K"] ** culture.hill + inducer**culture.hill)
        turned += v["delta"] * off * on - given.get("On_to_Off", 0) * born[1]
        change = np.array([born[0] - turned, born[1] + turned, 0, -born.sum()])
        return change + v["flow"] * (fresh - y) * culture.flows

    def passing(_, y, awake):
        return y[1] - (culture.watched or np.inf)

    passing.direction = 1
    moments = sorted({0, 2, 3, 4, T_END, *(start + lag for start in inoculations for lag in lags)})
    for now, later in itertools.pairwise(moments):
        if now in inoculations[1:]:
            v |= {name: new + (v[name] - new) / culture.dilute for name, new in zip(names, fresh, strict=True)}
        for action, name, value in (event[2:] for event in culture.events if event[0] == now):
            v[name] = value + v[name] * (action == "add")
        awake = (now + later) / 2 - max(start for start in inoculations if start <= now) > lags
        state = [v[name] for name in names]
        solved = solve_ivp(slope, (now, later), state, "DOP853", events=passing, args=(awake,), rtol=1e-11, atol=1e-9)
        seen += len(solved.t_events[0])
        v |= dict(zip(names, solved.y[:, -1], strict=True))
    return v["Off"], v["On"], v["I"] * culture.dose_scale * (1e12 if culture.weighed else PER_NM), seen


def model_of(culture, rng, volume=None):
    """In a random volume, and in random units and spellings."""
    kinds = {"gamma": "rate", "flow": "rate", "v": "rate", "k": "meeting", "delta": "meeting", "time": "time"}
    dosed = dict.fromkeys(["K", "I", "medium_I"], "weight" if culture.weighed else "concentration")
    kinds |= dosed | {"lag": "time", "lag_On": "time"}

    def spelt(name, value=None):
        unit, factor = rng.choice(list(_SPELLINGS[kinds.get(name, "density")].items()))
        factor *= culture.dose_scale if name in dosed else 1
        return f"{(culture.values[name] if value is None else value) * factor:.15g}{unit}"

    inducer, power = rng.choice(["I", "[I]"]), rng.choice(["n", culture.hill])
    half = "K" if any(event[3] == "K" for event in culture.events) else rng.choice(["K", f"({spelt('K')})"])
    share = rng.choice(["{0}^{2}/({1}^{2} + {0}^{2})", "({0}/{1})^{2}/(1 + ({0}/{1})^{2})"]).format(
        inducer, half, power
    )
    meeting = rng.choice([{"rate": "delta"}, {"law": "delta*Off*[On]"}, {"law": "delta*[Off]*[On]"}])
    events = [
        Event(
            **{"when": f"time >= {spelt('time', time)}"} if by_condition else {"at": spelt("time", time)},
            **{action: {name: spelt(name, value)}},
        )
        for time, by_condition, action, name, value in culture.events
    ]
    if culture.watched:
        level = rng.choice([f"{rng.choice(['On', '[On]', 'On.OD'])} > {spelt('On', culture.watched)}", "[On] > W"])
        events.append(Event(when=level, add={"Seen": 10**12}))
    protocol = Protocol(
        "random",
        {name: spelt(name) for name in ("Off", "On")},
        [Reaction("Off -> On", law=f"v*Off*{share}"), Reaction("Off + On -> 2 On", **meeting)],
        {name: spelt(name) for name in ("v", "K", "delta")} | {"n": culture.hill, "W": spelt("On", culture.watched)},
        chemicals={"I": spelt("I"), "Seen": 0},
        events=events,
    )
    on_food = {"k": spelt("k"), "resource": spelt("R")}
    flow = {"flow": spelt("flow")} if culture.flows else {}
    growth = {
        "monod": sbmlgen.Monod(
            gamma=spelt("gamma"), resource=spelt("R"), half_saturation=spelt("half_saturation"), **flow
        ),
        "exponential": sbmlgen.Exponential(gamma=spelt("gamma")),
        "logistic": sbmlgen.Logistic(gamma=spelt("gamma"), capacity=spelt("capacity")),
        "resource": sbmlgen.ResourceLimited(**on_food),
        "chemostat": sbmlgen.Chemostat(**on_food, flow=spelt("flow")),
    }[culture.growth]
    transfers = {"dilute": culture.dilute, "every": spelt("time", 2), "transfers": 2} if culture.dilute else {}
    options = {name: x if name in ("mix", "On_to_Off") else spelt(name, x) for name, x in culture.options.items()}
    volume = volume or rng.choice(["200uL", "1mL", "0.02L"])
    return sbmlgen.compose(protocol, growth, volume=volume, **transfers, **options)


def check(seed):
    culture, rng = random_culture(seed), random.Random(-seed)
    off, on, inducer, crossings = reference(culture)
    for backend in rng.sample(["roadrunner", "copasi", "bngsim"], 2):
        selected = ["[Off]", "[On]", "[I]", "Seen"]
        runs = sbmlgen.simulate(model_of(culture, rng), backend=backend, method="ode", t_end=T_END, select=selected)
        found = runs.values[0, -1]
        # Amounts are rounded to whole cells, of which the smallest culture has 200,000.
        np.testing.assert_allclose(found[:3], [off, on, inducer], 3e-5, 1e-2, err_msg=f"{backend}: {culture}")
        if (
            not any(event[3] == "On" for event in culture.events) and "medium_On" not in culture.options
        ):  # or it may jump over the level
            assert (found[3] > 0) == (crossings > 0), f"{backend}: {culture}"
