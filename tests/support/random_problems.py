"""Random PEtab problems, and their simulations and likelihood by SciPy, from the specification alone."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy import stats
from scipy.integrate import solve_ivp

import sbmlgen

# A is a concentration and B an amount. The inflow fades with the time, and the event halves B.
MODEL = """
compartment c = 2; species A in c; substanceOnly species B in c
A => B; c*k1*A; B => A; k2*B; B => ; d*B; => A; c*(v + {fading}*exp(-0.1*time))
A = a0; B = 1; a0 = 1; k1 = 1; k2 = 1; d = 0.5; v = 1; total := A*c + B
{event}
"""
VALUES = {"c": 2.0, "B": 1.0, "a0": 1.0, "d": 0.5, "v": 1.0}
FORMULAS = {
    "A": lambda s, t: s["A"],
    "total": lambda s, t: s["A"] * s["c"] + s["B"],
    "B/c + d^2": lambda s, t: s["B"] / s["c"] + s["d"] ** 2,
    # At 1, a steady state could lie on the edge, where rounding decides.
    "piecewise(A, B > 1.0005 && c < 3, sqrt(B))": lambda s, t: (
        s["A"] if s["B"] > 1.0005 and s["c"] < 3 else s["B"] ** 0.5
    ),
}
LATER_CHANGES = {"{} + 0.5": lambda x, s: x + 0.5, "{} * A / B": lambda x, s: x * s["A"] / s["B"]}
NOISES = {
    ("lin", "normal"): lambda y, sd: stats.norm(y, sd),
    ("lin", "laplace"): lambda y, sd: stats.laplace(y, sd),
    ("log", "normal"): lambda y, sd: stats.lognorm(sd, scale=y),
    ("log", "laplace"): lambda y, sd: stats.loglaplace(1 / sd, scale=y),
    ("log10", "normal"): lambda y, sd: stats.lognorm(sd * math.log(10), scale=y),
}
FOR_EVER = 2000.0


def write_problem(model, version=2, folder="problem", **tables):
    """Each table is a list of rows, or its text. Returns the path of the YAML file."""
    Path(folder).mkdir(exist_ok=True)
    sbmlgen.load(model + "\n").write(Path(folder, "model.xml"))
    for name, rows in tables.items():
        text = rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(sep="\t", index=False)
        Path(folder, f"{name}.tsv").write_text(text, encoding="utf-8")
    files = {f"{name.removesuffix('s')}_files": [f"{name}.tsv"] for name in tables}
    if version == 1:
        (parameters,) = files.pop("parameter_files")
        index = {"format_version": 1, "parameter_file": parameters, "problems": [files | {"sbml_files": ["model.xml"]}]}
    else:
        index = {"format_version": "2.0.0", "model_files": {"m": {"language": "sbml", "location": "model.xml"}}} | files
    Path(folder, "problem.yaml").write_text(yaml.safe_dump(index))
    return Path(folder, "problem.yaml")


def follow(state, start, end, fading, due):
    """To `end`, with the event at the time `due` if that comes after `start` and before `end`."""
    if due is not None and start < due < end:
        state = follow(state, start, due, fading, None)
        return follow(state | {"B": state["B"] / 2}, due, end, fading, None)

    def drift(t, x, s=state):
        flow = s["c"] * s["k1"] * x[0] - s["k2"] * x[1]
        return [-flow / s["c"] + s["v"] + fading * math.exp(-0.1 * t), flow - s["d"] * x[1]]

    if end == start:
        return state
    last = solve_ivp(drift, (start, end), [state["A"], state["B"]], "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
    return state | {"A": last[0], "B": last[1]}


def reference(periods, parameters, time, fading, due):
    """The state at `time`. A period is its start, and for each target a function of the state."""
    first = {target: change(parameters) for target, change in periods[0][1].items()}
    state = VALUES | parameters | first
    state["A"] = first.get("A", state["a0"])
    later = [period for period in periods[1:] if period[0] <= time]
    now = periods[0][0]
    if now == -math.inf:
        state = follow(state, 0, FOR_EVER, fading, due)
        later = later or [(0.0, {})]
    for start, changes in later:
        state = state if now == -math.inf else follow(state, now, start, fading, due)
        state = state | {target: change(state) for target, change in changes.items()}
        state, now = state | {"B": state["B"] / (1 + (start == due and now > -math.inf))}, start
    state = follow(state, now, min(time, FOR_EVER), fading, due)
    return state | {"B": state["B"] / (1 + (time == due > now))}


def random_problem(seed):
    """The path of a problem, its simulated values, and its negative log-likelihood."""
    random = np.random.default_rng(seed)

    def pick(items):
        return list(items)[random.integers(len(items))]

    def size():
        return round(random.uniform(0.3, 3), 3)

    version, fading, due = pick([1, 2, 2]), pick([0, 0, 1]), pick([None, 2.0, 2.7])
    parameters = {name: size() for name in ("k1", "k2", "p", "scale", "sd")}
    model = MODEL.format(fading=fading, event=f"at time >= {due}: B = B/2" * bool(due))
    conditions, experiments, observables, measurements, simulated, nllh = [], [], [], [], [], 0.0
    for e in range(random.integers(1, 4)):
        starts = [0.0] if version == 1 else sorted({pick([0.0, 0.0, -1.0, 1.0]), *random.choice([1.5, 2.0, 3.3], 2)})
        starts = starts[: random.integers(1, 4)]
        periods = []
        for i, start in enumerate([-math.inf] * pick([0, 0, 1]) + starts):
            changes, texts = {}, {}
            for target in random.choice(["A", "B", "c", "d", "v", "a0"], random.integers(4), replace=False).tolist():
                value, kind = size(), random.integers(3 if i and version == 2 else 2)
                texts[target], changes[target] = (value, lambda s, x=value: x) if kind else ("p", lambda s: s["p"])
                if kind == 2:
                    form = pick(LATER_CHANGES)
                    texts[target] = form.format(target)
                    changes[target] = lambda s, f=form, t=target: LATER_CHANGES[f](s[t], s)
            if version == 1 and i:  # an empty cell gives a constant the model's own value
                changes |= {t: lambda s, t=t: VALUES[t] for t in periods[0][1].keys() - changes - {"A", "B"}}
            periods.append((start, changes))
            name = f"c{e}_{i}"
            wide = [{"conditionId": name, **texts}]
            long = [{"conditionId": name, "targetId": t, "targetValue": text} for t, text in texts.items()]
            conditions += wide if version == 1 else long
            experiments.append({"experimentId": f"e{e}", "time": start, "conditionId": name * bool(texts)})
        where = {"experimentId": f"e{e}"}
        if version == 1:
            where = {"simulationConditionId": name, "preequilibrationConditionId": f"c{e}_0" * (len(periods) > 1)}
        formula, (transformation, distribution) = pick(FORMULAS), pick(list(NOISES)[: 6 - version])
        slots = [f"{kind}Parameter1_o{e}" for kind in ("observable", "noise")] if version == 1 else ["s", "n"]
        row = {"observableId": f"o{e}", "observableFormula": f"{slots[0]} * ({formula}) + 0*p"}
        row |= {"noiseFormula": f"{slots[1]} + 0.1 * o{e} + 0*sd*scale"}
        if version == 1:
            row |= {"observableTransformation": transformation, "noiseDistribution": distribution}
        else:
            row |= {"observablePlaceholders": "s", "noisePlaceholders": "n"}
            row |= {"noiseDistribution": "log-" * (transformation == "log") + distribution}
        observables.append(row)
        for time in (pick([starts[0], *starts, 2.0, 2.7, 5.0, math.inf]) for _ in range(4)):
            if time < starts[0]:
                continue
            scale, noise, measured = pick(["scale", 2.0]), pick(["sd", 0.5]), size()
            y = parameters.get(scale, scale) * FORMULAS[formula](
                reference(periods, parameters, time, fading, due), time
            )
            row = {"observableId": f"o{e}", **where, "time": time, "measurement": measured}
            measurements.append(row | {"observableParameters": scale, "noiseParameters": noise})
            simulated.append(y)
            nllh -= NOISES[transformation, distribution](y, parameters.get(noise, noise) + 0.1 * y).logpdf(measured)
    if not measurements:
        return random_problem(seed + 10**6)
    estimate = 0 if version == 1 else "false"
    table = [{"parameterId": name, "nominalValue": value, "estimate": estimate} for name, value in parameters.items()]
    tables = {"parameters": table, "observables": observables, "measurements": measurements}
    tables |= {"conditions": conditions} if conditions else {}
    tables |= {"experiments": experiments} if version == 2 else {}
    return write_problem(model, version, f"problem{seed}", **tables), simulated, nllh
