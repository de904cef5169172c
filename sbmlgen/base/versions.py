"""The versions of installed packages."""

import importlib.metadata
from functools import cache

NOT_INSTALLED = "not installed"


@cache
def installed_version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return NOT_INSTALLED
