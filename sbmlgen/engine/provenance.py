"""Record where a result came from."""

from collections.abc import Mapping
from typing import Any

from sbmlgen.base.versions import installed_version
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.results.provenance import Provenance


def provenance_of(
    backend: Backend, job: Job, settings: Mapping[str, Any], runs: int | None = None, seed: int | None = None
) -> Provenance:
    document = job.document
    return Provenance(
        model=document.origin,
        model_sha256=document.sha256,
        changes=dict(document.overrides),
        backend=backend.name,
        backend_version=backend.version(),
        method=job.method,
        t_end=job.t_end,
        points=job.points,
        time_unit=document.time_unit,
        settings=settings,
        runs=runs,
        seed=seed,
        sbmlgen_version=installed_version("sbmlgen"),
        family=job.algorithm.family,
        as_is=job.as_is,
        units={output.name: output.unit for output in job.outputs if output.unit},
        kinds={output.name: output.kind for output in job.outputs if output.kind != "amount"},
        names={out.element: document.names[out.element] for out in job.outputs if out.element in document.names},
    )
