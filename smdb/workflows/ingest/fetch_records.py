"""Asking for the stations around an earthquake, and for the waveforms that the database does not have whole."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from smdb.adapters import fdsn_client
from smdb.adapters.fdsn_client import Client, Route, TooLargeError, request_url, service_url
from smdb.adapters.inventory import read_stations
from smdb.adapters.job import Fetch
from smdb.adapters.source import Options
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Origin
from smdb.core.record import AXES
from smdb.core.time import DAY_S, EventTime
from smdb.store import Store, records
from smdb.store.selection import Selection, select_records
from smdb.workflows.ingest.find_files import Item

Answers = list[Item | InputError]
_BEFORE_S, _AFTER_S, _SLOWEST_KM_S = 30.0, 120.0, 2.5
_SHAKING_S = 30.0  # after the slowest waves
_STILL_ARRIVING_S = 7 * DAY_S
_SAME_ORIGIN_S = 16.0
_KM_A_DEGREE = 111.2
_MOST_HALVINGS = 5
_EVERYTHING = (("*", "*"),)


def iso(seconds: float) -> str:
    """
    >>> iso(86400.4)
    '1970-01-02T00:00:00'
    """
    return EventTime.from_epoch(max(math.floor(seconds), -62_135_596_800)).iso


class Recordings:
    def __init__(self, store: Store, client: Client, query: Fetch) -> None:
        self.store, self.client, self.query = store, client, query
        named = query.waveforms_from or ([query.url] if query.url and not query.routing else [])
        self.nodes = [(service_url(one, "station"), service_url(one, "dataselect")) for one in named]
        routing = fdsn_client.EIDA_ROUTING if (query.routing or "").lower() == "eida" else query.routing
        self.routing = routing and fdsn_client.checked_url(routing)

    def of(self, origin: Origin) -> Iterator[Answers]:
        """What each node sends. It must be ingested before the next is asked, which then leaves those stations out."""
        query, when = self.query, origin.time.start_s
        window = when - _BEFORE_S, origin.time.end_s + _AFTER_S + query.radius_km / _SLOWEST_KM_S
        if window[1] > time.time():
            yield [
                NothingToIngestError("its records are not complete yet", path=f"the earthquake of {origin.time.iso}")
            ]
            return
        for stations, dataselect in self.nodes:
            yield list(self._from_node(origin, window, stations, query.network, [Route(dataselect, _EVERYTHING)]))
        if self.routing:
            yield from self._routed(origin, window, self.routing)

    def _routed(self, origin: Origin, window: tuple[float, float], routing: str) -> Iterator[Answers]:
        wanted = {"network": self.query.network, "channel": self.query.channels}
        wanted |= {"starttime": iso(window[0]), "endtime": iso(window[1])} | _box_around(origin, self.query.radius_km)
        try:
            of_stations, of_data = (
                fdsn_client.routes(self.client, routing, one, wanted) for one in ("station", "dataselect")
            )
        except InputError as error:
            yield [error.at(request_url(routing, wanted))]
            return
        for route in of_stations:
            networks = ",".join(sorted({network for network, _ in route.streams}))
            yield list(self._from_node(origin, window, route.service, networks, of_data))

    def _from_node(
        self, origin: Origin, window: tuple[float, float], service: str, networks: str, data: list[Route]
    ) -> Iterator[Item | InputError]:
        stem = iso(origin.time.start_s).replace("-", "").replace(":", "")
        wanted = {"network": networks, "channel": self.query.channels, "level": "response"}
        wanted |= {"starttime": iso(window[0]), "endtime": iso(window[1])}
        wanted |= {"latitude": str(origin.latitude), "longitude": str(origin.longitude)}
        answers = list(self._metadata(service, wanted, f"{stem}.xml", 0, self.query.radius_km / _KM_A_DEGREE))
        yield from [one for one in answers if not isinstance(one, NothingToIngestError)] or answers[:1]
        codes: set[tuple[str, str]] = set()
        for answer in answers:
            if isinstance(answer, Item):
                with suppress(InputError):  # ingestion meets the same fault, and reports it
                    codes |= {(one.network or "", one.code) for one in read_stations(answer.read())}
        for network, station in sorted(codes - self._complete(origin, window)):
            route = next((one for one in data if one.serves(network, station)), None)
            if route is None:
                yield NothingToIngestError(
                    "the routing service knows no source of its data", path=f"{network}.{station}"
                )
                continue
            stream = {"network": network, "station": station, "location": "*", "channel": self.query.channels}
            path = request_url(route.service, stream | {"starttime": iso(window[0]), "endtime": iso(window[1])})
            try:
                content = self._samples(route.service, stream, *window)
                yield Item(path, f"{stem}.{network}.{station}.mseed", partial(bytes, content), Options())
            except InputError as error:
                yield error.at(path)

    def _metadata(
        self, service: str, wanted: dict[str, str], name: str, inner: float, outer: float, halvings: int = 0
    ) -> Iterator[Item | InputError]:
        """In rings around the epicentre, where the service finds it too much at once."""
        ring = wanted | {"minradius": f"{inner:.5f}" if inner else None, "maxradius": f"{min(outer, 180):.5f}"}
        try:
            yield Item(request_url(service, ring), name, partial(bytes, self.client.query(service, ring)), Options())
        except InputError as error:
            if not isinstance(error, TooLargeError) or halvings == _MOST_HALVINGS:
                yield error.at(request_url(service, ring))
                return
            middle = math.hypot(inner, outer) / 2**0.5
            for edges in (inner, middle), (middle, outer):
                yield from self._metadata(service, wanted, name, *edges, halvings + 1)

    def _samples(self, service: str, stream: dict[str, str], start_s: float, end_s: float, halvings: int = 0) -> bytes:
        """In halves of time, where the service finds it too much at once. miniSEED's records can simply be joined."""
        try:
            return self.client.query(service, stream | {"starttime": iso(start_s), "endtime": iso(end_s)})
        except TooLargeError:
            if halvings == _MOST_HALVINGS:
                raise
        content, middle = b"", (start_s + end_s) / 2
        for half in (start_s, middle), (middle, end_s):
            with suppress(NothingToIngestError):
                content += self._samples(service, stream, *half, halvings + 1)
        if not content:
            raise NothingToIngestError("the service has no such data")
        return content

    def _complete(self, origin: Origin, window: tuple[float, float]) -> set[tuple[str, str]]:
        """The stations whose records have three components through the shaking; of a recent earthquake, to the end."""
        when = origin.time.start_s
        wanted = Selection(start=iso(when - _SAME_ORIGIN_S), end=iso(origin.time.end_s + _SAME_ORIGIN_S))
        with self.store.read() as connection:
            rows = [row for row in select_records(connection, wanted, "v_recording")[1] if row["source"] != "reported"]
            components = records.component_rows(connection, [row["record_id"] for row in rows])
        whole = defaultdict(list)
        for row in rows:
            needed_s = when + (row["repi_km"] or 0) / _SLOWEST_KM_S + _SHAKING_S
            if time.time() - when < _STILL_ARRIVING_S:
                needed_s = window[1] - 2
            long_enough = {
                one["axis"]
                for one in components[row["record_id"]]
                if one["start_s"] is None or one["start_s"] + one["npts"] * one["dt"] >= needed_s
            }
            whole[row["network"] or "", row["station"]].append(
                len(long_enough) == len(AXES) and "gaps" not in (row["flags"] or "")
            )
        return {codes for codes, each in whole.items() if all(each)}


def _box_around(origin: Origin, radius_km: float) -> dict[str, str]:
    """The routing service takes no circles. Near a pole or the 180th meridian, only the latitudes limit it."""
    latitude, longitude, degrees = origin.latitude or 0, origin.longitude or 0, radius_km / _KM_A_DEGREE
    edges = {"minlatitude": max(latitude - degrees, -90), "maxlatitude": min(latitude + degrees, 90)}
    wide = degrees / math.cos(math.radians(min(abs(latitude) + degrees, 89.9)))
    if abs(longitude) + wide < 180:
        edges |= {"minlongitude": longitude - wide, "maxlongitude": longitude + wide}
    return {name: f"{value:.3f}" for name, value in edges.items()}
