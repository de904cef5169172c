"""The scale on which a parameter is searched: logarithmic, and linear only near 0 if its bounds include that."""

import math
from dataclasses import dataclass

import numpy as np

from sbmlgen.petab.problem import Parameter

_WITHOUT_A_BOUND = 1e12  # times its typical size, beyond which a parameter is not followed
_USUAL_SPREAD = math.log(1e3)  # of the starts, where a bound is lacking
_LINEAR_BELOW = 1e-3  # of its typical size, for a parameter that may be 0 but not negative
AT_A_BOUND = 1e-3  # on this scale


@dataclass(frozen=True)
class Coordinate:
    """Its bounds and its starts are on the search's scale."""

    parameter: Parameter
    linear_below: float  # 0 for a plain logarithm
    low: float
    high: float
    starts: tuple[float, float]

    @classmethod
    def of(cls, parameter: Parameter) -> "Coordinate":
        low, high = parameter.prior.support if parameter.prior else (parameter.low, parameter.high)
        sizes = [abs(x) for x in (parameter.nominal, high, low) if 0 < abs(x) < math.inf]
        typical = min(sizes[:2], default=1.0)
        linear_below = 0.0 if low > 0 else typical * (_LINEAR_BELOW if low == 0 or high <= 0 else 0.1)
        linear_below = parameter.linear_below or linear_below
        scale = cls(parameter, linear_below, 0, 0, (0, 0))
        far = _WITHOUT_A_BOUND * max(sizes, default=1.0)
        first, last = (scale.position(x) for x in (max(low, -far), min(high, far)))
        reach = scale.position(typical) + _USUAL_SPREAD
        starts = first if low > -math.inf else min(-reach, last - 1), last if high < math.inf else max(reach, first + 1)
        return cls(parameter, linear_below, first, last, starts)

    def position(self, value: float) -> float:
        return math.asinh(value / self.linear_below) if self.linear_below else math.log(max(value, 1e-300))

    def value(self, position: float) -> float:
        """A bound is given exactly."""
        value = self.linear_below * math.sinh(position) if self.linear_below else math.exp(min(position, 700))
        near = [
            bound for bound in (self.parameter.low, self.parameter.high) if math.isclose(value, bound, rel_tol=2e-9)
        ]
        return near[0] if near else value

    def log_stretch(self, position: float) -> float:
        """Turns the log density of its prior into one on the search's scale."""
        if not (prior := self.parameter.prior):
            return 0.0
        slope = math.log(math.cosh(position)) if self.linear_below else position
        return slope - (math.log(max(self.value(position), 1e-300)) if prior.scale != "lin" else 0.0)

    def draw(self, random: np.random.Generator) -> float:
        share, prior = random.uniform(), self.parameter.start_prior
        if prior is None:
            return self.starts[0] + share * (self.starts[1] - self.starts[0])
        return min(max(self.position(float(prior.quantile(share))), self.low), self.high)

    def side_at(self, position: float) -> int:
        """-1 at the lower bound, 1 at the upper one, and otherwise 0."""
        margin = AT_A_BOUND * min(self.high - self.low, 1.0)
        return int(position > self.high - margin) - int(position < self.low + margin)
