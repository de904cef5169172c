"""How a caller wants a model run."""

from dataclasses import dataclass

from sbmlgen.base import values
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import TIGHTEST_RTOL
from sbmlgen.engine.registry import find_backend, find_method
from sbmlgen.engine.seeds import fresh_seed
from sbmlgen.network.methods import Method

_LOOSEST_RTOL = 1e-2  # beyond it, a solution may have no correct digit


@dataclass(frozen=True)
class Choices:
    """What is None is left to the plan."""

    backend: Backend | None = None
    method: Method | None = None
    runs: int = 1
    seed: int | None = None
    workers: int | None = None
    timeout: float | None = None
    rtol: float | None = None
    given: frozenset[str] = frozenset()  # of "runs", "seed" and "rtol": those to report if they have no effect
    stored_method: str | None = None  # of the time course that came with the model's file
    stochastic: bool = False  # the amounts are known to be counts, or several runs are demanded
    exact_first: bool = False  # try the master equation, if that is quick
    least_chance: float = 1e-3  # an exact answer has six digits down to this, or further
    runs_in_all: int = 0  # of a whole search, so that one method serves throughout

    @classmethod
    def checked(
        cls,
        backend: str | Backend | None = None,
        method: str | None = None,
        runs: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        timeout: float | None = None,
        rtol: float | None = None,
        *,
        usual_runs: int = 1,
        stored_method: str | None = None,
    ) -> "Choices":
        """From the options of these names, as a user gave them."""
        chosen = None if backend is None else find_backend(backend)
        count = values.whole("runs", usual_runs if runs is None else runs, low=1)
        given = {
            "runs": runs not in (None, usual_runs) and count > 1,
            "seed": seed is not None,
            "rtol": rtol is not None,
        }
        return cls(
            chosen,
            None if method is None else find_method(method, *filter(None, [chosen])),
            count,
            None if seed is None else checked_seed(seed),
            None if workers is None else values.whole("workers", workers, low=1),
            None if timeout is None else values.positive("timeout", timeout),
            None if rtol is None else values.real("rtol", rtol, low=TIGHTEST_RTOL, high=_LOOSEST_RTOL),
            frozenset(name for name, is_given in given.items() if is_given),
            stored_method,
        )


def checked_seed(seed: int | None) -> int:
    return fresh_seed() if seed is None else values.whole("seed", seed, high=2**64)
