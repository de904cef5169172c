"""The backends by name: ours, then those that other packages register."""

import functools
import importlib
import importlib.metadata
import pkgutil
from collections.abc import Iterator

from sbmlgen.base.errors import Refusal, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.network.methods import STANDARD_METHODS, Method

ENTRY_POINT_GROUP = "sbmlgen.backends"
_ADAPTERS = "sbmlgen_backends"  # the name under which the folder backends/ is installed


@functools.cache
def _our_backends() -> tuple[Backend, ...]:
    folders = pkgutil.iter_modules(importlib.import_module(_ADAPTERS).__path__)
    found = [importlib.import_module(f"{_ADAPTERS}.{folder.name}.backend").BACKEND for folder in folders]
    return tuple(sorted(found, key=lambda backend: backend.preference))


@functools.cache
def all_backends() -> tuple[Backend, ...]:
    found = {backend.name: backend for backend in _our_backends()}
    for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
        try:
            backend = entry.load()()
            if not isinstance(backend, Backend) or backend.name in found:
                raise TypeError("it must be a sbmlgen.Backend with a name of its own")
            found[backend.name] = backend
        except Exception as error:  # one broken plug-in must not disable the rest
            notice(f"The backend plug-in {entry.name!r} is left out: {error}.")
    return tuple(sorted(found.values(), key=lambda backend: backend.preference))


def find_backend(wanted: str | Backend) -> Backend:
    if isinstance(wanted, Backend):
        return wanted
    for listing in (_our_backends, all_backends):  # looking for plug-ins is slow
        for backend in listing():
            if str(wanted).lower() in (backend.name, *backend.aliases):
                return backend
    raise unknown_name("backend", wanted, [backend.name for backend in all_backends()])


def all_methods(*also: Backend) -> dict[str, Method]:
    """The standard methods, then those that the registered backends, or `also`, bring."""
    return STANDARD_METHODS | {method.name: method for b in (*all_backends(), *also) for method in b.own_methods}


def find_method(wanted: str, *also: Backend) -> Method:
    name = str(wanted).lower()
    if (method := STANDARD_METHODS.get(name) or all_methods(*also).get(name)) is None:
        raise unknown_name("method", wanted, all_methods(*also))
    return method


def methods_of(backend: Backend) -> list[Method]:
    return [find_method(name, backend) for name in backend.abilities]


def able_backends(job: Job) -> Iterator[Backend]:
    return (backend for backend in all_backends() if _can(backend, job))


def _can(backend: Backend, job: Job) -> bool:
    try:
        return not backend.reasons_to_refuse(job) and bool(job.network)
    except Refusal:
        return False
