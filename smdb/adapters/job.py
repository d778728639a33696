"""Job files: sources with their options, services to fetch from, and then processing."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from smdb.adapters.source import Options
from smdb.core.section import Reference, Section


class JobSource(Options):
    """`path` is a file, folder or pattern, relative to the job file."""

    path: str


class Fetch(Section):
    """A query to FDSN services. `last_days` counts back from now, for a job that runs again and again.

    Without `url`, the earthquakes are the database's. Records come from `waveforms_from` and `routing`, or else `url`.
    """

    url: str | None = None
    event: Reference | None = None
    start: Reference | None = None
    end: Reference | None = None
    last_days: float | None = Field(None, gt=0, le=100_000)
    min_magnitude: float | None = None
    box: tuple[float, float, float, float] | None = None
    waveforms: bool = False
    waveforms_from: tuple[str, ...] = ()
    routing: str | None = None
    token: str | None = None
    radius_km: float = Field(200.0, gt=0, le=20_000)
    network: str = "*"
    channels: str = "HN?,HG?,EN?"
    timeout_s: float = Field(60.0, gt=0, le=3600)
    retries: int = Field(3, ge=0, le=10)

    @property
    def wants_records(self) -> bool:
        return bool(self.waveforms or self.waveforms_from or self.routing)

    @field_validator("waveforms_from", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.url is None and not (self.waveforms_from or self.routing):
            raise ValueError("give the url of a service; or, for the database's earthquakes, waveforms_from or routing")
        if self.event is not None and self.url is not None:
            raise ValueError("event names an earthquake of the database; give the service as waveforms_from")
        if self.event is None and (self.start is None) == (self.last_days is None):
            raise ValueError("give a start or last_days, so that the query has a beginning")
        return self


class Processing(Section):
    """`recipe` is one of smdb's own, or a file relative to the job file."""

    recipe: str | None = None
    jobs: int = Field(1, ge=1)


class Job(Section):
    sources: tuple[JobSource, ...] = ()
    fetch: tuple[Fetch, ...] = ()
    process: Processing | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.sources or self.fetch or self.process):
            raise ValueError("a job file needs [[sources]], [[fetch]] or [process]")
        return self
