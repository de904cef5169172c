"""How the exact solver gives up."""

from sbmlgen.base.advice import option
from sbmlgen.base.errors import TooManyStates


def too_many(cause: str) -> TooManyStates:
    return TooManyStates(f"fsp {cause}. Use fewer cells, or sample with {option('backend', 'builtin')}.")
