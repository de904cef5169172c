"""Every failure that we report on purpose, with the exit status that it maps to."""

import difflib
from collections.abc import Iterable


class SbmlgenError(Exception):
    """Base of all our errors. The message names the cause and the remedy."""

    exit_status = 2


class InputError(SbmlgenError, ValueError):
    """An option, name or file is wrong."""


class UnknownName(InputError):
    """A name is not among the choices."""


class Refusal(SbmlgenError):
    """The input is valid, but the job cannot be done correctly, or at all, as asked."""


class SimulatorError(SbmlgenError):
    """A simulator crashed, timed out, or returned something impossible."""

    exit_status = 3


class RunFailed(SimulatorError):
    """A backend's run gave no result. `cause` is the part of the message that says why."""

    def __init__(self, label: str, cause: str, remedy: str) -> None:
        super().__init__(label, cause, remedy)
        self.cause = cause

    def __str__(self) -> str:
        return "{} failed: {} {}".format(*self.args)


def unknown_name(kind: str, name: str, choices: Iterable[str]) -> UnknownName:
    """The error for a name that is not among `choices`, with the nearest match."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
    return UnknownName(f"Unknown {kind} {name!r}.{hint} Choose from: {abridge(known, 24) or 'none'}.")


def abridge(items: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    listed = list(items)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return separator.join(listed[:most]) + rest
