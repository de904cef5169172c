"""The ways of simulating a model."""

from dataclasses import dataclass

from sbmlgen.base.display import Displayed


@dataclass(frozen=True, repr=False)
class Method(Displayed):
    """A way of simulating a model. A backend brings a new one by listing it in `Backend.own_methods`.

    Parameters
    ----------
    name : str
        What users pass as the method, in lower case.
    title : str
        The method in words.
    stochastic : bool
        Whether it treats amounts as counts and reactions as random events.
    exact : bool
        Whether it follows the model with no approximation but rounding. Others are held to the leaping tolerance.
    kisao : int
        The number of its term in the Kinetic Simulation Algorithm Ontology, or 0 if it has none.
    distribution : bool, default False
        Whether it gives probabilities, through `Backend.solve`, rather than runs.

    Examples
    --------
    >>> sbmlgen.Job(sbmlgen.ab().document, "ssa", 1.0, 3).algorithm.stochastic
    True
    """

    name: str
    title: str
    stochastic: bool
    exact: bool
    kisao: int
    distribution: bool = False

    @property
    def family(self) -> str:
        """The standard method whose results are judged in the same way."""
        return "cme" if self.distribution else "ode" if not self.stochastic else "ssa" if self.exact else "tau"


STANDARD_METHODS = {
    method.name: method
    for method in (
        Method("ssa", "exact stochastic simulation", stochastic=True, exact=True, kisao=29),
        Method("tau", "tau-leaping", stochastic=True, exact=False, kisao=39),
        Method("ode", "rate equations", stochastic=False, exact=True, kisao=19),
        Method("cme", "the chemical master equation", stochastic=True, exact=True, kisao=0, distribution=True),
    )
}
