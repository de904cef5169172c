"""How the exact solver gives up."""

from sbmlgen.base.advice import option
from sbmlgen.base.errors import TooManyStates
from sbmlgen.engine.allowance import seconds_left


def too_many(cause: str) -> TooManyStates:
    return TooManyStates(f"fsp {cause}. Use fewer cells, or sample with {option('backend', 'builtin')}.")


def check_time(states: int, needed: float = 0.0) -> None:
    """`needed` is how many seconds the next step should take."""
    if needed > seconds_left():
        raise TooManyStates(
            f"fsp would take more than 10 s on this model ({states:,} states so far). Let it go on with "
            f"{option('timeout', 600)}, or sample with {option('backend', 'builtin')}."
        )
