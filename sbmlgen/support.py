"""The plumbing that the two sides share. Generators take it from here, and know nothing of how models are run."""

from backends import values
from backends.errors import InputError, Refusal, SbmlgenError, SimulatorError, abridge, unknown_name
from backends.feedback import notice
from backends.files import FilePath, as_path, read_text, write_text
from backends.sbml.library import libsbml

__all__ = [
    "FilePath",
    "InputError",
    "Refusal",
    "SbmlgenError",
    "SimulatorError",
    "abridge",
    "as_path",
    "libsbml",
    "notice",
    "read_text",
    "unknown_name",
    "values",
    "write_text",
]
