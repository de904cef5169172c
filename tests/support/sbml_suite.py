"""Read and score the cases of the SBML Test Suite."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import sbmlgen


@dataclass(frozen=True)
class SuiteCase:
    folder: Path

    @property
    def model(self):
        return max(self.folder.glob(f"{self.folder.name}-sbml-l?v?.xml"))

    @property
    def settings(self):
        lines = (self.folder / f"{self.folder.name}-settings.txt").read_text().splitlines()
        return {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}

    def listed(self, key):
        return [name.strip() for name in self.settings.get(key, "").split(",") if name.strip()]

    @property
    def selection(self):
        return [f"[{name}]" if name in self.listed("concentration") else name for name in self.listed("variables")]

    @property
    def grid(self):
        start, duration, steps = (float(self.settings[key]) for key in ("start", "duration", "steps"))
        return {"t_start": start, "t_end": start + duration, "points": int(steps) + 1}

    @property
    def expected(self):
        return pd.read_csv(self.folder / f"{self.folder.name}-results.csv", skipinitialspace=True).iloc[:, 1:]

    def matches(self, values):
        expected = self.expected.to_numpy(float)
        tolerances = {"rtol": float(self.settings["relative"]), "atol": float(self.settings["absolute"])}
        return values.shape == expected.shape and np.allclose(values, expected, **tolerances, equal_nan=True)

    def outcome(self, backend):
        """ "right", "wrong", "refused" or "failed", and the message."""
        try:
            options = {"backend": backend, "method": "ode", "select": self.selection, "seed": 1, "timeout": 60}
            result = sbmlgen.simulate(self.model, **options, **self.grid)
        except sbmlgen.SbmlgenError as error:
            return "failed" if isinstance(error, sbmlgen.SimulatorError) else "refused", str(error)
        return "right" if self.matches(result.values[0]) else "wrong", ""

    def scores(self, backend, method, runs, seed):
        """The largest scores of the means and of the variances that the settings list."""
        result = sbmlgen.simulate(self.model, backend=backend, method=method, runs=runs, seed=seed, **self.grid)
        expected, worst = self.expected, [0.0, 0.0]
        for column in (name for name in self.listed("output") if name.endswith("-mean")):
            name = column.removesuffix("-mean")
            x = result[name.removeprefix("ln(").removesuffix(")")][:, 1:]
            x, mean = np.log(x) if name.startswith("ln(") else x, expected[column].to_numpy()[1:]
            sd = expected[f"{name}-sd"].to_numpy()[1:] if f"{name}-sd" in expected else x.std(axis=0, ddof=1)
            worst[0] = max(worst[0], np.abs(np.sqrt(runs) * (x.mean(axis=0) - mean) / sd).max())
            if f"{name}-sd" in self.listed("output"):
                spread = np.sqrt(np.maximum(((x - mean) ** 4).mean(axis=0) / sd**4 - 1, 2))
                worst[1] = max(worst[1], np.abs(np.sqrt(runs) * (x.var(axis=0, ddof=1) / sd**2 - 1) / spread).max())
        return worst


def cases_in(folder):
    return [SuiteCase(case) for case in sorted(folder.iterdir()) if case.is_dir()]
