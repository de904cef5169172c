"""Random small SED-ML experiments, and a plain interpreter of them that shares no code with the product.

The model is linear, so the interpreter solves it with a matrix exponential.
"""

import copy
import random

import numpy as np
import sedml_documents as sed
from scipy.linalg import expm

import sbmlgen

MODEL = (
    "compartment V = 2; species A in V = 5; substanceOnly species B in V; B = 3; k = 1; d = 0.5; feed = 2*k;"
    "=> A; feed; A => B; V*k*A; B => ; d*B"
)
KINDS = {"A": "species", "B": "species", "V": "compartment", "k": "parameter", "d": "parameter", "feed": "parameter"}
SYMBOLS = {"": "", "amount": 'symbol="KISAO:0000836"', "concentration": 'symbol="KISAO:0000838"'}


class State:
    """Before a simulation, it is the file: each species has an amount or a concentration, and feed follows k."""

    def __init__(self):
        self.values = {"A": 5.0, "B": 3.0, "V": 2.0, "k": 1.0, "d": 0.5, "feed": None}
        self.diluted, self.started, self.time = {"A"}, False, 0.0

    def get(self, name, measure=""):
        value = self.values[name]
        if name == "feed" and value is None:
            return 2 * self.values["k"]
        if name not in "AB":
            return value
        amount = value * self.values["V"] if name in self.diluted else value
        return amount / self.values["V"] if by_concentration(name, measure) else amount

    def set(self, name, measure, value):
        self.diluted.discard(name)
        if name in "AB" and by_concentration(name, measure):
            if self.started:
                value *= self.values["V"]
            else:
                self.diluted.add(name)
        self.values[name] = value

    def simulate(self, course):
        """The state at each output time."""
        self.values = {name: self.get(name, "amount") for name in self.values}
        self.diluted, self.started = set(), True
        k, d, feed = (self.values[name] for name in ("k", "d", "feed"))
        start, begin = np.array([self.values["A"], self.values["B"], 1]), self.time
        if course[0] == "steady":
            times, amounts = [begin], [(feed / k, feed / d)]
        else:
            begin = begin if course[0] == "step" else course[1]
            times = [begin + course[1]] if course[0] == "step" else np.linspace(*course[2:4], course[4] + 1)
            amounts = [
                (expm(np.array([[-k, 0, feed], [k, -d, 0], [0, 0, 0]]) * (t - begin)) @ start)[:2] for t in times
            ]
        rows = []
        for self.time, (self.values["A"], self.values["B"]) in zip(times, amounts, strict=True):
            rows.append(copy.deepcopy(self))
        return rows


def by_concentration(name, measure):
    return measure == "concentration" or (name == "A" and not measure)


def target(name):
    return f"//sbml:{KINDS[name]}[@id='{name}']"


