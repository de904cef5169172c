"""Every failure that we report on purpose, with the exit status that it maps to."""

import difflib
from collections.abc import Iterable


class SbmlgenError(Exception):
    """Base of all our errors. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     sbmlgen.load("missing.xml")
    ... except sbmlgen.SbmlgenError as error:
    ...     print(error.exit_status)
    2
    """

    exit_status = 2

    @property
    def reason(self) -> str:
        """The message as a clause, to stand inside another sentence."""
        return str(self).removesuffix(".")


class InputError(SbmlgenError, ValueError):
    """An option, name or file is wrong.

    Examples
    --------
    >>> try:
    ...     sbmlgen.ab(A=-1)
    ... except sbmlgen.InputError as error:
    ...     print(error.exit_status)
    2
    """


class UnknownName(InputError):
    """`name` is not among the choices."""

    name = ""


class Refusal(SbmlgenError):
    """The input is valid, but the job cannot be done correctly, or at all, as asked.

    Examples
    --------
    >>> try:
    ...     sbmlgen.simulate("conjugation", backend="fsp")
    ... except sbmlgen.Refusal as error:
    ...     print(error.exit_status)
    2
    """


class NoSolution(Refusal):
    """The model explodes, or its rate equations end, before the end time."""


class TooManyStates(Refusal):
    """An exact solver would need more states, or more time, than it may use."""


class NoQuickExactAnswer(Refusal):
    """The master equation was tried only in case it is quick, and it is not."""


class SimulatorError(SbmlgenError):
    """A simulator crashed, timed out, or returned something impossible.

    Examples
    --------
    >>> sbmlgen.SimulatorError("it crashed.").exit_status
    3
    """

    exit_status = 3


class RunFailed(SimulatorError):
    """A backend's run gave no result, because of `cause`."""

    def __init__(self, label: str, cause: SimulatorError, remedy: str) -> None:
        super().__init__(label, cause, remedy)
        self.cause = cause

    def __str__(self) -> str:
        return "{} failed: {} {}".format(*self.args)


class TimedOut(SimulatorError):
    """A simulator was stopped because it took too long."""


def unknown_name(kind: str, name: str, choices: Iterable[str]) -> UnknownName:
    """The error for a name that is not among `choices`, with the nearest matches."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    close = [repr(by_lower_case[match]) for match in difflib.get_close_matches(str(name).lower(), by_lower_case, n=3)]
    hint = f" Did you mean {close[0]}?" if close else ""
    hint += f" Or {' or '.join(close[1:])}?" if close[1:] else ""
    error = UnknownName(f"Unknown {kind} {name!r}.{hint} Choose from: {abridge(known, 24) or 'none'}.")
    error.name = name
    return error


def abridge(items: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    listed = list(items)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return separator.join(listed[:most]) + rest
