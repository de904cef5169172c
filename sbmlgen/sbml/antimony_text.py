"""Antimony text to SBML. The library can crash or run away on odd input, so it works in a child process."""

from pathlib import Path

from sbmlgen.base.errors import InputError, SimulatorError
from sbmlgen.base.processes import call_in_child
from sbmlgen.sbml.antimony_losses import refuse_losses
from sbmlgen.sbml.pasted_text import as_ascii

MAX_SECONDS = 60


def from_antimony(text: str, origin: str, folder: Path) -> str:
    text = as_ascii(text, origin)
    try:
        sbml = str(call_in_child(_translate, text, origin, str(folder.absolute()), timeout=MAX_SECONDS))
    except SimulatorError as error:
        raise InputError(f"{origin} could not be read as Antimony: {error} Simplify it, or give SBML.") from None
    refuse_losses(text, origin, folder)
    return sbml


def _translate(text: str, origin: str, folder: str) -> str:
    import antimony

    antimony.clearPreviousLoads()
    antimony.clearDirectories()
    antimony.addDirectory(folder)
    if antimony.loadAntimonyString(text + "\n") < 0:
        reason = " ".join(antimony.getLastError().replace("Error in model string, ", "").split())
        raise InputError(f"{origin} is neither SBML nor valid Antimony, {reason[:300].rstrip('.')}. Repair the file.")
    return str(antimony.getSBMLString(antimony.getMainModuleName()))
