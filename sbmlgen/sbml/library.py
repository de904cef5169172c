"""The one way to reach libSBML."""

import importlib
from dataclasses import dataclass
from typing import Any


def libsbml() -> Any:
    """The module, mended if need be.

    libSEDML and other SWIG modules register classes of the same names. Imported later, they take over libSBML's
    formula nodes, whose type codes then compare false with everything. Reloading takes the names back.
    """
    module = importlib.import_module("libsbml")
    if type(module.parseL3Formula("x")) is not module.ASTNode:
        module = importlib.reload(module)
    return module


@dataclass(frozen=True)
class LoggedProblem:
    line: int
    text: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.text}"


def errors_in(document: Any, *, warnings: bool = False) -> list[LoggedProblem]:
    """libSBML's logged problems, one line each."""
    least = libsbml().LIBSBML_SEV_WARNING if warnings else libsbml().LIBSBML_SEV_ERROR
    logged = (document.getError(i) for i in range(document.getNumErrors()))
    return [describe_error(error) for error in logged if error.getSeverity() >= least]


def describe_error(error: Any) -> LoggedProblem:
    # The general rule comes first and the particulars after its reference.
    _, reference, particulars = error.getMessage().partition("\nReference:")
    detail = particulars.partition("\n")[2] if reference else error.getMessage()
    text = " ".join(f"{error.getShortMessage().rstrip('.')}. {detail}".split())
    return LoggedProblem(error.getLine(), (text if len(text) <= 400 else text[:400].rsplit(". ", 1)[0]).rstrip("."))
