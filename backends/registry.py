"""The backends by name: ours, then those that other packages register."""

import functools
import importlib.metadata
import pkgutil

from backends.contract import Backend, Job
from backends.errors import Refusal, unknown_name
from backends.feedback import notice

ENTRY_POINT_GROUP = "sbmlgen.backends"

# In order of preference when the user names none.
_OURS = (
    "backends.builtin.backend:Builtin",
    "backends.roadrunner.backend:RoadRunner",
    "backends.copasi.backend:Copasi",
    "backends.gillespy2.backend:GillesPy2",
    "backends.fsp.backend:FiniteStateProjection",
)


@functools.cache
def _our_backends() -> tuple[Backend, ...]:
    return tuple(pkgutil.resolve_name(path)() for path in _OURS)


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
    return tuple(found.values())


def find_backend(wanted: str | Backend) -> Backend:
    if isinstance(wanted, Backend):
        return wanted
    for listing in (_our_backends, all_backends):  # looking for plug-ins is slow
        for backend in listing():
            if str(wanted).lower() in (backend.name, *backend.aliases):
                return backend
    raise unknown_name("backend", wanted, [backend.name for backend in all_backends()])


def choose_backend(job: Job, wanted: str | Backend | None) -> Backend:
    """The backend asked for, or else the first that can do the job. Refuses, naming those that can."""
    if wanted is None:
        candidates = [backend for backend in all_backends() if job.method in backend.abilities]
        backend = next((b for b in candidates if not b.reasons_to_refuse(job)), candidates[0])
    else:
        backend = find_backend(wanted)
    if reasons := backend.reasons_to_refuse(job):
        raise Refusal(f"{backend.name} cannot run this with {job.method}: {'; '.join(reasons)}. {_alternatives(job)}")
    return backend


def _alternatives(job: Job) -> str:
    for method in dict.fromkeys((job.method, "ssa", "ode")):
        other = Job(job.document, method, job.t_end, job.points, job.until, job.exact_stop_time)
        if able := [backend.name for backend in all_backends() if _can(backend, other)]:
            prefix = (
                "Backends that can" if method == job.method else f"None can with {job.method}; with --method {method}"
            )
            return f"{prefix}: {', '.join(able)}."
    return "No backend can run it correctly, so the model has to be written without that."


def _can(backend: Backend, job: Job) -> bool:
    try:
        return not backend.reasons_to_refuse(job) and bool(job.network)
    except Refusal:
        return False
