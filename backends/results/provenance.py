"""Where a result came from: enough to make it again."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from backends.contract import Backend, Job, installed_version

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True)
class Provenance:
    model: str
    model_sha256: str
    changes: Mapping[str, float]  # start values set on top of the SBML with that hash
    backend: str
    backend_version: str
    method: str
    t_end: float
    points: int
    time_unit: str
    settings: Mapping[str, Any]
    runs: int | None
    seed: int | None
    sbmlgen_version: str

    @classmethod
    def of(
        cls, backend: Backend, job: Job, settings: Mapping[str, Any], runs: int | None = None, seed: int | None = None
    ) -> "Provenance":
        document = job.document
        return cls(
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
        )

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}
