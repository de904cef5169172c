"""What `consensus` returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any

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
        The chance that the first of two `species` wins, and that the second does. Each species also has its own
        `p_NAME`, such as `p_C`. Among three or more, `p_A` and `p_B` are those of the species so named, if any.
    wins : mapping of str to Estimate
        The chance that each species wins.
    p_none : Estimate
        The chance that all die out.
    p_undecided : Estimate
        The chance that none has won by the time limit.
    mean_time : Estimate
        The mean time of the runs that are decided.
    course : list or None
        A row of times, then the chance of each species' win and of dying out by then. With fsp and no `t_end` it
        is None, and `plot` works it out if that takes only seconds.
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
    species: tuple[str, ...]
    provenance: Provenance
    purity: float = 1.0
    course: Course | None = field(default=None, repr=False, compare=False)
    solve_course: InitVar[Callable[[], Course | None] | None] = None  # no field, so that `asdict` gives plain data
    wins: Mapping[str, Estimate] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self, solve_course: Callable[[], Course | None] | None) -> None:
        vars(self)["_solve_course"] = solve_course
        vars(self)["wins"] = self.wins or dict(zip(self.species, (self.p_A, self.p_B), strict=True))

    def __getattr__(self, name: str) -> Estimate:
        wins: Mapping[str, Estimate] = vars(self).get("wins", {})
        if name.startswith("p_") and name[2:] in wins:
            return wins[name[2:]]
        raise AttributeError(name)

    def _quantities(self) -> dict[str, Estimate]:
        wins = {label_of(name): chance for name, chance in self.wins.items()} if len(self.wins) > 2 else {}
        return wins | {name: getattr(self, name) for name in QUANTITIES[2 * bool(wins) :]}

    @property
    def summary(self) -> str:
        unit = f" {self.provenance.time_unit}".rstrip()
        *wins, dying, undecided = ((label, chance_text(e.value, 4, rest)) for label, e, rest in outcomes_of(self))
        wins[0] = wins[0][0] + f" with a share of {self.purity:g}" * (self.purity < 1), wins[0][1]
        parts = [f"P({label}) = {chance}" for label, chance in wins + [dying] * (self.p_none > 0)]
        mean = f"mean time {self.mean_time:.4g}{unit}"
        if self.p_undecided > 1e-13:
            parts.append(f"P(undecided at {self.provenance.t_end:g}{unit}) = {undecided[1]}")
            mean += " where decided"
        return self.provenance.with_influence(", ".join([*parts, mean]))

    def to_frame(self) -> "pd.DataFrame":
        """A row per `quantity`, with its `value` and the `low` and `high` ends of its interval."""
        import pandas as pd

        return pd.DataFrame({"quantity": name, **vars(estimate)} for name, estimate in self._quantities().items())

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw who wins and when, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.questions.consensus_plot import plot_outcomes

        outcomes = [(label, chance.value, rest) for label, chance, rest in outcomes_of(self)]
        solve_course = vars(self)["_solve_course"]
        course = solve_course() if solve_course else self.course
        return plot_outcomes(outcomes, self.purity, self.mean_time.value, course, self.provenance, path, ax)

    def to_dict(self) -> dict[str, Any]:
        estimates = {label_of(name): chance for name, chance in self.wins.items()} | self._quantities()
        return {
            **self._tags(),
            **{name: estimate.to_dict() for name, estimate in estimates.items()},
            "wins": {name: chance.to_dict() for name, chance in self.wins.items()},
            "purity": self.purity,
            "course": self.course,
            "species": list(self.species),
            "provenance": self.provenance.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Consensus":
        wins = (
            [stored["wins"][name] for name in stored["species"]] if "wins" in stored else (stored["p_A"], stored["p_B"])
        )
        *chances, mean_time = map(Estimate.from_dict, (*wins, *(stored[name] for name in QUANTITIES[2:])))
        course = [list(map(float, row)) for row in stored.get("course") or ()] or None
        source = Provenance.from_dict(stored["provenance"])
        return consensus_of(stored["species"], chances, mean_time, source, stored.get("purity", 1.0), course)


def label_of(winner: str) -> str:
    return f"p_{winner}" + "_" * (winner in ("none", "undecided"))


def consensus_of(
    species: Sequence[str],
    chances: Sequence[Estimate],
    mean_time: Estimate,
    provenance: Provenance,
    purity: float,
    course: Course | None,
    solve_course: Callable[[], Course | None] | None = None,
) -> Consensus:
    """`chances` are those of each of the `species`, then of all dying out, and of no decision."""
    wins = dict(zip(species, chances[:-2], strict=True))
    named = wins if len(wins) > 2 else {}
    outcomes = named.get("A", chances[0]), named.get("B", chances[1]), chances[-2], chances[-1]
    return Consensus(*outcomes, mean_time, tuple(species), provenance, purity, course, solve_course, wins)


def outcomes_of(found: Consensus) -> list[tuple[str, Estimate, float]]:
    """Each in words, with its chance and that of all the others."""
    dying = "both die out" if len(found.species) == 2 else "all die out"
    labels = [*(f"{name} wins" for name in found.species), dying, "undecided"]
    chances = [*found.wins.values(), found.p_none, found.p_undecided]
    rests = [sum(other.value for other in (*chances[:i], *chances[i + 1 :])) for i in range(len(chances))]
    return list(zip(labels, chances, rests, strict=True))
