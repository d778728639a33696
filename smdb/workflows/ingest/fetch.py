"""Fetching from FDSN web services. What they send goes in as any file does."""

import io
import time
import warnings
from collections.abc import Iterator
from functools import partial
from http.client import HTTPException
from typing import Any

from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header

from smdb.adapters import registry
from smdb.adapters.job import Fetch
from smdb.adapters.source import Options
from smdb.core.errors import InputError, NothingToIngestError, UsageError
from smdb.core.event import Origin
from smdb.store import Store, events
from smdb.store.selection import Selection, select_records, time_limit
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.ingest.run import IngestReport, Listener, ingest_items

_BEFORE_S, _AFTER_S, _SLOWEST_KM_S = 30.0, 120.0, 2.5
_KM_A_DEGREE = 111.2
_FIRST_WAIT_S = 0.5
# Asking again cannot mend these.
_FINAL = (
    header.FDSNBadRequestException,
    header.FDSNRequestTooLargeException,
    header.FDSNUnauthorizedException,
    header.FDSNForbiddenException,
)


class _Service:
    def __init__(self, query: Fetch) -> None:
        self.query = query
        try:
            # Discovery has no retries, and its answer is not needed.
            self.client = Client(query.url, timeout=query.timeout_s, _discover_services=False)
        except ValueError:
            raise UsageError(f"{query.url!r} is neither a URL nor a service that ObsPy knows") from None

    def get(self, what: str, name: str, **parameters: Any) -> Item | InputError:
        path = f"{self.client.base_url}/{name}"
        for attempt in range(self.query.retries + 1):
            time.sleep(attempt and _FIRST_WAIT_S * 2 ** (attempt - 1))
            answer = io.BytesIO()
            try:
                with warnings.catch_warnings(action="ignore"):
                    getattr(self.client, f"get_{what}")(filename=answer, **parameters)
                return Item(path, name, partial(bytes, answer.getvalue()), Options())
            except header.FDSNNoDataException:
                return NothingToIngestError("the service has no such data", path=path)
            except (header.FDSNException, HTTPException, OSError) as error:
                cause = " ".join(str(error).split())[:200] or type(error).__name__
                if isinstance(error, _FINAL):
                    break
        return InputError(f"the request failed {attempt + 1} time(s): {cause}", path=path)


def fetch(store: Store, query: Fetch, on_outcome: Listener = lambda outcome, total: None) -> IngestReport:
    service, now = _Service(query), UTCDateTime()
    start = UTCDateTime(time_limit(query.start).start_s) if query.start else now - 86_400 * (query.last_days or 0)
    wanted = {"starttime": start, "endtime": UTCDateTime(time_limit(query.end).end_s) if query.end else now}
    wanted |= dict(zip(("minlatitude", "maxlatitude", "minlongitude", "maxlongitude"), query.box or (), strict=False))
    catalogue = service.get("events", "events.xml", minmagnitude=query.min_magnitude, **wanted)
    load = partial(ingest_items, store, origins=[query.url], on_outcome=on_outcome)
    report = load([catalogue])
    if query.waveforms and isinstance(catalogue, Item) and report.ok and not report.files["skipped"]:
        source = catalogue.source()
        for event in registry.read(source, registry.detect(source)).events:
            if (origin := event.origins[0]).latitude is not None:
                report.extend(load(list(_records(store, service, origin, now))))
    return report


def _records(store: Store, service: _Service, origin: Origin, now: UTCDateTime) -> Iterator[Item | InputError]:
    """The metadata of the stations around an earthquake, and the waveforms of those that have no record of it yet."""
    query, when = service.query, UTCDateTime(origin.time.start_s)
    window = {"starttime": when - _BEFORE_S, "endtime": when + _AFTER_S + query.radius_km / _SLOWEST_KM_S}
    if window["endtime"] > now:
        yield NothingToIngestError("its records are not complete yet", path=f"{query.url} {origin.time.iso}")
        return
    around = {"latitude": origin.latitude, "longitude": origin.longitude, "maxradius": query.radius_km / _KM_A_DEGREE}
    stem, channels = when.strftime("%Y%m%dT%H%M%S"), {"network": query.network, "channel": query.channels}
    metadata = service.get("stations", f"{stem}.xml", level="response", **channels, **window, **around)
    yield metadata
    if isinstance(metadata, InputError):
        return
    source = metadata.source()
    try:
        stations = registry.read(source, registry.detect(source)).stations
    except InputError:  # ingestion meets the same fault, and reports it
        return
    with store.read() as connection:
        known = events.events_called(connection, origin.agency_id or origin.time.iso, own_ids=False)
        have = {
            (row["network"], row["station"]) for key in known for row in select_records(connection, Selection(key))[1]
        }
    for station in stations:
        if (station.network, station.code) not in have:
            codes = {"network": station.network, "station": station.code, "location": "*", "channel": query.channels}
            yield service.get("waveforms", f"{stem}.{station.network}.{station.code}.mseed", **codes, **window)
