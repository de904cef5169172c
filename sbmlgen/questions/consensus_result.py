"""What `consensus` returns."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.base.files import FilePath
from sbmlgen.results.answer import Answer
from sbmlgen.results.estimates import Estimate, chance_text
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

QUANTITIES = ("p_A", "p_B", "p_none", "p_undecided", "mean_time")

Course = list[list[float]]


@dataclass(frozen=True, repr=False)
class Consensus(Answer):
    """What `consensus` found.

    Attributes
    ----------
    p_A, p_B : Estimate
        The chance that the first of the two `species` wins, and that the second does.
    p_none : Estimate
        The chance that both die out.
    p_undecided : Estimate
        The chance that neither has won by the time limit.
    mean_time : Estimate
        The mean time of the runs that are decided.
    course : list or None
        A row of times, then the chance of each of the first three outcomes by then. With fsp and no `t_end` it is
        None, and `plot` works it out if that takes only seconds.
    provenance : Provenance
        The model's hash, and the backend, method, settings and seed that made the result.

    Examples
    --------
    >>> found = sbmlgen.consensus("ab", seed=1)
    >>> found.p_A > 0.99
    True
    """

    kind = "consensus"
    p_A: Estimate
    p_B: Estimate
    p_none: Estimate
    p_undecided: Estimate
    mean_time: Estimate
    species: tuple[str, str]
    provenance: Provenance
    purity: float = 1.0
    course: Course | None = field(default=None, repr=False, compare=False)
    solve_course: InitVar[Callable[[], Course | None] | None] = None  # no field, so that `asdict` gives plain data

    def __post_init__(self, solve_course: Callable[[], Course | None] | None) -> None:
        vars(self)["_solve_course"] = solve_course

    @property
    def summary(self) -> str:
        (a, b), unit = self.species, f" {self.provenance.time_unit}".rstrip()
        pure = f" with a share of {self.purity:g}" if self.purity < 1 else ""
        parts = [f"P({a} wins{pure}) = {chance_text(self.p_A.value)}", f"P({b} wins) = {chance_text(self.p_B.value)}"]
        parts += [f"P(both die out) = {self.p_none:.4g}"] * (self.p_none > 0)
        mean = f"mean time {self.mean_time:.4g}{unit}"
        if self.p_undecided > 1e-9:
            parts.append(f"P(undecided at {self.provenance.t_end:g}{unit}) = {self.p_undecided:.4g}")
            mean += " where decided"
        return ", ".join([*parts, mean])

    def to_frame(self) -> "pd.DataFrame":
        """A row per `quantity`, with its `value` and the `low` and `high` ends of its interval."""
        import pandas as pd

        return pd.DataFrame({"quantity": name, **vars(getattr(self, name))} for name in QUANTITIES)

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw who wins and when, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.questions.consensus_plot import plot_outcomes

        chances = [getattr(self, name).value for name in QUANTITIES[:4]]
        solve_course = vars(self)["_solve_course"]
        course = solve_course() if solve_course else self.course
        return plot_outcomes(
            self.species, self.purity, chances, self.mean_time.value, course, self.provenance, path, ax
        )

    def to_dict(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name).to_dict() for name in QUANTITIES}
        return {
            **self._tags(),
            **estimates,
            "purity": self.purity,
            "course": self.course,
            "species": list(self.species),
            "provenance": self.provenance.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        p_A, p_B, p_none, p_undecided, mean_time = (Estimate.from_dict(stored[name]) for name in QUANTITIES)
        (first, second), source = stored["species"], Provenance.from_dict(stored["provenance"])
        course = [list(map(float, row)) for row in stored.get("course") or ()] or None
        return cls(p_A, p_B, p_none, p_undecided, mean_time, (first, second), source, stored.get("purity", 1.0), course)