class Experiment:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.serial, self.tasks, self.xml = 0, {}, []
        self.courses = {
            "plain": ("course", 0, 0, 1, rng.randint(1, 3)),
            "late": ("course", rng.choice([0, 0.5]), 1, 1.5, 2),
            "step": ("step", 0.4),
            "steady": ("steady",),
        }
        self.changes = {"m": [self.change("m", []) for _ in range(rng.randint(0, 2))]}
        self.changes["n"] = [self.change("n", [], "m") for _ in range(rng.randint(0, 3))]
        self.models = ["m", "n"][: rng.choice([1, 1, 2])] if rng.random() < 0.8 else ["n"]
        self.used, self.joins = set(), rng.random() < 0.4
        self.top = self.task(rng.choice([0, 1, 1, 1, 2, 2, 3]), [])

    def name(self, prefix):
        self.serial += 1
        return f"{prefix}{self.serial}"

    def quantity(self, model):
        name = self.rng.choice(list(KINDS))
        return model, name, self.rng.choice(list(SYMBOLS)) if name in "AB" else ""

    def calculation(self, ranges, models):
        """A number, times perhaps a range, plus perhaps a share of a model's value."""
        rng = self.rng
        span = rng.choice([None, *ranges, *ranges])
        return round(rng.uniform(0.4, 2), 2), span, self.quantity(rng.choice(models)) if rng.random() < 0.4 else None

    def change(self, model, ranges, *others):
        return self.quantity(model), self.calculation(ranges, [model, *others])

    def task(self, depth, ranges):
        rng, name = self.rng, self.name("t")
        if not depth:
            self.used.add(model := rng.choice(self.models))
            self.tasks[name] = {"model": model, "course": rng.choice([*self.courses, "plain"])}
            return name
        values, span = [rng.choice([0.5, 1, 1.5, 2]) for _ in range(rng.randint(1, 3))], self.name("i")
        derived = {self.name("f"): self.calculation([span], self.models) for _ in range(rng.randint(0, 1))}
        ranges = [*ranges, span, *derived]

        def changes(most):
            return [self.change(rng.choice(self.models), ranges, *self.models) for _ in range(rng.randint(0, most))]

        steps = [(changes(1), self.task(rng.choice([0, depth - 1]), ranges)) for _ in range(rng.choice([1, 1, 2]))]
        self.tasks[name] = {
            **{"span": span, "values": values, "derived": derived, "changes": changes(3), "steps": steps},
            **{"reset": rng.random() < 0.5, "concatenate": self.joins and rng.random() < 0.5},
        }
        return name

    # The interpreter.

    def value(self, calculation, ranges, states):
        factor, span, read = calculation
        return factor * ranges.get(span, 1) + (0.25 * states[read[0]].get(*read[1:]) if read else 0)

    def apply(self, changes, ranges, states):
        for (model, *quantity), calculation in changes:
            states[model].set(*quantity, self.value(calculation, ranges, states))

    def defined(self):
        states = {"m": State()}
        self.apply(self.changes["m"], {}, states)
        states["n"] = copy.deepcopy(states["m"])
        self.apply(self.changes["n"], {}, states)
        return states

    def runs(self, name, ranges, states):
        """For each simulation, the time and the state of every model at each output time."""
        task = self.tasks[name]
        if "model" in task:
            others = copy.deepcopy(states)
            yield [
                (row.time, others | {task["model"]: row})
                for row in states[task["model"]].simulate(self.courses[task["course"]])
            ]
            return
        start = copy.deepcopy(states)
        for value in task["values"]:
            if task["reset"]:
                states.update(copy.deepcopy(start))
            known = ranges | {task["span"]: value}
            known |= {key: self.value(calculation, known, start) for key, calculation in task["derived"].items()}
            self.apply(task["changes"], known, states)
            for changes, inner in task["steps"]:
                self.apply(changes, known, states)
                yield from self.runs(inner, known, states)

    # The document.

    def variable(self, name, quantity, more="", inner=""):
        model, element, measure = quantity
        what = f'modelReference="{model}" target="{target(element)}" {SYMBOLS[measure]}'
        return f'<variable id="{name}" {what} {more}>{inner}</variable>'

    def math(self, calculation):
        factor, span, read = calculation
        formula = f"<apply><times/><cn>{factor}</cn><ci>{span}</ci></apply>" if span else f"<cn>{factor}</cn>"
        if not read:
            return sed.MATH.format(formula)
        name = self.name("v")
        formula = f"<apply><plus/>{formula}<apply><times/><cn>0.25</cn><ci>{name}</ci></apply></apply>"
        return f"<listOfVariables>{self.variable(name, read)}</listOfVariables>{sed.MATH.format(formula)}"

    def changes_xml(self, changes, kind):
        return "".join(
            f'<{kind} target="{target(name)}" {SYMBOLS[measure]} '
            + f'modelReference="{model}"' * (kind == "setValue")
            + f">{self.math(calculation)}</{kind}>"
            for (model, name, measure), calculation in changes
        )

    def task_xml(self, name, task):
        if "model" in task:
            return sed.task(name, task["model"], task["course"])
        span, values = task["span"], "".join(f"<value>{value}</value>" for value in task["values"])
        ranges = [
            f'<functionalRange id="{f}" range="{span}">{self.math(c)}</functionalRange>'
            for f, c in task["derived"].items()
        ]
        steps = [
            f'<subTask order="{i}" task="{inner}">'
            f"<listOfChanges>{self.changes_xml(changes, 'setValue')}</listOfChanges></subTask>"
            for i, (changes, inner) in enumerate(task["steps"])
        ]
        self.rng.shuffle(steps)
        flags = f'resetModel="{task["reset"]}" concatenate="{task["concatenate"]}"'.replace('"T', '"t').replace(
            '"F', '"f'
        )
        return (
            f'<repeatedTask id="{name}" range="{span}" {flags}>'
            f'<listOfRanges>{"".join(ranges)}<vectorRange id="{span}">{values}</vectorRange></listOfRanges>'
            f"<listOfChanges>{self.changes_xml(task['changes'], 'setValue')}</listOfChanges>"
            f"<listOfSubTasks>{''.join(steps)}</listOfSubTasks></repeatedTask>"
        )

    def generator(self, name, formula, *variables):
        listing = f"<listOfVariables>{''.join(variables)}</listOfVariables>"
        return name, f'<dataGenerator id="{name}">{listing}{sed.MATH.format(formula)}</dataGenerator>'

    def write(self, columns):
        of_top, first = f'taskReference="{self.top}"', columns[0]
        plain = next(name for name, task in self.tasks.items() if "model" in task)
        over_time = f'<listOfAppliedDimensions><appliedDimension target="{plain}"/></listOfAppliedDimensions>'
        generators = [
            sed.generator("time", "time", self.top),
            *(
                self.generator(f"c{i}", f"<ci>x{i}</ci>", self.variable(f"x{i}", c, of_top))
                for i, c in enumerate(columns)
            ),
            self.generator("mean", "<ci>y</ci>", self.variable("y", first, of_top + ' dimensionTerm="KISAO:0000841"')),
            self.generator(
                "share",
                "<apply><divide/><ci>a</ci><ci>b</ci></apply>",
                '<variable id="a" target="#c0"/>',
                self.variable("b", first, of_top + ' dimensionTerm="KISAO:0000830"', over_time),
            ),
        ]
        courses = [sed.course(name, course[1:4], course[4]) for name, course in self.courses.items() if course[4:]]
        courses += [f'<oneStep id="step" step="0.4">{sed.algorithm()}</oneStep>']
        courses += [f'<steadyState id="steady">{sed.algorithm(407)}</steadyState>']
        return sed.write(
            MODEL,
            models="".join(
                sed.model(name, source, self.changes_xml(self.changes[name], "computeChange"))
                for name, source in (("m", "model.xml"), ("n", "#m"))
            ),
            courses="".join(courses),
            tasks="".join(self.task_xml(name, task) for name, task in self.tasks.items()),
            generators=generators,
            outputs=sed.report("rows", ["time", *(f"c{i}" for i in range(len(columns)))])
            + sed.report("mean_report", ["mean"])
            + sed.report("share_report", ["share"]),
        )


