"""fdsnws-station."""

import io
from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal

from fastapi import HTTPException, Request, Response
from obspy import Inventory, UTCDateTime
from obspy.core.inventory import Comment, Equipment
from obspy.core.inventory.util import DataAvailability
from obspy.io.stationtxt.core import inventory_to_station_text
from pydantic import Field

from smdb.adapters.writers.seismological import inventory, seed_codes
from smdb.core.version import __version__
from smdb.store import Connection
from smdb.store.row_types import StationRow
from smdb.web.context import Database
from smdb.web.fdsn.protocol import TEXT, XML, Channels, Posted, Region, Service, Time, answer, field_text, parse_lines
from smdb.workflows.export.seed_channels import Epoch, Span, Stations, Window, channel_epochs

MOST_CHANNELS = 10_000
_UNKNOWN_START = UTCDateTime(1900, 1, 1)  # the text format cannot do without one
_CONTENT = "Ground acceleration, cleaned by smdb"
Found = list[tuple[StationRow, list[Epoch]]]


class StationQuery(Region, Channels):
    startbefore: Time | None = Field(None, description="Only epochs that start before this time")
    startafter: Time | None = Field(None, description="Only epochs that start after this time")
    endbefore: Time | None = Field(None, description="Only epochs that end before this time")
    endafter: Time | None = Field(None, description="Only epochs that end after this time")
    level: Literal["network", "station", "channel", "response"] = Field("station", description="The detail")
    includerestricted: bool = Field(True, description="It has no effect, as nothing is restricted")
    includeavailability: bool = Field(False, description="Say from when to when each channel has records")
    matchtimeseries: bool = Field(False, description="Only channels with a record between starttime and endtime")
    format: Literal["xml", "text"] = Field("xml", description="StationXML, or text")

    @property
    def of_channels(self) -> bool:
        return self.level in ("channel", "response")

    def admits(self, span: Span | None) -> bool:
        """An epoch that is unknown meets no limit."""
        tests = (self.startbefore, 0, -1), (self.startafter, 0, 1), (self.endbefore, 1, -1), (self.endafter, 1, 1)
        return all(limit is None or (span and (span[end] - limit) * side > 0) for limit, end, side in tests)


SERVICE = Service("station", StationQuery, (XML, TEXT))
router = SERVICE.router()


@router.api_route("/query", methods=["GET", "POST"])
def query(request: Request, store: Database, body: Posted) -> Response:
    lines = parse_lines(StationQuery, request, body)
    if lines[0].format == "text" and lines[0].level == "response":
        raise HTTPException(400, "the text format has no level response; ask for channel, or for format=xml")
    media_type = TEXT if lines[0].format == "text" else XML
    return answer(store, lines[0], lambda connection: _document(connection, lines, str(request.url)), media_type)


def _document(connection: Connection, lines: list[StationQuery], address: str) -> Iterator[bytes]:
    asked, directory = lines[0], Stations(connection)
    windows: dict[int, list[Window]] = {}
    stations = {}
    for window in dict.fromkeys(line.window for line in lines):
        for key, row in directory.named_by(window).items():
            # StationXML needs a place, and one that was made up would be worse than no station.
            if row["latitude"] is not None and asked.holds(row["latitude"], row["longitude"] or 0):
                stations[key] = row
                windows.setdefault(key, []).append(window)
    epochs, found = channel_epochs(connection, stations), []
    starts = {key: min(epoch.dates[0] for epoch in own) for key, own in epochs.items()}
    for key, row in sorted(stations.items(), key=lambda pair: seed_codes(pair[1])):
        fitting = [epoch for epoch in epochs[key] if any(_fits(epoch, window, asked) for window in windows[key])]
        if asked.of_channels:
            found += [(row, fitting)] if fitting else []
        elif asked.admits((starts[key], float("inf")) if key in starts else None):
            by_code_alone = any(one == Window(one.network, one.station) for one in windows[key])
            found += [(row, fitting)] if fitting or (by_code_alone and not asked.matchtimeseries) else []
    if asked.of_channels and sum(len(own) for _, own in found) > MOST_CHANNELS:
        raise HTTPException(413, f"more than {MOST_CHANNELS} channel epochs fit; ask for fewer stations at a time")
    if found:
        placed = (row for row in directory.named_by(Window()).values() if row["latitude"] is not None)
        described = _inventory(found, starts, Counter(seed_codes(row)[0] for row in placed), asked)
        described.module, described.module_uri = f"smdb {__version__}", address
        yield _as_text(described, asked.level) if asked.format == "text" else _as_xml(described, asked.level)


def _fits(epoch: Epoch, window: Window, asked: StationQuery) -> bool:
    return (
        window.names(epoch.location, epoch.channel)
        and any(map(window.overlaps, epoch.spans if asked.matchtimeseries else [epoch.dates]))
        and (not asked.of_channels or asked.admits(epoch.dates))
    )


def _channel(row: StationRow, epoch: Epoch, asked: StationQuery) -> Any:
    channel = epoch.as_channel(row)
    channel.sensor = Equipment(description=_CONTENT)
    if asked.level == "channel":
        channel.response.response_stages = []
    if asked.includeavailability:
        channel.data_availability = DataAvailability(*map(UTCDateTime, epoch.span))
    return channel


def _inventory(found: Found, starts: dict[int, float], totals: Counter[str], asked: StationQuery) -> Inventory:
    described = inventory((row, [_channel(row, one, asked) for one in own if asked.of_channels]) for row, own in found)
    # Both are in the order of their codes.
    for station, (row, own) in zip((one for network in described for one in network), found, strict=True):
        station.start_date = UTCDateTime(starts[row["station_id"]]) if row["station_id"] in starts else None
        station.selected_number_of_channels = len(own)
        if row["elevation_m"] is None:
            station.comments.append(Comment("The elevation is unknown. It is given as 0."))
        if station.code != row["station"]:
            station.description = f"Station {field_text(row['station'])}, whose code does not fit SEED"
    for network in described:
        network.total_number_of_stations, network.selected_number_of_stations = totals[network.code], len(network)
    return described


def _as_xml(described: Inventory, level: str) -> bytes:
    # At level channel ObsPy would leave out the sensitivity, which is what tells the units.
    described.write(buffer := io.BytesIO(), format="STATIONXML", level=level.replace("channel", "response"))
    return buffer.getvalue()


def _as_text(described: Inventory, level: str) -> bytes:
    for network in described:
        network.start_date = _UNKNOWN_START
        for station in network:
            station.start_date = station.start_date or _UNKNOWN_START
            station.site.name = field_text(station.site.name)
    return f"{inventory_to_station_text(described, level)}\n".encode()
