"""Data from web services."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from smdb.api.base import Base, PathLike

if TYPE_CHECKING:
    from smdb.workflows.ingest.run import IngestReport, Listener


class Fetching(Base):
    def fetch(
        self,
        url: str | None = None,
        *,
        start: str | int | None = None,
        end: str | int | None = None,
        last_days: float | None = None,
        min_magnitude: float | None = None,
        box: Sequence[float] | None = None,
        event: str | int | None = None,
        waveforms: bool = False,
        waveforms_from: str | Sequence[str] = (),
        routing: str | None = None,
        token: PathLike | None = None,
        radius_km: float | None = None,
        network: str | None = None,
        channels: str | None = None,
        timeout_s: float | None = None,
        retries: int | None = None,
        on_outcome: "Listener | None" = None,
    ) -> "IngestReport":
        """Ingest earthquakes, and their stations and records, from FDSN web services.

        The earthquakes come from the service at `url`, or without one from this database. `box` is south, north, west
        and east. Records come from that service if `waveforms` is true, or from the services `waveforms_from`, or from
        those that the `routing` service names ("eida" or a URL). `token` is the file of an EIDA token.
        Returns the same report as `ingest`.
        """
        from smdb.adapters.job import Fetch
        from smdb.adapters.toml_file import checked
        from smdb.workflows.ingest.fetch import fetch

        of_events = {"start": start, "end": end, "last_days": last_days, "min_magnitude": min_magnitude, "box": box}
        sources = {"url": url, "waveforms_from": waveforms_from, "routing": routing, "token": token and str(token)}
        of_records = {"waveforms": waveforms, "radius_km": radius_km, "network": network, "channels": channels}
        patience = {"timeout_s": timeout_s, "retries": retries}
        query = checked(Fetch, {"event": event, **of_events, **sources, **of_records, **patience})
        return fetch(self.store, query, on_outcome or (lambda outcome, total: None))