def check(seed, backend=None):
    experiment = Experiment(seed)
    columns = [experiment.quantity(experiment.rng.choice(sorted(experiment.used))) for _ in range(4)]
    execution = sbmlgen.execute(experiment.write(columns), backend=backend)
    refused = [problem.part for problem in execution.problems]
    assert refused in ([], ["output share_report"] * experiment.joins), (seed, execution.problems)
    assert all('Set concatenate="false"' in problem.reason for problem in execution.problems), (
        seed,
        execution.problems,
    )
    runs = [
        np.array([[time, *(states[model].get(*rest) for model, *rest in columns)] for time, states in run])
        for run in experiment.runs(experiment.top, {}, experiment.defined())
    ]
    rows = np.vstack(runs)
    np.testing.assert_allclose(execution.reports["rows"], rows, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(execution.reports["mean_report"], [[rows[:, 1].mean()]], rtol=1e-6)
    # The reduction names one plain task, and says nothing of how the joined runs of another are to be split.
    if not refused and (not experiment.joins or sum("model" in task for task in experiment.tasks.values()) == 1):
        shares = np.hstack([run[:, 1] / run[:, 1].max() for run in runs])
        np.testing.assert_allclose(execution.reports["share_report"].share, shares, rtol=1e-6, err_msg=str(seed))
